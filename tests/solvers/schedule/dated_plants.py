"""Small dated plants, and a second reading of a schedule that walks through it by the minute."""

import warnings
from datetime import date, datetime, timedelta
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.solvers.schedule.question import check
from lotwheel.solvers.schedule.solve import answer

CASES = Path(__file__).parents[2] / "cases"
MONDAY = date(2027, 1, 4)
PRODUCT = {
    "product": "A",
    "production_rate [per hour]": 10,
    "holding_cost [per year]": 365,
    "setup_cost": 100,
    "setup_time [h]": 1,
}
WEEKDAYS = [{"day": "Mon-Fri", "from": "08:00", "to": "16:00"}]


def day(number):
    return MONDAY + timedelta(days=number)


def at(number, clock):
    return datetime.fromisoformat(f"{day(number)} {clock}")


def dues(*entries):
    return [
        {"product": name, "date": str(day(at)), "quantity": units} for name, at, units in entries
    ]


def plant_of(products=({},), demand=(), shifts=WEEKDAYS, **tables):
    """A unit costs 1 a day in stock, and takes 6 minutes."""
    rows = {"products": [PRODUCT | each for each in products], "shifts": shifts, **tables}
    rows = {name: own for name, own in rows.items() if own is not None}
    rows |= {"demand": dues(*demand)} if demand else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.InputWarning)
        return lw.read({name: pd.DataFrame(own) for name, own in rows.items()})


def schedule(plant, limits=None, **options):
    return lw.schedule(plant, limits, **{"start": MONDAY, "closing_stock": "none", **options})


def without_advice(plant, limits=None, **options):
    """The advice takes many further solves."""
    options = {"start": MONDAY, "closing_stock": "none", **options}
    return answer(check(as_plant(plant), limits, **options), gives_advice=False)


def ragged_tables(seed):
    """Two lines and four products, with a random mix of everything that a schedule honours."""
    random, names = np.random.default_rng(seed), "ABCD"

    def perhaps(value, chance=0.4):
        return value if random.random() < chance else None

    products = [
        {
            "product": name,
            "unit_cost": 5,
            "stock_on_hand": int(random.integers(-20, 120)),
            "safety_stock": perhaps(int(random.integers(40))),
            "batch_multiple": perhaps(int(random.choice([1, 7, 20]))),
            "min_batch_size": perhaps(20),
            "max_batch_size": perhaps(int(random.integers(45, 150))),
            "scrap_rate": perhaps(0.05),
            "shortage_cost": perhaps(8),
            "supplier_unit_cost": perhaps(9),
            "supplier_lead_time [weeks]": 0.5,
            "min_order_quantity": perhaps(50),
        }
        for name in names
    ]
    pairs = [(a, b) for a in names for b in names if a != b]
    return {
        "products": products,
        "demand": [
            (n, int(d), int(random.integers(10, 110))) for n in names for d in random.choice(12, 5)
        ],
        "shifts": [*WEEKDAYS, {"day": "Sun-Tue", "from": "22:00", "to": "03:00", "line": "L2"}],
        "lines": [{"line": "L1", "last_product": "A"}, {"line": "L2"}],
        "rates": [
            {"product": n, "line": line, "production_rate [per hour]": int(random.integers(6, 20))}
            for n, line in zip("AABCCD", ["L1", "L2", "L1", "L1", "L2", "L2"], strict=True)
        ],
        "changeovers": [
            {
                "from": a,
                "to": b,
                "setup_time [h]": perhaps("x", 0.15) or round(random.uniform(0, 2), 2),
            }
            for a, b in pairs
        ],
        "deliveries": dues(("B", 3, 30)),
        "downtime": [{"from": f"{day(2)} 10:00", "to": f"{day(3)} 09:30", "line": "L1"}],
    }


def with_a_corridor(tables, seed):
    """Give some of the products a safety time, a release time and a cover."""
    random = Random(seed)
    for product in tables["products"]:
        product["safety_time [days]"] = random.choice([None, None, 1, 2])
        product["release_time [days]"] = random.choice([None, None, 1, 2])
        product["max_cover [days]"] = random.choice([None, None, 4, 6])
    return tables


def with_washes(tables, seed):
    """Give the first line a run in progress, and both lines washes. Some changeovers are washes."""
    random = Random(seed)
    tables["lines"][0]["remaining"] = random.choice([0, 13, 130])
    for line in tables["lines"]:
        line["wash_after [h]"], line["wash_time [h]"] = random.choice([5, 9]), 1.25
        line["wash_cost"], line["hours_since_wash"] = 30, random.choice([0, 4.5])
    for pair in tables["changeovers"]:
        pair["washes"] = random.choice(["yes", None, None, None])
    return tables


def with_optional_shifts(tables, seed):
    """Give both lines an optional evening or Saturday, and a crew."""
    random = Random(seed)
    for days, start, end in random.sample(
        [("Sat", 7, 13), ("Mon-Wed", 16, 20), ("Thu", 14, 22)], 2
    ):
        cost, line = random.choice([0, 15, 120]), random.choice([None, "L1", "L2"])
        shift = {"day": days, "from": f"{start}:00", "to": f"{end}:00", "line": line}
        tables["shifts"].append(shift | {"optional_cost": cost})
    for line, crew in zip(tables["lines"], (2, 1), strict=True):
        line["crew"] = crew
    return tables


