"""The dated tables of a plant, tied to its products and lines.

A sheet that was only found by its title never stops a wheel. Its faults wait for a schedule.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.dated import DatedTables, Due, StatedRun
from lotwheel.instances.errors import Finding, InputError, merge_alike, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import Line
from lotwheel.instances.plant import Plant, line_of, lines_of, table_of, with_each_line, with_hours
from lotwheel.instances.reading.grid import Grid
from lotwheel.instances.reading.options import MeanDemand, ReadOptions
from lotwheel.instances.reading.tables.dated.hours import read_downtime, read_shifts
from lotwheel.instances.reading.tables.dated.listing import size_of
from lotwheel.instances.reading.tables.dated.quantities import DueTable, read_dues
from lotwheel.instances.reading.tables.dated.runs import read_runs
from lotwheel.instances.reading.tables.lines import LineNames, line_key
from lotwheel.instances.reading.tables.products.names import Spellings
from lotwheel.instances.reading.tables.sources import SideTables
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.time_units import CLOCK_UNITS
from lotwheel.instances.working_time import Shift, Stop, weekly_hours

TABLES = ("demand", "deliveries", "shifts", "downtime", "fixed", "rush_orders")
Read = TypeVar("Read")


class PlantNames:
    """Spells another table's products and lines as the plant does."""

    def __init__(
        self,
        plant: Instance | Plant,
        left_out: Iterable[str] = (),
        other_lines: Iterable[str] = (),
        own_lines: Iterable[str] = (),
    ) -> None:
        """Rows of the products and lines that --where left out are passed over."""
        self.table, self.findings = table_of(plant), list[Finding]()
        self._products = set(self.table.products)
        self._spellings = Spellings(self.table.products, self.table.descriptions, left_out)
        names = [line.line.name for line in lines_of(plant) if line.line] or sorted(own_lines)[:1]
        self.lines = LineNames(None, {line_key(name): name for name in names})
        self._other_lines = set(map(line_key, other_lines))

    def product(self, text: str, place: str) -> str | None:
        if (name := self._spellings.spelt(text)) is None:
            fault = f"'{text}' is no product of {self.table.name}. "
            fault += suggestion(text, self.table.products) if len(self.findings) < 50 else ""
            self.findings.append(
                Finding(place, fault if text else "name its product.", f"'{text}'")
            )
        return name if name in self._products else None

    def has_line(self, text: str | None, place: str) -> bool:
        """A table that names no line takes the first that another table names."""
        if text is None or self.lines.known(text):
            return True
        if line_key(text) in self._other_lines:
            return False
        if not self.lines.names:
            return bool(self.lines.spelt(text))
        self.findings.append(Finding(place, self.lines.unknown(text), place.rpartition(", ")[2]))
        return False

    def line(self, text: str | None) -> str | None:
        return text and self.lines.known(text)

    def runs(self, runs: Sequence[StatedRun]) -> list[StatedRun]:
        named = [
            run._replace(product=product, line=self.line(run.line))
            for run in runs
            if self.has_line(run.line, run.place)
            if (product := self.product(run.product, run.place))
        ]
        self.check()
        return named

    def check(self) -> None:
        findings, self.findings = self.findings, []
        if findings:
            raise InputError(*merge_alike(findings))


