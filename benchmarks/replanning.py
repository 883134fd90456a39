"""How still a schedule stays: after one piece of news, and over half a year of Mondays."""

import argparse
import math
import warnings
from dataclasses import replace
from datetime import datetime, time, timedelta
from difflib import SequenceMatcher
from importlib.resources import files

import numpy as np
import pandas as pd
from schedules import MONDAY, steady_tables

import lotwheel as lw
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import Decisions

WEEK = timedelta(weeks=1)
# A run is kept if it has the same line and quantity, and starts within this time.
NEAR = timedelta(days=1.5)
# The standard deviation of a week's demand, as a share of its forecast.
NOISE = 0.2
DUE_COLUMNS = ["product", "date", "quantity"]


def midnight(day):
    return datetime.combine(day, time())


def with_safety_stock(tables):
    """Give each product half a week of demand as its floor."""
    products = tables["products"]
    return tables | {
        "products": products.assign(safety_stock=products["demand_rate [per week]"] // 2)
    }


def plants():
    drinks = pd.read_excel(files("lotwheel.instances") / "data" / "drinks.xlsx", sheet_name=None)
    drinks["products"] = drinks.pop("Products").rename(columns={"Stock on hand": "stock_on_hand"})
    drinks["deliveries"] = drinks.pop("Deliveries").set_axis(DUE_COLUMNS, axis=1)
    drinks["downtime"] = drinks.pop("Downtime").rename(columns=str.lower)
    yield "drinks", drinks
    for products, lines in ((12, 1), (24, 2)):
        yield f"{products} products", with_safety_stock(steady_tables(products, lines))


def with_rows(tables, name, rows):
    return tables | {name: pd.concat([tables.get(name), pd.DataFrame(rows)])}


def kept(runs, found):
    """Return, for each of these runs, whether the schedule has kept it."""
    return [
        any(
            (new["line"], new["product"]) == (old["line"], old["product"])
            and math.isclose(new["made"], old["made"], rel_tol=1e-6)
            and abs(new["start"] - old["start"]) <= NEAR
            for new in found.run_records
        )
        for old in runs
    ]


def next_two_weeks(found, first):
    return [e for e in found.run_records if first <= e["start"].date() < first + 2 * WEEK]


def first_week(found, demand_factors=1.0):
    """Return its ledger. A run that the week ends in is under way in the next schedule."""
    problem, (runs, purchases) = found.problem, found.ledger.decisions
    begun = [run for run in runs if problem.starts_within(run, 7)]
    actual = replace(problem, demand=problem.demand * demand_factors)
    return Ledger(actual, Decisions(begun, [each for each in purchases if each.day < 7]), 7)


def a_week_later(tables, found, done):
    """Return the tables with the stock that is left, and with what is on order."""
    first = found.days[0] + WEEK
    due = [
        (e["product"], e["arrives"], e["quantity"])
        for e in found.purchase_records
        if e["order_by"] < first
    ]
    due += tables["deliveries"].values.tolist() if "deliveries" in tables else []
    due = [each for each in due if pd.Timestamp(each[1]).date() >= first]
    later = {name: table for name, table in tables.items() if name != "deliveries"}
    later["products"] = tables["products"].assign(stock_on_hand=done.stock[:, -1])
    return later | ({"deliveries": pd.DataFrame(due, columns=DUE_COLUMNS)} if due else {})


def replanned(tables, previous, weeks=4, start=MONDAY, **options):
    return lw.schedule(lw.read(tables), start=start, weeks=weeks, previous=previous, **options)


def one_more_order(tables, first, random):
    """It is for a week's demand of one product, and is due in the first or second week."""
    row = first.product_records[random.integers(len(first.product_records))]
    due = MONDAY + timedelta(days=int(random.choice([3, 4, 7, 8, 9, 10])))
    order = {"product": row["product"], "date": due, "quantity": round(row["demand"] / 4)}
    found = replanned(with_rows(tables, "rush orders", [order]), first)
    return kept([e for e in first.run_records if e["product"] != row["product"]], found), found


def a_breakdown(tables, first, random):
    """It takes eight hours, from the start of a run. Return whether each run kept its place."""
    runs = next_two_weeks(first, MONDAY)
    run = runs[random.integers(len(runs))]
    stop = {"from": run["start"], "to": run["start"] + timedelta(hours=8), "line": run["line"]}
    found = replanned(with_rows(tables, "downtime", [stop]), first)
    old, new = (
        [(e["line"], e["product"], round(e["made"])) for e in s.run_records] for s in (first, found)
    )
    blocks = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    in_order = sum(block.size for block in blocks)
    return [True] * in_order + [False] * (len(old) - in_order), found


def news(given):
    print("| plant | no news: changes | one more order | a week later | a breakdown | short |")
    print("|---|---|---|---|---|---|")
    for name, tables in plants():
        random, first = np.random.default_rng(0), replanned(tables, None)
        changes = [
            len(replanned(tables, replanned(tables, None, weeks), weeks, seed=1).changes)
            for weeks in (1, 2, 3, 6)
        ]
        later = replanned(
            a_week_later(tables, first, first_week(first)), first, start=MONDAY + WEEK
        )
        trials = [
            [one_more_order(tables, first, random) for _ in range(given.trials)],
            [(kept(next_two_weeks(first, MONDAY + WEEK), later), later)],
            [a_breakdown(tables, first, random) for _ in range(given.trials)],
        ]
        shares = [[np.mean(each) for each, _ in own] for own in trials]
        figures = [f"{np.mean(e):.0%}" + f" ({min(e):.0%})" * (len(e) > 1) for e in shares]
        short = sum(bool(found.shortages) for own in trials for _, found in own)
        print(f"| {name} | {sum(changes)} | {' | '.join(figures)} | {short} |", flush=True)


def mondays(tables, is_afresh, weeks):
    """Return the share of runs kept, the costs, and the share of product-days that end short.

    The costs are without and with that of falling below the safety stock.
    """
    random, previous, stays, cost, short = np.random.default_rng(1), None, [], 0.0, []
    for first in (MONDAY + number * WEEK for number in range(weeks)):
        if previous and is_afresh:
            # It still has to know what each line is set up for.
            begun = previous.runs[previous.runs.start < midnight(first)]
            found = replanned(tables, begun, start=first, change_cost=0)
        else:
            found = replanned(tables, previous, start=first)
        stays += kept(next_two_weeks(previous, first), found) if previous else []
        done = first_week(found, random.gamma(NOISE**-2, NOISE**2, (len(found.problem.table), 1)))
        tables, previous = a_week_later(tables, found, done), found
        cost += np.array([done.total_cost - done.costs["below_safety"], done.total_cost])
        short.append((done.short > 0).mean())
    return np.mean(stays), cost, np.mean(short)


def half_a_year(given):
    print("| plant | kept | afresh | setups and stock | whole cost | days short | afresh |")
    print("|---|---|---|---|---|---|---|")
    for name, tables in list(plants())[1:]:
        ours, afresh = (mondays(tables, each, given.weeks) for each in (False, True))
        figures = [f"{ours[0]:.0%}", f"{afresh[0]:.0%}"]
        figures += [f"{each:+.1%}" for each in ours[1] / afresh[1] - 1]
        figures += [f"{ours[2]:.2%}", f"{afresh[2]:.2%}"]
        print(f"| {name} | {' | '.join(figures)} |", flush=True)


PARTS = {"news": news, "half-year": half_a_year}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--trials", type=int, default=5, help="of each kind of news")
    parser.add_argument("--weeks", type=int, default=26)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lw.InputWarning)
    PARTS[arguments.part](arguments)
