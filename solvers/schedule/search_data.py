"""From a DatedProblem and its rules to the arrays and prices of the compiled search."""

from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.working_time import DAYS_IN_A_WEEK
from lotwheel.models.dated.delays import STRESS, guarded_products
from lotwheel.models.dated.problem import DatedLine, DatedProblem
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.shelf_life import ShelfLife
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.storage import Storage
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.solvers.schedule.kernel.chances import MoveChances
from lotwheel.solvers.schedule.kernel.data import (
    LINE,
    NONE,
    PRODUCT,
    ROUTE,
    STRETCH,
    Records,
    SearchData,
    Tally,
)

# Of the usual setup cost: for a usual day's demand that is a day late, while it is still hot.
_MILD_PRICE = 0.5
# In days of holding: the least mild price, so that being late never beats being early.
_LEAST_MILD_PRICE = 3
# A shortage then costs this many times more than the highest mild price, and a fault more again.
_HARD_PRICE, _FAULT_PRICE = 1e4, 1e2
# Of the hard price: for a unit and day above max_cover. It is far above any cost, and still lets a
# unit be made many weeks early where that avoids a day of shortage.
COVER_SHARE = 3e-3
# There is room for so many lots for each product and day. A large plant needs fewer.
_LOTS_A_DAY, _LOTS_A_DAY_IF_LARGE, _LOTS_OF_A_SMALL_PLANT = 1.5, 0.4, 3_000
_SPARE_LOTS, _MOST_SMALL_BATCHES = 100, 100_000
# The median of so many changeovers is near enough to that of all.
_SETUPS_SAMPLED = 100_000
# In usual setups: for a lot that would touch a guarded safety stock if all runs were slow.
_FRAGILITY_PRICE = 4.0
# The weights of the moves that only some searches have a use for.
_REWASH, _REHOLD = 0.05, 0.15


def search_data(
    problem: DatedProblem, step: float, given_lots: int = 0, keeps_lots: bool = False
) -> SearchData:
    """Return the data of a search in which no change has a price.

    `step` is the cost that the search thinks in: a usual setup's, or else a change's if that is
    more. `given_lots` is the number of those that it may start from, and `keeps_lots` says whether
    some of them are kept to a plan.
    """
    routes, storage = _routes(problem), problem.rule(Storage)
    is_source = routes["hours"] > 0
    order = np.argsort(~is_source, axis=1, kind="stable")
    sources = np.where(np.take_along_axis(is_source, order, axis=1), order, NONE)
    ceiling = problem.rule(ShelfLife).ceiling(problem)
    most_supply = _most_supply(problem, ceiling)
    products, prices = _products(problem, step)
    products["expires"] = np.isfinite(ceiling).any(axis=1)
    cover = problem.rule(Cover).ceiling(problem)
    products["has_cover"] = np.isfinite(cover).any(axis=1)
    timing, last_start, washes = problem.rule(Timing), problem.rule(LastStart), problem.rule(Washes)
    cover_supply = _most_supply(problem, np.minimum(ceiling, cover))
    products["may_have_to_wait"] = most_supply[:, 0] < problem.target[:, -1]
    products["may_have_to_wait"] |= timing.is_prompt & np.isfinite(cover_supply[:, 0])
    products["is_guarded"] = guarded_products(problem)
    safe = np.maximum.accumulate(problem.need + problem.safety_stock[:, None], axis=1).clip(0)
    lines, setups = _setups(problem)
    lines["wash_after"], lines["wash_hours"], lines["wash_cost"] = np.array(washes.by_line).T
    lines["unwashed"] = [line.hours_since_wash for line in problem.lines]
    # At worst, an hour's wait moves an hour of the dearest output to the end of the period.
    output = divide(routes["good"], routes["hours"], 0.0)[:, :-1] * problem.holding[:, None]
    lines["waiting"] = output.max(axis=0) * (1 if timing.period == "day" else DAYS_IN_A_WEEK)
    size = problem.need.size
    usual_lots = min(_LOTS_A_DAY * size, _LOTS_A_DAY_IF_LARGE * size + _LOTS_OF_A_SMALL_PLANT)
    return SearchData(
        products=products,
        **_calendar(problem, lines),
        routes=routes,
        sources=np.c_[sources, np.full(len(sources), NONE)].astype(np.int64),
        setups=np.ascontiguousarray(setups[:, :2]),
        is_wash=setups[:, 2] > 0,
        restarts_are_clean=bool(problem.rule(Restarts).are_clean),
        is_prompt=timing.is_prompt,
        carries_hours=timing.is_prompt or washes.is_used,
        last_start=float(last_start.hours),
        need=np.ascontiguousarray(problem.need),
        target=np.ascontiguousarray(problem.target),
        run_target=np.take_along_axis(problem.target, _days_of_release(problem), axis=1),
        safe_target=np.take_along_axis(safe, _days_of_release(problem), axis=1),
        slowness=STRESS * bool(products["is_guarded"].any()),
        floor=np.ascontiguousarray(problem.floor),
        cover=np.ascontiguousarray(cover),
        ceiling=np.ascontiguousarray(ceiling),
        most_supply=most_supply,
        cover_supply=cover_supply,
        urgency=problem.urgency,
        storage=storage.allowed(problem) if storage.is_limited else np.zeros(0),
        free_from=np.full(len(problem.lines) + 1, -np.inf),
        prices=prices,
        chances=MoveChances(rewash=_REWASH * washes.is_used, rehold=_REHOLD * keeps_lots),
        capacity=int(usual_lots)
        + len(problem.fixed)
        + max(runs_at_least(problem), given_lots)
        + sum(map(len, problem.edges))
        + _SPARE_LOTS,
    )


