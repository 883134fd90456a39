"""A wheel's shares and times, settled by Ipopt on its Pyomo model, with the shadow prices."""

from dataclasses import dataclass, field, replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.cycle import ratio_of, share_of
from lotwheel.models.errors import SolverError
from lotwheel.models.nlp import Blueprint, Model, build_nlp
from lotwheel.models.plan import Prices, faults_of
from lotwheel.models.problem import Problem
from lotwheel.models.schedule import Schedule
from lotwheel.solvers.backends.ipopt import run_ipopt
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.fixed_sources import read_prices, splits
from lotwheel.solvers.wheel.regular import schedule_of


@dataclass(frozen=True, eq=False)
class Found:
    """A wheel that can be run."""

    share: Floats
    schedule: Schedule
    cost: float
    prices: Prices = field(default_factory=dict)


def checked(problem: Problem, share: Floats, schedule: Schedule) -> Found | None:
    cycle = problem.lots(share, schedule)
    return None if faults_of(problem, cycle, schedule) else Found(share, schedule, cycle.total_cost)


def cheapest(*wheels: Found | None) -> Found | None:
    return min(filter(None, wheels), key=lambda found: found.cost, default=None)


def wheel_model(
    problem: Problem, share: Floats, schedule: Schedule, free: Bools | None = None
) -> Model:
    if free is None:
        free = splits(share) & (problem.fixed_ratios is None)
    listed, problem = np.ones(len(share), dtype=bool), problem.in_sequence(schedule.product)
    return build_nlp(Blueprint(problem, share, free, listed, schedule=schedule), schedule.length)


def wheel_in(model: Model) -> tuple[Floats, Schedule]:
    """The shares and the schedule that a wheel's model holds."""
    blueprint: Blueprint = model.blueprint
    problem, old, plant = blueprint.problem, blueprint.schedule, blueprint.problem.instance
    assert old is not None
    ratios = np.array([model.ratio[product].value for product in plant.products])
    unmoved = ratios == ratio_of(blueprint.share, plant.started_per_good)
    share = np.where(unmoved, blueprint.share, share_of(ratios, plant.started_per_good))
    length, orders = float(model.cycle_time.value), old.order_interval.copy()
    for product, interval in model.order_interval.items():
        orders[blueprint.rows[product]] = interval.value
    if old.turn and old.master_order is None:
        offset = np.zeros(len(plant), dtype=int)
        offset[old.product[::-1]] = old.turn_of[::-1]
        multiple = old.turns // np.maximum(old.lots, 1)
        return share, schedule_of(
            problem, share, multiple, offset, problem.turn or length / old.turns, orders
        )
    phases = np.array([phase.value for phase in model.phase.values()])
    kept = share[old.product] > 0
    start, setups = phases[kept] * length, problem.stated.instance.setups(old.product[kept]).time
    new = replace(
        old, length=length, product=old.product[kept], setup_time=setups, order_interval=orders
    )
    if old.master_order is None:
        return share, replace(new, start=start - start[:1] + setups[:1])
    turn, order = problem.turn or length / old.turns, old.master_order
    return share, replace(new, start=start, turn=turn, master_order=order[share[order] > 0])


def finished(
    problem: Problem, share: Floats, schedule: Schedule, clock: Clock, free: Bools | None = None
) -> Found | None:
    """The best that this sequence can do, with the split products or the `free` ones left open."""
    model = wheel_model(problem, share, schedule, free)
    try:
        solution = run_ipopt(model, clock)
    except SolverError:
        return None
    for variable, value in solution.values.items():
        variable.set_value(value, skip_validation=True)
    new_share, new_schedule = wheel_in(model)
    if np.isinf(new_schedule.setup_time).any():
        return None
    if (model.blueprint.free & ~splits(new_share)).any():
        # A source that ends up unused is switched off, and the rest is solved again.
        again = finished(problem, new_share, new_schedule, clock)
        return again or checked(problem, new_share, new_schedule)
    found = checked(problem, new_share, new_schedule)
    return found and replace(found, prices=read_prices(model, solution.duals))
