"""Quantities as a table of products by periods, with either of the two across."""

from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise, repeat

import numpy as np

from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.tables.dated.amounts import (
    Sums,
    drop_subtotals,
    read_amounts,
    take_unit,
)
from lotwheel.instances.reading.tables.dated.due_dates import (
    columns_of_dates,
    is_due_date,
    spans_of_rows,
    take_date,
)
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.periods import Periods, period_in, said_of, with_years
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    choose_key_figure,
    fill_in_groups,
    is_total,
    product_texts,
    warn_of_kinds,
)
from lotwheel.instances.reading.values.moments import BadMomentError, Span
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.working_time import DAYS_IN_A_WEEK

# A column whose days other columns cover to this share is their sum.
_COVERED = 0.8


def periods_across(
    table: Listing, product: int, labels: Mapping[int, str]
) -> tuple[Sums[Span], Span]:
    """Return the quantities, and the day before the first period. What is overdue falls on it."""
    overdue = table.take("past_due", "past_due")
    figures = [*labels] if overdue is None else [*labels, overdue]
    table.used |= dict.fromkeys(labels, "quantity")
    unit = take_unit(table, figures[0])
    drop_subtotals(table, product, figures[0], table.having("key_figure"))
    fill_in_groups(table, product, figures)
    _keep_entries(table, product, figures)
    apply_states(table)
    spans = _spans_of_headers(table, with_years(table, labels))
    before = Span(min(span.start for span in spans.values()) - timedelta(days=1), 1)
    if overdue is not None:
        spans[overdue] = before
    products = product_texts(table, product)
    warn_of_kinds(table, products)
    _warn_of_other_figures(table, min(labels))
    sums = Sums[Span](table, product, unit)
    for span, amounts in zip(spans.values(), read_amounts(table, list(spans), unit), strict=True):
        if span == before:
            amounts.values[amounts.values == 0] = np.nan
        sums.add(products, repeat(span), amounts)
    return sums, before


def products_across(table: Listing) -> Sums[Span]:
    """Return the quantities of a table whose dates go down the side."""
    dated = [at for at in table.free() if table.holds(at, is_due_date)]
    if dated and not columns_of_dates(table) and not table.product_named(table.text(dated[0])):
        table.headers[dated[0]] = table.headers[dated[0]]._replace(ranks={"date": 0})
    date, said = take_date(table)
    figures = [at for at in table.free() if _is_of_a_product(table, at)]
    table.used |= dict.fromkeys(figures, "quantity")
    _keep_entries(table, date, figures)
    spans = spans_of_rows(table, date, said._replace(trusts_spacing=True))
    sums = Sums[Span](table, None, None)
    for at, amounts in zip(figures, read_amounts(table, figures, None), strict=True):
        sums.add(repeat(table.text(at)), spans, amounts)
    return sums


def _is_of_a_product(table: Listing, at: int) -> bool:
    """Return whether a column is a product's, counting numbers under an unknown header."""
    text, roles = table.text(at), table.headers[at].ranks
    is_unknown = text and not roles and not is_total(table, text)
    return bool(table.product_named(text) or (is_unknown and table.holds(at, is_number)))


def _keep_entries(table: Listing, side: int, figures: list[int]) -> None:
    """Keep the rows of demand, without notes, totals and repeated headers."""

    def is_entry(row: Row) -> bool:
        own, label = [row.at(at) for at in figures], row.at(side)
        has_figures = any(cell not in ("", label) for cell in own)
        is_header = own == [table.header.at(at) for at in figures]
        return has_figures and not is_header and not is_total(table, text_of(label))

    table.notes += [row for row in table.rows if not is_entry(row)]
    table.keep(map(is_entry, table.rows))
    apply_where(table)
    choose_key_figure(table)


def _warn_of_other_figures(table: Listing, first_period: int) -> None:
    """Warn of numbers just before the first period, which may be what is overdue."""
    at = first_period - 1
    if at not in table.free() or table.kind.name != "demand" or table.headers[at].ranks:
        return
    if table.holds(at, is_number) and not is_total(table, table.text(at)):
        table.warn(at, "it is left out. If it is overdue, pass ", table.flag(at, "past_due"), ".")


def _spans_of_headers(table: Listing, labels: Mapping[int, str]) -> dict[int, Span]:
    """Return them by column, without the columns that sum others up."""
    around = {period_in(table.text(at).replace(own, " ")) for at, own in labels.items()} - {None}
    said = said_of(table, around.pop() if len(around) == 1 else None)
    periods, spans = Periods(table, labels.values(), said), dict[int, Span]()
    for at, label in labels.items():
        try:
            spans[at] = periods.span(label)
        except BadMomentError as error:
            table.refuse(table.header, at, error.args[0])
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
