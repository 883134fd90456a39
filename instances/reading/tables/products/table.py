"""From a grid to an Instance, or to every fault that keeps it from being one."""

from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from lotwheel.instances.columns import FOR_SAFETY_STOCK, MAX_PRODUCTS, ways_to_give
from lotwheel.instances.errors import Finding, InputError, merge_alike
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Remedy
from lotwheel.instances.reading.grid import MAX_PRODUCT_ROWS, Grid, Row, too_many_products
from lotwheel.instances.reading.options import MeanDemand, ReadOptions
from lotwheel.instances.reading.structure.captions import Caption
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.cells import CellReader, Numbers
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.lines import LineNames, LinesTable, line_key
from lotwheel.instances.reading.tables.products.attempt import Attempt, ProductRows
from lotwheel.instances.reading.tables.products.captions import apply_captions
from lotwheel.instances.reading.tables.products.header import ask_for_missing, find_layout
from lotwheel.instances.reading.tables.products.joining import join
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.names import (
    ProductNames,
    Spellings,
    read_families,
    read_names,
    texts_of_column,
)
from lotwheel.instances.reading.tables.products.optional import read_what_fits
from lotwheel.instances.reading.tables.products.rates import Rates, read_rates
from lotwheel.instances.reading.tables.products.routes import RouteFinder, Routes, route_names
from lotwheel.instances.reading.tables.products.rows import (
    note_stray_cells,
    rows_with_figures,
    without_summaries,
)
from lotwheel.instances.reading.tables.products.selection import lines_of_rows, select
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.reading.vocabulary import loosely
from lotwheel.instances.receipt import Receipt

_MEAN_OF = "the mean of "


class ProductTable(NamedTuple):
    plant: Instance
    """With `routes`, it has a row for each of them."""
    layout: Layout
    rows: list[Row]
    sections: list[str]
    """The heading over each product."""
    other_names: set[str]
    """The products and families of the rows that were not chosen."""
    lines: set[str]
    """What the chosen rows call their line, and the other rows theirs."""
    other_lines: set[str]
    is_filtered: bool
    """Whether the user chose some of the rows or lines."""
    routes: Routes | None = None
    rates_name: str | None = None

    @property
    def has_mean_demand(self) -> bool:
        """Return whether the demand rates are the means of a dated table."""
        return any((each.stands_in or "").startswith(_MEAN_OF) for each in self.layout.fields)

    def unknown_lines(self, named: Iterable[tuple[str, str]]) -> list[str]:
        """Return the faults of another table's lines, each of which comes with its place."""
        if not self.routes:
            return []
        lines, others = self.routes.lines, set(map(line_key, self.other_lines))
        return merge_alike(
            Finding(place, lines.unknown(text), place.rpartition(", ")[2])
            for text, place in named
            if not lines.known(text) and line_key(text) not in others
        )


class _Chosen(NamedTuple):
    """The rows that are planned."""

    rows: list[Row]
    sections: list[str]
    names: ProductNames
    numbers: list[Numbers]


def read_products(
    grid: Grid,
    options: ReadOptions,
    notes: list[Caption],
    receipt: Receipt,
    rates_table: SideTable | None = None,
    listed: LinesTable | None = None,
) -> ProductTable:
    """Read the product table. The receipt is filled as it goes, to show how far a failure got."""
    if len(grid.rows) > MAX_PRODUCT_ROWS:
        raise too_many_products(grid.name)
    layout, rates = _layouts(
        grid, options, receipt, rates_table, bool(listed and listed.stands_alone)
    )
    body = rows_with_figures(layout)
    layout.captions += notes
    apply_captions(layout)
    numeric = [each for each in layout.fields if each.column.kind != "name"]
    numbers = CellReader(layout.grid, numeric, body.rows, options.decimal).read()
    products = without_summaries(layout, body, numbers)
    kept = select(layout, body, products, options, bool(rates or listed))
    rows, unchosen = list(compress(body.rows, kept)), list(compress(body.rows, ~kept))
    receipt.rows_left_out.sort(key=lambda row: row.row)
    if len(rows) > MAX_PRODUCTS:
        raise too_many_products(grid.name)
    if not rows:
        layout.problems.append(f"{grid.name} has no products under its header. Add a row for each.")
    note_stray_cells(layout, rows)
    families = read_families(layout, body.rows, body.sections)
    chosen = _Chosen(
        rows,
        sections := list(compress(body.sections, kept)),
        read_names(layout, rows, list(compress(families, kept))),
        [each.take(np.flatnonzero(kept)) for each in numbers],
    )
    _fill_in_mean_demand(chosen, options.mean_demand)
    other_names = {*texts_of_column(layout, "product", unchosen), *compress(families, ~kept)}
    if routes := _routes(layout, chosen, options, rates, listed, other_names):
        other_names |= set(chosen.names.products)
        chosen = _by_route(layout, chosen, routes, rates, options)
    only_bought = np.array([not route.line for route in routes.routes]) if routes else None
    table = ProductRows(layout, chosen.rows, chosen.names, options, only_bought)
    other_sections = set(body.sections) - set(sections)
    return ProductTable(
        _instance(layout, read_what_fits(table, chosen.numbers), len(rows)),
        layout,
        chosen.rows,
        chosen.sections,
        other_names,
        lines={*texts_of_column(layout, "line", rows)} - {""} or {*sections[:1]} - {""},
        other_lines={*texts_of_column(layout, "line", unchosen), *other_sections} - {""},
        is_filtered=bool(options.where or (products & ~kept).any()),
        routes=routes,
        rates_name=rates.layout.grid.name if rates else None,
    )


