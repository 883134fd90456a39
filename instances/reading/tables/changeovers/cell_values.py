"""From the cells of a changeover table or of its rules to times and costs."""

import math

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.errors import InputError, merge_alike
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import joined
from lotwheel.instances.reading.grid import Cell, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.headers import Header
from lotwheel.instances.reading.tables.cells import DASHES, LEAVE_EMPTY, CellReader
from lotwheel.instances.reading.tables.changeovers.entries import (
    COST,
    FORBIDDEN,
    MOST_FAULTS,
    TIME,
    Entries,
    OtherTableError,
)
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.plausibility import (
    ABSURD_SETUP_DAYS,
    is_longer_than_any_cycle,
)
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.reading.vocabulary import fold
from lotwheel.instances.receipt import ColumnRead, Receipt, factor_text
from lotwheel.instances.time_units import ROUGH_CALENDAR
from lotwheel.instances.validation import LARGEST

# Where no unit is named: a changeover this many times the product's own is in another unit.
_ABSURD_RATIO = 100


class CellValues:
    """Values are in the instance's units. NaN is an empty cell, and infinity one that forbids."""

    def __init__(
        self, entries: Entries, plant: Instance, asked_for: bool, receipt: Receipt
    ) -> None:
        self.entries, self.plant, self.asked_for, self.receipt = entries, plant, asked_for, receipt
        self.name = entries.grid.name

    def read(self, decimal: str | None, used: Bools) -> Floats:
        """Return each entry's value. One that is not `used` may hold anything."""
        entries, numbering = self.entries, dict[Cell, int]()
        which = np.array(
            [numbering.setdefault(c, len(numbering)) for c in entries.cells], dtype=int
        )
        cells = list(numbering)
        forbids = [cell == math.inf or fold(text_of(cell)) in FORBIDDEN for cell in cells]
        blank = [
            bad or (isinstance(c, str) and not c.strip(DASHES))
            for c, bad in zip(cells, forbids, strict=True)
        ]
        rows = [Row(0, ["" if empty else cell]) for cell, empty in zip(cells, blank, strict=True)]
        field = Field(Header(entries.header, entries.column, entries.unit), 0)
        (numbers,) = CellReader(entries.grid, [field], rows, decimal).read()
        own = numbers.own_units()
        lead = entries.unit
        if not lead.time and len({unit.time for unit in own}) == 1:
            lead = own[0].overlaid(lead)
        faults = {
            at: text.replace(LEAVE_EMPTY, "x to forbid the pair")
            for at, text in numbers.faults.items()
        }
        if not lead.time and any(unit.time for unit in own):
            for at in np.flatnonzero((numbers.unit_index == 0) & (numbers.values > 0)).tolist():
                faults[at] = "has no unit, and other cells differ in theirs. Add its unit."
        for at in np.flatnonzero((numbers.values < 0) | (numbers.values > LARGEST)).tolist():
            faults[at] = f"is out of range. Give 0 to {LARGEST:g}, or x to forbid the pair."
        self._raise_faults(faults, which, used, any(forbids) or any(map(is_number, cells)))
        factors = np.array([self._factor(lead.overlaid(unit)) for unit in numbers.units])
        values = np.where(forbids, np.inf, numbers.values * factors[numbers.unit_index])
        if own and not ((numbers.unit_index == 0) & (numbers.values > 0)).any():
            lead = lead if lead.time else own[0]
        self._account(lead, self._factor(lead), values)
        return np.asarray(values[which])

    def _raise_faults(
        self, faults: dict[int, str], which: Ints, used: Bools, has_values: bool
    ) -> None:
        findings = []
        for entry in np.flatnonzero(np.isin(which, list(faults)) & used)[:MOST_FAULTS].tolist():
            cell = self.entries.cells[entry]
            shown = "the cell" if isinstance(cell, Unreadable) else f"'{text_of(cell)[:40]}'"
            findings.append(self.entries.finding(entry, f"{shown} {faults[which[entry]]}"))
        if findings:
            raise (InputError if has_values else OtherTableError)(*merge_alike(findings))

    def _factor(self, unit: Unit) -> float:
        plant = self.plant
        if self.entries.column == COST:
            return unit.counts.scale
        if unit.currency:
            raise InputError(f"{self.name} holds money, not times. Pass it as --changeover-costs.")
        if not unit.time:
            return float(np.ravel(plant.header_factors.get(TIME, 1.0))[0])
        if plant.time_unit is None:
            raise InputError(
                f"{self.name} is in {unit.time}s, but {plant.name} names no time unit. Add units "
                "to its headers, as in 'demand [per week]'."
            )
        try:
            return plant.calendar.length(unit.time, plant.time_unit)
        except InputError as error:
            raise InputError(joined(f"{self.name}: ", error.message)) from None

    def _account(self, unit: Unit, factor: float, values: Floats) -> None:
        entries, text = self.entries, str(unit)
        if entries.column == TIME and not unit.time:
            typical = np.median(values[(values > 0) & (values < np.inf)].tolist() or [0.0])
            text = self._assumed_unit(float(typical))
        header = f"{self.name}: {entries.header or 'matrix'}"
        column = f"changeover {entries.column.removeprefix('setup_')}"
        self.receipt.columns.append(ColumnRead(header, column, text, factor_text(factor)))

    def _assumed_unit(self, typical: float) -> str:
        """Return the unit of setup_time, or else of demand, unless the times are then absurd."""
        plant, own = self.plant, self.plant.time_unit
        like = [each.unit for each in self.receipt.columns if each.column == TIME]
        if own:
            absurd = not like and typical * ROUGH_CALENDAR.length(own, "day") >= ABSURD_SETUP_DAYS
        else:
            dwarfs_own = typical > _ABSURD_RATIO * plant.setup_time.max()
            absurd = dwarfs_own and is_longer_than_any_cycle(plant, typical)
        message = (
            f"{self.name} names no unit, so a changeover would take {typical:g} "
            f"{own or 'time unit'}s. Add its unit, as in 'from/to [min]' in the corner or "
            f"'setup_time [min]'{'' if own else ', and give the products theirs'}."
        )
        if absurd and (own or not self.asked_for):
            raise OtherTableError(message)
        if absurd:
            self.receipt.warnings.append(message)
        if not own:
            return ""
        unit, source = (like[0].partition(" (")[0], TIME) if like else (f"{own}s", "demand")
        self.receipt.assumptions.append(f"{self.name} is in {unit}, as {source} is.")
        return f"{unit} (as {TIME})" if like else f"{unit} (assumed)"
