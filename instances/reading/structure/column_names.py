"""The names that each column goes by, and the names that are only close to one."""

import difflib
import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from lotwheel.instances.columns import COLUMNS, NUMERIC, Column
from lotwheel.instances.reading.vocabulary import (
    entries,
    fold,
    is_one_slip,
    meanings,
    squeeze,
    words,
)

HOURLY_RATE = "hourly_rate"
"""A general cost of an hour, which prices setups where the sheet has no setup cost."""
MAPE = "mape"
"""A forecast's mean absolute error in percent, which is not quite a standard deviation."""
_NEAREST_COLUMN = {HOURLY_RATE: "setup_cost_rate", MAPE: "demand_cv"}
ORIGINAL_COLUMNS = frozenset(column for _, column, _ in entries("preferred_headers"))
"""These are the first release's columns. A table that it read has to read the same today."""
BRACKETS = re.compile(r"[\[(（]((?:\[h+\]|[^\[\]()（）])*)[\])）]")
# A similarity that one wrong letter in seven keeps.
_MISSPELLING = 0.84
# Shorter everyday words are one letter away from many others.
_SHORTEST_TO_MISSPELL = 6
# In the paper these capitals are stock levels, not holding costs.
_AMBIGUOUS = ("H", "H1")
_TEXTBOOK_SYMBOLS = {"d": "demand_rate", "p": "production_rate", "a": "setup_cost"}
_PREFIXES = meanings("per_time_prefixes")


class Rank(IntEnum):
    """Of two headers for one column, the lower rank is used."""

    RENAMED = 0
    PREFERRED = 1
    KNOWN = 2
    VAGUE = 3


class Name(NamedTuple):
    column: str
    rank: Rank
    language: str = "en"


def _spellings() -> Iterator[tuple[str, Name]]:
    yield from ((name, Name(name, Rank.PREFERRED)) for name in COLUMNS)
    yield from ((name, Name(name, Rank.KNOWN)) for name in _NEAREST_COLUMN)
    sections = {"preferred_headers": Rank.PREFERRED, "headers": Rank.KNOWN}
    for section, rank in {**sections, "vague_headers": Rank.VAGUE}.items():
        for language, column, spelling in entries(section):
            yield spelling, Name(column, rank, language)


_NAMES = {squeeze(spelling): name for spelling, name in reversed(list(_spellings()))}
SYMBOLS = {
    **{symbol: Name(name, Rank.VAGUE) for symbol, name in _TEXTBOOK_SYMBOLS.items()},
    **{
        squeeze(symbol): Name(name, Rank.PREFERRED)
        for name, column in COLUMNS.items()
        for symbol in column.symbols.split()
    },
}
_REAL_WORDS = words("unrelated").union(*(re.split(r"[\W_]+", text) for text, _ in _spellings()))
_TO_MISSPELL = [
    key
    for key, name in _NAMES.items()
    if len(key) >= _SHORTEST_TO_MISSPELL and name.rank < Rank.VAGUE and name.column in COLUMNS
]


def column_named(name: str) -> Column:
    name = _NEAREST_COLUMN.get(name, name)
    return COLUMNS.get(name) or NUMERIC[name]


def look_up(stem: str) -> tuple[Name | None, str]:
    """Return the column of a name, and any unit that is a part of the word, as in Jahresbedarf."""
    key = squeeze(stem)
    if stem in _AMBIGUOUS:
        return None, ""
    if name := _NAMES.get(key) or SYMBOLS.get(key) or _NAMES.get(key.removesuffix("s")):
        return name, ""
    for prefix, time in _PREFIXES.items():
        if key.startswith(prefix) and (name := _NAMES.get(key.removeprefix(prefix))):
            return name, f"per {time}"
    return None, ""


def likely_meant(text: str) -> Name | None:
    """Return the name that an unknown header is close to."""
    stem = BRACKETS.sub("", text).strip()
    if stem in _AMBIGUOUS:
        return SYMBOLS[squeeze(stem)]
    for form in dict.fromkeys((stem, _before_unit(stem))):
        if close := difflib.get_close_matches(squeeze(form), _TO_MISSPELL, 1, _MISSPELLING):
            return _NAMES[close[0]]
    return None


def misspelling_of(text: str) -> Name | None:
    """Return the name that a header misses by one slip of the finger, unless it is made of real
    words, as "Production date" is."""
    stem = BRACKETS.sub("", text).strip()
    if stem in _AMBIGUOUS:
        return likely_meant(text)
    found = re.findall(r"[^\W_]+", fold(_before_unit(stem)))
    if len(found) > 1 and all(word in _REAL_WORDS for word in found):
        return None
    forms = {squeeze(stem), squeeze(_before_unit(stem))}
    close = (
        key for key in _TO_MISSPELL for form in forms if form != key and is_one_slip(form, key)
    )
    return next((_NAMES[key] for key in close), None)


def _before_unit(name: str) -> str:
    return re.split(r"\bper\b|/", name.replace("_", " "), flags=re.IGNORECASE)[0]
