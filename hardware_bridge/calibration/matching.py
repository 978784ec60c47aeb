"""How far the lidar moved between two scans, by point-to-line matching. It sees the wheel slip that odometry cannot."""

import math

import numpy as np

from shields.lidar.scan import Scan

_SPAN = 0.02
"""A surface's direction is taken over this many radians to each side."""


def displacement(before: Scan, after: Scan, guess: complex) -> complex:
    """In metres, in the first scan's frame. Where the walls cannot tell, as along a corridor, it stays near `guess`."""
    old, new, span = _points(before), _points(after), max(round(_SPAN / abs(before.angle_increment)), 1)
    new = new[np.isfinite(new)]
    along = np.roll(old, -span) - np.roll(old, span)
    bend = np.abs(np.roll(old, -span) + np.roll(old, span) - 2 * old)
    with np.errstate(invalid="ignore"):
        normals = np.where(bend < 0.03 + 0.1 * np.abs(along), 1j * along / np.abs(along), math.nan)
    shift, turn = guess, 0.0
    for tolerance in (0.2, 0.1, 0.1, 0.05, 0.05, 0.03, 0.03, 0.03):
        moved = new * np.exp(1j * turn) + shift
        offsets = (np.angle(moved) - before.angle_min) * np.sign(before.angle_increment) % (2 * math.pi)
        beams = np.rint(offsets / abs(before.angle_increment)).astype(int).clip(0, len(old) - 1)
        normal, apart = normals[beams], moved - old[beams]
        usable = np.isfinite(normal) & (np.abs(apart) < 0.5)
        normal, errors, moved = normal[usable], (apart * normal.conj()).real[usable], moved[usable]
        slopes = np.column_stack([normal.real, normal.imag, (1j * moved * normal.conj()).real])
        weighted = slopes.T / (1 + (errors / tolerance) ** 2) ** 2
        x, y, angle = np.linalg.solve(weighted @ slopes + np.eye(3), -weighted @ errors)
        shift, turn = shift * np.exp(1j * angle) + complex(x, y), turn + angle
    return complex(shift)


def _points(scan: Scan) -> np.ndarray:
    usable = (scan.ranges > max(scan.range_min, 0.2)) & (scan.ranges < min(scan.range_max or 20, 20))
    return np.where(usable, scan.ranges, math.nan) * np.exp(1j * scan.angles)
