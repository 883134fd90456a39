"""What-ifs and simulations of a plant with optional shifts and a crew."""

import pytest
from dated_plants import MONDAY, WEEKDAYS, plant_of
from pytest import approx

import lotwheel as lw

pytestmark = pytest.mark.usefixtures("short_searches")

SATURDAY = {"day": "Sat", "from": "08:00", "to": "16:00", "optional_cost": 200}
DATED = {"schedule": True, "start": MONDAY, "closing_stock": "none"}


def test_a_sweep_over_the_cost_of_overtime_finds_where_it_stops_paying():
    plant = plant_of(demand=[("A", 5, 70)], shifts=[*WEEKDAYS, SATURDAY])
    rows = lw.sweep(plant, vary={"optional_cost": [10, 60, 80]}, **DATED).to_dict("records")
    assert [(row["shifts_worked"], row["shift_cost"]) for row in rows] == [(1, 10), (1, 60), (0, 0)]
    assert [row["total_cost"] for row in rows] == approx([110, 160, 170])


def test_a_sweep_over_the_crew_shows_what_a_person_is_worth():
    products = [{"line": "L1"}, {"product": "B", "line": "L2"}]
    plant = plant_of(products, [("A", 4, 70), ("B", 4, 70)])
    rows = lw.sweep(plant, vary={"crew": [1, 2]}, **DATED).to_dict("records")
    assert [row["total_cost"] for row in rows] == approx([270, 200])


def test_a_scenario_adds_an_optional_night_shift():
    plant = plant_of([{"shortage_cost": 50}], [("A", 1, 200)])
    nights = [{"day": "Mon-Fri", "from": "22:00", "to": "06:00", "optional_cost": 300}]
    base, three = lw.compare(plant, {"Nights": {"shifts": nights}}, **DATED).to_dict("records")
    assert (base["unit_days_short"], three["unit_days_short"]) == (approx(50), 0)
    assert (three["shifts_worked"], three["shift_cost"]) == (1, 300)


def test_a_simulation_pays_for_the_shifts_that_were_worked():
    product = {"demand_rate [per week]": 430, "demand_cv [per week]": 1e-9, "stock_on_hand": 90}
    plant = plant_of([product], shifts=[*WEEKDAYS, SATURDAY])
    found = lw.simulate_schedule(plant, start=MONDAY, weeks=3, histories=0).to_dict()
    assert found["worked_shifts"] and found["fill_rate"] == approx(1)
    assert found["costs"]["shifts"] == 200 * len(found["worked_shifts"])
