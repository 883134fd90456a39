"""When the lots start.

A backward pass finds each lot's latest start, from its due time and its successor. A forward pass
starts it then, or as early in that week or day as it can, and pushes on what overlaps. Both stop
where nothing changes any more.
"""

from typing import NamedTuple

import numpy as np

from lotwheel.solvers.schedule.kernel.changeovers import (
    changeover,
    hours_overdue,
    setup_at,
    washing,
    with_wash,
)
from lotwheel.solvers.schedule.kernel.data import (
    FIXED,
    FREE,
    KEPT,
    MOVE,
    NONE,
    ON_WHEEL,
    REWASHED,
    SAVED,
    UNDER_WAY,
    WORK,
    Scratch,
    SearchData,
    State,
)
from lotwheel.solvers.schedule.kernel.lots import TINY, day_at, duration, is_real, save
from lotwheel.solvers.schedule.kernel.slices import first_above
from lotwheel.solvers.tools.search.compiled import compiled_helper, inlined_helper

# In hours. Fixed and kept runs come from files, in which times are rounded to the second.
_ROUNDED = 1.5 / 3600
# A size that differs from the plan's by less than this share of it is the same.
_SAME_SIZE = 1e-6
# In changes: what another hour of the same day counts, so that a run moves only for a reason.
_OTHER_HOUR = 0.02
# The backward pass counts on the washes that the last forward pass found. If those move, both are
# repeated, up to so many times in all.
_MOST_PASSES = 3
# In working hours: two shifts.
_FAR_TOO_LATE = 16.0


@compiled_helper
def _stretch_at(data: SearchData, line: int, hour: float) -> int:
    """Return the stretch in which work that starts at this hour is done."""
    low, high = 0, data.lines[line].stretches - 1
    while low < high:
        middle = (low + high + 1) // 2
        if data.stretches[line, middle].opens <= hour + TINY:
            low = middle
        else:
            high = middle - 1
    return low


@compiled_helper
def _night_after(data: SearchData, line: int, start: float, hours: float, slack: float) -> float:
    """Return the night that work of these hours would start too soon before, or else -1."""
    night = data.nights[line, first_above(data.nights, line, start + slack)]
    return float(night if night < start + min(hours, data.last_start) - slack else -1.0)


@compiled_helper
def _put_off(data: SearchData, line: int, start: float, hours: float, slack: float) -> float:
    """Return this start, or the end of the night that it is too near to."""
    night = start
    while night >= 0:
        start, night = night, _night_after(data, line, night, hours, slack)
    return start


@inlined_helper
def _hours_before(data: SearchData, state: State, lot: int, hours: float) -> float:
    """Return the time to leave for a changeover of these hours, with the wash that the lot has."""
    own = state.lots[lot]
    hours = hours if hours < np.inf else 0.0
    return max(hours, data.lines[own.line].wash_hours) if own.is_washed else hours


@inlined_helper
def _latest(data: SearchData, state: State, lot: int) -> float:
    """Return the latest start that leaves the next lot its own. Below 0 all are alike."""
    own = state.lots[lot]
    if own.hold >= FIXED:
        return float(own.due)
    line, hours, after = own.line, duration(data, state, lot), state.lots[own.after]
    end, slack = own.due + hours, _ROUNDED if own.hold == KEPT else TINY
    if is_real(data, own.after):
        setup = data.setups[setup_at(data, line, own.product, after.product), 0]
        room = after.latest - _hours_before(data, state, own.after, setup)
        if room < end:
            restart = data.stretches[line, _stretch_at(data, line, after.latest)].restart
            end = min(end, max(room, restart))
    for at in range(_stretch_at(data, line, end - 2 * slack), -1, -1):
        night = _night_after(data, line, end - hours, hours, slack) if data.last_start else -1.0
        if night >= 0:
            end = night + max(hours - data.last_start, 0.0)
        stretch = data.stretches[line, at]
        earliest = stretch.opens
        if stretch.restart > -np.inf:
            setup = changeover(data, state, lot, True)[0]
            earliest = max(earliest, stretch.restart + _hours_before(data, state, lot, setup))
        if at == 0 or end - hours >= earliest - slack:
            break
        end = stretch.opens
    if end - hours >= own.due - slack:
        return float(max(own.due, -1.0))
    return float(max(end - hours, own.ready, -1.0))


class _Setup(NamedTuple):
    hours: float
    cost: float
    """It is infinite for a forbidden pair."""
    is_washed: bool
    wash_hours: float
    """The part of its hours that the wash adds."""
    unwashed: float
    """The line's running hours at the lot's end."""


