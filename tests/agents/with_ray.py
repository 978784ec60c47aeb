"""Start a real Ray cluster, and run a command. The end of the namespaces of tests/loopback.py stops the cluster."""

import os
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.loopback import require_isolation

require_isolation()
os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(), RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
with tempfile.TemporaryDirectory(prefix="ray") as folder:
    options = "--port=6399 --node-ip-address=127.0.0.1 --num-cpus=2 --include-dashboard=false --disable-usage-stats"
    start = [Path(sys.executable).with_name("ray"), "start", "--head", *options.split()]
    subprocess.run([*start, "--object-store-memory=100000000", f"--temp-dir={folder}"], check=True)
    status = subprocess.run(sys.argv[1:], check=False).returncode
sys.exit(status)
