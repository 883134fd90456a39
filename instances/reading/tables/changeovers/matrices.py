"""A changeover matrix: names along the top and down the side."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, text_of
from lotwheel.instances.reading.structure.captions import Caption, captions_in
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.changeovers.directions import Clue, clues_around
from lotwheel.instances.reading.tables.changeovers.entries import (
    FORBIDDEN,
    Entries,
    HeadedGrid,
    leave_out_row,
    too_large,
)
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.units import unit_said
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold, words
from lotwheel.instances.receipt import ColumnLeftOut, Receipt

_SUMMARY = words("summary")
# The names stand in one of the first columns, beside labels such as "From" or a family.
_LABEL_COLUMNS = 4


@dataclass(frozen=True)
class Matrix(HeadedGrid):
    side: int
    """The position of the names down the side."""

    @property
    def titles(self) -> list[Caption]:
        """Return the corner, the texts above from the nearest on, and the sheet's name."""
        corner = " ".join(map(text_of, self.header.cells[: self.side + 1])).strip()
        return [Caption(self.grid.place(self.header.number), corner), *super().titles]

    def names_on_both_sides(self, names: Names) -> set[str]:
        across = {names.spelt(text_of(cell)) for cell in self.header.cells[self.side + 1 :]}
        down = {names.spelt(text_of(row.at(self.side))) for row in self.body}
        return {name for name in across & down if name}

    def clues(self, names: Names, footnotes: list[Caption]) -> list[Clue]:
        def without_names(row: Row, width: int) -> Row:
            cells = row.cells[:width]
            return Row(row.number, ["" if names.spelt(text_of(c)) else c for c in cells])

        above = [without_names(row, len(row.cells)) for row in self.grid.rows[: self.header_index]]
        header, *below = (without_names(row, self.side + 1) for row in (self.header, *self.body))
        return list(clues_around(above, header, below, self.side, self.titles[1:] + footnotes))


def find_matrix(grid: Grid, names: Names) -> Matrix | None:
    """Find a matrix under the first row of names, or under the next if the first has families."""
    rows = grid.rows[:HEADER_SEARCH_ROWS]

    def known(row: Row) -> list[str]:
        return list(filter(None, (names.spelt(text_of(cell)) for cell in row.cells)))

    for index, row in enumerate(rows[:-1]):
        filled = sum(cell != "" for cell in row.cells)
        beside_any = any(cell != "" and names.is_any(text_of(cell)) for cell in row.cells[1:])
        is_single = len(rows[index + 1].cells) == 2 >= filled
        if (own := known(row)) and (len(own) > 1 or beside_any or is_single):
            below = known(rows[index + 1])
            grouping = not set(own) & names.products.keys() and len(set(below)) > len(set(own))
            return _matrix_at(grid, index + grouping, names)
    return None


def guess_matrix(grid: Grid, names: Names) -> Matrix:
    """Return the likeliest matrix of a table that was asked for, to report its unknown names."""
    for index, row in enumerate(grid.rows[:-1]):
        if len(set(row.cells) - {""}) > 1:
            return _matrix_at(grid, index, names)
    raise InputError(
        f"{grid.name} holds no changeovers. Give a matrix with the names along the top and "
        "down the side, or the columns from, to and setup_time."
    )


def _matrix_at(grid: Grid, index: int, names: Names) -> Matrix:
    body = grid.rows[index + 1 :]
    if max(len(grid.rows[index].cells), len(body)) > MOST_WITH_CHANGEOVERS + HEADER_SEARCH_ROWS:
        raise too_large(grid.name)

    def names_in(at: int) -> tuple[int, bool]:
        found = {names.spelt(text_of(row.at(at))) for row in body} - {None}
        return len(found), any(row.at(at) != "" for row in body)

    return Matrix(grid, index, max(range(_LABEL_COLUMNS), key=names_in))


def read_matrix(matrix: Matrix, column: str, names: Names, receipt: Receipt) -> Entries:
    grid, header, side = matrix.grid, matrix.header, matrix.side
    rows = list(_rows_of_changeovers(matrix, names, receipt))
    across = list(_columns_of_changeovers(matrix, rows, names, receipt))
    numbers = {row.number for row in rows}
    footnotes = captions_in(grid, (row for row in matrix.body if row.number not in numbers))
    entries = Entries(grid, column, "", unit_said(column, matrix.titles, footnotes))
    top = entries.numbers_of((text_of(header.cells[at]), header, at) for at in across)
    down = entries.numbers_of((text_of(row.at(side)), row, side) for row in rows)
    entries.origin, entries.target = np.repeat(down, len(top)), np.tile(top, len(down))
    entries.row_numbers = np.repeat([row.number for row in rows], len(top))
    for row in rows:
        cells = [*row.cells, *[""] * len(header.cells)]
        entries.cells += [cells[at] for at in across]
    if label := _label_that_turns(grid, matrix.clues(names, footnotes), entries):
        entries.origin, entries.target, entries.origins_on_top = (
            entries.target,
            entries.origin,
            True,
        )
        receipt.assumptions.append(
            f"In {grid.name}, each column is the product changed from, as '{label}' says."
        )
    return entries


