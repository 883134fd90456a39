"""Dated schedules: cases with known costs, and a large plant."""

import argparse
import itertools
import json
import time
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from lines import megabytes
from schedule_peer import solve_with_highs

import lotwheel as lw

MONDAY = date(2027, 1, 4)


def cases(given):
    """The folder has a folder for each plant, and their known costs in expected.json."""
    print("| case | known cost | lotwheel | s | gap to its bound | plain MILP |")
    print("|---|---|---|---|---|---|")
    for case in json.loads((given.folder / "expected.json").read_text()):
        name, known = case["folder"], case.get("optimum") or case.get("published")
        if not any(part in name for part in given.only):
            continue
        known = known or case["reached"]
        found = lw.schedule(lw.read(given.folder / name), search_time=given.search_time)
        if given.save:
            (given.save / f"{name}.json").write_text(json.dumps(found.to_dict()))
        ours = "short" if found.ledger.unit_days_short else f"{found.total_cost / known - 1:+.1%}"
        figures = [
            name,
            f"{known:,.0f}",
            ours,
            f"{found.solve_seconds:.0f}",
            f"{found.gap:.0%}",
            "",
        ]
        if given.peer:
            cost = solve_with_highs(found.problem, given.search_time or found.solve_seconds)
            figures[-1] = "none" if cost is None else f"{cost / known - 1:+.1%}"
        print(f"| {' | '.join(figures)} |", flush=True)


def steady_tables(products, lines, seed=0):
    """Invented: demand with a long tail, ten families, two shifts, and a load of 70%.

    Each product can run on two lines, and starts with one to three weeks of stock.
    """
    random, names = np.random.default_rng(seed), [f"P{at:04}" for at in range(products)]
    home, pace = np.arange(products) % lines, random.choice([300.0, 500.0, 800.0], products)
    share = random.lognormal(0, 1, products)
    weekly = np.ceil(0.7 * 80 * pace * share / np.bincount(home, share)[home])
    table = {
        "product": names,
        "family": [f"F{at}" for at in random.integers(10, size=products)],
        "demand_rate [per week]": weekly,
        "holding_cost [per year]": random.uniform(1, 6, products).round(2),
        "setup_time [h]": 0.25,
        "setup_cost_rate [per hour]": 150,
        "setup_cost": 40,
        "stock_on_hand": np.ceil(weekly * random.uniform(1, 3, products)),
    }
    rates = [
        {"product": name, "line": f"L{line}", "production_rate [per hour]": speed * pace[at]}
        for at, name in enumerate(names)
        for line, speed in {(home[at] + 1) % lines: 0.8, home[at]: 1.0}.items()
    ]
    changeovers = [
        {"from": a, "to": b, "setup_time [h]": 0.25 if a == b else 0.75}
        for a, b in itertools.product(sorted(set(table["family"])), repeat=2)
    ]
    shifts = [{"day": "Mon-Fri", "from": "06:00", "to": "22:00"}]
    tables = {"products": table, "rates": rates, "changeovers": changeovers, "shifts": shifts}
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}


def large(given):
    plant, began = lw.read(steady_tables(1000, 20)), time.perf_counter()
    found = lw.schedule(plant, start=MONDAY, weeks=13, time_limit=280)
    print(found.summary())
    seconds, runs = time.perf_counter() - began, len(found.run_records)
    print(f"{runs:,} runs in {seconds:.0f} s and {megabytes():.0f} MB")


PARTS = {"cases": cases, "large": large}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    parser.add_argument("--search-time", type=float)
    parser.add_argument("--peer", action="store_true", help="give a plain MILP the same time")
    parser.add_argument("--save", type=Path, help="a folder for the schedules, as JSON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lw.InputWarning)
    PARTS[arguments.part](arguments)
