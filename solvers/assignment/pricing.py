"""What each product would cost on a line, once its time and the shared limits have prices."""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.independent import IndependentProducts
from lotwheel.solvers.tools.tolerances import LENIENCE


class PricedLine:
    """Prices are in the limits' own units: first the line's utilization, then the shared limits."""

    def __init__(self, problem: Problem, has_costs: bool = True) -> None:
        """Price a `problem` whose setups do not depend on the order."""
        self.products = products = IndependentProducts(problem, has_costs)
        self.units = products.modes.scale * products.row_scale
        """How much of each limit one unit of `products`' rows stands for."""

    def scaled(self, time_price: float, shared_prices: Floats) -> Floats:
        return np.asarray(np.r_[time_price, shared_prices] * self.units)

    def at_best_intervals(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return each product's least cost, and the interval at which it has it."""
        best = self.products.cheapest_supply(prices)
        return best.cost[0], best.interval[0]

    def at_intervals(self, prices: Floats, intervals: Floats) -> Floats:
        """Return the costs, with products on the last axis. A ruled-out interval is infinite."""
        intervals = intervals[..., None, :]
        by_mode = self._in_cells(prices, intervals, 1 / intervals, intervals, intervals)
        return np.asarray(by_mode.min(axis=-2))

    def at_ends_of_cells(self, prices: Floats, first: Floats, last: Floats) -> Floats:
        """Return costs shaped (end, cell, mode, product), with a tangent in place of 1/T.

        That is concave in T and never above the cost, so sums of these are least at an end.
        """
        first, last = first[:, None, None], last[:, None, None]
        ends = np.array([first, last])
        return self._in_cells(prices, ends, tangent_at_ends(first, last), first, last)

    def _in_cells(
        self, prices: Floats, intervals: Floats, frequency: Floats, first: Floats, last: Floats
    ) -> Floats:
        products = self.products
        shares = products.modes.span(1 / last)
        cost = products.priced_costs(prices).at_best_share(intervals, frequency, *shares)[0]
        # A cell that only touches the range allowed leaves that point to its neighbour.
        margin = np.where(first < last, 1.0, 1 + LENIENCE)
        fits = (first < products.longest * margin) & (last * margin > products.shortest)
        return np.where(products.alive & fits, cost, np.inf)


def tangent_at_ends(first: Floats, last: Floats) -> Floats:
    """Return the tangent of 1/T by end and cell. It is positive if last < 4 · first."""
    middle = np.sqrt(first * last)
    return np.asarray((2 * middle - np.array([first, last])) / middle**2)
