"""The starts of a free wheel's runs, quickly enough for a search.

The idle times after the runs fix all starts. They are improved by a projected Newton method, each
step of which takes time in proportion to the number of runs.

See docs/researcher/wheel-methods.md.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.tools.search.compiled import allocating_helper, compiled, compiled_helper
from lotwheel.solvers.tools.tolerances import TINY
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.runs import (
    LEAST_WEIGHT,
    fit_delays,
    fixed_totals,
    link_runs,
    newton_stretch,
    rescale,
    stock_cost,
)
from lotwheel.solvers.wheel.sourcing import Records

# All runs move at once, so each takes only this share of its own Newton step.
_STEP = 0.75
# A step that gains nothing is cut by this factor. Below the shortest, the timing is done.
_BACKTRACK, _SHORTEST_STEP = 0.3, 0.004
# The steps to come gain at most about this many times what the last one did.
_GAIN_TO_COME = 6.0
# The most sweeps for the starts, and the sweeps for the pressures, which start from their last.
_MOST_SWEEPS, _PRESSURE_SWEEPS = 60, 2
# Newton steps on where the first and the last runs meet. The forces are linear in pieces.
_BALANCING_STEPS = 4
# Less idle time than this share of the wheel is rounding.
_NO_IDLE_TIME = 1e-9
# Sources that no timing can fit cost this many penalties, which is more than any that can.
_HOPELESS = 10.0


@compiled
def time_runs(
    data: WheelData,
    option: Ints,
    product: Ints,
    start: Floats,
    length: float,
    precision: float,
    threshold: float,
) -> tuple[Records, float, float, int]:
    """Time a sequence, from a guess at its starts and its length.

    It stops when a step gains less than `precision` times a run's cost, or when `threshold` is out
    of reach. Returns the runs, the length, the cost with its penalties, and the number of steps.
    """
    runs = link_runs(data, option, product, start)
    flow, setup_cost, shortest, excess = fixed_totals(data, option, runs)
    rescale(runs, 1.0, length)
    cost = flow + setup_cost / length + stock_cost(data, option, runs, length).total
    if excess > 0 or len(runs) == 0:
        return runs, length, cost + data.penalty * (excess + _HOPELESS) * (excess > 0), 0
    least_gain = precision * data.cost_scale / np.sqrt(len(runs))
    cost, correction, step, stretch, steps = np.inf, 0.0, 0.0, 0.0, 0
    while True:
        trial, new_length = runs.copy(), max(length * (1 + stretch * step / _STEP), shortest)
        rescale(trial, new_length / length, new_length)
        place_idle_time(trial, new_length, step)
        settle_starts(trial, new_length, precision / len(runs))
        stock, setups = stock_cost(data, option, trial, new_length), setup_cost / new_length
        gain, steps = cost - (flow + setups + stock.total), steps + 1
        if gain > 0:
            runs, length = trial, new_length
            cost, correction = flow + setups + stock.total, stock.correction
            slope = set_pressures(runs, length, stock.slope - setups, length <= shortest)
            stretch = newton_stretch(slope, stock.bend)
            step = min(2 * step, _STEP) if step > 0 else _STEP
            is_done = gain < least_gain or cost - _GAIN_TO_COME * gain > threshold
        else:
            step *= _BACKTRACK
            is_done = step < _SHORTEST_STEP or gain > -least_gain
        if is_done:
            return runs, length, cost + correction, steps


@allocating_helper
def place_idle_time(runs: Records, length: float, step: float) -> None:
    """Set the idle times that bring the runs nearest to where a Newton step would take them."""
    idle = max(length - fit_delays(runs, range(len(runs)), step), 0.0)
    # The delays may span no more than all idle time. If they do, the first and the last runs push
    # against each other round the wheel, and the window goes where their forces balance.
    low = (runs[0].delay + runs[-1].delay - idle) / 2
    for _ in range(_BALANCING_STEPS * (runs[-1].delay - runs[0].delay > idle)):
        force = stiffness = 0.0
        for k in range(len(runs)):
            run = runs[k]
            if not low <= run.delay <= low + idle:
                weight = run.curvature * (1.0 if run.previous != k else LEAST_WEIGHT) + TINY
                force += weight * (run.delay - min(max(run.delay, low), low + idle))
                stiffness += weight
        low += force / max(stiffness, TINY)
    after = min(max(runs[0].delay, low), low + idle) + idle
    for k in range(len(runs) - 1, -1, -1):
        delay = min(max(runs[k].delay, low), low + idle)
        runs[k].idle, after = after - delay, delay


@compiled_helper
def settle_starts(runs: Records, length: float, tolerance: float) -> None:
    """Set the starts and covers that the idle times give, to a share `tolerance` of the length.

    A run's time depends on its product's next start, so the sweeps go backwards. Each is scaled to
    the wheel's length, without which they would converge slowly on a full machine.
    """
    for _ in range(_MOST_SWEEPS):
        end = runs[0].start + length
        next_setup_starts, moved = end - runs[0].setup_time, 0.0
        for k in range(len(runs) - 1, -1, -1):
            run, finish = runs[k], next_setup_starts - runs[k].idle
            if run.following == k:
                start = finish - run.load * length
            else:
                next_own = runs[run.following].start + (length if run.following < k else 0.0)
                start = (finish - run.load * next_own) / (1 - run.load)
            moved = max(moved, abs(start - run.start))
            run.start, next_setup_starts = start, start - run.setup_time
        origin, scale = runs[0].start, length / (end - runs[0].start)
        for run in runs:
            run.start = (run.start - origin) * scale
        if not moved > tolerance * length:
            break
    rescale(runs, 1.0, length)


@compiled_helper
def set_pressures(runs: Records, length: float, slope: float, is_shortest: bool) -> float:
    """Set what more time after each run would cost, beyond what it costs where there is idle time.

    These are the multipliers of the rule that runs do not overlap. `slope` is the cost's slope as
    all starts are stretched. It is returned less the worth of the room that the setups then free.
    """
    for _ in range(_PRESSURE_SWEEPS):
        pressure = last = runs[-1].pressure
        for k in range(len(runs)):
            run, before = runs[k], runs[runs[k].previous]
            if run.previous != k:
                pressure += run.marginal - before.marginal - run.load * before.pressure
                pressure /= 1 - run.load
            run.pressure = pressure
        for k in range(len(runs)):
            next_start = runs[k + 1].start if k + 1 < len(runs) else length
            runs[k].pressure -= (pressure - last) * next_start / length
    lowest, at_idle, idle, setups, setups_worth = np.inf, 0.0, 0.0, 0.0, 0.0
    for k in range(len(runs)):
        run = runs[k]
        lowest, idle = min(lowest, run.pressure), idle + run.idle
        at_idle += run.pressure * run.idle
        setups += run.setup_time
        setups_worth += run.setup_time * runs[k - 1].pressure
    level = at_idle / idle if idle > _NO_IDLE_TIME * length else lowest
    slope -= setups_worth - level * setups
    if is_shortest and slope > 0 and setups > 0:
        # Setup time keeps the wheel from being shorter, which gives it a price everywhere.
        level -= slope / setups
    for run in runs:
        run.pressure -= level
    return slope
