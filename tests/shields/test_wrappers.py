import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from shields import (
    ActionError,
    APROShield,
    Model,
    NotShieldableError,
    Situation,
    Threat,
    VectorAPROShield,
    Vehicle,
    obstacle,
)
from tests.driving import THROTTLE, episode, gap


class Doubling(gym.Wrapper):
    def step(self, action):
        action += 0.5
        return self.env.step(action)


class Repeating(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class Spy(gym.Wrapper):
    def step(self, action):
        self.last = action
        return self.env.step(action)


class Forwarding(gym.Wrapper):
    def situation(self):
        return self.unwrapped.situation()


class Runway(gym.Env):
    """Somebody else's environment, with a wall at x = 10."""

    action_space = gym.spaces.Box(-1, 1, (1,), np.float32)
    observation_space = gym.spaces.Box(0, 100, (1,), np.float32)
    model = Model(Vehicle(), {"wall": obstacle()}, dt=0.1)

    def reset(self, *, seed=None, options=None):
        self.x = self.speed = 0.0
        return np.float32([0]), {}

    def step(self, action):
        speed = min(max(self.speed + 0.2 * float(action[0]), 0), 2)
        self.x, self.speed = self.x + (self.speed + speed) * 0.05, speed
        return np.float32([self.x]), 0.0, False, False, {"x": self.x}

    def situation(self):
        return Situation(self.model, self.speed, Vehicle().path((self.x, 0, 0)), [Threat("wall", [(10, -5), (10, 5)])])


def test_any_environment_with_a_situation_can_be_shielded():
    assert 7.69 < episode(APROShield(wrappers.TimeLimit(Runway(), 100)))[-1]["x"] < 7.7


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
        lambda env: wrappers.TimeLimit(wrappers.ClipAction(env), 9),
        lambda env: wrappers.StickyAction(env, 0.5),
        lambda env: Forwarding(wrappers.TransformAction(env, lambda _: THROTTLE, env.action_space)),
        lambda env: wrappers.MaxAndSkipObservation(env),
    ],
)
def test_an_action_transform_underneath_is_refused(wrap):
    with pytest.raises(NotShieldableError, match="changes actions after they are certified; put APROShield"):
        APROShield(wrap(gap()))


@pytest.mark.parametrize(("wrapper", "steps"), [(Doubling, 0), (Repeating, 1)])
def test_an_unknown_wrapper_is_stopped_before_an_uncertified_action_is_executed(wrapper, steps):
    env = APROShield(wrapper(gap()))
    env.reset()
    with pytest.raises(NotShieldableError, match=wrapper.__name__):
        env.step([0.0])
    assert env.unwrapped.world.outcomes["steps"][0] == steps


def test_harmless_wrappers_and_transforms_on_top_are_fine():
    spy = Spy(wrappers.RecordEpisodeStatistics(gap()))
    env = wrappers.RescaleAction(APROShield(spy), np.float32(0), np.float32(1))
    infos = episode(env)
    assert len(infos) == 78
    assert spy.last == infos[-1]["shield_action"]


def test_what_cannot_be_shielded_says_why():
    with pytest.raises(NotShieldableError, match=r"PendulumEnv cannot be shielded.*situation\(\)"):
        APROShield(gym.make("Pendulum-v1"))
    with pytest.raises(NotShieldableError, match="use VectorAPROShield"):
        APROShield(gym.make_vec("APRO/NarrowGap-v0", 2))
    with pytest.raises(NotShieldableError, match="use APROShield"):
        VectorAPROShield(gap())
    with pytest.raises(NotShieldableError, match="not a native batch"):
        VectorAPROShield(gym.make_vec("APRO/NarrowGap-v0", 2, "sync"))
    with pytest.raises(NotShieldableError, match="ClipAction may change actions"):
        VectorAPROShield(wrappers.vector.ClipAction(gym.make_vec("APRO/NarrowGap-v0", 2)))

    class Offering(Runway):
        def situation(self):
            return Situation(self.model, 0, Vehicle().path((0, 0, 0)), offer=Vehicle().path((0, 0, 0)))

    with pytest.raises(NotShieldableError, match="obey"):
        APROShield(Offering()).reset()


def test_a_refused_action_costs_no_step():
    env = APROShield(gap())
    with pytest.raises(gym.error.ResetNeeded):
        env.step(THROTTLE)
    env.reset()
    with pytest.raises(ActionError):
        env.step([np.nan])
    assert env.step(THROTTLE)[4]["time"] == 0.4


def test_a_start_from_which_braking_is_unsafe_is_warned_of():
    with pytest.warns(UserWarning, match="even braking is not certified"):
        APROShield(gap()).reset(options={"start": 20.0, "speed": 2.0})


def test_the_penalty_and_the_observed_bound():
    plain, env = APROShield(gap()), APROShield(gap(), penalty=0.5, observe_bound=True)
    plain.reset()
    observation, _ = env.reset()
    for _ in range(40):
        bound = observation[-1]
        expected, (observation, reward, _, _, info) = plain.step(THROTTLE), env.step(THROTTLE)
        assert observation in env.observation_space
        assert (observation[:-1] == expected[0]).all()
        assert bound == info["shield_action"][0]
        assert reward == expected[1] - 0.5 * info["shield_intervened"]
    assert info["shield_intervened"]
