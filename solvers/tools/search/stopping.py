"""When a search ends."""

import math
from dataclasses import dataclass

from lotwheel.solvers.tools.clock import Clock


@dataclass
class Effort:
    """The work that has been done. An evaluator adds to it, in units of its own."""

    spent: float = 0.0


class Stopping:
    """It stops when the effort is spent, the time is up, or more searching looks useless."""

    def __init__(
        self,
        effort: Effort,
        budget: float,
        clock: Clock,
        good_enough: float = -math.inf,
        patience: float = math.inf,
        resolution: float = 0.0,
    ) -> None:
        """Count `budget` from now. `patience` is in iterations that gain at most `resolution`."""
        self.effort, self.budget, self.clock = effort, budget, clock
        self.good_enough, self.patience, self.resolution = good_enough, patience, resolution
        self._spent_before, self._best_cost, self._iterations_since_best = effort.spent, math.inf, 0

    @property
    def progress(self) -> float:
        """Return how near the end is, from 0 to 1."""
        spent = self.effort.spent - self._spent_before
        return min(1.0, spent / self.budget) if self.budget else 1.0

    def is_reached(self, best_cost: float) -> bool:
        """Count an iteration, and return whether to stop."""
        self._iterations_since_best += 1
        if best_cost < self._best_cost - self.resolution:
            self._best_cost, self._iterations_since_best = best_cost, 0
        return (
            self.progress >= 1
            or best_cost <= self.good_enough
            or self._iterations_since_best > self.patience
            or self.clock.expired
        )
