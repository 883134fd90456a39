"""Which of our columns a header means, and in what unit."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.columns import (
    COLUMNS,
    NUMERIC,
    Column,
    resource_name,
    resource_of,
    ways_to_give,
)
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.reading.values.units import (
    NO_UNIT,
    PER_TIME_WORDS,
    PIECE,
    Amount,
    Unit,
    parse_unit,
)
from lotwheel.instances.reading.vocabulary import entries, fold, meanings, squeeze, words

IGNORE = "ignore"
HOURLY_RATE = "hourly_rate"
"""A general cost of an hour, which prices setups where the sheet has no setup cost."""
_MISSPELLING = 0.84
_LONGEST_HEADER = 200
_BRACKETS = re.compile(r"[\[(（]((?:\[h+\]|[^\[\]()（）])*)[\])）]")
_WORD = re.compile(r"[^\W_]+|[^\w\s.#*:'’-]")
_PER_PIECE = re.compile(r"(?i)\bper (piece|part)\b|\bpiece (cost|time)\b")
# In the paper these capitals are stock levels, not holding costs.
_AMBIGUOUS = ("H", "H1")
_TEXTBOOK_SYMBOLS = {"d": "demand_rate", "p": "production_rate", "a": "setup_cost"}
_PREFIXES = meanings("per_time_prefixes")
_LEADING_WORDS = {*PER_TIME_WORDS, "avg", "average", "mean", "%"}


class Rank(IntEnum):
    """Of two headers for one column, the lower rank is used."""

    RENAMED = 0
    PREFERRED = 1
    KNOWN = 2
    VAGUE = 3


class _Name(NamedTuple):
    column: str
    rank: Rank
    language: str = "en"


def _names() -> Iterator[tuple[str, _Name]]:
    yield from ((name, _Name(name, Rank.PREFERRED)) for name in COLUMNS)
    yield HOURLY_RATE, _Name(HOURLY_RATE, Rank.KNOWN)
    sections = {"preferred_headers": Rank.PREFERRED, "headers": Rank.KNOWN}
    for section, rank in {**sections, "vague_headers": Rank.VAGUE}.items():
        for language, column, spelling in entries(section):
            yield spelling, _Name(column, rank, language)


_NAMES = {squeeze(spelling): name for spelling, name in reversed(list(_names()))}
_SYMBOLS = {
    **{symbol: _Name(name, Rank.VAGUE) for symbol, name in _TEXTBOOK_SYMBOLS.items()},
    **{
        squeeze(symbol): _Name(name, Rank.PREFERRED)
        for name, column in COLUMNS.items()
        for symbol in column.symbols.split()
    },
}
_REAL_WORDS = words("unrelated").union(*(re.split(r"[\W_]+", text) for text, _ in _names()))


@dataclass(frozen=True)
class Header:
    text: str
    column: str | None
    """Our name, HOURLY_RATE, IGNORE, or None if the header is unknown."""
    unit: Unit = NO_UNIT
    rank: Rank = Rank.VAGUE
    period: str | None = None
    """The time unit that it is the demand of, as "Jan" is of a month."""


def column_named(name: str) -> Column:
    name = "setup_cost_rate" if name == HOURLY_RATE else name
    return COLUMNS.get(name) or NUMERIC[name]


def check_renames(renames: Mapping[str, str]) -> dict[str, str]:
    """The user's THEIRS=ours pairs, keyed for `read_header`."""
    for theirs, ours in renames.items():
        if ours != IGNORE and _match(ours).column is None:
            hint = suggestion(ours, COLUMNS)
            raise InputError(f'--column "{theirs}={ours}": lotwheel has no such column. {hint}')
    return {squeeze(theirs) or theirs: ours for theirs, ours in renames.items()}


def spellings_of(text: str) -> tuple[str, str]:
    """A header as an option may name it: with its unit, or without."""
    return squeeze(text) or text, squeeze(_BRACKETS.sub("", text))


def rename_key(text: str, renames: Mapping[str, str]) -> str | None:
    return next((key for key in spellings_of(text) if key in renames), None)


def read_header(text: str, renames: Mapping[str, str]) -> Header:
    """
    >>> header = read_header("Changeover Time (min)", {})
    >>> header.column, header.unit.time
    ('setup_time', 'minute')
    """
    text = " ".join(text.split())[:_LONGEST_HEADER]
    header = _match(text)
    if renames and (key := rename_key(text, renames)) is not None:
        if renames[key] == IGNORE:
            return Header(text, IGNORE)
        ours = _match(renames[key])
        header = Header(text, ours.column, header.unit.overlaid(ours.unit), Rank.RENAMED)
        if ours.unit != NO_UNIT:
            header = replace(header, unit=ours.unit)
    return in_unit(header, header.unit)


