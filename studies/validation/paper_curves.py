"""The numbers behind Figs. 4-11 of Chiu et al. (2019), from our own computation.

Each table has the horizontal axis as its index and one column a curve.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from lotwheel.instances.instance import Instance
from lotwheel.solvers.solve import solve
from lotwheel.studies.validation.reproduce import as_in_paper, paper_instance

RATIO = 0.4
_RATIOS = np.linspace(0.02, 0.98, 25)
_SCRAP = np.linspace(0, 1, 21)


def _table(
    index: Iterable[float], name: str, row: Callable[[float], dict[str, float] | dict[float, float]]
) -> pd.DataFrame:
    return pd.DataFrame({at: row(at) for at in index}).T.rename_axis(name)


def _with_scrap(plant: Instance, total: float) -> Instance:
    """Return the plant with this φ, split so that θ1 = θ2 as in the paper's data."""
    each = 1 - np.sqrt(1 - total)
    return plant.replace(scrap_fraction=each, rework_failure_fraction=each)


def cost_parts_by_cycle() -> pd.DataFrame:
    plan = as_in_paper(paper_instance(), RATIO)

    def parts(time: float) -> dict[str, float]:
        terms = plan.problem.cycle(plan.cycle.share, time).terms
        fixed, held = float(terms.fixed.sum()) / time, float(terms.holding.sum()) * time
        return {"setups and orders": fixed, "holding": held, "both": fixed + held}

    return _table(np.linspace(0.2, 1.6, 57), "cycle time T (years)", parts)


def cost_by_defect_rate() -> pd.DataFrame:
    def costs(top: float) -> dict[str, float]:
        plant = paper_instance().replace(defect_rate_max=top)
        return {
            f"φ = {scrap:g}": as_in_paper(_with_scrap(plant, scrap), RATIO).total_cost
            for scrap in (0, 0.25, 0.5, 0.75, 1)
        }

    return _table(np.linspace(0, 0.5, 11), "top of the defect range x", costs)


def product_cost_by_scrap() -> pd.DataFrame:
    plant = paper_instance()

    def costs(scrap: float) -> dict[str, float]:
        columns = as_in_paper(_with_scrap(plant, scrap), RATIO).product_columns
        return {f"product {p}": c for p, c in zip(plant.products, columns["cost"], strict=True)}

    return _table(_SCRAP, "share of defects scrapped φ", costs)


def make_or_buy_by_scrap() -> pd.DataFrame:
    plant = paper_instance().replace(defect_rate_max=0.3)

    def costs(scrap: float) -> dict[str, float]:
        names = {0.0: "make all", RATIO: f"π = {RATIO}", 1.0: "buy all"}
        scrapping = _with_scrap(plant, scrap)
        return {name: as_in_paper(scrapping, ratio).total_cost for ratio, name in names.items()}

    return _table(_SCRAP, "share of defects scrapped φ", costs)


def utilization_by_ratio() -> pd.DataFrame:
    plant = paper_instance()

    def shares(ratio: float) -> dict[str, float]:
        plan = as_in_paper(plant, ratio)
        parts = {job: plan.machine_time[job] / plan.cycle_time for job in ("run", "rework")}
        return {**parts, "both": plan.utilization}

    return _table(np.linspace(0, 1, 21), "outsourcing ratio π", shares)


def cost_by_ratio_and_markup() -> pd.DataFrame:
    markups = np.linspace(0, 0.6, 13).tolist()
    plants = {markup: paper_instance().replace(supplier_unit_markup=markup) for markup in markups}
    return _table(
        _RATIOS,
        "outsourcing ratio π",
        lambda ratio: {at: as_in_paper(plant, ratio).total_cost for at, plant in plants.items()},
    ).rename_axis(columns="supplier's markup β2")


def cost_by_ratio() -> pd.DataFrame:
    plant = paper_instance()
    bought = {
        "buy all, as the paper costs it": as_in_paper(plant, 1.0).total_cost,
        "buy all, at its own best cycle": solve(plant, ratio=1.0).total_cost,
    }
    return _table(
        _RATIOS,
        "outsourcing ratio π",
        lambda ratio: {"split": as_in_paper(plant, ratio).total_cost, **bought},
    )


def cycle_by_ratio_and_scrap() -> pd.DataFrame:
    plants = {scrap: _with_scrap(paper_instance(), scrap) for scrap in _SCRAP[::2].tolist()}
    return _table(
        _RATIOS,
        "outsourcing ratio π",
        lambda ratio: {at: as_in_paper(plant, ratio).cycle_time for at, plant in plants.items()},
    ).rename_axis(columns="share of defects scrapped φ")
