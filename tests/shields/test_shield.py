"""The shield without Gymnasium."""

import numpy as np
import pytest

from shields import (
    ActionError,
    Adversary,
    HPolyhedron,
    Model,
    SettingError,
    Shield,
    Situation,
    Threat,
    Vehicle,
    lane_car,
    obstacle,
    pedestrian,
    seen_car,
)
from tests import oracles
from tests.threats import random_threats

CAR = Vehicle()
GAP = Model(CAR, {"pedestrian": pedestrian(0.4)}, 0.4, continuous=False)
LOT = Model(
    CAR, {"pedestrian": pedestrian(0.2), "car": lane_car(0.2, "y"), "seen": seen_car(0.2), "wall": obstacle()}, 0.2
)
STRAIGHT = CAR.path((0, 0, 0))
BLOCKS = [oracles.rectangle(20, y, 0, 10, 4) for y in (-4, 4)]
CERTIFIERS = ["apro", "lp"]


def in_gap(x, speed):
    return Situation(GAP, speed, CAR.path((x, 0, 0)), [Threat("pedestrian", block) for block in BLOCKS])


def safe_in_gap(x, speed, action):
    return not any(
        oracles.minkowski(block, oracles.square(0.48 * step)).intersects(oracles.hull(oracles.rectangle(x + end, 0, 0)))
        for step, (_, end) in enumerate(oracles.stop(speed, action, 0.4), 1)
        for block in BLOCKS
    )


def cluttered(rng):
    threats = random_threats(rng, LOT, low=(-4, -6), high=(8, 6), spread=0.6, sizes=(1, 4, 40))
    return Situation(LOT, rng.uniform(0, 2), CAR.path((0, 0, 0), [(0.5, 0.2), (np.inf, -0.1)]), threats)


@pytest.mark.parametrize("certifier", CERTIFIERS)
def test_slower_is_not_always_safer(certifier):
    """At x = 27.8 full throttle is safe, and so min(action, bound) would let 0.35 through."""
    shield, situation = Shield(certifier=certifier), in_gap(27.8, 0.8)
    assert shield.bound(situation) == 1.0
    assert not safe_in_gap(27.8, 0.8, 0.35)
    for request in np.float32([-1, 0, 0.005, 0.35, 0.715, 0.75, 1]):
        decision = shield.decide(situation, [request])
        assert decision.intervened == (0.005 <= request <= 0.715)
        assert decision.action[0] <= request
        assert safe_in_gap(27.8, 0.8, decision.action[0])


@pytest.mark.parametrize("mode", ["projection", "brake", "rescale"])
@pytest.mark.parametrize("scheme", ["bisection", "bang_bang"])
def test_what_is_executed_is_certified_or_is_braking(scheme, mode):
    rng, shield, outcomes = np.random.default_rng(0), Shield(scheme, mode=mode), set()
    for x, speed, request in rng.uniform([8, 0, -1], [30, 2, 1], (300, 3)):
        decision = shield.decide(in_gap(x, speed), np.float32([request]))
        (action,) = decision.action
        assert decision.action.dtype == np.float32
        assert action <= np.float32(request)
        assert action == -1 if decision.fallback else safe_in_gap(x, speed, action)
        if mode != "rescale":
            assert decision.intervened != safe_in_gap(x, speed, np.float32(request))
        if mode == "brake":
            assert decision.fallback == decision.intervened
        outcomes.add(decision.intervened)
    assert outcomes == {False, True}


def test_rescaling_maps_the_range_onto_the_safe_range():
    shield, situation = Shield(mode="rescale"), in_gap(20, 0.8)
    assert shield.bound(situation) == 0
    assert [shield.decide(situation, [each]).action[0] for each in (-1, 0, 1)] == [-1, -0.5, 0]


def test_the_float32_value_is_the_one_that_is_certified():
    """From 0.6 m/s, 0.25 just stops in two steps. The next float32 needs a third, which is unsafe."""
    speed, shield = 0.8 - 0.25 * 0.8, Shield("bang_bang")
    assert not shield.decide(in_gap(20, speed), [0.25]).intervened
    assert shield.decide(in_gap(20, speed), [np.nextafter(np.float32(0.25), np.float32(1))]).intervened
    assert shield.decide(in_gap(20, speed), [0.25 + 1e-8]).action.item() == 0.25


