"""Demand given as one column a week, month or quarter."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.structure.headers import (
    IGNORE,
    Header,
    bracketed,
    read_header,
    rename_key,
)
from lotwheel.instances.reading.values.dates import DATED, find_period, spacing_of
from lotwheel.instances.reading.values.units import Unit, parse_unit
from lotwheel.instances.reading.vocabulary import words, words_in

_OTHER_BLOCK = words("other_quantity") | words("other_block")
_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}


class Standing(IntEnum):
    """How surely a block of periods is demand."""

    CHOSEN = 0
    DEMAND = 1
    UNNAMED = 2
    UNKNOWN = 3
    """The column stands under a heading such as "Plan"."""
    OTHER = 4
    """The column stands under a heading such as "Closing stock"."""


class PeriodColumn(NamedTuple):
    header: Header
    label: str
    block: str
    """The heading over it, or else its own words beside the label."""
    standing: Standing


def is_period(text: str) -> bool:
    period = find_period(text)
    return period is not None and _plain_standing(period.rest)[0] <= Standing.UNNAMED


def period_columns(
    texts: Sequence[str], headings: Sequence[str], renames: Mapping[str, str]
) -> dict[int, PeriodColumn]:
    """Return the columns of the commonest kind of period by position, if there are several."""
    periods = {
        at: period
        for at, text in enumerate(texts)
        if (period := find_period(text))
        and rename_key(text, renames) is None
        and (is_period(text) or rename_key(period.rest, renames))
    }
    if not periods:
        return {}
    commonest, count = Counter(period.length for period in periods.values()).most_common(1)[0]
    periods = {at: period for at, period in periods.items() if period.length == commonest}
    labels = [period.label for period in periods.values()]
    length = spacing_of(labels) if commonest == DATED else commonest
    if count < 2 or length is None:
        return {}
    columns = {}
    for at, period in periods.items():
        heading = "".join(headings[at : at + 1])
        own, own_unit = _standing(period.rest, renames)
        above, unit = _standing(heading, renames)
        unit = unit.overlaid(own_unit)
        unit = replace(unit, time=unit.time or length, per_time=True, other_words=())
        named_above = bool(heading) and own == Standing.UNNAMED
        header = Header(f"{heading} {texts[at]}".strip(), "demand_rate", unit, Rank.KNOWN, length)
        block, standing = (heading, above) if named_above else (period.rest, own)
        columns[at] = PeriodColumn(header, period.label, block, standing)
    return columns


def _standing(text: str, renames: Mapping[str, str]) -> tuple[Standing, Unit]:
    if text and rename_key(text, renames) is not None:
        header = read_header(text, renames)
        return Standing.OTHER if header.column == IGNORE else Standing.CHOSEN, header.unit
    return _plain_standing(text)


@lru_cache(maxsize=4096)
def _plain_standing(text: str) -> tuple[Standing, Unit]:
    header = read_header(text, {})
    unit = header.unit if header.column == "demand_rate" else parse_unit(text)
    if unit.currency or unit.percent or "money" in unit.nouns:
        return Standing.OTHER, unit
    if header.column == "demand_rate":
        return Standing.DEMAND if not unit.unsupported else Standing.OTHER, unit
    if header.column is None and unit.understood:
        return Standing.UNNAMED, unit
    if header.column or _OTHER_BLOCK.intersection(words_in(text)):
        return Standing.OTHER, unit
    return Standing.UNKNOWN, parse_unit(bracketed(text))


def demand_periods(columns: Mapping[int, PeriodColumn]) -> dict[int, PeriodColumn]:
    """Return the demand's block. Of several over the same periods, that is the surest."""
    kept = {at: each for at, each in columns.items() if each.standing < Standing.OTHER}
    while rival_blocks(kept) and len(standings := {each.standing for each in kept.values()}) > 1:
        kept = {at: each for at, each in kept.items() if each.standing < max(standings)}
    return kept


def rival_blocks(columns: Mapping[int, PeriodColumn]) -> list[str]:
    """Return the blocks that cover the same periods, which successive years do not."""
    counts = Counter(each.label for each in columns.values())
    repeated = [each for each in columns.values() if counts[each.label] > 1]
    if not repeated:
        return []
    blocks = list(dict.fromkeys(each.block for each in repeated))
    wordings = {tuple(word for word in words_in(block) if not word.isdecimal()) for block in blocks}
    whole_years = len(counts) >= _IN_A_YEAR.get(str(repeated[0].header.period), len(columns))
    return [] if len(wordings) == 1 and (whole_years or blocks[1:]) else blocks
