"""Which products a name in a changeover table stands for."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.vocabulary import fold, loosely, words

ANY = ""
"""Stands for every product that has no rule of its own."""
_ANY_WORDS = words("any")


class Named(NamedTuple):
    kind: Literal["product", "family", "any"]
    rows: list[int]
    """Empty for a product of another line."""


class Names:
    def __init__(self, plant: Instance, families: Sequence[str], others: Collection[str]) -> None:
        self.products = {name: [row] for row, name in enumerate(plant.products)}
        self.families: dict[str, list[int]] = {}
        for row, family in enumerate(families):
            if family:
                self.families.setdefault(family, []).append(row)
        self.known = {*self.products, *self.families, *others} - {""}
        self._spellings = defaultdict[str, set[str]](set)
        for name in self.known:
            self._spellings[loosely(name)].add(name)
        counts = Counter(plant.descriptions)
        self._described = {
            loosely(text): code
            for code, text, label in zip(
                plant.products, plant.descriptions, plant.labels, strict=False
            )
            for text in (text, label)
            if text and counts[text] <= 1
        }

    def spelt(self, text: str) -> str | None:
        """As the product table has it. A description stands for its product's code."""
        if text in self.known or not text:
            return text or None
        if len(found := self._spellings.get(loosely(text), set())) == 1:
            return next(iter(found))
        return self._described.get(loosely(text))

    def is_any(self, text: str) -> bool:
        return not text or (fold(text) in _ANY_WORDS and not self.spelt(text))

    def meanings(self, names: Iterable[str]) -> dict[str, Named]:
        """A name of both kinds is a family only in a table of nothing but families."""
        names = set(names)
        by_family = not any(name in self.products and name not in self.families for name in names)

        def meaning(name: str) -> Named:
            if name in self.families and (by_family or name not in self.products):
                return Named("family", self.families[name])
            return Named("any" if name == ANY else "product", self.products.get(name, []))

        return {name: meaning(name) for name in names}
