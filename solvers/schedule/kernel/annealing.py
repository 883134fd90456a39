"""The local search of a dated schedule: a short annealing of the lots in one region."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.schedule.kernel.costs import cost_change, settle
from lotwheel.solvers.schedule.kernel.data import (
    LISTED,
    NONE,
    SAVED,
    SPARE,
    SPARE_BEFORE,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.schedule.kernel.lots import (
    begin,
    below,
    create,
    day_at,
    happens,
    head_of,
    heads,
    is_real,
    put_on_line,
    undo,
    uniform,
)
from lotwheel.solvers.schedule.kernel.moves.regroup import add, merge, split
from lotwheel.solvers.schedule.kernel.moves.reorder import rehold, relocate, rewash, swap
from lotwheel.solvers.schedule.kernel.moves.resize import shift_quantity, trade_time
from lotwheel.solvers.schedule.kernel.moves.sizes import cover_the_end
from lotwheel.solvers.schedule.kernel.slices import slice_product
from lotwheel.solvers.schedule.kernel.timing import retime
from lotwheel.solvers.tools.search.by_reference import by_reference
from lotwheel.solvers.tools.search.compiled import compiled_helper, compiled_in_place

# The temperature and the prices are set anew after so many moves.
_MOVES_A_STAGE = 256
# Shortages, and stock above max_cover, get their hard price over this last part of an annealing.
_HARDENING = 0.4
# Of that price: what such stock costs until then. Lots that are pushed have to pass through it.
_MILD_COVER = 0.005
# The work of choosing a move, in lots timed.
_WORK_A_MOVE = 6
# One move creates no more lots than this.
_SPARE_LOTS = 4


class Region(NamedTuple):
    first_day: int
    last_day: int
    lines: Bools
    """It has one more entry, for the supplier."""
    products: Ints
    """The products that may get a new lot."""


class Cooling(NamedTuple):
    start_temperature: float
    end_temperature: float
    work: int
    """It is counted in lots timed."""
    first_step: float = 0.0
    last_step: float = 1.0
    """The part of the whole cooling that this call does, so that a long one can be stopped."""


@compiled_helper
def _make_moves(data: SearchData, state: State, scratch: Scratch, region: Region, lot: int) -> bool:
    """Make a move on this lot, and perhaps one on its neighbour. Return whether any applied."""
    chances = data.chances
    reorders = chances.relocate + chances.swap + chances.rehold + chances.rewash
    resizes = chances.shift_quantity + chances.trade_time
    total = reorders + resizes + chances.merge + chances.split + chances.add
    for is_second in (False, True):
        draw, neighbour = uniform(state) * total, NONE
        if lot != NONE:
            neighbour = state.lots[lot].before if heads(state) else state.lots[lot].after
        if lot == NONE or (draw := draw - chances.add) < 0:
            product = region.products[below(state, len(region.products))]
            applied = add(data, state, scratch, product)
        elif (draw := draw - chances.relocate) < 0:
            applied = relocate(data, state, scratch, lot)
        elif (draw := draw - chances.swap) < 0:
            applied = swap(data, state, scratch, lot)
        elif (draw := draw - chances.rehold) < 0:
            applied = rehold(data, state, scratch, lot)
        elif (draw := draw - chances.rewash) < 0:
            applied = rewash(data, state, scratch, lot)
        elif (draw := draw - chances.shift_quantity) < 0:
            applied = shift_quantity(data, state, scratch, lot)
        elif (draw := draw - chances.trade_time) < 0:
            applied = trade_time(data, state, scratch, lot)
        elif draw < chances.merge:
            applied = merge(data, state, scratch, lot)
        else:
            applied = split(data, state, scratch, lot)
        if is_second or not applied:
            return is_second
        if not (happens(state, chances.second_move) and is_real(data, neighbour)):
            break
        if state.lots[neighbour].line == NONE:
            break
        lot = neighbour
    return True


@compiled_helper
def finish_move(data: SearchData, state: State, scratch: Scratch, covers: bool) -> float:
    """Slice and time what a move has changed. Return the change in cost."""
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
def _any_listed(state: State, scratch: Scratch) -> int:
    lot = int(scratch.listed[below(state, state.counts[LISTED])]) if state.counts[LISTED] else NONE
    return NONE if lot == NONE or state.lots[lot].line == NONE else lot


@compiled_helper
def _covers_the_end(data: SearchData, state: State, lot: int) -> bool:
    """Draw whether the last lot of each product that a move touched makes up its total."""
    has_new_lot = state.counts[SPARE] < state.counts[SPARE_BEFORE]
    is_extra = lot == NONE or (has_new_lot and happens(state, data.chances.new_lot_is_extra))
    return not is_extra and happens(state, data.chances.cover_the_end)


@compiled_helper
def _price_shortages(data: SearchData, scratch: Scratch, progress: float) -> None:
    hardness = max(0.0, 1 - (1 - progress) / _HARDENING) ** 2
    for product in range(len(data.products)):
        own = data.products[product]
        rise = 1.0 if own.is_priced else (data.prices.shortage / own.mild_price) ** hardness
        scratch.shortage_prices[product] = own.mild_price * rise
    scratch.cover_price[0] = data.prices.over_cover * _MILD_COVER ** (1 - hardness)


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
    given: Floats,
) -> None:
    """Add the `given` lots to the state, and then change it in place.

    `rises` gets a sample of what the moves would add to the cost. Adding lots has no entry of its
    own, since each entry compiles all that it calls once more.
    """
    data, state, scratch = by_reference(data), by_reference(state), by_reference(scratch)
    if len(given):
        _load(data, state, scratch, given)
        # A constant would compile each of these a second time.
        is_accepted = len(given) > 0
        finish_move(data, state, scratch, not is_accepted)
        settle(data, state, scratch, is_accepted)
    _list_lots(data, state, scratch, region)
    began, sampled = state.counts[WORK] - cooling.first_step * cooling.work, 0
    ratio = cooling.end_temperature / cooling.start_temperature
    while state.counts[WORK] - began < cooling.last_step * cooling.work:
        progress = (state.counts[WORK] - began) / cooling.work
        temperature = cooling.start_temperature * ratio**progress
        _price_shortages(data, scratch, progress)
        _drop_deleted(state, scratch)
        # The steps of a move stand here, since each level of calls is compiled all over again.
        for _ in range(_MOVES_A_STAGE + len(data.products)):
            state.counts[WORK] += _WORK_A_MOVE
            lot = _any_listed(state, scratch)
            begin(state)
            has_room = state.counts[SPARE] >= _SPARE_LOTS
            if not (has_room and _make_moves(data, state, scratch, region, lot)):
                undo(state, scratch)
                continue
            added = finish_move(data, state, scratch, _covers_the_end(data, state, lot))
            is_accepted = added < -temperature * np.log(1 - uniform(state))
            settle(data, state, scratch, is_accepted)
            if not is_accepted:
                undo(state, scratch)
            if added > 0 and sampled < len(rises):
                rises[sampled] = added
                sampled += 1


@compiled_helper
def _load(data: SearchData, state: State, scratch: Scratch, given: Floats) -> None:
    """Add lots to an empty state. They come by line and time, each as the row of a StartingLot."""
    begin(state)
    for row in range(len(given)):
        product, line = int(given[row, 0]), int(given[row, 1])
        lot = create(state, scratch, product, head_of(data, product))
        last = state.lots[2 * line + 1].before if line < len(data.lines) else NONE
        put_on_line(data, state, scratch, lot, line, last)
        own, plan = state.lots[lot], state.plans[lot]
        own.start, own.made, own.hold = given[row, 2], given[row, 3], int(given[row, 4])
        own.day = (
            day_at(data, line, own.start, own.day) if line < len(data.lines) else int(own.start)
        )
        plan.line, plan.start, plan.made = int(given[row, 8]), given[row, 9], given[row, 10]
        plan.opens, plan.closes = given[row, 6], given[row, 7]
        own.wants_wash = int(given[row, 5])
