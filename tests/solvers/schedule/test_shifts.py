"""Which optional shifts are worked, within the crew, and what the schedule says about them."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from dated_plants import (
    WEEKDAYS,
    at,
    day,
    empty_shifts,
    most_people,
    plant_of,
    schedule,
    without_advice,
)
from pytest import approx

import lotwheel as lw

pytestmark = pytest.mark.usefixtures("short_searches")

SATURDAY = {"day": "Sat", "from": "08:00", "to": "16:00", "optional_cost": 200}
TWO_LINES = {
    "products": [{"line": "L1"}, {"product": "B", "line": "L2"}],
    "lines": [{"line": "L1", "crew": 2}, {"line": "L2", "crew": 3}],
}


def worked(found):
    return [(each.line, each.start) for each in found.worked_shifts]


def starts(found):
    return [start for _, start in worked(found)]


def one_shift(number, line=None, **more):
    return {"date": str(day(number)), "from": "08:00", "to": "16:00", "line": line, **more}


@pytest.mark.parametrize(
    ("other_way", "is_worked"),
    [
        ({}, True),
        ({"shortage_cost": 1}, False),
        ({"shortage_cost": 30}, True),
        ({"unit_cost": 5, "supplier_unit_cost": 5.5, "holding_cost [per year]": 1}, False),
        ({"unit_cost": 5, "supplier_unit_cost": 15, "holding_cost [per year]": 1}, True),
    ],
)
def test_a_saturday_is_worked_only_where_that_beats_shortage_and_buying(other_way, is_worked):
    """The week makes 390 of the 450 that are due on Saturday."""
    plant = plant_of([other_way], [("A", 5, 450)], [*WEEKDAYS, SATURDAY])
    found = without_advice(plant, until=day(6))
    assert starts(found) == [at(5, "08:00")] * is_worked
    assert found.costs["shifts"] == 200 * is_worked
    assert found.lower_bound <= found.total_cost


def test_overtime_is_weighed_against_stock():
    """Made on Friday, 70 units wait a day. They cost 70 in stock."""
    for cost, expected in ((60, [at(5, "08:00")]), (80, [])):
        shifts = [*WEEKDAYS, SATURDAY | {"optional_cost": cost}]
        assert starts(without_advice(plant_of(demand=[("A", 5, 70)], shifts=shifts))) == expected


def test_an_optional_shift_keeps_to_its_dates_and_moves_no_demand():
    shifts = [*WEEKDAYS, SATURDAY | {"valid_from": str(day(7))}, one_shift(6, optional_cost=9)]
    steady = [{"demand_rate [per week]": 100}]
    found = without_advice(plant_of(steady, shifts=shifts), weeks=2)
    offered = [each.start for each in (*found.worked_shifts, *found.unworked_shifts)]
    assert sorted(offered) == [at(6, "08:00"), at(12, "08:00")]
    assert found.problem.need == approx(without_advice(plant_of(steady), weeks=2).problem.need)


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_plant_is_at_the_optimum_over_all_calendars(seed, monkeypatch):
    """Each calendar is planned as a plant of its own, in which those shifts are always worked."""
    random, has_crew = np.random.default_rng(seed), seed % 2 == 1
    lines, days = (["L1", "L2"], [0, 1, 2]) if has_crew else (["L1"], [0, 1, 2, 3])
    costs = {(n, line): int(random.integers(20, 160)) for n in days for line in lines}
    tables = {
        "products": [
            {"product": name, "line": line, "shortage_cost": 6, "setup_cost": 30}
            for name, line in zip("AB", (lines * 2)[:2], strict=True)
        ],
        "demand": [(name, n, int(random.integers(10, 50))) for name in "AB" for n in days[1:]],
    }

    def cost_with(calendar):
        # A shift after the last day keeps a line from getting the default week.
        shifts = [one_shift(30), *(one_shift(*each) for each in calendar)]
        found = without_advice(plant_of(**tables, shifts=shifts), until=day(days[-1]))
        return found.total_cost + sum(costs[each] for each in calendar)

    if has_crew:
        choices = product(*([None, *((n, line) for line in lines)] for n in days))
        calendars = [[each for each in choice if each] for choice in choices]
    else:
        calendars = [each for size in range(len(days) + 1) for each in combinations(costs, size)]
    best = min(cost_with(each) for each in calendars if each)
    shifts = [one_shift(*each, optional_cost=cost) for each, cost in costs.items()]
    monkeypatch.undo()  # The search over shifts gets its default effort.
    crew = 1 if has_crew else None
    found = without_advice(plant_of(**tables, shifts=shifts), until=day(days[-1]), crew=crew)
    assert found.total_cost == approx(best, rel=1e-4)
    assert found.lower_bound <= best * (1 + 1e-6)


def test_shifts_that_overlap_in_part_share_the_crew():
    shifts = [
        {"day": "Mon-Fri", "from": "06:00", "to": "14:00", "line": "L1"},
        {"day": "Mon-Fri", "from": "13:00", "to": "21:00", "line": "L2"},
    ]
    plant = plant_of(**TWO_LINES, demand=[("A", 4, 140), ("B", 4, 140)], shifts=shifts)
    apart, together = (without_advice(plant, crew=crew) for crew in (4, 5))
    assert (most_people(apart, {"L1": 2, "L2": 3}), apart.shortages) == (3, [])
    assert most_people(together, {"L1": 2, "L2": 3}) == 5
    assert together.total_cost < apart.total_cost
    assert empty_shifts(apart) == empty_shifts(together) == []


def test_a_line_that_needs_more_than_the_crew_is_an_error():
    with pytest.raises(lw.InputError, match=r"'L2' needs 3 people, and --crew is 2"):
        schedule(plant_of(**TWO_LINES, demand=[("A", 4, 10)]), crew=2)


def test_a_crew_column_of_team_names_only_matters_with_a_crew():
    tables = TWO_LINES | {"lines": [{"line": "L1", "crew": "Red"}, {"line": "L2", "crew": "Blue"}]}
    plant = plant_of(**tables, demand=[("A", 4, 10)])
    assert without_advice(plant).shortages == []
    with pytest.raises(lw.InputError, match="Red"):
        schedule(plant, crew=2)


def test_a_shortage_that_the_crew_causes_names_the_crew():
    plant = plant_of(**TWO_LINES, demand=[("A", 0, 70), ("B", 0, 70)])
    found = schedule(plant, crew=3, until=day(0))
    assert "A crew of 3" in found.shortages[0].cause


def test_the_summary_says_what_the_shifts_cost_against_the_usual_ones():
    shifts = [*WEEKDAYS, SATURDAY | {"optional_cost": 20}]
    found = schedule(plant_of(demand=[("A", 5, 70)], shifts=shifts))
    first_lines = " ".join(found.summary().splitlines()[:4])
    assert "Saturday 9 January, 08:00 to 16:00" in first_lines and "saves 50" in first_lines
    assert found.to_dict()["worked_shifts"] == [
        {"line": "main", "from": "2027-01-09T08:00:00", "to": "2027-01-09T16:00:00", "cost": 20}
    ]


@pytest.mark.parametrize("shifts", [WEEKDAYS, None])
def test_a_cure_names_whole_shifts_and_its_rows_work(shifts):
    tables = {"products": [{"demand_rate [per week]": 10}], "rush_orders": []}
    tables["rush_orders"] = [{"product": "A", "date": str(day(12)), "quantity": 900}]
    if shifts is None:
        settings = {"hours_per_day": 8, "days_per_week": 5}
        tables["settings"] = [{"setting": name, "value": value} for name, value in settings.items()]
    short = schedule(plant_of(**tables, shifts=shifts), weeks=2)
    assert short.shortages and "Saturday 16 January" in short.summary()
    cured = without_advice(
        plant_of(**tables, shifts=[*(shifts or []), *short.shifts_to_add]), weeks=2
    )
    assert cured.shortages == []


def two_saturdays(units=450, cost=200):
    shifts = [*WEEKDAYS, SATURDAY | {"optional_cost": cost}]
    return plant_of(demand=[("A", 5, units), ("A", 12, 450)], shifts=shifts)


@pytest.mark.parametrize("suffix", ["xlsx", "json", "csv"])
def test_replanning_from_any_file_keeps_the_shifts(tmp_path, suffix):
    found = without_advice(plant := two_saturdays())
    lw.write_report(found, path := tmp_path / f"week.{suffix}")
    again = without_advice(plant, previous=path, seed=3)
    assert len(worked(found)) == 2 and worked(again) == worked(found)
    assert (again.changes, again.shift_changes) == ((), [])


def test_a_frozen_shift_stays_and_a_later_one_goes_only_where_that_pays():
    found, slack_week = without_advice(two_saturdays()), two_saturdays(units=100)

    def replanned(**options):
        return without_advice(slack_week, previous=found, **options)

    assert at(5, "08:00") in starts(replanned(freeze="6 days", change_cost=0))
    assert worked(replanned(change_cost=1e6)) == worked(found)
    dropped = replanned(change_cost=0)
    assert at(5, "08:00") not in starts(dropped)
    assert (at(5, "08:00"), "dropped") in [(e["from"], e["change"]) for e in dropped.shift_changes]


def test_own_runs_pay_for_the_shifts_that_they_touch_and_break_the_crew():
    plant = plant_of(**TWO_LINES, demand=[("A", 6, 50)], shifts=[*WEEKDAYS, SATURDAY])
    runs = [{"line": "L1", "product": "A", "start": at(5, "09:00"), "made": 50}]
    assert without_advice(plant, today=pd.DataFrame(runs)).today.costs["shifts"] == 200
    runs.append({"line": "L2", "product": "B", "start": at(5, "10:00"), "made": 10})
    today = without_advice(plant, today=pd.DataFrame(runs), crew=4).today
    assert today.costs["shifts"] == 400
    assert ["need 5 people" in text for text in today.breaks()] == [True]


def test_a_fixed_run_has_its_shift_worked():
    fixed = [{"line": "main", "product": "A", "start": f"{day(5)} 09:00", "made": 10}]
    plant = plant_of(demand=[("A", 6, 10)], shifts=[*WEEKDAYS, SATURDAY], fixed=fixed)
    found = without_advice(plant)
    assert starts(found) == [at(5, "08:00")] and found.run_records[0]["start"] == at(5, "09:00")


def test_the_time_limit_returns_a_schedule_within_the_crew():
    plant = plant_of(**TWO_LINES, demand=[("A", 4, 140), ("B", 4, 140)])
    found = schedule(plant, crew=4, time_limit=1e-3)
    assert found.ledger.breaks() == [] and most_people(found, {"L1": 2, "L2": 3}) <= 4


def test_a_wheel_counts_the_usual_shifts_and_says_so():
    steady = [{"demand_rate [per week]": 100}]
    plan = lw.solve(plant_of(steady, shifts=[*WEEKDAYS, SATURDAY]))
    assert plan.total_cost == approx(lw.solve(plant_of(steady)).total_cost)
    assert any("optional" in note for note in plan.notes)


def test_a_run_that_pauses_for_a_week_is_pointed_out_and_the_remedy_works():
    plant = plant_of(demand=[("A", 0, 70), ("A", 7, 70)], shifts=[one_shift(0), one_shift(7)])
    assert 'use --restart-after "4 days"' in without_advice(plant).summary()
    assert "pauses" not in without_advice(plant, restart_after="4 days").summary()


def test_no_shift_is_opened_before_a_run_that_is_under_way():
    products = [{}, {"product": "B", "shortage_cost": 1e4}]
    plant = plant_of(
        products, [("A", 3, 100), ("B", 1, 10)], shifts=[WEEKDAYS[0] | {"optional_cost": 1}]
    )
    run = {"line": "main", "product": "A", "start": str(at(0, "09:00")), "end": str(at(3, "11:00"))}
    previous = {"runs": [run | {"made": 100}], "until": str(day(4))}
    found = without_advice(plant, previous=previous, start=day(1))
    assert found.run_records[0]["product"] == "A" and found.ledger.breaks() == []
