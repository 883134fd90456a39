"""The starts of a regular wheel with changeovers.

Every turn follows the master order and skips what is not due. So a product starts earlier in some
turns than in others, and its lots differ. Idle time is placed to keep them as even as it can.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.tools.search.compiled import allocating_helper, compiled, compiled_helper
from lotwheel.solvers.tools.tolerances import TINY
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.regular.layout import TurnLayout
from lotwheel.solvers.wheel.runs import (
    LARGEST_STRETCH,
    fit_delays,
    fixed_totals,
    link_runs,
    newton_stretch,
    rescale,
    stock_cost,
)
from lotwheel.solvers.wheel.sourcing import Records

# All runs move at once, so each takes only this share of its own Newton step.
_STEP = 0.7
# After this many steps they are half as long. That calms the swings about a kink.
_HALF_LIFE = 25
# The turns' prices take this share of their Newton step, since their effect comes some steps late.
_PRICE_STEP = 0.25
# While no turn has a price, those that are this full get one.
_NEARLY_FULL = 0.99
# A turn that is overfull by less than this share is full, but for rounding.
_ROUNDING = 1e-11


@allocating_helper
def list_runs(layout: TurnLayout) -> tuple[Ints, Ints]:
    """Return the products in running order, and the index of each turn's first run."""
    turns, count = layout.ladder.turns, 0
    for product in layout.order:
        count += turns // layout.multiple[product] * (layout.offset[product] >= 0)
    products, first = np.zeros(count, np.int64), np.zeros(turns + 1, np.int64)
    for number in range(turns):
        count = first[number]
        for product in layout.order:
            if number & (layout.multiple[product] - 1) == layout.offset[product]:
                products[count] = product
                count += 1
        first[number + 1] = count
    return products, first


@compiled
def time_turns(
    data: WheelData, layout: TurnLayout, turn: float, steps: int, settling_steps: int
) -> tuple[Records, float, float]:
    """Return the runs with their starts, the turn's length, and the cost with penalties.

    `steps` improve the starts and the turn. `settling_steps` then only remove what overlaps.
    """
    ladder, (products, first) = layout.ladder, list_runs(layout)
    runs = link_runs(data, layout.option, products, np.zeros(len(products)))
    flow, setup_cost, shortest, excess = fixed_totals(data, layout.option, runs)
    _spread_evenly(runs, first, layout.multiple, turn)
    prices, overfill = np.zeros(ladder.turns), 0.0
    for step in range(steps + settling_steps):
        length, wanted = turn * ladder.turns, turn
        rescale(runs, 1.0, length)
        if step < steps:
            _, _, slope, bend = stock_cost(data, layout.option, runs, length)
            slope -= setup_cost / length
            wanted *= 1 + newton_stretch(slope, bend)
            is_fixed = ladder.shortest_turn == ladder.longest_turn
            _update_prices(prices, runs, first, turn, np.inf if is_fixed else max(slope, 0.0))
        wanted = max(wanted, shortest / ladder.turns, _fitting_turn(runs, first, turn))
        wanted = min(max(wanted, ladder.shortest_turn), ladder.longest_turn)
        rescale(runs, wanted / turn, wanted * ladder.turns)
        turn = wanted
        overfill = _place_in_turns(
            runs, first, turn, (step < steps) * _STEP / (1 + step / _HALF_LIFE)
        )
    length = turn * ladder.turns
    rescale(runs, 1.0, length)
    stock = stock_cost(data, layout.option, runs, length)
    cost = flow + setup_cost / length + stock.total + stock.correction
    excess += overfill + max(shortest / length - 1 - _ROUNDING, 0.0)
    return runs, turn, cost + data.penalty * excess


@compiled_helper
def _spread_evenly(runs: Records, first: Ints, multiple: Ints, turn: float) -> None:
    """Set first starts: equal lots, with the idle time in proportion to the runs."""
    for number in range(len(first) - 1):
        busy = 0.0
        for k in range(first[number], first[number + 1]):
            runs[k].start = busy + runs[k].setup_time
            busy = runs[k].start + runs[k].load * multiple[runs[k].product] * turn
        for k in range(first[number], first[number + 1]):
            runs[k].start = (number + runs[k].start / max(busy, TINY)) * turn


@compiled_helper
def _fitting_turn(runs: Records, first: Ints, turn: float) -> float:
    """Return the shortest turn that holds every turn's setups, if lots stretch with it."""
    fitting = 0.0
    for number in range(len(first) - 1):
        setups, spare = 0.0, 1.0
        for k in range(first[number], first[number + 1]):
            setups += runs[k].setup_time
            spare -= runs[k].load * runs[k].cover / turn
        fitting = max(fitting, setups / max(spare, TINY))
    return min(fitting * (1 + _ROUNDING), turn * (1 + LARGEST_STRETCH))


@allocating_helper
def _update_prices(prices: Floats, runs: Records, first: Ints, turn: float, worth: float) -> None:
    """Raise the price of time in the full turns, so that their lots shrink and others' grow.

    `worth` is what a shorter turn would save, by the logarithm of its length. The turns' setups are
    priced to add up to it. For a fixed turn it is infinite. Sets each run's pressure.
    """
    busy, setups, give = np.zeros(len(prices)), np.zeros(len(prices)), np.zeros(len(prices))
    total = mean_busy = mean_give = 0.0
    for number in range(len(prices)):
        for k in range(first[number], first[number + 1]):
            run = runs[k]
            setups[number] += run.setup_time
            busy[number] += run.setup_time + run.load * run.cover
            give[number] += run.load * run.load / max(run.curvature, TINY) * (run.previous != k)
        mean_give += give[number] / len(prices)
        mean_busy, total = mean_busy + prices[number] * busy[number], total + prices[number]
    # Under a free turn the fullest is always just full, so the turns are set against each other.
    level = turn if worth == np.inf else mean_busy / total if total > 0 else _NEARLY_FULL * turn
    total = 0.0
    for number in range(len(prices)):
        rise = _PRICE_STEP * (busy[number] - level) / (give[number] + mean_give + TINY)
        prices[number] = max(prices[number] + rise * (mean_give > 0), 0.0)
        total += prices[number] * setups[number]
    for number in range(len(prices)):
        if worth < np.inf:
            prices[number] *= worth / total if total > 0 else 0.0
        for k in range(first[number], first[number + 1]):
            runs[k].pressure = prices[number]


@allocating_helper
def _place_in_turns(runs: Records, first: Ints, turn: float, step: float) -> float:
    """Move the starts a step, within their turns. Returns by how many turns the runs overflow."""
    overfill, squeezes = 0.0, np.ones(len(first) - 1)
    for number in range(len(first) - 1):
        busy = fit_delays(runs, range(first[number], first[number + 1]), step)
        overfill += max(busy / turn - 1 - _ROUNDING, 0.0)
        squeezes[number] = turn / max(busy, TINY)
    for number in range(len(first) - 1):
        squeeze, busy = min(squeezes[number], 1.0), 0.0
        idle = turn - turn * squeeze / squeezes[number]
        for k in range(first[number], first[number + 1]):
            run = runs[k]
            busy += run.setup_time * squeeze
            run.start = number * turn + busy + min(max(run.delay - number * turn, 0.0), idle)
            busy += run.load * run.cover * squeeze
    return overfill
