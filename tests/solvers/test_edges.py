import numpy as np
import pytest
import reference
from pytest import approx

import lotwheel as lw
from lotwheel.instances.columns import NUMERIC

TIGHT = lw.Limits(max_utilization=0.3898)
METHODS = [{}, {"method": "ipopt"}, {"ratios": "shared"}, {"ratio": 0.5}]


def first(plant, count):
    return lw.Instance(plant.products[:count], {k: v[:count] for k, v in plant.given.items()})


@pytest.mark.parametrize(
    ("count", "columns"),
    [
        (1, {}),
        (3, {"defect_rate": 0}),
        (3, {"scrap_fraction": 1}),
        (3, {"rework_failure_fraction": 1}),
        (3, {"supplier_setup_cost": {"1": 0, "2": 50_000}}),
        (3, {"supplier_unit_cost": {"1": 60}}),
        (3, {"holding_cost": {"1": 0, "2": 0}}),
        (3, {"setup_cost": 0, "setup_time": 0.01}),
    ],
)
def test_odd_plants_match_enumeration(chiu, count, columns):
    plant, limits = first(chiu, count).replace(**columns), lw.Limits(max_utilization=0.06 * count)
    plan = lw.solve(plant, limits)
    assert plan.status == "optimal"
    assert plan.total_cost == approx(reference.least_cost(plant, limits), rel=1e-6)


@pytest.mark.parametrize("options", METHODS)
def test_no_supplier_means_always_made(chiu, options):
    plant = chiu.replace(supplier_unit_cost={"5": np.nan}, outsourcing_ratio={"5": 0})
    assert lw.solve(plant, TIGHT.replace(max_utilization=0.5), **options).sources["5"] == "make"


@pytest.mark.parametrize("options", METHODS)
def test_zero_demand_costs_nothing(chiu, options):
    plan = lw.solve(chiu.replace(demand_rate={"5": 0}, setup_time={"5": 0.1}), **options)
    assert plan.total_cost == approx(lw.solve(first(chiu, 4), **options).total_cost, rel=1e-7)
    assert plan.products.batch_size[4] == 0


def test_no_setup_cost_gives_the_shortest_cycle():
    plan = lw.solve(lw.read("bomberger").replace(setup_cost=0))
    assert plan.cycle_time == approx(plan.min_cycle_time) == approx(31.892, abs=5e-4)


def test_overload_that_outsourcing_can_and_cannot_relieve(chiu):
    busy = chiu.replace(demand_rate=chiu.demand_rate * 2)
    assert lw.solve(busy).utilization <= 1 < busy.load.sum()
    with pytest.raises(lw.InfeasibleError, match=r"131\.6% of the machine"):
        lw.solve(busy.replace(supplier_unit_cost=np.nan, outsourcing_ratio=0))
    with pytest.raises(lw.InfeasibleError, match="max_ratio of at least"):
        lw.solve(busy.replace(max_ratio=0))


@pytest.mark.parametrize("options", METHODS[:3])
@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"production_rate": {"1": 3000}}, "does not exceed its demand"),
        ({"rework_rate": {"1": 50}}, "run out during rework"),
        ({"defect_rate": {"1": 1}, "scrap_fraction": {"1": 1}}, "does not exceed its demand"),
    ],
)
def test_a_product_that_can_only_be_bought(chiu, columns, reason, options):
    plant = chiu.replace(**columns)
    plan = lw.solve(plant, **options)
    assert plan.sources["1"] == "buy"
    assert reason in plan.notes[0]
    with pytest.raises(lw.InfeasibleError, match=reason):
        lw.solve(plant.replace(supplier_unit_cost={"1": np.nan}, outsourcing_ratio=0), **options)
    with pytest.raises(lw.InfeasibleError, match="has to be 1"):
        lw.solve(plant, ratios="given")


@pytest.mark.parametrize("options", [*METHODS, {"ratio": 0.5, "method": "ipopt"}])
@pytest.mark.parametrize("limits", [lw.Limits(), TIGHT])
@pytest.mark.parametrize(
    ("columns", "bound"),
    [
        ({"holding_cost": 0, "rework_holding_cost": 0}, "max_cycle"),
        ({"setup_cost": 0, "supplier_setup_cost": 0}, "min_cycle"),
    ],
)
def test_an_undetermined_cycle_until_a_bound_settles_it(chiu, options, limits, columns, bound):
    plant = chiu.replace(**columns)
    with pytest.raises(lw.InputError, match=f"undetermined.*{bound.replace('_', '-')}"):
        lw.solve(plant, limits, **options)
    assert lw.solve(plant, limits.replace(**{bound: 0.5}), **options).cycle_time == approx(0.5)


