"""The independent solution: each product at its own best interval, as if runs never collided.

With prices on the plant-wide limits, its cost is a lower bound on every wheel.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.cutting_planes import CuttingPlanes, Dual, Relax, Responses
from lotwheel.solvers.bounds.modes import MAKE, build_modes, time_rows
from lotwheel.solvers.bounds.priced_costs import PricedCosts
from lotwheel.solvers.tools.tolerances import BOUND_ROUNDING, LENIENCE

# Beyond this factor of the usual cycle, a setup or a stock costs less than rounding.
ENDLESS = 1e9
# A split's range of intervals is bounded in cells with these edges, on a log scale.
_CELL_EDGES = np.linspace(0, 1, 17)[:, None]
# Of the bound: more precise prices change no plan and no printed gap.
_PRECISION = 1e-9
# From the best prices to those proposed. One damped step is enough for these smooth bounds.
PRICE_STEPS = (1.0, 0.3)
# Where a price on setup time raises the bound this many times, no price is a poor start.
_FAR_ABOVE = 10


class Supply(NamedTuple):
    """How each product is supplied. Leading axes hold other choices."""

    cost: Floats
    """The cost with the prices."""
    mode: Ints
    share: Floats
    interval: Floats
    frequency: Floats
    """It is 1/interval, or a tangent below that."""


class IndependentProducts:
    """A problem's products, tied together by nothing but prices on the plant-wide limits."""

    def __init__(self, problem: Problem, has_costs: bool = True) -> None:
        """Set up the bound. Without costs, one above 0 proves that the limits cannot be met."""
        self.problem, self.has_costs, plant = problem, has_costs, problem.instance
        modes = build_modes(replace(problem, always=False), merged=False)
        if problem.fixed_ratios is not None:
            modes = modes.with_shares(problem.share_at(problem.fixed_ratios))
        self.modes = modes = modes if has_costs else modes.without_costs()
        self.needed = plant.demand_rate > 0
        shortest, self.longest = _interval_limits(problem)
        shortest = np.maximum(shortest, divide(1.0, modes.top_frequency, np.inf))
        self.alive = modes.alive & (shortest <= self.longest * (1 + LENIENCE))
        self.shortest = np.minimum(shortest, self.longest)
        """The shortest interval that the limits and minimums allow, by mode and product."""
        # Stock grows with a product's own interval, so its row is rescaled to a room of 1.
        self.row_scale = np.where(modes.grows & (modes.room_f > 0), modes.room_f, 1.0)
        self.room = (modes.room + modes.room_f) / self.row_scale
        self.time_use = time_rows(problem, modes)
        """What a unit of changeover time takes of each limit."""

    @property
    def all_can_be_supplied(self) -> bool:
        return bool(self.alive.any(axis=0).all())

    def priced_costs(self, prices: Floats) -> PricedCosts:
        modes = self.modes
        steady, growing = (prices * rows / self.row_scale for rows in (~modes.grows, modes.grows))
        charges = np.array([steady, growing]) @ modes.linear_uses
        (base, slope, fixed), (floor, storage, _) = charges.reshape(2, 3, *modes.alive.shape)
        return PricedCosts(
            modes.base + base,
            modes.slope + slope,
            modes.fixed + fixed,
            modes.curve,
            modes.centre,
            modes.floor + floor,
            storage,
            modes.safety + growing.sum() * modes.safety_room,
            modes.lead,
        )

    def best_by_mode(self, costs: PricedCosts) -> tuple[Floats, Floats, Floats]:
        """Return a bound on the cost at any interval, and a share and an interval that come near
        it. Each is shaped (mode, product)."""
        modes = self.modes
        flow, holding = costs.least_terms(modes.low, modes.high)
        interval = np.clip(costs.best_interval(holding), self.shortest, self.longest)
        cost = flow + costs.fixed / interval + holding * interval + costs.safety_cost(interval)
        cost = np.where(self.alive, cost, np.inf)
        share, is_split = modes.low.copy(), modes.low < modes.high
        # That is exact for a whole source, and rules out most splits.
        at = np.nonzero(is_split & (cost < np.where(is_split, np.inf, cost).min(axis=0)))
        if len(at[0]):
            own = PricedCosts._make(part[at] for part in costs)
            cost[at], share[at], interval[at] = self._best_splits(at, own, interval[at])
        return cost, share, interval

    def _best_splits(
        self, at: tuple[Ints, ...], costs: PricedCosts, last: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return `best_by_mode` for some splits, over cells of the interval up to `last`.

        With a tangent in place of 1/T the cost is concave in T, so it is least at a cell's end.
        """
        modes, shortest, longest = self.modes.picked(*at), self.shortest[at], self.longest[at[1]]
        heaviest = np.maximum(costs.holding(modes.low), costs.holding(modes.high))
        first = np.clip(costs.best_interval(heaviest), shortest, longest)
        # A longer interval may pay by letting a minimum take a smaller share.
        has_minimum = modes.batch + modes.order > 0
        last = np.where(has_minimum, np.minimum(np.maximum(2 * last, 8 * shortest), longest), last)
        edges = first * (last / first) ** _CELL_EDGES
        middle, ends = np.sqrt(edges[1:] * edges[:-1]), np.array([edges[:-1], edges[1:]])
        tangent = (2 * middle - ends) / middle**2
        bound = costs.at_best_share(ends, tangent, *modes.span(1 / edges[1:]))[0].min(axis=(0, 1))
        flow, holding = costs.least_terms(modes.low, modes.high)
        beyond = flow + costs.fixed / last + holding * last + costs.safety_cost(last)
        bound = np.where(has_minimum & (last < longest), np.minimum(bound, beyond), bound)
        at_edges, shares = costs.at_best_share(edges, 1 / edges, *modes.span(1 / edges))
        best = at_edges.argmin(axis=0), np.arange(len(first))
        return bound, shares[best], edges[best]

    def cheapest_supply(self, prices: Floats) -> Supply:
        """Return each product's cheapest mode, share and interval, as the only choice."""
        cost, share, interval = self.best_by_mode(self.priced_costs(prices))
        mode = cost.argmin(axis=0)[None]
        cell = mode, np.arange(cost.shape[1])
        return Supply(cost[cell], mode, share[cell], interval[cell], 1 / interval[cell])

    def uses(self, supply: Supply) -> Floats:
        """Return the uses, shaped (limit, choice, product), in the units of `room`."""
        modes, cell = self.modes, (slice(None), supply.mode, np.arange(len(self.needed)))
        steady = modes.use[cell] + modes.use_slope[cell] * supply.share
        rate, stock = steady + modes.use_fixed[cell] * supply.frequency, steady * supply.interval
        if modes.has_safety:
            stock += modes.safety_room[cell[1:]] * np.sqrt(supply.interval + modes.lead[cell[1:]])
        return np.where(modes.grows[:, None, None], stock, rate) / self.row_scale[:, None, None]

    def excess(self, supply: Supply) -> Floats:
        """Return the use beyond each limit's room, shaped (choice, limit)."""
        return np.asarray(self.uses(supply).sum(axis=-1).T - self.room)

    def relaxation(self, choose: Callable[[Floats], Supply]) -> Relax:
        """Return the cutting planes' function, from one that gives the cheapest choices."""

        def relax(trials: Floats) -> tuple[Floats, Callable[[], Responses]]:
            supplies = [choose(prices) for prices in trials]
            supply = Supply._make(map(np.concatenate, zip(*supplies, strict=True)))
            credit = trials @ self.room * (1 + BOUND_ROUNDING)
            values = supply.cost.sum(axis=1).reshape(len(trials), -1) - credit[:, None]

            def respond() -> Responses:
                prices, excess = trials.repeat(values.shape[1], axis=0), self.excess(supply)
                cost = values.ravel() - (prices * excess).sum(axis=1)
                return Responses(
                    prices, 1 / supply.interval, supply.mode, supply.share, cost, excess
                )

            return values.min(axis=1), respond

        return relax

    @cached_property
    def dual(self) -> Dual:
        """Return the bound on every wheel, with its prices."""
        relax = self.relaxation(self.cheapest_supply)
        # Where setups cost time but no money, the cost at no prices says nothing of their size.
        seeds = np.outer([0.0, self.filling_price()], divide(1.0, self.time_use, 0.0))
        unpriced, filled = relax(seeds)[0]
        seed, size = (
            (seeds[1:], filled) if filled > _FAR_ABOVE * unpriced else (seeds[:1], unpriced)
        )
        planes = CuttingPlanes(abs(size) or 1.0)
        precision = _PRECISION * abs(size)
        return planes.maximise(relax, seed, self.modes.is_count, np.inf, precision, PRICE_STEPS)

    def filling_price(self) -> float:
        """Return the price of time at which setups without a cost would just fill the machine."""
        plant = self.problem.instance
        spare = max(1 - plant.load.sum(), 0.01)
        return float(np.sqrt(plant.setup_time * self.modes.floor[MAKE]).sum() / spare) ** 2

    @cached_property
    def solution(self) -> Supply:
        """Return the independent solution at the best prices."""
        return Supply._make(part[0] for part in self.cheapest_supply(self.dual.prices))

    @cached_property
    def cost_scale(self) -> float:
        """Return the solution's setup and stock costs, which are what a search can move."""
        best = self.solution
        modes = self.modes.picked(best.mode, np.arange(len(best.mode)))
        movable = modes.fixed / best.interval + modes.holding(best.share) * best.interval
        return float(movable.sum()) or abs(self.dual.bound) or 1.0


def _interval_limits(problem: Problem) -> tuple[Floats, Floats]:
    """Return each product's shortest and longest allowed time between two supplies."""
    plant = problem.instance
    shortest = np.full(len(plant), problem.usual_cycle / ENDLESS)
    longest = np.full(len(plant), problem.usual_cycle * ENDLESS)
    for rule in problem.rules:
        if rule.kind.bounds_the_interval:
            limit = np.where(plant.demand_rate > 0, rule.limit, np.nan)
            if rule.kind.at_least:
                shortest = np.fmax(shortest, limit)
            else:
                longest = np.fmin(longest, limit)
    return shortest, longest
