"""What the moves share: how a lot gets another size."""

import numpy as np

from lotwheel.solvers.schedule.kernel.data import FIXED, NONE, ON_WHEEL, Scratch, SearchData, State
from lotwheel.solvers.schedule.kernel.lots import (
    TINY,
    day_at,
    delete,
    duration,
    head_of,
    heads,
    is_real,
    save,
    signed_steps,
    some_steps,
    uniform,
    walk,
)
from lotwheel.solvers.schedule.kernel.slices import first_day_above
from lotwheel.solvers.tools.search.compiled import compiled_helper

# In good units. A lot that is left with less than this is deleted.
CRUMB = 1e-4
# A random change of size is scaled down by a factor between this and 1.
_FINEST_CHANGE = 0.01


@compiled_helper
def good_of(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(own.made * data.routes[own.product, own.line].good)


@compiled_helper
def is_adjustable(data: SearchData, state: State, lot: int) -> bool:
    return bool(
        is_real(data, lot) and state.lots[lot].line != NONE and state.lots[lot].hold < FIXED
    )


@compiled_helper
def is_movable(data: SearchData, state: State, lot: int) -> bool:
    return bool(is_adjustable(data, state, lot) and state.lots[lot].hold < ON_WHEEL)


@compiled_helper
def resize(data: SearchData, state: State, scratch: Scratch, lot: int, good: float) -> float:
    """Give a lot at least so many good units, as its batches allow. Return those it gained."""
    own, before = state.lots[lot], good_of(data, state, lot)
    route = data.routes[own.product, own.line]
    if good < CRUMB and own.hold < ON_WHEEL:
        delete(state, scratch, lot)
        return -before
    made = max(good, CRUMB) / route.good
    if route.multiple > 0:
        made = np.ceil(made / route.multiple - TINY) * route.multiple
    save(state, scratch, lot)
    own.made, own.supplied_before = min(max(made, route.least), route.most), -1.0
    return good_of(data, state, lot) - before


@compiled_helper
def hand_over(
    data: SearchData, state: State, scratch: Scratch, first: int, second: int, good: float
) -> None:
    """Give the first of two lots of a product so many good units, and the second the rest."""
    both = good_of(data, state, first) + good_of(data, state, second)
    rest = good_of(data, state, second) - resize(data, state, scratch, first, min(good, both))
    resize(data, state, scratch, second, rest)


@compiled_helper
def last_until(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    """Let the product's lot before this one last just until this one comes."""
    own, earlier = state.lots[lot], state.lots[lot].earlier
    if is_adjustable(data, state, lot) and is_adjustable(data, state, earlier):
        supplied = state.lots[earlier].supplied_before
        needed = data.run_target[own.product, own.day - 1] if own.day else 0.0
        if supplied >= 0:
            hand_over(data, state, scratch, earlier, lot, needed - supplied)


@compiled_helper
def to_a_days_end(data: SearchData, state: State, lot: int, supplied: float, good: float) -> float:
    """Return at most so many good units, which last exactly to a day's end if any do."""
    product = state.lots[lot].product
    day = first_day_above(data, product, supplied + good)
    rounded = data.run_target[product, day - 1] - supplied if day else 0.0
    return float(rounded if rounded > CRUMB else good)


@compiled_helper
def other_size(data: SearchData, state: State, lot: int, supplied: float) -> float:
    """Draw good units near the lot's own: to another day's end, or some batches off."""
    own, good, draw = state.lots[lot], good_of(data, state, lot), uniform(state)
    route, last = data.routes[own.product, own.line], data.target.shape[1] - 1
    if draw < data.chances.size_by_days:
        steps, level = signed_steps(state, data.chances.size_by_days_reach), supplied + good
        for _ in range(steps):
            level = data.run_target[
                own.product, min(first_day_above(data, own.product, level), last)
            ]
        for _ in range(-steps):
            day = first_day_above(data, own.product, level - 3 * TINY - TINY * level)
            level = data.run_target[own.product, day - 1] if day else 0.0
        # Rounding up to whole batches would undo a small step down.
        return float(
            min(level - supplied, good - route.multiple * route.good)
            if steps < 0
            else level - supplied
        )
    if route.multiple > 0:
        batches = signed_steps(state, data.chances.size_by_batches_reach)
        return float(good + batches * route.multiple * route.good)
    fills_the_day = draw < data.chances.size_by_days + data.chances.size_to_fill_the_day
    if fills_the_day and own.line < len(data.lines):
        return float(good + _slack(data, state, lot) / route.hours * route.good)
    return float(good * (1 + (2 * uniform(state) - 1) * _FINEST_CHANGE ** uniform(state)))


@compiled_helper
def _slack(data: SearchData, state: State, lot: int) -> float:
    """Return the hours from the end of this lot, or one soon after, to the nearest day's end."""
    steps = some_steps(state, data.chances.fill_the_day_reach) - 1
    line, other = state.lots[lot].line, walk(data, state, lot, steps)
    end = state.lots[other].start + duration(data, state, other)
    day = day_at(data, line, end, state.lots[other].day)
    if day and heads(state):
        return float(data.day_ends[line, day - 1] - end)
    return float(data.day_ends[line, day] - end)


@compiled_helper
def cover_the_end(data: SearchData, state: State, scratch: Scratch, product: int) -> None:
    """Resize the product's last lot, so that its lots together just meet its whole need."""
    lots, supplied, last = state.lots, 0.0, NONE
    lot = lots[head_of(data, product)].later
    while lot != NONE:
        supplied += good_of(data, state, lot)
        last, lot = lot if lots[lot].hold < FIXED else last, lots[lot].later
    if last != NONE:
        lacking = data.run_target[product, data.target.shape[1] - 1] - supplied
        route = data.routes[product, lots[last].line]
        if lacking > TINY or -lacking >= max(route.multiple * route.good - TINY, CRUMB):
            resize(data, state, scratch, last, good_of(data, state, last) + lacking)
