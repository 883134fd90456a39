"""When a lot is due: a product's lots, in order of time, supply successive slices of its need."""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.schedule.kernel.data import (
    FIXED,
    KEPT,
    NONE,
    ON_WHEEL,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.schedule.kernel.lots import (
    TINY,
    head_of,
    link_to_product,
    moment_of,
    save,
    unlink_from_product,
)
from lotwheel.solvers.tools.search.compiled import compiled_helper, inlined_helper

STALE = -2.0
"""A lot with this `latest` has to be timed again."""


@compiled_helper
def first_above(levels: Floats, row: int, value: float) -> int:
    """Return where a row that never falls first exceeds a value, or else its length."""
    low, high = 0, levels.shape[1]
    while low < high:
        middle = (low + high) // 2
        if levels[row, middle] > value + TINY:
            high = middle
        else:
            low = middle + 1
    return low


@compiled_helper
def first_day_above(data: SearchData, product: int, supply: float) -> int:
    """Return the first day by which more than this supply has to be made, or the number of days."""
    return first_above(data.run_target, product, supply)


@inlined_helper
def _due(data: SearchData, state: State, lot: int) -> float:
    """Return the latest start at which no more is late than pays. A purchase's is a day."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    late = data.products[own.product].late_share * own.made * route.good
    levels = data.target if own.line == len(data.lines) else data.run_target
    day = first_above(levels, own.product, own.supplied_before + late)
    if own.line == len(data.lines):
        return float(max(min(day, days - 1), data.products[own.product].first_arrival))
    last = data.day_ends[own.line, days - 1] - own.made * route.hours
    return min(float(last), _start_in_time(data, state, lot, levels, day, 1.0))


@inlined_helper
def _start_in_time(
    data: SearchData, state: State, lot: int, levels: Floats, day: int, slowness: float
) -> float:
    """Return the latest start at which a run keeps the supply at these levels from this day on."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    good, pace, start = own.made * route.good, slowness * route.hours / route.good, np.inf
    while day < days:
        wanted = levels[own.product, day] - own.supplied_before
        start = min(start, data.day_ends[own.line, day] - min(wanted, good) * pace)
        day = days if wanted >= good - TINY else day + 1
    return float(start)


@compiled_helper
def _ready(data: SearchData, state: State, lot: int, most_supply: Floats) -> float:
    """Return the earliest start that keeps within the most supply. A purchase's is a day."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    enough = own.supplied_before + own.made * route.good - 2 * TINY
    day = first_above(most_supply, own.product, enough)
    if own.line == len(data.lines):
        return float(min(day, days - 1))
    ready, room = -np.inf, np.inf
    while day > 0 and room > 0:
        day -= 1
        room = max(most_supply[own.product, day] - own.supplied_before, 0.0)
        ready = max(ready, data.day_ends[own.line, day] - room * route.hours / route.good)
    return float(ready)


@compiled_helper
def _find_prompt_window(data: SearchData, state: State, lot: int) -> None:
    """Set when the stock has room for a lot, and when it has to start if it may be slow."""
    own = state.lots[lot]
    own.has_room, own.safe_start = -np.inf, np.inf
    if data.products[own.product].may_have_to_wait:
        own.has_room = _ready(data, state, lot, data.cover_supply)
    if data.products[own.product].is_guarded and own.line < len(data.lines):
        day = first_above(data.safe_target, own.product, own.supplied_before)
        own.safe_start = _start_in_time(data, state, lot, data.safe_target, day, data.slowness)


@inlined_helper
def _find_window(data: SearchData, state: State, lot: int) -> None:
    """Set when a lot is ready and when it is due."""
    own, plan = state.lots[lot], state.plans[lot]
    own.ready = -np.inf
    if data.is_prompt:
        _find_prompt_window(data, state, lot)
    if own.hold == KEPT or own.hold >= FIXED:
        own.due = plan.start
        return
    own.due = _due(data, state, lot)
    own.due = min(own.due, own.safe_start) if data.slowness else own.due
    if own.hold == ON_WHEEL:
        own.ready, own.due = plan.opens, min(own.due, plan.closes)
    if data.products[own.product].may_have_to_wait:
        own.ready = max(own.ready, _ready(data, state, lot, data.most_supply))
    own.due = max(own.due, own.ready)


@compiled_helper
def slice_product(data: SearchData, state: State, scratch: Scratch, product: int) -> None:
    """Put a product's lots in order of time, and find the due time of each whose slice moved."""
    lots, head = state.lots, head_of(data, product)
    lot, latest = int(lots[head].later), -1.0
    while lot != NONE:
        following, moment = int(lots[lot].later), moment_of(data, state, lot)
        if moment < latest:
            earlier = int(lots[lot].earlier)
            while earlier != head and moment_of(data, state, earlier) > moment:
                earlier = lots[earlier].earlier
            unlink_from_product(state, scratch, lot)
            link_to_product(state, scratch, lot, earlier)
        lot, latest = following, max(latest, moment)
    lot, supplied = int(lots[head].later), 0.0
    while lot != NONE:
        own = lots[lot]
        if abs(own.supplied_before - supplied) > TINY:
            save(state, scratch, lot)
            own.supplied_before, own.latest = supplied, STALE
            _find_window(data, state, lot)
        supplied += own.made * data.routes[product, own.line].good
        lot = own.later
        state.counts[WORK] += 1
