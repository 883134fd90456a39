"""Each remedy that a message offers is followed here, word for word, and gives the right plan."""

import re
import shlex
from pathlib import Path

import pytest
from pytest import approx
from sheets import (
    COLUMNS,
    COST,
    DEMAND,
    HOLDING,
    RATE,
    SETUP_COST,
    SETUP_TIME,
    as_csv,
    as_xlsx,
    table,
)
from test_misreadings import IN_CASES, PACK, THOUSANDS, WEEKLY, blocks

CALENDAR = ["--hours-per-day", "16", "--days-per-year", "250"]
NO_COSTS = {SETUP_COST: None, COST: None, HOLDING: None}
NO_UNITS = {
    DEMAND: "Demand",
    RATE: ("Run rate", 4000),
    SETUP_TIME: ("Setup time", 1 / 240_000),
    HOLDING: ("Holding rate", 0.01),
}
SPREAD = {"demand_sd [per year]": [900] * 5}
NAMES = COLUMNS["product"]


def matrix(minutes):
    return [["from/to [min]", *NAMES], *([name, *[minutes] * 5] for name in NAMES)]


@pytest.fixture
def solve(cli):
    def run(content, *flags, code=0):
        Path("p.dat").write_bytes(content if isinstance(content, bytes) else as_csv(content))
        return cli("solve", "p.dat", *flags, "--json", code=code)

    return run


def advice(message, pattern):
    """The words of the first option in the message that match, with any that follow it at once."""
    options = re.findall(r'--[a-z-]+ (?:"[^"]*"|[\d/]+)(?: --[a-z-]+ "[^"]*")*', message)
    return shlex.split(next(option for option in options if re.search(pattern, option)))


