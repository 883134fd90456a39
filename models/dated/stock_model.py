"""The stock and its cost, as both Pyomo models of a schedule state them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.rule import OnHand


def add_stock(
    model: Any,
    problem: DatedProblem,
    days: Sequence[int],
    supply: Callable[[int, int], Any],
    hard_price: float,
    held: OnHand = lambda _, __: 0,
) -> tuple[Any, OnHand]:
    """Count the stock at the end of these days. Return its cost, and what is on hand.

    `supply(p, t)` is what comes of product p in the period that ends with day t of them. Its stock
    is then floor + excess − below − short. `hard_price` is for shortages with no cost of their own.
    `held(p, t)` is what waits for its release then.
    """
    products, periods = range(len(problem.table)), range(len(days))
    floor, need = problem.floor[:, days].tolist(), problem.need[:, days].tolist()
    model.excess = pyo.Var(products, periods, bounds=(0, None))
    model.below = pyo.Var(products, periods, bounds=lambda _, p, t: (0, floor[p][t]))
    model.short = pyo.Var(products, periods, bounds=(0, None))

    def released(p: int, t: int) -> Any:
        return floor[p][t] + model.excess[p, t] - model.below[p, t]

    def on_hand(p: int, t: int) -> Any:
        return released(p, t) + held(p, t)

    def supplied(p: int, t: int) -> Any:
        return need[p][t] + released(p, t) - model.short[p, t] if t >= 0 else 0

    model.balance = pyo.Constraint(
        products, periods, rule=lambda _, p, t: supplied(p, t) - supplied(p, t - 1) == supply(p, t)
    )
    model.stock_rows = pyo.ConstraintList()
    for rule in problem.rules:
        for row in rule.stock_rows(problem, days, on_hand):
            model.stock_rows.add(row)
    holding, below = problem.holding.tolist(), problem.below_cost.tolist()
    own = problem.shortage_cost[:, None]
    short = np.where(np.isnan(own), hard_price * problem.urgency[days], own).tolist()
    cost = pyo.quicksum(
        holding[p] * on_hand(p, t) + below[p] * model.below[p, t] + short[p][t] * model.short[p, t]
        for p in products
        for t in periods
    )
    return cost, on_hand
