"""Where decisions flip: each product's supplier price, and where buying everything wins."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import DEFAULT_GAP
from lotwheel.models.errors import InfeasibleError, SolverError, UndeterminedCycleError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.studies.axes import MAX_POINTS, Values, make_axes, too_many_points
from lotwheel.studies.cases import Case, Change
from lotwheel.studies.rows import Row
from lotwheel.studies.runner import Progress, Runner

_DEAREST = 100.0
_PRECISION = 1e-7
_MOST_STEPS = 60
_PRICE_COLUMNS = (
    "product",
    "source",
    "supplier_unit_cost",
    "breakeven_price",
    "new_source",
    "reason",
)


class _Point(NamedTuple):
    """The best plan at one price of one product."""

    price: float
    cost: float
    bought: float
    """Units per time unit, which is the slope of the cost in the price."""
    source: str


def breakeven(
    instance: Instance,
    limits: Limits | None = None,
    *,
    products: Iterable[str] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The supplier price at which each product's source changes, all else being re-optimised.

    A split product has two rows, one for a lower price and one for a higher.

    >>> import lotwheel as lw
    >>> row = breakeven(lw.read("chiu2019"), products=["5"]).iloc[0]
    >>> row.source, row.new_source, round(float(row.breakeven_price), 2)
    ('make', 'buy', 140.95)
    """
    # One product's price moves a small part of the cost, so the default gap would blur it.
    options["gap"] = min(options.get("gap", DEFAULT_GAP), 1e-8)
    case = Case(instance, limits or Limits(), options)
    if options.get("ratio") is not None or options.get("ratios") == "given":
        raise InputError("Fixed ratios do not answer to prices. Leave them free, or use --vary.")
    if not instance.can_buy.any():
        raise InputError(f"{instance.name} has no supplier. Give a supplier_unit_cost.")
    wanted = instance.can_buy if products is None else instance.rows(products)
    if wanted.sum() > MAX_POINTS:
        raise too_many_points(f"{wanted.sum():,}")
    plan = case.solve()
    tasks = [(row, _point_of(plan, row)) for row in np.flatnonzero(wanted).tolist()]
    runner = Runner(executor, jobs, progress)
    results = runner.map(partial(_product_rows, case), tasks)
    return runner.frame([row for rows in results.values() for row in rows], _PRICE_COLUMNS)


def _point_of(plan: Plan, row: int) -> _Point:
    plant = plan.instance
    bought = float(plan.cycle.bought[row]) / plan.cycle_time
    source = plan.sources[plant.products[row]]
    return _Point(float(plant.supplier_unit_cost[row]), plan.total_cost, bought, source)


def _product_rows(case: Case, task: tuple[int, _Point]) -> list[Row]:
    (row, now), plant = task, case.instance
    known = {"product": plant.products[row], "source": now.source, "supplier_unit_cost": now.price}
    if not plant.can_buy[row]:
        return [{**known, "reason": "it has no supplier or no demand"}]
    dearest = _DEAREST * max(now.price, float(plant.unit_cost[row]))
    ends = {"make": [0.0], "buy": [dearest], "split": [0.0, dearest]}[now.source]
    rows = []
    for end in ends:
        try:
            rows.append({**known, **_flip(case, row, now, end)})
        except (SolverError, UndeterminedCycleError) as error:
            rows.append({**known, "reason": str(error)})
    return rows


def _flip(case: Case, row: int, near: _Point, end: float) -> Row:
    """Each plan's cost is a line in the price, so the next trial is where two lines cross."""

    def at(price: float) -> _Point:
        change = Change("supplier_unit_cost", (case.instance.products[row],))
        try:
            plan = change.apply(case, price).solve(diagnose=False)
        except InfeasibleError:
            return _Point(price, math.inf, 0.0, "no plan")
        if plan.status != "optimal" and plan.method == "exact":
            raise SolverError("a solve was not proven in time; raise --time-limit")
        return _point_of(plan, row)

    far, source = at(end), near.source
    if far.source == source:
        reach = f"at {_DEAREST:g} times the price" if end else "at a price of 0"
        return {"reason": f"unchanged even {reach}"}
    for _ in range(_MOST_STEPS):
        low, high = sorted((near.price, far.price))
        price, crossing = (low + high) / 2, False
        # A budget makes a plan's feasibility depend on the price, and the lines then mislead.
        if case.limits.budget is None and near.bought != far.bought:
            lead = far.cost - near.cost - far.bought * (far.price - near.price)
            price, crossing = (
                min(max(near.price + lead / (near.bought - far.bought), low), high),
                True,
            )
        if high - low <= _PRECISION * high:
            break
        trial = at(price)
        if crossing and trial.cost >= (near.cost + near.bought * (price - near.price)) * (
            1 - 1e-11
        ):
            break
        near, far = (trial, far) if trial.source == source else (near, trial)
    return {"breakeven_price": price, "new_source": far.source}


def buy_all_breakeven(
    instance: Instance,
    limits: Limits | None = None,
    *,
    vary: Mapping[str, Values] | None = None,
    scale: Mapping[str, Values] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The values of one quantity at which buying everything starts or stops being the cheapest.

    The quantity is named as in `sweep`, and is by default one ratio for all. Its values are
    scanned and each change is bisected. `wins` is "above" or "below" the value; or, with no
    value, "always" or "never".

    >>> import lotwheel as lw
    >>> row = buy_all_breakeven(lw.read("chiu2019")).iloc[0]
    >>> round(float(row.value), 4), row.wins
    (0.6703, 'above')
    """
    case = Case(instance, limits or Limits(), options)
    axes = make_axes(case, vary or (None if scale else {"ratio": "0:1"}), scale)
    if len(axes) != 1 or len(axes[0].values) < 2:
        raise InputError("A break-even takes one --vary or --scale with a range, such as 0:1.")
    values, wins = sorted(axes[0].values), partial(_buying_wins, case, axes[0].change)
    runner = Runner(executor, jobs, progress)
    scanned = runner.map(wins, values)
    rows: list[Row] = []
    for (first, before), (second, after) in pairwise(scanned.items()):
        if before != after and not runner.interrupted:
            low, high = values[first], values[second]
            counts = axes[0].change.target == "max_outsourced"
            while high - low > (1 if counts else _PRECISION * (values[-1] - values[0])):
                middle = (low + high) // 2 if counts else (low + high) / 2
                low, high = (middle, high) if wins(middle) == before else (low, middle)
            rows.append({"value": high if after else low, "wins": "above" if after else "below"})
    if not rows and not runner.interrupted:
        rows.append({"wins": "always" if scanned[0] else "never"})
    span = {"quantity": axes[0].label, "from": values[0], "to": values[-1]}
    return runner.frame([{**span, **row} for row in rows], [*span, "value", "wins"])


def _buying_wins(case: Case, change: Change, value: float) -> bool:
    def cost(case: Case) -> float:
        try:
            return case.solve(diagnose=False).total_cost
        except InfeasibleError:
            return math.inf
        except UndeterminedCycleError as error:
            return error.least_cost

    case = change.apply(case, value)
    bought = cost(
        replace(case, options={**case.options, "ratio": 1.0, "ratios": None, "method": None})
    )
    return bought < math.inf and bought <= cost(case) * (1 + 1e-12)
