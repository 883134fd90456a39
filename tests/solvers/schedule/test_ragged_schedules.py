"""What holds for the schedule of any plant, with all rules mixed."""

import math

import pytest
from dated_plants import (
    empty_shifts,
    longest_unwashed,
    mixed,
    most_people,
    plant_of,
    schedule,
    stock_by_the_minute,
    without_advice,
)
from pytest import approx

from lotwheel.models.dated.rules.cover import Cover
from lotwheel.solvers.schedule.due_dates import plain_schedules
from lotwheel.solvers.tools.clock import Clock

# What is tested here has to hold however poor the search is.
pytestmark = pytest.mark.usefixtures("short_searches")


def check_schedule(found):
    assert found.ledger.stock == approx(stock_by_the_minute(found), abs=0.05)
    assert not found.ledger.breaks()


@pytest.mark.parametrize("seed", range(12))
def test_a_ragged_plant_is_planned_truly_and_replanned_without_a_change(seed):
    tables, limits, options = mixed(seed)
    # The advice takes many further solves, so only some of the plants get it.
    first = schedule if seed < 3 else without_advice
    found = first(plant := plant_of(**tables), limits, **options)
    check_schedule(found)
    for line in (each for each in tables["lines"] if "wash_cost" in each):
        clean_after = options["clean_restart"] and float(options["restart_after"].split()[0])
        hours = longest_unwashed(found, line["line"], tables, clean_after)
        assert hours <= line["wash_after [h]"] + 1e-2
    assert empty_shifts(found) == []
    assert most_people(found, {"L1": 2, "L2": 1}) <= (options.get("crew") or 3)

    rounding = found.ledger.rounding.sum() * len(found.days)
    for plain in (each.shown() for each in plain_schedules(found.problem, math.inf, Clock(60))):
        assert not plain.breaks()
        assert found.ledger.unit_days_short <= plain.unit_days_short + rounding
        keeps_its_cover = not found.problem.rule(Cover).excess(plain).any()
        if options["closing_stock"] == "none" and keeps_its_cover and not plain.unit_days_short:
            assert found.total_cost <= plain.total_cost + plain.rounding_cost

    again = without_advice(plant, limits, previous=found, today=found, **options)
    check_schedule(again)
    if options.get("crew") and again.changes:
        # The night shift that has begun is now settled, so the search takes another path.
        assert again.total_cost < found.total_cost and all(e.saving for e in again.changes)
        return
    assert (again.changes, again.shift_changes) == ((), [])
    assert [run["number"] for run in again.run_records] == [
        run["number"] for run in found.run_records
    ]
    assert again.today.breaks() == []
    assert again.today.total_cost == approx(found.total_cost)
