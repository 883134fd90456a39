"""A plant's plan for service targets: choose the lines, and then fit each line's safety stocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from lotwheel.instances.plant import line_of, with_line
from lotwheel.models.bounds import checked_bound
from lotwheel.models.errors import InfeasibleError, SolverError
from lotwheel.models.plan import Plan
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.models.problem import Problem
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.problem import PlantProblem
from lotwheel.solvers.one_line import pose
from lotwheel.solvers.plans import stop_notes
from lotwheel.solvers.safety_stock.fitting import with_load_limit
from lotwheel.solvers.safety_stock.lateness import with_doubt
from lotwheel.solvers.safety_stock.solve import FIRST_SHARE, fit_line, is_fitted, service_error
from lotwheel.solvers.tools.clock import Clock

# The cheapest lines tend to be filled, where safety stock is dear. If late runs add more than this
# share to the setup and stock costs, the lines are chosen again, each with less than its limit.
_WORTH_OTHER_LINES, _LOWER_LOAD = 0.1, 0.93

PlanPlant = Callable[[PlantProblem, Clock], PlantPlan]


def plan_plant_for_service(problem: PlantProblem, clock: Clock, plan_plant: PlanPlant) -> PlantPlan:
    if not is_fitted(problem.lines[0], problem.options):
        plan = plan_plant(problem, clock)
        lines = {name: own and with_doubt(own) for name, own in plan.lines.items()}
        return replace(plan, lines=lines)
    first = plan_plant(problem, clock.share(FIRST_SHARE, reporting=True))
    found = [_fitted(problem, first, clock)]
    extra = _cost(found[0]) - first.total_cost
    is_simulated = problem.options.safety_stock == "simulated"
    if is_simulated and not problem.is_fixed and extra > _WORTH_OTHER_LINES * first.movable_cost:
        found += (
            _fitted(problem, each, clock) for each in _less_loaded(problem, clock, plan_plant)
        )
    best = min(found, key=_cost)
    if isinstance(best, Plan):
        method = pose(best.instance, problem.limits, problem.options)[1]
        raise service_error(best, method, problem.options, clock)
    lower_bound, wheel_bound = first.lower_bound, first.wheel_bound
    if is_simulated:
        lower_bound = wheel_bound = _bound_without_stock(problem)
    lower_bound = checked_bound(lower_bound, best.total_cost)
    is_proven = best.total_cost - lower_bound <= problem.options.gap * best.total_cost
    return replace(
        best,
        status="optimal" if is_proven else "feasible",
        lower_bound=lower_bound,
        wheel_bound=checked_bound(wheel_bound, best.total_cost),
        today=None,
        notes=tuple(stop_notes(clock)),
        interrupted=clock.interrupted,
        solve_seconds=clock.elapsed,
    )


def _cost(found: PlantPlan | Plan) -> float:
    return found.total_cost if isinstance(found, PlantPlan) else math.inf


def _fitted(problem: PlantProblem, plan: PlantPlan, clock: Clock) -> PlantPlan | Plan:
    """Return the plan with each line's stocks fitted, or that of a line where it fails."""
    lines = dict(plan.lines)
    for at, (name, own) in enumerate(sorted(plan.working.items())):
        waiting = len(plan.working) - at
        limit = float(problem.max_utilization[problem.names.index(name)])
        stated = _with_spare_shared(own, replace(plan, lines=lines), waiting)
        first = replace(own, problem=with_load_limit(stated, limit))
        method = pose(own.instance, problem.limits, problem.options)[1]
        lines[name] = fit_line(first, method, problem.options, clock.share(1 / waiting))
        if lines[name] is None:
            return first
    return replace(plan, plant=problem.plant, lines=lines)


def _with_spare_shared(own: Plan, whole: PlantPlan, waiting: int) -> Problem:
    """Return a line's problem, with its use of each shared limit and a part of the rest."""
    spare = {use.name: max(use.limit - use.used, 0.0) for use in whole.limit_uses if not use.line}
    rules = []
    for rule in own.problem.rules:
        if rule.kind.is_shared:
            more = spare[rule.kind.label] / waiting
            more = math.floor(more) if rule.kind.measure == "count" else more
            rule = replace(rule, limit=rule.used_by(own.cycle) + more)
        rules.append(rule)
    return own.problem.with_rules(*rules)


def _less_loaded(problem: PlantProblem, clock: Clock, plan_plant: PlanPlant) -> Iterator[PlantPlan]:
    limits = dict(zip(problem.names, problem.max_utilization.tolist(), strict=True))
    plant = problem.plant.with_each_line(
        lambda line: with_line(
            line, max_utilization=min(limits.get(line_of(line).name, 1.0), _LOWER_LOAD)
        )
    )
    try:
        yield plan_plant(
            PlantProblem(plant, problem.limits, problem.options), clock.share(FIRST_SHARE)
        )
    except (InfeasibleError, SolverError):
        return


def _bound_without_stock(problem: PlantProblem) -> float:
    plant = problem.plant.replace(service_level=math.nan, fill_rate=math.nan)
    options = replace(problem.options, service_level=None, fill_rate=None, safety_stock="formula")
    return max(PlantBound(PlantProblem(plant, problem.limits, options)).dual.bound, 0.0)
