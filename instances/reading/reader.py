"""`read`: from a file, a bundled name or a DataFrame to an Instance."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from lotwheel.instances.errors import InputError, InputWarning, listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.cells import CellReader
from lotwheel.instances.reading.conversion import time_factors
from lotwheel.instances.reading.formats.text import delimited_grid, read_bytes
from lotwheel.instances.reading.formats.xlsx import workbook_grid
from lotwheel.instances.reading.grid import Grid, Unreadable, frame_grid, text_of
from lotwheel.instances.reading.headers import check_renames
from lotwheel.instances.reading.layout import Layout, find_layout
from lotwheel.instances.time_units import Calendar
from lotwheel.instances.validation import Fault, find_faults

if TYPE_CHECKING:
    import pandas as pd

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parents[1] / "data").glob("*.csv"))}
_LONGEST_QUOTE = 40


def read(
    source: "str | os.PathLike[str] | pd.DataFrame",
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    hours_per_day: float | None = None,
    days_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a product table from CSV, TSV, xlsx, a bundled name or a DataFrame.

    `columns` maps the table's headers to lotwheel's, or to "ignore". Raises one InputError with
    every fault found; what is left out or assumed is told in an InputWarning.

    >>> read("chiu2019")
    <Instance 'chiu2019': 5 products>
    """
    decimal = {"point": ".", "dot": ".", "comma": ","}.get(decimal or "", decimal)
    if decimal not in (None, ".", ","):
        raise InputError(f'--decimal is {decimal!r}. Give "." or ",".')
    calendar = Calendar(hours_per_day, days_per_year)
    renames = check_renames(columns or {})
    grid = _load(source, renames, sheet, encoding)
    try:
        path = _locate(source).absolute() if isinstance(source, str | os.PathLike) else None
        return _build(find_layout(grid, renames), calendar, decimal, path)
    finally:
        for message in grid.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)


def _locate(source: "str | os.PathLike[str]") -> Path:
    path = Path(source)
    return BUNDLED[str(source)] if str(source) in BUNDLED and not path.is_file() else path


def _load(
    source: "str | os.PathLike[str] | pd.DataFrame",
    renames: Mapping[str, str],
    sheet: str | None,
    encoding: str | None,
) -> Grid:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "itertuples"):
            raise InputError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
        return frame_grid(source)
    name, path = os.fspath(source), _locate(source)
    if not os.path.lexists(path):
        raise InputError(
            f"There is no file {name}. Check the path, or use a bundled instance: "
            f"{listing(BUNDLED)}."
        )
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return workbook_grid(data, name, renames, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old .xls or a password-protected workbook. Save it as plain .xlsx."
        )
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    return delimited_grid(data, name, renames, encoding)


def _build(layout: Layout, calendar: Calendar, decimal: str | None, path: Path | None) -> Instance:
    time_unit, factors = time_factors(layout, calendar)
    converted = not layout.problems
    cells = CellReader(layout, decimal, calendar)
    given = {column: values * factors.get(column, 1.0) for column, values in cells.read().items()}
    products, faults = _product_names(layout)
    faults += cells.faults
    unread = {fault[:2] for fault in faults}
    unread_costs = {row for row, column in unread if column == "unit_cost"}
    for fault in find_faults(products, given):
        # These would only echo a fault that is already reported.
        echo = (fault.row in unread_costs and "unit_cost beside" in fault.text) or (
            not converted and fault.text.startswith("contradicts")
        )
        if fault[:2] not in unread and not echo:
            faults.append(fault)
    faults.sort(key=lambda fault: (fault.row, layout.positions.get(fault.column, 0)))
    if problems := [*layout.problems, *(_sentence(layout, fault) for fault in faults)]:
        raise InputError(*problems)
    return Instance(products, given, layout.grid.name, time_unit, calendar, factors, path)


def _product_names(layout: Layout) -> tuple[tuple[str, ...], list[Fault]]:
    names, faults = [], []
    for index, row in enumerate(layout.rows):
        cell = layout.cell(row, "product")
        if isinstance(cell, Unreadable):
            faults.append(Fault(index, "product", cell.reason))
        # Exports write ="007" to stop a spreadsheet from dropping the zeros.
        names.append(re.sub(r'^="([^"]*)"$', r"\1", text_of(cell)) or str(index + 1))
    return tuple(names), faults


def _sentence(layout: Layout, fault: Fault) -> str:
    row = layout.rows[fault.row]
    text = text_of(layout.cell(row, fault.column))
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "…"
    value = f"'{text}'" if text else "the cell"
    return f"{layout.place(fault.column, row)}: {value} {fault.text}"