def _calendar(problem: DatedProblem, lines: Records) -> dict[str, Any]:
    """Return the fields of the search's data that depend on when the lines work."""
    timing, last_start, lines = problem.rule(Timing), problem.rule(LastStart), lines.copy()
    lines["stretches"] = [len(edges) - 1 for edges in problem.edges]
    lines["busy_until"] = 0.0
    for part in (run for run in problem.fixed if run.is_rest):
        lines["busy_until"][part.line] = problem.end_of(part)
    return {
        "lines": lines,
        "day_ends": np.array([line.time.day_ends for line in problem.lines]),
        "stretches": _stretches(problem),
        "periods": _padded([timing.period_starts(problem, line) for line in problem.lines]),
        "nights": _padded([last_start.nights(line) for line in problem.lines]),
    }


def on_calendar(data: SearchData, problem: DatedProblem) -> SearchData:
    """Return the data with the working hours of a problem that differs only in those."""
    return data._replace(**_calendar(problem, data.lines))


def as_late_as_can_be(data: SearchData) -> SearchData:
    """Return the data of a search that times its lots as `cheapest` does."""
    return data._replace(is_prompt=False, slowness=0.0)


def _padded(rows: list[Floats]) -> Floats:
    """Return rows of several lengths as one table, in which each ends with infinity."""
    table = np.full((len(rows), max(map(len, rows)) + 1), np.inf)
    for own, row in zip(table, rows, strict=True):
        own[: len(row)] = row
    return table


def _days_of_release(problem: DatedProblem) -> Ints:
    """Return, by product and day, when what is made on it is released, or else the last day."""
    days = np.arange(problem.days) + problem.release_days[:, None]
    return np.asarray(days.clip(max=problem.days - 1))


def usual_setup_cost(problem: DatedProblem) -> float:
    """Return what one lot more or fewer changes: a setup, or else a day of holding."""
    costs = np.concatenate([line.setups.cost.ravel()[:_SETUPS_SAMPLED] for line in problem.lines])
    costs = np.r_[costs, problem.table.supplier_setup_cost[problem.can_buy]]
    costs = costs[np.isfinite(costs) & (costs > 0)]
    daily = float(np.mean(problem.holding * problem.demand.mean(axis=1)))
    return max(float(np.median(costs)) if len(costs) else 0.0, daily) or 1.0


def runs_at_least(problem: DatedProblem) -> int:
    """Return the number of runs that max_batch_size asks for, as far as the lines have time."""
    made = _routes(problem)[:, :-1]
    has_route = made["hours"] > 0
    largest = np.where(has_route, made["most"] * np.where(has_route, made["good"], 1), np.inf)
    needed = problem.target[:, -1] / largest.min(axis=1)
    shortest = np.where(has_route, made["most"] * np.where(has_route, made["hours"], 1), np.inf)
    possible = sum(line.time.total for line in problem.lines) / shortest.min()
    return int(min(needed.sum(), possible, _MOST_SMALL_BATCHES))


