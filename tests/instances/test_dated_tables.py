"""Dates and the dated tables, as people write them."""

from datetime import date, datetime, time

import numpy as np
import pytest
from pytest import approx
from sheets import DEMAND, as_xlsx, assert_is_the_plant, assumed, read, table

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.solvers.schedule.question import check

HEADER = ["Product", "Date", "Quantity"]
NO_CALENDAR = {"hours_per_day": None, "days_per_year": None}


def plant_with(folder, products=None, options=None, **sheets):
    return read(folder, as_xlsx(products or table(), **sheets), **options or {})


@pytest.mark.parametrize(
    "cell",
    [
        *(
            date(2027, 1, 4),
            datetime(2027, 1, 4, 9, 30),
            46391,
            "2027-01-04",
            "2027/1/4",
            "20270104",
        ),
        *("04.01.2027", "4.1.27", "4 Jan 27", "4-Jan-2027", "January 4, 2027", "Mon 4 Jan 2027"),
        *("4. Januar 2027", "2027-01-04T06:00:00", "4th Jan 2027 2 pm"),
    ],
    ids=str,
)
def test_a_day(tmp_path, cell):
    (due,) = plant_with(tmp_path, Demand=[HEADER, ["cap", cell, 5]]).dated.demand
    assert due[:4] == ("Cap", date(2027, 1, 4), date(2027, 1, 4), 5)


@pytest.mark.parametrize(
    ("cell", "first", "last"),
    [
        ("2027-W02", 11, 17),
        ("KW 2 2027", 11, 17),
        ("Jan 27", 1, 31),
        ("2027-01", 1, 31),
        ("01/2027", 1, 31),
    ],
)
def test_a_week_or_a_month(tmp_path, cell, first, last):
    (due,) = plant_with(tmp_path, Demand=[HEADER, ["Cap", cell, 5]]).dated.demand
    assert (due.first, due.last) == (date(2027, 1, first), date(2027, 1, last))


def test_day_and_month_are_told_by_another_cell_or_asked_for(tmp_path):
    def first_date(*others, **options):
        rows = [HEADER, *(["Cap", cell, 5] for cell in ("04/01/2027", *others))]
        tables = plant_with(tmp_path, options=options, Demand=rows).dated
        return tables.faults or tables.demand[0].first

    assert first_date("13/01/2027") == first_date(dates="dmy") == date(2027, 1, 4)
    assert first_date("01/13/2027") == first_date(dates="mdy") == date(2027, 4, 1)
    for others in ((), ("13/01/2027", "01/13/2027")):
        assert (
            "row 2, column 'Date': '04/01/2027' could be 04 Jan or 01 Apr" in first_date(*others)[0]
        )


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("31.02.2027", "is no date"),
        ("W2", "no year"),
        ("4 Jan", "no year"),
        ("2027-01-04 06:00+01:00", "zone"),
    ],
)
def test_what_is_no_date_stops_a_schedule_but_no_wheel(tmp_path, cell, fault):
    plant = plant_with(tmp_path, Demand=[HEADER, ["Cap", cell, 5]])
    assert_is_the_plant(plant)
    assert "a wheel does without it" in assumed(plant)
    with pytest.raises(lw.InputError, match=f"'Demand', row 2.*{fault}"):
        lw.schedule(plant)


@pytest.mark.parametrize(
    "headers",
    [["2027-W01", "2027-W02"], [date(2027, 1, 4), date(2027, 1, 11)], ["04.01.27", "11.01.27"]],
)
def test_a_column_for_each_week_is_spread_over_its_working_days(tmp_path, headers):
    rows = [
        ["Forecast in thousands"],
        ["SKU", *headers, "Total"],
        ["Cap", 5, 10, 15],
        ["Total", 5, 10, 15],
    ]
    problem = check(
        as_plant(plant_with(tmp_path, Demand=rows)), start="2027-01-06", closing_stock="none"
    ).problem
    assert problem.demand[0].tolist() == approx([1000] * 3 + [0, 0] + [2000] * 5 + [0, 0])


