"""`solve`: check the options, choose the method, and run it."""

from importlib import import_module
from typing import Any

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import Method, Ratios, SetupCharges, Wheel
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem, make_problem, with_wheel
from lotwheel.models.safety import check_service_level
from lotwheel.models.settings import with_settings
from lotwheel.solvers.clock import Clock, Progress
from lotwheel.solvers.common.closed_form import Result, at_best_cycle, cycle_prices
from lotwheel.solvers.diagnosis.determined import check_determined, check_wheel_determined
from lotwheel.solvers.plans import common_plan, wheel_plan


def solve(
    instance: Instance,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    method: Method | None = None,
    setup_charges: SetupCharges | None = None,
    gap: float | None = None,
    time_limit: float | str | None = None,
    wheel: Wheel | None = None,
    max_lots: int | None = None,
    turn: float | str | None = None,
    service_level: float | None = None,
    shelf_life_share: float | str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    diagnose: bool = True,
) -> Plan:
    """The cheapest cycle time and outsourcing ratios within the limits.

    The options are those of `lotwheel solve`. A limit or option that is not given is that of the
    workbook's Settings sheet, or else the default. At the time limit or Ctrl-C the best plan so
    far is returned as "feasible". `progress` is called with the best cost and the lower bound.
    With `diagnose=False` an InfeasibleError comes at once, without its conflicts.

    >>> import lotwheel as lw
    >>> plan = solve(lw.read("chiu2019"), lw.Limits(max_utilization=0.3898))
    >>> plan.status, round(plan.total_cost), plan.ratios.round(4).tolist()
    ('optimal', 2105956, [0.0, 0.0, 0.0, 0.5032, 1.0])
    """
    problem, method, options = prepare(
        instance,
        limits,
        ratios=ratios,
        ratio=ratio,
        method=method,
        setup_charges=setup_charges,
        gap=gap,
        time_limit=time_limit,
        wheel=wheel,
        max_lots=max_lots,
        turn=turn,
        service_level=service_level,
        shelf_life_share=shelf_life_share,
        seed=seed,
    )
    return solve_problem(problem, method, options, progress, diagnose)


def solve_problem(
    problem: Problem,
    method: Method,
    options: Options,
    progress: Progress | None = None,
    diagnose: bool = True,
) -> Plan:
    if problem.wheel != "common":
        return _solve_wheel(problem, options, progress)
    gap = options.gap
    # Loaded before the clock starts, and not at all for the closed form.
    solver = None if method == "closed-form" else import_module("lotwheel.solvers.common.solve")
    run = solver.best_common_cycle if solver else _closed_form
    clock = Clock(options.time_limit, progress)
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
    instance: Instance, limits: Limits | None = None, **stated: Any
) -> tuple[Problem, Method, Options]:
    """Check the options, and choose the method."""
    instance, limits, chosen = with_settings(instance, limits, stated)
    options = Options(**chosen)
    instance = instance.with_service_level(options.service_level)
    instance = instance.with_shelf_life_share(options.shelf_life_share)
    check_service_level(instance)
    problem = make_problem(instance, limits, options.ratios, options.ratio, options.setup_charges)
    problem, method = with_wheel(problem, options), options.method
    if problem.fixed_ratios is not None:
        if instance.changeovers:
            return problem, "exact", options
        numerical = method == "ipopt" and instance.has_costs
        return problem, "ipopt" if numerical else "closed-form", options
    if method == "closed-form":
        raise InputError("The closed form needs fixed ratios. Add --ratios given or --ratio R.")
    return problem, method or "exact", options


def _closed_form(problem: Problem, *_: object) -> Result | None:
    assert problem.fixed_ratios is not None
    best = at_best_cycle(problem, problem.share_at(problem.fixed_ratios))
    return Result(best, best.cost) if best else None


def _explained(problem: Problem, clock: Clock) -> InfeasibleError:
    from lotwheel.solvers.diagnosis.explanation import explain

    return explain(problem, clock)


def _solve_wheel(problem: Problem, options: Options, progress: Progress | None) -> Plan:
    from lotwheel.solvers.wheel.solve import find_wheel

    clock = Clock(options.time_limit, progress)
    check_wheel_determined(problem)
    with clock.catching_interrupt():
        result = find_wheel(problem, clock, options.gap, int(options.seed))
    return wheel_plan(problem, result, clock, options.gap)
