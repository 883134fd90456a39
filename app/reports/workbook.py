"""A document as a formatted workbook. Numbers stay unrounded, and text is never a formula."""

import io
import re
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from lotwheel.reports.document import Chart, Column, Document, Table
from lotwheel.text import printable

_WIDEST_COLUMN = 70
_PIXELS_PER_INCH, _PIXELS_PER_ROW = 96, 20
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
        # Otherwise the text would turn into a formula as soon as someone edits the cell.
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    return cell


def _number_format(column: Column) -> str:
    named = {"text": "@", "percent": "0.0%", "small": "0E+00", "exact": "General"}
    return named.get(column.style) or f"#,##0.{'0' * column.decimals}".rstrip(".")


def _add_table(book: Workbook, table: Table) -> None:
    sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", "", table.title)[:31].strip())
    for at, column in enumerate(table.columns, 1):
        header = _put(sheet, 1, at, column.header)
        header.font, header.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", "0072B2")
        header.alignment = Alignment(horizontal="left" if column.style == "text" else "right")
        width, style = max(map(len, [column.header, *column.texts()])) + 3, _number_format(column)
        sheet.column_dimensions[get_column_letter(at)].width = min(width, _WIDEST_COLUMN)
        for row, value in enumerate(column.values, 2):
            cell = _put(sheet, row, at, value)
            cell.number_format = style
            if width > _WIDEST_COLUMN:
                cell.alignment = _WRAPPED
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"


def _add_charts(book: Workbook, charts: Sequence[Chart]) -> None:
    from lotwheel.reports.pictures import DOTS_PER_INCH, picture

    sheet, row = book.create_sheet("Charts"), 1
    for chart in charts:
        image: Any = Image(io.BytesIO(picture([chart], "png")))
        image.width *= _PIXELS_PER_INCH / DOTS_PER_INCH
        image.height *= _PIXELS_PER_INCH / DOTS_PER_INCH
        sheet.add_image(image, f"A{row}")
        row += int(image.height / _PIXELS_PER_ROW) + 3


def workbook(document: Document, summary: bool = True) -> bytes:
    book = Workbook()
    first = book.worksheets[0]
    if summary:
        first.title, first.column_dimensions["A"].width = "Summary", 110
        notes = [f"{part.title}. {part.note}" for part in document.sections if part.note]
        lines = [document.title, *document.headline, "", *document.notes, *notes]
        for row, line in enumerate(lines, 1):
            _put(first, row, 1, line).alignment = _WRAPPED
        first["A1"].font = Font(bold=True, size=14)
    else:
        book.remove(first)
    for table in document.tables:
        _add_table(book, table)
    if document.charts:
        _add_charts(book, document.charts)
    for sheet in book.worksheets:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
