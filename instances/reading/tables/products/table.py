"""From a grid to an Instance, or to every fault that keeps it from being one."""

from itertools import compress
from typing import NamedTuple

from lotwheel.instances.columns import FOR_SAFETY_STOCK, MAX_PRODUCTS
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.grid import Grid, too_many_products
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.captions import Caption
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.products.attempt import ProductRows
from lotwheel.instances.reading.tables.products.captions import apply_captions
from lotwheel.instances.reading.tables.products.header import find_layout
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.names import (
    read_families,
    read_names,
    texts_of_column,
)
from lotwheel.instances.reading.tables.products.optional import read_what_fits
from lotwheel.instances.reading.tables.products.rows import (
    note_stray_cells,
    rows_with_figures,
    without_summaries,
)
from lotwheel.instances.reading.tables.products.selection import select
from lotwheel.instances.receipt import Receipt


class ProductTable(NamedTuple):
    plant: Instance
    layout: Layout
    sections: list[str]
    """The heading over each product."""
    other_names: set[str]
    """The products and families of the rows that were not chosen."""
    lines: set[str]
    """What the chosen rows call their line, and the other rows theirs."""
    other_lines: set[str]


def read_products(
    grid: Grid, options: ReadOptions, notes: list[Caption], receipt: Receipt
) -> ProductTable:
    """Fills in the receipt as it goes, so that a failed reading still shows how far it got."""
    layout = find_layout(grid, options, receipt)
    body = rows_with_figures(layout)
    layout.captions += notes
    apply_captions(layout)
    numeric = [each for each in layout.fields if each.column.kind != "name"]
    numbers = CellReader(layout.grid, numeric, body.rows, options.decimal).read()
    kept = select(layout, body, without_summaries(layout, body, numbers), options)
    rows, unchosen = list(compress(body.rows, kept)), list(compress(body.rows, ~kept))
    receipt.rows_left_out.sort(key=lambda row: row.row)
    if len(rows) > MAX_PRODUCTS:
        raise too_many_products(grid.name)
    if not rows:
        layout.problems.append(f"{grid.name} has no products under its header. Add a row for each.")
    note_stray_cells(layout, rows)
    families = read_families(layout, body.rows, body.sections)
    names = read_names(layout, rows, list(compress(families, kept)))
    attempt = read_what_fits(
        ProductRows(layout, rows, names, options), [each.kept(kept) for each in numbers]
    )
    receipt.add(part := attempt.receipt)
    receipt.products, receipt.load = len(rows), part.load
    receipt.time_unit, receipt.measure = part.time_unit, part.measure
    if layout.problems or attempt.problems:
        raise InputError(*layout.problems, *attempt.problems)
    assert attempt.plant
    faults = layout.column_faults
    safety_faults = tuple(text for name in FOR_SAFETY_STOCK for text in faults.get(name, ()))
    sections = list(compress(body.sections, kept))
    other_sections = set(body.sections) - set(sections)
    return ProductTable(
        attempt.plant.with_notes(
            receipt=receipt, column_faults=faults, safety_faults=safety_faults
        ),
        layout,
        sections,
        {*texts_of_column(layout, "product", unchosen), *compress(families, ~kept)},
        lines={*texts_of_column(layout, "line", rows)} - {""} or {*sections[:1]} - {""},
        other_lines={*texts_of_column(layout, "line", unchosen), *other_sections} - {""},
    )
