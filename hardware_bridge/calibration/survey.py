"""One pass over a recording, in bounded memory: a sample of its scans, their timing, and how far the car went."""

import math
from typing import NamedTuple

import numpy as np

from hardware_bridge.recordings.messages import OdometryMessage, Recording, ScanMessage
from shields.errors import FileError
from shields.lidar.scan import Scan

_SAMPLE = 300
_BACKLOG = 20
"""A recorder that has just started is late with about this many scans."""


class Survey(NamedTuple):
    scans: list[Scan]  # spread over the recording, all of one geometry
    period: float  # s, the median; NaN for a single scan
    age: float  # s from stamp to recording, at the 99th percentile
    travelled: float  # m, by odometry


def survey(recording: Recording) -> Survey:
    stride, count, travelled = recording.scan_count // _SAMPLE + 1, 0, 0.0
    scans: list[Scan] = []
    periods, ages, problem = [], [], "it has none"
    last_scan = last_odometry = math.nan
    for message in recording.messages():
        if isinstance(message, OdometryMessage):
            step = abs(message.speed) * (message.time - last_odometry)
            travelled, last_odometry = travelled + (step if math.isfinite(step) else 0.0), message.time
        elif isinstance(message, ScanMessage):
            if message.scan is None:
                problem = message.problem
            elif not scans or (count % stride == 0 and _geometry(message.scan) == _geometry(scans[0])):
                scans.append(message.scan)
            stamped = message.time - (message.age if abs(message.age) < 1 else 0)  # arrival times come in bursts
            if count % stride == stride - 1:
                periods.append(stamped - last_scan)
                ages += [message.age] * (count >= _BACKLOG)
            count, last_scan = count + 1, stamped
    if not scans:
        raise FileError(f"{recording.path} has no scan that can be read: {problem}")
    periods = [each for each in periods if not math.isnan(each)]
    period = float(np.median(periods)) if periods else math.nan
    return Survey(scans, period, float(np.percentile(ages or [math.nan], 99)), travelled)


def _geometry(scan: Scan) -> tuple:
    return len(scan.ranges), scan.angle_min, scan.angle_increment
