"""The safety stocks that one plan needs, by the formula or by simulation."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.checks import broken_rules
from lotwheel.models.fill_rates import Lots, stock_by_formula
from lotwheel.models.plan import Plan
from lotwheel.solvers.safety_stock.histories import (
    HISTORIES,
    Outcome,
    Sample,
    rounding_of,
    simulate_histories,
    stock_needed,
)

# A product that runs once a wheel then has its service level to within about 0.13 points.
_FEWEST_WHEELS = 30_000
# In lots. A busy machine stays late for many cycles, so a short wheel needs more than those.
_LOTS_A_PRODUCT, _MOST_LOTS = 130_000, 12_000_000
# Above this load it stays late for hundreds, and the sample is this many times as long.
_NEARLY_FULL, _IF_NEARLY_FULL = 0.985, 2.5
# Plans are compared on this share of the whole sample, in so many histories.
_TRIAL_SHARE, _TRIAL_HISTORIES = 0.08, 2
# On fresh numbers a product may miss by this much, or by so many standard errors of a small sample.
_ALLOWED_MISS, _STANDARD_ERRORS = 0.007, 6
# `simulate` draws from stream 1, so it never sees the numbers that chose the stocks.
_FITTING, _CONFIRMING = 2, 3


def by_formula(plan: Plan) -> Floats:
    schedule, cycle = plan.schedule, plan.cycle
    bought = np.flatnonzero(schedule.lots == 0)
    lots = Lots(
        np.r_[schedule.product, bought],
        np.r_[schedule.covers, schedule.intervals[bought]],
        cycle.lead_time,
        plan.instance.load * cycle.share,
    )
    return stock_by_formula(plan.instance, lots)


def by_simulation(plan: Plan, seed: int, is_trial: bool = False) -> Floats:
    """Return the stocks needed. All plans meet the same draws, so their costs compare."""
    plant, stocks = plan.instance, np.zeros(len(plan.instance))
    for row, own in _outcomes(plan, stocks, seed, _FITTING, is_trial).items():
        stocks[row] = stock_needed(own, plant.service_level[row], plant.fill_rate[row])
    return np.where(stocks > rounding_of(plan), stocks, 0.0)


def is_confirmed(plan: Plan, seed: int) -> bool:
    """Return whether every product meets its targets on fresh random numbers too."""
    plant, rounding = plan.instance, rounding_of(plan)
    for row, own in _outcomes(plan, plan.cycle.safety_stock, seed, _CONFIRMING).items():
        reached = own.service_level(rounding[row]), own.fill_rate()
        for target, share in zip((plant.service_level, plant.fill_rate), reached, strict=True):
            error = math.sqrt(target[row] * (1 - target[row]) / len(own.lowest))
            if target[row] - share > max(_ALLOWED_MISS, _STANDARD_ERRORS * error):
                return False
    return True


def _outcomes(
    plan: Plan, stocks: Floats, seed: int, stream: int, is_trial: bool = False
) -> dict[int, Outcome]:
    """Return the outcomes of the products that have a target and demand."""
    plant, schedule = plan.instance, plan.schedule
    lots = len(schedule.product) + schedule.turns * int((schedule.lots == 0).sum())
    wanted = (
        _LOTS_A_PRODUCT * len(plant) * (_IF_NEARLY_FULL if plan.utilization > _NEARLY_FULL else 1)
    )
    wheels = min(max(_FEWEST_WHEELS, wanted / lots), _MOST_LOTS / lots)
    # By name, so that the order of the rows cannot matter.
    ranks = np.argsort(np.argsort(np.array(plant.products, dtype=object))).tolist()
    sample = Sample(
        wheels * (_TRIAL_SHARE if is_trial else 1.0),
        lambda history, row: np.random.default_rng([seed, stream, history, ranks[row]]),
        _TRIAL_HISTORIES if is_trial else HISTORIES,
    )
    histories = simulate_histories(plan, stocks, sample)
    rows = np.flatnonzero(plant.has_target & (plant.demand_rate > 0)).tolist()
    return {row: Outcome.joined(histories[row]) for row in rows}


def factors_of(plan: Plan, stocks: Floats) -> Floats:
    """Return the safety factors at which this plan would hold these stocks."""
    return divide(stocks, np.sqrt(plan.cycle.cover() + plan.cycle.lead_time), 0.0)


def restocked(plan: Plan, stocks: Floats) -> Plan | None:
    """Return the same runs with these safety stocks. None if they do not fit its limits."""
    factors = factors_of(plan, stocks)
    problem = plan.problem.with_safety_factors(factors)
    cycle = replace(plan.cycle, instance=replace(plan.cycle.instance, fitted_factors=factors))
    return None if broken_rules(problem, cycle) else replace(plan, problem=problem, cycle=cycle)