@inlined_helper
def _setup(data: SearchData, state: State, lot: int, is_restarted: bool) -> _Setup:
    own = state.lots[lot]
    hours, cost = changeover(data, state, lot, is_restarted)
    if own.hold == UNDER_WAY or hours == np.inf:
        hours, cost = 0.0, 0.0 if own.hold == UNDER_WAY else np.inf
    if not data.carries_hours or data.lines[own.line].wash_after == np.inf:
        return _Setup(hours, cost, False, 0.0, 0.0)
    is_washed, unwashed = washing(data, state, lot, is_restarted)
    longer, cost = with_wash(data, state, lot, hours, cost) if is_washed else (hours, cost)
    return _Setup(longer, cost, is_washed, longer - hours, unwashed)


@compiled_helper
def _prompt_begin(data: SearchData, state: State, lot: int, free: float) -> float:
    """Return when a changeover begins: behind the lot before, or with its own period."""
    own = state.lots[lot]
    line, latest = own.line, max(own.latest, 0.0) + _ROUNDED
    period = first_above(data.periods, line, latest) - 1
    opens = data.periods[line, period]
    if opens <= free:
        return free
    is_restarted = data.stretches[line, _stretch_at(data, line, latest)].restart >= free - _ROUNDED
    hours = _setup(data, state, lot, is_restarted).hours
    # A lot with a plan would rather be a changeover late than a whole period early.
    is_planned = own.hold >= KEPT and own.latest == own.due
    if is_planned and free + hours + data.last_start < opens:
        return float(opens)
    period = max(first_above(data.periods, line, latest - hours) - 1, 0)
    return float(max(data.periods[line, period], free))


@inlined_helper
def _place(data: SearchData, state: State, lot: int) -> tuple[float, _Setup, float, float]:
    """Return a lot's start and its setup, the hours without room, and those that it waits."""
    own = state.lots[lot]
    line, hours, before = own.line, duration(data, state, lot), state.lots[own.before]
    free = before.start + duration(data, state, own.before) if is_real(data, own.before) else 0.0
    wanted, is_fixed, begins = own.latest, own.hold >= FIXED, free
    slack = _ROUNDED if is_fixed or (own.hold == KEPT and wanted == own.due) else 0.0
    if data.is_prompt and not is_fixed:
        begins, wanted = _prompt_begin(data, state, lot, free), min(wanted, own.has_room)
    first = _stretch_at(data, line, wanted + slack if is_fixed else max(wanted + slack, begins))
    for at in range(first, data.lines[line].stretches):
        stretch = data.stretches[line, at]
        setup = _setup(data, state, lot, stretch.restart >= free - _ROUNDED)
        start = max(stretch.opens, max(begins, stretch.restart) + setup.hours)
        if is_fixed:
            return wanted, setup, start - wanted - slack, 0.0
        start = max(start, data.lines[line].busy_until)
        start, waited = max(start, wanted), max(wanted - start, 0.0)
        is_as_planned = abs(start - own.latest) <= slack
        start, rounded = (own.latest, slack) if is_as_planned else (start, 0.0)
        if data.last_start:
            start = _put_off(data, line, start, hours, rounded + TINY)
        over = start + hours - stretch.closes - rounded - TINY
        if over <= 0:
            break
    if data.is_prompt and data.restarts_are_clean and at > first and own.hold != KEPT:
        # To stand idle until a clean restart saves the changeover is not working without gaps.
        over = max(over, stretch.restart - max(begins + setup.hours, wanted) - hours)
    return start, setup, over, waited


@inlined_helper
def _changes(data: SearchData, state: State, lot: int, start: float) -> float:
    """Return 1 for a new lot and -1 for a kept one, so that any change counts 1."""
    own, plan = state.lots[lot], state.plans[lot]
    if own.hold == FREE or plan.opens == np.inf:
        return 1.0 if start < data.free_from[own.line] else 0.0
    if own.hold >= ON_WHEEL or own.line != plan.line or not plan.opens <= start <= plan.closes:
        return 0.0
    if abs(own.made - plan.made) > _SAME_SIZE * plan.made:
        return 0.0
    return -1.0 if start == plan.start else _OTHER_HOUR - 1


@inlined_helper
def _fragility(hours_late: float) -> float:
    """Return a half to 1 for a late lot, so that the search sees when it gets less late."""
    return 0.5 + 0.5 * min(hours_late / _FAR_TOO_LATE, 1.0) if hours_late > TINY else 0.0


