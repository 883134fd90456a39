"""Any smooth, continuous Pyomo model, handed to Ipopt through cyipopt."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numvalue import is_fixed

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.errors import InputError
from lotwheel.models.errors import SolverError
from lotwheel.solvers.backends.derivatives import Compiled, Entries, totals
from lotwheel.solvers.clock import Clock, holding_interrupts

try:
    import cyipopt
except ImportError as error:
    raise SolverError(
        f"Ipopt is not installed ({error}). Use Python 3.10 to 3.13, where it comes with "
        "lotwheel, or install cyipopt: conda install -c conda-forge cyipopt."
    ) from error

_OPTIONS = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",
    "nlp_scaling_method": "none",
    "mu_strategy": "adaptive",
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-10,
    "max_iter": 300,
}
# Bounds stay as they are, unless limits that meet in a point leave Ipopt no interior.
_RELAXATIONS = (0.0, 1e-11)
_CONVERGED = (0, 1)
_STEEPEST = 100.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Solution:
    values: Any
    """By variable. A value that rests on a bound is exactly that bound."""
    multipliers: Any
    """By constraint: the cost saved per unit by which it is relaxed."""
    objective: float
    iterations: int


class Adapter:
    """The callbacks that cyipopt asks for, in variables and rows scaled to about 1."""

    def __init__(self, model: Any, clock: Clock | None = None) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
            raise InputError(
                "The model needs one active objective, minimised. Add a cost of your own with "
                "model.total_cost.expr += ..."
            )
        rows = model.component_data_objects(pyo.Constraint, active=True)
        self.rows = [row for row in rows if _needs_solving(row)]
        bodies = [(objectives[0].expr, objectives[0]), *((row.body, row) for row in self.rows)]
        self.compiled = Compiled(bodies)
        self.variables = self.compiled.variables
        for variable in self.variables:
            if not variable.is_continuous():
                raise InputError(
                    f"'{variable.name}' is an integer variable, which Ipopt cannot take. "
                    "Fix it, and solve once for each of its values."
                )
        self.clock, self.iterations, self.presses = clock, 0, list[int]()
        low, high = _bounds(self.variables)
        start = np.array([np.nan if v.value is None else v.value for v in self.variables])
        start = np.clip(np.nan_to_num(start, nan=1.0), low, high)
        size = np.where(np.isfinite(high - low), high - low, np.abs(start))
        self.unit = np.where(size > 0, size, 1.0)
        self.start, self.low, self.high = start / self.unit, low / self.unit, high / self.unit
        self._lay_out(*self.compiled.evaluate(start)[1:])

    def _lay_out(self, first: Entries, second: Entries) -> None:
        width = len(self.variables)
        row, column = first.positions
        keys, self._first_slots = np.unique(row * width + column, return_inverse=True)
        self._rows, self._columns = np.divmod(keys, width)
        self._second_rows, i, j = second.positions
        keys, self._second_slots = np.unique(i * width + j, return_inverse=True)
        self._triangle = np.divmod(keys, width)
        self._second_units = self.unit[i] * self.unit[j]

        # A warm start has no slope in T, so the objective's curvature counts for its size too.
        steepest = np.zeros(self.compiled.size)
        slopes = totals(self._first_slots, first.values) * self.unit[self._columns]
        np.maximum.at(steepest, self._rows, np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)))
        bends = (second.values * self._second_units)[self._second_rows == 0]
        steepest[0] = max(steepest[0], np.abs(bends[np.isfinite(bends)]).max(initial=0))
        self.weight = divide(1.0, steepest, 1.0)
        self.weight[0] *= _STEEPEST
        self._point: Floats = np.empty(0)

    def _at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        if not np.array_equal(x, self._point):
            values, first, second = self.compiled.evaluate(x * self.unit)
            slopes = totals(self._first_slots, first.values)
            slopes *= self.unit[self._columns] * self.weight[self._rows]
            self._point = x.copy()
            self._state = values * self.weight, slopes, second.values * self._second_units
        return self._state

    def objective(self, x: Floats) -> float:
        return float(self._at(x)[0][0])

    def gradient(self, x: Floats) -> Floats:
        own = self._rows == 0
        return totals(self._columns[own], self._at(x)[1][own], len(x))

    def constraints(self, x: Floats) -> Floats:
        return self._at(x)[0][1:]

    def jacobianstructure(self) -> tuple[Any, Any]:
        return self._rows[self._rows > 0] - 1, self._columns[self._rows > 0]

    def jacobian(self, x: Floats) -> Floats:
        return self._at(x)[1][self._rows > 0]

    def hessianstructure(self) -> tuple[Any, Any]:
        return self._triangle

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        weights = np.r_[objective_factor, multipliers] * self.weight
        return totals(self._second_slots, self._at(x)[2] * weights[self._second_rows])

    def intermediate(self, _: int, iteration: int, *__: float) -> bool:
        self.iterations = iteration
        return not (self.presses or (self.clock and self.clock.expired))


def _needs_solving(row: Any) -> bool:
    """A constraint without a free variable is checked here, since Ipopt cannot take it."""
    if not is_fixed(row.body):
        return True
    (low,), (high,) = _bounds([row])
    body = pyo.value(row.body)
    if not low - _ROUNDING * abs(body) <= body <= high + _ROUNDING * abs(body):
        raise SolverError(f"'{row.name}' cannot hold with these sources.")
    return False


def _bounds(components: list[Any]) -> tuple[Floats, Floats]:
    low = np.array([-np.inf if c.lb is None else c.lb for c in components], dtype=float)
    high = np.array([np.inf if c.ub is None else c.ub for c in components], dtype=float)
    return low, high


def run_ipopt(model: Any, clock: Clock | None = None) -> Solution:
    """A local optimum from the model's current values, which stay as they are."""
    adapter = Adapter(model, clock)
    if not adapter.variables:
        raise InputError("Every variable of the model is fixed. Unfix one.")
    limits = [bound * adapter.weight[1:] for bound in _bounds(adapter.rows)]
    for relaxation in _RELAXATIONS:
        nlp = cyipopt.Problem(
            len(adapter.variables), len(adapter.rows), adapter, adapter.low, adapter.high, *limits
        )
        for name, option in {**_OPTIONS, "bound_relax_factor": relaxation}.items():
            nlp.add_option(name, option)
        with holding_interrupts() as adapter.presses:
            x, info = nlp.solve(adapter.start)
        if info["status"] in _CONVERGED:
            break
        if adapter.presses and not (clock and clock.interrupted):
            # The press went to another clock, whose search would otherwise carry on.
            raise SolverError("Ipopt was stopped by Ctrl-C.")
        if clock and clock.expired:
            raise SolverError("Ipopt was stopped before it had a plan. Raise --time-limit.")
    else:
        raise SolverError(f"Ipopt failed: {info['status_msg'].decode()}")
    # An interior-point method only approaches a bound; its multiplier tells that it is there.
    for bound, multiplier in ((adapter.low, info["mult_x_L"]), (adapter.high, info["mult_x_U"])):
        x = np.where(np.abs(x - bound) < np.clip(multiplier, 1e-9, 1e-4), bound, x)
    multipliers = np.abs(info["mult_g"]) * adapter.weight[1:] / adapter.weight[0]
    return Solution(
        ComponentMap(zip(adapter.variables, (x * adapter.unit).tolist(), strict=True)),
        ComponentMap(zip(adapter.rows, multipliers.tolist(), strict=True)),
        adapter.objective(x) / adapter.weight[0],
        adapter.iterations,
    )
