"""What the dates of a forecast stand for: days, weeks or months."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.reading.grid import Cell, text_of
from lotwheel.instances.reading.structure.column_names import BRACKETS
from lotwheel.instances.reading.structure.list_headers import is_word
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.rows import mentions, says
from lotwheel.instances.reading.values.dates import find_period
from lotwheel.instances.reading.values.moments import (
    BadMomentError,
    Span,
    could_be_a_day,
    is_moment,
    month_of,
    span_of,
)
from lotwheel.instances.reading.values.units import PER_TIME_WORDS
from lotwheel.instances.reading.vocabulary import fold, words_in
from lotwheel.instances.working_time import DAYS_IN_A_WEEK

# A year and a number, which may be that of a month or of a week.
_YEAR_AND_NUMBER = re.compile(r"(20\d\d)(?:[-./ ](\d\d?)|(\d\d))|(\d\d?)[-./ ](20\d\d)")
_YEAR = re.compile(r"(?<![\d./-])20\d\d(?![\d./-])")
# What stands around a date in "W/C 1 Mar 2027" or "Forecast 2027-W09".
_AROUND = ("forecast", "quantity", "week", "month", "period", "from", "to", "filler")
_MONTHS_IN_A_YEAR = 12
# Behind single days, so many dates a week apart show weeks.
_FEWEST_WEEKS_AFTER_DAYS = 3
# Months with two-digit years lie closer than this many days. "Mar 25" and "Mar 27" are days.
_FARTHEST_MONTHS = 200
_SAYINGS = {
    "week": "the week that it starts",
    "week-ending": "the week that it ends",
    "month": "its month",
    "day": "that day alone",
}


class Said(NamedTuple):
    """What is known about the dates before they are looked at."""

    period: str | None = None
    is_sure: bool = False
    """Whether the option or the column's header says it, and not just a title."""
    trusts_spacing: bool = True


def period_in(text: str, is_title: bool = False) -> str | None:
    """Return the period that a text speaks of. A title has to say "by week", or the like.

    >>> [period_in(e, True) for e in ("Forecast by week ending", "Monthly plan", "As of week 9")]
    ['week-ending', 'month', None]
    """
    own = words_in(
        re.sub(r"(?i)\bw/?e\b", "week ending", re.sub(r"(?i)\bw/c\b", "week from", text))
    )
    found = {PER_TIME_WORDS[word] for word in own if word in PER_TIME_WORDS}
    for at, word in enumerate(own):
        is_led = any(says(each, "by") for each in own[max(at - 2, 0) : at])
        is_followed = any(is_word(e, "from") or is_word(e, "to") for e in own[at + 1 : at + 2])
        if is_led or is_followed or not is_title:
            found |= {period for period in ("week", "month") if is_word(word, period)}
    if len(found) != 1 or not found <= _SAYINGS.keys():
        return None
    is_ending = found == {"week"} and mentions(" ".join(own), "ending")
    return "week-ending" if is_ending else found.pop()


def said_of(table: Listing, own: str | None, trusts_spacing: bool = True) -> Said:
    """Return what the option says, or else `own` of the dates' header, or else a title."""
    option = table.options.periods if table.kind.name == "demand" else None
    titled = {period_in(each.text, is_title=True) for each in table.captions} - {None}
    if own == "week" and titled == {"week-ending"}:
        own = "week-ending"
    of_title = titled.pop() if len(titled) == 1 else None
    return Said(option or own or of_title, bool(option or own), trusts_spacing)


def label_of(text: str) -> str | None:
    """Return the date or period in a header, without the words around it."""
    plain = BRACKETS.sub("", text).strip()
    if _is_period(plain):
        return plain
    parts = re.sub(r"(?i)^(w/?[ce]|[wm])\.? (?=\d\d?[./]|\d{4}|\d\d? )", "", plain).split()
    for end in (0, -1):
        while (
            not _is_period(" ".join(parts))
            and parts[1:]
            and any(is_word(parts[end], e) for e in _AROUND)
        ):
            parts.pop(end)
    rest = " ".join(parts)
    if _is_period(rest) or (
        (found := find_period(rest)) and not found.rest.strip(" ./-0123456789")
    ):
        return rest
    return None


def _is_period(text: str) -> bool:
    return bool(_YEAR_AND_NUMBER.fullmatch(text)) or is_moment(text)


def with_years(table: Listing, labels: Mapping[int, str]) -> dict[int, str]:
    """Give labels such as "W09" and "Mar" the year that stands above them, or in the title."""
    above = table.above[-1] if table.above else table.header._replace(cells=[])
    years = {year for each in table.captions for year in _YEAR.findall(each.text)}
    year, last, dated = int(years.pop()) if len(years) == 1 else None, datetime.min, dict(labels)
    for at, label in labels.items():
        if own := _YEAR.fullmatch(text_of(above.at(at))):
            year, last = int(own[0]), datetime.min
        if year and not _is_period(label) and is_moment(f"{year} {label}"):
            year += span_of(f"{year} {label}", True).start < last
            dated[at] = f"{year} {label}"
            last = span_of(dated[at], True).start
    return dated


