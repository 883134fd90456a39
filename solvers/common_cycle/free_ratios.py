"""The methods that need a solver: "exact" and "ipopt"."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.options import Method
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.solvers.common_cycle.closed_form import Candidate, CycleResult, cycle_range
from lotwheel.solvers.common_cycle.exact.feasibility import find_plan
from lotwheel.solvers.common_cycle.exact.search import ExactSearch
from lotwheel.solvers.common_cycle.fixed_sources import (
    all_sources_on,
    read_prices,
    refine,
    splits,
    warm_model,
)
from lotwheel.solvers.common_cycle.shared_ratio import search_shared
from lotwheel.solvers.tools.backends.ipopt import run_ipopt
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import INTERIOR

# What building the Pyomo model takes, with room for a slow machine.
_SECONDS_A_SPLIT = 5e-4


def run(problem: Problem, method: Method, clock: Clock, gap: float) -> CycleResult | None:
    """Return the best plan with free ratios, or None as a proof that there is none."""
    start = find_plan(problem, clock)
    if start is None:
        return None
    if problem.fixed_ratios is not None:
        return _cycle_by_ipopt(problem, start, clock)
    if method == "ipopt":
        return _ratios_by_ipopt(problem, start, clock, gap)
    found = search_exactly(problem, start, clock, gap)
    return found._replace(best=finish(problem, found.best, clock))


def search_exactly(problem: Problem, start: Candidate, clock: Clock, gap: float) -> CycleResult:
    if not problem.shared:
        return ExactSearch(problem, start, clock, gap).run()
    found = search_shared(problem, clock, gap, start)
    assert found is not None
    return found


def finish(problem: Problem, best: Candidate, clock: Clock) -> Candidate:
    """Let Ipopt settle the splits of the winning choice, and give the shadow prices."""
    if best.prices or not splits(best.share).any() or not 0 < best.time < math.inf:
        return best
    free, grace, finished = splits(best.share), clock.with_grace(), None
    # Building the model cannot be stopped, so it is not begun unless there is time for it.
    if free.sum() * _SECONDS_A_SPLIT < grace.remaining:
        finished = refine(problem, best.share, free, best.time, grace)
    if finished is None or finished.cost > best.cost * (1 + INTERIOR):
        return replace(best, prices={r.kind.name: r.limit * np.nan for r in problem.rules})
    no_better = finished.cost > best.cost and (splits(finished.share) == splits(best.share)).all()
    return replace(best, prices=finished.prices) if no_better else finished


def _cycle_by_ipopt(problem: Problem, closed: Candidate, clock: Clock) -> CycleResult:
    shortest, longest = cycle_range(problem, closed.share, problem.sources(closed.share))
    # Where the limits leave a single cycle, there is no interior for Ipopt to start in.
    if not 0 < closed.time < math.inf or longest < shortest * (1 + INTERIOR):
        return CycleResult(closed, closed.cost)
    model = warm_model(all_sources_on(problem), closed.time)
    try:
        solution = run_ipopt(model, clock)
    except SolverError:
        if clock.interrupted:
            raise KeyboardInterrupt from None
        raise
    time = solution.values.get(model.cycle_time, closed.time)
    best = Candidate(closed.share, time, solution.objective, read_prices(model, solution.duals))
    return CycleResult(best, closed.cost)


def _ratios_by_ipopt(problem: Problem, start: Candidate, clock: Clock, gap: float) -> CycleResult:
    blueprint = all_sources_on(problem)
    best = refine(problem, blueprint.share, blueprint.free, clock=clock)
    if best is None:
        # With every source on, a count, a minimum or the setup times can leave no plan.
        best = refine(problem, start.share, splits(start.share), start.time, clock)
    if best is None:
        clock.check()
        raise SolverError("Ipopt found no plan, although one exists. Use --method exact.")
    if problem.shared:
        return CycleResult(best, search_exactly(problem, best, clock, gap).bound, proves=False)
    return CycleResult(
        best,
        ExactSearch(problem, best, clock, gap).run(only_frequencies=True).bound,
        problem.always,
    )
