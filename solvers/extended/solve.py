"""The NLP in the user's hands: `build_model` and `solve_model`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import DEFAULT_TIME_LIMIT, Ratios, SetupCharges, Source, check_choice
from lotwheel.models.cycle import Cycle
from lotwheel.models.errors import SolverError
from lotwheel.models.limits import Limits
from lotwheel.models.nlp import Blueprint, Model
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE, Rule
from lotwheel.solvers.backends.ipopt import run_ipopt
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import at_best_cycle
from lotwheel.solvers.diagnosis.explanation import explain
from lotwheel.solvers.exact.feasibility import find_plan
from lotwheel.solvers.fixed_sources import all_sources_on, read_prices, read_shares, warm_model
from lotwheel.solvers.solve import check_determined, prepare, product_notes, todays_plan


def build_model(
    instance: Instance,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    setup_charges: SetupCharges | None = None,
    sources: Mapping[str, Source] | None = None,
) -> Model:
    """The Pyomo NLP, started at the closed form, to inspect or extend.

    An NLP cannot switch a setup on or off. So both sources of each product are on, and charged
    for, unless `sources` says "make" or "buy" for it; `plan.sources` fits here. `model.makes` and
    `model.buys` show what is on.

    >>> import lotwheel as lw
    >>> model = build_model(lw.read("chiu2019"), sources={"5": "buy"})
    >>> model.ratio["4"].fixed, model.ratio["5"].fixed, model.makes["5"]
    (False, True, 0)
    """
    freedom = {"ratios": ratios, "ratio": ratio, "setup_charges": setup_charges}
    problem = prepare(instance, limits, **freedom, method="ipopt")[0]
    if not (instance.can_make | instance.can_buy).all():
        raise explain(problem, Clock(DEFAULT_TIME_LIMIT))
    blueprint = all_sources_on(problem)
    if sources:
        blueprint = _with_sources(
            blueprint, {str(name): source for name, source in sources.items()}
        )
    return warm_model(blueprint)


def _with_sources(blueprint: Blueprint, sources: Mapping[str, Source]) -> Blueprint:
    plant = blueprint.problem.instance
    if blueprint.problem.fixed_ratios is not None and plant.can_buy.any():
        raise InputError("Fixed ratios already decide the sources. Leave out one of the two.")
    for source in sources.values():
        check_choice("A source", source, Source)
    make, buy, split = (
        plant.rows(name for name in sources if sources[name] == source)
        for source in ("make", "buy", "split")
    )
    for wrong, lack in (
        ((make | split) & ~plant.can_make, "made"),
        ((buy | split) & ~plant.can_buy, "bought"),
    ):
        if names := plant.named(wrong):
            raise InputError(f"{plant.name}: {names} cannot be {lack}. Choose another source.")
    share = np.select([make, buy], [1.0, 0.0], blueprint.share)
    return replace(blueprint, share=share, free=blueprint.free & ~make & ~buy)


def solve_model(model: Model, *, time_limit: float = DEFAULT_TIME_LIMIT) -> Plan:
    """Solve a model from `build_model` with Ipopt, and load the solution into its variables.

    The plan is "feasible": the sources are given, and added terms need not be convex. Under
    setup_charges="used" it is charged only for the sources that it uses.
    """
    blueprint = getattr(model, "blueprint", None)
    if not isinstance(blueprint, Blueprint):
        raise InputError("solve_model takes a model from lotwheel.build_model.")
    problem = blueprint.problem.with_rules(*(_as_active(model, r) for r in blueprint.problem.rules))
    clock = Clock(time_limit)
    with clock.catching_interrupt():
        try:
            solution = run_ipopt(model, clock)
        except SolverError as error:
            raise _failure(problem, clock, error) from error
    for variable, value in solution.values.items():
        variable.set_value(value, skip_validation=True)
    share, time = read_shares(model, solution), float(model.cycle_time.value)
    charged = Cycle(problem.instance, time, share, blueprint.sources)
    built_in = charged.total_cost
    custom = solution.objective - built_in
    custom = custom if abs(custom) > TOLERANCE * built_in else 0.0
    untouched = not (custom or _has_own_constraints(model) or model.cycle_time.fixed)
    if (
        untouched
        and (closed := at_best_cycle(problem, share))
        and model.cycle_time.bounds == (0, None)
    ):
        check_determined(problem, closed)
    cycle = problem.cycle(share, time)
    notes = product_notes(problem)
    idle = (charged.terms.fixed != cycle.terms.fixed) | (charged.setup_time != cycle.setup_time)
    if names := problem.instance.named(idle):
        notes.append(
            f"The model charges for an unused source of {names}; this plan does not. For the best "
            "cycle without them, build the model again with sources=plan.sources."
        )
    return Plan(
        problem,
        cycle,
        "feasible",
        "ipopt",
        None,
        prices=read_prices(model, solution),
        today=todays_plan(problem, notes),
        notes=tuple(notes),
        custom_cost=custom,
        solve_seconds=clock.elapsed,
    )


def _as_active(model: Model, rule: Rule) -> Rule:
    """The rule without the constraints that the user has deactivated or deleted."""
    limit, rows = rule.limit.copy(), model.blueprint.rows
    component = model.component(rule.kind.name)
    if component is None:
        limit[:] = np.nan
    for product, constraint in (component or {}).items():
        if not constraint.active:
            limit[rows.get(product, 0)] = np.nan
    return replace(rule, limit=limit)


def _has_own_constraints(model: Model) -> bool:
    built_in = ("same_ratio", *(rule.kind.name for rule in model.blueprint.problem.rules))
    constraints = model.component_objects(pyo.Constraint, active=True)
    return any(not constraint.name.startswith(built_in) for constraint in constraints)


def _failure(problem: Problem, clock: Clock, error: SolverError) -> Exception:
    """Ipopt's word is local, so only the exact search may call a problem infeasible."""
    clock.check()
    if find_plan(problem, clock) is None:
        return explain(problem, clock)
    return SolverError(
        f"{error} The built-in limits can be met, so check the constraints that you added, and "
        "switch off sources with build_model(..., sources=...)."
    )
