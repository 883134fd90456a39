"""The dated tables of a plant, tied to its products and lines.

A sheet that was only found by its title never stops a wheel. Its faults wait for a schedule. Stock
and Customer orders were once ignored, so they do not stop a schedule either, which then says so.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.dated import DatedTables, Due, StockLot, without_strays
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Message, Remedy, joined
from lotwheel.instances.plant import Plant, line_of, with_hours, with_line
from lotwheel.instances.reading.grid import Sheet
from lotwheel.instances.reading.options import MeanDemand, ReadOptions
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.structure.list_headers import read_list_header
from lotwheel.instances.reading.structure.sheets import is_our_own
from lotwheel.instances.reading.tables.dated.downtime import read_downtime
from lotwheel.instances.reading.tables.dated.dues import DueTable, read_dues
from lotwheel.instances.reading.tables.dated.listing import Listing, ProductNamed
from lotwheel.instances.reading.tables.dated.names import PlantNames
from lotwheel.instances.reading.tables.dated.runs import read_runs
from lotwheel.instances.reading.tables.dated.shifts import read_shifts
from lotwheel.instances.reading.tables.dated.stock import read_stock
from lotwheel.instances.reading.tables.lines import line_key
from lotwheel.instances.reading.tables.sources import TableFinder
from lotwheel.instances.reading.vocabulary import words, words_in
from lotwheel.instances.receipt import Receipt, TableRead
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.instances.time_units import CLOCK_UNITS
from lotwheel.instances.working_time import Shift, counted_shifts, weekdays_of, weekly_hours

_DUE_TABLES = ("demand", "customer_orders", "rush_orders", "deliveries")
_LOOKALIKES = {
    table: words(f"like_{table}") for table in ("stock", "deliveries", "demand", "customer_orders")
}
# Of a sheet that is not used, only so many rows are searched for headers.
_ROWS_WITH_HEADERS = 10


class DatedReader:
    """Shifts and the dues come before the products, since they give the calendar and the rates."""

    def __init__(
        self,
        finder: TableFinder,
        options: ReadOptions,
        receipt: Receipt,
        first_look: Callable[[], ProductNamed],
    ) -> None:
        self.finder, self.options, self.receipt = finder, options, receipt
        self.faults, self.unused = list[str](), list[str]()
        self.sources = {name: found for name in DATED_TABLES if (found := finder.find(name))}
        added = {name: found for name in DATED_TABLES if (found := finder.added_to(name))}
        self.tables = {
            name: Listing(source, DATED_TABLES[name], options, first_look())
            for name, source in self.sources.items()
        }
        # They are typed in our own way, whatever the habits of the exports are.
        plainly = ReadOptions(day_first=options.day_first, periods="day")
        self.added = {
            name: Listing(source, DATED_TABLES[name], plainly, first_look())
            for name, source in added.items()
        }
        self.shifts, self.dues = list[Shift](), dict[str, DueTable]()
        self._shift_rows: list[Any] = []
        for name in [name for name in self.tables if name in ("shifts", *_DUE_TABLES)]:
            with self._deferring(name) as table:
                if name == "shifts":
                    self._shift_rows = read_shifts(table)
                    self.shifts = [shift for shift, _ in self._shift_rows]
                else:
                    self.dues[name] = read_dues(table)
        if shifts := self.added.get("shifts"):
            # A fault in them is raised when they are read again, with the other added rows.
            with suppress(InputError):
                self.shifts += [
                    shift
                    for shift, _ in read_shifts(
                        Listing(added["shifts"], shifts.kind, plainly, first_look())
                    )
                ]

    def _is_only_tried(self, name: str) -> bool:
        return DATED_TABLES[name].is_only_tried and not self.sources[name].asked_for

    @contextmanager
    def _deferring(self, name: str) -> Iterator[Listing]:
        """Yield a table. After a fault it is given up, and its account is on the receipt."""
        table, source = self.tables[name], self.sources[name]
        try:
            yield table
        except InputError as error:
            del self.tables[name]
            self.dues.pop(name, None)
            self._account_for(table, None)
            if source.asked_for:
                raise
            if self._is_only_tried(name) and not self.options.is_saved:
                self.unused.append(f"{table.grid.name} is not used, as it cannot be read.")
                self.receipt.warnings.append(
                    Message(f"{self.unused[-1]} {error.problems[0]}", *error.problems)
                )
            else:
                self.faults += error.problems
                sentence = f"{table.grid.name} cannot be read, so a wheel does without it. "
                self.receipt.assumptions.append(joined(sentence, error.problems[0]))

    def _account_for(self, table: Listing, entries: Sequence[Any] | None) -> None:
        account = table.account()
        if entries is None:
            account.assumptions.clear()
        total, days = _extent(table.kind.name, entries or ())
        first, last = (str(each(days)) if days else None for each in (min, max))
        rows = 0 if entries is None else len(table.rows)
        name, header = table.grid.name, table.header.number
        account.tables = [TableRead(table.kind.name, name, header, rows, total, first, last)]
        account.warnings += table.grid.warnings
        self.receipt.add(account)

    def _shifts_of(self, line: str | None) -> list[Shift]:
        key = line and line_key(line)
        own = [each for each in self.shifts if not each.line or line_key(each.line) == key]
        return counted_shifts(own, self.options.has_crew)

    def product_options(self) -> ReadOptions:
        """Return the options with the demand, and by default the busiest line's calendar."""
        options, calendar = self.options, self.options.calendar
        if any(not each.is_break for each in self.shifts) and calendar.hours_per_day is None:
            shifts = max(
                map(self._shifts_of, {each.line for each in self.shifts}), key=weekly_hours
            )
            days = len(weekdays_of(shifts))
            hours = min(weekly_hours(shifts) / days, 24.0)
            calendar = replace(calendar, hours_per_day=hours)
            calendar = calendar if calendar.working_days else replace(calendar, days_per_week=days)
        if demand := self.dues.get("demand") or self.dues.get("customer_orders"):
            sums = demand.sums
            means = MeanDemand(demand.weekly_means(), sums.measure, sums.table.grid.name)
            return replace(options, calendar=calendar, mean_demand=means)
        return replace(options, calendar=calendar)

    def attach(self, plant: Plant, names: PlantNames, has_mean_demand: bool) -> Plant:
        """Return the plant with its dated tables, and with the stock that they give."""
        read = dict[str, Any]()
        for name in list(self.tables):
            with self._deferring(name) as table:
                read[name] = self._tied(table, names)
                self._account_for(table, read[name])
        if has_mean_demand and "demand" not in self.sources and "customer_orders" in read:
            # There is no forecast for them to use up, so they are all of the demand.
            read["demand"] = read.pop("customer_orders")
        elif "customer_orders" in read:
            self.receipt.assumptions.append(
                f"The orders of {self.tables['customer_orders'].grid.name} use up the forecast of "
                "their week or month. To put them on top of it, call them Rush orders."
            )
        for name, table in self.added.items():
            try:
                read[name] = (*read.get(name, ()), *read_entries(table, names))
            except InputError as error:
                self.faults += error.problems
        self.unused += _lookalikes(self.finder.unused)
        if not (self.sources or self.added or self.unused or self.faults):
            return plant
        if "demand" in read and "demand" in self.tables:
            self.receipt.warnings += _doubts_about(read["demand"], self.tables["demand"])
        if "stock" in read and not read["stock"] and self.options.is_saved:
            empty = f"{self.tables['stock'].grid.name} has no stock of these products."
            self.faults.append(f"{empty} Give a fresh export of it, or remove the sheet.")
        elif "stock" in read:
            plant = self._with_stock(plant, read["stock"])
        self.receipt.assumptions[:] = dict.fromkeys(self.receipt.assumptions)
        faults = tuple(dict.fromkeys(self.faults))
        tables = DatedTables(**read, faults=faults, unused=tuple(self.unused))
        if not plant.table.line and names.lines.names:
            plant = plant.with_each_line(lambda only: with_line(only, name=names.lines.names[0]))
        return plant.with_each_line(self._with_own_hours).with_dated(tables)

    def _tied(self, table: Listing, names: PlantNames) -> tuple[Any, ...]:
        name = table.kind.name
        if name in self.dues:
            return self.dues[name].tied(names, self._is_only_tried(name))
        if name == "shifts":
            return _on_their_lines(table, self._shift_rows, names)
        return read_entries(table, names, self._is_only_tried(name))

    def _with_stock(self, plant: Plant, lots: Sequence[StockLot]) -> Plant:
        table, on_hand = plant.table, Counter[str]()
        source = (self.added | self.tables)["stock"].grid.name
        if not lots:
            self.receipt.warnings.append(
                f"{source} has no stock of these products, and is not used."
            )
            return plant
        for lot in lots:
            on_hand[lot.product] += lot.quantity * (lot.available_from is None)  # type: ignore[assignment]
        sentence = f"The stock is that of {source}"
        sentence += ", and not the products' own." if "stock_on_hand" in table.given else "."
        if absent := [name for name in table.products if name not in on_hand]:
            sentence += f" It has none of {listing(absent)}."
        self.receipt.assumptions.append(sentence)
        stock = [float(on_hand[name]) for name in table.products]
        faults = {k: v for k, v in table.column_faults.items() if k != "stock_on_hand"}
        return plant.with_each_line(
            lambda line: line.replace(stock_on_hand=stock).with_notes(column_faults=faults)
        )

    def _with_own_hours(self, line: Instance) -> Instance:
        """Return a line with its own hours for a wheel, where the shifts gave the calendar."""
        if not self.shifts or self.options.calendar.hours_per_day or not line.time_unit:
            return line
        own = weekly_hours(self._shifts_of(line_of(line).name))
        factor = own / line.calendar.length("week", "hour")
        is_on_the_clock = {*map(line.header_units.get, ways_to_give("production_rate"))} & {
            *CLOCK_UNITS
        }
        differs = own > 0 and not math.isclose(factor, 1)
        return with_hours(line, factor) if differs and is_on_the_clock and line.line else line


