"""The search for an assignment: annealing on estimates, and then real plans for the best."""

from collections.abc import Hashable
from random import Random

import numpy as np

from lotwheel.solvers.assignment.evaluator import AssignmentEvaluator, Estimated, Reassignment
from lotwheel.solvers.assignment.moves import Moves
from lotwheel.solvers.assignment.problem import Assignment
from lotwheel.solvers.assignment.quotas import Allocation, Allocator
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.acceptance import SimulatedAnnealing
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.tools.search.parameters import SearchParameters
from lotwheel.solvers.tools.search.stopping import Stopping

# In estimates of a small line, for each portion with a choice and in all.
_EFFORT_A_PORTION, _MOST_EFFORT = 1500, 300_000
# In typical rises, at the start and the end. Large products change lines only when it is hot.
_TEMPERATURES = 1.0, 0.02
# Of the effort, for the descent from each start.
_DESCENT_SHARE = 0.05
# The share of the time for the annealing. It takes far less, unless the time limit is short.
_ANNEALING_SHARE = 0.4
# Real plans are tried until this many lines have been solved. With changeovers each takes longer.
_SOLVES_A_PORTION, _MOST_SOLVES, _MOST_SOLVES_WITH_CHANGEOVERS = 3, 48, 20
# How many neighbours of the best assignment are estimated, to find those worth a real plan.
_NEIGHBOURS = 300
# Assignments whose lines are solved side by side. It is fixed, so --jobs changes no result.
_AT_ONCE = 2
# Where no plan is found, the lines that fail are given this share of their room, so many times.
_TIGHTENING, _MOST_TIGHTENINGS = 0.96, 6
# Of a portion's setup and stock costs: a move that adds this much is drawn half as often.
_TYPICAL_ADDITION = 0.05


class AssignmentSearch:
    def __init__(self, allocator: Allocator, clock: Clock) -> None:
        self.allocator, self.clock, self.problem = allocator, clock, allocator.problem
        self.evaluator = AssignmentEvaluator(allocator.bound)
        self.random = Random(int(self.problem.options.seed))
        self.movable = sum(line.movable_cost for line in self.evaluator.lines)
        self.moves = Moves(
            self.evaluator, _TYPICAL_ADDITION * self.movable / len(self.problem.product)
        )
        self._choices = int((self.problem.allowed.sum(axis=1) > 1).sum())
        self._tried: set[Hashable] = set()

    def run(self, starts: list[Assignment]) -> Allocation:
        """Return the best found, which is no dearer than any start, but may have no plan."""
        elite = self._anneal([self.evaluator.priced.argmin(axis=1), *starts])
        return self._polish(self._plan([elite[0], *map(self.evaluator.evaluate, starts)]), elite)

    def recover(self, best: Allocation, start: Assignment) -> Allocation:
        """Search again with less room on the lines that failed, which estimates can miss."""
        latest = best
        for _ in range(_MOST_TIGHTENINGS):
            if best.cost < np.inf or self.clock.expired:
                break
            for line, plan in zip(self.evaluator.lines, latest.plans, strict=True):
                line.room *= _TIGHTENING if plan.error else 1.0
            latest = self._plan(self._anneal([latest.assignment, start])[:_AT_ONCE])
            best = min(best, latest, key=lambda each: each.rank)
        return self._polish(best, [])

    def _anneal(self, starts: list[Assignment]) -> list[Estimated]:
        effort = min(_EFFORT_A_PORTION * self._choices, _MOST_EFFORT)
        resolution = 1e-7 * self.movable
        parameters = SearchParameters(effort, *_TEMPERATURES, resolution)
        clock = self.clock.share(_ANNEALING_SHARE)
        search = IteratedSearch[Estimated, Reassignment](
            self.evaluator, self.moves.weights, parameters, self.random, clock
        )

        def descend(start: Assignment) -> Estimated:
            """Search without heat, since a start's overloads would make it far too hot."""
            stopping = Stopping(self.evaluator.effort, _DESCENT_SHARE * effort, clock)
            cold = SimulatedAnnealing(resolution, resolution)
            return search.iterate(self.evaluator.evaluate(start), cold, stopping)

        return search.run(list(map(descend, starts)), -np.inf)

    def _plan(self, candidates: list[Estimated], incumbent: float = np.inf) -> Allocation:
        """Return the best of these, by their real plans."""
        allocator, clock = self.allocator, self.clock
        self._tried.update(each.signature for each in candidates)
        loads = [load for each in candidates for load in allocator.loads(each.assignment)]
        allocator.plans.alone(loads, clock)
        found = []
        for each in candidates:
            alone = allocator.alone(each.assignment, clock)
            may_win = sum(plan.cost for plan in alone.plans) < incumbent
            found.append(allocator.allocate(each.assignment, 0, clock) if may_win else alone)
        return min(found, key=lambda each: each.rank)

    def _polish(self, best: Allocation, waiting: list[Estimated]) -> Allocation:
        """Try near assignments, since real costs differ from their estimates by chance."""
        plans = self.allocator.plans
        has_changeovers = any(line.changeovers for line in self.problem.lines)
        most = _MOST_SOLVES_WITH_CHANGEOVERS if has_changeovers else _MOST_SOLVES
        last = plans.solves + min(most, _SOLVES_A_PORTION * self._choices)
        waiting = [*waiting, *self._neighbours(best)]
        while plans.solves < last and not self.clock.expired:
            self._report(best)
            untried = {e.signature: e for e in waiting if e.signature not in self._tried}
            if not (waiting := list(untried.values())):
                break
            if (found := self._plan(waiting[:_AT_ONCE], best.cost)).rank < best.rank:
                best, waiting = found, self._neighbours(found)
        return best

    def _neighbours(self, best: Allocation) -> list[Estimated]:
        """Return the near assignments that may beat it, the likeliest first."""
        current, moves = self.evaluator.evaluate(best.assignment), self.moves.weights
        drawn = self.random.choices(list(moves), list(moves.values()), k=_NEIGHBOURS)
        drafts = filter(None, (move(current, self.random) for move in drawn))
        found = [self.evaluator.improve(draft, np.inf, self.random) for draft in drafts]
        # What a line really costs beyond its estimate is the most that changing it can gain.
        prices = self.allocator.bound.shared_prices
        real = np.array([plan.cost for plan in best.plans]) + best.uses @ prices
        misses = np.abs(real - current.line_costs) if not best.excess else np.inf + real
        hopeful = [
            each
            for each in found
            if each.cost - current.cost < misses[each.line_costs != current.line_costs].sum()
        ]
        if best.failures:
            failed = np.array([plan.error is not None for plan in best.plans])
            hopeful = [e for e in hopeful if (e.line_costs != current.line_costs)[failed].any()]
        return sorted(hopeful, key=lambda each: each.cost)

    def _report(self, best: Allocation) -> None:
        if best.cost < np.inf:
            self.clock.report(best.cost, self.allocator.bound.dual.bound)