def _label_that_turns(grid: Grid, clues: list[Clue], entries: Entries) -> str | None:
    """Return the label that puts the products changed from on top, if there is one."""
    labels = {clue.rows_are: " ".join(clue.label.split()) for clue in reversed(clues)}
    unclear = {"from", "to"} <= labels.keys() or set(labels) == {None}
    if unclear and not _is_symmetric(entries):
        said = " and ".join(f"'{label}'" for label in dict.fromkeys(labels.values()))
        raise InputError(
            f"{grid.name}: {said} can be read either way round. Keep one label: 'from/to' in the "
            "corner if each row is the product changed from, or 'to/from' if each column is."
        )
    return None if unclear else labels.get("to")


def _is_symmetric(entries: Entries) -> bool:
    pairs = zip(entries.origin.tolist(), entries.target.tolist(), strict=True)
    cells = dict(zip(pairs, entries.cells, strict=True))
    return all(cells.get((b, a), "") == cell for (a, b), cell in cells.items())


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or fold(text_of(cell)) in FORBIDDEN


def _is_label(text: str, names: Names, other_side: list[str], own_side: set[str | None]) -> bool:
    """Return whether an unknown name heads codes, groups or totals, rather than being misspelt."""
    if names.spelt(text) or (names.is_any(text) and fold(text) not in _SUMMARY):
        return False
    if fold(text) in _SUMMARY or read_header(text, {}).column in (
        "product",
        "family",
        "description",
    ):
        return True
    is_complete = all(names.spelt(name) in own_side for name in other_side if names.spelt(name))
    is_close = difflib.get_close_matches(text, [*names.products, *names.families], 1)
    return is_complete and text not in other_side and not is_close and len(own_side) > 2


def _rows_of_changeovers(matrix: Matrix, names: Names, receipt: Receipt) -> Iterator[Row]:
    grid, header, body, side = matrix.grid, matrix.header, matrix.body, matrix.side
    across = [text_of(cell) for cell in header.cells[side + 1 :]]
    down = {names.spelt(text_of(row.at(side))) for row in body}
    has_begun = False
    for row in body:
        name, cells = text_of(row.at(side)), row.cells[side + 1 :]
        if grid.delimiter and any(cell != "" for cell in row.cells[len(header.cells) :]):
            raise InputError(
                f"{grid.place(row.number)}: it has more cells than the header. Start the header "
                f"with a corner cell, and put quotes around values that hold {grid.delimiter!r}."
            )
        if not name and sum(map(is_number, cells)) > 1 and has_begun and row is not body[-1]:
            raise InputError(f"{grid.place(row.number)}: the row has no name. Fill it in.")
        has_values = name and (names.spelt(name) or any(map(_is_value, cells)))
        if has_values and not _is_label(name, names, across, down):
            has_begun = True
            yield row
        else:
            leave_out_row(grid, row, receipt)
            if has_values and fold(name) not in _SUMMARY:
                receipt.warnings.append(
                    f"{grid.place(row.number)}: left out '{name}', which is no product or family."
                )


def _columns_of_changeovers(
    matrix: Matrix, rows: list[Row], names: Names, receipt: Receipt
) -> Iterator[int]:
    headers = {at: text_of(cell) for at, cell in enumerate(matrix.header.cells) if at > matrix.side}
    across = {names.spelt(text) for text in headers.values()}
    down = [text_of(row.at(matrix.side)) for row in rows]
    for at, text in headers.items():
        has_values = text and (names.spelt(text) or any(_is_value(row.at(at)) for row in rows))
        if has_values and not _is_label(text, names, down, across):
            yield at
        elif text and fold(text) not in _SUMMARY:
            name = matrix.grid.name
            receipt.columns_left_out.append(ColumnLeftOut(text, f"no changeovers, in {name}"))
            receipt.warnings.append(f"{name}: left out '{text}', which is no product or family.")
