"""A document as a formatted workbook. Numbers stay unrounded, and text is never a formula."""

import io
import re
import textwrap
from collections.abc import Sequence
from itertools import accumulate, chain, count
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from lotwheel.reports.document import Chart, Document, Series, Table
from lotwheel.text import FORMULA_STARTS, printable

# In letters. A form has to fit across an upright page.
_WIDEST_COLUMN, _WIDEST_ON_A_FORM = 70, 33
# A grid with more rows could not be read on one page. It is upright with so many rows a column.
_MOST_ROWS_ON_A_PAGE, _UPRIGHT = 120, 2.5
# In inches.
_FORM_MARGIN = 0.4
_PIXELS_PER_INCH, _PIXELS_PER_ROW = 96, 20
_FONT, _POINTS_PER_LINE = "Calibri", 15
_LINE = Side("thin", "888888")
_BOX = Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE)


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
        # Otherwise the text would turn into a formula as soon as someone edits the cell.
        cell.quotePrefix = value.startswith(FORMULA_STARTS)
    return cell


def _number_format(column: Series) -> str:
    named = {"text": "@", "percent": "0.0%", "small": "0E+00", "exact": "General"}
    named |= {"day": "ddd d mmm yyyy", "moment": "ddd d mmm hh:mm", "clock": "hh:mm"}
    named["box"] = "General"
    return named.get(column.style) or f"#,##0.{'0' * column.decimals}".rstrip(".")


def _fit_row(sheet: Any, row: int, text: str, width: int) -> None:
    """Make a row tall enough for its wrapped text, which not every program does."""
    lines = sum(len(textwrap.wrap(line, width - 2)) or 1 for line in text.splitlines())
    if lines > 1:
        sizes = sheet.row_dimensions[row]
        sizes.height = max(sizes.height or 0, _POINTS_PER_LINE * lines)


def free_title(book: Workbook, title: str) -> str:
    """Return a sheet title that Excel takes: 31 allowed characters, and unlike the others."""
    plain = re.sub(r"[\[\]:*?/\\]", "", printable(title)).strip("' ")
    taken = {name.casefold() for name in book.sheetnames}
    numbered = (f"{plain[:26]} ({number})" for number in count(2))
    return next(t for t in chain([plain[:31].strip("' ")], numbered) if t.casefold() not in taken)


def _in_a_header(text: str) -> str:
    """Return text for a page's header, where & starts a code and 255 characters fit in all."""
    return printable(text)[:55].replace("&", "&&")


def _add_table(book: Workbook, table: Table) -> None:
    sheet = book.create_sheet(free_title(book, table.title))
    # The sheet's row for each of the table's, behind the header and the headings so far.
    rows = list(
        accumulate((1 + len(table.headings.get(at, ())) for at in range(len(table))), initial=1)
    )[1:]
    for at, column in enumerate(table.columns, 1):
        _add_column(sheet, at, column, rows, table)
    for at, texts in table.headings.items():
        for row, text in enumerate(texts, rows[at] - len(texts)):
            _add_heading(sheet, row, text, is_title=row < rows[at] - 1)
    for cell in (cell for at in table.marked for cell in sheet[rows[at]]):
        cell.fill, cell.font = PatternFill("solid", "FFF3C4"), Font(_FONT, 11, bold=True)
    for at in table.page_starts:
        sheet.row_breaks.append(Break(rows[at - 1]))
    sheet.freeze_panes, sheet.print_title_rows = "A2" if table.is_form else "B2", "1:1"
    sheet.oddHeader.right.text = _in_a_header(table.title)
    sheet.page_setup.orientation = "portrait" if table.is_form else "landscape"
    if table.is_form:
        sheet.page_margins.left = sheet.page_margins.right = _FORM_MARGIN
    sheet.page_setup.fitToHeight = int(table.is_grid and len(table) <= _MOST_ROWS_ON_A_PAGE)
    if table.is_grid and len(table) > len(table.columns) * _UPRIGHT:
        sheet.page_setup.orientation = "portrait"
    if not (table.headings or table.is_grid):
        sheet.auto_filter.ref = sheet.dimensions


def _add_column(sheet: Any, at: int, column: Series, rows: list[int], table: Table) -> None:
    texts, style, words = column.texts(), _number_format(column), column.style == "text"
    is_form = table.is_form or table.is_grid
    widest = _WIDEST_ON_A_FORM if is_form else _WIDEST_COLUMN
    # Elsewhere the header has a button to filter by.
    margin = len(" 2027 ") + 2 if column.style == "day" else 2 if is_form else 4
    width = min(max(map(len, [*column.header.split(), *texts]), default=0) + margin, widest)
    sheet.column_dimensions[get_column_letter(at)].width = width
    alignment = Alignment("left" if words else "right", "top", wrap_text=True, indent=int(words))
    header = put(sheet, 1, at, column.header)
    header.font = Font(_FONT, 11, bold=True, color="FFFFFF")
    header.fill, header.alignment = PatternFill("solid", "0072B2"), alignment
    _fit_row(sheet, 1, column.header, width)
    for row, value, text in zip(rows, column.values, texts, strict=True):
        cell = put(sheet, row, at, value)
        cell.number_format = style
        if words or is_form:
            cell.alignment = alignment
        if column.style == "box" or table.is_grid:
            cell.border = _BOX
        if width == widest:
            _fit_row(sheet, row, text, width)


def _add_heading(sheet: Any, row: int, text: str, is_title: bool) -> None:
    put(sheet, row, 1, text).font = Font(_FONT, 14 if is_title else 11, bold=True)
    if is_title:
        sheet.row_dimensions[row].height = 1.5 * _POINTS_PER_LINE
    for cell in () if is_title else sheet[row]:
        cell.fill = PatternFill("solid", "E9E9E9")


def _add_charts(book: Workbook, charts: Sequence[Chart]) -> None:
    from lotwheel.reports.formats.pictures import DOTS_PER_INCH, picture

    sheet, row = book.create_sheet("Charts"), 1
    for chart in charts:
        image: Any = Image(io.BytesIO(picture([chart], "png")))
        image.width *= _PIXELS_PER_INCH / DOTS_PER_INCH
        image.height *= _PIXELS_PER_INCH / DOTS_PER_INCH
        sheet.add_image(image, f"A{row}")
        row += int(image.height / _PIXELS_PER_ROW) + 3
        sheet.row_breaks.append(Break(row - 1))


def workbook(document: Document, summary: bool = True) -> bytes:
    book = Workbook()
    first = book.worksheets[0]
    tables = [each for each in document.tables if not each.only_in_terminal]
    tables += filter(len, document.appendix)
    if summary:
        first.title, first.column_dimensions["A"].width = "Summary", 110
        notes = [f"{table.title}: {table.note}" for table in tables if table.note]
        lines = [document.title, *document.headline, "", *document.notes, *notes]
        for row, line in enumerate(lines, 1):
            put(first, row, 1, line).alignment = Alignment(wrap_text=True, vertical="top")
            _fit_row(first, row, line, 100)
        first["A1"].font = Font(_FONT, 14, bold=True)
    else:
        book.remove(first)
    for table in tables:
        _add_table(book, table)
    if document.charts:
        _add_charts(book, document.charts)
    for sheet in book.worksheets:
        sheet.oddHeader.left.text = _in_a_header(document.title)  # type: ignore[union-attr]
        sheet.oddFooter.left.text = document.issue_text or None  # type: ignore[union-attr]
        sheet.page_setup.orientation = sheet.page_setup.orientation or "landscape"
        sheet.page_setup.fitToHeight = sheet.page_setup.fitToHeight or 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
