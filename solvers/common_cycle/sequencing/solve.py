"""A common cycle whose changeovers depend on the order."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lotwheel.instances.arrays import Floats, flags_at
from lotwheel.instances.instance import Instance
from lotwheel.models.bounds import checked_bound
from lotwheel.models.errors import SolverError, TooCloseError
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.least_setups import cost_of_one_family, least_setups, may_run
from lotwheel.solvers.bounds.modes import product_bounds
from lotwheel.solvers.common_cycle import free_ratios
from lotwheel.solvers.common_cycle.closed_form import Candidate, CycleResult, at_best_cycle
from lotwheel.solvers.common_cycle.exact import feasibility
from lotwheel.solvers.common_cycle.exact.search import ExactSearch
from lotwheel.solvers.common_cycle.sequencing import sources
from lotwheel.solvers.common_cycle.sequencing.alternating import Alternation
from lotwheel.solvers.common_cycle.sequencing.circuit import best_tour
from lotwheel.solvers.common_cycle.sequencing.goals import GivenSources, without_setups
from lotwheel.solvers.common_cycle.sequencing.obstacles import cut_off
from lotwheel.solvers.common_cycle.sequencing.subsets import (
    MOST_IN_TABLES,
    SearchedTours,
    TabledTours,
    Tours,
)
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED

# Where a proof is unlikely, the search takes only this share of the time limit.
_WITHOUT_HOPE, _MOST_TO_PROVE = 0.35, 200


class NoOrderFoundError(TooCloseError):
    def __str__(self) -> str:
        return (
            "No order was found whose changeovers fit, though it is not proven that there is "
            "none. Ease a limit, or raise --time-limit."
        )


def _given_shares(problem: Problem) -> Floats | None:
    if problem.fixed_ratios is not None:
        return problem.share_at(problem.fixed_ratios)
    bounds = product_bounds(problem)
    return bounds.low if (bounds.low >= bounds.high).all() else None


def _for_shares(problem: Problem, share: Floats, clock: Clock, gap: float) -> CycleResult | None:
    plant = problem.instance
    rows = np.flatnonzero(problem.sources(share).makes)
    goal = GivenSources(without_setups(problem), share, plant.has_costs)
    if ((share > 0) & ~plant.can_make).any() or math.isinf(goal.shortest):
        return None
    clock = clock.share(_WITHOUT_HOPE if len(rows) > _MOST_TO_PROVE else 1, reporting=True)
    tour = best_tour(plant.between, rows, goal, clock, GAP_USED * gap)
    if tour.order is None:
        if math.isinf(tour.bound):
            return None
        clock.check()
        raise NoOrderFoundError
    if (best := at_best_cycle(problem.in_sequence(tour.order), share)) is None:
        raise TooCloseError
    proven = tour.bound >= tour.value * (1 - gap)
    # With no costs, the tour's bound is on the length of the cycle.
    bound = checked_bound(tour.bound, best.cost) if plant.has_costs else best.cost
    return CycleResult(replace(best, order=tour.order), bound, proven)


@lru_cache(maxsize=1)
def _tabled(plant: Instance) -> TabledTours:
    """Return a plant's tours. They are cached, since a diagnosis asks many times."""
    return TabledTours(plant)


def _tours(problem: Problem, floor: Problem) -> Tours | None:
    plant = problem.instance
    if len(may_run(plant)) <= MOST_IN_TABLES:
        return _tabled(plant)
    few = len(sources.choices_of(problem)) <= sources.MOST_CHOICES and len(plant) <= _MOST_TO_PROVE
    return SearchedTours(plant, floor.instance) if few else None


def find_plan(problem: Problem, clock: Clock, most_nodes: float = np.inf) -> Candidate | None:
    """Return any plan, with or without changeovers, or None as a proof that there is none."""
    if not problem.instance.changeovers:
        return feasibility.find_plan(problem, clock, most_nodes)
    found = _search(problem, clock, None)
    return found and found.best


def _relaxed(
    problem: Problem, floor: Problem, start: Candidate, clock: Clock, gap: float
) -> tuple[Candidate, float]:
    """Return the best plan for setups that no order can beat, and its bound."""
    best, bound, _ = ExactSearch(floor, start, clock.share(0.1), gap).run()
    if (alone := cost_of_one_family(problem)) > bound:
        entered = problem.on(least_setups(problem, once=True, several=True))
        with suppress(SolverError):
            if other := feasibility.find_plan(entered, clock.share(0.1)):
                best, tighter, _ = ExactSearch(entered, other, clock.share(0.1), gap).run()
                bound = max(bound, min(tighter, alone))
    return best, bound


def _search(problem: Problem, clock: Clock, gap: float | None) -> CycleResult | None:
    """Search for the best order and sources. Without a gap, the first plan will do."""
    if cut_off(problem):
        return None
    if (share := _given_shares(problem)) is not None:
        return _for_shares(problem, share, clock, 1.0 if gap is None else gap)
    floor = problem.on(least_setups(problem, once=True))
    if (relaxed := feasibility.find_plan(floor, clock)) is None:
        return None
    tours, start, bound = _tours(problem, floor), None, 0.0
    if not isinstance(tours, TabledTours):
        clock = clock.share(_WITHOUT_HOPE, reporting=True)
        relaxed, bound = _relaxed(problem, floor, relaxed, clock, gap or 1e-3)
        start = Alternation(problem, clock.share(0.3 if tours else 1), gap or 1e-3).run(
            relaxed, only_any=gap is None or tours is not None
        )
    if start is None:
        if tours is None:
            raise NoOrderFoundError
        start = sources.any_plan(problem, floor, tours, clock)
    if start is None or gap is None or tours is None or not start.cost:
        return CycleResult(start, bound) if start else None
    found = sources.SetSearch(problem, floor, tours, start, clock, gap).run()
    return CycleResult(found.best, max(bound, found.bound))


def run(problem: Problem, clock: Clock, gap: float) -> CycleResult | None:
    """Return the best plan with changeovers, or None as a proof that there is none."""
    if (found := _search(problem, clock, gap)) is None:
        return None
    best = found.best
    if problem.fixed_ratios is not None or best.order is None:
        return found
    held = sources.making(problem.in_sequence(best.order), flags_at(best.order, len(best.share)))
    try:
        finished = free_ratios.finish(held, best, clock)
    except SolverError:
        return found
    return found._replace(best=replace(finished, order=best.order))
