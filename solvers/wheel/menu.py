"""What each product costs at an interval of its own, with prices on the plant-wide limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.problem import Problem
from lotwheel.models.safety import Roots
from lotwheel.solvers.closed_form import LENIENCE
from lotwheel.solvers.exact.modes import Modes, build_modes, time_rows

# Beyond this factor of the usual cycle, a setup or a stock costs less than rounding.
_ENDLESS = 1e9
_CELLS = np.linspace(0, 1, 17)[:, None]


class Pick(NamedTuple):
    """A mode, a share and an interval for each product."""

    mode: Ints
    share: Floats
    interval: Floats


class Tariff(NamedTuple):
    """The priced cost: base + slope·u + fixed/T + (curve·(u − centre)² + floor + stock·u)·T
    + safety·√(T + lead)."""

    base: Floats
    slope: Floats
    fixed: Floats
    curve: Floats
    centre: Floats
    floor: Floats
    stock: Floats
    safety: Floats
    lead: Floats

    def reserve(self, time: Floats) -> Floats | float:
        return self.safety * np.sqrt(time + self.lead) if self.safety.any() else 0.0

    def best_interval(self, holding: Floats) -> Floats:
        if self.safety.any():
            return Roots(self.safety[..., None], self.lead[..., None]).best_time(
                self.fixed, holding
            )
        return np.sqrt(divide(self.fixed, holding, np.inf))

    def holding(self, share: Floats) -> Floats:
        return self.curve * (share - self.centre) ** 2 + self.floor + self.stock * share

    def least(
        self, time: Floats, inverse: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """The least cost and its share. `inverse` is 1/T, or a tangent below it."""
        pull = self.slope / time + self.stock
        share = np.clip(self.centre - pull / np.maximum(2 * self.curve, 1e-200), low, high)
        cost = self.base + self.slope * share + self.fixed * inverse + self.holding(share) * time
        return cost + self.reserve(time), share


def safety_line(modes: Modes, time: Floats) -> tuple[Floats, Floats]:
    """The tangent of √(T + lead) at these times, which lies above it: its constant and slope."""
    root = np.sqrt(time + modes.lead)
    return root - time / (2 * root), 1 / (2 * root)


def share_range(modes: Modes, time: Floats) -> tuple[Floats, Floats]:
    return modes.span(1 / time)


class Menu:
    def __init__(self, problem: Problem, shares: Floats | None = None, costs: bool = True) -> None:
        """With `shares`, or the problem's fixed ratios, only the intervals are left to choose."""
        self.problem, plant = problem, problem.instance
        modes = build_modes(replace(problem, always=False), merged=False)
        if shares is None and problem.fixed_ratios is not None:
            shares = problem.share_at(problem.fixed_ratios)
        self.modes = modes = modes if shares is None else modes.with_shares(shares)
        if not costs:
            self.modes = modes = modes.without_costs()
        self.needed = plant.demand_rate > 0
        self.shortest = np.full(len(plant), problem.usual_cycle / _ENDLESS)
        self.longest = np.full(len(plant), problem.usual_cycle * _ENDLESS)
        for rule in problem.rules:
            if rule.kind.bounds_the_interval:
                limit = np.where(self.needed, rule.limit, np.nan)
                if rule.kind.at_least:
                    self.shortest = np.fmax(self.shortest, limit)
                else:
                    self.longest = np.fmin(self.longest, limit)
        self.earliest = np.maximum(self.shortest, divide(1.0, modes.top_frequency, np.inf))
        """By mode: the shortest interval that its minimums allow."""
        self.alive = modes.alive & (self.earliest <= self.longest * (1 + LENIENCE))
        self.earliest = np.minimum(self.earliest, self.longest)
        # Stock grows with a product's own interval, so its row is rescaled to a room of 1.
        self.scale = np.where(modes.grows & (modes.room_f > 0), modes.room_f, 1.0)
        self.room = (modes.room + modes.room_f) / self.scale
        self.per_time = time_rows(problem, modes)

    def tariff(self, prices: Floats) -> Tariff:
        modes = self.modes
        steady, growing = (prices * kind / self.scale for kind in (~modes.grows, modes.grows))
        rows = np.array([steady, growing]) @ modes.linear_uses
        (base, slope, fixed), (floor, stock, _) = rows.reshape(2, 3, *modes.alive.shape)
        return Tariff(
            modes.base + base,
            modes.slope + slope,
            modes.fixed + fixed,
            modes.curve,
            modes.centre,
            modes.floor + floor,
            stock,
            modes.safety + growing.sum() * modes.safety_room,
            modes.lead,
        )

    def excess(self, pick: Pick, inverse: Floats | None = None) -> Floats:
        """By limit: the use beyond its room."""
        modes, cell = self.modes, (slice(None), pick.mode, np.arange(len(pick.mode)))
        steady = modes.use[cell] + modes.use_slope[cell] * pick.share
        per_lot = modes.use_fixed[cell] @ (1 / pick.interval if inverse is None else inverse)
        used = np.where(modes.grows, steady @ pick.interval, steady.sum(axis=1) + per_lot)
        if modes.has_safety:
            roots = np.sqrt(pick.interval + modes.lead[cell[1:]])
            used += modes.grows * (modes.safety_room[cell[1:]] @ roots)
        return np.asarray(used / self.scale - self.room)

    def lightest(self, tariff: Tariff) -> tuple[Floats, Floats]:
        """By mode: its least flow and its least holding, each at its own share."""
        modes = self.modes
        flow = tariff.base + np.minimum(tariff.slope * modes.low, tariff.slope * modes.high)
        vertex = tariff.centre - tariff.stock / np.maximum(2 * tariff.curve, 1e-200)
        return flow, np.maximum(tariff.holding(np.clip(vertex, modes.low, modes.high)), 0.0)

    def own_intervals(self, tariff: Tariff) -> tuple[Floats, Floats, Floats]:
        """By mode: a bound on its cost at any interval, and a share and interval near it."""
        modes, (flow, lightest) = self.modes, self.lightest(tariff)
        time = np.clip(tariff.best_interval(lightest), self.earliest, self.longest)
        cost = flow + tariff.fixed / time + lightest * time + tariff.reserve(time)
        cost = np.where(self.alive, cost, np.inf)
        share, varies = modes.low.copy(), modes.low < modes.high
        # That is exact for a whole source, and rules out most splits.
        at = np.nonzero(varies & (cost < np.where(varies, np.inf, cost).min(axis=0)))
        if len(at[0]):
            own = Tariff._make(part[at] for part in tariff)
            tail = flow[at], lightest[at]
            cost[at], share[at], time[at] = self._splits(at, own, time[at], *tail)
        return cost, share, time

    def _splits(
        self, at: tuple[Ints, ...], tariff: Tariff, last: Floats, flow: Floats, lightest: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Over cells of the interval. With a tangent for 1/T, a cell's least is at an end."""
        modes, earliest, longest = self.modes.picked(*at), self.earliest[at], self.longest[at[1]]
        heaviest = np.maximum(tariff.holding(modes.low), tariff.holding(modes.high))
        first = np.clip(tariff.best_interval(heaviest), earliest, longest)
        # A longer interval may pay by letting a minimum take a smaller share.
        minimums = modes.batch + modes.order > 0
        last = np.where(minimums, np.minimum(np.maximum(2 * last, 8 * earliest), longest), last)
        edges = first * (last / first) ** _CELLS
        middle, ends = np.sqrt(edges[1:] * edges[:-1]), np.array([edges[:-1], edges[1:]])
        tangent = (2 * middle - ends) / middle**2
        bound = tariff.least(ends, tangent, *share_range(modes, edges[1:]))[0].min(axis=(0, 1))
        at_last = flow + tariff.fixed / last + lightest * last + tariff.reserve(last)
        beyond = np.where(minimums & (last < longest), at_last, np.inf)
        costs, shares = tariff.least(edges, 1 / edges, *share_range(modes, edges))
        best = costs.argmin(axis=0), np.arange(len(first))
        return np.minimum(bound, beyond), shares[best], edges[best]
