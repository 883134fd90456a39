"""The best cycle for fixed ratios: T* of Eq. (20), held within what the rules allow."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.cycle import Sources
from lotwheel.models.limit_uses import Prices
from lotwheel.models.problem import Problem
from lotwheel.models.rules import BINDING, TOLERANCE
from lotwheel.models.safety import Roots
from lotwheel.solvers.tools.tolerances import LENIENCE


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate has shares that meet every rule, at their best cycle.

    A time of 0 or infinity means that the cost only approaches `cost`, as the cycle goes there.
    """

    share: Floats
    time: float
    cost: float
    prices: Prices = field(default_factory=dict)
    """These are Ipopt's multipliers. There are none where only the cycle was free."""
    order: Ints | None = None
    """The order of the products that are made, where the changeovers depend on it."""


class CycleResult(NamedTuple):
    best: Candidate
    bound: float
    proves: bool = True
    """Whether the method may call a plan optimal once the gap is closed."""


def cycle_range(
    problem: Problem,
    share: Floats,
    sources: Sources,
    lenience: float = 0.0,
    up_to: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the shortest and longest cycle allowed. The first is infinite if none is.

    Leading axes of `share` hold separate plans. With `up_to`, the range covers every share
    between the two.
    """
    shortest, longest = np.zeros(share.shape[:-1]), np.full(share.shape[:-1], np.inf)
    for rule in problem.rules:
        kind, applies = rule.kind, rule.applies(sources)
        steady, per_cycle = rule.use(share, sources, up_to)
        sign = -1 if kind.at_least else 1
        limit = rule.limit * (1 + sign * lenience)
        if kind.grows_with_cycle:
            safety = rule.safety_use(sources)
            reached = safety.time_within(steady, limit) if safety else divide(limit, steady, np.inf)
            if kind.at_least:
                low = np.where(limit > 0, reached, 0.0)
            else:
                low = np.where(reached == 0, np.inf, 0.0)
                longest = np.minimum(longest, np.where(applies, reached, np.inf).min(-1))
        else:
            met = sign * (rule.limit * (1 + sign * LENIENCE) - steady) >= 0
            without_setups = np.where(met, 0.0, np.inf)
            low = np.where(per_cycle > 0, divide(per_cycle, limit - steady, np.inf), without_setups)
        shortest = np.maximum(shortest, np.where(applies, low, 0.0).max(-1))
    return np.where(shortest <= longest, shortest, np.inf), longest


def best_cycle(
    fixed: Floats, holding: Floats, shortest: Floats, longest: Floats, safety: Roots | None = None
) -> tuple[Floats, Floats]:
    """Return the T in range that minimises fixed/T + holding·T + safety, and that minimum."""
    if safety:
        time = np.clip(safety.best_time(fixed, holding), shortest, longest)
        finite = np.where(np.isinf(time), 0.0, time)
        return time, divide(fixed, time, 0.0) + holding * finite + safety.at(finite)
    time = np.clip(np.sqrt(divide(fixed, holding, np.inf)), shortest, longest)
    # Where nothing depends on the cycle, any bound on it serves.
    time = np.where((fixed == 0) & (holding == 0) & (shortest > 0), shortest, time)
    return time, divide(fixed, time, 0.0) + holding * np.where(np.isinf(time), 0.0, time)


def at_best_cycle(problem: Problem, share: Floats) -> Candidate | None:
    """Return the best cycle for these shares, or None if no cycle meets the rules."""
    if ((share > 0) & ~problem.instance.can_make).any():
        return None
    unit = problem.cycle(share, 1.0)
    for lenience in (0.0, LENIENCE):
        shortest, longest = cycle_range(problem, share, unit.sources, lenience)
        if math.isfinite(shortest):
            flow, fixed, holding = (term.sum() for term in unit.terms)
            time, cost = best_cycle(fixed, holding, shortest, longest, unit.safety_cost)
            return Candidate(share, float(time), float(flow + cost))
    return None


def cheapest(*candidates: Candidate | None) -> Candidate | None:
    return min(filter(None, candidates), key=lambda candidate: candidate.cost, default=None)


def at_fixed_ratios(problem: Problem) -> Candidate | None:
    assert problem.fixed_ratios is not None
    return at_best_cycle(problem, problem.share_at(problem.fixed_ratios))


def cycle_prices(problem: Problem, candidate: Candidate) -> Prices:
    """Return shadow prices where only T can move: the one rule that holds it back has a price."""
    time = candidate.time
    cycle = problem.cycle(candidate.share, time)
    fixed, holding = float(cycle.terms.fixed.sum()), float(cycle.terms.holding.sum())
    slope = holding - fixed / time**2
    slope += float(cycle.safety_cost.slope(time)) if cycle.safety_cost else 0.0
    prices = {}
    for rule in problem.rules if abs(slope) > TOLERANCE * holding else ():
        use = rule.use(cycle.share, cycle.sources)
        rise = use.steady if rule.kind.grows_with_cycle else -use.per_cycle / time**2
        if safety := rule.safety_use(cycle.sources):
            rise = rise + safety.slope(time)
        binding = rule.applies(cycle.sources) & (rule.room(rule.used_by(cycle)) <= BINDING)
        blocks = binding & ((rise * slope > 0) if rule.kind.at_least else (rise * slope < 0))
        prices[rule.kind.name] = np.where(blocks, divide(abs(slope), np.abs(rise), 0.0), 0.0)
    # With two rules in the way, relaxing either alone gains nothing.
    return prices if sum(np.count_nonzero(price) for price in prices.values()) == 1 else {}
