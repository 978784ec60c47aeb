"""`APROShield`: the shield round one environment."""

import warnings
from typing import Any, SupportsFloat

import gymnasium as gym

from shields.ego.motion import BRAKE
from shields.errors import NotShieldableError
from shields.shield import Shield
from shields.situation import Situation
from shields.wrappers.layers import find_source


class APROShield(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Executes only certified actions, or brakes. The arguments are those of `Shield`.

    Each step's `info` gains `shield_action` (what was executed), `shield_intervened` (it was not the request)
    and `shield_fallback` (it braked without a new certificate).
    """

    def __init__(
        self, env: gym.Env, scheme: str = "bisection", iterations: int = 8, certifier: str = "apro"
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self, scheme=scheme, iterations=iterations, certifier=certifier
        )
        self.shield = Shield(scheme, iterations, certifier)
        self._source, self._gate = find_source(env)
        self._obeys = hasattr(self._source, "obey")
        gym.Wrapper.__init__(self, env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        situation = self._situation()
        # The guarantee is an induction, and its base case is a start from which braking is safe.
        braking = [BRAKE] if situation.steering is None else [BRAKE, situation.steering]
        if situation.speed != 0 and not self.shield.certifies(situation, braking):
            warnings.warn(
                f"the episode starts at {situation.speed:g} m/s where even braking is not certified, so the "
                "guarantee holds only from the first certified step; start slower or farther from what is hidden",
                stacklevel=2,
            )
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        decision = self.shield.decide(self._situation(), action)
        if self._obeys:
            self._source.obey(decision)
        if self._gate is None:
            result = self.env.step(decision.action)
        else:
            self._gate.certified = [decision.action]
            try:
                result = self.env.step(decision.action.copy())
            finally:
                self._gate.certified = None
        info = result[4]
        info["shield_action"] = decision.action
        info["shield_intervened"] = decision.intervened
        info["shield_fallback"] = decision.fallback
        return result

    def _situation(self) -> Situation:
        situation = self._source.situation()
        if not isinstance(situation, Situation):
            raise NotShieldableError(f"situation() must return a shields.Situation, not {situation!r}")
        if situation.offer is not None and not self._obeys:
            raise NotShieldableError(
                f"{type(self._source).__name__} offers a new path but has no obey(decision) method, "
                "so the shield could not keep it on the certified one"
            )
        return situation
