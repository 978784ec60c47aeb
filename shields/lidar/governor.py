"""What a single scan cannot tell: how fast the car may be by now, and where its wheels may point."""

import math
from collections import deque
from typing import NamedTuple

from shields.lidar.scan import Scan
from shields.lidar.shield import LidarShield, Surroundings

_MEMORY = 12.0
"""In seconds; more than the longest latencies and the slowest servo that a `Car` allows."""


class Motion(NamedTuple):
    """Bounds on the car since the latest scan began."""

    top_speed: float  # m/s
    wheels: tuple[float, float]  # rad


class Governor:
    """Keeps the latest scan and the recent speeds and commands. Times are seconds on one monotonic clock.

    Args:
        now: When it starts. From then on it must be told of every command; where the wheels were before is unknown.
    """

    def __init__(self, shield: LidarShield, now: float) -> None:
        self.shield, self.car = shield, shield.car
        self.view: Surroundings | None = None
        self._scan_began = now
        self._speeds: deque[tuple[float, float]] = deque()
        locks = (self.car.max_steering_left, -self.car.max_steering_right, 0.0)
        self._commands = deque((now, 0.0, angle) for angle in locks)

    @property
    def speed(self) -> float:
        """As last measured, in m/s."""
        return self._speeds[-1][1] if self._speeds else math.nan

    @property
    def command(self) -> tuple[float, float]:
        """The speed and the steering angle that were last sent."""
        return self._commands[-1][1:]

    @property
    def base_speed(self) -> float:
        """What an acceleration is added to: the last command or, after a command of zero, the car's own speed."""
        return self.command[0] or abs(self.speed)

    def see(self, now: float, scan: Scan) -> None:
        self.view = None  # a scan that cannot be read leaves nothing to drive on
        self.view, self._scan_began = self.shield.read(scan), now - self.car.sensor_latency

    def measure(self, now: float, speed: float) -> None:
        _append(self._speeds, (now, speed))

    def sent(self, now: float, speed: float, steering: float) -> None:
        if (speed, steering) != self.command:
            _append(self._commands, (now, speed, steering))

    def motion(self) -> Motion:
        """The car speeds up only on command, and the servo moves towards its command at `steering_rate` or more."""
        top, measured = 0.0, -math.inf
        for time, speed in reversed(self._speeds):
            top = max(top, abs(speed)) if math.isfinite(speed) else math.inf
            if time <= self._scan_began:
                measured = time - self.car.sensor_latency
                break
        left, right, rate = self.car.max_steering_left, self.car.max_steering_right, self.car.steering_rate
        low, high, until = math.inf, -math.inf, math.inf  # `until`: when the next command took over
        for time, speed, steering in reversed(self._commands):
            moved = rate * max(self._scan_began - until, 0.0)
            if until < measured and moved > left + right:
                break
            top = max(top, speed) if until >= measured else top
            low, high = min(low, steering + moved), max(high, steering - moved)
            until = time + self.car.actuation_latency
        return Motion(top if self._speeds else math.inf, (low, high))

    def limit(self, steering: float) -> float:
        """The speed limit in m/s, if `steering` were commanded now."""
        return 0.0 if self.view is None else self.shield.speed_limit(self.view, steering, self.motion().wheels)

    def decide(self, speed: float, steering: float, headroom: float = 0.0) -> tuple[float, float]:
        """The speed and the steering to send for a request: certified, or else zero on the last certified arc.

        A request that is cut is cut to the share `headroom` under the limit, so that the next scan's noise
        does not put the car over it.
        """
        motion, held = self.motion(), self.command[1]
        speed, steering = min(max(speed, 0.0), self.car.max_speed), self.car.attainable(steering)
        if self.view is None:
            return 0.0, held
        if self.shield.certifies(self.view, max(speed, motion.top_speed), steering, motion.wheels):
            return speed, steering
        for angle in dict.fromkeys((steering, held)):
            # On the old arc, too, it keeps under the new one's limit: the turn then becomes possible.
            limit = self.shield.speed_limit(self.view, angle, motion.wheels)
            speed = min(speed, limit * (1 - headroom))
            if motion.top_speed <= limit:
                return speed, angle
        return 0.0, held


def _append(history: deque, entry: tuple) -> None:
    """Keep the entry that was in force at the start of the memory, and all later ones."""
    history.append(entry)
    while len(history) > 1 and history[1][0] < entry[0] - _MEMORY:
        history.popleft()
