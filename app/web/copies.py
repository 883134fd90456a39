"""Writes the copy of the user's workbook that has every choice in it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.dated import StatedRun
from lotwheel.instances.errors import InputError
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.grid import Grid, Row, loaded_sheet, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.addressing import Told
from lotwheel.instances.reading.tables.dated.amounts import size_of
from lotwheel.instances.reading.tables.dated.downtime import read_downtime
from lotwheel.instances.reading.tables.dated.dues import read_dues
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.runs import read_runs
from lotwheel.instances.reading.tables.settings import TITLES, option_named
from lotwheel.instances.reading.tables.sources import SideTable, sheet_for
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.tables import TABLES
from lotwheel.models.limits import PLANT_KINDS
from lotwheel.reports.formats.workbook import free_title, put
from lotwheel.web.books import Book, open_book
from lotwheel.web.choices import Choices, FixedRuns

RUN_LIST = "Run list"
_READERS: dict[str, Callable[[Listing], object]] = {
    "downtime": read_downtime,
    "rush_orders": read_dues,
    "fixed": lambda table: read_runs(table, None),
}
_PAIRS = ("column", "where")
# Text that can be read as only one number. Three decimals could be thousands.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.(\d{1,2}|\d{4,12}))?")


def write_copy(choices: Choices, path: Path) -> list[str]:
    """Returns the warnings about the original files."""
    book = open_book(choices.uploads)
    for (title, row, column), text in choices.cells:
        _correct(book, title, row, column, text)
    own = dict(setting_rows(_settings_grid(book)))
    settings = {name: value for name, value in book.settings.items() if name not in own}
    settings |= dict(choices.settings)
    tables = _AddedRows(book, own | settings, choices.measure)
    tables.add("downtime", ([stop.start, stop.end, stop.line] for stop in choices.downtime))
    tables.add("rush_orders", ([o.product, o.first, o.quantity] for o in choices.rush_orders))
    if choices.fixed:
        tables.replace_fixed(choices.fixed)
    if choices.previous:
        _write_run_list(book, choices.previous)
    _write_settings(book, settings | tables.settings)
    book.workbook.save(path)
    return [warning for grid in book.grids.values() for warning in grid.warnings]


def _enter(sheet: Any, row: int, column: int, value: Any) -> None:
    for merged in list(sheet.merged_cells.ranges):
        if merged.min_row <= row <= merged.max_row and merged.min_col <= column <= merged.max_col:
            row, column = merged.min_row, merged.min_col
    if (
        isinstance(value, str)
        and _PLAIN_NUMBER.fullmatch(value)
        and value == f"{float(value):.15g}"
    ):
        value = float(value)
    cell = put(sheet, row, column, value)
    cell.value = None if value in ("", None) else cell.value
    formats = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd"}
    cell.number_format = formats.get(type(value), "General")
    cell.data_type = "s" if isinstance(value, str) and value else cell.data_type


def _correct(book: Book, title: str, row: int, column: int, text: str) -> None:
    """In the grid too, from which the Settings and the dated tables are looked up."""
    if title not in book.grids:
        return
    _enter(book.workbook[title], row, column, text)
    rows = book.grids[title].rows
    for at, own in enumerate(rows):
        if own.number == row:
            cells = [own.at(each) for each in range(max(len(own.cells), column))]
            rows[at] = Row(row, [*cells[: column - 1], text, *cells[column:]])


def _settings_title(book: Book) -> str | None:
    return next((title for title in book.grids if squeeze(title) in TITLES), None)


def _settings_grid(book: Book) -> Grid:
    return book.grids.get(_settings_title(book) or "") or Grid("", [])


def _first_column(grid: Grid) -> int:
    return min((at for row in grid.rows for at, c in enumerate(row.cells) if c != ""), default=0)


def key_of(name: str, value: str = "") -> str:
    """The same for all rows that set the same thing, however they spell it."""
    kind, _, rest = name.partition(" ")
    if kind in _PAIRS and rest:
        return f"{kind} {squeeze(rest)}"
    if (
        name in OPTIONS
        and name not in _PAIRS
        and (name != "safety_stock" or not value[:1].isdigit())
    ):
        return name
    if (option := option_named(name, value)) in _PAIRS:
        return key_of(f"{option} {value.rpartition('=')[0]}")
    column = read_header(name, {}).column
    return option or (f"set {ways_to_give(column)[0]}" if column else name)


def setting_rows(grid: Grid) -> list[tuple[str, str]]:
    """Each row's key and value. A unit beside the value or in the name is joined to it."""
    first, rows = _first_column(grid), []
    for row in grid.rows:
        name, value, beside = (text_of(row.at(first + at)) for at in range(3))
        key = key_of(name, value)
        unit = "".join(re.findall(r"[\[(](.*?)[\])]", name)) or beside * (len(beside.split()) == 1)
        rows.append((key, f"{value} {unit}".strip() if value[-1:].isdigit() else value))
    return rows


