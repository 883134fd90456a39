"""Stock, customer orders, the receipt, DataFrames, and the options that name a table."""

from datetime import date, datetime

import pandas as pd
import pytest
from exports import HORIZON, PRODUCTS, facts, plant_in, problem_of, remedies
from openpyxl import Workbook, load_workbook
from pytest import approx

import lotwheel as lw
from lotwheel.instances.reading import grid
from lotwheel.instances.reading.formats import delimited
from lotwheel.instances.tables import DATED_TABLES

ORDERS = "product,date,quantity / K10,2027-03-04,1000 / K20,2027-03-09,900"
WEEKS = "product,2027-W09,2027-W10 / K10,500,600 / K20,400,100"

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")


def test_the_receipt_accounts_for_every_column(tmp_path, cli):
    orders = "Order,Material,Due,Open qty,Unit,Status / 1,K10,2027-03-04,1,t,Open"
    plant_in(
        tmp_path, demand=orders + " / 2,K20,2027-03-09,900,kg,Open / 3,K20,2027-04-01,5,kg,Void"
    )
    receipt = cli("check", tmp_path, "--days-per-year", 260, "--json").json
    (table,) = (each for each in receipt["tables"] if each["table"] == "demand")
    assert [table[key] for key in ("rows", "total", "first", "last")] == [
        2,
        1900,
        "2027-03-04",
        "2027-03-09",
    ]

    def headers(key):
        return [
            e["header"].rpartition(": ")[2] for e in receipt[key] if "demand.csv" in e["header"]
        ]

    assert headers("columns") == ["Material", "Due", "Open qty", "Unit", "Status"]
    assert headers("columns_left_out") == ["Order"]
    assert "1 row is left out, where 'Status' is 'Void'." in " ".join(receipt["assumptions"])


def test_rows_that_differ_in_kind_are_warned_of_and_customers_are_not(tmp_path):
    def warnings(header):
        rows = " / K10,2027-03-04,5,North / K10,2027-03-04,7,South"
        return plant_in(tmp_path, demand=f"product,date,quantity,{header}{rows}").receipt.warnings

    assert warnings("Customer") == warnings("Ship-to party") == []
    (options,) = remedies(*warnings("Plant"))
    assert plant_in(tmp_path, options).dated.demand[0].quantity == 5


@pytest.mark.parametrize("key", ["Wanted", "Demand!Wanted", "demand ! wanted"])
def test_a_column_is_named_with_or_without_its_table_and_keeps_its_unit(tmp_path, key):
    orders = "product,date,Wanted (t) / K10,2027-03-04,1 / K20,2027-03-09,0.9"
    plant = plant_in(tmp_path, {"columns": {key: "quantity"}}, demand=orders)
    assert facts(plant) == facts(plant_in(tmp_path, demand=ORDERS))


def test_an_option_without_a_table_stays_with_the_products(tmp_path):
    orders = "product,Description,date,quantity / K10,Rush,2027-03-04,5 / K10,Late,2027-03-05,7"
    plant = plant_in(tmp_path, {"where": {"Description": "Ketchup"}}, demand=orders)
    assert plant.products == ("K10",) and len(plant.dated.demand) == 2


def test_the_options_reach_rates_lines_and_changeovers(tmp_path):
    tables = {
        "rates": "product,line,Pace (kg/h),Valid / K10,L1,50,yes / K20,L1,60,yes / K20,L1,9,no",
        "lines": "Cell,Site / L1,North / L9,South",
        "changeovers": "from,to,Wash (min),Use / K10,K20,90,x / K20,K10,30,x / K20,K10,5,",
    }
    columns = {"Rates!Pace": "production_rate", "Lines!Cell": "line", "Wash": "setup_time"}
    where = {"Rates!Valid": "yes", "Lines!Site": "North", "Changeovers!Use": "x"}
    (line,) = problem_of(plant_in(tmp_path, {"columns": columns, "where": where}, **tables)).lines
    assert line.name == "L1" and line.hours_a_unit == approx([1 / 50, 1 / 60])
    assert [line.setup(0, 1)[0], line.setup(1, 0)[0]] == approx([1.5, 0.5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"where": {"Demnad!product": "K10"}}, "names the table 'Demnad'"),
        ({"where": {"Demand!Site": "K10"}}, "--where names 'Site', but no header reads so"),
        ({"columns": {"Wanted": "date"}}, "no dated table has that header"),
        ({"columns": {"Demand!date": "when"}}, "no such column"),
    ],
)
def test_an_option_that_fits_nothing_is_refused(tmp_path, options, words):
    with pytest.raises(lw.InputError, match=words):
        plant_in(tmp_path, options, demand=ORDERS)


