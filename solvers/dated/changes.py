"""The small changes that the annealing tries. Each returns whether it applied.

A change leaves the lists whole, and marks the lots whose slices have to be found again.
"""

import numpy as np

from lotwheel.solvers.dated.data import FIXED, FREE, NONE, ON_WHEEL, Scratch, SearchData, State
from lotwheel.solvers.dated.lots import (
    TINY,
    below,
    create,
    day_at,
    delete,
    head_of,
    hour_at,
    is_real,
    lot_before,
    moment_of,
    put_on_line,
    save,
    take_off_line,
    uniform,
)
from lotwheel.solvers.dated.timing import duration, first_day_above, setup_at
from lotwheel.solvers.search.compiled import compiled_helper

# In good units. A lot that is left with less than this is deleted.
_CRUMB = 1e-4
# The most lots that move together.
_LONGEST_BLOCK = 12
_TIE = 1e-6


@compiled_helper
def good_of(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(own.made * data.routes[own.product, own.line].good)


@compiled_helper
def resize(data: SearchData, state: State, scratch: Scratch, lot: int, good: float) -> float:
    """To at least so many good units, as far as its batches allow. Returns those that it gained."""
    own, before = state.lots[lot], good_of(data, state, lot)
    route = data.routes[own.product, own.line]
    if good < _CRUMB and own.hold < ON_WHEEL:
        delete(state, scratch, lot)
        return -before
    made = max(good, _CRUMB) / route.good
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
def _is_adjustable(data: SearchData, state: State, lot: int) -> bool:
    return bool(
        is_real(data, lot) and state.lots[lot].line != NONE and state.lots[lot].hold < FIXED
    )


@compiled_helper
def _is_movable(data: SearchData, state: State, lot: int) -> bool:
    return bool(_is_adjustable(data, state, lot) and state.lots[lot].hold < ON_WHEEL)


@compiled_helper
def _any_source(data: SearchData, state: State, product: int) -> int:
    count = 0
    while data.sources[product, count] != NONE:
        count += 1
    return int(data.sources[product, below(state, count)])


@compiled_helper
def _small_step(state: State, chance: float) -> int:
    """1 or more, and each further one with this chance."""
    return 1 + int(np.log(1 - uniform(state)) / np.log(chance))


@compiled_helper
def _signed_step(state: State, chance: float) -> int:
    return _small_step(state, chance) * (1 if uniform(state) < 0.5 else -1)


@compiled_helper
def _walk(data: SearchData, state: State, lot: int, steps: int) -> int:
    """Along its line, no further than the line's head or its last lot."""
    for _ in range(-steps):
        lot = state.lots[lot].before if is_real(data, lot) else lot
    for _ in range(steps):
        lot = state.lots[lot].after if is_real(data, state.lots[lot].after) else lot
    return lot


@compiled_helper
def place(
    data: SearchData,
    state: State,
    scratch: Scratch,
    lot: int,
    line: int,
    before: int,
    moment: float,
) -> None:
    """Put a lot that is on no line behind `before`, or with the supplier. It keeps its yield."""
    own = state.lots[lot]
    good = good_of(data, state, lot) if own.made > 0 else 0.0
    put_on_line(data, state, scratch, lot, line, before)
    own.day = min(max(int(moment), 0), data.need.shape[1] - 1)
    if line < len(data.lines):
        # Until it is timed, it stands between its neighbours, as near to the moment as that allows.
        own.start = hour_at(data, line, moment)
        if is_real(data, own.after):
            own.start = min(own.start, state.lots[own.after].start - 2 * TINY)
        if is_real(data, before):
            own.start = max(own.start, state.lots[before].start + 2 * TINY)
        own.day = day_at(data, line, own.start, own.day)
    if good > 0:
        resize(data, state, scratch, lot, max(good, _CRUMB))


@compiled_helper
def _cheapest_place(data: SearchData, state: State, product: int, line: int, near: int) -> int:
    """The lot near this one behind which the product adds least to the changeovers."""
    reach = _small_step(state, 0.8)
    lot, best, least = _walk(data, state, near, -reach), near, np.inf
    for _ in range(reach + 1 + below(state, reach)):
        own, after = state.lots[lot], state.lots[lot].after
        added = data.setups[setup_at(data, line, own.product, product), 1]
        if is_real(data, after):
            following = state.lots[after].product
            added += data.setups[setup_at(data, line, product, following), 1]
            added -= data.setups[setup_at(data, line, own.product, following), 1]
        # Chance breaks the ties.
        added += _TIE * uniform(state)
        if added < least and own.product != product:
            best, least = lot, added
        if not is_real(data, after):
            break
        lot = after
    return best


@compiled_helper
def _place_near(
    data: SearchData, state: State, scratch: Scratch, lot: int, line: int, moment: float
) -> None:
    """At about that moment, and perhaps at the cheapest changeover near it."""
    before = NONE
    if line < len(data.lines):
        before = lot_before(data, state, scratch, line, moment)
        draw = uniform(state)
        if draw < 0.4:
            before = _cheapest_place(data, state, state.lots[lot].product, line, before)
        elif draw < 0.75:
            before = _walk(data, state, before, _signed_step(state, 0.6))
    place(data, state, scratch, lot, line, before, moment)


@compiled_helper
def _last_until(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    """Let the product's lot before this one last just until this one comes."""
    own, earlier = state.lots[lot], state.lots[lot].earlier
    if _is_adjustable(data, state, lot) and _is_adjustable(data, state, earlier):
        supplied = state.lots[earlier].supplied_before
        needed = data.target[own.product, own.day - 1] if own.day else 0.0
        if supplied >= 0:
            hand_over(data, state, scratch, earlier, lot, needed - supplied)


@compiled_helper
def _changeover_cost(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(
        data.setups[setup_at(data, own.line, state.lots[own.before].product, own.product), 1]
    )


@compiled_helper
def _start_of_block(data: SearchData, state: State, lot: int) -> int:
    """The lot with the dearest changeover, of this one and a few before it."""
    best = lot
    for _ in range(_small_step(state, 0.7)):
        lot = state.lots[lot].before
        if not _is_movable(data, state, lot):
            break
        best = (
            lot
            if _changeover_cost(data, state, lot) > _changeover_cost(data, state, best)
            else best
        )
    return best


@compiled_helper
def _length_of_block(data: SearchData, state: State, lot: int) -> int:
    """Mostly 1. Otherwise up to a dear changeover, as at the end of a family's campaign."""
    if uniform(state) < 0.45:
        return 1
    length, dearest = 1, -1.0
    for count in range(1, min(_small_step(state, 0.75) + 2, _LONGEST_BLOCK)):
        lot = state.lots[lot].after
        if not _is_movable(data, state, lot):
            return count
        if _changeover_cost(data, state, lot) >= dearest:
            length, dearest = count, _changeover_cost(data, state, lot)
    return length


@compiled_helper
def relocate(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Move a lot, or it and some after it, along its line or to another source."""
    if not _is_movable(data, state, lot):
        return False
    lots, origin, moment = state.lots, state.lots[lot].line, moment_of(data, state, lot)
    line = _any_source(data, state, lots[lot].product) if uniform(state) < 0.4 else origin
    if max(line, origin) == len(data.lines) or uniform(state) < 0.3:
        take_off_line(state, scratch, lot)
        moment += _signed_step(state, 0.7) * uniform(state) if line == origin else 0.0
        _place_near(data, state, scratch, lot, line, moment)
        _last_until(data, state, scratch, lot)
        return True
    lot = _start_of_block(data, state, lot) if uniform(state) < 0.25 else lot
    block, following, wanted = 1, lots[lot].after, _length_of_block(data, state, lot)
    if data.routes[lots[lot].product, line].hours == 0:
        return False
    while block < wanted and _is_movable(data, state, following):
        if data.routes[lots[following].product, line].hours == 0:
            break
        block, following = block + 1, lots[following].after
    steps = _signed_step(state, 0.75)
    if line != origin:
        before = _walk(data, state, lot_before(data, state, scratch, line, moment), steps // 2)
    elif steps < 0:
        before = _walk(data, state, lots[lot].before, steps)
    elif is_real(data, following):
        before = _walk(data, state, following, steps - 1)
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
    for _ in range(block if uniform(state) < 0.5 else 0):
        lot, first = first, lots[first].after
        _last_until(data, state, scratch, lot)
        if not _is_adjustable(data, state, first):
            break
    return True


@compiled_helper
def swap(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """With a lot nearby, on its own line or on another."""
    lots, origin, moment = state.lots, state.lots[lot].line, moment_of(data, state, lot)
    line = _any_source(data, state, lots[lot].product)
    if not _is_movable(data, state, lot) or max(line, origin) == len(data.lines):
        return False
    near = lot if line == origin else lot_before(data, state, scratch, line, moment)
    other = _walk(data, state, near, _signed_step(state, 0.6))
    if not _is_movable(data, state, other) or lots[other].product == lots[lot].product:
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
    if uniform(state) < 0.4:
        _last_until(data, state, scratch, lot)
        _last_until(data, state, scratch, other)
    return True


@compiled_helper
def _other_size(data: SearchData, state: State, lot: int, supplied: float) -> float:
    """Good units near the lot's own: to the end of another day's need, or some batches off."""
    own, good, draw = state.lots[lot], good_of(data, state, lot), uniform(state)
    route, last = data.routes[own.product, own.line], data.target.shape[1] - 1
    if draw < 0.5:
        steps, level = _signed_step(state, 0.55), supplied + good
        for _ in range(steps):
            level = data.target[own.product, min(first_day_above(data, own.product, level), last)]
        for _ in range(-steps):
            day = first_day_above(data, own.product, level - 3 * TINY - TINY * level)
            level = data.target[own.product, day - 1] if day else 0.0
        # Rounding up to whole batches would undo a small step down.
        return float(
            min(level - supplied, good - route.multiple * route.good)
            if steps < 0
            else level - supplied
        )
    if route.multiple > 0:
        return float(good + _signed_step(state, 0.5) * route.multiple * route.good)
    if draw < 0.65 and own.line < len(data.lines):
        return float(good + _slack(data, state, lot) / route.hours * route.good)
    return float(good * (1 + (2 * uniform(state) - 1) * 0.01 ** uniform(state)))


@compiled_helper
def _slack(data: SearchData, state: State, lot: int) -> float:
    """The hours from the end of this lot, or of one soon after it, to the nearest end of a day."""
    line, other = state.lots[lot].line, _walk(data, state, lot, _small_step(state, 0.5) - 1)
    end = state.lots[other].start + duration(data, state, other)
    day = day_at(data, line, end, state.lots[other].day)
    if day and uniform(state) < 0.5:
        return float(data.day_ends[line, day - 1] - end)
    return float(data.day_ends[line, day] - end)


@compiled_helper
def shift_quantity(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Between a lot and its product's next, or the one before."""
    first = lot if uniform(state) < 0.5 else state.lots[lot].earlier
    if not _is_adjustable(data, state, first) or state.lots[first].supplied_before < 0:
        return False
    second, good = (
        state.lots[first].later,
        _other_size(data, state, first, state.lots[first].supplied_before),
    )
    if _is_adjustable(data, state, second):
        hand_over(data, state, scratch, first, second, good)
    else:
        resize(data, state, scratch, first, good)
    return True


@compiled_helper
def trade_time(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """One lot gives hours to another nearby. A neighbouring lot of each product makes up for it."""
    lots, line = state.lots, state.lots[lot].line
    if (
        line == len(data.lines)
        or not _is_adjustable(data, state, lot)
        or lots[lot].supplied_before < 0
    ):
        return False
    other = _walk(data, state, lot, _signed_step(state, 0.5))
    if not _is_adjustable(data, state, other) or lots[other].product == lots[lot].product:
        return False
    own, others = data.routes[lots[lot].product, line], data.routes[lots[other].product, line]
    more = _other_size(data, state, lot, lots[lot].supplied_before) - good_of(data, state, lot)
    is_later = uniform(state) < 0.5
    for _ in range(2):
        gained = resize(data, state, scratch, lot, good_of(data, state, lot) + more)
        partner = lots[lot].later if is_later else lots[lot].earlier
        if _is_adjustable(data, state, partner):
            resize(data, state, scratch, partner, good_of(data, state, partner) - gained)
        lot, more = other, -gained / own.good * own.hours / others.hours * others.good
    return True


@compiled_helper
def merge(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Give away the units of a lot, or of it and some after it."""
    if not _is_movable(data, state, lot):
        return False
    draw, block = uniform(state), 1
    if state.lots[lot].line < len(data.lines) and uniform(state) < 0.3:
        lot = _start_of_block(data, state, lot)
        block = _length_of_block(data, state, lot)
    for _ in range(block):
        following = state.lots[lot].after
        if _is_movable(data, state, lot):
            _merge_one(data, state, scratch, lot, draw)
        lot = following
    return True


@compiled_helper
def _merge_one(data: SearchData, state: State, scratch: Scratch, lot: int, draw: float) -> None:
    """To its product's lot before it, to the one after, or to both."""
    earlier, later = state.lots[lot].earlier, state.lots[lot].later
    good = good_of(data, state, lot)
    delete(state, scratch, lot)
    keeper = earlier if draw < 0.7 else later
    if _is_adjustable(data, state, keeper):
        supplied = state.lots[keeper].supplied_before
        resize(data, state, scratch, keeper, good_of(data, state, keeper) + good)
        if draw < 0.35 and _is_adjustable(data, state, later) and supplied >= 0:
            share = good_of(data, state, keeper) - good * uniform(state)
            share = _to_a_days_end(data, state, keeper, supplied, share)
            hand_over(data, state, scratch, keeper, later, share)


@compiled_helper
def _to_a_days_end(data: SearchData, state: State, lot: int, supplied: float, good: float) -> float:
    """At most so many good units, which last exactly to the end of a day, if any do."""
    product = state.lots[lot].product
    day = first_day_above(data, product, supplied + good)
    rounded = data.target[product, day - 1] - supplied if day else 0.0
    return float(rounded if rounded > _CRUMB else good)


@compiled_helper
def split(data: SearchData, state: State, scratch: Scratch, lot: int) -> bool:
    """Make a new lot of the end of this one's slice, or of its beginning."""
    own = state.lots[lot]
    if not _is_adjustable(data, state, lot) or own.supplied_before < 0:
        return False
    product, supplied, good = own.product, own.supplied_before, good_of(data, state, lot)
    first = good * uniform(state)
    first = _to_a_days_end(data, state, lot, supplied, first) if uniform(state) < 0.8 else first
    line = _any_source(data, state, product) if uniform(state) < 0.5 else own.line
    if uniform(state) < 0.25:
        new = create(state, scratch, product, own.earlier)
        _place_near(
            data, state, scratch, new, line, moment_of(data, state, lot) - 2 * uniform(state)
        )
        hand_over(data, state, scratch, new, lot, first)
        return True
    later, new = own.later, create(state, scratch, product, lot)
    moment = first_day_above(data, product, supplied + first) + uniform(state)
    _place_near(data, state, scratch, new, line, max(moment, moment_of(data, state, lot)))
    hand_over(data, state, scratch, lot, new, first)
    if (
        uniform(state) < 0.3
        and _is_adjustable(data, state, new)
        and _is_adjustable(data, state, later)
    ):
        more = good_of(data, state, later) * uniform(state)
        hand_over(data, state, scratch, new, later, good_of(data, state, new) + more)
    return True


@compiled_helper
def add(data: SearchData, state: State, scratch: Scratch, product: int) -> bool:
    """A new lot for some days' need, from a day on which the supply falls short of the target."""
    days = data.target.shape[1]
    day = 0 if uniform(state) < 0.7 else below(state, days)
    while day < days and state.supply[product, day] >= data.target[product, day] - _CRUMB:
        day += 1
    if day == days or data.sources[product, 0] == NONE:
        return False
    last = min(day + _small_step(state, 0.85) - 1, days - 1)
    good = data.target[product, last] - state.supply[product, day]
    line, new = (
        _any_source(data, state, product),
        create(state, scratch, product, head_of(data, product)),
    )
    _place_near(data, state, scratch, new, line, day + 1 - 2 * uniform(state))
    resize(data, state, scratch, new, good * min(1.0, 4 * uniform(state)))
    return True


@compiled_helper
def cover_the_end(data: SearchData, state: State, scratch: Scratch, product: int) -> None:
    """Resize the product's last lot, so that its lots together just meet its whole need."""
    lots, supplied, last = state.lots, 0.0, NONE
    lot = lots[head_of(data, product)].later
    while lot != NONE:
        supplied += good_of(data, state, lot)
        last, lot = lot if lots[lot].hold < FIXED else last, lots[lot].later
    if last != NONE:
        lacking = data.target[product, data.target.shape[1] - 1] - supplied
        route = data.routes[product, lots[last].line]
        if lacking > TINY or -lacking >= max(route.multiple * route.good - TINY, _CRUMB):
            resize(data, state, scratch, last, good_of(data, state, last) + lacking)


@compiled_helper
def release(state: State, scratch: Scratch, lot: int) -> bool:
    """Let a lot of the previous schedule leave its day."""
    own = state.lots[lot]
    if own.hold == FREE or own.hold >= ON_WHEEL:
        return False
    save(state, scratch, lot)
    own.hold, own.supplied_before = FREE, -1.0
    return True
