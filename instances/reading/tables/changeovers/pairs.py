"""From a changeover table's cells to a value for each pair of products."""

import math

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.grid import Cell, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.headers import Header
from lotwheel.instances.reading.tables.cells import DASHES, LEAVE_EMPTY, CellReader
from lotwheel.instances.reading.tables.changeovers.entries import (
    COST,
    FORBIDDEN,
    TIME,
    Entries,
    OtherTableError,
)
from lotwheel.instances.reading.tables.changeovers.names import ANY, Names
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.plausibility import (
    ABSURD_SETUP_DAYS,
    is_longer_than_any_cycle,
)
from lotwheel.instances.reading.values.units import Unit
from lotwheel.instances.reading.vocabulary import fold
from lotwheel.instances.receipt import ColumnRead, Receipt, factor_text
from lotwheel.instances.time_units import ROUGH_CALENDAR
from lotwheel.instances.validation import LARGEST

_MOST_FAULTS = 50
# Where no unit is named: a changeover this many times the product's own is in another unit.
_ABSURD_RATIO = 100
# A list in which this share of the rows contradicts others records events, not standards.
_SHARE_REPEATED_IN_A_LOG = 0.2
_RULES_BY_PRECEDENCE = (
    [("product", "product")],
    [("family", "product")],
    [("product", "family")],
    [("family", "family"), ("product", "any"), ("any", "product")],
    [("family", "any"), ("any", "family")],
    [("any", "any")],
)


