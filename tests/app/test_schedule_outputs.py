"""A dated schedule on the command line, and in files."""

from pathlib import Path

import pandas as pd
import pytest
from dated_plants import CASES
from openpyxl import load_workbook
from pytest import approx

pytestmark = pytest.mark.usefixtures("short_searches")

DRINKS = ("drinks", "--weeks", 2, "--closing-stock", "none")


def test_every_file_that_is_written_can_be_given_back(cli):
    files = ["s.xlsx", "s.csv", "s.json"]
    outputs = [part for file in (*files, "s.html") for part in ("--output", file)]
    first = cli("schedule", *DRINKS, "--json", *outputs).json
    assert first["total_cost"] == approx(sum(first["costs"].values())) and not first["shortages"]
    for file in files:
        again = cli("schedule", *DRINKS, "--today", file, "--time-limit", 0.01, "--json").json
        assert again["today"]["total_cost"] == approx(first["total_cost"], rel=1e-6)
        assert again["today"]["breaks"] == []
    fixed = cli("schedule", *DRINKS, "--fixed", "s.xlsx", "--time-limit", 0.01, "--json").json
    assert [run["start"] for run in fixed["runs"] if run["fixed"]] == [
        r["start"] for r in first["runs"]
    ]
    assert (
        "is an input"
        in cli("schedule", *DRINKS, "--previous", "s.csv", "--output", "s.csv", code=2).err
    )

    sheet = load_workbook("s.xlsx")["Runs on Small"]
    at = [cell.value for cell in sheet[1]].index("Make (cases)")
    made = sum(run["made"] for run in first["runs"] if run["line"] == "Small")
    assert sum(row[at].value or 0 for row in sheet.iter_rows(min_row=2)) == made
    assert len(sheet.row_breaks.brk) == 1
    page = Path("s.html").read_text()
    assert (
        page.index("The lines from 4 January")
        < page.index("Load by week")
        < page.index("against its floor")
    )

    runs = pd.read_csv("s.csv")
    runs.loc[0, "made"] += 7
    runs.to_csv("edited.csv")
    out = cli("schedule", *DRINKS, "--today", "edited.csv", "--time-limit", 0.01).out
    assert "Your own runs cost" in out and "no whole number of" in out


def test_an_overloaded_plant_exits_with_0_and_starts_with_what_runs_short(cli):
    Path("stop.csv").write_text("line,from,to\nSmall,2027-01-04,2027-01-13\n")
    lines = cli("schedule", *DRINKS, "--downtime", "stop.csv").out.splitlines()
    assert "run short" in lines[1] and "even around the clock" in " ".join(lines[:10])
    assert lines.index("Shortages") < lines.index("Runs on PET 1")


def test_what_ifs_of_a_schedule(cli):
    Path("s.toml").write_text(
        '[Breakdown]\ndowntime = [{ line = "Small", from = 2027-01-04, to = 2027-01-13 }]\n'
        '["And weekends"]\ndowntime = [{ line = "Small", from = 2027-01-04, to = 2027-01-13 }]\n'
        'shifts = [{ day = "Thu-Sun", from = "0:00", to = "24:00" }]\n'
        '[Promotion]\ndemand = [{ product = "D05", date = 2027-01-12, quantity = 3000 }]\n'
    )
    base, broken, helped, promoted = cli(
        "compare", DRINKS[0], "s.toml", *DRINKS[1:], "--schedule", "--json"
    ).json
    assert base["unit_days_short"] == 0 < helped["unit_days_short"] < broken["unit_days_short"]
    assert promoted["line_loads"]["Small"] > base["line_loads"]["Small"]
    rows = cli("sweep", *DRINKS, "--schedule", "--scale", "demand=1,2.5", "--json").json
    assert rows[0]["total_cost"] == base["total_cost"] and rows[1]["unit_days_short"] > 0
    assert "Pass --schedule" in cli("compare", "drinks", "s.toml", code=2).err


def test_a_schedules_own_workbook_costs_the_same_with_its_purchases(cli):
    plant = CASES / "trust" / "own-purchases"
    first = cli("schedule", plant, "--json", "--output", "own.xlsx").json
    today = cli("schedule", plant, "--json", "--today", "own.xlsx").json["today"]
    assert first["purchases"] and today["costs"] == approx(first["costs"])
    assert today["unit_days_short"] == 0


@pytest.mark.parametrize("flag", ["--today", "--previous"])
def test_the_order_of_day_and_month_applies_to_a_run_list(cli, flag):
    plant = CASES / "trust" / "own-purchases"
    Path("runs.csv").write_text("product,start,made\nA,08/01/2027 09:00,500\n")
    assert "--dates" in cli("schedule", plant, flag, "runs.csv", code=2).err
    found = cli("schedule", plant, flag, "runs.csv", "--dates", "dmy", "--json").json
    if flag == "--today":
        assert found["today"]["costs"]["setup"] == 50
    else:
        assert [run["start"] for run in found["runs"]] == ["2027-01-08T09:00:00"]
