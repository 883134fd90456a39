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
    """It counts the lots that the previous schedule or the wheel lacks, less those kept."""
    fragility: float
    """It counts the lots too late for a guarded product's safety stock, if runs were slow."""
    waiting: float
    """The most holding cost that lines save by waiting for room, or by taking time to wash."""
    shortage: float
    """It counts unit-days by their urgency, of the products that have no shortage_cost."""
    over_cover: float
    """It counts units beyond max_cover on each day. Like a shortage, only its size matters."""
    forbidden: float
    """It counts forbidden pairs of products."""
    overrun: float
    """It counts the hours for which there is no room."""
    overflow: float
    """It counts the space beyond the storage, on each day."""
    expiry: float
    """It counts the units beyond the shelf life, on each day."""


class SearchData(NamedTuple):
    """The supplier is one more line after the last, where a lot's start is its day of arrival."""

    products: Records
    lines: Records
    routes: Records
    """It is shaped (product, line). `hours` is 0 where there is no route."""
    sources: Ints
    """Each product's row has its lines, and then NONE."""
    setups: Floats
    """These are hours and costs. Each line's table lies flat from its `setups_at`. It has a row for
    each member, one of their own setups, and one for the line's first run."""
    is_wash: Bools
    """Whether each of the `setups` washes the line."""
    day_ends: Floats
    """The working hours up to each day's end, shaped (line, day)."""
    stretches: Records
    """Each line's spans of working hours that a run has to stay within."""
    restarts_are_clean: bool
    is_prompt: bool
    """Whether each lot starts as early in its week or day as it can."""
    carries_hours: bool
    """Whether the timing is prompt or a line has washes. If not, the search skips their steps."""
    periods: Floats
    """The working hours at which each line's periods begin, and then infinity."""
    nights: Floats
    """The working hours of each line's long breaks, and then infinity."""
    last_start: float
    """No lot starts within so many hours before a night, unless it ends before it."""
    need: Floats
    """The supply that leaves no stock. This and the next four are shaped (product, day)."""
    target: Floats
    """The supply that keeps the floor up to that day. It never falls."""
    run_target: Floats
    """The same for what is made by then, which may have to wait for its release."""
    safe_target: Floats
    """The same for the safety stock alone, without the safety time."""
    slowness: float
    """How many times as long a slow run takes. It is 0 where no product is guarded."""
    floor: Floats
    cover: Floats
    """The most stock that max_cover allows."""
    ceiling: Floats
    """The most stock that the shelf life allows."""
    most_supply: Floats
    """The supply that `ceiling` and the storage allow a product alone. It never falls."""
    cover_supply: Floats
    """The same with max_cover."""
    urgency: Floats
    """The weight of a shortage on each day."""
    storage: Floats
    """The space on each day. It is empty without a limit."""
    free_from: Floats
    """The start on each line from which a new lot is no change."""
    prices: Tally
    """What the search pays for one of each."""
    chances: MoveChances
    capacity: int
    """The most lots that a schedule can have."""


class State(NamedTuple):
    """Lots 2l and 2l+1 are the ends of line l. Then comes the head of each product's list."""

    lots: Records
    plans: Records
    """Each lot's plan. It means nothing for a free lot."""
    spare: Ints
    """A stack of the lots that are not in use."""
    supply: Floats
    """The good units that are released by each day's end, shaped (product, day)."""
    held: Floats
    """The good units that still wait for their release, shaped (product, day)."""
    space: Floats
    counts: Ints
    """Its positions are named by SPARE and the constants after it."""
    random: Any


SPARE, SAVED, MOVE, SPARE_BEFORE, LISTED, TOUCHED, REWASHED, WORK = range(8)


class Scratch(NamedTuple):
    """What one move needs, to be priced and to be undone."""

    saved: Records
    saved_ids: Ints
    change: Floats
    """The change in what is supplied on each day, shaped (product, day)."""
    held_change: Floats
    changed_days: Ints
    """Each product's first and last day with a change."""
    touched: Ints
    """The products with a change."""
    space_change: Floats
    shortage_prices: Floats
    """Each product's price of a unit and day short, at this stage of the annealing."""
    cover_price: Floats
    """Its one entry is the price of a unit and day above max_cover, at this stage too."""
    listed: Ints
    """The lots that moves start from."""
    near: Ints
    """A lot that was there lately, for each line and day."""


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
