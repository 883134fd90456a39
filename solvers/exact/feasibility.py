"""Any plan that meets the rules, or the proof that none does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import Candidate, at_best_cycle, cheapest
from lotwheel.solvers.exact.bound import Interval, Pricing, round_mixture
from lotwheel.solvers.exact.frontier import TOO_CLOSE, Frontier, open_modes, with_core
from lotwheel.solvers.exact.milp import ModeMilp
from lotwheel.solvers.exact.modes import Modes, build_modes, product_bounds
from lotwheel.solvers.shared_ratio import search_shared

_SMALL = 24


def find_plan(problem: Problem, clock: Clock) -> Candidate | None:
    """None is a proof that there is no plan. Running out of time is a SolverError."""
    if problem.fixed_ratios is not None:
        return at_best_cycle(problem, problem.share_at(problem.fixed_ratios))
    if problem.shared:
        found = search_shared(problem, clock, gap=1.0)
        return found and found.best
    bounds = product_bounds(problem)
    if (bounds.low > bounds.high).any():
        return None
    if extreme := cheapest(at_best_cycle(problem, bounds.low), at_best_cycle(problem, bounds.high)):
        return extreme
    for share in _attempts(problem, build_modes(problem), clock):
        if candidate := at_best_cycle(problem, share):
            return candidate
    return None


def _attempts(problem: Problem, modes: Modes, clock: Clock) -> Iterator[Floats]:
    """Shares that may be a plan. They run out only once it is proven that none exists."""
    slow, fast = _frequencies(modes)
    if slow > fast:
        return
    modes, size = modes.without_costs(), len(problem.instance)
    if size > _SMALL and len(modes.room):
        # Only stock gains from a higher frequency, so without it the slow end decides.
        narrowest = (fast - slow) / (size / _SMALL if modes.room_f.any() else 0.5)
        whole = Interval(slow, fast, np.full(len(modes.room), 1 / len(modes.room)))
        frontier = Frontier(modes, [whole], Pricing(None))
        while frontier.split_lowest(TOLERANCE, 1e-7, lambda i: i.fast - i.slow <= narrowest):
            clock.check()
        if not frontier.intervals:
            return
        lowest = frontier.intervals[0]
        yield round_mixture(lowest)[0].share
        for core in (_SMALL // 2, 2 * _SMALL):
            milp = ModeMilp(with_core(modes, lowest, core, slow, fast), slow, fast, 1.0, 1.0)
            milp.prefer_short_cycles()
            if choice := milp.solve(clock, most_nodes=500).choice:
                yield choice.share
        modes = replace(modes, alive=open_modes(modes, frontier.intervals, TOLERANCE))
    milp = ModeMilp(modes, slow, fast, 1.0, 1.0)
    milp.prefer_short_cycles()
    outcome = milp.solve(clock)
    if outcome.choice:
        yield outcome.choice.share
    if outcome.choice and not slow and outcome.frequency <= TOLERANCE * fast:
        # The limits hold only for an endless cycle, unless the search ended early.
        milp.program.set(mip_rel_gap=0.0)
        outcome = milp.solve(clock)
        if outcome.choice:
            yield outcome.choice.share
    clock.check()
    if outcome.choice and (slow or outcome.frequency > TOLERANCE * fast):
        raise SolverError(TOO_CLOSE)


def _frequencies(modes: Modes) -> tuple[float, float]:
    """A range that holds a plan if any frequency does.

    A lower frequency eases every limit but stock, so the range can end where stock always fits.
    """
    fast = modes.roomy_frequency
    if not fast:
        # Any frequency above 0 would do; this one is where setups and minimums start to tell.
        per_cycle = modes.use_fixed.max(axis=1).sum(axis=1).max(initial=0.0)
        fast = 1 / (max(per_cycle, (modes.batch + modes.order).max()) or 1.0)
    return modes.slowest, min(float(fast), modes.fastest)
