"""The exact method: bound by prices, fix what cannot change, and let HiGHS choose the rest.

Throughout, a plan is ruled out only by showing that it costs at least `cutoff`, which lies within
the gap of the best plan known. docs/methods.md has the argument.
"""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.problem import Problem
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import Candidate, Result, at_best_cycle, cheapest
from lotwheel.solvers.exact.bound import Interval, Pricing, blend, round_mixture
from lotwheel.solvers.exact.frontier import GAP_USED, Frontier, open_modes, with_core
from lotwheel.solvers.exact.milp import ModeMilp, Outcome
from lotwheel.solvers.exact.modes import Modes, build_modes
from lotwheel.solvers.fixed_sources import refine, splits

_FIRST_CORE, _LAST_CORE, _CORE_NODES = 6, 24, 200
# Ratios of the highest frequency to the lowest.
_WIDEST_INTERVAL, _THIN_INTERVAL = 1.2, 1.01
_CORE_MARGIN = 1.05
_WIDEST_MILP = 4.0
# With more products in doubt than this, the plans are first parted by counts.
_CROWD, _MOST_COUNTS = 24, 6


def frequency_range(modes: Modes, cost: float, precision: float) -> tuple[float, float]:
    """The frequencies of all plans that cost less than `cost`.

    Where no setup keeps the cycle from shrinking, the range ends once holding is below
    `precision`: a plan beyond it saves less than that on the same plan at the end.
    """

    def each(values: Floats, pick: np.ufunc, neutral: float) -> Floats:
        return np.asarray(pick.reduce(np.where(modes.alive, values, neutral), axis=-2))

    ends = (modes.low, modes.high)
    flow = each(np.minimum(*(modes.base + modes.slope * u for u in ends)), np.minimum, np.inf)
    held = each(modes.holding(np.clip(modes.centre, *ends)), np.minimum, np.inf).sum()
    fixed = each(modes.fixed, np.minimum, np.inf).sum()
    # fixed·f + held/f has to stay below what the least flow leaves of the cost.
    spare = cost - flow.sum()
    if spare <= 0:
        return math.inf, 0.0
    root = spare + math.sqrt(max(0.0, spare**2 - 4 * fixed * held))
    slow, fast = 2 * held / root, float(divide(root, 2 * fixed, np.inf))

    # Each mode caps f by its setup money, its setup time or its minimums.
    caps = np.minimum(divide(spare, modes.fixed, np.inf), modes.top_frequency)
    by_limits = divide(modes.room[:, None, None], modes.use_fixed, np.inf)
    caps = np.minimum(caps, by_limits.min(axis=0, initial=np.inf))
    fast = min(fast, modes.fastest, float(each(caps, np.maximum, 0.0).min()))
    if math.isinf(fast):
        most = each(np.maximum(*map(modes.holding, ends)), np.maximum, 0.0).sum()
        capped = caps[modes.alive & np.isfinite(caps)].max(initial=0.0)
        fast = max(capped, most / precision, modes.roomy_frequency, slow) or 1.0
    return max(float(slow), modes.slowest), float(fast)


