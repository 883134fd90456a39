"""A dated problem and a schedule as the compiled search holds them."""

from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.schedule.kernel.chances import MoveChances

Records = Any
"""A numpy array of one of the record types below."""

NONE = -1
FREE, RELEASED, KEPT, ON_WHEEL, FIXED, UNDER_WAY = range(6)
"""How firmly a lot is held.

A kept lot starts as planned, unless other lots push it. A released one has a plan too, and is timed
like a free one. Neither counts as a change while it has its planned line, day and size.
"""


def _record(ints: str, floats: str, small: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    fields += [(name, "i1") for name in small.split()]
    return np.dtype(fields, align=True)


LOT = _record(
    # A lot's neighbours on its line, and among its product's lots in order of time.
    "product line before after earlier later day saved_in",
    # `due` is the latest start for its own product's sake, and `latest` for the lots after it too.
    # `ready` is the earliest start, and `has_room` the earliest within max_cover too.
    "made start ready has_room due latest supplied_before"
    # `unwashed` is the line's running hours at its end. If all runs are slow, it ends at
    # `slow_end`, and keeps its safety stock only if it starts by `safe_start`.
    " unwashed slow_end safe_start"
    # Its part of a Tally.
    " own_cost changes fragility waiting forbidden overrun",
    # It is washed where the hours ask for it, and sooner if it `wants_wash`.
    "hold is_listed wants_wash is_washed",
)
# A lot is on its planned day, or in its turn of the wheel, if it starts from `opens` to `closes`.
# If that never opens, the lot is new, and its plan only holds it in place.
PLAN = _record("line", "start made opens closes")
ROUTE = _record("member", "hours good premium least most multiple setup_cost_an_hour")
PRODUCT = _record(
    "first_arrival release_days is_priced expires has_cover may_have_to_wait is_guarded",
    "holding below_cost space order_cost mild_price late_share",
)
# Until `busy_until` a line finishes its run in progress. `waiting` is the price of an hour's wait.
LINE = _record(
    "setups_at width stretches", "wash_after wash_hours wash_cost unwashed waiting busy_until"
)
# `restart` is the last one up to the stretch's opening, or minus infinity.
STRETCH = _record("", "opens closes restart")


class Tally(NamedTuple):
    """What a schedule costs, and how much it has of each kind of violation.

    A violation counts 1 plus its size, so that even the slightest is dear.
    """

    cost: float
    changes: float
    """Lots that the previous schedule or the wheel does not have, less those that are kept."""
    fragility: float
    """Lots that would come too late for a guarded product's safety stock if all runs were slow."""
    waiting: float
    """The most holding cost that lines save by waiting for room, or by taking time to wash."""
    shortage: float
    """In unit-days by their urgency, of the products that have no shortage_cost."""
    over_cover: float
    """Units beyond max_cover, on each day. Like a shortage, it counts by its size alone."""
    forbidden: float
    """Pairs of products."""
    overrun: float
    """Hours for which there is no room."""
    overflow: float
    """Space beyond the storage, on each day."""
    expiry: float
    """Units beyond the shelf life, on each day."""


class SearchData(NamedTuple):
    """The supplier is one more line after the last, where a lot's start is its day of arrival."""

    products: Records
    lines: Records
    routes: Records
    """By product and line. `hours` is 0 where there is no route."""
    sources: Ints
    """By product: its lines, then NONE."""
    setups: Floats
    """Hours and cost. Each line's table lies flat from its `setups_at`. It has a row for each
    member, one of their own setups, and one of their changeovers as the line's first run."""
    is_wash: Bools
    """Whether each of the `setups` washes the line."""
    day_ends: Floats
    """By line and day, in working hours."""
    stretches: Records
    """By line: the spans of working hours that a run has to stay within."""
    restarts_are_clean: bool
    is_prompt: bool
    """Whether each lot starts as early in its week or day as it can."""
    carries_hours: bool
    """Whether the timing is prompt or a line has washes. If not, the search skips their steps."""
    periods: Floats
    """By line: the working hours at which these begin, and then infinity."""
    nights: Floats
    """By line: the working hours of its long breaks, and then infinity."""
    last_start: float
    """No lot starts within so many hours before a night, unless it ends before it."""
    need: Floats
    """By product and day: the supply that leaves no stock."""
    target: Floats
    """By product and day: the supply that keeps the floor up to then. It never falls."""
    run_target: Floats
    """The same for what is made by then, which may have to wait for its release."""
    safe_target: Floats
    """The same for the safety stock alone, without the safety time."""
    slowness: float
    """How many times as long a slow run takes. It is 0 where no product is guarded."""
    floor: Floats
    cover: Floats
    """By product and day: the most stock that max_cover allows."""
    ceiling: Floats
    """By product and day: the most stock that its shelf life allows."""
    most_supply: Floats
    """By product and day: what that and the storage allow, were it alone. It never falls."""
    cover_supply: Floats
    """The same with max_cover."""
    urgency: Floats
    """By day: the weight of a shortage."""
    storage: Floats
    """By day. Empty without a limit."""
    free_from: Floats
    """By line: the start from which a new lot is no change."""
    prices: Tally
    """What the search pays for one of each."""
    chances: MoveChances
    capacity: int
    """The most lots that a schedule can have."""


class State(NamedTuple):
    """Lots 2l and 2l+1 are the ends of line l. Then comes the head of each product's list."""

    lots: Records
    plans: Records
    """By lot. It means nothing for a free one."""
    spare: Ints
    """A stack of the lots that are not in use."""
    supply: Floats
    """By product and day: the good units that are released by its end."""
    held: Floats
    """By product and day: those that still wait for their release."""
    space: Floats
    counts: Ints
    """See SPARE and what follows it."""
    random: Any


SPARE, SAVED, MOVE, SPARE_BEFORE, LISTED, TOUCHED, REWASHED, WORK = range(8)


class Scratch(NamedTuple):
    """What one move needs, to be priced and to be undone."""

    saved: Records
    saved_ids: Ints
    change: Floats
    """By product and day: the change in what is supplied on that day."""
    held_change: Floats
    changed_days: Ints
    """By product: the first and the last day with a change."""
    touched: Ints
    """The products with a change."""
    space_change: Floats
    shortage_prices: Floats
    """By product: of a unit and day short, at this stage of the annealing."""
    cover_price: Floats
    """Its one entry is that of a unit and day above max_cover, at this stage too."""
    listed: Ints
    """The lots that moves start from."""
    near: Ints
    """By line and day: a lot that was there lately."""


def empty_state(data: SearchData) -> State:
    (products, days), lines = data.need.shape, len(data.lines)
    first = 2 * lines + products
    lots = np.zeros(first + data.capacity, LOT)
    for name in ("product", "line", "before", "after", "earlier", "later"):
        lots[name] = NONE
    heads = 2 * np.arange(lines)
    lots["after"][heads], lots["before"][heads + 1] = heads + 1, heads
    lots["unwashed"][heads] = data.lines["unwashed"]
    spare = np.arange(len(lots) - 1, first - 1, -1, dtype=np.int64)
    counts = np.zeros(WORK + 1, np.int64)
    counts[SPARE], counts[MOVE] = len(spare), 1
    space = data.products["space"] @ (-data.need).clip(0)
    plans, random = np.zeros(len(lots), PLAN), np.ones(1, np.uint64)
    supply, held = np.zeros((products, days)), np.zeros((products, days))
    return State(lots, plans, spare, supply, held, space, counts, random)


def scratch_for(data: SearchData, state: State) -> Scratch:
    (products, days), size = data.need.shape, len(state.lots)
    return Scratch(
        np.zeros(size, LOT),
        np.zeros(size, np.int64),
        np.zeros((products, days)),
        np.zeros((products, days)),
        np.tile(np.array([days, NONE], np.int64), (products, 1)),
        np.zeros(products, np.int64),
        np.zeros(days),
        np.zeros(products),
        np.array([data.prices.over_cover]),
        np.zeros(size, np.int64),
        np.full((len(data.lines), days), NONE, np.int64),
    )
