"""An assignment with its estimated cost."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.estimates import LineEstimate
from lotwheel.solvers.assignment.problem import Assignment
from lotwheel.solvers.tools.search.stopping import Effort

# An estimate's fixed work takes about as long as adding up this many numbers.
_CELLS_AN_ESTIMATE = 20_000


@dataclass(frozen=True, eq=False)
class Estimated:
    assignment: Assignment
    line_costs: Floats

    @property
    def cost(self) -> float:
        return float(self.line_costs.sum())

    @property
    def signature(self) -> Hashable:
        return self.assignment.tobytes()


class Reassignment(NamedTuple):
    before: Estimated
    new_lines: dict[int, int]
    """The keys are the portions that move."""


class AssignmentEvaluator:
    """Its effort is counted in estimates of a small line."""

    def __init__(self, bound: PlantBound) -> None:
        self.problem, self.effort = bound.problem, Effort()
        self.lines = [LineEstimate(bound, line) for line in range(len(bound.lines))]
        self.priced = np.full(self.problem.allowed.shape, np.inf)
        """Each portion's cost alone on each line, at the bound's prices."""
        for line, portions in enumerate(self.problem.candidates):
            self.priced[portions, line] = self.lines[line].alone(bound.time_prices[line])

    def evaluate(self, assignment: Assignment) -> Estimated:
        return Estimated(assignment, np.array(self._costs(assignment, range(len(self.lines)))))

    def improve(self, draft: Reassignment, threshold: float, random: Random) -> Estimated:
        """Return the draft's estimate. Only the lines that change are estimated again."""
        assignment, costs = draft.before.assignment.copy(), draft.before.line_costs.copy()
        portions, targets = list(draft.new_lines), list(draft.new_lines.values())
        changed = list({*assignment[portions].tolist(), *targets})
        assignment[portions] = targets
        costs[changed] = self._costs(assignment, changed)
        return Estimated(assignment, costs)

    def _costs(self, assignment: Assignment, lines: Iterable[int]) -> list[float]:
        costs = []
        for line in lines:
            (members,) = (assignment[self.problem.candidates[line]] == line).nonzero()
            estimate = self.lines[line]
            self.effort.spent += 1 + 2 * estimate.has_changeovers
            self.effort.spent += len(members) * estimate.cells / _CELLS_AN_ESTIMATE
            costs.append(estimate.cost(members))
        return costs
