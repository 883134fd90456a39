"""The labels of weeks, months and quarters, and dates that stand for them."""

import re
import statistics
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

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
DATED = "date"


class Period(NamedTuple):
    length: str
    """A time unit, or DATED if only the neighbouring dates can tell."""
    label: str
    rest: str
    """The other words of its text."""


@lru_cache(maxsize=4096)
def find_period(text: str) -> Period | None:
    """
    >>> [find_period(text).length for text in ("Jan-26", "Demand KW 7 (kg)", "2026 Q1")]
    ['month', 'week', 'quarter']
    """
    plain = fold(text).replace("_", " ")
    if found := _DATE.search(plain):
        length = DATED
    elif found := _NUMBERED.search(plain):
        length = _COUNTERS[found[1]]
    elif found := _MONTH.search(plain) or _YEAR_MONTH.search(plain):
        length = "month"
    else:
        return None
    return Period(length, found[0], f"{plain[: found.start()]} {plain[found.end() :]}".strip())


def spacing_of(dates: Sequence[str]) -> str | None:
    """Return the period between dates, in whichever order of day and month makes them even."""
    parts = [[int(part) for part in re.split(r"[-/.]", label)] for label in dates]
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        try:
            days = {date(p[year] % 2000 + 2000, p[month], p[day]).toordinal() for p in parts}
        except ValueError:
            continue
        apart = statistics.median([b - a for a, b in pairwise(sorted(days))] or [0])
        for length, (least, most) in reversed(_DAYS_APART.items()):
            # The first of twelve months, read the other way round, is twelve days in January.
            if least <= apart <= most and (length != "day" or year == 0):
                return length
    return None
