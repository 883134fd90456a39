"""The sheets of an OpenDocument spreadsheet.

Read from its XML, since the libraries that give its values drop percent signs and hidden rows.
"""

import re
import zipfile
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, iterparse

from lotwheel.instances.reading.formats.formulas import UNCALCULATED, warning_of_zeros
from lotwheel.instances.reading.formats.number_formats import LONGEST_DURATION, cell_by_display
from lotwheel.instances.reading.grid import (
    LOWEST_VISIBLE_ROW,
    MAX_ROWS,
    Cell,
    Formatted,
    Grid,
    Merge,
    Midnight,
    Row,
    Sheet,
    check_cells,
    filled_rows,
    letters,
    loaded_sheet,
    sheet_name,
    tidy,
    too_many_rows,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_LENGTH = re.compile(r"([\d.]+)(pt|in|cm|mm)")
_POINTS_IN = {"pt": 1.0, "in": 72.0, "cm": 72 / 2.54, "mm": 72 / 25.4}
_DAY_ZERO = datetime(1899, 12, 30)
_WIDEST_SHEET = 16_384


class _OdsSheet:
    """It collects one sheet. Repeats are counted before they are made."""

    def __init__(self, name: str, hiding_styles: set[str | None]) -> None:
        self.grid, self.merges, self.hiding_styles = Grid(name, []), list[Merge](), hiding_styles
        self.rows = self.columns = self.cells = self.formulas = 0
        self.formulas_at_zero: list[str] = []

    def is_hidden(self, element: Element) -> bool:
        marked = element.get(f"{_TABLE}visibility") in ("collapse", "filter")
        return marked or element.get(f"{_TABLE}style-name") in self.hiding_styles

    def add_column(self, element: Element) -> None:
        first = self.columns + 1
        self.columns = min(self.columns + _count(element, "columns-repeated"), _WIDEST_SHEET)
        if self.is_hidden(element):
            self.grid.hidden_columns.update(range(first, self.columns + 1))

    def add_row(self, element: Element) -> None:
        cells: list[Cell] = []
        position, repeats = 0, _count(element, "rows-repeated")
        for child in element:
            count = _count(child, "columns-repeated")
            if (value := _cell(child)) != "":
                check_cells(self.grid.name, self.cells + (position + count) * repeats)
                cells += [""] * (position - len(cells)) + [value] * count
                bottom = self.rows + _count(child, "rows-spanned")
                right = position + _count(child, "columns-spanned") - 1
                if (bottom, right) != (self.rows + 1, position):
                    self.merges.append(Merge(self.rows + 1, position, bottom, right))
                if child.get(f"{_TABLE}formula"):
                    self.formulas += 1
                    if value == 0:
                        self.formulas_at_zero.append(f"{letters(position + 1)}{self.rows + 1}")
            position += count
        numbers = range(self.rows + 1, self.rows + repeats + 1)
        self.rows += repeats
        if cells:
            if len(self.grid.rows) + repeats > MAX_ROWS:
                raise too_many_rows(self.grid.name)
            self.cells += len(cells) * repeats
            self.grid.rows += [Row(number, cells) for number in numbers]
            self.grid.hidden_rows.update(numbers if self.is_hidden(element) else ())


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    sheets, hiding_styles = [], set[str | None]()
    table = _OdsSheet(name, hiding_styles)
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            table.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            table.add_column(element)
        elif element.tag == f"{_STYLE}style":
            if any(map(_hides, element)):
                hiding_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            title, grid = element.get(f"{_TABLE}name", "Sheet"), table.grid
            grid.name = sheet_name(name, title)
            grid.rows = filled_rows(grid.name, grid.rows, table.merges)
            if 0 < table.formulas == len(table.formulas_at_zero):
                grid.warnings.append(warning_of_zeros(grid.name, table.formulas_at_zero))
            sheets.append(loaded_sheet(title, grid, not table.is_hidden(element)))
            table = _OdsSheet(name, hiding_styles)
    return sheets


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _hides(properties: Element) -> bool:
    """Return whether a style hides its sheet, or leaves its rows or columns no room."""
    size = properties.get(f"{_STYLE}row-height") or properties.get(f"{_STYLE}column-width") or ""
    if found := _LENGTH.fullmatch(size):
        return float(found[1]) * _POINTS_IN[found[2]] < LOWEST_VISIBLE_ROW
    return properties.get(f"{_TABLE}display") == "false"


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _cell(element: Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = tidy("\n".join(map(_text, element.iterfind(f"{_TEXT}p"))))
    if kind is None and not len(element) and element.get(f"{_TABLE}formula"):
        return UNCALCULATED
    if kind == "time" and (found := _DURATION.fullmatch(element.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return timedelta(days, seconds, minutes=minutes, hours=hours)
    if kind == "date":
        text = element.get(f"{_OFFICE}date-value", "")
        if text.startswith(("1899", "1900")):
            elapsed = datetime.fromisoformat(text[:19]) - _DAY_ZERO
            if elapsed < LONGEST_DURATION and ":" in shown:
                return elapsed
        day = text.removesuffix("T00:00:00")
        return Midnight(day) if ":" in shown and ":" not in day else day
    if kind not in ("float", "percentage", "currency"):
        return shown
    value = float(element.get(f"{_OFFICE}value", "0"))
    if kind == "percentage" and not shown.startswith(("#", "Err:")):
        return Formatted(float(f"{100 * value:.15g}"), shown, "%")
    return cell_by_display(value, shown)
