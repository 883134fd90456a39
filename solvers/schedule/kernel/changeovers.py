"""What a lot needs behind the one before it: its changeover, and perhaps a wash."""

from lotwheel.solvers.schedule.kernel.data import NONE, UNDER_WAY, SearchData, State
from lotwheel.solvers.schedule.kernel.lots import duration
from lotwheel.solvers.tools.search.compiled import compiled_helper, inlined_helper

# In hours: what the arithmetic may add to the running time between two washes.
_OVERRUN = 1e-5


@compiled_helper
def setup_at(data: SearchData, line: int, before: int, product: int) -> int:
    """Return a changeover's place in `setups`. With NONE before, it is the line's first."""
    own = data.lines[line]
    row = own.width + 1 if before == NONE else data.routes[before, line].member
    return int(own.setups_at + row * own.width + data.routes[product, line].member)


@inlined_helper
def changeover(data: SearchData, state: State, lot: int, is_restarted: bool) -> tuple[float, float]:
    """Return its hours and its cost, without a wash. The hours are infinite if it is forbidden."""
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
def washing(data: SearchData, state: State, lot: int, is_restarted: bool) -> tuple[bool, float]:
    """Return whether a wash is added before a lot, and the line's running hours at its end."""
    own, hours = state.lots[lot], duration(data, state, lot)
    before = state.lots[own.before]
    if own.hold == UNDER_WAY:
        return False, before.unwashed + hours
    is_marked = data.is_wash[setup_at(data, own.line, before.product, own.product)]
    if is_marked or (is_restarted and data.restarts_are_clean):
        return False, hours
    if own.wants_wash or before.unwashed + hours > data.lines[own.line].wash_after + _OVERRUN:
        return True, hours
    return False, before.unwashed + hours


@compiled_helper
def with_wash(
    data: SearchData, state: State, lot: int, hours: float, cost: float
) -> tuple[float, float]:
    """Return a changeover's hours and cost once a wash is added to it."""
    own = state.lots[lot]
    line, rate = data.lines[own.line], data.routes[own.product, own.line].setup_cost_an_hour
    longer = max(line.wash_hours - hours, 0.0)
    return hours + longer, cost + line.wash_cost + longer * rate


@compiled_helper
def hours_overdue(data: SearchData, line: int, unwashed: float) -> float:
    """Return by how much these running hours exceed wash_after. It is below 0 if they do not."""
    return float(unwashed - data.lines[line].wash_after - _OVERRUN)
