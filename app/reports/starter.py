"""The filled-in table that `lotwheel template` writes."""

import io
import os
from pathlib import Path
from typing import Any

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.instances.reading.vocabulary import english_headers
from lotwheel.instances.tables import DATED_TABLES, TableKind
from lotwheel.models.limits import PLANT_KINDS
from lotwheel.reports.document import Document, Series, Table
from lotwheel.reports.files import check_target, csv_bytes, write_atomically

# An invented plant. A CSV file has no Settings sheet, so there it is in weeks alone.
_PRODUCTS: dict[str, list[Any]] = {
    "product": ["Bracket", "Hinge", "Latch", "Handle"],
    "demand_rate [per week]": [1200, 800, 450, 300],
    "production_rate [per week]": [4500, 3200, 1500, 1100],
    "setup_cost": [420, 380, 650, 500],
    "setup_time [weeks]": [0.05, 0.04, 0.08, 0.06],
    "unit_cost": [3.1, 4.6, 8.2, 11.5],
    "holding_rate [% per year]": [22, 22, 22, 22],
    "defect_rate_max [%]": [4, 6, 10, 8],
    "scrap_fraction [%]": [20, 25, 30, 10],
    "rework_rate [per week]": [1500, 1200, 600, 500],
    "rework_failure_fraction [%]": [5, 5, 10, 5],
    "rework_cost": [1.2, 1.8, 3.5, 4],
    "disposal_cost": [0.3, 0.4, 0.8, 1],
    "supplier_unit_cost": [3.9, 5.4, 9.3, None],
    "supplier_setup_cost": [90, 90, 140, None],
    "outsourcing_ratio [%]": [30, 30, 30, None],
    "supplier_capacity [per week]": [None, 500, None, None],
    "min_order_quantity": [2000, None, None, None],
}
# In letters: room for a date with its time.
_COLUMN_WIDTH = 18
_HOURS_PER_DAY, _DAYS_PER_YEAR = 8, 260
_HOURS_PER_WEEK = _HOURS_PER_DAY * _DAYS_PER_YEAR / 52
_ON_THE_CLOCK = {
    "production_rate [per week]": ("production_rate [per hour]", 1 / _HOURS_PER_WEEK),
    "rework_rate [per week]": ("rework_rate [per hour]", 1 / _HOURS_PER_WEEK),
    "setup_time [weeks]": ("setup_time [min]", 60 * _HOURS_PER_WEEK),
}


def column_guide() -> Table:
    columns = COLUMNS.values()
    return Table(
        "Columns",
        [
            Series("Column", list(COLUMNS), "text"),
            Series("Meaning", [column.meaning for column in columns], "text"),
            Series("When empty", [column.when_empty for column in columns], "text"),
            Series("Symbol", [column.symbols.split(" ")[0] for column in columns], "text"),
            Series("Also read as", [", ".join(english_headers(name)) for name in COLUMNS], "text"),
        ],
    )


def write_template(
    path: str | os.PathLike[str], overwrite: bool = False, plant: bool = False
) -> None:
    """Write a .csv or .xlsx that solves as it stands. With `plant`, a workbook of three lines.

    >>> write_template("plant.xlsx")
    """
    path = Path(path)
    check_target(path, endings=(".xlsx",) if plant else (".csv", ".xlsx"))
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give another name, or pass --force to replace it.")
    one_line = _csv if path.suffix.lower() == ".csv" else _workbook
    write_atomically(path, _plant if plant else one_line)


def table_guide() -> Table:
    tables = DATED_TABLES.values()
    return Table(
        "Dated tables",
        [
            Series("Sheet", [table.title for table in tables], "text"),
            Series("Holds", [table.meaning for table in tables], "text"),
            Series("Columns", [", ".join(table.columns) for table in tables], "text"),
            Series("Also", [", ".join(table.optional) for table in tables], "text"),
        ],
    )


def _example(table: TableKind, product: str) -> list[list[str]]:
    """Return a sheet's rows. It has another name, so that it binds nobody."""
    cells = [product if name == "product" else cell for name, cell in table.columns.items()]
    return [list(table.columns), cells, [f"To use this sheet, rename it {table.title}."]]


def _with_examples(data: bytes, product: str) -> bytes:
    """Return a workbook with an example of each dated table that it lacks."""
    from openpyxl import load_workbook

    book, output = load_workbook(io.BytesIO(data)), io.BytesIO()
    for table in DATED_TABLES.values():
        if table.title not in book.sheetnames:
            sheet = book.create_sheet(f"{table.title} example")
            for row in _example(table, product):
                sheet.append([int(cell) if cell.isdecimal() else cell or None for cell in row])
            for cell in sheet[1]:
                sheet.column_dimensions[cell.column_letter].width = _COLUMN_WIDTH
    book.save(output)
    return output.getvalue()


def _plant() -> bytes:
    return _with_examples(BUNDLED["drinks"].read_bytes(), "D01")


def _csv() -> bytes:
    rows = zip(*_PRODUCTS.values(), strict=True)
    return csv_bytes([dict(zip(_PRODUCTS, row, strict=True)) for row in rows])


def _workbook() -> bytes:
    from lotwheel.reports.formats.workbook import workbook

    columns = []
    for header, values in _PRODUCTS.items():
        header, factor = _ON_THE_CLOCK.get(header, (header, 1))
        cells = values if factor == 1 else [round(value * factor, 9) for value in values]
        columns.append(Series(header, cells, "text" if header == "product" else "exact"))
    tables = [Table("Products", columns), _settings(), _changeovers(), column_guide()]
    data = workbook(Document("Template", [], tables, None, []), summary=False)
    return _with_examples(data, _PRODUCTS["product"][0])


def _changeovers() -> Table:
    """Return example changeovers, under a title that does not bind the user's own products."""
    names = _PRODUCTS["product"]
    how = "To use this sheet, rename it Changeovers. You change from the row to the column."
    minutes = [
        [None, 45, 150, "x"],
        [40, None, 150, 120],
        [200, 200, None, 60],
        [180, 180, 50, None],
    ]
    columns = [Series("from/to [min]", [*names, how], "text")]
    columns += [
        Series(name, [*cells, None], "exact")
        for name, cells in zip(names, zip(*minutes, strict=True), strict=True)
    ]
    return Table("Changeovers example", columns)


def _settings() -> Table:
    rows = [
        ("hours-per-day", _HOURS_PER_DAY, "Working hours in a day"),
        ("days-per-year", _DAYS_PER_YEAR, "Working days in a year"),
        ("days-per-week", None, "Working days in a week, if not a 52nd of the year's"),
        ("hours-per-shift", None, "Needed only for rates per shift"),
        ("wheel", None, "common (the default), regular or free"),
        ("turn", None, "A regular wheel's turn, such as 1 week"),
        ("timing", "week", "Lines work each week without gaps. The others are day and cheapest"),
        ("service-level", None, "Such as 95%. It needs demand_sd, or a column a month"),
        *((kind.label, None, kind.meaning) for kind in PLANT_KINDS.values()),
    ]
    names, values, meanings = zip(*rows, strict=True)
    return Table(
        "Settings",
        [
            Series("Setting", names, "text"),
            Series("Value", values, "exact"),
            Series("Meaning", meanings, "text"),
        ],
    )
