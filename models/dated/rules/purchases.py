"""A purchase arrives after its lead time, and is at least the least order."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import DatedProblem, Purchase
from lotwheel.models.dated.rules.rule import ROUNDING, DatedRule, Rows
from lotwheel.models.phrases import day_text


class Purchases(DatedRule):
    """A purchase keeps to the problem's `first_arrival` and to min_order_quantity."""

    name = "the lead times"

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        problem, least = ledger.problem, ledger.problem.table.min_order_quantity
        for product, day, quantity in ledger.decisions.purchases:
            if day < problem.first_arrival[product] or quantity < least[product] - ROUNDING:
                name = problem.table.products[product]
                yield Fault(f"The purchase of '{name}' is too soon or too small")

    def purchase_rows(self, problem: DatedProblem, purchase: Purchase, bought: Any) -> Rows:
        return [bought >= float(problem.table.min_order_quantity[purchase.product])]

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        has_to_wait = np.isfinite(problem.lead_days) & (problem.first_arrival > 0)
        first_arrival = np.where(has_to_wait, 0, problem.first_arrival)
        return replace(problem, first_arrival=first_arrival) if has_to_wait.any() else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        if np.isinf(lead := problem.lead_days[product]):
            return "Other products cannot be bought in time to make way for it."
        arrival = problem.date_of(int(np.ceil(lead - ROUNDING)))
        return f"With its lead time, an order on the first day arrives on {day_text(arrival)}."
