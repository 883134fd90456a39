"""Every rule that a product table must meet, checked in one pass."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.columns import (
    ALTERNATIVES,
    DAILY_COSTS,
    LOSSES,
    NUMERIC,
    SERVICE_TARGETS,
    SUPPLIER_PRICES,
    Column,
    ways_to_give,
)
from lotwheel.instances.defaults import with_defaults
from lotwheel.instances.options import OPTIONS

# Two ways to give one value may differ by the rounding of a spreadsheet's display.
AGREEMENT = 5e-3
# Squares and products of the data must stay finite.
LARGEST = 1e30
_OTHER_LOSS = (
    "contradicts the row's other figures on defects and scrap. Give only one of them; or, if "
    "this is the share of the defects that is scrapped, name the column scrap_fraction."
)


class CellFault(NamedTuple):
    row: int
    column: str
    text: str
    """What is wrong and what to do, to follow the cell's value in a sentence."""


def has_costs(present: Collection[str]) -> bool:
    """Return whether the table has money in it. If not, the shortest cycle is sought."""
    return any(
        NUMERIC[name].is_money or NUMERIC[name].kind in ("interest", "markup")
        for name in present
        if name in NUMERIC and name not in DAILY_COSTS
    )


def requirements(present: Collection[str]) -> Iterator[list[str]]:
    """Yield, for each value that a product with demand needs, the columns that can give it."""
    for name, column in NUMERIC.items():
        if column.default is None and (has_costs(present) or not column.is_money):
            yield [*ways_to_give(name), *["setup_cost_rate"] * (name == "setup_cost")]


def missing_columns(present: Collection[str]) -> Iterator[str]:
    """Yield the required columns that are absent, each with its alternative."""
    for ways in requirements(present):
        if not any(way in present for way in ways):
            yield " or ".join(ways)


def find_faults(products: Sequence[str], given: Mapping[str, Floats]) -> list[CellFault]:
    """Return all faults of a table, in row order. NaN stands for an empty cell."""
    empty = np.full(len(products), np.nan)
    table = {name: given.get(name, empty) for name in (*NUMERIC, *given)}
    with np.errstate(all="ignore"):
        checks = [check for name in given for check in _ranges(NUMERIC[name], table[name])]
        checks += _required(table, given)
        checks += _contradictions(table, with_defaults(given, len(products)))
    faults = [
        CellFault(int(row), name, text)
        for name, rows, text in checks
        for row in np.flatnonzero(rows)
    ]
    seen: set[str] = set()
    for row, product in enumerate(products):
        if product in seen:
            faults.append(CellFault(row, "product", "appears twice. Merge the rows or rename one."))
        seen.add(product)
    first_in_cell = {fault[:2]: fault for fault in reversed(faults)}
    return sorted(first_in_cell.values())


Check = tuple[str, Bools, str]


def _ranges(column: Column, values: Floats) -> Iterator[Check]:
    name = column.name
    if column.kind == "markup":
        yield name, values < -1, "is below -1, a negative cost. Write -60% or -0.6 for 60% less."
    elif column.positive:
        yield name, values <= 0, "is not above 0. Give a positive number."
    elif name != "stock_on_hand":
        yield name, values < 0, "is negative. Give 0 or more."
    if name in SERVICE_TARGETS:
        yield name, (values < 0.5) | (values >= 1), f"is out of range. {OPTIONS[name].remedy}"
    if column.kind == "share":
        yield name, values > 1, "is above 1. Give a share from 0 to 1: for 5%, write 5% or 0.05."
    if column.kind == "factor":
        yield name, values > 2, "is above 200%. For 65%, write 65% or 0.65."
    unlimited = np.isposinf(values) & (column.default == np.inf)
    yield (
        name,
        (np.abs(values) > LARGEST) & ~unlimited,
        f"is too large. Give less than {LARGEST:g}.",
    )


def _required(table: Mapping[str, Floats], given: Collection[str]) -> Iterator[Check]:
    needed = table["demand_rate"] != 0
    for ways in requirements(given):
        rows = needed & np.logical_and.reduce([np.isnan(table[way]) for way in ways])
        for shown in [way for way in ways if way in given][:1]:
            none = " (0 if it has no demand)" * (shown == "demand_rate")
            yield shown, rows, f"needs a number. Fill it in{none}, or delete the row."
    no_unit_cost = needed & np.isnan(table["unit_cost"])
    remedy = "needs the product's unit_cost beside it. Fill in unit_cost."
    for name in SUPPLIER_PRICES:
        yield name, no_unit_cost & ~np.isnan(table[name]), remedy
    rate_alone = np.isnan(table["holding_cost"]) & ~np.isnan(table["holding_rate"])
    yield "holding_rate", no_unit_cost & rate_alone, remedy


def _contradictions(table: Mapping[str, Floats], filled: Mapping[str, Floats]) -> Iterator[Check]:
    bases = {**table, "cost_per_setup": filled["cost_per_setup"]}
    for pair in ALTERNATIVES:
        if pair.other in LOSSES:
            stated = pair.to_other(filled["defect_rate"], filled)
            differ = np.abs(stated - table[pair.other]) > AGREEMENT * np.maximum(stated, 0.1)
            yield pair.other, differ, _OTHER_LOSS
            continue
        main, implied = table[pair.main], pair.to_main(table[pair.other], bases)
        differ = np.abs(main - implied) > AGREEMENT * np.abs(main)
        yield pair.other, differ, f"contradicts {pair.main}. Correct one, or leave one empty."
    crossed = table["min_ratio"] > table["max_ratio"]
    yield "min_ratio", crossed, "is above max_ratio. Lower it or raise max_ratio."
    no_supplier = np.isnan(table["supplier_unit_cost"]) & np.isnan(table["supplier_unit_markup"])
    remedy = "buys a product that has no supplier. Give supplier_unit_cost, or set this to 0."
    for name in ("outsourcing_ratio", "min_ratio"):
        yield name, no_supplier & (table[name] > 0), remedy
