"""A lower bound over all assignments and all wheels.

Each line's time and each shared limit gets a price. Every portion then takes the line, source and
interval that are cheapest for it alone, and the bound is their cost less the price of the limits.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.solvers.assignment.pricing import PricedLine
from lotwheel.solvers.assignment.problem import Assignment, PlantProblem
from lotwheel.solvers.bounds.cutting_planes import CuttingPlanes, Dual, Responses
from lotwheel.solvers.bounds.family_flows import floor_of
from lotwheel.solvers.bounds.independent import PRICE_STEPS
from lotwheel.solvers.tools.tolerances import BOUND_ROUNDING

# Of the bound: more precise prices change no plan and no printed gap.
_PRECISION = 1e-9
# The cutting planes stop after a number of rounds that suits a few prices, so they are restarted.
_MOST_RESTARTS = 4
# By this share a limit has to be exceeded, which is far beyond rounding.
_CLEARLY = 1e-7


class CheapestChoices(NamedTuple):
    """The cheapest choices at some prices."""

    costs: Floats
    """The cost of each portion on each line, with the prices."""
    uses: Floats
    """What the portions on each line use of each limit. The first limit is its utilization."""


class PlantBound:
    """There is a row for each line's utilization, and then one for each shared limit."""

    def __init__(self, problem: PlantProblem, has_costs: bool = True) -> None:
        self.problem = problem
        self.lines = [PricedLine(floor_of(each), has_costs) for each in problem.whole_lines]
        self.limits = np.r_[problem.max_utilization, problem.shared_limits]
        units = np.array([line.units for line in self.lines])
        # The cutting planes work with rows of about 1.
        self._row_size = np.r_[units[:, 0], units[:, 1:].max(axis=0)]
        self._is_count = np.r_[np.zeros(len(self.lines), dtype=bool), problem.is_count]

    @cached_property
    def dual(self) -> Dual:
        return self._maximise(self.problem.allowed)

    @property
    def time_prices(self) -> Floats:
        return np.asarray(self.dual.prices / self._row_size)[: len(self.lines)]

    @property
    def shared_prices(self) -> Floats:
        return np.asarray(self.dual.prices / self._row_size)[len(self.lines) :]

    def shared_uses(self, assignment: Assignment) -> Floats:
        """Return what an assignment's independent solution takes, by line and shared limit."""
        allowed = assignment[:, None] == np.arange(len(self.lines))
        dual = self._maximise(allowed)
        uses = [self._choose(prices, allowed).uses[:, 1:] for prices in dual.mixture.prices]
        return np.tensordot(dual.portions, uses, axes=1)

    def impossible_rows(self) -> Bools | None:
        """Mark the limits that are proven not to hold together. The bound has to lack costs."""
        seeds, relax = np.zeros((1, len(self.limits))), self._relaxation(self.problem.allowed)
        planes = CuttingPlanes(None)
        dual = planes.maximise(relax, seeds, self._is_count, 2 * _CLEARLY, _CLEARLY, PRICE_STEPS)
        return dual.prices > 0 if dual.bound > _CLEARLY * max(1.0, dual.prices.sum()) else None

    def _choose(self, prices: Floats, allowed: Bools) -> CheapestChoices:
        time_prices, shared = np.split(prices / self._row_size, [len(self.lines)])
        costs, supplies = np.full(allowed.shape, np.inf), []
        for at, (line, portions) in enumerate(
            zip(self.lines, self.problem.candidates, strict=True)
        ):
            supplies.append(line.products.cheapest_supply(line.scaled(time_prices[at], shared)))
            costs[portions, at] = np.where(allowed[portions, at], supplies[at].cost[0], np.inf)
        chosen = costs.argmin(axis=1)
        uses = [
            line.products.uses(supplies[at])[:, 0, chosen[portions] == at].sum(axis=1) * line.units
            for at, (line, portions) in enumerate(
                zip(self.lines, self.problem.candidates, strict=True)
            )
        ]
        return CheapestChoices(costs, np.array(uses))

    def _relaxation(
        self, allowed: Bools
    ) -> Callable[[Floats], tuple[Floats, Callable[[], Responses]]]:
        room = self.limits / self._row_size

        def relax(trials: Floats) -> tuple[Floats, Callable[[], Responses]]:
            choices = [self._choose(prices, allowed) for prices in trials]
            costs = np.array([each.costs.min(axis=1).sum() for each in choices])
            values = costs - trials @ room * (1 + BOUND_ROUNDING)
            uses = np.array([np.r_[c.uses[:, 0], c.uses[:, 1:].sum(axis=0)] for c in choices])
            excess = uses / self._row_size - room
            lines = np.array([each.costs.argmin(axis=1) for each in choices])
            unpriced, unused = values - (trials * excess).sum(axis=1), np.zeros(len(trials))
            return values, lambda: Responses(trials, unused, lines, unused, unpriced, excess)

        return relax

    def _maximise(self, allowed: Bools) -> Dual:
        relax = self._relaxation(allowed)
        seeds: Floats = np.zeros((1, len(self.limits)))
        # Where setups cost time but no money, the cost at no prices says nothing of their size.
        filling = [line.products.filling_price() * line.units[0] for line in self.lines]
        filled = np.r_[filling, self.problem.shared_limits * 0] / len(self.lines) ** 2
        size = float(relax(np.array([seeds[0], filled]))[0].max()) or 1.0
        planes, best = CuttingPlanes(size), None
        for _ in range(_MOST_RESTARTS):
            dual = planes.maximise(
                relax, seeds, self._is_count, np.inf, _PRECISION * size, PRICE_STEPS
            )
            if best and dual.bound - best.bound <= _PRECISION * size:
                break
            best, seeds = dual, dual.prices[None]
            if not dual.was_cut_short:
                break
        assert best
        return best