def test_a_plan_without_holding_cost_among_others_that_have_one(chiu):
    plant = first(chiu, 2).replace(holding_cost=0, unit_cost=0)
    plan = lw.solve(plant, lw.Limits(max_utilization=0.15))
    least = reference.least_cost(plant, lw.Limits(max_utilization=0.15))
    assert plan.total_cost == approx(least, rel=1e-6)


def test_only_setup_times_and_holding_in_rework(chiu):
    plant = first(chiu, 3).replace(
        holding_cost=0, setup_cost=0, supplier_setup_cost=0, setup_time=0.4
    )
    limits = lw.Limits(max_utilization=0.3, budget=500_000)
    plan = lw.solve(plant, limits)
    assert plan.status == "optimal"
    assert plan.total_cost == approx(reference.least_cost(plant, limits), rel=1e-6)


def test_free_orders_leave_the_cycle_open_only_if_buying_all_wins(chiu):
    plant = chiu.replace(supplier_setup_cost=0)
    assert lw.solve(plant, TIGHT).status == "optimal"
    with pytest.raises(lw.InputError, match="buys all it can"):
        lw.solve(plant.replace(supplier_unit_markup=0))


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    ("per_year", "money", "units"), [(365, 100, 1), (365 * 86_400, 1e-6, 1), (1e-3, 1e6, 1e5)]
)
def test_the_plan_does_not_depend_on_the_units(chiu, options, per_year, money, units):
    def solved(per_year, money, units):
        plant = chiu.replace(setup_time=0.004, min_order_quantity=600)
        factors = {
            "money": money / units,
            "money_rate": money / units,
            "rate": units,
            "amount": units,
        }
        columns = {
            name: values * per_year ** NUMERIC[name].time_power * factors.get(NUMERIC[name].kind, 1)
            for name, values in plant.given.items()
        }
        for name in ("setup_cost", "supplier_setup_cost"):
            columns[name] *= units
        limits = lw.Limits(0.42, storage=8000 * units, budget=1.2e6 * money / per_year)
        return lw.solve(plant.replace(**columns), limits, **options)

    usual, other = solved(1, 1, 1), solved(per_year, money, units)
    assert other.status == usual.status
    assert other.total_cost == approx(usual.total_cost * money / per_year, rel=1e-8)
    assert other.cycle_time == approx(usual.cycle_time * per_year, rel=1e-5)
    assert other.ratios == approx(usual.ratios, abs=1e-5)


@pytest.mark.parametrize(
    ("limits", "cost"),
    [
        ({"max_utilization": 0}, 2_319_680),
        ({"budget": 0}, 2_058_657),
        ({"max_outsourced": 0}, 2_058_657),
        ({"min_cycle": 0}, 2_058_657),
        ({"max_utilization": 0.5, "budget": 1e30, "storage": 1e30, "max_cycle": 1e30}, 2_070_243),
    ],
)
@pytest.mark.parametrize("method", ["exact", "ipopt"])
def test_limits_of_zero_and_of_no_consequence(chiu, limits, cost, method):
    plan = lw.solve(chiu, lw.Limits(**limits), method=method)
    assert plan.lower_bound < cost + 0.5
    assert round(plan.total_cost) == cost or (method == "ipopt" and plan.total_cost > cost)


@pytest.mark.parametrize("method", ["exact", "ipopt"])
def test_limits_that_meet_in_a_point(chiu, method):
    plant = chiu.replace(min_ratio=0.4, max_ratio=0.4)
    plan = lw.solve(plant, lw.Limits(min_cycle=0.5, max_cycle=0.5), method=method)
    assert plan.total_cost == approx(reference.evaluate(chiu, 0.5, np.full(5, 0.4)).cost, rel=1e-9)
    assert all(use.shadow_price is not None for use in plan.limit_uses)


def test_the_generator_is_seeded_and_hits_its_load():
    plant = lw.generate(40, 1.7, seed=3)
    assert plant.load.sum() == approx(1.7)
    assert plant.to_frame().equals(lw.generate(40, 1.7, seed=3).to_frame())
    assert not plant.to_frame().equals(lw.generate(40, 1.7, seed=4).to_frame())
