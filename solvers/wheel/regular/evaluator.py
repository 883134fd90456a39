"""The cost of a regular wheel, for the search."""

from collections.abc import Hashable
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.tools.search.stopping import Effort
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.regular.equal_lots import equal_lot_cost
from lotwheel.solvers.wheel.regular.layout import NO_RUN, TurnLayout
from lotwheel.solvers.wheel.regular.local_search import reinsert
from lotwheel.solvers.wheel.regular.timing import time_turns
from lotwheel.solvers.wheel.solution import WheelCandidate, equal_lot_schedule

# Effort is in about microseconds: for an iteration's Python, for each option and turn that the
# local search visits, and for each run in each step of the timing.
_EFFORT_AN_ITERATION, _EFFORT_AN_OPTION, _EFFORT_A_RUN = 110.0, 0.11, 0.06
# Steps of the timing and of its settling: enough to rank wheels, and enough to print one.
_ROUGH_STEPS, _FINE_STEPS = (7, 2), (150, 60)
# The local search ends after this many passes, since two changes can undo each other.
_MOST_PASSES = 6
# After a move it visits this many products, besides those that moved.
_MOST_VISITED = 30
# The local search takes lots to be equal, and would undo a move that only makes them more even.
_CHANCE_OF_NO_LOCAL_SEARCH = 0.3
# Up to this many products every layout is timed, since unequal lots may fit better.
_FEW_PRODUCTS = 12
# Wheels whose costs agree to this share of the cost scale are taken to be the same.
_SAME_COST = 1e-6


class RegularDraft(NamedTuple):
    layout: TurnLayout
    turn: float
    """A guess."""
    moved: Ints
    """The products that a move has changed. Those without turns get them in this order."""


class RegularSolution(NamedTuple):
    layout: TurnLayout
    turn: float
    cost: float
    signature: Hashable


class RegularWheelEvaluator:
    def __init__(self, data: WheelData, group: Ints) -> None:
        self.data, self.effort = data, Effort()
        self._by_group = np.argsort(group, kind="stable")
        self._group_starts = np.flatnonzero(np.diff(group[self._by_group], prepend=-1))
        self._size = len(data.first_option) - 1
        self._options_a_product = len(data.options) / self._size

    def evaluate(
        self, layout: TurnLayout, turn: float, threshold: float = np.inf
    ) -> RegularSolution:
        """Return the layout at its best turn, which is sought near `turn`.

        Equal lots cost least. So a layout is timed only if it beats `threshold` with those.
        """
        data = self.data
        turn, cost = equal_lot_cost(data, layout, turn)
        self.effort.spent += (
            _EFFORT_AN_ITERATION + _EFFORT_A_RUN * self._size * layout.ladder.turns / 8
        )
        if data.has_changeovers and cost > threshold and self._size > _FEW_PRODUCTS:
            cost = np.inf
        elif data.has_changeovers:
            runs, turn, cost = time_turns(data, layout, turn, *_ROUGH_STEPS)
            self.effort.spent += _EFFORT_A_RUN * len(runs) * sum(_ROUGH_STEPS) + 10
        cost = cost if cost < np.inf else np.inf
        return RegularSolution(layout, turn, cost, self._signature(layout, cost))

    def _signature(self, layout: TurnLayout, cost: float) -> Hashable:
        """Return how often each group runs. In a small plant, every other cost counts too."""
        if self._size <= _FEW_PRODUCTS:
            return float(np.round(cost / (_SAME_COST * self.data.cost_scale)))
        return np.minimum.reduceat(layout.multiple[self._by_group], self._group_starts).tobytes()

    def improve(self, draft: RegularDraft, threshold: float, random: Random) -> RegularSolution:
        """Place the products that wait, and search locally. The draft's layout is changed."""
        layout, turn, moved = draft
        waiting = moved[layout.offset[moved] == NO_RUN]
        if len(waiting):
            self._reinsert(layout, turn, waiting)
        is_whole = len(moved) == self._size
        if (
            is_whole
            or not self.data.has_changeovers
            or random.random() > _CHANCE_OF_NO_LOCAL_SEARCH
        ):
            count = self._size if is_whole else min(self._size, _MOST_VISITED)
            others = (np.arange(count) + random.randrange(self._size)) % self._size
            # The moved products come last, so that the others can first make room for them.
            visited = layout.order[others]
            visited = visited if is_whole else np.concatenate([visited, moved])
            for _ in range(_MOST_PASSES):
                if not self._reinsert(layout, turn, visited):
                    break
        return self.evaluate(layout, turn, threshold)

    def _reinsert(self, layout: TurnLayout, turn: float, products: Ints) -> bool:
        visits = len(products) * self._options_a_product + self._size / 16
        self.effort.spent += _EFFORT_AN_OPTION * visits * (layout.ladder.turns + 8) + 5
        return reinsert(self.data, layout, turn, products)

    def candidate(self, problem: Problem, solution: RegularSolution) -> WheelCandidate:
        """Return the solution as shares and a schedule, timed precisely."""
        layout, turn, cost, _ = solution
        options = self.data.options[layout.option]
        share, orders = options["share"].copy(), options["order_interval"].copy()
        if not problem.instance.changeovers:
            schedule = equal_lot_schedule(
                problem, share, layout.multiple, layout.offset, turn, orders
            )
            return WheelCandidate(share, schedule, cost)
        is_made = layout.offset != NO_RUN
        turns = int(layout.multiple[is_made].max(initial=1))
        layout = layout._replace(ladder=layout.ladder._replace(turns=turns))
        runs, turn, _ = time_turns(self.data, layout, turn, *_FINE_STEPS)
        product, start = runs["product"].copy(), runs["start"].copy()
        setups, order = problem.instance.setups(product).time, layout.order[is_made[layout.order]]
        schedule = RunSequence("regular", turns * turn, turn, product, start, setups, orders, order)
        return WheelCandidate(share, schedule, cost)