class PairTable:
    """One quantity, by the product changed from and to. NaN is a pair that it does not give."""

    def __init__(
        self,
        entries: Entries,
        plant: Instance,
        names: Names,
        decimal: str | None,
        asked_for: bool,
        receipt: Receipt,
    ) -> None:
        self.entries, self.plant, self.asked_for, self.receipt = entries, plant, asked_for, receipt
        self.name, self.one_way = entries.grid.name, False
        spelt = self._spelt(names)
        meanings = names.meanings(spelt)
        position = {name: at for at, name in enumerate(dict.fromkeys(spelt))}
        self.named = [meanings[name] for name in position]
        self.families = {
            name: at for name, at in position.items() if meanings[name].kind == "family"
        }
        number = np.array([position[name] for name in spelt], dtype=int)
        self.origin, self.target = number[entries.origin], number[entries.target]
        self.by_name = self._by_name(self._numbers(decimal))
        self.values = self._by_product()
        self._check_directions()

    def _spelt(self, names: Names) -> list[str]:
        spelt = {t: ANY if names.is_any(t) else names.spelt(t) for t in self.entries.names}
        unknown = [text for text, name in spelt.items() if name is None]
        if not unknown:
            return [name or ANY for name in spelt.values()]
        known = [*names.products, *names.families]
        family = "" if names.families else " To name families, add a column family to the products."
        findings = (
            Finding(
                self.entries.places[text],
                f"'{text}' is no product or family of {self.plant.name}. "
                f"{suggestion(text, known)}{family}",
                f"'{text}'",
            )
            for text in unknown[:_MOST_FAULTS]
        )
        error = OtherTableError if 2 * len(unknown) > len(spelt) else InputError
        raise error(*merge_alike(findings))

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
        single = np.array([named.kind == "product" for named in self.named], dtype=bool)
        used = (self.origin != self.target) | ~single[self.origin]
        findings = []
        for entry in np.flatnonzero(np.isin(which, list(faults)) & used)[:_MOST_FAULTS].tolist():
            cell = self.entries.cells[entry]
            shown = "the cell" if isinstance(cell, Unreadable) else f"'{text_of(cell)[:40]}'"
            findings.append(self._finding(entry, f"{shown} {faults[which[entry]]}"))
        if findings:
            raise InputError(*merge_alike(findings))

    def _finding(self, entry: int, text: str) -> Finding:
        place = self.entries.place(entry)
        return Finding(place, text, place.removeprefix(f"{self.name}, ").partition(" (from")[0])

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
        entries, text = self.entries, str(unit)
        if entries.column == TIME and not unit.time:
            typical = np.median(values[(values > 0) & (values < np.inf)].tolist() or [0.0])
            text = self._assumed_unit(float(typical))
        header = f"{self.name}: {entries.header or 'matrix'}"
        column = f"changeover {entries.column.removeprefix('setup_')}"
        self.receipt.columns.append(ColumnRead(header, column, text, factor_text(factor)))

    def _assumed_unit(self, typical: float) -> str:
        """That of the column setup_time, or else of demand, unless the times are then absurd."""
        plant, own = self.plant, self.plant.time_unit
        like = [each.unit for each in self.receipt.columns if each.column == TIME]
        if own:
            absurd = not like and typical * ROUGH_CALENDAR.length(own, "day") >= ABSURD_SETUP_DAYS
        else:
            dwarfs_own = typical > _ABSURD_RATIO * plant.setup_time.max()
            absurd = dwarfs_own and is_longer_than_any_cycle(plant, typical)
        message = (
            f"{self.name} names no unit, so a changeover would take {typical:g} "
            f"{own or 'time unit'}s. Add its unit, as in 'from/to [min]' in the corner or "
            f"'setup_time [min]'{'' if own else ', and give the products theirs'}."
        )
        if absurd and (own or not self.asked_for):
            raise OtherTableError(message)
        if absurd:
            self.receipt.warnings.append(message)
        if not own:
            return ""
        unit, source = (like[0].partition(" (")[0], TIME) if like else (f"{own}s", "demand")
        self.receipt.assumptions.append(f"{self.name} is in {unit}, as {source} is.")
        return f"{unit} (as {TIME})" if like else f"{unit} (assumed)"

    def _by_name(self, values: Floats) -> Floats:
        table = np.full((len(self.named),) * 2, np.nan)
        given = np.flatnonzero(~np.isnan(values))
        table[self.origin[given], self.target[given]] = values[given]
        differ = given[table[self.origin[given], self.target[given]] != values[given]]
        if len(differ):
            text = (
                "the pair is given again with another value. Keep one; costs go in a table or "
                "column of their own."
            )
            is_log = self.entries.header and len(differ) >= _SHARE_REPEATED_IN_A_LOG * len(given)
            findings = (self._finding(entry, text) for entry in differ[:_MOST_FAULTS].tolist())
            raise (OtherTableError if is_log else InputError)(*merge_alike(findings))
        return table

    def _by_product(self) -> Floats:
        """The narrower rule wins. Of rules that are narrow in different ways, the larger does."""
        size, padded = len(self.plant), np.pad(self.by_name, (0, 1), constant_values=np.nan)
        # For each product, the number of its name of each kind. -1 is the padding.
        index: dict[str, Ints] = {
            kind: np.full(size, -1) for kind in {named.kind for named in self.named}
        }
        for at, named in enumerate(self.named):
            index[named.kind][slice(None) if named.kind == "any" else named.rows] = at
        values = np.full((size, size), np.nan)
        for equals in _RULES_BY_PRECEDENCE:
            given = [
                padded[np.ix_(index[a], index[b])] for a, b in equals if {a, b} <= index.keys()
            ]
            if given:
                values = np.where(np.isnan(values), np.fmax.reduce(given), values)
        return values

    def _check_directions(self) -> None:
        given = ~np.isnan(self.by_name) & ~np.eye(len(self.named), dtype=bool)
        # The empty half of a matrix is often filled with zeros.
        above = given & (self.by_name != 0)
        pairs = len(self.named) * (len(self.named) - 1) // 2
        pairs *= all(named.kind != "any" for named in self.named)
        self.one_way = bool(given.sum() == pairs > 0 and not (given & given.T).any())
        zeros = bool(above.sum() == pairs > 3 and not (above & above.T).any())
        if self.one_way or zeros:
            other = "falls back on other values" if self.one_way else "is taken as 0"
            self.receipt.warnings.append(
                f"{self.name}: only one triangle is filled, and the other direction {other}. "
                "If both directions are the same, fill in both."
            )
        closed = [
            name
            for name, at in self.families.items()
            if self.named[at].rows[1:] and np.isinf(self.by_name[at, at])
        ]
        if closed:
            self.receipt.warnings.append(
                f"{self.name}: x forbids any changeover within {listing(closed)}. If its products "
                "may follow each other, give that cell a value."
            )
