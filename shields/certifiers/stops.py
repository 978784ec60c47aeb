"""Certifiers of a whole situation: each says whether one action on one path starts a safe stop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from shields.certifiers.planar import stop_is_clear
from shields.certifiers.reach import states_in
from shields.certifiers.theorems import forward_hidden_set, safe_by_lp
from shields.certifiers.witness import Witness, find_witness
from shields.sets.polygons import as_coordinates
from shields.sets.polyhedra import AHPolyhedron, HPolyhedron
from shields.sets.threats import vertices_of
from shields.situation import Situation

Certify = Callable[[np.ndarray, float], bool]
"""Given a path and an acceleration action: is the stop safe?"""

Certifier = Callable[[Situation], Certify]


@dataclass(frozen=True)
class Hit(Witness):
    """A witness in a situation.

    Attributes:
        adversary: Its name in the model.
        positions: Its position now and after each step, in the world's frame, as is `point`.
        exact: It meets the ego's very body. Otherwise it meets only the footprint swept between two samples.
    """

    adversary: str
    positions: np.ndarray
    exact: bool


def lp_certifier(situation: Situation) -> Certify:
    """The paper's LPs, for every threat."""
    return _by_lp(situation, situation.table)


def apro_certifier(situation: Situation) -> Certify:
    """The planar form for the adversaries that have one, and the LPs for the others."""
    model, table = situation.model, situation.table
    planar = model.planar[table["adversary"]]
    easy, by_lp = table[planar], _by_lp(situation, table[~planar])

    def certify(path: np.ndarray, action: float) -> bool:
        clear = stop_is_clear(situation.dynamics(action), model.reach, easy, path, situation.state, action)
        return clear and (bool(planar.all()) or by_lp(path, action))

    return certify


def find_hit(situation: Situation, path: np.ndarray, action: float) -> Hit | None:
    """The deepest hit on the stop that begins with `action`, on the ego's very body if there is one."""
    model, table, dynamics = situation.model, situation.table, situation.dynamics(action)
    harmless = [
        stop_is_clear(dynamics, model.reach, table[row : row + 1], path, situation.state, action)
        for row in range(len(table))
    ]
    for swept in (False, True):
        footprints = situation.footprints(path, action, swept) or []
        hits = []
        for index, frame, hidden in _hidden_states(situation, table[~np.array(harmless, bool)]):
            found = find_witness(model.adversaries[index], hidden, _rectangles(footprints, frame))
            if found is not None:
                point = as_coordinates(frame * complex(*found.point))
                positions = as_coordinates(frame * (found.states[:, :2] @ [1, 1j]))
                name = model.names[index]
                hits.append(Hit(found.states, found.controls, point, found.depth, name, positions, not swept))
        if hits:
            return max(hits, key=lambda hit: hit.depth)
    return None


def _by_lp(situation: Situation, table: np.ndarray) -> Certify:
    if not all(np.isfinite(vertices_of(row)).all() for row in table):
        return lambda path, action: situation.footprints(path, action) == []  # only standing still is safe
    adversaries = situation.model.adversaries
    groups = [
        (adversaries[index], frame, forward_hidden_set(adversaries[index], hidden))
        for index, frame, hidden in _hidden_states(situation, table)
    ]

    def certify(path: np.ndarray, action: float) -> bool:
        footprints = situation.footprints(path, action)
        return footprints is not None and all(
            safe_by_lp(adversary, forward, _rectangles(footprints, frame)) for adversary, frame, forward in groups
        )

    return certify


def grouped(table: np.ndarray) -> dict[tuple[int, complex], list[np.ndarray]]:
    """The threats' polygons by adversary and frame, in that frame."""
    groups: dict[tuple[int, complex], list[np.ndarray]] = {}
    for row in table:
        frame = complex(row["frame"])
        groups.setdefault((int(row["adversary"]), frame), []).append(vertices_of(row) / frame)
    return groups


def _hidden_states(situation: Situation, table: np.ndarray) -> Iterator[tuple[int, complex, list[AHPolyhedron]]]:
    """Those groups as sets of states."""
    for (index, frame), polygons in grouped(table).items():
        adversary = situation.model.adversaries[index]
        yield index, frame, [states_in(adversary, HPolyhedron.from_vertices(as_coordinates(each))) for each in polygons]


def _rectangles(footprints: list[np.ndarray], frame: complex) -> list[HPolyhedron]:
    """Footprints in a threat's frame. A rectangle's sides are also its normals."""
    turn = np.array([[frame.real, -frame.imag], [frame.imag, frame.real]])
    rectangles = []
    for corners in footprints:
        turned = corners @ turn
        normals = turned - turned[[1, 2, 3, 0]]
        rectangles.append(HPolyhedron(normals, (normals * turned).sum(axis=1)))
    return rectangles
