"""`apro-bridge calibrate`."""

import math
from pathlib import Path
from typing import Any

from apro_gym.files import check_out_file, free_name
from apro_gym.terminal import print_table
from hardware_bridge.calibration.motion import stops_of, track_of
from hardware_bridge.calibration.self_hits import describe, find_self_hits
from hardware_bridge.calibration.survey import Survey, survey
from hardware_bridge.config import Config
from hardware_bridge.recordings.bags import Bag
from hardware_bridge.recordings.messages import Recording
from shields.errors import SettingError

Findings = tuple[dict[str, Any], list[tuple[str, str]]]
"""Settings, and the lines that explain them."""


def calibrate(recording: Recording, config: Config, out: Path | None, force: bool) -> None:
    """What the recording cannot show stays as it is in `config`."""
    out = out or free_name("car", ".yaml")
    check_out_file(out, force)
    (settings, lines), (more, others) = _sensor(survey(recording), config), _motion(recording, config)
    if isinstance(recording, Bag):
        topics = {"scan_topic": recording.topics.scan, "odometry_topic": recording.topics.odometry}
        settings |= {name: topic for name, topic in topics.items() if topic}
    print_table(f"Calibration from {recording.path}", ["", ""], lines + others, numbers=False)
    try:
        calibrated = Config.from_keywords({**config.keywords(), **settings, **more})
    except SettingError as error:
        raise SettingError(f"what was measured is no usable config, so none is written: {error}") from None
    calibrated.save(out)
    print(f"Wrote {out}. Measure the body, the laser's place and the steering limits yourself, and put them in.")


def _sensor(found: Survey, config: Config) -> Findings:
    settings: dict[str, Any] = {"self_hits": find_self_hits(found, config.car) or config.car.self_hits}
    lines = [("self_hits", describe(settings["self_hits"]) or "none")]
    if found.period > 0:
        settings["scan_timeout"] = min(round(3 * found.period, 3), 0.9)
        lines.append(("scan_timeout", f"{settings['scan_timeout']} s, for a scan every {found.period:.3f} s"))
        if abs(found.age) < 1:
            # A scan that is recorded within a sweep of its stamp was stamped at its end, not at its first beam.
            latency = found.age if found.age > 0.75 * found.period else max(found.age, 0) + found.period
            source = "from first beam to recording, for 99 % of the scans"
        else:
            latency, source = config.car.sensor_latency, "not measured, since the stamps are on another clock"
        settings["sensor_latency"] = round(max(latency, found.period), 3)
        lines.append(("sensor_latency", f"{settings['sensor_latency']} s; {source}"))
    return settings, lines


def _motion(recording: Recording, config: Config) -> Findings:
    track, settings, lines = track_of(recording, config.car), dict[str, Any](), []
    if (ratio := track.lidar_over_odometry()) is None:
        lines.append(("odometry_sign", "not found: it takes half a metre of driving that lidar and odometry both show"))
    else:
        settings["odometry_sign"] = int(math.copysign(1, ratio))
        settings["speed_error"] = max(config.car.speed_error, math.ceil(100 * (abs(ratio) - 1)) / 100)
        lines.append(("odometry_sign", f"{settings['odometry_sign']:+d}"))
        lines.append(("speed_error", f"{settings['speed_error']}; the lidar moved {abs(ratio):.2f} times as far"))
    if not (stops := stops_of(track)):
        lines.append(("braking", "not found: it takes a recorded command of zero from 0.5 m/s or more, until rest"))
        return settings, lines
    worst = min(stops, key=lambda stop: stop.braking)
    settings["braking"] = min(math.floor(100 * worst.braking) / 100, 15.0)
    if not worst.seen:  # wheels that lock would make any stop look short
        settings["braking"] = min(settings["braking"], config.car.braking)
    settings["actuation_latency"] = round(max(stop.delay for stop in stops), 3)
    stop = f"{worst.distance:.2f} m and {worst.seconds:.2f} s from {worst.speed:.2f} m/s"
    which = f"the worst of {len(stops)} stops" if len(stops) > 1 else "a single stop, so record more"
    which += "" if worst.seen else "; the lidar did not confirm it, so braking is not raised"
    lines.append(("braking", f"{settings['braking']} m/s^2; {stop} ({which})"))
    lines.append(("actuation_latency", f"{settings['actuation_latency']} s, until the speed had fallen by 5 %"))
    return settings, lines
