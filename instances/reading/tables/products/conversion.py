"""From the units that a sheet names to one time unit and one measure."""

from dataclasses import dataclass, replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import Column
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.structure.headers import unit_fault
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.values.units import PIECE, SIZES, Amount, Unit, size_in
from lotwheel.instances.time_units import Calendar

# The columns that may say what the table counts, in order of trust.
_ANCHORS = ("demand_rate", "production_rate", "unit_run_time", "unit_cost")
_HOLDING = ("holding_cost", "holding_rate", "rework_holding_cost")


@dataclass(eq=False)
class Converted:
    numbers: Numbers
    unit: Unit
    """The header's, completed by what most cells say."""
    factor: float = 1.0
    """From that unit to the instance's."""
    row_factors: Floats | float = 1.0
    assumed_time: bool = False

    @property
    def column(self) -> Column:
        return self.numbers.field.column

    @property
    def values(self) -> Floats:
        return self.numbers.values * self.row_factors

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.numbers.values).all())


def amount_of(column: Column, unit: Unit) -> Amount:
    """How much of the product one of the column's numbers counts, or is for."""
    if column.quantity_power > 0:
        return unit.counts
    if column.quantity_power < 0 and unit.per:
        return unit.per
    # "Unit cost (kg)" can only be per kg, but "Space (m3)" is the space's own measure.
    return Amount(unit.counts.measure) if column.is_price else Amount()


