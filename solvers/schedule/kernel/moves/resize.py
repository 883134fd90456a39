"""The moves that change the sizes of the lots."""

from lotwheel.solvers.schedule.kernel.data import Scratch, SearchData, State
from lotwheel.solvers.schedule.kernel.lots import heads, signed_steps, walk
from lotwheel.solvers.schedule.kernel.moves.sizes import (
    good_of,
    hand_over,
    is_adjustable,
    other_size,
    resize,
)
from lotwheel.solvers.tools.search.compiled import compiled_helper


@compiled_helper
def shift_quantity(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Shift units between a lot and its product's next, or the one before."""
    first = lot if heads(state) else state.lots[lot].earlier
    if not is_adjustable(data, state, first) or state.lots[first].supplied_before < 0:
        return False
    second = state.lots[first].later
    good = other_size(data, state, first, state.lots[first].supplied_before)
    if is_adjustable(data, state, second):
        hand_over(data, state, scratch, first, second, good)
    else:
        resize(data, state, scratch, first, good)
    return True


@compiled_helper
def trade_time(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Give a lot's hours to one nearby. A neighbour of each product makes up for it."""
    lots, line = state.lots, state.lots[lot].line
    if (
        line == len(data.lines)
        or not is_adjustable(data, state, lot)
        or lots[lot].supplied_before < 0
    ):
        return False
    other = walk(data, state, lot, signed_steps(state, data.chances.trade_reach))
    if not is_adjustable(data, state, other) or lots[other].product == lots[lot].product:
        return False
    own, others = data.routes[lots[lot].product, line], data.routes[lots[other].product, line]
    more = other_size(data, state, lot, lots[lot].supplied_before) - good_of(data, state, lot)
    is_later = heads(state)
    for _ in range(2):
        gained = resize(data, state, scratch, lot, good_of(data, state, lot) + more)
        partner = lots[lot].later if is_later else lots[lot].earlier
        if is_adjustable(data, state, partner):
            resize(data, state, scratch, partner, good_of(data, state, partner) - gained)
        lot, more = other, -gained / own.good * own.hours / others.hours * others.good
    return True
