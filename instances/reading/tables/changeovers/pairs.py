"""From a changeover table's cells to a value for each pair of products."""

import math
from itertools import product

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.changeovers import Changeovers
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.grid import Cell, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.headers import Header
from lotwheel.instances.reading.tables.cells import DASHES, LEAVE_EMPTY, CellReader
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.shapes import COST, FORBIDDEN, TIME, Entries
from lotwheel.instances.reading.tables.products.layout import Field
from lotwheel.instances.reading.tables.products.plausibility import ABSURD_SETUP_DAYS
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.reading.vocabulary import fold
from lotwheel.instances.receipt import ColumnRead, Receipt, factor_text
from lotwheel.instances.time_units import ROUGH_CALENDAR
from lotwheel.instances.validation import LARGEST

_MOST_FAULTS = 50


class PairTable:
    """One quantity, by the product changed from and to. NaN is a pair that it does not give."""

    def __init__(
        self, entries: Entries, plant: Instance, names: Names, decimal: str | None, receipt: Receipt
    ) -> None:
        self.entries, self.plant, self.receipt = entries, plant, receipt
        self.name, self.one_way = entries.grid.name, False
        spelt = self._spelt(names)
        distinct = list(dict.fromkeys(spelt))
        meanings = names.meanings(distinct)
        self.named = [meanings[name] for name in distinct]
        position = {name: at for at, name in enumerate(distinct)}
        number = np.array([position[name] for name in spelt], dtype=int)
        self.origin, self.target = number[entries.origin], number[entries.target]
        self.by_name = self._by_name(self._numbers(decimal))
        self.values = self._by_product()
        self._check_directions()

    def _spelt(self, names: Names) -> list[str]:
        spelt = {text: names.spelt(text) for text in self.entries.names}
        unknown = [text for text, name in spelt.items() if name is None]
        known = [*names.products, *names.families]
        family = "" if names.families else " To name families, add a column family to the products."
        problems = [
            f"{self.entries.places[text]}: '{text}' is no product or family of {self.plant.name}. "
            f"{suggestion(text, known)}{family}"
            for text in unknown[:_MOST_FAULTS]
        ]
        if problems:
            raise InputError(*problems)
        return list(filter(None, spelt.values()))

    def _numbers(self, decimal: str | None) -> Floats:
        """Each distinct cell is read once."""
        entries, numbering = self.entries, dict[Cell, int]()
        which = np.array(
            [numbering.setdefault(c, len(numbering)) for c in entries.cells], dtype=int
        )
        cells = list(numbering)
        forbids = [cell == math.inf or fold(text_of(cell)) in FORBIDDEN for cell in cells]
        blank = [
            bad or (isinstance(c, str) and not c.strip(DASHES))
            for c, bad in zip(cells, forbids, strict=True)
        ]
        rows = [Row(0, ["" if empty else cell]) for cell, empty in zip(cells, blank, strict=True)]
        field = Field(Header(entries.header, entries.column, entries.unit), 0)
        (numbers,) = CellReader(entries.grid, [field], rows, decimal).read()
        own = numbers.own_units()
        lead = entries.unit
        if not lead.time and len({unit.time for unit in own}) == 1:
            lead = own[0].overlaid(lead)
        faults = {
            at: text.replace(LEAVE_EMPTY, "x to forbid the pair")
            for at, text in numbers.faults.items()
        }
        if not lead.time and any(unit.time for unit in own):
            for at in np.flatnonzero((numbers.unit_index == 0) & (numbers.values > 0)).tolist():
                faults[at] = "has no unit, and other cells differ in theirs. Add its unit."
        for at in np.flatnonzero((numbers.values < 0) | (numbers.values > LARGEST)).tolist():
            faults[at] = f"is out of range. Give 0 to {LARGEST:g}, or x to forbid the pair."
        self._raise_faults(faults, which)
        factors = np.array([self._factor(lead.overlaid(unit)) for unit in numbers.units])
        values = np.where(forbids, np.inf, numbers.values * factors[numbers.unit_index])
        self._account(lead, float(factors[0]), values)
        return np.asarray(values[which])

    def _raise_faults(self, faults: dict[int, str], which: Ints) -> None:
        """A product's own cell is never used, so it may hold anything."""
        single = np.array([named.is_product for named in self.named], dtype=bool)
        used = (self.origin != self.target) | ~single[self.origin]
        problems = []
        for entry in np.flatnonzero(np.isin(which, list(faults)) & used)[:_MOST_FAULTS].tolist():
            cell = self.entries.cells[entry]
            shown = "the cell" if isinstance(cell, Unreadable) else f"'{text_of(cell)[:40]}'"
            problems.append(f"{self.entries.place(entry)}: {shown} {faults[which[entry]]}")
        if problems:
            raise InputError(*problems)

    def _factor(self, unit: Unit) -> float:
        plant = self.plant
        if self.entries.column == COST:
            return unit.counts.scale
        if unit.currency:
            raise InputError(f"{self.name} holds money, not times. Pass it as --changeover-costs.")
        if not unit.time:
            return float(np.ravel(plant.header_factors.get(TIME, 1.0))[0])
        if plant.time_unit is None:
            raise InputError(
                f"{self.name} is in {unit.time}s, but {plant.name} names no time unit. Add units "
                "to its headers, as in 'demand [per week]'."
            )
        try:
            return plant.calendar.length(unit.time, plant.time_unit)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _account(self, unit: Unit, factor: float, values: Floats) -> None:
        entries, own = self.entries, self.plant.time_unit
        text = str(unit)
        if entries.column == TIME and not unit.time and own:
            like = [each.unit for each in self.receipt.columns if each.column == TIME]
            text = f"{like[0]} (as setup_time)" if like else f"{own}s (assumed)"
            typical = np.median(values[(values > 0) & (values < np.inf)].tolist() or [0.0])
            if not like and typical * ROUGH_CALENDAR.length(own, "day") >= ABSURD_SETUP_DAYS:
                raise InputError(
                    f"{self.name} names no unit, so a changeover would take {typical:g} {own}s. "
                    "Add its unit, as in 'from/to [min]' in the corner or 'setup_time [min]'."
                )
        header = f"{self.name}: {entries.header or 'matrix'}"
        column = f"changeover {entries.column.removeprefix('setup_')}"
        self.receipt.columns.append(ColumnRead(header, column, text, factor_text(factor)))

    def _by_name(self, values: Floats) -> Floats:
        table = np.full((len(self.named),) * 2, np.nan)
        given = np.flatnonzero(~np.isnan(values))
        table[self.origin[given], self.target[given]] = values[given]
        differ = given[table[self.origin[given], self.target[given]] != values[given]]
        problems = [
            f"{self.entries.place(entry)}: the pair is given again with another value. Keep one; "
            "costs go in a table or column of their own."
            for entry in differ[:_MOST_FAULTS].tolist()
        ]
        if problems:
            raise InputError(*problems)
        return table

    def _by_product(self) -> Floats:
        """A product's own name wins over its family's, first as the one changed to."""
        size, padded = len(self.plant), np.pad(self.by_name, (0, 1), constant_values=np.nan)
        own, family = np.full((2, size), -1)
        for at, named in enumerate(self.named):
            (own if named.is_product else family)[named.rows] = at
        values = np.full((size, size), np.nan)
        for target, origin in product((own, family), repeat=2):
            values = np.where(np.isnan(values), padded[np.ix_(origin, target)], values)
        return values

    def _check_directions(self) -> None:
        given = ~np.isnan(self.by_name) & ~np.eye(len(self.named), dtype=bool)
        # The empty half of a matrix is often filled with zeros.
        above = given & (self.by_name != 0)
        pairs = len(self.named) * (len(self.named) - 1) // 2
        self.one_way = bool(given.sum() == pairs > 0 and not (given & given.T).any())
        zeros = bool(above.sum() == pairs > 3 and not (above & above.T).any())
        if self.one_way or zeros:
            other = "falls back on other values" if self.one_way else "is taken as 0"
            self.receipt.warnings.append(
                f"{self.name}: only one triangle is filled, and the other direction {other}. "
                "If both directions are the same, fill in both."
            )
        closed = [
            self.plant.families[named.rows[0]]
            for at, named in enumerate(self.named)
            if named.rows[1:] and np.isinf(self.by_name[at, at])
        ]
        if closed:
            self.receipt.warnings.append(
                f"{self.name}: x forbids any changeover within {listing(closed)}. If its products "
                "may follow each other, give that cell a value."
            )


def combined(
    plant: Instance, tables: dict[str, PairTable], has_own: dict[str, Bools]
) -> Changeovers:
    """`has_own` says which products have a column to fall back on."""
    empty = np.full((len(plant),) * 2, np.nan)
    time, cost = (tables[name].values if name in tables else empty for name in (TIME, COST))
    runs = (plant.demand_rate > 0) & plant.can_make
    needed = (
        np.outer(runs, runs) & ~np.eye(len(plant), dtype=bool) & ~np.isinf(time) & ~np.isinf(cost)
    )
    problems = []
    for column, table in tables.items():
        origins, targets = np.nonzero(needed & np.isnan(table.values) & ~has_own[column])
        pairs = (
            f"'{plant.products[a]}' to '{plant.products[b]}'"
            for a, b in zip(origins[:8], targets[:8], strict=True)
        )
        if len(origins):
            more = [f"{len(origins) - 8:,} more"] * (len(origins) > 8)
            problems.append(
                f"{table.name}: no {column} for the changeover from {listing([*pairs, *more], 9)}. "
                + "Only one triangle is filled. " * table.one_way
                + f"Fill in those cells (x forbids a pair), or give the products a {column}."
            )
    if problems:
        raise InputError(*problems)
    return Changeovers(time, cost)
