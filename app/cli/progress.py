"""Progress on standard error, shown only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lotwheel.models.phrases import number

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def cost_bar(title: str) -> Iterator[Callable[[float, float], None] | None]:
    """Show a bar with the best cost so far."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(title), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda cost, _: bar.update(
            task, description=f"best {number(cost, 5)} (Ctrl-C keeps it)"
        )


@contextmanager
def gap_line() -> Iterator[Callable[[float, float], None] | None]:
    """Show one line that follows a long solve's gap."""
    if not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    due, shown = started + _QUIET_SECONDS, 0

    def update(cost: float, bound: float) -> None:
        nonlocal due, shown
        if (now := time.monotonic()) >= due:
            gap = 1 - bound / cost if cost else 0.0
            line = (
                f"{now - started:.0f} s  best {number(cost, 7)}  gap {gap:.1e}  (Ctrl-C keeps it)"
            )
            print(f"\r{line:<{shown}}", end="", file=sys.stderr, flush=True)
            due, shown = now + _REFRESH_SECONDS, len(line)

    try:
        yield update
    finally:
        if shown:
            print(f"\r{'':<{shown + 2}}\r", end="", file=sys.stderr, flush=True)
