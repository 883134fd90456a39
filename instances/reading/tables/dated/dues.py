"""Demand, orders and deliveries: a list by date, or a table of products by periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise, repeat

import numpy as np

from lotwheel.instances.dated import Due, without_strays
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Cell, text_of
from lotwheel.instances.reading.tables.dated.amounts import (
    Amounts,
    Sums,
    drop_subtotals,
    read_amounts,
    size_of,
    take_unit,
)
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.names import PlantNames, take_product
from lotwheel.instances.reading.tables.dated.periods import (
    Periods,
    Said,
    label_of,
    period_in,
    said_of,
    with_years,
)
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    choose_key_figure,
    drop_notes,
    fill_in_groups,
    is_total,
    product_texts,
    says,
    warn_of_kinds,
)
from lotwheel.instances.reading.values.moments import BadMomentError, Span, is_blank_date, is_moment
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import loosely
from lotwheel.instances.working_time import DAYS_IN_A_WEEK

_PERIOD_ROLES = ("week", "month", "period")
# In a plain list, so many dates on the first of a month show a forecast by month.
_FEWEST_FIRSTS = 3
# A column whose days other columns cover to this share is their sum.
_COVERED = 0.8


@dataclass
class DueTable:
    sums: Sums[Span]
    past_due: Span | None = None
    """The day that stands for a column of what is overdue."""

    def _as_written(self) -> list[Due]:
        """Return the dues of the usual demand, under the products' first codes."""
        sums, measure, named = self.sums, self.sums.measure, self.sums.table.product_named
        sizes = {own: size_of(own, measure) for _, _, own in sums.quantities}
        return [
            Due(named(text) or text, span.start.date(), span.last_day, quantity * sizes[own])
            for (text, span, own), quantity in sums.quantities.items()
            if span != self.past_due
        ]

    def weekly_means(self) -> dict[str, float]:
        """Return them by loose name, over the whole weeks that the table covers."""
        if not (dues := without_strays(self._as_written())):
            return {}
        days = max(e.last for e in dues) - min(e.first for e in dues)
        weeks, totals = max(1, round((days.days + 1) / DAYS_IN_A_WEEK)), dict[str, float]()
        for each in dues:
            totals[each.product] = totals.get(each.product, 0.0) + each.quantity
        means = dict[str, float]()
        for text, total in totals.items():
            means[loosely(text)] = means.get(loosely(text), 0.0) + max(total, 0.0) / weeks
        return means

    def tied(self, names: PlantNames, is_lenient: bool = False) -> tuple[Due, ...]:
        """Return one due for each planned product and date."""
        place = self.sums.table.place
        return tuple(
            Due(product, span.start.date(), span.last_day, quantity, place(row))
            for (product, span), (quantity, row) in self.sums.tied(names, is_lenient).items()
        )


def read_dues(table: Listing) -> DueTable:
    across = [at for at in table.free() if table.product_named(table.text(at))]
    labels = {
        at: own for at in table.free() if at not in across and (own := label_of(table.text(at)))
    }
    product = None if across and not table.having("product") else take_product(table)
    if product is None and across:
        found = _products_across(table)
    elif product is None:
        raise table.missing("product")
    elif labels and not (_dates_in(table) and _has_quantity(table)):
        found = _periods_across(table, product, with_years(table, labels))
    else:
        found = _listed(table, product)
    table.check()
    return found


def _has_quantity(table: Listing) -> bool:
    return bool(table.named("quantity") or table.having("quantity") or table.having("open"))


def _dates_in(table: Listing) -> list[int]:
    named = [at for name in ("date", "week", "month") for at in table.named(name)]
    return named + [at for role in _date_roles(table) for at in table.having(role)]


def _date_roles(table: Listing) -> tuple[str, ...]:
    """Return them with the most exact first. What counts of a delivery is its arrival."""
    if table.kind.name == "deliveries":
        return "arrival", "to", "due", "date", *_PERIOD_ROLES
    return "due", "date", *_PERIOD_ROLES, "from"


def _is_date(cell: Cell) -> bool:
    return is_moment(cell) or label_of(text_of(cell)) is not None


def _take_date(table: Listing) -> tuple[int, Said]:
    """Use the column of dates, and return what its header says that they stand for."""
    for period in ("week", "month"):
        if (at := first_of(table.named(period))) is not None:
            table.used[at] = "date"
            return at, said_of(table, period)
    roles = _date_roles(table)
    at = table.take("date", *roles, fits=_is_date)
    if at is None and (at := table.take("date", *roles)) is None:
        if (ordered := first_of(table.having("created", _is_date))) is None:
            raise table.missing("date", " or a column for each week or month")
        raise InputError(
            f"{table.place(table.header, ordered)}: it says when an order was placed, and no "
            f"column says when it is due. Add one, or pass {table.flag(ordered, 'date')}."
        )
    own = table.headers[at].ranks.keys()
    if own & {"week", "month"}:
        return at, said_of(table, period_in(table.text(at)))
    if own & {"due", "arrival", "to"} and not table.options.periods:
        return at, Said(trusts_spacing=False)
    return at, said_of(table, None, trusts_spacing="period" in own)


