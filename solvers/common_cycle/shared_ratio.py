"""One ratio for all products that have a supplier: branch and bound on that ratio.

The cost jumps at ratios 0 and 1, where a source falls away, and is not convex between them.
"""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.cycle import Cycle, ratio_of
from lotwheel.models.errors import TooCloseError
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import product_bounds
from lotwheel.solvers.common_cycle.closed_form import (
    Candidate,
    CycleResult,
    at_best_cycle,
    best_cycle,
    cheapest,
    cycle_range,
)
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED

_NARROWEST = 1e-12
_CELLS_AT_ONCE = 200_000
_INTERVAL = np.dtype([("low", float), ("high", float), ("bound", float)])


def search_shared(
    problem: Problem, clock: Clock, gap: float, start: Candidate | None = None
) -> CycleResult | None:
    """Return the best shared ratio, or None as a proof of none. A gap of 1 takes any plan."""
    plant, bounds = problem.instance, product_bounds(problem)
    least = ratio_of(bounds.high, plant.started_per_good)[plant.can_buy].max()
    most = ratio_of(bounds.low, plant.started_per_good)[plant.can_buy].min()
    best = cheapest(
        start, *(at_best_cycle(problem, problem.share_at(ratio)) for ratio in (least, most))
    )
    inside = least < most and (bounds.low <= bounds.high).all()
    intervals = np.array([(least, most, 0.0)] if inside else [], dtype=_INTERVAL)
    at_once = max(1, _CELLS_AT_ONCE // len(plant))
    while True:
        cutoff = best.cost * (1 - GAP_USED * gap) if best else np.inf
        intervals = intervals[intervals["bound"] < cutoff]
        intervals = intervals[np.argsort(intervals["bound"], kind="stable")]
        wide = np.flatnonzero(intervals["high"] - intervals["low"] > _NARROWEST)[:at_once]
        if not len(wide) or clock.expired or (best and gap >= 1):
            break
        low, high = intervals["low"][wide], intervals["high"][wide]
        middle = (low + high) / 2
        costs = _bound(problem, middle, middle)
        best = cheapest(best, at_best_cycle(problem, problem.share_at(middle[costs.argmin()])))
        low, high = np.r_[low, middle], np.r_[middle, high]
        halves = np.empty(len(low), dtype=_INTERVAL)
        halves["low"], halves["high"], halves["bound"] = low, high, _bound(problem, low, high)
        intervals = np.concatenate([np.delete(intervals, wide), halves])
        if best:
            clock.report(best.cost, min(best.cost, intervals["bound"].min()))
    if best:
        return CycleResult(best, float(intervals["bound"].min(initial=cutoff)))
    if len(wide):
        clock.check()
    if ((intervals["low"] > 0) & (intervals["high"] < 1)).any():
        raise TooCloseError
    return None


def _bound(problem: Problem, low: Floats, high: Floats) -> Floats:
    """Return a bound for each range of ratios, with every product at its kindest share."""
    plant, curve = problem.instance, problem.curve
    least, most = problem.share_at(high[:, None]), problem.share_at(low[:, None])
    sources = problem.sources(np.ones(len(plant)), plant.can_buy)
    shortest, longest = cycle_range(problem, least, sources, up_to=most)
    flow = curve.base + np.minimum(curve.slope * least, curve.slope * most)
    held = curve.curve * (np.clip(curve.centre, least, most) - curve.centre) ** 2 + curve.floor
    unit = Cycle(plant, 1.0, np.ones(len(plant)), sources)
    movable = best_cycle(
        unit.terms.fixed.sum(), held.sum(axis=1), shortest, longest, unit.safety_cost
    )
    cost = flow.sum(axis=1) + movable[1]
    return np.where(np.isinf(shortest), np.inf, cost)
