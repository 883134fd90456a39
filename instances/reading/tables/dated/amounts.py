"""The quantities of a dated table, from the cells' own units to what the products count."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import zip_longest
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.messages import Message, Remedy, joined
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.structure.captions import statements_in
from lotwheel.instances.reading.structure.headers import IGNORE, Header
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.names import PlantNames
from lotwheel.instances.reading.tables.dated.rows import is_text
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.values.measures import NO_AMOUNT, Amount, size_in
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import fold, meanings, squeeze

When = TypeVar("When", bound=Hashable)

# Cells are read by the kind of their column, and this one is a plain quantity.
_ANY_QUANTITY = "min_batch_size"
_MEASURES, _UNIT_CODES = frozenset(meanings("measures").values()), meanings("unit_codes")
# A sum that is this near to the rows above it is their subtotal.
_SAME_SUM = 1e-6
_IGNORE_THEM = Remedy.of("unknown_products", "ignore")


class Amounts(NamedTuple):
    """A column of quantities, by row."""

    values: Floats
    """An empty cell is NaN."""
    measures: list[str | None]


def take_unit(table: Listing, quantity: int) -> int | None:
    """Use the column of each row's unit. Of several, it is the one that goes with the quantity."""
    header = table.headers[quantity]
    found = [] if header.unit.counts.measure else table.having("unit", is_text)
    in_base = header.has_word("base") or table.kind.name == "stock"
    alike = [at for at in found if (table.headers[at].ranks["unit"] > 0) == in_base]
    found = sorted(
        alike if header.has_word("base") else alike or found, key=lambda at: (at < quantity, at)
    )
    if (at := first_of(table.named("unit") or found)) is not None:
        table.used[at] = "unit"
    return at


def read_amounts(table: Listing, positions: Sequence[int], unit: int | None) -> list[Amounts]:
    """Return each of these columns. A cell's own unit wins, then its row's, then its header's."""
    columns = [table.cells(at) for at in positions]
    distinct = [list(dict.fromkeys(cells)) for cells in columns]
    rows = [Row(0, cells) for cells in zip_longest(*distinct, fillvalue="")]
    fields = [Field(Header("", _ANY_QUANTITY), at) for at in range(len(positions))]
    read = CellReader(table.grid, fields, rows, table.options.decimal).read()
    units = {text: _amount_of(text) for text in set(table.texts(unit))}
    of_rows, found = [units[text] for text in table.texts(unit)], []
    said = (each.unit.counts for each in statements_in(table.captions))
    of_title = next((each for each in said if each != NO_AMOUNT), NO_AMOUNT)
    for at, cells, own, numbers in zip(positions, columns, distinct, read, strict=True):
        of_header = table.headers[at].unit.counts
        usual = of_title if of_header == NO_AMOUNT else of_header
        number_of = {cell: number for number, cell in enumerate(own)}
        which = np.array([number_of[cell] for cell in cells], dtype=int)
        for index in np.flatnonzero(np.isin(which, list(numbers.faults))).tolist():
            table.refuse(table.rows[index], at, numbers.faults[which[index]])
        of_cells = [numbers.units[index].counts for index in numbers.unit_index[which].tolist()]
        amounts = [
            a if a.measure else b if b.measure else a
            for a, b in zip(of_cells, of_rows, strict=True)
        ]
        scales = np.array([each.scale for each in amounts]) * usual.scale
        found.append(
            Amounts(numbers.values[which] * scales, [e.measure or usual.measure for e in amounts])
        )
    return found


def _amount_of(text: str) -> Amount:
    """Return what a cell of units names. A unit that is not known stands for itself."""
    unit = parse_unit(_UNIT_CODES.get(squeeze(text), text))
    is_known = unit.understood and unit.counts != NO_AMOUNT
    return unit.counts if is_known else Amount(fold(text) or None)


def drop_subtotals(table: Listing, product: int, quantity: int, others: Sequence[int] = ()) -> None:
    """Leave out each row that names no product, and holds the sum of some rows just above it."""
    is_bare = [
        all(not text_of(row.at(at)).strip("*") for at in (product, *others)) for row in table.rows
    ]
    if not any(is_bare):
        return
    findings = list(table.findings)
    (amounts,), sums, is_kept = read_amounts(table, [quantity], None), [0.0], []
    table.findings, starts = findings, [0.0]
    for bare, value in zip(is_bare, np.nan_to_num(amounts.values).tolist(), strict=True):
        is_sum = bare and any(math.isclose(sums[-1] - s, value, rel_tol=_SAME_SUM) for s in starts)
        is_kept.append(not (is_sum or (bare and not value)))
        sums.append(sums[-1] + value * is_kept[-1])
        starts += [sums[-1]] * is_sum
    table.keep(is_kept)


