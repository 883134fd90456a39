"""A product's stock covers no more days of demand than the product keeps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.ceiling import Ceiling
from lotwheel.models.dated.rules.rule import ROUNDING, OnHand, Rows
from lotwheel.models.phrases import counted, number

# A warning names so many products, and counts the rest.
_PRODUCTS_NAMED = 3


@dataclass(frozen=True, eq=False)
class ShelfLife(Ceiling):
    name = "the shelf life"

    @classmethod
    def of(cls, table: Instance) -> "ShelfLife":
        if np.isinf(table.shelf_life).all():
            return cls(table.shelf_life)
        days = table.shelf_life / table.calendar.elapsed("day", str(table.time_unit))
        return cls(np.floor(table.shelf_life_share * days + ROUNDING))

    def check(self, problem: DatedProblem) -> None:
        for row in np.flatnonzero(problem.release_days > self.days)[:1].tolist():
            raise InputError(
                f"{problem.table.name}: {problem.table.located(row)} has a release_time of "
                f"{counted(int(problem.release_days[row]), 'day')}, and may be kept for only "
                f"{counted(int(self.days[row]), 'day')}. Correct one of them."
            )

    def room(self, problem: DatedProblem, stock: Floats, product: int) -> Floats:
        if np.isinf(self.days[product]):
            return super().room(problem, stock, product)
        return np.asarray(self.ceiling(problem)[product] - stock[product])

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        problem, over = ledger.problem, self.excess(ledger) > 0
        for product in np.flatnonzero(over.any(axis=1)).tolist():
            name, day = problem.table.products[product], problem.date_of(over[product].argmax())
            yield Fault(f"The stock of '{name}' on {day} outlasts its shelf life")

    def stock_rows(self, problem: DatedProblem, days: Sequence[int], on_hand: OnHand) -> Rows:
        ceiling = self.ceiling(problem)[:, days]
        for product, period in np.argwhere(np.isfinite(ceiling)).tolist():
            yield on_hand(product, period) <= float(ceiling[product, period])

    def notes(self, problem: DatedProblem) -> Iterator[str]:
        sold = self.sold_in_time(problem)[:, : problem.shown_days]
        names, is_made = problem.table.products, problem.target[:, -1] > 0
        # Even the best day for its smallest run leaves this much unsold.
        expiring = (self.least_stock(problem).min(axis=1) - _highest(sold)).clip(0) * is_made
        for product in np.argsort(-expiring)[:_PRODUCTS_NAMED].tolist():
            if expiring[product] > ROUNDING:
                yield (
                    f"{names[product]} keeps for {counted(int(self.days[product]), 'day')}, and "
                    "its safety stock and least batch last longer. "
                    f"{number(expiring[product], 3)} of each run would expire."
                )
        if (more := int((expiring > ROUNDING).sum()) - _PRODUCTS_NAMED) > 0:
            yield f"The same holds for {counted(more, 'more product')}."
        is_stale = (
            np.maximum(self.unavoidable, -problem.need)[:, : problem.shown_days] > sold + ROUNDING
        )
        if stale := problem.table.named(is_stale.any(axis=1) & (expiring <= ROUNDING)):
            yield f"Stock on hand, deliveries and fixed runs of {stale} outlast the shelf life."

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        if np.isinf(self.days).all():
            return None
        return problem.with_rule(ShelfLife(self.days + np.inf))

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        if np.isinf(self.days[product]):
            return "Other products do not keep long enough to make way for it."
        return f"It keeps for {counted(int(self.days[product]), 'day')}, and cannot be made sooner."


def _highest(sold: Floats) -> Floats:
    """Return each row's highest finite value, or infinity if it has none."""
    highest = np.where(np.isfinite(sold), sold, -np.inf).max(axis=1)
    return np.where(highest < 0, np.inf, highest)
