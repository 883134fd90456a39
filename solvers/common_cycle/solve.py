"""The best common cycle, by the method that suits the problem."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.options import Method
from lotwheel.models.errors import SolverError
from lotwheel.models.limit_uses import Prices
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle import free_ratios
from lotwheel.solvers.common_cycle.closed_form import Candidate, CycleResult, cheapest
from lotwheel.solvers.common_cycle.sequencing import solve as sequencing
from lotwheel.solvers.tools.canonical import CanonicalOrder
from lotwheel.solvers.tools.clock import Clock


def best_common_cycle(
    problem: Problem, method: Method, clock: Clock, gap: float
) -> CycleResult | None:
    """Return the best common cycle, or None as a proof that there is none."""
    if not problem.instance.changeovers:
        return free_ratios.run(problem, method, clock, gap)
    canonical = CanonicalOrder(problem)
    if (result := sequencing.run(canonical.problem, clock, gap)) is None:
        return None
    best = result.best
    share, prices = canonical.restore(best.share), canonical.restore_prices(best.prices)
    order = None if best.order is None else canonical.restore_ring(best.order)
    return result._replace(best=replace(best, share=share, prices=prices, order=order))


def count_price(
    problem: Problem, method: Method, best: Candidate, clock: Clock, gap: float
) -> Prices:
    """Return a count's price, which is what a solve with one more product saves."""
    prices = {}
    for rule in problem.rules:
        counted = rule.kind.measure == "count" and problem.fixed_ratios is None
        if counted and (best.share < 1).sum() >= rule.limit[0]:
            looser = problem.with_limit(rule, 0, rule.limit[0] + 1)
            saving, progress, clock.progress = math.nan, clock.progress, None
            if not clock.expired:
                more = _solve_from(best, looser, method, clock, gap)
                saving = math.nan if clock.expired else best.cost - more.cost
            prices[rule.kind.name], clock.progress = np.array([saving]), progress
    return prices


def _solve_from(
    start: Candidate, problem: Problem, method: Method, clock: Clock, gap: float
) -> Candidate:
    """Return the best plan that is no dearer than `start`. Its cost is NaN if the solver fails."""
    if method == "exact" and not problem.instance.changeovers:
        return free_ratios.search_exactly(problem, start, clock, gap).best
    try:
        found = best_common_cycle(problem, method, clock, gap)
    except SolverError:
        return replace(start, cost=math.nan)
    return cheapest(start, found and found.best) or start
