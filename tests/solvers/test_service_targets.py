"""Fill rates, and safety stock that the simulation chooses."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import lotwheel as lw
from lotwheel.models.errors import ServiceError

BUSY = {
    "product": list("ABCD"),
    "demand_rate": [1000.0, 600, 300, 100],
    "production_rate": [2900.0, 2200, 1600, 1000],
    "setup_cost": [200.0, 200, 300, 400],
    "setup_time": 0.01,
    "unit_cost": 10,
    "holding_cost": 0.1,
    "demand_sd": [300.0, 180, 90, 30],
}


def busy(load=None, **columns):
    plant = lw.read(pd.DataFrame(BUSY | columns))
    faster = plant.load.sum() / (load or plant.load.sum())
    return plant.replace(production_rate=plant.production_rate * faster)


def stock_by_integration(plant, row, cycle, fill_rate):
    """From the definition: what waits at a lot's end, less what waited at its start."""
    demand, spread, lead = plant.demand_rate[row], plant.demand_sd[row], plant.lead_time[row]

    def waiting(level, time):
        law = stats.norm(demand * time, spread * math.sqrt(time))
        return integrate.quad(lambda x: (x - level) * law.pdf(x), level, level + 20 * law.std())[0]

    def missed(stock):
        level = demand * (cycle + lead) + stock
        short = (waiting(level, cycle + lead) - waiting(level, lead)) / (1 - plant.load[row])
        return short / (demand * cycle) - (1 - fill_rate)

    return optimize.brentq(missed, 0, 10 * demand * cycle)


def test_the_stock_for_a_fill_rate_is_that_of_its_definition():
    plant = busy(0.3, lead_time=[0.5, 2, 8, 30])
    plan = lw.solve(plant, fill_rate=0.99)
    expected = [stock_by_integration(plant, row, plan.cycle_time, 0.99) for row in range(4)]
    assert plan.products.safety_stock.tolist() == approx(expected, rel=1e-6)
    assert plan.status == "feasible"
    assert plan.lower_bound == approx(lw.solve(plant).total_cost)
    assert "a fill rate of 99%" in plan.summary()


@pytest.mark.parametrize("wheel", ["common", "regular", "free"])
def test_a_quiet_machine_reaches_its_fill_rate_by_the_formula(wheel):
    plan = lw.solve(busy(0.15, lead_time=0.5), wheel=wheel, fill_rate=0.98)
    assert not plan.may_miss_target
    assert lw.simulate(plan).products.fill_rate.tolist() == approx([0.98] * 4, abs=0.002)


def test_the_cycle_for_a_fill_rate_is_nearly_the_best_one():
    plant = busy(0.3)
    plan = lw.solve(plant, fill_rate=0.99)
    cycles = plan.cycle_time * np.linspace(0.8, 1.3, 11)
    others = [lw.solve(plant, lw.Limits(min_cycle=t, max_cycle=t), fill_rate=0.99) for t in cycles]
    assert plan.movable_cost <= 1.003 * min(other.movable_cost for other in others)


def test_a_product_with_both_targets_meets_the_harder_one():
    plant, cycle = (
        busy(0.3, fill_rate=[0.999, 0.6, None, None]),
        lw.Limits(min_cycle=3, max_cycle=3),
    )
    both = lw.solve(plant, cycle, service_level=0.9).products.safety_stock
    by_level = lw.solve(busy(0.3), cycle, service_level=0.9).products.safety_stock
    assert both[0] == approx(lw.solve(plant, cycle).products.safety_stock[0])
    assert both[0] > by_level[0]
    assert both[1:].tolist() == approx(by_level[1:].tolist())


@pytest.mark.parametrize(("load", "is_doubtful"), [(0.2, False), (0.5, False), (0.93, True)])
def test_the_formula_says_when_it_only_aims_at_its_target(load, is_doubtful):
    plan = lw.solve(busy(load), service_level=0.95)
    assert (lw.simulate(plan).products.service_level.min() < 0.94) == is_doubtful
    assert ("aims at a service level of 95%" in plan.summary()) == is_doubtful
    assert any("--safety-stock simulated" in note for note in plan.notes) == is_doubtful


@pytest.mark.parametrize(
    ("wheel", "load", "key", "target"),
    [
        ("common", 0.5, "service_level", 0.9),
        ("common", 0.97, "service_level", 0.95),
        ("regular", 0.92, "service_level", 0.95),
        ("regular", 0.92, "fill_rate", 0.99),
        ("free", 0.95, "service_level", 0.95),
    ],
)
def test_simulated_stock_meets_the_target_on_other_numbers(wheel, load, key, target):
    plan = lw.solve(busy(load), wheel=wheel, safety_stock="simulated", **{key: target})
    reached = lw.simulate(plan, 400_000, seed=7).products[key]
    assert reached.tolist() == approx([target] * 4, abs=0.01)
    assert (plan.status, plan.to_dict()["safety_method"]) == ("feasible", "simulated")
    assert plan.lower_bound <= lw.solve(busy(load), wheel=wheel).total_cost
    assert plan.limit_uses[0].limit == 1


