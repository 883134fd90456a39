"""What is made can be shipped only some days later, as after a quality hold."""

from dataclasses import dataclass

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.instances.instance import Instance
from lotwheel.models.dated.calendar import whole_days
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule
from lotwheel.models.phrases import counted


@dataclass(frozen=True, eq=False)
class ReleaseTime(DatedRule):
    """What is made is held in stock until its release. What is bought ships at once."""

    days: Ints
    """Each product's time on hold, in whole calendar days."""

    name, takes_time = "the release time", True

    @classmethod
    def of(cls, table: Instance) -> "ReleaseTime":
        return cls(whole_days(table, "release_time").astype(int))

    def days_held(self) -> Ints:
        return self.days

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        return problem.with_rule(ReleaseTime(np.zeros_like(self.days))) if self.days.any() else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        if not self.days[product]:
            return "The release time of other products leaves no room for it."
        return (
            f"What is made of it is released only after {counted(int(self.days[product]), 'day')}."
        )
