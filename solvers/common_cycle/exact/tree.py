"""Branch and bound over modes and frequencies. docs/researcher/methods.md has the argument.

A plan is ruled out only by a bound of at least `cutoff`. The searches for the best plan and for any
plan differ only in their costs and their cutoff.
"""

import heapq
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle.closed_form import Candidate, at_best_cycle
from lotwheel.solvers.common_cycle.exact import branching
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.enumeration import (
    ModeChoices,
    enumerate_choices,
    price_pool,
)
from lotwheel.solvers.common_cycle.exact.pricing import Bounded, Pricing
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.tools.clock import Clock

# Ratios of an interval's highest frequency to its lowest.
_WIDE, _THIN, _THINNEST = 1.5, 1.001, 1 + 1e-9
# An interval is halved while its width accounts for more than this share of what is left to prove.
_WIDTH_SHARE, _FEW = 0.4, 0.01
_FIRST_NODES, _SMALL_PART = 2, 24
# A dive takes so many products, keeps so many choices at each level, and tries the best few.
_CORE, _BEAM, _DIVES = 24, 100, 3


@dataclass(order=True)
class _Waiting:
    bound: float
    arrival: int
    part: Subproblem = field(compare=False)
    seeds: Floats = field(compare=False)
    children: ModeChoices | None = field(default=None, compare=False)
    """If it is given, the node stands for these parts of `part`."""


