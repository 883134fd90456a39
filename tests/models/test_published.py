"""Values that others have published or computed."""

import json
from pathlib import Path

import pytest
import reference
from pytest import approx

import lotwheel as lw

CASES = Path(__file__).parents[1] / "cases"
KNOWN = [
    case for path in sorted(CASES.glob("expected*.json")) for case in json.loads(path.read_text())
]


def load(case):
    plant = lw.read("chiu2019" if case["file"] == "chiu2019.csv" else CASES / case["file"])
    options = {name.replace("-", "_"): value for name, value in case["options"].items()}
    charges = options.pop("setup_charges", "used")
    return plant, lw.Limits(**options), charges


@pytest.mark.parametrize("case", [c for c in KNOWN if c["total_cost"]], ids=lambda c: c["file"])
def test_known_optima(case):
    plant, limits, charges = load(case)
    plan = lw.solve(plant, limits, setup_charges=charges)
    assert plan.status == "optimal"
    assert plan.total_cost == approx(case["total_cost"], rel=5e-6)
    assert plan.lower_bound <= case["total_cost"] + 0.05
    assert not reference.violations(
        plant, limits, plan.cycle_time, plan.ratios, charges == "always"
    )
    if "ratios" in case:
        assert plan.ratios == approx(case["ratios"], abs=1e-4)
        assert plan.cycle_time == approx(case["cycle_time"], abs=1e-4)


@pytest.mark.parametrize("case", [c for c in KNOWN if not c["total_cost"]], ids=lambda c: c["file"])
def test_known_infeasible_cases(case):
    plant, limits, charges = load(case)
    with pytest.raises(lw.InfeasibleError) as caught:
        lw.solve(plant, limits, setup_charges=charges)
    assert caught.value.conflicts


def test_tables_a1_and_a2_of_chiu_2019():
    rows = lw.reproduce()
    worst = rows.difference.abs().groupby(rows.quantity).max()
    assert len(rows) == 217
    assert worst[["total_cost", "external_cost"]].max() <= 1
    assert worst["cycle_time"] <= 5e-5
    assert worst.drop(["total_cost", "external_cost", "quality_cost"]).max() <= 3e-4
    quality = rows[rows.quantity == "quality_cost"]
    assert (quality.difference / quality.published).abs().max() < 0.004
    assert (rows.note[~rows.agrees] != "").all()


@pytest.mark.parametrize(
    ("ratio", "charges", "cycle", "cost"),
    [
        (0, "always", 0.6830, 2_085_917),
        (1, "always", 0.6655, 2_441_916),
        (0, "used", 0.6009, 2_058_657),
        (1, "used", 0.3162, 2_319_680),
        (0.4, "used", 0.6973, 2_222_848),
    ],
)
def test_both_ways_of_charging_setups(chiu, ratio, charges, cycle, cost):
    plan = lw.solve(chiu, ratio=ratio, setup_charges=charges)
    assert (round(plan.cycle_time, 4), round(plan.total_cost)) == (cycle, cost)


def test_table_2_holds_the_tops_of_the_defect_ranges(chiu):
    as_means = chiu.replace(defect_rate=chiu.values("defect_rate_max"))
    assert round(lw.solve(as_means, ratio=0.4).total_cost) == 2_307_129


def test_bomberger_as_in_axsaters_example_7_1():
    plan = lw.solve(lw.read("bomberger"))
    assert plan.cycle_time == approx(42.756, abs=5e-4)
    assert plan.min_cycle_time == approx(31.892, abs=5e-4)
    assert plan.total_cost == approx(41.1635, abs=5e-5)


@pytest.mark.parametrize("method", ["closed-form", "ipopt", "exact"])
@pytest.mark.parametrize(
    ("rate", "batch", "cost"), [(1700, 626.808495, 33.183979), (2000, 513.932860, 40.472213)]
)
def test_epq_as_in_stockpyl(method, rate, batch, cost):
    columns = {"setup_cost": 8, "holding_cost": 0.225, "demand_rate": 1300, "production_rate": rate}
    plan = lw.solve(lw.Instance(("A",), columns), method=method)
    assert plan.products.batch_size[0] == approx(batch, abs=1e-6)
    assert plan.total_cost == approx(cost, abs=1e-6)