@compiled_helper
def retime(data: SearchData, state: State, scratch: Scratch) -> None:
    """Time again every lot that the move touched, and whatever that shifts."""
    lots, supplier = state.lots, len(data.lines)
    for _ in range(_MOST_PASSES):
        state.counts[REWASHED] = 0
        for at in range(state.counts[SAVED]):
            lot = int(scratch.saved_ids[at])
            if lots[lot].line == supplier:
                _deliver(data, state, lot)
            elif lots[lot].line != NONE and _is_stale(data, state, scratch, at):
                _pull_back(data, state, scratch, lot)
        # Last come the earliest lots, and a pass from those settles most others on its way.
        for at in range(state.counts[SAVED] - 1, -1, -1):
            lot = int(scratch.saved_ids[at])
            if NONE < lots[lot].line < supplier and _is_stale(data, state, scratch, at):
                _push_on(data, state, scratch, lot)
        if not state.counts[REWASHED]:
            break


@compiled_helper
def _is_stale(data: SearchData, state: State, scratch: Scratch, at: int) -> bool:
    """Return whether a saved lot changed in more than its place among its product's lots."""
    old, own = scratch.saved[at], state.lots[scratch.saved_ids[at]]
    is_relinked = own.before != old.before or own.after != old.after or own.line != old.line
    is_retimed = own.latest != old.latest or own.start != old.start or own.hold != old.hold
    is_changed = bool(is_relinked or is_retimed or own.made != old.made)
    if is_changed or not data.carries_hours:
        return is_changed
    is_rewashed = own.is_washed != old.is_washed or own.wants_wash != old.wants_wash
    return bool(is_rewashed or (data.is_prompt and own.supplied_before != old.supplied_before))


@inlined_helper
def _deliver(data: SearchData, state: State, lot: int) -> None:
    """Let a purchase arrive on the day on which it is due."""
    own = state.lots[lot]
    own.start, own.day = own.due, int(own.due)
    premium = own.made * data.routes[own.product, own.line].premium
    own.own_cost = data.products[own.product].order_cost + premium
    own.changes, own.forbidden, own.overrun = _changes(data, state, lot, own.due), 0.0, 0.0
    own.fragility = own.waiting = 0.0


@inlined_helper
def _pull_back(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    lots, is_first = state.lots, True
    while is_real(data, lot):
        latest = _latest(data, state, lot)
        if abs(latest - lots[lot].latest) <= TINY and not is_first:
            break
        save(state, scratch, lot)
        lots[lot].latest, lot, is_first = latest, lots[lot].before, False
        state.counts[WORK] += 1


@inlined_helper
def _push_on(data: SearchData, state: State, scratch: Scratch, lot: int) -> None:
    lots, is_first = state.lots, True
    while is_real(data, lot):
        own = lots[lot]
        start, setup, over, waited = _place(data, state, lot)
        has_moved = abs(start - own.start) > TINY
        if data.carries_hours:
            has_moved |= _carry_hours(data, state, scratch, lot, start, setup, waited)
            over = max(over, hours_overdue(data, own.line, setup.unwashed))
        forbidden, overrun = 1.0 if setup.cost == np.inf else 0.0, 1 + over if over > 0 else 0.0
        cost = own.made * data.routes[own.product, own.line].premium
        cost += 0.0 if forbidden else setup.cost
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


@compiled_helper
def _carry_hours(
    data: SearchData,
    state: State,
    scratch: Scratch,
    lot: int,
    start: float,
    setup: _Setup,
    waited: float,
) -> bool:
    """Note a lot's wash, its waiting and its fragility. Return whether the next lot is affected."""
    own = state.lots[lot]
    # Fragility and waiting are no reasons for a change, so they count only in the free days.
    is_free = start >= data.free_from[own.line]
    # A wash puts off the lots behind it just as well as waiting does.
    waiting = (
        (waited + setup.wash_hours) * data.lines[own.line].waiting * (is_free and data.is_prompt)
    )
    slow_end = fragility = 0.0
    if data.slowness:
        slow_start = max(start, state.lots[own.before].slow_end + setup.hours)
        slow_end = slow_start + data.slowness * duration(data, state, lot)
        fragility = _fragility(slow_start - own.safe_start) if is_free else 0.0
    goes_on = abs(setup.unwashed - own.unwashed) > TINY or abs(slow_end - own.slow_end) > TINY
    is_rewashed = setup.is_washed != own.is_washed
    if goes_on or is_rewashed or fragility != own.fragility or waiting != own.waiting:
        save(state, scratch, lot)
        own.is_washed, own.unwashed = setup.is_washed, setup.unwashed
        own.slow_end, own.fragility, own.waiting = slow_end, fragility, waiting
        state.counts[REWASHED] += is_rewashed
    return bool(goes_on)
