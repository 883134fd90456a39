"""The best tour, proven by branch and cut. docs/researcher/methods.md has the argument."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.changeovers import Setups
from lotwheel.solvers.common_cycle.sequencing.classes import Classes
from lotwheel.solvers.common_cycle.sequencing.criteria import Criteria
from lotwheel.solvers.common_cycle.sequencing.goals import Goal
from lotwheel.solvers.common_cycle.sequencing.local import LocalSearch, joined
from lotwheel.solvers.common_cycle.sequencing.relaxation import Duals, TourProgram
from lotwheel.solvers.tools.clock import Clock

_FIRST_ARCS, _MOST_ARCS = 6, 40_000
_TRIALS, _RELIABLE, _MOST_SIDES = 8, 2, 12
_KICKS_A_NODE, _MOST_KICKS = 12, 3000
_WHOLE = 1e-6

Branches = tuple[tuple[int, float, float], ...]
"""Each an arc, with the least and most that it is used."""


class Tour(NamedTuple):
    order: Ints | None
    """The order of the instance's rows, or None if no tour was found."""
    value: float
    bound: float
    """No tour has a lower value. Infinity proves that there is none."""


def best_tour(
    between: Setups, rows: Ints, goal: Goal, clock: Clock, gap: float, most_nodes: float = math.inf
) -> Tour:
    """Return the best tour through these rows, starting with the first of them."""
    tables = between.among(rows)
    if len(rows) < 3:
        totals = tables[:, np.roll(np.arange(len(rows)), 1), np.arange(len(rows))].sum(axis=1)
        value = goal.value(totals) if np.isfinite(totals).all() else math.inf
        return Tour(rows if value < math.inf else None, value, value)
    search = _CircuitSearch(Criteria(tables), goal, clock, gap)
    bound = search.run(most_nodes)
    if search.tour is None:
        return Tour(None, math.inf, bound)
    return Tour(rows[np.roll(search.tour, -int(search.tour.argmin()))], search.best, bound)


