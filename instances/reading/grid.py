"""A table's raw cells, whatever they came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice
from typing import Any, NamedTuple

from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.errors import InputError
from lotwheel.instances.messages import Place

HEADER_SEARCH_ROWS = 60
MAX_ROWS = 1_000_000
# Room for titles, notes and totals around the products.
MAX_PRODUCT_ROWS = MAX_PRODUCTS + 200
# A small file can describe a huge sheet, by repeating or merging cells.
MAX_CELLS = 20_000_000
# In points. A row that was dragged shut is as hidden as one that is marked so.
LOWEST_VISIBLE_ROW = 1.0
_ERROR_VALUE = re.compile(r"#(N/[AD]|NV|[A-ZÉ¡¿/0]{3,}[!?])|Err:\d+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a\x00"))


class Formatted(NamedTuple):
    """A workbook's number whose format matters: it shows a unit, or a code's leading zeros."""

    value: float
    """The value as it is shown, so 5 for 5%."""
    shown: str
    unit: str = ""


class Midnight(str):
    """A workbook's date whose format shows a clock. It is the moment, and not the whole day."""


class Unreadable(NamedTuple):
    reason: str


Cell = str | float | timedelta | Formatted | Unreadable


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def with_cell(self, position: int, cell: Cell) -> "Row":
        cells = [cell if at == position else own for at, own in enumerate(self.cells)]
        return Row(self.number, cells)


class Merge(NamedTuple):
    """A merged range has rows by number and columns by position, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Grid:
    """The rows that are not blank. An empty cell is the empty string."""

    name: str
    rows: list[Row]
    point_is_decimal: bool = False
    """Whether 1.200 means 1.2 when nothing else says so."""
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    """Their numbers count from 1."""
    from_file: bool = True
    transposed: bool = False
    midnights_as_days: bool = False
    """Whether a DataFrame's column of midnights was taken for one of days."""

    def line(self, number: int) -> str:
        """Return a row of the grid, as the user sees it in the file."""
        return _line(number, self.transposed)

    def place(self, number: int) -> Place:
        return Place(
            f"{self.name}, {self.line(number)}" if number else self.name, self.name, number
        )

    def turned(self) -> "Grid":
        """Return the grid with its columns as rows."""
        width = max(len(row.cells) for row in self.rows)
        check_cells(self.name, width * len(self.rows))
        columns = (Row(at + 1, [row.at(at) for row in self.rows]) for at in range(width))
        return Grid(
            self.name,
            filled_rows(self.name, columns),
            self.point_is_decimal,
            warnings=self.warnings,
            hidden_rows=self.hidden_columns,
            from_file=self.from_file,
            transposed=True,
        )


def _line(number: int, transposed: bool) -> str:
    return f"column {letters(number)}" if transposed else f"row {number}"


@dataclass(frozen=True)
class RowPlaces(Sequence[str]):
    """Each product's row, worded only when a message needs it."""

    numbers: list[int]
    transposed: bool

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return _line(self.numbers[index], self.transposed)


class Sheet(NamedTuple):
    title: str
    """It is empty in a format that has no sheets."""
    load: Callable[[], Grid]
    preview: Callable[[], list[Row]]
    """It loads the first rows, which a large sheet gives much sooner than all of them."""
    visible: bool = True


def loaded_sheet(title: str, grid: Grid, visible: bool = True) -> Sheet:
    return Sheet(title, lambda: grid, lambda: grid.rows[:HEADER_SEARCH_ROWS], visible)


def sheet_name(file: str, title: str) -> str:
    return f"{file}, sheet '{title}'"


def letters(number: int) -> str:
    """
    >>> letters(1), letters(28)
    ('A', 'AB')
    """
    more, last = divmod(number - 1, 26)
    return (letters(more) if more else "") + chr(ord("A") + last)


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, Formatted):
        return cell.shown
    return "" if isinstance(cell, Unreadable) else str(cell)


def is_error_value(text: str) -> bool:
    """Return whether it is what a spreadsheet shows for a failed formula, such as #N/A or #REF!."""
    return text.startswith(("#", "Err:")) and bool(_ERROR_VALUE.fullmatch(text))


def tidy(text: str) -> str:
    """Return a cell's text without the padding and invisible marks that copying leaves."""
    return (text if text.isascii() and text.isprintable() else text.translate(_INVISIBLE)).strip()


class TooLargeError(InputError):
    def __init__(self, name: str, problem: str = "") -> None:
        super().__init__(problem or name)
        self.name = name


def too_many_products(name: str) -> InputError:
    return TooLargeError(
        name,
        f"{name} has more than {MAX_PRODUCTS:,} products, the most that lotwheel reads. "
        "Keep only the products of one machine.",
    )


def too_many_rows(name: str) -> InputError:
    return TooLargeError(
        name,
        f"{name} has more than {MAX_ROWS:,} rows, the most that lotwheel reads. Export only the "
        "open orders, or those of one plant.",
    )


def check_cells(name: str, count: int) -> None:
    if count > MAX_CELLS:
        raise TooLargeError(
            name,
            f"{name} has more than {MAX_CELLS:,} cells, the most that lotwheel reads. "
            "Leave out the rows and columns that are not needed.",
        )


def filled_rows(name: str, rows: Iterable[Row], merges: Sequence[Merge] = ()) -> list[Row]:
    """Return the rows that hold anything, with each merged cell's value in all that it covers."""
    kept, cells = [], 0
    for row in islice((row for row in rows if row.cells.count("") < len(row.cells)), MAX_ROWS + 1):
        kept.append(row)
        check_cells(name, cells := cells + len(row.cells))
    if len(kept) > MAX_ROWS:
        raise too_many_rows(name)
    index = {row.number: at for at, row in enumerate(kept)} if merges else {}
    for top, left, bottom, right in merges:
        value = kept[index[top]].at(left) if top in index else ""
        at = index[top] if value != "" else len(kept)
        while at < len(kept) and kept[at].number <= bottom:
            check_cells(name, cells := cells + right + 1 - min(left, len(kept[at].cells)))
            filled = [*kept[at].cells, *[""] * (right + 1 - len(kept[at].cells))]
            filled[left : right + 1] = [value] * (right + 1 - left)
            kept[at] = Row(kept[at].number, filled)
            at += 1
    return kept
