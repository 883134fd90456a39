"""Prices a schedule from its runs and purchases alone, and lists what it breaks.

It shares no arithmetic with the search, and every schedule passes it before it is shown.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.problem import (
    NO_PRODUCT,
    SLACK,
    DatedLine,
    DatedProblem,
    Decisions,
    Purchase,
    Run,
)

# In units: what rounding may leave of a product that has no runs.
_ROUNDING = 1e-6


class Entry(NamedTuple):
    """A run as the ledger finds it. Times are in its line's working hours."""

    run: Run
    before: int
    """The product that the changeover is from, if any."""
    setup_hours: float
    setup_cost: float
    earliest: float
    """The changeover cannot begin before this."""
    is_forbidden: bool
    end: float
    good: float
    hours_since_wash: float
    """The line's running hours as the run starts."""
    has_wash: bool
    """Whether its changeover washes the line, be that added to it or marked on it."""


class Fault(NamedTuple):
    text: str
    """A sentence with no full stop. If there is a run, it is the part that follows its name."""
    run: Run | None = None


def delayed(totals: Floats, days: int) -> Floats:
    """Return running totals as they stand so many days later.

    >>> delayed(np.array([1.0, 2.0, 3.0]), 2).tolist()
    [0.0, 0.0, 1.0]
    """
    return np.r_[np.zeros(days), totals][: len(totals)] if days else totals


