"""The columns of Lines for a schedule, the changeovers that wash, and the floor's settings."""

import pandas as pd
import pytest
from dated_plants import PRODUCT, WEEKDAYS, schedule

import lotwheel as lw

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")


def read(line=(), **tables):
    products = [
        PRODUCT | {"product": name, "line": "L", "Nut": nut, "demand_rate [kg per week]": 50}
        for name, nut in zip("ABC", ("yes", "no", "no"), strict=True)
    ]
    rows = {"products": products, "shifts": WEEKDAYS, "lines": [{"line": "L", **dict(line)}]}
    return lw.read({name: pd.DataFrame(own) for name, own in (rows | tables).items()})


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ({"wash_after": 12, "wash_time": 1.5}, {"wash_after": 12, "wash_time": 1.5}),
        ({"CIP interval (h)": "12", "CIP time min": 90}, {"wash_after": 12, "wash_time": 1.5}),
        ({"Wash every": "2 days", "Wash time": "45 min"}, {"wash_after": 48, "wash_time": 0.75}),
        ({"wash_after [h]": "n/a", "Wash cost [€]": "80"}, {"wash_after": None, "wash_cost": 80}),
        ({"Hours since last wash": "5,5"}, {"hours_since_wash": 5.5}),
        ({"Current product": "A", "Remaining (t)": 1.5}, {"remaining": 1500}),
        ({"last_product": "A", "remaining": 0}, {"remaining": 0}),
        ({"Remaining": 40}, {"remaining": None}),
        ({"last_product": "A", "Remaining [h]": 4}, {"remaining": None}),
    ],
)
def test_a_column_is_read_in_its_unit(line, expected):
    own = read(line).line
    assert {name: getattr(own, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"wash_after": 12}, "row 1, column 'wash_after': '12' needs a wash_time"),
        ({"wash_after": 12, "wash_time": 45}, "'45' names no unit"),
        ({"wash_after": -12, "wash_time": 1}, "is below 0"),
        ({"wash_after": "12 or 14", "wash_time": 1}, "column 'wash_after'"),
        ({"last_product": None, "remaining": 5}, "Fill in last_product"),
        ({"last_product": "A", "remaining [pcs]": 5}, "does not count kg"),
    ],
)
def test_a_faulty_cell_stops_a_schedule_and_no_wheel(line, message):
    plant = read(line)
    assert lw.solve(plant).status == "optimal"
    with pytest.raises(lw.InputError, match=message):
        schedule(plant, weeks=1)


def test_a_column_of_words_is_left_out_and_the_summary_says_so():
    found = schedule(read({"wash_after": "Friday", "wash_time": 1}), weeks=1)
    assert "'wash_after' of lines DataFrame is not used" in found.summary()


def marked(plant):
    return {"ABC"[a] + "ABC"[b] for a, b in zip(*plant.changeovers.washes.nonzero(), strict=True)}


def test_the_row_that_gives_a_changeover_says_whether_it_washes():
    rule = {"attribute": "Nut", "from": "yes", "to": "*", "setup_time [h]": 2, "Washes": "x"}
    assert marked(read(changeover_rules=[rule])) == {"AB", "AC"}
    pairs = [
        {"from": "A", "to": "B", "setup_time [h]": 1, "washes": None},
        {"from": "*", "to": "A", "setup_time [h]": 3, "washes": "yes"},
        {"from": "C", "to": "A", "setup_time [h]": 1, "washes": "no"},
    ]
    assert marked(read(changeover_rules=[rule], changeovers=pairs)) == {"AC", "BA"}


@pytest.mark.parametrize("row", [("timing", "Q1"), ("Timing", "weekly"), ("last-start", "2026")])
def test_a_setting_that_was_once_ignored_stops_nothing(row):
    plant = read(settings=[{"Setting": row[0], "Value": row[1]}])
    assert not plant.settings
    assert "Left out a setting that does not fit" in " ".join(plant.receipt.warnings)
