"""The cells of a changeover table, whatever its shape."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import Finding, InputError
from lotwheel.instances.reading.grid import MAX_ROWS, Cell, Grid, Row, letters, text_of
from lotwheel.instances.reading.structure.captions import Caption, captions_in, title_of
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.reading.vocabulary import words
from lotwheel.instances.receipt import Receipt, RowLeftOut

TIME, COST, WASHES = "setup_time", "setup_cost", "washes"
FORBIDDEN = words("forbidden")
MOST_FAULTS = 50


class OtherTableError(InputError):
    """The sheet holds something other than these products' changeovers, such as a log of them."""


def _no_numbers() -> Ints:
    return np.zeros(0, dtype=int)


@dataclass
class Entries:
    """One quantity's cells. Each has the number of the name changed from, and changed to."""

    grid: Grid
    column: str
    header: str
    """The header of a list's column. It is empty for a matrix."""
    unit: Unit
    names: dict[str, int] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """Where each name first stands."""
    cells: list[Cell] = field(default_factory=list)
    origin: Ints = field(default_factory=_no_numbers)
    target: Ints = field(default_factory=_no_numbers)
    row_numbers: Ints = field(default_factory=_no_numbers)
    origins_on_top: bool = False

    def numbers_of(self, names: Iterable[tuple[str, Row, int]]) -> Ints:
        """Return a number for each name, which comes with its row and its position in it."""
        numbers = []
        for name, row, position in names:
            if name not in self.names:
                self.places[name] = f"{self.grid.place(row.number)}, column {letters(position + 1)}"
            numbers.append(self.names.setdefault(name, len(self.names)))
        return np.array(numbers, dtype=int)

    def place(self, entry: int) -> str:
        names = list(self.names)
        origin, target = (names[end[entry]] or "*" for end in (self.origin, self.target))
        column = self.header or (origin if self.origins_on_top else target)
        row = self.grid.place(int(self.row_numbers[entry]))
        return row.column(column, remark=f" (from '{origin}' to '{target}')")

    def finding(self, entry: int, text: str) -> Finding:
        place = self.place(entry)
        short = place.removeprefix(f"{self.grid.name}, ").partition(" (from")[0]
        return Finding(place, text, short)


@dataclass(frozen=True)
class HeadedGrid:
    """A list or a matrix stands in a grid, under its header."""

    grid: Grid
    header_index: int

    @property
    def header(self) -> Row:
        return self.grid.rows[self.header_index]

    @property
    def body(self) -> list[Row]:
        return self.grid.rows[self.header_index + 1 :]

    @property
    def titles(self) -> list[Caption]:
        """Return the texts above, from the nearest on, and then the sheet's name."""
        above = captions_in(self.grid, reversed(self.grid.rows[: self.header_index]))
        return [*above, *title_of(self.grid)]


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is too large. Changeovers are read for up to {MOST_WITH_CHANGEOVERS:,} products, "
        f"and a list may have {MAX_ROWS:,} rows. Keep one line's products, or use families."
    )


def leave_out_row(grid: Grid, row: Row, receipt: Receipt) -> None:
    text = next(filter(None, map(text_of, row.cells)), "")
    receipt.rows_left_out.append(RowLeftOut(row.number, text, f"no changeover, in {grid.name}"))
