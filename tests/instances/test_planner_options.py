"""Descriptions, shelf life, the working week, --where with != and times with units."""

import csv
from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx
from sheets import (
    COLUMNS,
    DEMAND,
    PRODUCT,
    as_csv,
    as_xlsx,
    assert_is_the_plant,
    read,
    table,
    warned,
)

import lotwheel as lw

CALENDAR = ("--hours-per-day", 16, "--days-per-year", 250)
TEXTS = ["Screw cap", "<b>Snap lid", "=Tub 1 l", "", "Pail 5 l"]


@pytest.mark.parametrize("header", ["Description", "Product name", "Bezeichnung", "Libellé"])
def test_a_description_stands_beside_the_code(tmp_path, header):
    plant = read(tmp_path, table(**{header: TEXTS}))
    assert (list(plant.products), list(plant.descriptions)) == (COLUMNS[PRODUCT], TEXTS)
    assert lw.solve(plant).products.description.tolist() == TEXTS


def test_descriptions_and_assumptions_reach_every_output(cli):
    rows = table(Description=TEXTS, OEE=["90%"] * 5, **{"Buy price": [5, 8, 4, 13, 10]})
    Path("p.xlsx").write_bytes(as_xlsx(rows, Suppliers=[["SKU", "On hand"], ["Cap", 5]]))
    outputs = [word for ending in ("html", "xlsx", "csv") for word in ("--output", f"r.{ending}")]
    Path("s.toml").write_text("[Less]\nmax-utilization = 0.5")
    studies = [["sweep", "--vary", "ratio=0,1"], ["compare", "s.toml"]]
    for command, *more in (*studies, ["breakeven"], ["solve", "--wheel", "regular"]):
        result = cli(command, "p.xlsx", *more, *CALENDAR, *outputs)
        page = Path("r.html").read_text("utf-8")
        cells = {str(c) for sheet in load_workbook("r.xlsx") for row in sheet.values for c in row}
        for told in (
            result.err,
            page.replace("&#x27;", "'").replace("&#39;", "'"),
            " ".join(cells),
        ):
            assert "Assumed: 'OEE' is efficiency and 'Buy price' is supplier_unit_cost." in told
            assert "The sheet 'Suppliers' is not used" in told
        if command in ("solve", "breakeven"):
            assert "Screw cap" in result.out
            assert "&lt;b&gt;Snap lid" in page
            assert "=Tub 1 l" in cells
            with Path("r.csv").open() as file:
                assert "'=Tub 1 l" in [row["description"] for row in csv.DictReader(file)]
    document = cli("solve", "p.xlsx", *CALENDAR, "--json").json
    assert [run["description"] for run in document["runs"]][:1] == TEXTS[:1]
    assert len(document["assumptions"]) == 2


@pytest.mark.parametrize(
    ("header", "life", "years"),
    [("Shelf life (weeks)", 6, 2 / 52), ("Haltbarkeit (Tage)", 45, 15 / 365)],
)
def test_a_share_of_the_shelf_life_limits_the_interval(tmp_path, header, life, years):
    rows = table(**{header: [0, life, "", 10 * life, 10 * life]})
    plant = read(tmp_path, rows)
    free = lw.solve(plant).cycle_time
    assert free > years
    assert lw.solve(plant, shelf_life_share=1 / 3).cycle_time == approx(years)
    assert lw.solve(read(tmp_path, rows, shelf_life_share="1/3")).cycle_time == approx(years)
    by_sheet = read(tmp_path, as_xlsx(rows, settings=[["Shelf life share", "1/3"]]))
    compared = lw.compare(by_sheet, {"No limit": {"shelf-life-share": "none"}})
    assert compared.cycle_time.tolist() == approx([years, free])
    swept = lw.sweep(plant, vary={"shelf-life-share": "1/6,1/3"})
    assert swept.cycle_time.tolist() == approx([years / 2, years])


def test_a_share_of_no_shelf_life_is_an_error(chiu):
    with pytest.raises(lw.InputError, match="has no shelf life"):
        lw.solve(chiu, shelf_life_share=0.5)


def test_days_per_week(tmp_path):
    weekly = table({DEMAND: ("Weekly demand", 1 / 50)})
    assert_is_the_plant(read(tmp_path, weekly, days_per_week=5))
    alone = read(tmp_path, weekly, days_per_week=6, days_per_year=None)
    assert alone.production_rate[0] == approx(150 * 16 * 6)
    by_sheet = read(tmp_path, as_xlsx(table(), settings=[["Working days per week", 5]]))
    assert lw.solve(by_sheet, wheel="regular", turn="1 week").turn == approx(5 / 250)


def test_where_leaves_rows_out(cli, tmp_path):
    header, *rows = table(Status=["Active", "New", "", "Active", "Active"])
    rows = [header, *rows, ["Old", 9, "?", *[1] * 4, "Obsolete"], ["Trial", *[1] * 6, "test"]]
    assert_is_the_plant(read(tmp_path, rows, where={"Status!": ["obsolete", "Test"]}))
    settings = [["where", "Status != Obsolete"], ["where", "Status!=Test"]]
    assert_is_the_plant(read(tmp_path, as_xlsx(rows, settings=settings)))
    Path("p.csv").write_bytes(as_csv(rows))
    flags = ("--where", "Status!=Obsolete", "--where", "Status!=Test", "--where", "product!=Jar")
    assert cli("check", "p.csv", *CALENDAR, *flags, "--json").json["products"] == 4
    assert "no product has 'Gone'" in warned(read(tmp_path, table(), where={"product!": "Gone"}))


def test_every_time_option_takes_a_unit(cli, tmp_path):
    plant = read(tmp_path, table(**{"max_interval [days]": [200] * 5}))
    assert lw.solve(plant, lw.Limits(max_cycle="10 days")).cycle_time == approx(10 / 250)
    assert lw.solve(plant, lw.Limits(min_cycle="6 months"), time_limit="1 min").cycle_time == 0.5
    for name, values, times in (
        ("max-cycle", "1 week:3 weeks:1 week", [1 / 52, 2 / 52, 3 / 52]),
        ("cycle-time", "80 h,1 month", [0.02, 1 / 12]),
        ("max_interval@Cap", "2 weeks,5", [2 / 52, 5 / 250]),
    ):
        assert lw.sweep(plant, vary={name: values}).cycle_time.tolist() == approx(times)
    scenarios = {"A": {"max-cycle": "2 weeks"}, "B": {"max_interval": {"Lid": "1 week"}}}
    assert lw.compare(plant, scenarios).cycle_time[1:].tolist() == approx([2 / 52, 1 / 52])
    timed = read(tmp_path, as_xlsx(table(), settings=[["time-limit", "2 min"]]))
    assert timed.settings["time_limit"].value == 120
    flags = ("--min-cycle", "1 month", "--time-limit", "5 min", "--json")
    assert cli("solve", "plant.dat", *CALENDAR, *flags).json["limits"][1]["limit"] == approx(1 / 12)
    for wrong in ("4 kg", "soon", "-1 week"):
        assert "Give a time" in cli("solve", "chiu2019", "--max-cycle", wrong, code=2).err
