"""What-ifs and simulations of a plant of several lines."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from small_plants import with_changeovers, with_limit

import lotwheel as lw
from lotwheel.instances.plant import with_line


@pytest.fixture(scope="module")
def plant():
    return lw.generate_plant(5, 2, 0.9, 3, "typical")


def cost_of(plant, scenario, **options):
    return lw.compare(plant, {"it": scenario}, **options).total_cost[1]


def test_closing_a_line_leaves_the_other_and_the_suppliers(plant):
    rows = lw.compare(plant, {"closed": {"lines": {"L2": {"closed": True}}}})
    assert rows.total_cost[1] == approx(lw.solve(plant["L1"]).total_cost) and rows.changes[1]
    nobody = plant.replace(supplier_unit_cost=np.nan, outsourcing_ratio=np.nan)
    row = lw.compare(nobody, {"closed": {"lines": {"L2": {"closed": True}}}}).iloc[1]
    assert row.status == "infeasible"


def test_a_copy_of_a_line(plant):
    twin = replace(plant, lines=(*plant.lines, with_line(plant["L1"], name="New")))
    rows = lw.compare(plant, {"more": {"lines": {"New": {"copy_of": "L1"}}}})
    assert rows.total_cost[1] == approx(lw.solve(twin).total_cost) and rows.cost_change[1] < 0
    assert rows.line_loads[1]["New"] > 0


def test_a_second_line_for_a_table_of_one(chiu):
    rows = lw.compare(chiu, {"two": {"lines": {"B": {"copy_of": "main"}}}}, lw.Limits(0.35))
    assert rows.cost_change[1] < 0 and max(rows.line_loads[1].values()) <= 0.35 + 1e-9


def test_speed_and_hours(plant):
    def changed(line, setups):
        rates = {name: 1.5 * line.values(name) for name in ("production_rate", "rework_rate")}
        return line.replace(**rates, setup_time=line.setup_time / setups)

    for key, setups in (("speed", 1), ("hours", 1.5)):
        twin = plant.with_each_line(lambda line, setups=setups: changed(line, setups), ["L1"])
        expected = approx(lw.solve(twin).total_cost)
        assert cost_of(plant, {"lines": {"L1": {key: 1.5}}}) == expected
        assert lw.sweep(plant, vary={f"{key}@L1": [1.5]}).total_cost[0] == expected
    timed = plant.with_each_line(
        lambda e: replace(e, calendar=replace(e.calendar, hours_per_day=16))
    )
    assert cost_of(timed, {"lines": {"L1": {"hours-per-day": 24}}}) == expected


def test_allowing_and_forbidding(plant):
    plan = lw.solve(plant)
    moved = next(
        p for p, both in zip(plant.products, plant.routes.all(axis=1), strict=True) if both
    )
    rows = lw.compare(plant, {"no": {"lines": {plan.assignment[moved]: {"forbid": [moved]}}}})
    assert rows.assignment[1][moved] != plan.assignment[moved] and rows.cost_change[1] > 0
    everything = {"lines": {name: {"allow": list(plant.products)} for name in plant.line_names}}
    free = plant.with_each_line(lambda line: with_line(line, cannot_make=frozenset()))
    assert cost_of(plant, everything) == approx(lw.solve(free).total_cost)


def test_a_what_if_of_the_utilization_overrides_the_lines_own(plant):
    rows = lw.sweep(plant, vary={"max_utilization": [0.5]})
    assert rows.total_cost[0] == approx(lw.solve(with_limit(plant, 0.5)).total_cost)
    rows = lw.sweep(plant, scale={"max_utilization@L2": [0.5]})
    assert rows.line_loads[0]["L2"] <= 0.45 + 1e-9 < rows.line_loads[0]["L1"]


def test_columns_and_changeovers_change_on_every_line(plant):
    twin = plant.with_each_line(lambda line: line.replace(setup_cost=2 * line.setup_cost))
    assert cost_of(plant, {"scale": {"setup_cost": 2}}) == approx(lw.solve(twin).total_cost)
    ordered = with_changeovers(plant, 0)
    assert cost_of(ordered, {"changeovers": "none"}) == approx(lw.solve(plant).total_cost)


def test_faults_of_a_scenario_come_together(plant):
    lines = {"L11": {"closed": True}, "L1": {"sped": 2, "hours": 120, "forbid": "P9"}}
    with pytest.raises(lw.InputError) as caught:
        lw.compare(plant, {"bad": {"lines": lines}})
    for words in ("Did you mean 'L1'", "Did you mean 'speed'", "Give a factor", "no product 'P9'"):
        assert words in str(caught.value)


def test_a_break_even_price_flips_the_source(plant):
    made = next(name for name, source in lw.solve(plant).sources.items() if source == "make")
    price = lw.breakeven(plant, products=[made]).breakeven_price[0]
    sources = [
        lw.solve(plant.replace(supplier_unit_cost={made: factor * price})).sources[made]
        for factor in (1.002, 0.998)
    ]
    assert sources[0] == "make" != sources[1]
    assert lw.buy_all_breakeven(plant, vary={"ratio": "0.5,1"}).wins[0] == "above"


def test_a_simulation_adds_up_the_lines(plant):
    plant = with_limit(plant, 1.0).replace(supplier_unit_cost=3 * plant.table.unit_cost)
    outcome, safe = lw.assess_risk(plant, cycles=2000, risk=0.01)
    assert outcome.replayed_cost == approx(outcome.plan.total_cost, rel=1e-9)
    assert sorted(outcome.products["product"]) == list(plant.products)
    assert outcome.overrun_share > 0.01
    for name, own in safe.items():
        assert own.simulation.overrun_share <= 0.01
        assert own.simulation.plan.instance.products == outcome.plan.lines[name].instance.products
