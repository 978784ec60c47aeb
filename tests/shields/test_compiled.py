import os
import shutil
import subprocess
import sys
from pathlib import Path

import shields

PROGRAM = "from shields.ego.path import Pose, advance; print(advance(Pose(0j, 1 + 0j), 1.0, 1.0).direction)"


def test_the_cache_is_used_and_follows_edits_of_called_kernels(tmp_path):
    shutil.copytree(Path(shields.__file__).parent, tmp_path / "shields")

    def run():
        variables = {**os.environ, "APRO_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, check=True)

    cold, warm = run(), run()
    assert "compiling" in cold.stderr
    assert (warm.stdout, warm.stderr) == (cold.stdout, "")

    callee = tmp_path / "shields/sets/polygons.py"
    callee.write_text(callee.read_text().replace("math.sin(angle)", "-math.sin(angle)"))
    assert complex(run().stdout) == complex(cold.stdout).conjugate()