def _products(problem: DatedProblem, step: float) -> tuple[Records, Tally]:
    """Return the products, and the prices that outweigh their costs."""
    table, is_priced = problem.table, ~np.isnan(problem.shortage_cost)
    lump = problem.demand.sum(axis=1) / np.maximum((problem.demand > 0).sum(axis=1), 1)
    lump = np.where(lump > 0, lump, np.maximum(problem.target[:, -1], 1.0))
    has_floor = problem.floor.any(axis=1)
    mild = _MILD_PRICE * step / lump + problem.below_cost * has_floor
    mild = np.maximum(mild, _LEAST_MILD_PRICE * problem.holding)
    # As in the EOQ with backorders, it pays to supply this share of each lot late.
    late_share = divide(problem.holding, problem.holding + problem.shortage_cost, 0.0)
    products = np.zeros(len(table), PRODUCT)
    for name, values in {
        "late_share": np.where(is_priced & ~has_floor, late_share, 0.0),
        "first_arrival": problem.first_arrival,
        "is_priced": is_priced,
        "release_days": problem.release_days,
        "holding": problem.holding,
        "below_cost": problem.below_cost,
        "space": table.space_per_unit,
        "order_cost": table.supplier_setup_cost,
        "mild_price": np.where(is_priced, problem.shortage_cost, mild),
    }.items():
        products[name] = values
    hard = _HARD_PRICE * float(np.maximum(mild, products["mild_price"]).max())
    fault = _FAULT_PRICE * hard * float(lump.max()) * problem.days
    prices = Tally(
        cost=1.0,
        changes=0.0,
        waiting=1.0,
        fragility=_FRAGILITY_PRICE * step,
        shortage=hard,
        over_cover=COVER_SHARE * hard,
        forbidden=fault,
        overrun=fault,
        overflow=fault,
        expiry=fault,
    )
    return products, prices


def _most_supply(problem: DatedProblem, ceiling: Floats) -> Floats:
    allowed, space = problem.rule(Storage).allowed(problem), problem.table.space_per_unit
    most = problem.need + np.minimum(ceiling, divide(allowed[None], space[:, None], np.inf))
    return np.ascontiguousarray(np.minimum.accumulate(most[:, ::-1], axis=1)[:, ::-1])


def _routes(problem: DatedProblem) -> Records:
    table, batches = problem.table, problem.rule(Washes).sizes(problem)
    routes = np.zeros((len(table), len(problem.lines) + 1), ROUTE)
    may_work = {each.line for each in problem.rule(Staffing).shifts}
    for at, line in enumerate(problem.lines):
        own = routes[:, at]
        own["hours"] = line.hours_a_unit * line.can_make * (line.time.total > 0 or at in may_work)
        own["good"], own["premium"] = line.good_share, problem.premium(line)
        own["least"], own["most"] = batches.least[at], batches.most[at]
        own["multiple"] = batches.multiple[at]
        own["setup_cost_an_hour"] = line.setup_cost_an_hour()
        own["member"][line.members] = np.arange(len(line.members))
    bought = routes[:, -1]
    bought["hours"], bought["good"], bought["most"] = problem.can_buy, 1.0, np.inf
    bought["premium"], bought["least"] = table.price - problem.cheapest, table.min_order_quantity
    return routes


def _setups(problem: DatedProblem) -> tuple[Records, Floats]:
    """Return the lines, and the hours, the cost and the wash of each of their changeovers.

    A line without changeovers has a `width` of 0, so that every row is its only one.
    """
    records, tables = np.zeros(len(problem.lines), LINE), list[Floats]()
    for record, line in zip(records, problem.lines, strict=True):
        time, cost = line.setups
        record["setups_at"] = sum(map(len, tables))
        tables.append(np.column_stack([time.ravel(), cost.ravel(), line.washes.ravel()]))
        if len(time) > 1:
            record["width"] = len(line.members)
            tables.append(_first_changeovers(line))
    return records, np.concatenate(tables)


def _first_changeovers(line: DatedLine) -> Floats:
    return np.array(
        [
            (*line.setup(line.set_up_before(each), each), line.is_wash(None, each))
            for each in line.members.tolist()
        ]
    )


def _stretches(problem: DatedProblem) -> Records:
    stretches = np.zeros((len(problem.lines), max(map(len, problem.edges)) - 1), STRETCH)
    for row, line, edges in zip(stretches, problem.lines, problem.edges, strict=True):
        own, restarts = row[: len(edges) - 1], np.r_[-np.inf, problem.rule(Restarts).on(line)]
        own["opens"], own["closes"] = edges[:-1], edges[1:]
        own["restart"] = restarts[restarts.searchsorted(edges[:-1], side="right") - 1]
    return stretches
