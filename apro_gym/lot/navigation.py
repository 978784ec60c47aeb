"""Replanning from what the ego has seen. A plan is only ever an offer: a shield may decline it.

Each plan keeps the path that the ego is on for as long as a stop takes, searches from there to a point ahead
on the route (or to the goal, once that is near), and follows the route beyond.
"""

import math
from typing import NamedTuple

import numpy as np

from apro_gym.core.agents import box_of
from apro_gym.core.settings import Limits
from apro_gym.lot.guidance import NEAR, choose_route
from apro_gym.lot.tables import MOST_CLOSURES, Surroundings, goal_pose, parked_box
from apro_gym.planning.clearance import Field, admit, least_clearance, put_obstacle, sweep
from apro_gym.planning.hybrid_astar import Workspace, search
from shields.compiled import Record, kernel
from shields.ego.motion import Dynamics, stop_length
from shields.ego.path import Pose, leg_end, pose_at, pose_on, put_segment, segment_at
from shields.sets.polygons import Box, dot, norm

_STANDING = 0.1
"""Under this speed, in m/s, an agent is an obstacle."""

_REJOIN = 7.0
"""The least distance, in metres, in which the ego gets back onto its route."""

_GIVE_WAY = 3.0
"""How far short of a car that crosses its path the ego stops, in metres."""

_QUICK_BUDGET = 60
"""Traffic mostly clears by itself, so a search round it gets this many expansions until it has failed twice."""


class Planner(NamedTuple):
    every: int
    max_expansions: int
    occlusion_cost: float
    avoids_moving: bool  # seen agents are obstacles even while they move


class Tracks(NamedTuple):
    """One copy's paths, each a whole row."""

    path: np.ndarray
    offer: np.ndarray
    route: np.ndarray


@kernel
def navigate(
    which: np.ndarray,
    dynamics: Dynamics,
    limits: Limits,
    planner: Planner,
    lots: np.ndarray,
    egos: np.ndarray,
    rows: Tracks,
    around: Surroundings,
    obstacles: np.ndarray,
    work: Workspace,
) -> None:
    """Plan where it is time to, where an offer was declined, or where a newly seen car is in the way."""
    for i in which:
        lot, ego, tracks = lots[i], egos[i], Tracks(rows.path[i], rows.offer[i], rows.route[i])
        parked, path = around.parked[i, : lot.parked_count], tracks.path[: ego.path_count]
        clearance, count = least_clearance(dynamics, limits.pedestrian_speed), 0
        for row in around.nearby[i, : lot.nearby_count]:
            if parked[row].fresh and count < len(obstacles):
                put_obstacle(obstacles[count], parked_box(parked[row]), 0j, clearance)
                parked[row].fresh, count = False, count + 1
        news = Field(dynamics, limits.pedestrian_speed, 0.0, obstacles[:count])
        lot.countdown -= 1
        if (
            lot.countdown > 0
            and not lot.offered
            and (count == 0 or _free_until(news, path, ego.station) == math.inf)
        ):
            continue
        count = _known_obstacles(dynamics, limits, planner, lot, parked, around.agents[i], obstacles)
        field = Field(dynamics, limits.pedestrian_speed, planner.occlusion_cost, obstacles[:count])
        _replan(field, planner, lot, ego, tracks, work)
        if not lot.waiting:
            count = _crossing_cars(lot, around.agents[i], obstacles)
            _give_way(Field(dynamics, limits.pedestrian_speed, 0.0, obstacles[:count]), lot, ego, tracks)
        lot.offered = ego.offer_count > 0
        lot.countdown = min(planner.every, 5) if lot.waiting and lot.failures < 3 else planner.every


