"""The cells of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.formats.text import tidy
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    MAX_ROWS,
    Cell,
    Formatted,
    Grid,
    Row,
    Unreadable,
    filled_rows,
    find_header,
    too_many_products,
)

MAX_UNPACKED_BYTES = 250_000_000
_HEADERS_OF_A_TABLE = 4
_UNCALCULATED = Unreadable(
    "holds a formula with no stored result. Open the workbook in a spreadsheet program "
    "and save it again."
)


def workbook_grid(data: bytes, name: str, renames: Mapping[str, str], sheet: str | None) -> Grid:
    """The named sheet, or else the one sheet that holds a product table."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            # openpyxl warns of styles and extensions that have no bearing on the values.
            warnings.simplefilter("ignore")
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, the most that "
                    "lotwheel reads. Copy the product table into a workbook of its own."
                )
            return _read(data, archive, name, renames, sheet)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails anywhere in zipfile, XML or openpyxl.
        raise InputError(
            f"{name} is not a readable xlsx workbook ({error}). Save it again as .xlsx or .csv."
        ) from error


def _read(
    data: bytes, archive: zipfile.ZipFile, name: str, renames: Mapping[str, str], wanted: str | None
) -> Grid:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet = _choose_sheet(book.worksheets, name, renames, wanted)
    name = f"{name}, sheet '{sheet.title}'"
    xml = archive.read(sheet._worksheet_path)
    # Counting rows in the XML takes a fraction of the time that parsing them does.
    if xml.count(b"</row>") > MAX_ROWS:
        filled = sum(b"</v>" in row or b"</is>" in row for row in xml.split(b"</row>"))
        if filled > MAX_ROWS:
            raise too_many_products(name)
    rows = list(_rows(sheet))
    if re.search(rb"<(\w+:)?f[ >/]", xml):
        formulas = load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
        rows = list(_mark_uncalculated(rows, sheet, formulas))
    return Grid(name, filled_rows(name, rows))


def _choose_sheet(
    sheets: list[Any], name: str, renames: Mapping[str, str], wanted: str | None
) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return sheet
        if wanted.isdecimal() and 0 < int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise InputError(f"{name} has no sheet '{wanted}'. {suggestion(wanted, titles)}")
    scores = [
        find_header(list(islice(_rows(sheet), HEADER_SEARCH_ROWS)), renames)[1] for sheet in sheets
    ]
    tables = [s for s, score in zip(sheets, scores, strict=True) if score >= _HEADERS_OF_A_TABLE]
    tables = [sheet for sheet in tables if sheet.sheet_state == "visible"] or tables
    if len(tables) > 1:
        found = listing(f"'{sheet.title}'" for sheet in tables)
        raise InputError(f"{name} has product tables on sheets {found}. Choose one with --sheet.")
    return tables[0] if tables else sheets[scores.index(max(scores))]


def _rows(sheet: Any) -> Iterator[Row]:
    # Some exporters state a size that is smaller than the sheet.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield Row(number, [_cell(cell) for cell in cells])


def _mark_uncalculated(rows: list[Row], values: Any, formulas: Any) -> Iterator[Row]:
    formulas.reset_dimensions()
    for row, stored, typed in zip(rows, values.iter_rows(), formulas.iter_rows(), strict=True):
        # A formula whose result is the empty text has the type "str", and counts as empty.
        lost = [
            formula.data_type == "f" and result.value is None and result.data_type != "str"
            for result, formula in zip(stored, typed, strict=True)
        ]
        cells = [_UNCALCULATED if gone else c for c, gone in zip(row.cells, lost, strict=True)]
        yield Row(row.number, cells)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in style:
            return Formatted(float(value), f"{100 * value:.12g}%")
        if re.fullmatch("00+", style) and value == int(value):
            return Formatted(float(value), f"{int(value):0{len(style)}d}")
        return str(value) if isinstance(value, int) else value
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return value
    return tidy(str(value)).removesuffix(" 00:00:00")
