"""Finding the beams that hit the car itself. Only those behind the lidar can be: ahead, it could be an obstacle."""

import math

import numpy as np

from hardware_bridge.calibration.survey import Survey
from shields.lidar.car import Car

_LEAST_SCANS = 10
_NEAR_BODY = 0.2  # m
_WIDEST_PART, _WIDEST_FRINGE, _PADDING = math.radians(15), math.radians(6), math.radians(0.5)


def find_self_hits(survey: Survey, car: Car) -> list[float]:
    """As flat (from, to, range) triples.

    A sector hits the car if some of it ends inside the body most of the time. So does a narrow one
    that stays close by the body while the car travels a metre. At the sides of such a part, a beam that only grazes
    it reads something between the part and the background, and that fringe is masked too.
    """
    if len(survey.scans) < _LEAST_SCANS:
        return []
    first = survey.scans[0]
    angles, step = (first.angles + car.laser_yaw + math.pi) % (2 * math.pi) - math.pi, abs(first.angle_increment)
    order = np.argsort(angles)
    angles, ranges = angles[order], np.array([scan.ranges[order] for scan in survey.scans])
    ranges = np.where((ranges > 0) & (ranges < 60), np.maximum(ranges, first.range_min), 60.0)
    at = car.laser + ranges * np.exp(1j * angles) - car.body_center
    outside = np.maximum(np.abs(at.real) - car.length / 2, np.abs(at.imag) - car.width / 2)
    behind = np.abs(angles) >= car.blind_angle
    inside, masked = behind * (outside < 0).mean(axis=0), np.zeros(len(angles), bool)
    for start, end in _runs(inside >= 0.02):
        masked[start:end] = inside[start:end].max() >= 0.5
    if survey.travelled >= 1:
        near = (outside < _NEAR_BODY).sum(axis=0) / np.maximum((ranges < 60).sum(axis=0), 1)
        for start, end in _runs(_widened(near >= 0.3, round(_PADDING / step))):  # all of a wall, however it flickers
            if (end - start) * step <= _WIDEST_PART:
                masked[start:end] |= behind[start:end] & ((outside[:, start:end] < _NEAR_BODY).mean(axis=0) >= 0.9)

    typical, fringe = np.median(ranges, axis=0), np.zeros(len(angles), bool)
    degree = max(round(math.radians(1) / step), 1)  # in beams
    for start, end in _runs(masked):
        for edge, way in ((start, -1), (end - 1, 1)):
            for beam in range(edge + way, edge + way * (1 + int(_WIDEST_FRINGE / step)), way):
                next_one = beam + way * degree
                rising = 0 <= next_one < len(angles) and typical[next_one] > typical[beam] * (1 + 3 * degree * step)
                if not rising or not behind[beam] or typical[beam] > 1.2:
                    break
                fringe[beam] = not masked[beam]
    nearest = np.where(outside < _NEAR_BODY, ranges, 0).max(axis=0)
    sectors = [
        (angles[start] - step / 2, angles[end - 1] + step / 2, min(reach[start:end].max() + car.range_error, 1.5))
        for beams, reach in ((masked, nearest * masked), (fringe, typical * fringe))
        for start, end in _runs(behind & _widened(beams, round(_PADDING / step)))
    ]
    return [round(float(value), 4) for sector in sorted(sectors) for value in sector]


def describe(self_hits: tuple[float, ...] | list[float]) -> str:
    sectors = zip(self_hits[::3], self_hits[1::3], self_hits[2::3])
    return "; ".join(f"{math.degrees(a):.1f} to {math.degrees(b):.1f} deg within {c:.2f} m" for a, b, c in sectors)


def _runs(flags: np.ndarray) -> list[list[int]]:
    """The start and the end, which is past the last, of each run of True."""
    return np.flatnonzero(np.diff(np.pad(flags, 1))).reshape(-1, 2).tolist()


def _widened(flags: np.ndarray, beams: int) -> np.ndarray:
    return np.convolve(np.pad(flags, beams), np.ones(1 + 2 * beams), "valid") > 0
