"""The linear program of a tour: each node entered and left, and no closed set.

HiGHS proposes the duals. The bound that they give is worked out here, so it holds at any duals.
"""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.errors import SolverError
from lotwheel.solvers.common_cycle.sequencing.classes import Classes
from lotwheel.solvers.common_cycle.sequencing.subtours import closed_sets
from lotwheel.solvers.tools.backends.highs import Program, Status

_SIZE = 100.0
# What a unit beyond a side limit costs, which keeps the program feasible.
_EXCESS = 1e3
_ROUNDING = 1e-13


class Duals(NamedTuple):
    weights: Floats
    """Each criterion's weight in the objective, plus that in the priced side limits."""
    leaving: Floats
    entering: Floats
    sets: Bools
    inside: Floats
    """The price of an arc inside each of the sets."""
    constant: float

    def of_arcs(self, criteria: Floats, tails: Ints, heads: Ints) -> Floats:
        within = self.inside @ (self.sets[:, tails] & self.sets[:, heads])
        own = self.weights @ criteria[:, tails, heads]
        return np.asarray(own - self.leaving[tails] - self.entering[heads] + within)

    def of_all(self, criteria: Floats) -> Floats:
        within = (self.sets.T * self.inside) @ self.sets
        own = np.tensordot(self.weights, criteria, 1)
        return np.asarray(own - self.leaving[:, None] - self.entering + within)

    def bound(self, reduced: Floats, low: Floats | Ints, high: Floats | Ints) -> float:
        total = self.constant + float(np.where(reduced > 0, reduced * low, reduced * high).sum())
        return total - _ROUNDING * (abs(self.constant) + float(np.abs(self.leaving).sum()))


class TourProgram:
    def __init__(self, classes: Classes, weights: Floats, arcs: Bools, sets: Bools | None = None):
        self.classes, self.size = classes, len(classes.visits)
        self.criteria = np.where(classes.most > 0, classes.criteria, 0.0)
        self.arcs = arcs & (classes.most > 0)
        self.tails, self.heads = np.nonzero(self.arcs)
        self.most = classes.most[self.tails, self.heads].astype(float)
        self.weights = self._scaled(weights)
        self.program = Program(presolve="off")
        costs = self.weights @ self.criteria[:, self.tails, self.heads]
        self.columns = self.program.add_columns(costs, 0.0, self.most)
        for ends in (self.tails, self.heads):
            self.program.add_rows(
                self.columns, ends == np.arange(self.size)[:, None], classes.visits, classes.visits
            )
        self.sets = np.zeros((0, self.size), dtype=bool)
        self.set_rows: list[int] = []
        self.sides: list[tuple[int, Floats]] = []
        self.flows: Floats = np.zeros(len(self.columns))
        if sets is not None:
            self._add_sets(sets)

    def _scaled(self, weights: Floats) -> Floats:
        own = weights @ self.criteria[:, self.tails, self.heads]
        return weights * _SIZE / (float(np.median(own[own > 0])) if own.any() else 1.0)

    def _add_sets(self, sets: Bools) -> None:
        first = self.program.highs.getNumRow()
        inside = sets[:, self.tails] & sets[:, self.heads]
        self.program.add_rows(self.columns, inside, high=sets @ self.classes.visits - 1.0)
        self.sets = np.vstack([self.sets, sets])
        self.set_rows += range(first, first + len(sets))

    def add_side(self, weights: Floats) -> None:
        """Add a limit on these weights, which `set_sides` gives its value."""
        weights, row = self._scaled(weights), self.program.highs.getNumRow()
        excess = self.program.add_columns(_EXCESS, 0.0, np.inf)
        values = np.r_[weights @ self.criteria[:, self.tails, self.heads], -1.0]
        self.program.add_rows(np.r_[self.columns, excess], values)
        self.sides.append((row, weights))

    def set_sides(self, limits: list[float]) -> None:
        for (row, _), limit in zip(self.sides, limits, strict=True):
            self.program.highs.changeRowBounds(row, -np.inf, limit)

    def solve(self) -> bool:
        """Solve, and return whether there is a solution."""
        highs, status = self.program.highs, self.program.run()
        if status not in (Status.kOptimal, Status.kInfeasible, Status.kModelEmpty):
            highs.clearSolver()
            if (status := self.program.run()) not in (Status.kOptimal, Status.kInfeasible):
                raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
        if status == Status.kOptimal:
            self.solution = highs.getSolution()
            self.flows = np.array(self.solution.col_value[: len(self.columns)])
        return bool(status == Status.kOptimal)

    def support(self) -> tuple[Ints, Ints, Floats]:
        used = self.flows > 1e-7
        return self.tails[used], self.heads[used], self.flows[used]

    def cut(self) -> bool:
        """Add the sets that the solution does not leave, and return whether there were any."""
        found = closed_sets(self.size, *self.support())
        sets = np.zeros((len(found), self.size), dtype=bool)
        for row, nodes in zip(sets, found, strict=True):
            row[nodes] = True
        # The smaller side has fewer arcs inside.
        sets ^= (sets.sum(axis=1) > self.size / 2)[:, None]
        if found:
            self._add_sets(np.unique(sets, axis=0))
        return bool(found)

    def duals(self) -> Duals:
        duals, size, visits = np.array(self.solution.row_dual), self.size, self.classes.visits
        inside = -duals[self.set_rows]
        sets, inside = self.sets[inside > 0], inside[inside > 0]
        weights = self.weights + sum(max(0.0, -duals[row]) * side for row, side in self.sides)
        leaving, entering = duals[:size], duals[size : 2 * size]
        constant = (leaving + entering) @ visits - inside @ (sets @ visits - 1)
        return Duals(weights, leaving, entering, sets, inside, float(constant))

    def trial(self, branch: tuple[int, float, float], was: tuple[float, float]) -> float:
        """Return the objective with one arc bounded, to choose what to branch on."""
        highs = self.program.highs
        highs.changeColBounds(*branch)
        value = np.inf if self.program.run() == Status.kInfeasible else highs.getObjectiveValue()
        highs.changeColBounds(branch[0], *was)
        return float(value)
