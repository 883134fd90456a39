"""`solve_model` and `plan_from`: from an extended model to a checked plan."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError, LotwheelError, listing
from lotwheel.instances.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT
from lotwheel.models.choices import Options
from lotwheel.models.errors import SolverError
from lotwheel.models.nlp import Model
from lotwheel.models.plan import Plan
from lotwheel.solvers.common_cycle.closed_form import CycleResult, at_best_cycle
from lotwheel.solvers.common_cycle.exact.feasibility import find_plan
from lotwheel.solvers.diagnosis.determined import check_determined
from lotwheel.solvers.diagnosis.explanation import explain
from lotwheel.solvers.extended.conflicts import own_conflict
from lotwheel.solvers.extended.edits import Edits
from lotwheel.solvers.extended.own_rows import OwnRows
from lotwheel.solvers.extended.proposals import Product, completed
from lotwheel.solvers.extended.relaxation import Relaxed, relaxed_optimum
from lotwheel.solvers.extended.results import load_candidate, plan_in, share_in
from lotwheel.solvers.extended.search import IntegerSearch
from lotwheel.solvers.extended.statement import Statement
from lotwheel.solvers.one_line import solve_problem
from lotwheel.solvers.tools.backends.ipopt import Point, UnboundedError, solve_smooth
from lotwheel.solvers.tools.backends.smooth import ROUNDING, Smooth
from lotwheel.solvers.tools.clock import Clock

# How far other solvers' tolerances may leave a point outside a constraint.
_OTHERS_ROUNDING = 1e-5


def solve_model(
    model: Model, *, time_limit: float = DEFAULT_TIME_LIMIT, gap: float = DEFAULT_GAP
) -> Plan:
    """Solve a model from `build_model`, and load the solution into its variables.

    The plan is "optimal" where the exact method's bound proves it, which needs sources="optimize"
    and the cost as the objective. Otherwise it is "feasible", since added terms need not be convex.

    >>> import lotwheel as lw, pyomo.environ as pyo
    >>> model = lw.build_model(lw.read("chiu2019"), lw.Limits(0.3898), sources="optimize")
    >>> model.one_supplier = pyo.Constraint(expr=model.buys["4"] + model.buys["5"] <= 1)
    >>> solve_model(model)
    <Plan optimal: cost 2,125,609, cycle 0.5579>
    """
    options = Options(gap=gap, time_limit=time_limit)
    edits, statement = Edits(model), Statement(model)
    misplaced = list(statement.misplaced(ROUNDING))
    if fixed := listing(variable.name for variable in misplaced if variable.fixed):
        raise InputError(f"{fixed}: fixed outside the bounds or the domain. Move it.")
    if not misplaced and _is_as_built(edits, statement):
        method: Any = "exact" if edits.problem.fixed_ratios is None else "closed-form"
        plan = solve_problem(edits.problem, method, options)
        load_candidate(model, plan.cycle.share, plan.cycle_time)
        return replace(plan, objective=pyo.value(edits.objective))
    clock = Clock(time_limit)
    with clock.catching_interrupt():
        relaxed, is_infeasible = _relaxed(edits, statement, clock, gap)
        if is_infeasible:
            raise _no_plan(edits, statement, clock, None)
        bound = relaxed.bound if relaxed and edits.minimises_cost else None
        # A variable that no row has may still hold a value that its domain does not allow.
        smooth = Smooth(_objective(statement), statement.rows, extra=misplaced)
        if not smooth.variables:
            raise InputError("Every variable of the model is fixed. Unfix one.")
        point = _search(
            edits, statement, smooth, relaxed, clock, bound and bound / (1 - 0.99 * gap)
        )
    statement.load(smooth.variables, _without_idle_sources(statement, smooth, point).tolist())
    statement.check_domains(ROUNDING)
    if _only_built_in(edits, statement) and (
        closed := at_best_cycle(edits.problem, share_in(model))
    ):
        check_determined(edits.problem, closed)
    duals = _duals(statement, smooth, point)
    return plan_in(edits, statement, smooth, duals, bound, gap, clock)


def _objective(statement: Statement) -> Any:
    return next(statement.work.component_data_objects(pyo.Objective, active=True))


def _only_built_in(edits: Edits, statement: Statement) -> bool:
    plain = (
        edits.minimises_cost and not any(edits.cycle_bounds) and not edits.blueprint.has_sequence
    )
    return plain and not edits.own_rows(statement)


def _is_as_built(edits: Edits, statement: Statement) -> bool:
    """Return whether the model asks just what `solve` answers."""
    model, blueprint = edits.model, edits.blueprint
    if (
        not _only_built_in(edits, statement)
        or not edits.suits_the_exact_method
        or _dual_suffix(model) is not None
    ):
        return False
    held = (abs(share_in(model) - blueprint.share) < 1e-12) | blueprint.free
    return bool(held.all()) and edits.keeps_the_variables


def _relaxed(edits: Edits, statement: Statement, clock: Clock, gap: float) -> Relaxed:
    """Return the exact method's answer to the model without the rows that it cannot take."""
    if not edits.suits_the_exact_method:
        return Relaxed(None)
    own = OwnRows(edits, statement)
    return relaxed_optimum(own.problem, own.linear, clock.share(0.5), gap)


