"""From the joined table of routes to a plant."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, refuse, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import Line
from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.reading.tables.lines import LinesTable
from lotwheel.instances.reading.tables.products.names import Spellings
from lotwheel.instances.reading.tables.products.routes import Route
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.receipt import Receipt

WithChangeovers = Callable[[ProductTable, Receipt], Instance]


def assemble(
    table: ProductTable, listed: LinesTable | None, with_changeovers: WithChangeovers
) -> Plant:
    """Return the plant of a `table` that has a row for each route."""
    assert table.routes
    routes, receipt = table.routes, table.layout.receipt
    _check_unrouted(table, routes.routes)
    used = {route.line for route in routes.routes}
    if not (names := [name for name in routes.lines.names if name in used]):
        raise InputError(f"{table.plant.name}: no line makes any product. Give each its line.")
    if idle := [name for name in routes.lines.names if name not in used | table.other_lines]:
        receipt.warnings += [f"No product can run on {listing(idle)}."] * (not table.is_filtered)
    first = _first_routes(routes.routes)
    own = {line.name: line for line in _checked(listed, table, list(first))} if listed else {}
    receipt.assumptions += dict.fromkeys(listed.numbers.assumptions if listed else ())
    lines: list[Instance] = []
    for name in names:
        line_table = _of_line(table, own.get(name, Line(name)), first)
        trial = Receipt(receipt.source, list(receipt.columns))
        try:
            lines.append(_sharing_changeovers(with_changeovers(line_table, trial), lines))
        finally:
            receipt.add_new(trial)
    _account(receipt, lines, table)
    return Plant(tuple(lines), routes.today if lines[1:] else {}, receipt)


def _first_routes(routes: list[Route]) -> dict[str, int]:
    """Return each product's first route, whose numbers stand in on the lines that lack it."""
    first: dict[str, int] = {}
    for at, route in enumerate(routes):
        if route.product not in first or routes[first[route.product]].line is None:
            first[route.product] = at
    return first


def _check_unrouted(table: ProductTable, routes: list[Route]) -> None:
    joined, routed = table.plant, {route.product for route in routes if route.line}
    unrouted = [
        (route, joined.has_supplier[at])
        for at, route in enumerate(routes)
        if route.product not in routed and joined.demand_rate[at] > 0
    ]
    remedy = f"Add it to {table.rates_name}" if table.rates_name else "Name its line"
    problems = merge_alike(
        Finding(
            route.place,
            f"no line makes '{route.product}', and it has no supplier. {remedy}, or give it a "
            "supplier_unit_cost.",
            f"'{route.product}'",
        )
        for route, has_supplier in unrouted
        if not has_supplier
    )
    refuse(problems)
    if unrouted:
        names = listing(f"'{route.product}'" for route, _ in unrouted)
        table.layout.assume(f"No line makes {names}, so all of it is bought.")


def _checked(listed: LinesTable, table: ProductTable, products: list[str]) -> Iterator[Line]:
    spellings, problems = Spellings(products, (), table.other_names), []
    for row, (line, place) in enumerate(zip(listed.lines, listed.places, strict=True)):
        last = line.last_product and spellings.spelt(line.last_product)
        if line.last_product and not last:
            problems.append(
                f"{place}, column 'last_product': '{line.last_product}' is no product of "
                f"{table.plant.name}. {suggestion(line.last_product, products)}"
            )
        line = listed.numbers.given_to(line, row, table.plant.measure)
        yield replace(line, last_product=last, place=place)
    refuse(problems)


def _of_line(table: ProductTable, line: Line, first: dict[str, int]) -> ProductTable:
    """Return the table of all products, with this line's numbers for those that it can make."""
    assert table.routes
    routes = table.routes.routes
    here = {route.product: at for at, route in enumerate(routes) if route.line == line.name}
    totals: dict[str, float] = {}
    for route in routes:
        totals[route.product] = totals.get(route.product, 0.0) + (route.share or 0.0)
    shares = {
        name: share / totals[name] for name, at in here.items() if (share := routes[at].share)
    }
    line = replace(line, place=line.place or routes[min(here.values())].place)
    line = replace(line, cannot_make=frozenset(first.keys() - here.keys()), shares=shares)
    chosen = [here.get(name, at) for name, at in first.items()]
    instance = replace(table.plant.take(np.array(chosen)), products=tuple(first), line=line)
    return table._replace(
        plant=instance,
        rows=[table.rows[at] for at in first.values()],
        sections=[table.sections[at] for at in first.values()],
        lines={line.name},
        other_lines=table.other_lines | set(table.routes.lines.names) - {line.name},
    )


def _sharing_changeovers(line: Instance, others: list[Instance]) -> Instance:
    """Let a line share an equal changeover table with another, since such tables are large."""
    for other in others:
        if line.changeovers and other.changeovers and line.changeovers.equals(other.changeovers):
            return line.with_notes(changeovers=other.changeovers)
    return line


def _account(receipt: Receipt, lines: list[Instance], table: ProductTable) -> None:
    loads = np.array([np.where(each.has_route, each.load, np.inf) for each in lines]).min(axis=0)
    receipt.products, receipt.load = len(loads), float(loads[loads < np.inf].sum()) / len(lines)
    if not lines[1:]:
        return
    receipt.lines = [
        {
            "line": line_of(each).name,
            "products": int(each.has_route.sum()),
            "max_utilization": line_of(each).max_utilization,
            "has_changeovers": each.changeovers is not None,
        }
        for each in lines
    ]
    if not table.rates_name:
        for each in table.layout.giving("line")[:1]:
            as_one = Remedy.column(each.header.text, "ignore")
            only_one = Remedy.where(each.header.text, line_of(lines[0]).name)
            sentence = (
                f"'{each.header.text}' names {len(lines)} lines, each with a wheel of its own. If "
                f"they are one machine, pass {as_one}. To plan only one, pass {only_one}."
            )
            receipt.assumptions.append(Message(sentence, as_one, only_one))
    without = [line_of(each).name for each in lines if not each.changeovers]
    if 0 < len(without) < len(lines):
        receipt.assumptions.append(
            f"There are no changeovers for {listing(without)}, so each product's own setup counts "
            "there."
        )
