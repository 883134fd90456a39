"""How a schedule differs from the one before it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from lotwheel.instances.working_time import moment_after
from lotwheel.models.dated.problem import DatedProblem, Run

# A run that is further away than this many days is another one.
_FARTHEST_MOVE = 7


class Difference(NamedTuple):
    change: str
    """ "added", "dropped", "moved" to another day or line, or "resized"."""
    product: str
    line: str | None
    start: datetime | None
    made: float | None
    previous_line: str | None
    previous_start: datetime | None
    previous_made: float | None


class _Dated(NamedTuple):
    line: str
    start: datetime
    made: float


def differences(
    problem: DatedProblem, previous: Iterable[Run], runs: Iterable[Run]
) -> list[Difference]:
    """Up to the last day of the previous schedule. Another hour of the same day is no change."""
    old, new = _by_product(problem, previous), _by_product(problem, runs)
    last = max((run.start.date() for own in old.values() for run in own), default=problem.first_day)
    found = [
        Difference(
            change, problem.table.products[product], *now or (None,) * 3, *then or (None,) * 3
        )
        for product in old.keys() | new.keys()
        for change, then, now in _matches(old[product], new[product])
        if then or (now and now.start.date() <= last)
    ]
    return sorted(found, key=lambda each: (each.start or each.previous_start, each.product))


def _by_product(problem: DatedProblem, runs: Iterable[Run]) -> dict[int, list[_Dated]]:
    dated = defaultdict[int, list[_Dated]](list)
    for run in runs:
        line = problem.lines[run.line]
        if problem.starts_within(run, problem.shown_days):
            start = moment_after(problem.first_day, line.time.moment(run.start, is_end=False))
            dated[run.product].append(_Dated(line.name, start, run.made))
    return dated


def _matches(
    old: list[_Dated], new: list[_Dated]
) -> Iterator[tuple[str, _Dated | None, _Dated | None]]:
    """The nearest runs are taken for the same."""
    pairs = [(then, now) for then in old for now in new]
    for then, now in sorted(
        pairs, key=lambda p: (abs(p[0].start - p[1].start), p[0].line != p[1].line)
    ):
        if then in old and now in new and abs(then.start - now.start).days < _FARTHEST_MOVE:
            old.remove(then)
            new.remove(now)
            if (then.line, then.start.date()) != (now.line, now.start.date()):
                yield "moved", then, now
            elif not math.isclose(then.made, now.made, rel_tol=1e-6):
                yield "resized", then, now
    yield from (("dropped", then, None) for then in old)
    yield from (("added", None, now) for now in new)
