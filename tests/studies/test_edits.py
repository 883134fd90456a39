"""A schedule that is changed by hand. A unit costs 1 a day in stock, and a setup 100."""

from datetime import datetime

import pytest
from dated_plants import day, dues, plant_of, ragged_tables, schedule, stock_by_the_minute
from pytest import approx

import lotwheel as lw
from lotwheel.instances.dated import Due
from lotwheel.instances.working_time import Stop
from lotwheel.studies.what_if import edits


def at(number, clock):
    return datetime.fromisoformat(f"{day(number)} {clock}")


@pytest.fixture(scope="module")
def planned():
    """A runs on Wednesday and B on Thursday, each from 08:00 to 12:00."""
    return schedule(plant_of([{}, {"product": "B"}], [("A", 2, 40), ("B", 3, 40)]))


def test_an_earlier_run_adds_its_holding_and_is_no_longer_called_optimal(planned):
    moved = edits.move_run(planned, 0, "main", at(0, "09:00"), 40)
    assert (planned.total_cost, moved.total_cost) == approx((200, 280))
    assert (planned.status, moved.status) == ("optimal", "feasible")
    assert moved.runs.fixed.tolist() == [True, False]
    assert not moved.ledger.breaks()


def test_a_start_in_a_break_waits_for_the_next_shift(planned):
    moved = edits.move_run(planned, 0, "main", at(0, "19:00"), 40)
    assert moved.run_records[0]["start"] == at(1, "08:00")


def test_a_smaller_or_deleted_run_leaves_a_shortage(planned):
    assert edits.move_run(planned, 0, "main", at(2, "12:00"), 30).ledger.unit_days_short == 20
    deleted = edits.delete_run(planned, 0)
    assert (deleted.total_cost, deleted.ledger.unit_days_short) == approx((100, 80))
    assert "Replanning" in deleted.shortages[0].cause
    assert not deleted.cures


def test_an_overlap_is_shown_and_not_refused(planned):
    (fault,) = edits.move_run(planned, 0, "main", at(3, "10:00"), 40).ledger.breaks()
    assert "overlaps" in fault


def test_fixing_a_run_changes_nothing_else(planned):
    fixed = edits.fix_run(planned, 1)
    assert fixed.runs.drop(columns="fixed").equals(planned.runs.drop(columns="fixed"))
    assert fixed.runs.fixed.tolist() == [False, True]
    assert edits.fix_run(fixed, 1, is_fixed=False).runs.equals(planned.runs)


def test_downtime_pauses_the_run_that_it_falls_in(planned):
    stopped = edits.add_downtime(planned, Stop(at(2, "10:00"), at(2, "16:00"), None))
    assert [(run["start"], run["end"]) for run in stopped.run_records] == [
        (at(2, "08:00"), at(3, "10:00")),
        (at(3, "08:00"), at(3, "12:00")),
    ]
    assert stopped.ledger.unit_days_short == approx(20)


def test_a_rush_order_is_short_until_it_is_replanned(planned):
    rushed = edits.add_rush_order(planned, Due("B", day(3), day(3), 15))
    assert rushed.ledger.unit_days_short == approx(15)
    plant = plant_of(
        [{}, {"product": "B"}], [("A", 2, 40), ("B", 3, 40)], rush_orders=dues(("B", 3, 15))
    )
    assert schedule(plant).runs.made.tolist() == approx([40, 55])


def test_a_rush_order_comes_on_top_of_a_steady_demand():
    steady = [{"demand_rate [per week]": 50}]
    plain, rushed = (
        schedule(plant_of(steady, **tables), weeks=1).runs.made.sum()
        for tables in ({}, {"rush_orders": dues(("A", 3, 15))})
    )
    assert (plain, rushed) == approx((50, 65))


@pytest.mark.parametrize("seed", range(3))
def test_the_stock_after_downtime_agrees_with_a_count_by_the_minute(seed):
    found = schedule(plant_of(**ragged_tables(seed)))
    stopped = edits.add_downtime(found, Stop(at(0, "11:00"), at(1, "13:30"), "L2"))
    shown = len(found.days)
    assert stopped.ledger.stock[:, :shown] == approx(stock_by_the_minute(stopped), abs=0.05)


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        (edits.delete_run, [2], "Choose a run"),
        (edits.move_run, [0, "main", at(-1, "09:00"), 40], "Choose a day"),
        (edits.move_run, [0, "main", at(9, "09:00"), 40], "Choose a day"),
        (edits.move_run, [0, "main", at(0, "09:00"), float("nan")], "above 0"),
        (edits.move_run, [0, "L9", at(0, "09:00"), 40], "L9"),
        (edits.add_downtime, [Stop(at(1, "09:00"), at(1, "08:00"), None)], "end after"),
        (edits.add_rush_order, [Due("A", day(9), day(9), 5)], "on a day of the schedule"),
        (edits.add_rush_order, [Due("A", day(1), day(1), -5)], "above 0"),
        (edits.add_rush_order, [Due("Z", day(1), day(1), 5)], "Z"),
    ],
)
def test_a_change_that_cannot_be_meant_is_refused(planned, edit, arguments, words):
    with pytest.raises(lw.InputError, match=words):
        edit(planned, *arguments)
