"""Options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from shields.errors import SettingError

STYLE: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None, "pretty_exceptions_enable": False}

Env = Annotated[str | None, Argument(help="lot (the default), gap or corridor.", show_default=False)]
Scene = Annotated[str | None, Option(help="A DLP scene: its prefix, one of its files, or a folder of scenes.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the environment; repeatable.")
]
Record = Annotated[Path | None, Option(metavar="FILE.gif", help="Record an episode.")]
Episodes = Annotated[int, Option(help="How many episodes.")]
Seed = Annotated[int, Option(help="The first episode's seed.")]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def pairs(texts: list[str] | None, **more: Any) -> dict[str, Any]:
    """KEY=VALUE, where the value is JSON or else text."""
    pairs = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise SettingError(f"--set takes KEY=VALUE, such as --set max_speed=1.5, not {text!r}")
        try:
            pairs[key.strip()] = json.loads(value)
        except ValueError:
            pairs[key.strip()] = value.strip()
    return {**pairs, **given(**more)}
