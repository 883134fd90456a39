"""The floor of a product's stock is its safety stock, plus the demand of some further days."""

from dataclasses import dataclass

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.calendar import rounded_up, whole_days
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule


@dataclass(frozen=True, eq=False)
class SafetyTime(DatedRule):
    days: Floats
    """Each product's safety time, in whole calendar days."""

    name = "the safety time"

    @classmethod
    def of(cls, table: Instance, usual_hours: float) -> "SafetyTime":
        """Return the rule, with `usual_hours` for the products that have no time of their own."""
        own = whole_days(table, "safety_time")
        return cls(np.where(np.isnan(own), rounded_up(usual_hours / HOURS_IN_A_DAY), own))

    def above_safety_stock(self, problem: DatedProblem) -> Floats | float:
        return problem.coming_demand(self.days) if self.days.any() else 0.0
