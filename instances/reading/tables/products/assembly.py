"""From converted fields to the instance's columns."""

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, any_given
from lotwheel.instances.columns import ALTERNATIVES, FACTORS, NUMERIC, SUPPLIER_PRICES, ways_to_give
from lotwheel.instances.defaults import with_defaults
from lotwheel.instances.errors import listing
from lotwheel.instances.reading.grid import Row
from lotwheel.instances.reading.structure.column_names import HOURLY_RATE
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.conversion import Converted, Converter
from lotwheel.instances.reading.tables.products.factors import apply_factors
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.receipt import ColumnRead

# In times its demand. So fast a product takes no time worth counting in a sum of loads.
_STAND_IN_SPEED = 1e6


class Assembly:
    def __init__(self, layout: Layout, rows: list[Row], converter: Converter) -> None:
        self.layout, self.rows, self.converter = layout, rows, converter
        self.given: dict[str, Floats] = {}
        self.factors: dict[str, float | Floats] = {}
        self.origins: dict[str, list[tuple[Field, Bools]]] = {}
        """For each column, this is each field that gave it values, and to which rows."""
        apply_factors(layout, converter.columns)
        periods = [each for each in converter.columns if each.field.is_period]
        self._take_mean_of_periods(periods)
        for each in sorted(converter.columns, key=self._turn):
            if not each.field.is_period and each.column.name not in FACTORS:
                self._fill(each)
        self.deviation = self._deviation_of_periods(periods)

    @staticmethod
    def _turn(each: Converted) -> tuple[bool, ...]:
        """Return a sort key: the file's values, then Rates, an hourly rate, and --set."""
        field = each.field
        is_set, is_hourly = field.position is None, field.name == HOURLY_RATE
        return is_set, is_hourly, bool(field.joined), field.name not in SUPPLIER_PRICES

    def _named(self, rows: Bools) -> str:
        labels = (self.layout.label(self.rows[row]) for row in np.flatnonzero(rows))
        return listing(f"'{label}'" for label in dict.fromkeys(labels))

    def _take_mean_of_periods(self, periods: list[Converted]) -> None:
        if not periods:
            return
        table = np.array([each.values for each in periods])
        for each in periods:
            each.remarks.append(f"mean of {len(periods)} periods")
        if (gaps := np.isnan(table).any(axis=0)).any():
            self.layout.warn(
                f"{self.layout.grid.name}: took the empty periods of {self._named(gaps)} as no "
                "demand. Fill them in if there is some."
            )
        self.given["demand_rate"] = np.nan_to_num(table).mean(axis=0)
        self.factors["demand_rate"] = periods[0].factor
        self.origins["demand_rate"] = [(periods[0].field, np.ones(len(self.rows), bool))]

    def _deviation_of_periods(self, periods: list[Converted]) -> list[ColumnRead]:
        """Fill in a missing demand_sd from the periods, and return the receipt's line."""
        calendar, unit = self.converter.calendar, self.converter.time_unit
        period = periods[0].field.header.period if len(periods) > 1 else None
        rows = ~self._stated(ways_to_give("demand_sd"))
        if not (period and unit and rows.any()) or calendar.missing(period, unit):
            return []
        # The columns hold rates by now, and a rate over a shorter time varies more.
        rates = np.nan_to_num([each.values for each in periods])
        deviation = rates.std(axis=0, ddof=1) * np.sqrt(calendar.length(period, unit))
        self.given["demand_sd"] = np.where(rows, deviation, self.given.get("demand_sd", np.nan))
        self.factors.setdefault(
            "demand_sd", periods[0].factor * calendar.length(period, unit) ** 0.5
        )
        first, last = (periods[at].field.header.text for at in (0, -1))
        how = f"standard deviation of {len(periods)} periods, used with a service level"
        return [ColumnRead(f"{first} to {last}", "demand_sd", f"per {period}", how)]

    def _stated(self, columns: list[str] | tuple[str, ...]) -> Bools:
        return any_given(self.given, columns, len(self.rows))

    def _fill(self, each: Converted) -> None:
        field, name, values = each.field, each.column.name, each.values
        rows = np.ones(len(self.rows), dtype=bool)
        if field.name == HOURLY_RATE:
            rows = ~self._stated(["setup_cost", "setup_cost_rate"])
            each.remarks.append("for products with no setup cost")
        elif field.position is None:
            rows = ~self._stated(ways_to_give(name))
            if each.column.needs_supplier and name not in SUPPLIER_PRICES:
                rows &= self._stated(SUPPLIER_PRICES)
            counted = "routes" if self.layout.routes_per_product > 1 else "products"
            each.remarks.append(f"for {rows.sum():,} of {len(rows):,} {counted}")
            if not rows.any():
                self.layout.warn(f"{self.layout.place(field)}: no product lacks this value.")
        elif field.joined:
            rows = ~np.isnan(values)
            self._make_way(name, rows)
        elif name == "supplier_unit_cost" and self.layout.grid.from_file and (values == 0).any():
            rows = values != 0
            self.layout.warn(
                f"{self.layout.place(field)}: took a price of 0 as no supplier, for "
                f"{self._named(~rows)}. For a supplier that is really free, give a tiny price."
            )
        elif name == "shelf_life":
            # ERP systems export 0 for a product that does not expire.
            rows = values != 0
        self.given[name] = np.where(rows, values, self.given.get(name, np.nan))
        self.origins.setdefault(name, []).append((field, rows))
        self.factors.setdefault(name, each.factor * each.by_product)

    def _make_way(self, name: str, rows: Bools) -> None:
        """Empty the product's own values where a line's take their place."""
        given, own = self.given, with_defaults(self.given, len(self.rows))
        # A supplier's markup is on the product's own cost, whichever line would make it.
        for pair in ALTERNATIVES:
            base = "setup_cost" if pair.base == "cost_per_setup" else str(pair.base)
            if NUMERIC[pair.main].needs_supplier and pair.other in given and name == base:
                priced = self._stated([pair.other]) & self._stated([base])
                given[pair.main] = np.where(priced, own[pair.main], given.get(pair.main, np.nan))
                given[pair.other] = np.where(priced, np.nan, given[pair.other])
                self.origins.setdefault(pair.main, self.origins[pair.other])
        for other in set(ways_to_give(name)) & set(given) - {name}:
            of_the_product = not any(each.joined for each, _ in self.origins.get(other, []))
            given[other] = np.where(rows & of_the_product, np.nan, given[other])

    def fill_in_for_buying(self, rows: Bools) -> None:
        """Give products that no line makes the columns that any product needs. None is used."""
        own = with_defaults(self.given, len(self.rows))
        stand_ins: dict[str, Floats | float] = {
            "production_rate": _STAND_IN_SPEED * np.maximum(own["demand_rate"], 1.0),
            "setup_cost": 0.0,
            "unit_cost": np.nan_to_num(own["supplier_unit_cost"]),
        }
        for name, value in stand_ins.items():
            ways = ways_to_give(name)
            if set(ways) & set(self.given):
                lacking = rows & ~self._stated(ways)
                self.given[name] = np.where(lacking, value, self.given.get(name, np.nan))

    def origin(self, column: str, row: int) -> Field | None:
        """Return the field that a value came from."""
        sources = self.origins.get(column, [])
        return next((field for field, rows in reversed(sources) if rows[row]), None) or next(
            (field for field, _ in sources), None
        )