# The table, its flags, whether it is refused, the remedy to follow, and the table that is meant.
OPTIONS = {
    "no holding": (table({HOLDING: None}), [], 2, "--set", table()),
    "no holding and no units": (table(NO_UNITS | {HOLDING: None}), [], 2, "--set", table()),
    "no holding and no unit cost": (
        table({HOLDING: None, COST: None}),
        *([], 2, "--set"),
        table({HOLDING: ("holding_cost [per year]", [1] * 5), COST: None}),
    ),
    "no setup cost": (
        table({SETUP_COST: None}),
        *([], 2, "--set"),
        table({SETUP_COST: (SETUP_COST, [300] * 5)}),
    ),
    "a wheel with no costs": (
        table(NO_COSTS | WEEKLY),
        *(["--wheel", "regular"], 2, "--set"),
        table(NO_COSTS | WEEKLY, **{"holding_cost [per week]": [1] * 5, "setup_cost": [0] * 5}),
    ),
    "a misspelling": (table({SETUP_TIME: "Setup tiem (min)"}), [], 2, "=setup_time", table()),
    "two of a kind": (table(**{"Setup costs": [9] * 5}), [], 2, "=ignore", table()),
    "a unit that is none": (table({SETUP_TIME: "Setup time (x3)"}), [], 2, r"\[min", table()),
    "a scale for no column": ([["In thousands"], *table(THOUSANDS)], [], 2, "1,000", table()),
    "a scale that is none": ([["In thousands"], *table()], [], 2, 'rate"', table()),
    "two blocks": (blocks("!Sales", "Forecast"), [], 2, "=demand_rate", table()),
    "which measure": (
        table(IN_CASES | {COST: ("Unit cost", IN_CASES[COST][1])}, **{"Pack size": PACK.tolist()}),
        *([], 2, "=unit_cost"),
        table(),
    ),
    "a fill rate as a target": (
        table(**SPREAD, **{"Fill rate %": [90] * 5}),
        *([], 0, "=fill_rate"),
        table(**SPREAD, fill_rate=[0.9] * 5),
    ),
    "one machine": (table(Machine=["M1", "M1", "M2", "M2", "M2"]), [], 0, "=ignore", table()),
    "one of two machines": (
        table(Machine=["M1", "M1", "M2", "M2", "M2"]),
        [],
        0,
        "--w",
        table()[:3],
    ),
    "product lines": (table(Line=["Eco", "Eco", "Pro", "Pro", "Pro"]), [], 0, "--w", table()[:3]),
    "a percentage as a cost": (table({HOLDING: "Holding cost per year"}), [], 0, "=hold", table()),
    "a large loss": (table(Waste=[0.4] * 5), [], 0, "=scrap_rate", table(scrap_rate=[0.4] * 5)),
    "the other demand": (
        table({DEMAND: ("Annual demand", 0.5)}, **{"Annual sales": COLUMNS[DEMAND]}),
        *([], 0, "=demand_rate"),
        table(),
    ),
    "an hourly rate": (
        table(**{"Hourly rate (€/h)": [60] * 5}),
        *([], 0, "=setup_cost_rate"),
        table(**{"setup_cost_rate [per h]": [60] * 5}),
    ),
    "a shelf life": (
        table(**{"Shelf life (weeks)": [6] * 5}),
        *([], 0, "--shelf"),
        table(**{"max_interval [weeks]": [2] * 5}),
    ),
    "two sheets of changeovers": (
        as_xlsx(table(), Summer=matrix(600), Winter=matrix(50)),
        *(["--max-utilization", "0.55"], 0, "--changeovers"),
        table({SETUP_TIME: (SETUP_TIME, [600] * 5)}),
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_an_advised_option(solve, name):
    content, flags, code, pattern, meant = OPTIONS[name]
    remedy = advice(solve(content, *CALENDAR, *flags, code=code).err, pattern)
    followed, twin = (
        solve(content, *CALENDAR, *flags, *remedy).json,
        solve(meant, *CALENDAR, *flags).json,
    )
    assert followed["total_cost"] == approx(twin["total_cost"], rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "columns", "meant"),
    [
        ({SETUP_TIME: "Setup time"}, {}, {}),
        ({RATE: "Run rate"}, {}, {}),
        (WEEKLY | {HOLDING: "Holding rate %"}, {}, {}),
        (WEEKLY, {"supplier_capacity": [90] * 5}, {"supplier_capacity [per week]": [90] * 5}),
        (WEEKLY, {"max_interval": [9] * 5}, {"max_interval [days]": [9] * 5}),
    ],
)
def test_an_advised_header(solve, changes, columns, meant):
    rows = table(changes, **columns, supplier_unit_cost=[4, 7, 3, 12, ""])
    message = solve(rows, *CALENDAR, code=2).err
    old, new = re.search(r"column '([^']*)'.*as in '([^']*)'", message).groups()
    rows[0][rows[0].index(old)] = new
    followed = solve(rows, *CALENDAR).json
    twin = solve(table(**meant, supplier_unit_cost=[4, 7, 3, 12, ""]), *CALENDAR).json
    in_a_year = 52 if DEMAND in changes else 1
    assert followed["total_cost"] * in_a_year == approx(twin["total_cost"], rel=1e-6)


def test_the_advised_column_of_pack_sizes(solve):
    header = re.search(r"add a column '([^']*)'", solve(table(IN_CASES), *CALENDAR, code=2).err)[1]
    followed = solve(table(IN_CASES, **{header: PACK.tolist()}), *CALENDAR).json
    assert followed["total_cost"] == approx(solve(table(), *CALENDAR).json["total_cost"])


def test_the_advised_sheet_of_another_file(solve):
    Path("co.xlsx").write_bytes(as_xlsx([["Read me"]], Summer=matrix(600), Winter=matrix(50)))
    flags = (*CALENDAR, "--max-utilization", "0.55")
    remedy = advice(solve(table(), *flags, "--changeovers", "co.xlsx", code=2).err, "#")
    twin = solve(table({SETUP_TIME: (SETUP_TIME, [600] * 5)}), *flags).json
    assert solve(table(), *flags, *remedy).json["total_cost"] == approx(twin["total_cost"])
