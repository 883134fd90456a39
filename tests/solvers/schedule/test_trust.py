"""Washes are never lost, a schedule is no worse than the plain one, and its advice is true."""

from datetime import date
from itertools import pairwise

import pandas as pd
import pytest
from dated_plants import CASES, WEEKDAYS, day, plant_of, schedule
from pytest import approx

import lotwheel as lw

TRUST = CASES / "trust"
WASH_MINUTES = 180

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")


def planned(name, **options):
    return lw.schedule(lw.read(TRUST / name), **options)


def changeovers(found):
    """Return the minutes of each changeover, by its pair of products."""
    runs = found.run_records
    return [((a["product"], b["product"]), round(b["setup_minutes"])) for a, b in pairwise(runs)]


def nut_then_plain(**options):
    """Nut has to be made on Monday, and Plain costs least if it waits for Tuesday."""
    pairs = [
        {"from": "Nut", "to": "Plain", "setup_time [h]": options.pop("wash", 3)},
        {"from": "Plain", "to": "Nut", "setup_time [h]": 0.5},
    ]
    products = [{"product": "Nut"}, {"product": "Plain"}]
    plant = plant_of(products, [("Nut", 0, 70), ("Plain", 1, 30)], changeovers=pairs)
    return schedule(plant, restart_after="8 h", **options)


def test_the_wash_is_kept_after_a_restart():
    found = planned("restart-wash", start="2027-01-11", restart_after="8 h")
    washes = [minutes for pair, minutes in changeovers(found) if pair == ("Nut", "Plain")]
    assert washes and washes == approx([WASH_MINUTES] * len(washes))
    assert changeovers(nut_then_plain()) == [(("Nut", "Plain"), WASH_MINUTES)]


def test_a_forbidden_pair_stays_forbidden_after_a_restart():
    found = planned("restart-forbidden", start="2027-01-11", restart_after="8 h")
    assert len(found.runs) > 1 and ("Nut", "Plain") not in dict(changeovers(found))
    assert nut_then_plain(wash="x").shortages


@pytest.mark.parametrize("wash", [3, "x"])
def test_a_clean_restart_needs_only_the_products_own_setup(wash):
    found = nut_then_plain(wash=wash, clean_restart=True)
    assert changeovers(found) == [(("Nut", "Plain"), 60)] and not found.shortages


def test_a_clean_restart_needs_a_break():
    with pytest.raises(lw.InputError, match="Add --restart-after"):
        schedule(plant_of(demand=[("A", 2, 10)]), clean_restart=True)


def test_the_wash_after_the_last_day_is_paid_for():
    """Were it free, Nut would come last, where it is cheaper to hold."""
    demand = [{"demand [per week]": 60, "stock_on_hand": 48}] * 2
    products = [
        {"product": "Nut", "holding_cost [per year]": 400} | demand[0],
        {"product": "Plain"} | demand[1],
    ]
    pairs = [
        {"from": "Nut", "to": "Plain", "setup_time [h]": 1, "setup_cost": 5000},
        {"from": "Plain", "to": "Nut", "setup_time [h]": 1, "setup_cost": 100},
    ]
    found = schedule(plant_of(products, changeovers=pairs), weeks=1, closing_stock="wheel")
    made = found.runs.groupby("product").made.sum()
    # Plain is made for all the closing stock's days, since a second run would need the wash.
    assert found.runs["product"].iloc[0] == "Plain" and made["Plain"] >= 120


def test_where_lines_and_the_previous_schedule_disagree_the_wash_is_done():
    with pytest.warns(lw.InputWarning, match="Lines says that L1 is set up for 'Nut'"):
        found = planned(
            "last-product", start="2027-01-18", previous=TRUST / "last-product-previous.csv"
        )
    first = next(run for run in found.run_records if run["product"] == "Plain")
    assert first["setup_minutes"] == approx(WASH_MINUTES)


def test_no_run_outlasts_the_shelf_life():
    found = planned("shelf-life", start="2027-01-11", weeks=6)
    assert not found.shortages and found.stock.Hazelnut.max() <= 3 * 1000 + 0.5


def test_the_plain_schedule_is_beaten_where_the_search_alone_fails():
    assert planned("storage").unit_days_short <= 2941
    assert {each.product for each in planned("unpriced-first").shortages} == {"B"}


def test_hundreds_of_small_batches_are_all_made():
    found = planned("kettle")
    assert len(found.runs) == 600 and not found.shortages


def test_a_line_that_is_down_throughout_leaves_the_work_to_the_other():
    found = planned("line-down")
    assert set(found.runs.line) == {"L2"} and not found.shortages
    down = plant_of(demand=[("A", 2, 10)], downtime=[{"from": str(day(0)), "to": str(day(9))}])
    found = schedule(down)
    assert found.runs.empty and found.unit_days_short == 10 and not found.cures


def with_cures(name, found):
    """Add the cures' hours as a planner would, as rows of Shifts."""
    tables = {file.stem: pd.read_csv(file) for file in (TRUST / name).iterdir()}
    rows = [
        {"line": cure.line, "date": start.date(), "from": f"{start:%H:%M}", "to": f"{end:%H:%M}"}
        for cure in found.cures
        for start, end in cure.shifts
    ]
    return lw.read(tables | {"shifts": pd.concat([tables["shifts"], pd.DataFrame(rows)])})


def test_a_cure_counts_the_setup_of_every_batch_and_works_when_it_is_followed():
    found = planned("cure-batches")
    # It lacks 20 hours, and these whole shifts are the fewest that give them.
    assert sum(cure.hours for cure in found.cures) == approx(22)
    assert not lw.schedule(with_cures("cure-batches", found)).shortages


@pytest.mark.parametrize(
    ("name", "obstacle"),
    [("cure-first-day", "even around the clock"), ("cure-forbidden", "forbidden")],
)
def test_where_no_hours_help_the_obstacle_is_named(name, obstacle):
    found = planned(name)
    assert not found.cures and "would cure it" not in found.summary()
    assert obstacle in found.shortages[0].cause


@pytest.mark.parametrize(
    ("product", "limits", "options", "obstacle"),
    [
        ({"min_batch_size": 400}, None, {"restart_after": "1 min"}, "batch"),
        ({}, lw.Limits(storage=5), {}, "storage"),
        ({"shelf_life [days]": 1}, None, {}, "keeps for 1 day"),
    ],
)
def test_a_rule_that_stands_in_the_way_is_named(product, limits, options, obstacle):
    """Wednesday is a holiday, and so is every night."""
    nights = [{"from": f"{day(d)} 16:00", "to": f"{day(d + 1)} 08:00"} for d in range(4)]
    downtime = [*nights, {"from": str(day(2)), "to": str(day(3))}]
    plant = plant_of([product], [("A", 3, 60)], WEEKDAYS, downtime=downtime)
    found = schedule(plant, limits, **options)
    assert not found.cures and obstacle in found.shortages[0].cause


def test_a_mistyped_year_is_pointed_out_and_leaves_the_closing_stock_true():
    with pytest.warns(lw.InputWarning, match="2099"):
        found = planned("year-typo")
    assert found.days[-1] == date(2027, 1, 8)
    assert found.problem.demand[0, 7:12] == approx([300] * 5, rel=0.01)
