"""A quick estimate of what a set of portions costs on a line, for the search of assignments.

It is the line's own Lagrangian bound, on a grid of prices for its time. A common cycle also takes
the best of a grid of cycles, and a family with changeovers the best of a grid of campaigns.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.changeovers import Setups
from lotwheel.models.problem import Problem
from lotwheel.solvers.lines.bound import PlantBound
from lotwheel.solvers.lines.pricing import PricedLine
from lotwheel.solvers.wheel.setups import setup_data

# In usual cycles. Steps of 13% misjudge a cycle's setup and stock costs by 0.2% at most.
_INTERVALS = np.geomspace(1 / 8, 16, 40)
# The prices of time run from a part of the setup and stock costs to many times the whole cost.
_LEAST_PRICE, _HIGHEST_PRICE, _PRICES = 0.02, 100, 36
# The best assignments have about the bound's own prices, so the grid is closer there.
_NEAR_THE_BOUND = np.geomspace(0.7, 1.4, 9)
# The share of a line's time that is taken to go to setups, where only their time sets the cycle.
_USUAL_SETUP_SHARE = 0.3
# What cannot run at an interval costs this many times the plant. The search can leave that behind.
_RULED_OUT = 1e3


class LineEstimate:
    def __init__(self, bound: PlantBound, line: int) -> None:
        plant, floor = bound.problem, bound.lines[line]
        problem = plant.whole_lines[line]
        setups = setup_data(problem.instance, floor.products)
        self.group, self.is_common = setups.group, problem.wheel == "common"
        """By candidate: its family."""
        self.room = float(plant.max_utilization[line])
        self.has_entries = bool(np.any(setups.entry))
        part = 1 / plant.allowed[plant.candidates[line]].sum(axis=1).mean()
        self.usual_cycle, movable = _usual_cycle(problem, setups.typical(), part)
        self.movable_cost = movable
        whole_cost = max(abs(bound.dual.bound), movable)
        spread = np.geomspace(_LEAST_PRICE * movable, _HIGHEST_PRICE * whole_cost, _PRICES)
        self.prices = np.unique([0.0, *spread, *bound.time_prices[line] * _NEAR_THE_BOUND])
        if setups.has_changeovers:
            floor = PricedLine(problem.on(problem.instance.with_setups(*setups.within)))
        intervals = self._intervals(problem, floor)
        table = [
            self._costs(floor, floor.scaled(price, bound.shared_prices), intervals)
            for price in self.prices.tolist()
        ]
        self._table = np.minimum(np.array(table).T, _RULED_OUT * whole_cost).copy()
        """By candidate, interval and price."""
        entries = setups.entry.cost[:, None] + np.outer(setups.entry.time, self.prices)
        self._entries = entries[:, None] / intervals[:, None]
        """By family, interval and price."""

    def _intervals(self, problem: Problem, floor: PricedLine) -> Floats:
        """The cycles, or else the times between a family's campaigns."""
        products = floor.products
        if problem.turn:
            steps = problem.max_lots.bit_length() if self.has_entries else 1
            return np.asarray(problem.turn * 2.0 ** np.arange(steps))
        if not (self.is_common or self.has_entries):
            return np.array([products.shortest.min()])
        grid = np.r_[self.usual_cycle * _INTERVALS, products.longest.min()]
        grid = grid[: len(grid) - (grid[-1] > grid[-2])]
        return np.unique(np.clip(grid, products.shortest.min(), products.longest.max()))

    def _costs(self, floor: PricedLine, prices: Floats, intervals: Floats) -> Floats:
        """By interval and candidate. In a wheel a product may skip campaigns."""
        at_intervals = floor.at_intervals(prices, intervals).min(axis=1)
        if self.is_common:
            return np.asarray(at_intervals)
        least, own_interval = floor.at_best_intervals(prices)
        return np.where(own_interval >= intervals[:, None], least, at_intervals)

    @property
    def cells(self) -> int:
        """The numbers that are added up for each member."""
        return int(self._table[0].size)

    def alone(self, time_price: float) -> Floats:
        """By candidate: its cost at about this price, apart from its family's entries."""
        return np.asarray(self._table[:, :, np.abs(self.prices - time_price).argmin()].min(axis=1))

    def cost(self, members: Ints) -> float:
        """Of these candidates on the line, with the shared limits at their prices."""
        if not len(members):
            return 0.0
        credit = self.prices * self.room
        if not self.has_entries:
            return float((self._table[members].sum(axis=0) - credit).max(axis=1).min())
        members = members[np.argsort(self.group[members])]
        groups, starts = np.unique(self.group[members], return_index=True)
        costs = np.add.reduceat(self._table[members], starts)
        costs += self._entries[groups] * (len(groups) > 1)
        if self.is_common:
            return float((costs.sum(axis=0) - credit).max(axis=1).min())
        return float((costs.min(axis=1).sum(axis=0) - credit).max())


def _usual_cycle(problem: Problem, setups: Setups, part: float) -> tuple[float, float]:
    """The cycle of a line with a `part` of its candidates, and its setup and stock costs."""
    plant, holding = problem.instance, float(problem.curve.floor.sum())
    fixed = float(
        setups.cost[plant.can_make].sum() + plant.supplier_setup_cost[plant.can_buy].sum()
    )
    by_time = part * float(setups.time[plant.can_make].sum()) / _USUAL_SETUP_SHARE
    cycle = max(float(np.sqrt(divide(fixed, holding, 0.0))), by_time) or problem.usual_cycle
    return cycle, part * (fixed / cycle + holding * cycle) or 1.0
