"""A linear Pyomo model, solved by HiGHS."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from lotwheel.solvers.tools.backends.highs import Program, Status
from lotwheel.solvers.tools.clock import Clock


class LinearResult(NamedTuple):
    bound: float
    """No solution has a lower objective. It is -inf if HiGHS got no further."""
    has_solution: bool
    """If true, the model's variables hold the solution."""


def solve_linear(model: Any, clock: Clock, relaxed: bool = False, **options: Any) -> LinearResult:
    """Solve a linear model. With `relaxed`, integers may take any value."""
    variables = list(model.component_data_objects(pyo.Var))
    column_of = {id(variable): at for at, variable in enumerate(variables)}

    def terms(expression: Any) -> tuple[list[int], list[float], float]:
        linear = generate_standard_repn(expression, quadratic=False)
        columns = [column_of[id(variable)] for variable in linear.linear_vars]
        return columns, list(linear.linear_coefs), float(linear.constant)

    program, cost = Program(**options), np.zeros(len(variables))
    columns, values, offset = terms(next(model.component_data_objects(pyo.Objective)).expr)
    cost[columns] = values
    low, high = np.array([variable.bounds for variable in variables], dtype=float).T
    program.add_columns(cost, np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf))
    integers = np.flatnonzero([variable.is_integer() and not relaxed for variable in variables])
    program.make_integer(integers)
    for row in model.component_data_objects(pyo.Constraint):
        columns, values, constant = terms(row.body)
        least = -np.inf if row.lb is None else row.lb
        most = np.inf if row.ub is None else row.ub
        program.highs.addRow(least - constant, most - constant, len(columns), columns, values)
    status, info = program.run_until(clock), program.highs.getInfo()
    solution, bound = program.highs.getSolution(), -np.inf
    if len(integers) and status != Status.kInfeasible and info.valid:
        bound = info.mip_dual_bound
    elif status == Status.kOptimal:
        bound = info.objective_function_value
    has_solution = solution.value_valid and (status == Status.kOptimal or len(integers) > 0)
    for variable, value in zip(variables, solution.col_value if has_solution else (), strict=False):
        variable.set_value(value, skip_validation=True)
    return LinearResult(float(bound + offset), bool(has_solution))
