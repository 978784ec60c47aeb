"""Proposition 2: safety as constraints on the acceleration and on Farkas multipliers.

For a fixed number of braking steps, the footprints' offsets are affine in the acceleration a. Each LP
A x <= b(a) of Proposition 1 is infeasible exactly if some y >= 0 has A' y = 0 and b(a)' y < 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shields.certifiers.planar import separated
from shields.certifiers.reach import states_in
from shields.certifiers.theorems import danger_zone, forward_hidden_set
from shields.ego.motion import AT_REST, BRAKE, acceleration_of, action_for, drive
from shields.sets.polygons import as_coordinates, hull_of
from shields.sets.polyhedra import HPolyhedron
from shields.sets.threats import vertices_of
from shields.situation import Situation

MARGIN = 1e-4
"""b' y must be below minus this. With y scaled as in `Block`, it is a gap in metres."""


class Block(NamedTuple):
    """One LP, with b = offset + slope * a. The multipliers of its `footprint` rows add up to 1."""

    A: np.ndarray
    offset: np.ndarray
    slope: np.ndarray
    footprint: slice


class Program(NamedTuple):
    """The float32 actions from `low` to `high`, which all take the same number of steps to stop."""

    low: float
    high: float
    accelerations: tuple[float, float]  # of those two, in m/s^2
    blocks: list[Block]


def programs(situation: Situation, path: np.ndarray, request: float) -> Iterator[Program]:
    """One for each number of braking steps that an action up to `request` can have, from the top down."""
    dynamics = situation.model.dynamics
    for low, high in _ranges(situation, path, request):
        ends = [situation.footprints(path, action) for action in (low, high)]
        if ends[0] is None or ends[1] is None:
            continue
        accelerations = acceleration_of(dynamics, low), acceleration_of(dynamics, high)
        slow = ends[0] + (ends[0] or ends[1])[-1:] * (len(ends[1]) - len(ends[0]))  # rounding may spare it a step
        yield Program(low, high, accelerations, list(_blocks(situation, slow, ends[1], accelerations)))


def _ranges(situation: Situation, path: np.ndarray, request: float) -> Iterator[tuple[float, float]]:
    """Cut where one more braking step begins, and where the next speed stops rising."""
    dynamics, speed = situation.model.dynamics, situation.speed
    fastest = drive(dynamics, path, situation.state, 1.0).after.speed
    speeds = np.append(np.arange(situation.model.stop_steps) * dynamics.braking * dynamics.dt, fastest)
    change = (speeds[speeds <= fastest] + AT_REST / 2 - speed) / dynamics.dt
    cuts = np.array([action_for(dynamics, each) for each in change.tolist()])
    rounded = cuts.astype(np.float32)
    rounded = np.where(rounded > cuts, np.nextafter(rounded, np.float32(-np.inf)), rounded)
    rounded[np.abs(rounded) < 1e-8] = 0.0
    tops = sorted({request, *(float(cut) for cut in rounded if BRAKE <= cut < request)}, reverse=True)
    for high, below in zip(tops, [*tops[1:], None]):
        yield BRAKE if below is None else min(float(np.float32(below + 2e-7)), high), high


def _blocks(
    situation: Situation, slow: list[np.ndarray], fast: list[np.ndarray], accelerations: tuple[float, float]
) -> Iterator[Block]:
    """Leaves out the pairs of a threat and a step that no acceleration of the range brings into contact."""
    model, (low, high) = situation.model, accelerations
    swept = [hull_of(np.vstack(pair) @ [1, 1j]) for pair in zip(slow, fast)]
    for row in situation.table:
        index, frame = int(row["adversary"]), complex(row["frame"])
        reach, region = model.reach.polygons[index], np.ascontiguousarray(vertices_of(row))
        steps = [step for step, body in enumerate(swept) if not separated(region, reach[step], frame, body)]
        if not steps:
            continue
        adversary = model.adversaries[index]
        hidden = states_in(adversary, HPolyhedron.from_vertices(as_coordinates(region / frame)))
        (forward,) = forward_hidden_set(adversary, [hidden])
        zones = [danger_zone(adversary, each) for each in zip(*(_rectangles(*pair, frame) for pair in zip(slow, fast)))]
        first = len(forward.A) + len(adversary.body[0])
        for step in steps:
            at_low, at_high = (forward.intersection(each[step]) for each in zones)
            slope = (at_high.b - at_low.b) / (high - low) if high - low > 1e-9 else np.zeros_like(at_low.b)
            yield Block(at_low.A, at_high.b - slope * high, slope, slice(first, first + 4))


def _rectangles(slow: np.ndarray, fast: np.ndarray, frame: complex) -> tuple[HPolyhedron, HPolyhedron]:
    """Bounds on two footprints along the same axes. On a straight path they are the footprints themselves."""
    first, second = slow @ [1, 1j] / frame, fast @ [1, 1j] / frame
    along = (first[0] - first[1]) / abs(first[0] - first[1]) + (second[0] - second[1]) / abs(second[0] - second[1])
    normals = as_coordinates(along / abs(along) * np.array([1, 1j, -1, -1j]))
    low, high = (HPolyhedron(normals, (normals @ as_coordinates(each).T).max(axis=1)) for each in (first, second))
    return low, high
