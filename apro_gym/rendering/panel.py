"""The instruments, the legend and the small map."""

import numpy as np

from apro_gym.lot.layout import HEIGHT, WIDTH
from apro_gym.rendering import canvas as ink
from apro_gym.rendering.canvas import Canvas, Color, font, pygame
from apro_gym.rendering.picture import Picture

TOP, BOTTOM = 52, 26
"""The heights of the two bars, in pixels."""

_LEGEND = (
    ("hidden", (128, 134, 148)),
    ("reach", ink.REACH),
    ("safe stop", ink.SAFE),
    ("unsafe stop, witness", ink.UNSAFE),
    ("seen", ink.PEDESTRIAN),
    ("unseen", ink.GHOST),
    ("path", ink.PATH),
)


def draw_panel(surface: pygame.Surface, picture: Picture) -> None:
    width, height = surface.get_size()
    surface.fill(ink.PANEL, (0, 0, width, TOP))
    surface.fill(ink.PANEL, (0, height - BOTTOM, width, BOTTOM))
    if picture.shielded is not None:
        _text(surface, "Shielded" if picture.shielded else "Bare", 12, 7, 26, ink.TEXT)
    _text(surface, f"{picture.speed:.1f} m/s   {picture.time:.1f} s", 12, 31, 19, ink.FAINT)
    color = ink.UNSAFE if picture.status == "collision" else ink.SAFE if picture.status == "arrived" else ink.FAINT
    _text(surface, picture.status, 150, 15, 28, color)
    overruled = ink.REACH if picture.executed != picture.asked else ink.SAFE
    for top, name, value, bar in (
        (10, "asked", picture.asked, ink.FAINT),
        (30, "executed", picture.executed, overruled),
    ):
        middle, length = width - 160, round(70 * value / picture.scale)
        _text(surface, name, middle - 140, top, 19, ink.FAINT)
        surface.fill((52, 60, 80), (middle - 70, top, 140, 12))
        surface.fill(bar, (middle + min(length, 0), top, abs(length), 12))
        surface.fill(ink.TEXT, (middle, top - 2, 1, 16))
        _text(surface, f"{value:+.2f} m/s²", middle + 78, top, 19, ink.TEXT)
    left = 12
    for name, swatch in _LEGEND:
        pygame.draw.rect(surface, swatch, (left, height - BOTTOM + 8, 11, 11), border_radius=2)
        left += 32 + _text(surface, name, left + 16, height - BOTTOM + 7, 19, ink.FAINT)
    if len(picture.stalls):
        _draw_map(surface.subsurface((width - 132, TOP + 8, 124, 74)), picture)


def _draw_map(surface: pygame.Surface, picture: Picture) -> None:
    surface.fill(ink.PANEL)
    canvas = Canvas(surface, complex(WIDTH, HEIGHT - 5) / 2, surface.get_width() / (WIDTH + 8))
    for x, y in canvas.pixels(picture.parked.mean(axis=1)):
        surface.fill(ink.PARKED_EDGE, (x - 1, y - 2, 2, 4))
    canvas.line(picture.path, ink.FAINT, 1.0)
    canvas.disc(complex(np.mean(picture.goal)), 3.0, ink.SAFE)
    canvas.disc(complex(np.mean(picture.ego)), 3.0, ink.EGO)


def _text(surface: pygame.Surface, text: str, left: int, top: int, size: int, color: Color) -> int:
    """Returns the width, in pixels."""
    return surface.blit(font(size).render(text, True, color), (left, top)).width
