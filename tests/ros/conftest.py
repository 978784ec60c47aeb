"""These tests need real ROS 2 and a network of loopback alone: `make test-ros`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.loopback import require_isolation

require_isolation()


@pytest.fixture(scope="session", autouse=True)
def ros():
    import rclpy

    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def start():
    """Starts a command as a process of its own, with the venv's commands on its path."""
    processes, path = [], f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command, **variables):
        variables = {**os.environ, "PATH": path, **variables}
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        processes.append(subprocess.Popen(list(map(str, command)), env=variables, **output))
        return processes[-1]

    yield run
    for process in processes:
        if process.returncode is None:
            process.terminate()
            print(process.communicate(timeout=20)[0])