def mixed(seed):
    """Return a plant's tables, its limits and its options."""
    random, tables = Random(seed), ragged_tables(seed)
    for product in tables["products"]:
        product["shelf_life [days]"] = random.choice([None, None, 3, 8])
    if seed % 2:
        tables = with_a_corridor(tables, seed)
    if random.random() < 0.3:
        tables["fixed"] = [{"line": "L2", "product": "D", "start": f"{day(3)} 12:00", "made": 21}]
    if random.random() < 0.15:
        tables["downtime"].append({"from": str(day(0)), "to": str(day(60)), "line": "L1"})
    restart = random.choice([None, "10 h", "30 h"])
    options = {
        "restart_after": restart,
        "clean_restart": bool(restart) and random.random() < 0.5,
        "closing_stock": random.choice(["none", "none", "wheel"]),
    }
    limits = random.choice([None, None, lw.Limits(storage=350)])
    if seed % 3:
        options["timing"], options["last_start"] = (
            ("week", None) if seed % 3 == 1 else ("day", "2 h")
        )
        options["start"] = random.choice([day(0), f"{day(0)} 10:30"])
    if seed % 5 > 2:
        tables, options["crew"] = with_optional_shifts(tables, seed), 2 if seed % 5 == 4 else None
    return with_washes(tables, seed) if seed % 4 > 1 else tables, limits, options


def most_people(found, crews):
    """Return the most people that the worked shifts need at once."""
    shifts = found.worked_shifts
    lines = ({e.line for e in shifts if e.start <= each.start < e.end} for each in shifts)
    return max((sum(crews[line] for line in own) for own in lines), default=0)


def empty_shifts(found):
    """Return the worked shifts that no run or changeover touches."""
    busy = [(run["line"], run["setup_start"], run["end"]) for run in found.run_records]
    return [
        each
        for each in found.worked_shifts
        if not any(line == each.line and a < each.end and b > each.start for line, a, b in busy)
    ]


def runs_of(found, line=None):
    """Return each run's product, start and size, and whether a wash is added before it."""
    runs = (run for run in found.run_records if line in (None, run["line"]))
    return [(run["product"], run["start"], round(run["made"], 3), run["wash"]) for run in runs]


def longest_unwashed(found, line, tables, clean_after=None):
    """Return the most running hours between two washes, from the runs' dates and the tables."""
    own = next(each for each in tables["lines"] if each["line"] == line)
    marked = {(e["from"], e["to"]) for e in tables["changeovers"] if e.get("washes")}
    spans = next(each for each in found.problem.lines if each.name == line).time
    gaps = zip(np.r_[spans.last_worked, spans.ends], spans.starts, strict=False)
    restarts = [b for a, b in gaps if clean_after and b - a >= clean_after]
    before, free, unwashed, longest = own.get("last_product"), 0, own["hours_since_wash"], 0
    for run in (each for each in found.to_dict()["runs"] if each["line"] == line):
        start, end = (_minute(found, run[key]) / 60 for key in ("start", "end"))
        is_restarted = any(free <= hour <= start + 1e-3 for hour in restarts)
        unwashed *= not (run["wash"] or (before, run["product"]) in marked or is_restarted)
        unwashed += (np.minimum(spans.ends, end) - np.maximum(spans.starts, start)).clip(0).sum()
        before, free, longest = run["product"], end, max(longest, unwashed)
    return longest


def stock_by_the_minute(found):
    """Each run's good units come evenly over the working minutes from its start to its end."""
    document, problem = found.to_dict(), found.problem
    minutes = np.arange(24 * 60 * len(found.days)) + 0.5
    stock = dict(zip(problem.table.products, -problem.need[:, : len(found.days)], strict=True))
    for line in problem.lines:
        hours = minutes[:, None] / 60
        works = ((line.time.starts <= hours) & (hours < line.time.ends)).any(axis=1)
        for run in (each for each in document["runs"] if each["line"] == line.name):
            start, end = (_minute(found, run[key]) for key in ("start", "end"))
            busy = works * (np.minimum(minutes + 0.5, end) - np.maximum(minutes - 0.5, start)).clip(
                0
            )
            done = busy.cumsum()[24 * 60 - 1 :: 24 * 60] / max(busy.sum(), 1e-9)
            wait = problem.release_days[problem.table.products.index(run["product"])]
            done = np.r_[np.zeros(wait), done][: len(done)]
            stock[run["product"]] = stock[run["product"]] + run["good"] * done
    for order in document["purchases"]:
        arrived = [str(each) >= order["arrives"] for each in found.days]
        stock[order["product"]] = stock[order["product"]] + order["quantity"] * np.array(arrived)
    return np.array(list(stock.values()))


def _minute(found, text):
    return (datetime.fromisoformat(text) - datetime.fromisoformat(str(found.days[0]))) / timedelta(
        minutes=1
    )
