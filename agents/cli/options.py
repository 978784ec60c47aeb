"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Env = Annotated[str | None, Argument(help="lot (the default), gap or corridor.", show_default=False)]
Scene = Annotated[str | None, Option(help="A DLP scene: its prefix, one of its files, or a folder of scenes.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the environment; repeatable.")
]
Record = Annotated[Path | None, Option(metavar="FILE.gif", help="Record an episode.")]
Episodes = Annotated[int, Option(help="How many episodes.")]
Seed = Annotated[int, Option(help="The first episode's seed.")]
