"""One solve as one row of a study. A point without a plan is a row with its reason."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lotwheel.instances.arrays import divide
from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import ONLY_LINE
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.errors import InfeasibleError, SolverError
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.studies.running.cases import Case

Row = dict[str, Any]
RESULTS = ("status", "total_cost", "cycle_time", "utilization", "gap", "binding")
_LAST = ("wheel", "turn_length", "lower_bound", "within_gap", "safety_stock")
_OF_PLANTS_AND_SCHEDULES = (
    "assignment",
    "line_loads",
    "unit_days_short",
    "shifts_worked",
    "shift_cost",
)
_STATUS = {InfeasibleError: "infeasible", SolverError: "failed", InputError: "invalid"}


def solved_row(make_case: Callable[[], Case]) -> Row:
    try:
        case = make_case()
        if case.makes_a_schedule:
            return _of_a_schedule(case.schedule(gives_advice=False))
        plan = case.solve()
    except (InfeasibleError, SolverError, InputError) as error:
        status = next(word for kind, word in _STATUS.items() if isinstance(error, kind))
        return {"status": status, "reason": str(error)}
    figures = plan.only_plan or plan
    return {
        "status": plan.status,
        "total_cost": figures.total_cost,
        "utilization": plan.utilization,
        "gap": figures.gap,
        "lower_bound": figures.lower_bound,
        "wheel": plan.wheel,
        "binding": [use.title for use in plan.limit_uses if use.binding],
        "sources": plan.sources,
        "ratios": plan.bought_shares,
        "safety_stock": sum(float(own.cycle.safety_stock.sum()) for own in plan.working.values()),
        **_of_the_lines(plan),
    }


def _of_a_schedule(found: DatedSchedule) -> Row:
    ledger, products = found.ledger, found.problem.table.products
    bought = np.zeros(len(products))
    for purchase in ledger.decisions.purchases:
        bought[purchase.product] += purchase.quantity
    ratios = divide(bought, ledger.supplied[:, -1], 0.0).round(9)
    sources = np.select([ratios == 0, ratios == 1], ["make", "buy"], "split").tolist()
    return {
        "status": found.status,
        "total_cost": found.total_cost,
        "utilization": max(found.line_loads.values()),
        "gap": found.gap,
        "lower_bound": found.lower_bound,
        "ratios": dict(zip(products, ratios.tolist(), strict=True)),
        "sources": dict(zip(products, sources, strict=True)),
        "line_loads": found.line_loads,
        "unit_days_short": found.unit_days_short,
        "shifts_worked": len(found.worked_shifts),
        "shift_cost": found.costs["shifts"],
    }


def _of_the_lines(plan: PlantPlan) -> Row:
    loads = {name: own.utilization if own else 0.0 for name, own in plan.lines.items()}
    row: Row = {} if [*loads] == [ONLY_LINE] else {"line_loads": loads}
    if only := plan.only_plan:
        return row | {"cycle_time": only.cycle_time, "turn_length": only.turn}
    return row | {"assignment": plan.assignment}


def changes_between(before: Row, after: Row) -> list[str]:
    """Return the changes in sources, and then in the lines of what both plans make."""
    changes = source_changes(before["sources"], after["sources"])
    if "assignment" in before and "assignment" in after:
        made = {
            product: line
            for product, line in before["assignment"].items()
            if "buy" not in (before["sources"][product], after["sources"][product])
        }
        changes += source_changes(made, after["assignment"])
    return changes


def source_changes(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """
    >>> source_changes({"A": "make", "B": "buy"}, {"A": "split", "B": "buy"})
    ['A: make → split']
    """
    return [f"{name}: {was} → {after[name]}" for name, was in before.items() if was != after[name]]


def within_gap(one: Row, other: Row) -> bool:
    """Return whether a better search could turn the order of two costs round."""
    cheaper, dearer = sorted((one, other), key=lambda row: row["total_cost"])
    unproven = dearer["status"] != "optimal"
    return bool(unproven and (dearer["lower_bound"] or 0.0) < cheaper["total_cost"])


def columns_of(rows: Iterable[Row], first: Sequence[str], *more: str) -> list[str]:
    present = {key for row in rows for key in row}
    extra = [key for key in _OF_PLANTS_AND_SCHEDULES if key in present]
    return [*first, *RESULTS, *more, "changes", "reason", "ratios", "sources", *_LAST, *extra]
