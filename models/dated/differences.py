"""The previous schedule, and how a new one differs from it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from lotwheel.instances.dated import StatedSchedule
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY, moment_after
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Purchase
from lotwheel.models.dated.stated import Placed, as_purchases, as_runs

SUPPLIER = "supplier"
"""It stands for the line of a purchase."""
# A run that is further away than this many days is another one.
_FARTHEST_MOVE = 7
# Sizes that differ by less than this share are the same.
SAME_SIZE = 1e-6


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
    reason: str = ""
    saving: float | None = None
    """What it saves together with the changes that it was made with, if that is its reason."""


class _Dated(NamedTuple):
    line: str
    start: datetime
    made: float


class Previous(NamedTuple):
    """What is still to come of an earlier schedule."""

    runs: Sequence[Placed]
    purchases: Sequence[Purchase] | None
    """Those that are still to be ordered. None if its file does not say."""
    days: int
    """Those of the new schedule that it covers. A run after them is no change."""

    @classmethod
    def of(cls, problem: DatedProblem, stated: StatedSchedule) -> "Previous":
        runs, purchases = as_runs(problem, stated.runs), None
        if stated.purchases is not None:
            bought = as_purchases(problem, stated)
            purchases = [each for each in bought if each.day >= problem.first_arrival[each.product]]
        if stated.last_day:
            return cls(runs, purchases, max((stated.last_day - problem.first_day).days + 1, 0))
        ends = (problem.moment_of(e.run.line, problem.end_of(e.run), is_end=True) for e in runs)
        used = [(end.date() - problem.first_day).days for end in ends]
        days = max([*used, *(each.day for each in purchases or ())], default=-1) + 1
        # A run list does not say when it ends. A few idle days after it are taken to be its own.
        is_as_long = days < problem.shown_days < days + DAYS_IN_A_WEEK
        return cls(runs, purchases, problem.shown_days if is_as_long and days else days)

    def differences(self, ledger: Ledger) -> list[Difference]:
        """Return those on the days shown, with no reasons. Another hour of the day is no change."""
        problem, (runs, purchases) = ledger.problem, ledger.decisions
        old, new = (defaultdict[int, list[_Dated]](list) for _ in range(2))
        for each in self.runs:
            if each.hour < HOURS_IN_A_DAY * problem.shown_days:
                name = problem.lines[each.run.line].name
                old[each.run.product].append(_Dated(name, each.start, each.run.made))
        for run in runs:
            start = problem.moment_of(run.line, run.start)
            new[run.product].append(_Dated(problem.lines[run.line].name, start, run.made))
        if self.purchases is not None:
            for dated, own in ((old, self.purchases), (new, purchases)):
                for product, day, quantity in (e for e in own if e.day < problem.shown_days):
                    arrival = moment_after(problem.first_day, HOURS_IN_A_DAY * day)
                    dated[product].append(_Dated(SUPPLIER, arrival, quantity))
        none, names = (None,) * 3, problem.table.products
        found = [
            Difference(change, names[product], *now or none, *then or none)
            for product in old.keys() | new.keys()
            for change, then, now in _matches(old[product], new[product])
            if then or (now and now.start.date() < problem.date_of(self.days))
        ]
        return sorted(found, key=lambda each: (each.start or each.previous_start, each.product))


def _is_same_size(then: _Dated, now: _Dated) -> bool:
    return math.isclose(then.made, now.made, rel_tol=SAME_SIZE)


def _changed(old: Iterable[_Dated], new: Iterable[_Dated]) -> tuple[list[_Dated], list[_Dated]]:
    """Return both without the runs that have kept their line, day and size."""
    by_day, gone = defaultdict[object, list[_Dated]](list), []
    for now in new:
        by_day[now.line, now.start.date()].append(now)
    for then in old:
        that_day = by_day[then.line, then.start.date()]
        if same := next((now for now in that_day if _is_same_size(then, now)), None):
            that_day.remove(same)
        else:
            gone.append(then)
    return gone, [now for own in by_day.values() for now in own]


def _matches(
    old: list[_Dated], new: list[_Dated]
) -> Iterator[tuple[str, _Dated | None, _Dated | None]]:
    """Runs of one size are taken for the same, and then those that are nearest in time."""
    gone, come = (dict(enumerate(each)) for each in _changed(old, new))
    pairs = sorted(
        (not _is_same_size(then, now), abs(then.start - now.start), then.line != now.line, a, b)
        for a, then in gone.items()
        for b, now in come.items()
        if abs(then.start - now.start).days < _FARTHEST_MOVE
    )
    for *_, a, b in pairs:
        if a in gone and b in come:
            then, now = gone.pop(a), come.pop(b)
            has_stayed = (then.line, then.start.date()) == (now.line, now.start.date())
            yield "resized" if has_stayed else "moved", then, now
    yield from (("dropped", then, None) for then in gone.values())
    yield from (("added", None, now) for now in come.values())
