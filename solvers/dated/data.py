"""A dated problem and a schedule as the compiled search holds them."""

from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.dated.problem import DatedProblem

Records = Any
"""A numpy array of one of the record types below."""

NONE = -1
FREE, PREFERRED, ON_WHEEL, FIXED, UNDER_WAY = range(5)
"""How firmly a lot is held. A preferred one is from the previous schedule, and moving it costs."""


def _record(ints: str, floats: str) -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype(fields, align=True)


LOT = _record(
    # A lot's neighbours on its line, and among its product's lots in order of time.
    "product line before after earlier later hold day saved_in is_listed",
    # due and latest are latest starts: for its own product's sake, and for the lots after it too.
    # A lot that is held starts from `opens` and, to count as kept, by `closes`.
    # `planned` is its size in the previous schedule.
    "made start due latest supplied_before own_cost opens closes planned",
)
ROUTE = _record("member", "hours good premium least most multiple")
PRODUCT = _record(
    "first_arrival is_priced", "floor holding below_cost space order_cost mild_price late_share"
)
LINE = _record("setups_at width last_product restarts", "")


class SearchData(NamedTuple):
    """The supplier is one more line after the last, where a lot's start is its day of arrival."""

    products: Records
    lines: Records
    routes: Records
    """By product and line. `hours` is 0 where there is no route."""
    sources: Ints
    """By product: its lines, then NONE."""
    setups: Floats
    """Hours and cost. Each line's table lies flat from its `setups_at`."""
    day_ends: Floats
    """By line and day, in working hours."""
    restarts: Floats
    """By line, from 0 to its last working hour."""
    need: Floats
    """By product and day: the supply that leaves no stock."""
    target: Floats
    """By product and day: the supply that keeps the floor up to then. It never falls."""
    storage: Floats
    """By day. Empty without a limit."""
    hard_price: float
    """Of a unit and day short, where shortages are avoided before any cost."""
    fault_price: float
    """Of a forbidden pair, or of an hour for which there is no room."""
    change_price: float
    """Of a lot that is not as the previous schedule or the wheel has it."""
    extra_lots: int
    """For fixed runs, and for products whose batches are too small for a day's demand."""


class State(NamedTuple):
    """Lots 2l and 2l+1 are the ends of line l. Then comes the head of each product's list."""

    lots: Records
    spare: Ints
    """A stack of the lots that are not in use."""
    supply: Floats
    """By product and day: the good units up to its end."""
    space: Floats
    counts: Ints
    """See SPARE and what follows it."""
    random: Any


SPARE, SAVED, MOVE, SPARE_BEFORE, LISTED, TOUCHED, WORK = range(7)


class Scratch(NamedTuple):
    """What one move needs, to be priced and to be undone."""

    saved: Records
    saved_ids: Ints
    change: Floats
    """By product and day: the change in what is supplied on that day."""
    changed_days: Ints
    """By product: the first and the last day with a change."""
    touched: Ints
    """The products with a change."""
    space_change: Floats
    prices: Floats
    """By product: of a unit and day short, at this stage of the annealing."""
    listed: Ints
    """The lots that moves start from."""
    near: Ints
    """By line and day: a lot that was there lately."""


# Of the usual setup cost: for a usual day's demand that is a day late, while it is still hot.
_MILD_PRICE = 0.5
# A shortage then costs this many times more than the highest mild price, and a fault more again.
_HARD_PRICE, _FAULT_PRICE = 1e4, 1e2
# There is room for so many lots for each product and day. A large plant needs fewer.
_LOTS_A_DAY, _LOTS_A_DAY_IF_LARGE, _LOTS_OF_A_SMALL_PLANT = 1.5, 0.4, 3_000
_MOST_SMALL_BATCHES = 100_000


def search_data(problem: DatedProblem, allowed_space: Floats, change_price: float) -> SearchData:
    table, lines = problem.table, problem.lines
    routes = _routes(problem)
    is_source = routes["hours"] > 0
    order = np.argsort(~is_source, axis=1, kind="stable")
    sources = np.where(np.take_along_axis(is_source, order, axis=1), order, NONE)
    products = np.zeros(len(table), PRODUCT)
    is_priced = ~np.isnan(problem.shortage_cost)
    lump = problem.demand.sum(axis=1) / np.maximum((problem.demand > 0).sum(axis=1), 1)
    lump = np.where(lump > 0, lump, np.maximum(problem.need[:, -1] + problem.floor, 1.0))
    mild = _MILD_PRICE * usual_setup_cost(problem) / lump + problem.below_cost * (problem.floor > 0)
    mild = np.maximum(mild, 3 * problem.holding)
    # As in the EOQ with backorders, it pays to supply this share of each lot late.
    late_share = divide(problem.holding, problem.holding + problem.shortage_cost, 0.0)
    for name, values in {
        "late_share": np.where(is_priced & (problem.floor == 0), late_share, 0.0),
        "first_arrival": problem.first_arrival,
        "is_priced": is_priced,
        "floor": problem.floor,
        "holding": problem.holding,
        "below_cost": problem.below_cost,
        "space": table.space_per_unit,
        "order_cost": table.supplier_setup_cost,
        "mild_price": np.where(is_priced, problem.shortage_cost, mild),
    }.items():
        products[name] = values
    records, setups = _setups(problem)
    restarts = _restarts(problem)
    records["restarts"] = np.isfinite(restarts).sum(axis=1)
    hard_price = _HARD_PRICE * float(np.maximum(mild, products["mild_price"]).max())
    return SearchData(
        products,
        records,
        routes,
        np.c_[sources, np.full(len(table), NONE)].astype(np.int64),
        setups,
        np.array([line.time.day_ends for line in lines]),
        restarts,
        np.ascontiguousarray(problem.need),
        np.maximum.accumulate(problem.need + problem.floor[:, None], axis=1).clip(0),
        allowed_space if np.isfinite(problem.storage) else np.zeros(0),
        hard_price,
        _FAULT_PRICE * hard_price * float(lump.max()) * problem.days,
        change_price,
        len(problem.fixed) + _runs_at_least(problem, routes) + 100,
    )


