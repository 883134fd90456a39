"""Which products a name in a changeover table stands for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.vocabulary import fold


class Named(NamedTuple):
    rows: list[int]
    """Empty for a product of another line."""
    is_product: bool


def _loosely(name: str) -> str:
    """Spreadsheets drop a code's leading zeros, and people vary case and spacing."""
    plain = " ".join(fold(name.removeprefix("=").strip('"')).split())
    return plain.lstrip("0") if plain.isdecimal() else plain


class Names:
    def __init__(self, plant: Instance, others: Collection[str]) -> None:
        self.products = {name: [row] for row, name in enumerate(plant.products)}
        self.families: dict[str, list[int]] = {}
        for row, family in enumerate(plant.families):
            if family:
                self.families.setdefault(family, []).append(row)
        self.known = {*self.products, *self.families, *others} - {""}
        self._spellings = defaultdict[str, set[str]](set)
        for name in self.known:
            self._spellings[_loosely(name)].add(name)

    def spelt(self, text: str) -> str | None:
        """As the product table has it."""
        if text in self.known or not text:
            return text or None
        found = self._spellings.get(_loosely(text), set())
        return next(iter(found)) if len(found) == 1 else None

    def meanings(self, names: Iterable[str]) -> dict[str, Named]:
        """A name of both kinds is a family only in a table of nothing but families."""
        names = set(names)
        by_family = not any(name in self.products and name not in self.families for name in names)
        return {
            name: Named(self.families[name], False)
            if name in self.families and (by_family or name not in self.products)
            else Named(self.products.get(name, []), True)
            for name in names
        }
