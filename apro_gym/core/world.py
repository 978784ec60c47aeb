"""A world holds any number of independent copies of a scenario as tables. One environment is a world of one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from apro_gym.core.agents import AGENT, NOBODY, TRACE
from apro_gym.core.conduct import kept_to_model
from apro_gym.core.outcomes import OUTCOME
from apro_gym.core.settings import Settings
from shields.batch import STATUS, Situations
from shields.ego.path import SEGMENT
from shields.model import Model
from shields.sets.polygons import Window
from shields.sets.threats import THREAT
from shields.situation import Situation

FIRST_AMBUSHER = 1_000_000
"""Ambushers are named from here on."""


class World(ABC):
    lanes: Sequence[tuple[Window, complex]] = ()
    """Where hidden cars may be, each lane with its axis."""

    replans = False
    """Whether it ever offers a new path."""

    threaded_from = 20
    """The least number of copies that is worth a thread."""

    def __init__(
        self,
        settings: Settings,
        model: Model,
        copies: int,
        *,
        steered: bool,
        observation_size: int,
        agents: int,
        segments: int,
        threats: int,
    ) -> None:
        self.model, self.limits, self.scoring = model, settings.limits, settings.scoring
        self.action_size = 2 if steered else 1
        self.situations = Situations(
            model,
            steered,
            egos=np.zeros(copies, STATUS),
            paths=np.zeros((copies, segments), SEGMENT),
            offers=np.zeros((copies, segments), SEGMENT),
            threats=np.zeros((copies, threats), THREAT),
        )
        self.outcomes = np.zeros(copies, OUTCOME)
        self.observations = np.zeros((copies, observation_size), np.float32)
        self.agents = np.zeros((copies, agents), AGENT)
        self.traces = np.zeros((copies, model.stop_steps + 1, agents), TRACE)
        self.streams = np.zeros((copies, 1), np.uint64)

    @abstractmethod
    def reset(self, index: int, rng: np.random.Generator, options: dict[str, Any] | None) -> None:
        """Start an episode in one copy. A refused option leaves the copy as it was."""

    @abstractmethod
    def step(self, which: np.ndarray, actions: np.ndarray) -> None:
        """Advance the copies `which`. `actions` has a checked row for every copy, and offered paths are taken."""

    @abstractmethod
    def name_obstacle(self, index: int, row: int) -> tuple[str, str]:
        """The kind and the identity of something fixed."""

    def restart(self, which: np.ndarray, rngs: Sequence[np.random.Generator]) -> None:
        """Start random episodes in the copies `which`, each from its own generator."""
        for index in which.tolist():
            self.reset(index, rngs[index], None)

    def name_agent(self, index: int, name: int) -> str:
        return f"ambusher {name - FIRST_AMBUSHER}"

    def situation(self, index: int) -> Situation:
        return self.situations.snapshot(index)

    def decline_offers(self, which: Any) -> None:
        """Keep these copies on the paths that they are on."""
        self.situations.egos["offer_count"][which] = 0

    def describe_hit(self, index: int) -> dict[str, Any]:
        """Who the ego hit on the latest step, and whether they kept to the model."""
        outcome = self.outcomes[index]
        if outcome["hit_obstacle"] >= 0:
            kind, identity = self.name_obstacle(index, int(outcome["hit_obstacle"]))
            return {"hit_kind": kind, "hit_id": identity, "hit_in_model": True}
        agent = self.agents[index, outcome["hit_agent"]]
        return {
            "hit_kind": "car" if agent["car"] else "pedestrian",
            "hit_id": self.name_agent(index, int(agent["name"])),
            "hit_in_model": self.kept_to_model(index, int(outcome["hit_agent"])),
        }

    def kept_to_model(self, index: int, row: int) -> bool:
        """Whether an agent has kept to the model for as long as a stop can last."""
        agent, now, ring = self.agents[index, row], int(self.outcomes["steps"][index]), self.traces.shape[1]
        traces = self.traces[index, np.arange(max(now - ring + 1, 0), now + 1) % ring, row]
        if agent["name"] >= FIRST_AMBUSHER:
            traces = traces[traces["name"] == agent["name"]]  # it was placed with a hidden, allowed past
        return kept_to_model(agent, traces, self.limits, self.model.dt, self.lanes)

    def _clear(self, index: int, rng: np.random.Generator, *tables: np.ndarray) -> None:
        for table in (self.situations.egos, self.outcomes, self.agents, *tables):
            table[index : index + 1].view(np.uint8)[:] = 0
        self.outcomes["hit_agent"][index] = self.outcomes["hit_obstacle"][index] = NOBODY
        self.streams[index] = rng.integers(2**63)