class Converter:
    """Faults are added to the layout's problems."""

    def __init__(self, layout: Layout, numbers: list[Numbers], calendar: Calendar) -> None:
        self.layout, self.calendar = layout, calendar
        self.columns = [Converted(each, self._lead_unit(each, numbers)) for each in numbers]
        self.filled = [each for each in self.columns if not each.is_empty]
        self._check_currencies()
        self.time_unit = self._settle_time()
        self.measure = self._settle_measure()
        for each in self.columns:
            self._convert(each)

    def _problem(self, each: Converted, text: str) -> None:
        if (
            problem := f"{self.layout.place(each.numbers.field)}: {text}"
        ) not in self.layout.problems:
            self.layout.problems.append(problem)

    def _lead_unit(self, numbers: Numbers, everything: list[Numbers]) -> Unit:
        field, own = numbers.field, numbers.own_units()
        unit = field.header.unit
        if field.position is None and not unit.time and not (own and own[0].time):
            # A value from --set is in the unit of the column that it fills.
            for other in everything:
                if other.field.name == field.name and other.field.position is not None:
                    lead = self._lead_unit(other, [])
                    return replace(lead, percent=unit.percent)
        for cells in own:
            unit = replace(cells, percent=False).overlaid(unit)
        if fault := unit_fault(field.column, field.header.unit):
            self.layout.problems.append(
                f"{self.layout.place(field)}: {fault}. Correct the header, or pass "
                f'--column "{field.header.text}=ignore". Times are in seconds, minutes, hours, '
                "shifts, days, weeks, months or years."
            )
        plain = ~np.isnan(numbers.values) & (numbers.values != 0) & (numbers.unit_index == 0)
        times = {cells.time for cells in own if cells.time}
        if times and not field.header.unit.time and plain.any():
            if len(times) > 1:
                fault = "has no unit, and other cells of the column differ in theirs. Add its unit."
                numbers.faults.update(dict.fromkeys(np.flatnonzero(plain).tolist(), fault))
            else:
                self.layout.warn(
                    f"{self.layout.place(field)}: took the plain numbers as {unit}, like the rest."
                )
        return replace(unit, other_words=(), unsupported=None)

    def _check_currencies(self) -> None:
        units = [u for each in self.columns for u in (each.unit, *each.numbers.own_units())]
        if len(signs := sorted({unit.currency for unit in units if unit.currency})) > 1:
            self.layout.problems.append(
                f"{self.layout.grid.name} mixes the currencies {listing(signs)}. "
                "Convert all money to one."
            )

    def _settle_time(self) -> str | None:
        """The time unit of demand, which columns without one take where that is safe."""
        timed = [each for each in self.columns if each.column.time_power]
        named = {each.unit.time for each in timed if each.unit.time}
        base = next((e.unit.time for e in timed if e.column.name == "demand_rate"), None)
        bare = [each for each in timed if not each.unit.time and not each.is_empty]
        if not named:
            return None
        like = "demand"
        only_in_cells = not any(each.numbers.field.header.unit.time for each in timed)
        if only_in_cells and not base and len(named) == 1:
            base = next(iter(named))
            like = next(f"'{e.numbers.field.header.text}'" for e in timed if e.unit.time)
        periodic = any(each.numbers.field.is_period for each in timed)
        if periodic and base and not self.calendar.missing(base, "year"):
            # The columns are a year's calendar, whichever way it is cut.
            base = "year"
            named.add(base)
        for each in bare:
            # By custom a holding cost is for a year.
            each.assumed_time = bool(base) and (
                len(named) == 1 or (base == "year" and each.column.name in _HOLDING)
            )
            if each.assumed_time:
                each.unit = replace(each.unit, time=base, per_time=each.column.time_power < 0)
            else:
                example = "[min]" if each.column.time_power > 0 else "[per year]"
                self._problem(
                    each,
                    "other headers name time units, but this one does not. Add its unit, as in "
                    f"'{each.numbers.field.header.text} {example}'.",
                )
        if assumed := [each.column.name for each in bare if each.assumed_time]:
            self.layout.warn(
                f"{self.layout.grid.name}: no unit is named for {listing(assumed)}; took {base}s, "
                f"as in {like}. If that is wrong, add the unit to each header."
            )
        return base

    def _settle_measure(self) -> str | None:
        """What the table counts. A column that names no measure is taken to count the same."""
        counting = [each for each in self.filled if each.column.quantity_power]
        measures = {each: amount_of(each.column, each.unit).measure for each in counting}
        named = {each: measure for each, measure in measures.items() if measure}
        if not named:
            return None
        anchors = [e for name in _ANCHORS for e in named if e.column.name == name]
        self.anchor = anchors[0] if anchors else next(iter(named))
        base = named[self.anchor]
        weighed = any(base in sizes for sizes in SIZES.values())
        costed = any(each.column.name == "unit_cost" for each in counting)
        if not anchors and base != PIECE and (costed or not weighed):
            self._problem(
                self.anchor,
                f"it is in {base}, but nothing says that demand is. Convert it to what demand "
                f"counts, or if that is {base}, say so in demand's header.",
            )
        elif self.anchor.column.name != "demand_rate" and base != PIECE:
            self.layout.warn(
                f"{self.layout.grid.name}: demand names no measure; took {base}, as in "
                f"'{self.anchor.numbers.field.header.text}'."
            )
        sizes = sorted({measure for measure in named.values() if size_in(measure, base)})
        for each in counting:
            vague = not measures[each] and each.column.name != "space_per_unit"
            if vague and len({size_in(measure, base) for measure in sizes}) > 1:
                self._problem(
                    each,
                    f"other headers count in {listing(sizes)}, and this one does not say which. "
                    "Add its measure.",
                )
        return base

    def _convert(self, each: Converted) -> None:
        numbers = each.numbers
        each.factor = self._factor(each, replace(each.unit, percent=False))
        factors = np.ones(len(numbers.units))
        for index in np.unique(numbers.unit_index).tolist():
            unit = each.unit.overlaid(numbers.units[index])
            factors[index] = self._factor(each, unit) / (100 if unit.percent else 1)
        each.row_factors = factors[numbers.unit_index]

    def _factor(self, each: Converted, unit: Unit) -> float:
        column, factor = each.column, 1.0
        if unit.time and self.time_unit and column.time_power:
            if missing := self.calendar.missing(unit.time, self.time_unit):
                self._problem(
                    each,
                    f"converting {unit.time}s to {self.time_unit}s needs the working calendar. "
                    f"Pass {' and '.join(missing)}.",
                )
            else:
                factor *= self.calendar.length(unit.time, self.time_unit) ** column.time_power
        amount = amount_of(column, unit)
        size = size_in(amount.measure, self.measure) if amount.measure and self.measure else 1.0
        if size is None and not each.is_empty:
            self._problem(
                each,
                f"it counts in {Amount(amount.measure)} and "
                f"'{self.anchor.numbers.field.header.text}' in {Amount(self.measure)}, which are "
                "different measures that lotwheel cannot convert. Give both in one.",
            )
        factor *= (amount.scale * (size or 1.0)) ** column.quantity_power
        # Such as money in thousands.
        return factor * (unit.counts.scale if column.quantity_power <= 0 else 1.0)
