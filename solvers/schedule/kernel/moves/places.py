"""What the moves share: where a lot is put, and which lots go together."""

import numpy as np

from lotwheel.solvers.schedule.kernel.changeovers import setup_at
from lotwheel.solvers.schedule.kernel.data import NONE, Scratch, SearchData, State
from lotwheel.solvers.schedule.kernel.lots import (
    TINY,
    below,
    day_at,
    happens,
    hour_at,
    is_real,
    lot_before,
    put_on_line,
    signed_steps,
    some_steps,
    uniform,
    walk,
)
from lotwheel.solvers.schedule.kernel.moves.sizes import CRUMB, good_of, is_movable, resize
from lotwheel.solvers.tools.search.compiled import compiled_helper

# The most lots that move together.
_LONGEST_BLOCK = 12
# Changeovers whose costs are this near are alike.
_TIE = 1e-6


@compiled_helper
def any_source(data: SearchData, state: State, product: int) -> int:
    count = 0
    while data.sources[product, count] != NONE:
        count += 1
    return int(data.sources[product, below(state, count)])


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
        resize(data, state, scratch, lot, max(good, CRUMB))


@compiled_helper
def _cheapest_place(data: SearchData, state: State, product: int, line: int, near: int) -> int:
    """Return the lot near this one behind which the product adds least to the changeovers."""
    reach = some_steps(state, data.chances.cheapest_place_reach)
    lot, best, least = walk(data, state, near, -reach), near, np.inf
    for _ in range(reach + 1 + below(state, reach)):
        own, after = state.lots[lot], state.lots[lot].after
        added = data.setups[setup_at(data, line, own.product, product), 1]
        if is_real(data, after):
            following = state.lots[after].product
            added += data.setups[setup_at(data, line, product, following), 1]
            if added < np.inf:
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
def place_near(
    data: SearchData, state: State, scratch: Scratch, lot: int, line: int, moment: float
) -> None:
    """Place a lot at about that moment, and perhaps at the cheapest changeover near it."""
    before = NONE
    if line < len(data.lines):
        before = lot_before(data, state, scratch, line, moment)
        draw, chances = uniform(state), data.chances
        if draw < chances.cheapest_place:
            before = _cheapest_place(data, state, state.lots[lot].product, line, before)
        elif draw < chances.cheapest_place + chances.other_place:
            before = walk(data, state, before, signed_steps(state, chances.place_reach))
    place(data, state, scratch, lot, line, before, moment)


@compiled_helper
def _changeover_cost(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(
        data.setups[setup_at(data, own.line, state.lots[own.before].product, own.product), 1]
    )


@compiled_helper
def start_of_block(data: SearchData, state: State, lot: int) -> int:
    """Return the lot with the dearest changeover, of this one and a few before it."""
    best = lot
    for _ in range(some_steps(state, data.chances.block_start_reach)):
        lot = state.lots[lot].before
        if not is_movable(data, state, lot):
            break
        best = (
            lot
            if _changeover_cost(data, state, lot) > _changeover_cost(data, state, best)
            else best
        )
    return best


@compiled_helper
def length_of_block(data: SearchData, state: State, lot: int) -> int:
    """Draw a length: mostly 1, and otherwise up to a dear changeover."""
    if happens(state, data.chances.single_lot):
        return 1
    length, dearest = 1, -1.0
    for count in range(1, min(some_steps(state, data.chances.block_reach) + 2, _LONGEST_BLOCK)):
        lot = state.lots[lot].after
        if not is_movable(data, state, lot):
            return count
        if _changeover_cost(data, state, lot) >= dearest:
            length, dearest = count, _changeover_cost(data, state, lot)
    return length
