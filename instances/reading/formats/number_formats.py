"""What a cell's format says about its number. Every file format goes by these rules."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.grid import Cell, Formatted, Midnight
from lotwheel.instances.reading.values.numerals import parse_numeral

_LITERAL = r'"[^"]*"|\\.'
# Colours, locales, and the characters after _ and *, which only pad. [h] counts elapsed hours.
_DECORATION = re.compile(rf"(?i)({_LITERAL}|\[(?:h+|m+|s+)\])|\[[^\]]*\]|[_*].")
_LONGEST_EXACT = 1e15
# A workbook counts days from about 1900. No plant's date is that early, so these are durations.
LONGEST_DURATION = timedelta(days=60)
_SHOWN_CLOCK = re.compile(r"\d+:[0-5]\d(:[0-5]\d([.,]\d+)?)?\D*")
_SHOWN_DATE = re.compile(r"\d+([-/.])\d\d?\1\d+( .*)?|\d{4}[-/]\d\d|.*[^\W\d]{3}[- ]\d\d+")
_SHOWN_UNIT = re.compile(r"[\d.,\s]+((?:[^\W\d]|[%/]).*)")
_SHOWN_SCALE = re.compile(r"(?i)(k|m|mio|tsd|e[+-]\d+)\b")
_SECONDS_IN_A_DAY = 86_400


class _Format(NamedTuple):
    percent: bool
    zeros: int
    """The width of a code such as 007."""
    unit: str
    shows_clock: bool
    shows_date: bool


@lru_cache(maxsize=1024)
def _parse_format(code: str) -> _Format:
    code = _DECORATION.sub(lambda found: found[1] or "", code)
    # Only the first section concerns positive numbers.
    code = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code)[0]
    marks = re.sub(rf"{_LITERAL}|general|(?<=s)\.0+", "", code.lower())
    unit = "".join(text.strip('"').lstrip("\\") for text in re.findall(_LITERAL, code)).strip()
    if re.search(r"[0#],+(?![0#?,])", marks):
        # Such a format shows thousands, but the cell holds the whole number.
        unit = ""
    shows_digits = bool(re.search(r"[0#?]", marks))
    clock = not shows_digits and bool(re.search(r"[hs]|\[m", marks))
    date = not shows_digits and bool(re.search("[dy]" if clock else "[dmy]", marks))
    zeros = len(marks) if re.fullmatch("00+", marks) else 0
    return _Format("%" in marks, zeros, unit, clock, date)


def duration_of(days: float) -> timedelta:
    """Return days as a duration to the millisecond, which takes out the noise of the fraction."""
    return timedelta(seconds=round(days * _SECONDS_IN_A_DAY, 3))


def date_text(moment: datetime) -> str:
    return str(moment).removesuffix(" 00:00:00")


def cell_by_format(value: float, code: str | None, day_zero: datetime) -> Cell:
    """Return a workbook's number as its format code shows it. Dates count from `day_zero`.

    >>> def cell(value, code):
    ...     return cell_by_format(value, code, datetime(1899, 12, 30))
    >>> cell(0.05, "0%").shown, cell(1.5, '0.0 "h"').unit, cell(3, "0_%"), cell(46026, "d-mmm")
    ('5%', 'h', 3.0, '2026-01-04')
    >>> str(cell(26 / 24, "h:mm")), str(cell(0.125, '[h] "h"'))
    ('1 day, 2:00:00', '3:00:00')
    """
    if code and code != "General":
        percent, zeros, unit, shows_clock, shows_date = _parse_format(code)
        if (shows_clock or shows_date) and abs(value) <= (datetime.max - day_zero).days:
            elapsed = duration_of(value)
            if shows_clock and (not shows_date or elapsed < LONGEST_DURATION):
                return elapsed
            text = date_text(day_zero + max(elapsed, timedelta(0)))
            return Midnight(text) if shows_clock and ":" not in text else text
        if percent:
            shown = float(f"{100 * value:.15g}")
            return Formatted(shown, f"{shown:.12g}% {unit}".strip(), f"% {unit}")
        if zeros and value == int(value):
            return Formatted(float(value), f"{int(value):0{zeros}d}", unit)
        if re.search(r"[^\W\d]|%", unit):
            return Formatted(float(value), f"{value:.15g} {unit}", unit)
    return str(value) if isinstance(value, int) and abs(value) >= _LONGEST_EXACT else float(value)


def cell_by_display(value: float, shown: str) -> Cell:
    """Return a cell of which the file has the exact value and the rounded text, but no format.

    >>> cell_by_display(4.5, "4"), cell_by_display(0.125, "13%").value
    (4.5, 12.5)
    >>> str(cell_by_display(0.0625, "1:30"))
    '1:30:00'
    """
    if _SHOWN_CLOCK.fullmatch(shown) and abs(value) < LONGEST_DURATION.days:
        return duration_of(value)
    if _SHOWN_DATE.fullmatch(shown) or re.match(r"#[A-Z]|Err:", shown):
        return shown
    if re.fullmatch(r"0\d+", shown):
        return Formatted(value, shown)
    unit = _SHOWN_UNIT.fullmatch(shown)
    # A format that shows thousands as "12 k" has the whole number in the cell.
    if not unit or _SHOWN_SCALE.match(unit[1]):
        return value
    if unit[1].startswith("%"):
        digits = parse_numeral(shown[: unit.start(1)].strip().replace(",", ".")).with_point or 0.0
        # The sign may be a mere suffix, after a number that is already in percent.
        if abs(digits - 100 * value) <= abs(digits - value) or not digits:
            value = float(f"{100 * value:.15g}")
    return Formatted(value, shown, unit[1])