class _CircuitSearch:
    def __init__(self, criteria: Criteria, goal: Goal, clock: Clock, gap: float) -> None:
        self.criteria, self.goal, self.clock, self.gap = criteria, goal, clock, gap
        self.classes = Classes(criteria.tables)
        self.tour: Ints | None = None
        self.best, self.known = math.inf, goal.value(criteria.floor)
        """The best tour's value, and a bound on all."""
        self.shortest = math.inf
        self.gains: dict[int, list[Floats]] = {}
        """What trials of each arc's two sides raised the objective by, per unit."""
        self.weights: Floats = np.ones(1)
        self.program: TourProgram
        self._aim(criteria.floor)

    @property
    def cutoff(self) -> float:
        return self.best * (1 - self.gap)

    def _aim(self, totals: Floats) -> None:
        """Weigh the criteria as the goal does at these totals. Each counts a little, for ties."""
        tables = self.criteria.tables
        finite = np.where(np.isfinite(tables), tables, 0.0)
        self.weights = np.ones(1) if self.criteria.single else self.goal.weights_at(totals)
        sizes = np.maximum(finite.max(axis=(1, 2)), 1e-300)
        nudged = self.weights + 1e-7 * (self.weights @ sizes) / sizes
        self.matrix = np.where(np.isfinite(tables[0]), np.tensordot(nudged, finite, 1), np.inf)
        self.local = LocalSearch(self.matrix)

    def _own_totals(self, tour: Ints) -> Floats:
        return np.asarray(self.criteria.tables[:, np.roll(tour, 1), tour].sum(axis=1))

    def _offer(self, tour: Ints) -> None:
        if np.isfinite(own := self._own_totals(tour)).all():
            value = self.goal.value(self.criteria.totals(own))
            # Of two tours that cost the same, the quicker is better.
            if value < math.inf and (value, own[-1]) < (self.best, self.shortest):
                self.tour, self.best, self.shortest = tour, value, float(own[-1])
                self.clock.report(value, min(value, self.known))

    def _least(self, weights: Floats, bound: float) -> float:
        criteria = self.criteria
        if not criteria.single:
            return self.goal.least(criteria.floor, weights, bound)
        own = max(0.0, bound / weights[0])
        if criteria.grain:
            own = math.ceil(own / criteria.grain - 1e-6) * criteria.grain
        return self.goal.value(criteria.totals(np.array([own])))

    def _threshold(self, weights: Floats, low: float = 0.0) -> float:
        """Return the weighted total from which no tour is worth having."""
        high = float(weights @ self.program.criteria.max(axis=(1, 2))) * len(self.classes.of) + 1
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (
                (low, middle) if self._least(weights, middle) >= self.cutoff else (middle, high)
            )
            if high - low <= 1e-9 * high:
                break
        return high

    def run(self, most_nodes: float) -> float:
        """Search for the best tour, and return the bound."""
        start = self.local.improved(joined(self.matrix, self.classes.members))
        self._offer(start)
        if not self.criteria.single and np.isfinite(own := self._own_totals(start)).all():
            self._aim(self.criteria.totals(own))
            self._offer(start := self.local.improved(start))
        if self.known >= self.cutoff:
            return self.known
        if (duals := self._root(start)) is None:
            return self.known
        kicks = min(_KICKS_A_NODE * len(start), _MOST_KICKS)
        for _ in range(4):
            if (
                self.known < self.cutoff
                and not self.clock.expired
                and len(self.classes.visits) > 12
            ):
                self._offer(
                    self.local.improved(start if self.tour is None else self.tour, kicks // 4)
                )
        if self.known >= self.cutoff or not most_nodes:
            return self.known
        reduced = duals.of_all(self.program.criteria)
        bound = duals.bound(reduced, np.zeros(1), self.classes.most)
        worth = (self.classes.most > 0) & (bound + reduced < self._threshold(duals.weights))
        left_out = math.inf
        if worth.sum() > _MOST_ARCS:
            dearest = np.partition(reduced[worth], _MOST_ARCS)[_MOST_ARCS]
            worth &= (reduced < dearest) | self.program.arcs
            left_out = self._least(duals.weights, bound + max(dearest, 0.0))
        self.program = TourProgram(self.classes, self.weights, worth, duals.sets)
        return max(self.known, min(left_out, self._branch_and_cut(most_nodes)))

    def _first_arcs(self, start: Ints) -> Bools:
        classes = self.classes
        firsts = [nodes[0] for nodes in classes.members]
        weights = np.minimum(self.matrix[np.ix_(firsts, firsts)], 1e300)
        weights *= 1 + 1e-6 * np.random.default_rng(0).random(weights.shape)
        arcs = _least_in_each(
            np.where(np.eye(len(firsts), dtype=bool), 1e300, weights), _FIRST_ARCS
        )
        arcs[classes.of[np.roll(start, 1)], classes.of[start]] = True
        return arcs | np.eye(len(firsts), dtype=bool)

    def _root(self, start: Ints) -> Duals | None:
        """Solve the root on a few arcs, and take in more as their reduced costs ask for it."""
        most, arcs, sets, duals = self.classes.most, self._first_arcs(start), None, None
        while not self.clock.expired:
            self.program = program = TourProgram(self.classes, self.weights, arcs, sets)
            while (solved := program.solve()) and not self.clock.expired and program.cut():
                pass
            if not solved and (arcs >= (most > 0)).all():
                self.known = math.inf
                return None
            if not solved:
                wider = _least_in_each(
                    np.where(most > 0, np.random.default_rng(0).random(most.shape), 2),
                    4 * int(arcs.sum(axis=1).max()),
                )
                arcs, sets = arcs | wider, program.sets
                continue
            duals = program.duals()
            reduced = np.where(most > 0, duals.of_all(program.criteria), 0.0)
            bound = duals.bound(reduced, np.zeros(1), most)
            self.known = max(self.known, self._least(duals.weights, bound))
            self._round()
            wanted = (reduced < -1e-6) & ~arcs
            if self.known >= self.cutoff or not wanted.any():
                break
            arcs = arcs | (wanted & _least_in_each(np.where(wanted, reduced, 0.0), _FIRST_ARCS))
            sets = program.sets
        return duals

    def _round(self) -> None:
        paths = self.classes.paths(*self.program.support())
        self._offer(self.local.improved(joined(self.matrix, paths)))

    def _branch_and_cut(self, most_nodes: float) -> float:
        arrivals, limited_for = count(), (math.nan, 0)
        waiting: list[tuple[float, int, Branches]] = [(self.known, 0, ())]
        for node in count():
            if (
                not waiting
                or waiting[0][0] >= self.cutoff
                or self.clock.expired
                or node >= most_nodes
            ):
                break
            bound, _, branches = heapq.heappop(waiting)
            if limited_for != (limited_for := (self.best, len(self.program.sides))):
                self.program.set_sides([self._threshold(side) for _, side in self.program.sides])
            value, children = self._explore(branches)
            for child in children:
                heapq.heappush(waiting, (max(bound, value), -next(arrivals), child))
            if self.tour is not None:
                self.clock.report(self.best, min(bound, self.best))
        return min(self.cutoff, waiting[0][0] if waiting else math.inf)

    def _explore(self, branches: Branches) -> tuple[float, list[Branches]]:
        program = self.program
        low, high = np.zeros(len(program.most)), program.most.copy()
        for column, least, most in branches:
            low[column], high[column] = least, most
        if (low > program.most).any():
            return math.inf, []
        high = np.minimum(high, program.most)
        program.program.set_bounds(program.columns, low, high)
        while True:
            if not program.solve():
                return math.inf, []
            duals = program.duals()
            reduced = duals.of_arcs(program.criteria, program.tails, program.heads)
            bound = duals.bound(reduced, low, high)
            if (value := self._least(duals.weights, bound)) >= self.cutoff:
                return value, []
            if self.clock.expired:
                return value, [branches]
            if not program.cut():
                break
        flows = program.flows
        fraction = np.abs(flows - np.round(flows))
        if fraction.max() < _WHOLE:
            tails, heads, uses = program.support()
            self._offer(self.classes.tour(tails, heads, np.round(uses).astype(int)))
        else:
            self._round()
        if value >= self.cutoff:
            return value, []
        if self._add_side():
            return value, [branches]
        unwanted = (reduced > 0) & (low == 0) & (high > 0)
        unwanted &= bound + reduced >= self._threshold(duals.weights, max(bound, 0.0))
        if not branches:
            program.most[unwanted] = 0.0
        return value, [(*branches, child) for child in self._parted(fraction, low, high)]

    def _add_side(self) -> bool:
        """Cut off by a tangent a solution that is too dear by the other criterion."""
        program = self.program
        if self.criteria.single or len(program.sides) >= _MOST_SIDES:
            return False
        totals = self.criteria.totals(
            program.criteria[:, program.tails, program.heads] @ program.flows
        )
        if self.goal.value(totals) < self.cutoff:
            return False
        weights = self.goal.weights_at(totals)
        sizes = program.criteria.max(axis=(1, 2))
        tilts = [
            side[1] * sizes[1] / (side @ sizes)
            for side in (weights, program.weights, *(side for _, side in program.sides))
        ]
        if np.abs(np.array(tilts[1:]) - tilts[0]).min() < 1e-4:
            return False
        program.add_side(weights)
        return True

    def _parted(self, fraction: Floats, low: Floats, high: Floats) -> Branches:
        """Branch on the arc whose two sides raise the objective most, now or in a past trial."""
        program, flows = self.program, self.program.flows
        now, trials = program.program.highs.getObjectiveValue(), _TRIALS
        if fraction.max() < _WHOLE:
            # A whole tour that does not close the part is set aside one arc at a time.
            for column in np.flatnonzero(flows > low + 0.5)[:1].tolist():
                used = round(flows[column])
                return (column, low[column], used - 1), (column, used, high[column])
            return ()
        costs = program.weights @ program.criteria[:, program.tails, program.heads]
        promise = (fraction >= _WHOLE) * fraction * (1 + costs / (costs.mean() or 1.0))
        scored = []
        for column in np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)].tolist():
            below, was = math.floor(flows[column]), (float(low[column]), float(high[column]))
            sides = (column, was[0], below), (column, below + 1, was[1])
            steps = np.array([flows[column] - below, below + 1 - flows[column]])
            seen = self.gains.setdefault(column, [])
            if trials and len(seen) < _RELIABLE:
                trials -= 1
                gains = np.array([program.trial(side, was) - now for side in sides])
                seen.append(gains.clip(1e-6, 1e4) / steps)
            if seen:
                scored.append((float(np.prod(sum(seen) / len(seen) * steps)), sides))
        return max(scored)[1]


def _least_in_each(weights: Floats, count: int) -> Bools:
    """Mark the smallest few weights of each row and of each column."""
    if count >= len(weights):
        return np.ones(weights.shape, dtype=bool)
    chosen = np.zeros(weights.shape, dtype=bool)
    for axis in (0, 1):
        least = np.argpartition(weights, count, axis=axis).take(range(count), axis=axis)
        np.put_along_axis(chosen, least, True, axis=axis)
    return chosen
