"""The car, its lidar, and the bounds that a certificate rests on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from shields.ego.vehicle import Vehicle
from shields.errors import SettingError, number

TICK = 0.01
"""How long, in seconds, the node's watchdog may take to notice that a scan is overdue."""


def bounded(default: float, low: float, high: float, unit: str) -> Any:
    """A field whose range is narrow enough to catch a wrong unit."""
    return field(default=default, metadata={"range": (low, high, unit)})


def check_bounded(settings: Any) -> None:
    """Check the `bounded` fields of a frozen dataclass, and make them floats."""
    for each in fields(settings):
        if "range" in each.metadata:
            low, high, unit = each.metadata["range"]
            object.__setattr__(
                settings, each.name, number(f"{each.name} ({unit})", getattr(settings, each.name), low, high)
            )


@dataclass(frozen=True, kw_only=True)
class Car:
    """The paper's car and pedestrian on the stock F1TENTH body. docs/car.md explains each setting.

    Positions are from `base_link`, the middle of the rear axle, with x forward and y left.
    """

    length: float = bounded(0.58, 0.05, 3, "m")
    width: float = bounded(0.31, 0.05, 2, "m")
    body_center: float = bounded(0.165, 0, 1.5, "m")
    wheelbase: float = bounded(0.33, 0.05, 2, "m")
    laser_x: float = bounded(0.27, -1.5, 3, "m")
    laser_y: float = bounded(0.0, -1, 1, "m")
    laser_yaw: float = bounded(0.0, -3.2, 3.2, "rad")

    max_speed: float = bounded(3.0, 0.05, 10, "m/s")
    max_acceleration: float = bounded(2.0, 0.05, 15, "m/s^2")
    braking: float = bounded(2.0, 0.2, 15, "m/s^2")
    max_steering_left: float = bounded(0.313, 0.01, 0.8, "rad")
    max_steering_right: float = bounded(0.263, 0.01, 0.8, "rad")
    steering_rate: float = bounded(3.2, 0.2, 30, "rad/s")
    pedestrian_speed: float = bounded(0.2, 0, 5, "m/s")
    pedestrian_acceleration: float = bounded(0.1, 0, 15, "m/s^2")

    sensor_latency: float = bounded(0.03, 0, 0.9, "s")
    scan_timeout: float = bounded(0.075, 0.005, 0.9, "s")
    actuation_latency: float = bounded(0.05, 0, 0.9, "s")
    range_error: float = bounded(0.04, 0, 0.5, "m")
    braking_error: float = bounded(0.1, 0, 15, "m/s^2")
    speed_error: float = bounded(0.08, 0, 0.9, "a share of the speed")
    steering_error: float = bounded(0.01, 0, 0.2, "rad")

    trusted_range: float = bounded(4.0, 0, 30, "m")
    max_dropout: float = bounded(0.02, 0, 0.35, "rad")
    zero_is_no_return: bool = False
    blind_angle: float = bounded(math.pi / 2, 1.57, 3.2, "rad")
    blind_range: float = bounded(1.2, 0, 10, "m")
    self_hits: Sequence[float] = ()

    def __post_init__(self) -> None:
        check_bounded(self)
        if not isinstance(self.zero_is_no_return, bool):
            raise SettingError(f"zero_is_no_return must be true or false, not {self.zero_is_no_return!r}")
        if self.braking - self.braking_error < 0.1:
            raise SettingError(f"braking_error ({self.braking_error:g}) must be well under braking ({self.braking:g})")
        if self.body_center > self.length / 2:
            raise SettingError(f"body_center ({self.body_center:g} m) puts the rear axle outside a car of this length")
        if abs(self.laser_x - self.body_center) > self.length / 2 or abs(self.laser_y) > self.width / 2:
            raise SettingError("laser_x and laser_y must lie within the body; count the lidar in length and width")
        object.__setattr__(self, "self_hits", self._checked_self_hits())

    def _checked_self_hits(self) -> tuple[float, ...]:
        values: Any = self.self_hits
        if isinstance(values, str | bytes | dict) or not hasattr(values, "__len__") or len(values) % 3:
            raise SettingError(f"self_hits must be a flat list of (from, to, range) triples, not {values!r}")
        checked: list[float] = []
        for start, end, reach in zip(values[::3], values[1::3], values[2::3]):
            start = number("a sector's start in self_hits (rad)", start, -3.2, 3.2)
            end = number("a sector's end in self_hits (rad)", end, start, 3.2)
            checked += [start, end, number("a sector's range in self_hits (m)", reach, 0, 1.5)]
            if (ahead := min(end, self.blind_angle) - max(start, -self.blind_angle)) > self.max_dropout:
                raise SettingError(
                    f"self_hits masks {math.degrees(ahead):.0f} degrees ahead of the lidar, which would hide a real "
                    f"obstacle; there a mask may be no wider than max_dropout ({self.max_dropout:g} rad)"
                )
        return tuple(checked)

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> "Car":
        """From those of the keywords that are a car's."""
        return cls(**{name: keywords[name] for name in cls.names() if name in keywords})

    @property
    def latency(self) -> float:
        """In seconds, from a scan's first beam until the car brakes, if no other scan follows."""
        return self.sensor_latency + self.scan_timeout + TICK + self.actuation_latency

    @property
    def laser(self) -> complex:
        return complex(self.laser_x, self.laser_y)

    @cached_property
    def vehicle(self) -> Vehicle:
        shared = ("length", "width", "wheelbase", "max_speed", "max_acceleration", "braking")
        return Vehicle(rear_axle=self.body_center, **{name: getattr(self, name) for name in shared})

    def attainable(self, steering: float) -> float:
        """The nearest angle that the servo reaches, in radians."""
        return min(max(steering, -self.max_steering_right), self.max_steering_left)

    def steering_angle(self, action: float) -> float:
        """In radians, for an action from -1 (right) to 1 (left)."""
        return action * (self.max_steering_left if action > 0 else self.max_steering_right)

    def steering_action(self, angle: float) -> float:
        return angle / (self.max_steering_left if angle > 0 else self.max_steering_right)

    def target_speed(self, speed: float, action: float, dt: float) -> float:
        """The speed to command for an acceleration action. The action -1 is the backup: a command of zero."""
        change = action * (self.max_acceleration if action > 0 else self.braking) * dt
        return 0.0 if action <= -1 else min(max(speed + change, 0.0), self.max_speed)
