"""What the node sends, and when it sends zero. It knows nothing of ROS. Times are seconds on a monotonic clock."""

import math
from typing import NamedTuple

import numpy as np

from hardware_bridge.config import Config
from hardware_bridge.pilot import Pilot
from shields.lidar.governor import Governor
from shields.lidar.scan import Scan
from shields.lidar.shield import LidarShield

_ROLLING_BACK = -0.15
"""In m/s. A hard stop makes the odometry dip a little below zero."""


class Command(NamedTuple):
    speed: float
    steering: float
    fault: str = ""  # why it must stand, whatever the scan shows
    limited: bool = False


class Supervisor:
    """It holds the car until `warm_up` has ended, and whenever an input is missing, stale or bad."""

    def __init__(self, config: Config, now: float) -> None:
        self.config, self.governor = config, Governor(LidarShield(config.car), now)
        self._pilot = Pilot(config.policy) if config.policy else None
        self._timeouts = {"scan": config.car.scan_timeout, "odometry": config.odometry_timeout}
        if self._pilot is None:
            self._timeouts["planner"] = config.planner_timeout
        self._heard: dict[str, float] = {}
        self._faults = {"shield": "compiling"}
        self._request = (0.0, 0.0)
        self._stamp: object = None
        self._same_clock = False

    def warm_up(self) -> None:
        """Compile all that a decision needs, on a scan of its own. It may run in another thread."""
        governor = Governor(self.governor.shield, 0.0)
        governor.measure(0.0, 0.0)
        governor.see(0.0, Scan(np.ones(361), -math.pi, math.pi / 180))
        governor.decide(self.config.car.max_speed, 0.1)
        governor.shield.stopping_zone(1.0)
        if self._pilot is not None:
            self._pilot.request(governor)
        self._faults["shield"] = ""

    def on_scan(self, now: float, scan: Scan, stamp: object = None, age: float = math.inf) -> None:
        """A scan with the stamp of the one before is not a new one.

        `age` is how old its stamp says that it is. Once that has been under a second, the stamps are taken to be on
        our clock, and a scan that is later than `sensor_latency` counts from when it should have come.
        """
        if self._faults["shield"] or (stamp is not None and stamp == self._stamp):
            return
        self._stamp, self._same_clock = stamp, self._same_clock or abs(age) < 1
        late = max(age - self.config.car.sensor_latency, 0.0) if self._same_clock else 0.0
        if late > self.config.car.scan_timeout:
            return self._hear("scan", now, "the scans are too old by their stamps; check the clocks and sensor_latency")
        self.governor.see(now - late, scan)
        self._hear("scan", now - late, "")

    def on_odometry(self, now: float, speed: float) -> None:
        speed *= self.config.odometry_sign
        if not math.isfinite(speed):
            return self._hear("odometry", now, "the odometry is not finite")
        self.governor.measure(now, speed)
        self._hear("odometry", now, "the odometry says reverse; check odometry_sign" if speed < _ROLLING_BACK else "")

    def on_request(self, now: float, speed: float, steering: float) -> None:
        self._request = (speed, steering)
        if not math.isfinite(speed + steering):
            return self._hear("planner", now, "the planner's command is not finite")
        self._hear("planner", now, "the planner asks for reverse, where the lidar cannot see" if speed < 0 else "")

    def on_error(self, source: str, error: Exception) -> None:
        """The car stands until the next good message from `source`."""
        self._faults[source] = f"{source}: {error or type(error).__name__}"

    def fault(self, now: float) -> str:
        for fault in list(self._faults.values()):
            if fault:
                return fault
        for source, timeout in self._timeouts.items():
            if source not in self._heard:
                return f"no {source} message yet"
            if now - self._heard[source] > timeout:
                return f"no {source} message for over {timeout:g} s"
        return ""

    def command(self, now: float) -> Command:
        """What to send now. It is taken to be sent."""
        if fault := self.fault(now):
            return self.stop(now, fault)
        try:
            request = self._request if self._pilot is None else self._pilot.request(self.governor)
            speed, steering = self.governor.decide(*request, self.config.headroom)
            if not math.isfinite(speed + steering):
                raise ArithmeticError("the command is not finite")
        except Exception as error:  # whatever went wrong, the car must stop
            return self.stop(now, f"internal error: {error!r}")
        self.governor.sent(now, speed, steering)
        return Command(speed, steering, "", (speed, steering) != request)

    def stop(self, now: float, fault: str) -> Command:
        """Zero speed. The wheels stay as they are, since the last certificate is for that arc."""
        steering = self.governor.command[1]
        self.governor.sent(now, 0.0, steering)
        return Command(0.0, steering, fault)

    def _hear(self, source: str, now: float, fault: str) -> None:
        self._heard[source], self._faults[source] = now, fault
