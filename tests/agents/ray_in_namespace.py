"""Run inside a new network namespace: bring up loopback, start a real Ray there, and run a command."""

import fcntl
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

SIOCSIFFLAGS, IFF_UP = 0x8914, 0x1

assert [name for _, name in socket.if_nameindex()] == ["lo"], "Ray must have nothing but loopback"
with socket.socket() as control:
    fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH14x", b"lo", IFF_UP))
with tempfile.TemporaryDirectory(prefix="ray") as folder:
    options = (
        "--head --port=6399 --node-ip-address=127.0.0.1 --num-cpus=2 --include-dashboard=false --disable-usage-stats"
    )
    start = [Path(sys.executable).with_name("ray"), "start", *options.split(), "--object-store-memory=100000000"]
    subprocess.run([*start, f"--temp-dir={folder}"], check=True, stdout=subprocess.DEVNULL)
    status = subprocess.run(sys.argv[1:], check=False).returncode
sys.exit(status)  # the end of the process namespace stops Ray
