"""What a shield assumes for a whole run: the ego, the kinds of adversary, and time."""

import math
from collections.abc import Mapping

import numpy as np

from shields.adversaries import Adversary
from shields.certifiers.planar import Reach
from shields.certifiers.reach import ignores_position, reach_sets, states_in
from shields.ego.motion import AT_REST, State, drive
from shields.ego.path import SEGMENT
from shields.ego.vehicle import Vehicle
from shields.errors import SettingError, positive
from shields.sets.polyhedra import HPolyhedron

MOST_STOP_STEPS = 200

_STRAIGHT_ON = np.array([(0, math.inf, 0, 1, 0, 1)], SEGMENT)


class Model:
    """The ego, the adversaries by name, and the step `dt` in seconds. Build it once: that computes the reach sets.

    A `continuous` model covers the time between samples. Otherwise it checks sample instants, as the paper does.
    """

    def __init__(
        self, vehicle: Vehicle, adversaries: Mapping[str, Adversary], dt: float, continuous: bool = True
    ) -> None:
        self.vehicle, self.dt, self.continuous = vehicle, positive("dt", dt), bool(continuous)
        if not isinstance(vehicle, Vehicle) or not isinstance(adversaries, Mapping) or not adversaries:
            raise SettingError("a model needs a Vehicle, and adversaries by name: {'pedestrian': pedestrian(dt)}")
        self.names, self.adversaries = tuple(adversaries), tuple(adversaries.values())
        for name, adversary in adversaries.items():
            self._check(name, adversary)
        self.stop_steps = 1 + math.ceil((vehicle.max_speed - AT_REST / 2) / (vehicle.braking * self.dt))
        if self.stop_steps > MOST_STOP_STEPS:
            raise SettingError(
                f"a stop would take {self.stop_steps} steps, and the limit is {MOST_STOP_STEPS}; "
                "raise dt or braking, or lower max_speed"
            )
        overshoot = max(each.overshoot or 0.0 for each in self.adversaries) if continuous else 0.0
        self.dynamics = vehicle.dynamics(self.dt, continuous, overshoot)

        sets = [self._reach_sets(adversary) for adversary in self.adversaries]
        self.planar = np.array([each is not None for each in sets])
        self.all_planar = bool(self.planar.all())
        # Reach sets of NaN separate nothing, so the compiled check can never pass an adversary that it lacks.
        unknown = [np.array([complex(math.nan, math.nan)])] * self.stop_steps
        rows = [each or unknown for each in sets]
        size = max(len(polygon) for row in rows for polygon in row)
        polygons = np.array([[np.pad(each, (0, size - len(each)), "edge") for each in row] for row in rows])
        extents = np.abs(polygons.real).max(axis=2) + 1j * np.abs(polygons.imag).max(axis=2)
        tips = np.stack([extents, -extents, extents.conj(), -extents.conj()], axis=2)
        boxed = (np.abs(tips[..., None] - polygons[:, :, None]).min(axis=3) < 1e-12).all(axis=2)
        self.reach = Reach(polygons, extents, boxed)
        self.plain = (tuple(self.dynamics), tuple(self.reach))

    def next_speed(self, speed: float, action: float) -> float:
        """The ego's speed after a step, in m/s. An environment with other limits can be held to this."""
        return drive(self.dynamics, _STRAIGHT_ON, State(0.0, float(speed)), float(action)).after.speed

    def _check(self, name: str, adversary: Adversary) -> None:
        if not isinstance(adversary, Adversary):
            raise SettingError(f"adversary {name!r} must be an Adversary, not {adversary!r}")
        if adversary.states.dimension < 2 or adversary.body[0].shape[1] != 2:
            raise SettingError(f"adversary {name!r} must live in the plane, with x and y as its first states")
        if adversary.dt is not None and not math.isclose(adversary.dt, self.dt):
            raise SettingError(f"adversary {name!r} was made for dt={adversary.dt}, but the model has dt={self.dt}")
        if self.continuous and adversary.overshoot is None:
            raise SettingError(
                f"adversary {name!r} does not say what it can do between samples; "
                "give it overshoot=, or use continuous=False"
            )

    def _reach_sets(self, adversary: Adversary) -> list[np.ndarray] | None:
        if not ignores_position(adversary):
            return None
        return reach_sets(adversary, states_in(adversary, HPolyhedron.box([0, 0], [0, 0])), self.stop_steps)

    def __deepcopy__(self, memo: dict) -> "Model":
        return self  # it never changes

    def __repr__(self) -> str:
        return f"<Model: dt={self.dt}, continuous={self.continuous}, adversaries {', '.join(self.names)}>"