def _write_settings(book: Book, settings: Mapping[str, str]) -> None:
    """A row of the user's own for the same thing is replaced where it stands."""
    if not settings:
        return
    grid, title = _settings_grid(book), _settings_title(book)
    sheet = book.workbook[title] if title else _new_sheet(book, "Settings", ("Setting", "Value"))
    own = {key: row.number for (key, _), row in zip(setting_rows(grid), grid.rows, strict=True)}
    first, last = _first_column(grid) + 1, max((row.number for row in grid.rows), default=1)
    for name, value in sorted(settings.items()):
        if (row := own.get(key_of(name, value))) is None:
            row = last = last + bool(value)
            if not value:
                continue
        kind, _, theirs = name.partition(" ")
        if kind in _PAIRS and value:
            name, value = kind, f"{theirs}={value}"
        elif name in OPTIONS or name in PLANT_KINDS:
            name = name.replace("_", "-")
        for at, text in enumerate((name * bool(value), value, "")):
            _enter(sheet, row, first + at, text)


def _new_sheet(book: Book, title: str, headers: Sequence[str]) -> Any:
    sheet = book.workbook.create_sheet(free_title(book.workbook, title))
    for at, header in enumerate(headers, 1):
        sheet.column_dimensions[put(sheet, 1, at, header).column_letter].width = 28
    return sheet


def _run_row(run: StatedRun) -> list[Any]:
    return [run.line, run.product, run.start, run.made]


def _write_run_list(book: Book, runs: Sequence[StatedRun]) -> None:
    if RUN_LIST in book.workbook.sheetnames:
        del book.workbook[RUN_LIST]
    sheet = _new_sheet(
        book, RUN_LIST, [*TABLES["fixed"].columns, "number", "wash", "hours_since_wash", "end"]
    )
    for row, run in enumerate(runs, 2):
        own = run.number, "yes" if run.is_washed else "no", run.hours_since_wash, run.end
        for at, value in enumerate([*_run_row(run), *own], 1):
            _enter(sheet, row, at, value)


class _AddedRows:
    """Rows go under those of the user's own sheet, or onto a new one that a setting names."""

    def __init__(self, book: Book, stated: Mapping[str, str], measure: str | None) -> None:
        self.book, self.stated, self.measure = book, stated, measure
        self.settings: dict[str, str] = {}
        self.sheets = [
            loaded_sheet(title, grid, book.workbook[title].sheet_state == "visible")
            for title, grid in book.grids.items()
        ]

    def _read(self, table: str) -> tuple[Any, Listing] | None:
        """Return the user's own sheet, with its columns as the reader finds them."""
        if not (sheet := sheet_for(table, self.sheets, self.stated.get(table))):
            return None
        pairs = ((key.partition(" "), value) for key, value in self.stated.items())
        columns = {key[2]: value.rpartition("=")[2] for key, value in pairs if key[0] == "column"}
        prefix, dates = squeeze(sheet.title), self.stated.get("dates")
        renames = {squeeze(key).removeprefix(prefix): ours for key, ours in columns.items()}
        options = ReadOptions(day_first=dates == "dmy" if dates else None)
        listing = Listing(SideTable(sheet.load(), told=Told(renames)), TABLES[table], options)
        with suppress(InputError):
            _READERS[table](listing)
        return self.book.workbook[sheet.title], listing

    def add(self, table: str, rows: Iterable[Sequence[Any]]) -> None:
        if not (rows := list(rows)):
            return
        columns = list(TABLES[table].columns)
        positions, sizes, last = dict(zip(columns, range(len(columns)), strict=True)), {}, 1
        if own := self._read(table):
            sheet, listing = own
            positions = {name: at for at, name in reversed(listing.used.items())}
            last, width = (
                max(row.number for row in [listing.header, *listing.grid.rows]),
                len(listing.headers),
            )
            for name in {"quantity", "made"} & positions.keys():
                counts = listing.headers[positions[name]].unit.counts
                sizes[name] = counts.scale * size_of(counts.measure, self.measure)
            for at, name in enumerate([name for name in columns if name not in positions], width):
                positions[name] = at
                _enter(sheet, listing.header.number or 1, at + 1, name)
        else:
            sheet = _new_sheet(self.book, TABLES[table].title, columns)
            self.settings[table] = sheet.title
        for number, row in enumerate(rows, max(last, 1) + 1):
            for name, value in zip(columns, row, strict=True):
                value = value / sizes[name] if name in sizes else value
                _enter(sheet, number, positions[name] + 1, value)

    def replace_fixed(self, fixed: FixedRuns) -> None:
        if own := self._read("fixed"):
            sheet, listing = own
            at = next((at for at, name in listing.used.items() if name == "start"), None)
            for row, start in zip(listing.rows, listing.spans(at), strict=True):
                if start and fixed.first <= start.start.date() <= fixed.last:
                    for at in range(len(row.cells)):
                        _enter(sheet, row.number, at + 1, "")
        self.add("fixed", map(_run_row, fixed.runs))
