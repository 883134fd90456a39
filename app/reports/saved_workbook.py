"""A saved plant as a new workbook, which reads as the plant does."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from openpyxl import Workbook

from lotwheel.instances.dated import PastDue
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    Cell,
    Formatted,
    Grid,
    Midnight,
    Row,
    Sheet,
    Unreadable,
    letters,
    loaded_sheet,
    text_of,
)
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.saved.parts import DatedRow
from lotwheel.instances.tables import TABLES
from lotwheel.reports.formats.workbook import free_title, put
from lotwheel.studies.routine.exports import RUN_LIST

# What stands for a formula without a result. It is no number, so it is never planned on.
_NO_RESULT = "#UNCALCULATED!"
_THOUSANDS_OR_DECIMALS = re.compile(r"\d\.\d{3}(?!\d)")
# In letters.
_WIDEST_COLUMN = 40


def saved_workbook(opened: OpenPlant, past: Sequence[PastDue]) -> bytes:
    """Return its tables with their edits, its settings, and the runs of its schedule."""
    taken_back = (
        DatedRow(e.table, {"product": e.product, "date": str(e.day), "quantity": repr(-e.quantity)})
        for e in past
        if e.is_done
    )
    inputs = opened.inputs.replace(dated_rows=(*opened.inputs.dated_rows, *taken_back))
    if "decimal" not in opened.settings and _needs_a_decimal_point(opened):
        inputs = inputs.with_settings({"decimal": "."})
    book = Workbook()
    book.remove(book.worksheets[0])
    for sheet in (*opened.with_inputs(inputs).sheets, *_run_list(opened)):
        _refuse_shifted_rows(grid := sheet.load())
        _fill(book.create_sheet(free_title(book, sheet.title)), grid, sheet.visible)
    book.save(output := io.BytesIO())
    return output.getvalue()


def _run_list(opened: OpenPlant) -> Iterator[Sheet]:
    if opened.plant.draft:
        headers: list[Cell] = [
            *TABLES["fixed"].columns,
            "number",
            "wash",
            "hours_since_wash",
            "end",
        ]
        cells: list[list[Cell]] = [
            [
                *(run.line, run.product, str(run.start), run.made, float(run.number)),
                *("yes" if run.is_washed else "no", run.hours_since_wash or 0.0, str(run.end)),
            ]
            for run in opened.file.schedule(opened.plant.draft).runs
        ]
        rows = [Row(number, own) for number, own in enumerate([headers, *cells], 1)]
        yield loaded_sheet(RUN_LIST, Grid(RUN_LIST, rows))


def _fill(sheet: Any, grid: Grid, is_visible: bool) -> None:
    sheet.sheet_state, number = "visible" if is_visible else "hidden", 0
    for row in grid.rows:
        # What was added in the app has no row of its own yet.
        number = max(row.number, number + 1)
        for at, cell in enumerate(row.cells, 1):
            if cell != "":
                value, number_format = _stored(cell)
                put(sheet, number, at, value).number_format = number_format
    for row in grid.rows[:HEADER_SEARCH_ROWS]:
        for at, cell in enumerate(row.cells, 1):
            size = sheet.column_dimensions[letters(at)]
            size.width = min(max(size.width, len(text_of(cell)) + 2), _WIDEST_COLUMN)
    for number in grid.hidden_rows:
        sheet.row_dimensions[number].hidden = True
    for number in grid.hidden_columns:
        sheet.column_dimensions[letters(number)].hidden = True


def _stored(cell: Cell) -> tuple[Any, str]:
    """Return the value and the number format that the reader turns into this cell."""
    if isinstance(cell, Unreadable):
        return _NO_RESULT, "General"
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1), "[h]:mm:ss"
    if isinstance(cell, Midnight):
        return datetime.fromisoformat(cell), "yyyy-mm-dd hh:mm"
    if not isinstance(cell, Formatted):
        return cell.replace("\r", "") if isinstance(cell, str) else cell, "General"
    unit = cell.unit.replace('"', "").strip()
    if unit.startswith("%"):
        return cell.value / 100, "0.0#%" + f' "{unit[1:].strip()}"' * bool(unit[1:])
    if re.fullmatch(r"0\d+", cell.shown):
        return cell.value, "0" * len(cell.shown)
    return cell.value, f'General "{unit}"' if unit else "General"


def _refuse_shifted_rows(grid: Grid) -> None:
    """Refuse a CSV row that is wider than its header, since a sheet could not show that."""
    first = grid.rows[:HEADER_SEARCH_ROWS] if grid.delimiter else []
    headers = [*first[:1], *(row for row in first if not any(map(is_number, row.cells[:3])))]
    width = max((len(row.cells) for row in headers), default=0)
    for row in (row for row in grid.rows if first and any(row.cells[width:])):
        raise InputError(
            f"{grid.place(row.number)}: it has more cells than the header. Put quotes around a "
            f"value that holds {grid.delimiter!r}, and give a fresh export."
        )


def _needs_a_decimal_point(opened: OpenPlant) -> bool:
    """Return whether only its files' format says that 1.200 is no thousand."""
    grids = [opened.export(source) for source in opened.inputs.sources]
    if not all(grid.point_is_decimal for grid in grids):
        return False
    texts = (text_of(cell) for grid in grids for row in grid.rows for cell in row.cells)
    numbers = " ".join(filter(is_number, texts))
    return bool(_THOUSANDS_OR_DECIMALS.search(numbers)) and "," not in numbers
