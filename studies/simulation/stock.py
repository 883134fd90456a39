"""A product's planned stock over time."""

import math

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.plan import Plan

_MOST_REPEATS = 400


def stock_curve(plan: Plan, row: int, until: float) -> tuple[Floats, Floats]:
    """Return the corners of the curve, from before time 0 to after `until`."""
    schedule, cycle = plan.schedule, plan.cycle
    runs, interval = schedule.product == row, float(schedule.intervals[row])
    starts, sizes, period = schedule.start[runs], schedule.covers[runs] / interval, schedule.length
    if not runs.any():
        starts, sizes, period = schedule.first_delivery[[row]], np.ones(1), interval
    busy = cycle.run_time[row] + cycle.rework_time[row]
    corners = np.array([0.0, cycle.run_time[row], busy, busy])
    stocks = (cycle.stock_after_run, cycle.stock_after_rework, cycle.stock_after_delivery)
    levels = np.outer(sizes, [0.0, *(stock[row] for stock in stocks)]).ravel()
    times = (starts[:, None] + np.outer(sizes, corners)).ravel()
    repeats = np.arange(-1, min(math.ceil(until / period), _MOST_REPEATS) + 1)
    return (times + period * repeats[:, None]).ravel(), np.tile(
        levels + cycle.safety_stock[row], len(repeats)
    )
