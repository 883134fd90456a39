"""Which turns each product runs in, and from which source: a local search on the real cost.

With the most frequent products first in each turn, every product has equal lots at equal intervals.
The turn then only has to be long enough for its fullest, and its best length has a closed form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.timing import ORDER_RANGE
from lotwheel.solvers.exact.modes import BUY
from lotwheel.solvers.wheel.bound import Turns
from lotwheel.solvers.wheel.menu import safety_line

# The merit of a wheel is its cost, plus these shares of a typical cost for breaking its limits and
# for uneven turns. The second only breaks ties, where several turns are equally full.
_BREAKING, _UNEVEN = 30.0, 1e-4
_FARTHEST = 50.0


class Totals(NamedTuple):
    """With τ the turn, the cost is flow + fixed/τ + holding·τ. Leading axes hold other wheels."""

    flow: Floats
    fixed: Floats
    holding: Floats
    steady: Floats
    """By limit, and then by turn: the use is steady + per_turn/τ + growing·τ."""
    per_turn: Floats
    growing: Floats


class Arrangement(NamedTuple):
    variant: Ints
    offset: Ints
    """The first turn that each product runs in."""


class Judged(NamedTuple):
    merit: Floats
    turn: Floats
    cost: Floats
    excess: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    merit: float
    turn: float
    cost: float
    fits: bool
    arrangement: Arrangement
    variants: "Variants"


class Variants:
    """By product: the ways to supply it, each a source and a multiple of the turn."""

    def __init__(self, turns: Turns, prices: Floats, fixed_turn: bool, typical: float) -> None:
        """Splits and orders are sized for the middle turn. `typical` is the movable cost."""
        menu, plant = turns.menu, turns.menu.problem.instance
        self.turn, self.fixed_turn, self.typical = turns.middle, fixed_turn, typical
        self.count, self.limits = int(turns.multiples.max()), len(menu.room)
        point = Turns(menu, self.turn, self.turn, turns.multiples)
        priced, share, time, _ = (part[0] for part in point.costs(prices))
        level, mode = np.indices(priced.shape[:2])
        kept = menu.alive.any(axis=1)[mode] & ((mode != BUY) | (level == 0))
        self.priced, self.share, mode = priced[kept].T, share[kept].T, mode[kept]
        self.multiple = turns.multiples[level[kept]]
        self.bought, usual = mode == BUY, menu.problem.usual_cycle
        own = np.clip(time[0, BUY], usual / ORDER_RANGE, usual * ORDER_RANGE)
        self.order_interval = np.clip(own, menu.earliest[BUY], menu.longest)
        self.alive = menu.alive[mode].T
        runs = ~self.bought & menu.needed[:, None]
        self.runs, self.per_time = runs, menu.per_time
        self.busy = runs * plant.load[:, None] * self.share * self.multiple
        self.setup = runs * plant.setup_time[:, None]

        modes = menu.modes.picked(mode[None], np.arange(len(plant))[:, None])
        least = np.maximum(
            divide(modes.batch, self.share, 0.0), divide(modes.order, 1 - self.share, 0.0)
        )
        self.shortest = runs * np.maximum(least, menu.shortest[:, None]) / self.multiple
        self.longest = np.where(runs, menu.longest[:, None] / self.multiple, np.inf)
        ordered = self.bought * self.order_interval[:, None]
        orders = self.bought / self.order_interval[:, None]
        often, rare = ~self.bought / self.multiple, ~self.bought * self.multiple
        # Safety stock counts by its tangent, which is exact for the middle turn.
        at_zero, rise = safety_line(modes, ordered + rare * self.turn)
        holding = modes.holding(self.share) + modes.safety * rise
        scale, grows = menu.scale[:, None, None], modes.grows[:, None, None]
        use = (modes.use + modes.use_slope * self.share + grows * modes.safety_room * rise) / scale
        held = use * ordered + modes.safety_room * at_zero / scale
        steady = np.where(grows, held, use + modes.use_fixed * orders)
        flow = modes.base + modes.slope * self.share + modes.safety * at_zero
        self.parts = Totals(
            flow=flow + modes.fixed * orders + holding * ordered,
            fixed=modes.fixed * often,
            holding=holding * rare,
            steady=np.moveaxis(steady, 0, -1),
            per_turn=np.moveaxis(modes.use_fixed * often, 0, -1),
            growing=np.moveaxis(use * grows * rare, 0, -1),
        )
        self.room = np.r_[menu.room, np.ones(self.count)]
        self.products = np.arange(len(plant))

    def totals(self, products: Ints, variant: Ints, offset: Ints) -> Totals:
        """What each of these choices adds."""
        cell = products, variant
        runs_in = np.arange(self.count) % self.multiple[variant][..., None] == offset[..., None]
        loads = [self.busy[cell][..., None] * runs_in, self.setup[cell][..., None] * runs_in]
        flow, fixed, holding, *limits = (part[cell] for part in self.parts)
        loads.append(np.zeros(loads[0].shape))
        return Totals(
            flow,
            fixed,
            holding,
            *(np.concatenate(p, axis=-1) for p in zip(limits, loads, strict=True)),
        )

    def judge(self, totals: Totals, shortest: Floats, longest: Floats) -> Judged:
        spare = self.room - totals.steady
        turn: Floats = np.full(totals.flow.shape, self.turn)
        if not self.fixed_turn:
            least = np.maximum((totals.per_turn / np.maximum(spare, 1e-12)).max(axis=-1), shortest)
            most = np.minimum(
                divide(spare.clip(1e-12), totals.growing, np.inf).min(axis=-1), longest
            )
            cheapest = np.sqrt(divide(np.maximum(totals.fixed, 0.0), totals.holding, np.inf))
            turn = np.minimum(np.maximum(cheapest, least), most)
            turn = turn.clip(self.turn / _FARTHEST, self.turn * _FARTHEST)
        over = totals.per_turn / turn[..., None] + totals.growing * turn[..., None] - spare
        excess = (
            over.clip(0).sum(axis=-1) + (shortest / turn - 1).clip(0) + (turn / longest - 1).clip(0)
        )
        cost = totals.flow + totals.fixed / turn + totals.holding * turn
        uneven = over[..., self.limits :].var(axis=-1)
        broken = _BREAKING * (excess + 0.01 * (excess > 1e-10)) * np.abs(cost)
        return Judged(cost + broken + _UNEVEN * self.typical * uneven, turn, cost, excess)

    def outcome(self, arrangement: Arrangement) -> Outcome:
        cell = self.products, arrangement.variant
        totals = Totals._make(part.sum(axis=0) for part in self.totals(self.products, *arrangement))
        merit, turn, cost, excess = map(
            float, self.judge(totals, self.shortest[cell].max(), self.longest[cell].min())
        )
        return Outcome(merit, turn, cost, excess <= 1e-10, arrangement, self)

    def cheapest(self) -> Ints:
        """Where no variant fits this turn, any that the product may use."""
        return np.asarray(
            np.where(self.alive, np.minimum(self.priced, 1e300), np.inf).argmin(axis=1)
        )

    def placed(
        self, variant: Ints, frequent_first: bool, noise: Floats | float = 1.0
    ) -> Arrangement:
        """Longest first, each in the turns where the load is least."""
        cell, multiple = (self.products, variant), self.multiple[variant]
        lengths = self.busy[cell] + self.setup[cell] / self.turn
        loads, offset = np.zeros(self.count), np.zeros(len(variant), dtype=int)
        for product in np.lexsort((-lengths * noise, multiple * frequent_first)).tolist():
            if (every := multiple[product]) > 1:
                table = loads.reshape(-1, every)
                offset[product] = (table.max(axis=0) + 1e-3 * table.sum(axis=0)).argmin()
            loads[offset[product] :: every] += lengths[product]
        return Arrangement(variant, offset)

    def merits(self, totals: Totals, variant: Ints, products: Ints) -> Floats:
        """Of these products' changes to each variant, while the others keep theirs."""
        cell = self.products, variant
        shortest = np.maximum(
            _largest_other(self.shortest[cell])[products, None], self.shortest[products]
        )
        longest = np.minimum(
            -_largest_other(-self.longest[cell])[products, None], self.longest[products]
        )
        return np.where(self.alive[products], self.judge(totals, shortest, longest).merit, np.inf)

    def improved(self, now: Outcome, products: Ints, only_level: bool = False) -> Outcome | None:
        """After the best change of one of these products, if any is better."""
        variant, offset = now.arrangement
        own = self.totals(self.products, variant, offset)
        others = Totals._make(part.sum(axis=0) - part[products] for part in own)
        loads = (others.steady + others.per_turn / now.turn)[:, self.limits :]
        offsets = np.empty((len(products), len(self.multiple)), dtype=int)
        for every in np.unique(self.multiple).tolist():
            table = loads.reshape(len(products), -1, every)
            fullest = table.max(axis=1) + 1e-3 * table.sum(axis=1)
            offsets[:, self.multiple == every] = fullest.argmin(axis=1)[:, None]
        added = self.totals(products[:, None], np.arange(len(self.multiple))[None], offsets)
        totals = Totals._make(rest[:, None] + new for rest, new in zip(others, added, strict=True))
        merit = self.merits(totals, variant, products)
        if only_level:
            merit[np.arange(len(self.multiple)) != variant[products, None]] = np.inf
        row, best = np.unravel_index(merit.argmin(), merit.shape)
        if not merit[row, best] < now.merit - 1e-10 * self.typical - 1e-13 * abs(now.merit):
            return None
        variant, offset = variant.copy(), offset.copy()
        variant[products[row]], offset[products[row]] = best, offsets[row, best]
        return self.outcome(Arrangement(variant, offset))


def _largest_other(values: Floats) -> Floats:
    if len(values) == 1:
        return np.full(1, -np.inf)
    second, first = np.partition(values, -2)[-2:]
    return np.asarray(np.where(values == first, second, first))