def test_both_certifiers_decide_alike_and_a_witness_explains_each_refusal():
    rng, refused = np.random.default_rng(1), 0
    for _ in range(40):
        situation, request = cluttered(rng), [rng.uniform(-1, 1)]
        fast, slow = (Shield(iterations=3, certifier=each).decide(situation, request) for each in CERTIFIERS)
        assert (fast.action, fast.fallback) == (slow.action, slow.fallback)
        hit = Shield().witness(situation, request)
        assert (hit is not None) == fast.intervened
        if hit is not None:
            refused += 1
            footprint = situation.footprints(situation.path, request[0], swept=not hit.exact)[hit.step - 1]
            assert oracles.hull(footprint).distance(oracles.hull([hit.point])) < 1e-5
            assert (
                min(oracles.hull(each.polygon).distance(oracles.hull(hit.positions[:1])) for each in situation.threats)
                < 1e-6
            )
    assert 10 < refused < 35


def test_an_adversary_without_a_planar_form_goes_to_the_lp():
    free = pedestrian(0.4)
    fence = HPolyhedron.box([-np.inf, 1.5, -1.2, -1.2], [np.inf, np.inf, 1.2, 1.2])
    model = Model(
        CAR, {"free": free, "fenced": Adversary(free.Gx, free.Gu, free.h, fence, free.controls, free.body)}, 0.4, False
    )
    assert model.planar.tolist() == [True, False]
    for name, x, intervenes in (("free", 20, True), ("fenced", 20, False)):
        situation = Situation(model, 2.0, CAR.path((x, 0, 0)), [Threat(name, BLOCKS[1])])
        assert Shield().decide(situation, [1.0]).intervened == intervenes
    assert Shield().decide(Situation(model, 2.0, CAR.path((20, 1, 0)), [Threat("fenced", BLOCKS[1])]), [1.0]).intervened


def test_continuous_time_catches_what_slips_between_two_samples():
    toy = Vehicle(length=0.5, width=0.3, wheelbase=0.3, rear_axle=0.15, max_speed=3.0)
    wire = [Threat("wall", [(0.6, -1), (0.6, 1)])]
    for continuous in (False, True):
        model = Model(toy, {"wall": obstacle()}, 0.4, continuous)
        assert Shield().certifies(Situation(model, 3.0, toy.path((0, 0, 0)), wire), [1.0]) != continuous


@pytest.mark.parametrize("certifier", CERTIFIERS)
def test_a_new_path_is_taken_only_with_a_certificate(certifier):
    shield, wall = Shield(certifier=certifier), [Threat("wall", oracles.rectangle(3, 1.6, 0, 4, 1))]
    for curvature, taken in ((0.24, False), (-0.02, True)):
        offer = CAR.path((0, 0, 0), [(np.inf, curvature)])
        decision = shield.decide(Situation(LOT, 2.0, STRAIGHT, wall, offer=offer), [1.0])
        assert (decision.new_path, decision.action[0], decision.fallback) == (taken, 1, False)
        steered = shield.decide(Situation(LOT, 2.0, STRAIGHT, wall, steering=0.0), [1.0, 4 * curvature])
        assert steered.action.tolist() == pytest.approx([1, 4 * curvature * taken])
        assert steered.intervened != taken
    reverse = CAR.path((0, 0, 0), [(0.1, 0.0), (-5, 0.0)])
    assert not shield.decide(Situation(LOT, 2.0, STRAIGHT, offer=reverse), [1.0]).new_path


@pytest.mark.parametrize("certifier", CERTIFIERS)
@pytest.mark.parametrize("doubt", ["speed", "station", "path", "threat", "too fast", "alarm"])
def test_doubt_means_brake(doubt, certifier):
    situation = Situation(
        LOT,
        {"speed": np.nan, "too fast": 9.0}.get(doubt, 1.0),
        STRAIGHT.copy(),
        [Threat("pedestrian", oracles.rectangle(50, 50, 0))],
        station=np.nan if doubt == "station" else 0.0,
        alarm=doubt == "alarm",
    )
    if doubt == "path":
        situation.path["position"] = np.nan
    if doubt == "threat":
        situation.table["vertices"][0, 1] = situation.table["low"] = situation.table["high"] = complex(np.nan, np.nan)
    decision = Shield(certifier=certifier).decide(situation, [1.0])
    assert (decision.action[0], decision.fallback) == (-1, True)


