"""Ordinary columns and sheets beside ours never change the plan, and never stop it."""

import datetime
import io
import random
import re
from pathlib import Path

import pytest
from openpyxl import Workbook
from sheets import COLUMNS, PRODUCT, as_csv, read, table

import lotwheel as lw

SECTIONS = re.findall(
    r"\[(\w+)\]\n(.*)", (Path(__file__).parent / "erp_headers.txt").read_text("utf-8")
)
DECOYS = [(header, kind) for kind, headers in SECTIONS for header in headers.split("; ")]
PRODUCTS = COLUMNS[PRODUCT]
CELLS = {
    "money": lambda draw: round(draw.uniform(0.2, 40), 2),
    "quantity": lambda draw: draw.randint(2, 90_000),
    "small": lambda draw: draw.randint(1, 60),
    "share": lambda draw: f"{draw.randint(51, 99)}%",
    "word": lambda draw: draw.choice(["North", "Premium", "Budget", "Yes", "Standard"]),
    "date": lambda draw: datetime.date(2026, draw.randint(1, 12), draw.randint(1, 28)),
}
# The plant in our own names, and as the first release's users headed it.
HEADERS = [
    list(COLUMNS),
    [
        *("SKU", "Annual demand", "Run rate (pcs/h)", "Changeover cost", "Changeover time (min)"),
        *("Standard cost", "Carrying rate (% per year)"),
    ],
]


def with_decoys(headers, decoys, draw):
    rows = [list(headers), *table()[1:]]
    for header, kind in decoys:
        at = draw.randint(0, len(rows[0]))
        for row in rows:
            row.insert(at, header if row is rows[0] else CELLS[kind](draw))
    return rows


def decoy_sheets(draw):
    def matrix(corner, low, high):
        return [
            [corner, *PRODUCTS],
            *([p, *(draw.randint(low, high) for _ in PRODUCTS)] for p in PRODUCTS),
        ]

    log = [[CELLS["date"](draw), *draw.sample(PRODUCTS, 2), draw.randint(20, 90)] for _ in range(9)]
    return {
        "Substitution": matrix("from/to", 0, 1),
        "Bought together": matrix("Orders", 0, 900),
        "Distances (m)": matrix("From/To", 5, 80),
        "Changeover counts": matrix("from/to", 0, 30),
        "Changeovers": [["Date", "From", "To", "Minutes"], *log],
        "CO history": [["From", "To", "Minutes"], *(row[1:] for row in log)],
        "Transfers": [["From", "To", "Qty"], ["Plant", "Depot", 40], ["Depot", "Shop", 12]],
        "Settings": [["Method", "FIFO"], ["Owner", "Day crew"], ["Turn", "Night"], ["Set", "A"]],
        "Notes": [["Prices are in euros."], ["Top 1000 items of plant 1000"], ["Ask Kim first"]],
        "Stock": [["SKU", "On hand", "Value"], *([p, 900, 4100.5] for p in PRODUCTS)],
        "Price list": [["Item", "Price per unit"], *([p, 9.99] for p in PRODUCTS)],
    }


@pytest.fixture(scope="module")
def clean_plan(tmp_path_factory):
    return lw.solve(read(tmp_path_factory.mktemp("clean"), table()))


def is_same(plan, clean):
    costs = plan.total_cost, plan.cycle_time, plan.utilization, plan.instance.products
    return costs == (clean.total_cost, clean.cycle_time, clean.utilization, clean.instance.products)


@pytest.mark.parametrize("headers", HEADERS, ids=["ours", "theirs"])
def test_no_single_decoy_changes_the_plan(tmp_path, clean_plan, headers):
    assert len(DECOYS) > 400
    draw, failures = random.Random(1), {}
    for decoy in DECOYS:
        try:
            plan = lw.solve(read(tmp_path, as_csv(with_decoys(headers, [decoy], draw))))
            assert is_same(plan, clean_plan), "another plan"
        except (lw.LotwheelError, AssertionError) as error:
            failures[decoy[0]] = str(error)[-150:]
    assert not failures


@pytest.mark.parametrize("seed", range(30))
def test_a_workbook_full_of_decoys(tmp_path, clean_plan, seed):
    draw = random.Random(seed)
    sheets = dict(draw.sample(list(decoy_sheets(draw).items()), 4))
    sheets["Data"] = with_decoys(draw.choice(HEADERS), draw.sample(DECOYS, 25), draw)
    book = Workbook()
    for title in draw.sample(list(sheets), len(sheets)):
        sheet = book.create_sheet(title)
        for row in sheets[title]:
            sheet.append(row)
    book.save(output := io.BytesIO())
    assert is_same(lw.solve(read(tmp_path, output.getvalue())), clean_plan)
