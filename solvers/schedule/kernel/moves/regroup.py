"""The moves that change the number of lots."""

from lotwheel.solvers.schedule.kernel.data import NONE, Scratch, SearchData, State
from lotwheel.solvers.schedule.kernel.lots import (
    below,
    create,
    delete,
    happens,
    head_of,
    moment_of,
    some_steps,
    uniform,
)
from lotwheel.solvers.schedule.kernel.moves.places import (
    any_source,
    length_of_block,
    place_near,
    start_of_block,
)
from lotwheel.solvers.schedule.kernel.moves.sizes import (
    CRUMB,
    good_of,
    hand_over,
    is_adjustable,
    is_movable,
    resize,
    to_a_days_end,
)
from lotwheel.solvers.schedule.kernel.slices import first_day_above
from lotwheel.solvers.tools.search.compiled import compiled_helper


@compiled_helper
def merge(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Give away the units of a lot, or of it and some after it."""
    if not is_movable(data, state, lot):
        return False
    draw, block = uniform(state), 1
    if state.lots[lot].line < len(data.lines) and happens(state, data.chances.merge_a_block):
        lot = start_of_block(data, state, lot)
        block = length_of_block(data, state, lot)
    for _ in range(block):
        following = state.lots[lot].after
        if is_movable(data, state, lot):
            _merge_one(data, state, scratch, lot, draw)
        lot = following
    return True


@compiled_helper
def _merge_one(data: SearchData, state: State, scratch: Scratch, lot: int, draw: float) -> None:
    """Give a lot's units to its product's lot before it, to the one after, or to both."""
    earlier, later = state.lots[lot].earlier, state.lots[lot].later
    good = good_of(data, state, lot)
    delete(state, scratch, lot)
    to_both = data.chances.merge_into_both
    keeper = earlier if draw < to_both + data.chances.merge_into_earlier else later
    if is_adjustable(data, state, keeper):
        supplied = state.lots[keeper].supplied_before
        resize(data, state, scratch, keeper, good_of(data, state, keeper) + good)
        if draw < to_both and is_adjustable(data, state, later) and supplied >= 0:
            share = good_of(data, state, keeper) - good * uniform(state)
            share = to_a_days_end(data, state, keeper, supplied, share)
            hand_over(data, state, scratch, keeper, later, share)


@compiled_helper
def split(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Make a new lot of the end of this one's slice, or of its beginning."""
    own = state.lots[lot]
    if not is_adjustable(data, state, lot) or own.supplied_before < 0:
        return False
    product, supplied, good = own.product, own.supplied_before, good_of(data, state, lot)
    first = good * uniform(state)
    chances, line = data.chances, own.line
    if happens(state, chances.split_at_a_days_end):
        first = to_a_days_end(data, state, lot, supplied, first)
    if happens(state, chances.split_to_any_source):
        line = any_source(data, state, product)
    if happens(state, chances.split_off_the_beginning):
        new = create(state, scratch, product, own.earlier)
        place_near(
            data, state, scratch, new, line, moment_of(data, state, lot) - 2 * uniform(state)
        )
        hand_over(data, state, scratch, new, lot, first)
        return True
    later, new = own.later, create(state, scratch, product, lot)
    moment = first_day_above(data, product, supplied + first) + uniform(state)
    place_near(data, state, scratch, new, line, max(moment, moment_of(data, state, lot)))
    hand_over(data, state, scratch, lot, new, first)
    if (
        happens(state, chances.split_and_take_from_later)
        and is_adjustable(data, state, new)
        and is_adjustable(data, state, later)
    ):
        more = good_of(data, state, later) * uniform(state)
        hand_over(data, state, scratch, new, later, good_of(data, state, new) + more)
    return True


@compiled_helper
def add(data: SearchData, state: State, scratch: Scratch, product: int) -> bool:
    """Make a new lot for some days' need, from a day on which the target is not met."""
    days = data.target.shape[1]
    day = 0 if happens(state, data.chances.add_for_the_first_lack) else below(state, days)
    while day < days and state.supply[product, day] >= data.target[product, day] - CRUMB:
        day += 1
    if day == days or data.sources[product, 0] == NONE:
        return False
    last = min(day + some_steps(state, data.chances.add_reach) - 1, days - 1)
    good = data.target[product, last] - state.supply[product, day]
    line = any_source(data, state, product)
    new = create(state, scratch, product, head_of(data, product))
    day -= data.products[product].release_days if line < len(data.lines) else 0
    place_near(data, state, scratch, new, line, day + 1 - 2 * uniform(state))
    resize(
        data, state, scratch, new, good * min(1.0, uniform(state) / data.chances.add_only_a_part)
    )
    return True
