"""When the lots start.

A product's lots, in order of time, supply successive slices of its need, so each has a due time.
A backward pass starts every lot as late as that and its successor allow, and a forward pass pushes
on what then overlaps. Both stop where nothing changes any more.
"""

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.dated.kernel.data import (
    FIXED,
    FREE,
    KEPT,
    MOVE,
    NONE,
    ON_WHEEL,
    SAVED,
    UNDER_WAY,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.dated.kernel.lots import (
    TINY,
    day_at,
    head_of,
    is_real,
    link_to_product,
    moment_of,
    save,
    unlink_from_product,
)
from lotwheel.solvers.search.compiled import compiled_helper, inlined_helper

# A lot with this `latest` has to be timed again.
STALE = -2.0
# In hours. Fixed and kept runs come from files, in which times are rounded to the second.
_ROUNDED = 1.5 / 3600
# A size that differs from the plan's by less than this share of it is the same.
_SAME_SIZE = 1e-6
# In changes: what another hour of the same day counts, so that a run moves only for a reason.
_OTHER_HOUR = 0.02


@compiled_helper
def _first_above(levels: Floats, product: int, supply: float) -> int:
    low, high = 0, levels.shape[1]
    while low < high:
        middle = (low + high) // 2
        if levels[product, middle] > supply + TINY:
            high = middle
        else:
            low = middle + 1
    return low


@compiled_helper
def first_day_above(data: SearchData, product: int, supply: float) -> int:
    """The first day by which more than this supply has to be made, or the number of days."""
    return _first_above(data.run_target, product, supply)


@inlined_helper
def _due(data: SearchData, state: State, lot: int) -> float:
    """The latest start at which no more of its slice is late than pays. A purchase's is a day."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    late = data.products[own.product].late_share * own.made * route.good
    levels = data.target if own.line == len(data.lines) else data.run_target
    day = _first_above(levels, own.product, own.supplied_before + late)
    if own.line == len(data.lines):
        return float(max(min(day, days - 1), data.products[own.product].first_arrival))
    good, pace = own.made * route.good, route.hours / route.good
    due = data.day_ends[own.line, days - 1] - good * pace
    while day < days:
        wanted = levels[own.product, day] - own.supplied_before
        due = min(due, data.day_ends[own.line, day] - min(wanted, good) * pace)
        day = days if wanted >= good - TINY else day + 1
    return float(due)


@compiled_helper
def _ready(data: SearchData, state: State, lot: int) -> float:
    """The earliest start that keeps its slice within the most supply. A purchase's is a day."""
    own, days = state.lots[lot], data.target.shape[1]
    route = data.routes[own.product, own.line]
    enough = own.supplied_before + own.made * route.good - 2 * TINY
    day = _first_above(data.most_supply, own.product, enough)
    if own.line == len(data.lines):
        return float(min(day, days - 1))
    ready, room = -np.inf, np.inf
    while day > 0 and room > 0:
        day -= 1
        room = max(data.most_supply[own.product, day] - own.supplied_before, 0.0)
        ready = max(ready, data.day_ends[own.line, day] - room * route.hours / route.good)
    return float(ready)


@inlined_helper
def _find_window(data: SearchData, state: State, lot: int) -> None:
    """Set when a lot is ready and when it is due."""
    own, plan = state.lots[lot], state.plans[lot]
    own.ready = -np.inf
    if own.hold == KEPT or own.hold >= FIXED:
        own.due = plan.start
        return
    own.due = _due(data, state, lot)
    if own.hold == ON_WHEEL:
        own.ready, own.due = plan.opens, min(own.due, plan.closes)
    if data.products[own.product].may_have_to_wait:
        own.ready = max(own.ready, _ready(data, state, lot))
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


@compiled_helper
def setup_at(data: SearchData, line: int, before: int, product: int) -> int:
    """Where a changeover stands in `setups`. With NONE before, it is the line's first."""
    own = data.lines[line]
    row = own.width + 1 if before == NONE else data.routes[before, line].member
    return int(own.setups_at + row * own.width + data.routes[product, line].member)


@inlined_helper
def _setup(data: SearchData, state: State, lot: int, is_restarted: bool) -> tuple[float, float]:
    """The hours and the cost of a lot's changeover. The hours are infinite if it is forbidden."""
    own = state.lots[lot]
    at = setup_at(data, own.line, state.lots[own.before].product, own.product)
    hours, cost = data.setups[at, 0], data.setups[at, 1]
    if not is_restarted:
        return hours, cost
    line = data.lines[own.line]
    at = line.setups_at + line.width * line.width + data.routes[own.product, own.line].member
    if data.restarts_are_clean:
        return data.setups[at, 0], data.setups[at, 1]
    return max(hours, data.setups[at, 0]), max(cost, data.setups[at, 1])


@compiled_helper
def _stretch_at(data: SearchData, line: int, hour: float) -> int:
    """The stretch in which work that starts at this hour is done."""
    low, high = 0, data.lines[line].stretches - 1
    while low < high:
        middle = (low + high + 1) // 2
        if data.stretches[line, middle].opens <= hour + TINY:
            low = middle
        else:
            high = middle - 1
    return low


@compiled_helper
def duration(data: SearchData, state: State, lot: int) -> float:
    own = state.lots[lot]
    return float(own.made * data.routes[own.product, own.line].hours)


@inlined_helper
def _latest(data: SearchData, state: State, lot: int) -> float:
    """The latest start that leaves the next lot its own. Below 0 all are alike."""
    own = state.lots[lot]
    if own.hold >= FIXED:
        return float(own.due)
    line, hours, after = own.line, duration(data, state, lot), state.lots[own.after]
    end, slack = own.due + hours, _ROUNDED if own.hold == KEPT else TINY
    if is_real(data, own.after):
        setup = data.setups[setup_at(data, line, own.product, after.product), 0]
        room = after.latest - (setup if setup < np.inf else 0.0)
        if room < end:
            restart = data.stretches[line, _stretch_at(data, line, after.latest)].restart
            end = min(end, max(room, restart))
    at = _stretch_at(data, line, end - 2 * slack)
    while at > 0:
        stretch = data.stretches[line, at]
        earliest = stretch.opens
        if stretch.restart > -np.inf:
            setup = _setup(data, state, lot, True)[0]
            earliest = max(earliest, stretch.restart + (setup if setup < np.inf else 0.0))
        if end - hours >= earliest - slack:
            break
        end, at = stretch.opens, at - 1
    if end - hours >= own.due - slack:
        return float(max(own.due, -1.0))
    return float(max(end - hours, own.ready, -1.0))


@inlined_helper
def _place(data: SearchData, state: State, lot: int) -> tuple[float, float, float]:
    """The start that the lot before it leaves, its setup's cost, and the hours without room.

    The cost is infinite for a forbidden pair.
    """
    own = state.lots[lot]
    line, hours, before = own.line, duration(data, state, lot), state.lots[own.before]
    free = before.start + duration(data, state, own.before) if is_real(data, own.before) else 0.0
    wanted, is_fixed = own.latest, own.hold >= FIXED
    slack = _ROUNDED if is_fixed or (own.hold == KEPT and wanted == own.due) else 0.0
    at = _stretch_at(data, line, wanted + slack if is_fixed else max(wanted + slack, free))
    while True:
        stretch = data.stretches[line, at]
        setup, cost = _setup(data, state, lot, stretch.restart >= free - _ROUNDED)
        if own.hold == UNDER_WAY or setup == np.inf:
            setup, cost = 0.0, 0.0 if own.hold == UNDER_WAY else np.inf
        start = max(stretch.opens, max(free, stretch.restart) + setup)
        if is_fixed:
            return wanted, cost, start - wanted - slack
        start = wanted if start <= wanted + slack else start
        over = start + hours - stretch.closes - (slack if start == wanted else 0.0) - TINY
        if over <= 0 or at == data.lines[line].stretches - 1:
            return start, cost, over
        at += 1


@inlined_helper
def _changes(data: SearchData, state: State, lot: int, start: float) -> float:
    """A new lot counts 1 and a kept one -1, so that dropping, moving or resizing it counts 1."""
    own, plan = state.lots[lot], state.plans[lot]
    if own.hold == FREE or plan.opens == np.inf:
        return 1.0 if start < data.free_from[own.line] else 0.0
    if own.hold >= ON_WHEEL or own.line != plan.line or not plan.opens <= start <= plan.closes:
        return 0.0
    if abs(own.made - plan.made) > _SAME_SIZE * plan.made:
        return 0.0
    return -1.0 if start == plan.start else _OTHER_HOUR - 1


@compiled_helper
def retime(data: SearchData, state: State, scratch: Scratch) -> None:
    """Time again every lot that the move touched, and whatever that shifts."""
    lots, supplier = state.lots, len(data.lines)
    for at in range(state.counts[SAVED]):
        lot = int(scratch.saved_ids[at])
        own = lots[lot]
        if own.line == supplier:
            own.start, own.day = own.due, int(own.due)
            premium = own.made * data.routes[own.product, supplier].premium
            own.own_cost = data.products[own.product].order_cost + premium
            own.changes, own.forbidden, own.overrun = _changes(data, state, lot, own.due), 0.0, 0.0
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


@inlined_helper
def _push_on(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    lots, is_first = state.lots, True
    while is_real(data, lot):
        own = lots[lot]
        start, cost, over = _place(data, state, lot)
        forbidden, overrun = 1.0 if cost == np.inf else 0.0, 1 + over if over > 0 else 0.0
        cost = own.made * data.routes[own.product, own.line].premium + (0.0 if forbidden else cost)
        has_moved = abs(start - own.start) > TINY
        is_same = cost == own.own_cost and forbidden == own.forbidden and overrun == own.overrun
        if has_moved or not is_same or own.saved_in == state.counts[MOVE]:
            save(state, scratch, lot)
            own.start, own.own_cost, own.forbidden, own.overrun = start, cost, forbidden, overrun
            own.changes = _changes(data, state, lot, start)
            own.day = day_at(data, own.line, start, own.day)
        if not (has_moved or is_first):
            break
        lot, is_first = own.after, False
        state.counts[WORK] += 1
