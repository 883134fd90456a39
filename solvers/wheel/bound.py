"""Lower bounds on wheels, from prices on the plant-wide limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.solvers.closed_form import LENIENCE
from lotwheel.solvers.exact.modes import BUY
from lotwheel.solvers.wheel.menu import Menu, Pick, share_range

_MOST_ROUNDS = 60
_COST_SIZE, _HIGHEST_PRICE = 1e3, 1e9
_FAR_ABOVE, _ROUNDING = 10, 1e-13


class Cut(NamedTuple):
    """The cheapest picks at some prices."""

    value: float
    excess: Floats
    pick: Pick
    prices: Floats


class Dual(NamedTuple):
    bound: float
    prices: Floats
    mixture: list[tuple[float, Cut]]
    """The picks that, so weighted, are cheapest within the limits."""

    @property
    def blend(self) -> Floats:
        """Its shares, in which a product that the picks disagree on is split."""
        shares = np.array([cut.pick.share for _, cut in self.mixture])
        weights = np.array([weight for weight, _ in self.mixture])
        mean = weights @ shares / weights.sum()
        return np.asarray(np.clip(mean, shares.min(axis=0), shares.max(axis=0)))


def maximise(
    respond: Callable[[Floats], list[Cut]],
    prices: Floats,
    cutoff: float = np.inf,
    precision: float = 1e-9,
    highest: float = _HIGHEST_PRICE,
) -> Dual:
    """The best prices, by cutting planes. The bound is the least value of a response's cuts, which
    is true at any prices. `precision` is a share of it."""
    cuts = respond(prices)
    lowest = min(cuts, key=lambda cut: cut.value)
    best = Dual(lowest.value, prices, [(1.0, lowest)])
    if best.bound >= cutoff or ((lowest.excess <= 0).all() and not prices.any()):
        return best
    from lotwheel.solvers.backends.highs import Program, Status

    unit, offset = (abs(best.bound) or 1.0) / _COST_SIZE, best.bound
    program, ceilings = Program(presolve="off"), np.maximum(4 * prices / unit, _COST_SIZE)
    program.add_columns(-1.0, -np.inf, np.inf)
    columns = program.add_columns(np.zeros(len(prices)), 0.0, ceilings)
    new = cuts
    for _ in range(_MOST_ROUNDS):
        excess = np.array([cut.excess for cut in new])
        costs = np.array([cut.value - cut.prices @ cut.excess - offset for cut in new]) / unit
        # A cut from an endless interval is too steep for HiGHS as it stands.
        sizes = np.maximum(np.abs(excess).max(axis=1, initial=0.0) / 1e4, 1.0)
        program.add_dense_rows(
            np.column_stack([np.ones(len(new)), -excess]) / sizes[:, None], costs / sizes
        )
        if program.run() != Status.kOptimal:
            break
        solution = program.highs.getSolution()
        gain, *proposed = solution.col_value
        mixture = [
            (-dual, cut) for dual, cut in zip(solution.row_dual, cuts, strict=True) if dual < -1e-9
        ]
        best = best._replace(mixture=mixture or best.mixture)
        pressed = (np.array(proposed) >= 0.999 * ceilings) & (ceilings < highest)
        if not pressed.any() and offset + gain * unit - best.bound <= precision * abs(best.bound):
            break
        ceilings[pressed] *= 30
        program.set_bounds(columns, 0.0, ceilings)
        target = np.maximum(proposed, 0.0) * unit
        new = []
        for trial in (target, 0.7 * best.prices + 0.3 * target):
            new += (found := respond(trial))
            if (value := min(cut.value for cut in found)) > best.bound:
                best = Dual(value, trial, best.mixture)
        cuts = cuts + new
        if best.bound >= cutoff:
            break
    return best


def _cut(menu: Menu, prices: Floats, costs: Floats, pick: Pick, inverse: Floats | None) -> Cut:
    credit = float(prices @ menu.room)
    value = float(costs.sum()) - credit
    return Cut(value - _ROUNDING * abs(credit), menu.excess(pick, inverse), pick, prices)


def any_wheel(menu: Menu, prices: Floats) -> list[Cut]:
    """Each product at its best interval, as if runs never collided."""
    costs, shares, times = menu.own_intervals(menu.tariff(prices))
    cell = costs.argmin(axis=0), np.arange(costs.shape[1])
    return [_cut(menu, prices, costs[cell], Pick(cell[0], shares[cell], times[cell]), None)]


def wheel_dual(menu: Menu) -> Dual:
    """Where setups cost time but no money, the cost at no prices says nothing of their size. The
    search then starts from the price at which the setups alone would fill the machine."""
    plant, free = menu.problem.instance, np.zeros(len(menu.room))
    spare = max(1 - plant.load.sum(), 0.01)
    filling = (np.sqrt(plant.setup_time * menu.modes.floor[0]).sum() / spare) ** 2
    timed = filling * divide(1.0, menu.per_time, 0.0)
    at_free, at_timed = (any_wheel(menu, prices)[0].value for prices in (free, timed))
    start = timed if at_timed > _FAR_ABOVE * at_free else free
    return maximise(lambda prices: any_wheel(menu, prices), start)


@dataclass(frozen=True, eq=False)
class Turns:
    """Regular wheels whose turn lies in a range, with these multiples of it."""

    menu: Menu
    shortest: float
    longest: float
    multiples: Ints

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.shortest * self.longest))

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats, Floats]:
        """By multiple and mode: the least and most share, and infinity for what is ruled out."""
        menu, plant, multiple = self.menu, self.menu.problem.instance, self.multiples[:, None, None]
        low, high = share_range(menu.modes, multiple * self.longest)
        # A setup and its run lie within one turn.
        fitting = divide(1 - plant.setup_time / self.longest, plant.load * multiple, np.inf)
        possible = menu.alive & (low <= fitting * (1 + LENIENCE))
        possible &= multiple * self.longest >= menu.earliest * (1 - LENIENCE)
        possible &= multiple * self.shortest <= menu.longest * (1 + LENIENCE)
        possible[:, BUY] = False
        return low, np.clip(fitting, low, high), np.where(possible, 0.0, np.inf)

    def costs(self, prices: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By end, multiple, mode and product: cost, share, interval and the tangent of 1/T.

        A product that is only bought has its own interval, and stands under the first multiple.
        """
        menu, tariff = self.menu, self.menu.tariff(prices)
        low, high, closed = self._ranges
        ends = np.unique([self.shortest, self.longest])[:, None, None, None]
        multiple = self.multiples[:, None, None]
        time, inverse = ends * multiple, (2 * self.middle - ends) / self.middle**2 / multiple
        cost, share = tariff.least(time, inverse, low, high)
        cost += closed
        time, inverse = (np.broadcast_to(each, cost.shape).copy() for each in (time, inverse))
        own = tariff.best_interval(tariff.holding(np.zeros(1)))[BUY]
        own = np.clip(own, menu.earliest[BUY], menu.longest)
        bought = tariff.least(own, 1 / own, np.zeros(1), np.zeros(1))[0][BUY]
        cost[:, 0, BUY] = np.where(menu.alive[BUY], bought, np.inf)
        share[:, 0, BUY], time[:, 0, BUY], inverse[:, 0, BUY] = 0.0, own, 1 / own
        cost[..., ~menu.needed] = np.where(menu.alive[:, ~menu.needed], 0.0, np.inf)
        return cost, share, time, inverse

    def respond(self, prices: Floats) -> list[Cut]:
        cuts = []
        for cost, share, time, inverse in zip(*self.costs(prices), strict=True):
            multiple, mode = np.divmod(
                cost.reshape(-1, cost.shape[-1]).argmin(axis=0), cost.shape[1]
            )
            cell = multiple, mode, np.arange(len(mode))
            pick = Pick(mode, share[cell], time[cell])
            cuts.append(_cut(self.menu, prices, cost[cell], pick, inverse[cell]))
        return cuts

    def halves(self) -> list["Turns"]:
        pairs = (self.shortest, self.middle), (self.middle, self.longest)
        return [Turns(self.menu, *ends, self.multiples) for ends in pairs]
