"""What a study can do to the lines of a plant."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import Plant, line_of, with_line


def with_copy(plant: Plant, name: str, original: str) -> Plant:
    """Return the plant with a copy of a line. No share is pinned to the copy."""
    if name in plant.line_names:
        raise InputError(f"{plant.name} has a line '{name}' already. Give the copy a new name.")
    copy = with_line(plant[original], name=name, shares={}, last_product=None)
    plant = replace(plant, lines=(*plant.lines, copy))
    if not (tables := copy.dated):
        return plant
    shifts = (shift._replace(line=name) for shift in tables.shifts if shift.line == original)
    tables = replace(tables, shifts=(*tables.shifts, *shifts))
    return plant.with_dated(tables)


def without(plant: Plant, name: str) -> Plant:
    emptied = forbidding(plant, name, plant.products)
    if len(plant.lines) == 1:
        raise InputError("that closes the last line. To buy everything, set ratio = 1.")
    closed = replace(emptied, lines=tuple(e for e in emptied.lines if line_of(e).name != name))
    if not ((tables := plant.table.dated) and (previous := tables.previous)):
        return closed
    runs = [run for run in previous.runs if run.line != name]
    tables = replace(tables, previous=previous._replace(runs=runs))
    return closed.with_dated(tables)


def forbidding(plant: Plant, name: str, products: tuple[str, ...]) -> Plant:
    """Take products off a line. Shares pinned there go to their other lines, in proportion."""
    position, rows = plant.position_of(name), plant.table.rows(products)
    shares = plant.shares.copy()
    shares[rows, position] = 0.0
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    lines = []
    for at, line in enumerate(plant.lines):
        pinned = {p: s for p, s in zip(plant.products, shares[:, at].tolist(), strict=True) if s}
        cannot_make = line_of(line).cannot_make.union(products if at == position else ())
        lines.append(with_line(line, shares=pinned, cannot_make=cannot_make))
    return replace(plant, lines=tuple(lines))


def allowing(plant: Plant, name: str, rates: Mapping[str, float | None]) -> Plant:
    """Let a line make products, with their first line's numbers or with these rates."""
    line, rows = plant[name], plant.table.rows(rates)
    if names := line.named(rows & ~plant.routes.any(axis=1)):
        raise InputError(
            f"no line makes {names}, so nothing is known of making it. Add it to Rates."
        )
    line = with_line(line, cannot_make=line_of(line).cannot_make.difference(rates))
    if line.changeovers and not line.changeovers.rules and "setup_time" not in line.given:
        pairs = np.outer(rows, line.has_route) & ~np.eye(len(line), dtype=bool)
        if np.isnan(line.changeovers.time[pairs | pairs.T]).any():
            raise InputError(f"the changeovers of {name} lack {line.named(rows)}. Add it to them.")
    units = np.broadcast_to(line.header_factors.get("production_rate", np.nan), len(line))
    unit_of = dict(zip(line.products, units.tolist(), strict=True))
    if stated := {p: rate * unit_of[p] for p, rate in rates.items() if rate is not None}:
        if np.isnan(units).any():
            raise InputError("the table gives run times, not rates. List the products alone.")
        line = line.replace(production_rate=stated)
    return plant.with_each_line(lambda _: line, only=[name])
