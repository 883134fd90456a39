from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from reference_runs import plain

import lotwheel as lw


def plant_at(load):
    demand = np.array([1000, 400, 100, 200])
    return plain(
        demand_rate=demand,
        production_rate=demand * 4 / load,
        setup_cost=200,
        setup_time=0.002,
        holding_cost=0.5,
        demand_sd=0.2 * demand,
        lead_time=[0, 0.5, 3, 0],
        unit_cost=5,
        supplier_unit_cost=[np.nan, np.nan, np.nan, 1],
        supplier_setup_cost=50,
        supplier_lead_time=2,
    )


@pytest.mark.parametrize("wheel", ["common", "regular"])
def test_a_lightly_loaded_machine_agrees_with_the_formula(wheel):
    plan = lw.solve(plant_at(0.02), service_level=0.9, wheel=wheel)
    rows, normal = lw.simulate(plan, 60_000).products, NormalDist()
    z = normal.inv_cdf(0.9)
    loss = plan.products.safety_stock / z * (normal.pdf(z) - z * 0.1)
    assert rows.service_level.tolist() == approx([0.9] * 4, abs=0.008)
    assert (1 - rows.fill_rate).tolist() == approx(
        (loss / plan.products.batch_size).tolist(), rel=0.12
    )
    assert rows.safety_stock_needed.tolist() == approx(
        plan.products.safety_stock.tolist(), rel=0.04
    )


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    plan = lw.solve(plant_at(0.02), service_level=0.9)
    outcomes = (lw.simulate(plan, 1000, seed).products for seed in range(40))
    covered = [a <= 0.9 <= b for rows in outcomes for a, b in rows.service_level_interval]
    assert 0.88 <= np.mean(covered) < 1


def test_high_load_breaks_the_formula_and_the_stock_needed_mends_it():
    plan = lw.solve(plant_at(1.3), service_level=0.95)
    assert plan.utilization > 0.97
    rows = lw.simulate(plan, 40_000).products
    assert rows.service_level[:3].max() < 0.9
    assert rows.service_level[3] == approx(0.95, abs=0.01)
    mended = lw.simulate(plan, 40_000, seed=1, safety_stock=rows.safety_stock_needed).products
    assert mended.service_level.tolist() == approx([0.95] * 4, abs=0.03)


def test_where_only_defects_vary_there_is_a_remedy(cli):
    cli("template", "plant.csv")
    line = ("simulate", "plant.csv", "--max-utilization", 0.97, "--service-level", 0.99, "--json")
    rows = cli(*line).json["products"]
    assert min(row["service_level"] for row in rows) < 0.9
    plan = lw.solve(lw.read("plant.csv"), lw.Limits(0.97))
    needed = [row["safety_stock_needed"] for row in rows]
    mended = lw.simulate(plan, seed=1, safety_stock=needed).products
    assert mended.service_level.tolist() == approx([0.99] * 4, abs=0.004)


def test_a_sweep_shows_cost_and_stock_against_service():
    rows = lw.sweep(plant_at(0.5), vary={"service-level": [0.5, 0.9, 0.99]})
    assert rows.safety_stock[0] == 0
    assert (rows[["total_cost", "safety_stock"]].diff()[1:] > 0).all(axis=None)
    assert lw.plots.sweep(rows, value="safety_stock").get_ylabel() == "safety stock"