def test_demand_gives_a_wheel_its_rates_and_shifts_the_calendar(tmp_path):
    rows = [
        HEADER,
        *([name, day, 100] for name in ("Cap", "Lid") for day in ("2027-01-04", "2027-01-15")),
    ]
    shifts = [["Day", "From", "To"], ["Mon-Thu", time(22), time(6)], ["Fri", "6:00", "2 pm"]]
    plant = plant_with(tmp_path, table({DEMAND: None}), NO_CALENDAR, Demand=rows, Shifts=shifts)
    assert plant.demand_rate.tolist() == [100, 100, 0, 0, 0]
    assert plant.production_rate[0] == approx(150 * 40)
    assert lw.solve(plant).status == "optimal"


def test_a_wheel_has_each_lines_own_hours(tmp_path):
    shifts = [["Line", "Day", "From", "To"], ["L1", "Mon-Fri", 6, 22], ["L2", "Mon to Fri", 6, 14]]
    plant = plant_with(
        tmp_path, options=NO_CALENDAR, Shifts=shifts, Lines=[["Line"], ["L1"], ["L2"]]
    )
    assert plant["L2"].load == approx(2 * plant["L1"].load)
    lines = check(as_plant(plant), start="2027-01-04").problem.lines
    assert [line.hours_a_unit[0] for line in lines] == approx([1 / 150] * 2)
    assert [line.setup(-1, 0)[0] for line in lines] == approx([0.75] * 2)


def test_night_shifts_and_downtime(tmp_path):
    shifts = [["Day", "From", "To"], ["Sun-Thu", "22:00", "06:00"]]
    stops = [["From", "To"], ["05.01.2027", ""], ["2027-01-07 02:00", "2027-01-07 04:00"]]
    plant = plant_with(tmp_path, Shifts=shifts, Downtime=stops)
    (line,) = check(
        as_plant(plant), start="2027-01-04", weeks=1, closing_stock="none"
    ).problem.lines
    assert np.diff(line.time.day_ends, prepend=0).tolist() == [8, 0, 8, 6, 6, 0, 2]


def test_a_schedules_columns_change_nothing_in_a_wheel(tmp_path):
    columns = {"Stock on hand": [-5, 1, 2, 3, 4], "Safety stock": [1, 2, 3, "tbd", 5]}
    plant = read(tmp_path, table(**columns, **{"Shortage cost [per day]": [9] * 5}))
    assert lw.solve(plant).total_cost == lw.solve(read(tmp_path, table())).total_cost
    assert plant.stock_on_hand[0] == -5 and plant.shortage_cost[0] == 9
    with pytest.raises(lw.InputError, match="row 5, column 'Safety stock'"):
        lw.schedule(plant)


def test_quantities_in_another_measure(tmp_path):
    products = table({DEMAND: ("Demand [kg per year]", 1)})
    rows = [["Product", "Date", "Quantity (t)"], ["Cap", "2027-01-04", 1.5]]
    assert plant_with(tmp_path, products, Demand=rows).dated.demand[0].quantity == 1500
    rows[0][2] = "Quantity (cases)"
    assert "counts in cases" in plant_with(tmp_path, products, Demand=rows).dated.faults[0]


def test_a_demand_sheet_with_only_its_header_is_warned_of(tmp_path):
    (warning,) = plant_with(tmp_path, Demand=[HEADER]).receipt.warnings
    assert "a schedule has no demand" in warning


@pytest.mark.parametrize(("value", "count"), [("orders.CSV", 1), ("a.xlsx#May", 1), ("in May", 0)])
def test_a_setting_that_names_a_file_is_warned_of(tmp_path, value, count):
    warnings = plant_with(tmp_path, Settings=[["demand", value]]).receipt.warnings
    assert [f'--demand "{value}"' in each for each in warnings] == [True] * count


def test_rush_orders_are_found_by_their_title(tmp_path):
    plant = plant_with(tmp_path, **{"Rush orders": [HEADER, ["Cap", date(2027, 1, 4), 5]]})
    assert [each.quantity for each in plant.dated.rush_orders] == [5]


@pytest.mark.parametrize(("name", "count"), [("Total", 3), ("Tub", 4)])
def test_a_totals_row_where_another_sheet_has_the_demand(tmp_path, name, count):
    products = [["Product", "Run rate (per hour)", "Setup cost", "Holding cost (per year)"]]
    products += [["Cap", 100, 50, 2], ["Lid", 80, 60, 1], ["Jar", 90, 65, 4], [name, 270, 175, 7]]
    plant = plant_with(tmp_path, products, Demand=[HEADER, ["Cap", date(2027, 1, 4), 5]])
    assert len(plant) == count
