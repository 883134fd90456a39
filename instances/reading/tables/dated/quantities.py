"""Demand and Deliveries: a list of quantities by date, or a column for each day, week or month."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from lotwheel.instances.dated import Due, without_strays
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Grid, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.captions import captions_in, statements_in
from lotwheel.instances.reading.structure.column_names import BRACKETS
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.values.dates import find_period
from lotwheel.instances.reading.values.measures import NO_AMOUNT, Amount
from lotwheel.instances.reading.values.moments import (
    BadMomentError,
    Span,
    day_comes_first,
    is_moment,
    span_of,
)
from lotwheel.instances.reading.vocabulary import fold, loosely, words

_SUMMARY = words("summary")
# Dates this many days apart stand for the weeks or months that they start.
_LONGEST_PERIOD = 31


@dataclass
class DueTable:
    """Its products are still spelt as in the table."""

    name: str
    entries: list[Due]
    measure: str | None
    warnings: list[str]

    def weekly_means(self) -> dict[str, float]:
        """Return them by loose name, over the whole weeks that the table covers."""
        if not (entries := without_strays(self.entries)):
            return {}
        days = max(e.last for e in entries) - min(e.first for e in entries)
        weeks, means = max(1, round((days.days + 1) / 7)), dict[str, float]()
        for each in entries:
            key = loosely(each.product)
            means[key] = means.get(key, 0.0) + each.quantity / weeks
        return means | {k: 0.0 for e in self.entries if (k := loosely(e.product)) not in means}

    def stray_warnings(self) -> list[str]:
        """Return a warning of the dates whose year may be mistyped, if there are any."""
        usual = without_strays(self.entries)
        if len(usual) == len(self.entries):
            return []
        first, last = usual[0].first, max(each.last for each in usual)
        strays = [each for each in self.entries if not first <= each.first <= last]
        more = f", as are {len(strays) - 1:,} more" * (len(strays) > 1)
        return [
            f"{strays[0].place}: {strays[0].first} is far from the other dates{more}. Check its "
            f"year. The usual demand is taken from {first} to {last}."
        ]


def read_dues(grid: Grid, options: ReadOptions) -> DueTable:
    table = Listing(grid, ["product"], ["date", "quantity"], options)
    if {"date", "quantity"} <= table.positions.keys():
        positions = [table.positions["quantity"]]
        spans = [table.spans("date")]
    else:
        periods = _periods(table)
        positions, spans = list(periods), [[span] * len(table.rows) for span in periods.values()]
        at = table.positions["product"]
        table.rows = [row for row in table.rows if fold(text_of(row.at(at))) not in _SUMMARY]
    counted = _counted(table, positions)
    quantities, products = table.quantities(positions, counted), table.names("product")
    entries = []
    for at, column, own_spans in zip(positions, quantities, spans, strict=True):
        for row, product, span, quantity in zip(
            table.rows, products, own_spans, column, strict=False
        ):
            if math.isnan(quantity) and len(positions) == 1:
                table.refuse(row, at, "needs a number. Fill it in, or delete the row.")
            elif span and not math.isnan(quantity):
                size = quantity * counted.scale
                entries.append(
                    Due(product, span.start.date(), span.last_day, size, table.place(row))
                )
    table.check()
    return DueTable(grid.name, entries, counted.measure, table.warnings)


def _counted(table: Listing, positions: list[int]) -> Amount:
    """What the headers say that the quantities count, or else a title such as "in thousands"."""
    own = {table.measure(at) for at in positions} - {NO_AMOUNT}
    if len(own) > 1:
        raise InputError(
            f"{table.place(table.header)}: its columns differ in their units. Use one."
        )
    listed = {row.number for row in (table.header, *table.rows)}
    notes = captions_in(table.grid, (row for row in table.grid.rows if row.number not in listed))
    said = (each.unit.counts for each in statements_in(notes) if each.unit.counts != NO_AMOUNT)
    return own.pop() if own else next(said, NO_AMOUNT)


def _periods(table: Listing) -> dict[int, Span]:
    """By position, from the headers."""
    texts = {at: BRACKETS.sub("", text).strip() for at, text in enumerate(texts_of(table.header))}
    labels = {at: text for at, text in texts.items() if is_moment(text) or find_period(text)}
    if not labels:
        raise InputError(
            f"{table.grid.name} needs the columns product, date and quantity, or a column for each "
            "day, week or month."
        )
    day_first = table.options.day_first
    day_first = day_comes_first(labels.values()) if day_first is None else day_first
    spans = {}
    for at, label in labels.items():
        try:
            spans[at] = span_of(label, day_first)
        except BadMomentError as error:
            table.refuse(table.header, at, str(error))
    table.check()
    starts = sorted(span.start.date() for span in spans.values())
    if len(set(starts)) < len(starts):
        raise InputError(
            f"{table.place(table.header)}: a period has two columns. Keep one of them."
        )
    return {at: _widened(span, starts) for at, span in spans.items()}


def _widened(span: Span, starts: list[date]) -> Span:
    """A column under each Monday, or under the first of each month, is for that week or month."""
    gaps, day = {(b - a).days for a, b in pairwise(starts)}, span.start.date()
    if span.days > 1 or not gaps or min(gaps) < 7 or max(gaps) > _LONGEST_PERIOD:
        return span
    if all(each.day == 1 for each in starts):
        return span._replace(days=((day + timedelta(days=31)).replace(day=1) - day).days)
    return span._replace(days=7) if gaps == {7} else span
