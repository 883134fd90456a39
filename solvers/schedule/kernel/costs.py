"""What a move changes in the cost, from the days on which it changes the supply."""

from lotwheel.solvers.schedule.kernel.data import (
    FIXED,
    LISTED,
    NONE,
    SAVED,
    SPARE,
    TOUCHED,
    WORK,
    Records,
    Scratch,
    SearchData,
    State,
    Tally,
)
from lotwheel.solvers.schedule.kernel.lots import TINY, is_real
from lotwheel.solvers.tools.search.compiled import (
    compiled_helper,
    compiled_in_place,
    inlined_helper,
)

# So many days of a product's stock take about as long to price as one lot takes to time.
_DAYS_A_LOT = 8


@compiled_helper
def _stock_cost(product: Records, price: float, floor: float, stock: float) -> float:
    """Return what one day costs, without the units that wait for their release."""
    if stock >= floor - TINY:
        return float(product.holding * stock)
    if stock >= -TINY:
        return float(product.holding * stock + product.below_cost * (floor - stock))
    return float(product.below_cost * floor - price * stock)


@compiled_helper
def _violation(over: float) -> float:
    return 1 + over if over > TINY else 0.0


@compiled_helper
def _excess(over: float) -> float:
    return over if over > TINY else 0.0


@compiled_helper
def _price_of(data: SearchData, lot: Records) -> float:
    """Return a lot's own cost, plus what the search pays for its part of the tally."""
    if lot.line == NONE:
        return 0.0
    prices = data.prices
    violations = prices.forbidden * lot.forbidden + prices.overrun * lot.overrun
    wishes = (
        prices.changes * lot.changes
        + prices.fragility * lot.fragility
        + prices.waiting * lot.waiting
    )
    return float(lot.own_cost + wishes + violations)


@inlined_helper
def _add_units(scratch: Scratch, product: int, day: int, release: int, good: float) -> None:
    """Note a change in the units that are made on one day, and released on another."""
    days = scratch.change.shape[1]
    while day < min(release, days):
        scratch.held_change[product, day] += good
        day += 1
    if day < days:
        scratch.change[product, day] += good


@inlined_helper
def _book(data: SearchData, state: State, scratch: Scratch, lot: Records, sign: float) -> None:
    """Add a lot's good units to the change in supply, day by day, or take them off."""
    product, line, day = lot.product, lot.line, lot.day
    route, days = data.routes[product, line], scratch.changed_days[product]
    if days[1] == NONE:
        scratch.touched[state.counts[TOUCHED]] = product
        state.counts[TOUCHED] += 1
    days[0] = min(days[0], day)
    left, wait, last = lot.made, 0, data.day_ends.shape[1] - 1
    if line < len(data.lines):
        hour, wait = lot.start, data.products[product].release_days
        while day < last and hour + left * route.hours > data.day_ends[line, day] + TINY:
            done = max(data.day_ends[line, day] - hour, 0.0) / route.hours
            _add_units(scratch, product, day, day + wait, sign * done * route.good)
            hour, left, day = max(hour, data.day_ends[line, day]), left - done, day + 1
        if day == last and lot.hold >= FIXED:
            left = min(left, max(data.day_ends[line, day] - hour, 0.0) / route.hours)
    _add_units(scratch, product, day, day + wait, sign * left * route.good)
    days[1] = max(days[1], min(day + wait, last))


@compiled_helper
def _stays_in_its_day(data: SearchData, old: Records, own: Records) -> bool:
    if own.line != old.line or own.made != old.made or own.day != old.day or own.line == NONE:
        return False
    if own.start == old.start:
        return True
    end = max(own.start, old.start) + own.made * data.routes[own.product, own.line].hours
    return bool(end <= data.day_ends[own.line, own.day] + TINY)


@inlined_helper
def _stock_change(data: SearchData, state: State, scratch: Scratch, product: int) -> float:
    """Return what a product's change in supply adds to the cost of its stock and its shortage.

    This is the search's innermost loop. It stores nothing, so its values stay in registers.
    """
    own, full_price = data.products[product], scratch.shortage_prices[product]
    changed, supply, need = scratch.change[product], state.supply[product], data.need[product]
    first, last = scratch.changed_days[product, 0], scratch.changed_days[product, 1]
    change, more, day, floor = 0.0, 0.0, first, data.floor[product]
    # An index that cannot be negative is faster.
    for day in range(max(first, 0), len(need)):
        if day > last and abs(more) <= TINY:
            break
        more += changed[day]
        stock = supply[day] - need[day]
        if min(stock, stock + more) >= floor[day] - TINY:
            change += own.holding * more
        else:
            price = max(own.mild_price, full_price * data.urgency[day])
            change += _stock_cost(own, price, floor[day], stock + more)
            change -= _stock_cost(own, price, floor[day], stock)
    state.counts[WORK] += (day - first) // _DAYS_A_LOT
    if own.release_days or own.expires or own.has_cover or len(data.storage):
        change += _on_site_change(data, state, scratch, product, day)
    return change


