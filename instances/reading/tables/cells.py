"""From a column's cells to numbers, each in the unit that it was written in."""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.columns import SUPPLIER_PRICES, Column
from lotwheel.instances.messages import Remedy, joined
from lotwheel.instances.reading.grid import Cell, Formatted, Grid, Row, Unreadable
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.values.numerals import (
    Numeral,
    Quantity,
    parse_plain,
    parse_quantity,
    unit_of_cell,
)
from lotwheel.instances.reading.values.unit_fit import cell_fault
from lotwheel.instances.reading.values.units import NO_UNIT, Unit
from lotwheel.instances.reading.vocabulary import fold, words

DASHES = "-–—−"
LEAVE_EMPTY = "empty the cell if it has none"
_NONE = {*words("none"), "#n/a", "na"}


class _BadCellError(Exception):
    pass


@dataclass(eq=False)
class Numbers:
    """One field's values, with NaN for an empty or faulty cell."""

    field: Field
    values: Floats
    unit_index: Ints
    units: list[Unit] = dataclasses.field(default_factory=lambda: [NO_UNIT])
    """What cells say of their own unit. The first stands for saying nothing."""
    faults: dict[int, str] = dataclasses.field(default_factory=dict)

    def take(self, rows: Ints) -> "Numbers":
        faulty = np.flatnonzero(np.isin(rows, list(self.faults))).tolist()
        faults = {at: self.faults[int(rows[at])] for at in faulty}
        return replace(
            self, values=self.values[rows], unit_index=self.unit_index[rows], faults=faults
        )

    def own_units(self) -> list[Unit]:
        """Return the units that cells with a number name, the commonest first."""
        counts = Counter(self.unit_index[~np.isnan(self.values)].tolist())
        return [self.units[index] for index, _ in counts.most_common() if index]


class CellReader:
    """It reads fields together, since one column may show which decimal mark another uses."""

    def __init__(
        self, grid: Grid, fields: list[Field], rows: list[Row], decimal: str | None
    ) -> None:
        self.grid, self.decimal = grid, decimal
        self.cells = {each: each.cells(rows) for each in fields}
        self.plain: dict[Field, list[float]] = {}
        self.quantities: dict[Field, dict[str, Quantity]] = {}
        self.clues: dict[Field, set[str]] = {}
        for each, cells in self.cells.items():
            texts = [cell for cell in cells if isinstance(cell, str)]
            if decimal != "," and len(texts) == len(cells) and (plain := parse_plain(texts)):
                self.plain[each], self.clues[each] = plain
            else:
                found = self.quantities[each] = {text: parse_quantity(text) for text in set(texts)}
                self.clues[each] = {q.numeral.clue for q in found.values() if q.numeral.clue}
            if each.position is None:
                self.clues[each] = set()

    def read(self) -> list[Numbers]:
        return [self._numbers(each) for each in self.cells]

    def _decimal_mark(self, each: Field) -> str | None:
        """Return the option's mark, or else that of the column, or else of the table."""
        if each.position is None:
            return None if "," in str(each.constant) else "."
        clues = self.clues[each] or set().union(*self.clues.values())
        if self.decimal or len(clues) == 1:
            return self.decimal or next(iter(clues))
        commas = any("," in text for texts in self.quantities.values() for text in texts)
        return "." if not clues and self.grid.point_is_decimal and not commas else None

    def _numbers(self, each: Field) -> Numbers:
        cells = self.cells[each]
        numbers = Numbers(each, np.full(len(cells), np.nan), np.zeros(len(cells), dtype=int))
        if each in self.plain:
            numbers.values[:] = self.plain[each]
            return numbers
        mark, indices = self._decimal_mark(each), {NO_UNIT: 0}
        for row, cell in enumerate(cells):
            if isinstance(cell, float):
                numbers.values[row] = cell
            elif cell != "":
                try:
                    numbers.values[row], unit = self._number(each, cell, mark)
                except _BadCellError as error:
                    numbers.faults[row] = error.args[0]
                else:
                    if unit:
                        numbers.unit_index[row] = indices.setdefault(unit, len(indices))
        numbers.units = list(indices)
        return numbers

    def _number(self, each: Field, cell: Cell, mark: str | None) -> tuple[float, Unit | None]:
        column = each.column
        if isinstance(cell, Unreadable):
            raise _BadCellError(cell.reason)
        if isinstance(cell, str):
            quantity = self.quantities[each][cell]
            if not quantity.numeral.is_number:
                return _without_a_number(column, cell), None
            value, unit = self._choose(each, quantity.numeral, mark), quantity.unit
            if quantity.two_part_clock and column.kind == "time":
                unit = _clock_unit(each)
        elif isinstance(cell, timedelta):
            value, unit = cell.total_seconds() / 60, unit_of_cell(cell)
        else:
            assert isinstance(cell, Formatted)
            value, unit = cell.value, unit_of_cell(cell)
            # A format may be left over from another use of the cell.
            if unit and not unit.percent:
                unit = replace(unit, currency=None)
                unit = None if unit == NO_UNIT or cell_fault(column, unit) else unit
        if unit and (fault := cell_fault(column, unit)):
            raise _BadCellError(fault)
        return value, unit

    def _choose(self, each: Field, numeral: Numeral, mark: str | None) -> float:
        point, comma = numeral.with_point, numeral.with_comma
        if point is not None and comma is not None and point != comma and mark is None:
            first, second = (Remedy.of("decimal", each, is_quoted=True) for each in ".,")
            remedy: str = joined("Pass ", first, " for the first or ", second, " for the second.")
            if each.position is None:
                remedy = "Write it with a point and no thousands separator."
            raise _BadCellError(joined(f"could mean {point:g} or {comma:g}. ", remedy))
        stated = None if each.position is None else self.decimal
        value = numeral.value(stated or numeral.clue or mark or ".")
        if value is None:
            raise _BadCellError(f'does not fit --decimal "{mark}". Retype it or change the option.')
        return value


def _without_a_number(column: Column, text: str) -> float:
    """Return the value of a dash, which is zero in accounts, or of "n/a" for no supplier."""
    dash = not text.strip("$€£ ").strip(DASHES) and any(mark in text for mark in DASHES)
    if dash and column.name == "demand_rate":
        return 0.0
    if (dash or fold(text) in _NONE) and column.needs_supplier:
        return math.nan
    if dash and column.default is not None:
        return math.nan
    remedy = LEAVE_EMPTY
    if column.name in SUPPLIER_PRICES:
        remedy = "write - if it has no supplier"
    raise _BadCellError(f"is not a number. Give a number, or {remedy}.")


def _clock_unit(each: Field) -> Unit:
    """Return what the 30 of 1:30 counts. For a setup it is minutes, unless the header differs."""
    header = each.header.unit
    first = header.clock or header.time
    if each.column.quantity_power and first is None:
        raise _BadCellError("could be h:mm or m:ss. Put [h:mm] or [m:ss] in the header.")
    if each.column.quantity_power:
        return Unit("minute" if first == "hour" else "second")
    return Unit("second" if header.clock == "minute" or first == "second" else "minute")