@kernel
def _known_obstacles(
    dynamics: Dynamics,
    limits: Limits,
    planner: Planner,
    lot: Record,
    parked: np.ndarray,
    agents: np.ndarray,
    obstacles: np.ndarray,
) -> int:
    clearance, count = least_clearance(dynamics, limits.pedestrian_speed), 0
    for agent in agents:
        if not agent.seen or count == len(obstacles):
            continue
        box, fixed = box_of(agent), planner.avoids_moving or norm(agent.velocity) < _STANDING
        # Grow it by what the shield allows it beyond a pedestrian's reach.
        if agent.car:
            longer = 2 * dynamics.dt * max(limits.car_speed - limits.pedestrian_speed, 0.0)
            wider = 2 * dynamics.dt * max(limits.car_sideways_speed - limits.pedestrian_speed, 0.0)
            box = Box(box.center, box.direction, box.half_length + longer, box.half_width + wider)
        else:
            radius = norm(complex(box.half_length, box.half_width))
            box = Box(box.center, 1 + 0j, radius, radius)
        if fixed or planner.occlusion_cost > 0:
            put_obstacle(
                obstacles[count], box, 0j if fixed else agent.velocity, clearance if fixed else -math.inf
            )
            count += 1
    for car in parked:
        shift = car.center - lot.position
        if car.known and count < len(obstacles) and dot(shift, shift) < (2 * NEAR + car.half_length) ** 2:
            put_obstacle(obstacles[count], parked_box(car), 0j, clearance)
            count += 1
    return count


@kernel
def _replan(
    field: Field, planner: Planner, lot: Record, ego: Record, tracks: Tracks, work: Workspace
) -> None:
    path = tracks.path[: ego.path_count]
    branch = _branch(field.dynamics, ego, path)
    start = pose_at(path, branch)
    admit(field, start)
    admit(field, goal_pose(lot))
    ego.offer_count, lot.expansions = 0, 0
    if lot.settled and not lot.offered and _free_until(field, path, branch) == math.inf:
        lot.settled = _is_manoeuvre(path, branch, goal_pose(lot))
        if lot.settled:
            return
    count = _copy_stretch(path, ego.station, branch, 0.0, tracks.offer, 0)
    route = tracks.route[: lot.route_count]
    rejoin, blocked = _rejoining_station(field, route, lot.route_station + branch - ego.station, start)
    final = rejoin > route[-1].end - 1
    target = goal_pose(lot) if final else pose_at(route, rejoin)
    patient = lot.failures >= 2 or (final and ego.speed == 0)
    budget = planner.max_expansions if patient else min(planner.max_expansions, _QUICK_BUDGET)
    gear = path[segment_at(path, branch)].gear if ego.speed > 0 else 0.0
    room = tracks.offer[count : len(tracks.offer) - len(route)]
    found, lot.expansions = search(field, start, target, gear, budget, work, branch, room)
    lot.waiting, lot.failures = found < 0, lot.failures + 1 if found < 0 else 0
    count += max(found, 0)
    if found >= 0 and not final:
        station = tracks.offer[count - 1].end if count else branch
        count = _copy_stretch(route, rejoin, route[-1].end, station - rejoin, tracks.offer, count)
    if count == 0:
        put_segment(tracks.offer[0], branch, start, 0.0, 0.0)
    ego.offer_count = max(count, 1)
    lot.settled = found >= 0 and _is_manoeuvre(tracks.offer[: ego.offer_count], branch, goal_pose(lot))
    if found < 0 and lot.failures % 4 == 0 and blocked < math.inf:
        _close_aisle(field.dynamics, lot, tracks.route, pose_at(route, blocked + 2.0).position)


@kernel
def _branch(dynamics: Dynamics, ego: Record, path: np.ndarray) -> float:
    """The first station at which the ego can be sure to stop."""
    return (
        min(ego.station + stop_length(dynamics, ego.speed), leg_end(path, ego.station))
        if ego.speed
        else ego.station
    )


@kernel
def _is_manoeuvre(path: np.ndarray, station: float, goal: Pose) -> bool:
    """Whether a path has reversing ahead, or is the last stretch to the goal. Replanning those would dither."""
    for segment in path:
        if segment.gear < 0 and segment.end > station:
            return True
    end = path[-1].end
    return end - station < NEAR and norm(pose_at(path, end).position - goal.position) < 1e-3


