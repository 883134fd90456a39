"""Bounds on the cost of making each set of products, from a pool of prices on the limits."""

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import BUY, Modes, time_rows
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.pricing import Pricing
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.common_cycle.sequencing.subsets import TIME_ALONE, Tours, weights_of
from lotwheel.solvers.tools.tolerances import LENIENCE

_CELLS, _MOST_PRICINGS = 48, 4
_NEVER = 1e150
_ROUNDING = 1e-13


class SetBounds:
    """It bounds each set in each cell of frequencies, and drops the sets that it rules out."""

    def __init__(
        self, bare: Problem, modes: Modes, tours: Tours, sets: Bools, cost: float | None
    ) -> None:
        """Take a problem with no setups. Without a `cost`, bound the limits' excess."""
        self.modes, self.tours, self.sets, self.pricing = modes, tours, sets, Pricing(cost)
        self.with_costs, self.idle = cost is not None, bare.instance.demand_rate == 0
        self.per_time = time_rows(bare, modes)
        self.pool: list[tuple[Floats, Floats]] = []
        """Each entry has prices, and what they give each product made, each not made, and all."""

    def cover(self, slow: float, fast: float) -> None:
        """Cut the range into cells, also where a minimum stops fitting."""
        tops = np.unique(self.modes.top_frequency[self.modes.alive]) * (1 + 2 * LENIENCE)
        tops = tops[(slow < tops) & (tops < fast)]
        edges = np.sort(np.r_[np.geomspace(slow, fast, _CELLS + 1), tops[:_CELLS]])
        self.ends = np.column_stack([edges[:-1], edges[1:]])
        self.cells = [TangentRelaxation(Subproblem.whole(self.modes, *ends)) for ends in self.ends]
        self.bounds = np.full((len(self.sets), len(self.ends)), -np.inf)
        pool, self.pool = self.pool, []
        for prices, _ in pool:
            self.add(prices)

    def time_price(self, prices: Floats) -> float:
        return float(prices @ self.per_time) if self.with_costs else TIME_ALONE

    def add(self, prices: Floats) -> None:
        costs = np.array([cell.priced(prices[None]).costs[0] for cell in self.cells])
        made, bought = np.delete(costs, BUY, axis=2).min(axis=2), costs[:, :, BUY]
        credit = np.array([cell.room @ prices for cell in self.cells])[..., None]
        parts = [made, np.where(self.idle, made, bought), _ROUNDING * -np.abs(credit) - credit]
        self.pool.append((prices, np.minimum(np.concatenate(parts, axis=2), _NEVER)))
        weights = self.tours.least(self.sets, self.time_price(prices))
        self.bounds = np.maximum(self.bounds, self._totals(self.pool[-1], self.sets, weights))

    def _without_tour(self, table: Floats, sets: Bools) -> Floats:
        """Return the totals without a tour, shaped (set, cell, end)."""
        flags = np.column_stack([sets, ~sets, np.ones(len(sets), dtype=bool)])
        always = flags.all(axis=0)
        varies, flat = flags.any(axis=0) & ~always, table.reshape(-1, table.shape[2])
        totals = flags[:, varies].astype(float) @ flat[:, varies].T + flat[:, always].sum(axis=1)
        return np.asarray(totals.reshape(len(sets), *self.ends.shape))

    def _rate(self, prices: Floats) -> Floats:
        """Return what a unit of a tour's weight adds, by cell and end."""
        return np.asarray(self.ends * (1.0 if self.with_costs else float(prices @ self.per_time)))

    def _totals(self, priced: tuple[Floats, Floats], sets: Bools, weights: Floats) -> Floats:
        tours = np.minimum(weights, _NEVER)[:, None, None] * self._rate(priced[0])
        totals = self._without_tour(priced[1], sets) + tours
        return np.minimum(totals[..., 0], totals[..., 1])

    def _by_prices(self, made: Bools, totals: Floats) -> Floats:
        prices = np.array([own for own, _ in self.pool])
        tables = np.array([table for _, table in self.pool]) @ np.r_[made, ~made, True]
        weights = np.array([weights_of(self.time_price(own)) for own in prices]) @ totals.T
        rates = np.array(list(map(self._rate, prices)))
        return np.asarray((tables[:, None] + weights[..., None, None] * rates[:, None]).min(axis=3))

    def of_tours(self, made: Bools, totals: Floats) -> Floats:
        """Return a bound for each tour through one set, and each cell."""
        return np.asarray(self._by_prices(made, totals).max(axis=0))

    def limits(self, made: Bools, cells: Bools, cutoff: float) -> list[tuple[float, float]]:
        """Return, for each price of time, the weight from which a tour reaches the cutoff."""
        limits: dict[float, float] = {}
        for prices, table in self.pool:
            room = (cutoff - self._without_tour(table, made[None])[0]) / self._rate(prices)
            price = self.time_price(prices)
            limits[price] = min(limits.get(price, np.inf), float(room[cells].max()))
        return list(limits.items())

    def tighten(self, made: Bools, totals: Floats, cutoff: float) -> float:
        """Add prices where one set and tour is bounded worst, and return its bound."""
        priced: set[int] = set()
        while True:
            bounds = self.of_tours(made, totals[None])[0]
            cell = int(bounds.argmin())
            if bounds[cell] >= cutoff or cell in priced or len(priced) == _MOST_PRICINGS:
                return float(bounds[cell])
            # At first over many cells, whose prices weigh a longer cycle against a shorter.
            cells = [cell] if priced else np.flatnonzero(bounds < cutoff)
            priced.add(cell if priced else -1)
            self._price(made, totals, self.ends[cells], self._ceiling(cutoff, bounds[cell]))

    def _ceiling(self, cutoff: float, bound: float) -> float:
        """Return how far to price. Going past the cutoff rules out other sets too, but is less
        precise, so the ceiling keeps in step with what is left to prove."""
        if not self.pricing.cost:
            return cutoff + 1.0
        return cutoff + min(0.01 * self.pricing.cost, 3 * float(cutoff - bound))

    def _price(self, made: Bools, totals: Floats, ends: Floats, ceiling: float) -> None:
        alive = self.modes.alive.copy()
        alive[BUY] &= ~made
        alive[np.arange(len(alive)) != BUY] &= made | self.idle
        modes = self.modes.with_room_taken(self.per_time * totals[1])
        part = Subproblem.whole(modes, float(ends.min()), float(ends.max()))
        if possible := part.with_fixed(totals[0] * self.with_costs).restricted(alive):
            size = self.pricing.cost or 1.0
            prices = self.pricing.bound(
                possible, self.pool[-1][0][None], ceiling, 1e-8 * size
            ).prices
            if not any(np.allclose(prices, known, rtol=1e-3, atol=0) for known, _ in self.pool):
                self.add(prices)

    def price_of_time(self, made: Bools, totals: Floats) -> float:
        """Return the price of time in the cell where this set and tour are cheapest."""
        each = self._by_prices(made, totals[None])[:, 0]
        return self.time_price(self.pool[each[:, each.max(axis=0).argmin()].argmax()][0])

    def keep(self, rows: Bools) -> None:
        self.sets, self.bounds = self.sets[rows], self.bounds[rows]

    def narrow(self, cutoff: float) -> None:
        """Drop the sets that are ruled out, and cut the cells finer where few are left."""
        self.keep(self.bounds.min(axis=1) < cutoff)
        cells = np.flatnonzero((self.bounds < cutoff).any(axis=0))
        if len(cells) and np.ptp(cells) < _CELLS / 4:
            slow, fast = self.ends[cells[0], 0], self.ends[cells[-1], 1]
            if fast > 1.01 * slow:
                self.cover(slow, fast)
                self.narrow(cutoff)
