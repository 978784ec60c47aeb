"""ROS 1 and ROS 2 bags, through rosbags."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from hardware_bridge.recordings.messages import DriveMessage, Message, OdometryMessage, ScanMessage, Topics
from shields.errors import AproError, FileError, SettingError, require
from shields.lidar.scan import Scan, ScanError

_SCAN, _ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
_DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"


class Bag:
    """`parts` are the files of one recording in their order, or its one folder."""

    def __init__(self, path: Path, parts: list[Path], wanted: Topics) -> None:
        self.path, self._parts = path, parts
        counts: Counter[tuple[str, str]] = Counter()
        starts = []
        for part in parts:
            with _opened(part) as reader:
                starts.append(reader.start_time)
                for each in reader.connections:
                    counts[each.msgtype, each.topic] += each.msgcount
        self._start = min(starts)
        self.topics = Topics(
            self._choose(counts, _SCAN, wanted.scan, "/scan"),
            self._choose(counts, _ODOMETRY, wanted.odometry, "/odom"),
            self._choose(counts, _DRIVE, wanted.drive, "/ackermann_cmd"),  # the mux's output is what the car obeys
        )
        if self.topics.scan is None:
            topics = ", ".join(sorted(topic for _, topic in +counts)) or "no messages"
            raise FileError(f"{path} holds no LaserScan, only {topics}")
        self.scan_count = counts[_SCAN, self.topics.scan]

    def _choose(self, counts: Counter[tuple[str, str]], kind: str, wanted: str | None, ending: str) -> str | None:
        found = {topic: count for (each, topic), count in counts.items() if each == kind and count}
        if wanted is None:
            return max(found, key=lambda topic: (f"/{topic}".endswith(ending), found[topic], topic), default=None)
        for topic in found:
            if topic.lstrip("/") == wanted.lstrip("/"):
                return topic
        name = kind.rpartition("/")[2]
        raise SettingError(f"{self.path} has no {name} on {wanted}; it has them on {', '.join(found) or 'no topic'}")

    def messages(self) -> Iterator[Message]:
        chosen = {(_SCAN, self.topics.scan), (_ODOMETRY, self.topics.odometry), (_DRIVE, self.topics.drive)}
        for part in self._parts:
            with _opened(part) as reader:
                connections = [each for each in reader.connections if (each.msgtype, each.topic) in chosen]
                for connection, nanoseconds, data in reader.messages(connections) if connections else ():
                    yield self._convert(connection.msgtype, nanoseconds, reader.deserialize(data, connection.msgtype))

    def _convert(self, kind: str, nanoseconds: int, message: Any) -> Message:
        time = (nanoseconds - self._start) / 1e9
        if kind == _ODOMETRY:
            return OdometryMessage(time, message.twist.twist.linear.x, message.twist.twist.angular.z)
        if kind == _DRIVE:
            return DriveMessage(time, message.drive.speed, message.drive.steering_angle)
        age = (nanoseconds - message.header.stamp.sec * 10**9 - message.header.stamp.nanosec) / 1e9
        try:
            return ScanMessage(time, Scan.from_ros(message), age)
        except ScanError as error:
            return ScanMessage(time, None, age, str(error))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    reader = require("rosbags.highlevel", "bridge").AnyReader
    try:
        with _plainly_named(path) as plain, reader([plain], default_typestore=_types()) as opened:
            yield opened
    except AproError:
        raise
    except Exception as error:  # on a damaged file, rosbags raises nearly anything
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        tool = "`rosbag reindex`" if path.suffix == ".bag" else "`ros2 bag reindex` or `mcap recover`"
        raise FileError(f"{path} is damaged or is no bag ({detail}); {tool} may mend a copy of it") from None


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """rosbags puts a path into an SQLite URI as it is, where these characters mean something else."""
    if not set(str(path)) & set("#?%"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "bag" if path.is_dir() else f"bag{path.suffix}")
        link.symlink_to(path.resolve())
        yield link


@cache
def _types() -> Any:
    """For the sqlite3 bags that carry no definitions."""
    typesys = require("rosbags.typesys", "bridge")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    drive = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
    store.register(
        typesys.get_types_from_msg("\n".join(f"float32 {name}" for name in drive), "ackermann_msgs/msg/AckermannDrive")
        | typesys.get_types_from_msg("std_msgs/Header header\nAckermannDrive drive", _DRIVE)
    )
    return store
