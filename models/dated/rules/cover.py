"""A product's stock covers at most `max_cover` days of demand, unless that leaves a shortage."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import true_spans
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.dated.calendar import whole_days
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.ceiling import Ceiling
from lotwheel.models.dated.rules.rule import OnHand, Rows
from lotwheel.models.dated.rules.safety_time import SafetyTime
from lotwheel.models.phrases import counted


class OverCover(NamedTuple):
    product: str
    first: date
    last: date


@dataclass(frozen=True, eq=False)
class Cover(Ceiling):
    """max_cover may give way, so the search prices it. It has no faults, and no bound."""

    name = "max_cover"

    @classmethod
    def of(cls, table: Instance) -> "Cover":
        # ERP systems write 0 for no limit.
        days = whole_days(table, "max_cover")
        return cls(np.where(days > 0, days, np.inf))

    def check(self, problem: DatedProblem) -> None:
        ahead, held = problem.rule(SafetyTime).days, problem.release_days
        for row in np.flatnonzero(ahead + held > self.days)[:1].tolist():
            parts = {"safety_time": int(ahead[row]), "release_time": int(held[row])}
            needs = " and ".join(f"a {k} of {counted(v, 'day')}" for k, v in parts.items() if v)
            raise InputError(
                f"{problem.table.name}: {problem.table.located(row)} has {needs}, which is more "
                f"than its max_cover of {counted(int(self.days[row]), 'day')}. Ease one of them."
            )

    def episodes(self, ledger: Ledger) -> Iterator[OverCover]:
        """Yield each stretch of days on which a product is above its cover."""
        problem, is_over = ledger.problem, self.excess(ledger) > 0
        for row in np.flatnonzero(is_over.any(axis=1)).tolist():
            for first, after in true_spans(is_over[row]).tolist():
                days = problem.date_of(first), problem.date_of(after - 1)
                yield OverCover(problem.table.products[row], *days)

    def polish_rows(self, ledger: Ledger, on_hand: OnHand) -> Rows:
        ceiling = self.allowing(ledger).ceiling(ledger.problem)
        for product, day in np.argwhere(np.isfinite(ceiling)).tolist():
            yield on_hand(product, day) <= float(ceiling[product, day])
