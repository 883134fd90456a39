"""The columns of names: each product's code, description and family."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lotwheel.instances.errors import Finding, listing, merge_alike
from lotwheel.instances.reading.grid import Row, Unreadable, is_error_value
from lotwheel.instances.reading.structure.groups import filled_down, is_written_once
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.vocabulary import loosely


class ProductNames(NamedTuple):
    products: tuple[str, ...]
    descriptions: tuple[str, ...]
    """It is empty without that column, as are the families."""
    families: tuple[str, ...]


class Spellings:
    """The products' names, as another table may write them."""

    def __init__(
        self, products: Sequence[str], descriptions: Sequence[str], others: Iterable[str]
    ) -> None:
        self.known = {*products, *others} - {""}
        self._spellings = defaultdict[str, set[str]](set)
        for name in self.known:
            self._spellings[loosely(name)].add(name)
        counts = Counter(descriptions)
        self._described = {
            loosely(text): code
            for code, description in zip(products, descriptions, strict=False)
            for text in (description, f"{code} {description}".strip())
            if text and counts[text] <= 1
        }

    def spelt(self, text: str) -> str | None:
        """Return a product as its table spells it. A description stands for its code."""
        if text in self.known or not text:
            return text or None
        if len(found := self._spellings.get(loosely(text), set())) == 1:
            return next(iter(found))
        return self._described.get(loosely(text))


def texts_of_column(layout: Layout, column: str, rows: list[Row]) -> list[str]:
    """Return a column's texts. A failed lookup, such as #N/A, names nothing."""
    for field in layout.giving(column):
        return ["" if is_error_value(text) else text for text in field.texts(rows)]
    return []


def read_names(layout: Layout, rows: list[Row], families: list[str]) -> ProductNames:
    """Read the products' names, and add any faults to the layout's problems."""
    layout.problems += merge_alike(_unreadable_products(layout, rows))
    texts = texts_of_column(layout, "product", rows) or [""] * len(rows)
    # Exports write ="007" to stop a spreadsheet from dropping the zeros.
    names = (re.sub(r'^="([^"]*)"$', r"\1", t) if t.startswith("=") else t for t in texts)
    return ProductNames(
        tuple(name or str(number) for number, name in enumerate(names, 1)),
        tuple(texts_of_column(layout, "description", rows)),
        tuple(families),
    )


def _unreadable_products(layout: Layout, rows: list[Row]) -> Iterator[Finding]:
    for field in layout.giving("product"):
        for row, cell in zip(rows, field.cells(rows), strict=True):
            if isinstance(cell, Unreadable):
                text = f"the cell {cell.reason}"
            elif isinstance(cell, str) and is_error_value(cell):
                text = f"'{cell}' is a spreadsheet's error, not a name. Type the product's name."
            else:
                continue
            yield Finding(layout.place(field, row), text, layout.grid.line(row.number))


def read_families(layout: Layout, rows: list[Row], sections: list[str]) -> list[str]:
    """Return each row's family, in one spelling. `sections` holds the heading over each row."""
    families = texts_of_column(layout, "family", rows)
    if not families:
        return []
    field = layout.giving("family")[0]
    if not any(families) and any(sections):
        return sections
    if is_written_once(field.texts(rows)):
        families = filled_down(families)
        layout.assume(f"An empty cell under '{field.header.text}' has the family above it.")
    first_spelling: dict[str, str] = {}
    spelt = {
        text: first_spelling.setdefault(loosely(text), text) for text in dict.fromkeys(families)
    }
    if merged := [f"'{text}' is '{same}'" for text, same in spelt.items() if text != same]:
        layout.assume(f"Under '{field.header.text}', {listing(merged)}.")
    return [spelt[text] for text in families]
