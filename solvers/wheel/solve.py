"""The pipeline for a wheel: the common cycle, then a regular wheel, then a free one."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.models.errors import NoWheelError, SolverError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.bounds.family_flows import wheel_bound
from lotwheel.solvers.bounds.turn_lengths import RegularWheelBound
from lotwheel.solvers.common_cycle.closed_form import Candidate, at_fixed_ratios
from lotwheel.solvers.common_cycle.solve import best_common_cycle
from lotwheel.solvers.tools.canonical import CanonicalOrder
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel import obstacles
from lotwheel.solvers.wheel.active_limits import (
    LimitNames,
    all_limits,
    best_within_limits,
    is_decided_by_any_breach,
    with_only,
)
from lotwheel.solvers.wheel.data import WheelProblem
from lotwheel.solvers.wheel.free.search import FreeWheelSearch
from lotwheel.solvers.wheel.nlp_timing import best_timed
from lotwheel.solvers.wheel.penalty_rounds import search_in_rounds
from lotwheel.solvers.wheel.regular.search import MOST_BRANCHINGS, RegularWheelSearch
from lotwheel.solvers.wheel.solution import WheelSolution, cheapest, check_wheel, equal_lot_schedule

# The shares of the time that is left for the common cycle, and for a search that lacks a limit.
_COMMON_CYCLE_SHARE, _WITHOUT_A_LIMIT_SHARE = 0.3, 0.4
# With changeovers the flows between families mostly give the better bound, so branching gets less.
_BRANCHINGS_WITH_CHANGEOVERS = 30


class WheelResult(NamedTuple):
    best: WheelSolution
    bound: float
    """It holds for wheels of the kind asked for."""
    wheel_bound: float
    """It holds for wheels of any kind."""
    common_cost: float | None


def find_wheel(problem: Problem, clock: Clock, gap: float, seed: int) -> WheelResult:
    """Search for a wheel. Raise InfeasibleError with a proof, and NoWheelError without one."""
    obstacles.check_every_product(problem)
    order = CanonicalOrder(problem)
    pipeline = WheelPipeline(order.problem, clock, gap, seed)
    common = _common_cycle(order.problem, clock, gap)
    best = _as_regular_wheel(order.problem, common) if common else None
    if best is None:
        obstacles.check_limits(problem)
    if (best := pipeline.run(best)) is None:
        if clock.expired:
            clock.check()
        other = " A free wheel is easier to fit: try --wheel free." * (problem.wheel == "regular")
        raise NoWheelError(
            f"No wheel found, though it is not proven that there is none.{other} "
            "Otherwise ease a limit, or raise --max-lots."
        )
    share, schedule = order.restore(best.share), order.restore_schedule(best.schedule)
    best = WheelSolution(share, schedule, best.cost, order.restore_prices(best.prices))
    return WheelResult(best, pipeline.bound, pipeline.wheel_bound, common.cost if common else None)


def _common_cycle(problem: Problem, clock: Clock, gap: float) -> Candidate | None:
    common = None
    if problem.fixed_ratios is not None and not problem.instance.changeovers:
        common = at_fixed_ratios(problem)
    else:
        with suppress(SolverError):
            result = best_common_cycle(
                problem, "exact", clock.share_or_grace(_COMMON_CYCLE_SHARE), gap
            )
            common = result.best if result else None
    return common if common and 0 < common.time < np.inf else None


def _as_regular_wheel(problem: Problem, common: Candidate) -> WheelSolution | None:
    """Return the common cycle as a wheel of one turn, or None if a fixed turn forbids that."""
    turn, ones = problem.turn or common.time, np.ones(len(common.share), dtype=int)
    if common.order is None:
        schedule = equal_lot_schedule(
            problem, common.share, ones, ones - 1, turn, ones * common.time
        )
    else:
        cycle = problem.in_sequence(common.order).cycle(common.share, turn)
        schedule = RunSequence.common(cycle, common.order)
        schedule = replace(schedule, wheel="regular", master_order=common.order)
    return check_wheel(problem, common.share, schedule)


class WheelPipeline:
    """The searches for one problem. Each depends only on its active limits and on the seed."""

    def __init__(self, problem: Problem, clock: Clock, gap: float, seed: int) -> None:
        self.problem, self.clock, self.gap, self.seed = problem, clock, gap, seed
        self._all_limits = all_limits(problem)
        self._prepare = cache(lambda active: WheelProblem(with_only(problem, active)))
        self._regular_wheels: dict[LimitNames, WheelSolution | None] = {}
        self._regular_bound = -np.inf
        self.wheel_bound = -np.inf

    @property
    def bound(self) -> float:
        """Return the bound on wheels of the kind asked for."""
        return max(
            self.wheel_bound, self._regular_bound if self.problem.wheel == "regular" else -np.inf
        )

    def run(self, common: WheelSolution | None) -> WheelSolution | None:
        problem, whole = self.problem, self._prepare(self._all_limits)
        self.wheel_bound = wheel_bound(problem, whole.floor, whole.setups.group)
        self._report(common)
        regular = best_within_limits(problem, self._regular, self._is_best_regular, self.clock)
        best = cheapest(regular, common)
        self._report(best)
        if problem.wheel == "free":
            free = best_within_limits(problem, self._free, self._is_best_free, self.clock)
            best = cheapest(free, best and best.as_free())
        elif best and not self._is_best_regular(best):
            self._raise_regular_bound(whole, best)
        if best and not best.prices and best is not regular:
            best = cheapest(
                best_timed(problem, [best.as_candidate()], whole.cost_scale, self.clock), best
            )
        return best

    def _report(self, best: WheelSolution | None) -> None:
        if best:
            self.clock.report(best.cost, self.bound)

    def _is_best_regular(self, wheel: WheelSolution) -> bool:
        return wheel.cost * (1 - self.gap) <= max(self._regular_bound, self.wheel_bound)

    def _is_best_free(self, wheel: WheelSolution) -> bool:
        return wheel.cost * (1 - self.gap) <= self.wheel_bound

    def _clock_for(self, active: LimitNames) -> Clock:
        return self.clock.share(1.0 if active == self._all_limits else _WITHOUT_A_LIMIT_SHARE)

    def _good_enough(self, active: LimitNames) -> float:
        """Return the cost at which a search can stop: a wheel below it must break a limit."""
        if is_decided_by_any_breach(self.problem, active):
            return self.wheel_bound * (1 - TOLERANCE)
        return -np.inf

    def _regular(self, active: LimitNames, near: WheelSolution | None) -> WheelSolution | None:
        if active not in self._regular_wheels:
            wheel, clock = self._prepare(active), self._clock_for(active)
            search = RegularWheelSearch(wheel, self.gap, Random(self.seed), clock)
            self._regular_wheels[active] = search_in_rounds(
                wheel, search, None, near, self._good_enough(active), clock
            )
            self._regular_bound = max(self._regular_bound, search.bound)
        return self._regular_wheels[active]

    def _free(self, active: LimitNames, near: WheelSolution | None) -> WheelSolution | None:
        regular, wheel, clock = (
            self._regular(active, None),
            self._prepare(active),
            self._clock_for(active),
        )
        search = FreeWheelSearch(wheel, self.gap, Random(self.seed), clock)
        return search_in_rounds(
            wheel, search, regular and regular.as_free(), near, self._good_enough(active), clock
        )

    def _raise_regular_bound(self, whole: WheelProblem, best: WheelSolution) -> None:
        """Branch on the turn with all limits, now that a wheel can prune the branches."""
        bound = RegularWheelBound(whole.floor, self.gap)
        bound.incumbent_cost = best.cost
        has_changeovers = whole.setups.has_changeovers
        for _ in range(_BRANCHINGS_WITH_CHANGEOVERS if has_changeovers else MOST_BRANCHINGS):
            if self.clock.expired or not bound.branch():
                break
        self._regular_bound = max(self._regular_bound, bound.value)
