"""`apro-bridge hokuyo`."""

import contextlib
import sys
import time

import numpy as np

from hardware_bridge.hokuyo.client import stream
from shields.lidar.scan import Scan
from shields.lidar.shield import LidarShield


def watch(host: str, port: int, shield: LidarShield, steering: float, scans: int | None) -> None:
    """Print a line for each scan, and a limit of zero for each fault. The cause goes to standard error."""
    shield.speed_limit(Scan(np.ones(2), 0.0, 0.01), steering)  # compile before the scans begin to queue
    start, count, last_fault = time.monotonic(), 0, ""
    with (
        contextlib.closing(stream(host, port, shield.car.scan_timeout)) as items,
        contextlib.suppress(KeyboardInterrupt),
    ):
        for index, item in enumerate(items):
            if index == 0:
                print("time,limit")
            limit, fault = (shield.speed_limit(item, steering), "") if isinstance(item, Scan) else (0.0, str(item))
            print(f"{time.monotonic() - start:.3f},{limit:.3f}", flush=True)
            if fault and fault != last_fault:
                print(f"apro-bridge: warning: {fault}", file=sys.stderr)
            count, last_fault = count + (not fault), fault
            if count == scans:
                return
