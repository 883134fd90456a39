"""What the search for an optimum and the search for any plan have in common."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.solvers.exact.bound import (
    Interval,
    Pricing,
    priced_costs,
    priced_totals,
    round_mixture,
)
from lotwheel.solvers.exact.modes import BUY, MAKE, Modes

# A search prunes at this share of the gap, which leaves the rest for the finish and rounding.
GAP_USED = 0.9
TOO_CLOSE = "The limits are met or missed by less than the solvers' rounding. Move one slightly."


class Frontier:
    """The intervals of frequency that may still hold a better plan, lowest bound first."""

    def __init__(self, modes: Modes, intervals: list[Interval], pricing: Pricing) -> None:
        self.modes, self.intervals, self.pricing = modes, intervals, pricing

    @property
    def bound(self) -> float:
        return min((interval.bound for interval in self.intervals), default=np.inf)

    def by_count(self) -> list["Frontier"]:
        """Two frontiers that part the plans by how many products are made, or bought, where the
        lowest interval's mixture has a fraction of a product. Else none.

        Among similar products, ruling on one only swaps it for the next; a count rules on all.
        """
        lowest = self.intervals[0]
        for mode in (MAKE, BUY):
            counts = [(response.choice.mode == mode).sum() for response in lowest.responses]
            count, fraction = divmod(lowest.weights @ counts / lowest.weights.sum(), 1)
            if 1e-3 < fraction < 1 - 1e-3:
                return [
                    Frontier(
                        self.modes.with_count(mode, sign, int(count) + (sign < 0)),
                        [
                            Interval(i.slow, i.fast, np.r_[i.prices, 0], bound=i.bound)
                            for i in self.intervals
                        ],
                        self.pricing,
                    )
                    for sign in (1, -1)
                ]
        return []

    def prune(self, cutoff: float) -> None:
        kept = (interval for interval in self.intervals if interval.bound < cutoff)
        self.intervals = sorted(kept, key=lambda interval: interval.bound)

    def split_lowest(
        self,
        cutoff: float,
        precision: float,
        settled: Callable[[Interval], bool],
        among: int | None = None,
    ) -> bool:
        """Halve the lowest interval that is not settled, and say whether there was one."""
        for interval in self.intervals[:among]:
            fresh = not interval.responses
            if fresh or not settled(interval):
                self.intervals.remove(interval)
                for part in (
                    [interval] if fresh or interval.slow == interval.fast else interval.halves()
                ):
                    self.pricing.tighten(self.modes, part, cutoff, precision)
                    self.intervals.append(part)
                self.prune(cutoff)
                return True
        return False


def forced_bounds(modes: Modes, interval: Interval) -> Floats:
    """For each mode, a bound on the plans of this interval that use it."""
    costs = priced_costs(modes, interval.prices, interval.ends, interval.slow)[0]
    totals = priced_totals(modes, interval.prices, interval.ends, costs)
    if np.isinf(totals).any():
        return np.full(modes.alive.shape, np.inf)
    regrets = costs - costs.min(axis=1, keepdims=True)
    return np.asarray((totals[:, None, None] + regrets).min(axis=0))


def open_modes(modes: Modes, intervals: Iterable[Interval], cutoff: float) -> Bools:
    """The modes that a plan cheaper than `cutoff` may use."""
    alive = np.zeros_like(modes.alive)
    for interval in intervals:
        alive |= forced_bounds(modes, interval) < cutoff
    return alive


def with_core(modes: Modes, interval: Interval, size: int, slow: float, fast: float) -> Modes:
    """The modes with every product held at its priced choice, except the `size` closest calls."""
    (mode, share), dispute = round_mixture(interval)
    products = np.arange(len(mode))
    bounds = forced_bounds(modes, interval)
    bounds[mode, products] = np.inf
    # A seeded shuffle breaks ties, so that a core of equal products holds both of their choices.
    shuffle = np.random.default_rng(0).random(len(mode))
    order = np.lexsort((shuffle, bounds.min(axis=0), np.floor(-dispute * 4)))
    held = np.ones(len(mode), dtype=bool)
    held[order[:size]] = False
    alive = modes.alive & (~held | (np.arange(len(bounds))[:, None] == mode))
    # A share that rests on a minimum batch or order has to move with the frequency.
    pinned = held & (modes.batch * fast <= share) & (modes.order * fast <= 1 - share)
    low, high = (np.where(pinned, share, end) for end in (modes.low, modes.high))
    return replace(modes, alive=alive, low=low, high=high)
