"""Run a command in namespaces of its own: its only network is loopback, and its children end with it.

ROS 2 and Ray probe every network that they find, so the tests never start them in any other way.
"""

import fcntl
import os
import socket
import struct
import subprocess
import sys

UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]

_SIOCSIFFLAGS, _IFF_UP = 0x8914, 0x1


def require_isolation():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise SystemExit("this runs only where loopback is the only network; start it through tests/loopback.py")


if __name__ == "__main__":
    if sys.argv[1] != "--inside":
        os.execvp(UNSHARE[0], [*UNSHARE, sys.executable, __file__, "--inside", *sys.argv[1:]])
    require_isolation()
    with socket.socket() as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH14x", b"lo", _IFF_UP))
    variables = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "RAY_USAGE_STATS_ENABLED": "0"}
    sys.exit(subprocess.run(sys.argv[2:], env=variables, check=False).returncode)
