"""A saved plant reads as its files do, with the planner's edits and choices on top."""

from datetime import datetime
from pathlib import Path

import pytest
from saved_plants import APP_CASES, ITEMS, Planner, content, csv, factory

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.reports.saved_workbook import saved_workbook
from lotwheel.studies.routine import tables
from lotwheel.studies.routine.exports import Export
from lotwheel.web.wording import asked_for_by, buttons_in, in_plain_words

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
CORPUS = [
    *(
        path
        for folder in ("sheets", "readings", "extra-columns")
        for path in sorted((CASES / folder).iterdir())
        if path.suffix != ".json" and "twin" not in path.name
    ),
    CASES / "lines" / "lines-7-2-1",
    CASES / "schedules" / "plant-12-1",
]
CALENDAR = {"hours_per_day": 16.0, "days_per_year": 250.0}
HEADER = "product,demand_rate,production_rate,setup_cost,holding_cost"


def read_or_none(source, **options):
    try:
        return content(as_plant(lw.read(source, **options)))
    except lw.InputError:
        return None


def exported(planner, folder):
    try:
        (folder / "copy.xlsx").write_bytes(saved_workbook(planner.opened, planner.reading.past))
    except lw.InputError:
        return None
    return read_or_none(folder / "copy.xlsx")


def text_file(text):
    return [Export("plant.csv", text.encode())]


@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.name)
def test_it_and_its_workbook_read_as_the_original_and_each_remedy_works(path, tmp_path):
    calendar = {} if path.is_dir() else CALENDAR
    planner = Planner(tmp_path, path).set(**{k: f"{v:g}" for k, v in calendar.items()})
    original = read_or_none(path, **calendar)
    assert read_or_none(planner.file.path) == original == exported(planner, tmp_path)
    reading, inputs = planner.reading, planner.opened.inputs
    for message in (*reading.all_problems, *reading.remarks):
        assert "--" not in in_plain_words(message)
        for button in buttons_in(message):
            planner.change(lambda _, own=button: tables.with_settings(inputs, own.settings))
            after = planner.reading
            assert message not in (*after.all_problems, *after.remarks)
            assert not [text for text in after.problems if "--column names" in text]


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        (f"{HEADER}\nA,1.200,5000,10,2\n", 1.2),
        (f'{HEADER}\nA,"1,200.5",5000,10,2\n', 1200.5),
        (f"{HEADER}\nA,1.200#5,5000,10,2\n".replace(",", ";").replace("#", ","), 1200.5),
    ],
)
def test_the_decimal_mark_of_a_csv_file_is_kept(text, demand, tmp_path):
    planner = Planner(tmp_path, text_file(text))
    assert planner.table.demand_rate.tolist() == [demand]
    assert exported(planner, tmp_path) == read_or_none(planner.file.path)


def test_one_file_with_decimal_commas_decides_for_all(tmp_path):
    products = f"{HEADER}\nA,1.200,5.000,10,2\n".replace(",", ";")
    files = [Export("products.csv", products.encode()), Export("lines.csv", b"a;b\nx;0,85\n")]
    assert Planner(tmp_path, files).table.demand_rate.tolist() == [1200]


def test_what_is_no_table_makes_no_plant(tmp_path):
    with pytest.raises(lw.InputError, match=r"plan\.pdf is a PDF, and no table"):
        Planner(tmp_path, [Export("plan.pdf", b"%PDF-1.4\n1 0 obj")])
    assert not list(tmp_path.iterdir())


def test_every_faulty_cell_is_marked_and_mended_where_it_stands(tmp_path):
    rows = "".join(f"P{at},{'tbd' if at % 2 else 10},9000,10,2\n" for at in range(60))
    planner = Planner(tmp_path, text_file(f"{HEADER}\n{rows}"))
    (view,) = planner.reading.sheets
    assert set(view.faults) == {(row, 1) for row in range(3, 62, 2)}
    planner.change(tables.with_cells, view, dict.fromkeys(view.faults, "7.5"))
    assert planner.table.demand_rate.tolist() == [10, 7.5] * 30


def test_a_stock_figure_that_stops_only_a_schedule_is_marked_too(tmp_path):
    planner = Planner(tmp_path, APP_CASES / "stock_na.xlsx")
    view = planner.reading.sheet("Products")
    ((row, at),) = view.faults
    assert view.meanings[at].header == "On hand"
    assert 77 in planner.change(tables.with_cells, view, {(row, at): "77"}).table.stock_on_hand


def test_an_error_has_its_place_and_its_remedies_as_data(tmp_path):
    (tmp_path / "p.csv").write_text(f"{HEADER}\nA,1.200,9000,10,2\n".replace(",", ";"))
    with pytest.raises(lw.InputError) as raised:
        lw.read(tmp_path / "p.csv")
    assert [(each.row, each.header) for each in raised.value.places] == [(2, "demand_rate")]
    assert [(each.option, *each.values) for each in raised.value.remedies] == [
        ("decimal", "."),
        ("decimal", ","),
    ]


def test_a_missing_calendar_and_missing_costs_are_asked_for_as_fields(tmp_path):
    planner = Planner(tmp_path, APP_CASES / "erp.xlsx")
    planner.set(**{"column Avg wkly sales (cs)": "demand_rate [per week]"})
    assert set(asked_for_by(planner.reading.problems)) == {
        *("setup_cost", "holding_rate [% per year]", "hours_per_day", "days_per_week")
    }


