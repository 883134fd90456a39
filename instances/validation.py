"""Every rule that a product table must meet, checked in one pass."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.columns import ALTERNATIVE_TO, ALTERNATIVES, NUMERIC, Column

# Two ways to give one value may differ by the rounding of a spreadsheet's display.
AGREEMENT = 5e-3
# Squares and products of the data must stay finite.
LARGEST = 1e30


class Fault(NamedTuple):
    row: int
    column: str
    text: str
    """What is wrong and what to do, to follow the cell's value in a sentence."""


def missing_columns(present: Collection[str]) -> Iterator[str]:
    """Required columns that are absent, each with its alternative."""
    for name, column in NUMERIC.items():
        ways = [name, ALTERNATIVE_TO[name].other] if name in ALTERNATIVE_TO else [name]
        if column.default is None and not any(way in present for way in ways):
            yield " or ".join(ways)


def find_faults(products: Sequence[str], given: Mapping[str, Floats]) -> list[Fault]:
    """All faults of a table, in row order. NaN stands for an empty cell."""
    empty = np.full(len(products), np.nan)
    table = {name: given.get(name, empty) for name in NUMERIC}
    with np.errstate(all="ignore"):
        checks = [check for name in given for check in _ranges(NUMERIC[name], table[name])]
        checks += _required(table, given)
        checks += _contradictions(table)
    faults = [
        Fault(int(row), name, text) for name, rows, text in checks for row in np.flatnonzero(rows)
    ]
    seen: set[str] = set()
    for row, product in enumerate(products):
        if product in seen:
            faults.append(Fault(row, "product", "appears twice. Merge the rows or rename one."))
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
    else:
        yield name, values < 0, "is negative. Give 0 or more."
    if column.kind == "share":
        yield name, values > 1, "is above 1. Give a share from 0 to 1: for 5%, write 5% or 0.05."
    unlimited = np.isposinf(values) & (column.default == np.inf)
    yield name, (values > LARGEST) & ~unlimited, f"is too large. Give less than {LARGEST:g}."


def _required(table: Mapping[str, Floats], given: Collection[str]) -> Iterator[Check]:
    for name, column in NUMERIC.items():
        if column.default is None:
            ways = [name, ALTERNATIVE_TO[name].other] if name in ALTERNATIVE_TO else [name]
            rows = np.logical_and.reduce([np.isnan(table[way]) for way in ways])
            for shown in [way for way in ways if way in given][:1]:
                yield shown, rows, "needs a number. Fill it in, or delete the row."
    no_unit_cost = np.isnan(table["unit_cost"])
    remedy = "needs the product's unit_cost beside it. Fill in unit_cost."
    for name in ("supplier_unit_cost", "supplier_unit_markup"):
        yield name, no_unit_cost & ~np.isnan(table[name]), remedy
    rate_alone = np.isnan(table["holding_cost"]) & ~np.isnan(table["holding_rate"])
    yield "holding_rate", no_unit_cost & rate_alone, remedy


def _contradictions(table: Mapping[str, Floats]) -> Iterator[Check]:
    for pair in ALTERNATIVES:
        main, implied = table[pair.main], pair.to_main(table[pair.other], table)
        differ = np.abs(main - implied) > AGREEMENT * np.abs(main)
        yield pair.other, differ, f"contradicts {pair.main}. Correct one, or leave one empty."
    crossed = table["min_ratio"] > table["max_ratio"]
    yield "min_ratio", crossed, "is above max_ratio. Lower it or raise max_ratio."
    no_supplier = np.isnan(table["supplier_unit_cost"]) & np.isnan(table["supplier_unit_markup"])
    remedy = "buys a product that has no supplier. Give supplier_unit_cost, or set this to 0."
    for name in ("outsourcing_ratio", "min_ratio"):
        yield name, no_supplier & (table[name] > 0), remedy
