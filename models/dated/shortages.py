"""What runs short, when and why, and what would cure it."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, true_spans
from lotwheel.instances.errors import listing
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import NO_PRODUCT, DatedProblem
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.purchases import Purchases


class Shortage(NamedTuple):
    product: str
    first: date
    last: date
    units: float
    """The most that are short on any of those days."""
    cause: str


class Cure(NamedTuple):
    line: str
    hours: float
    by: date
    shifts: tuple[tuple[datetime, datetime], ...] = ()
    """The start and the end of each shift that it was solved with."""


class Advice(NamedTuple):
    """What further solves have shown about a schedule's shortages."""

    cures: tuple[Cure, ...] = ()
    cured: tuple[int, ...] = ()
    """The products that are not short with all of the cures together."""
    causes: Mapping[int, str] = {}
    """The keys are the products' rows."""


def busy_hours(ledger: Ledger) -> Floats:
    """Return the hours up to each day's end, shaped (setups or runs, line, day)."""
    problem = ledger.problem
    hours = np.zeros((2, len(problem.lines), ledger.days))
    for index, line in enumerate(problem.lines):
        own = [(e.run.start, e.setup_hours, e.end) for e in ledger.entries if e.run.line == index]
        starts, setups, ends = np.reshape(own, (-1, 3)).T[..., None]
        since = line.time.day_ends[: ledger.days] - starts
        hours[0, index] = (since + setups).clip(0, setups).sum(axis=0)
        hours[1, index] = since.clip(0, ends - starts).sum(axis=0)
    return hours


def hours_to_make(problem: DatedProblem, line: int, product: int, units: Floats | float) -> Floats:
    """Return the hours for so many good units, with the setups that max_batch_size asks for."""
    own, batches = problem.lines[line], problem.rule(Batches)
    started = np.maximum(units / own.good_share[product], batches.least[line, product])
    setups = np.ceil(started / batches.most[line, product]).clip(1)
    hours = started * own.hours_a_unit[product] + setups * own.setup(NO_PRODUCT, product)[0]
    return np.where(np.asarray(units) > 0, hours, 0.0)


def no_time_on(problem: DatedProblem, product: int, even_around_the_clock: bool = False) -> str:
    """Return the sentence for a product whose lines are full."""
    if not (names := [line.name for line in problem.lines if line.can_make[product]]):
        return "No line makes it."
    even = ", even around the clock" * even_around_the_clock
    return f"{listing(names)} {'has' if len(names) == 1 else 'have'} no time for it by then{even}."


class Shortages:
    def __init__(self, ledger: Ledger, advice: Advice) -> None:
        self.ledger, self.problem, self.advice = ledger, ledger.problem, advice
        ends = np.array([line.time.day_ends[: ledger.days] for line in self.problem.lines])
        self.idle = ends - busy_hours(ledger).sum(axis=0)
        """The idle hours up to each day's end, by line and day."""

    def episodes(self) -> list[Shortage]:
        """Return the shortages, the earliest first."""
        found = [each for p in range(len(self.problem.table)) for each in self._of_product(p)]
        return sorted(found, key=lambda each: (each.first, -each.units))

    def _of_product(self, product: int) -> Iterator[Shortage]:
        short, problem = self.ledger.short[product], self.problem
        for first, after in true_spans(short > 0).tolist():
            days = problem.date_of(first), problem.date_of(after - 1)
            cause = self._cause(product, first, float(short[first]))
            yield Shortage(
                problem.table.products[product], *days, float(short[first:after].max()), cause
            )

    def _cause(self, product: int, day: int, units: float) -> str:
        problem = self.problem
        has_backlog = day == 0 and problem.table.stock_on_hand[product] < 0
        causes = ["It starts with a backlog."] * bool(has_backlog)
        causes.append(self.advice.causes.get(product) or self._seeming_cause(product, day, units))
        if day < problem.lead_days[product] < np.inf:
            too_late = problem.rule(Purchases).obstacle(problem, product)
            causes += [too_late] * (too_late not in causes[-1])
        return " ".join(causes)

    def _seeming_cause(self, product: int, day: int, units: float) -> str:
        """Return what the schedule itself shows, where no further solve says more."""
        problem = self.problem
        lines = (at for at, line in enumerate(problem.lines) if line.can_make[product])
        if all(self.idle[at, day] < hours_to_make(problem, at, product, units) for at in lines):
            return no_time_on(problem, product)
        if not np.isnan(problem.shortage_cost[product]):
            return "No way was found to make it in time for less than its shortage_cost."
        return "The search found no gap for its run and its changeovers."
