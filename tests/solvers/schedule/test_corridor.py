"""The corridor for stock: safety time, release time and cover."""

import pytest
from dated_plants import at, day, plant_of, schedule
from pytest import approx

import lotwheel as lw

EVERY_DAY = [("A", each, 20) for each in range(5)]


def test_a_safety_time_makes_a_run_early_and_a_products_own_wins():
    demand = [("A", 3, 40), ("B", 3, 20)]
    plant = plant_of([{}, {"product": "B", "safety_time [days]": 2}], demand)
    found = schedule(plant, safety_time="12 h")
    assert {run["product"]: run["end"].date() for run in found.run_records} == {
        "A": day(2),
        "B": day(1),
    }
    assert found.total_cost == approx(2 * 100 + 40 + 2 * 20)


@pytest.mark.parametrize("column", [{"release_time [h]": 30}, {"Release time": 2}])
def test_what_is_made_is_held_and_stored_until_its_release(column):
    found = schedule(plant_of([column], [("A", 3, 40)]))
    assert found.run_records[0]["end"] == at(1, "12:00") and not found.shortages
    assert found.ledger.held[0] == approx([0, 40, 40, 0]) and found.stock.A.max() == approx(0)
    assert found.total_cost == approx(100 + 2 * 40)
    assert "storage" in schedule(found.problem.plant, lw.Limits(storage=10)).shortages[0].cause


def test_a_release_time_is_named_as_the_obstacle_and_a_purchase_is_not_held():
    held = {"release_time [days]": 3}
    (shortage,) = schedule(plant_of([held], [("A", 1, 40)])).shortages
    assert "released only after 3 days" in shortage.cause
    supplier = {"unit_cost": 1, "supplier_unit_cost": 2}
    assert not schedule(plant_of([held | supplier], [("A", 1, 40)])).shortages


def test_a_cover_splits_a_run_that_would_pay():
    product, demand = {"setup_cost": 1000}, [*EVERY_DAY, ("A", 11, 0)]
    assert len(schedule(plant_of([product], demand)).runs) == 1
    found = schedule(plant_of([product | {"max_cover [days]": 2}], demand))
    assert len(found.runs) == 2 and found.stock.A.max() <= 40 + 0.01 and not found.over_cover


def test_a_cover_gives_way_to_a_shortage_and_no_further():
    """The line is down on Wednesday and Thursday, and makes 80 a day."""
    downtime = [{"from": str(day(2)), "to": str(day(3))}]
    plant = plant_of([{"max_cover [days]": 1}], [("A", 3, 50), ("A", 11, 0)], downtime=downtime)
    found = schedule(plant)
    assert not found.shortages and found.status == "feasible"
    assert found.to_dict()["over_cover"] == [
        {"product": "A", "from": str(day(1)), "to": str(day(1))}
    ]
    assert "goes above max_cover, to avoid a shortage" in found.summary()
    labels = [text.get_text() for text in lw.plots.dated_stock(found).get_legend().get_texts()]
    assert "ceiling" in labels and "held" not in labels


def test_a_run_that_goes_above_a_new_cover_is_changed_with_that_reason():
    product, demand = {"setup_cost": 1000}, [*EVERY_DAY, ("A", 11, 0)]
    first = schedule(plant_of([product], demand))
    found = schedule(plant_of([product | {"max_cover [days]": 2}], demand), previous=first)
    assert not found.over_cover and "max_cover" in found.changes[0].reason


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ({"safety_time [days]": 4, "max_cover [days]": 3}, "safety_time of 4 days.*max_cover of 3"),
        ({"release_time [days]": 5, "shelf_life [days]": 3}, "release_time of 5 days.*only 3 days"),
    ],
)
def test_values_that_contradict_each_other_are_both_named(product, words):
    with pytest.raises(lw.InputError, match=words):
        schedule(plant_of([product], EVERY_DAY))


def test_a_column_that_holds_something_else_stops_nothing():
    assert not schedule(plant_of([{"Release time": "noon"}], EVERY_DAY)).shortages


def test_a_simulation_carries_held_units_into_the_next_week():
    product = {"demand [per week]": 100, "stock_on_hand": 60, "release_time [days]": 3}
    plant = plant_of([product | {"demand_sd [per week]": 1e-3, "safety_stock": 1}])
    lived = lw.simulate_schedule(plant, start=day(0), weeks=3, histories=0).to_dict()
    assert lived["fill_rate"] == approx(1) and sum(run["made"] for run in lived["runs"]) < 400
