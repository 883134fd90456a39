"""The tables of a web page, which is what many ERP systems save as .xls."""

import email
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.number_formats import cell_by_display
from lotwheel.instances.reading.grid import (
    MAX_ROWS,
    Cell,
    Grid,
    Row,
    Sheet,
    check_cells,
    filled_rows,
    loaded_sheet,
    tidy,
    too_many_rows,
)

# Where Excel, LibreOffice and SheetJS keep the number behind a cell's rounded text.
_EXACT_VALUE = ("x:num", "sdval", "data-v")
_HIDING_STYLE = re.compile(r"(?i)display:\s*none|(?<![\w-])height:\s*0(?![.\d]*[1-9])")


@dataclass
class _HtmlTable:
    rows: list[list[Cell]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    spanning: dict[int, tuple[int, Cell]] = field(default_factory=dict)
    """For each position, this is the last row that a cell from above covers, and its value."""
    words: list[str] | None = None
    """The words of the cell that is being parsed."""
    size: tuple[int, int] = (1, 1)
    exact_value: str = ""


class _Page(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.cells = name, 0
        self.tables: list[_HtmlTable] = []
        self.open: list[_HtmlTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open.append(_HtmlTable())
            self.tables.append(self.open[-1])
        if not self.open:
            return
        table, given = self.open[-1], {key: value or "" for key, value in attrs}
        if tag in ("tr", "td", "th"):
            self._close_cell(table)
            if tag == "tr" or not table.rows:
                self._start_row(table, given)
        if tag in ("td", "th"):
            spans = (given.get(key, "") for key in ("rowspan", "colspan"))
            down, across = (max(1, int(span)) if span.isdecimal() else 1 for span in spans)
            table.words, table.size = [], (down, across)
            exact = (given[key] for key in _EXACT_VALUE if key in given)
            table.exact_value = "" if given.get("data-t", "n") != "n" else next(exact, "")
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th", "tr", "table"):
            self._close_cell(self.open[-1])
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.open and (words := self.open[-1].words) is not None:
            words.append(data)

    def _start_row(self, table: _HtmlTable, given: dict[str, str]) -> None:
        table.rows.append([])
        if len(table.rows) > MAX_ROWS:
            raise too_many_rows(self.name)
        shut = given.get("height") == "0" or _HIDING_STYLE.search(given.get("style", ""))
        if shut or "hidden" in given:
            table.hidden.add(len(table.rows))
        self._carry_down(table)

    def _carry_down(self, table: _HtmlTable) -> None:
        row = table.rows[-1]
        while (above := table.spanning.get(len(row))) and above[0] >= len(table.rows):
            check_cells(self.name, self.cells + 1)
            self.cells += 1
            row.append(above[1])

    def _close_cell(self, table: _HtmlTable) -> None:
        if table.words is None:
            return
        text, (down, across) = tidy(" ".join("".join(table.words).split())), table.size
        cell = _cell(text, table.exact_value)
        table.words, row = None, table.rows[-1]
        self.cells += across
        check_cells(self.name, self.cells)
        if down > 1:
            covered = range(len(row), len(row) + across)
            table.spanning.update(dict.fromkeys(covered, (len(table.rows) + down - 1, cell)))
        row += [cell] * across
        self._carry_down(table)


def _cell(text: str, exact_value: str) -> Cell:
    if exact_value:
        with suppress(ValueError):
            if math.isfinite(value := float(exact_value)):
                return cell_by_display(value, text)
    return text


def html_sheets(text: str, name: str, warnings: list[str]) -> list[Sheet]:
    if "urn:schemas-microsoft-com:office:spreadsheet" in text[:2000] and "<Worksheet" in text:
        raise InputError(f"{name} is an XML Spreadsheet 2003. Open it, and save it as .xlsx.")
    page = _Page(name)
    page.feed(f"{text}</table>")
    sheets = []
    for number, table in enumerate(page.tables, 1):
        own = f"{name}, table {number}" if len(page.tables) > 1 else name
        rows = filled_rows(own, (Row(*numbered) for numbered in enumerate(table.rows, 1)))
        grid = Grid(own, rows, warnings=warnings, hidden_rows=table.hidden)
        sheets.append(loaded_sheet(f"table {number}", grid))
    return sheets


def archived_page(data: bytes) -> bytes:
    """Return the largest page of a single-file web archive."""
    parts = email.message_from_bytes(data).walk()
    pages = [p.get_payload(decode=True) for p in parts if p.get_content_type() == "text/html"]
    return max((page for page in pages if isinstance(page, bytes)), key=len, default=data)
