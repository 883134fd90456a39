"""A wheel as the shop floor gets it."""

import csv
import re
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import lotwheel as lw
from lotwheel.models.plant_plan import as_plant_plan
from lotwheel.reports.content.plants import plan_document
from lotwheel.reports.content.runs import run_records
from lotwheel.reports.formats.terminal import show


@pytest.fixture(scope="module")
def sauces():
    return lw.solve(lw.read("sauces"), wheel="regular", turn="1 week")


def test_the_terminal_is_short_and_drops_no_turn(sauces, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    show(plan_document(as_plant_plan(sauces)))
    brief = capsys.readouterr().out
    assert len(brief.splitlines()) < 70
    assert "gap" not in brief
    assert "idle for 24" in brief
    for product, own in sauces.runs.groupby("product"):
        turns = "all" if len(own) == 8 else ", ".join(map(str, own.turn))
        assert re.search(rf"(?m)^{product} +{turns} ", brief)
    show(plan_document(as_plant_plan(sauces)), everything=True)
    matrix = capsys.readouterr().out.split("Products by turn")[1].split("What to make")[0]
    for run in sauces.runs.itertuples():
        assert re.search(rf"(?m)^{run.product}  .* {run.made:,.0f}\b", matrix)


def test_each_turn_starts_a_page_and_the_picture_names_every_product(sauces, tmp_path):
    lw.write_report(sauces, tmp_path / "wheel.xlsx")
    book = load_workbook(tmp_path / "wheel.xlsx")
    sheet = book["Run list"]
    assert [sheet.cell(each.id + 1, 1).value for each in sheet.row_breaks.brk] == [*range(2, 9)]
    assert all("sauces" in each.oddHeader.left.text for each in book.worksheets)
    assert set(sauces.runs["product"]) <= {t.get_text() for t in lw.plots.wheel(sauces).texts}


def one_product(shifts, **options):
    """Its run takes 30 hours of a week's demand, after a setup of 2."""
    product = {
        "product": ["A"],
        "demand_rate [kg per week]": 3000,
        "production_rate [kg per hour]": 100,
        "setup_time [h]": 2,
        "setup_cost": 1e-3,
        "holding_cost [per year]": 1,
    }
    tables = {
        "products": pd.DataFrame(product),
        "shifts": pd.DataFrame([shifts], columns=["day", "from", "to"]),
    }
    return run_records(lw.solve(lw.read(tables), lw.Limits(**options)))[0]


@pytest.mark.parametrize(
    ("shifts", "cycle", "times"),
    [
        (("Mon-Fri", "07:00", "15:00"), "1 week", ("Mon 07:00", "Mon 09:00", "Thu 15:00")),
        (("Tue-Sat", "22:00", "06:00"), "1 week", ("Tue 22:00", "Wed 00:00", "Sat 06:00")),
        (
            ("Mon-Fri", "07:00", "15:00"),
            "2 weeks",
            ("Week 1, Mon 07:00", "Week 1, Mon 09:00", "Week 2, Wed 13:00"),
        ),
        (("Mon-Fri", "07:00", "15:00"), "3 days", ("Day 1, 07:00", "Day 1, 09:00", "Day 3, 11:00")),
    ],
)
def test_times_follow_the_shifts(shifts, cycle, times):
    run = one_product(shifts, min_cycle=cycle, max_cycle=cycle)
    assert (run["setup_start"], run["start"], run["end"]) == times
    assert (run["measure"], run["setup_minutes"]) == ("kg", 120)


@pytest.mark.parametrize("plant", ["chiu2019", "drinks"])
def test_the_run_list_is_written_as_csv(cli, plant):
    found = cli("solve", plant, "--run-list", "runs.csv", "--json").json
    runs = [run for line in found.get("lines", [found]) for run in line["runs"]]
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [row["product"] for row in rows] == [run["product"] for run in runs]
    assert [float(row["made"]) for row in rows] == approx([run["made"] for run in runs])
    assert "has to be .csv" in cli("solve", plant, "--run-list", "runs.xlsx", code=2).err