def _position(smooth: Smooth, variable: Any) -> int:
    return smooth.index.get(id(variable), -1)


def _search(
    edits: Edits,
    statement: Statement,
    smooth: Smooth,
    relaxed: CycleResult | None,
    clock: Clock,
    enough: float | None,
) -> Point:
    work, start = statement.work, smooth.current()
    if relaxed and 0 < relaxed.best.time < np.inf:
        values = [variable.value for variable in smooth.variables]
        load_candidate(work, relaxed.best.share, relaxed.best.time)
        start = smooth.current()
        # A failed solve leaves the model as it was.
        for variable, value in zip(smooth.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
    search = _integer_search(edits, statement, smooth, clock)
    if point := search.run(start, enough * edits.cost_weight if enough else -np.inf):
        search.check_bounded(point)
        return point
    clock.check()
    if isinstance(search.failure, UnboundedError):
        raise UnboundedError(
            "The objective improves without end. Bound the variables that you added."
        )
    raise _no_plan(edits, statement, clock, search.failure or SolverError())


def _integer_search(
    edits: Edits, statement: Statement, smooth: Smooth, clock: Clock
) -> IntegerSearch:
    work = statement.work
    products = [
        Product(*(_position(smooth, each[name]) for each in (work.ratio, work.makes, work.buys)))
        for name in edits.blueprint.free_products
    ]
    return IntegerSearch(smooth, products, _position(smooth, work.cycle_time), clock)


def _no_plan(
    edits: Edits, statement: Statement, clock: Clock, failure: SolverError | None
) -> LotwheelError:
    """Say why there is no plan: after Ipopt's `failure`, or else after the exact method's proof."""
    has_sequence = edits.blueprint.has_sequence
    # Ipopt's word is local, so only the exact method may call a problem infeasible.
    if not has_sequence and find_plan(edits.problem, clock) is None:
        return explain(edits.problem, clock)

    def search(smooth: Smooth) -> Point | None:
        return _integer_search(edits, statement, smooth, clock).run(smooth.current())

    if conflict := own_conflict(edits, statement, search, is_proven=failure is None):
        return conflict
    if has_sequence:
        return SolverError(
            f"No plan was found for this sequence of runs. {failure} Check the constraints that "
            "you added."
        )
    advice = "" if edits.blueprint.chooses_sources else ', or build it with sources="optimize"'
    cause = f" {failure}" if failure else ""
    return SolverError(
        f"No plan was found.{cause} The built-in limits can be met, so check the constraints "
        f"that you added and the bounds that you set{advice}."
    )


def _without_idle_sources(statement: Statement, smooth: Smooth, point: Point) -> Floats:
    """Return the point with the sources that supply nothing switched off."""
    work, x = statement.work, point.x
    for product in work.blueprint.free_products:
        ratio = _position(smooth, work.ratio[product])
        value = x[ratio] if ratio >= 0 else work.ratio[product].value
        idle = _position(smooth, (work.buys if value == 0 else work.makes)[product])
        if value in (0, 1) and idle >= 0 and x[idle] > smooth.low[idle]:
            off = np.where(np.arange(len(x)) == idle, 0.0, x)
            no_worse = (
                smooth.compiled.evaluate(off).values[0] <= smooth.compiled.evaluate(x).values[0]
            )
            if no_worse and smooth.violations(off).max(initial=0) <= ROUNDING:
                x = off
    return x


def _dual_suffix(model: Model) -> Any:
    suffix = model.component("dual")
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.import_enabled() else None


def _duals(statement: Statement, smooth: Smooth, point: Point) -> Any:
    duals = ComponentMap()
    for row, dual in zip(smooth.rows, point.duals.tolist(), strict=True):
        owner = statement.original(row.owner)
        if owner.ctype is pyo.Constraint and owner.model() is statement.model:
            duals[owner] = duals.get(owner, 0.0) + dual
    if (suffix := _dual_suffix(statement.model)) is not None:
        suffix.clear()
        suffix.update(duals)
    return duals


def plan_from(model: Model) -> Plan:
    """Return the checked plan in a model's variables, whichever solver set them.

    Values that miss a constraint by no more than a solver's usual tolerance are moved inside it.
    The plan is "feasible": another solver's proof is not lotwheel's to repeat.

    >>> import lotwheel as lw
    >>> plan_from(lw.build_model(lw.read("chiu2019"), ratio=0.4)).ratios.tolist()
    [0.4, 0.4, 0.4, 0.4, 0.4]
    """
    edits, statement = Edits(model), Statement(model)
    smooth, clock = Smooth(_objective(statement), statement.rows), Clock(DEFAULT_TIME_LIMIT)
    own = [v for v in smooth.variables if statement.original(v).model() is model]
    if unset := [v.name for v in own if v.value is None and not v.name.endswith("indicator_var")]:
        raise InputError(f"{listing(unset)}: no value. Solve the model first.")
    statement.check_domains(_OTHERS_ROUNDING)
    x = smooth.current()
    x = np.where(smooth.integer, np.round(x), x)
    stated = np.zeros(len(x), dtype=bool)
    stated[[_position(smooth, v) for v in own if v.value is not None]] = True
    for name in edits.blueprint.free_products:
        if (ratio := _position(smooth, statement.work.ratio[name])) >= 0:
            x[ratio] = round(x[ratio]) if min(x[ratio], 1 - x[ratio]) < 1e-6 else x[ratio]
    if not stated.all():
        x = completed(smooth, x, stated, clock)
    violations = smooth.violations(x)
    if violations.max(initial=0) > _OTHERS_ROUNDING:
        rows = np.flatnonzero(violations > _OTHERS_ROUNDING)
        names = listing(dict.fromkeys(f"'{smooth.rows[row].owner.name}'" for row in rows))
        raise SolverError(f"The model's values break {names}, so they are no plan.")
    statement.load(smooth.variables, x.tolist())
    if violations.max(initial=0) > ROUNDING / 2:
        _move_inside(statement, smooth, x, clock)
    suffix = _dual_suffix(model)
    duals = suffix if suffix is not None and len(suffix) else None
    return replace(plan_in(edits, statement, smooth, duals, None, 0.0, clock), method="external")


def _move_inside(statement: Statement, smooth: Smooth, x: Floats, clock: Clock) -> None:
    """Move the variables to the nearest point that meets every row."""
    pairs = zip(smooth.variables, x.tolist(), smooth.units(x).tolist(), strict=True)
    nearest = pyo.ConcreteModel()
    nearest.distance = pyo.Objective(expr=sum(((v - at) / size) ** 2 for v, at, size in pairs))
    moving = Smooth(nearest.distance, statement.rows)
    start = moving.current()
    held = moving.integer | (start == moving.low) | (start == moving.high)
    low, high = (np.where(held, start, end) for end in (moving.low, moving.high))
    point = solve_smooth(moving, low, high, start, clock)
    statement.load(moving.variables, point.x.tolist())
