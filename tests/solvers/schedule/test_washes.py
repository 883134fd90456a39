"""The state of a line: washes by running hours, and the run that is on it."""

import pytest
from dated_plants import at, day, plant_of, runs_of, schedule
from pytest import approx

import lotwheel as lw

WASHED = {"wash_after [h]": 6, "wash_time [h]": 2, "wash_cost": 50}
ALL_DAY = [{"day": "Mon-Sun", "from": "00:00", "to": "00:00"}]


def on_a_line(line, demand, products=({},), **tables):
    products = [{"line": "L", "setup_cost_rate [per hour]": 10} | each for each in products]
    return plant_of(products, demand, lines=[{"line": "L", **line}], **tables)


def week(plant, **options):
    return schedule(plant, **{"weeks": 1, "timing": "week", "last_start": "0 h", **options})


def test_a_long_run_becomes_two_with_a_wash_between_them():
    found = week(on_a_line(WASHED, [("A", 0, 120)], shifts=ALL_DAY))
    assert runs_of(found) == [("A", at(0, "01:00"), 60, False), ("A", at(0, "09:00"), 60, True)]
    # The wash adds an hour to the setup of one.
    assert found.costs["setup"] == approx(110 + 110 + 50 + 10)
    assert [run["hours_since_wash"] for run in found.run_records] == [0, 0]


@pytest.mark.parametrize(("mark", "is_added"), [("yes", False), (None, True)])
def test_only_a_changeover_that_is_marked_counts_as_a_wash(mark, is_added):
    pairs = [
        {"from": "B", "to": "A", "setup_time [h]": 3, "washes": mark},
        {"from": "A", "to": "B", "setup_time [h]": 1, "washes": "no"},
    ]
    line = WASHED | {"last_product": "B", "hours_since_wash": 5}
    found = week(on_a_line(line, [("A", 1, 30)], [{}, {"product": "B"}], changeovers=pairs))
    assert runs_of(found) == [("A", at(0, "11:00"), 30, is_added)]
    assert found.costs["setup"] == approx(130 + 50 * is_added)


def test_a_clean_restart_counts_as_a_wash():
    plant = on_a_line(WASHED | {"hours_since_wash": 6}, [("A", 0, 50), ("A", 1, 50)])
    assert [run[3] for run in runs_of(week(plant, restart_after="8 h", timing="day"))] == [True] * 2
    clean = week(plant, restart_after="8 h", clean_restart=True, timing="day")
    assert [run[3] for run in runs_of(clean)] == [False] * 2


def test_a_wash_comes_early_where_two_fixed_runs_leave_no_time_for_it():
    fixed = [{"product": "A", "start": f"{day(0)} {hour}:00", "made": 20} for hour in (10, 13)]
    found = week(on_a_line(WASHED | {"hours_since_wash": 3}, [("A", 1, 40)], fixed=fixed))
    assert [run[3] for run in runs_of(found)] == [True, False]


def test_the_run_in_progress_goes_on_at_once_and_with_no_batch_rule():
    line = {"last_product": "A", "remaining": 13}
    found = week(on_a_line(line, [("B", 0, 20)], [{"batch_multiple": 50}, {"product": "B"}]))
    assert runs_of(found) == [("A", at(0, "08:00"), 13, False), ("B", at(0, "10:18"), 20, False)]
    assert found.costs["setup"] == approx(110)


def test_a_wash_and_a_restart_split_what_remains():
    line = WASHED | {"last_product": "A", "remaining": 100, "hours_since_wash": 4}
    plant = on_a_line(line, [("A", 4, 100)])
    assert runs_of(week(plant)) == [
        ("A", at(0, "08:00"), 20, False),
        ("A", at(0, "12:00"), 60, True),
        ("A", at(1, "12:00"), 20, True),
    ]
    plain = on_a_line({"last_product": "A", "remaining": 100}, [("A", 4, 100)])
    assert runs_of(week(plain, restart_after="8 h")) == [
        ("A", at(0, "09:00"), 70, False),
        ("A", at(1, "09:00"), 30, False),
    ]


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_replan_carries_over_the_run_and_the_hours_since_the_wash(ending, tmp_path):
    demand = [("A", 1, 120), ("B", 4, 30)]
    first = week(on_a_line(WASHED, demand, [{}, {"product": "B"}]))
    lw.write_report(first, path := tmp_path / f"week.{ending}")
    assert runs_of(first)[1] == ("A", at(1, "09:00"), 60, True)
    plant = on_a_line(WASHED, demand, [{"stock_on_hand": 100}, {"product": "B"}])
    again = week(plant, start=at(1, "13:00"), previous=path)
    assert runs_of(again) == [("A", at(1, "13:00"), 20, False), runs_of(first)[2]]
    assert [(e["number"], e["hours_since_wash"]) for e in again.run_records] == [(2, 4), (3, 0)]


