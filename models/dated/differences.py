"""The previous schedule, and how a new one differs from it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import NamedTuple

from lotwheel.instances.dated import StatedSchedule
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY, moment_after
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Purchase, Run
from lotwheel.models.dated.stated import Placed, as_purchases, as_runs

SUPPLIER = "supplier"
"""It stands for the line of a purchase."""
# A run that is further away than this many days is another one.
_FARTHEST_MOVE = 7
# Sizes that differ by less than this share are the same.
SAME_SIZE = 1e-6


class Difference(NamedTuple):
    change: str
    """It is "added", "dropped", "moved" to another day or line, or "resized"."""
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
    number: int | None = None
    """The run's own, on the shop floor."""


class _Dated(NamedTuple):
    line: str
    start: datetime
    made: float
    run: Run | None = None
    """It is None for a purchase."""


class _Match(NamedTuple):
    change: str
    """It is empty for a run that has kept its line, its day and its size."""
    then: _Dated | None
    now: _Dated | None


class Previous(NamedTuple):
    """What is still to come of an earlier schedule."""

    runs: Sequence[Placed]
    purchases: Sequence[Purchase] | None
    """The purchases that are still to be ordered, or None if its file does not say."""
    days: int
    """The days of the new schedule that it covers. A run after them is no change."""
    last_number: int
    """The highest of its runs' numbers, with those that are past."""

    @classmethod
    def of(cls, problem: DatedProblem, stated: StatedSchedule) -> "Previous":
        runs, purchases = as_runs(problem, stated.runs), None
        if stated.purchases is not None:
            bought = as_purchases(problem, stated)
            purchases = [each for each in bought if each.day >= problem.first_arrival[each.product]]
        last_number = max([stated.last_number, *(run.number for run in stated.runs)])
        if stated.last_day:
            days = max((stated.last_day - problem.first_day).days + 1, 0)
            return cls(runs, purchases, days, last_number)
        ends = (problem.moment_of(e.run.line, problem.end_of(e.run), is_end=True) for e in runs)
        used = [(end.date() - problem.first_day).days for end in ends]
        days = max([*used, *(each.day for each in purchases or ())], default=-1) + 1
        # A run list does not say when it ends. A few idle days after it are taken to be its own.
        is_as_long = days < problem.shown_days < days + DAYS_IN_A_WEEK
        return cls(
            runs, purchases, problem.shown_days if is_as_long and days else days, last_number
        )

    def differences(self, ledger: Ledger) -> list[Difference]:
        """Return those on the days shown, with no reasons. Another hour of the day is no change."""
        problem, none, found = ledger.problem, (None,) * 3, []
        for product, (change, then, now) in self._matches(ledger):
            run = (now and now.run) or (then and then.run)
            is_covered = then or (now and now.start.date() < problem.date_of(self.days))
            if change and is_covered:
                now_at, then_at = now[:3] if now else none, then[:3] if then else none
                difference = Difference(change, problem.table.products[product], *now_at, *then_at)
                found.append(difference._replace(number=(run and run.number) or None))
        return sorted(found, key=lambda each: (each.start or each.previous_start, each.product))

    def numbers_in(self, ledger: Ledger) -> dict[Run, int]:
        """Return the number that each run had, even if it has been moved or resized since."""
        pairs = [(m.then.run, m.now.run) for _, m in self._matches(ledger) if m.then and m.now]
        for line in range(len(ledger.problem.lines)):
            olds, news = (
                [run for run in runs if run.is_rest and run.line == line]
                for runs in ([e.run for e in self.runs], [e.run for e in ledger.entries])
            )
            pairs += zip(olds, news, strict=False)
        # A row that was copied in the run list has its number twice.
        by_number = {old.number: new for old, new in reversed(pairs) if old and new and old.number}
        return {run: number for number, run in by_number.items()}

    def _matches(self, ledger: Ledger) -> Iterator[tuple[int, _Match]]:
        """Yield them by product. What Lines says remains of a run is a fact, and no change."""
        problem, (runs, purchases) = ledger.problem, ledger.decisions
        old, new = (defaultdict[int, list[_Dated]](list) for _ in range(2))
        for run, _, start, hour in self.runs:
            if hour < HOURS_IN_A_DAY * problem.shown_days and not run.is_rest:
                old[run.product].append(_Dated(problem.lines[run.line].name, start, run.made, run))
        for run in (run for run in runs if not run.is_rest):
            start = problem.moment_of(run.line, run.start)
            new[run.product].append(_Dated(problem.lines[run.line].name, start, run.made, run))
        if self.purchases is not None:
            for dated, own in ((old, self.purchases), (new, purchases)):
                for product, day, quantity in (e for e in own if e.day < problem.shown_days):
                    arrival = moment_after(problem.first_day, HOURS_IN_A_DAY * day)
                    dated[product].append(_Dated(SUPPLIER, arrival, quantity))
        for product in sorted(old.keys() | new.keys()):
            yield from ((product, match) for match in _matches(old[product], new[product]))


def numbered(ledger: Ledger, previous: Previous | None = None) -> Ledger:
    """Return the schedule with a number on each run. New ones count on, in order of time."""
    kept = previous.numbers_in(ledger) if previous else {}
    runs = [run._replace(number=kept.get(run, 0)) for run in ledger.decisions.runs]
    return ledger.with_runs(
        with_numbers(ledger.problem, runs, previous.last_number if previous else 0)
    )


def with_numbers(problem: DatedProblem, runs: Sequence[Run], last_number: int) -> list[Run]:
    """Return the runs by time. Those that had no number count on from this one."""
    numbers = count(last_number + 1)
    by_time = sorted(runs, key=lambda run: (problem.moment_of(run.line, run.start), run.line))
    return [run if run.number else run._replace(number=next(numbers)) for run in by_time]


def _is_same_size(then: _Dated, now: _Dated) -> bool:
    return math.isclose(then.made, now.made, rel_tol=SAME_SIZE)


def _matches(old: list[_Dated], new: list[_Dated]) -> Iterator[_Match]:
    """Pair old and new runs: first those of one size, and then those that are nearest in time."""
    by_day, gone = defaultdict[object, list[_Dated]](list), dict[int, _Dated]()
    for now in sorted(new, key=lambda each: each.start):
        by_day[now.line, now.start.date()].append(now)
    for at, then in enumerate(old):
        that_day = by_day[then.line, then.start.date()]
        if same := next((now for now in that_day if _is_same_size(then, now)), None):
            that_day.remove(same)
            yield _Match("", then, same)
        else:
            gone[at] = then
    come = dict(enumerate(now for own in by_day.values() for now in own))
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
            yield _Match("resized" if has_stayed else "moved", then, now)
    yield from (_Match("dropped", then, None) for then in gone.values())
    yield from (_Match("added", None, now) for now in come.values())
