"""A Pyomo model's objective and constraints as functions of one vector."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr.numvalue import is_fixed
from pyomo.core.expr.relational_expr import RangedExpression

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.solvers.tools.backends.derivatives import Compiled, Evaluated, totals

# How far a point may be outside a row, as a share of the row's size.
ROUNDING = 1e-9


class ModelRow(NamedTuple):
    owner: Any
    """The component to name in a message."""
    body: Any
    low: float = -np.inf
    high: float = np.inf
    switch: Any = None
    """A binary variable, if the row holds only while that is 1."""


def _or(bound: float | None, otherwise: float) -> float:
    return otherwise if bound is None else float(bound)


def range_of(variable: Any) -> tuple[float, float]:
    """Return the least and the greatest value that a variable's bounds and domain allow."""
    low, high = _or(variable.lb, -np.inf), _or(variable.ub, np.inf)
    if variable.is_continuous():
        return low, high
    return float(np.ceil(low - ROUNDING)), float(np.floor(high + ROUNDING))


def rows_of(constraint: Any, switch: Any = None) -> Iterator[ModelRow]:
    stated = constraint.expr
    if isinstance(stated, RangedExpression) and not all(map(is_fixed, stated.args[::2])):
        low, body, high = stated.args
        yield ModelRow(constraint, low - body, high=0.0, switch=switch)
        yield ModelRow(constraint, body - high, high=0.0, switch=switch)
    else:
        low, high = _or(constraint.lb, -np.inf), _or(constraint.ub, np.inf)
        yield ModelRow(constraint, constraint.body, low, high, switch)


class Smooth:
    """Expression 0 is the objective, to be minimised, and the rows follow."""

    def __init__(self, objective: Any, rows: Sequence[ModelRow], extra: Sequence[Any] = ()) -> None:
        self.rows, self.sense = list(rows), int(objective.sense)
        switches = [row.switch for row in rows if row.switch is not None and not row.switch.fixed]
        expressions = [(self.sense * objective.expr, objective), *((r.body, r.owner) for r in rows)]
        self.compiled = Compiled(expressions, [*switches, *extra])
        self.variables = self.compiled.variables
        self.index = {id(variable): at for at, variable in enumerate(self.variables)}
        self.low, self.high = np.reshape([range_of(each) for each in self.variables], (-1, 2)).T
        self.integer = np.array([not v.is_continuous() for v in self.variables], dtype=bool)
        self.row_low = np.array([row.low for row in rows])
        self.row_high = np.array([row.high for row in rows])

    def current(self) -> Floats:
        """Return the variables' values, with 1 where they have none, inside their bounds."""
        values = [1.0 if variable.value is None else variable.value for variable in self.variables]
        return np.asarray(np.clip(np.array(values, dtype=float), self.low, self.high))

    def in_force(self, x: Floats) -> Bools:
        def is_on(switch: Any) -> bool:
            return bool((switch.value if switch.fixed else x[self.index[id(switch)]]) > 0.5)

        return np.array([row.switch is None or is_on(row.switch) for row in self.rows], dtype=bool)

    def units(self, x: Floats) -> Floats:
        """Return each variable's size, which is its value's, since a bound may be far off."""
        is_share = (self.low >= 0) & (self.high == 1)
        return np.where(is_share | (np.abs(x) < 1e-200) | self.integer, 1.0, np.abs(x))

    def row_sizes(self, at: Evaluated, x: Floats) -> Floats:
        """Return what each row's rounding is relative to: its terms, limit and variables."""
        row, column = at.first.positions
        moves = np.abs(at.first.values) * np.where(self.high == 1, 1e-3, 1e-3 * np.abs(x))[column]
        ends = np.nan_to_num(np.abs([self.row_low, self.row_high]), posinf=0.0).max(axis=0)
        sizes = np.maximum(at.sizes[1:], ends)
        return np.where(sizes > 1e-9, sizes, 1.0) + np.minimum(
            totals(row, moves, len(at.values))[1:], 1.0
        )

    def violations(self, x: Floats) -> Floats:
        """Return each row's violation as a share of its size. One with no value is infinite."""
        at = self.compiled.evaluate(x)
        with np.errstate(invalid="ignore"):
            beyond = np.maximum(self.row_low - at.values[1:], at.values[1:] - self.row_high)
            shares = np.nan_to_num(beyond / self.row_sizes(at, x), nan=np.inf)
        return np.where(self.in_force(x), np.maximum(shares, 0.0), 0.0)
