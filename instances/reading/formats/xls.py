"""The sheets of an Excel 97-2003 workbook."""

import io
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Any

import xlrd

from lotwheel.instances.reading.formats.number_formats import cell_by_format
from lotwheel.instances.reading.grid import (
    HEADER_SEARCH_ROWS,
    LOWEST_VISIBLE_ROW,
    Cell,
    Grid,
    Merge,
    Row,
    Sheet,
    filled_rows,
    sheet_name,
    tidy,
)

_DAY_ZERO = {0: datetime(1899, 12, 30), 1: datetime(1904, 1, 1)}
_TWIPS_IN_A_POINT = 20


def xls_sheets(data: bytes, name: str) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(
            sheet.name,
            partial(_grid, sheet, sheet_name(name, sheet.name)),
            partial(_rows, sheet, name, HEADER_SEARCH_ROWS),
            visible=not sheet.visibility,
        )
        for sheet in book.sheets()
    ]


def _grid(sheet: Any, name: str) -> Grid:
    lowest = LOWEST_VISIBLE_ROW * _TWIPS_IN_A_POINT
    rows, columns = sheet.rowinfo_map.items(), sheet.colinfo_map.items()
    return Grid(
        name,
        _rows(sheet, name),
        hidden_rows={at + 1 for at, row in rows if row.hidden or row.height < lowest},
        hidden_columns={at + 1 for at, column in columns if column.hidden or not column.width},
    )


def _rows(sheet: Any, name: str, most: int | None = None) -> list[Row]:
    rows = (
        Row(number, [_cell(sheet.book, cell) for cell in cells])
        for number, cells in enumerate(islice(sheet.get_rows(), most), 1)
    )
    merges = [Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells]
    return filled_rows(name, rows, merges)


def _cell(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return tidy(cell.value)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return cell_by_format(cell.value, style and style.format_str, _DAY_ZERO[book.datemode])
