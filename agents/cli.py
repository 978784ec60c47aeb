"""The `apro` command. Each command imports what it needs, so that --help answers at once."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from shields.errors import AproError, SettingError

_STYLE: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None, "pretty_exceptions_enable": False}
app = typer.Typer(help="Shielded driving under occlusion.", add_completion=False, **_STYLE)
bench = typer.Typer(help="Measure the figures that the docs give.", **_STYLE)
dlp = typer.Typer(help="Look into Dragon Lake Parking recordings.", **_STYLE)
app.add_typer(bench, name="bench")
app.add_typer(dlp, name="dlp")

Env = Annotated[str | None, Argument(help="lot (the default) or gap.", show_default=False)]
Scene = Annotated[str | None, Option(help="A DLP scene: its prefix, one of its files, or a folder of scenes.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the environment; repeatable.")
]
Record = Annotated[Path | None, Option(metavar="FILE.gif", help="Record an episode.")]
Episodes = Annotated[int, Option(help="How many episodes.")]
Seed = Annotated[int, Option(help="The first episode's seed.")]


@app.command()
def demo(
    env: Env = None,
    scene: Scene = None,
    sets: Sets = None,
    policy: Annotated[
        str | None, Option(help="A run, an exported policy, or 'shipped'. Default: full throttle.")
    ] = None,
    scheme: Annotated[str | None, Option(help="bisection or bang_bang.")] = None,
    certifier: Annotated[str | None, Option(help="apro or lp.")] = None,
    episodes: Episodes = 20,
    seed: Seed = 0,
    record: Record = None,
    show: Annotated[
        bool | None, Option(help="Open a window. With neither this nor --record: a window, or else a GIF.")
    ] = None,
) -> None:
    """Drive one policy bare and shielded, print a table, and show or record both."""
    settings = _pairs(sets, scene=scene)
    from agents.demo import demo

    demo(env, settings, _given(scheme=scheme, certifier=certifier), policy, episodes, seed, record, show)


@app.command()
def train(
    env: Env = None,
    algorithm: Annotated[str | None, Option("--algorithm", "--algo", help="ppo (the default) or sac.")] = None,
    control: Annotated[str | None, Option(help="In the lot: steer (the default) or speed.")] = None,
    scene: Scene = None,
    sets: Sets = None,
    shield: Annotated[bool | None, Option(help="Train under the shield (the default).")] = None,
    mode: Annotated[str | None, Option(help="projection (the default), brake or rescale.")] = None,
    penalty: Annotated[float | None, Option(help="Taken from the reward at each intervention.")] = None,
    observe_bound: Annotated[bool | None, Option(help="Put the safe bound into the observation.")] = None,
    steps: Annotated[int | None, Option(help="Of all environments together.")] = None,
    envs: Annotated[int | None, Option(help="How many environments.")] = None,
    seed: Annotated[int | None, Option(help="Default: 0.")] = None,
    config: Annotated[Path | None, Option(metavar="FILE.toml", help="The flags override this file.")] = None,
    out: Annotated[Path | None, Option(help="A new folder. Default: the next free one under runs/.")] = None,
    resume: Annotated[Path | None, Option(metavar="RUN", help="Continue a run from its latest checkpoint.")] = None,
    threads: Annotated[int | None, Option(help="For the environments. Default: one for each core.")] = None,
) -> None:
    """Train an agent with stable-baselines3."""
    flags = _given(env=env, algorithm=algorithm, shielded=shield, envs=envs, seed=seed)
    sections = {
        "settings": _pairs(sets, scene=scene, control=control),
        "shield": _given(mode=mode, penalty=penalty, observe_bound=observe_bound),
    }
    if resume is not None and (flags or config or out or any(sections.values())):
        raise SettingError("a resumed run keeps its config; with --resume, give only --steps and --threads")
    from agents.training.config import resolve

    resolved = None if resume else resolve(config, {**flags, **sections, **_given(steps=steps)})
    from agents.training import train as training

    if resume is not None:
        training.resume(resume, steps, threads)
    elif resolved is not None:
        training.train(resolved, out, threads)


@app.command("eval")
def evaluate(
    run: Annotated[str, Argument(help="A run, an exported policy, or 'shipped'.")],
    scene: Scene = None,
    sets: Sets = None,
    shield: Annotated[bool | None, Option(help="Default: both ways.")] = None,
    episodes: Episodes = 200,
    seed: Seed = 0,
    record: Record = None,
) -> None:
    """Run a trained policy on episodes that it has not met."""
    settings = _pairs(sets, scene=scene)
    from agents.demo import evaluate

    evaluate(run, settings, shield, episodes, seed, record)


@app.command()
def export(
    run: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[Path | None, Option(metavar="FILE.npz", help="Default: policy.npz in the run's folder.")] = None,
    force: Annotated[bool, Option("--force", help="Replace --out if it exists.")] = False,
) -> None:
    """Write a run's policy to a file that needs numpy alone."""
    from agents.training.export import export

    export(run, out, force)


@bench.command()
def speed(
    rounds: Annotated[int, Option(min=1, help="Everything is timed in turn, this many times.")] = 7,
    seconds: Annotated[float, Option(min=0.01, help="For each thing in each round.")] = 0.7,
    cold: Annotated[bool, Option("--cold", help="Also time a first run with an empty cache.")] = False,
) -> None:
    """Steps a second beside the LP and highway-env; memory, scaling and start-up."""
    from agents.benchmarks.speed import report

    report(rounds, seconds, cold)


@bench.command()
def safety(
    episodes: Annotated[int, Option(min=1, help="For each of the eight cases, bare and shielded.")] = 1250,
    scene: Scene = None,
    sets: Sets = None,
    seed: Seed = 0,
) -> None:
    """Collisions and speed over both controls, both kinds of traffic and two policies. Fails if the guarantee does."""
    settings = _pairs(sets, scene=scene)
    from agents.benchmarks.safety import report

    if not report(episodes, seed, settings):
        raise typer.Exit(1)


@bench.command()
def planning(episodes: Annotated[int, Option(min=1)] = 500, scene: Scene = None) -> None:
    """The time that plans take, what the occlusion cost buys, and which stalls can be entered."""
    from agents.benchmarks.planning import report

    report(episodes, scene)


@bench.command()
def training(
    out: Annotated[Path, Option(help="Runs that are there already are continued.")] = Path("runs/bench"),
    seeds: Annotated[int, Option(min=1)] = 3,
    steps: Annotated[int | None, Option(help="Default: that of `apro train`.")] = None,
    episodes: Annotated[int, Option(min=1, help="Unseen, for each run.")] = 500,
) -> None:
    """PPO with steering: each shield mode, no shield, and the planner."""
    from agents.benchmarks.training import report

    report(out, seeds, steps, episodes)


@dlp.command()
def info(
    scene: Annotated[str, Argument(help="A prefix, one of a scene's files, or a folder of scenes.")],
    cover: Annotated[float, Option(help="The share of the traffic that the suggested bounds cover.")] = 0.95,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """What a scene holds, and how much of its traffic leaves the model's bounds."""
    from agents.dlp_report import report

    report(scene, cover, as_json)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _pairs(texts: list[str] | None, **more: Any) -> dict[str, Any]:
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
    return {**pairs, **_given(**more)}


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"apro: warning: {message}\n"
    try:
        app()
    except (AproError, OSError) as error:
        print(f"apro: error: {error}", file=sys.stderr)
        sys.exit(1)


if __name__ == "__main__":
    main()
