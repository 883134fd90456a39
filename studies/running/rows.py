"""One solve as one row of a study. A point without a plan is a row with its reason."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from lotwheel.instances.errors import InputError
from lotwheel.models.errors import InfeasibleError, SolverError
from lotwheel.models.plan import Plan
from lotwheel.models.plant_plan import PlantPlan
from lotwheel.studies.running.cases import Case

Row = dict[str, Any]
RESULTS = ("status", "total_cost", "cycle_time", "utilization", "gap", "binding")
_LAST = ("wheel", "turn_length", "lower_bound", "within_gap", "safety_stock")
_OF_PLANTS = ("assignment", "line_loads")
_STATUS = {InfeasibleError: "infeasible", SolverError: "failed", InputError: "invalid"}


def solved_row(make_case: Callable[[], Case]) -> Row:
    try:
        plan = make_case().solve()
    except (InfeasibleError, SolverError, InputError) as error:
        status = next(word for kind, word in _STATUS.items() if isinstance(error, kind))
        return {"status": status, "reason": str(error)}
    return {
        "status": plan.status,
        "total_cost": plan.total_cost,
        "utilization": plan.utilization,
        "gap": plan.gap,
        "lower_bound": plan.lower_bound,
        "wheel": plan.wheel,
        "binding": [use.title for use in plan.limit_uses if use.binding],
        "sources": plan.sources,
        **(_of_a_line(plan) if isinstance(plan, Plan) else _of_a_plant(plan)),
    }


def _of_a_line(plan: Plan) -> Row:
    return {
        "cycle_time": plan.cycle_time,
        "turn_length": plan.turn,
        "safety_stock": float(plan.cycle.safety_stock.sum()),
        "ratios": dict(zip(plan.instance.products, plan.ratios.tolist(), strict=True)),
    }


def _of_a_plant(plan: PlantPlan) -> Row:
    return {
        "safety_stock": sum(record["safety_stock"] for record in plan.product_records),
        "ratios": plan.bought_shares,
        "assignment": plan.assignment,
        "line_loads": {name: own.utilization if own else 0.0 for name, own in plan.lines.items()},
    }


def changes_between(before: Row, after: Row) -> list[str]:
    """In the products' sources, and then in the lines of those that both plans make."""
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
    """Whether a better search could turn the order of two costs round."""
    cheaper, dearer = sorted((one, other), key=lambda row: row["total_cost"])
    unproven = dearer["status"] != "optimal"
    return bool(unproven and (dearer["lower_bound"] or 0.0) < cheaper["total_cost"])


def columns_of(rows: Iterable[Row], first: Sequence[str], *more: str) -> list[str]:
    of_plants = _OF_PLANTS if any("assignment" in row for row in rows) else ()
    return [*first, *RESULTS, *more, "changes", "reason", "ratios", "sources", *_LAST, *of_plants]
