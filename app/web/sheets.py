"""A workbook's sheets as the app shows them: what each column means, and where the faults are."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwheel.instances.reading.grid import Grid, Row, Sheet, letters, text_of
from lotwheel.instances.reading.structure.header_rows import find_header, side_header, texts_of
from lotwheel.instances.reading.structure.headers import IGNORE, read_header
from lotwheel.instances.reading.tables.settings import TITLES
from lotwheel.instances.reading.tables.sources import sheet_for
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.tables import DATED_TABLES, TABLES
from lotwheel.web.choices import CellPlace

# A sheet shows so many columns. Of a matrix or a forecast by day, nobody reads more.
_MOST_COLUMNS = 80
_PLACE = re.compile(r", (row \d+|column [A-Z]+)(?:, (?:column|row) '(.*?)'(?::|$))?")


class Meaning(NamedTuple):
    header: str
    column: str = ""
    """Our name for it, if it is used."""
    unit: str = ""
    remark: str = ""


@dataclass
class SheetView:
    """Where the products stand in columns, it is turned, as the reader turns it."""

    title: str
    table: str
    """What it holds: "products", "settings", one of TABLES, or "" if that is not known."""
    grid: Grid
    header_row: int
    meanings: list[Meaning]
    faults: dict[tuple[int, int | None], str] = field(default_factory=dict)
    """By row number and position, which is None for a whole row."""

    def label(self, row: Row) -> str:
        return letters(row.number) if self.grid.transposed else str(row.number)

    def texts(self, row: Row) -> list[str]:
        return [text_of(row.at(at)) for at in range(len(self.meanings))]

    def place(self, number: int, position: int) -> CellPlace:
        if self.grid.transposed:
            return CellPlace(self.title, position + 1, number)
        return CellPlace(self.title, number, position + 1)

    def cells_of(self, column: str, product: str | None = None) -> list[CellPlace]:
        """The filled cells of one of our columns: of one product, or of all."""
        names = [at for at, each in enumerate(self.meanings) if each.column == "product"]
        return [
            self.place(row.number, at)
            for at, each in enumerate(self.meanings)
            for row in self.grid.rows
            if each.column == column and row.number > self.header_row and row.at(at) != ""
            if product is None or product in (text_of(row.at(name)) for name in names)
        ]

    def mark(self, message: str, place: str) -> None:
        rest = place.removeprefix(self.grid.name)
        if rest == place or not (found := _PLACE.match(rest)):
            return
        numbers = (row.number for row in self.grid.rows if self.grid.line(row.number) == found[1])
        headers = [" ".join(each.header.split()) for each in self.meanings]
        position = headers.index(found[2]) if found[2] in headers else None
        number = int(found[1][4:]) if found[1].startswith("row") else next(numbers, 0)
        if position is not None or number != self.header_row:
            self.faults.setdefault((number, position), message)


def views_of(
    sheets: Sequence[Sheet], receipt: Receipt, settings: Mapping[str, str], problems: Iterable[str]
) -> list[SheetView]:
    renames = {
        key.removeprefix("column "): value.rpartition("=")[2]
        for key, value in settings.items()
        if key.startswith("column ")
    }
    tables = _tables_by_title(sheets, settings)
    views = [_view(sheet, tables.get(sheet.title, ""), receipt, renames) for sheet in sheets]
    for problem in problems:
        for place in getattr(problem, "places", None) or [problem]:
            for view in views:
                view.mark(problem, place)
    return views


def _tables_by_title(sheets: Sequence[Sheet], settings: Mapping[str, str]) -> dict[str, str]:
    found = ((sheet_for(table, sheets, settings.get(table)), table) for table in TABLES)
    tables = {sheet.title: table for sheet, table in found if sheet}
    return tables | {sheet.title: "settings" for sheet in sheets if squeeze(sheet.title) in TITLES}


def _view(sheet: Sheet, table: str, receipt: Receipt, renames: Mapping[str, str]) -> SheetView:
    grid = sheet.load()
    table = "products" if grid.name == receipt.source else table
    if not grid.rows:
        return SheetView(sheet.title, table, grid, 0, [])
    if table == "products" and side_header(grid.rows, renames):
        grid = grid.turned()
    if table in DATED_TABLES:
        number, meanings = _of_a_list(grid, receipt)
    else:
        header = find_header(grid.rows, renames)
        number = grid.rows[max(header.body - 1, 0)].number
        texts = header.texts if header.columns else texts_of(grid.rows[0])
        meanings = [_meaning(text, table, receipt, renames) for text in texts]
    width = min(max(len(row.cells) for row in grid.rows), _MOST_COLUMNS)
    return SheetView(sheet.title, table, grid, number, [*meanings, *[Meaning("")] * width][:width])


def _of_a_list(grid: Grid, receipt: Receipt) -> tuple[int, list[Meaning]]:
    """Return the header's row, and what the receipt says of each column."""
    numbers = (each.header_row for each in receipt.tables if each.source == grid.name)
    number = next(numbers, grid.rows[0].number)
    used = {each.header: each for each in receipt.columns}
    meanings = []
    for text in texts_of(next(row for row in grid.rows if row.number == number)):
        read = used.get(f"{grid.name}: {' '.join(text.split())}")
        meanings.append(Meaning(text, read.column) if read else Meaning(text, remark="not used"))
    return number, meanings


def _meaning(text: str, table: str, receipt: Receipt, renames: Mapping[str, str]) -> Meaning:
    """From the receipt, or from the header alone where the reading did not get so far."""
    plain = " ".join(text.split())
    if not plain or table == "settings":
        return Meaning(text)
    for each in receipt.columns:
        name = each.header if table == "products" else each.header.rpartition(": ")[2]
        if name == plain:
            return Meaning(text, each.column, each.unit, each.conversion)
    for left in receipt.columns_left_out:
        if left.header == plain:
            return Meaning(text, remark=f"not used: {left.reason}")
    header = read_header(text, renames)
    if table in ("products", "rates") and header.column not in (None, IGNORE):
        return Meaning(text, str(header.column), str(header.unit))
    return Meaning(text)