@pytest.mark.parametrize("action", [[np.nan], [np.inf], [1, 1], 1.0, [[1.0]], "go", None, [[1], 2]])
def test_a_bad_action_is_refused(action):
    with pytest.raises(ActionError, match=r"not finite|shape \(1,\)"):
        Shield().decide(in_gap(0, 0), action)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Shield(scheme="newton"), "unknown scheme 'newton'; choose from 'bisection'"),
        (lambda: Shield(iterations=-1), "iterations"),
        (lambda: Vehicle(braking=0), "braking must be above 0"),
        (lambda: Model(CAR, {"p": pedestrian(0.4)}, 0.2), "made for dt=0.4"),
        (lambda: Model(Vehicle(braking=0.001), {"p": obstacle()}, 0.2), "the limit is 200"),
        (lambda: Situation(GAP, 0, STRAIGHT, [Threat("cyclist", BLOCKS[0])]), "unknown adversary 'cyclist'"),
        (lambda: Situation(GAP, 0, STRAIGHT, [Threat("pedestrian", [(0, np.nan)])]), "finite"),
        (lambda: Situation(GAP, 2, STRAIGHT, station=10, offer=CAR.path((10, 0, 0))), "the offer must leave from"),
        (lambda: Situation(GAP, 2, STRAIGHT, offer=CAR.path((0, 0, 0), [(-9, 0)])), "in its gear"),
        (lambda: Situation(GAP, 2, CAR.path((0, 0, 0), [(9, 0)]), steering=0.0), "one endless arc"),
        (lambda: Situation(GAP, None, STRAIGHT), "must be numbers"),
        (lambda: CAR.path((0, 0, 0), [1, 2]), "length, curvature"),
        (lambda: Situation(GAP, 0, [(0, 0)]), r"Vehicle.path\(\)"),
    ],
)
def test_an_impossible_setting_is_refused(build, message):
    with pytest.raises(SettingError, match=message):
        build()


def test_a_continuous_model_needs_to_know_what_happens_between_samples():
    p = pedestrian(0.2)
    with pytest.raises(SettingError, match="overshoot"):
        Model(CAR, {"mine": Adversary(p.Gx, p.Gu, p.h, p.states, p.controls, p.body)}, 0.2)


def among_posts(car, gear, speed, *posts):
    threats = [Threat("post", [post]) for post in posts]
    path = car.path((0, 0, 0), [(gear * np.inf, 0)])
    return Situation(Model(car, {"post": obstacle()}, 0.2), speed, path, threats, steering=0.0)


@pytest.mark.parametrize("certifier", CERTIFIERS)
def test_steering_follows_the_gear(certifier):
    shield, behind_left = Shield(certifier=certifier), (-3.4, 1.05)
    assert shield.certifies(among_posts(CAR, 1, 2, behind_left, (-2.5, 0)), [1, 0.2])
    verdicts = [shield.certifies(among_posts(CAR, -1, 2, behind_left), [1, steering]) for steering in (1, 0, -1)]
    assert verdicts == [False, True, True]


@pytest.mark.parametrize("certifier", CERTIFIERS)
def test_a_timing_error_widens_the_stop_by_its_top_speed(certifier):
    shield, car = Shield(certifier=certifier), Vehicle(timing_error=0.1)
    # From 1 m/s, this action reaches 1.4 m/s, and the stop ends after 0.74 m.
    assert [shield.certifies(among_posts(car, 1, 1, (2.3 + 0.74 + gap, 0)), [1, 0]) for gap in (0.13, 0.15)] == [0, 1]
    away = shield.decide(among_posts(car, -1, 0, (2.31, 0)), [1, 0]).action[0]
    assert away == pytest.approx(0.25, abs=0.01)  # 0.1 m/s, whose error is the 1 cm that it has


@pytest.mark.parametrize("tilt", [0, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8])
@pytest.mark.parametrize("x", [0, 140])
def test_the_lp_does_not_lose_a_segment_that_is_nearly_level(tilt, x):
    situation = Situation(GAP, 2, CAR.path((x, 0, 0)), [Threat("pedestrian", [(x + 3, 0), (x + 4, tilt)])])
    assert not Shield(certifier="lp").certifies(situation, [1])


def test_the_exact_scheme_suits_the_lp_and_a_timing_error():
    slanted = [Threat("post", [(2.4, 1.8), (4.2, 0), (5, 3)])]
    situation = Situation(Model(CAR, {"post": obstacle()}, 0.2), 1.5, STRAIGHT, slanted)
    assert Shield("exact", certifier="lp").decide(situation, [1]).action[0] == pytest.approx(0.3125, abs=1e-3)
    beside = among_posts(Vehicle(timing_error=0.15), 1, 0, (0, 1.1))
    assert not Shield("exact").decide(beside, [1, 0]).intervened
