"""`solve`: choose the method, run it, and turn its result into a checked plan."""

import math
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import (
    Method,
    Options,
    Ratios,
    SetupCharges,
    Wheel,
)
from lotwheel.models.errors import InfeasibleError, UndeterminedCycleError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan, Prices, Today, broken_rules
from lotwheel.models.problem import Problem, make_problem, with_wheel
from lotwheel.models.safety import check_service_level
from lotwheel.models.schedule import Schedule
from lotwheel.models.settings import with_settings
from lotwheel.solvers.clock import Clock, Progress
from lotwheel.solvers.closed_form import Candidate, Result, at_best_cycle, cycle_prices

_MOST_NOTES = 8


def solve(
    instance: Instance,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    method: Method | None = None,
    setup_charges: SetupCharges | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    wheel: Wheel | None = None,
    max_lots: int | None = None,
    turn: float | str | None = None,
    service_level: float | None = None,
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
        return _wheel_plan(problem, options, progress)
    gap = options.gap
    # Loaded before the clock starts, and not at all for the closed form.
    solver = None if method == "closed-form" else import_module("lotwheel.solvers.free_ratios")
    run = solver.run if solver else _closed_form
    if problem.instance.changeovers:
        run = import_module("lotwheel.solvers.sequencing.solve").run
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
    return _plan(ordered, result, method, prices, clock, gap)


def prepare(
    instance: Instance, limits: Limits | None = None, **stated: Any
) -> tuple[Problem, Method, Options]:
    """Check the options, and choose the method."""
    instance, limits, chosen = with_settings(instance, limits, stated)
    options = Options(**chosen)
    instance = instance.with_service_level(options.service_level)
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


def check_determined(problem: Problem, best: Candidate) -> None:
    which = "the best plan" if problem.fixed_ratios is None else "this plan"
    if which == "the best plan" and (best.share[problem.instance.can_buy] == 0).all():
        which += ", which buys all it can,"
    if not problem.instance.has_costs and not 0 < best.time < math.inf:
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no costs and no setup "
            "times, any cycle fits. Add a column setup_time, or pass --min-cycle."
        )
    if best.time == 0:
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no setup cost, order cost "
            f"or setup time in {which} a shorter cycle is always cheaper. Fill in setup_cost, "
            "supplier_setup_cost or setup_time, or pass --min-cycle.",
            best.cost,
        )
    if math.isinf(best.time):
        raise UndeterminedCycleError(
            f"{problem.instance.name}: the cycle is undetermined. With no holding cost in {which} "
            "a longer cycle is never dearer. Fill in holding_cost, or pass --max-cycle.",
            best.cost,
        )


def _plan(
    problem: Problem, result: Result, method: Method, prices: Prices, clock: Clock, gap: float
) -> Plan:
    best = result.best
    cycle = problem.cycle(best.share, best.time)
    cost = cycle.total_cost
    bound = cost if result.bound == best.cost else min(result.bound, cost)
    proven = result.proves and cost - bound <= gap * cost
    problem, notes = problem.stated, product_notes(problem)
    ordered = best.order is not None
    if ordered and (names := problem.instance.named((best.share > 0) & (best.share < 1e-5))):
        notes.append(
            f"Only a token run is made of {names}, because going through it shortens the "
            "changeovers. A min_batch_size rules that out."
        )
    if not proven and clock.expired:
        notes += stop_notes(clock)
    elif not proven and ordered:
        notes.append("The order and the sources are the best found, and the bound holds for any.")
    elif not result.proves:
        notes.append("Ipopt alone does not weigh make against buy. --method exact does.")
    return Plan(
        problem,
        cycle,
        "optimal" if proven else "feasible",
        method,
        bound,
        prices=prices,
        today=todays_plan(problem, notes),
        notes=tuple(notes),
        interrupted=clock.interrupted,
        solve_seconds=clock.elapsed,
        sequence=Schedule.common(cycle, best.order) if ordered else None,
        bound_on_wheels=partial(wheel_bound, problem),
        table_order_cost=_table_order_cost(problem, best.share) if ordered else None,
    )


def _in_table_order(problem: Problem, share: Floats) -> Problem | None:
    """None if that order has a forbidden pair."""
    rows = np.flatnonzero(problem.sources(share).makes)
    return (
        problem.in_sequence(rows) if np.isfinite(problem.instance.setups(rows).time).all() else None
    )


def _table_order_cost(problem: Problem, share: Floats) -> float | None:
    listed = _in_table_order(problem, share)
    found = listed and at_best_cycle(listed, share)
    return found.cost if found else None


