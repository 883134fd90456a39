"""When runs start: the timing, the last start, a start within the day, and what delays do."""

import pytest
from dated_plants import at, day, plant_of, runs_of, schedule
from pytest import approx

import lotwheel as lw

TWO = [{"product": "A"}, {"product": "B"}]
# Each takes two hours, behind a changeover of one.
DUE_LATE = [("A", 3, 20), ("B", 4, 20)]


def starts(found):
    return [run["start"] for run in found.run_records]


@pytest.mark.parametrize(
    ("timing", "expected", "holding"),
    [
        ("cheapest", [at(3, "08:00"), at(4, "08:00")], 0),
        ("day", [at(3, "09:00"), at(4, "09:00")], 0),
        ("week", [at(0, "09:00"), at(0, "12:00")], 20 * 3 + 20 * 4),
    ],
)
def test_each_timing_starts_its_runs_as_early_as_it_says(timing, expected, holding):
    found = schedule(plant_of(TWO, DUE_LATE), weeks=1, timing=timing)
    assert starts(found) == expected
    assert found.total_cost == approx(200 + holding)
    assert found.cost_if_cheapest == (None if timing == "cheapest" else approx(200))
    assert ("costs 140 (70.0%) more than the cheapest" in found.summary()) == (timing == "week")


def test_the_search_knows_the_timing():
    plant = plant_of(demand=[("A", 0, 20), ("A", 11, 12)])
    # On its day, a second run saves 11 * 12 for a setup of 100. From Monday it saves only 7 * 12.
    assert len(schedule(plant, weeks=2).run_records) == 2
    assert runs_of(schedule(plant, weeks=2, timing="week")) == [("A", at(0, "09:00"), 32, False)]


@pytest.mark.parametrize(
    ("limits", "product", "start"),
    [
        (lw.Limits(storage=10), {}, at(2, "15:00")),
        (None, {"max_cover [days]": 1}, at(2, "08:00")),
        (None, {"shelf_life [days]": 2}, at(1, "08:00")),
    ],
)
def test_a_run_waits_for_room_and_no_longer(limits, product, start):
    found = schedule(plant_of([product], [("A", 3, 30)]), limits, weeks=1, timing="week")
    assert runs_of(found) == [("A", start, 30, False)]


@pytest.mark.parametrize(
    ("last_start", "units", "start"),
    [(None, 30, at(1, "08:00")), ("0 h", 30, at(0, "15:30")), (None, 4, at(0, "15:30"))],
)
def test_no_run_starts_just_before_the_night_unless_it_ends_before_it(last_start, units, start):
    first = [{"product": "A", "start": f"{day(0)} 09:00", "made": 55}]
    plant = plant_of(TWO, [("A", 0, 55), ("B", 1, units)], fixed=first)
    found = schedule(plant, weeks=1, timing="week", last_start=last_start)
    assert starts(found) == [at(0, "09:00"), start]


def test_the_ledger_names_idle_time_and_a_late_start():
    plant = plant_of(TWO, DUE_LATE)
    own = {"runs": [{"line": "main", "product": "A", "start": f"{day(1)} 15:30", "made": 20}]}
    breaks = schedule(plant, weeks=1, timing="week", today=own).today.breaks()
    assert [text.partition("15:30 ")[2] for text in breaks] == [
        "follows idle time, though the timing is week.",
        "starts less than 1 hour before a break.",
    ]


def test_the_last_start_is_named_as_the_cause_of_a_shortage():
    plant = plant_of(demand=[("A", 0, 5), ("A", 1, 78)], products=[{"min_batch_size": 83}])
    found = schedule(plant, weeks=1, start=f"{day(0)} 14:30", last_start="1 h")
    assert "No run may start in the last 1 hour before a break." in found.shortages[0].cause


@pytest.mark.parametrize("start", [f"{day(0)} 13:00", at(0, "13:00")])
def test_no_work_is_planned_before_the_start(start):
    found = schedule(plant_of(demand=[("A", 0, 30)]), start=start, weeks=1)
    assert found.run_records[0]["setup_start"] == at(0, "13:00")
    assert found.shortages[0].units == approx(10)
    assert min(begin for cure in found.cures for begin, _ in cure.shifts) >= at(0, "13:00")