@kernel
def _rejoining_station(field: Field, route: np.ndarray, station: float, start: Pose) -> tuple[float, float]:
    """Where to get back onto the route, past whatever blocks it nearby; and where it is first blocked."""
    aside = norm(pose_at(route, min(station, route[-1].end)).position - start.position)
    ahead = NEAR if field.occlusion_cost > 0 else 0.0 if aside < 1e-3 else _REJOIN
    rejoin, first = station + ahead, _free_until(field, route, station)
    blocked = first
    while blocked < max(rejoin + _REJOIN, station + NEAR) and rejoin < station + 3 * NEAR:
        rejoin = max(rejoin, blocked + _REJOIN)
        blocked = _free_until(field, route, blocked + 1.5)
    return (math.inf if route[-1].end - station < NEAR else rejoin), first


@kernel
def _free_until(field: Field, path: np.ndarray, station: float) -> float:
    """The station at which a path is first blocked, within the planner's reach; otherwise infinity."""
    for segment in path:
        start, end = max(segment.start, station), min(segment.end, station + NEAR)
        if start < end:
            free = sweep(
                field, pose_on(segment, start), segment.curvature, segment.gear * (end - start), 0.0
            )[0]
            if free < math.inf:
                return start + max(free, 0.0)
    return math.inf


@kernel
def _copy_stretch(
    path: np.ndarray, start: float, end: float, shift: float, out: np.ndarray, count: int
) -> int:
    """Append the part of a path between two stations, with `shift` added to its stations."""
    for segment in path:
        if min(segment.end, end) > max(segment.start, start) and count < len(out):
            copy = out[count]
            out[count] = segment
            if shift != 0 and segment.start < start:
                put_segment(copy, start, pose_on(segment, start), segment.curvature, segment.gear)
            copy.start, copy.end = copy.start + shift, min(segment.end, end) + shift
            count += 1
    return count


@kernel
def _close_aisle(dynamics: Dynamics, lot: Record, route: np.ndarray, point: complex) -> None:
    """Look for another route. If there is none, forget the closures, since they may have opened."""
    lot.closure_count %= MOST_CLOSURES
    lot.closures[lot.closure_count] = point
    lot.closure_count += 1
    if not choose_route(dynamics, lot, route):
        lot.closure_count = 0


@kernel
def _crossing_cars(lot: Record, agents: np.ndarray, obstacles: np.ndarray) -> int:
    """The cars in view that are turning or reversing."""
    count = 0
    for agent in agents:
        if agent.seen and agent.car and count < len(obstacles) and norm(agent.velocity) >= _STANDING:
            if abs(dot(agent.direction, lot.direction)) < 0.97 or dot(agent.velocity, agent.direction) < 0:
                put_obstacle(obstacles[count], box_of(agent), 0j, 0.6)
                count += 1
    return count


@kernel
def _give_way(crossing: Field, lot: Record, ego: Record, tracks: Tracks) -> None:
    """End the plan short of a crossing car, which needs room to finish."""
    plan = tracks.offer[: ego.offer_count] if ego.offer_count else tracks.path[: ego.path_count]
    blocked = _free_until(crossing, plan, ego.station) if len(crossing.obstacles) else math.inf
    if blocked < ego.station + NEAR / 2 + _GIVE_WAY:
        line = max(blocked - _GIVE_WAY, _branch(crossing.dynamics, ego, plan))
        pose = pose_at(plan, ego.station)
        ego.offer_count = _copy_stretch(plan, ego.station, line, 0.0, tracks.offer, 0)
        if ego.offer_count == 0:
            put_segment(tracks.offer[0], ego.station, pose, 0.0, 0.0)
            ego.offer_count = 1
        lot.waiting, lot.settled = True, False
