"""Stock: quantities by place or lot, of which only what is free counts."""

from datetime import date

import numpy as np

from lotwheel.instances.dated import StockLot
from lotwheel.instances.reading.tables.dated.amounts import (
    Sums,
    drop_subtotals,
    read_amounts,
    take_unit,
)
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.names import PlantNames, take_product
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    drop_notes,
    fill_in_groups,
    is_tick,
    is_total,
    mentions,
    product_texts,
)
from lotwheel.instances.reading.values.moments import is_blank_date, is_moment
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import loosely

Dates = tuple[date | None, date | None]
"""When a lot is available, and when it expires."""


def read_stock(table: Listing, names: PlantNames, is_lenient: bool) -> tuple[StockLot, ...]:
    if (product := take_product(table)) is None:
        raise table.missing("product")
    quantity, blocked = _take_quantities(table)
    unit = take_unit(table, quantity)
    available = table.take("available_from", "available_from")
    expires = table.take("expires", "expires", fits=is_moment)
    drop_subtotals(table, product, quantity)
    fill_in_groups(table, product, [quantity, *blocked])
    drop_notes(table, [product, quantity])
    table.keep(not is_total(table, text) for text in table.texts(product))
    apply_where(table)
    _refuse_several_counts(table, product)
    _leave_out_held_rows(table, available)
    amounts, *held = read_amounts(table, [quantity, *blocked], unit)
    free = np.nan_to_num(amounts.values) - sum(np.nan_to_num(each.values) for each in held)
    firsts, lasts = (table.spans(at, may_be_blank=True) for at in (available, expires))
    whens = [(a and a.start.date(), b and b.last_day) for a, b in zip(firsts, lasts, strict=True)]
    table.check()
    sums = Sums[Dates](table, product, unit)
    sums.add(product_texts(table, product), whens, amounts._replace(values=free))
    tied = sums.tied(names, is_lenient)
    return tuple(StockLot(name, units, *when) for (name, when), (units, _) in tied.items())


def _take_quantities(table: Listing) -> tuple[int, list[int]]:
    """Use the column of what is in stock. Return it, and those of what is blocked within that."""
    # What is reserved is held for orders, which are in the demand too.
    is_net = bool(table.having("reserved", is_number))
    in_all = "stock", "open", "quantity"
    roles = (*in_all, "free") if is_net else ("free", *in_all)
    quantity = table.take("quantity", *roles, fits=is_number)
    if quantity is None and (quantity := table.take("quantity", *roles)) is None:
        raise table.missing("quantity")
    blocked = table.named("blocked") or [
        at for at in table.having("blocked", is_number) if not _is_flag(table, at)
    ]
    if "free" in table.headers[quantity].ranks:
        table.left_out |= dict.fromkeys(blocked, "that stock is not free")
        return quantity, []
    table.used |= dict.fromkeys(blocked, "blocked")
    if blocked:
        less = " less ".join(repr(table.text(at)) for at in (quantity, *blocked))
        table.assume(f"what is free is {less}.")
    return quantity, blocked


def _is_flag(table: Listing, at: int) -> bool:
    return table.share(at, is_tick) == 1 and not table.headers[at].has_word("quantity")


def _refuse_several_counts(table: Listing, product: int) -> None:
    """Refuse rows that differ only in their date, since they count the same stock twice."""
    for at in table.having("date", is_moment) + table.having("period", is_moment):
        others = [e for e in table.free() if e != at and not table.holds(e, is_number)]
        keys = list(zip(map(loosely, table.texts(product)), *map(table.cells, others), strict=True))
        dated = set(zip(keys, table.cells(at), strict=True))
        if len(dated) > len(set(keys)):
            first = table.texts(at)[-1]
            table.refuse(
                table.header,
                at,
                "gives a product several dates, so its rows may be counts of the same stock. "
                "Choose one, as with ",
                table.where(at, first),
                ". To add them up, pass ",
                table.flag(at, "ignore"),
                ".",
            )


def _leave_out_held_rows(table: Listing, available: int | None) -> None:
    """Leave out a lot that is on hold, unless a date says when it is released."""
    has_date = [not is_blank_date(cell) for cell in table.cells(available)]
    released = [row for row, dated in zip(table.rows, has_date, strict=True) if dated]
    table.keep(not dated for dated in has_date)
    apply_states(table)
    for at in table.having("place"):
        if any(mentions(text, "blocked") for text in set(table.texts(at))):
            table.used[at] = "status"
            table.leave_out(at, lambda text: mentions(text, "blocked"))
    table.rows = sorted([*table.rows, *released], key=lambda row: row.number)