def _wheel_plan(problem: Problem, options: Options, progress: Progress | None) -> Plan:
    from lotwheel.solvers.wheel.solve import find_wheel

    clock = Clock(options.time_limit, progress)
    check_wheel_determined(problem)
    with clock.catching_interrupt():
        result = find_wheel(problem, clock, options.gap)
    best = result.best
    bound = min(result.bound, best.cost)
    proven = best.cost - bound <= options.gap * best.cost
    notes = product_notes(problem) + stop_notes(clock) * (not proven)
    return Plan(
        problem,
        problem.lots(best.share, best.schedule),
        "optimal" if proven else "feasible",
        "wheel",
        bound,
        prices=best.prices or {rule.kind.name: rule.limit * np.nan for rule in problem.rules},
        today=todays_plan(problem, notes),
        notes=tuple(notes),
        interrupted=clock.interrupted,
        solve_seconds=clock.elapsed,
        sequence=best.schedule,
        bound_on_wheels=result.wheel_bound,
        common_cost=result.common.cost if result.common else None,
    )


def check_wheel_determined(problem: Problem) -> None:
    plant, names = problem.instance, {rule.kind.name for rule in problem.rules}
    setups = plant.cost_per_setup + plant.setup_time + plant.min_batch_size
    if plant.changeovers:
        setups = setups + np.nan_to_num(sum(plant.between), posinf=0.0)
    if not (problem.turn or setups.any() or plant.can_buy.any() or "min_cycle" in names):
        check_determined(problem, Candidate(np.ones(len(plant)), 0.0, 0.0))
    if not (problem.turn or problem.curve.floor.any() or names & {"max_cycle", "max_interval"}):
        check_determined(problem, Candidate(np.ones(len(plant)), math.inf, 0.0))


def wheel_bound(problem: Problem) -> float:
    from lotwheel.solvers.wheel.bound import wheel_dual
    from lotwheel.solvers.wheel.menu import Menu

    if problem.instance.changeovers:
        from lotwheel.solvers.wheel.ordered.bound import bound_with_changeovers

        return bound_with_changeovers(problem)
    return wheel_dual(Menu(problem)).bound


def stop_notes(clock: Clock) -> list[str]:
    cause = "Ctrl-C" if clock.interrupted else "the time limit"
    return [f"Stopped by {cause}: this is the best plan found so far."] * clock.expired


def product_notes(problem: Problem) -> list[str]:
    plant = problem.instance
    rows = np.flatnonzero(~plant.can_make).tolist()
    notes = [
        f"Product '{plant.products[row]}' can only be bought: {plant.why_not_made(row)}."
        for row in rows[:_MOST_NOTES]
    ]
    if rows[_MOST_NOTES:]:
        notes.append(f"{len(rows) - _MOST_NOTES:,} more products can only be bought.")
    steady = ~np.isnan(plant.service_level) & (plant.demand_sd == 0) & (plant.demand_rate > 0)
    if names := plant.named(steady):
        notes.append(f"There is no demand_sd for {names}, and so no safety stock.")
    if rows and problem.shared:
        notes.append("That forces the shared ratio to 1.")
    return notes


def todays_plan(problem: Problem, notes: list[str]) -> Today | None:
    """The outsourcing_ratio column at its best cycle: within the limits if it can be, else within
    the machine's time alone. If even that fails, a note says so."""
    problem = problem.stated
    plant = problem.instance
    if "outsourcing_ratio" not in plant.given:
        return None
    given = make_problem(plant, ratios="given")
    ratios = given.fixed_ratios
    assert ratios is not None
    if problem.fixed_ratios is not None and np.array_equal(ratios, problem.fixed_ratios):
        return None
    share = problem.share_at(ratios)
    if (listed := _in_table_order(problem, share)) is None:
        notes.append("The table's own order has a forbidden pair, so today's plan is not shown.")
        return None
    problem = listed
    machine_only = problem.with_rules(replace(given.rules[0], instance=problem.instance))
    today = at_best_cycle(problem, share) or at_best_cycle(machine_only, share)
    if today is None:
        notes.append("Today's ratios ask more than the machine can do, so no saving is shown.")
    if today is None or not 0 < today.time < math.inf:
        return None
    plan = Plan(machine_only, problem.cycle(share, today.time), "feasible", "closed-form", None)
    breaks = tuple(rule.kind.label for rule in broken_rules(problem, plan.cycle))
    return Today(plan.total_cost, today.time, plan.utilization, breaks)
