"""A good plan where the choices are too many to prove: the order and the sources in turn."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints, flags_at
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.least_setups import family_numbers
from lotwheel.solvers.common_cycle.closed_form import Candidate, cycle_prices
from lotwheel.solvers.common_cycle.exact.feasibility import find_plan
from lotwheel.solvers.common_cycle.exact.search import ExactSearch
from lotwheel.solvers.common_cycle.sequencing.circuit import best_tour
from lotwheel.solvers.common_cycle.sequencing.goals import (
    GivenSources,
    Goal,
    Weighted,
    without_setups,
)
from lotwheel.solvers.common_cycle.sequencing.sources import choices_of, solved_for
from lotwheel.solvers.common_cycle.sequencing.subsets import totals_of
from lotwheel.solvers.tools.clock import Clock

_ROUNDS, _FLIPS, _NODES = 6, 60, 20
_ROUGH_GAP = 1e-5


def _arcs(table: Floats, tails: Ints, heads: Ints) -> Floats:
    """Return the arcs' weights. A forbidden pair is only long, as a new order may avoid it."""
    values = table[tails, heads]
    return np.where(np.isfinite(values), values, 2 * values[np.isfinite(values)].max(initial=0.0))


def marginal_setups(problem: Problem, order: Ints, weights: Floats) -> Floats:
    """Return the cost and time that each product's leaving would save, or joining add."""
    between, everyone = problem.instance.between, np.arange(len(problem.instance))
    before, after = np.roll(order, 1), np.roll(order, -1)
    tables = (between.cost, between.time)
    joining = np.array(
        [
            _arcs(t, before[:, None], everyone)
            + _arcs(t, everyone, order[:, None])
            - t[before, order][:, None]
            for t in tables
        ]
    )
    setups = joining[:, np.tensordot(weights, joining, 1).argmin(axis=0), everyone]
    setups[:, order] = [
        t[before, order] + t[order, after] - _arcs(t, before, after) for t in tables
    ]
    return np.asarray(setups.clip(0))


class Alternation:
    def __init__(self, problem: Problem, clock: Clock, gap: float) -> None:
        self.problem, self.clock, self.gap = problem, clock, gap
        self.bare, self.needed = without_setups(problem), problem.instance.demand_rate > 0
        self.best: Candidate | None = None
        self.seen: set[bytes] = set()
        self.weights = np.array([0.0, 1.0])
        self.order: Ints = np.zeros(0, dtype=int)
        """The latest, even if no plan fitted it."""

    def attempt(self, made: Bools, nodes: int = 0) -> bool:
        """Plan with this set of products, and return whether that is better."""
        if (made.tobytes() in self.seen and not nodes) or (self.clock.expired and self.best):
            return False
        self.seen.add(made.tobytes())
        goal: Goal = Weighted(self.weights)
        clock = self.clock.share_or_grace(0.4)
        order = best_tour(
            self.problem.instance.between, np.flatnonzero(made), goal, clock, _ROUGH_GAP, nodes
        ).order
        if order is None:
            return False
        self.order, totals, result = order, totals_of(self.problem.instance, order), None
        with suppress(SolverError):
            result = solved_for(self.problem, made, totals, self.clock.share(0.2), self.gap)
        if result is None or (self.best and result.best.cost >= self.best.cost):
            return False
        self.best = replace(result.best, order=order)
        self.weights = self._weights(self.best, totals)
        return True

    def _weights(self, best: Candidate, totals: Floats) -> Floats:
        """Return what a unit of changeover time is worth beside a unit of cost."""
        if not self.problem.instance.has_costs or not 0 < best.time < math.inf:
            return self.weights
        assert best.order is not None
        prices = cycle_prices(self.problem.in_sequence(best.order), best).get("max_utilization")
        if prices is not None:
            return np.array([1.0, float(prices[0])])
        return GivenSources(self.bare, best.share).weights_at(totals * (1 + 1e-6))

    def _proposal(self, setups: Floats) -> Bools | None:
        """Return the best sources if these setups held for any order."""
        estimate = self.problem.on(self.problem.instance.with_setups(setups[1], setups[0]))
        with suppress(SolverError):
            clock = self.clock.share_or_grace(0.2)
            if start := find_plan(estimate, clock):
                share = ExactSearch(estimate, start, clock, _ROUGH_GAP).run().best.share
                return (share > 0) & self.needed
        return None

    def run(self, first: Candidate, only_any: bool = False) -> Candidate | None:
        """Alternate between order and sources, starting from the plan for the least setups."""
        made = (first.share > 0) & self.needed
        if self.attempt(made) and only_any:
            return self.best
        self.attempt(made, nodes=1)
        for step in range(_ROUNDS):
            if not len(self.order) or (self.best and only_any):
                break
            totals = totals_of(self.problem.instance, self.order)
            setups = marginal_setups(self.problem, self.order, self.weights)
            # What no single product's leaving would save is shared by those that run.
            short = (totals - setups[:, self.order].sum(axis=1)).clip(0) / len(self.order)
            setups[0] += short[0] * (step % 2)
            setups[1] += short[1] * (1 if self.best else 1.5**step)
            if (proposal := self._proposal(setups)) is not None:
                self.attempt(proposal)
        if self.best is None:
            self._extremes()
        if self.best and not only_any:
            self._flip()
            assert self.best.order is not None
            self.attempt(flags_at(self.best.order, len(made)), _NODES)
        return self.best

    def _extremes(self) -> None:
        optional = flags_at(choices_of(self.problem), len(self.needed))
        possible = self.needed & self.problem.instance.can_make
        for made in (possible & ~optional, possible):
            self.attempt(made, _NODES)

    def _flip(self) -> None:
        """Flip sources, whole families first, since no one product's leaving saves their entry."""
        plant, choices = self.problem.instance, choices_of(self.problem)
        family, curve = family_numbers(plant)[choices], self.problem.curve
        groups = [choices[family == number] for number in np.unique(family)]
        singles = choices[np.argsort(np.abs(curve.slope[choices]), kind="stable")]
        flips = [*(group for group in groups if len(group) > 1), *singles[:, None]]
        for rows in flips[: _FLIPS * 100 // max(100, len(plant))]:
            assert self.best
            made = (self.best.share > 0) & self.needed
            made[rows] = not made[rows].any()
            self.attempt(made)
