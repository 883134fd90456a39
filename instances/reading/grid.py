"""A table's raw cells, whatever they came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.headers import IGNORE, read_header

if TYPE_CHECKING:
    import pandas as pd

HEADER_SEARCH_ROWS = 60
# Room for titles, notes and totals around the products.
MAX_ROWS = MAX_PRODUCTS + 200


class Formatted(NamedTuple):
    """A workbook's number whose format matters: a percentage, or a code with leading zeros."""

    value: float
    shown: str


class Unreadable(NamedTuple):
    reason: str


Cell = str | float | timedelta | Formatted | Unreadable


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]


@dataclass
class Grid:
    """The rows that are not blank. An empty cell is the empty string."""

    name: str
    rows: list[Row]
    point_is_decimal: bool = False
    """Whether 1.200 means 1.2 when nothing else says so."""
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, Formatted):
        return cell.shown
    return "" if isinstance(cell, Unreadable) else str(cell)


def too_many_products(name: str) -> InputError:
    return InputError(
        f"{name} has more than {MAX_PRODUCTS:,} products, the most that lotwheel reads. "
        "Keep only the products of one machine."
    )


def filled_rows(name: str, rows: Iterable[Row]) -> list[Row]:
    filled = (row for row in rows if any(cell != "" for cell in row.cells))
    kept = list(islice(filled, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise too_many_products(name)
    return kept


def find_header(rows: Sequence[Row], renames: Mapping[str, str]) -> tuple[int, int]:
    """The position of the row that names the most columns, and how many it names."""
    scores = [
        len(
            {read_header(cell, renames).column for cell in cells if isinstance(cell, str)}
            - {None, IGNORE}
        )
        for _, cells in rows[:HEADER_SEARCH_ROWS]
    ]
    best = max(scores, default=0)
    return (scores.index(best) if scores else 0), best


def frame_grid(frame: "pd.DataFrame") -> Grid:
    """A DataFrame's cells. A named or textual index supplies missing product names."""
    import numbers

    import pandas as pd

    def cell(value: object) -> Cell:
        if value is None or value is pd.NA or value is pd.NaT or value != value:
            return ""
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            return float(value)
        return value if isinstance(value, timedelta) else str(value).strip()

    name = "DataFrame"
    if len(frame) > MAX_PRODUCTS:
        raise too_many_products(name)
    headers = [str(header) for header in frame.columns]
    unnamed = all(read_header(header, {}).column != "product" for header in headers)
    index = unnamed and (frame.index.name is not None or frame.index.inferred_type == "string")
    records = frame.itertuples(index=index, name=None)
    rows = [Row(0, ["product"] * index + headers)]
    rows += [Row(number, list(map(cell, row))) for number, row in enumerate(records, 1)]
    return Grid(name, filled_rows(name, rows), point_is_decimal=True)