def read_entries(table: Listing, names: PlantNames, is_lenient: bool = False) -> tuple[Any, ...]:
    """Return what a dated table holds, without the rows of what was left out."""
    name = table.kind.name
    if name == "fixed":
        return tuple(names.runs(read_runs(table, names.table.measure)))
    if name == "stock":
        return read_stock(table, names, is_lenient)
    if name in _DUE_TABLES:
        return read_dues(table).tied(names, is_lenient)
    return _on_their_lines(
        table, (read_shifts if name == "shifts" else read_downtime)(table), names
    )


def _on_their_lines(table: Listing, spans: Sequence[Any], names: PlantNames) -> tuple[Any, ...]:
    kept = [span for span, row in spans if names.has_line(span.line, table.place(row))]
    names.check()
    return tuple(span._replace(line=names.line(span.line)) for span in kept)


def _extent(table: str, entries: Sequence[Any]) -> tuple[float | None, list[date]]:
    """Return a table's total and its dates."""
    if not entries:
        return None, []
    if table == "shifts":
        lines = {each.line for each in entries} - {None} or {None}
        hours = [weekly_hours([e for e in entries if e.line in (None, line)]) for line in lines]
        days = {day for each in entries for day in (each.valid_from, each.valid_to)}
        return sum(hours), list(days - {date.min, date.max})
    if table == "downtime":
        ends = [day for e in entries for day in (e.start, e.end - timedelta(seconds=1))]
        has_end = max(ends).year < date.max.year
        length = sum((each.end - each.start) / timedelta(hours=1) for each in entries)
        return length if has_end else None, [each.date() for each in ends]
    if table == "fixed":
        return sum(each.made for each in entries), [each.start.date() for each in entries]
    dates = [day for each in entries for day in each[1:4] if isinstance(day, date)]
    return sum(each.quantity for each in entries), dates


