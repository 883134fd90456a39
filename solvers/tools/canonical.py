"""A canonical order of the products, so that no search depends on the order of the table's rows."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.limit_uses import Prices
from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence


class CanonicalOrder:
    """A problem with its products sorted by their numbers and then by name, and the way back."""

    def __init__(self, problem: Problem) -> None:
        plant = problem.instance
        names = np.argsort(np.argsort(np.array(plant.products, dtype=object)))
        # The largest demand comes first. lexsort takes its most important key last.
        self.rows = np.lexsort((names, plant.cost_per_setup, plant.load, -plant.demand_rate))
        """The table's row of the product in each canonical position."""
        self._position = np.argsort(self.rows)
        sorted_plant = plant.take(self.rows)
        rules = tuple(
            replace(
                rule,
                instance=sorted_plant,
                limit=rule.limit[self.rows] if rule.kind.per_product else rule.limit,
            )
            for rule in problem.rules
        )
        ratios = None if problem.fixed_ratios is None else problem.fixed_ratios[self.rows]
        self.problem = replace(problem, instance=sorted_plant, rules=rules, fixed_ratios=ratios)
        self._by_product = {rule.kind.name for rule in rules if rule.kind.per_product}

    def restore(self, by_product: Floats) -> Floats:
        return by_product[self._position]

    def restore_prices(self, prices: Prices) -> Prices:
        return {
            name: self.restore(p) if name in self._by_product else p for name, p in prices.items()
        }

    def restore_ring(self, products: Ints) -> Ints:
        """Return a repeating order, read from the product that stands first in the table."""
        rows = self.rows[products]
        return np.roll(rows, -rows.argmin()) if len(rows) else rows

    def restore_schedule(self, schedule: RunSequence) -> RunSequence:
        order = schedule.master_order
        return replace(
            schedule,
            product=self.rows[schedule.product],
            order_interval=self.restore(schedule.order_interval),
            master_order=None if order is None else self.rows[order],
        )
