"""What a recording holds. `time` is when a message was recorded, in seconds from the recording's start."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from shields.lidar.scan import Scan


class ScanMessage(NamedTuple):
    time: float
    scan: Scan | None  # None if its geometry is impossible
    age: float  # seconds from its stamp to its recording
    problem: str = ""


class OdometryMessage(NamedTuple):
    time: float
    speed: float  # m/s
    yaw_rate: float  # rad/s


class DriveMessage(NamedTuple):
    time: float
    speed: float
    steering: float


Message = ScanMessage | OdometryMessage | DriveMessage


@dataclass(frozen=True)
class Topics:
    """The topics to read. None is left to be found or, once a recording is open, is not there."""

    scan: str | None = None
    odometry: str | None = None
    drive: str | None = None


class Recording(Protocol):
    path: Path
    topics: Topics
    scan_count: int

    def messages(self) -> Iterator[Message]:
        """In order of time, a few in memory at once. Each call starts from the beginning."""
