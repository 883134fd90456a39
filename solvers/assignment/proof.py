"""The best common cycles of a small plant, over all assignments.

Every assignment has a bound, the sum of its lines'. The lowest is planned, which raises the bounds
of its lines for all others too. That goes on until no bound is below the best plan.
"""

import math

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.assignment.estimates import LineEstimate
from lotwheel.solvers.assignment.problem import Assignment, PlantProblem
from lotwheel.solvers.assignment.quotas import Allocation, Allocator
from lotwheel.solvers.assignment.subset_bounds import SubsetBounds
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED

# A line's subsets, and the plant's assignments, are each held in one array.
_MOST_CANDIDATES, _MOST_ASSIGNMENTS = 12, 600_000
# Sharing out a limit takes dozens of solves, so only this many assignments get that.
_MOST_SHARED_OUT = 8
# Each new set of shared prices takes a table for each line.
_MOST_PRICE_TABLES = 3
_COARSE_HALVINGS, _FINE_HALVINGS = 1, 9


def is_small(problem: PlantProblem) -> bool:
    assignments = math.prod(problem.allowed.sum(axis=1).tolist())
    few = max(map(len, problem.candidates)) <= _MOST_CANDIDATES and assignments <= _MOST_ASSIGNMENTS
    return few and problem.options.wheel == "common" and problem.plant.table.has_costs


class AssignmentProof:
    def __init__(self, allocator: Allocator, clock: Clock) -> None:
        self.allocator, self.clock, self.problem = allocator, clock, allocator.problem
        self.lines = [
            SubsetBounds(whole, LineEstimate(allocator.bound, line))
            for line, whole in enumerate(self.problem.whole_lines)
        ]
        self.subsets = _all_assignments(self.problem)
        """The subset of candidates on each line, in each assignment."""
        no_prices = np.zeros(len(self.problem.shared_limits))
        self._alone = [line.of_all(no_prices) for line in self.lines]
        """A bound for each line and subset, as if the line had the shared limits to itself."""
        self._raised = np.full(self.subsets.shape[1], -np.inf)
        """A bound for each assignment that allows for the shared limits."""
        self._is_open = np.ones(len(self._raised), dtype=bool)
        self._price_tables = 0
        self._price_all(allocator.bound.shared_prices)

    @property
    def bounds(self) -> Floats:
        """Return a lower bound for each assignment."""
        alone = sum(own[subsets] for own, subsets in zip(self._alone, self.subsets, strict=True))
        return np.asarray(np.maximum(alone, self._raised))

    def run(self) -> Allocation:
        """Return the best found. If it has no plan and every bound is infinite, none exists."""
        clock, shared_out = self.clock, 0
        best: Allocation | None = None
        best_index = 0
        while self._is_open.any() and shared_out < _MOST_SHARED_OUT:
            index = int(np.where(self._is_open, np.minimum(self.bounds, 1e300), np.inf).argmin())
            if best and (self.bounds[index] >= self._cutoff(best) or clock.expired):
                break
            self._is_open[index] = False
            found = self._plan_alone(index)
            if found.excess and not found.failures and self._may_win(index, best):
                found = self._share_out(index, _COARSE_HALVINGS)
                shared_out += self._may_win(index, min(best or found, found, key=_rank))
                self._price_all(np.max(self._prices_of(found), axis=0))
            if best is None or found.rank < best.rank:
                best, best_index = found, index
            if best.cost < np.inf:
                clock.report(best.cost, min(float(self.bounds.min()), best.cost))
        assert best
        if best.is_shared_out and self._may_win(best_index, best):
            best = min(best, self._share_out(best_index, _FINE_HALVINGS), key=_rank)
        return best

    def _cutoff(self, best: Allocation) -> float:
        return best.cost * (1 - GAP_USED * self.problem.options.gap)

    def _may_win(self, index: int, best: Allocation | None) -> bool:
        return bool(self.bounds[index] < (self._cutoff(best) if best else np.inf))

    def _members(self, index: int) -> list[Ints]:
        """Return, for each line, the positions of its members among its candidates."""
        bits = np.arange(_MOST_CANDIDATES)
        return [np.flatnonzero(subset >> bits & 1) for subset in self.subsets[:, index].tolist()]

    def _assignment(self, index: int) -> Assignment:
        assignment = np.zeros(len(self.problem.product), dtype=int)
        for line, members in enumerate(self._members(index)):
            assignment[self.problem.candidates[line][members]] = line
        return assignment

    def _plan_alone(self, index: int) -> Allocation:
        found = self.allocator.alone(self._assignment(index), self.clock)
        for own, subset, plan in zip(self._alone, self.subsets[:, index], found.plans, strict=True):
            own[subset] = max(own[subset], plan.bound)
        return found

    def _share_out(self, index: int, halvings: int) -> Allocation:
        """Plan an assignment within the shared limits, and bound it at its lines' prices."""
        assignment, limits = self._assignment(index), self.problem.shared_limits
        bounds = [self._raised[index], self.allocator.bound_on(assignment, self.clock)]
        found = self.allocator.allocate(assignment, halvings, self.clock)
        for prices in np.unique(self._prices_of(found), axis=0):
            if prices.any() and max(bounds) < self._cutoff(found):
                pairs = zip(self.lines, self._members(index), strict=True)
                bounds.append(
                    sum(line.of_one(own, prices) for line, own in pairs) - prices @ limits
                )
        self._raised[index] = max(bounds)
        return found

    def _prices_of(self, allocation: Allocation) -> Floats:
        """Return the shadow prices by line and shared limit."""
        kinds = self.problem.shared_kinds
        prices = [
            [own.plan.prices.get(kind.name, [0.0])[0] if own.plan else 0.0 for kind in kinds]
            for own in allocation.plans
        ]
        return np.asarray(np.nan_to_num(prices).clip(0))

    def _price_all(self, prices: Floats) -> None:
        if prices.any() and self._price_tables < _MOST_PRICE_TABLES:
            self._price_tables += 1
            pairs = zip(self.lines, self.subsets, strict=True)
            bounds = sum(line.of_all(prices)[subsets] for line, subsets in pairs)
            self._raised = np.maximum(self._raised, bounds - prices @ self.problem.shared_limits)


def _rank(allocation: Allocation) -> tuple[float, ...]:
    return allocation.rank


def _all_assignments(problem: PlantProblem) -> Ints:
    subsets = np.zeros((len(problem.lines), 1), dtype=np.int16)
    for portion, allowed in enumerate(problem.allowed):
        choices = [subsets.copy() for _ in range(allowed.sum())]
        for choice, line in zip(choices, np.flatnonzero(allowed), strict=True):
            choice[line] |= 1 << int(problem.candidates[line].searchsorted(portion))
        subsets = np.hstack(choices)
    return subsets
