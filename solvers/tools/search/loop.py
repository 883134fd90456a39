"""The search loop: change the current solution at random, improve that, and perhaps keep it."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate
from random import Random
from typing import Generic, Protocol, TypeVar

from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.acceptance import SimulatedAnnealing
from lotwheel.solvers.tools.search.elite import Elite, Solution
from lotwheel.solvers.tools.search.parameters import SearchParameters
from lotwheel.solvers.tools.search.stopping import Effort, Stopping

S = TypeVar("S", bound=Solution)
Draft = TypeVar("Draft")
"""A solution that has been changed, and whose cost is not known yet."""
_Taken = TypeVar("_Taken", contravariant=True)
_Given = TypeVar("_Given", covariant=True)

# How many moves are tried to find the typical rise, and with what share of the effort at most.
_SAMPLE_SIZE, _SAMPLE_SHARE = 60, 0.1


class Evaluator(Protocol[_Taken, _Given]):
    effort: Effort

    def improve(self, draft: _Taken, threshold: float, random: Random) -> _Given:
        """Return the draft with its cost, after a local search.

        A cost above `threshold` may be overstated, since that solution will be dropped.
        """


class IteratedSearch(Generic[S, Draft]):
    """An iterated local search, from an evaluator and its moves."""

    def __init__(
        self,
        evaluator: Evaluator[Draft, S],
        moves: Mapping[Callable[[S, Random], Draft | None], float],
        parameters: SearchParameters,
        random: Random,
        clock: Clock,
    ) -> None:
        """Take `moves` with how often each is drawn. One that does not apply gives None."""
        self.evaluator, self.parameters = evaluator, parameters
        self.random, self.clock = random, clock
        self.elite = Elite[S](parameters.elite_size)
        self._moves, self._running_weights = list(moves), list(accumulate(moves.values()))

    def _neighbour(self, current: S, threshold: float) -> S | None:
        (move,) = self.random.choices(self._moves, cum_weights=self._running_weights)
        if (draft := move(current, self.random)) is None:
            # Some effort is counted, or a search in which no move applies would never end.
            self.evaluator.effort.spent += 1
            return None
        candidate = self.evaluator.improve(draft, threshold, self.random)
        self.elite.offer(candidate)
        return candidate

    def iterate(self, start: S, acceptance: SimulatedAnnealing, stopping: Stopping) -> S:
        """Return the best solution on a walk from `start`."""
        best = current = start
        while not stopping.is_reached(best.cost):
            threshold = acceptance.threshold(current.cost, stopping.progress, self.random)
            candidate = self._neighbour(current, threshold)
            if candidate and candidate.cost < threshold:
                current = candidate
                best = min(best, candidate, key=lambda solution: solution.cost)
        return best

    def run(self, starts: Iterable[S], good_enough: float) -> list[S]:
        """Race the starts through the heats, and return the best, the cheapest first."""
        parameters, field = self.parameters, list(starts)
        for start in field:
            self.elite.offer(start)
        if not field or self.elite.solutions[0].cost <= good_enough:
            return self.elite.solutions
        rise = self._typical_rise(self.elite.solutions[0])
        acceptance = SimulatedAnnealing(
            rise * parameters.start_temperature, rise * parameters.end_temperature
        )
        for heat in parameters.heats:
            leaders = Elite[S](heat.starts)
            for solution in (*field, self.elite.solutions[0]):
                leaders.offer(solution)
            field = leaders.solutions
            for index, start in enumerate(field):
                stopping = self._stopping(heat.effort_share / len(field), good_enough)
                field[index] = self.iterate(start, acceptance, stopping)
                if field[index].cost <= good_enough:
                    return self.elite.solutions
        return self.elite.solutions

    def _stopping(self, effort_share: float, good_enough: float = -math.inf) -> Stopping:
        parameters = self.parameters
        budget, resolution = effort_share * parameters.effort, parameters.resolution
        effort, patience = self.evaluator.effort, parameters.patience
        return Stopping(effort, budget, self.clock, good_enough, patience, resolution)

    def _typical_rise(self, start: S) -> float:
        """Return the scale of the temperature. Plants differ too much for a fixed one."""
        rises, stopping = list[float](), self._stopping(_SAMPLE_SHARE)
        while len(rises) < _SAMPLE_SIZE and not stopping.is_reached(start.cost):
            candidate = self._neighbour(start, math.inf)
            if candidate and self.parameters.resolution < candidate.cost - start.cost < math.inf:
                rises.append(candidate.cost - start.cost)
        return sorted(rises)[len(rises) // 4] if rises else self.parameters.resolution
