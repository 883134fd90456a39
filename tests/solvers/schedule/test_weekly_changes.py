"""A schedule that is planned again changes what the news requires, and what saves enough."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from dated_plants import CASES, MONDAY, at, day, plant_of, schedule
from pytest import approx
from replanning import a_week_later, first_week, kept, next_two_weeks, with_rows, with_safety_stock
from schedules import steady_tables

import lotwheel as lw


@pytest.fixture(scope="module")
def tables():
    tables = with_safety_stock(steady_tables(6, 1))
    return tables | {"products": tables["products"].assign(**{"holding_cost [per year]": 9})}


def planned(tables, **options):
    return lw.schedule(lw.read(tables), **{"start": MONDAY, "weeks": 3, **options})


@pytest.fixture(scope="module")
def first(tables):
    return planned(tables)


@pytest.mark.parametrize("weeks", [1, 3])
def test_no_news_gives_no_change(weeks):
    plant, options = lw.read(CASES / "trust" / "no-news"), {"start": "2027-01-11", "weeks": weeks}
    first = lw.schedule(plant, **options)
    again = lw.schedule(plant, previous=first.runs, seed=1, **options)
    assert again.changes == () and again.total_cost == approx(first.total_cost, rel=1e-4)
    assert "A fresh plan would save" in again.summary()


def test_one_more_order_keeps_the_other_products_runs(tables, first):
    stays = []
    # P0004 has the stock for its order, so a run for it can only save.
    orders = (
        ("P0001", 8, "would run short"),
        ("P0004", 3, "saves"),
        ("P0005", 15, "would run short"),
    )
    for product, due, reason in orders:
        order = {"product": product, "date": day(due), "quantity": 6000}
        found = planned(with_rows(tables, "rush orders", [order]), previous=first)
        stays += kept([run for run in first.run_records if run["product"] != product], found)
        reasons = [each.reason for each in found.changes if each.product == product]
        assert any(reason in each for each in reasons) and not found.shortages
    assert np.mean(stays) >= 0.85


def test_a_week_later_the_next_two_weeks_are_kept(tables, first):
    later = a_week_later(tables, first, first_week(first))
    found = planned(later, start=day(7), previous=first)
    assert np.mean(kept(next_two_weeks(first, day(7)), found)) >= 0.95 and not found.shortages


def after_a_day_down(demand, starts):
    products = [{"product": name} for name in "ABC"]
    runs = pd.DataFrame({"product": list(starts), "start": list(starts.values()), "made": 50})
    plant = plant_of(products, demand, downtime=[{"from": str(day(0))}])
    return schedule(plant, previous=runs, change_cost=1000)


def test_a_breakdown_makes_the_runs_slide_in_order():
    demand = [("A", 3, 50), ("B", 4, 50), ("C", 4, 50)]
    starts = {"C": at(0, "09:00"), "A": at(0, "15:00"), "B": at(1, "13:00")}
    found = after_a_day_down(demand, starts)
    assert found.runs["product"].tolist() == list(starts) and not found.shortages
    assert all(a["end"] <= b["setup_start"] for a, b in pairwise(found.run_records))
    assert found.runs.start.tolist() == [each + timedelta(days=1) for each in starts.values()]
    assert all("It slides" in each.reason for each in found.changes)


def test_after_a_breakdown_only_what_would_be_short_is_rearranged():
    demand = [("A", 4, 50), ("B", 1, 50), ("C", 4, 50)]
    starts = {"A": at(0, "09:00"), "B": at(0, "15:00"), "C": at(4, "09:00")}
    found = after_a_day_down(demand, starts)
    assert found.runs["product"].tolist() == ["B", "A", "C"] and not found.shortages
    assert {each.product for each in found.changes} == {"A", "B"}


@pytest.mark.parametrize(("change_cost", "changes"), [(130, 0), (110, 1)])
def test_a_change_has_to_save_more_than_the_change_cost(change_cost, changes):
    """The run is three days early, which costs 120."""
    early = pd.DataFrame([{"product": "A", "start": at(0, "12:00"), "made": 40}])
    found = schedule(plant_of(demand=[("A", 3, 40)]), previous=early, change_cost=change_cost)
    assert len(found.changes) == changes and found.total_cost == approx(220 - 120 * changes)
    if changes:
        assert found.changes[0].saving == approx(120)
    else:
        assert "A fresh plan would save 120, with 1 change." in found.summary()


def test_frozen_runs_stay_whatever_the_news(tables, first):
    short = tables["products"].assign(stock_on_hand=tables["products"].stock_on_hand * 0.7)
    found = planned(tables | {"products": short}, previous=first, freeze="8 days")
    frozen = first.runs[first.runs.start < at(8, "00:00")][["product", "start", "made"]]
    assert len(frozen) and found.changes
    assert found.runs[found.runs.fixed][list(frozen)].values.tolist() == frozen.values.tolist()


def test_a_run_that_is_under_way_goes_on_without_a_setup():
    plant = plant_of(demand=[("A", 7, 100)])
    stocked = plant.replace(stock_on_hand=20)
    (run,) = schedule(stocked, start=day(7), previous=schedule(plant)).run_records
    assert (run["start"], run["made"], run["setup_cost"]) == (at(7, "08:00"), approx(80), 0)
