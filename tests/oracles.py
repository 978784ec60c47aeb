"""Slow, independent answers from shapely. Nothing here uses the project's geometry."""

import numpy as np
import shapely
from shapely import MultiPoint, Point, Polygon, unary_union


def rectangle(x, y, heading, length=4.6, width=1.85):
    local = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    points = complex(x, y) + np.exp(1j * heading) * (local.real * length / 2 + 1j * local.imag * width / 2)
    return np.column_stack([points.real, points.imag])


def box_of(row):
    """A row of the agents' or the parked cars' table, as vertices."""
    center, heading = row["center"], np.angle(row["direction"])
    return rectangle(center.real, center.imag, heading, 2 * row["half_length"], 2 * row["half_width"])


def hull(points):
    return MultiPoint(np.asarray(points)).convex_hull


def minkowski(first, second):
    return hull((np.asarray(first)[:, None] + np.asarray(second)[None]).reshape(-1, 2))


def visible_region(sensor, occluders, sensor_range=15.0):
    """The 32-gon of the range, minus each occluder and all behind it."""
    sensor, angles = np.asarray(sensor, float), np.arange(32) * np.pi / 16
    shadows = []
    for corners in map(np.asarray, occluders):
        if hull(corners).intersects(Point(sensor)):
            return Polygon()
        rays = corners - sensor
        shadows.append(hull(np.vstack([corners, sensor + 1e5 * rays / np.linalg.norm(rays, axis=1)[:, None]])))
    return Polygon(sensor + sensor_range * np.column_stack([np.cos(angles), np.sin(angles)])) - unary_union(shadows)


def hidden_centers(visible, lane, body):
    """The lane minus (visible region + reflected body), by sweeping the body along the region's boundary."""
    swept = [visible]
    for part in shapely.get_parts(visible):
        for ring in (part.exterior, *part.interiors):
            points = np.array(ring.coords)
            swept += [minkowski(points[k : k + 2], -np.asarray(body)) for k in range(len(points) - 1)]
    return Polygon(lane) - unary_union(swept)


def union(polygons):
    return shapely.union_all([each for each in map(hull, polygons) if each.area > 0], grid_size=1e-9)


def stop(speed, action, dt, max_speed=2.0, limit=2.0):
    """(start, end) distances of each step of the stop that begins with `action`, on a straight path."""
    steps, distance, acceleration = [], 0.0, limit * float(action)
    while True:
        after = min(max(speed + acceleration * dt, 0.0), max_speed)
        after = 0.0 if after < 1e-9 else after
        if speed == after == 0:
            return steps
        steps.append((distance, distance + (speed + after) * dt / 2))
        distance, speed, acceleration = steps[-1][1], after, -limit


def square(half):
    return rectangle(0, 0, 0, 2 * half, 2 * half)
