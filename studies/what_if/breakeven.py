"""The supplier price at which each product's source changes."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT
from lotwheel.instances.plant import Plant
from lotwheel.models.errors import (
    InfeasibleError,
    NoWheelError,
    SolverError,
    UndeterminedCycleError,
)
from lotwheel.models.limits import Limits
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.solvers.common_cycle.closed_form import Candidate
from lotwheel.solvers.common_cycle.exact.repricing import Crossing, Repricing
from lotwheel.studies.running.axes import MAX_POINTS, too_many_points
from lotwheel.studies.running.cases import Case, Change
from lotwheel.studies.running.rows import Row
from lotwheel.studies.running.runner import Runner, TaskProgress

_DEAREST = 100.0
_PRECISION, _UNPROVEN_PRECISION = 1e-7, 1e-3
_MOST_STEPS = 60
# A proof's margin is given from this share of the price.
_NOTABLE_MARGIN = 1e-3
_PRICE_COLUMNS = (
    "product",
    "source",
    "supplier_unit_cost",
    "breakeven_price",
    "new_source",
    "reason",
    "price_margin",
)


class _PricePoint(NamedTuple):
    """The best plan at one price of one product."""

    price: float
    cost: float
    bought: float
    """The units bought per time unit, which are the slope of the cost in the price."""
    source: str
    doubt: float = 0.0
    """How much less the best plan may cost, where this one is not proven."""


def breakeven(
    instance: Instance | Plant,
    limits: Limits | None = None,
    *,
    products: Iterable[str] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: TaskProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the supplier price at which each product's source changes in the best plan.

    A split product has two rows, one for a lower price and one for a higher. `price_margin` is
    about how far the plans' gap could move the price. It is given where they are not proven, as
    wheels seldom are, and for a product so small that even a proof's gap matters.

    >>> import lotwheel as lw
    >>> row = breakeven(lw.read("chiu2019"), products=["5"]).iloc[0]
    >>> row.source, row.new_source, round(float(row.breakeven_price), 2)
    ('make', 'buy', 140.95)
    """
    # One product's price moves a small part of the cost, so the default gap would blur it.
    case = Case.of(instance, limits, options)
    case = case.with_options(gap=min(case.options.get("gap", DEFAULT_GAP), 1e-8))
    if "ratio" in case.options or case.options.get("ratios") == "given":
        raise InputError("No price can change a fixed ratio. Leave it free, or use --vary.")
    if not case.table.can_buy.any():
        raise InputError(f"{instance.name} has no supplier. Give a supplier_unit_cost.")
    wanted = case.table.can_buy if products is None else case.table.rows(products)
    if wanted.sum() > MAX_POINTS:
        raise too_many_points(f"{wanted.sum():,}")
    plan = case.solve()
    tasks = [(row, _point_of(plan, row)) for row in np.flatnonzero(wanted).tolist()]
    runner = Runner(executor, jobs, progress)
    results = runner.map(partial(_product_rows, case, _repricing(case, plan)), tasks)
    frame = runner.frame([row for rows in results.values() for row in rows], _PRICE_COLUMNS)
    return case.table.describe_rows(frame)


def _repricing(case: Case, whole: PlantPlan) -> Repricing | None:
    """Return the quick method, where it applies. A budget ties feasibility to the price."""
    if not (plan := whole.only_plan):
        return None
    exact = (plan.method, plan.status) == ("exact", "optimal") and not plan.problem.shared
    if not exact or plan.instance.changeovers or case.limits.budget is not None:
        return None
    best = Candidate(plan.cycle.share, plan.cycle_time, plan.total_cost)
    time_limit = case.options.get("time_limit", DEFAULT_TIME_LIMIT)
    return Repricing(plan.problem, best, case.options["gap"], time_limit)


