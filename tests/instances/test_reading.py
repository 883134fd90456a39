"""Files as people save them give the clean file's numbers, or a message that settles it."""

import io
import pickle
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from pytest import approx

import lotwheel as lw
from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.reading.formats import detection
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.values.numerals import parse_numeral
from lotwheel.instances.reading.vocabulary import english_headers

HEADER = "product,demand_rate,production_rate,setup_cost,holding_cost,defect_rate"
CLEAN = (
    f"{HEADER}\n007,1200,45000,1420.5,2.25,0.05\nNA,800,32000,380,1.5,0.025\n"
    "Käse,450,15000,650,3,0\n"
)
EUROPEAN = (
    f"{HEADER.replace(',', ';')}\n007;1.200;45.000;1.420,50 €;2,25;5%\n"
    "NA;800;32.000;380 €;1,5;2,5 %\nKäse;450;15.000;650 €;3;0\n"
)
ROWS = [line.split(",") for line in CLEAN.splitlines()]
NUMBERS = np.array([row[1:] for row in ROWS[1:]], dtype=float)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "plant.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as run.warnings:
            warnings.simplefilter("always")
            return lw.read(path, **options)

    return run


def is_clean(plant):
    values = np.column_stack([plant.values(name) for name in ROWS[0][1:]])
    return plant.products == ("007", "NA", "Käse") and values == approx(NUMBERS, rel=1e-12)


def problems(read, content, **options):
    with pytest.raises(lw.InputError) as caught:
        read(content, **options)
    return caught.value.problems


VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "declared separator": f"sep=;\n{EUROPEAN}",
    "thousands and dollars": CLEAN.replace("1200", '"1,200"').replace("1420.5", '"$1,420.50"'),
    "spaced thousands": CLEAN.replace("45000", "45\u202f000"),
    "header case": CLEAN.replace(HEADER, HEADER.upper().replace("_", "  ")),
    "everyday": CLEAN.replace(HEADER, "SKU,Demand,Run rate,Changeover cost,Carrying cost,Defects"),
    "symbols": CLEAN.replace(HEADER, "i,λ,P1,K,h,E[x]"),
    "title and blanks": "Line 3, spring\n\n" + CLEAN.replace("\n", "\n,,,,,\n"),
    "totals": CLEAN + "Total,2450,,,,\n",
    "footer": CLEAN + "\nExported from the ERP\n",
    "guarded code": CLEAN.replace("007", '"=""007"""'),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_text_variants(read, name):
    assert is_clean(read(VARIANTS[name]))


def test_an_assumed_code_page_is_told_and_can_be_named(read):
    data = CLEAN.replace("Käse", "Сыр").encode("cp1251")
    read(data)
    assert "--encoding" in str(read.warnings[0].message)
    assert read(data, encoding="cp1251").products[2] == "Сыр"


def test_an_ambiguous_number_names_the_option_that_settles_it(read):
    text = 'product,demand_rate,production_rate,setup_cost,holding_cost\nA,"1,200",9000,5,2\n'
    (problem,) = problems(read, text)
    assert "row 2, column 'demand_rate': '1,200' could mean 1200 or 1.2. Pass --decimal" in problem
    assert [read(text, decimal=mark).demand_rate[0] for mark in ".,"] == [1200, 1.2]


@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_come_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_numeral(text).value(marks[1]) == cents / 100


def test_every_listed_header_means_its_column():
    for name, column in COLUMNS.items():
        for header in (name, *english_headers(name), *column.symbols.split()):
            assert read_header(header, {}).column == name


def test_unknown_and_misspelt_columns(read):
    def with_column(header):
        return CLEAN.replace("\n", ",7\n").replace("defect_rate,7", f"defect_rate,{header}")

    assert is_clean(read(with_column("Planner")))
    assert "'Planner'" in str(read.warnings[0].message)
    assert "did you mean rework_cost" in problems(read, with_column("rewrok_cost"))[0]
    assert (
        read(with_column("Nacharbeit"), columns={"Nacharbeit": "rework_cost"}).rework_cost[0] == 7
    )
    assert is_clean(read(with_column("rewrok_cost"), columns={"rewrok_cost": "ignore"}))


UNITS = (
    "SKU,Demand [per year],Run time per piece (s),Changeover cost,setup_time [min],unit_cost,"
    "holding_rate [% per year]\nA,100000,18,400,90,5,20\n"
)


