"""From the units that a sheet names to one time unit and one measure."""

import dataclasses
from dataclasses import dataclass, replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import FOR_SCHEDULES, Column
from lotwheel.instances.errors import Finding, listing, merge_alike
from lotwheel.instances.messages import Message, Remedy, joined
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.measures import Pack, amount_of, conversion, pack_of
from lotwheel.instances.reading.values.measures import EVENTS, PIECE, SIZES, Amount, size_in
from lotwheel.instances.reading.values.unit_fit import unit_fault
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.time_units import Calendar
from lotwheel.instances.validation import has_costs

# The columns that may say what the table counts, in order of trust.
_ANCHORS = ("demand_rate", "production_rate", "unit_run_time", "unit_cost")
_HOLDING = ("holding_cost", "holding_rate", "rework_holding_cost")
_USUAL_UNITS = {
    **dict.fromkeys(_HOLDING, "per year"),
    **dict.fromkeys(("production_rate", "rework_rate", "setup_cost_rate"), "per hour"),
    **dict.fromkeys(("unit_run_time", "unit_rework_time"), "s"),
    "setup_time": "min",
}


@dataclass(eq=False)
class Converted:
    numbers: Numbers
    unit: Unit
    """The header's, completed by what most cells say."""
    factor: float = 1.0
    """It converts that unit to the instance's, apart from what differs by product."""
    by_product: Floats | float = 1.0
    """The further factor of a pack size, a price unit or a number of cavities."""
    cell_factors: Floats | float = 1.0
    """They convert each cell's own unit to the instance's."""
    assumed_time: bool = False
    remarks: list[str] = dataclasses.field(default_factory=list)

    @property
    def field(self) -> Field:
        return self.numbers.field

    @property
    def column(self) -> Column:
        return self.numbers.field.column

    @property
    def values(self) -> Floats:
        return self.numbers.values * self.cell_factors

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.numbers.values).all())

    def scale(self, factors: Floats, remark: str) -> None:
        self.by_product, self.cell_factors = self.by_product * factors, self.cell_factors * factors
        self.remarks.append(remark)


