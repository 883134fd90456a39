"""An export's cells with the planner's edits. Rows are found by their cells, and never by place."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Formatted, Grid, Row, text_of
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.saved.parts import CellEdit, RowKey, Source

# Text that can be read as only one number. Three decimals could be thousands.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.(\d{1,2}|\d{4,12}))?")


def typed_cell(text: str, was: Cell = "") -> Cell:
    """Return what a planner has typed as a cell. A plain number keeps the unit of the old one.

    >>> typed_cell("7.5"), typed_cell("007"), typed_cell("6", Formatted(5, "5%", "%")).shown
    (7.5, '007', '6%')
    """
    if not _PLAIN_NUMBER.fullmatch(text):
        return text
    if isinstance(was, Formatted) and was.unit:
        return Formatted(float(text), f"{text} {was.unit}".replace(" %", "%"), was.unit)
    return float(text) if text == f"{float(text):.15g}" or "." in text else text


def header_names(row: Row) -> list[str]:
    """Return a header row's texts, with a number on each that stands a second time."""
    seen, names = Counter[str](), []
    for text in (" ".join(text_of(cell).split()) for cell in row.cells):
        seen[text.casefold()] += 1
        names.append(text if seen[text.casefold()] == 1 else f"{text} #{seen[text.casefold()]}")
    return names


def row_with(headers: Iterable[str], rows: Sequence[Row]) -> Row:
    """Return the first of a table's first rows that has most of these headers."""
    wanted = {each.casefold() for each in headers}
    return max(
        rows[:HEADER_SEARCH_ROWS],
        key=lambda row: len(wanted.intersection(map(str.casefold, header_names(row)))),
        default=Row(1, []),
    )


class EditedSheet:
    """Where the products stand in columns, its rows are the file's columns."""

    def __init__(self, export: Grid, source: Source) -> None:
        self.export, self.source = export, source
        self.rows = export.turned().rows if source.is_turned and export.rows else export.rows
        self.header = row_with(source.headers, self.rows)
        self.body = [row for row in self.rows if row.number > self.header.number]
        self.names = header_names(self.header)
        width = max((len(row.cells) for row in self.rows), default=0)
        own = {name.casefold() for name in self.names}
        added = [name for name in source.added_columns if name.casefold() not in own]
        self.names += [""] * (width - len(self.names)) * bool(added) + added
        self.added_columns = added
        self._positions = {name.casefold(): at for at, name in reversed([*enumerate(self.names)])}
        self._indices = dict[tuple[str, ...], dict[tuple[str, ...], list[Row]]]()

    def position(self, header: str) -> int | None:
        return self._positions.get(header.casefold())

    def text(self, row: Row, header: str) -> str | None:
        return None if (at := self.position(header)) is None else text_of(row.at(at))

    def rows_like(self, cells: dict[str, str]) -> list[Row]:
        """Return the export's rows that have these texts under these headers."""
        positions = [at for header in cells if (at := self.position(header)) is not None]
        if len(positions) < len(cells):
            return []
        if (headers := tuple(cells)) not in self._indices:
            index = self._indices[headers] = defaultdict(list)
            for row in self.body:
                index[tuple(text_of(row.at(at)) for at in positions)].append(row)
        return self._indices[headers].get(tuple(cells.values()), [])

    def find(self, key: RowKey) -> Row | None:
        rows = self.rows_like(key.cells)
        return rows[key.occurrence] if 0 <= key.occurrence < len(rows) else None

    def key_of(self, row: Row, positions: Iterable[int]) -> RowKey:
        """Return a key of the cells at these positions, and of more where that is not enough."""
        cells = {self.names[at]: text_of(row.at(at)) for at in positions if at < len(self.names)}
        others = sorted(range(len(self.header.cells)), key=lambda at: is_number(row.at(at)))
        for at in others:
            if cells and len(self.rows_like(cells)) == 1:
                break
            cells[self.names[at]] = text_of(row.at(at))
        numbers = [each.number for each in self.rows_like(cells)]
        return RowKey(cells, numbers.index(row.number))

    @cached_property
    def edits(self) -> dict[tuple[int, int], CellEdit]:
        """Return the edits by row number and position."""
        found = ((self.find(e.row), self.position(e.column), e) for e in self.source.edits)
        return {(row.number, at): edit for row, at, edit in found if row and at is not None}

    @cached_property
    def removed(self) -> dict[int, RowKey]:
        """Return the removed rows by number."""
        return {row.number: key for key in self.source.removed_rows if (row := self.find(key))}

    @cached_property
    def added(self) -> list[Row]:
        """Return the added rows, which count on from the export's last."""
        first, rows = self.rows[-1].number + 1 if self.rows else 2, []
        for number, cells in enumerate(self.source.added_rows, first):
            texts = {self.position(header): text for header, text in cells.items()}
            rows.append(
                Row(number, [typed_cell(texts.get(at, "")) for at in range(len(self.names))])
            )
        return rows

    @cached_property
    def shown(self) -> list[Row]:
        """Return all rows with their edits, including the rows that are removed."""
        by_number = {row.number: row for row in self.rows}
        texts = {place: edit.text for place, edit in self.edits.items()}
        texts |= {(self.header.number, self.names.index(e)): e for e in self.added_columns}
        for (number, at), text in texts.items():
            row = by_number[number]
            padded = Row(number, [row.at(each) for each in range(max(len(row.cells), at + 1))])
            by_number[number] = padded.with_cell(at, typed_cell(text, row.at(at)))
        return [*by_number.values(), *self.added]

    def grid(self) -> Grid:
        """Return the grid that is read, laid out as the export is."""
        if not self.source.headers:
            return self.export
        rows = [row for row in self.shown if row.number not in self.removed and self._counts(row)]
        return replace(self.export, rows=self._turned_back(rows) if self.source.is_turned else rows)

    def _counts(self, row: Row) -> bool:
        """Return whether a row is kept. Above a chosen header, only titles are."""
        filled = len(set(row.cells) - {""})
        is_above = self.source.has_chosen_header and row.number < self.header.number
        return filled == 1 if is_above else filled > 0

    def _turned_back(self, rows: list[Row]) -> list[Row]:
        columns, numbers = {row.number: row for row in rows}, [e.number for e in self.export.rows]
        numbers += range(numbers[-1] + 1, numbers[-1] + 1 + len(self.added_columns))
        whole = [columns.get(at, Row(at, [])) for at in range(1, max(columns, default=0) + 1)]
        return [Row(number, [each.at(at) for each in whole]) for at, number in enumerate(numbers)]