class Search:
    def __init__(self, problem: Problem, start: Candidate, clock: Clock, gap: float) -> None:
        self.problem, self.best, self.clock, self.gap = problem, start, clock, gap
        modes = build_modes(problem)
        slow, fast = frequency_range(modes, start.cost, 1e-3 * self.precision)
        whole = [Interval(slow, fast, np.zeros(len(modes.room)), bound=0.0)] * (0 < fast >= slow)
        self.frontiers = [Frontier(modes, whole, Pricing(start.cost or 1.0))]
        self.limits = len(modes.room)
        self._offer()

    @property
    def precision(self) -> float:
        return self.gap * self.best.cost

    @property
    def cutoff(self) -> float:
        return self.best.cost - GAP_USED * self.precision

    @property
    def result(self) -> Result:
        return Result(self.best, min(self.cutoff, *(each.bound for each in self.frontiers)))

    def run(self) -> Result:
        waiting, ready = list(self.frontiers), []
        while waiting and not self.clock.expired:
            waiting.remove(frontier := min(waiting, key=lambda each: each.bound))
            self._find_incumbent(frontier)
            self._narrow(frontier)
            counts = len(frontier.modes.room) - self.limits
            crowded = counts < _MOST_COUNTS and self._undecided(frontier) > _CROWD
            if self._alive(frontier) and crowded and (parts := frontier.by_count()):
                self.frontiers.remove(frontier)
                self.frontiers += parts
                waiting += parts
            else:
                ready.append(frontier)
        for frontier in sorted(ready, key=lambda each: each.bound):
            self._narrow(frontier)
            for stretch in _stretches(frontier.intervals):
                self._prove(frontier, stretch)
        return self.result

    def bound_only(self) -> Result:
        self._narrow(self.frontiers[0])
        return self.result

    def _alive(self, frontier: Frontier) -> bool:
        self.clock.report(self.best.cost, self.result.bound)
        return bool(frontier.intervals) and not self.clock.expired

    def _undecided(self, frontier: Frontier) -> int:
        alive = open_modes(frontier.modes, frontier.intervals, self.cutoff)
        return int((alive.sum(axis=0) > 1).sum())

    def _offer(self, *candidates: Candidate | None) -> None:
        self.best = cheapest(self.best, *candidates) or self.best
        for frontier in self.frontiers:
            frontier.prune(self.cutoff)

    def _narrow(
        self, frontier: Frontier, among: int | None = None, widest: float = _WIDEST_INTERVAL
    ) -> None:
        """Halve intervals until their width costs the bound little of the gap that is left."""

        def settled(interval: Interval) -> bool:
            left = self.best.cost - frontier.intervals[0].bound
            exact = interval.estimate - interval.bound <= 0.25 * left
            if not interval.slow:
                # The longest cycles stay together only once setups take next to nothing.
                money = interval.fast * frontier.modes.fixed.sum()
                room = interval.fast * frontier.modes.use_fixed.sum()
                return bool(room <= 1e-4 and money <= (left if exact else 0.01 * self.precision))
            width = interval.fast / interval.slow
            # Below this width the tangent is exact enough, and the MILP handles minimums better.
            return (exact and width <= widest) or width <= 1 + math.sqrt(self.gap)

        while self._alive(frontier) and frontier.split_lowest(
            self.cutoff, 0.02 * self.precision, settled, among
        ):
            pass

    def _find_incumbent(self, frontier: Frontier) -> None:
        """Solve ever larger cores of the closest calls, for as long as that pays."""
        core, modes = _FIRST_CORE, frontier.modes
        while core <= _LAST_CORE:
            # A wide interval's mixture may meet the limits only at two different frequencies.
            self._narrow(frontier, 1, _WIDEST_INTERVAL if core == _FIRST_CORE else _THIN_INTERVAL)
            if not self._alive(frontier):
                return
            lowest = frontier.intervals[0]
            progress = lowest.bound + 0.25 * (self.best.cost - lowest.bound)
            shares = [response.choice.share for response in lowest.responses]
            shares += [blend(lowest), round_mixture(lowest)[0].share]
            self._offer(*(at_best_cycle(self.problem, share) for share in shares))
            if self.best.cost < progress:
                continue
            # With few products in doubt the proof itself costs no more, unless splits swell it.
            if self._undecided(frontier) <= 1.5 * core and len(shares[0]) <= 2 * _LAST_CORE:
                return
            before = self.best
            slow = max(lowest.slow / _CORE_MARGIN, modes.slowest)
            fast = min(lowest.fast * _CORE_MARGIN, modes.fastest)
            alive = replace(modes, alive=open_modes(modes, frontier.intervals, self.cutoff))
            milp = ModeMilp(
                with_core(alive, lowest, core, slow, fast), slow, fast, self.best.cost, self.gap
            )
            self._take(milp, milp.solve(self.clock, self.cutoff, most_nodes=_CORE_NODES))
            if self.best is before and self._undecided(frontier) <= 4 * core:
                return
            if self.best.cost >= progress:
                core *= 2

    def _take(self, milp: ModeMilp, outcome: Outcome) -> None:
        """Offer the MILP's choice at its best ratios, and make the MILP exact there."""
        if outcome.choice is None:
            return
        (mode, share), frequency = outcome.choice, outcome.frequency
        free = milp.split[mode, np.arange(len(mode))] & splits(share)
        found = at_best_cycle(self.problem, share)
        milp.add_tangents(share, frequency)
        if free.any() and not self.clock.expired:
            time = 1 / frequency if frequency else None
            found = cheapest(refine(self.problem, share, free, time, self.clock), found)
        if found and found.time:
            milp.add_tangents(found.share, 1 / found.time)
        self._offer(found)

    def _prove(self, frontier: Frontier, stretch: list[Interval]) -> None:
        milp, tried = None, set()

        def raise_bound(bound: float) -> None:
            for interval in stretch:
                interval.bound = max(interval.bound, min(bound, self.cutoff))
            self.clock.report(self.best.cost, self.result.bound)

        while self._alive(frontier) and (stretch := [i for i in stretch if i.bound < self.cutoff]):
            alive = open_modes(frontier.modes, stretch, self.cutoff)
            if milp is None or alive.sum() < milp.modes.alive.sum():
                modes = replace(frontier.modes, alive=alive)
                milp = ModeMilp(modes, stretch[0].slow, stretch[-1].fast, self.best.cost, self.gap)
                if self.best.time:
                    milp.add_tangents(self.best.share, 1 / self.best.time)
            outcome = milp.solve(self.clock, self.cutoff, on_bound=raise_bound)
            raise_bound(outcome.bound)
            if outcome.bound < self.cutoff:
                self._take(milp, outcome)
            frontier.prune(self.cutoff)
            # The same point twice means that rounding blocks the proof; the bound stays true.
            point = outcome.choice and (outcome.choice.share.tobytes(), outcome.frequency)
            if point in tried:
                return
            tried.add(point)


def _stretches(intervals: list[Interval]) -> list[list[Interval]]:
    """Neighbouring intervals that one MILP can cover, the most promising first."""
    stretches: list[list[Interval]] = []
    for interval in sorted(intervals, key=lambda interval: interval.slow):
        if stretches and interval.fast <= _WIDEST_MILP * stretches[-1][0].slow:
            stretches[-1].append(interval)
        else:
            stretches.append([interval])
    return sorted(stretches, key=lambda stretch: min(interval.bound for interval in stretch))
