"""The driven speed against the limit."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

_MOST_POINTS = 4000


class SpeedPlot:
    """For a long recording, each point is the highest speed and the lowest limit of several scans."""

    def __init__(self, scans: int) -> None:
        self._stride, self._count = scans // _MOST_POINTS + 1, 0
        self._rows: list[tuple[float, float, float]] = []

    def add(self, time: float, speed: float, limit: float) -> None:
        if self._count % self._stride:
            time, fastest, lowest = self._rows.pop()
            speed, limit = speed if math.isnan(fastest) or speed > fastest else fastest, min(lowest, limit)
        self._rows.append((time, speed, limit))
        self._count += 1

    def save(self, path: Path, title: str) -> None:
        times, speeds, limits = np.array(self._rows).T
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        axes = figure.subplots()
        axes.plot(times, limits, color="C2", label="certified limit")
        if not np.isnan(speeds).all():
            axes.plot(times, speeds, color="C0", label="driven speed")
            axes.fill_between(times, limits, speeds, (speeds > limits).tolist(), color="C3", alpha=0.3, label="over it")
        axes.set(xlabel="Seconds", ylabel="m/s", ylim=(-0.15, 1.05 * np.nanmax([*speeds, *limits, 1.0])))
        axes.set_title(title, parse_math=False)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside lower center", ncols=3)
        figure.savefig(path, dpi=100)
