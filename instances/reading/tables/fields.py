"""A column of a file that is read."""

from dataclasses import dataclass
from typing import NamedTuple

from lotwheel.instances.columns import Column
from lotwheel.instances.reading.grid import Cell, Formatted, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.column_names import column_named
from lotwheel.instances.reading.structure.headers import Header
from lotwheel.instances.reading.values.numerals import is_number, unit_of_cell
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import squeeze, words, words_in
from lotwheel.instances.time_units import CLOCK_UNITS

_UNIT_HEADERS = frozenset(map(squeeze, words("unit")))


class Joined(NamedTuple):
    """The table that a field comes from, where its cells were joined to the products' rows."""

    name: str
    header_place: str
    place_position: int
    """The cell of a joined row that says where the row stands in that table."""
    was_matrix: bool


@dataclass(eq=False)
class Field:
    """A column of the file, or one value from --set."""

    header: Header
    position: int | None
    constant: Cell = ""
    stands_in: str | None = None
    """The place of a value from the Settings sheet."""
    unit_position: int | None = None
    """The column that holds each row's time unit, if there is one."""
    joined: Joined | None = None

    @property
    def name(self) -> str:
        return str(self.header.column)

    @property
    def column(self) -> Column:
        return column_named(self.name)

    @property
    def is_period(self) -> bool:
        return self.header.period is not None

    def cell(self, row: Row) -> Cell:
        return self.cells([row])[0]

    def cells(self, rows: list[Row]) -> list[Cell]:
        if (at := self.position) is None:
            return [self.constant] * len(rows)
        if (unit_at := self.unit_position) is not None:
            return [_with_time_unit(row.at(at), text_of(row.at(unit_at))) for row in rows]
        return [cells[at] if at < len(cells) else "" for _, cells in rows]

    def texts(self, rows: list[Row]) -> list[str]:
        return [cell if isinstance(cell, str) else text_of(cell) for cell in self.cells(rows)]


def is_unit_column(header: str, cells: list[Cell]) -> bool:
    """Return whether it holds time units. Either its header or all of its cells have to show it."""
    texts = {text_of(cell) for cell in cells} - {""}
    times = {text: parse_unit(text) for text in texts if not is_number(text)}
    if squeeze(header) in _UNIT_HEADERS or not _UNIT_HEADERS.isdisjoint(words_in(header)):
        return any(unit.time for unit in times.values())
    are_times = [
        unit.understood and unit.time in CLOCK_UNITS and not unit.per_time
        for unit in times.values()
    ]
    return len(times) == len(texts) and all(are_times) and any(text[1:] for text in texts)


def with_unit(cell: Cell, unit: str) -> Cell:
    """Return a plain number as if its cell named this unit."""
    if not unit or not is_number(cell) or unit_of_cell(cell):
        return cell
    shown = f"{text_of(cell)} {unit}"
    return Formatted(cell, shown, unit) if isinstance(cell, float) else shown


def _with_time_unit(cell: Cell, unit: str) -> Cell:
    if (own := with_unit(cell, unit)) is cell or (
        parse_unit(unit).time and parse_unit(unit).understood
    ):
        return own
    return Unreadable(f"has the unit '{unit}', which is no time. Write s, min or h.")
