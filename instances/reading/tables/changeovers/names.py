"""Which products a name in a changeover table stands for."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.tables.products.names import Spellings
from lotwheel.instances.reading.vocabulary import fold, words

ANY = ""
"""It stands for every product that has no rule of its own."""
_ANY_WORDS = words("any")


class Named(NamedTuple):
    kind: Literal["product", "family", "any"]
    rows: list[int]
    """It is empty for a product of another line."""


class Names(Spellings):
    def __init__(self, plant: Instance, families: Sequence[str], others: Collection[str]) -> None:
        super().__init__(plant.products, plant.descriptions, {*families, *others})
        self.products = {name: [row] for row, name in enumerate(plant.products)}
        self.families: dict[str, list[int]] = {}
        for row, family in enumerate(families):
            if family:
                self.families.setdefault(family, []).append(row)

    def is_any(self, text: str) -> bool:
        return not text or (fold(text) in _ANY_WORDS and not self.spelt(text))

    def meanings(self, names: Iterable[str]) -> dict[str, Named]:
        """Return what each name means. An ambiguous one is a family only among families."""
        names = set(names)
        by_family = not any(name in self.products and name not in self.families for name in names)

        def meaning(name: str) -> Named:
            if name in self.families and (by_family or name not in self.products):
                return Named("family", self.families[name])
            return Named("any" if name == ANY else "product", self.products.get(name, []))

        return {name: meaning(name) for name in names}