@compiled_helper
def _on_site_change(
    data: SearchData, state: State, scratch: Scratch, product: int, last: int
) -> float:
    """Return what it adds in held units and above the ceilings. Note the change in space too."""
    own, change, more = data.products[product], 0.0, 0.0
    for day in range(scratch.changed_days[product, 0], last + 1):
        more += scratch.change[product, day]
        stock = state.supply[product, day] - data.need[product, day]
        held, more_held = state.held[product, day], scratch.held_change[product, day]
        before, after = stock + held, stock + more + held + more_held
        change += own.holding * more_held
        if own.expires:
            most = data.ceiling[product, day]
            change += data.prices.expiry * (_violation(after - most) - _violation(before - most))
        if own.has_cover:
            most = data.cover[product, day]
            change += scratch.cover_price[0] * (_excess(after - most) - _excess(before - most))
        if len(data.storage):
            on_site = max(stock + more, 0.0) - max(stock, 0.0) + more_held
            scratch.space_change[day] += own.space * on_site
    return change


@compiled_helper
def cost_change(data: SearchData, state: State, scratch: Scratch) -> float:
    """Return a move's change in cost. `settle` has to follow."""
    change = 0.0
    state.counts[TOUCHED] = 0
    for at in range(state.counts[SAVED]):
        old, own = scratch.saved[at], state.lots[scratch.saved_ids[at]]
        change += _price_of(data, own) - _price_of(data, old)
        if not _stays_in_its_day(data, old, own):
            if old.line != NONE:
                _book(data, state, scratch, old, -1.0)
            if own.line != NONE:
                _book(data, state, scratch, own, 1.0)
    for at in range(state.counts[TOUCHED]):
        change += _stock_change(data, state, scratch, scratch.touched[at])
    for day in range(len(data.storage)):
        over = state.space[day] - data.storage[day]
        more = scratch.space_change[day]
        change += data.prices.overflow * (_violation(over + more) - _violation(over))
    return change


@compiled_helper
def settle(data: SearchData, state: State, scratch: Scratch, is_accepted: bool) -> None:
    """Clear the move's changes, after taking them into the supply if it is accepted."""
    for at in range(state.counts[TOUCHED]):
        product, more = scratch.touched[at], 0.0
        first, last = scratch.changed_days[product, 0], scratch.changed_days[product, 1]
        changed, supply = scratch.change[product], state.supply[product]
        for day in range(max(first, 0), len(supply) if is_accepted else 0):
            if day > last and abs(more) <= TINY:
                break
            more += changed[day]
            supply[day] += more
        for day in range(max(first, 0), last + 1):
            changed[day] = 0.0
        for day in range(first, last + 1 if data.products[product].release_days else 0):
            state.held[product, day] += scratch.held_change[product, day] * is_accepted
            scratch.held_change[product, day] = 0.0
        scratch.changed_days[product, 0] = data.need.shape[1]
        scratch.changed_days[product, 1] = NONE
    for day in range(len(data.storage)):
        state.space[day] += scratch.space_change[day] if is_accepted else 0.0
        scratch.space_change[day] = 0.0
    for at in range(state.counts[SAVED] if is_accepted else 0):
        lot = scratch.saved_ids[at]
        own = state.lots[lot]
        if is_real(data, lot) and own.line == NONE:
            state.spare[state.counts[SPARE]] = lot
            state.counts[SPARE] += 1
        elif is_real(data, lot) and scratch.saved[at].line == NONE and not own.is_listed:
            own.is_listed, scratch.listed[state.counts[LISTED]] = 1, lot
            state.counts[LISTED] += 1


@compiled_in_place
def tally(data: SearchData, state: State) -> Tally:
    """Count a whole schedule anew."""
    cost = changes = fragility = waiting = shortage = over_cover = 0.0
    forbidden = overrun = overflow = expiry = 0.0
    for lot in state.lots:
        if lot.line != NONE:
            cost, changes = cost + lot.own_cost, changes + lot.changes
            fragility, waiting = fragility + lot.fragility, waiting + lot.waiting
            forbidden, overrun = forbidden + lot.forbidden, overrun + lot.overrun
    for product in range(len(data.products)):
        own = data.products[product]
        for day in range(data.need.shape[1]):
            stock = state.supply[product, day] - data.need[product, day]
            held, price = state.held[product, day], own.mild_price if own.is_priced else 0.0
            cost += _stock_cost(own, price, data.floor[product, day], stock) + own.holding * held
            shortage -= stock * data.urgency[day] if stock < -TINY and not own.is_priced else 0.0
            over_cover += _excess(stock + held - data.cover[product, day])
            expiry += _violation(stock + held - data.ceiling[product, day])
    for day in range(len(data.storage)):
        overflow += _violation(state.space[day] - data.storage[day])
    return Tally(
        cost,
        changes,
        fragility,
        waiting,
        shortage,
        over_cover,
        forbidden,
        overrun,
        overflow,
        expiry,
    )
