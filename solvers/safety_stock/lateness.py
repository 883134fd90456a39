"""A quick estimate of what late runs do to the formula's safety stock."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.fill_rates import mean_shortage, normal_tail
from lotwheel.models.plan import Plan
from lotwheel.solvers.safety_stock.histories import delays_of

# A product that is likely to lose more of its service than this is pointed out.
_DOUBTFUL_LOSS = 0.01
# The delays are sampled over about so many runs, and at least so many wheels.
_RUNS, _FEWEST_WHEELS = 40_000, 40


def with_doubt(plan: Plan) -> Plan:
    """Return the plan, with a note if it is likely to miss its targets."""
    if not len(plan.schedule.product) or service_lost(plan).max() <= _DOUBTFUL_LOSS:
        return plan
    note = (
        f"At a load of {plan.utilization:.0%} runs often start late, so the service will be below "
        "its target. --safety-stock simulated finds the stock and the idle time that meet it."
    )
    return replace(plan, may_miss_target=True, notes=(*plan.notes, note))


def service_lost(plan: Plan) -> Floats:
    """Return the service that each product loses to the normal demand in a run's delay."""
    plant, cycle, schedule = plan.instance, plan.cycle, plan.schedule
    delays, runs = _delays(plan), schedule.lots.clip(1)
    mean, square = (
        np.bincount(schedule.product, each.mean(axis=0), len(plant)) / runs
        for each in (delays, delays**2)
    )
    on_time = plant.demand_sd * np.sqrt(schedule.intervals + cycle.lead_time)
    late = np.sqrt(on_time**2 + plant.demand_rate**2 * (square - mean**2).clip(0))
    stock = cycle.safety_stock - plant.demand_rate * mean
    shortages = normal_tail(divide(stock, late, math.inf))
    unfilled = divide(mean_shortage(stock, late), plant.demand_rate * schedule.intervals, 0.0)
    missed = np.fmax(shortages + plant.service_level, unfilled + plant.fill_rate) - 1
    return np.where(plant.demand_sd > 0, np.nan_to_num(missed), 0.0)


def _delays(plan: Plan) -> Floats:
    """Return delays by wheel and run, if a run's length varies as the demand before it."""
    plant, schedule = plan.instance, plan.schedule
    rows, work = schedule.product, schedule.ends(plan.cycle) - schedule.start
    variation = divide(plant.demand_sd, plant.demand_rate, 0.0)[rows] / np.sqrt(schedule.covers)
    wheels = max(_FEWEST_WHEELS, _RUNS // len(rows))
    noise = np.random.default_rng(0).standard_normal((wheels, len(rows)))
    due = schedule.start - schedule.setup_time + schedule.length * np.arange(wheels)[:, None]
    return delays_of(due, schedule.setup_time + work * (1 + variation * noise))