class Ledger:
    def __init__(
        self, problem: DatedProblem, decisions: Decisions, days: int | None = None
    ) -> None:
        """Account for the first `days`, which by default are the ones shown."""
        self.problem, self.decisions, self.days = problem, decisions, days or problem.shown_days
        self.entries: list[Entry] = []
        """They are sorted by line, and then by time."""
        self.supplied: Floats = np.zeros((len(problem.table), self.days))
        """The good units that are released or have arrived, by product and day's end."""
        self.held: Floats = np.zeros(self.supplied.shape)
        """The good units that wait for their release, by product and day's end."""
        self.rounding: Floats = np.full((len(problem.table), 1), _ROUNDING)
        """The units by which each product's stock may be off, since times are rounded."""
        self._parts = dict.fromkeys(["setup", "orders", "premium"], 0.0)
        self._on_wrong_line: list[Run] = []
        for index, line in enumerate(problem.lines):
            runs = (run for run in decisions.runs if run.line == index)
            self._book_line(line, sorted(runs, key=lambda run: run.start))
        for purchase in decisions.purchases:
            self._book_purchase(purchase)

    def _book_line(self, line: DatedLine, runs: list[Run]) -> None:
        problem, previous, unwashed = self.problem, None, line.hours_since_wash
        premium, first = problem.premium(line), len(self.entries)
        for run in runs:
            product = run.product
            if not line.can_make[product]:
                self._on_wrong_line.append(run)
                continue
            before, setup_hours, setup_cost, earliest, is_clean = problem.changeover(previous, run)
            if is_forbidden := math.isinf(setup_hours):
                setup_hours, setup_cost = line.setup(NO_PRODUCT, product)
            changeover = before, setup_hours, setup_cost, earliest, is_forbidden
            good, unwashed = float(run.made * line.good_share[product]), unwashed * (not is_clean)
            has_wash = run.is_washed or (is_clean and before != NO_PRODUCT)
            end = problem.end_of(run)
            self.entries.append(Entry(run, *changeover, end, good, unwashed, has_wash))
            self._parts["setup"] += setup_cost
            self._parts["premium"] += float(run.made * premium[product])
            previous, unwashed = run, unwashed + problem.hours_of(run)
        if booked := [entry.run for entry in self.entries[first:]]:
            self._book_supply(line, booked)

    def _book_supply(self, line: DatedLine, runs: list[Run]) -> None:
        """Add each run's good units by day: at first as held, and after its release as supplied."""
        products = np.array([run.product for run in runs])
        starts, sizes, slowness = np.array([(e.start, e.made, e.slowness) for e in runs]).T[
            ..., None
        ]
        pace = line.hours_a_unit[products, None]
        done = ((line.time.day_ends[: self.days] - starts) / (slowness * pace)).clip(0, sizes)
        made = released = line.good_share[products, None] * done
        if (waits := self.problem.release_days[products]).any():
            released = np.array(list(map(delayed, made, waits.tolist())))
            np.add.at(self.held, products, made - released)
        np.add.at(self.supplied, products, released)
        self.rounding[products] = np.maximum(self.rounding[products], SLACK / pace)

    def _book_purchase(self, purchase: Purchase) -> None:
        table, (product, day, quantity) = self.problem.table, purchase
        self._parts["orders"] += float(table.supplier_setup_cost[product])
        self._parts["premium"] += float(quantity * (table.price - self.problem.cheapest)[product])
        self.supplied[product, day:] += quantity

    def with_runs(self, runs: Iterable[Run]) -> "Ledger":
        """Return the ledger of other runs, with the same purchases and days."""
        return Ledger(self.problem, self.decisions._replace(runs=list(runs)), self.days)

    def carried_to(self, other: DatedProblem) -> "Ledger":
        """Return the same runs at the same times of day, in a problem with other working hours."""
        runs = [self.problem.carried_to(other, e) for e in self.decisions.runs if not e.is_rest]
        runs += [run for run in other.fixed if run.is_rest and other.starts_within(run, self.days)]
        return Ledger(other, self.decisions._replace(runs=runs), self.days)

    def behind_each_other(self) -> Iterator[tuple[Entry | None, Entry]]:
        """Yield each entry behind the one before it on its line, or behind None."""
        for before, entry in pairwise([None, *self.entries]):
            assert entry
            yield before if before and before.run.line == entry.run.line else None, entry

    @cached_property
    def stock(self) -> Floats:
        """Return the stock by product and day's end. Below 0, demand is waiting."""
        return np.asarray(self.supplied - self.problem.need[:, : self.days])

    @cached_property
    def on_site(self) -> Floats:
        """Return the units that take space and cost holding, by product and day's end."""
        return np.asarray(self.stock.clip(0) + self.held)

    @cached_property
    def short(self) -> Floats:
        return np.where(self.stock < -self.rounding, -self.stock, 0.0)

    @cached_property
    def below(self) -> Floats:
        floor = self.problem.floor[:, : self.days]
        return np.where(
            self.stock < floor - self.rounding, np.minimum(floor, floor - self.stock), 0.0
        )

    @cached_property
    def costs(self) -> dict[str, float]:
        problem = self.problem
        return {
            **self._parts,
            "holding": float(problem.holding @ self.on_site.sum(axis=1)),
            "below_safety": float(problem.below_cost @ self.below.sum(axis=1)),
            "shortage": float(np.nan_to_num(problem.shortage_cost) @ self.short.sum(axis=1)),
            **{part: cost for rule in problem.rules for part, cost in rule.costs(self).items()},
        }

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def rounding_cost(self) -> float:
        """Return the most by which the rounding of the times can change the cost."""
        problem = self.problem
        daily = problem.holding + problem.below_cost + np.nan_to_num(problem.shortage_cost)
        return float(self.days * daily @ self.rounding[:, 0])

    @cached_property
    def unpriced_short(self) -> Floats:
        """Return `short`, with 0 for the products that have a shortage_cost."""
        return np.asarray(self.short * np.isnan(self.problem.shortage_cost)[:, None])

    @property
    def unit_days_short(self) -> float:
        """Return the unit-days short of the products that have no shortage_cost."""
        return float(self.unpriced_short.sum())

    @cached_property
    def faults(self) -> list[Fault]:
        faults = [Fault("is on a line that cannot make it", run) for run in self._on_wrong_line]
        return faults + [fault for rule in self.problem.rules for fault in rule.faults(self)]

    def breaks(self) -> list[str]:
        """Return the faults as sentences."""
        return list(map(self.describe, self.faults))

    def describe(self, fault: Fault) -> str:
        if (run := fault.run) is None:
            return f"{fault.text}."
        problem = self.problem
        product, line = problem.table.products[run.product], problem.lines[run.line].name
        start = problem.moment_of(run.line, run.start)
        return f"The run of '{product}' on {line} at {start:%Y-%m-%d %H:%M} {fault.text}."

    def shown(self) -> "Ledger":
        """Return the ledger of the days that were asked for, with each start as it is printed."""
        problem, (runs, purchases) = self.problem, self.decisions
        ends = [line.time.day_ends[problem.shown_days - 1] for line in problem.lines]
        runs = [
            run if run.is_fixed else problem.to_the_second(run)
            for run in runs
            if run.start < ends[run.line] - SLACK * (not run.is_fixed)
        ]
        # What arrives of one product on one day is one order.
        orders = defaultdict[tuple[int, int], float](float)
        for product, day, quantity in (e for e in purchases if e.day < problem.shown_days):
            orders[product, day] += quantity
        return Ledger(problem, Decisions(runs, [Purchase(*key, q) for key, q in orders.items()]))