class DatedReader:
    """Shifts and Demand come before the products, since they give the calendar and the rates."""

    def __init__(self, side: SideTables, options: ReadOptions, receipt: Receipt) -> None:
        self.options, self.receipt, self.faults = options, receipt, list[str]()
        self.tables = {name: table for name in TABLES if (table := side.find(name))}
        self.shifts = (self._read("shifts", read_shifts) or ([], []))[0]
        self.demand = self._read("demand", read_dues)
        receipt.warnings += self.demand.stray_warnings() if self.demand else []
        if self.demand and not self.demand.entries:
            receipt.warnings.append(
                f"{self.demand.name} has no quantities, so a schedule has no demand. To schedule "
                "for demand_rate, delete it or pass --demand none."
            )

    @contextmanager
    def _deferring(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.tables[name].asked_for:
                raise
            self.faults += error.problems
            self.receipt.assumptions.append(
                f"{self.tables[name].grid.name} cannot be read, so a wheel does without it. "
                f"{error.problems[0]}"
            )

    def _read(self, name: str, read: Callable[[Grid, ReadOptions], Read]) -> Read | None:
        if name in self.tables:
            with self._deferring(name):
                return read(self.tables[name].grid, self.options)
        return None

    def _shifts_of(self, line: str | None) -> list[Shift]:
        key = line and line_key(line)
        return [each for each in self.shifts if not each.line or line_key(each.line) == key]

    def product_options(self) -> ReadOptions:
        """With the calendar of the line that works most, where none is given, and the demand."""
        options, calendar = self.options, self.options.calendar
        if self.shifts and calendar.hours_per_day is None:
            shifts = max(
                map(self._shifts_of, {each.line for each in self.shifts}), key=weekly_hours
            )
            days = len({each.weekday for each in shifts})
            hours = min(weekly_hours(shifts) / days, 24.0)
            calendar = replace(calendar, hours_per_day=hours)
            calendar = calendar if calendar.working_days else replace(calendar, days_per_week=days)
        if self.demand:
            means = MeanDemand(self.demand.weekly_means(), self.demand.measure, self.demand.name)
            return replace(options, calendar=calendar, mean_demand=means)
        return replace(options, calendar=calendar)

    def attach(self, plant: Instance | Plant, names: PlantNames) -> Instance | Plant:
        if not self.tables:
            return plant
        tables = DatedTables()
        read: tuple[Any, ...] | None
        for name, table in self.tables.items():
            with self._deferring(name):
                if name == "demand":
                    read = tied_dues(self.demand, names) if self.demand else None
                else:
                    read = read_entries(name, table.grid, self.options, names)
                tables = replace(tables, **{name: read})  # type: ignore[arg-type]
                self.receipt.notes += (
                    [f"{table.grid.name} has {len(read):,} entries."] if read else []
                )
        self.receipt.warnings += [text for e in self.tables.values() for text in e.grid.warnings]
        self.receipt.assumptions[:] = dict.fromkeys(self.receipt.assumptions)
        tables = replace(tables, faults=tuple(dict.fromkeys(self.faults)))
        if isinstance(plant, Instance) and not plant.line and names.lines.names:
            plant = plant.with_notes(line=Line(names.lines.names[0]))
        plant = with_each_line(plant, self._with_own_hours)
        return with_each_line(plant, lambda line: line.with_notes(dated=tables))

    def _with_own_hours(self, line: Instance) -> Instance:
        """Where the shifts gave the calendar, a wheel has each line's own hours too."""
        if not self.shifts or self.options.calendar.hours_per_day or not line.time_unit:
            return line
        own = weekly_hours(self._shifts_of(line_of(line).name))
        factor = own / line.calendar.length("week", "hour")
        is_on_the_clock = {*map(line.header_units.get, ways_to_give("production_rate"))} & {
            *CLOCK_UNITS
        }
        differs = own > 0 and not math.isclose(factor, 1)
        return with_hours(line, factor) if differs and is_on_the_clock and line.line else line


def read_entries(
    table: str, grid: Grid, options: ReadOptions, names: PlantNames
) -> tuple[Any, ...]:
    """One of TABLES, without the rows of what was left out."""
    if table == "fixed":
        return tuple(names.runs(read_runs(grid, options, names.table.measure)))
    if table in ("demand", "deliveries", "rush_orders"):
        return tied_dues(read_dues(grid, options), names)
    spans: Sequence[Shift | Stop]
    spans, named = read_shifts(grid, options) if table == "shifts" else read_downtime(grid, options)
    kept = {None, *(line for line, place in named if names.has_line(line, place))}
    names.check()
    return tuple(span._replace(line=names.line(span.line)) for span in spans if span.line in kept)


def tied_dues(table: DueTable, names: PlantNames) -> tuple[Due, ...]:
    measure = names.table.measure
    size = size_of(Amount(table.measure), Amount(measure))
    if math.isnan(size):
        raise InputError(
            f"{table.name} counts in {table.measure}, and {names.table.name} in {measure}. Give "
            "both in one measure."
        )
    spelt: dict[str, str | None] = {}
    for each in table.entries:
        if each.product not in spelt:
            spelt[each.product] = names.product(each.product, each.place)
    names.check()
    return tuple(
        each._replace(product=product, quantity=each.quantity * size)
        for each in table.entries
        if (product := spelt[each.product])
    )
