"""A list under a header, such as Shifts or Deliveries, whose cells are read with their places."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from lotwheel.instances.errors import Finding, InputError, listing, merge_alike
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.groups import filled_down, is_written_once
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.structure.headers import (
    Header,
    bracketed,
    read_header,
    spellings_of,
)
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.lines import heads_lines
from lotwheel.instances.reading.values.measures import Amount, size_in
from lotwheel.instances.reading.values.moments import (
    BadMomentError,
    Span,
    day_comes_first,
    span_of,
)
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import entries, fold, squeeze, words

Value = TypeVar("Value")

_HEADERS: dict[str, set[str]] = {}
for _, _column, _spelling in entries("dated_headers"):
    _HEADERS.setdefault(_column, set()).add(squeeze(_spelling))
_SUMMARY, _ANY = words("summary"), words("any") | {""}
# Cells are read by the kind of their column, and this one is a plain quantity.
_ANY_QUANTITY = "min_batch_size"


def column_of(text: str, columns: Sequence[str]) -> str | None:
    """Which of `columns` a header names."""
    stem = spellings_of(text)[1]
    own = next((name for name in columns if stem in _HEADERS.get(name, ())), None)
    if own is None and "line" in columns and heads_lines(text):
        return "line"
    is_product = "product" in columns and read_header(text, {}).column == "product"
    return own or ("product" if is_product else None)


class Listing:
    """Faults are gathered, and `check` raises them together."""

    def __init__(
        self, grid: Grid, needed: Sequence[str], optional: Sequence[str], options: ReadOptions
    ) -> None:
        self.grid, self.options, self.findings = grid, options, list[Finding]()
        self.warnings = list(grid.warnings)
        rows = grid.rows[:HEADER_SEARCH_ROWS]
        found = [self._positions(row, [*needed, *optional]) for row in rows]
        index = max(range(len(rows)), key=lambda at: len(found[at]), default=0)
        self.positions = found[index] if found else {}
        if missing := [name for name in needed if name not in self.positions]:
            raise InputError(
                f"{grid.name} has no column {listing(map(repr, missing))}. It takes "
                f"{listing([*needed, *optional])}."
            )
        self.header = grid.rows[index]
        self.rows = [row for row in grid.rows[index + 1 :] if self._is_entry(row)]

    def _positions(self, row: Row, columns: Sequence[str]) -> dict[str, int]:
        """Of several headers for one column, our own name wins, and then the first."""
        texts = [(at, text) for at, text in enumerate(texts_of(row)) if text]
        renamed = {key: ours.split()[0] for key, ours in self.options.renames.items()}
        positions: dict[str, int] = {}
        for at, text in sorted(texts, key=lambda each: spellings_of(each[1])[1] not in columns):
            ours = renamed.get(spellings_of(text)[1])
            if (
                name := ours
                if ours in ("product", "line") and ours in columns
                else column_of(text, columns)
            ):
                positions.setdefault(name, at)
        return positions

    def _is_entry(self, row: Row) -> bool:
        """A note, a total or a repeated header is none."""
        texts = [text_of(row.at(at)) for at in self.positions.values()]
        is_total = any(fold(text) in _SUMMARY - _ANY for text in texts) and not all(texts)
        is_note = len(self.positions) > 2 and len(set(row.cells) - {""}) == 1
        return any(texts) and not (is_total or is_note) and row.cells != self.header.cells

    def place(self, row: Row) -> str:
        return self.grid.place(row.number)

    def cell(self, row: Row, column: str) -> Cell:
        return row.at(self.positions[column]) if column in self.positions else ""

    def refuse(self, row: Row, position: int, fault: str) -> None:
        text, header = text_of(row.at(position)), text_of(self.header.at(position))
        shown = f"'{text}'" if text else "the cell"
        place = f"{self.place(row)}, column '{header}'"
        self.findings.append(Finding(place, f"{shown} {fault}", self.grid.line(row.number), header))

    def each(self, column: str, read: Callable[[Cell], Value]) -> list[Value | None]:
        """By row. None for a faulty cell."""
        values: list[Value | None] = []
        for row in self.rows:
            try:
                values.append(read(self.cell(row, column)))
            except BadMomentError as error:
                values.append(None)
                self.refuse(row, self.positions[column], str(error))
        return values

    def spans(self, column: str, beside: Sequence[str] = ()) -> list[Span | None]:
        """The cells of the columns `beside` it help to tell whether the day comes first."""
        cells = {self.cell(row, name) for row in self.rows for name in (column, *beside)}
        day_first = (
            day_comes_first(cells) if self.options.day_first is None else self.options.day_first
        )
        return self.each(column, lambda cell: span_of(cell, day_first))

    def names(self, column: str) -> list[str]:
        texts = [text_of(self.cell(row, column)) for row in self.rows]
        return filled_down(texts) if column == "product" and is_written_once(texts) else texts

    def lines(self) -> list[str | None]:
        """None for a row that holds for all."""
        return [None if fold(text) in _ANY else text for text in self.names("line")]

    def measure(self, position: int) -> Amount:
        return parse_unit(bracketed(text_of(self.header.at(position)))).counts

    def size_of_header(self, position: int, counted: Amount) -> float:
        """What a column's numbers are multiplied by, to count what the products do."""
        if np.isnan(size := size_of(self.measure(position), counted)):
            self.refuse(self.header, position, f"does not count {counted}, as the products do.")
        return size

    def quantities(self, positions: Sequence[int], counted: Amount) -> list[list[float]]:
        """By position and row, in the measure of `counted`, with NaN for an empty cell."""
        fields = [Field(Header("", _ANY_QUANTITY), at) for at in positions]
        table = []
        for at, numbers in zip(
            positions,
            CellReader(self.grid, fields, self.rows, self.options.decimal).read(),
            strict=True,
        ):
            sizes = [size_of(unit.counts, counted) for unit in numbers.units]
            values = numbers.values * np.array(sizes)[numbers.unit_index]
            faults = dict.fromkeys(
                np.flatnonzero(values < 0).tolist(), "is negative. Give 0 or more."
            )
            unlike = np.flatnonzero(~np.isfinite(values) & ~np.isnan(numbers.values)).tolist()
            faults |= dict.fromkeys(
                unlike, f"is no quantity of {counted or 'the product'}. Convert it."
            )
            for row, fault in (faults | numbers.faults).items():
                self.refuse(self.rows[row], at, fault)
            table.append(values.tolist())
        return table

    def check(self) -> None:
        if self.findings:
            raise InputError(*merge_alike(self.findings))


def size_of(own: Amount, counted: Amount) -> float:
    """One of `own` in the measure of `counted`. NaN if the two cannot be converted."""
    size = size_in(own.measure, counted.measure) if own.measure and counted.measure else 1.0
    return np.nan if size is None else size * own.scale
