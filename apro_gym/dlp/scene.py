"""A recording as read-only arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

TRACK = np.dtype(
    [
        ("first_frame", np.int64),
        ("frames", np.int64),
        ("offset", np.int64),
        ("slot", np.int64),
        ("length", np.float64),
        ("width", np.float64),
        ("pedestrian", np.bool_),
    ],
    align=True,
)


class Origin(Protocol):
    """A place from which another process can get the same scene."""

    def exists(self) -> bool: ...

    def restore(self) -> "Scene": ...


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """One recording, in metres, radians and seconds. Get one from `load_scenes`.

    Attributes:
        parked: (n, 5) x, y, heading, length and width of the objects that never move.
        times: (frames,) strictly rising, as recorded; neither the start nor the spacing is fixed.
        poses: (m, 3) x, y and heading. The heading is continuous along each track.
        tracks: `TRACK` records. A track's pose in frame `first_frame + k` is `poses[offset + k]`, for every
            `k` below `frames`. Tracks with the same `slot` are at least 2 s apart.
        track_tokens: The agent of each track. An agent that was lost for long has several tracks.
        repairs: What the reader repaired or left out, one line for each kind.
    """

    name: str
    parked: np.ndarray
    parked_tokens: tuple[str, ...]
    parked_types: tuple[str, ...]
    times: np.ndarray
    poses: np.ndarray
    tracks: np.ndarray
    track_tokens: tuple[str, ...]
    track_types: tuple[str, ...]
    repairs: tuple[str, ...] = ()
    origin: Origin | None = None

    def __post_init__(self) -> None:
        for array in (self.parked, self.times, self.poses, self.tracks):
            array.flags.writeable = False

    @property
    def duration(self) -> float:
        """Seconds from the first frame to the last."""
        return float(self.times[-1] - self.times[0])

    @property
    def slots(self) -> int:
        """How many slots the tracks use."""
        return int(self.tracks["slot"].max(initial=-1)) + 1

    def __repr__(self) -> str:
        content = f"{self.duration:g} s, {len(self.parked)} parked, {len(self.tracks)} tracks"
        return f"<Scene {self.name}: {content}>"

    def __copy__(self) -> "Scene":
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scene":
        return self

    def __reduce__(self) -> tuple[Callable[..., "Scene"], tuple[Any, ...]]:
        if self.origin is not None and self.origin.exists():
            return self.origin.restore, ()
        return Scene, tuple(getattr(self, field.name) for field in fields(self) if field.name != "origin")