def in_unit(header: Header, unit: Unit) -> Header:
    """The header with this unit, which may show that it means a neighbouring column."""
    column = header.column
    if column in ("production_rate", "rework_rate") and unit.per and _is_duration(unit):
        column = ways_to_give(column)[1]
    elif column == "production_rate" and unit.currency and unit.time:
        column = HOURLY_RATE
    elif column == "holding_cost" and unit.percent:
        column = "holding_rate"
    elif column == "setup_cost" and unit.time in ("second", "minute", "hour"):
        column = "setup_cost_rate"
    elif column == HOURLY_RATE and not unit.time and header.rank < Rank.VAGUE:
        unit = replace(unit, time="hour")
    if column and column != IGNORE and column_named(column).time_power < 0 and unit.time:
        unit = replace(unit, per_time=True)
    return replace(header, column=column, unit=unit)


def _is_duration(unit: Unit) -> bool:
    return bool(unit.time) and not unit.per_time


def likely_meant(text: str) -> str | None:
    """The column that an unknown header is close to."""
    name = _BRACKETS.sub("", text).strip()
    if name in _AMBIGUOUS:
        return _SYMBOLS[squeeze(name)].column
    # Short everyday words are one letter away from many others.
    known = [key for key, each in _NAMES.items() if len(key) > 5 and each.rank < Rank.VAGUE]
    for form in (name, _before_unit(name)):
        if close := difflib.get_close_matches(squeeze(form), known, 1, _MISSPELLING):
            return _NAMES[close[0]].column
    return None


def is_spelt_right(text: str) -> bool:
    """Whether it is made of real words, as "Production date" is."""
    found = re.findall(r"[^\W_]+", fold(_before_unit(_BRACKETS.sub("", text))))
    return len(found) > 1 and all(word in _REAL_WORDS for word in found)


def _before_unit(name: str) -> str:
    return re.split(r"\bper\b|/", name.replace("_", " "), flags=re.IGNORECASE)[0]


def _lookup(stem: str) -> tuple[_Name | None, str]:
    """The column of a name, and any unit that is a part of the word, as in Jahresbedarf."""
    key = squeeze(stem)
    if stem in _AMBIGUOUS:
        return None, ""
    if name := _NAMES.get(key) or _SYMBOLS.get(key) or _NAMES.get(key.removesuffix("s")):
        return name, ""
    for prefix, time in _PREFIXES.items():
        if key.startswith(prefix) and (name := _NAMES.get(key.removeprefix(prefix))):
            return name, f"per {time}"
    return None, ""


@lru_cache(maxsize=4096)
def _match(text: str) -> Header:
    if re.fullmatch(r"(?i)e\s*[\[(]\s*x\s*[\])]", text):
        return Header(text, "defect_rate", NO_UNIT, Rank.PREFERRED)
    brackets = _BRACKETS.findall(text)
    # A comma before a unit says nothing: "Setup time, min".
    found = _WORD.findall(re.sub(r",(?!\d)", " ", _BRACKETS.sub(" ", text)))
    skippable = next((at for at, w in enumerate(found) if fold(w) not in _LEADING_WORDS), 0)
    for skipped in range(skippable + 1):
        # The longest run of words that names a column, with a unit after it: "setup time in min".
        for end in range(len(found), skipped, -1):
            stem, trailing = " ".join(found[skipped:end]), " ".join(found[end:])
            name, implied = _lookup(stem) if found[end - 1].isalnum() else (None, "")
            if name is None or (trailing and not _is_unit_for(name, stem, trailing)):
                continue
            notes = [note for note in brackets if not _is_label(note, name, text)]
            unit = _joined([trailing, *notes, *found[:skipped], implied])
            if _PER_PIECE.search(stem) and not unit.per:
                unit = replace(unit, per=Amount(PIECE))
            if header := _qualified(text, name, unit):
                return header
    header = _by_unit_alone(text, _joined([" ".join(found), *brackets]), _joined(brackets))
    return header if header.column else _resource_header(text) or header


def _resource_header(text: str) -> Header | None:
    """Such as "labour_per_unit", or "CO2 per setup (kg)", whose unit is the cap's own affair."""
    typed = _BRACKETS.sub("", text).strip()
    name = resource_name(typed)
    if not resource_of(name) or (name != typed and likely_meant(text)):
        return None
    return Header(text, name, NO_UNIT, Rank.PREFERRED if name == typed.casefold() else Rank.KNOWN)


