"""The column of a changeover list, or of the rules, that says which changeovers wash the line."""

from collections.abc import Mapping, Sequence

from lotwheel.instances.reading.grid import Cell, Row, text_of
from lotwheel.instances.reading.structure.headers import spellings_of
from lotwheel.instances.reading.vocabulary import fold, squeeze, words

_HEADERS = frozenset(map(squeeze, words("washes")))
_YES, _NO = words("yes"), words("no") | {""}


def wash_position(texts: Mapping[int, str], rows: Sequence[Row]) -> int | None:
    """Return the column that has such a header, and nothing but yes and no under it.

    `texts` holds the headers by position. A lone column has the changeovers' times.
    """
    for at, text in texts.items():
        cells = {fold(text_of(row.at(at))) for row in rows} - {fold(text)}
        if spellings_of(text)[1] in _HEADERS and cells <= _YES | _NO and len(texts) > 1:
            return at
    return None


def is_yes(cell: Cell) -> bool:
    return fold(text_of(cell)) in _YES
