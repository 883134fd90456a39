"""A quick estimate of what a set of portions costs on a line, for the search of assignments.

It is the line's own Lagrangian bound, on a grid of prices for its time. It takes the best of a grid
of intervals too: a common cycle's time, a regular wheel's turn, or the time between two campaigns
of a family with changeovers.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.changeovers import Setups
from lotwheel.models.problem import Problem
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.pricing import PricedLine
from lotwheel.solvers.wheel.setups import SetupData, setup_data

# In usual cycles. Steps of 13% misjudge a cycle's setup and stock costs by 0.2% at most.
_INTERVALS = np.geomspace(1 / 8, 16, 40)
# In usual cycles. Intervals are a turn times any power of two, so one doubling holds every turn.
_TURNS = 2 ** (np.arange(10) / 10)
# A limit on the interval that is further than this from the usual cycle holds nothing back.
_FARTHEST_DOUBLINGS = 10
# The prices of time run from a part of the setup and stock costs to many times the whole cost.
_LEAST_PRICE, _HIGHEST_PRICE, _PRICES = 0.02, 100, 36
# The best assignments have about the bound's own prices, so the grid is closer there.
_NEAR_THE_BOUND = np.geomspace(0.7, 1.4, 9)
# The share of a line's time that is taken to go to setups, where only their time sets the cycle.
_USUAL_SETUP_SHARE = 0.3
# Another order mostly gets round a forbidden pair, for about this many of the longest changeovers.
_DETOUR = 2
# What cannot run at an interval costs this many times the plant. The search can leave that behind.
_RULED_OUT = 1e3


class LineEstimate:
    def __init__(self, bound: PlantBound, line: int) -> None:
        plant, floor = bound.problem, bound.lines[line]
        problem = plant.whole_lines[line]
        setups = setup_data(problem.instance, floor.products)
        self.group, self.is_common = setups.group, problem.wheel == "common"
        """`group` has each candidate's family."""
        self.room = float(plant.max_utilization[line])
        self._problem = problem
        self.has_changeovers = setups.has_changeovers
        part = 1 / plant.allowed[plant.candidates[line]].sum(axis=1).mean()
        self.usual_cycle, movable = _usual_cycle(problem, setups.typical(), part)
        self.movable_cost = movable
        whole_cost = max(abs(bound.dual.bound), movable)
        spread = np.geomspace(_LEAST_PRICE * movable, _HIGHEST_PRICE * whole_cost, _PRICES)
        self.prices = np.unique([0.0, *spread, *bound.time_prices[line] * _NEAR_THE_BOUND])
        if self.has_changeovers:
            floor = PricedLine(problem.on(problem.instance.with_setups(*setups.within)))
        intervals = self._intervals(floor)
        table = [
            self._costs(floor, floor.scaled(price, bound.shared_prices), intervals)
            for price in self.prices.tolist()
        ]
        self._table = np.minimum(np.array(table).T, _RULED_OUT * whole_cost).copy()
        """The costs are by candidate, interval and price."""
        self._frequencies = 1 / intervals[:, None]
        if self.has_changeovers:
            self._place, self._extras = np.argsort(setups.order), _extra_setups(problem, setups)
            prices = floor.scaled(bound.time_prices[line], bound.shared_prices)
            self._is_made = floor.products.cheapest_supply(prices).share[0] > 0

    def _intervals(self, floor: PricedLine) -> Floats:
        problem, products = self._problem, floor.products
        if problem.turn:
            steps = problem.max_lots.bit_length() if self.has_changeovers else 1
            return np.asarray(problem.turn * 2.0 ** np.arange(steps))
        if problem.wheel == "regular" and not self.has_changeovers:
            # A turn that is exactly a limit may be the only one that suits all products.
            limits = np.array([products.shortest.max(), products.longest.min()])
            is_near = np.abs(np.log2(limits / self.usual_cycle)) < _FARTHEST_DOUBLINGS
            return np.asarray(np.r_[self.usual_cycle * _TURNS, limits[is_near]])
        if not (self.is_common or self.has_changeovers):
            return np.array([products.shortest.min()])
        grid = np.r_[self.usual_cycle * _INTERVALS, products.longest.min()]
        grid = grid[: len(grid) - (grid[-1] > grid[-2])]
        return np.unique(np.clip(grid, products.shortest.min(), products.longest.max()))

    def _costs(self, floor: PricedLine, prices: Floats, intervals: Floats) -> Floats:
        """Return the costs by interval and candidate. In a wheel a product may skip campaigns."""
        intervals, problem = intervals[:, None], self._problem
        if self.is_common:
            return floor.at_intervals(prices, intervals)
        least, own = floor.at_best_intervals(prices)
        if self.has_changeovers or problem.wheel == "free":
            return np.where(own >= intervals, least, floor.at_intervals(prices, intervals))
        doublings = np.floor(np.log2(own / intervals)) + np.arange(2)[:, None, None]
        if problem.turn:
            doublings = doublings.clip(0, problem.max_lots.bit_length() - 1)
        return np.asarray(floor.at_intervals(prices, intervals * 2**doublings).min(axis=0))

    @property
    def cells(self) -> int:
        """Return the numbers that are added up for each member."""
        return int(self._table[0].size)

    def alone(self, time_price: float) -> Floats:
        """Return each candidate's cost at about this price, with its least changeover."""
        return np.asarray(self._table[:, :, np.abs(self.prices - time_price).argmin()].min(axis=1))

    def cost(self, members: Ints) -> float:
        """Return the cost of these candidates, with the shared limits at their prices."""
        if not len(members):
            return 0.0
        credit = self.prices * self.room
        if not self.has_changeovers:
            return float((self._table[members].sum(axis=0) - credit).max(axis=1).min())
        members = members[np.argsort(self._place[members])]
        starts = np.flatnonzero(np.diff(self.group[members], prepend=-1))
        cost, time = np.add.reduceat(self._changeovers(members), starts, axis=1)
        costs = np.add.reduceat(self._table[members], starts)
        costs += (cost[:, None] + time[:, None] * self.prices)[:, None] * self._frequencies
        if self.is_common:
            return float((costs.sum(axis=0) - credit).max(axis=1).min())
        return float((costs.min(axis=1).sum(axis=0) - credit).max())

    def _changeovers(self, members: Ints) -> Floats:
        """Return each member's extra cost and extra time, when run in the master order."""
        extras, is_made = np.zeros((2, len(members))), self._is_made[members]
        runs = members[is_made]
        extras[:, is_made] = self._extras[:, np.roll(runs, 1), runs]
        return extras


def _extra_setups(problem: Problem, setups: SetupData) -> Floats:
    """Return each pair's cost and time beyond the least changeover to the same product."""
    tables = []
    for table, least in zip(problem.instance.between, setups.within, strict=True):
        forbidden = _DETOUR * np.nan_to_num(table, posinf=0.0).max()
        tables.append((np.minimum(table, forbidden) - least).clip(0))
    return np.array(tables[::-1], dtype=np.float32)


def _usual_cycle(problem: Problem, setups: Setups, part: float) -> tuple[float, float]:
    """Return the cycle of a line with a `part` of its candidates, and its setup and stock costs."""
    plant, holding = problem.instance, float(problem.curve.floor.sum())
    fixed = float(
        setups.cost[plant.can_make].sum() + plant.supplier_setup_cost[plant.can_buy].sum()
    )
    by_time = part * float(setups.time[plant.can_make].sum()) / _USUAL_SETUP_SHARE
    cycle = max(float(np.sqrt(divide(fixed, holding, 0.0))), by_time) or problem.usual_cycle
    return cycle, part * (fixed / cycle + holding * cycle) or 1.0