def _listed(table: Listing, product: int) -> DueTable:
    date, said = _take_date(table)
    quantity = table.take("quantity", "open", "quantity", fits=is_number)
    if quantity is None and (quantity := table.take("quantity", "quantity", "open")) is None:
        raise table.missing("quantity")
    is_open = "open" in table.headers[quantity].ranks
    done = [] if is_open else _take_done(table)
    unit = take_unit(table, quantity)
    drop_subtotals(table, product, quantity, [date])
    fill_in_groups(table, product, [quantity, *done])
    # An order's own row may stand above its lines.
    table.keep(
        a != "" or b != "" for a, b in zip(*map(table.cells, (product, quantity)), strict=True)
    )
    drop_notes(table, [product, date, quantity])
    apply_where(table)
    choose_key_figure(table)
    apply_states(table, is_open or bool(done))
    amounts = _net_amounts(table, quantity, done, unit, drops_zeros=is_open or bool(done))
    if table.headers[quantity].has_word("forecast") or _are_firsts(table, date):
        said = said._replace(trusts_spacing="due" not in table.headers[date].ranks)
    spans, products = _spans(table, date, said), product_texts(table, product)
    _warn_of_later_dates(table, date)
    warn_of_kinds(table, list(zip(products, spans, strict=True)))
    sums = Sums[Span](table, product, unit)
    sums.add(products, spans, amounts)
    return DueTable(sums)


def _take_done(table: Listing) -> list[int]:
    """Use the columns of what is delivered or cancelled already."""
    delivered = table.take("delivered", "delivered", fits=is_number)
    cancelled = table.having("cancelled", is_number)
    cancelled = [at for at in cancelled if table.headers[at].has_word("quantity")][:1]
    table.used |= dict.fromkeys(cancelled, "delivered")
    return [at for at in (delivered, *cancelled) if at is not None]


def _net_amounts(
    table: Listing, quantity: int, done: list[int], unit: int | None, drops_zeros: bool
) -> Amounts:
    """Return what is open of each row. An order that is done may be of any date, or of none."""
    ordered, *delivered = read_amounts(table, [quantity, *done], unit)
    values = ordered.values
    if not table.findings:
        for index in np.flatnonzero(np.isnan(values)).tolist():
            table.refuse(
                table.rows[index], quantity, "needs a number. Fill it in, or delete the row."
            )
    if done:
        left = values - sum(np.nan_to_num(each.values) for each in delivered)
        values = np.where(values > 0, left.clip(0), left.clip(max=0))
        less = " less ".join(repr(table.text(at)) for at in (quantity, *done))
        table.assume(f"what is open is {less}.")
    for at in table.having("type"):
        if any(are_returns := [says(cell, "returned") for cell in table.cells(at)]):
            table.used[at], values = "status", np.where(are_returns, -np.abs(values), values)
    is_kept = (values != 0) | (not drops_zeros)
    table.keep(is_kept.tolist())
    return Amounts(
        values[is_kept], [m for m, kept in zip(ordered.measures, is_kept, strict=True) if kept]
    )


def _are_firsts(table: Listing, date: int) -> bool:
    texts = [text_of(cell) for cell in table.sample(date)]
    firsts = [
        e
        for e in texts
        if e.removesuffix(" 00:00:00").endswith("-01") or e.startswith(("01.", "1."))
    ]
    return len(firsts) == len(texts) >= _FEWEST_FIRSTS and table.kind.name == "demand"


def _spans(table: Listing, date: int, said: Said) -> list[Span | None]:
    """Return each row's days. Another column may give the year, the end or a missing date."""
    cells = table.cells(date)
    for at in (
        table.having(_date_roles(table)[0], _is_date) if any(map(is_blank_date, set(cells))) else ()
    ):
        table.used[at] = "date"
        table.assume(f"where '{table.text(date)}' is empty, the date is '{table.text(at)}'.")
        cells = [b if is_blank_date(a) else a for a, b in zip(cells, table.cells(at), strict=True)]
    if (year := table.take("year", "year")) is not None:
        pairs = zip(table.texts(year), cells, strict=True)
        cells = [own if is_moment(own) else f"{number} {text_of(own)}" for number, own in pairs]
    labels = {
        cell: cell if is_moment(cell) else label_of(text_of(cell)) or cell for cell in set(cells)
    }
    end = table.take("to", "to", fits=is_moment) if "from" in table.headers[date].ranks else None
    periods = Periods(
        table,
        dict.fromkeys(labels[c] for c in dict.fromkeys(cells)),
        Said(trusts_spacing=False) if end is not None else said,
    )
    spans = table.each(date, lambda cell: periods.span(labels[cell]), cells)
    if end is None:
        return spans
    # A period that ends where the next one starts does not include that day.
    starts, ends = {span.start for span in spans if span}, table.spans(end)
    is_exclusive = any(
        last and first and last.start > first.start and last.start in starts
        for first, last in zip(spans, ends, strict=True)
    )
    return [
        first
        and last
        and first._replace(days=max((last.start - first.start).days + (not is_exclusive), 1))
        for first, last in zip(spans, ends, strict=True)
    ]


