"""The cost of a free wheel, for the search."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.tools.search.stopping import Effort
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.free.changes import apply_changes, estimate_changes
from lotwheel.solvers.wheel.free.timing import time_runs
from lotwheel.solvers.wheel.solution import WheelCandidate
from lotwheel.solvers.wheel.sourcing import Records

# Effort is in about microseconds: for a call's Python; for each run in a step of the timing, by
# whether it has peak terms; and for each run whose changes are estimated, by its changeovers.
_EFFORT_A_CALL = 35.0
_EFFORT_A_RUN = {False: 0.11, True: 0.2}
_EFFORT_AN_ESTIMATE = {False: 0.3, True: 0.8}
# The timing's precision: enough to rank wheels, and enough to print one.
_ROUGH, _FINE = 5e-6, 1e-10
# The local search ends after this many single changes in a row that gain nothing.
_PATIENCE = 2
# After a batch of changes that gains nothing, the next has this many times fewer.
_BATCH_CUT = 3
# The local search gives up where this many times its estimated gains would not reach the threshold.
_OPTIMISM = 3.0


class FreeDraft(NamedTuple):
    option: Ints
    """Each product's row of the sourcing options."""
    product: Ints
    """Each run's product."""
    start: Floats
    """Each run's start. Like the length, it is only a guess."""
    length: float
    false_hope: float = 0.0
    """An estimate that came to nothing in the wheel before. Only better ones are worth trying."""


@dataclass(eq=False)
class FreeSolution:
    data: WheelData
    option: Ints
    runs: Records
    length: float
    cost: float

    @property
    def signature(self) -> Hashable:
        """Return each product's option and its number of lots."""
        return self.option.tobytes(), np.bincount(self.runs["product"]).tobytes()

    @cached_property
    def changes(self) -> Records:
        """Return each run's most promising change."""
        return estimate_changes(self.data, self.runs, self.length)

    @cached_property
    def ranking(self) -> Ints:
        """Return the runs that can be changed, the most promising first."""
        estimates = self.changes["estimate"]
        return np.asarray(estimates.argsort(kind="stable")[: np.count_nonzero(estimates < np.inf)])

    @property
    def best_estimate(self) -> float:
        return (
            min(0.0, float(self.changes["estimate"][self.ranking[0]])) if len(self.ranking) else 0.0
        )

    def with_changes(self, runs: Ints, most: int) -> tuple[FreeDraft, int]:
        """Apply up to `most` of these runs' changes that do not overlap, and count them."""
        product, start, place, count = apply_changes(
            self.runs, self.length, self.changes, runs, most
        )
        order = place.argsort(kind="stable")[: np.count_nonzero(place < np.inf)]
        return FreeDraft(self.option, product[order], start[order], self.length), count


class FreeWheelEvaluator:
    def __init__(self, data: WheelData) -> None:
        self.data, self.effort = data, Effort()

    def evaluate(self, draft: FreeDraft, threshold: float = np.inf) -> FreeSolution:
        """Time a draft. The timing is left rough if it will not beat `threshold`."""
        runs, length, cost, steps = time_runs(self.data, *draft[:4], _ROUGH, threshold)
        effort_a_run = _EFFORT_A_RUN[self.data.has_peak_terms]
        self.effort.spent += _EFFORT_A_CALL + effort_a_run * len(runs) * (steps + 1)
        return FreeSolution(
            self.data, draft.option, runs, length, cost if cost < np.inf else np.inf
        )

    def improve(self, draft: FreeDraft, threshold: float, random: Random) -> FreeSolution:
        """Time the draft, and make promising changes: many at once while that pays, then singly."""
        now, batch = self.evaluate(draft, threshold), len(draft.product)
        if draft.false_hope == -np.inf and now.cost > threshold:
            return now
        while now.cost < np.inf:
            effort = _EFFORT_AN_ESTIMATE[self.data.has_changeovers] * len(now.runs)
            self.effort.spent += _EFFORT_A_CALL + effort
            estimates = now.changes["estimate"]
            promising = now.ranking[: np.count_nonzero(estimates < draft.false_hope)]
            if now.cost + _OPTIMISM * estimates[promising].sum() > threshold:
                break
            better, batch = self._first_gain(now, promising, batch)
            if better is None:
                break
            now = better
        return now

    def _first_gain(
        self, now: FreeSolution, promising: Ints, batch: int
    ) -> tuple[FreeSolution | None, int]:
        """Return a cheaper wheel from these runs' changes, and the size of the next batch."""
        misses = 0
        while misses < min(_PATIENCE, len(promising)):
            draft, count = now.with_changes(promising[misses:], batch)
            other = self.evaluate(draft, now.cost)
            if other.cost < now.cost - _ROUGH * self.data.cost_scale / len(now.runs):
                return other, 2 * count
            misses, batch = misses + (count == 1), max(count // _BATCH_CUT, 1)
        return None, batch

    def candidate(self, problem: Problem, solution: FreeSolution) -> WheelCandidate:
        """Return the solution as shares and a schedule, timed precisely."""
        product, guess = solution.runs["product"].copy(), solution.runs["start"].copy()
        runs, length, cost, _ = time_runs(
            self.data, solution.option, product, guess, solution.length, _FINE, np.inf
        )
        options, setups = self.data.options[solution.option], problem.instance.setups(product).time
        start, orders = runs["start"] + runs["setup_time"][:1], options["order_interval"].copy()
        schedule = RunSequence("free", length, None, product, start, setups, orders)
        return WheelCandidate(options["share"].copy(), schedule, cost)
