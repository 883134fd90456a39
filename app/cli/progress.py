"""Progress on standard error, shown only on a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from lotwheel.models.phrases import number


@contextmanager
def _bar(title: str, state: Callable[..., dict[str, Any]]) -> Iterator[Callable[..., None] | None]:
    """Show a bar, and yield the callback that updates it with the `state` of its arguments."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(title), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda *values: bar.update(task, **state(*values))


def _count(done: int, total: int) -> dict[str, Any]:
    return {"completed": done, "total": total, "description": f"{done}/{total}"}


def _best(cost: float, bound: float) -> dict[str, Any]:
    gap = f", gap {1 - bound / cost:.2%}" if 0 < bound <= cost < math.inf else ""
    return {"description": f"best {number(cost, 6)}{gap} (Ctrl-C keeps it)"}


progress_bar = partial(_bar, state=_count)
cost_bar = partial(_bar, state=_best)
