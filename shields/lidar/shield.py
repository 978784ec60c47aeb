"""`LidarShield`: from a scan to the highest speed from which braking is certified."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from shields.adversaries import pedestrian
from shields.certifiers.reach import states_in
from shields.certifiers.safety import is_safe
from shields.ego.motion import swing_radius
from shields.ego.vehicle import Vehicle
from shields.errors import SettingError, known_keys, number, one_of
from shields.lidar.car import Car
from shields.lidar.scan import Scan, ScanError
from shields.lidar.sweep import Bounds, stop_of, sweep_is_clear, swept_boxes
from shields.model import Model
from shields.sets.polygons import CONTACT, Box, as_coordinates, corners, window_of
from shields.sets.polyhedra import HPolyhedron
from shields.sets.threats import vertices_of
from shields.visibility.beams import Fan, Rules, clear_ranges, hidden_wedges

_HALVINGS = 10
_OVERSHOOT = 1.25
"""A car that is measured above `max_speed` can still be certified, up to this factor."""


class Surroundings(NamedTuple):
    """What a scan shows, in the frame of `base_link`.

    Attributes:
        first, step: The beams' angles in radians, counter-clockwise from straight ahead.
        clear: How far each beam counts as clear, in metres, before the range error.
        blocked: How many beams are not clear at all for want of a valid reading.
        threats: The hidden set, as convex pieces.
    """

    first: float
    step: float
    clear: np.ndarray
    blocked: int
    threats: np.ndarray

    @property
    def angles(self) -> np.ndarray:
        return self.first + self.step * np.arange(len(self.clear))


class LidarShield:
    """Certifies stops from single scans, and keeps no state. The keywords are those of `Car`.

    Args:
        car: All of those at once.
        certifier: "apro" is the planar form, and "lp" is the paper's LP, which gives the same answers slowly.
    """

    def __init__(self, car: Car | None = None, *, certifier: str = "apro", **settings: Any) -> None:
        if car is not None and (settings or not isinstance(car, Car)):
            raise SettingError("LidarShield takes either a Car or its settings as keywords")
        known_keys("setting", settings, Car.names())
        self.car = car = car or Car(**settings)
        self.certifier = one_of("certifier", certifier, ("apro", "lp"))
        dynamics = car.vehicle.dynamics(dt=1.0)
        braking = car.braking - car.braking_error
        self._dynamics = tuple(dynamics)
        self._bounds = tuple(Bounds(car.latency, braking, 1 + car.speed_error, car.steering_rate, car.steering_error))
        body = (car.laser, car.body_center, car.length / 2, car.width / 2)
        self._rules = (*body, *(getattr(car, name) for name in Rules._fields[len(body) :]))
        self._self_hits = np.array(car.self_hits, float)
        self._reach = _reach_in_a_second(car.pedestrian_speed, car.pedestrian_acceleration)
        metres, seconds = self.stop(_OVERSHOOT * car.max_speed)
        reach = math.sqrt(2) * car.pedestrian_speed * seconds
        self._horizon = metres + swing_radius(dynamics) + abs(car.laser) + reach

    def speed_limit(
        self, scan: Scan | Surroundings, steering: float = 0.0, wheels: Sequence[float] | None = None
    ) -> float:
        """The highest speed from which braking is certified, in m/s. Every lower speed is covered too.

        Args:
            steering: The angle that is commanded, and held through the stop, in radians; positive is left.
            wheels: The least and the greatest angle that the wheels may have had since the scan began.
                Without it they are taken to have been at `steering` all along.
        """
        view, angles = self._viewed(scan), self._wheels(steering, wheels)
        low, high = 0.0, self.car.max_speed
        if self._is_clear(view, angles, high):
            return high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._is_clear(view, angles, middle) else (low, middle)
        return low

    def certifies(
        self, scan: Scan | Surroundings, speed: float, steering: float = 0.0, wheels: Sequence[float] | None = None
    ) -> bool:
        """Whether braking is certified from `speed`, in m/s. Standing still always is, and reverse never."""
        view, angles = self._viewed(scan), self._wheels(steering, wheels)
        return speed == 0 or (0 < speed <= _OVERSHOOT * self.car.max_speed and self._is_clear(view, angles, speed))

    def read(self, scan: Scan) -> Surroundings:
        """Do the work on a scan once, for any number of questions."""
        if not isinstance(scan, Scan):
            raise ScanError(f"the shield needs a Scan(ranges, angle_min, angle_increment, ...), not {type(scan)}")
        ranges, first, step = scan.ranges, scan.angle_min + self.car.laser_yaw, scan.angle_increment
        if step < 0:
            ranges, first, step = ranges[::-1].copy(), first + step * (len(ranges) - 1), -step
        fan = Fan(first, step, scan.range_min, scan.range_max or math.inf)[:]
        clear, blocked = clear_ranges(ranges, fan, self._rules, self._self_hits)
        return Surroundings(first, step, clear, blocked, hidden_wedges(clear, fan, self._rules, self._horizon))

    def stop(self, speed: float) -> tuple[float, float]:
        """The most metres and seconds from a scan until the car is at rest."""
        return stop_of(self._bounds, float(speed))

    def stopping_zone(self, speed: float, steering: float = 0.0, wheels: Sequence[float] | None = None) -> np.ndarray:
        """(n, 4, 2) rectangles that hold the body throughout a stop, in the frame of `base_link`."""
        return as_coordinates(self._zone(self._wheels(steering, wheels), number("speed", speed, 0, 20)))

    def _zone(self, angles: tuple, speed: float) -> np.ndarray:
        boxes = swept_boxes(self._dynamics, self._bounds, angles, speed)
        return np.array([corners(Box(*box)) for box in boxes.tolist()])

    def _viewed(self, scan: Scan | Surroundings) -> Surroundings:
        return scan if isinstance(scan, Surroundings) else self.read(scan)

    def _wheels(self, steering: float, wheels: Sequence[float] | None) -> tuple[float, ...]:
        """Asked for more than its stated limit, a servo ends up anywhere between the two."""
        asked = number("steering (rad)", steering, -1, 1)
        settled = sorted((asked, self.car.attainable(asked)))
        if wheels is None:
            return (*settled, *settled)
        angles = [*settled, *(number("each angle in wheels (rad)", each, -1, 1) for each in wheels)]
        return (min(angles), max(angles), *settled)

    def _is_clear(self, view: Surroundings, angles: tuple, speed: float) -> bool:
        if self.certifier == "lp":
            return self._is_clear_by_lp(view.threats, angles, float(speed))
        return sweep_is_clear(self._dynamics, self._bounds, angles, float(speed), self._reach, view.threats)

    def _is_clear_by_lp(self, threats: np.ndarray, angles: tuple, speed: float) -> bool:
        """The whole stop is one step of the pedestrian. As in the planar form, bounding boxes rule pieces out."""
        seconds = self.stop(speed)[1]
        walker = pedestrian(seconds, self.car.pedestrian_speed, self.car.pedestrian_acceleration)
        for rectangle in self._zone(angles, speed)[::-1]:
            window = window_of(rectangle)
            gaps = as_coordinates([threats["low"] - window.high, window.low - threats["high"]]).max(axis=(0, 2))
            footprints = [HPolyhedron.from_vertices(as_coordinates(rectangle))]
            for threat in threats[gaps <= self.car.pedestrian_speed * seconds + CONTACT]:
                hidden = states_in(walker, HPolyhedron.from_vertices(as_coordinates(vertices_of(threat))))
                if not is_safe(walker, [hidden], footprints, "lp"):
                    return False
        return True


@lru_cache(maxsize=32)
def _reach_in_a_second(speed: float, acceleration: float) -> tuple:
    return tuple(Model(Vehicle(), {"pedestrian": pedestrian(1.0, speed, acceleration)}, 1.0).reach)