class Sums(Generic[When]):
    """The quantities of a table, added up by product, date and measure."""

    def __init__(self, table: Listing, product: int | None, unit: int | None) -> None:
        self.table, self._product, self._unit = table, product, unit
        self.quantities = defaultdict[tuple[str, When, str | None], float](float)
        self.rows: dict[tuple[str, When, str | None], Row] = {}
        """The first row of each."""

    def add(self, products: Iterable[str], whens: Iterable[When | None], amounts: Amounts) -> None:
        """Add a column. A row with no date or no quantity adds nothing."""
        columns = products, whens, amounts.values.tolist(), amounts.measures
        for row, product, when, value, measure in zip(self.table.rows, *columns, strict=False):
            if when is not None and value == value:
                self.quantities[key := (product, when, measure)] += value
                self.rows.setdefault(key, row)

    @property
    def measure(self) -> str | None:
        """Return the measure that all rows can be converted to, if there is one."""
        first, *others = dict.fromkeys(m for _, _, m in self.quantities if m) or [None]
        is_shared = first in _MEASURES and all(size_in(str(e), str(first)) for e in others)
        return first if is_shared else None

    def tied(
        self, names: PlantNames, is_lenient: bool
    ) -> dict[tuple[str, When], tuple[float, Row]]:
        """Return the planned products' net quantities in the plant's measure, and their rows."""
        spelt, tied = self._spelt(names, is_lenient), dict[tuple[str, When], tuple[float, Row]]()
        keys = [key for key in self.quantities if spelt[key[0]]]
        sizes = self._sizes(keys, names)
        for key in keys:
            own = str(spelt[key[0]]), key[1]
            quantity, row = tied.get(own, (0.0, self.rows[key]))
            tied[own] = quantity + self.quantities[key] * sizes[key[2]], row
        if below := [(key[0], row) for key, (quantity, row) in tied.items() if quantity < 0]:
            more = f", and so for {len(below) - 1:,} more" * bool(below[1:])
            self.table.receipt.warnings.append(
                f"{self.table.place(below[0][1])}: the quantities of '{below[0][0]}' add up to "
                f"less than 0 there{more}. That counts as 0."
            )
        return {key: (max(quantity, 0.0), row) for key, (quantity, row) in tied.items()}

    def _spelt(self, names: PlantNames, is_lenient: bool) -> dict[str, str | None]:
        table, first_rows = self.table, dict[str, Row]()
        for key, row in self.rows.items():
            first_rows.setdefault(key[0], row)
        unknown = [text for text in first_rows if text and names.spelt(text) is None]
        if not (unknown and (is_lenient or table.options.ignores_unknown_products)):
            unknown = []
        remedy = joined(" To leave such rows out, pass ", _IGNORE_THEM, ".")
        spelt, passed_over = dict[str, str | None].fromkeys(unknown), set(unknown)
        for text, row in first_rows.items():
            if text not in passed_over:
                spelt[text] = names.product(text, table.place(row), remedy)
        names.check()
        if unknown:
            self._tell_of(unknown, names)
        return spelt

    def _tell_of(self, unknown: list[str], names: PlantNames) -> None:
        table, texts, count = self.table, set(unknown), len(unknown)
        if self._product is not None:
            count = sum(text in texts for text in table.texts(self._product))
            table.keep(text not in texts for text in table.texts(self._product))
        sentence = f"{count:,} row{'s are' if count > 1 else ' is'} left out, since "
        sentence += f"{names.table.name} has no {listing(map(repr, unknown), 5)}."
        if table.options.ignores_unknown_products:
            table.assume(sentence)
        else:
            text = f"{table.grid.name}: {sentence} Correct them, or pass {_IGNORE_THEM}."
            table.receipt.warnings.append(Message(text, _IGNORE_THEM))

    def _sizes(
        self, keys: Sequence[tuple[str, When, str | None]], names: PlantNames
    ) -> dict[str | None, float]:
        """Return one of each measure in the plant's."""
        table, counted = self.table, names.table.measure
        first = {key[2]: key for key in reversed(keys) if key[2]}
        sizes = {own: size_in(own, counted) if counted else 1.0 for own in first}
        if len(first) == 1 and not first.keys() <= _MEASURES and None in sizes.values():
            table.assume(f"'{next(iter(first))}' is taken for {Amount(counted)}.")
            sizes = dict.fromkeys(sizes, 1.0)
        by_product = {(key[0], key[2]) for key in keys if key[2]}
        is_mixed = len(by_product) > len(dict(by_product))
        is_mixed |= any(size_in(a, b) not in (None, 1) for a in first for b in first)
        for own, key in first.items():
            place = table.place(self.rows[key], self._unit)
            if not counted and is_mixed:
                raise InputError(
                    f"{place}: the rows count in {listing(map(str, map(Amount, first)))}, and "
                    f"{names.table.name} names no measure. Add it to a header there, as in "
                    f"'demand [{Amount(own)} per week]'."
                )
            if sizes[own] is None:
                fault = (
                    f": it counts in {Amount(own)}, and {names.table.name} in {Amount(counted)}. "
                    "Give both in one measure."
                )
                if self._unit is not None:
                    same = table.flag(self._unit, IGNORE)
                    fault = joined(fault, " If they are the same, pass ", same, ".")
                raise InputError(joined(place, fault))
        if converted := [own for own, size in sizes.items() if size != 1]:
            table.receipt.notes.append(
                f"{table.grid.name}: {listing(converted)} is converted to {Amount(counted)}."
            )
        return {None: 1.0} | {own: size or 1.0 for own, size in sizes.items()}


def size_of(measure: str | None, counted: str | None) -> float:
    """Return one of a measure in another. It is 1 if either is not known, and NaN if none fits."""
    return (size_in(measure, counted) or math.nan) if measure and counted else 1.0