def test_a_choice_takes_the_place_of_the_users_own_setting(tmp_path):
    settings = [["Max utilisation", 0.9], ["budget", 5], ["Planner", "=1+1"]]
    files = [csv("products.csv", [HEADER.split(","), ["A", 100, 500, 10, 2]])]
    planner = Planner(tmp_path, [*files, csv("settings.csv", settings)])
    planner.set(max_utilization="70%", budget="")
    uses = lw.solve(lw.read(planner.file.path)).limit_uses
    assert [(use.name, use.limit) for use in uses] == [("max-utilization", 0.7)]


@pytest.mark.parametrize(
    ("name", "sheet", "meanings", "expected"),
    [
        ("so_thousands", "Demand", {"Call-off ('000)": "quantity"}, (8, 3000)),
        ("so_two", "Demand", {"Promised": "date", "Still open": "quantity"}, (15, 2000)),
        (
            "so_title2",
            "Open SO",
            {"Stock ref": "product", "Req. dlv": "date", "Cnf qty": "quantity"},
            (8, 2000),
        ),
    ],
)
def test_a_sheet_is_read_as_its_menus_say(name, sheet, meanings, expected, tmp_path):
    planner = Planner(tmp_path, APP_CASES / f"{name}.xlsx").set(demand=sheet)
    assert meanings.keys() <= {each.header for each in planner.reading.sheet(sheet).meanings}
    planner.set(**{f"column Demand!{theirs}": ours for theirs, ours in meanings.items()})
    first = planner.table.dated.demand[0]
    assert (first.first.day, first.quantity) == expected
    shown = {each.header: each.column for each in planner.reading.sheet(sheet).meanings}
    assert meanings.items() <= shown.items()


def test_a_header_row_can_be_chosen(tmp_path):
    rows = [["Item", "Due", "Qty"], ["Printed by", "JS", "today"], ["Item", "Date", "Quantity"]]
    planner = Planner(tmp_path, factory(demand=[*rows, ["A", "2027-01-08", 5]]))
    assert planner.reading.dated_problems
    planner.change(tables.with_header_row, planner.reading.sheet("demand"), 3)
    assert [due.quantity for due in planner.table.dated.demand] == [5]


@pytest.mark.parametrize("is_turned", [False, True])
def test_rows_and_columns_are_added_removed_and_put_back(is_turned, tmp_path):
    rows = [row[:1] + row[2:] for row in ITEMS]
    rows = list(zip(*rows, strict=True)) if is_turned else [*rows, ["Total", 370]]
    planner = Planner(tmp_path, factory(products=rows, stock=[["Item", "On hand"], ["A", 1]]))

    def view():
        return planner.reading.sheet("products")

    planner.change(tables.with_added_row, view(), dict(enumerate(["D", "30", "10", "100", "1"])))
    planner.change(tables.with_row_removed, view(), planner.row("products", "B"))
    planner.change(tables.with_added_column, view(), "safety_stock")
    planner.type("products", "C", "safety_stock", "25").type("products", "D", "Weekly demand", "40")
    table = planner.table
    assert (table.products, table.demand_rate.tolist()) == (("A", "C", "D"), [120, 150, 40])
    assert table.safety_stock[1] == 25
    assert exported(planner, tmp_path) == read_or_none(planner.file.path)
    planner.change(tables.with_row_removed, view(), planner.row("products", "B"))
    assert planner.table.products == tuple("ABCD")


def test_added_rows_count_whatever_the_exports_own_units_and_filters_are(tmp_path):
    downtime = [["Date", "Start time", "End time"], ["06.01.2027", "07:00", "09:00"]]
    orders = [["Item", "Due", "Qty ('000)", "Status"], ["A", "2027-01-08", 2, "Open"]]
    planner = Planner(tmp_path, factory(downtime=downtime, rush_orders=orders))
    planner.set(**{"where Rush orders!Status": "Open"})
    planner.add("downtime", **{"from": "2027-01-12 00:00", "to": "2027-01-14 00:00"})
    planner.add("rush_orders", product="B", date="2027-01-08", quantity=1234.567)
    dated = planner.table.dated
    assert dated.downtime[1][:2] == (datetime(2027, 1, 12), datetime(2027, 1, 14))
    assert [due.quantity for due in dated.rush_orders] == [2000, 1234.567]
    assert exported(planner, tmp_path) == read_or_none(planner.file.path)
    again = Planner(tmp_path, tmp_path / "copy.xlsx")
    assert read_or_none(again.file.path) == read_or_none(planner.file.path)


def test_an_added_weekly_shift_gives_a_wheel_its_hours(tmp_path):
    planner = Planner(tmp_path, factory())
    before = planner.reading.receipt.load
    planner.add("shifts", day="Sat", **{"from": "08:00", "to": "16:00"})
    assert planner.reading.receipt.load == pytest.approx(before * 5 / 6)


@pytest.mark.parametrize(
    ("option", "table"),
    [
        ("changeovers", "from,to,setup_time\nA,B,0.01\nB,A,0.02\n"),
        ("rates", "product,line,production_rate\nA,L1,700\nB,L2,800\n"),
        ("demand", "product,date,quantity\nA,2027-01-04,5\n"),
        ("rush_orders", "product,date,quantity\nA,2027-01-04,5\n"),
    ],
)
def test_a_setting_that_names_a_file_does_not_read_it(option, table, tmp_path):
    (secret := tmp_path / "secret.csv").write_text(table)
    planner = Planner(tmp_path, text_file(f"{HEADER}\nA,100,500,10,2\nB,50,500,10,2\n"))
    without = read_or_none(planner.file.path)
    assert read_or_none(planner.file.path, **{option: secret}) != without
    assert read_or_none(planner.set(**{option: str(secret)}).file.path) in (without, None)
