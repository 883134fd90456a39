"""One line's plan for service targets."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.instance import Instance
from lotwheel.instances.options import Method
from lotwheel.instances.plant import with_hours
from lotwheel.models import wording
from lotwheel.models.bounds import checked_bound
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError, NoWheelError, ServiceError
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.solvers.one_line import solve_on_clock, solve_problem
from lotwheel.solvers.plans import stop_notes, wheel_bound
from lotwheel.solvers.safety_stock.fitting import IDLE_SHARES, LineFitting
from lotwheel.solvers.safety_stock.lateness import with_doubt
from lotwheel.solvers.tools.clock import Clock, Progress

# Of the time that is left: for a plan that the fitting starts from.
FIRST_SHARE = 0.3
# The multiples of its hours with which a line is tried, when it cannot meet its targets.
_MORE_HOURS = (1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2.0)


def is_fitted(table: Instance, options: Options) -> bool:
    """Return whether the safety stocks follow from a plan, and are no part of its optimum."""
    return table.has_fill_rate or options.safety_stock == "simulated"


def solve_line_for_service(
    problem: Problem, method: Method, options: Options, progress: Progress | None, diagnose: bool
) -> Plan:
    if not is_fitted(problem.instance, options):
        return with_doubt(solve_problem(problem, method, options, progress, diagnose))
    clock = Clock(options.time_limit, progress)
    with clock.catching_interrupt():
        first = solve_on_clock(problem, method, options, clock.share(FIRST_SHARE, True), diagnose)
        if (plan := fit_line(first, method, options, clock)) is None:
            raise service_error(first, method, options, clock)
    notes = tuple(dict.fromkeys([*plan.notes, *stop_notes(clock)]))
    return replace(plan, notes=notes, interrupted=clock.interrupted, solve_seconds=clock.elapsed)


def fit_line(first: Plan, method: Method, options: Options, clock: Clock) -> Plan | None:
    """Return the fitted plan. Its bounds leave out the stocks, which could be as low as 0."""
    plan = LineFitting(first, method, options, clock).best()
    if plan is None:
        return None
    bound, on_wheels = first.lower_bound or 0.0, first.bound_on_wheels
    if options.safety_stock == "simulated":
        problem = first.problem.with_safety_factors(np.zeros(len(first.instance)))
        bound = on_wheels = 0.0 if problem.always or not plan.total_cost else wheel_bound(problem)
    else:
        plan = with_doubt(plan)
    bound = checked_bound(bound, plan.total_cost)
    is_proven = plan.total_cost and plan.total_cost - bound <= options.gap * plan.total_cost
    return replace(
        plan,
        status="optimal" if is_proven else "feasible",
        lower_bound=bound,
        bound_on_wheels=on_wheels,
    )


def service_error(first: Plan, method: Method, options: Options, clock: Clock) -> ServiceError:
    clock.check()
    line = first.instance.line
    goal = wording.targets([first.instance]) + (f" on {line.name}" if line else "")
    remedy = _remedy(first, method, options, clock)
    return ServiceError(f"No plan was found that meets {goal}. {remedy}")


def _remedy(first: Plan, method: Method, options: Options, clock: Clock) -> str:
    """Return the load at which the targets can be met, if more hours would bring that about."""
    problem = first.problem
    is_the_load = options.safety_stock == "simulated" and first.utilization > 1 - IDLE_SHARES[-1]
    for factor in _MORE_HOURS * is_the_load:
        if clock.expired:
            break
        longer = problem.on(with_hours(problem.instance, factor))
        try:
            start = solve_on_clock(
                replace(longer, stated_instance=None),
                method,
                options,
                clock.share(FIRST_SHARE),
                False,
            )
        except (InfeasibleError, NoWheelError):
            continue
        if plan := LineFitting(start, method, options, clock).best():
            return (
                f"At a load of {first.utilization:.1%}, late runs pile up. The target can be met "
                f"at a load of {plan.utilization:.1%}, with {factor - 1:.0%} more machine hours."
            )
    if any(rule.kind.name == "storage" for rule in problem.rules):
        return "Its safety stock does not fit. Raise --storage, or lower the target."
    return "Lower the target or the load, or raise --time-limit."
