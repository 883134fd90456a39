"""All stock fits into the storage at the end of every day."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule, OnHand, Rows
from lotwheel.models.phrases import number


@dataclass(frozen=True, eq=False)
class Storage(DatedRule):
    limit: float = math.inf
    taken: Floats | float = 0.0
    """For each day, this is the space that stock takes which no schedule can avoid."""

    name = "the storage"

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.limit)

    def allowed(self, problem: DatedProblem) -> Floats:
        """Return the space by day."""
        return np.asarray(np.maximum(np.full(problem.days, self.limit), self.taken))

    def allowing(self, ledger: Ledger) -> "Storage":
        space = ledger.problem.table.space_per_unit @ ledger.on_site
        return replace(self, taken=np.maximum(self.taken, space))

    def room(self, problem: DatedProblem, stock: Floats, product: int) -> Floats:
        space = problem.table.space_per_unit
        if not (self.is_limited and space[product]):
            return super().room(problem, stock, product)
        free = self.allowed(problem) - space @ stock.clip(0)
        return np.asarray(free / space[product] + (-stock[product]).clip(0))

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        problem = ledger.problem
        space = problem.table.space_per_unit @ (ledger.on_site - ledger.rounding).clip(0)
        for day in np.flatnonzero(space > self.allowed(problem)[: ledger.days])[:1]:
            yield Fault(f"Storage is exceeded on {problem.date_of(day)}")

    def stock_rows(self, problem: DatedProblem, days: Sequence[int], on_hand: OnHand) -> Rows:
        space, allowed = problem.table.space_per_unit.tolist(), self.allowed(problem).tolist()
        if self.is_limited and any(space):
            for period, day in enumerate(days):
                used = sum(own * on_hand(product, period) for product, own in enumerate(space))
                yield used <= allowed[day]

    def notes(self, problem: DatedProblem) -> Iterator[str]:
        if over := (self.allowed(problem)[: problem.shown_days] > self.limit).sum():
            yield (
                f"Stock on hand, deliveries and fixed runs exceed the storage on {over} days. "
                "Nothing is added to that."
            )

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        return problem.with_rule(Storage()) if self.is_limited else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return f"The storage of {number(self.limit)} has no room to make it sooner."
