"""From a changeover table's cells to a value for each pair of products."""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.tables.changeovers.cell_values import CellValues
from lotwheel.instances.reading.tables.changeovers.entries import (
    MOST_FAULTS,
    WASHES,
    Entries,
    OtherTableError,
)
from lotwheel.instances.reading.tables.changeovers.names import ANY, Names
from lotwheel.instances.receipt import ColumnRead, Receipt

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
        self.entries, self.plant, self.receipt = entries, plant, receipt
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
        if entries.column == WASHES:
            self.by_name = self._by_name(np.array(entries.cells, dtype=float))
            self.values = self._by_product()
            receipt.columns.append(ColumnRead(f"{self.name}: {entries.header}", WASHES, "", ""))
            return
        # A product's own cell is never used.
        single = np.array([named.kind == "product" for named in self.named], dtype=bool)
        used = (self.origin != self.target) | ~single[self.origin]
        cells = CellValues(entries, plant, asked_for, receipt)
        self.by_name = self._by_name(cells.read(decimal, used))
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
            for text in unknown[:MOST_FAULTS]
        )
        error = OtherTableError if 2 * len(unknown) > len(spelt) else InputError
        raise error(*merge_alike(findings))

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
            findings = (
                self.entries.finding(entry, text) for entry in differ[:MOST_FAULTS].tolist()
            )
            raise (OtherTableError if is_log else InputError)(*merge_alike(findings))
        return table

    def _by_product(self) -> Floats:
        """Return each pair's value. The narrower rule wins, or else the larger value."""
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
