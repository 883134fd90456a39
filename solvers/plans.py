"""From a search's result to a checked plan, with its notes."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import IN_DAYS
from lotwheel.instances.errors import listing
from lotwheel.instances.options import Method
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import counted_shifts
from lotwheel.models.bounds import checked_bound
from lotwheel.models.limit_uses import Prices
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence
from lotwheel.solvers.common_cycle.baselines import table_order_cost, todays_plan
from lotwheel.solvers.common_cycle.closed_form import CycleResult
from lotwheel.solvers.tools.clock import Clock

if TYPE_CHECKING:
    from lotwheel.solvers.wheel.solve import WheelResult

_MOST_NOTES = 8
# A run that makes less than this share of a product is pointed out as a token.
_LARGEST_TOKEN = 1e-5


def common_plan(
    problem: Problem, result: CycleResult, method: Method, prices: Prices, clock: Clock, gap: float
) -> Plan:
    best = result.best
    cycle = problem.cycle(best.share, best.time)
    cost = cycle.total_cost
    bound = cost if result.bound == best.cost else checked_bound(result.bound, cost)
    proven = result.proves and cost - bound <= gap * cost
    problem, notes = problem.stated, product_notes(problem)
    ordered = best.order is not None
    notes += token_notes(problem, best.share)
    if not proven and clock.expired:
        notes += stop_notes(clock)
    elif not proven and ordered:
        notes.append("This is the best order found. The bound holds for every order and source.")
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
        sequence=RunSequence.common(cycle, best.order) if ordered else None,
        bound_on_wheels=partial(wheel_bound, problem),
        table_order_cost=table_order_cost(problem, best.share) if ordered else None,
    )


def wheel_plan(problem: Problem, result: "WheelResult", clock: Clock, gap: float) -> Plan:
    best = result.best
    lots = problem.lots(best.share, best.schedule)
    bound = checked_bound(result.bound, lots.total_cost)
    proven = lots.total_cost - bound <= gap * lots.total_cost
    notes = product_notes(problem) + token_notes(problem, best.share)
    notes += stop_notes(clock) * (not proven)
    return Plan(
        problem,
        lots,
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
        common_cost=result.common_cost,
    )


def wheel_bound(problem: Problem) -> float:
    """Return the bound on all wheels, whose module is loaded only when it is asked for."""
    from lotwheel.solvers.bounds import family_flows

    return family_flows.wheel_bound(problem)


def token_notes(problem: Problem, share: Floats) -> list[str]:
    names = problem.instance.named((share > 0) & (share < _LARGEST_TOKEN))
    if not (names and problem.instance.changeovers):
        return []
    return [
        f"Only a token run is made of {names}, because going through it shortens the "
        "changeovers. A min_batch_size rules that out."
    ]


def stop_notes(clock: Clock) -> list[str]:
    cause = "Ctrl-C" if clock.interrupted else "the time limit"
    return [f"Stopped by {cause}: this is the best plan found so far."] * clock.expired


def unused_notes(plant: Plant) -> list[str]:
    """Return a note of the shop floor's rules that the plant has, and that no wheel keeps to."""
    table, lines = plant.table, plant.lines
    names = [name for name in IN_DAYS if np.nan_to_num(table.values(name), posinf=0.0).any()]
    names += [
        e for e in ("wash_after", "remaining") if any(getattr(line_of(own), e) for own in lines)
    ]
    instead = " To limit a wheel's lots, use max_interval." * ("max_cover" in names)
    notes = [f"A wheel does not use {listing(names)}. Only a schedule does.{instead}"] * bool(names)
    return notes + _optional_shift_notes(plant)


def _optional_shift_notes(plant: Plant) -> list[str]:
    shifts = plant.table.dated.shifts if plant.table.dated else ()
    has_crew = "crew" in plant.settings
    if has_crew:
        return ["A wheel counts every shift as worked. Only a schedule keeps to the crew."]
    if all(each.optional_cost is None or each.is_break for each in shifts):
        return []
    if len(counted_shifts(shifts, has_crew)) == len(shifts):
        return ["A wheel counts every optional shift as worked, at no cost."]
    return ["A wheel counts only the shifts that are always worked, and no optional one."]


def product_notes(problem: Problem) -> list[str]:
    plant = problem.instance
    rows = np.flatnonzero(~plant.can_make).tolist()
    notes = [
        f"Product '{plant.products[row]}' can only be bought: {plant.why_not_made(row)}."
        for row in rows[:_MOST_NOTES]
    ]
    if rows[_MOST_NOTES:]:
        notes.append(f"{len(rows) - _MOST_NOTES:,} more products can only be bought.")
    if rows and problem.shared:
        notes.append("That forces the shared ratio to 1.")
    steady = plant.has_target & (plant.demand_sd == 0) & (plant.demand_rate > 0)
    if plant.fitted_factors is not None:
        steady &= plant.fitted_factors == 0
    if names := plant.named(steady):
        notes.append(f"There is no demand_sd for {names}, and so no safety stock.")
    return notes