def _doubts_about(demand: Sequence[Due], table: Listing) -> list[str]:
    """Return a warning if Demand is empty, or has dates whose year may be mistyped."""
    if not demand:
        return [
            joined(
                f"{table.grid.name} has no quantities, so a schedule has no demand. To schedule "
                "for demand_rate, delete it or pass ",
                Remedy.of("demand", "none"),
                ".",
            )
        ]
    if len(usual := without_strays(demand)) == len(demand):
        return []
    first, last = usual[0].first, max(each.last for each in usual)
    strays = [each for each in demand if not first <= each.first <= last]
    more = f", as are {len(strays) - 1:,} more" * (len(strays) > 1)
    return [
        f"{strays[0].place}: {strays[0].first} is far from the other dates{more}. Check its "
        f"year. The usual demand is taken from {first} to {last}."
    ]


def _lookalikes(sheets: Sequence[Sheet]) -> Iterator[str]:
    """Yield a sentence for each unused sheet that seems to hold stock or orders."""
    for sheet in sheets:
        if sheet.visible and not is_our_own(sheet) and (table := _seems_to_hold(sheet)):
            remedy = Remedy.of(table, sheet.title, is_quoted=True)
            yield Message(
                f"The sheet '{sheet.title}' is not used. If it holds the "
                f"{DATED_TABLES[table].title.lower()}, pass {remedy}.",
                remedy,
            )


def _seems_to_hold(sheet: Sheet) -> str | None:
    """Return the table that its title speaks of, or else its headers."""
    title, rows = set(words_in(sheet.title)), sheet.preview()
    if len(rows) < 2 or title & words("not_in_force"):
        return None
    for table, titles in _LOOKALIKES.items():
        if title & titles:
            return table
    for row in rows[:_ROWS_WITH_HEADERS]:
        roles = {role for text in texts_of(row) for role in read_list_header(text).ranks}
        if "product" in roles and roles & {"stock", "free"} and "due" not in roles:
            return "stock"
        if {"product", "due"} <= roles and roles & {"open", "quantity"}:
            return "customer_orders"
    return None