def test_a_return_never_makes_demand_negative(tmp_path):
    plant = plant_in(tmp_path, demand=ORDERS + " / K10,2027-03-05,-50")
    assert problem_of(plant).demand[0].sum() == 1000
    assert "add up to less than 0" in plant.receipt.warnings[0]


def test_lots_are_used_by_expiry_and_the_rest_is_written_off(tmp_path):
    stock = "product,quantity,available_from,expires / K10,500,,2027-03-04 / K10,300,,2027-03-01"
    plant = plant_in(
        tmp_path, stock=stock + " / K10,900,2027-03-09,2027-03-10 / K20,50,,2027-02-01"
    )
    found = lw.schedule(plant, **HORIZON)
    assert [
        tuple(e[k] for k in ("product", "date", "quantity")) for e in found.to_dict()["write_offs"]
    ] == [
        ("K20", "2027-03-01", approx(50)),
        ("K10", "2027-03-02", approx(100)),
        ("K10", "2027-03-11", approx(500)),
    ]
    assert "650 of K20 and K10 expire unsold." in found.summary() and not found.shortages


def test_orders_use_up_their_month_and_a_steady_rate_by_the_week(tmp_path):
    orders = "product,date,quantity / K10,2027-03-02,150 / K10,2027-03-30,1000"
    steady = problem_of(plant_in(tmp_path, customer_orders=orders)).demand[0]
    assert steady[[0, 1, 7]] == approx([170, 170 + 150, 200])
    monthly = plant_in(tmp_path, demand="product,2027-03 / K10,2300", customer_orders=orders)
    assert problem_of(monthly).demand[0, [0, 1, 7]] == approx([50, 50 + 150, 50])


def test_orders_are_the_demand_where_there_is_no_forecast(tmp_path):
    products = "product,Run rate (kg per h),Setup cost,Holding cost (per year)"
    products += " / K10,100,60,5 / K20,100,60,5"
    plant = plant_in(tmp_path, products=products, customer_orders=ORDERS)
    assert problem_of(plant).demand.sum() == 1900


def test_the_first_lines_say_what_is_missing_or_unused(tmp_path):
    plant = plant_in(
        tmp_path,
        demand=ORDERS,
        stock="Room,Shelves / A,4",
        open_orders=ORDERS,
        MB52="Material,Unrestricted / K10,5",
    )
    summary = lw.schedule(plant, **HORIZON).summary()
    assert "It starts from no stock at all." in summary and "stock.csv is not used" in summary
    assert """pass --customer-orders "open orders".""" in summary
    assert """pass --stock "MB52".""" in summary
    assert plant_in(tmp_path, {"customer_orders": "open orders"}).dated.customer_orders
    with pytest.raises(lw.InputError, match="row 1: it has no column 'product'"):
        plant_in(tmp_path, {"stock": "stock"})


def frame(text):
    header, *rows = (row.split(",") for row in text.split(" / "))
    table = pd.DataFrame(rows, columns=header)
    return table.assign(date=pd.to_datetime(table.date), quantity=table.quantity.astype(int))


BY_WEEK = frame(
    "product,date,quantity / K10,2027-03-02,500 / K10,2027-03-09,600"
    " / K20,2027-03-03,400 / K20,2027-03-12,100"
)


@pytest.mark.parametrize(
    ("table", "twin"),
    [
        (frame(ORDERS).groupby(["product", "date"]).sum(), ORDERS),
        (frame(ORDERS).groupby(["product", "date"]).quantity.sum(), ORDERS),
        (frame(ORDERS).set_index("date"), ORDERS),
        (frame(ORDERS).iloc[::-1], ORDERS),
        (frame(ORDERS).pivot_table(index="product", columns="date"), ORDERS),
        (frame(ORDERS).pivot_table(index="date", columns="product", values="quantity"), ORDERS),
        (BY_WEEK.assign(date=BY_WEEK.date.dt.to_period("W")), WEEKS),
        (BY_WEEK.pivot_table("quantity", "date", "product").resample("W").sum(), WEEKS),
        (
            BY_WEEK.assign(date=BY_WEEK.date.dt.to_period("M")),
            "product,2027-03 / K10,1100 / K20,500",
        ),
    ],
)
def test_a_frame_as_pandas_users_have_it(tmp_path, table, twin):
    assert facts(plant_in(tmp_path, {"demand": table})) == facts(plant_in(tmp_path, demand=twin))


def test_shifts_may_be_timedeltas(tmp_path):
    shifts = pd.DataFrame(
        {"day": ["Mon-Fri"], "from": pd.Timedelta("6h"), "to": pd.Timedelta("14h")}
    )
    as_written = shifts.to_csv(index=False)
    assert facts(plant_in(tmp_path, {"shifts": shifts})) == facts(plant_in(tmp_path))
    assert facts(plant_in(tmp_path, shifts=as_written)) == facts(plant_in(tmp_path))


