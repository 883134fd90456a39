"""The columns of Lines that only a schedule uses: the run in progress, washes and the crew.

A column with no number in it is about something else, and is left out. A faulty cell among numbers
stops a schedule, and no wheel.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lotwheel.instances.errors import Finding, merge_alike
from lotwheel.instances.line import LINE_HOURS, LINE_NUMBERS, Line
from lotwheel.instances.messages import joined
from lotwheel.instances.reading.grid import Grid, Row, is_error_value, text_of
from lotwheel.instances.reading.structure.column_names import BRACKETS
from lotwheel.instances.reading.structure.headers import Header, bracketed
from lotwheel.instances.reading.tables.cells import DASHES, CellReader
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.values.measures import Amount, size_in
from lotwheel.instances.reading.values.units import NO_UNIT, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import ColumnRead, Receipt
from lotwheel.instances.time_units import ON_THE_CLOCK

_BY_HEADER = {squeeze(text): column for column in LINE_NUMBERS for text in words(column)}
# Cells are read like those of a product's column of the same kind.
_READ_LIKE = {"remaining": "min_batch_size", "wash_cost": "setup_cost", "crew": "space_per_unit"}
_EMPTY = words("none") | {""}
# In hours. A longer wash that names no unit is more likely in minutes.
_LONGEST_PLAIN_WASH = 8


def line_column(header: str) -> tuple[str, Unit] | None:
    """Return the column that a header names, and its unit.

    >>> column, unit = line_column("CIP time min")
    >>> column, unit.time, line_column("Remaining [h]")
    ('wash_time', 'minute', None)
    """
    stem = BRACKETS.sub(" ", header).replace("_", " ").split()
    for cut in range(len(stem), 0, -1):
        column = _BY_HEADER.get(squeeze("".join(stem[:cut])))
        unit = parse_unit(" ".join([*stem[cut:], bracketed(header)]))
        is_plain = unit.understood and not (unit.per_time or unit.percent)
        if column and is_plain and (column in LINE_HOURS or not unit.time):
            return column, unit
    return None


@dataclass
class LineNumbers:
    grid: Grid
    header: Row
    rows: list[Row]
    decimal: str | None
    receipt: Receipt
    """The table's own."""
    positions: dict[str, int] = field(default_factory=dict)
    """The positions of the columns that are used."""
    unused: list[str] = field(default_factory=list)
    """A sentence on each column that has our name, and is left out."""
    assumptions: list[str] = field(default_factory=list)
    _values: dict[str, list[tuple[float, Unit]]] = field(default_factory=dict)
    _crew_fault: str = ""
    _findings: list[Finding] = field(default_factory=list)

    def read(self, columns: Mapping[str, int]) -> None:
        for column in (name for name in LINE_NUMBERS if name in columns):
            if column != "remaining" or "last_product" in columns:
                self._read_column(column, columns[column])

    @property
    def faults(self) -> list[str]:
        return merge_alike(self._findings)

    def _read_column(self, column: str, at: int) -> None:
        text = text_of(self.header.at(at))
        _, unit = line_column(text) or (column, NO_UNIT)
        cells = [row.at(at) for row in self.rows]
        rows = [Row(0, ["" if fold(text_of(c)).strip(DASHES) in _EMPTY else c]) for c in cells]
        like = Field(Header(text, _READ_LIKE.get(column, "setup_time"), unit), 0)
        (numbers,) = CellReader(self.grid, [like], rows, self.decimal).read()
        is_meant = any(re.search(r"\d", e) or is_error_value(e) for e in map(text_of, cells))
        if column == "crew" and (faulty := [*numbers.faults, *np.flatnonzero(numbers.values < 0)]):
            own = self.rows[faulty[0]]
            self._crew_fault = (
                f"{self.grid.place(own.number)}, column '{text}': '{text_of(own.at(at))}' is no "
                "number of people. Give each line's, or delete the column if each needs one."
            )
            return
        if numbers.faults and not is_meant:
            self.unused.append(f"'{text}' of {self.grid.name} is not used, as it holds no numbers.")
            return
        self.positions[column] = at
        units = [unit.overlaid(numbers.units[index]) for index in numbers.unit_index]
        self._values[column] = list(zip(numbers.values.tolist(), units, strict=True))
        for row, value in enumerate(numbers.values.tolist()):
            if fault := numbers.faults.get(row) or (value < 0 and "is below 0. Give 0 or more."):
                self._refuse(row, column, fault)
        assumed = "hours (assumed)" * (column in LINE_HOURS and not any(e.time for e in units))
        name = f"{self.grid.name}: {text}"
        self.receipt.columns.append(ColumnRead(name, column, assumed or str(units[0]), ""))

    def _refuse(self, row: int, column: str, fault: str) -> None:
        own, at = self.rows[row], self.positions[column]
        place = self.grid.place(own.number).column(text_of(self.header.at(at)))
        text = joined(f"'{text_of(own.at(at))}' ", fault)
        self._findings.append(Finding(place, text, self.grid.line(own.number), at))

    def given_to(self, line: Line, row: int, measure: str | None) -> Line:
        """Return the line with the numbers of its row. `measure` is what the products count."""
        given = {
            column: self._converted(row, column, measure)
            for column, values in self._values.items()
            if values[row][0] >= 0
        }
        # ERP systems write 0 for no limit.
        if given.get("wash_after") and "wash_time" not in given:
            self._refuse(row, "wash_after", "needs a wash_time beside it. Add that, even if 0.")
        if given.get("remaining") and not line.last_product:
            self._refuse(
                row, "remaining", "needs the product that is running. Fill in last_product."
            )
        return replace(line, crew_fault=self._crew_fault, **given)  # type: ignore[arg-type]

    def _converted(self, row: int, column: str, measure: str | None) -> float:
        value, unit = self._values[column][row]
        if column not in LINE_HOURS:
            counts = unit.counts
            size = size_in(counts.measure, measure) if counts.measure and measure else 1.0
            if size is None and column == "remaining":
                fault = f"does not count {Amount(measure)}, as the products do. Convert it."
                self._refuse(row, column, fault)
            return value * counts.scale * (size if size and column == "remaining" else 1.0)
        if not unit.time and column == "wash_time" and value > _LONGEST_PLAIN_WASH:
            self._refuse(row, column, "names no unit. Add [min] or [h] to the header.")
        if unit.time == "shift":
            self._refuse(row, column, "is in shifts. Give it in running hours.")
        if unit.time in ("day", "week"):
            self.assumptions.append(f"In {self.grid.name}, a day is 24 running hours.")
        return value * ON_THE_CLOCK.length(unit.time or "hour", "hour")
