"""One small plant, and ways to write it down differently."""

import csv
import io
import warnings

import numpy as np
from openpyxl import Workbook
from pytest import approx

import lotwheel as lw

COLUMNS = {
    "product": ["Cap", "Lid", "Tub", "Jar", "Pail"],
    "demand_rate [per year]": [120000, 60000, 36000, 24000, 7200],
    "production_rate [per h]": [150, 100, 120, 80, 60],
    "setup_cost": [300, 450, 200, 600, 500],
    "setup_time [min]": [45, 90, 30, 120, 75],
    "unit_cost": [4.5, 7.25, 3.1, 12.4, 9],
    "holding_rate [% per year]": [20, 20, 20, 20, 20],
}
PRODUCT, DEMAND, RATE, SETUP_COST, SETUP_TIME, COST, HOLDING = COLUMNS
CALENDAR = {"hours_per_day": 16, "days_per_year": 250}


def table(changes=None, **extra):
    """The rows, with some columns replaced by (header, factor or cells), or dropped by None."""
    columns = {}
    for old, values in COLUMNS.items():
        if (change := (changes or {}).get(old, old)) is not None:
            header, new = (change, values) if isinstance(change, str) else change
            columns[header] = new if isinstance(new, list) else [v * new for v in values]
    columns.update(extra)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_csv(rows):
    csv.writer(output := io.StringIO()).writerows(rows)
    return output.getvalue().encode()


def as_xlsx(rows, edit=lambda sheet: None, settings=None, **other_sheets):
    book = Workbook()
    sheets = {"Sheet": rows, **({"Settings": settings} if settings else {}), **other_sheets}
    for title, lines in sheets.items():
        sheet = book.active if lines is rows else book.create_sheet(title)
        for row in lines:
            sheet.append([None if cell == "" else cell for cell in row])
            for cell in sheet[sheet.max_row]:
                if cell.data_type == "f" and not cell.value[1].isdigit():
                    cell.data_type = "s"
    edit(book.active)
    book.save(output := io.BytesIO())
    return output.getvalue()


def read(folder, content, **options):
    path = folder / "plant.dat"
    path.write_bytes(content if isinstance(content, bytes) else as_csv(content))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.InputWarning)
        return lw.read(path, **{**CALENDAR, **options})


def figures(plant):
    """What no choice of measure or time unit changes."""
    year = plant.calendar.length("year", plant.time_unit)
    money = [plant.unit_cost * plant.demand_rate * year, plant.cost_per_setup]
    holding = plant.holding_cost * plant.demand_rate * year**2
    return np.array([plant.load, plant.setup_time / year, holding, *money])


def assert_is_the_plant(plant):
    demand, rate, cost, time, price, _ = (np.array(v) for v in list(COLUMNS.values())[1:])
    expected = [demand / rate / 4000, time / 240_000, 0.2 * price * demand, price * demand, cost]
    assert figures(plant) == approx(np.array(expected), rel=1e-9)
    assert list(plant.products) == COLUMNS[PRODUCT]


def warned(plant):
    return "\n".join(plant.receipt.warnings)


def assumed(plant):
    return "\n".join(plant.receipt.assumptions)
