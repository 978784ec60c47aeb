"""Learning curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from apro_gym.files import replacing

History = Sequence[Mapping[str, Any]]

_PANELS = {
    "return": "Return",
    "arrival_rate": "Share of episodes that arrive",
    "in_model_collisions": "In-model collisions so far",
    "intervention_rate": "Share of steps with an intervention",
}


def plot_curves(groups: Mapping[str, Sequence[History]], path: Path) -> None:
    """A line for each run, and a colour for each group of runs."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, (key, title) in zip(figure.subplots(2, 2).flat, _PANELS.items()):
        for color, (name, histories) in enumerate(groups.items()):
            for index, history in enumerate(histories):
                known = [row for row in history if row[key] == row[key]]  # NaN: no episode ended
                points = [row["steps"] / 1e6 for row in known], [row[key] for row in known]
                axes.plot(*points, color=f"C{color}", linewidth=1.2, alpha=0.8, label=None if index else name)
        axes.set(title=title, xlabel="Million steps")
        axes.set_ylim((-0.02, 1.02) if key.endswith("rate") else (None, None))
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(groups))
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=100)
