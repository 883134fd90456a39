"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape

from lotwheel.instances.reading.formats.number_formats import number_cell
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    MAX_ROWS,
    Cell,
    Grid,
    Merge,
    Row,
    Sheet,
    Unreadable,
    filled_rows,
    sheet_name,
    tidy,
    too_many_products,
)

_UNCALCULATED = Unreadable(
    "holds a formula with no stored result. Open the workbook in a spreadsheet program "
    "and save it again."
)
# openpyxl's quick reader gives only values, so the rest is taken from the sheet's XML.
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])")
_MERGE = re.compile(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)(\s[^>]*\bhidden="(?:1|true)"[^>]*)>')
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
    """The workbook with only its number formats left. Some exporters write fills, fonts and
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
            raise too_many_products(name)
    rows = _rows(sheet)
    if re.search(rb"[<:]f[ >/]", xml) and _NO_RESULT.search(xml):
        rows = _with_uncalculated(sheet, _open(data, values=False)[sheet.title])
    merges = []
    for found in _MERGE.findall(xml):
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(found.decode()))
        merges.append(Merge(top, left - 1, bottom, right - 1))
    grid = Grid(name, filled_rows(name, rows, merges))
    for kind, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        numbers = {key: int(value) for key, value in re.findall(rb'(\w+)="(\d+)"', attributes)}
        if kind == b"row":
            grid.hidden_rows.add(numbers.get(b"r", 0))
        else:
            last = min(numbers.get(b"max", 0), _WIDEST_SHEET)
            grid.hidden_columns.update(range(numbers.get(b"min", 1), last + 1))
    return grid


def _raw_rows(sheet: Any) -> Any:
    # Some exporters state a size that is smaller than the sheet.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _rows(sheet: Any) -> Iterator[Row]:
    for number, cells in enumerate(_raw_rows(sheet), 1):
        yield Row(number, [_cell(cell) for cell in cells])


def _with_uncalculated(values: Any, formulas: Any) -> Iterator[Row]:
    def cell(result: Any, formula: Any) -> Cell:
        # A formula whose result is the empty text has the type "str", and counts as empty.
        lost = formula.data_type == "f" and result.value is None and result.data_type != "str"
        return _UNCALCULATED if lost else _cell(result)

    for number, pair in enumerate(zip(_raw_rows(values), _raw_rows(formulas), strict=True), 1):
        yield Row(number, list(map(cell, *pair)))


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(unescape(value) if "_x" in value else value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_cell(value, cell.number_format if cell.has_style else None)
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return value
    return str(value).removesuffix(" 00:00:00")