@pytest.mark.parametrize(("kind", "days"), [(datetime, 2), (date, 3)])
def test_a_workbooks_format_tells_a_midnight_from_a_day(tmp_path, kind, days):
    book = Workbook()
    for row in (
        ["from", "to"],
        [kind(2027, 1, 12), kind(2027, 1, 14)],
        [kind(2027, 5, 1), date.max],
    ):
        book.active.append(row)
    book.save(tmp_path / "downtime.xlsx")
    stop, for_ever = plant_in(tmp_path).dated.downtime
    assert (stop.end - stop.start).days == days and for_ever.end.year == 9999


def test_a_frames_midnights_are_days_and_the_receipt_says_so(tmp_path):
    stops = pd.DataFrame({"from": [datetime(2027, 1, 12)], "to": [datetime(2027, 1, 14)]})
    plant = plant_in(tmp_path, {"downtime": stops})
    assert plant.dated.downtime[0].end == datetime(2027, 1, 15)
    assert "a column of midnights holds whole days" in " ".join(plant.receipt.assumptions)


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    for module in (grid, delimited):
        monkeypatch.setattr(module, "MAX_ROWS", 10)
    with pytest.raises(lw.InputError, match=r"demand\.csv has more than 10 rows"):
        plant_in(tmp_path, demand=ORDERS + ' / K10,2027-03-04,"1' * 10)


@pytest.mark.parametrize("flags", [[], ["--plant"]])
def test_each_example_of_the_template_works_once_it_is_renamed(cli, flags):
    cli("template", "plant.xlsx", *flags)
    assert not lw.read("plant.xlsx").receipt.warnings
    book = load_workbook("plant.xlsx")
    for table in DATED_TABLES.values():
        if f"{table.title} example" in book:
            book[f"{table.title} example"].title = table.title
    book.save("plant.xlsx")
    plant = lw.read("plant.xlsx")
    assert {each.table for each in plant.receipt.tables if each.rows} == set(DATED_TABLES)


def with_column(header, first, second):
    top, *rows = PRODUCTS.splitlines()
    return "\n".join([f"{top},{header}", f"{rows[0]},{first}", f"{rows[1]},{second}"])


@pytest.mark.parametrize(
    "tables",
    [
        {"changeovers": "From,To,Time,Time UoM / K10,K20,2,H / K20,K10,30,MIN"},
        {"changeovers": "From,To,Time / K10,K20,0 days 02:00:00 / K20,K10,0 days 00:30:00"},
        {"products": with_column("Setup time std (min)", 30, 120)},
        {
            "products": with_column("Flavour family", "Red", "Yellow"),
            "changeovers": "min,Red,Yellow / Red,5,120 / Yellow,30,5",
        },
    ],
)
def test_no_changeover_time_is_lost(tmp_path, tables):
    (line,) = problem_of(plant_in(tmp_path, **tables)).lines
    assert [line.setup(0, 1)[0], line.setup(1, 0)[0]] == approx([2, 0.5])


def test_the_only_setup_time_is_asked_about_if_it_has_no_unit(tmp_path):
    with pytest.raises(lw.InputError, match="row 1, column 'Setup time std'") as raised:
        plant_in(tmp_path, products=with_column("Setup time std", 2, 3))
    plants = (lw.read(tmp_path, days_per_year=260, **each) for each in remedies(str(raised.value)))
    assert [40 * plant.setup_time[0] for plant in plants] == approx([2, 2 / 60, 0])


def test_a_list_of_who_changed_over_is_left_out(tmp_path):
    plant = plant_in(tmp_path, changeovers="From,To,Operator / K10,K20,Ann / K20,K10,Bob")
    assert plant.changeovers is None and "Left out a sheet" in plant.receipt.warnings[0]


@pytest.mark.parametrize("header", ["lead_time", "Lead time"])
def test_a_lead_time_with_no_units_anywhere_is_in_demands_time_unit(header):
    row = {"demand_rate": 1e4, "production_rate": 9e4, "setup_cost": 5, "holding_cost": 9}
    plant = lw.read(pd.DataFrame([row | {"demand_sd": 20, header: 2}]))
    assert plant.lead_time[0] == 2 and lw.solve(plant, service_level=0.95).status == "optimal"


def test_settings_that_were_written_for_people_stop_nothing(tmp_path):
    plant = plant_in(
        tmp_path, settings="name,value / periods,12 / stock,as counted / Safety time,2"
    )
    assert problem_of(plant).floor[0, 0] == approx(2 * 200)
