"""Tables and progress bars."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from agents.episodes import Summary


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False)
    console.width = console.width if console.is_terminal else 160
    console.print(title, soft_wrap=True)
    console.print(table)


def print_summaries(title: str, summaries: Mapping[str, Summary], *more: Sequence[str]) -> None:
    """A column for each summary, and `more` rows below."""
    lines: dict[str, Callable[[Summary], str]] = {
        "arrived": lambda each: f"{each.arrivals} of {each.episodes}",
        "collisions": lambda each: str(each.collisions),
        "  with those who kept to the model": lambda each: str(each.in_model_collisions),
        "safety rate": lambda each: f"{each.safety_rate:.3f}",
        "mean speed": lambda each: f"{each.mean_speed:.2f} m/s",
        "interventions": lambda each: f"{each.intervention_rate:.0%} of steps",
    }
    rows = [[name, *map(line, summaries.values())] for name, line in lines.items()]
    print_table(title, ["", *summaries], [*rows, *more])


@contextmanager
def progress(description: str, total: float | None, done: float = 0) -> Iterator[Callable[..., None]]:
    """Yields a function that advances a bar on standard error, by 1 or by a given amount."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        task = bars.add_task(description, total=total, completed=int(done))
        yield lambda amount=1: bars.advance(task, amount)
