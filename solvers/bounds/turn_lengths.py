"""A lower bound on regular wheels, by branching on the length of the turn.

Each product takes its cheapest multiple of the turn. The bound ignores which turns it runs in.
"""

import heapq
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.cutting_planes import CuttingPlanes
from lotwheel.solvers.bounds.independent import ENDLESS, PRICE_STEPS, IndependentProducts, Supply
from lotwheel.solvers.bounds.modes import BUY
from lotwheel.solvers.tools.tolerances import GAP_USED, LENIENCE

MOST_TURNS = 1024
# Better prices gain little while the longest turn of a range is this many times its shortest.
_WIDE_RANGE = 1.5
# The prices of a range are found to this share of the gap, or of what the range's width loses.
_SHARE_OF_GAP, _SHARE_OF_WIDTH = 0.05, 1e-3
# Halving ends below this width, once it could close only `_WORTH_CLOSING` of the distance left.
_NARROW_RANGE, _WORTH_CLOSING = 1.02, 0.02


def ladders(problem: Problem) -> list[Ints]:
    """Return the sets of multiples that keep within --max-lots. With a free turn the first is 1.

    A fixed turn has several, such as 1 to 16 and 2 to 32.
    """
    ladder = 2 ** np.arange(problem.max_lots.bit_length())
    firsts = 2 ** np.arange(MOST_TURNS.bit_length() if problem.turn else 1)
    return [(first * ladder)[first * ladder <= MOST_TURNS] for first in firsts]


@dataclass(frozen=True, eq=False)
class TurnLengthRange:
    """The regular wheels whose turn lies in a range, and whose products take these multiples."""

    products: IndependentProducts
    shortest: float
    longest: float
    multiples: Ints

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.shortest * self.longest))

    @property
    def width(self) -> float:
        return self.longest / self.shortest

    def halves(self) -> list["TurnLengthRange"]:
        pairs = (self.shortest, self.middle), (self.middle, self.longest)
        return [TurnLengthRange(self.products, *ends, self.multiples) for ends in pairs]

    @cached_property
    def _share_ranges(self) -> tuple[Floats, Floats, Floats]:
        """Return the least and the greatest share, and a cost that is infinite for what is ruled
        out. Each is shaped (multiple, mode, product)."""
        products, multiple = self.products, self.multiples[:, None, None]
        plant = products.problem.instance
        low, high = products.modes.span(1 / (multiple * self.longest))
        # A setup and its run lie within one turn.
        fitting = divide(1 - plant.setup_time / self.longest, plant.load * multiple, np.inf)
        possible = products.alive & (low <= fitting * (1 + LENIENCE))
        possible &= multiple * self.longest >= products.shortest * (1 - LENIENCE)
        possible &= multiple * self.shortest <= products.longest * (1 + LENIENCE)
        possible[:, BUY] = False
        return low, np.clip(fitting, low, high), np.where(possible, 0.0, np.inf)

    def cheapest_supply(self, prices: Floats) -> Supply:
        """Return each product's cheapest multiple, mode and share, at each end of the range.

        With a tangent in place of 1/T the total is concave in the turn, so it is least at an end.
        """
        products, costs = self.products, self.products.priced_costs(prices)
        low, high, ruled_out = self._share_ranges
        ends = np.array(sorted({self.shortest, self.longest}))[:, None, None, None]
        multiple = self.multiples[:, None, None]
        interval, frequency = ends * multiple, (2 * self.middle - ends) / self.middle**2 / multiple
        cost, share = costs.at_best_share(interval, frequency, low, high)
        cost += ruled_out
        # A product that is only bought has an interval of its own. It takes the first multiple.
        nothing = np.zeros(1)
        own = costs.best_interval(costs.holding(nothing))[BUY]
        own = np.clip(own, products.shortest[BUY], products.longest)
        bought = costs.at_best_share(own, 1 / own, nothing, nothing)[0][BUY]
        cost[:, 0, BUY], share[:, 0, BUY] = np.where(products.alive[BUY], bought, np.inf), 0.0
        cost[..., ~products.needed] = np.where(products.alive[:, ~products.needed], 0.0, np.inf)

        count, _, modes, size = cost.shape
        level, mode = np.divmod(cost.reshape(count, -1, size).argmin(axis=1), modes)
        end = np.arange(count)[:, None]
        cell = end, level, mode, np.arange(size)
        interval = np.where(mode == BUY, own, interval[end, level, 0, 0])
        frequency = np.where(mode == BUY, 1 / own, frequency[end, level, 0, 0])
        return Supply(cost[cell], mode, share[cell], interval, frequency)


@dataclass(order=True)
class Branch:
    bound: float
    turns: TurnLengthRange = field(compare=False)
    prices: Floats = field(compare=False)


class RegularWheelBound:
    """It branches best first. `lowest` is the branch most likely to hold the best wheel."""

    def __init__(self, products: IndependentProducts, gap: float) -> None:
        self.products, self.gap = products, gap
        self.incumbent_cost = np.inf
        """The cost of the best wheel known. Branches that cannot beat it are dropped."""
        self._branches: list[Branch] = []
        self._planes = CuttingPlanes(abs(products.dual.bound) or 1.0)
        problem, dual = products.problem, products.dual
        shortest = problem.turn or problem.usual_cycle / ENDLESS
        longest = problem.turn or problem.usual_cycle * ENDLESS
        for multiples in ladders(problem):
            turns = TurnLengthRange(products, shortest, longest, multiples)
            self._add(Branch(dual.bound, turns, dual.prices))

    @property
    def cutoff(self) -> float:
        return self.incumbent_cost * (1 - GAP_USED * self.gap)

    @property
    def lowest(self) -> Branch | None:
        """Return the lowest branch, or None if the incumbent is proven or there is no wheel."""
        is_open = self._branches and self._branches[0].bound < self.cutoff
        return self._branches[0] if is_open else None

    @property
    def value(self) -> float:
        """Return a cost that no regular wheel can beat."""
        return self.lowest.bound if self.lowest else self.cutoff

    def open_branches(self, most: int) -> list[Branch]:
        return [each for each in heapq.nsmallest(most, self._branches) if each.bound < self.cutoff]

    def branch(self) -> bool:
        """Halve the lowest range. Returns False, and does nothing, if that gains too little."""
        if not (lowest := self.lowest) or (width := lowest.turns.width) == 1:
            return False
        possible_gain = self.products.cost_scale * (width - 1) ** 2
        distance = self.incumbent_cost - lowest.bound
        if width < _NARROW_RANGE and possible_gain < _WORTH_CLOSING * distance < np.inf:
            return False
        heapq.heappop(self._branches)
        for half in lowest.turns.halves():
            self._add(Branch(lowest.bound, half, lowest.prices))
        return True

    def _add(self, branch: Branch) -> None:
        """Raise the bound that a branch has inherited, and keep the branch if it stays open."""
        products, turns = self.products, branch.turns
        precision = max(
            _SHARE_OF_GAP * self.gap * abs(products.dual.bound),
            _SHARE_OF_WIDTH * products.cost_scale * (turns.width - 1),
        )
        dual = self._planes.maximise(
            products.relaxation(turns.cheapest_supply),
            branch.prices[None],
            products.modes.is_count,
            self.cutoff if turns.width < _WIDE_RANGE else -np.inf,
            precision,
            PRICE_STEPS,
        )
        if (bound := max(branch.bound, dual.bound)) < self.cutoff:
            heapq.heappush(self._branches, Branch(bound, turns, dual.prices))
