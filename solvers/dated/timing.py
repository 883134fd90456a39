"""When the lots start.

A product's lots, in order of time, supply successive slices of its need, so each has a due time.
A backward pass starts every lot as late as that and its successor allow, and a forward pass pushes
on what then overlaps. Both stop where nothing changes any more.
"""

import numpy as np

from lotwheel.solvers.dated.data import (
    FIXED,
    FREE,
    MOVE,
    NONE,
    ON_WHEEL,
    PREFERRED,
    SAVED,
    UNDER_WAY,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.dated.lots import (
    TINY,
    day_at,
    head_of,
    is_real,
    link_to_product,
    moment_of,
    save,
    unlink_from_product,
)
from lotwheel.solvers.search.compiled import compiled_helper

# A lot with this `latest` has to be timed again.
STALE = -2.0
# In hours. Fixed runs come from files, in which times are rounded to the second.
_FIXED_SLACK = 1.5 / 3600


@compiled_helper
def first_day_above(data: SearchData, product: int, supply: float) -> int:
    """The first day whose target this supply does not meet, or the number of days."""
    low, high = 0, data.target.shape[1]
    while low < high:
        middle = (low + high) // 2
        if data.target[product, middle] > supply + TINY:
            high = middle
        else:
            low = middle + 1
    return low


@compiled_helper
def _due(data: SearchData, state: State, lot: int) -> float:
    """The latest start at which no more of its slice is late than pays. A purchase's is a day."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    late = data.products[own.product].late_share * own.made * route.good
    day = first_day_above(data, own.product, own.supplied_before + late)
    if own.line == len(data.lines):
        return float(max(min(day, days - 1), data.products[own.product].first_arrival))
    good, pace = own.made * route.good, route.hours / route.good
    due = data.day_ends[own.line, days - 1] - good * pace
    while day < days:
        wanted = data.target[own.product, day] - own.supplied_before
        due = min(due, data.day_ends[own.line, day] - min(wanted, good) * pace)
        day = days if wanted >= good - TINY else day + 1
    return float(due if own.hold == FREE else min(max(due, own.opens), own.closes))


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
            own.due = (
                own.opens if own.hold >= FIXED or own.hold == PREFERRED else _due(data, state, lot)
            )
        supplied += own.made * data.routes[product, own.line].good
        lot = own.later
        state.counts[WORK] += 1


@compiled_helper
def setup_at(data: SearchData, line: int, before: int, product: int) -> int:
    """Where a changeover stands in `setups`. With NONE before, it is the product's own setup."""
    own = data.lines[line]
    row = own.width if before == NONE else data.routes[before, line].member
    return int(own.setups_at + row * own.width + data.routes[product, line].member)


@compiled_helper
def _stretch_at(data: SearchData, line: int, hour: float) -> int:
    """The stretch between two restarts in which work that starts at this hour is done."""
    low, high = 0, data.lines[line].restarts - 2
    while low < high:
        middle = (low + high + 1) // 2
        if data.restarts[line, middle] <= hour + TINY:
            low = middle
        else:
            high = middle - 1
    return low


@compiled_helper
def duration(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(own.made * data.routes[own.product, own.line].hours)


@compiled_helper
def _latest(data: SearchData, state: State, lot: int) -> float:
    """The latest start that leaves the next lot its own. Below 0 all are alike."""
    own = state.lots[lot]
    if own.hold >= FIXED:
        return float(own.due)
    line, hours, after = own.line, duration(data, state, lot), state.lots[own.after]
    end = own.due + hours
    if is_real(data, own.after):
        opens = data.restarts[line, _stretch_at(data, line, after.latest)]
        room = after.latest - data.setups[setup_at(data, line, own.product, after.product), 0]
        end = min(end, max(room, opens) if opens > 0 else room if room > -np.inf else after.latest)
    own_setup = data.setups[setup_at(data, line, NONE, own.product), 0]
    stretch = _stretch_at(data, line, end - 2 * TINY)
    while stretch > 0 and end - hours - own_setup < data.restarts[line, stretch] - TINY:
        end = data.restarts[line, stretch]
        stretch -= 1
    return float(max(end - hours, -1.0))


@compiled_helper
def _place(data: SearchData, state: State, lot: int) -> tuple[float, float]:
    """The start that the lot before it leaves, and the cost of its setup and of any fault."""
    own = state.lots[lot]
    line, hours, before = own.line, duration(data, state, lot), state.lots[own.before]
    free = before.start + duration(data, state, own.before) if is_real(data, own.before) else 0.0
    wanted = own.latest if own.hold == FREE else max(own.latest, own.opens)
    is_fixed, last = own.hold >= FIXED, data.lines[line].restarts - 2
    stretch = _stretch_at(data, line, wanted + _FIXED_SLACK if is_fixed else max(wanted, free))
    while True:
        opens, closes = data.restarts[line, stretch], data.restarts[line, stretch + 1]
        is_restarted = stretch > 0 and opens >= free - _FIXED_SLACK
        at = setup_at(data, line, NONE if is_restarted else before.product, own.product)
        setup, cost = (
            (0.0, 0.0) if own.hold == UNDER_WAY else (data.setups[at, 0], data.setups[at, 1])
        )
        earliest = max(free, opens if is_restarted else 0.0)
        start = max(wanted, earliest + setup)
        if is_fixed or stretch == last or start + hours <= closes + TINY:
            break
        stretch += 1
    if setup == np.inf:
        start, cost = max(wanted, earliest), data.fault_price
    over = start - wanted - _FIXED_SLACK if is_fixed else start + hours - closes - TINY
    return wanted if is_fixed else start, cost + (
        data.fault_price * (1 + over) if over > 0 else 0.0
    )


@compiled_helper
def _own_cost(data: SearchData, state: State, lot: int, start: float) -> float:
    """Apart from its setup. A run that is kept earns what a new one costs, and half if resized."""
    own = state.lots[lot]
    cost = own.made * data.routes[own.product, own.line].premium
    if own.hold == PREFERRED and start <= own.closes + TINY:
        return float(
            cost - data.change_price * (1.0 if abs(own.made - own.planned) <= TINY else 0.5)
        )
    return float(
        cost if own.hold >= ON_WHEEL or own.line == len(data.lines) else cost + data.change_price
    )


@compiled_helper
def retime(data: SearchData, state: State, scratch: Scratch) -> None:
    """Time again every lot that the move touched, and whatever that shifts."""
    lots, supplier = state.lots, len(data.lines)
    for at in range(state.counts[SAVED]):
        lot = int(scratch.saved_ids[at])
        own = lots[lot]
        if own.line == supplier:
            own.start, own.day = own.due, int(own.due)
            own.own_cost = data.products[own.product].order_cost + _own_cost(
                data, state, lot, own.due
            )
        elif own.line != NONE and _is_stale(state, scratch, at):
            is_first = True
            while is_real(data, lot):
                latest = _latest(data, state, lot)
                if abs(latest - lots[lot].latest) <= TINY and not is_first:
                    break
                save(state, scratch, lot)
                lots[lot].latest, lot, is_first = latest, lots[lot].before, False
                state.counts[WORK] += 1
    # Last come the earliest lots, and a pass from those settles most others on its way.
    for at in range(state.counts[SAVED] - 1, -1, -1):
        lot = int(scratch.saved_ids[at])
        if NONE < lots[lot].line < supplier and _is_stale(state, scratch, at):
            _push_on(data, state, scratch, lot)


@compiled_helper
def _is_stale(state: State, scratch: Scratch, at: int) -> bool:
    """Whether a saved lot changed in more than its place among its product's lots."""
    old, own = scratch.saved[at], state.lots[scratch.saved_ids[at]]
    is_relinked = own.before != old.before or own.after != old.after or own.line != old.line
    is_retimed = own.latest != old.latest or own.start != old.start or own.hold != old.hold
    return bool(is_relinked or is_retimed or own.made != old.made)


@compiled_helper
def _push_on(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    lots, is_first = state.lots, True
    while is_real(data, lot):
        own = lots[lot]
        start, cost = _place(data, state, lot)
        cost += _own_cost(data, state, lot, start)
        has_moved = abs(start - own.start) > TINY
        if has_moved or cost != own.own_cost or own.saved_in == state.counts[MOVE]:
            save(state, scratch, lot)
            own.start, own.own_cost = start, cost
            own.day = day_at(data, own.line, start, own.day)
        if not (has_moved or is_first):
            break
        lot, is_first = own.after, False
        state.counts[WORK] += 1
