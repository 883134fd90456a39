"""The local search of a dated schedule: a short annealing of the lots in one region."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.dated.changes import (
    add,
    cover_the_end,
    merge,
    release,
    relocate,
    shift_quantity,
    split,
    swap,
    trade_time,
)
from lotwheel.solvers.dated.costs import cost_change, settle
from lotwheel.solvers.dated.data import (
    LISTED,
    NONE,
    SAVED,
    SPARE,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.dated.lots import (
    begin,
    below,
    create,
    day_at,
    head_of,
    is_real,
    put_on_line,
    undo,
    uniform,
)
from lotwheel.solvers.dated.timing import retime, slice_product
from lotwheel.solvers.search.by_reference import by_reference
from lotwheel.solvers.search.compiled import compiled_helper, compiled_in_place

# Up to which draw each change is tried, in the order of `_change`.
_RELOCATE, _SWAP, _SHIFT, _TRADE, _MERGE, _SPLIT, _ADD = 0.3, 0.42, 0.62, 0.72, 0.82, 0.95, 0.99
# How often a second change follows nearby, and how often a product's last lot makes up the total.
_SECOND_CHANGE, _COVER_THE_END = 0.2, 0.9
# The temperature and the prices are set anew after so many moves.
_MOVES_A_STAGE = 256
# Shortages get their hard price over this last part of an annealing.
_HARDENING = 0.4
# The work of choosing a move, in lots timed.
_WORK_A_MOVE = 6
# One move creates no more lots than this.
_SPARE_LOTS = 4


class Region(NamedTuple):
    first_day: int
    last_day: int
    lines: Bools
    """With one more entry for the supplier."""
    products: Ints
    """Those that may get a new lot."""


class Cooling(NamedTuple):
    start_temperature: float
    end_temperature: float
    work: int
    """In lots timed."""
    first_step: float = 0.0
    last_step: float = 1.0
    """The part of the whole cooling that this call does, so that a long one can be stopped."""


@compiled_helper
def _change(data: SearchData, state: State, scratch: Scratch, region: Region, lot: int) -> bool:
    draw = uniform(state)
    if lot == NONE or _SPLIT <= draw < _ADD:
        return add(data, state, scratch, region.products[below(state, len(region.products))])
    if draw < _RELOCATE:
        return relocate(data, state, scratch, lot)
    if draw < _SWAP:
        return swap(data, state, scratch, lot)
    if draw < _SHIFT:
        return shift_quantity(data, state, scratch, lot)
    if draw < _TRADE:
        return trade_time(data, state, scratch, lot)
    if draw < _MERGE:
        return merge(data, state, scratch, lot)
    if draw < _SPLIT:
        return split(data, state, scratch, lot)
    return release(state, scratch, lot)


@compiled_helper
def _finish(data: SearchData, state: State, scratch: Scratch, covers: bool) -> float:
    """Slice and time what a move has changed. Returns the change in cost."""
    previous = NONE
    for at in range(state.counts[SAVED]):
        lot = scratch.saved_ids[at]
        own = state.lots[lot]
        is_changed = own.line == NONE or own.supplied_before < 0
        if is_real(data, lot) and is_changed and own.product != previous:
            previous = own.product
            if covers:
                cover_the_end(data, state, scratch, previous)
            slice_product(data, state, scratch, previous)
    retime(data, state, scratch)
    return cost_change(data, state, scratch)


@compiled_helper
def _try_move(
    data: SearchData, state: State, scratch: Scratch, region: Region, most: float
) -> float:
    """Keep the move if it adds less than `most`. Returns what it adds, or 0 if none applied."""
    state.counts[WORK] += _WORK_A_MOVE
    lot = int(scratch.listed[below(state, state.counts[LISTED])]) if state.counts[LISTED] else NONE
    lot = NONE if lot == NONE or state.lots[lot].line == NONE else lot
    if state.counts[SPARE] < _SPARE_LOTS:
        return 0.0
    begin(state)
    spare, is_second, applied = state.counts[SPARE], False, False
    while True:
        neighbour = (
            NONE
            if lot == NONE
            else state.lots[lot].before
            if uniform(state) < 0.5
            else state.lots[lot].after
        )
        is_done = _change(data, state, scratch, region, lot)
        applied |= is_done
        if is_second or not is_done or uniform(state) > _SECOND_CHANGE:
            break
        if not is_real(data, neighbour) or state.lots[neighbour].line == NONE:
            break
        lot, is_second = neighbour, True
    if not applied:
        undo(state, scratch)
        return 0.0
    is_added = lot == NONE or (state.counts[SPARE] < spare and uniform(state) < 0.5)
    added = _finish(data, state, scratch, not is_added and uniform(state) < _COVER_THE_END)
    settle(data, state, scratch, added < most)
    if not added < most:
        undo(state, scratch)
    return added


@compiled_helper
def _list_lots(data: SearchData, state: State, scratch: Scratch, region: Region) -> None:
    count = 0
    for lot in range(head_of(data, len(data.products)), len(state.lots)):
        own = state.lots[lot]
        is_inside = own.line != NONE and region.first_day <= own.day <= region.last_day
        own.is_listed = is_inside and region.lines[own.line]
        if own.is_listed:
            scratch.listed[count] = lot
            count += 1
    state.counts[LISTED] = count


@compiled_helper
def _drop_deleted(state: State, scratch: Scratch) -> None:
    count = 0
    for at in range(state.counts[LISTED]):
        lot = scratch.listed[at]
        state.lots[lot].is_listed = state.lots[lot].line != NONE
        if state.lots[lot].is_listed:
            scratch.listed[count] = lot
            count += 1
    state.counts[LISTED] = count


@compiled_in_place
def anneal(
    data: SearchData,
    state: State,
    scratch: Scratch,
    region: Region,
    cooling: Cooling,
    rises: Floats,
) -> None:
    """Change the state in place. `rises` gets a sample of what the moves would add to the cost."""
    data, state, scratch = by_reference(data), by_reference(state), by_reference(scratch)
    _list_lots(data, state, scratch, region)
    began, sampled = state.counts[WORK] - cooling.first_step * cooling.work, 0
    ratio = cooling.end_temperature / cooling.start_temperature
    while state.counts[WORK] - began < cooling.last_step * cooling.work:
        progress = (state.counts[WORK] - began) / cooling.work
        temperature = cooling.start_temperature * ratio**progress
        hardness = max(0.0, 1 - (1 - progress) / _HARDENING) ** 2
        for product in range(len(data.products)):
            own = data.products[product]
            rise = 1.0 if own.is_priced else (data.hard_price / own.mild_price) ** hardness
            scratch.prices[product] = own.mild_price * rise
        _drop_deleted(state, scratch)
        for _ in range(_MOVES_A_STAGE + len(data.products)):
            added = _try_move(
                data, state, scratch, region, -temperature * np.log(1 - uniform(state))
            )
            if added > 0 and sampled < len(rises):
                rises[sampled] = added
                sampled += 1


@compiled_in_place
def load(data: SearchData, state: State, scratch: Scratch, given: Floats) -> None:
    """Add lots to an empty state. They come in order of time, each as a row of its product, line,
    start, units, hold, opening and closing."""
    data, state, scratch = by_reference(data), by_reference(state), by_reference(scratch)
    begin(state)
    for row in range(min(len(given), state.counts[SPARE])):
        product, line = int(given[row, 0]), int(given[row, 1])
        lot = create(state, scratch, product, head_of(data, product))
        last = state.lots[2 * line + 1].before if line < len(data.lines) else NONE
        put_on_line(data, state, scratch, lot, line, last)
        own = state.lots[lot]
        own.start, own.made, own.hold = given[row, 2], given[row, 3], int(given[row, 4])
        own.opens, own.closes, own.planned = given[row, 5], given[row, 6], given[row, 3]
        own.day = day_at(data, line, own.start, 0) if line < len(data.lines) else int(own.start)
    _finish(data, state, scratch, False)
    settle(data, state, scratch, True)