class Periods:
    """It reads the distinct dates of one table together, since each shows what the others are."""

    def __init__(self, table: Listing, cells: Iterable[Cell], said: Said) -> None:
        self.table, self.said, self._cells = table, said, list(dict.fromkeys(cells))
        self._day_first = table.day_first(self._cells)
        self._numbered = {c: n for c in self._cells if (n := _year_and_number(text_of(c)))}
        self._numbers_are = self._what_numbers_are()
        plain = {}
        for cell in self._cells:
            try:
                plain[cell] = self._plain(cell)
            except BadMomentError:
                continue
        self._has_real_months = self._are_months(plain)
        self._widened = self._widen(sorted({s.start.date() for s in plain.values() if s.days <= 1}))

    def span(self, cell: Cell) -> Span:
        """Return what one of the cells stands for, or raise a BadMomentError."""
        if could_be_a_day(cell) and not self._has_real_months:
            raise BadMomentError("could be a day or a month. Write it like 27 Mar 2027 or 2027-03.")
        plain = self._plain(cell)
        return self._widened.get(plain.start.date(), plain) if plain.days <= 1 else plain

    def _plain(self, cell: Cell) -> Span:
        if cell not in self._numbered:
            return span_of(cell, self._day_first)
        if self._numbers_are is None:
            week, month = (Remedy.of("periods", each) for each in ("week", "month"))
            fault = (
                f"could be a week or a month. Pass {week} or {month}, or write it like 2027-W09 or "
                "2027-09."
            )
            raise BadMomentError(Message(fault, week, month))
        year, number = self._numbered[cell]
        return span_of(f"{year}-{'W' * (self._numbers_are == 'week')}{number}", None)

    def _what_numbers_are(self) -> str | None:
        if not self._numbered:
            return None
        numbers, first = sorted(self._numbered.values()), text_of(next(iter(self._numbered)))
        said = (self.said.period or "").removesuffix("-ending")
        has_new_year = any((a[1], b[1]) == (_MONTHS_IN_A_YEAR, 1) for a, b in pairwise(numbers))
        if said in ("week", "month"):
            found = said
        elif sum(number > _MONTHS_IN_A_YEAR for _, number in numbers) > (len(numbers) > 2):
            found = "week"
        elif has_new_year or not first.isdecimal():
            found = "month"
        else:
            return None
        if found == "week" or not re.fullmatch(r"\d{4}-\d\d", first):
            other = Remedy.of("periods", "month" if found == "week" else "week")
            remedy = () if said else (" If not, pass ", other, ".")
            self.table.assume(f"'{first}' is a {found}.", *remedy)
        return found

    def _are_months(self, plain: Mapping[Cell, Span]) -> bool:
        """Return whether cells such as "Mar 27" are months, as they are in a run of periods."""
        starts = sorted(span.start for span in plain.values())
        is_unbroken = all((b - a).days < _FARTHEST_MONTHS for a, b in pairwise(starts))
        days = [span.start.date() for span in plain.values() if span.days <= 1]
        return is_unbroken and (not days or "day" not in _by_spacing(sorted(set(days))))

    def _widen(self, days: Sequence[date]) -> dict[date, Span]:
        period, is_sure, trusts_spacing = self.said
        kinds = _by_spacing(days) if period or trusts_spacing else ["day"] * len(days)
        plain = (period or "").removesuffix("-ending")
        if period and (
            len(days) == 1 or (is_sure and plain not in kinds) or (is_sure and plain == "day")
        ):
            kinds = [plain] * len(days)
        kinds = [period or kind if kind == plain else kind for kind in kinds]
        if kinds and set(kinds) != {"day"}:
            parts = [
                f"{_SAYINGS[kind]} from {days[kinds.index(kind)]} on"
                for kind in dict.fromkeys(kinds)
            ]
            whole = _SAYINGS[kinds[0]] if len(parts) == 1 else ", and for ".join(parts)
            is_open = not is_sure and self.table.kind.name == "demand"
            remedy = (" If not, pass ", Remedy.of("periods"), ".") if is_open else ()
            self.table.assume(f"a date stands for {whole}.", *remedy)
        spans = [_span(day, kind) for day, kind in zip(days, kinds, strict=True)]
        # The last week before the months may be cut short.
        for at, (own, following) in enumerate(pairwise(list(spans))):
            if own.start < following.start < own.end and kinds[at] != kinds[at + 1]:
                spans[at] = own._replace(days=(following.start - own.start).days)
        return dict(zip(days, spans, strict=True))


def _year_and_number(text: str) -> tuple[int, int] | None:
    found = _YEAR_AND_NUMBER.fullmatch(fold(text))
    return found and (int(found[1] or found[5]), int(found[2] or found[3] or found[4]))


def _span(day: date, kind: str) -> Span:
    if kind == "month":
        return month_of(day)
    first = day - timedelta(days=(DAYS_IN_A_WEEK - 1) * (kind == "week-ending"))
    return Span(datetime.combine(first, time()), 1 if kind == "day" else DAYS_IN_A_WEEK)


def _by_spacing(days: Sequence[date]) -> list[str]:
    """Return each sorted date's period. A forecast has days, then weeks and then months.

    >>> _by_spacing([date(2027, 3, 15), date(2027, 3, 22), date(2027, 4, 1), date(2027, 5, 1)])
    ['week', 'week', 'month', 'month']
    """
    gaps = [(b - a).days for a, b in pairwise(days)]
    if len(days) > 1 and all(month_of(day).last_day == day for day in days):
        return ["month"] * len(days)
    months = len(days)
    while months and days[months - 1].day == 1:
        months -= 1
    if len(days) - months == 1 and not (months and gaps[-1] % DAYS_IN_A_WEEK):
        months = len(days)
    weeks = max(months - 1, 0)
    while weeks and gaps[weeks - 1] % DAYS_IN_A_WEEK == 0:
        weeks -= 1
    fewest = _FEWEST_WEEKS_AFTER_DAYS if weeks else 2
    has_weeks = months - weeks >= fewest and DAYS_IN_A_WEEK in gaps[weeks : months - 1]
    if (months and not has_weeks) or any(gap >= DAYS_IN_A_WEEK for gap in gaps[:weeks]):
        return ["day"] * len(days)
    return ["day"] * weeks + ["week"] * (months - weeks) + ["month"] * (len(days) - months)
