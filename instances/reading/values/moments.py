"""Dates and times as people write them: 2027-01-04, 04.01.2027, 4 Jan 27, 2027-W02, 6:00."""

import re
from calendar import monthrange
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.reading.grid import Cell, Formatted, Midnight, Unreadable, text_of
from lotwheel.instances.reading.vocabulary import fold, meanings

_MONTHS, WEEKDAYS = meanings("months"), meanings("weekdays")
_WEEK_WORDS = "|".join(word for word, period in meanings("periods").items() if period == "week")
_CLOCK = re.compile(r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(am|pm|h|uhr)?")
_TIME_AT_THE_END = re.compile(r"(.+?)[ t,]+(\d\d?:\d\d[\d:.]*(?: ?[ap]m)?|\d\d? ?[ap]m)(.*)")
_WEEK = re.compile(rf"(?:(\d{{4}})[ ./-]*)?(?:{_WEEK_WORDS})[ .-]?(\d\d?)(?:[ ./-]+((?:20)?\d\d))?")
# A workbook counts days from here. Plain numbers in this range are the years 1982 to 2119.
_DAY_ZERO, _SERIALS = datetime(1899, 12, 30), (30_000, 80_000)
_QUARTER = re.compile(r"(?:(20\d\d)[ -]?)?q([1-4])(?:[ ./-]+((?:20)?\d\d))?")
# As pandas writes a Period of a week.
_RANGE = re.compile(r"(\d{4})-(\d\d)-(\d\d)/(\d{4})-(\d\d)-(\d\d)")
_NO_DATE = re.compile(r"[0./ :-]*|(0001|1753)-01-01.*|01[./]01[./](0001|1753)|(?i:nat|n/a|none)")
# The days that workbooks and pandas put before a time that has none.
_BEFORE_A_TIME = re.compile(r"^(0 days,?|1899-12-3[01]|19[07]0-01-01)[ t]")
_LONGEST_MONTH, _LAST_SERIAL = 31, "2958465"
_EXAMPLES = "Write it like 2027-01-04, 4 Jan 27 or 2027-W02."


class BadMomentError(Exception):
    """Its text follows the cell's in a sentence."""


class Span(NamedTuple):
    """A moment, or all of a day, a week or a month."""

    start: datetime
    days: int
    """It is 0 for a moment."""

    @property
    def end(self) -> datetime:
        """Return the end. Exports write the year 9999 for "until further notice"."""
        return self.start + timedelta(days=self.days * (self.start.year < datetime.max.year))

    @property
    def last_day(self) -> date:
        return self.start.date() + timedelta(days=max(self.days - 1, 0))


class _Readings(NamedTuple):
    """The two are equal unless day and month can be swapped. A way that gives no date is None."""

    day_first: Span | None
    month_first: Span | None


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Return what the cells that can be read only one way show, or None if unsettled."""
    ways = set()
    for cell in cells:
        with suppress(BadMomentError):
            readings = _readings(cell)
            if None in readings:
                ways.add(readings.month_first is None)
    return ways.pop() if len(ways) == 1 else None


def span_of(cell: Cell, day_first: bool | None) -> Span:
    """
    >>> [str(span_of(text, None).start) for text in ("04.01.2027", "4 Jan 27 2 pm", "2027-W02")]
    ['2027-01-04 00:00:00', '2027-01-04 14:00:00', '2027-01-11 00:00:00']
    """
    one, other = _readings(cell)
    if one and other and one != other and day_first is None:
        dmy, mdy = (Remedy.of("dates", each) for each in ("dmy", "mdy"))
        fault = (
            f"could be {one.start:%d %b} or {other.start:%d %b}. Pass {dmy} for the first or {mdy} "
            "for the second."
        )
        raise BadMomentError(Message(fault, dmy, mdy))
    if (span := (one or other) if day_first is not False else (other or one)) is None:
        raise BadMomentError(f"is no date. {_EXAMPLES}")
    return span._replace(days=0) if isinstance(cell, Midnight) else span


def is_blank_date(cell: Cell) -> bool:
    """Return whether it is empty, or what an ERP writes for no date, such as 00.00.0000."""
    return bool(_NO_DATE.fullmatch(text_of(cell))) and not isinstance(cell, Unreadable)


def could_be_a_day(cell: Cell) -> bool:
    """Return whether it is like "Mar 27": March 2027, or the 27th of March with no year."""
    found = re.fullmatch(r"([^\W\d]+)\W*(\d\d)", fold(text_of(cell)))
    return bool(found and found[1] in _MONTHS and int(found[2]) <= _LONGEST_MONTH)


def month_of(day: date) -> Span:
    return Span(datetime(day.year, day.month, 1), monthrange(day.year, day.month)[1])


def is_moment(cell: Cell) -> bool:
    try:
        return any(_readings(cell))
    except BadMomentError:
        return False


@lru_cache(maxsize=4096)
def _readings(cell: Cell) -> _Readings:
    if isinstance(cell, Unreadable):
        raise BadMomentError(cell.reason)
    text = fold(text_of(cell))
    text = "9999-12-31" if text == _LAST_SERIAL else text
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and _SERIALS[0] <= float(text) <= _SERIALS[1]:
        start = _DAY_ZERO + timedelta(seconds=round(float(text) * 86_400))
        return _Readings(*[Span(start, int(float(text).is_integer()))] * 2)
    hours = None
    if found := _TIME_AT_THE_END.fullmatch(text):
        if found[3].strip():
            raise BadMomentError("has a time zone. Times are local: leave the zone out.")
        text, hours = found[1], hours_of_clock(found[2])
    first, _, rest = text.replace(",", " ").partition(" ")
    # "mar" is a month in English, and Tuesday in French.
    if first.rstrip(".") in WEEKDAYS and first.rstrip(".") not in _MONTHS:
        text = rest
    spans = _spans(text.strip())
    if hours is not None:
        spans = [s and Span(s.start + timedelta(hours=hours), 0) for s in spans]
    return _Readings(spans[0], spans[-1])


def _spans(text: str) -> list[Span | None]:
    """Return the span with the day first, and then with the month first if that differs."""
    if week := _WEEK.fullmatch(text):
        if not (year := week[1] or week[3]):
            raise BadMomentError(f"names no year. {_EXAMPLES}")
        with suppress(ValueError):
            return [Span(datetime.fromisocalendar(_year(year), int(week[2]), 1), 7)]
        return [None]
    if (quarter := _QUARTER.fullmatch(text)) and (year := quarter[1] or quarter[3]):
        months = [month_of(date(_year(year), 3 * int(quarter[2]) - at, 1)) for at in (2, 1, 0)]
        return [Span(months[0].start, sum(each.days for each in months))]
    if ends := _RANGE.fullmatch(text):
        start, end = _day(*ends.groups()[:3]), _day(*ends.groups()[3:])
        return [start and end and Span(start.start, (end.end - start.start).days)]
    if compact := re.fullmatch(r"(20\d\d|9999)(\d\d)(\d\d)", text):
        return [_day(*compact.groups())]
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
    numbers = [part for part in parts if part.isdecimal()]
    named = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(numbers) + len(named) < len(parts) or named[1:] or not 1 < len(parts) < 4:
        return [None]
    year_first = len(numbers[0]) == len("2027")
    if named and len(numbers) == 2:
        day, year = reversed(numbers) if year_first else numbers
        return [_day(year, named[0], day)]
    if len(parts) == 2:
        return [_month(parts, numbers, named)]
    if year_first:
        return [_day(*numbers)]
    first, second, year = numbers
    # Nobody puts the month first between points.
    return [_day(year, second, first), *[_day(year, first, second)] * ("." not in text)]


def _month(parts: list[str], numbers: list[str], months: list[str]) -> Span | None:
    year = max(numbers, key=len)
    # "4 Jan" and "Jan 4" are days without a year, and "Jan 27" is a month.
    is_short_year = bool(months) and parts[1] == year and int(year) > 20
    if len(year) != len("2027") and not is_short_year:
        raise BadMomentError(f"names no year. {_EXAMPLES}")
    first = _day(year, months[0] if months else min(numbers, key=len), "1")
    return first and month_of(first.start)


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) <= len("27"))


def _day(year: str, month: str, day: str) -> Span | None:
    try:
        return Span(datetime(_year(year), int(month), int(day)), 1) if _year(year) > 1900 else None
    except (ValueError, OverflowError):
        return None


def hours_of_clock(cell: Cell) -> float:
    """Return a time of day in hours. A plain number below 1 is a workbook's, in days.

    >>> [hours_of_clock(text) for text in ("6:30", "10 pm", "24:00", "14", "06.30", 0.25)]
    [6.5, 22.0, 24.0, 14.0, 6.5, 6.0]
    """
    hours = -1.0
    if isinstance(cell, timedelta):
        hours = cell / timedelta(hours=1)
    elif isinstance(cell, float | Formatted):
        hours = cell if isinstance(cell, float) else cell.value
        hours = 24 * hours if hours < 1 else hours if (2 * hours).is_integer() else -1.0
    elif re.fullmatch(r"\d\d?[.,][05]", text := _BEFORE_A_TIME.sub("", fold(text_of(cell)))):
        hours = float(text.replace(",", "."))
    elif found := _CLOCK.fullmatch(re.sub(r"^(\d\d)(\d\d)(?:00)?$", r"\1:\2", text)):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if found[4] in ("am", "pm"):
            hour = hour % 12 + 12 * (found[4] == "pm")
        hours = hour + minute / 60 + second / 3600 if max(minute, second) < 60 else -1.0
    if not 0 <= hours <= 24:
        raise BadMomentError("is no time of day. Write it like 06:00 or 22:30.")
    # Some systems cannot write 24:00.
    return 24.0 if hours > 24 - 2 / 3600 else hours


def is_clock(cell: Cell) -> bool:
    try:
        hours_of_clock(cell)
    except BadMomentError:
        return False
    return True
