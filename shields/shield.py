"""The shield itself. It needs no Gymnasium and keeps no state."""

import numpy as np
from numpy.typing import ArrayLike

from shields.actions import checked_action
from shields.certifiers.stops import Certifier, Hit, apro_certifier, find_hit, lp_certifier
from shields.ego.motion import BRAKE
from shields.ego.path import SEGMENT
from shields.errors import one_of, whole
from shields.schemes.bisection import bisect, bisect_planar
from shields.situation import Decision, Situation

SCHEMES = ("bisection", "bang_bang")
CERTIFIERS: dict[str, Certifier] = {"apro": apro_certifier, "lp": lp_certifier}

_NO_OFFER = np.zeros(0, SEGMENT)


class Shield:
    """Turns any requested action into a certified one, or into braking.

    Args:
        scheme: "bisection" searches below an unsafe request; "bang_bang" brakes instead.
        iterations: The number of halvings in a bisection.
        certifier: "apro" is the planar form where that is exact and the LP elsewhere; "lp" is the LP alone.
    """

    def __init__(self, scheme: str = "bisection", iterations: int = 8, certifier: str = "apro") -> None:
        self.scheme = one_of("scheme", scheme, SCHEMES)
        self.iterations = whole("iterations", iterations, 1, 64)
        self.certifier = one_of("certifier", certifier, CERTIFIERS)

    def decide(self, situation: Situation, action: ArrayLike) -> Decision:
        """A certified request passes unchanged. Any other gives way to a lower certified action, or to braking."""
        request = _checked(situation, action)
        asked = request.item(0)
        acceleration, certified, new_path = self._choose(situation, request)
        executed = request.copy()
        executed[0] = acceleration
        intervened = acceleration != asked
        if situation.steering is not None and not new_path:
            executed[1] = situation.steering
            intervened = intervened or executed.item(1) != request.item(1)
        return Decision(executed, request, intervened, not certified, new_path)

    def certifies(self, situation: Situation, action: ArrayLike) -> bool:
        """Whether `action`, on the path that it asks for, begins a safe stop."""
        return CERTIFIERS[self.certifier](situation)(*_asked(situation, action))

    def witness(self, situation: Situation, action: ArrayLike) -> Hit | None:
        """An allowed trajectory that hits the ego if it executes `action` and then brakes; None if it is safe."""
        return find_hit(situation, *_asked(situation, action))

    def _choose(self, situation: Situation, request: np.ndarray) -> tuple[float, bool, bool]:
        if situation.alarm:
            return BRAKE, False, False
        model, asked = situation.model, request.item(0)
        path, offer = situation.paths(request)
        halvings = self.iterations if self.scheme == "bisection" else 0
        if self.certifier == "apro" and model.all_planar:
            offer = _NO_OFFER if offer is None else offer
            return bisect_planar(
                model.dynamics, model.reach, situation.table, path, offer, situation.state, asked, halvings
            )
        return bisect(CERTIFIERS[self.certifier](situation), path, offer, asked, halvings)


def _checked(situation: Situation, action: ArrayLike) -> np.ndarray:
    return checked_action(action, 1 if situation.steering is None else 2)


def _asked(situation: Situation, action: ArrayLike) -> tuple[np.ndarray, float]:
    request = _checked(situation, action)
    path, offer = situation.paths(request)
    return path if offer is None else offer, request.item(0)
