"""What a tour is worth, from its changeovers' total cost and total time."""

import math
from abc import ABC, abstractmethod

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle.closed_form import best_cycle, cycle_range
from lotwheel.solvers.tools.tolerances import LENIENCE


class Goal(ABC):
    """It never falls as either total rises, and the totals below any value form a convex set."""

    @abstractmethod
    def value(self, totals: Floats) -> float:
        """Return the goal's value, which is infinite where the time does not fit."""

    @abstractmethod
    def least(self, floor: Floats, weights: Floats, bound: float) -> float:
        """Return the least value of totals that exceed `floor` by a weighted `bound`."""

    @abstractmethod
    def weights_at(self, totals: Floats) -> Floats:
        """Return how it rises with cost and with time, up to a factor."""


class Weighted(Goal):
    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def value(self, totals: Floats) -> float:
        return float(self.weights @ totals)

    def least(self, floor: Floats, weights: Floats, bound: float) -> float:
        used = weights > 0
        rate = (self.weights[used] / weights[used]).min()
        return self.value(floor) + float(rate) * max(bound, 0.0)

    def weights_at(self, totals: Floats) -> Floats:
        return self.weights


def without_setups(problem: Problem) -> Problem:
    return problem.on(problem.instance.with_setups(0.0, 0.0))


class GivenSources(Goal):
    """The plan's cost at its best cycle."""

    def __init__(self, bare: Problem, share: Floats, priced: bool = True) -> None:
        """Take a problem with no setups. Plans that are not `priced` differ only in length."""
        unit = bare.cycle(share, 1.0)
        self.flow, self.fixed, self.holding = (float(term.sum()) for term in unit.terms)
        if not priced:
            self.holding = 1.0
        self.safety = unit.safety_cost
        ranges = (cycle_range(bare, share, unit.sources, slack) for slack in (0.0, LENIENCE))
        usable = (ends for ends in ranges if np.isfinite(ends[0]))
        self.shortest, self.longest = map(float, next(usable, (math.inf, 0.0)))
        limits = [rule.limit[0] for rule in bare.rules if rule.kind.name == "max_utilization"]
        self.spare = max(
            0.0, min([*limits, 1e100]) * (1 + LENIENCE / 2) - bare.instance.load @ share
        )
        """The share of a cycle that changeovers may take."""

    def _needs(self, time: float) -> float:
        return 0.0 if time <= 0 else float(time / self.spare) if self.spare else math.inf

    def _best(self, cost: float, shortest: float, longest: float = math.inf) -> tuple[float, float]:
        shortest, longest = max(shortest, self.shortest), min(longest, self.longest)
        if not shortest <= longest or math.isinf(shortest):
            return math.inf, math.inf
        fixed, holding, low, high = map(
            np.asarray, (self.fixed + cost, self.holding, shortest, longest)
        )
        time, least = best_cycle(fixed, holding, low, high, self.safety)
        return float(time), self.flow + float(least)

    def value(self, totals: Floats) -> float:
        return self._best(totals[0], self._needs(totals[1]))[1]

    def least(self, floor: Floats, weights: Floats, bound: float) -> float:
        """Return the least value. A cycle T has room for spare·T of changeover time."""
        (cost, time), (per_cost, per_time), bound = floor, weights, max(bound, 0.0)
        if not per_time:
            return self._best(cost + bound / per_cost, self._needs(time))[1]
        roomy = self._needs(time + bound / per_time)
        least = self._best(cost, roomy)[1]
        if not per_cost or roomy <= self.shortest:
            return least
        priced = cost + (bound + per_time * time) / per_cost
        tight = self._best(priced, self._needs(time), roomy)[1]
        return float(min(least, tight - per_time * self.spare / per_cost))

    def weights_at(self, totals: Floats) -> Floats:
        needs = self._needs(totals[1])
        time, value = self._best(totals[0], needs)
        if math.isinf(value):
            return np.array([0.0, 1.0])
        if not 0 < time <= needs:
            return np.array([1.0, 0.0])
        slope = self.holding - (self.fixed + totals[0]) / time**2
        slope += self.safety.slope(time) if self.safety else 0.0
        return np.array([1.0, max(0.0, slope * time / self.spare)])
