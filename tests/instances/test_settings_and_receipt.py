"""One workbook holds everything, and says how it was understood."""

from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx
from sheets import COLUMNS, HOLDING, as_csv, as_xlsx, assert_is_the_plant, read, table

import lotwheel as lw
from lotwheel.instances.reading.tables.settings import PLANNING
from lotwheel.models.choices import Options
from lotwheel.models.limits import PLANT_KINDS

SETTINGS = [
    ["Setting", "Value", "Unit"],
    ["Working hours per day", 16],
    ["--days-per-year", "250"],
    ["Max utilisation", "90%"],
    ["max_cycle", 2, "weeks"],
    ["budget", None],
    ["Holding rate (% per year)", 20],
    ["Planner", "Kim"],
]
NO_CALENDAR = {"hours_per_day": None, "days_per_year": None}


def test_every_limit_and_option_is_a_setting():
    assert set(PLANNING) >= {*PLANT_KINDS, *vars(Options())}


def test_settings_apply_and_what_is_stated_wins(tmp_path):
    plant = read(tmp_path, as_xlsx(table({HOLDING: None}), settings=SETTINGS), **NO_CALENDAR)
    assert_is_the_plant(plant)
    plan = lw.solve(plant)
    assert plan.limits.limit.tolist() == approx([0.9, 2 / 52])
    assert lw.solve(plant, lw.Limits(1.0)).limits.limit.tolist() == approx([1, 2 / 52])
    assert lw.solve(plant, lw.Limits(max_cycle=1)).limits.limit.tolist() == approx([0.9, 1])
    rows = lw.compare(plant, {"Free": {"max-cycle": "none"}})
    assert rows.cycle_time[0] == plan.cycle_time < rows.cycle_time[1]


def test_the_command_line_wins(cli):
    Path("p.xlsx").write_bytes(as_xlsx(table({HOLDING: None}), settings=SETTINGS))
    own = cli("solve", "p.xlsx", "--json").json
    flags = ("--max-utilization", 1, "--hours-per-day", 24, "--set", "holding_rate=10%")
    other = cli("solve", "p.xlsx", *flags, "--json").json
    assert (own["limits"][0]["limit"], other["limits"][0]["limit"]) == (0.9, 1)
    assert other["utilization"] == approx(own["utilization"] * 16 / 24)
    assert other["costs"]["holding"] < 0.6 * own["costs"]["holding"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["budgit", 5], "did you mean budget"),
        (["storage", "1,200"], "not a clear number"),
        (["max-utilization", 85], "for 60%, write 0.6"),
        (["ratios", "fre"], "Did you mean 'free'"),
        (["hours-per-shift", 30], "up to 24"),
    ],
)
def test_a_bad_setting_names_its_row(cli, row, message):
    Path("p.xlsx").write_bytes(as_xlsx(table(), settings=[*SETTINGS[:3], row]))
    for command in ("check", "solve"):
        error = cli(command, "p.xlsx", code=2).err
        assert "p.xlsx, sheet 'Settings', row 4" in error
        assert message in error


def test_the_template_filled_in_needs_no_flags(cli):
    cli("template", "plant.xlsx")
    book = load_workbook("plant.xlsx")
    sheet = book["Products"]
    sheet.delete_rows(2, 4)
    for name, demand, rate, cost, minutes, price, holding in table()[1:]:
        sheet.append([name, demand / 52, rate, cost, minutes, price, holding])
    book["Settings"]["B2"], book["Settings"]["B3"] = 16, 250
    book.save("plant.xlsx")
    assert_is_the_plant(lw.read("plant.xlsx"))
    result = cli("solve", "plant.xlsx", "--json")
    assert (result.json["status"], result.err) == ("optimal", "")


def test_the_receipt_accounts_for_everything(cli):
    rows = [["Line 3"], *table(Planner=["<b>Kim"] * 5), ["Total", 247200]]
    Path("p.csv").write_bytes(as_csv(rows))
    flags = ("--hours-per-day", 16, "--days-per-year", 250)
    receipt = cli("check", "p.csv", *flags, "--json").json
    assert [each["header"] for each in receipt["columns"]] == list(COLUMNS)
    assert receipt["columns"][2]["conversion"] == "× 4,000 to per year"
    assert [each["header"] for each in receipt["columns_left_out"]] == ["Planner"]
    assert [each["row"] for each in receipt["rows_left_out"]] == [1, 8]
    assert receipt["load"] == approx(0.53)
    cli("solve", "p.csv", *flags, "--output", "p.html", "--output", "p.xlsx")
    assert "× 4,000 to per year" in Path("p.html").read_text("utf-8")
    assert {"How the columns were read", "Rows left out"} <= {*load_workbook("p.xlsx").sheetnames}


def test_check_shows_how_far_a_failed_reading_got(cli):
    Path("p.csv").write_bytes(as_csv(table()))
    result = cli("check", "p.csv", code=2)
    assert "production_rate" in result.out
    assert "--hours-per-day" in result.err


def test_sheets_by_number(tmp_path):
    assert_is_the_plant(read(tmp_path, as_xlsx(table()), sheet=1))
    with pytest.raises(lw.InputError, match="counted from 1"):
        read(tmp_path, as_xlsx(table()), sheet=0)
