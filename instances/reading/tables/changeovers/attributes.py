"""The values of one attribute of the products, such as their allergen or their bottle's size."""

from collections.abc import Hashable

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.errors import Finding, merge_alike, refuse
from lotwheel.instances.reading.grid import Unreadable, is_error_value, text_of
from lotwheel.instances.reading.tables.cells import DASHES
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.reading.values.numerals import parse_quantity
from lotwheel.instances.reading.vocabulary import loosely, words

_NONE = words("none")


class AttributeValues:
    """It holds an attribute's values. "Nut" and "nut " are one, and so are 0.5 and "0,50"."""

    def __init__(self, table: ProductTable, position: int, decimal: str | None) -> None:
        layout, plant = table.layout, table.plant
        self.table, self.position, self.name = table, position, layout.texts[position]
        cells = [row.at(position) for row in table.rows]
        texts = list(map(text_of, cells))
        self._refuse(
            [isinstance(c, Unreadable) or is_error_value(text_of(c)) for c in cells],
            "holds a spreadsheet's error, or a formula with no value. Type the value.",
        )
        if any(each.position == position for each in layout.giving("family")):
            texts = list(plant.families)
        clues = {parse_quantity(text).numeral.clue for text in set(texts)} - {None}
        self.decimal = decimal or (str(clues.pop()) if len(clues) == 1 else ".")
        key_of = {text: self._key(text) for text in dict.fromkeys(texts)}
        labels = {key: text for text, key in reversed(key_of.items())}
        self._keys = list(dict.fromkeys(key_of.values()))
        self.labels = tuple(labels[key] for key in self._keys)
        number = {key: at for at, key in enumerate(self._keys)}
        self.value_of = np.array([number[key_of[text]] for text in texts])
        self.blanks = plant.named(np.array([not text for text in texts]))

    def _key(self, text: str) -> Hashable:
        numeral, unit, _ = parse_quantity(text)
        if numeral.is_number:
            return numeral.value(numeral.clue or self.decimal), str(unit or "")
        key = loosely(text).replace(" ", "")
        return "" if loosely(text) in _NONE or not key.strip(DASHES) else key

    def matching(self, text: str) -> Bools:
        """Mark the values that a rule's text names. An empty text names none."""
        key = self._key(text) if text else None
        return np.array([own == key for own in self._keys])

    def is_left_out(self, text: str) -> bool:
        """Return whether only products that --where left out have this value."""
        key, rows = self._key(text), self.table.layout.body if self.table.is_filtered else []
        return any(self._key(text_of(row.at(self.position))) == key for row in rows)

    def numbers(self, why: str) -> Floats:
        """Return each value as a number. An empty cell is neither higher nor lower than any."""
        pairs = [key if isinstance(key, tuple) else (np.nan, None) for key in self._keys]
        unit = next((unit for _, unit in pairs if unit is not None), "")
        unfit = [bool(key) and own != unit for key, (_, own) in zip(self._keys, pairs, strict=True)]
        self._refuse(
            [unfit[at] for at in self.value_of],
            f"is not a number in the unit of the others, and {why}. Give such a number.",
        )
        return np.array([value for value, _ in pairs], dtype=float)

    def _refuse(self, faulty: list[bool], fault: str) -> None:
        grid = self.table.layout.grid
        findings = (
            Finding(
                grid.place(row.number).column(self.name), f"the cell {fault}", grid.line(row.number)
            )
            for row, is_faulty in zip(self.table.rows, faulty, strict=True)
            if is_faulty
        )
        refuse(merge_alike(findings))