def test_units_are_converted_with_the_calendar(read):
    plant = read(UNITS, hours_per_day=8, days_per_year=250)
    assert plant.production_rate[0] == approx(200 * 2000)
    assert plant.setup_time[0] == approx(1.5 / 2000)
    assert plant.holding_cost[0] == approx(1.0)
    assert "every 25.8 working days" in lw.solve(plant).summary()


def test_the_calendar_is_never_guessed(read):
    assert all("--hours-per-day and --days-per-year" in text for text in problems(read, UNITS))
    assert "--days-per-year" in problems(read, UNITS, hours_per_day=8)[0]
    weekly = UNITS.replace("Run time per piece (s)", "production_rate [per week]").replace(
        "min", "weeks"
    )
    assert read(weekly).production_rate[0] == approx(18 * 52)


def test_all_faults_come_at_once(read):
    found = problems(
        read,
        f"{HEADER},defect_rate_max\nA,-5,900,1,1,0.1,0.2\nB,abc,900,1,NaN,5,\nA,10,900,,1,0.1,0.5\n",
    )
    expected = [
        "row 2, column 'demand_rate': '-5' is negative. Give 0 or more",
        "row 3, column 'demand_rate': 'abc' is not a number",
        "row 3, column 'holding_cost': 'NaN' is not a number",
        "row 3, column 'defect_rate': '5' is above 1. Give a share from 0 to 1: for 5%, write 5%",
        "row 4, column 'product': 'A' appears twice",
        "row 4, column 'setup_cost': the cell needs a number",
        "row 4, column 'defect_rate_max': '0.5' contradicts defect_rate",
    ]
    for text, part in zip(found, expected, strict=True):
        assert f"plant.csv, {part}" in text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no products"),
        ("a,b\n1,2\n", "no header row"),
        (CLEAN.replace("setup_cost", "note"), "no column gives setup_cost"),
        (CLEAN.replace("defect_rate", "supplier_unit_cost"), "needs the product's unit_cost"),
        (CLEAN.replace("1420.5", "1,420.5"), "7 cells under 6 headers"),
        (CLEAN.replace("380", "$380").replace("650", "€650"), "mixes the currencies"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut off", "not a readable xlsx"),
        (HEADER + "\nA,1,9,1,1,0" * 100_300, "more than 100,000 products"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_their_cause(read, content, message):
    assert message in problems(read, content)[0]


def workbook(edit=lambda book: None):
    book = Workbook()
    for row in [["Line 3"], [], ROWS[0], *([r[0], *map(float, r[1:])] for r in ROWS[1:])]:
        book.active.append(row)
    edit(book)
    book.save(output := io.BytesIO())
    return output.getvalue()


def test_workbook_formats_and_sheets(read):
    def edit(book):
        sheet = book.active
        sheet["A4"].value, sheet["A4"].number_format, sheet["F4"].number_format = 7, "000", "0%"
        book.create_sheet("Notes", 0).append(["Read me"])

    assert is_clean(read(workbook(edit)))
    twice = workbook(lambda book: book.copy_worksheet(book.active))
    assert "--sheet" in problems(read, twice)[0]
    assert is_clean(read(twice, sheet="sheet copy"))
    assert "Did you mean 'Sheet'" in problems(read, twice, sheet="Shet")[0]


def test_formulas_need_their_cached_values(read):
    data = workbook(lambda book: book.active.cell(4, 2, "=600*2"))
    assert "row 4, column 'demand_rate': the cell holds a formula" in problems(read, data)[0]
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v>1200</v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>1200</v>"))
    assert is_clean(read(saved.getvalue()))


def test_a_workbook_that_unpacks_too_large_is_refused(read, monkeypatch):
    monkeypatch.setattr(detection, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more than" in problems(read, workbook())[0]


def test_dataframes(chiu):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"product": str}, keep_default_na=False)
    assert is_clean(lw.read(frame))
    assert is_clean(lw.read(frame.set_index("product")))
    assert lw.read(frame.drop(columns="product")).products == ("1", "2", "3")
    assert lw.solve(lw.read(chiu.to_frame())).total_cost == lw.solve(chiu).total_cost


def test_an_instance_cannot_be_changed_in_place(chiu):
    for plant in (chiu, pickle.loads(pickle.dumps(chiu))):
        with pytest.raises(ValueError, match="read-only"):
            plant.demand_rate[0] = 1
    with pytest.raises(lw.InputError, match="negative"):
        chiu.replace(setup_cost={"2": -1})
    with pytest.raises(lw.InputError, match="Did you mean 'setup_cost'"):
        chiu.replace(setup_cots=1)
