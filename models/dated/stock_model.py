"""The stock and its cost, as both Pyomo models of a schedule state them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.problem import DatedProblem


def add_stock(
    model: Any,
    problem: DatedProblem,
    days: Sequence[int],
    supply: Callable[[int, int], Any],
    allowed_space: Floats,
    hard_price: float,
) -> Any:
    """Count the stock at the end of these days, and return its cost.

    `supply(p, t)` is what comes of product p in the period that ends with day t of them. Its stock
    is then floor + excess − below − short. `hard_price` is for shortages with no cost of their own.
    """
    products, periods = range(len(problem.table)), range(len(days))
    floor, need = problem.floor.tolist(), problem.need[:, days].tolist()
    model.excess = pyo.Var(products, periods, bounds=(0, None))
    model.below = pyo.Var(products, periods, bounds=lambda _, p, __: (0, floor[p]))
    model.short = pyo.Var(products, periods, bounds=(0, None))

    def on_hand(p: int, t: int) -> Any:
        return floor[p] + model.excess[p, t] - model.below[p, t]

    def supplied(p: int, t: int) -> Any:
        return need[p][t] + on_hand(p, t) - model.short[p, t] if t >= 0 else 0

    model.balance = pyo.Constraint(
        products, periods, rule=lambda _, p, t: supplied(p, t) - supplied(p, t - 1) == supply(p, t)
    )
    if np.isfinite(problem.storage):
        space = problem.table.space_per_unit.tolist()
        model.storage = pyo.Constraint(
            periods,
            rule=lambda _, t: (
                sum(space[p] * on_hand(p, t) for p in products) <= allowed_space[days[t]]
                if any(space)
                else pyo.Constraint.Skip
            ),
        )
    holding, below = problem.holding.tolist(), problem.below_cost.tolist()
    short = np.nan_to_num(problem.shortage_cost, nan=hard_price).tolist()
    return pyo.quicksum(
        holding[p] * on_hand(p, t) + below[p] * model.below[p, t] + short[p] * model.short[p, t]
        for p in products
        for t in periods
    )