def _warn_of_later_dates(table: Listing, date: int) -> None:
    """A mere "Date" may be that of the order, beside a due date under an unknown header."""
    unknown = (at for at in table.free() if not table.headers[at].ranks)
    for at in unknown if "date" in table.headers[date].ranks else ():
        if table.holds(at, lambda cell: is_moment(cell) and not is_number(cell)):
            table.warn(
                at,
                f"it is left out, and '{table.text(date)}' says when a row is due. If this column "
                f"does, pass {table.flag(at, 'date')}.",
            )


def _periods_across(table: Listing, product: int, labels: Mapping[int, str]) -> DueTable:
    overdue = table.take("past_due", "past_due")
    figures = [*labels, *([] if overdue is None else [overdue])]
    table.used |= dict.fromkeys(labels, "quantity")
    unit = take_unit(table, figures[0])
    drop_subtotals(table, product, figures[0], table.having("key_figure"))
    fill_in_groups(table, product, figures)
    header = [table.header.at(at) for at in figures]
    is_entry = [
        (own := [row.at(at) for at in figures]) != header
        and any(cell not in ("", row.at(product)) for cell in own)
        and not is_total(table, text_of(row.at(product)))
        for row in table.rows
    ]
    table.notes += [row for row, kept in zip(table.rows, is_entry, strict=True) if not kept]
    table.keep(is_entry)
    apply_where(table)
    choose_key_figure(table)
    apply_states(table)
    spans, products = _spans_of_headers(table, labels), product_texts(table, product)
    before = Span(min(span.start for span in spans.values()) - timedelta(days=1), 1)
    if overdue is not None:
        spans[overdue] = before
    warn_of_kinds(table, products)
    sums = Sums[Span](table, product, unit)
    for span, amounts in zip(spans.values(), read_amounts(table, list(spans), unit), strict=True):
        if span == before:
            amounts.values[amounts.values == 0] = np.nan
        sums.add(products, repeat(span), amounts)
    return DueTable(sums, before)


def _spans_of_headers(table: Listing, labels: Mapping[int, str]) -> dict[int, Span]:
    """Return them by column, without the columns that sum others up."""
    around = {period_in(table.text(at).replace(own, " ")) for at, own in labels.items()} - {None}
    periods = Periods(
        table, labels.values(), said_of(table, around.pop() if len(around) == 1 else None)
    )
    spans = {}
    for at, label in labels.items():
        try:
            spans[at] = periods.span(label)
        except BadMomentError as error:
            table.refuse(table.header, at, str(error))
    table.check()
    for at, span in list(spans.items()):
        parts = (e for e in spans.values() if e.days < span.days)
        shared = sum(max((min(e.end, span.end) - max(e.start, span.start)).days, 0) for e in parts)
        if shared >= _COVERED * span.days > DAYS_IN_A_WEEK:
            del spans[at], table.used[at]
            table.left_out[at] = "it is the sum of other columns"
    for first, second in pairwise(sorted(spans, key=spans.__getitem__)):
        if spans[first].start == spans[second].start:
            fault = f"is the same period as '{table.text(first)}'. Keep one of the two."
            table.refuse(table.header, second, fault)
    table.check()
    return spans


def _products_across(table: Listing) -> DueTable:
    dated = [at for at in table.free() if table.holds(at, _is_date)]
    if not _dates_in(table) and dated and not table.product_named(table.text(dated[0])):
        table.headers[dated[0]] = table.headers[dated[0]]._replace(ranks={"date": 0})
    date, said = _take_date(table)
    figures = [
        at
        for at in table.free()
        if table.product_named(text := table.text(at))
        or (
            text
            and not table.headers[at].ranks
            and not is_total(table, text)
            and table.holds(at, is_number)
        )
    ]
    table.used |= dict.fromkeys(figures, "quantity")
    is_entry = [
        not is_total(table, text) and text != table.text(date) for text in table.texts(date)
    ]
    table.keep(
        kept and any(row.at(at) != "" for at in figures)
        for row, kept in zip(table.rows, is_entry, strict=True)
    )
    apply_where(table)
    choose_key_figure(table)
    spans, sums = (
        _spans(table, date, said._replace(trusts_spacing=True)),
        Sums[Span](table, None, None),
    )
    for at, amounts in zip(figures, read_amounts(table, figures, None), strict=True):
        sums.add(repeat(table.text(at)), spans, amounts)
    return DueTable(sums)
