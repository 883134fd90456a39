"""The moves that change the order of the lots, their lines, or where the washes stand."""

import numpy as np

from lotwheel.solvers.schedule.kernel.data import (
    KEPT,
    NONE,
    RELEASED,
    UNDER_WAY,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.schedule.kernel.lots import (
    day_at,
    happens,
    heads,
    is_real,
    lot_before,
    moment_at,
    moment_of,
    save,
    signed_steps,
    take_off_line,
    uniform,
    walk,
)
from lotwheel.solvers.schedule.kernel.moves.places import (
    any_source,
    length_of_block,
    place,
    place_near,
    start_of_block,
)
from lotwheel.solvers.schedule.kernel.moves.sizes import (
    good_of,
    is_adjustable,
    is_movable,
    last_until,
    resize,
)
from lotwheel.solvers.tools.search.compiled import compiled_helper


@compiled_helper
def relocate(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Move a lot, or it and some after it, along its line or to another source."""
    if not is_movable(data, state, lot):
        return False
    lots, origin, moment = state.lots, state.lots[lot].line, moment_of(data, state, lot)
    chances, line = data.chances, origin
    if happens(state, chances.relocate_to_any_source):
        line = any_source(data, state, lots[lot].product)
    if max(line, origin) == len(data.lines) or happens(state, chances.relocate_in_time):
        take_off_line(state, scratch, lot)
        if line == origin:
            moment += signed_steps(state, chances.relocate_in_time_reach) * uniform(state)
        place_near(data, state, scratch, lot, line, moment)
        last_until(data, state, scratch, lot)
        return True
    if happens(state, chances.relocate_from_block_start):
        lot = start_of_block(data, state, lot)
    return _relocate_block(data, state, scratch, lot, line, moment)


@compiled_helper
def _relocate_block(
    data: SearchData, state: State, scratch: Scratch, lot: int, line: int, moment: float
) -> bool:
    """Move this lot and some after it by a few places, or to that moment on another line."""
    lots, origin = state.lots, state.lots[lot].line
    block, following, wanted = 1, lots[lot].after, length_of_block(data, state, lot)
    if data.routes[lots[lot].product, line].hours == 0:
        return False
    while block < wanted and is_movable(data, state, following):
        if data.routes[lots[following].product, line].hours == 0:
            break
        block, following = block + 1, lots[following].after
    steps = signed_steps(state, data.chances.relocate_reach)
    if line != origin:
        before = walk(data, state, lot_before(data, state, scratch, line, moment), steps // 2)
    elif steps < 0:
        before = walk(data, state, lots[lot].before, steps)
    elif is_real(data, following):
        before = walk(data, state, following, steps - 1)
    else:
        return False
    if before == lots[lot].before:
        return False
    first = lot
    for _ in range(block):
        following, moment = lots[lot].after, moment_of(data, state, lot)
        take_off_line(state, scratch, lot)
        place(data, state, scratch, lot, line, before, moment)
        lot, before = following, lot
    # Only now, since resizing can delete a lot of the block.
    for _ in range(block if happens(state, data.chances.relocate_and_resize) else 0):
        lot, first = first, lots[first].after
        last_until(data, state, scratch, lot)
        if not is_adjustable(data, state, first):
            break
    return True


@compiled_helper
def swap(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Swap a lot with one nearby, on its own line or on another."""
    lots, origin, moment = state.lots, state.lots[lot].line, moment_of(data, state, lot)
    line = any_source(data, state, lots[lot].product)
    if not is_movable(data, state, lot) or max(line, origin) == len(data.lines):
        return False
    near = lot if line == origin else lot_before(data, state, scratch, line, moment)
    other = walk(data, state, near, signed_steps(state, data.chances.place_reach))
    if not is_movable(data, state, other) or lots[other].product == lots[lot].product:
        return False
    if data.routes[lots[other].product, origin].hours == 0:
        return False
    if lots[other].after == lot:
        lot, other, moment = other, lot, moment_of(data, state, other)
    own_place, others_moment = lots[lot].before, moment_of(data, state, other)
    take_off_line(state, scratch, lot)
    place(data, state, scratch, lot, line, other, others_moment)
    take_off_line(state, scratch, other)
    place(data, state, scratch, other, origin, own_place, moment)
    if happens(state, data.chances.swap_and_resize):
        last_until(data, state, scratch, lot)
        last_until(data, state, scratch, other)
    return True


@compiled_helper
def rehold(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Let a kept lot leave its planned time, or give a lot its planned place and size back."""
    own, plan = state.lots[lot], state.plans[lot]
    if own.hold != KEPT and own.hold != RELEASED:
        return False
    save(state, scratch, lot)
    if own.hold == KEPT and (own.changes == -1 or heads(state)):
        own.hold, own.supplied_before = RELEASED, -1.0
        return True
    good, partner = good_of(data, state, lot), own.later if heads(state) else own.earlier
    before, moment = NONE, plan.start
    take_off_line(state, scratch, lot)
    if plan.line < len(data.lines):
        moment = moment_at(
            data, plan.line, plan.start, day_at(data, plan.line, plan.start, own.day)
        )
        before = lot_before(data, state, scratch, plan.line, moment)
    place(data, state, scratch, lot, plan.line, before, moment)
    own.hold, own.made = KEPT, plan.made
    if is_adjustable(data, state, partner):
        rest = good_of(data, state, partner) + good - good_of(data, state, lot)
        resize(data, state, scratch, partner, rest)
    return True


@compiled_helper
def rewash(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Wash before a lot although the hours do not ask for it yet, or stop doing so.

    A wash costs least in a changeover that is long anyway.
    """
    own = state.lots[lot]
    if own.line == len(data.lines) or data.lines[own.line].wash_after == np.inf:
        return False
    if own.hold == UNDER_WAY or (own.is_washed and not own.wants_wash):
        return False
    save(state, scratch, lot)
    own.wants_wash = 1 - own.wants_wash
    return True
