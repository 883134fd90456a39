"""The lists of lots, on each line and for each product. Every change can be undone."""

import numpy as np

from lotwheel.solvers.schedule.kernel.data import (
    FREE,
    MOVE,
    NONE,
    RELEASED,
    SAVED,
    SPARE,
    SPARE_BEFORE,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.tools.search.compiled import compiled_helper

# In hours or units: what rounding may leave.
TINY = 1e-7


@compiled_helper
def uniform(state: State) -> float:
    """Return a random number from 0 to below 1, by Marsaglia's xorshift."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return float(bits >> np.uint64(11)) / 2.0**53


@compiled_helper
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@compiled_helper
def happens(state: State, chance: float) -> bool:
    return uniform(state) < chance


@compiled_helper
def heads(state: State) -> bool:
    """Toss a coin, for two ways that are alike."""
    return uniform(state) < 0.5


@compiled_helper
def some_steps(state: State, reach: float) -> int:
    """Draw 1 or more, where each further one has this chance."""
    return 1 + int(np.log(1 - uniform(state)) / np.log(reach))


@compiled_helper
def signed_steps(state: State, reach: float) -> int:
    return some_steps(state, reach) * (1 if heads(state) else -1)


@compiled_helper
def begin(state: State) -> None:
    """Start a move."""
    state.counts[MOVE] += 1
    state.counts[SAVED] = 0
    state.counts[SPARE_BEFORE] = state.counts[SPARE]


@compiled_helper
def save(state: State, scratch: Scratch, lot: int) -> None:
    """Save a lot for undoing. This has to come before it is changed."""
    if state.lots[lot].saved_in != state.counts[MOVE]:
        count = state.counts[SAVED]
        scratch.saved[count], scratch.saved_ids[count] = state.lots[lot], lot
        state.lots[lot].saved_in = state.counts[MOVE]
        state.counts[SAVED] = count + 1


@compiled_helper
def undo(state: State, scratch: Scratch) -> None:
    for at in range(state.counts[SAVED]):
        state.lots[scratch.saved_ids[at]] = scratch.saved[at]
    state.counts[SPARE] = state.counts[SPARE_BEFORE]


@compiled_helper
def head_of(data: SearchData, product: int) -> int:
    return 2 * len(data.lines) + product


@compiled_helper
def is_real(data: SearchData, lot: int) -> bool:
    """Return whether a lot is real, and no end of a list."""
    return bool(lot >= 2 * len(data.lines) + len(data.products))


@compiled_helper
def duration(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(own.made * data.routes[own.product, own.line].hours)


@compiled_helper
def walk(data: SearchData, state: State, lot: int, steps: int) -> int:
    """Return the lot so many places along, no further than the line's head or its last lot."""
    for _ in range(-steps):
        lot = state.lots[lot].before if is_real(data, lot) else lot
    for _ in range(steps):
        lot = state.lots[lot].after if is_real(data, state.lots[lot].after) else lot
    return lot


@compiled_helper
def take_off_line(state: State, scratch: Scratch, lot: int) -> None:
    own = state.lots[lot]
    save(state, scratch, lot)
    if own.before != NONE:
        save(state, scratch, own.before)
        save(state, scratch, own.after)
        state.lots[own.before].after, state.lots[own.after].before = own.after, own.before
    own.before = own.after = NONE


@compiled_helper
def put_on_line(
    data: SearchData, state: State, scratch: Scratch, lot: int, line: int, before: int
) -> None:
    """Put a lot behind `before`, whose time it takes until the line is timed again."""
    own = state.lots[lot]
    save(state, scratch, lot)
    own.line, own.supplied_before = line, -1.0
    own.hold, own.wants_wash = min(own.hold, RELEASED), 0
    if line < len(data.lines):
        own.before, own.after = before, state.lots[before].after
        save(state, scratch, own.before)
        save(state, scratch, own.after)
        state.lots[own.before].after = state.lots[own.after].before = lot


@compiled_helper
def link_to_product(state: State, scratch: Scratch, lot: int, earlier: int) -> None:
    own = state.lots[lot]
    save(state, scratch, lot)
    save(state, scratch, earlier)
    own.earlier, own.later = earlier, state.lots[earlier].later
    state.lots[earlier].later = lot
    if own.later != NONE:
        save(state, scratch, own.later)
        state.lots[own.later].earlier = lot


@compiled_helper
def unlink_from_product(state: State, scratch: Scratch, lot: int) -> None:
    own = state.lots[lot]
    save(state, scratch, lot)
    save(state, scratch, own.earlier)
    state.lots[own.earlier].later = own.later
    if own.later != NONE:
        save(state, scratch, own.later)
        state.lots[own.later].earlier = own.earlier


@compiled_helper
def create(state: State, scratch: Scratch, product: int, earlier: int) -> int:
    """Return an empty lot that is on no line yet. There has to be a spare one."""
    state.counts[SPARE] -= 1
    lot = int(state.spare[state.counts[SPARE]])
    save(state, scratch, lot)
    own = state.lots[lot]
    own.product, own.made, own.hold = product, 0.0, FREE
    own.before = own.after = NONE
    link_to_product(state, scratch, lot, earlier)
    return lot


@compiled_helper
def delete(state: State, scratch: Scratch, lot: int) -> None:
    """It becomes spare once the move is accepted."""
    take_off_line(state, scratch, lot)
    unlink_from_product(state, scratch, lot)
    state.lots[lot].line = NONE


@compiled_helper
def day_at(data: SearchData, line: int, hour: float, guess: int) -> int:
    """Return the day in which work that starts at this working hour is done."""
    day, last = guess, data.day_ends.shape[1] - 1
    while day > 0 and data.day_ends[line, day - 1] > hour + TINY:
        day -= 1
    while day < last and data.day_ends[line, day] <= hour + TINY:
        day += 1
    return day


@compiled_helper
def moment_at(data: SearchData, line: int, hour: float, day: int) -> float:
    """Return the day, plus the share of that day's work that is done at this working hour."""
    opens = data.day_ends[line, day - 1] if day else 0.0
    share = (hour - opens) / max(data.day_ends[line, day] - opens, TINY)
    return float(day + min(max(share, 0.0), 1.0))


@compiled_helper
def moment_of(data: SearchData, state: State, lot: int) -> float:
    """Return the moment at which a lot starts or arrives."""
    own = state.lots[lot]
    if own.line == len(data.lines):
        return float(own.day)
    return moment_at(data, own.line, own.start, own.day)


@compiled_helper
def hour_at(data: SearchData, line: int, moment: float) -> float:
    """Return the inverse of `moment_at`."""
    day = min(max(int(moment), 0), data.day_ends.shape[1] - 1)
    opens = data.day_ends[line, day - 1] if day else 0.0
    return float(opens + min(max(moment - day, 0.0), 1.0) * (data.day_ends[line, day] - opens))


@compiled_helper
def lot_before(data: SearchData, state: State, scratch: Scratch, line: int, moment: float) -> int:
    """Return the last lot of a line that starts before a moment, or the line's head."""
    day, hour = min(max(int(moment), 0), data.day_ends.shape[1] - 1), hour_at(data, line, moment)
    lots, lot = state.lots, int(scratch.near[line, day])
    if not is_real(data, lot) or lots[lot].line != line or lots[lot].before == NONE:
        lot = 2 * line
    while is_real(data, lot) and lots[lot].start >= hour:
        lot = lots[lot].before
    while is_real(data, lots[lot].after) and lots[lots[lot].after].start < hour:
        lot = lots[lot].after
    scratch.near[line, day] = lot
    return lot
