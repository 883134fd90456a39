"""What a study can do to the lines of a plant."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import Line
from lotwheel.instances.plant import Plant, line_of, with_line

ONLY_LINE = "main"
"""The name of the line of a table that names none."""
# A line at three shifts has about four times the hours of one at one. Far more is a mistake.
_LARGEST_FACTOR = 10


def as_plant(plant: Instance | Plant) -> Plant:
    if isinstance(plant, Plant):
        return plant
    return Plant((replace(plant, line=plant.line or Line(ONLY_LINE)),), receipt=plant.receipt)


def _check_factor(name: str, factor: float) -> None:
    if not 0 < factor <= _LARGEST_FACTOR:
        raise InputError(f"{name} is {factor:g}. Give a factor above 0, such as 1.1 for 10% more.")


def with_speed(line: Instance, factor: float) -> Instance:
    """Runs and rework are this many times as fast. Setups take what they did."""
    _check_factor("speed", factor)
    given = dict(line.given)
    for rate, time in map(ways_to_give, ("production_rate", "rework_rate")):
        for name, power in ((rate, 1), (time, -1)):
            if name in given:
                given[name] = given[name] * factor**power
    return replace(line, given=given)


def with_hours(line: Instance, factor: float) -> Instance:
    """The line works this many times its hours, so every job takes less of the calendar's time."""
    _check_factor("hours", factor)
    given = dict(with_speed(line, factor).given)
    for name, power in (("setup_time", -1), ("setup_cost_rate", 1)):
        if name in given:
            given[name] = given[name] * factor**power
    changeovers = line.changeovers and line.changeovers.scaled(time=1 / factor)
    line = replace(line, given=given, changeovers=changeovers)
    return with_line(line, hours=line_of(line).hours * factor)


def with_copy(plant: Plant, name: str, original: str) -> Plant:
    """No share is pinned to the new line."""
    if name in plant.line_names:
        raise InputError(f"{plant.name} has a line '{name}' already. Give the copy a new name.")
    copy = with_line(plant[original], name=name, shares={}, last_product=None)
    return replace(plant, lines=(*plant.lines, copy))


def without(plant: Plant, name: str) -> Plant:
    emptied = forbidding(plant, name, plant.products)
    if len(plant.lines) == 1:
        raise InputError("that closes the last line. To buy everything, set ratio = 1.")
    return replace(emptied, lines=tuple(e for e in emptied.lines if line_of(e).name != name))


def forbidding(plant: Plant, name: str, products: tuple[str, ...]) -> Plant:
    """What was pinned to the line goes to the product's other pinned lines, in proportion."""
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
    """Each product takes the numbers of its first line, but for a rate in its header's unit."""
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