class Converter:
    """It converts columns to the instance's units, and adds its faults to the layout's."""

    def __init__(self, layout: Layout, numbers: list[Numbers], calendar: Calendar) -> None:
        self.layout, self.calendar, self.findings = layout, calendar, list[Finding]()
        self.columns = [Converted(each, self._lead_unit(each, numbers)) for each in numbers]
        counting = [each for each in self.columns if each.column.quantity_power]
        self.counting = [each for each in counting if not each.is_empty]
        measures = {amount_of(each.column, each.unit).measure or "" for each in self.counting}
        self.packs = [
            pack_of(each, measures - {""})
            for each in numbers
            if each.field.name == "units_per_pack"
        ]
        self.packs_used: list[tuple[Pack, Converted]] = []
        self._check_currencies()
        self.time_unit = self._settle_time()
        self.measure = self._settle_measure()
        for each in self.columns:
            self._convert(each)
        layout.problems += merge_alike(self.findings)

    def _refuse(self, source: Field, *parts: str) -> None:
        group = None if source.is_period else source
        self.findings.append(
            Finding(self.layout.place(source), joined(*parts), f"'{source.header.text}'", group)
        )

    def _lead_unit(self, numbers: Numbers, everything: list[Numbers]) -> Unit:
        source, own = numbers.field, numbers.own_units()
        unit = source.header.unit
        if source.position is None and not unit.time and not (own and own[0].time):
            # A value from --set is in the unit of the column that it fills.
            for other in everything:
                if other.field.name == source.name and other.field.position is not None:
                    return replace(self._lead_unit(other, []), percent=unit.percent)
        for cells in own:
            unit = replace(cells, percent=False).overlaid(unit)
        if fault := unit_fault(source.column, source.header.unit):
            example = f"{source.column.name} {self._example_unit(source.column)}".strip()
            self._refuse(
                source,
                f"{fault}. Correct the header, or give its unit as in ",
                Remedy.column(source.header.text, example).as_an_example(),
                ". To leave it out, pass ",
                Remedy.column(source.header.text, "ignore"),
                ".",
            )
        plain = ~np.isnan(numbers.values) & (numbers.values != 0) & (numbers.unit_index == 0)
        times = {cells.time for cells in own if cells.time}
        if times and not source.header.unit.time and plain.any():
            if len(times) > 1:
                fault = "has no unit, and other cells of the column differ in theirs. Add its unit."
                numbers.faults.update(dict.fromkeys(np.flatnonzero(plain).tolist(), fault))
            else:
                self.layout.warn(
                    f"{self.layout.place(source)}: took the plain numbers as {unit}, like the rest."
                )
        return replace(unit, other_words=(), unsupported=None)

    def _example_unit(self, column: Column) -> str:
        if not column.time_power:
            return "[%]" if column.takes_percent else "[1]"
        demand = next((each.header.unit.time for each in self.layout.giving("demand_rate")), None)
        usual = f"per {demand or 'year'}" if column.is_per_time else "days"
        return f"[{_USUAL_UNITS.get(column.name, usual)}]"

    def _check_currencies(self) -> None:
        units = [u for each in self.columns for u in (each.unit, *each.numbers.own_units())]
        if len(signs := sorted({unit.currency for unit in units if unit.currency})) > 1:
            self.layout.problems.append(
                f"{self.layout.grid.name} mixes the currencies {listing(signs)}. "
                "Convert all money to one."
            )

    def _settle_time(self) -> str | None:
        """Return the time unit of demand, which columns without one take where that is safe."""
        timed = [each for each in self.columns if each.column.time_power]
        named = {each.unit.time for each in timed if each.unit.time}
        if not named:
            return None
        demand = next((each for each in timed if each.column.name == "demand_rate"), None)
        base, like = demand.unit.time if demand else None, "demand"
        only_in_cells = not any(each.field.header.unit.time for each in timed)
        if only_in_cells and not base and len(named) == 1:
            base = next(iter(named))
            like = next(f"'{each.field.header.text}'" for each in timed if each.unit.time)
        if demand and demand.field.is_period and base and not self.calendar.missing(base, "year"):
            # The columns are a year's calendar, whichever way it is cut.
            base = "year"
            named.add(base)
        assumed = []
        for each in [each for each in timed if not each.unit.time and not each.is_empty]:
            if each.column.kind in ("deviation", "variation") and demand and demand.unit.time:
                self._take_demands_period(each, demand.unit)
            elif base and (len(named) == 1 or self._is_usually_in(each, base)):
                each.unit = replace(each.unit, time=base, per_time=each.column.is_per_time)
                each.assumed_time = True
                assumed.append(each.column.name)
            else:
                example = f"{each.field.header.text} {self._example_unit(each.column)}"
                self._refuse(
                    each.field,
                    "other headers name time units, but this one does not. Add its unit, as in ",
                    Remedy(f"'{example}'", "column", (), each.field.header.text),
                    ".",
                )
        if assumed:
            self.layout.warn(
                f"{self.layout.grid.name}: no unit is named for {listing(assumed)}; took {base}s, "
                f"as in {like}. If that is wrong, add the unit to each header."
            )
        return base

    def _take_demands_period(self, each: Converted, demand: Unit) -> None:
        each.unit = replace(each.unit, time=demand.time, span=demand.span, per_time=True)
        each.assumed_time = True
        period = Unit(demand.time, per_time=True, span=demand.span)
        self.layout.assume(f"'{each.field.header.text}' is {period}, as demand is.")

    def _is_usually_in(self, each: Converted, base: str) -> bool:
        """Return whether custom gives a column this unit: a holding cost is for a year."""
        in_file = (other for other in self.columns if other.field.position is not None)
        no_costs = not has_costs([other.column.name for other in in_file])
        return each.column.name in _HOLDING and (base == "year" or no_costs)

    def _settle_measure(self) -> str | None:
        """Return what the table counts. A column with no measure counts the same."""
        measures = {each: amount_of(each.column, each.unit).measure for each in self.counting}
        named = {each: measure for each, measure in measures.items() if measure}
        if all(each.column.name in FOR_SCHEDULES for each in named):
            # "Stock (kg)" alone says nothing of what a table that worked without it counts.
            return None
        anchors = [each for name in _ANCHORS for each in named if each.column.name == name]
        self.anchor = anchors[0] if anchors else next(iter(named))
        base = named[self.anchor]
        weighed = any(base in sizes for sizes in SIZES.values())
        costed = any(each.column.name == "unit_cost" for each in self.counting)
        by_demand = self.anchor.column.name == "demand_rate"
        unsupported = not anchors and base != PIECE and (costed or not weighed)
        if unsupported or (base in EVENTS and not by_demand):
            self._refuse(
                self.anchor.field,
                f"it is in {base}, but nothing says that demand is. Convert it to what demand "
                f"counts, or if that is {base}, say so in demand's header.",
            )
        elif not by_demand and base != PIECE:
            self.layout.warn(
                f"{self.layout.grid.name}: demand names no measure; took {base}, as in "
                f"'{self.anchor.field.header.text}'."
            )
        linked = sorted({each for each in named.values() if conversion(each, base, self.packs)})
        if any(size_in(measure, base) != 1 for measure in linked):
            for each in self.counting:
                if not measures[each] and each.column.name != "space_per_unit":
                    self._ask_for_measure(each, linked, base)
        return base

    def _ask_for_measure(self, each: Converted, linked: list[str], base: str) -> None:
        part = "counts" if each.column.quantity_power > 0 else "per"
        unit = replace(each.unit, **{part: Amount(base)})  # type: ignore[arg-type]
        self._refuse(
            each.field,
            f"other headers count in {listing(str(Amount(name)) for name in linked)}, and this one "
            f"does not say which. Add its measure, as in ",
            Remedy.column(each.field.header.text, f"{each.column.name} [{unit}]").as_an_example(),
            ".",
        )

    def _convert(self, each: Converted) -> None:
        numbers = each.numbers
        each.factor, each.by_product = self._factors(each, each.unit)
        factors = np.ones(len(numbers.values))
        for index in np.unique(numbers.unit_index).tolist():
            unit = each.unit.overlaid(numbers.units[index])
            factor, by_product = self._factors(each, unit)
            factor /= 100 if unit.percent else 1
            factors = np.where(numbers.unit_index == index, factor * by_product, factors)
        each.cell_factors = factors

    def _factors(self, each: Converted, unit: Unit) -> tuple[float, Floats | float]:
        """Return the factors from `unit` to the instance's: one for all, and that of the packs."""
        column, amount = each.column, amount_of(each.column, unit)
        factor = self._time_factor(each, unit) * amount.scale**column.quantity_power
        # Such as money in thousands.
        factor *= unit.counts.scale if column.quantity_power <= 0 else 1.0
        if not (amount.measure and self.measure) or each.is_empty:
            return factor, 1.0
        if (found := conversion(amount.measure, self.measure, self.packs)) is None:
            self._refuse_measure(each, amount.measure)
            return factor, 1.0
        if not found.packs:
            return factor * float(found.size) ** column.quantity_power, 1.0
        for pack in found.packs:
            self._use_pack(pack, each)
        return factor, np.nan_to_num(found.size, nan=1.0) ** column.quantity_power

    def _time_factor(self, each: Converted, unit: Unit) -> float:
        if not (unit.time and self.time_unit and each.column.time_power):
            return 1.0
        if missing := self.calendar.missing(unit.time, self.time_unit):
            if each.column.name == "shelf_life" and not self.calendar.missing(
                "week", self.time_unit
            ):
                return self.calendar.elapsed(unit.time, self.time_unit)
            self._refuse(
                each.field,
                f"converting {unit.time}s to {self.time_unit}s needs the working calendar. Pass ",
                Message(" and ".join(missing), *missing),
                ".",
            )
            return 1.0
        length = self.calendar.elapsed if each.column.name == "shelf_life" else self.calendar.length
        return float((unit.span * length(unit.time, self.time_unit)) ** each.column.time_power)

    def _use_pack(self, pack: Pack, each: Converted) -> None:
        if (pack.numbers, each) not in [(used.numbers, by) for used, by in self.packs_used]:
            self.packs_used.append((pack, each))
            each.remarks.append(f"by '{pack.numbers.field.header.text}'")
        for row in np.flatnonzero(
            np.isnan(pack.contents) & ~np.isnan(each.numbers.values)
        ).tolist():
            pack.numbers.faults.setdefault(row, "needs a number above 0. Fill it in.")

    def _refuse_measure(self, each: Converted, measure: str) -> None:
        assert self.measure
        inner, outer = sorted((measure, self.measure), key=_is_container)
        self._refuse(
            each.field,
            f"it counts in {Amount(measure)} and '{self.anchor.field.header.text}' in "
            f"{Amount(self.measure)}, which are different measures. Give both in one, or add a "
            f"column 'units_per_pack [{Amount(inner)}/{Amount(outer)}]'.",
        )


def _is_container(measure: str) -> tuple[bool, bool]:
    bulk = any(measure in sizes for sizes in SIZES.values())
    return not bulk, measure != PIECE
