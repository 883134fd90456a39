"""Prices a schedule from its runs and purchases alone, and lists what it breaks.

It shares no arithmetic with the search, and every schedule passes it before it is shown.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.working_time import moment_after
from lotwheel.models.dated.problem import (
    NO_PRODUCT,
    SLACK,
    DatedLine,
    DatedProblem,
    Decisions,
    Purchase,
    Run,
)

# In units, or batches: what rounding may leave.
_ROUNDING = 1e-6


class Entry(NamedTuple):
    """A run as the ledger finds it. Times are in its line's working hours."""

    run: Run
    before: int
    """The product that the changeover is from, if any."""
    setup_hours: float
    setup_cost: float
    end: float
    good: float


class Fault(NamedTuple):
    text: str
    run: Run | None = None


class Ledger:
    def __init__(
        self, problem: DatedProblem, decisions: Decisions, days: int | None = None
    ) -> None:
        """`days` are those that count. By default they are the ones shown."""
        self.problem, self.decisions, self.days = problem, decisions, days or problem.shown_days
        self.entries: list[Entry] = []
        self.faults: list[Fault] = []
        self._parts = dict.fromkeys(["setup", "orders", "premium"], 0.0)
        self.supplied: Floats = np.zeros((len(problem.table), self.days))
        """By product: the good units up to each day's end."""
        self._rounding = np.full((len(problem.table), 1), _ROUNDING)
        for index, line in enumerate(problem.lines):
            runs = sorted(
                (run for run in decisions.runs if run.line == index), key=lambda r: r.start
            )
            self._book_line(line, runs)
        for purchase in decisions.purchases:
            self._book_purchase(purchase)
        kept = {run[:4] for run in decisions.runs}
        lost = (
            r for r in problem.fixed if r[:4] not in kept and problem.starts_within(r, self.days)
        )
        self.faults += [Fault("is fixed, and is gone", run) for run in lost]

    def _book_line(self, line: DatedLine, runs: list[Run]) -> None:
        before, free, premium = line.last_product, 0.0, self.problem.premium(line)
        day_ends = line.time.day_ends[: self.days]
        for run in runs:
            product = run.product
            if not line.can_make[product]:
                self.faults.append(Fault("is on a line that cannot make it", run))
                continue
            hours, good = line.hours_a_unit[product], line.good_share[product]
            end = run.start + run.made * hours
            breaks = line.restarts
            passed = breaks[
                (breaks >= free - SLACK) & (breaks <= run.start + SLACK) & (breaks < end - SLACK)
            ]
            before = NO_PRODUCT if len(passed) else before
            setup = (0.0, 0.0) if run.is_under_way else line.setup(before, product)
            if math.isinf(setup[0]):
                self.faults.append(Fault("follows a product that it must not follow", run))
                setup = line.setup(NO_PRODUCT, product)
            entry = Entry(run, before, *setup, float(end), float(run.made * good))
            earliest = max(free, *passed[-1:], 0.0)
            self.faults += (
                Fault(text, run) for text in _faults_of(line, entry, earliest, day_ends[-1])
            )
            self.entries.append(entry)
            self._parts["setup"] += entry.setup_cost
            self._parts["premium"] += float(run.made * premium[product])
            self.supplied[product] += good * ((day_ends - run.start) / hours).clip(0, run.made)
            self._rounding[product] = max(self._rounding[product, 0], SLACK / hours)
            before, free = product, float(end)

    def _book_purchase(self, purchase: Purchase) -> None:
        problem, (product, day, quantity) = self.problem, purchase
        table = problem.table
        if (
            day < problem.first_arrival[product]
            or quantity < table.min_order_quantity[product] - _ROUNDING
        ):
            name = table.products[product]
            self.faults.append(Fault(f"The purchase of '{name}' is too soon or too small"))
        self._parts["orders"] += float(table.supplier_setup_cost[product])
        self._parts["premium"] += float(quantity * (table.price - problem.cheapest)[product])
        self.supplied[product, day:] += quantity

    @cached_property
    def stock(self) -> Floats:
        """By product, at each day's end. Below 0, demand is waiting."""
        return np.asarray(self.supplied - self.problem.need[:, : self.days])

    @cached_property
    def short(self) -> Floats:
        return np.where(self.stock < -self._rounding, -self.stock, 0.0)

    @cached_property
    def below(self) -> Floats:
        floor = self.problem.floor[:, None]
        return np.where(
            self.stock < floor - self._rounding, np.minimum(floor, floor - self.stock), 0.0
        )

    @cached_property
    def costs(self) -> dict[str, float]:
        problem = self.problem
        return {
            **self._parts,
            "holding": float(problem.holding @ self.stock.clip(0).sum(axis=1)),
            "below_safety": float(problem.below_cost @ self.below.sum(axis=1)),
            "shortage": float(np.nan_to_num(problem.shortage_cost) @ self.short.sum(axis=1)),
        }

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def unit_days_short(self) -> float:
        """Of the products that have no shortage_cost."""
        return float(self.short[np.isnan(self.problem.shortage_cost)].sum())

    @cached_property
    def space(self) -> Floats:
        """By day."""
        return np.asarray(self.problem.table.space_per_unit @ (self.stock - self._rounding).clip(0))

    def breaks(self, allowed_space: Floats | None = None) -> list[str]:
        """In sentences. `allowed_space` is by day, where it differs from the storage limit."""
        most = self.problem.storage if allowed_space is None else allowed_space[: self.days]
        over = np.flatnonzero(self.space > most * (1 + 1e-12))
        texts = [self.describe(fault) for fault in self.faults]
        return texts + [f"Storage is exceeded on {self.problem.date_of(day)}." for day in over[:1]]

    def describe(self, fault: Fault) -> str:
        if (run := fault.run) is None:
            return f"{fault.text}."
        problem, line = self.problem, self.problem.lines[run.line]
        start = moment_after(problem.first_day, line.time.moment(run.start, is_end=False))
        product = problem.table.products[run.product]
        return f"The run of '{product}' on {line.name} at {start:%Y-%m-%d %H:%M} {fault.text}."


def _faults_of(line: DatedLine, entry: Entry, earliest: float, last: float) -> Iterator[str]:
    run, own = entry.run, line.instance
    if run.start - entry.setup_hours < earliest - SLACK:
        yield "overlaps the run before it, or leaves no time for its changeover"
    if ((line.restarts > run.start + SLACK) & (line.restarts < entry.end - SLACK)).any():
        yield "goes on over a break that ends every run"
    if entry.end > last + SLACK and not run.is_fixed:
        yield "ends after the last day"
    if run.is_under_way or run.is_fixed:
        return
    batches = run.made / (own.batch_multiple[run.product] or run.made or 1.0)
    if abs(batches - round(batches)) > _ROUNDING:
        yield "is no whole number of batches"
    if run.made <= 0 or run.made < own.min_batch_size[run.product] - _ROUNDING:
        yield "is below min_batch_size"
    if run.made > line.largest_batch[run.product] + _ROUNDING:
        yield "is above max_batch_size"
