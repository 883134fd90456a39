"""The app plans from a copy of the user's files, so the copy has to read just as they do."""

import dataclasses
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook, load_workbook

import lotwheel as lw
from lotwheel.instances.dated import Due, StatedRun
from lotwheel.instances.plant import as_plant
from lotwheel.instances.working_time import Stop
from lotwheel.web import tasks
from lotwheel.web.choices import CellPlace, Choices, FixedRuns
from lotwheel.web.remedies import remedies_for, remedies_in, with_remedy
from lotwheel.web.uploads import copies_of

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


def content(value):
    """All that was read, without where it was read from."""
    origins = {"receipt", "source", "path", "other_paths", "place", "spelling"}
    origins |= {"faults", "column_faults", "safety_faults"}
    origins |= {"name"} if isinstance(value, lw.Instance | lw.Plant) else set()
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    value = value._asdict() if hasattr(value, "_asdict") else value
    if hasattr(value, "items"):
        return {key: content(each) for key, each in value.items() if key not in origins}
    if isinstance(value, list | tuple | np.ndarray):
        return [content(each) for each in value]
    return f"{value:.11g}" if isinstance(value, float) else value


@pytest.fixture
def choose(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda source: Choices(copies_of(str(source), tmp_path))


@pytest.fixture
def read(tmp_path):
    return lambda choices: tasks.read(tmp_path / "copy", choices, None)


def written(tmp_path, text):
    (path := tmp_path / "plant.csv").write_text(text, "utf-8")
    return path


def workbook(tmp_path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "plant.xlsx")
    return path


@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.name)
def test_the_copy_reads_as_the_original_or_is_refused_with_it(path, choose, read):
    calendar = {} if path.is_dir() else CALENDAR
    copy = read(choose(path).with_settings({k: str(v) for k, v in calendar.items()})).plant
    try:
        original = as_plant(lw.read(path, **calendar))
    except lw.InputError:
        original = None
    assert content(copy) == content(original)


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        (f"{HEADER}\nA,1.200,5000,10,2\n", 1.2),
        (f'{HEADER}\nA,"1,200.5",5000,10,2\n', 1200.5),
        (f"{HEADER}\nA,1.200#5,5000,10,2\n".replace(",", ";").replace("#", ","), 1200.5),
    ],
)
def test_the_decimal_mark_of_a_csv_file_is_kept(text, demand, tmp_path, choose, read):
    path = written(tmp_path, text)
    assert lw.read(path).demand_rate.tolist() == [demand]
    assert read(choose(path)).plant.table.demand_rate.tolist() == [demand]


def test_a_row_that_a_comma_has_shifted_is_refused(tmp_path, choose, read):
    reading = read(choose(written(tmp_path, f"{HEADER}\nA,100,5000,10,2\nB,1,200,5000,10,2\n")))
    assert reading.plant is None
    assert "row 3" in reading.problems[0]


def test_every_faulty_cell_is_marked_though_the_message_lists_only_some(tmp_path, choose, read):
    rows = "".join(f"P{at},{'tbd' if at % 2 else 10},9000,10,2\n" for at in range(60))
    choices = choose(written(tmp_path, f"{HEADER}\n{rows}"))
    assert set(read(choices).sheets[0].faults) == {(row, 1) for row in range(3, 62, 2)}
    mended = choices.with_cells({CellPlace("Products", row, 2): "7.5" for row in range(3, 62, 2)})
    assert read(mended).plant.table.demand_rate.tolist() == [10, 7.5] * 30


def test_a_choice_takes_the_place_of_the_users_own_setting(tmp_path, choose, read):
    products = [HEADER.split(","), ["A", 100, 500, 10, 2]]
    settings = [["Max utilisation", 0.9], ["budget", 5], ["Planner", "=1+1"]]
    path = workbook(tmp_path, Products=products, Settings=settings)
    before = path.read_bytes()
    reading = read(choose(path).with_settings({"max_utilization": "70%", "budget": ""}))
    assert reading.settings["max_utilization"] == "70%"
    assert [
        (use.name, use.limit) for use in lw.solve(lw.read("plant-lotwheel.xlsx")).limit_uses
    ] == [("max-utilization", 0.7)]
    assert path.read_bytes() == before