class Tree(ABC):
    def __init__(self, problem: Problem, root: Subproblem | None, clock: Clock, cost: float | None):
        self.problem, self.clock = problem, clock
        self.pricing = Pricing(cost)
        self.waiting: list[_Waiting] = []
        self.arrivals = count()
        self.stuck = np.inf
        """The least bound of the parts that rounding keeps from being closed."""
        self.nodes, self.branched, self.next_dive = 0, 0, 0.0
        if root:
            self.add(root, np.zeros((1, len(root.modes.room))))

    def add(self, part: Subproblem, seeds: Floats) -> None:
        if possible := part.restricted():
            self._wait(-np.inf, possible, seeds)

    @property
    @abstractmethod
    def cutoff(self) -> float:
        """Return the bound from which a part is closed."""

    @property
    @abstractmethod
    def precision(self) -> float:
        """Return a difference in the bound that matters."""

    @abstractmethod
    def take(self, candidate: Candidate) -> None:
        """Keep a plan that meets every rule, if it is the best so far."""

    @property
    def bound(self) -> float:
        return min(self.cutoff, self.stuck, self.waiting[0].bound if self.waiting else np.inf)

    @property
    def is_open(self) -> bool:
        return bool(self.waiting) and self.waiting[0].bound < self.cutoff

    def step(self, only_frequencies: bool = False) -> None:
        """Bound the lowest part, and close it or part it further."""
        lowest = heapq.heappop(self.waiting)
        self.nodes += 1
        if lowest.children is None:
            node = self._bounded(lowest.part, lowest.seeds)
        else:
            node = self._next_child(lowest, lowest.children)
        if node and node.bound < self.cutoff:
            bound = max(node.bound, lowest.bound)
            if only_frequencies or not self._enumerate(node, bound):
                self._branch(node, bound, only_frequencies)

    def _wait(
        self, bound: float, part: Subproblem, seeds: Floats, children: ModeChoices | None = None
    ) -> None:
        if children is not None:
            children.keep_below(self.cutoff)
            bound = max(bound, children.bounds.min(initial=np.inf))
        if bound < self.cutoff:
            heapq.heappush(
                self.waiting, _Waiting(bound, -next(self.arrivals), part, seeds, children)
            )

    def _offer(self, part: Subproblem, share: Floats) -> None:
        full = part.full_share(share.clip(0, 1))
        if candidate := at_best_cycle(self.problem, full):
            self.take(candidate)

    def _bounded(self, part: Subproblem | None, seeds: Floats) -> Bounded | None:
        """Return a part with its bound, or None if nothing is left to bound."""
        if part is None:
            return None
        if not len(part.products):
            self._offer(part, np.zeros(0))
            return None
        return self._price(part, seeds)

    def _price(self, part: Subproblem, seeds: Floats, at: float | None = None) -> Bounded:
        return self.pricing.bound(part, seeds, self.cutoff, 0.02 * self.precision, at)

    def _next_child(self, family: _Waiting, children: ModeChoices) -> Bounded | None:
        part = family.part.with_choices(children.columns, children.pop())
        node = self._bounded(part, family.seeds)
        if node and len(children):
            children.raise_bounds(TangentRelaxation(family.part), node.prices)
        self._wait(family.bound, family.part, family.seeds, children)
        return node

    def _enumerate(self, node: Bounded, bound: float) -> bool:
        """List a part in full if it is small enough, and return whether it was."""
        part = node.part
        if len(part.products) > _SMALL_PART or part.fast > _WIDE * part.slow:
            return False
        children = branching.all_at_once(node, self._pool(node), self.cutoff)
        if children is not None:
            self._wait(bound, part, node.seeds, children)
        return children is not None

    def _branch(self, node: Bounded, bound: float, only_frequencies: bool) -> None:
        whole, error, priced_for = node.part, branching.width_error(node), self.cutoff
        # The mixture may meet the limits only by using two frequencies at once.
        unsure = bool(np.ptp(node.mixture.frequency)) or branching.breaks_a_minimum(node)
        coarse = whole.fast > _WIDE * whole.slow and (unsure or error > self.precision)
        focus = node
        if unsure and not coarse and node.disputed.any():
            focus = self._price(whole, node.seeds, at=node.frequency)
            error = max(error, focus.bound - node.bound)
        worth_rounding = not coarse or self.nodes <= _FIRST_NODES
        if worth_rounding and not only_frequencies and focus.bound < self.cutoff:
            self._round(focus)
        if bound >= self.cutoff or not (part := branching.reduced(node, self.cutoff)):
            return
        # Where nothing is disputed, all that the bound lacks is due to the width, or to rounding.
        agreed = focus.bound >= self.cutoff or not focus.disputed.any()
        by_width = error > max(_WIDTH_SHARE * (self.cutoff - bound), 0.02 * self.precision)
        if not only_frequencies:
            by_width = by_width or coarse or (agreed and part.fast > _THIN * part.slow)
            # In a very large plant, the two ends disagree on more products than the limits explain.
            by_ends = len(whole.modes.room) + 2 < node.disputed.sum() < _FEW * len(whole.products)
            by_width = by_width or (by_ends and error > 0.3 * self.precision)
        if by_width and part.fast > _THINNEST * part.slow:
            for half in branching.by_frequency(node, part):
                self._wait(bound, half, node.seeds)
        elif self.cutoff < priced_for and not whole.undecided.any():
            # The pricing stopped at what was precise enough for the old cutoff.
            self._wait(bound, part, node.seeds)
        elif only_frequencies or not whole.undecided.any():
            self.stuck = min(self.stuck, bound)
        else:
            self._branch_on_modes(node if focus.bound >= self.cutoff else focus, bound, part)

    def _pool(self, node: Bounded) -> Floats:
        return self.pricing.admissible(
            price_pool(node, self.pricing.cost or 1.0), node.part.modes.is_count
        )

    def _round(self, node: Bounded) -> None:
        """Offer the mixture, and the best response that keeps within the limits."""
        tried = node.tried
        self._offer(node.part, node.blend)
        costs = np.where((tried.excess <= 1e-12).all(axis=1), tried.cost, np.inf)
        if costs.min() < self.cutoff and node.disputed.any():
            self._offer(node.part, tried.share[costs.argmin()])

    def _branch_on_modes(self, node: Bounded, bound: float, part: Subproblem) -> None:
        """Branch on `part`, the node's subproblem less what its prices have ruled out."""
        kept = np.isin(node.part.products, part.products)
        disputed = node.disputed[kept] & part.undecided
        if not part.undecided.any() or (node.disputed.any() and not disputed.any()):
            self._wait(bound, part, node.seeds)
            return
        relaxation, scale = TangentRelaxation(part), self.pricing.cost or 1.0
        calls = branching.close_calls(relaxation, node, disputed, scale)
        if parts := branching.by_twins(part, node, kept, calls):
            for ordered in parts:
                self._wait(bound, ordered, node.seeds)
            return
        if parts := branching.by_count(part, node, kept, calls):
            seeds = np.column_stack([node.seeds, np.zeros(len(node.seeds))])
            for counted in parts:
                self._wait(bound, counted, seeds)
            return
        pool = self._pool(node)
        self.branched += 1
        # Dives get rarer for as long as they find nothing much.
        if self.branched >= self.next_dive and part.undecided.sum() > _CORE / 2:
            before = self.cutoff
            self._dive(part, node.dealt_modes()[kept], calls, pool)
            if before - self.cutoff > 0.3 * (before - bound):
                self._wait(bound, part, node.seeds)
                return
            self.next_dive = 1.2 * self.branched + 1
        self._wait(
            bound, part, node.seeds, branching.by_modes(relaxation, pool, calls, self.cutoff)
        )

    def _dive(self, part: Subproblem, held: Ints, calls: branching.Calls, pool: Floats) -> None:
        """Look for a plan among the closest calls, with the other products held."""
        columns = np.arange(len(part.products))
        # A seeded shuffle breaks ties, so that a core of equal products holds both their choices.
        shuffle = np.random.default_rng(self.branched).random(len(columns))
        others = np.lexsort((shuffle, calls.closeness))[_CORE:]
        others = others[part.modes.alive[held[others], others]]
        if not (core := part.with_choices(others, held[others])):
            return
        relaxation = TangentRelaxation(core)
        size = calls.size[np.isin(part.products, core.products)]
        order = branching.largest_first(core, size, core.undecided)
        leaves = enumerate_choices(relaxation, pool, order, self.cutoff, _BEAM, drop=True)
        for _ in range(_DIVES):
            if not leaves or not leaves.keep_below(self.cutoff) or self.clock.expired:
                return
            leaf = self._bounded(core.with_choices(order, leaves.pop()), pool[:1])
            if leaf:
                if leaf.bound < self.cutoff:
                    self._offer(leaf.part, leaf.blend)
                leaves.raise_bounds(relaxation, leaf.prices)
