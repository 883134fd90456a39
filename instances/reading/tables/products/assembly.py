"""From converted fields to the instance's columns, with a receipt line for each."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, any_given
from lotwheel.instances.columns import SUPPLIER_PRICES, ways_to_give
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.grid import Row
from lotwheel.instances.reading.structure.headers import HOURLY_RATE
from lotwheel.instances.reading.tables.products.conversion import Converted, Converter, amount_of
from lotwheel.instances.reading.tables.products.layout import Field, Layout
from lotwheel.instances.reading.values.units import Amount, Unit
from lotwheel.instances.receipt import ColumnRead, factor_text

_SUSPICIOUS_MARKUP = 5


class Assembly:
    def __init__(self, layout: Layout, rows: list[Row], converter: Converter) -> None:
        self.layout, self.rows, self.converter = layout, rows, converter
        self.given: dict[str, Floats] = {}
        self.factors: dict[str, float | Floats] = {}
        self.origins: dict[str, list[tuple[Field, Bools]]] = {}
        """By column: each field that gave it values, and to which rows."""
        self.remarks: dict[Converted, list[str]] = {each: [] for each in converter.columns}
        for each in converter.columns:
            self._mend_percentages(each)
        self._divide_by_price_unit()
        periods = [each for each in converter.columns if each.numbers.field.is_period]
        self._take_mean_of_periods(periods)
        columns = [e for e in converter.columns if e.column.name != "price_unit"]
        # The file's own values come first, then a general hourly rate, then --set.
        for each in sorted(columns, key=self._turn):
            if not each.numbers.field.is_period:
                self._fill(each)
        self.deviation = self._deviation_of_periods(periods)

    @staticmethod
    def _turn(each: Converted) -> tuple[bool, bool, bool]:
        field = each.numbers.field
        return field.position is None, field.name == HOURLY_RATE, field.name not in SUPPLIER_PRICES

    def _named(self, rows: Bools) -> str:
        return listing(f"'{self.layout.label(self.rows[row])}'" for row in np.flatnonzero(rows))

    def _mend_percentages(self, each: Converted) -> None:
        """Nobody runs at a yield of 0.95% or an OEE of 6,500%."""
        numbers, place = each.numbers, self.layout.place(each.numbers.field)
        plain = ~np.isnan(numbers.values) & (numbers.unit_index == 0)
        values = numbers.values[plain]
        if not len(values):
            return
        if each.column.name in ("yield_rate", "efficiency", "service_level"):
            fractions = each.unit.percent and values.max() <= 1.5
            if fractions or (not each.unit.percent and 10 <= values.min() <= values.max() <= 150):
                each.row_factors = each.row_factors * np.where(plain, 100 if fractions else 0.01, 1)
                each.unit = replace(each.unit, percent=not fractions)
                meant = values[0] if fractions else values[0] / 100
                self.layout.warn(f"{place}: took {values[0]:g} as {meant:.0%}, and the rest alike.")
        elif each.column.kind == "interest" and not each.unit.percent:
            for row in np.flatnonzero(plain & (numbers.values > 1)).tolist():
                value = numbers.values[row]
                numbers.faults[row] = f"would be {value:.0%}. Write {value:g}% or {value / 100:g}."
        markup = each.column.name == "supplier_unit_markup" and not each.unit.percent
        if markup and values.max() >= _SUSPICIOUS_MARKUP:
            self.layout.warn(
                f"{place}: a markup of {values.max():g} means {values.max():.0%}. "
                "If you meant percent, add [%] to the header."
            )

    def _divide_by_price_unit(self) -> None:
        self.price_unit = np.full(len(self.rows), np.nan)
        stated = [each for each in self.converter.columns if each.column.name == "price_unit"]
        for each in stated:
            for row in np.flatnonzero(each.values <= 0).tolist():
                each.numbers.faults[row] = "is not above 0. Give the units that a price is for."
            fresh = np.isnan(self.price_unit) & (each.values > 0)
            self.price_unit[fresh] = each.values[fresh]
        self.price_unit = np.nan_to_num(self.price_unit, nan=1.0)
        self.priced = [
            each
            for each in self.converter.columns
            # A header that says "per 100" or "per unit" has already said what its prices are for.
            if stated and each.column.is_price and not each.unit.per
            if each.numbers.field.position is not None
        ]
        for each in self.priced:
            each.row_factors = each.row_factors / self.price_unit
            self.remarks[each].append("÷ price_unit")
        if stated and not self.priced:
            self.layout.warn(
                f"{self.layout.place(stated[0].numbers.field)}: it has no effect, since no price "
                "is left for it to divide."
            )

    def _take_mean_of_periods(self, periods: list[Converted]) -> None:
        if not periods:
            return
        table = np.array([each.values for each in periods])
        for each in periods:
            self.remarks[each].append(f"mean of {len(periods)} periods")
        if (gaps := np.isnan(table).any(axis=0)).any():
            self.layout.warn(
                f"{self.layout.grid.name}: took the empty periods of {self._named(gaps)} as no "
                "demand. Fill them in if there is some."
            )
        self.given["demand_rate"] = np.nan_to_num(table).mean(axis=0)
        self.factors["demand_rate"] = periods[0].factor
        self.origins["demand_rate"] = [(periods[0].numbers.field, np.ones(len(self.rows), bool))]

    def _deviation_of_periods(self, periods: list[Converted]) -> list[ColumnRead]:
        """For the products that state no demand_sd. Returns the receipt's line."""
        calendar, unit = self.converter.calendar, self.converter.time_unit
        period = periods[0].numbers.field.header.period if len(periods) > 1 else None
        rows = ~self._stated(["demand_sd"])
        if not (period and unit and rows.any()) or calendar.missing(period, unit):
            return []
        # The columns hold rates by now, and a rate over a shorter time varies more.
        rates = np.nan_to_num([each.values for each in periods])
        deviation = rates.std(axis=0, ddof=1) * np.sqrt(calendar.length(period, unit))
        self.given["demand_sd"] = np.where(rows, deviation, self.given.get("demand_sd", np.nan))
        self.factors.setdefault(
            "demand_sd", periods[0].factor * calendar.length(period, unit) ** 0.5
        )
        first, last = (periods[at].numbers.field.header.text for at in (0, -1))
        how = f"standard deviation of {len(periods)} periods, used with a service level"
        return [ColumnRead(f"{first} to {last}", "demand_sd", f"per {period}", how)]

    def _stated(self, columns: list[str] | tuple[str, ...]) -> Bools:
        return any_given(self.given, columns, len(self.rows))

    def _fill(self, each: Converted) -> None:
        field, name, values = each.numbers.field, each.column.name, each.values
        rows = np.ones(len(self.rows), dtype=bool)
        if field.name == HOURLY_RATE:
            rows = ~self._stated(["setup_cost", "setup_cost_rate"])
            self.remarks[each].append("for products with no setup cost")
        elif field.position is None:
            rows = ~self._stated(ways_to_give(name))
            if each.column.needs_supplier and name not in SUPPLIER_PRICES:
                rows &= self._stated(SUPPLIER_PRICES)
            self.remarks[each].append(f"for {rows.sum():,} of {len(rows):,} products")
            if not rows.any():
                self.layout.warn(f"{self.layout.place(field)}: no product lacks this value.")
        elif name == "supplier_unit_cost" and self.layout.grid.from_file and (values == 0).any():
            rows = values != 0
            self.layout.warn(
                f"{self.layout.place(field)}: took a price of 0 as no supplier, for "
                f"{self._named(~rows)}. For a supplier that is really free, give a tiny price."
            )
        self.given[name] = np.where(rows, values, self.given.get(name, np.nan))
        self.origins.setdefault(name, []).append((field, rows))
        self.factors.setdefault(name, each.factor / (self.price_unit if each in self.priced else 1))

    def origin(self, column: str, row: int) -> Field | None:
        """The field that a value came from."""
        sources = self.origins.get(column, [])
        return next((field for field, rows in reversed(sources) if rows[row]), None) or next(
            (field for field, _ in sources), None
        )

    def columns_read(self) -> list[ColumnRead]:
        by_field = {each.numbers.field: each for each in self.converter.columns}
        lines = []
        for field in self.layout.fields:
            header = field.header.text if field.position is not None else self.layout.place(field)
            header = f"Settings: {field.header.text}" if field.stands_in else header
            unit, conversion = "", ""
            if each := by_field.get(field):
                unit, conversion = self._unit_text(each), self._conversion_text(each)
            lines.append(ColumnRead(header, field.column.name, unit, conversion))
        return lines + self.deviation

    def _unit_text(self, each: Converted) -> str:
        units = [each.unit.overlaid(own) for own in each.numbers.own_units()] or [each.unit]
        text = listing(dict.fromkeys(map(str, units)), 3)
        if units != [each.numbers.field.header.unit] and not each.assumed_time:
            text += " (from the cells)" * bool(each.numbers.own_units())
        return text + " (assumed)" * each.assumed_time

    def _conversion_text(self, each: Converted) -> str:
        column, step = each.column, factor_text(each.factor / (100 if each.unit.percent else 1))
        if not np.isclose(each.factor, 1, rtol=1e-12):
            counted = Amount(self.converter.measure) if str(amount_of(column, each.unit)) else None
            target = Unit(
                self.converter.time_unit if column.time_power else None,
                column.time_power < 0,
                counts=counted if counted and column.quantity_power > 0 else Amount(),
                per=counted if column.quantity_power < 0 else None,
            )
            step = f"{step} to {str(target) or 'single units'}".strip()
        return ", ".join(filter(None, [step, *self.remarks[each]]))
