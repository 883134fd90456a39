"""The sheets of an OpenDocument spreadsheet.

Read from its XML, since the libraries that give its values drop percent signs and hidden rows.
"""

import re
import zipfile
from datetime import timedelta
from xml.etree.ElementTree import Element, iterparse

from lotwheel.instances.reading.grid import (
    MAX_ROWS,
    Cell,
    Formatted,
    Grid,
    Merge,
    Row,
    Sheet,
    Unreadable,
    check_cells,
    filled_rows,
    loaded_sheet,
    sheet_name,
    tidy,
    too_many_products,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_WIDEST_SHEET = 16_384


class _Table:
    """Collects one sheet. Repeats are counted before they are made."""

    def __init__(self, name: str) -> None:
        self.grid, self.merges = Grid(name, []), list[Merge]()
        self.rows = self.columns = self.cells = 0

    def add_column(self, element: Element) -> None:
        first = self.columns + 1
        self.columns = min(self.columns + _count(element, "columns-repeated"), _WIDEST_SHEET)
        if _is_hidden(element):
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
            position += count
        numbers = range(self.rows + 1, self.rows + repeats + 1)
        self.rows += repeats
        if cells:
            if len(self.grid.rows) + repeats > MAX_ROWS:
                raise too_many_products(self.grid.name)
            self.cells += len(cells) * repeats
            self.grid.rows += [Row(number, cells) for number in numbers]
            self.grid.hidden_rows.update(numbers if _is_hidden(element) else ())


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    sheets, hidden_styles, table = [], set(), _Table(name)
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            table.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            table.add_column(element)
        elif element.tag == f"{_STYLE}style":
            if any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            title, grid = element.get(f"{_TABLE}name", "Sheet"), table.grid
            grid.name = sheet_name(name, title)
            grid.rows = filled_rows(grid.name, grid.rows, table.merges)
            visible = element.get(f"{_TABLE}style-name") not in hidden_styles
            sheets.append(loaded_sheet(title, grid, visible))
            table = _Table(name)
    return sheets


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _cell(element: Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = tidy("\n".join(map(_text, element.iterfind(f"{_TEXT}p"))))
    if kind is None and not len(element) and element.get(f"{_TABLE}formula"):
        return Unreadable("holds a formula with no stored result. Open the file and save it again.")
    if kind == "time" and (found := _DURATION.fullmatch(element.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return timedelta(days, seconds, minutes=minutes, hours=hours)
    if kind == "date":
        return element.get(f"{_OFFICE}date-value", "").removesuffix("T00:00:00")
    if kind not in ("float", "percentage", "currency") or re.match(r"#[A-Z]|Err:", shown):
        return shown
    value = float(element.get(f"{_OFFICE}value", "0"))
    if kind == "percentage":
        return Formatted(float(f"{100 * value:.15g}"), shown, "%")
    if re.fullmatch(r"0\d+", shown):
        return Formatted(value, shown)
    unit = re.fullmatch(r"[\d.,\s]+((?:[^\W\d]|[%/]).*)", shown)
    # A format that shows thousands as "12 k" has the whole number in the cell.
    plain = not unit or re.match(r"(?i)(k|m|mio|tsd|e[+-]\d+)\b", unit[1])
    return value if plain or not unit else Formatted(value, shown, unit[1])