def test_an_export_is_asked_about_with_buttons_and_takes_added_rows(tmp_path, choose, read):
    headers = ["product", "demand_rate [kg per week]", "production_rate [kg per hour]"]
    orders = [["A", date(2027, 1, 8), 5, status] for status in ("Open", "On hold")]
    path = workbook(
        tmp_path,
        Products=[[*headers, "setup_cost", "holding_cost [per year]"], ["A", 900, 50, 10, 2]],
        Shifts=[["Day", "From", "To"], ["Mon-Fri", "06:00", "22:00"]],
        Demand=[["Open orders"], ["Item", "Due", "Load", "Status"], *orders],
        Downtime=[["Date", "Start time", "End time"], [date(2027, 1, 6), "07:00", "09:00"]],
    )
    stop = Stop(datetime(2027, 1, 7, 6), datetime(2027, 1, 8), None)
    choices = dataclasses.replace(choose(path), downtime=(stop,))
    choices = choices.with_settings({"column Demand!Load": "quantity"})
    remedy = remedies_in(*read(choices).dated_problems)[0]
    assert remedy.label == "Leave out the rows with Status=On hold"
    reading = read(with_remedy(choices, remedy.encoded))
    tables = reading.plant.table.dated
    assert [due.quantity for due in tables.demand] == [5] and tables.downtime[1] == stop
    (demand,) = (sheet for sheet in reading.sheets if sheet.table == "demand")
    assert [each.column for each in demand.meanings] == ["product", "date", "quantity", "status"]


def test_added_rows_go_under_the_users_own_in_their_order_and_unit(tmp_path, choose, read):
    headers = ["product", "demand_rate [kg per week]", "production_rate [kg per hour]"]
    path = workbook(
        tmp_path,
        Products=[[*headers, "setup_cost", "holding_cost [per year]"], ["=A", 900, 50, 10, 2]],
        Shifts=[["Day", "From", "To"], ["Mon-Fri", "06:00", "22:00"]],
        Downtime=[["To", "From"], [datetime(2027, 1, 6, 9), datetime(2027, 1, 6, 7)]],
        Fixed=[["Made (t)", "Start", "Product"], [1, datetime(2027, 1, 5, 6), "=A"]],
    )
    book = load_workbook(path)
    book["Products"]["A2"].data_type = book["Fixed"]["C2"].data_type = "s"
    book.save(path)
    stop, day = Stop(datetime(2027, 1, 7, 6), datetime(2027, 1, 7, 12), None), date(2027, 1, 8)
    run = StatedRun("main", "=A", datetime(2027, 1, 4, 8, 30, 15), 1500.0)
    choices = dataclasses.replace(
        choose(path),
        downtime=(stop,),
        rush_orders=(Due("=A", day, day, 1234.567),),
        fixed=FixedRuns(date(2027, 1, 4), day, (run,)),
        measure="kg",
    )
    reading = read(choices)
    assert not reading.problems + reading.dated_problems
    tables = reading.plant.table.dated
    assert [(each.start.day, each.end.hour) for each in tables.downtime] == [(6, 9), (7, 12)]
    assert [(each.start, each.made) for each in tables.fixed] == [(run.start, 1500)]
    assert [(each.product, each.quantity) for each in tables.rush_orders] == [("=A", 1234.567)]


@pytest.mark.parametrize(
    ("option", "table"),
    [
        ("changeovers", "from,to,setup_time\nA,B,0.01\nB,A,0.02\n"),
        ("rates", "product,line,production_rate\nA,L1,700\nB,L2,800\n"),
        ("demand", "product,date,quantity\nA,2027-01-04,5\n"),
        ("rush_orders", "product,date,quantity\nA,2027-01-04,5\n"),
    ],
)
def test_a_setting_that_names_a_file_does_not_read_it(option, table, tmp_path, choose, read):
    (secret := tmp_path / "secret.csv").write_text(table)
    products = [HEADER.split(","), ["A", 100, 500, 10, 2], ["B", 50, 500, 10, 2]]
    plain = workbook(tmp_path, Products=products)
    without = content(as_plant(lw.read(plain)))
    assert content(as_plant(lw.read(plain, **{option: secret}))) != without
    path = workbook(tmp_path, Products=products, Settings=[[option, str(secret)]])
    assert content(read(choose(path)).plant) in (without, None)


@pytest.mark.parametrize(
    "settings",
    [
        {"max_utilization": "30%", "budget": "500000"},
        {"max_utilization": "30%", "max_outsourced": "0"},
        {"min_cycle": "0.5", "storage": "100"},
    ],
    ids=str,
)
def test_each_remedy_for_a_conflict_gives_a_plan(settings, choose, read):
    choices = choose("chiu2019").with_settings(settings)
    reading = read(choices)
    with pytest.raises(lw.InfeasibleError) as raised:
        lw.solve(lw.read(choices.file_name))
    remedies = list(remedies_for(raised.value, reading))
    assert remedies
    for remedy in remedies:
        read(with_remedy(choices, remedy.encoded))
        assert lw.solve(lw.read(choices.file_name)).total_cost > 0


def test_the_answers_to_a_question_are_buttons(tmp_path, choose, read):
    choices = choose(written(tmp_path, f"{HEADER}\nA,1.200,9000,10,2\n".replace(",", ";")))
    remedies = remedies_in(read(choices).problems[0])
    demands = {read(with_remedy(choices, r.encoded)).plant.table.demand_rate[0] for r in remedies}
    assert demands == {1.2, 1200}
