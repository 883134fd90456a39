import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from reference import evaluate, optimum_for, random_case, violations
from reference_runs import check_runs, plain
from scipy.optimize import minimize_scalar

import lotwheel as lw

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "safety" / "expected-safety.json").read_text())


def uncertain(plant, seed):
    random, size = np.random.default_rng(seed), len(plant)
    return plant.replace(
        demand_sd=plant.demand_rate * random.uniform(0, 0.12, size),
        lead_time=random.uniform(0, 0.05, size),
        supplier_lead_time=random.uniform(0, 0.4, size),
        service_level=random.choice([0.9, 0.95, 0.99], size),
    )


def by_enumeration(plant, limits, always):
    """At a fixed cycle the safety stock is a constant, so the plain reference does the rest."""
    certain, least = plant.replace(service_level=np.nan), np.inf
    for sources in itertools.product(("make", "buy", "split"), repeat=len(plant)):
        makes, buys = np.array(sources) != "buy", np.array(sources) != "make"
        free = optimum_for(certain, limits, sources, always)
        if not free or free[0] >= least or (makes & ~plant.can_make).any():
            continue

        def cost(time, sources=sources, makes=makes, buys=buys):
            states = [evaluate(p, time, buys * 0.5, always, makes, buys) for p in (plant, certain)]
            room = limits.storage and limits.storage - states[0].safety_room
            fixed = limits.replace(min_cycle=time, max_cycle=time, storage=room and max(room, 1e-9))
            found = optimum_for(certain, fixed, sources, always)
            return found[0] + states[0].cost - states[1].cost if found else 1e9 * (2 + time)

        times = np.geomspace(limits.min_cycle or 0.15 * free[1], free[1], 9)
        costs = [cost(time) for time in times]
        at = int(np.argmin(costs))
        if costs[at] < min(1e9, 1.02 * least):
            ends = times[max(at - 1, 0)], times[min(at + 1, 8)]
            found = (
                minimize_scalar(cost, bounds=ends, options={"xatol": 1e-7})
                if np.ptp(ends) > 1e-9
                else None
            )
            least = min(least, costs[at], found.fun if found else np.inf)
    return least


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_known_cases(cli, case):
    flags = [f"--{name}={value}" for name, value in case["options"].items()]
    plan = cli("solve", CASES / "safety" / case["file"], *flags, "--json").json
    assert (plan["status"], plan["total_cost"]) == ("optimal", approx(case["total_cost"], rel=5e-6))
    assert plan["cycle_time"] == approx(case["cycle_time"], abs=2e-4)


