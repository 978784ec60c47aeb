"""A lidar car as `APROShield` meets it: actions become speed commands, which `LidarShield` certifies."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from shields.lidar.governor import Governor
from shields.lidar.shield import LidarShield


class LidarSituation:
    """A governor's present, which lasts. In place of a path it has the steering angle that is held on it.

    Args:
        dt: The time between actions, in seconds.
        steering: For actions (acceleration, steering), the steering action that was last executed.
        offer: Otherwise, the steering angle that the car would like to take, in radians.
    """

    def __init__(
        self, governor: Governor, dt: float, steering: float | None = None, offer: float | None = None
    ) -> None:
        self.car, self.view, self.motion, self.dt = governor.car, governor.view, governor.motion(), dt
        self.speed, self.alarm = governor.speed, governor.view is None
        self.steering, self.offer = steering, offer
        self._shield, self._base, self._held = governor.shield, governor.base_speed, governor.command[1]

    def paths(self, action: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The angle that the car is committed to, and the new one that it would take with `action`, if any."""
        new = self.offer
        if self.steering is not None:
            new = None if action[1] == self.steering else self.car.steering_angle(float(action[1]))
        return np.array(self._held), None if new is None else np.array(new)

    def certifier(self, name: str) -> Callable[[np.ndarray, float], bool]:
        shield = self._shield if name == self._shield.certifier else LidarShield(self.car, certifier=name)

        @cache
        def certifies(angle: float, speed: float) -> bool:
            return self.view is not None and shield.certifies(self.view, speed, angle, self.motion.wheels)

        return lambda angle, action: certifies(
            float(angle), max(self.motion.top_speed, self.car.target_speed(self._base, action, self.dt))
        )


class LidarSituations(NamedTuple):
    """Those of a batch, with the `speed` and `steering` of each in the table `egos`."""

    steered: bool
    egos: np.ndarray
    each: Mapping[int, LidarSituation]

    def snapshot(self, index: int) -> LidarSituation:
        return self.each[index]
