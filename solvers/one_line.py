"""The plan of one line: check the options, choose the method, and run it."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import Method
from lotwheel.instances.plant import Plant, only_line
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem, make_problem, with_wheel
from lotwheel.models.safety import check_service_level
from lotwheel.models.settings import with_settings
from lotwheel.solvers.common_cycle.closed_form import CycleResult, at_fixed_ratios, cycle_prices
from lotwheel.solvers.diagnosis.determined import check_determined, check_wheel_determined
from lotwheel.solvers.plans import common_plan, wheel_plan
from lotwheel.solvers.tools.clock import Clock, Progress


def solve_problem(
    problem: Problem,
    method: Method,
    options: Options,
    progress: Progress | None = None,
    diagnose: bool = True,
) -> Plan:
    return solve_on_clock(problem, method, options, Clock(options.time_limit, progress), diagnose)


def solve_on_clock(
    problem: Problem, method: Method, options: Options, clock: Clock, diagnose: bool
) -> Plan:
    """Solve one line. The clock is started anew once the solver is loaded."""
    if problem.wheel != "common":
        return _solve_wheel(problem, options, clock)
    gap = options.gap
    # Loaded before the clock starts, and not at all for the closed form.
    solver = (
        None if method == "closed-form" else import_module("lotwheel.solvers.common_cycle.solve")
    )
    run = solver.best_common_cycle if solver else _closed_form
    clock = clock.restarted()
    with clock.catching_interrupt():
        if (result := run(problem, method, clock, gap)) is None:
            raise _explained(problem, clock) if diagnose else InfeasibleError("No plan exists.")
        best = result.best
        check_determined(problem, best)
        ordered = problem if best.order is None else problem.in_sequence(best.order)
        prices = {**(best.prices or cycle_prices(ordered, best))}
        if solver:
            prices.update(solver.count_price(problem, method, best, clock, gap))
    return common_plan(ordered, result, method, prices, clock, gap)


def prepare(
    plant: Plant, limits: Limits | None = None, **stated: Any
) -> tuple[Problem, Method, Options]:
    """Check the options, and choose the method."""
    plant, limits, chosen = with_settings(plant, limits, stated)
    options = Options(**chosen)
    return *pose(with_service(only_line(plant), options), limits, options), options


def with_service(instance: Instance, options: Options) -> Instance:
    """Return a line with the service targets and the shelf life's share in its columns."""
    if instance.fitted_factors is not None:
        instance = replace(instance, fitted_factors=None)
    instance = instance.with_service_level(options.service_level, options.fill_rate)
    instance = instance.with_shelf_life_share(options.shelf_life_share)
    check_service_level(instance, options.safety_stock == "simulated")
    return instance


def pose(instance: Instance, limits: Limits, options: Options) -> tuple[Problem, Method]:
    problem = make_problem(instance, limits, options.ratios, options.ratio, options.setup_charges)
    problem, method = with_wheel(problem, options), options.method
    if problem.fixed_ratios is not None:
        if instance.changeovers:
            return problem, "exact"
        numerical = method == "ipopt" and instance.has_costs
        return problem, "ipopt" if numerical else "closed-form"
    if method == "closed-form":
        raise InputError("The closed form needs fixed ratios. Add --ratios given or --ratio R.")
    return problem, method or "exact"


def _closed_form(problem: Problem, *_: object) -> CycleResult | None:
    best = at_fixed_ratios(problem)
    return CycleResult(best, best.cost) if best else None


def _explained(problem: Problem, clock: Clock) -> InfeasibleError:
    from lotwheel.solvers.diagnosis.explanation import explain

    return explain(problem, clock)


def _solve_wheel(problem: Problem, options: Options, clock: Clock) -> Plan:
    from lotwheel.solvers.wheel.solve import find_wheel

    clock = clock.restarted()
    check_wheel_determined(problem)
    with clock.catching_interrupt():
        result = find_wheel(problem, clock, options.gap, int(options.seed))
    return wheel_plan(problem, result, clock, options.gap)
