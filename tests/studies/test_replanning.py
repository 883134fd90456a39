"""A schedule that is planned again each week, under forecast error."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lotwheel as lw

pytestmark = pytest.mark.usefixtures("short_searches")

WEEKS = {"start": "2027-01-04", "weeks": 4}
ONCE = {"histories": 0}


def tables(variation=0.3, safety=0):
    products = {
        "product": list("ABC"),
        "demand_rate [per week]": [2500, 1200, 200],
        "production_rate [per hour]": [80, 60, 2],
        "holding_cost [per year]": 4,
        "setup_cost": 150,
        "setup_time [h]": 1.5,
        "unit_cost": 5,
        "supplier_unit_cost": [None, None, 5],
        "supplier_setup_cost": [None, None, 20],
        "supplier_lead_time [days]": [None, None, 9],
        "demand_cv [per week]": variation,
        "stock_on_hand": np.array([2500, 1500, 500]) + safety,
        "safety_stock": safety,
    }
    shifts = [{"day": "Mon-Fri", "from": "06:00", "to": "22:00"}]
    return {"products": pd.DataFrame(products), "shifts": pd.DataFrame(shifts)}


def test_with_a_true_forecast_nothing_runs_short_and_the_weeks_join():
    plant = lw.read(tables(variation=1e-9, safety=1))
    # With a closing stock, either of the two may pay for a run that lasts beyond the last day.
    weeks = WEEKS | {"closing_stock": "none"}
    found = lw.simulate_schedule(plant, **weeks, **ONCE)
    assert (found.fill_rate, found.service_level, found.ledger.breaks()) == (1, 1, [])
    assert found.to_dict()["purchases"]
    assert found.total_cost == approx(lw.schedule(plant, **weeks).total_cost, rel=0.2)


def test_safety_stock_buys_service_under_the_same_demand():
    """This seed's demand is well above the forecast."""
    plants = (lw.read(tables(safety=each)) for each in (0, 1500))
    bare, safe = (lw.simulate_schedule(plant, seed=2, **WEEKS, **ONCE) for plant in plants)
    assert bare.products.demand.tolist() == safe.products.demand.tolist()
    assert bare.products.demand.tolist() != approx([10_000, 4800, 800], rel=0.01)
    assert bare.fill_rate < 0.99 < safe.fill_rate
    assert bare.ledger.costs["holding"] < safe.ledger.costs["holding"]
    assert bare.ledger.breaks() == safe.ledger.breaks() == []


def test_the_command_reports_service_and_needs_a_forecast_error(cli, tmp_path):
    for name, frame in tables().items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    options = "--schedule", "--start", "2027-01-04", "--weeks", 1.5, "--histories", 2
    out = cli("simulate", ".", *options).out
    assert "Over 2 histories" in out and "Planned again in each of 2 weeks" in out
    with pytest.raises(lw.InputError, match="demand_sd"):
        lw.simulate_schedule(lw.read(tables(variation=0)), **WEEKS)


def test_slow_runs_cost_service_and_lose_no_units_or_washes():
    own = tables(variation=1e-9)
    own["products"]["line"] = "L"
    line = {"line": "L", "wash_after [h]": 20, "wash_time [h]": 2, "hours_since_wash": 3}
    plant = lw.read(own | {"lines": pd.DataFrame([line])})
    found = lw.simulate_schedule(plant, start="2027-01-04", weeks=3, histories=2, run_time_cv=0.3)
    least, most = found.ranges["fill_rate"]
    assert found.fill_rate == approx(1) and least < min(most, 0.999)
    assert found.to_dict()["range"]["fill_rate"] == [least, most]
    for history in found.histories:
        assert not [text for text in history.ledger.breaks() if "overlaps" in text]
        assert max(entry.hours_since_wash for entry in history.ledger.entries) <= 20
        # Each week starts from the true stock, so what came late is made up for, and only once.
        assert history.ledger.supplied[:2, -1] == approx(found.ledger.supplied[:2, -1], rel=0.35)
