import numpy as np
import pytest
from shapely import Polygon

from shields import Vehicle
from shields.ego.motion import State, body_at, drive, footprint, stop_length
from shields.ego.path import pose_at
from shields.sets.polygons import as_coordinates, corners
from tests import oracles

CAR = Vehicle()
DYNAMICS = CAR.dynamics(0.2)


def test_arcs_follow_the_bicycle_model():
    arcs = [(3.0, 0.2), (2.0, 0.0), (-4.0, -0.1)]
    axle, heading = complex(1, 2) - 1.4 * np.exp(0.5j), 0.5
    for length, curvature in arcs:
        for _ in range(2000):
            axle += np.exp(1j * (heading + curvature * length / 4000)) * length / 2000
            heading += curvature * length / 2000
    assert pose_at(CAR.path((1, 2, 0.5), arcs), 9.0) == pytest.approx((axle, np.exp(1j * heading)), abs=1e-6)


@pytest.mark.parametrize("dt", [0.2, 1.0])
def test_a_footprint_holds_the_body_at_every_instant_of_its_step(dt):
    rng, dynamics = np.random.default_rng(0), CAR.dynamics(dt)
    for _ in range(100):
        gear = rng.choice([-1, 1])
        arcs = [(gear * rng.uniform(0.02, 2 * dt), rng.choice([-0.24, 0, 0.24])) for _ in range(3)]
        path = CAR.path((0, 0, rng.uniform(-3, 3)), [*arcs, (gear * np.inf, 0.24)])
        move = drive(dynamics, path, State(rng.uniform(0, 1), rng.uniform(0.1, 2)), rng.uniform(-1, 1))
        swept = Polygon(as_coordinates(corners(footprint(dynamics, path, move)))).buffer(1e-9)
        for station in np.linspace(move.before.station, move.after.station, 25):
            assert swept.contains(Polygon(as_coordinates(corners(body_at(dynamics, pose_at(path, station))))))


@pytest.mark.parametrize("seed", range(10))
def test_gears_change_only_at_rest_and_within_the_limits(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(0.05, 6, 4) * [1, -1, 1, -1]
    path, cusps = CAR.path((0, 0, 0), [(each, 0.1) for each in lengths]), np.cumsum(np.abs(lengths))
    state, rests = State(0.0, 0.0), []
    for _ in range(300):
        move = drive(DYNAMICS, path, state, rng.choice([1.0, 1.0, rng.uniform(-1, 1)]))
        assert move.possible
        assert abs(move.after.speed - state.speed) <= 0.4 + 1e-8
        assert move.after.station - state.station == pytest.approx((state.speed + move.after.speed) * 0.1, abs=1e-7)
        state = move.after
        rests += [state.station] if state.speed == 0 else []
    assert all(np.abs(np.array(rests) - cusp).min() < 1e-7 for cusp in cusps)


def test_a_path_too_short_to_stop_on_cannot_be_driven():
    assert not drive(DYNAMICS, CAR.path((0, 0, 0), [(0.3, 0.0)]), State(0.0, 2.0), -1.0).possible


@pytest.mark.parametrize("speed", [0.0, 0.3, 0.8, 1.7, 2.0])
def test_the_stop_length_is_that_of_the_longest_stop(speed):
    assert stop_length(DYNAMICS, speed) == pytest.approx(oracles.stop(speed, 1.0, 0.2)[-1][1])
