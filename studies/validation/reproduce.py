"""`reproduce`: Tables A-1 and A-2 of Chiu et al. (2019) beside our own computation."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import only_line
from lotwheel.instances.reading.reader import BUNDLED, read_plant
from lotwheel.models.plan import Plan
from lotwheel.models.problem import make_problem
from lotwheel.solvers.common_cycle.closed_form import at_best_cycle
from lotwheel.solvers.solve import solve

_TABLES = Path(__file__).parent / "data" / "chiu2019_tables.csv"
# What the paper's rounding explains. It prints four decimals, and divides rounded times.
_ROUNDING = {"cycle_time": 5e-5, "total_cost": 1.0, "external_cost": 1.0, "quality_cost": 1.0}
_ROUNDING_OF_TIMES = 3e-4
_WHY = {
    "quality_cost": "The paper does not define its quality cost. Ours is rework, disposal, "
    "holding in rework and C(1 − π)(Q/T − λ), with no tuning to its column.",
    "ends": "At ratios 0 and 1 the paper finds T* with both setups charged, then leaves the "
    "unused one out of the cost. The computed values follow it; the optimum is cheaper.",
}


@cache
def paper_instance() -> Instance:
    return only_line(read_plant(BUNDLED["chiu2019"]))


def as_in_paper(plant: Instance, ratio: float) -> Plan:
    """Return the plan at T* of Eq. (20), found with every setup but charged only those used.

    The paper's analyses do not apply the capacity limit, so it is not applied here.
    """
    problem = make_problem(plant, ratio=ratio).with_rules()
    share = problem.share_at(ratio)
    best = at_best_cycle(
        make_problem(plant, ratio=ratio, setup_charges="always").with_rules(), share
    )
    assert best is not None
    return Plan(problem, problem.cycle(share, best.time), "feasible", "closed-form", None)


def _quantities(plan: Plan) -> dict[str, float]:
    costs, times, cycle = plan.costs, plan.machine_time, plan.cycle_time
    wasted = (
        float(np.sum(plan.instance.unit_cost * (1 - plan.ratios) * plan.cycle.scrapped)) / cycle
    )
    return {
        "cycle_time": cycle,
        "total_cost": plan.total_cost,
        "external_cost": costs["orders"] + costs["purchases"],
        "quality_cost": costs["rework"] + costs["disposal"] + costs["rework_holding"] + wasted,
        "uptime": times["run"],
        "uptime_utilization": times["run"] / cycle,
        "rework_time": times["rework"],
        "rework_utilization": times["rework"] / cycle,
        "idle_time": times["idle"],
        "utilization": plan.utilization,
    }


def reproduce() -> pd.DataFrame:
    """Return a row for each published value. `agrees` means within the paper's rounding.

    >>> rows = reproduce()
    >>> sorted(set(rows.quantity[~rows.agrees]))
    ['quality_cost']
    """
    plant, rows = paper_instance(), []
    for printed in pd.read_csv(_TABLES).to_dict("records"):
        ratio = printed["ratio"]
        for quantity, computed in _quantities(as_in_paper(plant, ratio)).items():
            if np.isnan(published := printed[quantity]):
                continue
            agrees = abs(computed - published) <= _ROUNDING.get(quantity, _ROUNDING_OF_TIMES)
            at_end = ratio in (0, 1) and quantity in ("cycle_time", "total_cost")
            rows.append(
                {
                    "table": "A-1" if quantity in _ROUNDING else "A-2",
                    "ratio": ratio,
                    "quantity": quantity,
                    "published": published,
                    "computed": computed,
                    "difference": computed - published,
                    "agrees": agrees,
                    "note": _WHY["ends"] if at_end else "" if agrees else _WHY.get(quantity, ""),
                }
            )
    return pd.DataFrame(rows)


def end_rows() -> pd.DataFrame:
    """Return the costs at ratios 0 and 1, under each way of charging the setups."""
    plant = paper_instance()
    rows = [
        {"ratio": ratio, "accounting": name, "cycle_time": p.cycle_time, "total_cost": p.total_cost}
        for ratio in (0.0, 1.0)
        for name, p in (
            ("Eq. (14), both setups charged", solve(plant, ratio=ratio, setup_charges="always")),
            ("the paper's tables", as_in_paper(plant, ratio)),
            ("optimum, unused setup not paid", solve(plant, ratio=ratio)),
        )
    ]
    return pd.DataFrame(rows)


def paper_threshold() -> float:
    """Return the ratio that costs as much as buying everything, by the paper's accounting."""
    plant, low, high = paper_instance(), 0.0, 1.0
    bought = as_in_paper(plant, 1.0).total_cost
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if as_in_paper(plant, middle).total_cost < bought else (low, middle)
        )
    return high
