"""From a grid to an Instance, or to every fault that keeps it from being one."""

import re
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.columns import FOR_SAFETY_STOCK, MAX_PRODUCTS
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.grid import Grid, Row, Unreadable, text_of, too_many_products
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.products.assembly import Assembly
from lotwheel.instances.reading.tables.products.conversion import Converter
from lotwheel.instances.reading.tables.products.layout import (
    Field,
    Layout,
    find_layout,
    note_stray_cells,
)
from lotwheel.instances.reading.tables.products.plausibility import check_plausible
from lotwheel.instances.reading.tables.products.rows import rows_with_figures, without_summaries
from lotwheel.instances.reading.tables.products.selection import select
from lotwheel.instances.reading.values.units import Amount
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.validation import find_faults

_LONGEST_QUOTE = 40


class Table(NamedTuple):
    plant: Instance
    others: set[str]
    """The products and families of the rows that were not chosen."""


def read_table(grid: Grid, options: ReadOptions, receipt: Receipt) -> Table:
    """Fills in the receipt as it goes, so that a failed reading still shows how far it got.

    Without a service level the columns for safety stock have no effect, so their faults wait.
    """
    before = deepcopy(receipt)
    try:
        return _read_table(grid, options, receipt)
    except InputError as error:
        if any(each.column == "service_level" for each in receipt.columns):
            raise
        try:
            plant, others = _read_table(grid, replace(options, unread=FOR_SAFETY_STOCK), before)
        except InputError:
            raise error from None
        vars(receipt).update(vars(before))
        return Table(replace(plant, receipt=receipt, safety_faults=error.problems), others)


def _read_table(grid: Grid, options: ReadOptions, receipt: Receipt) -> Table:
    layout = find_layout(grid, options, receipt)
    body = rows_with_figures(layout)
    numeric = [each for each in layout.fields if each.column.kind != "name"]
    numbers = CellReader(layout.grid, numeric, body.rows, options.decimal).read()
    kept = select(layout, body, without_summaries(layout, body, numbers), options)
    rows = [row for row, keep in zip(body.rows, kept, strict=True) if keep]
    receipt.rows_left_out.sort(key=lambda row: row.row)
    if len(rows) > MAX_PRODUCTS:
        raise too_many_products(grid.name)
    if not rows:
        layout.problems.append(f"{grid.name} has no products under its header. Add a row for each.")
    note_stray_cells(layout, rows)
    converter = Converter(layout, [each.kept(kept) for each in numbers], options.calendar)
    assembly = Assembly(layout, rows, converter)
    receipt.columns, receipt.products = assembly.columns_read(), len(rows)
    receipt.time_unit, receipt.measure = converter.time_unit, str(Amount(converter.measure)) or None
    products = _product_names(layout, rows)
    layout.problems += _cell_problems(layout, assembly, products)
    if layout.problems:
        raise InputError(*layout.problems)
    plant = Instance(
        products, assembly.given, grid.name, converter.time_unit, options.calendar, assembly.factors
    )
    receipt.load = float(plant.load.sum())
    check_plausible(layout, plant, converter.columns, options.with_changeovers)
    if layout.problems:
        raise InputError(*layout.problems)
    families = [tuple(map(text_of, each.cells(rows))) for each in layout.giving("family")]
    unchosen = [row for row, keep in zip(body.rows, kept, strict=True) if not keep]
    naming = layout.giving("product", "family")
    others = {text_of(cell) for each in naming for cell in each.cells(unchosen)}
    return Table(replace(plant, receipt=receipt, families=next(iter(families), ())), others)


def _product_names(layout: Layout, rows: list[Row]) -> tuple[str, ...]:
    fields = layout.giving("product")
    texts = (text_of(fields[0].cell(row)) if fields else "" for row in rows)
    # Exports write ="007" to stop a spreadsheet from dropping the zeros.
    names = (re.sub(r'^="([^"]*)"$', r"\1", t) if t.startswith("=") else t for t in texts)
    return tuple(name or str(number) for number, name in enumerate(names, 1))


def _cell_problems(layout: Layout, assembly: Assembly, products: tuple[str, ...]) -> list[str]:
    given, rows = assembly.given, assembly.rows
    idle = given.get("demand_rate", np.ones(len(rows))) == 0
    faults: dict[tuple[int, Field], str] = {}
    for each in assembly.converter.columns:
        field = each.numbers.field
        for row, text in each.numbers.faults.items():
            if not idle[row] or field.name == "demand_rate":
                faults[row, field] = text
        if field.is_period:
            for row in np.flatnonzero(each.numbers.values < 0).tolist():
                layout.warn(f"{layout.place(field, rows[row])}: counted a negative demand.")
    for field in layout.giving("product"):
        for row, cell in enumerate(map(field.cell, rows)):
            if isinstance(cell, Unreadable):
                faults[row, field] = cell.reason
    unread_costs = {row for row, field in faults if field.name == "unit_cost"}
    for row, column, text in find_faults(products, given):
        # These would only echo a fault that is already reported.
        echo = row in unread_costs and "unit_cost beside" in text
        echo |= bool(layout.problems) and text.startswith("contradicts")
        if idle[row] and column in given and column != "demand_rate":
            # A product with no demand needs nothing else, so a rate of 0 is as good as none.
            given[column][row] = np.nan
        elif not echo:
            origin = assembly.origin(column, row) or layout.giving(column)[0]
            faults.setdefault((row, origin), text)
    order = sorted(faults, key=lambda fault: (fault[0], fault[1].position or 0))
    sentences = (_sentence(layout, field, rows[row], faults[row, field]) for row, field in order)
    return list(dict.fromkeys(sentences))


def _sentence(layout: Layout, field: Field, row: Row, fault: str) -> str:
    text = text_of(field.cell(row))
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "…"
    value = f"'{text}'" if text else "the cell"
    if field.column.name not in field.header.text and not text:
        value = f"the cell ({field.column.name})"
    return f"{layout.place(field, row)}: {value} {fault}"
