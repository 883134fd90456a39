"""What holds for the schedule of any plant, with all rules mixed."""

import math
from random import Random

import pytest
from dated_plants import (
    day,
    plant_of,
    ragged_tables,
    schedule,
    stock_by_the_minute,
    with_a_corridor,
)
from pytest import approx

import lotwheel as lw
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.dated import pipeline
from lotwheel.solvers.dated.due_dates import plain_schedules


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    """What is tested here has to hold however poor the search is."""
    monkeypatch.setattr(pipeline, "_MOST_EFFORT", 2_000_000)
    monkeypatch.setattr(pipeline, "_SMALL_EFFORT", 0)


def mixed(seed):
    """Return a plant, its limits and its options."""
    random, tables = Random(seed), ragged_tables(seed)
    for product in tables["products"]:
        product["shelf_life [days]"] = random.choice([None, None, 3, 8])
    if seed % 2:
        tables = with_a_corridor(tables, seed)
    if random.random() < 0.3:
        tables["fixed"] = [{"line": "L2", "product": "D", "start": f"{day(3)} 12:00", "made": 21}]
    if random.random() < 0.15:
        tables["downtime"].append({"from": str(day(0)), "to": str(day(60)), "line": "L1"})
    restart = random.choice([None, "10 h", "30 h"])
    options = {
        "restart_after": restart,
        "clean_restart": bool(restart) and random.random() < 0.5,
        "closing_stock": random.choice(["none", "none", "wheel"]),
    }
    return plant_of(**tables), random.choice([None, None, lw.Limits(storage=350)]), options


def check_schedule(found):
    assert found.ledger.stock == approx(stock_by_the_minute(found), abs=0.05)
    assert not found.ledger.breaks()


@pytest.mark.parametrize("seed", range(12))
def test_a_ragged_plant_is_planned_truly_and_replanned_without_a_change(seed):
    plant, limits, options = mixed(seed)
    found = schedule(plant, limits, **options)
    check_schedule(found)

    rounding = found.ledger.rounding.sum() * len(found.days)
    for plain in (each.shown() for each in plain_schedules(found.problem, math.inf, Clock(60))):
        assert not plain.breaks()
        assert found.ledger.unit_days_short <= plain.unit_days_short + rounding
        keeps_its_cover = not found.problem.rule(Cover).excess(plain).any()
        if options["closing_stock"] == "none" and keeps_its_cover and not plain.unit_days_short:
            assert found.total_cost <= plain.total_cost + plain.rounding_cost

    again = schedule(plant, limits, previous=found, **options)
    check_schedule(again)
    assert again.changes == ()
