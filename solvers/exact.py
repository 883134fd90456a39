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
from lotwheel.solvers.closed_form import Candidate, Result, cheapest, fit
from lotwheel.solvers.lagrangian import Interval, Pricing, round_mixture
from lotwheel.solvers.local import refine, splits
from lotwheel.solvers.master import Master, Outcome
from lotwheel.solvers.modes import Modes, build_modes
from lotwheel.solvers.search import Frontier, open_modes, with_core

_FIRST_CORE, _LAST_CORE = 10, 40
_WIDEST_INTERVAL = 1.1
_WIDEST_MILP = 1.5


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
    root = spare + math.sqrt(max(0.0, spare**2 - 4 * fixed * held))
    if spare <= 0:
        return math.inf, 0.0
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
        self.modes = build_modes(problem)
        slow, fast = frequency_range(self.modes, start.cost, 1e-3 * self.precision)
        whole = Interval(slow, fast, np.zeros(len(self.modes.room)), bound=0.0)
        whole.bound = 0.0 if slow <= fast and fast else np.inf
        self.frontier = Frontier(self.modes, whole, Pricing(start.cost or 1.0))
        self.frontier.prune(self.cutoff)

    @property
    def precision(self) -> float:
        return self.gap * self.best.cost

    @property
    def cutoff(self) -> float:
        return self.best.cost - 0.9 * self.precision

    @property
    def result(self) -> Result:
        bound = min([self.cutoff, *(interval.bound for interval in self.frontier.intervals)])
        return Result(self.best, bound)

    @property
    def running(self) -> bool:
        self.clock.report(self.best.cost, self.result.bound)
        return bool(self.frontier.intervals) and not self.clock.expired

    def run(self) -> Result:
        self._find_incumbent()
        self.narrow()
        for intervals in self._stretches():
            self._prove(intervals)
        return self.result

    def narrow(self, among: int | None = None) -> None:
        """Halve intervals until their width costs the bound little of the gap that is left."""

        def settled(interval: Interval) -> bool:
            left = self.best.cost - self.frontier.intervals[0].bound
            exact = interval.estimate - interval.bound <= 0.25 * left
            width = interval.fast - interval.slow
            if not interval.slow:
                return exact and interval.fast * self.modes.fixed.sum() <= left
            thin = interval.fast <= _WIDEST_INTERVAL * interval.slow
            return (exact and thin) or width <= 1e-6 * interval.fast

        while self.running and self.frontier.split_lowest(
            self.cutoff, 0.02 * self.precision, settled, among
        ):
            pass

    def _offer(self, *candidates: Candidate | None) -> None:
        self.best = cheapest(self.best, *candidates) or self.best
        self.frontier.prune(self.cutoff)

    def _find_incumbent(self) -> None:
        """Solve ever larger cores of the closest calls, for as long as that pays."""
        core = _FIRST_CORE
        while self.running and core <= _LAST_CORE:
            self.narrow(among=1)
            if not self.running:
                return
            lowest, before = self.frontier.intervals[0], self.best.cost
            shares = [r.choice.share for r in lowest.responses] + [round_mixture(lowest)[0].share]
            self._offer(*(fit(self.problem, share) for share in shares))
            if self.best.cost - lowest.bound < 0.25 * (before - lowest.bound):
                continue
            alive = open_modes(self.modes, self.frontier.intervals, self.cutoff)
            if (alive.sum(axis=0) > 1).sum() <= core and len(alive[0]) <= _LAST_CORE:
                return
            slow = max(lowest.slow / _WIDEST_INTERVAL, self.modes.slowest)
            fast = min(lowest.fast * _WIDEST_INTERVAL, self.modes.fastest)
            modes = with_core(replace(self.modes, alive=alive), lowest, core, slow, fast)
            master = Master(modes, slow, fast, self.best.cost, self.gap)
            self._take(master, master.solve(self.clock, self.cutoff, most_nodes=50 * core))
            if self.best.cost - lowest.bound > 0.25 * (before - lowest.bound):
                core *= 2

    def _take(self, master: Master, outcome: Outcome) -> None:
        """Offer the MILP's choice at its best ratios, and make the MILP exact there."""
        if outcome.choice is None:
            return
        (mode, share), frequency = outcome.choice, outcome.frequency
        free = master.split[mode, np.arange(len(mode))] & splits(share)
        found = fit(self.problem, share)
        master.add_tangents(share, frequency)
        if free.any() and not self.clock.expired:
            time = 1 / frequency if frequency else None
            found = cheapest(refine(self.problem, share, free, time, self.clock), found)
        if found and found.time:
            master.add_tangents(found.share, 1 / found.time)
        self._offer(found)

    def _stretches(self) -> list[list[Interval]]:
        """Neighbouring intervals that one MILP can cover, the most promising first."""
        stretches: list[list[Interval]] = []
        for interval in sorted(self.frontier.intervals, key=lambda interval: interval.slow):
            if stretches and interval.fast <= _WIDEST_MILP * stretches[-1][0].slow:
                stretches[-1].append(interval)
            else:
                stretches.append([interval])
        return sorted(stretches, key=lambda stretch: min(i.bound for i in stretch))

    def _prove(self, stretch: list[Interval]) -> None:
        master, tried = None, set()
        while self.running and (stretch := [i for i in stretch if i.bound < self.cutoff]):
            alive = open_modes(self.modes, stretch, self.cutoff)
            if master is None or alive.sum() < master.modes.alive.sum():
                modes = replace(self.modes, alive=alive)
                master = Master(modes, stretch[0].slow, stretch[-1].fast, self.best.cost, self.gap)
                if self.best.time:
                    master.add_tangents(self.best.share, 1 / self.best.time)

            def raise_bound(bound: float, stretch: list[Interval] = stretch) -> None:
                for interval in stretch:
                    interval.bound = max(interval.bound, min(bound, self.cutoff))
                self.clock.report(self.best.cost, self.result.bound)

            outcome = master.solve(self.clock, self.cutoff, on_bound=raise_bound)
            raise_bound(outcome.bound)
            if outcome.bound < self.cutoff:
                self._take(master, outcome)
            self.frontier.prune(self.cutoff)
            # The same point twice means that rounding blocks the proof; the bound stays true.
            point = outcome.choice and (outcome.choice.share.tobytes(), outcome.frequency)
            if point in tried:
                return
            tried.add(point)