def _fill_in_mean_demand(chosen: _Chosen, means: MeanDemand | None) -> None:
    for numbers in chosen.numbers if means else ():
        if means and numbers.field.stands_in == _MEAN_OF + means.table:
            described = chosen.names.descriptions or chosen.names.products
            for row, names in enumerate(zip(chosen.names.products, described, strict=True)):
                keys = {loosely(name) for name in (*names, " ".join(names))}
                numbers.values[row] = sum(means.weekly.get(key, 0.0) for key in keys)


def _layouts(
    grid: Grid,
    options: ReadOptions,
    receipt: Receipt,
    rates_table: SideTable | None,
    has_lines: bool,
) -> tuple[Layout, Rates | None]:
    """Return the layouts of the products and the rates, which together need every column."""
    layout, elsewhere = find_layout(grid, options, receipt)
    rates = None
    if rates_table:
        names = (texts_of_column(layout, each, layout.body) for each in ("product", "description"))
        spellings = Spellings(next(names), next(names), ())
        is_needed = has_lines or not layout.giving(*ways_to_give("production_rate"))
        renames = {**options.renames, **rates_table.told.renames}
        rates = read_rates(rates_table, lambda e: bool(spellings.spelt(e)), renames, is_needed)
        if rates:
            elsewhere += [each.name for each in rates.layout.fields]
            layout.problems += rates.layout.problems
        else:
            layout.assume(
                f"{rates_table.grid.name} is not used, as it does not seem to put products on "
                "lines. If it does, pass ",
                Remedy.of("rates", rates_table.title, is_quoted=True),
                ".",
            )
    if (means := options.mean_demand) and not layout.giving("demand_rate"):
        header = read_header(f"demand_rate [{Amount(means.measure)} per week]", {})
        layout.fields.append(Field(header, None, 0.0, _MEAN_OF + means.table))
    ask_for_missing(layout, elsewhere, options.may_have_changeover_costs)
    return layout, rates


def _routes(
    layout: Layout,
    chosen: _Chosen,
    options: ReadOptions,
    rates: Rates | None,
    listed: LinesTable | None,
    left_out: set[str],
) -> Routes | None:
    """Return the routes, or None for the table of one machine."""
    lines = listed.names if listed else LineNames()
    known = LineNames(None, dict(lines.spellings))
    for text in texts_of_column(rates.layout, "line", rates.layout.body) if rates else ():
        known.spelt(text)
    known.spellings.pop("", None)
    own = lines_of_rows(layout, chosen.rows, chosen.sections, options, known)
    names_a_line = any(map(known.known, set(own)))
    if listed and (listed.stands_alone or (rates or names_a_line)):
        layout.receipt.add(listed.receipt)
    elif listed:
        layout.assume(f"{listed.name} is not used: no product names one of its lines.")
        listed, lines = None, LineNames()
    if not chosen.rows or not (rates or listed or len(set(map(line_key, own)) - {""}) > 1):
        return None
    if listed and len(set(own) - {""}) == 1 and not rates:
        # Beside a single line, an empty cell has always meant that line.
        own = [max(own)] * len(own)
    finder = RouteFinder(layout, chosen.rows, chosen.names, lines, options)
    try:
        return finder.find(own, rates, left_out)
    finally:
        if rates:
            layout.receipt.add(rates.layout.receipt)


def _by_route(
    layout: Layout, chosen: _Chosen, found: Routes, rates: Rates | None, options: ReadOptions
) -> _Chosen:
    routes = found.routes
    layout.lines = len({route.line for route in routes} - {None}) or 1
    layout.routes_per_product = len(routes) / len({route.product for route in routes})
    if len({route.row for route in routes}) > len({route.product for route in routes}):
        layout.assume("A product's rows are its possible lines, and its demand counts once.")
    rows, numbers = join(layout, chosen.rows, chosen.numbers, routes, rates, options.decimal)
    sections = [chosen.sections[route.row] for route in routes]
    return _Chosen(rows, sections, route_names(chosen.names, routes), numbers)


def _instance(layout: Layout, attempt: Attempt, products: int) -> Instance:
    receipt = layout.receipt
    receipt.add(part := attempt.receipt)
    receipt.products, receipt.load = products, part.load
    receipt.time_unit, receipt.measure = part.time_unit, part.measure
    if layout.problems or attempt.problems:
        raise InputError(*layout.problems, *attempt.problems)
    assert attempt.plant
    faults = layout.column_faults
    safety_faults = tuple(text for name in FOR_SAFETY_STOCK for text in faults.get(name, ()))
    return attempt.plant.with_notes(
        receipt=receipt, column_faults=faults, safety_faults=safety_faults
    )
