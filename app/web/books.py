"""The user's files as one workbook in memory, which the reader reads just as it does the files."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook, load_workbook

from lotwheel.instances.errors import Finding, InputError, merge_alike
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.folder import title_of_file
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    Cell,
    Formatted,
    Grid,
    Midnight,
    Unreadable,
    letters,
    text_of,
)
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import words
from lotwheel.reports.formats.workbook import free_title, put
from lotwheel.web.uploads import Upload

# What stands in a copy for a formula without a result. It is no number, so it is never planned on.
_NO_RESULT = "#UNCALCULATED!"
_THOUSANDS_OR_DECIMALS = re.compile(r"\d\.\d{3}(?!\d)")
# In letters.
_WIDEST_COLUMN = 40


class Book(NamedTuple):
    workbook: Any
    grids: dict[str, Grid]
    """By title: each sheet's cells as the reader sees them."""
    settings: dict[str, str]
    """What the files' format said, and a workbook has to say in its Settings."""


def open_book(uploads: Sequence[Upload]) -> Book:
    """An xlsx workbook keeps its looks. Its formulas give way to their results."""
    sheets = [
        (sheet.title or title_of_file(Path(each.name)), sheet.load(), sheet.visible)
        for each in uploads
        for sheet in open_sheets(each.path, each.name, {}, None)
    ]
    workbook = _as_it_is(uploads[0].path) if len(uploads) == 1 else None
    is_new, grids = workbook is None, {}
    workbook = workbook or _empty_workbook()
    for title, grid, is_visible in sheets:
        sheet = (
            workbook.create_sheet(free_title(workbook, title) or "Sheet")
            if is_new
            else workbook[title]
        )
        if is_new:
            _refuse_shifted_rows(grid)
            _fill(sheet, grid, is_visible)
        if len(sheets) == 1:
            # A file's only sheet holds the products, whatever it is called.
            sheet.title = "Products"
        for row in grid.rows:
            for at in (at for at, cell in enumerate(row.cells, 1) if isinstance(cell, Unreadable)):
                with suppress(AttributeError):  # It lies under a merged cell.
                    put(sheet, row.number, at, _NO_RESULT)
        grids[sheet.title] = grid
    return Book(workbook, grids, _implied_settings(grids, len(uploads)))


def _as_it_is(path: Path) -> Any:
    """None for another format, and for styles that openpyxl cannot read."""
    with suppress(Exception):
        return load_workbook(io.BytesIO(path.read_bytes()), data_only=True, keep_links=False)
    return None


def _empty_workbook() -> Any:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    return workbook


def _fill(sheet: Any, grid: Grid, is_visible: bool) -> None:
    sheet.sheet_state = "visible" if is_visible else "hidden"
    for row in grid.rows:
        for at, cell in enumerate(row.cells, 1):
            if cell != "" and not isinstance(cell, Unreadable):
                value, number_format = _stored(cell)
                put(sheet, row.number, at, value).number_format = number_format
    for row in grid.rows[:HEADER_SEARCH_ROWS]:
        for at, cell in enumerate(row.cells, 1):
            size = sheet.column_dimensions[letters(at)]
            size.width = min(max(size.width, len(text_of(cell)) + 2), _WIDEST_COLUMN)
    for number in grid.hidden_rows:
        sheet.row_dimensions[number].hidden = True
    for number in grid.hidden_columns:
        sheet.column_dimensions[letters(number)].hidden = True


def _stored(cell: Cell) -> tuple[Any, str]:
    """The value and the number format that the reader turns into this cell."""
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1), "[h]:mm:ss"
    if isinstance(cell, Midnight):
        return datetime.fromisoformat(cell), "yyyy-mm-dd hh:mm"
    if not isinstance(cell, Formatted):
        return cell, "General"
    unit = cell.unit.replace('"', "").strip()
    if unit.startswith("%"):
        return cell.value / 100, "0.0#%" + f' "{unit[1:].strip()}"' * bool(unit[1:])
    if re.fullmatch(r"0\d+", cell.shown):
        return cell.value, "0" * len(cell.shown)
    return cell.value, f'General "{unit}"' if unit else "General"


def _refuse_shifted_rows(grid: Grid) -> None:
    """In a CSV file a row that is wider than the header is cut wrongly. A sheet cannot tell."""
    if not grid.delimiter or not grid.rows:
        return
    first = grid.rows[:HEADER_SEARCH_ROWS]
    headers = [first[0], *(row for row in first if not any(map(is_number, row.cells[:3])))]
    width = max(len(row.cells) for row in headers)
    remedy = f"Put quotes around a value that holds {grid.delimiter!r}, and open the file again."
    findings = [
        Finding(
            grid.place(row.number),
            f"it has more cells than the header. {remedy}",
            grid.line(row.number),
        )
        for row in grid.rows
        if any(row.cells[width:])
    ]
    if findings:
        raise InputError(*merge_alike(findings))


def _implied_settings(grids: dict[str, Grid], files: int) -> dict[str, str]:
    settings = {}
    if all(grid.point_is_decimal for grid in grids.values()):
        texts = [
            text_of(cell) for grid in grids.values() for row in grid.rows for cell in row.cells
        ]
        numbers = " ".join(filter(is_number, texts))
        if _THOUSANDS_OR_DECIMALS.search(numbers) and "," not in numbers:
            settings["decimal"] = "."
    if files > 1:
        titled = [title for title in grids if title.lower() in words("products_sheet")]
        settings |= {"sheet": titled[0]} if titled else {}
    return settings