def test_a_replan_within_the_day_goes_on_with_the_run_and_freezes_from_then():
    first = schedule(plant_of(TWO, [("A", 0, 40), ("B", 0, 20)]), weeks=1, timing="week")
    running, following = first.run_records
    done = [{"product": running["product"], "stock_on_hand": 10}, {"product": following["product"]}]
    plant = plant_of(done, [("A", 0, 40), ("B", 0, 20)])
    later = {"start": at(0, "10:00"), "weeks": 1, "timing": "week", "freeze": "5 h"}
    again = schedule(plant, previous=first, **later)
    assert again.changes == ()
    assert [(run["number"], run["start"], run["fixed"]) for run in again.run_records] == [
        (1, at(0, "10:00"), True),
        (2, following["start"], True),
    ]
    assert again.run_records[0]["made"] == approx(running["made"] - 10)


def test_a_replan_closes_the_gap_that_a_dropped_run_leaves():
    first = schedule(plant_of(TWO, [("A", 0, 70), ("B", 2, 20)]), weeks=1, timing="week")
    plant = plant_of([{"stock_on_hand": 70}, TWO[1]], [("A", 0, 70), ("B", 2, 20)])
    again = schedule(plant, previous=first, weeks=1, timing="week", change_cost=10)
    assert runs_of(again) == [("B", at(0, "09:00"), 20, False)]
    assert again.run_records[0]["number"] == 2
    assert {(each.number, each.change) for each in again.changes} == {(1, "dropped"), (2, "moved")}


def test_the_summary_names_what_a_delay_hurts_and_an_option_that_helps():
    products = [{"safety_stock": 30, "stock_on_hand": 30}]
    plant = plant_of(products, [("A", 3, 160)])
    found = schedule(plant, weeks=1)
    assert [tuple(each) for each in found.falls] == [("A", day(3), False)]
    assert (
        "If runs take a tenth longer, A (Thu 7 Jan) falls below its safety stock. In a trial with "
        '--timing week --safety-time "1 day", none did.'
    ) in found.summary()
    assert schedule(plant, weeks=1, **found.remedy.options).falls == []


def test_no_option_is_named_where_none_helps():
    found = schedule(plant_of(demand=[("A", 0, 70)]), weeks=1)
    assert "A (Mon 4 Jan) runs short. A short trial found no option that helps." in found.summary()


def test_a_safety_time_is_kept_clear_of_delays_before_a_holiday():
    """Without the guard, Friday's demand is made by Thursday night, and a delay loses it."""
    holiday = [{"from": str(day(4)), "to": str(day(4))}]
    plant = plant_of(demand=[("A", 4, 70)], downtime=holiday)
    found = schedule(plant, weeks=1, timing="day", safety_time="1 day")
    assert starts(found) == [at(2, "09:00")]
    assert (found.falls, found.shortages) == ([], [])


def test_slack_is_how_late_a_run_may_start_with_those_behind_it():
    own = [("A", "09:00"), ("B", "12:00")]
    fixed = [{"product": name, "start": f"{day(0)} {clock}", "made": 20} for name, clock in own]
    found = schedule(plant_of(TWO, [("A", 3, 20), ("B", 1, 20)], fixed=fixed), weeks=1)
    # B ends on Monday at 14:00, and has until Tuesday at 16:00. A would push it.
    assert [run["slack_hours"] for run in found.run_records] == approx([10, 10])


def test_scenarios_and_sweeps_take_the_floors_rules():
    lines = [{"line": "L", "wash_after [h]": 9, "wash_time [h]": 1, "wash_cost": 7}]
    plant = plant_of([{"line": "L"}], [("A", 3, 40)], lines=lines)
    options = {"schedule": True, "start": day(0), "weeks": 1, "closing_stock": "none"}
    scenarios = {
        "week": {"timing": "week"},
        "late": {"timing": "day", "last_start": "30 min"},
        "dirty": {"lines": {"L": {"hours_since_wash": "6 h"}}},
        "early": {"safety_time": 1},
    }
    assert lw.compare(plant, scenarios, **options).total_cost.tolist() == approx(
        [100, 100 + 3 * 40, 100, 107, 140]
    )
    swept = lw.sweep(plant, vary={"wash_after@L": "2 h,4 h"}, **options)
    assert swept.total_cost.tolist() == approx([207, 100])
    with pytest.raises(lw.InputError, match="--schedule"):
        lw.compare(plant, {"week": {"timing": "week"}})