def test_the_published_order_up_to_level():
    """Example 4.4 of Snyder and Shen, through stockpyl's tests."""
    plant = plain(demand_rate=[50], production_rate=1e3, setup_cost=1, holding_cost=1)
    plant = plant.replace(demand_sd=8, lead_time=4)
    plan = lw.solve(plant, lw.Limits(min_cycle=1, max_cycle=1), service_level=0.795455)
    assert plan.products.order_up_to[0] == approx(264.7669, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_equals_enumeration(seed):
    plant, limits, always = random_case(seed, 2)
    plant, charges = uncertain(plant, seed), "always" if always else "used"
    least = by_enumeration(plant, limits, always)
    try:
        plan = lw.solve(plant, limits, setup_charges=charges)
    except lw.InfeasibleError:
        assert least == np.inf
        return
    assert plan.status == "optimal"
    assert not violations(plant, limits, plan.cycle_time, plan.ratios, always)
    assert evaluate(plant, plan.cycle_time, plan.ratios, always).cost == approx(plan.total_cost)
    assert plan.lower_bound <= least * (1 + 1e-8)
    assert plan.total_cost <= least * (1 + 1e-6)


@pytest.fixture(scope="module")
def stored():
    plant = lw.read(CASES / "safety" / "safety-1.csv").replace(service_level=0.99)
    return plant, lw.Limits(0.9, storage=7210)


def test_every_method_counts_it(stored):
    plant, limits = stored
    best = lw.solve(plant, limits)
    given = plant.replace(outsourcing_ratio=best.ratios)
    for method in ("closed-form", "ipopt"):
        assert lw.solve(given, limits, ratios="given", method=method).total_cost == approx(
            best.total_cost
        )
    model = lw.build_model(plant, limits, sources="optimize")
    model.slack = pyo.Constraint(expr=model.cycle_time**2 <= 100)
    plan = lw.solve_model(model)
    assert (plan.total_cost, plan.objective) == approx((best.total_cost,) * 2)
    roomy = limits.replace(storage=12_000)
    shared = lw.solve(plant, roomy, ratios="shared")
    assert shared.status == "optimal"
    for ratio in np.linspace(0.6, 1, 9):
        assert shared.total_cost <= lw.solve(plant, roomy, ratio=ratio).total_cost * (1 + 1e-9)


def test_the_price_of_storage_is_its_slope(stored):
    plant, limits = stored
    plan, eased = (lw.solve(plant, limits.replace(storage=v), gap=1e-9) for v in (7210, 7211))
    price = plan.limits.set_index("name").shadow_price["storage"]
    assert price == approx(plan.total_cost - eased.total_cost, rel=5e-3)


@pytest.mark.parametrize("ordered", [False, True])
def test_wheels_and_changeovers_hold_it(stored, ordered):
    plant, limits = stored
    if ordered:
        times = np.random.default_rng(0).uniform(0.002, 0.02, (len(plant),) * 2)
        plant = lw.read(
            plant.to_frame(), changeovers=pd.DataFrame(times, plant.products, plant.products)
        )
    plans = [lw.solve(plant, limits, wheel=wheel) for wheel in ("common", "regular", "free")]
    for plan in plans:
        check_runs(plan, plant, limits, plant.between if ordered else None)
        assert lw.replay(plan).attrs["cost"] == approx(plan.total_cost)
        assert plan.bound_on_wheels and plan.wheel_bound < plans[-1].total_cost * (1 + 1e-9)
    assert plans[0].status == "optimal"
    # The same wheel, summed in another order, can differ in its last bit.
    assert plans[2].total_cost <= np.nextafter(plans[1].total_cost, np.inf) < plans[0].total_cost


def test_a_break_even_price_flips_the_source(stored):
    plant = stored[0]
    row = lw.breakeven(plant).dropna(subset="breakeven_price").iloc[0]
    prices = (row.breakeven_price * factor for factor in (0.999, 1.001))
    plans = [
        lw.solve(plant.replace(supplier_unit_cost={row["product"]: p}), gap=1e-9) for p in prices
    ]
    assert {plan.sources[row["product"]] for plan in plans} == {row.source, row.new_source}


def test_the_deviation_comes_from_the_periods_and_converts_by_the_root_of_time():
    months = {"Jan": [90], "Feb": [110], "Mar": [100]}
    rest = {"production_rate [per year]": 9000, "setup_cost": 5, "holding_cost [per year]": 1}
    plant = lw.read(pd.DataFrame({**months, **rest}))
    assert plant.demand_sd[0] == approx(10 * np.sqrt(12))
    assert "3 periods" in plant.receipt.columns[-1].conversion
    stated = lw.read(pd.DataFrame({**months, **rest, "Std dev (per week)": 4}))
    assert stated.demand_sd[0] == approx(4 * np.sqrt(52))


def test_a_lead_time_that_cannot_be_read_matters_only_for_safety_stock(chiu):
    frame = chiu.to_frame().assign(**{"Lead time": "ask Purchasing", "demand_sd": 100})
    with pytest.warns(lw.InputWarning, match="only for safety stock"):
        plant = lw.read(frame)
    assert lw.solve(plant).total_cost == approx(lw.solve(chiu).total_cost)
    with pytest.raises(lw.InputError, match="column 'Lead time': it holds no numbers"):
        lw.solve(plant, service_level=0.9)


@pytest.mark.parametrize(
    ("level", "message"),
    [
        (0.4, "from 0.5 to below 1"),
        (1, "from 0.5 to below 1"),
        (95, "write 95%"),
        (0.9, "demand_sd"),
    ],
)
def test_a_service_level_that_cannot_work(cli, level, message):
    assert message in cli("solve", "chiu2019", "--service-level", level, code=2).err
