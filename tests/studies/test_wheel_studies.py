from pathlib import Path

import pytest
from pytest import approx

import lotwheel as lw


def test_sweeps_over_the_turn_and_the_lots(cli):
    base = ("sweep", "bomberger", "--wheel", "regular")
    rows = cli(*base, "--vary", "turn=0.5,24 days,40", "--json").json
    assert [row["status"] == "infeasible" for row in rows] == [True, False, False]
    assert [row["turn_length"] for row in rows[1:]] == [24, 40]
    costs = [row["total_cost"] for row in cli(*base, "--vary", "max-lots=1,4", "--json").json]
    assert costs[0] == approx(41.1635, abs=1e-4)
    assert costs[1] < 34
    assert "vary turn" in cli(*base, "--vary", "cycle-time=30,40", code=2).err


def test_scenarios_change_the_kind_and_flag_what_is_too_close(cli):
    Path("s.toml").write_text('[plain]\nwheel = "common"\n[hair]\nscale.setup_cost = 1.0001\n')
    line = ("compare", "bomberger", "s.toml", "--wheel", "free", "--max-lots", 2)
    rows = cli(*line, "--json").json
    assert [row["wheel"] for row in rows] == ["free", "common", "free"]
    assert [row["within_gap"] for row in rows] == [False, False, True]
    assert "within the search's gap" in cli(*line).out


def test_a_break_even_price_flips_the_wheels_source(chiu):
    row = lw.breakeven(chiu, products=["5"], wheel="regular").iloc[0]
    prices = (row.breakeven_price * factor for factor in (0.995, 1.005))
    plans = (lw.solve(chiu.replace(supplier_unit_cost={"5": p}), wheel="regular") for p in prices)
    assert [plan.sources["5"] for plan in plans] == ["buy", "make"]


@pytest.mark.parametrize("wheel", ["regular", "free"])
def test_the_replay_of_a_wheel_costs_what_the_plan_says(chiu, wheel):
    plant = chiu.replace(setup_cost={"1": 300, "2": 900}, setup_time=0.002)
    plan = lw.solve(plant, lw.Limits(0.4), wheel=wheel, max_lots=4)
    assert plan.products.lots.max() > 1
    assert "buy" in plan.sources.values()
    outcome = lw.simulate(plan, 2000)
    assert outcome.replayed_cost == approx(plan.total_cost, rel=1e-10)
    assert outcome.mean_cost == approx(plan.total_cost, rel=1e-2)
    assert outcome.loads.mean() == approx(plan.utilization, rel=2e-2)


def test_the_benchmark_shows_what_each_kind_is_worth(cli):
    rows = cli("benchmark", "bomberger", "--wheel", "regular", "--json").json["wheels"]
    assert [(row["wheel"], round(row["saving"], 2)) for row in rows] == [
        ("common", 0),
        ("regular", 9.09),
    ]
