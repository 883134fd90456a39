"""The problem in the share u and the frequency f = 1/T, where each mode of a product is convex."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints, divide
from lotwheel.models.cycle import Sources, share_of
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.models.safety import lead_of
from lotwheel.solvers.tools.tolerances import LENIENCE

MAKE, BUY, SPLIT = 0, 1, 2
# The cycles searched go down to where all stock beyond the lead times' takes this share of storage.
_LEAST_FOR_LOTS = 1e-4


@dataclass(frozen=True, eq=False)
class Modes:
    """Its arrays are shaped (mode, product). The modes are make, buy and split.

    A limit that is piecewise linear in u has a split mode for each piece.

    cost = base + slope·u + fixed·f + (curve·(u − centre)² + floor) / f
    max(low, batch·f) ≤ u ≤ min(high, 1 − order·f)
    For each plant-wide limit, a leading axis: Σ (use + use_slope·u + use_fixed·f) ≤ room + room_f·f
    Safety stock adds safety·√(1/f + lead) to the cost, and safety_room·√(f + lead·f²) to storage.
    """

    alive: Bools
    low: Floats
    high: Floats
    batch: Floats
    order: Floats
    top_frequency: Floats
    """Above this, a mode's minimum batch or order no longer fits."""
    base: Floats
    slope: Floats
    fixed: Floats
    curve: Floats
    centre: Floats
    floor: Floats
    safety: Floats
    safety_room: Floats
    lead: Floats
    use: Floats
    use_slope: Floats
    use_fixed: Floats
    room: Floats
    room_f: Floats
    grows: Bools
    is_count: Bools
    scale: Floats
    """What each limit's row was divided by."""
    slowest: float
    fastest: float
    has_safety: bool

    @property
    def roomy_frequency(self) -> float:
        """Return the frequency from which any plan's stock fits, and --max-cycle holds."""
        peaks = np.maximum(*(self.use + self.use_slope * end for end in (self.low, self.high)))
        most = np.where(self.alive, peaks, 0.0).max(axis=1).sum(axis=1)
        roomy = float(divide(most, self.room_f, 0.0).max(initial=self.slowest))
        if not self.safety_room.any():
            return roomy
        # No cycle is short enough for the stock that the lead times ask for.
        room, weight = self.room_f[self.grows].sum(), self.safety_room.max(axis=0).sum()
        left = (
            room
            - np.where(self.alive, self.safety_room * np.sqrt(self.lead), 0.0).max(axis=0).sum()
        )
        left = max(left, _LEAST_FOR_LOTS * room)
        by_lots, by_safety = divide([2 * most[self.grows].sum(), 2 * weight], left, 0.0).tolist()
        return float(max(roomy, by_lots, by_safety**2))

    def idle_frequency(self, precision: float) -> float:
        """Return the frequency below which setups and minimums take less than rounding does, and
        cost less than `precision`. A slower plan is as good as the same plan at this one."""
        per_cycle = self.use_fixed.max(axis=1).sum(axis=1).max(initial=0.0)
        minimums = (self.batch + self.order).max()
        by_limits = divide(0.1 * LENIENCE, max(per_cycle, minimums), np.inf)
        return float(min(by_limits, divide(precision, self.fixed.max(axis=0).sum(), np.inf)))

    def alive_from(self, frequency: float) -> Bools:
        return self.alive & (self.top_frequency >= frequency * (1 - LENIENCE))

    def span(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Return the range of u at these frequencies."""
        low = np.minimum(np.maximum(self.batch * frequency, self.low), self.high)
        return low, np.minimum(np.maximum(1 - self.order * frequency, low), self.high)

    def holding(self, share: Floats) -> Floats:
        return self.curve * (share - self.centre) ** 2 + self.floor

    def without_costs(self) -> "Modes":
        zero = np.zeros_like(self.base)
        return replace(self, base=zero, slope=zero, fixed=zero, curve=zero, floor=zero, safety=zero)

    @cached_property
    def linear_costs(self) -> Floats:
        """Return base, slope and fixed in one row, so that pricing is one matrix product."""
        return np.concatenate([self.base, self.slope, self.fixed]).ravel()

    @cached_property
    def linear_uses(self) -> Floats:
        """Return a row like `linear_costs` for each limit."""
        uses = np.concatenate([self.use, self.use_slope, self.use_fixed], axis=1)
        return uses.reshape(len(self.room), 3 * self.alive.size)

    def picked(self, mode: Ints | slice, product: Ints) -> "Modes":
        return replace(self, **{name: getattr(self, name)[..., mode, product] for name in _BY_MODE})

    def with_shares(self, share: Floats) -> "Modes":
        """Return the modes with each product held at its share, in the first that allows it."""
        slack = LENIENCE * np.minimum(share, 1 - share)
        allowed = self.alive & (self.low <= share + slack) & (share - slack <= self.high)
        held = np.broadcast_to(share, allowed.shape)
        tops = divide(held, self.batch, np.inf), divide(1 - held, self.order, np.inf)
        alive = allowed & (np.cumsum(allowed, axis=0) == 1)
        return replace(self, alive=alive, low=held, high=held, top_frequency=np.minimum(*tops))

    def with_room_taken(self, per_cycle: Floats) -> "Modes":
        return replace(self, room_f=self.room_f - per_cycle)

    def with_count(self, mode: int, products: Bools, sign: int, count: int) -> "Modes":
        """Add a limit of at most (sign 1) or at least (sign -1) `count` of these in a mode."""
        zero, size = np.zeros((1, *self.low.shape)), int(products.sum())
        counted = zero.copy()
        counted[0, mode, products] = sign / size
        return replace(
            self,
            use=np.vstack([self.use, counted]),
            use_slope=np.vstack([self.use_slope, zero]),
            use_fixed=np.vstack([self.use_fixed, zero]),
            room=np.r_[self.room, sign * count / size],
            room_f=np.r_[self.room_f, 0.0],
            grows=np.r_[self.grows, False],
            is_count=np.r_[self.is_count, True],
            scale=np.r_[self.scale, size],
        )

    def signatures(self, products: Ints) -> Floats:
        """Return a row for each product. Rows are equal where products are interchangeable."""
        arrays = (getattr(self, name)[..., products] for name in _BY_MODE)
        return np.vstack(
            [a.reshape(a.size // (len(products) or 1), len(products)) for a in arrays]
        ).T


_BY_LIMIT = ("room", "room_f", "grows", "is_count", "scale", "slowest", "fastest", "has_safety")
_BY_MODE = [field.name for field in fields(Modes) if field.name not in _BY_LIMIT]


class ProductBounds(NamedTuple):
    low: Floats
    high: Floats
    batch: Floats
    order: Floats


def product_bounds(problem: Problem) -> ProductBounds:
    """Return what the sources and the per-product rules allow, as `Modes` names it."""
    plant = problem.instance
    low, high = np.where(plant.can_buy, 0.0, 1.0), np.where(plant.can_make, 1.0, 0.0)
    least = {"makes": np.zeros(len(plant)), "buys": np.zeros(len(plant))}
    for rule in (rule for rule in problem.rules if rule.kind.per_product):
        if rule.kind.bounds_the_interval:
            continue
        kind, (piece,) = rule.kind, rule.usage.pieces
        steepness = np.abs(piece.per_share)
        if kind.only_if:
            least[kind.only_if] = np.fmax(least[kind.only_if], divide(rule.limit, steepness, 0.0))
            continue
        # The share at which the limit is met exactly, and whether the use rises with the share.
        rises = np.asarray(piece.per_share) > 0
        if kind.scope == "ratio":
            share = share_of(rule.limit, plant.started_per_good)
        else:
            share = divide(
                (rule.limit - piece.constant) * np.sign(piece.per_share), steepness, np.nan
            )
        low = np.where(rises == kind.at_least, np.fmax(low, share), low)
        high = np.where(rises != kind.at_least, np.fmin(high, share), high)
    touching = (low > high) & (low - high <= LENIENCE * np.minimum(low, 1 - low))
    return ProductBounds(np.where(touching, high, low), high, least["makes"], least["buys"])


def build_modes(problem: Problem, merged: bool = True) -> Modes:
    """Return the modes. With `merged`, a whole source that is one end of a split is left out."""
    plant, size = problem.instance, len(problem.instance)
    rules = [rule for rule in problem.rules if rule.kind.scope == "plant"]
    kinked = next((rule for rule in rules if len(rule.usage.pieces) > 1), None)
    count = SPLIT + (2 if kinked else 1)
    split = np.broadcast_to((np.arange(count) >= SPLIT)[:, None], (count, size))
    makes, buys = np.ones((2, count, size), dtype=bool)
    makes[BUY], buys[MAKE] = False, False
    sources = problem.switched_on(makes & (plant.demand_rate > 0), buys)

    bounds = product_bounds(problem)
    low, high = np.tile(bounds.low, (count, 1)), np.tile(bounds.high, (count, 1))
    low[MAKE], high[BUY] = 1.0, 0.0
    if kinked:
        falling, rising = kinked.usage.pieces
        kink = divide(
            falling.constant - rising.constant, rising.per_share - falling.per_share, np.inf
        )
        high[SPLIT] = np.minimum(high[SPLIT], kink)
        low[SPLIT + 1] = np.maximum(bounds.low, kink)
    alive = (low <= high) & ~(split & ((low >= 1) | (high <= 0)))
    low, high = np.where(alive, low, 0.0), np.where(alive, high, 0.0)
    batch, order = bounds.batch * sources.makes, bounds.order * sources.buys
    fixed = plant.cost_per_setup * sources.setups + plant.supplier_setup_cost * sources.orders
    fixed = np.broadcast_to(fixed, low.shape)

    rows = [_row(rule, sources, (low + high) / 2) for rule in rules]
    scales: Floats = np.array(
        [_scale(rule, row, problem.usual_cycle) for rule, row in zip(rules, rows, strict=True)]
    )

    def scaled(parts: list[Floats]) -> Floats:
        table: Floats = np.reshape(parts, (len(rules), count, size))
        return table / scales.reshape(-1, 1, 1)

    use = scaled([row.constant for row in rows])
    use_slope = scaled([row.per_share for row in rows])
    use_fixed = scaled([row.per_cycle for row in rows])
    limits = np.array([rule.limit[0] for rule in rules]) / scales
    grows = np.array([rule.kind.grows_with_cycle for rule in rules], dtype=bool)

    lead = lead_of(plant, makes, buys) * (plant.safety_factor > 0)
    safety_room = np.zeros(low.shape)
    for rule, scale in zip(rules, scales, strict=True):
        safety_room += 0.0 if rule.safety_weight is None else rule.safety_weight / scale

    # A pure mode that is just one end of a split mode would tie with it, and block all fixing.
    for pure, end in ((MAKE, 1.0), (BUY, 0.0)) if merged else ():
        at_end = use + use_slope * end
        same_use = (at_end == at_end[:, [pure]]) & (use_fixed == use_fixed[:, [pure]])
        same_minimums = (batch == batch[pure]) & (order == order[pure])
        alike = same_use.all(axis=0) & (fixed == fixed[pure]) & same_minimums & (lead == lead[pure])
        reaches = alive & split & (low <= end) & (end <= high)
        alive[pure] &= ~(alike & reaches).any(axis=0)

    tops = [
        divide(high, batch, np.inf),
        divide(1 - low, order, np.inf),
        divide(1.0, batch + order, np.inf),
    ]
    curve = {name: np.broadcast_to(x, low.shape) for name, x in problem.curve._asdict().items()}
    slowest, fastest = _frequency_limits(problem)
    return Modes(
        alive=alive,
        low=low,
        high=high,
        batch=batch,
        order=order,
        top_frequency=np.minimum.reduce(tops),
        fixed=fixed,
        **curve,
        safety=np.broadcast_to(plant.holding_cost * plant.safety_factor, low.shape),
        safety_room=safety_room,
        lead=lead,
        use=use,
        use_slope=use_slope,
        use_fixed=use_fixed,
        room=limits * ~grows,
        room_f=limits * grows,
        grows=grows,
        is_count=np.array([rule.kind.measure == "count" for rule in rules], dtype=bool),
        scale=scales,
        slowest=slowest,
        fastest=fastest,
        has_safety=bool(plant.safety_factor.any()),
    )


def time_rows(problem: Problem, modes: Modes) -> Floats:
    """Return what a unit of changeover time takes of each plant-wide limit."""
    names = [rule.kind.name for rule in problem.rules if rule.kind.scope == "plant"]
    return np.asarray((np.array(names, dtype=str) == "max_utilization") / modes.scale)


class _Coefficients(NamedTuple):
    """A rule's coefficients, by mode and product."""

    constant: Floats
    per_share: Floats
    per_cycle: Floats


def _row(rule: Rule, sources: Sources, inside: Floats) -> _Coefficients:
    """Return a rule's coefficients. Each mode takes the piece that is largest `inside` it."""
    usage = rule.usage
    largest = np.argmax([piece.at(inside) for piece in usage.pieces], axis=0)
    constant = np.choose(largest, [piece.constant for piece in usage.pieces])
    per_share = np.choose(largest, [piece.per_share for piece in usage.pieces])
    constant = constant + usage.per_source(sources)
    return _Coefficients(*np.broadcast_arrays(constant, per_share, usage.per_cycle(sources)))


def _scale(rule: Rule, row: _Coefficients, cycle: float) -> float:
    """Return a scale that makes a row's numbers about 1, however loose the limit."""
    largest = np.maximum(np.abs(row.constant), np.abs(row.per_share))
    most, limit = float(largest.max(axis=0).sum()), float(rule.limit[0])
    if rule.kind.grows_with_cycle:
        return max(most, limit / cycle) or 1.0
    return max(limit, 1e-4 * most) or 1.0


def _frequency_limits(problem: Problem) -> tuple[float, float]:
    slowest, fastest = 0.0, math.inf
    for rule in problem.rules:
        if rule.kind.bounds_the_interval:
            frequency = float(divide(1.0, np.nanmin(rule.limit), np.inf))
            if rule.kind.at_least:
                fastest = frequency
            else:
                slowest = max(slowest, frequency)
    return slowest, fastest