def _point_of(plan: PlantPlan, row: int) -> _PricePoint:
    plant, lines = plan.plant.table, plan.working.values()
    product, bought = plant.products[row], 0.0
    for line in (line for line in lines if product in line.sources):
        at = line.instance.products.index(product)
        bought += float((line.cycle.bought / line.cycle.time)[at])
    source = plan.sources[product]
    doubt = plan.total_cost * plan.gap * (plan.status != "optimal")
    return _PricePoint(float(plant.supplier_unit_cost[row]), plan.total_cost, bought, source, doubt)


def _product_rows(
    case: Case, repricing: Repricing | None, task: tuple[int, _PricePoint]
) -> list[Row]:
    (row, now), plant = task, case.table
    known = {"product": plant.products[row], "source": now.source, "supplier_unit_cost": now.price}
    if not plant.can_buy[row]:
        return [{**known, "reason": "it has no supplier or no demand"}]
    dearest = _DEAREST * max(now.price, float(plant.unit_cost[row]))
    ends = {"make": [0.0], "buy": [dearest], "split": [0.0, dearest]}[now.source]
    rows = []
    for end in ends:
        try:
            crossing = repricing and repricing.crossing(row, end)
            found = _found(crossing, end) if crossing else _flip(case, row, now, end)
            rows.append({**known, **_proof_margin(case, row, now, found), **found})
        except (SolverError, UndeterminedCycleError) as error:
            rows.append({**known, "reason": str(error)})
    return rows


def _proof_margin(case: Case, row: int, now: _PricePoint, found: Row) -> Row:
    margin = case.options["gap"] * now.cost / float(case.table.demand_rate[row])
    notable = margin > _NOTABLE_MARGIN * found.get("breakeven_price", math.inf)
    return {"price_margin": margin} if notable else {}


def _unchanged(end: float) -> Row:
    reach = f"at {_DEAREST:g} times the price" if end else "at a price of 0"
    return {"reason": f"unchanged even {reach}"}


def _found(crossing: Crossing, end: float) -> Row:
    if crossing.price is None:
        return _unchanged(end)
    source = {0.0: "buy", 1.0: "make"}.get(crossing.share, "split")
    return {"breakeven_price": crossing.price, "new_source": source}


def _flip(case: Case, row: int, near: _PricePoint, end: float) -> Row:
    """Find where the source changes, by trying where two plans' lines of cost cross."""

    def at(price: float) -> _PricePoint:
        change = Change("supplier_unit_cost", (case.table.products[row],))
        try:
            plan = change.apply(case, price).solve(diagnose=False)
        except (InfeasibleError, NoWheelError):
            return _PricePoint(price, math.inf, 0.0, "no plan")
        is_exact = plan.only_plan and plan.only_plan.method == "exact"
        if plan.status != "optimal" and is_exact and not near.doubt:
            raise SolverError("a solve was not proven in time; raise --time-limit")
        return _point_of(plan, row)

    far, source = at(end), near.source
    if far.source == source:
        return _unchanged(end)
    for _ in range(_MOST_STEPS):
        low, high = sorted((near.price, far.price))
        price, crossing = (low + high) / 2, False
        # A budget makes a plan's feasibility depend on the price, and the lines then mislead.
        if case.limits.budget is None and near.bought != far.bought:
            lead = far.cost - near.cost - far.bought * (far.price - near.price)
            price = min(max(near.price + lead / (near.bought - far.bought), low), high)
            crossing = True
        if high - low <= (_UNPROVEN_PRECISION if near.doubt else _PRECISION) * high:
            break
        trial = at(price)
        on_the_line = (near.cost + near.bought * (price - near.price)) * (1 - 1e-11)
        if crossing and trial.cost >= on_the_line - 0.1 * near.doubt:
            break
        near, far = (trial, far) if trial.source == source else (near, trial)
    found = {"breakeven_price": price, "new_source": far.source}
    if (doubt := max(near.doubt, far.doubt)) and near.bought != far.bought:
        found["price_margin"] = doubt / abs(near.bought - far.bought)
    return found
