"""The shield itself. It needs no Gymnasium and keeps no state."""

import numpy as np
from numpy.typing import ArrayLike

from shields.actions import checked_action, checked_actions
from shields.batch import Decisions, Situations
from shields.certifiers.stops import Certifier, Hit, apro_certifier, find_hit, lp_certifier
from shields.ego.motion import BRAKE
from shields.ego.path import SEGMENT
from shields.errors import one_of, whole
from shields.schemes.batched import choose_all
from shields.schemes.bisection import bisect, bisect_once
from shields.situation import Decision, Situation
from shields.threads import in_parallel

SCHEMES = ("bisection", "bang_bang")
CERTIFIERS: dict[str, Certifier] = {"apro": apro_certifier, "lp": lp_certifier}
MODES = ("projection", "brake", "rescale")

_NO_OFFER = np.zeros(0, SEGMENT)
_THREATS_FOR_A_THREAD = 4096
"""A part of a batch is worth a thread if its table has room for this many threats."""


class Shield:
    """Turns any requested action into a certified one, or into braking.

    Args:
        scheme: "bisection" searches below an unsafe request; "bang_bang" brakes instead.
        iterations: The number of halvings in a bisection.
        certifier: "apro" is the planar form where that is exact and the LP elsewhere; "lp" is the LP alone.
        mode: "projection" lets the scheme replace an unsafe request, and "brake" replaces it by braking.
            "rescale" first maps the range of requests onto the range from braking to the safe bound.
    """

    def __init__(
        self, scheme: str = "bisection", iterations: int = 8, certifier: str = "apro", mode: str = "projection"
    ) -> None:
        self.scheme = one_of("scheme", scheme, SCHEMES)
        self.iterations = whole("iterations", iterations, 1, 64)
        self.certifier = one_of("certifier", certifier, CERTIFIERS)
        self.mode = one_of("mode", mode, MODES)

    def decide(self, situation: Situation, action: ArrayLike) -> Decision:
        """A certified request passes unchanged. Any other gives way to a lower certified action, or to braking."""
        request = _checked(situation, action)
        executed = request.copy()
        if self.mode == "rescale":
            executed[0] = _rescaled(request[0], np.float32(self._bound(situation, request)))
        executed[0], certified, new_path = self._choose(situation, executed, self.mode != "brake")
        if situation.steering is not None and not new_path:
            executed[1] = situation.steering
        return Decision(executed, request, executed.tolist() != request.tolist(), not certified, new_path)

    def decide_all(self, situations: Situations, actions: ArrayLike, threads: int = 1) -> Decisions:
        """`decide` for each situation of a batch."""
        requests = checked_actions(actions, len(situations.egos), 1 + situations.steered)
        executed = requests.copy()
        if self.mode == "rescale":
            executed[:, 0] = _rescaled(requests[:, 0], self._bounds(situations, requests, threads))
        certified, new_path = self._choose_all(situations, executed, self.mode != "brake", threads)
        intervened = executed[:, 0] != requests[:, 0]
        if situations.steered:
            executed[:, 1] = np.where(new_path, executed[:, 1], situations.egos["steering"])
            intervened |= executed[:, 1] != requests[:, 1]
        return Decisions(executed, requests, intervened, ~certified, new_path)

    def bound(self, situation: Situation) -> float:
        """The action that the scheme makes of full throttle, with the steering held. Lower ones may be unsafe."""
        return self._bound(situation, np.array([1.0, situation.steering or 0.0], np.float32))

    def bounds(self, situations: Situations, threads: int = 1) -> np.ndarray:
        """`bound` for each situation of a batch."""
        held = np.repeat(situations.egos["steering"][:, None], 1 + situations.steered, axis=1)
        return self._bounds(situations, held.astype(np.float32), threads)

    def certifies(self, situation: Situation, action: ArrayLike) -> bool:
        """Whether `action`, on the path that it asks for, begins a safe stop."""
        return CERTIFIERS[self.certifier](situation)(*_asked(situation, action))

    def witness(self, situation: Situation, action: ArrayLike) -> Hit | None:
        """An allowed trajectory that hits the ego if it executes `action` and then brakes; None if it is safe."""
        return find_hit(situation, *_asked(situation, action))

    def _bound(self, situation: Situation, request: np.ndarray) -> float:
        return self._choose(situation, np.array([1.0, *request[1:]], np.float32), True)[0]

    def _bounds(self, situations: Situations, requests: np.ndarray, threads: int) -> np.ndarray:
        throttle = requests.copy()
        throttle[:, 0] = 1.0
        self._choose_all(situations, throttle, True, threads)
        return throttle[:, 0]

    def _choose(self, situation: Situation, request: np.ndarray, search: bool) -> tuple[float, bool, bool]:
        """The acceleration, whether it is certified, and whether that is on the new path."""
        if situation.alarm:
            return BRAKE, False, False
        model, asked = situation.model, request.item(0)
        path, offer = situation.paths(request)
        halvings = self.iterations if search and self.scheme == "bisection" else 0
        if self.certifier == "apro" and model.all_planar:
            offer = _NO_OFFER if offer is None else offer
            return bisect_once(*model.plain, situation.table, path, offer, situation.state[:], asked, halvings)
        return bisect(CERTIFIERS[self.certifier](situation), path, offer, asked, halvings)

    def _choose_all(
        self, situations: Situations, actions: np.ndarray, search: bool, threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """`_choose` for a batch. The accelerations go into `actions`."""
        model, certified, new_path = situations.model, *np.zeros((2, len(actions)), bool)
        halvings = self.iterations if search and self.scheme == "bisection" else 0

        def compiled(part: np.ndarray) -> None:
            choose_all(part, model.dynamics, model.reach, situations[2:], halvings, actions, certified, new_path)

        if self.certifier == "apro" and model.all_planar:
            least = 1 + _THREATS_FOR_A_THREAD // max(situations.threats.shape[1], 1)
            in_parallel(compiled, np.arange(len(actions)), threads, least)
        else:
            for i, action in enumerate(actions):
                action[0], certified[i], new_path[i] = self._choose(situations.snapshot(i), action, search)
        return certified, new_path


def _rescaled(request: np.ndarray, bound: np.ndarray | np.float32) -> np.ndarray:
    """Map [-1, 1] onto [-1, bound] in float32. Safety is not monotonic, so the result needs its own certificate."""
    one = np.float32(1)
    return np.where(bound == one, request, np.minimum((request + one) * (bound + one) / np.float32(2) - one, request))


def _checked(situation: Situation, action: ArrayLike) -> np.ndarray:
    return checked_action(action, 1 if situation.steering is None else 2)


def _asked(situation: Situation, action: ArrayLike) -> tuple[np.ndarray, float]:
    request = _checked(situation, action)
    path, offer = situation.paths(request)
    return path if offer is None else offer, request.item(0)
