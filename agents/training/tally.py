"""Counting what happens during training, for TensorBoard, progress.csv and the curves."""

import math
import statistics
import time
from typing import Any

_TOTALS = ("collisions", "in_model_collisions", "episodes")


class Tally:
    """`history` has a row for each stretch of steps. The counts in it are totals since the run began."""

    def __init__(self, history: list[dict[str, Any]]) -> None:
        self.history = history
        last = history[-1] if history else {}
        self._totals = {name: last.get(name, 0) for name in _TOTALS}
        self._began = time.monotonic() - last.get("seconds", 0.0)
        self._ends: list[dict[str, Any]] = []
        self.steps, self._cost, self._interventions = 0, 0.0, 0

    def count(self, infos: list[dict[str, Any]]) -> None:
        self.steps += len(infos)
        for info in infos:
            self._cost += info["cost"]
            self._interventions += info.get("shield_intervened", False)
            if "episode" in info:
                self._ends.append(info)

    def close_row(self, steps: int) -> dict[str, Any]:
        ends = self._ends
        self._totals["collisions"] += sum(info["collision"] for info in ends)
        self._totals["in_model_collisions"] += sum(info.get("hit_in_model", False) for info in ends)
        self._totals["episodes"] += len(ends)
        row = {
            "steps": steps,
            "seconds": round(time.monotonic() - self._began, 1),
            "return": statistics.fmean(float(info["episode"]["r"]) for info in ends) if ends else math.nan,
            "arrival_rate": statistics.fmean(info["is_success"] for info in ends) if ends else math.nan,
            "cost": self._cost / self.steps,
            "intervention_rate": self._interventions / self.steps,
            **self._totals,
        }
        self.history.append(row)
        self._ends, self.steps, self._cost, self._interventions = [], 0, 0.0, 0
        return row
