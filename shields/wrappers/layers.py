"""Making sure that the action which was certified is the action which is executed."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import wrappers

from shields.errors import NotShieldableError, SettingError

_FIX = "put APROShield directly round the environment, and that wrapper round APROShield"
_CHANGE_ACTIONS = (gym.ActionWrapper, wrappers.MaxAndSkipObservation)
_KNOWN_STEPS = {
    kind.step
    for kind in (
        gym.Wrapper,
        gym.ObservationWrapper,
        gym.RewardWrapper,
        wrappers.OrderEnforcing,
        wrappers.PassiveEnvChecker,
        wrappers.TimeLimit,
        wrappers.RecordEpisodeStatistics,
    )
}


class Gate(gym.Wrapper):
    """Lies under wrappers that we cannot read. During a shielded step it lets the certified action through, once."""

    def __init__(self, env: gym.Env, suspects: list[str]) -> None:
        super().__init__(env)
        self._suspects = suspects
        self._certified: list[np.ndarray] | None = None

    @property
    def spec(self) -> Any:  # type: ignore[override]
        return self.env.spec

    def run(self, top: gym.Env, certified: np.ndarray) -> Any:
        """Step the wrappers above this gate."""
        self._certified = [certified]
        try:
            return top.step(certified.copy())
        finally:
            self._certified = None

    def step(self, action: Any) -> Any:
        if self._certified is not None and not (self._certified and np.array_equal(action, self._certified.pop())):
            raise NotShieldableError(f"{' or '.join(self._suspects)} changed or repeated the certified action; {_FIX}")
        return self.env.step(action)


def find_source(env: gym.Env) -> tuple[Any, Any, Gate | None]:
    """The outermost layer with a `situation()`, that with an `obey()` if any, and a gate if one is needed.

    Every layer above the innermost `situation()` must leave actions alone.
    """
    if isinstance(env, gym.vector.VectorEnv):
        raise NotShieldableError("APROShield takes one environment; use VectorAPROShield for a batch")
    if not isinstance(env, gym.Env):
        raise NotShieldableError(f"APROShield needs a Gymnasium environment, such as gym.make() gives, not {env!r}")
    stack: list[Any] = [env]
    while isinstance(stack[-1], gym.Wrapper):
        stack.append(stack[-1].env)
    sources = [depth for depth, layer in enumerate(stack) if callable(getattr(layer, "situation", None))]
    if not sources:
        raise NotShieldableError(
            f"{type(stack[-1]).__name__} cannot be shielded, because it has no situation() method; "
            "give it one that returns a shields.Situation (see docs/shield.md)"
        )
    layers, floor = stack[: sources[-1]], stack[sources[-1]]
    for layer in layers:
        if isinstance(layer, _CHANGE_ACTIONS) or layer.action_space != floor.action_space:
            raise NotShieldableError(f"{type(layer).__name__} changes actions after they are certified; {_FIX}")
    _check_actions(floor.action_space)
    suspects = [type(layer).__name__ for layer in layers if type(layer).step not in _KNOWN_STEPS]
    gate = Gate(floor, suspects) if suspects else None
    if gate is not None:
        layers[-1].env = gate
    return stack[sources[0]], next((layer for layer in stack[sources[0] :] if hasattr(layer, "obey")), None), gate


def _check_actions(space: gym.Space) -> None:
    if not any(space == gym.spaces.Box(-1.0, 1.0, (size,), np.float32) for size in (1, 2)):
        raise NotShieldableError(
            f"the shield needs float32 actions in [-1, 1] of shape (1,) or (2,), but the action space is {space}"
        )


def space_with_bound(space: gym.Space) -> gym.spaces.Box:
    """A flat observation space, with one more entry for the safe bound."""
    if not isinstance(space, gym.spaces.Box) or len(space.shape) != 1 or space.dtype.kind != "f":
        raise SettingError(f"observe_bound needs a flat Box of floats, not {space}; flatten the observations first")
    low, high = (np.append(ends, end).astype(space.dtype) for ends, end in ((space.low, -1), (space.high, 1)))
    return gym.spaces.Box(low, high, dtype=space.dtype.type)