def test_idle_time_is_kept_where_it_is_cheaper_than_stock():
    plant = busy(0.9, setup_time=0.1)
    assert lw.solve(plant, service_level=0.95).utilization == approx(1)
    plan = lw.solve(plant, service_level=0.95, safety_stock="simulated")
    assert any("stays idle" in note for note in plan.notes)
    for limit in (0.92, 0.995):
        other = lw.solve(plant, lw.Limits(max_utilization=limit), service_level=0.95)
        rows = lw.simulate(other).products
        more = plant.holding_cost @ (rows.safety_stock_needed - rows.safety_stock)
        assert plan.total_cost < other.total_cost + more


def test_simulated_stock_keeps_to_the_storage_and_ignores_row_order():
    plant, options = busy(0.85), {"service_level": 0.95, "safety_stock": "simulated"}
    free = lw.solve(plant, **options).products
    storage = lw.Limits(storage=0.8 * (free.peak_stock + free.safety_stock).sum())
    plan = lw.solve(plant, storage, **options)
    assert (
        plan.products.peak_stock + plan.products.safety_stock
    ).sum() <= storage.storage * 1.000001
    assert lw.simulate(plan, seed=3).products.service_level.tolist() == approx([0.95] * 4, abs=0.01)
    forth, back = (
        lw.solve(p, wheel="regular", **options) for p in (plant, plant.take(np.arange(4)[::-1]))
    )
    assert back.total_cost == approx(forth.total_cost, rel=1e-9)


def test_simulated_stock_covers_defects_alone():
    plant = busy(0.95, demand_sd=0.0, defect_rate_max=0.3, scrap_fraction=1.0)
    with pytest.raises(lw.InputError, match="--safety-stock simulated"):
        lw.solve(plant, service_level=0.99)
    plan = lw.solve(plant, service_level=0.99, safety_stock="simulated")
    assert plan.products.safety_stock.sum() > 0
    assert lw.simulate(plan, seed=3).products.service_level.min() > 0.985


def test_every_line_of_a_plant_meets_the_target():
    plant = lw.generate_plant(8, 2, 0.85)
    plant = plant.replace(demand_sd=0.05 * plant.table.demand_rate)
    plan = lw.solve(plant, service_level=0.95, safety_stock="simulated")
    assert lw.simulate(plan, seed=3).products.service_level.tolist() == approx([0.95] * 8, abs=0.01)
    assert plan.lower_bound <= lw.solve(plant).total_cost
    assert "meets a service level of 95%" in plan.summary()


def test_a_target_out_of_reach_is_refused_with_a_load_that_works():
    with pytest.raises(ServiceError, match=r"meets a service level of 95%.* met at a load of 9\d"):
        lw.solve(busy(0.999, setup_time=0.0001), service_level=0.95, safety_stock="simulated")
    with pytest.raises(lw.InputError, match="needs a target"):
        lw.solve(busy(), safety_stock="simulated")
    with pytest.raises(lw.InputError, match="Solve first"):
        lw.build_model(busy(fill_rate=0.98))


@pytest.mark.parametrize(
    ("name", "value", "has_target", "method"),
    [
        ("fill-rate", "98%", True, None),
        ("Fill rate", "98%", False, None),
        ("Safety stock", "simulated", False, "simulated"),
        ("Safety stock", 40, False, None),
    ],
)
def test_settings_tell_the_options_from_other_rows(name, value, has_target, method, recwarn):
    settings = pd.DataFrame({"name": [name], "value": [value]})
    plant = lw.read({"products": pd.DataFrame(BUSY), "settings": settings})
    assert ("fill_rate" in plant.settings) == has_target
    assert getattr(plant.settings.get("safety_stock"), "value", None) == method
    assert (plant.safety_stock == 40).all() == (value == 40)


def test_targets_can_be_swept_and_set_in_a_scenario(cli):
    pd.DataFrame(BUSY).to_csv("busy.csv", index=False)
    rows = lw.sweep(busy(0.5), vary={"fill-rate": "0.95,0.99"})
    assert rows.total_cost[0] < rows.total_cost[1]
    rows = lw.compare(busy(), {"true": {"safety-stock": "simulated"}}, service_level=0.95)
    assert rows.total_cost[0] < rows.total_cost[1]
    found = cli("simulate", "busy.csv", "--fill-rate", "98%", "--output", "s.html", "--json").json
    assert {(p["service_target"], p["fill_rate_target"]) for p in found["products"]} == {
        (None, 0.98)
    }
