"""What HiGHS does for a schedule: the lower bound, a start, and the polish of sizes and times."""

import threading
from typing import NamedTuple

from lotwheel.models.dated.delays import falls, guarded_products
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.lot_sizing import LotSizingModel
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.timing_model import TimingModel
from lotwheel.solvers.schedule.search_data import COVER_SHARE
from lotwheel.solvers.tools.backends.linear import solve_linear
from lotwheel.solvers.tools.clock import Clock

# Up to so many products times days, branching takes about a second, and may prove a schedule.
_SMALL = 120
# Unless the time is given, branching stops after so many nodes, so that its result repeats.
_NODES = 100
# Beyond so many products times days, the polish takes longer than it is worth.
_LARGEST_POLISHED = 4_000
# Each round lets the runs that stand at a midnight cross it in the other direction.
_MOST_ROUNDS = 6
# In units: less is HiGHS's rounding.
_LEAST_MADE = 1e-5
ONE_MODEL_AT_A_TIME = threading.Lock()
"""Two schedules may be planned side by side, and Pyomo is not made for threads."""


class LotSizingBound(NamedTuple):
    bound: float
    """A bound on the cost, with shortages that have no cost of their own at the hard price."""
    runs: list[tuple[int, int, int, float]] | None = None
    """Each line, product, day and units, where the model's solution is a schedule."""


def is_small(problem: DatedProblem) -> bool:
    return len(problem.table) * problem.shown_days <= _SMALL


def relax(model: LotSizingModel, clock: Clock, gap: float, is_timed: bool) -> LotSizingBound:
    branches = model.is_a_schedule or is_small(model.problem)
    nodes = {} if is_timed and model.is_a_schedule else {"mip_max_nodes": _NODES}
    with ONE_MODEL_AT_A_TIME:
        result = solve_linear(model.model, clock, not branches, mip_rel_gap=gap / 2, **nodes)
    if not (result.has_solution and model.is_a_schedule):
        return LotSizingBound(result.bound)
    runs = [(*run[:3], run[3].value) for run in model.runs if run[3].value > _LEAST_MADE]
    return LotSizingBound(result.bound, runs)


def priced(ledger: Ledger, hard_price: float) -> float:
    """Return the cost, with unpriced shortages and stock above max_cover at their prices."""
    short = ledger.unpriced_short.sum(axis=0) @ ledger.problem.urgency[: ledger.days]
    over = ledger.problem.rule(Cover).excess(ledger).sum()
    return ledger.total_cost + hard_price * float(short + COVER_SHARE * over)


def is_worth_polishing(problem: DatedProblem) -> bool:
    """Return whether sizes are free. With whole batches the search has little to gain."""
    multiples = zip(problem.lines, problem.rule(Batches).multiple, strict=True)
    is_continuous = any((line.can_make & (own == 0)).any() for line, own in multiples)
    return is_continuous and problem.need.size <= _LARGEST_POLISHED


def polish(ledger: Ledger, hard_price: float, clock: Clock) -> Ledger:
    """Return the same sequences with the best sizes and times, if that is cheaper."""
    failures, timing = 0, ledger.problem.rule(Timing)
    is_guarded = guarded_products(ledger.problem).any()
    for turn in range(_MOST_ROUNDS):
        if clock.expired or failures == 2 or not ledger.entries:
            break
        with ONE_MODEL_AT_A_TIME:
            model, failures = TimingModel(ledger, hard_price, (-1) ** turn), failures + 1
            has_solution = solve_linear(model.model, clock).has_solution
        if has_solution:
            found = timing.pulled_forward(Ledger(ledger.problem, model.decisions(), ledger.days))
            is_cheaper = priced(found, hard_price) < priced(ledger, hard_price) * (1 - 1e-6)
            is_more_fragile = is_guarded and len(falls(found)) > len(falls(ledger))
            if is_cheaper and not (found.faults or is_more_fragile):
                ledger, failures = found, 0
    return ledger
