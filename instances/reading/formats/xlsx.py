"""The sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.utils.escape import unescape

from lotwheel.instances.reading.formats.formulas import UNCALCULATED, warning_of_zeros
from lotwheel.instances.reading.formats.number_formats import cell_by_format, date_text
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    LOWEST_VISIBLE_ROW,
    MAX_ROWS,
    Cell,
    Grid,
    Merge,
    Row,
    Sheet,
    filled_rows,
    sheet_name,
    tidy,
    too_many_rows,
)

# openpyxl's quick reader gives only values, so the rest is taken from the sheet's XML.
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])")
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>([^<]+)")
_ZEROS = (b"0", b"0.0")
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_MERGE = re.compile(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_MAYBE_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)(\s[^>]*\b(?:hidden="[1t]|ht="0|width="0)[^>]*)>')
_STYLES = "xl/styles.xml"
_WIDEST_SHEET = 16_384


def xlsx_sheets(data: bytes, archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    try:
        book = _open(data)
    except (TypeError, ValueError, IndexError, KeyError):
        book = _open(data := _with_plain_styles(archive))
    return [
        Sheet(
            sheet.title,
            partial(_grid, sheet, data, archive, sheet_name(name, sheet.title)),
            partial(_preview, sheet),
            sheet.sheet_state == "visible",
        )
        for sheet in book.worksheets
    ]


def _open(data: bytes, values: bool = True) -> Any:
    return load_workbook(io.BytesIO(data), read_only=True, data_only=values)


def _with_plain_styles(archive: zipfile.ZipFile) -> bytes:
    """Return the workbook with only its number formats left. Some exporters write fills, fonts and
    colours that Excel accepts and openpyxl does not."""
    from xml.etree import ElementTree

    old = ElementTree.fromstring(archive.read(_STYLES))
    new = ElementTree.Element("styleSheet", xmlns=old.tag[1:].partition("}")[0])
    for group, item, keys in (
        ("numFmts", "numFmt", ("numFmtId", "formatCode")),
        ("cellXfs", "xf", ("numFmtId",)),
    ):
        parent = ElementTree.SubElement(new, group)
        for style in old.iterfind(f"{{*}}{group}/{{*}}{item}"):
            ElementTree.SubElement(parent, item, {key: style.get(key, "0") for key in keys})
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as copy:
        for part in archive.namelist():
            copy.writestr(
                part, ElementTree.tostring(new) if part == _STYLES else archive.read(part)
            )
    return output.getvalue()


def _preview(sheet: Any) -> list[Row]:
    return filled_rows(sheet.title, islice(_rows(sheet), HEADER_SEARCH_ROWS))


def _grid(sheet: Any, data: bytes, archive: zipfile.ZipFile, name: str) -> Grid:
    xml = archive.read(sheet._worksheet_path)
    # Counting rows in the XML takes a fraction of the time that parsing them does.
    if xml.count(b"</row>") > MAX_ROWS:
        filled = sum(b"</v>" in row or b"</is>" in row for row in xml.split(b"</row>"))
        if filled > MAX_ROWS:
            raise too_many_rows(name)
    rows, warnings = _rows(sheet), list[str]()
    if re.search(rb"[<:]f[ >/]", xml):
        rows, warnings = _rows_with_formulas(sheet, data, archive, xml, name)
    merges = []
    for found in _MERGE.findall(xml):
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(found.decode()))
        merges.append(Merge(top, left - 1, bottom, right - 1))
    grid = Grid(name, filled_rows(name, rows, merges), warnings=warnings)
    _mark_hidden(grid, xml)
    return grid


def _mark_hidden(grid: Grid, xml: bytes) -> None:
    if not any(mark in xml for mark in (b' hidden="', b' ht="0', b' width="0')):
        return
    for kind, attributes in _MAYBE_HIDDEN.findall(xml):
        given = dict(re.findall(rb'(\w+)="([^"]*)"', attributes))
        marked = given.get(b"hidden") in (b"1", b"true")
        if kind == b"row" and (marked or float(given.get(b"ht", "inf")) < LOWEST_VISIBLE_ROW):
            grid.hidden_rows.add(int(given.get(b"r", 0)))
        elif kind == b"col" and (marked or float(given.get(b"width", "inf")) == 0):
            last = min(int(given.get(b"max", 0)), _WIDEST_SHEET)
            grid.hidden_columns.update(range(int(given.get(b"min", 1)), last + 1))


def _raw_rows(sheet: Any) -> Any:
    # Some exporters state a size that is smaller than the sheet.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _rows(sheet: Any) -> Iterator[Row]:
    for number, cells in enumerate(_raw_rows(sheet), 1):
        yield Row(number, [_cell(cell) for cell in cells])


def _rows_with_formulas(
    sheet: Any, data: bytes, archive: zipfile.ZipFile, xml: bytes, name: str
) -> tuple[Iterator[Row], list[str]]:
    """Return the rows, with the results that are missing marked, and a warning of doubtful ones.

    Some programs store 0 for every formula, and ask for a calculation when the file is opened.
    Both signs together prove that the zeros are no results, and one alone earns a warning.
    """
    is_zero = [result in _ZEROS for result in _RESULT.findall(xml)]
    workbooks = (part for part in archive.namelist() if part.endswith("workbook.xml"))
    awaits = any(_AWAITS_CALCULATION.search(archive.read(part)) for part in workbooks)
    doubtful = any(is_zero) and (awaits or all(is_zero))
    if not doubtful and not _NO_RESULT.search(xml):
        return _rows(sheet), []
    disproved, zeros = awaits and all(is_zero), list[str]()

    def cell(result: Any, formula: Any) -> Cell:
        if formula.data_type != "f":
            return _cell(result)
        # A formula whose result is the empty text has the type "str", and counts as empty.
        missing = result.value is None and result.data_type != "str"
        if missing or (disproved and result.value == 0):
            return UNCALCULATED
        if doubtful and result.value == 0:
            zeros.append(formula.coordinate)
        return _cell(result)

    pairs = zip(_raw_rows(sheet), _raw_rows(_open(data, values=False)[sheet.title]), strict=True)
    rows = [Row(number, list(map(cell, *pair))) for number, pair in enumerate(pairs, 1)]
    return iter(rows), [warning_of_zeros(name, zeros)] if zeros else []


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(unescape(value) if "_x" in value else value)
    if isinstance(value, bool):
        return str(value)
    day_zero = cell.parent.parent.epoch
    if isinstance(value, date | time | timedelta):
        if not cell.has_style and isinstance(value, datetime):
            return date_text(value)
        # openpyxl takes 26 hours for a day in 1900, so the number is judged afresh.
        value = to_excel(value, day_zero)  # type: ignore[no-untyped-call]
    return cell_by_format(value, cell.number_format if cell.has_style else None, day_zero)
