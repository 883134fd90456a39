"""Which of our columns a header means, and in what unit."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from lotwheel.instances.columns import ALTERNATIVE_TO, COLUMNS
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.reading.units import PER_WORDS, Unit, parse_unit

IGNORE = "ignore"
_MISSPELLING = 0.84
_LONGEST_HEADER = 200
_PER_PIECE = re.compile(r"(/|\bper )\s*(pc|piece|unit|part|item|ea)", re.IGNORECASE)


def squeeze(text: str) -> str:
    """Text without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


_NAMES = {squeeze(header): name for name, column in COLUMNS.items() for header in column.headers}
_SYMBOLS = {
    squeeze(symbol): name for name, column in COLUMNS.items() for symbol in column.symbols.split()
}
# Without a unit these could be a cost or a time.
_WITH_TIME_UNIT = dict.fromkeys(("setup", "changeover"), "setup_time")
# In the paper these capitals are stock levels, not holding costs.
_AMBIGUOUS = ("H", "H1")


@dataclass(frozen=True)
class Header:
    text: str
    column: str | None
    """Our name, IGNORE, or None if the header is unknown."""
    unit: Unit


def check_renames(renames: Mapping[str, str]) -> dict[str, str]:
    """The user's THEIRS=ours pairs, keyed for `read_header`."""
    for theirs, ours in renames.items():
        if ours != IGNORE and _match(ours)[0] is None:
            hint = suggestion(ours, COLUMNS)
            raise InputError(f'--column "{theirs}={ours}": lotwheel has no such column. {hint}')
    return {squeeze(theirs) or theirs: ours for theirs, ours in renames.items()}


def rename_key(text: str, renames: Mapping[str, str]) -> str | None:
    """The rename that applies to a header, with or without its unit."""
    keys = (squeeze(text) or text, squeeze(_split_brackets(text)[0]))
    return next((key for key in keys if key in renames), None)


def read_header(text: str, renames: Mapping[str, str]) -> Header:
    """
    >>> header = read_header("Changeover Time (min)", {})
    >>> header.column, header.unit.time
    ('setup_time', 'minute')
    """
    text = " ".join(text.split())[:_LONGEST_HEADER]
    column, unit = _match(text)
    if renames and (key := rename_key(text, renames)) is not None:
        if renames[key] == IGNORE:
            return Header(text, IGNORE, Unit())
        column, their_unit = _match(renames[key])
        unit = unit if their_unit == Unit() else their_unit
    per_piece = unit.time and not unit.per_time and _PER_PIECE.search(text)
    if per_piece and column in ("production_rate", "rework_rate"):
        column = ALTERNATIVE_TO[column].other
    if column == "holding_cost" and unit.percent:
        column = "holding_rate"
    if column and COLUMNS[column].time_power < 0 and unit.time:
        unit = replace(unit, per_time=True)
    return Header(text, column, unit)


def likely_meant(text: str) -> str | None:
    """The column that an unknown header looks like a misspelling of."""
    name = _split_brackets(text)[0]
    if name in _AMBIGUOUS:
        return _SYMBOLS[squeeze(name)]
    # Short everyday words are one letter away from many others.
    known = [key for key in _NAMES if len(key) > 5]
    before_unit = re.split(r"\bper\b|/", name.replace("_", " "), flags=re.IGNORECASE)[0]
    for form in (name, before_unit):
        if close := difflib.get_close_matches(squeeze(form), known, 1, _MISSPELLING):
            return _NAMES[close[0]]
    return None


def _split_brackets(text: str) -> tuple[str, str]:
    if found := re.fullmatch(r"(.+?)\s*[\[(（](.*)[\])）][\s*:]*", text):
        return found[1], found[2]
    return text, ""


def _lookup(name: str) -> str | None:
    if name in _AMBIGUOUS:
        return None
    key = squeeze(name)
    return _NAMES.get(key) or _SYMBOLS.get(key) or _NAMES.get(key.removesuffix("s"))


@lru_cache(maxsize=4096)
def _match(text: str) -> tuple[str | None, Unit]:
    if re.fullmatch(r"(?i)e\s*[\[(]\s*x\s*[\])]", text):
        return "defect_rate", Unit()
    name, bracketed = _split_brackets(text)
    words = re.findall(r"[^\W_]+|[^\w\s.#*:'-]", name)
    leading = [words.pop(0)] if words and words[0].casefold() in PER_WORDS else []
    # The longest run of words that names a column, with a unit after it: "setup time in min".
    for count in range(len(words), 0, -1):
        if not words[count - 1].isalnum():
            continue
        stem, trailing = " ".join(words[:count]), " ".join(words[count:])
        unit = parse_unit(" ".join([trailing, bracketed, *leading]))
        column = _lookup(stem) or (_WITH_TIME_UNIT.get(squeeze(stem)) if unit.time else None)
        if column and (not trailing or _is_unit_for(column, stem, parse_unit(trailing))):
            return column, unit
    return None, parse_unit(bracketed)


def _is_unit_for(column: str, stem: str, unit: Unit) -> bool:
    if unit.other_words or unit.unsupported or column == "product" or len(stem) < 3:
        return False
    if COLUMNS[column].time_power:
        return unit != Unit() or column != "demand_rate"
    return unit.time is None
