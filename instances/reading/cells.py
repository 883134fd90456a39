"""From a layout's cells to numbers."""

import math
import re
from datetime import timedelta

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import NUMERIC
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.grid import Cell, Formatted, Unreadable, text_of
from lotwheel.instances.reading.layout import Layout
from lotwheel.instances.reading.numerals import Numeral, parse_numeral, parse_plain
from lotwheel.instances.time_units import Calendar
from lotwheel.instances.validation import Fault

_CLOCK_TIME = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
_SUSPICIOUS_MARKUP = 5


class _BadCellError(Exception):
    pass


class CellReader:
    """Reads every numeric column of a layout. A cell that cannot be read becomes a fault."""

    def __init__(self, layout: Layout, decimal: str | None, calendar: Calendar) -> None:
        self.layout, self.decimal, self.calendar = layout, decimal, calendar
        self.faults: list[Fault] = []
        self.cells = {
            column: [layout.cell(row, column) for row in layout.rows]
            for column in layout.headers
            if column in NUMERIC
        }
        self.plain: dict[str, Floats] = {}
        self.numerals: dict[str, dict[str, Numeral]] = {}
        self.clues: dict[str, set[str]] = {}
        for column, cells in self.cells.items():
            texts = [cell for cell in cells if isinstance(cell, str)]
            # Markups, interest and percent headers need what only the cell-by-cell reading does.
            simple = decimal != "," and NUMERIC[column].kind not in ("markup", "interest")
            simple &= len(texts) == len(cells) and not layout.headers[column].unit.percent
            if simple and (plain := parse_plain(texts)):
                self.plain[column], self.clues[column] = np.array(plain[0]), plain[1]
            else:
                numerals = self.numerals[column] = {
                    text: parse_numeral(text) for text in set(texts)
                }
                self.clues[column] = {clue for each in numerals.values() if (clue := each.clue)}

    def read(self) -> dict[str, Floats]:
        self._check_currencies()
        return {column: self._column(column) for column in self.cells}

    def _check_currencies(self) -> None:
        found = {header.unit.currency for header in self.layout.headers.values()}
        for numerals in self.numerals.values():
            found |= {n.currency for n in numerals.values() if n[:2] != (None, None)}
        if len(signs := sorted(filter(None, found))) > 1:
            self.layout.problems.append(
                f"{self.layout.grid.name} mixes the currencies {listing(signs)}. "
                "Convert all money to one."
            )

    def _decimal_mark(self, column: str) -> str | None:
        """The option decides, then the column's other cells, then the whole table's."""
        clues = self.clues[column] or set().union(*self.clues.values())
        if self.decimal or len(clues) == 1:
            return self.decimal or next(iter(clues))
        return "." if not clues and self._only_points() else None

    def _only_points(self) -> bool:
        return self.layout.grid.point_is_decimal and not any(
            "," in text for numerals in self.numerals.values() for text in numerals
        )

    def _column(self, column: str) -> Floats:
        if column in self.plain:
            return self.plain[column]
        mark = self._decimal_mark(column)
        values = np.full(len(self.layout.rows), np.nan)
        for row, cell in enumerate(self.cells[column]):
            try:
                values[row] = math.nan if cell == "" else self._number(column, cell, mark)
            except _BadCellError as error:
                self.faults.append(Fault(row, column, str(error)))
        if column == "supplier_unit_markup" and (values >= _SUSPICIOUS_MARKUP).any():
            self.layout.grid.warnings.append(
                f"{self.layout.place(column)}: a markup of {np.nanmax(values):g} means "
                f"{np.nanmax(values):.0%}. If you meant percent, add [%] to the header."
            )
        return values

    def _number(self, column: str, cell: Cell, mark: str | None) -> float:
        kind, unit = NUMERIC[column].kind, self.layout.headers[column].unit
        if isinstance(cell, Unreadable):
            raise _BadCellError(cell.reason)
        if isinstance(cell, str) and ":" in cell and (clock := _CLOCK_TIME.fullmatch(cell)):
            cell = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3]))
        if isinstance(cell, timedelta):
            if kind != "time" or not unit.time or self.calendar.missing("second", unit.time):
                raise _BadCellError("is a clock time. Give a number, or put [min] in the header.")
            return cell.total_seconds() * self.calendar.length("second", unit.time)
        if isinstance(cell, str):
            # Accounting formats show zero as a dash.
            if NUMERIC[column].default == 0 and cell.strip("$€£ ") in ("-", "–", "—"):
                return math.nan
            numeral = self.numerals[column][cell]
            value, percent = self._choose(numeral, mark), numeral.percent
            if numeral.currency and kind not in ("money", "holding"):
                raise _BadCellError("is money, but this column is not. Check the row's alignment.")
            value /= 100 if percent else 1
        else:
            value = cell.value if isinstance(cell, Formatted) else cell
            percent = isinstance(cell, Formatted) and text_of(cell).endswith("%")
        if percent and kind not in ("share", "markup", "interest"):
            other = ", or name the column holding_rate" if column == "holding_cost" else ""
            raise _BadCellError(f"is a percentage, but this column is not. Give a number{other}.")
        if kind == "interest" and value > 1 and not (percent or unit.percent):
            raise _BadCellError(f"would be {value:.0%}. Write {value:g}% or {value / 100:g}.")
        return value / 100 if unit.percent and not percent else value

    def _choose(self, numeral: Numeral, mark: str | None) -> float:
        point, comma = numeral.with_point, numeral.with_comma
        if point is not None and comma is not None and point != comma and mark is None:
            raise _BadCellError(
                f'could mean {point:g} or {comma:g}. Pass --decimal "." for the first '
                'or --decimal "," for the second.'
            )
        value = numeral.value(self.decimal or numeral.clue or mark or ".")
        if value is None and numeral.clue:
            raise _BadCellError(f'does not fit --decimal "{mark}". Retype it or change the option.')
        if value is None:
            raise _BadCellError("is not a number. Give a number, or empty the cell if it has none.")
        return value
