"""The frame round a drawing: instruments above, and a legend below."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apro_gym.rendering import canvas as ink
from apro_gym.rendering.canvas import Canvas, Color, font, pygame

WIDTH, HEIGHT, TOP, BOTTOM = 704, 480, 52, 26
"""Of a frame and of its two bars, in pixels."""

_OVERSAMPLING = 2


class Gauge(NamedTuple):
    """A bar that is full at `scale`. A signed one starts in the middle."""

    name: str
    value: float
    scale: float
    unit: str
    color: Color
    signed: bool = False


def new_canvas(camera: complex, metres_across: float) -> Canvas:
    surface = pygame.Surface((WIDTH * _OVERSAMPLING, (HEIGHT - TOP - BOTTOM) * _OVERSAMPLING), depth=32)
    surface.fill(ink.GROUND)
    return Canvas(surface, camera, surface.get_width() / metres_across)


def framed(
    canvas: Canvas, title: str, note: str, status: str, gauges: Sequence[Gauge], legend: Sequence[tuple[str, Color]]
) -> np.ndarray:
    """The drawing between its bars, as (height, width, 3) bytes."""
    surface = pygame.Surface((WIDTH, HEIGHT), depth=32)
    surface.fill(ink.PANEL)
    surface.blit(pygame.transform.smoothscale(canvas.surface, (WIDTH, HEIGHT - TOP - BOTTOM)), (0, TOP))
    _text(surface, title, 12, 7, 26, ink.TEXT)
    _text(surface, note, 12, 31, 19, ink.FAINT)
    _text(surface, status, 150, 15, 28, {"collision": ink.UNSAFE, "arrived": ink.SAFE}.get(status, ink.FAINT))
    for top, gauge in zip((10, 30), gauges):
        left, zero = WIDTH - 230, WIDTH - (160 if gauge.signed else 230)
        length = round((70 if gauge.signed else 140) * min(gauge.value / gauge.scale, 1))
        _text(surface, gauge.name, left - 70, top, 19, ink.FAINT)
        surface.fill((52, 60, 80), (left, top, 140, 12))
        surface.fill(gauge.color, (zero + min(length, 0), top, abs(length), 12))
        surface.fill(ink.TEXT, (zero, top - 2, 1, 16))
        _text(surface, f"{gauge.value:{'+' * gauge.signed}.2f} {gauge.unit}", left + 148, top, 19, ink.TEXT)
    left = 12
    for name, swatch in legend:
        pygame.draw.rect(surface, swatch, (left, HEIGHT - BOTTOM + 8, 11, 11), border_radius=2)
        left += 32 + _text(surface, name, left + 16, HEIGHT - BOTTOM + 7, 19, ink.FAINT)
    return np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8).reshape(HEIGHT, WIDTH, 3).copy()


def _text(surface: pygame.Surface, text: str, left: int, top: int, size: int, color: Color) -> int:
    """Returns the width, in pixels."""
    return surface.blit(font(size).render(text, True, color), (left, top)).width
