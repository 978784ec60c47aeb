"""From a picture to pixels. Only a window needs a display."""

import numpy as np

from apro_gym.rendering import canvas as ink
from apro_gym.rendering.canvas import Canvas, pygame
from apro_gym.rendering.panel import BOTTOM, TOP, draw_panel
from apro_gym.rendering.picture import Picture, outlines
from apro_gym.rendering.window import Window

SIZE = (704, 480)
_METRES_ACROSS = 44.0
_OVERSAMPLING = 2


class Renderer:
    def __init__(self, in_window: bool, frames_per_second: float) -> None:
        self._window = Window(frames_per_second) if in_window else None

    def draw(self, picture: Picture) -> np.ndarray | None:
        """Show the picture, or return it as (height, width, 3) bytes."""
        frame = rasterize(picture)
        if self._window is None:
            return frame
        self._window.show(frame)
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()


def rasterize(picture: Picture) -> np.ndarray:
    width, height = SIZE[0], SIZE[1] - TOP - BOTTOM
    large = pygame.Surface((width * _OVERSAMPLING, height * _OVERSAMPLING), depth=32)
    canvas = Canvas(large, picture.camera, large.get_width() / _METRES_ACROSS)
    _draw_ground(canvas, picture)
    _draw_ego(canvas, picture)
    _draw_agents(canvas, picture)
    surface = pygame.Surface(SIZE, depth=32)
    surface.blit(pygame.transform.smoothscale(large, (width, height)), (0, TOP))
    draw_panel(surface, picture)
    return np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8).reshape(SIZE[1], SIZE[0], 3).copy()


def _draw_ground(canvas: Canvas, picture: Picture) -> None:
    canvas.surface.fill(ink.GROUND)
    for stall in canvas.in_view(picture.stalls):
        canvas.line(stall, (190, 188, 180), 0.1)
    if picture.view is not None:
        canvas.tint([picture.view], ink.SHADOW, 135, inverse=True)
    canvas.tint(picture.blocks, ink.SHADOW, 135 if picture.view is None else 70)
    if picture.view is not None:
        # Reach matters only where it comes out of hiding.
        lit = Canvas(pygame.Surface(canvas.surface.get_size(), pygame.SRCALPHA), canvas.center, canvas.scale)
        for polygon in picture.reach:
            lit.fill(polygon, (*ink.REACH, 150))
        mask = Canvas(pygame.Surface(canvas.surface.get_size(), pygame.SRCALPHA), canvas.center, canvas.scale)
        mask.fill(picture.view, (255, 255, 255, 255))
        lit.surface.blit(mask.surface, (0, 0), special_flags=pygame.BLEND_RGBA_MULT)
        canvas.surface.blit(lit.surface, (0, 0))
    else:
        canvas.tint(picture.reach, ink.REACH, 150)
        for block in picture.blocks:
            canvas.fill(block, (135, 140, 149))
    for car in canvas.in_view(picture.parked):
        canvas.car(car, ink.PARKED, ink.PARKED_EDGE)


def _draw_ego(canvas: Canvas, picture: Picture) -> None:
    canvas.line(picture.path, ink.PATH, 0.09)
    canvas.line(picture.goal, ink.GOAL, 0.12, closed=True)
    for footprints, color in ((picture.unsafe_stop, ink.UNSAFE), (picture.safe_stop, ink.SAFE)):
        if footprints:
            canvas.tint(footprints, color, 110)
        for footprint in footprints:
            canvas.line(footprint, color, 0.04, closed=True)
    canvas.car(picture.ego, ink.UNSAFE if picture.status == "collision" else ink.EGO, ink.PANEL)


def _draw_agents(canvas: Canvas, picture: Picture) -> None:
    for agent, box in zip(picture.agents, outlines(picture.agents)):
        if agent["car"] and agent["seen"]:
            canvas.car(box, ink.CAR, ink.PANEL)
        elif agent["car"]:
            canvas.line(box, ink.GHOST, 0.1, closed=True)
        else:
            radius, center = max(agent["half_length"], 0.3), agent["center"]
            canvas.disc(center, radius, ink.PEDESTRIAN if agent["seen"] else ink.GHOST, 0 if agent["seen"] else 0.1)
        color = ink.GHOST if not agent["seen"] else ink.PANEL
        canvas.line(agent["center"] + np.array([0, 0.6 * agent["velocity"]]), color, 0.06)
    if picture.witness is not None:
        canvas.line(picture.witness, ink.UNSAFE, 0.12)
        canvas.disc(picture.witness[0], 0.25, ink.UNSAFE, 0.08)
        canvas.disc(picture.witness[-1], 0.14, ink.UNSAFE)
