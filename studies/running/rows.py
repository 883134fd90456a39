"""One solve as one row of a study. A point without a plan is a row with its reason."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from lotwheel.instances.errors import InputError
from lotwheel.models.errors import InfeasibleError, SolverError
from lotwheel.studies.running.cases import Case

Row = dict[str, Any]
RESULTS = ("status", "total_cost", "cycle_time", "utilization", "gap", "binding")
_LAST = ("wheel", "turn_length", "lower_bound", "within_gap", "safety_stock")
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
        "cycle_time": plan.cycle_time,
        "utilization": plan.utilization,
        "gap": plan.gap,
        "lower_bound": plan.lower_bound,
        "safety_stock": float(plan.cycle.safety_stock.sum()),
        "wheel": plan.wheel,
        "turn_length": plan.turn,
        "binding": [use.title for use in plan.limit_uses if use.binding],
        "ratios": dict(zip(plan.instance.products, plan.ratios.tolist(), strict=True)),
        "sources": plan.sources,
    }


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


def columns_of(first: Sequence[str], *more: str) -> list[str]:
    return [*first, *RESULTS, *more, "changes", "reason", "ratios", "sources", *_LAST]
