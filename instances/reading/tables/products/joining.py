"""The joined table of routes: each product's numbers, with those of its line laid over them."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.instances.errors import Finding, merge_alike
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.tables.cells import CellReader, Numbers
from lotwheel.instances.reading.tables.fields import Field, Joined
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.products.rates import Rates
from lotwheel.instances.reading.tables.products.routes import Route


def join(
    layout: Layout,
    rows: list[Row],
    numbers: list[Numbers],
    routes: list[Route],
    rates: Rates | None,
    decimal: str | None,
) -> tuple[list[Row], list[Numbers]]:
    """Return a row and numbers for each route, and add the fields of Rates to the layout."""
    own_rows = np.array([route.row for route in routes])
    joined = [rows[row] for row in own_rows]
    numbers = [_by_route(layout, each, rows, routes) for each in numbers]
    if not rates:
        return joined, numbers
    width = max(len(layout.texts), *(len(row.cells) for row in rows))
    joined = [_joined_row(row, width, route) for row, route in zip(joined, routes, strict=True)]
    table = Joined(rates.layout.grid.name, rates.layout.place(), width, rates.was_matrix)
    fields = [_moved(each, table) for each in rates.layout.fields if each.column.kind != "name"]
    layout.fields[:0] = fields
    return joined, [*CellReader(rates.layout.grid, fields, joined, decimal).read(), *numbers]


def _joined_row(row: Row, width: int, route: Route) -> Row:
    own = [*row.cells, *[""] * (width - len(row.cells))]
    return Row(row.number, [*own, route.place, *(route.rates_row.cells if route.rates_row else ())])


def _moved(field: Field, table: Joined) -> Field:
    def shifted(position: int | None) -> int | None:
        return None if position is None else position + table.place_position + 1

    at, unit_at = shifted(field.position), shifted(field.unit_position)
    return replace(field, position=at, unit_position=unit_at, joined=table)


def _by_route(layout: Layout, numbers: Numbers, rows: list[Row], routes: list[Route]) -> Numbers:
    """Return a column by route. One of a product's rows may give what holds on all its lines."""
    own = np.array([route.row for route in routes])
    column = numbers.field.column
    of_the_product = column.is_the_same_on_every_line
    if len(set(own.tolist())) == len({route.product for route in routes}):
        return numbers.take(own)
    is_filled = ~np.isnan(numbers.values)
    is_filled[list(numbers.faults)] = True
    first_filled: dict[str, int] = {}
    for route in routes:
        if is_filled[route.row]:
            first_filled.setdefault(route.product, route.row)
    first = np.array([first_filled.get(route.product, route.row) for route in routes])
    if of_the_product:
        layout.problems += merge_alike(_disagreements(layout, numbers, rows, routes, first))
    # A line's rate or setup is never taken from another line.
    is_shared = of_the_product or column.name.startswith(("holding", "space", "units_per"))
    return numbers.take(np.where(is_filled[own] | (not is_shared), own, first))


def _disagreements(
    layout: Layout, numbers: Numbers, rows: list[Row], routes: list[Route], first: Ints
) -> list[Finding]:
    field, values = numbers.field, numbers.values
    remedy = "It holds for the product on any line, so give it once, or the same in each row."
    if field.column.name == "demand_rate":
        remedy = "Give the whole demand in each row, and each line's part in a column share."
    return [
        Finding(
            layout.place(field, rows[route.row]),
            f"'{route.product}' has {text_of(field.cell(rows[route.row]))} here, and "
            f"{text_of(field.cell(rows[earlier]))} on another line. {remedy}",
            f"'{route.product}'",
        )
        for route, earlier in zip(routes, first.tolist(), strict=True)
        if abs(values[route.row] - values[earlier]) > 0
    ]
