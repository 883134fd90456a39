"""What runs short, when and why, and what would cure it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import listing
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import NO_PRODUCT
from lotwheel.models.phrases import day_text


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


def busy_hours(ledger: Ledger) -> Floats:
    """By setups or runs, line and day: the hours up to that day's end."""
    problem = ledger.problem
    hours = np.zeros((2, len(problem.lines), ledger.days))
    for entry in ledger.entries:
        run, ends = entry.run, problem.lines[entry.run.line].time.day_ends[: ledger.days]
        hours[0, run.line] += (ends - run.start + entry.setup_hours).clip(0, entry.setup_hours)
        hours[1, run.line] += (ends - run.start).clip(0, entry.end - run.start)
    return hours


class Shortages:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.problem = ledger, ledger.problem
        ends = np.array([line.time.day_ends[: ledger.days] for line in self.problem.lines])
        self.idle = ends - busy_hours(ledger).sum(axis=0)
        """By line and day: the hours up to that day's end."""

    def episodes(self) -> list[Shortage]:
        """The earliest first."""
        found = [each for p in range(len(self.problem.table)) for each in self._of_product(p)]
        return sorted(found, key=lambda each: (each.first, -each.units))

    def _of_product(self, product: int) -> Iterator[Shortage]:
        short, problem = self.ledger.short[product], self.problem
        edges = np.flatnonzero(np.diff(np.r_[0, short > 0, 0])).reshape(-1, 2)
        for first, after in edges.tolist():
            days = problem.date_of(first), problem.date_of(after - 1)
            cause = self._cause(product, first, float(short[first]))
            yield Shortage(
                problem.table.products[product], *days, float(short[first:after].max()), cause
            )

    def _lines_of(self, product: int) -> list[int]:
        return [at for at, line in enumerate(self.problem.lines) if line.can_make[product]]

    def _hours_for(self, line: int, product: int, units: Floats | float) -> Floats:
        """To make so many good units, with a setup."""
        own = self.problem.lines[line]
        started = np.maximum(units / own.good_share[product], own.instance.min_batch_size[product])
        hours = started * own.hours_a_unit[product] + own.setup(NO_PRODUCT, product)[0]
        return np.where(np.asarray(units) > 0, hours, 0.0)

    def _cause(self, product: int, day: int, units: float) -> str:
        problem, lines = self.problem, self._lines_of(product)
        causes = ["It starts with a backlog."] * bool(
            day == 0 and problem.table.stock_on_hand[product] < 0
        )
        if not lines:
            causes.append("No line makes it.")
        elif all(self.idle[at, day] < self._hours_for(at, product, units) for at in lines):
            names = listing(problem.lines[at].name for at in lines)
            causes.append(f"{names} {'has' if len(lines) == 1 else 'have'} no time for it by then.")
        elif (
            np.isfinite(problem.storage)
            and self.ledger.space[: day + 1].max() > _FULL * problem.storage
        ):
            causes.append("There is no room to store it sooner.")
        elif not np.isnan(problem.shortage_cost[product]):
            causes.append("Making it in time would cost more than the shortage.")
        else:
            causes.append("The search found no gap for its run and its changeovers.")
        if problem.table.has_supplier[product] and problem.lead_days[product] > day:
            arrival = problem.date_of(int(np.ceil(problem.lead_days[product])))
            causes.append(f"An order placed on the first day arrives on {day_text(arrival)}.")
        return " ".join(causes)

    def cures(self) -> list[Cure]:
        """More hours in which each short product's fastest line could make what it lacks."""
        problem, short = self.problem, self.ledger.short
        hours = np.zeros(self.idle.shape)
        for product in np.flatnonzero(short.any(axis=1)).tolist():
            options = {
                at: self._hours_for(at, product, short[product]) for at in self._lines_of(product)
            }
            if options:
                line = min(options, key=lambda at: options[at].max())
                hours[line] += np.maximum.accumulate(options[line])
        return [
            Cure(line.name, float(own.max()), problem.date_of(int((own > 0).argmax())))
            for line, own in zip(problem.lines, hours, strict=True)
            if own.any()
        ]


# Storage that is this full on some day leaves no room for a usual lot.
_FULL = 0.95
