"""A lower bound on the common cycle of every subset of a line's candidates.

The range of cycles is cut into cells. In each, any price of the line's time gives a bound, so the
bound of a subset is the least over the cells of the highest over the prices.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.solvers.assignment.estimates import LineEstimate
from lotwheel.solvers.assignment.pricing import PricedLine, tangent_at_ends
from lotwheel.solvers.bounds.modes import BUY
from lotwheel.solvers.common_cycle.sequencing.subsets import COST_ALONE, TIME_ALONE, TabledTours
from lotwheel.solvers.tools.tolerances import BOUND_ROUNDING

# In usual cycles. Cells of 6% lose 0.05% of the setup and stock costs.
_FINE_EDGES = np.geomspace(1 / 8, 16, 84)
# Further out a cell is this many times as long as the last, which keeps its tangent above 0.
_COARSE_STEP = 3.5
# For one subset, the lowest cells and the prices beside their best are cut in so many, so often.
_CELLS_REFINED, _PIECES, _REFINEMENTS = 3, 6, 5


class SubsetBounds:
    """A subset is a number whose bits are the problem's products."""

    def __init__(self, problem: Problem, estimate: LineEstimate) -> None:
        plant, self.room, self.prices = problem.instance, estimate.room, estimate.prices
        self.tours: Floats | None = None
        """The least cost and time of a tour through each subset, if the order matters."""
        if plant.changeovers:
            sets = (np.arange(2 ** len(plant))[:, None] >> np.arange(len(plant))) & 1 > 0
            tours = TabledTours(plant)
            cost, time = (tours.least(sets, price) for price in (COST_ALONE, TIME_ALONE))
            self.tours = np.array([cost, np.nan_to_num(time, posinf=0.0)])
            problem = problem.on(plant.with_setups(*np.zeros((2, len(plant)))))
        self.line = PricedLine(problem)
        products = self.line.products
        self._limits = np.unique([*products.shortest[products.alive], *products.longest])
        """A plan may have to lie exactly at one of these cycles."""
        least, most = self._limits[[0, -1]]
        steps = int(np.log(most / least) / np.log(_COARSE_STEP)) + 2
        edges = [
            *self._limits,
            *np.geomspace(least, most, steps),
            *estimate.usual_cycle * _FINE_EDGES,
        ]
        self.edges = np.unique(np.clip(edges, least, most))

    def of_all(self, shared_prices: Floats) -> Floats:
        """Return a bound for each subset, with the shared limits at these prices."""
        cells, members = self._cells(self.edges), np.arange(len(self.line.products.needed))
        highest = np.full((2 ** len(members), cells.shape[1]), -np.inf)
        for price in self.prices.tolist():
            np.maximum(highest, self._at_price(members, cells, price, shared_prices), out=highest)
        return np.asarray(np.r_[0.0, highest[1:].min(axis=1)])

    def of_one(self, members: Ints, shared_prices: Floats) -> float:
        """Return one subset's bound, on grids that are refined where they decide."""
        edges, prices = self.edges, self.prices
        for _ in range(_REFINEMENTS * bool(len(members))):
            cells = self._cells(edges)
            bounds = np.array(
                [self._at_price(members, cells, p, shared_prices)[-1] for p in prices]
            )
            bound = bounds.max(axis=0).min()
            lowest = np.argsort(bounds.max(axis=0))[:_CELLS_REFINED]
            first, last = cells[:, lowest]
            edges = np.union1d(edges, np.linspace(first, last, _PIECES + 1))
            best = int(bounds[:, lowest[0]].argmax())
            beside = prices[max(best - 1, 0) : best + 2]
            prices = np.union1d(prices, np.linspace(beside[0], beside[-1], 2 * _PIECES + 1))
        return float(bound) if len(members) else 0.0

    def _cells(self, edges: Floats) -> Floats:
        """Return the first and the last cycle time of each cell."""
        return np.array([np.r_[edges[:-1], self._limits], np.r_[edges[1:], self._limits]])

    def _at_price(self, members: Ints, cells: Floats, price: float, shared: Floats) -> Floats:
        """Return a bound for each subset of `members` and each cell."""
        costs = self.line.at_ends_of_cells(self.line.scaled(price, shared), *cells)
        by_mode = np.moveaxis(costs[..., members], (2, 3), (0, 1))
        if self.tours is None:
            totals = _subset_sums(by_mode.min(axis=0))
        else:
            cost, time = self.tours[:, _subset_sums(2.0**members).astype(int)]
            totals = _subset_sums(np.delete(by_mode, BUY, axis=0).min(axis=0))
            totals += (cost + price * time)[:, None, None] * tangent_at_ends(*cells)
            # So far every member is made. Now each in turn may be bought instead.
            for bit, bought in enumerate(by_mode[BUY]):
                if np.isfinite(bought).any():
                    halves = totals.reshape(-1, 2, 2**bit, *bought.shape)
                    np.minimum(halves[:, 1], halves[:, 0] + bought, out=halves[:, 1])
        return np.asarray(totals.min(axis=1) * (1 - BOUND_ROUNDING) - price * self.room)


def _subset_sums(values: Floats) -> Floats:
    """Return the sum over each subset of the first axis, which becomes one of subsets."""
    sums = np.zeros((2 ** len(values), *values.shape[1:]))
    for bit, value in enumerate(values):
        np.add(sums[: 2**bit], value, out=sums[2**bit : 2 ** (bit + 1)])
    return sums
