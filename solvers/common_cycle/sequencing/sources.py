"""The order and the sources together, proven: each set of products to make is bounded or solved."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.errors import SolverError, TooCloseError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.bounds.least_setups import must_run
from lotwheel.solvers.bounds.modes import build_modes, product_bounds
from lotwheel.solvers.common_cycle.closed_form import Candidate, CycleResult
from lotwheel.solvers.common_cycle.exact.feasibility import find_plan, useful_frequencies
from lotwheel.solvers.common_cycle.exact.search import ExactSearch, frequency_range
from lotwheel.solvers.common_cycle.sequencing.classes import Classes
from lotwheel.solvers.common_cycle.sequencing.criteria import Criteria
from lotwheel.solvers.common_cycle.sequencing.goals import without_setups
from lotwheel.solvers.common_cycle.sequencing.set_bounds import SetBounds
from lotwheel.solvers.common_cycle.sequencing.subsets import (
    COST_ALONE,
    TIME_ALONE,
    Tours,
    totals_of,
)
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED

MOST_CHOICES = 16
# A product in the order makes at least this share, since a run of nothing would be no run.
TOKEN = 1e-7


def choices_of(problem: Problem) -> Ints:
    """Return the products that may or may not run."""
    possible = (product_bounds(problem).high > 0) & (problem.instance.demand_rate > 0)
    return np.flatnonzero(possible & ~must_run(problem))


def making(problem: Problem, made: Bools) -> Problem:
    optional = problem.instance.can_buy
    least = np.where(optional & ~made, 1.0, np.nan)
    most = np.where(optional & made, 1 - TOKEN, np.nan)
    return problem.with_ratios_within(least, most)


def with_totals(problem: Problem, made: Bools, totals: Floats) -> Problem:
    """Return the problem for one set of products that run, with these changeover totals."""
    payer = (np.arange(len(made)) == made.argmax()) * made
    return making(
        problem.on(problem.instance.with_setups(payer * totals[1], payer * totals[0])), made
    )


def _all_sets(problem: Problem, tours: Tours, bare: Problem) -> Bools:
    """Return the sets that can run. Of interchangeable products, earlier ones are made first."""
    choices, plant = choices_of(problem), problem.instance
    sets = np.tile(must_run(problem), (2 ** len(choices), 1))
    sets[:, choices] = list(product((True, False), repeat=len(choices)))
    if len(choices) > 1:
        tables = plant.between.among(tours.rows)
        places = np.searchsorted(tours.rows, choices)
        kind = Classes(Criteria(tables).tables).of[places]
        others = np.where(np.eye(len(tours.rows), dtype=bool), np.inf, tables).min(axis=1)
        own = [*others[:, places], *tables[:, places, places], kind]
        figures = np.column_stack([build_modes(bare, merged=False).signatures(choices), *own])
        latest: dict[bytes, int] = {}
        for row, key in zip(choices.tolist(), map(bytes, figures), strict=True):
            sets = sets[sets[:, latest.get(key, row)] >= sets[:, row]]
            latest[key] = row
    return np.asarray(sets[np.isfinite(tours.least(sets, TIME_ALONE))])


def any_plan(problem: Problem, floor: Problem, tours: Tours, clock: Clock) -> Candidate | None:
    """Return any plan, or None as a proof of none. `floor` has the least setups."""
    bare, unsure = without_setups(problem), False
    modes = build_modes(bare, merged=False).without_costs()
    bounds = SetBounds(bare, modes, tours, _all_sets(problem, tours, bare), None)
    slow, fast = useful_frequencies(build_modes(floor, merged=False))
    longest = np.nan_to_num(problem.instance.between.time, posinf=0.0).max(axis=0).sum()
    slow = max(modes.slowest, min(slow, 0.1 * TOLERANCE / (longest or 1e-300)))
    if slow > fast or not len(bounds.sets):
        return None
    bounds.cover(slow, fast)
    bounds.add(np.ones(len(modes.room)) / max(1, len(modes.room)))
    bounds.narrow(TOLERANCE)
    while len(bounds.sets):
        clock.check()
        at = int(bounds.bounds.min(axis=1).argmin())
        made, tour = bounds.sets[at], tours.best(bounds.sets[at], TIME_ALONE, clock)
        bounds.keep(np.arange(len(bounds.sets)) != at)
        unsure |= tour.bound < tour.value * (1 - 1e-8)
        if tour.order is not None:
            totals = totals_of(problem.instance, tour.order)
            try:
                if found := find_plan(with_totals(problem, made, totals), clock):
                    return replace(found, order=tour.order)
            except TooCloseError:
                unsure = True
            if len(bounds.sets):
                bounds.tighten(made, totals, TOLERANCE)
                bounds.narrow(TOLERANCE)
    if unsure:
        clock.check()
        raise TooCloseError
    return None


def solved_for(
    problem: Problem,
    made: Bools,
    totals: Floats,
    clock: Clock,
    gap: float,
    ceiling: float = math.inf,
) -> CycleResult | None:
    held = with_totals(problem, made, totals)
    start = find_plan(held, clock.with_grace())
    return ExactSearch(held, start, clock.share(1), gap, ceiling).run() if start else None


class SetSearch:
    def __init__(
        self,
        problem: Problem,
        floor: Problem,
        tours: Tours,
        start: Candidate,
        clock: Clock,
        gap: float,
    ) -> None:
        self.problem = problem
        self.tours = tours
        self.best = start
        self.clock = clock
        self.gap = gap
        self.closed = math.inf
        """The least bound of the sets that are done with."""
        bare = without_setups(problem)
        modes = build_modes(bare, merged=False)
        self.bounds = SetBounds(
            bare, modes, tours, _all_sets(problem, tours, bare), start.cost or 1.0
        )
        slow, fast = frequency_range(build_modes(floor), start.cost, 1e-3 * gap * start.cost)
        if not 0 < slow <= fast:
            self.bounds.sets, slow, fast = self.bounds.sets[:0], 1.0, 1.0
        self.bounds.cover(slow, fast)
        self.time_price = COST_ALONE
        self.tried: dict[bytes, dict[bytes, float]] = {}
        """The bound of each tour that was tried, by its set and then by its totals."""

    @property
    def cutoff(self) -> float:
        return self.best.cost * (1 - GAP_USED * self.gap)

    @property
    def bound(self) -> float:
        return max(0.0, min(self.cutoff, self.closed, self.bounds.bounds.min(initial=np.inf)))

    def run(self) -> CycleResult:
        """Search the sets. Each gets a quick look first, and a list of tours only if need be."""
        bounds = self.bounds
        if len(bounds.sets):
            bounds.add(np.zeros(len(bounds.modes.room)))
        bounds.narrow(self.cutoff)
        while len(bounds.sets) and not self.clock.expired:
            at = int(bounds.bounds.min(axis=1).argmin())
            if bounds.sets[at].tobytes() not in self.tried:
                self._look_at(bounds.sets[at])
            else:
                bound = self._settle(at)
                self.closed = min(self.closed, max(bound, bounds.bounds[at].min()))
                bounds.keep(np.arange(len(bounds.sets)) != at)
            bounds.narrow(self.cutoff)
            self.clock.report(self.best.cost, self.bound)
        self._drop_tokens()
        return CycleResult(self.best, self.bound)

    def _solved(self, made: Bools, totals: Floats) -> tuple[Candidate | None, float]:
        ceiling = self.best.cost * (1 + self.gap)
        try:
            result = solved_for(self.problem, made, totals, self.clock, 0.3 * self.gap, ceiling)
        except SolverError:
            return None, -math.inf
        return (result.best, result.bound) if result else (None, math.inf)

    def _try(self, made: Bools, order: Ints) -> float:
        """Solve one order unless its prices rule it out, and return its bound."""
        totals, tried = totals_of(self.problem.instance, order), self.tried[made.tobytes()]
        if totals.tobytes() not in tried:
            if (bound := self.bounds.tighten(made, totals, self.cutoff)) < self.cutoff:
                found, solved = self._solved(made, totals)
                bound = max(bound, solved)
                if found and found.cost < self.best.cost:
                    self.best = replace(found, order=order)
            tried[totals.tobytes()] = bound
        self.time_price = self.bounds.price_of_time(made, totals)
        return tried[totals.tobytes()]

    def _look_at(self, made: Bools) -> None:
        self.tried[made.tobytes()] = {}
        for _ in range(2):
            if (order := self.tours.best(made, self.time_price, self.clock).order) is not None:
                self._try(made, order)

    def _settle(self, at: int) -> float:
        """Return a bound on one set, raised as far as its tours can be told apart."""
        bounds, made = self.bounds, self.bounds.sets[at]
        ideal = np.array(
            [self.tours.best(made, p, self.clock).bound for p in (COST_ALONE, TIME_ALONE)]
        )
        if np.isinf(ideal).any():
            return math.inf
        for totals, bound in self.tried[made.tobytes()].items():
            if np.allclose(np.frombuffer(totals), ideal, rtol=1e-8, atol=0):
                return bound
        if (bound := self._solved(made, ideal)[1]) >= self.cutoff:
            return bound
        cells = bounds.bounds[at] < self.cutoff
        front = self.tours.front(made, bounds.limits(made, cells, self.cutoff))
        return bound if front is None else self._try_all(made, front)

    def _try_all(self, made: Bools, orders: list[Ints]) -> float:
        least = self.cutoff
        while orders:
            totals = np.array([totals_of(self.problem.instance, order) for order in orders])
            bounds = self.bounds.of_tours(made, totals).min(axis=1)
            if bounds.min() >= self.cutoff or self.clock.expired:
                return min(least, float(bounds.min()))
            least = min(least, self._try(made, orders.pop(int(bounds.argmin()))))
        return least

    def _drop_tokens(self) -> None:
        """Drop the token runs, except where they shorten the changeovers."""
        best = self.best
        made = (best.share > 10 * TOKEN) & (self.problem.instance.demand_rate > 0)
        if best.order is None or made.sum() == len(best.order):
            return
        grace = self.clock.with_grace()
        order = self.tours.best(made, self.time_price, grace).order
        if order is not None:
            found = self._solved(made, totals_of(self.problem.instance, order))[0]
            if found and found.cost <= best.cost * (1 + 0.05 * self.gap):
                self.best = replace(found, order=order)
