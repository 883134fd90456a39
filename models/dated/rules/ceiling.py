"""What the shelf life and max_cover share: a ceiling on stock, in days of demand."""

from dataclasses import dataclass, replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.rule import DatedRule


@dataclass(frozen=True, eq=False)
class Ceiling(DatedRule):
    """It limits what is on site, so units that wait for their release count too."""

    days: Floats
    """The whole days of demand that each product's stock may cover. Infinity is no limit."""
    unavoidable: Floats | float = 0.0
    """For each product and day, this is the stock that no schedule can avoid."""

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.days).any())

    def sold_in_time(self, problem: DatedProblem) -> Floats:
        """Return, by product and day, the demand of so many further days.

        It is infinite where those days go past the last.
        """
        is_known = np.arange(problem.days) + self.days[:, None] < problem.days
        return np.where(is_known, problem.coming_demand(self.days), np.inf)

    def least_stock(self, problem: DatedProblem) -> Floats:
        """Return, by product and day, what there is just after the smallest run."""
        return np.asarray(problem.floor + problem.rule(Batches).least_good(problem)[:, None])

    def ceiling(self, problem: DatedProblem) -> Floats:
        """Return the most stock by product and day."""
        if not self.is_limited:
            return np.full(problem.need.shape, np.inf)
        unavoidable = np.maximum(np.maximum(self.unavoidable, -problem.need), 0.0)
        wanted = np.maximum(self.sold_in_time(problem), self.least_stock(problem))
        return np.asarray(np.maximum(wanted, unavoidable))

    def excess(self, ledger: Ledger) -> Floats:
        """Return the units above the ceiling by product and day, apart from rounding."""
        over = ledger.stock + ledger.held - self.ceiling(ledger.problem)[:, : ledger.days]
        return np.where(over > ledger.rounding, over, 0.0)

    def allowing(self, ledger: Ledger) -> "Ceiling":
        return replace(self, unavoidable=np.maximum(self.unavoidable, ledger.stock + ledger.held))


def lowest_ceiling(problem: DatedProblem) -> Floats:
    """Return, by product and day, the most stock that both its cover and its shelf life allow."""
    ceilings = [rule.ceiling(problem) for rule in problem.rules if isinstance(rule, Ceiling)]
    return np.asarray(np.min(ceilings, axis=0))