def _runs_at_least(problem: DatedProblem, routes: Records) -> int:
    """Those that max_batch_size asks for."""
    largest = np.where(routes["hours"] > 0, routes["most"] * routes["good"], np.inf)[:, :-1].min(
        axis=1
    )
    return int(min((problem.need[:, -1].clip(0) / largest).sum(), _MOST_SMALL_BATCHES))


def usual_setup_cost(problem: DatedProblem) -> float:
    """The size of what one lot more or fewer changes: a setup, or else a few days of holding."""
    costs = np.concatenate([line.setups.cost.ravel()[:100_000] for line in problem.lines])
    costs = np.r_[costs, problem.table.supplier_setup_cost[problem.can_buy]]
    costs = costs[np.isfinite(costs) & (costs > 0)]
    daily = float(np.mean(problem.holding * problem.demand.mean(axis=1)))
    return max(float(np.median(costs)) if len(costs) else 0.0, daily) or 1.0


def _routes(problem: DatedProblem) -> Records:
    table = problem.table
    routes = np.zeros((len(table), len(problem.lines) + 1), ROUTE)
    for at, line in enumerate(problem.lines):
        own, multiple = routes[:, at], line.instance.batch_multiple
        size = np.where(multiple > 0, multiple, 1.0)
        least, most = line.instance.min_batch_size, line.largest_batch
        own["hours"] = line.hours_a_unit * line.can_make * (line.time.total > 0)
        own["good"], own["premium"], own["multiple"] = (
            line.good_share,
            problem.premium(line),
            multiple,
        )
        own["least"] = np.where(multiple > 0, np.ceil(least / size - 1e-9).clip(1) * size, least)
        own["most"] = np.where(multiple > 0, np.floor(most / size + 1e-9) * size, most)
        own["member"][line.members] = np.arange(len(line.members))
    bought = routes[:, -1]
    bought["hours"], bought["good"], bought["most"] = problem.can_buy, 1.0, np.inf
    bought["premium"], bought["least"] = table.price - problem.cheapest, table.min_order_quantity
    return routes


def _setups(problem: DatedProblem) -> tuple[Records, Floats]:
    """A line without changeovers has a `width` of 0, so that every row is its only one."""
    records, tables = np.zeros(len(problem.lines), LINE), list[Floats]()
    for record, line in zip(records, problem.lines, strict=True):
        time, cost = line.setups
        record["setups_at"] = sum(map(len, tables))
        record["width"] = len(line.members) * (len(time) > 1)
        record["last_product"] = line.last_product
        tables.append(np.column_stack([time.ravel(), cost.ravel()]))
    return records, np.concatenate(tables)


def _restarts(problem: DatedProblem) -> Floats:
    """No run goes past the last day shown, so the search takes that for a restart too."""
    rows = []
    for line in problem.lines:
        shown = line.time.day_ends[problem.shown_days - 1]
        straddles = any(
            run.start < shown < problem.end_of(run)
            for run in problem.fixed
            if problem.lines[run.line] is line
        )
        inner = np.unique([*line.restarts, *[shown] * (not straddles)])
        rows.append([0.0, *inner[(inner > 0) & (inner < line.time.total)], line.time.total])
    width = max(map(len, rows))
    return np.array([row + [np.inf] * (width - len(row)) for row in rows])


def empty_state(data: SearchData, seed: int) -> State:
    (products, days), lines = data.need.shape, len(data.lines)
    first = 2 * lines + products
    size = min(
        _LOTS_A_DAY * products * days,
        _LOTS_A_DAY_IF_LARGE * products * days + _LOTS_OF_A_SMALL_PLANT,
    )
    lots = np.zeros(first + int(size) + data.extra_lots, LOT)
    for name in ("product", "line", "before", "after", "earlier", "later"):
        lots[name] = NONE
    heads = 2 * np.arange(lines)
    lots["after"][heads], lots["before"][heads + 1] = heads + 1, heads
    lots["product"][heads] = data.lines["last_product"]
    spare = np.arange(len(lots) - 1, first - 1, -1, dtype=np.int64)
    counts = np.zeros(WORK + 1, np.int64)
    counts[SPARE], counts[MOVE] = len(spare), 1
    space = data.products["space"] @ (-data.need).clip(0)
    random = np.array([seed % 2**63 | 1], np.uint64)
    return State(lots, spare, np.zeros((products, days)), space, counts, random)


def scratch_for(data: SearchData, state: State) -> Scratch:
    (products, days), size = data.need.shape, len(state.lots)
    return Scratch(
        np.zeros(size, LOT),
        np.zeros(size, np.int64),
        np.zeros((products, days)),
        np.tile(np.array([days, NONE], np.int64), (products, 1)),
        np.zeros(products, np.int64),
        np.zeros(days),
        np.zeros(products),
        np.zeros(size, np.int64),
        np.full((len(data.lines), days), NONE, np.int64),
    )
