"""What a table counts, and how each column's measure converts to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import Column
from lotwheel.instances.reading.tables.cells import Numbers
from lotwheel.instances.reading.values.measures import NO_AMOUNT, PACKS, PIECE, Amount, size_in
from lotwheel.instances.reading.values.units import Unit


def amount_of(column: Column, unit: Unit) -> Amount:
    """Return how much of the product one of the column's numbers counts, or is for."""
    if column.quantity_power > 0:
        return unit.counts
    if column.quantity_power < 0 and unit.per:
        return unit.per
    # "Unit cost (kg)" can only be per kg, but "Space (m3)" is the space's own measure.
    return Amount(unit.counts.measure) if column.is_price else NO_AMOUNT


class Pack(NamedTuple):
    """A column such as "Units per case": how many of `inner` each product has in one `outer`."""

    numbers: Numbers
    inner: str
    outer: str
    contents: Floats


def pack_of(numbers: Numbers, measures: set[str]) -> Pack:
    """Return the pack. The other columns' `measures` say what a mere "Pack size" is of."""
    header = numbers.field.header
    per = header.unit.per or NO_AMOUNT
    inner, outer = header.unit.counts.measure or PIECE, per.measure
    if outer is None or (outer == "packs" and outer not in measures):
        chosen = header.is_outright
        others = [each for each in measures if each != inner and (chosen or each in PACKS)]
        outer = others[0] if len(others) == 1 and (chosen or inner == PIECE) else "packs"
    with np.errstate(invalid="ignore"):
        contents = np.where(numbers.values > 0, numbers.values, np.nan)
    return Pack(numbers, inner, outer, contents * header.unit.counts.scale / per.scale)


class Conversion(NamedTuple):
    size: Floats | float
    """One of a measure in another, for each product if it depends on a pack."""
    packs: tuple[Pack, ...] = ()


def conversion(measure: str, other: str, packs: Sequence[Pack]) -> Conversion | None:
    """Return a conversion through any packs, as from pallets to cases to bottles."""
    if (size := size_in(measure, other)) is not None:
        return Conversion(size)
    for pack in packs:
        remaining = [each for each in packs if each is not pack]
        for start, end, power in ((pack.outer, pack.inner, 1), (pack.inner, pack.outer, -1)):
            if (first := size_in(measure, start)) and (rest := conversion(end, other, remaining)):
                return Conversion(first * pack.contents**power * rest.size, (pack, *rest.packs))
    return None