def bracketed(text: str) -> str:
    return " ".join(_BRACKETS.findall(text))


def _joined(parts: list[str]) -> Unit:
    """Each part has its own line: in "per year (kg)" the kg is what is counted."""
    unit = NO_UNIT
    for part in map(parse_unit, parts):
        clash = part.time if part.time and unit.time not in (None, part.time) else None
        unit = replace(
            unit.overlaid(part),
            per_time=unit.per_time or part.per_time,
            counts=Amount(
                part.counts.measure or unit.counts.measure, part.counts.scale * unit.counts.scale
            ),
            clock=unit.clock or part.clock,
            other_words=unit.other_words + part.other_words,
            unsupported=unit.unsupported or part.unsupported or clash,
        )
    return unit


def _is_label(note: str, name: _Name, header: str) -> bool:
    """Whether a bracket holds a symbol, as in "Annual demand (D)", rather than a unit."""
    column, note = column_named(name.column), note.strip()
    if fold(note) == "std":
        return name.language == "en"
    if len(note) > 1 or not note.isalpha():
        return squeeze(note) in _SYMBOLS and len(note) > 1 and _SYMBOLS[squeeze(note)] == name
    if column.kind == "time":
        symbol = note == "S" and column.name == "setup_time" and not header.isupper()
        return symbol or note.lower() not in "shdj"
    return column.quantity_power <= 0 or note not in "tlLgkKmM"


def _is_unit_for(name: _Name, stem: str, trailing: str) -> bool:
    column, unit = column_named(name.column), parse_unit(trailing)
    if not unit.understood or column.kind == "name":
        return False
    if len(stem) < 3 or (len(trailing) == 1 and trailing.isalpha() and column.kind != "time"):
        return False
    if trailing.isdecimal() and unit != NO_UNIT:
        return False
    if column.time_power:
        return unit != NO_UNIT or column.name != "demand_rate" or trailing.isdecimal()
    hourly = column.name == "setup_cost" or name.rank == Rank.VAGUE
    return unit.time is None or hourly


def _qualified(text: str, name: _Name, unit: Unit) -> Header | None:
    """A vague name counts only where its unit bears it out."""
    column = name.column
    on_the_clock = unit.time in ("second", "minute", "hour", "shift")
    if name.rank == Rank.VAGUE and column == "unit_cost" and on_the_clock:
        column = HOURLY_RATE
    borne_out = {
        "demand_rate": unit.time and not on_the_clock and not unit.currency,
        "production_rate": unit.time,
        "setup_time": unit.time,
        "unit_cost": unit.per and not unit.time,
        HOURLY_RATE: on_the_clock,
    }
    is_symbol = len(spellings_of(text)[1]) == 1
    if name.rank == Rank.VAGUE and not is_symbol and not borne_out.get(column, True):
        return None
    return Header(text, column, unit, name.rank)


def _by_unit_alone(text: str, whole: Unit, bracketed: Unit) -> Header:
    """Such as "UPH", "kg/h" or "sec/pc"."""
    plain = whole.understood and not whole.currency and not whole.percent
    if plain and whole.time in ("second", "minute", "hour", "shift"):
        if whole.per_time and whole.counts.measure:
            return Header(text, "production_rate", whole)
        if whole.per and not whole.per_time:
            return Header(text, "unit_run_time", whole)
    return Header(text, None, bracketed)


def unit_fault(column: Column, unit: Unit) -> str | None:
    """Why a unit cannot be that of a column."""
    if column.kind == "name":
        return None
    if unit.unsupported and column.name != "space_per_unit":
        return f"cannot convert the unit '{unit.unsupported}'"
    per_unknown = unit.per and unit.per.measure in unit.other_words and not column.is_price
    unknown_time = unit.other_words and (column.kind == "time" or per_unknown)
    if column.time_power and not unit.time and unknown_time:
        return f"'{unit.other_words[-1]}' is not a time unit"
    counts = unit.counts.measure or (unit.per and unit.per.measure)
    if (
        (unit.time and (not column.time_power or unit.per_time != (column.time_power < 0)))
        or (unit.percent and not column.takes_percent)
        or (unit.currency and not column.is_money)
        or (counts and column.kind in ("share", "factor") and not unit.percent)
        or (unit.per and str(unit.per) and column.name == "setup_cost")
    ):
        return f"this unit does not fit {column.name} ({column.meaning.lower()})"
    return None
