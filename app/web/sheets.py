"""A workbook's sheets as the app shows them: what each column means, and where the faults are."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Grid, Row, Sheet, letters, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.header_rows import find_header, side_header, texts_of
from lotwheel.instances.reading.structure.headers import IGNORE, read_header
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.settings import TITLES
from lotwheel.instances.reading.tables.sources import is_titled
from lotwheel.instances.reading.vocabulary import loosely, squeeze
from lotwheel.instances.receipt import Receipt
from lotwheel.web.choices import CellPlace
from lotwheel.web.copies import DATED_COLUMNS

TABLES = ("rates", "lines", "changeovers", "changeover_rules", *DATED_COLUMNS)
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
    sheets: Iterable[Sheet], receipt: Receipt, settings: Mapping[str, str], problems: Iterable[str]
) -> list[SheetView]:
    renames = {
        key.removeprefix("column "): value.rpartition("=")[2]
        for key, value in settings.items()
        if key.startswith("column ")
    }
    views = [_view(sheet, receipt, settings, renames) for sheet in sheets]
    for problem in problems:
        for place in getattr(problem, "places", None) or [problem]:
            for view in views:
                view.mark(problem, place)
    return views


def _table_of(sheet: Sheet, grid: Grid, receipt: Receipt, settings: Mapping[str, str]) -> str:
    if grid.name == receipt.source:
        return "products"
    if squeeze(sheet.title) in TITLES:
        return "settings"
    named = (table for table in TABLES if loosely(settings.get(table, "")) == loosely(sheet.title))
    titled = (table for table in TABLES if table not in settings and is_titled(sheet, table))
    return next(named, None) or next(titled, "")


def _view(
    sheet: Sheet, receipt: Receipt, settings: Mapping[str, str], renames: Mapping[str, str]
) -> SheetView:
    grid = sheet.load()
    table = _table_of(sheet, grid, receipt, settings)
    if not grid.rows:
        return SheetView(sheet.title, table, grid, 0, [])
    if table == "products" and side_header(grid.rows, renames):
        grid = grid.turned()
    if table in DATED_COLUMNS:
        number, meanings = _of_a_list(grid, table)
    else:
        header = find_header(grid.rows, renames)
        number = grid.rows[max(header.body - 1, 0)].number
        texts = header.texts if header.columns else texts_of(grid.rows[0])
        meanings = [_meaning(text, table, receipt, renames) for text in texts]
    width = min(max(len(row.cells) for row in grid.rows), _MOST_COLUMNS)
    return SheetView(sheet.title, table, grid, number, [*meanings, *[Meaning("")] * width][:width])


def _of_a_list(grid: Grid, table: str) -> tuple[int, list[Meaning]]:
    try:
        listing = Listing(grid, [], DATED_COLUMNS[table], ReadOptions())
    except InputError:
        return 0, []
    ours = {at: name for name, at in listing.positions.items()}
    is_wide = "product" in listing.positions and "date" in DATED_COLUMNS[table] and len(ours) == 1
    remark = "a period, if its header is a date" if is_wide else "not used"
    return listing.header.number, [
        Meaning(text, ours[at]) if at in ours else Meaning(text, remark=remark)
        for at, text in enumerate(texts_of(listing.header))
    ]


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
