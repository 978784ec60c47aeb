"""GIFs of any length, in bounded memory."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from apro_gym.rendering import canvas as ink
from shields.errors import SettingError

_MOST_FRAMES = 160
_LAST_FRAME_MS = 1500


def checked_gif_path(path: Path) -> Path:
    """Refuse a path before the work is done, not after."""
    if path.suffix.lower() != ".gif" or path.is_dir():
        raise SettingError(f"a recording is a GIF, so it needs a file name that ends in .gif, not {path}")
    if not path.parent.is_dir():
        raise SettingError(f"cannot record to {path}, because the folder {path.parent} does not exist; create it")
    return path


class Gif:
    """Collects frames. When there are too many it keeps every second one, so a long run plays faster."""

    def __init__(self, frames_per_second: float) -> None:
        self._milliseconds = max(round(1000 / frames_per_second), 20)
        self._frames: list[Image.Image] = []
        self._last: np.ndarray | None = None
        self._stride, self._count = 1, 0

    def add(self, frame: np.ndarray) -> None:
        if self._count % self._stride == 0:
            self._frames.append(_indexed(frame))
        if len(self._frames) > _MOST_FRAMES:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
        self._last, self._count = frame, self._count + 1

    def save(self, path: Path | BinaryIO) -> None:
        if self._last is None:
            raise SettingError("there are no frames to record")
        first, *rest = [*self._frames, _indexed(self._last)]
        durations = [self._milliseconds] * len(self._frames) + [_LAST_FRAME_MS]
        first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _indexed(frame: np.ndarray) -> Image.Image:
    return Image.fromarray(frame).quantize(palette=_PALETTE, dither=Image.Dither.NONE)


def _palette() -> Image.Image:
    """One palette for all frames, so nothing flickers: the inks, and each blended into the backgrounds."""
    inks = np.array([value for name, value in vars(ink).items() if name.isupper()], float)
    ground = np.array(ink.GROUND)
    backgrounds = (ground, ground + (np.array(ink.SHADOW) - ground) * 135 / 255, np.array(ink.PANEL))
    blends = [back + (inks - back) * share for back in backgrounds for share in (0.25, 110 / 255, 150 / 255, 0.8)]
    colors = np.unique(np.vstack([inks, *backgrounds, *blends]).round().astype(np.uint8), axis=0)
    image = Image.new("P", (1, 1))
    image.putpalette(colors[:256].tobytes())
    return image


_PALETTE = _palette()
