"""Demand given as one column a week, month or quarter."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from lotwheel.instances.reading.structure.headers import Header, Rank, read_header
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import fold, meanings

_YEAR = r"(?:[ '’./-]*(?:20)?\d\d)?"
_LEADING_YEAR = r"(?:(?:fy ?)?(?:20)?\d\d[ ./-]*)?"
_MONTH = re.compile(rf"\b{_LEADING_YEAR}({'|'.join(meanings('months'))})\.?{_YEAR}(?!\w)")
_COUNTERS = meanings("periods")
_NUMBERED = re.compile(
    rf"\b{_LEADING_YEAR}({'|'.join(_COUNTERS)})[ .-]?\d\d?(?:[ ./-]+(?:20)?\d\d)?\b"
)
_YEAR_MONTH = re.compile(r"\b(20\d\d[-/.]?(0[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/.]20\d\d)\b")
_DATE = re.compile(r"\b(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)\b")
_DAYS_APART = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92)}
_DATED = "date"


class Period(NamedTuple):
    length: str
    """A time unit, or _DATED if only the neighbouring dates can tell."""
    label: str
    header: Header


@lru_cache(maxsize=4096)
def read_period(text: str) -> Period | None:
    """
    >>> [read_period(text).length for text in ("Jan-26", "Demand KW 7 (kg)", "2026 Q1")]
    ['month', 'week', 'quarter']
    """
    plain = fold(text).replace("_", " ")
    if found := _DATE.search(plain):
        length = _DATED
    elif found := _NUMBERED.search(plain):
        length = _COUNTERS[found[1]]
    elif found := _MONTH.search(plain) or _YEAR_MONTH.search(plain):
        length = "month"
    else:
        return None
    rest = f"{plain[: found.start()]} {plain[found.end() :]}".strip()
    named = read_header(rest, {})
    unit = named.unit if named.column == "demand_rate" else parse_unit(rest)
    other = named.column not in (None, "demand_rate")
    if other or not unit.understood or unit.currency or unit.percent:
        return None
    return Period(length, found[0], Header(text, "demand_rate", unit, Rank.KNOWN))


def period_headers(texts: Sequence[str]) -> dict[int, Header]:
    """By position: the columns of the commonest kind of period, if there are several."""
    periods = {at: period for at, text in enumerate(texts) if (period := read_period(text))}
    if not periods:
        return {}
    commonest, count = Counter(period.length for period in periods.values()).most_common(1)[0]
    periods = {at: period for at, period in periods.items() if period.length == commonest}
    labels = [period.label for period in periods.values()]
    length = _spacing(labels) if commonest == _DATED else commonest
    if count < 2 or length is None:
        return {}
    return {
        at: replace(
            header,
            unit=replace(header.unit, time=header.unit.time or length, per_time=True),
            period=length,
        )
        for at, (_, _, header) in periods.items()
    }


def _spacing(labels: list[str]) -> str | None:
    """The period between dates, in whichever order of day and month makes them even."""
    parts = [[int(part) for part in re.split(r"[-/.]", label)] for label in labels]
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        try:
            days = sorted(date(p[year] % 2000 + 2000, p[month], p[day]).toordinal() for p in parts)
        except ValueError:
            continue
        apart = statistics.median([b - a for a, b in pairwise(days)] or [0])
        for length, (least, most) in reversed(_DAYS_APART.items()):
            # The first of twelve months, read the other way round, is twelve days in January.
            if least <= apart <= most and (length != "day" or year == 0):
                return length
    return None
