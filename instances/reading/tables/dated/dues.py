"""Demand, orders and deliveries: which layout a table has, and the list by date."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from lotwheel.instances.dated import Due, without_strays
from lotwheel.instances.reading.tables.dated.amounts import (
    Amounts,
    Sums,
    drop_subtotals,
    read_amounts,
    size_of,
    take_unit,
)
from lotwheel.instances.reading.tables.dated.due_dates import (
    columns_of_dates,
    spans_of_rows,
    take_date,
)
from lotwheel.instances.reading.tables.dated.forecasts import periods_across, products_across
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.names import PlantNames, take_product
from lotwheel.instances.reading.tables.dated.periods import label_of
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    choose_key_figure,
    drop_notes,
    fill_in_groups,
    product_texts,
    says,
    warn_of_kinds,
)
from lotwheel.instances.reading.values.moments import Span, is_moment, span_of
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import loosely
from lotwheel.instances.working_time import DAYS_IN_A_WEEK

# In a plain list, so many dates on the first of a month show a forecast by month.
_FEWEST_FIRSTS = 3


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
    others = (at for at in table.free() if at not in across)
    labels = {at: label for at in others if (label := label_of(table.text(at)))}
    product = None if across and not table.having("product") else take_product(table)
    has_quantity = table.named("quantity") or table.having("quantity") or table.having("open")
    if product is None and across:
        found = DueTable(products_across(table))
    elif product is None:
        raise table.missing("product")
    elif labels and not (columns_of_dates(table) and has_quantity):
        found = DueTable(*periods_across(table, product, labels))
    else:
        found = _listed(table, product)
    table.check()
    return found


def _listed(table: Listing, product: int) -> DueTable:
    date, said = take_date(table)
    quantity = table.take("quantity", "open", "quantity", fits=is_number)
    if quantity is None and (quantity := table.take("quantity", "quantity", "open")) is None:
        raise table.missing("quantity")
    is_open = "open" in table.headers[quantity].ranks
    done = [] if is_open else _take_done(table, quantity)
    unit = take_unit(table, quantity)
    drop_subtotals(table, product, quantity, [date])
    fill_in_groups(table, product, [quantity, *done])
    # An order's own row may stand above its lines.
    table.keep(row.at(product) != "" or row.at(quantity) != "" for row in table.rows)
    drop_notes(table, [product, date, quantity])
    apply_where(table)
    choose_key_figure(table)
    apply_states(table, is_open or bool(done))
    amounts = _net_amounts(table, quantity, done, unit, drops_zeros=is_open or bool(done))
    if table.headers[quantity].has_word("forecast") or _are_firsts(table, date):
        said = said._replace(trusts_spacing="due" not in table.headers[date].ranks)
    spans, products = spans_of_rows(table, date, said), product_texts(table, product)
    warn_of_kinds(table, list(zip(products, spans, strict=True)))
    sums = Sums[Span](table, product, unit)
    sums.add(products, spans, amounts)
    return DueTable(sums)


def _take_done(table: Listing, quantity: int) -> list[int]:
    """Use the columns of what is delivered or cancelled already."""
    delivered = table.take("delivered", "delivered", fits=is_number)
    for at in table.having("quantity", is_number) if delivered is None else ():
        # "Delivery quantity" is what has gone in one system, and what is to go in another.
        if table.headers[at].has_word("due") and table.cells(at) != table.cells(quantity):
            flags = table.flag(at, "delivered"), ", or else ", table.flag(at, "ignore")
            table.refuse(table.header, at, "may be what is delivered already. Pass ", *flags, ".")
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
    return Amounts(values[is_kept], list(compress(ordered.measures, is_kept)))


def _are_firsts(table: Listing, date: int) -> bool:
    """Return whether a list of demand has only the firsts of months, as a monthly forecast has."""
    cells = table.sample(date)
    if table.kind.name != "demand" or len(cells) < _FEWEST_FIRSTS or not all(map(is_moment, cells)):
        return False
    day_first = table.day_first(cells) is not False
    return all(span_of(cell, day_first).start.day == 1 for cell in cells)
