"""Ipopt on the NLP for one choice of sources."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.models.cycle import Cycle, share_of
from lotwheel.models.errors import SolverError
from lotwheel.models.limit_uses import Prices
from lotwheel.models.nlp import Blueprint, Model, build_nlp
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import product_bounds
from lotwheel.solvers.common_cycle.closed_form import (
    Candidate,
    at_best_cycle,
    best_cycle,
    cycle_range,
)
from lotwheel.solvers.tools.backends.ipopt import NlpSolution, run_ipopt
from lotwheel.solvers.tools.clock import Clock

_OPPOSITES = (("min_cycle", "max_cycle"), ("min_ratio", "max_ratio"))


def all_sources_on(problem: Problem) -> Blueprint:
    """Return a blueprint with every allowed source on, which about fills the machine."""
    plant = problem.instance
    everything = np.ones(len(plant), dtype=bool)
    if problem.fixed_ratios is not None:
        return Blueprint(problem, problem.share_at(problem.fixed_ratios), ~everything, everything)
    low, high, *_ = product_bounds(problem)
    free = plant.can_buy & (low < 1) & (high > 0)
    if problem.shared and (free != plant.can_buy).any():
        return Blueprint(
            problem, problem.share_at(float((high == 0).any())), ~everything, everything
        )
    share = problem.share_at(max(0.3, 1 - 0.7 / (plant.load.sum() or 1.0)))
    return Blueprint(problem, share if problem.shared else share.clip(low, high), free, everything)


def warm_model(blueprint: Blueprint, time: float | None = None) -> Model:
    """Return the NLP, started at `time` or else at the closed form's cycle."""
    problem, share, sources = blueprint.problem, blueprint.share, blueprint.sources
    if time is None or not 0 < time < math.inf:
        shortest, longest = cycle_range(problem, share, sources)
        if math.isinf(shortest):
            shortest, longest = np.zeros(()), np.array(np.inf)
        unit = Cycle(problem.instance, 1.0, share, sources)
        fixed, holding = unit.terms.fixed.sum(), unit.terms.holding.sum()
        time = float(best_cycle(fixed, holding, shortest, longest, unit.safety_cost)[0])
    return build_nlp(blueprint, time if 0 < time < math.inf else 1.0)


def read_shares(model: Model, solution: NlpSolution) -> Floats:
    blueprint: Blueprint = model.blueprint
    share, started = blueprint.share.copy(), blueprint.problem.instance.started_per_good
    for product, row in blueprint.rows.items():
        ratio = model.ratio[product]
        if blueprint.problem.shared and blueprint.free[row]:
            ratio = model.shared_ratio
        share[row] = share_of(solution.values.get(ratio, ratio.value), started[row])
    return share


def read_prices(model: Model, duals: Mapping[Any, float]) -> Prices:
    blueprint: Blueprint = model.blueprint
    rows, prices = blueprint.rows, {}
    for rule in blueprint.problem.rules:
        price = prices[rule.kind.name] = np.zeros(len(rule.limit))
        for product, constraint in (model.component(rule.kind.name) or {}).items():
            price[rows.get(product, 0)] = abs(duals.get(constraint, 0.0))
    # Where a floor meets its ceiling, only the difference of their multipliers has a meaning.
    for floor, ceiling in _OPPOSITES:
        if floor in prices and ceiling in prices:
            common = np.minimum(prices[floor], prices[ceiling])
            prices[floor], prices[ceiling] = prices[floor] - common, prices[ceiling] - common
    return prices


def splits(share: Floats) -> Bools:
    return (share > 0) & (share < 1)


def _listed(problem: Problem, share: Floats, free: Bools) -> Bools:
    """Return the free products, and of the others those whose limits bound the cycle most."""
    listed, sources = free.copy(), problem.sources(share)
    for rule in problem.rules:
        if rule.kind.per_product and rule.kind.grows_with_cycle:
            asked = divide(rule.limit, rule.use(share, sources).steady, 0.0)
            asked = asked if rule.kind.at_least else -asked
            listed[np.where(rule.applies(sources) & ~free, asked, -np.inf).argmax()] = True
    return listed


def refine(
    problem: Problem,
    share: Floats,
    free: Bools,
    time: float | None = None,
    clock: Clock | None = None,
) -> Candidate | None:
    """Return the best ratios for the `free` products, with the others left as they are.

    A source that ends up unused is switched off, and the rest is solved again. None if Ipopt
    finds no plan.
    """
    best = None
    while free.any():
        model = warm_model(Blueprint(problem, share, free, _listed(problem, share, free)), time)
        try:
            solution = run_ipopt(model, clock)
        except SolverError:
            return best
        share, time = read_shares(model, solution), solution.values.get(model.cycle_time)
        best = at_best_cycle(problem, share) or best
        if best and best.share is share:
            best = replace(best, prices=read_prices(model, solution.duals))
        if (splits(share) >= free).all():
            return best
        free = free & splits(share)
    return at_best_cycle(problem, share) or best
