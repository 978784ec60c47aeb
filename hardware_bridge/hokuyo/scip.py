"""SCIP 2 replies: an echo of the request, a status, lines of data with check characters, and an empty line."""

import math
from typing import NamedTuple

import numpy as np

from shields.errors import AproError
from shields.lidar.scan import Scan

STREAMING, UNSTABLE = "99", "0M"

_STATUSES = {
    "01": "a bad first step, or the laser failed to light",
    "0D": "the command is too long",
    "0E": "an unknown command",
    "0F": "an unsupported command",
    "0G": "the user string is too long",
    "0H": "the command is too short",
    "0L": "the sensor is abnormal",
    UNSTABLE: "the sensor is unstable",
    "10": "refused in this state",
}


class SensorError(AproError):
    """The sensor cannot be reached, reports a fault, or sent something damaged."""


class Reply(NamedTuple):
    echo: str
    status: str
    lines: list[bytes]  # without their check characters

    def expect(self, *statuses: str) -> "Reply":
        if self.status not in statuses:
            meaning = _STATUSES.get(self.status, "see the sensor's manual")
            raise SensorError(f"the sensor answered {self.echo} with status {self.status}: {meaning}")
        return self


class Geometry(NamedTuple):
    """The reply to PP. Distances are in millimetres, and angles in steps."""

    model: str
    nearest: int
    farthest: int
    steps_a_turn: int
    first_step: int
    last_step: int
    front_step: int


def check_character(data: bytes) -> bytes:
    return bytes([sum(data) % 64 + 48])


def parse_reply(block: bytes) -> Reply:
    """One reply, without the empty line that ends it."""
    echo, *lines = block.split(b"\n")
    name = echo.decode("ascii", "replace")[:32]
    if not lines or len(lines[0]) != 3:
        raise SensorError(f"the reply {name!r} has no status; is this a SCIP 2 sensor?")
    checked = []
    for index, line in enumerate(lines):
        keyed = index > 0 and echo[:2] in (b"VV", b"PP", b"II")  # their semicolon is left out of the sum
        checked.append(line[: -2 if keyed else -1])
        if check_character(checked[-1]) != line[-1:]:
            raise SensorError(f"line {index + 2} of the reply to {name} has a wrong checksum")
    return Reply(name, checked[0].decode("ascii", "replace"), checked[1:])


def parse_geometry(reply: Reply) -> Geometry:
    values = {key: value for key, _, value in (line.decode("ascii", "replace").partition(":") for line in reply.lines)}
    try:
        numbers = [int(values[key]) for key in ("DMIN", "DMAX", "ARES", "AMIN", "AMAX", "AFRT")]
    except (KeyError, ValueError) as error:
        raise SensorError(f"the sensor's parameters are incomplete ({error})") from None
    geometry = Geometry(values.get("MODL", "unknown"), *numbers)
    if geometry.steps_a_turn < 36 or not 0 <= geometry.first_step < geometry.last_step < 10_000:
        raise SensorError(f"the sensor's parameters are impossible: {geometry}")
    return geometry


def decode(characters: bytes, size: int) -> np.ndarray:
    """Numbers of `size` characters each. A character carries six bits."""
    digits = np.frombuffer(characters, np.uint8).astype(np.int64) - 48
    if len(digits) % size or ((digits < 0) | (digits > 63)).any():
        raise SensorError("the sensor's data are not whole six-bit numbers")
    return digits.reshape(-1, size) @ 64 ** np.arange(size - 1, -1, -1)


def parse_scan(reply: Reply, geometry: Geometry) -> tuple[int, Scan]:
    """The sensor's clock in milliseconds, which wraps at 2^24, and the scan. For GD, GE, GS, MD, ME and MS."""
    kind, numbers = reply.echo[:2], reply.echo[2:12]
    if len(numbers) < 10 or not numbers.isdecimal() or not reply.lines or len(reply.lines[0]) != 4:
        raise SensorError(f"the reply to {reply.echo} holds no scan")
    first, last, group = int(numbers[:4]), int(numbers[4:8]), max(int(numbers[8:]), 1)
    values, stride = decode(b"".join(reply.lines[1:]), 2 if kind[1] == "S" else 3), 2 if kind[1] == "E" else 1
    if len(values) != stride * (beams := (last - first) // group + 1):
        raise SensorError(f"the reply to {reply.echo} has {len(values)} values for {beams} beams")
    millimetres, step = values[::stride], 2 * math.pi / geometry.steps_a_turn
    ranges = np.where(millimetres == 0, math.nan, millimetres / 1000)
    angle = (first + (group - 1) / 2 - geometry.front_step) * step
    scan = Scan(ranges, angle, group * step, geometry.nearest / 1000, geometry.farthest / 1000)
    return int(decode(reply.lines[0], 4)[0]), scan
