"""Proofs that no wheel exists, with their reasons."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import listing
from lotwheel.models.errors import Conflict, InfeasibleError
from lotwheel.models.phrases import duration
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.diagnosis.conflicts import Entry
from lotwheel.solvers.wheel.bound import Cut, Turns, any_wheel, maximise
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.regular import windows

# By this share of the prices a limit has to be exceeded, which is far beyond rounding.
_CLEARLY = 1e-7
_MOST_RULES = 8


def _is_impossible(problem: Problem) -> bool:
    """Without costs, a bound above 0 says that some limit has to be exceeded."""
    menu = Menu(problem, costs=False)
    ways: list[Callable[[Floats], list[Cut]]] = [partial(any_wheel, menu)]
    if turn := problem.turn:
        ways = [Turns(menu, turn, turn, multiples).respond for multiples in windows(problem)]
    start = np.zeros(len(menu.room))
    duals = (maximise(way, start, cutoff=1e-3, highest=0.0) for way in ways)
    return all(dual.bound > _CLEARLY * max(1.0, dual.prices.sum()) for dual in duals)


def obstacle(problem: Problem) -> InfeasibleError | None:
    """None if it cannot be proven that there is no wheel."""
    if not _is_impossible(problem):
        return None
    rules, plant = problem.rules, problem.instance
    sizes = range(len(rules)) if len(rules) <= _MOST_RULES else range(3)
    subsets = (subset for size in sizes for subset in combinations(rules, size))
    clash: tuple[Rule, ...] = next(
        (s for s in subsets if _is_impossible(problem.with_rules(*s))), rules
    )
    smaller = problem.with_rules(*clash)
    within = f" with a turn of {duration(plant, problem.turn)}" if problem.turn else ""
    lines = [f"No wheel exists{within}."]
    menu = Menu(smaller, costs=False)
    stuck = ~menu.alive.any(axis=0)
    if problem.turn:
        everything = np.unique(np.concatenate(windows(problem)))
        costs = Turns(menu, problem.turn, problem.turn, everything).costs(np.zeros(len(menu.room)))[
            0
        ]
        if names := plant.named(np.isinf(costs).all(axis=(0, 1, 2)) & ~stuck):
            lines.append(f"No run of {names} fits into one turn. Lengthen --turn, or leave it out.")
    if names := plant.named(stuck):
        lines.append(f"No source and interval suit {names}.")
    if clash:
        named = (
            rule.kind.label if rule.kind.per_product else Entry(rule, 0).text() for rule in clash
        )
        lines.append(f"At no intervals can this hold: {listing(named)}.")
    least = float(plant.load @ np.where(menu.alive, menu.modes.low, 1.0).min(axis=0))
    if any(rule.kind.name == "max_utilization" for rule in clash):
        lines.append(f"Runs and rework alone take at least {least:.1%} of the machine's time.")
        if problem.turn and least < 1:
            lines.append("A longer turn would spread the setups more thinly.")
    conflicts = (
        Conflict(rule.kind.label, Entry(rule, row).product, float(rule.limit[row]), None)
        for rule in clash
        for row in np.flatnonzero(
            ~np.isnan(rule.limit) & (stuck if rule.kind.per_product and stuck.any() else True)
        ).tolist()
    )
    return InfeasibleError("\n".join(lines), tuple(conflicts))
