"""A saved plant's sheets as a planner sees them, with each column's meaning and each fault."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwheel.instances.messages import Message
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Row, Sheet, letters, text_of
from lotwheel.instances.reading.saved.edits import EditedSheet, header_names, row_with
from lotwheel.instances.reading.saved.settings import key_of
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.structure.header_rows import find_header, side_header, texts_of
from lotwheel.instances.reading.structure.headers import IGNORE, bracketed, name_in, read_header
from lotwheel.instances.reading.tables.sources import sheet_for
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.saved.parts import RowKey, Source
from lotwheel.instances.tables import DATED_TABLES, TABLES

# What a row is about, as against its figures.
_KEYS = ("product", "line", "date", "day", "week", "month", "from", "start", "key_figure")
_LINE_STATE = ("last_product", "remaining", "hours_since_wash")


class Meaning(NamedTuple):
    header: str
    column: str = ""
    """The name of our column, if it is used."""
    unit: str = ""
    remark: str = ""


@dataclass
class SheetView:
    table: str
    """What it holds: "products", "settings", one of TABLES, or "" if it is none of those."""
    sheet: EditedSheet
    """Its source has the headers that the reader has found."""
    meanings: list[Meaning]
    faults: dict[tuple[int, int | None], str] = field(default_factory=dict)
    """The keys are a row's number and a position, which is None for a whole row."""

    @property
    def source(self) -> Source:
        return self.sheet.source

    @property
    def title(self) -> str:
        return self.source.title

    def label(self, row: Row) -> str:
        return letters(row.number) if self.source.is_turned else str(row.number)

    def positions(self, *columns: str) -> list[int]:
        return [at for at, each in enumerate(self.meanings) if each.column in columns]

    def key_of(self, row: Row, *more: str) -> RowKey:
        """Return the key of one of the export's rows: its product, line and date, and `more`."""
        keys = ("product",) if self.table == "products" else _KEYS
        return self.sheet.key_of(row, self.positions(*keys, *more))

    @property
    def counts(self) -> list[int]:
        """Return the positions of the figures that are true of one day only."""
        if self.table == "stock":
            return list(range(len(self.meanings)))
        return self.positions("stock_on_hand", *_LINE_STATE)

    def mark(self, message: str) -> None:
        headers = [" ".join(each.header.split()) for each in self.meanings]
        for place in message.places if isinstance(message, Message) else ():
            if place.source == self.sheet.export.name and place.row:
                header = " ".join((place.header or "").split())
                position = headers.index(header) if header and header in headers else None
                if position is not None or place.row > self.sheet.header.number:
                    self.faults.setdefault((place.row, position), message)


def setting_for(table: str, header: str) -> str:
    """Return the name of the setting that says what one of a table's headers means."""
    prefix = f"{TABLES[table].title}!" if table in TABLES else ""
    return f"column {prefix}{' '.join(header.split())}"


def views_of(opened: OpenPlant, receipt: Receipt, messages: Iterable[str]) -> list[SheetView]:
    sheets = {sheet.title: sheet for sheet in opened.sheets}
    tables = _tables_by_title(opened, receipt)
    views = [
        _view(opened, source, sheets.get(source.title), tables.get(source.title, ""), receipt)
        for source in opened.inputs.sources
    ]
    for message in messages:
        for view in views:
            view.mark(message)
    return views


def _tables_by_title(opened: OpenPlant, receipt: Receipt) -> dict[str, str]:
    found = ((sheet_for(name, opened.sheets, opened.settings.get(name)), name) for name in TABLES)
    tables = {sheet.title: name for sheet, name in found if sheet}
    if source := opened.settings_source:
        tables[source.title] = "settings"
    products = opened.source_named(receipt.source)
    return tables | {products.title if products else opened.settings.get("sheet", ""): "products"}


def _view(
    opened: OpenPlant, source: Source, read: Sheet | None, table: str, receipt: Receipt
) -> SheetView:
    export = opened.export(source)
    grid = read.load() if read and table != "settings" else opened.own_settings
    renames = {
        key.removeprefix("column "): value.rpartition("=")[2]
        for key, value in opened.settings.items()
        if key.startswith("column ")
    }
    is_turned = source.is_turned or (table == "products" and bool(side_header(grid.rows, renames)))
    rows = grid.turned().rows if is_turned else grid.rows
    found = find_header(rows, renames) if rows and table in ("products", "rates") else None
    if source.has_chosen_header or not rows:
        header = row_with(source.headers, rows)
    elif found and found.columns:
        header = rows[max(found.body - 1, 0)]
    else:
        numbers = {each.header_row for each in receipt.tables if each.source == export.name}
        # A table that could not be read may have had its title taken for its header.
        read_as = (row for row in rows if row.number in numbers and len(set(row.cells) - {""}) > 1)
        header = next(read_as, _likely_header(rows, table))
    sheet = EditedSheet(
        export, source.replace(headers=tuple(header_names(header)), is_turned=is_turned)
    )
    is_joined = found and found.columns and header is rows[max(found.body - 1, 0)]
    texts = found.texts if found and is_joined else texts_of(header)
    width = max(len(row.cells) for row in [header, *sheet.shown])
    meanings = [
        _meaning(text, table, export.name, receipt, opened.settings)
        for text in [*texts, *[""] * width][:width]
    ]
    return SheetView(table, sheet, meanings)


def _likely_header(rows: list[Row], table: str = "") -> Row:
    """Return the first row that is as wide as most, and has words in it."""
    if table == "settings":
        # Its first row may be a setting already, and is still what its columns are named by.
        return rows[0]
    first = rows[:HEADER_SEARCH_ROWS]
    widths = [len(set(row.cells) - {""}) for row in first]
    usual = max(sorted(widths)[len(widths) // 2] * 2 / 3, min(max(widths), 2))
    wide = [row for row, width in zip(first, widths, strict=True) if width >= usual]
    return next((e for e in wide if not all(is_number(c) or c == "" for c in e.cells)), first[0])


def _meaning(
    text: str, table: str, name: str, receipt: Receipt, settings: Mapping[str, str]
) -> Meaning:
    """Return it from the receipt, or from the header alone where the reading did not get so far."""
    plain = " ".join(text.split())
    if not plain or table in ("", "settings"):
        return Meaning(text)
    listed = {f"{name}: {plain}", *[plain] * (table not in DATED_TABLES)}
    for each in (each for each in receipt.columns if " ".join(each.header.split()) in listed):
        return Meaning(text, each.column, each.unit, each.conversion)
    chosen = settings.get(key_of(setting_for(table, plain)), "").rpartition("=")[2]
    if chosen and chosen != IGNORE:
        return Meaning(text, name_in(chosen), bracketed(chosen))
    for left in (each for each in receipt.columns_left_out if each.header in listed):
        return Meaning(text, remark="" if table in DATED_TABLES else left.reason)
    header = read_header(text, {})
    if table in ("products", "rates") and header.column and not chosen:
        return Meaning(text, str(header.column), str(header.unit))
    return Meaning(text, (table == "lines" and _of_lines(text)) or "")


def _of_lines(text: str) -> str:
    name = "_".join(text_of(text).casefold().split())
    return name if name in ("line", *_LINE_STATE) else ""
