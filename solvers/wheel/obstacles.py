"""Proofs that no wheel exists, with their reasons."""

from itertools import combinations

import numpy as np

from lotwheel.instances.errors import listing
from lotwheel.models.errors import Conflict, InfeasibleError
from lotwheel.models.phrases import duration
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.bounds.cutting_planes import CuttingPlanes
from lotwheel.solvers.bounds.family_flows import floor_of
from lotwheel.solvers.bounds.independent import PRICE_STEPS, IndependentProducts
from lotwheel.solvers.bounds.turn_lengths import TurnLengthRange, ladders
from lotwheel.solvers.common_cycle.sequencing.obstacles import cut_off
from lotwheel.solvers.diagnosis.conflicts import OneLimit

# By this share a limit has to be exceeded, which is far beyond rounding.
_CLEARLY = 1e-7
# With more rules than this, only single ones and pairs are tried as the smallest conflict.
_MOST_RULES = 8


def check_every_product(problem: Problem) -> None:
    """Raise InfeasibleError if a product is cut off, or has no source and interval that suit it."""
    if problem.instance.changeovers and (reason := cut_off(problem)):
        raise InfeasibleError(f"No wheel exists. {reason}")
    if not IndependentProducts(floor_of(problem)).all_can_be_supplied:
        check_limits(problem)


def check_limits(problem: Problem) -> None:
    """Raise InfeasibleError if it can be proven that the limits leave no wheel."""
    floor = floor_of(problem)
    if _is_impossible(floor):
        rules = floor.rules
        sizes = range(len(rules)) if len(rules) <= _MOST_RULES else range(3)
        subsets = (subset for size in sizes for subset in combinations(rules, size))
        clash = next((each for each in subsets if _is_impossible(floor.with_rules(*each))), rules)
        raise _explain(floor.with_rules(*clash), clash)


def _is_impossible(problem: Problem) -> bool:
    """Return whether a bound without costs proves that some limit has to be exceeded."""
    products = IndependentProducts(problem, has_costs=False)
    choosers = [products.cheapest_supply]
    if turn := problem.turn:
        ranges = (TurnLengthRange(products, turn, turn, each) for each in ladders(problem))
        choosers = [turns.cheapest_supply for turns in ranges]
    seeds, is_count = np.zeros((1, len(products.room))), products.modes.is_count
    planes = CuttingPlanes(None)
    for choose in choosers:
        relax = products.relaxation(choose)
        dual = planes.maximise(relax, seeds, is_count, 2 * _CLEARLY, _CLEARLY, PRICE_STEPS)
        if dual.bound <= _CLEARLY * max(1.0, dual.prices.sum()):
            return False
    return True


def _explain(problem: Problem, clash: tuple[Rule, ...]) -> InfeasibleError:
    plant, turn = problem.instance, problem.turn
    products = IndependentProducts(problem, has_costs=False)
    lines = [
        f"No wheel exists with a turn of {duration(plant, turn)}." if turn else "No wheel exists."
    ]
    stuck = ~np.asarray(products.alive.any(axis=0))
    if turn:
        turns = TurnLengthRange(products, turn, turn, np.unique(np.concatenate(ladders(problem))))
        (costs,) = turns.cheapest_supply(np.zeros(len(products.room))).cost
        if names := plant.named(np.isinf(costs) & ~stuck):
            lines.append(f"No run of {names} fits into one turn. Lengthen --turn, or leave it out.")
    if names := plant.named(stuck):
        lines.append(f"No source and interval suit {names}.")
    if clash:
        named = (
            rule.kind.label if rule.kind.per_product else OneLimit(rule, 0).text() for rule in clash
        )
        lines.append(f"At no intervals can this hold: {listing(named)}.")
    if any(rule.kind.name == "max_utilization" for rule in clash):
        least = float(plant.load @ np.where(products.alive, products.modes.low, 1.0).min(axis=0))
        lines.append(f"Runs and rework alone take at least {least:.1%} of the machine's time.")
        if turn and least < 1:
            lines.append("A longer turn would spread the setups more thinly.")
    conflicts = (
        Conflict(rule.kind.label, OneLimit(rule, row).product, float(rule.limit[row]), None)
        for rule in clash
        for row in np.flatnonzero(
            ~np.isnan(rule.limit) & (stuck if rule.kind.per_product and stuck.any() else True)
        ).tolist()
    )
    return InfeasibleError("\n".join(lines), tuple(conflicts))