def test_a_wash_that_is_under_way_is_finished_and_counts():
    first = week(on_a_line(WASHED, [("A", 1, 120)]))
    plant = on_a_line(WASHED, [("A", 1, 120)], [{"stock_on_hand": 60}])
    again = week(plant, start=day(1), previous=first)
    assert runs_of(again) == [("A", at(1, "09:00"), 60, False)]
    assert again.run_records[0]["hours_since_wash"] == 0


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"last_product": "A", "remaining": 15}, [("A", 15, 1), ("B", 20, 2)]),
        ({"last_product": "A", "remaining": 0}, [("B", 20, 2)]),
        ({"last_product": "B", "remaining": 5}, [("B", 5, 2)]),
    ],
)
def test_what_lines_says_remains_wins_over_the_previous_schedule(state, expected, recwarn):
    first = week(on_a_line({}, [("A", 0, 70), ("B", 1, 20)], [{}, {"product": "B"}]))
    left = {name: units for name, units, _ in expected}
    products = [{"product": name, "stock_on_hand": 1 - left.get(name, 0)} for name in "AB"]
    plant = on_a_line(state, [("A", 1, 1), ("B", 1, 1)], products)
    again = week(plant, start=at(0, "12:00"), previous=first)
    assert [(e["product"], e["made"], e["number"]) for e in again.run_records] == expected
    assert not recwarn.list


def test_a_fixed_run_of_the_same_product_is_no_part_of_what_remains():
    fixed = [{"product": "A", "start": f"{day(3)} 10:00", "made": 5}]
    found = week(on_a_line({"last_product": "A", "remaining": 30}, [("A", 4, 35)], fixed=fixed))
    assert runs_of(found) == [("A", at(0, "08:00"), 30, False), ("A", at(3, "10:00"), 5, False)]


def test_own_runs_are_washed_as_needed_unless_their_list_says_otherwise():
    plant = on_a_line(WASHED | {"hours_since_wash": 5}, [("A", 1, 30)])
    run = {"line": "L", "product": "A", "start": f"{day(0)} 09:00", "made": 30}
    unsaid, said = (
        week(plant, today={"runs": [own]}).today for own in (run, run | {"wash": False})
    )
    assert "leaves no time for its wash" in unsaid.breaks()[0]
    assert "ends 8 hours after a wash, and wash_after is 6 hours" in said.breaks()[0]
    busy = on_a_line({"last_product": "A", "remaining": 50}, [("A", 1, 30)])
    assert "L does not first finish the run" in week(busy, today={"runs": []}).today.breaks()[0]


@pytest.mark.parametrize(
    ("line", "product", "fixed", "message"),
    [
        (WASHED, {"min_batch_size": 70}, [], "takes 7 hours on L.* wash_after of 6 hours"),
        (WASHED, {}, [70], "takes 7 hours, and the wash_after of L is 6 hours"),
        ({"last_product": "A", "remaining": 90}, {}, [10], "the 90 that remain on L take until"),
    ],
)
def test_a_contradiction_names_both_values(line, product, fixed, message):
    runs = [{"product": "B", "start": f"{day(0)} 09:00", "made": units} for units in fixed]
    products = [product, {"product": "B"}]
    plant = on_a_line(line, [("A", 1, 30)], products, **{"fixed": runs} if runs else {})
    with pytest.raises(lw.InputError, match=message):
        week(plant)


@pytest.mark.parametrize(
    ("line", "demand", "cause"),
    [
        (WASHED, [("A", 0, 220)], "The washes take the time that it needs."),
        ({"last_product": "B", "remaining": 230}, [("A", 0, 20)], "has to be finished first."),
    ],
)
def test_a_shortage_names_the_rule_that_causes_it(line, demand, cause):
    found = week(on_a_line(line, demand, [{}, {"product": "B"}], shifts=ALL_DAY))
    assert cause in found.shortages[0].cause


def test_a_wheel_names_the_rules_that_it_does_not_use():
    products = [{"demand_rate [per week]": 50, "release_time [days]": 2, "max_cover [days]": 9}]
    (note,) = lw.solve(on_a_line(WASHED, [], products)).notes
    assert note.startswith("A wheel does not use release_time, max_cover and wash_after.")
