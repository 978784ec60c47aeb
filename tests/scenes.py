"""Writes small scenes in DLP's five-file format."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

RATE = 25


class Track(NamedTuple):
    """An agent of a DLP type, its (length, width), and an (x, y, heading) for each frame at 25 Hz."""

    kind: str
    size: tuple[float, float]
    first_frame: int
    poses: Sequence[Sequence[float]]


def _chain(tokens):
    """Each token with its links."""
    padded = ["", *tokens, ""]
    return [(token, {"prev": padded[k], "next": padded[k + 2]}) for k, token in enumerate(tokens)]


def scene_records(name, parked, tracks, frames):
    """The content of the five files. Tokens read `NAME-frame-3`, `NAME-agent-0`, `NAME-instance-0-3`."""
    owner = {"scene_token": f"{name}-scene"}
    frame_tokens = [f"{name}-frame-{k}" for k in range(frames)]
    parts = {"frames": {}, "agents": {}, "instances": {}, "obstacles": {}}

    def add(part, token, **fields):
        parts[part][token] = {f"{part[:-1]}_token": token, **fields}

    for k, (token, links) in enumerate(_chain(frame_tokens)):
        add("frames", token, **owner, timestamp=k / RATE, **links, instances=[])
    for n, box in enumerate(parked):
        x, y, heading, *size = map(float, box)
        add("obstacles", f"{name}-obstacle-{n}", **owner, type="Car", size=size, coords=[x, y], heading=heading)
    for n, track in enumerate(tracks):
        agent = f"{name}-agent-{n}"
        span = range(track.first_frame, min(track.first_frame + len(track.poses), frames))
        tokens = [f"{name}-instance-{n}-{k}" for k in span]
        ends = {"first_instance": "".join(tokens[:1]), "last_instance": "".join(tokens[-1:])}
        add("agents", agent, **owner, type=track.kind, size=[float(side) for side in track.size], **ends)
        for k, (token, links), (x, y, heading) in zip(span, _chain(tokens), track.poses):
            pose = {"coords": [float(x), float(y)], "heading": float(heading)}
            unread = {"speed": 0.0, "acceleration": [0.0, 0.0], "mode": ""}
            add("instances", token, agent_token=agent, frame_token=frame_tokens[k], **pose, **unread, **links)
            parts["frames"][frame_tokens[k]]["instances"].append(token)
    scene = {
        **owner,
        "filename": name,
        "timestamp": "2021-01-01 09:00:00",
        "first_frame": frame_tokens[0],
        "last_frame": frame_tokens[-1],
        "agents": list(parts["agents"]),
        "obstacles": list(parts["obstacles"]),
    }
    return {"scene": scene, **parts}


def write_records(prefix: Path, records) -> Path:
    """Writes what `scene_records` gave, and returns the prefix."""
    prefix.parent.mkdir(parents=True, exist_ok=True)
    for part, content in records.items():
        Path(f"{prefix}_{part}.json").write_text(json.dumps(content))
    return prefix


def write_scene(prefix: Path, parked, tracks: Sequence[Track], frames: int) -> Path:
    """Writes parked (x, y, heading, length, width) boxes and tracks, cut at `frames`. Returns the prefix."""
    return write_records(prefix, scene_records(prefix.name, parked, tracks, frames))
