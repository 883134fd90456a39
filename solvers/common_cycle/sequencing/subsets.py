"""The tours through each set of products that might be made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.instance import Instance
from lotwheel.solvers.bounds.least_setups import may_run
from lotwheel.solvers.common_cycle.sequencing.circuit import Tour, best_tour
from lotwheel.solvers.common_cycle.sequencing.goals import Weighted
from lotwheel.solvers.tools.clock import Clock

MOST_IN_TABLES = 16
# A table serves every price of time within this factor of its own.
_NEAR, _MOST_TABLES = 1.08, 24
COST_ALONE, TIME_ALONE = 0.0, math.inf


def totals_of(plant: Instance, order: Ints) -> Floats:
    setups = plant.setups(order)
    return np.array([setups.cost.sum(), setups.time.sum()])


def weights_of(price: float) -> Floats:
    return np.array([0.0, 1.0] if price == TIME_ALONE else [1.0, price])


class Tours(ABC):
    """A set is a row of flags, one a product. A tour weighs its cost plus a price of its time."""

    def __init__(self, plant: Instance) -> None:
        self.plant, self.rows = plant, may_run(plant)

    @abstractmethod
    def least(self, sets: Bools, price: float) -> Floats:
        """Return a lower bound on the weight of a tour through each set."""

    @abstractmethod
    def best(self, made: Bools, price: float, clock: Clock) -> Tour: ...

    def front(self, made: Bools, limits: Sequence[tuple[float, float]]) -> list[Ints] | None:
        """Return the tours that no other beats in both cost and time, among those that weigh less
        than each limit at its price. Return None if they cannot be listed."""
        return None


class SearchedTours(Tours):
    def __init__(self, plant: Instance, floor: Instance) -> None:
        super().__init__(plant)
        self.floor = np.array([floor.cost_per_setup, floor.setup_time])
        self.found: dict[tuple[bytes, float], Tour] = {}

    def least(self, sets: Bools, price: float) -> Floats:
        return np.asarray(sets @ (weights_of(price) @ self.floor))

    def best(self, made: Bools, price: float, clock: Clock) -> Tour:
        if (key := (made.tobytes(), price)) not in self.found:
            goal = Weighted(weights_of(price))
            self.found[key] = best_tour(
                self.plant.between, np.flatnonzero(made), goal, clock.share(0.5), 1e-9
            )
        return self.found[key]


class TabledTours(Tours):
    """Held and Karp's recursion gives the best tour of every set at once."""

    def __init__(self, plant: Instance) -> None:
        super().__init__(plant)
        self.criteria = plant.between.among(self.rows)
        self.bits = 1 << np.arange(len(self.rows))
        self.tables: dict[float, tuple[Floats, Floats]] = {}

    @cached_property
    def _members(self) -> Bools:
        return np.asarray(np.arange(1 << len(self.rows))[:, None] & self.bits > 0)

    def _arcs(self, price: float) -> Floats:
        weighed = np.tensordot(weights_of(price), np.nan_to_num(self.criteria, posinf=0.0), 1)
        return np.where(np.isinf(self.criteria[0]), np.inf, weighed)

    def _table(self, price: float) -> tuple[Floats, Floats]:
        """Return the best path from each set's first product to each last, and its best tour."""
        if price not in self.tables:
            arcs, members = self._arcs(price), self._members
            sizes = members.sum(axis=1)
            first = members.argmax(axis=1) if len(arcs) else np.zeros(1, int)
            paths = np.full(members.shape, np.inf)
            paths[self.bits, np.arange(len(arcs))] = 0.0
            for size in range(2, len(arcs) + 1):
                layer = np.flatnonzero(sizes == size)
                for last, bit in enumerate(self.bits.tolist()):
                    sets = layer[members[layer, last] & (first[layer] != last)]
                    paths[sets, last] = (paths[sets ^ bit] + arcs[:, last]).min(axis=1)
            tours = np.zeros(len(members))
            if len(arcs):
                tours[1:] = (paths + arcs.T[first]).min(axis=1)[1:]
            self.tables[price] = paths, tours
        return self.tables[price]

    def _mix(self, price: float) -> list[tuple[float, float]]:
        """Return tables and factors that add up to this price. The least weight is concave."""
        near = (own / _NEAR <= price <= own * _NEAR for own in self.tables)
        if price in (COST_ALONE, TIME_ALONE) or not (any(near) or len(self.tables) >= _MOST_TABLES):
            return [(price, 1.0)]
        below = max(own for own in [COST_ALONE, *self.tables] if own <= price)
        above = min(own for own in [TIME_ALONE, *self.tables] if own > price)
        step = (price - below) / (above - below)
        mix = [(below, 1 - step), (above, price - below if above == TIME_ALONE else step)]
        return [(own, factor) for own, factor in mix if factor > 0]

    def least(self, sets: Bools, price: float) -> Floats:
        codes = sets[:, self.rows] @ self.bits
        parts = [factor * self._table(own)[1][codes] for own, factor in self._mix(price)]
        return np.asarray(np.sum(parts, axis=0))

    def best(self, made: Bools, price: float, clock: Clock) -> Tour:
        """Return the best tour at the nearest price that has a table."""
        price = max(self._mix(price), key=lambda pair: pair[1] * (pair[0] < TIME_ALONE))[0]
        (paths, tours), arcs = self._table(price), self._arcs(price)
        code = int(made[self.rows] @ self.bits)
        value, order = float(tours[code]), []
        if math.isinf(value):
            return Tour(None, value, value)
        following = int(made[self.rows].argmax()) if code else 0
        while code:
            order.append(following := int((paths[code] + arcs[:, following]).argmin()))
            code ^= 1 << following
        return Tour(self.rows[order[::-1]], value, value)

    def front(self, made: Bools, limits: Sequence[tuple[float, float]]) -> list[Ints]:
        """Grow tours backwards from their end, while the tables bound what is still to come."""
        own = made[self.rows]
        first, mixes = int(own.argmax()), [self._mix(price) for price, _ in limits]
        left, totals = np.array([own @ self.bits]), np.zeros((1, 2))
        tails = np.full((1, 1), first)
        for _ in range(int(own.sum())):
            parent, last = np.nonzero(np.isfinite(self._table(TIME_ALONE)[0][left]))
            grown = totals[parent] + self.criteria[:, last, tails[parent, 0]].T
            kept = np.isfinite(grown[:, 0])
            parent, last, grown = parent[kept], last[kept], grown[kept]
            kept = np.ones(len(parent), dtype=bool)
            for (price, limit), mix in zip(limits, mixes, strict=True):
                to_come = sum(factor * self._table(at)[0][left[parent], last] for at, factor in mix)
                kept &= grown @ weights_of(price) + to_come < limit
            parent, last, grown = parent[kept], last[kept], grown[kept]
            kept = _unbeaten(left[parent] * len(self.rows) + last, grown)
            parent, last, totals = parent[kept], last[kept], grown[kept]
            left, tails = left[parent] ^ self.bits[last], np.column_stack([last, tails[parent]])
        return list(self.rows[tails[_unbeaten(np.zeros(len(left), dtype=int), totals), :-1]])


def _unbeaten(state: Ints, totals: Floats) -> Bools:
    """Mark those in each state that take less time than all that cost no more."""
    order = np.lexsort((totals[:, 1], totals[:, 0], state))
    rank = np.unique(totals[:, 1], return_inverse=True)[1]
    # Each later state lies wholly below the last, so one running minimum serves them all.
    sunk = rank[order] - state[order] * len(rank)
    kept = np.ones(len(order), dtype=bool)
    kept[order[1:]] = sunk[1:] < np.minimum.accumulate(sunk)[:-1]
    return kept
