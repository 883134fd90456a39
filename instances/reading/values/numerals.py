"""Numbers as people type them: 1,200.5 or 1.200,5 or € 12 or 5% or 45 min."""

import re
import unicodedata
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.grid import Cell, Formatted, Unreadable
from lotwheel.instances.reading.values.units import CURRENCIES, NO_UNIT, Unit, parse_unit

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_CURRENCY = re.compile(
    "|".join(re.escape(sign) for sign in sorted(CURRENCIES, key=len, reverse=True))
)
_GROUPING = r"[ '’]"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # The last form of the whole part is the Indian 12,34,567.
    whole = (
        rf"\d*|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d{{0,2}}({_GROUPING}\d{{3}})+"
        rf"|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    )
    return re.compile(rf"[+-]?(?=[.,]?\d)({whole})({decimal}\d*)?(e[+-]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(r"\.", ","), _pattern(",", r"\.")


class Numeral(NamedTuple):
    """A cell's value under each decimal mark; None where that mark cannot apply."""

    with_point: float | None
    with_comma: float | None
    percent: bool = False
    currency: str | None = None

    @property
    def is_number(self) -> bool:
        return self.with_point is not None or self.with_comma is not None

    @property
    def clue(self) -> str | None:
        """Return the decimal mark that this cell proves."""
        if (self.with_point is None) == (self.with_comma is None):
            return None
        return "." if self.with_comma is None else ","

    def value(self, decimal: str) -> float | None:
        return self.with_point if decimal == "." else self.with_comma


def parse_numeral(text: str) -> Numeral:
    """
    >>> parse_numeral("1,200")[:2], parse_numeral("€ 1.200,50")[:2]
    ((1200.0, 1.2), (None, 1200.5))
    """
    if _PLAIN.fullmatch(text) and text[-4:-3] != ".":
        return Numeral(float(text), None if "." in text else float(text))
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").strip(" '")
    if formula := re.fullmatch(r'="(.*)"', text):
        text = formula[1]
    currency = None
    if (sign := _CURRENCY.search(text)) and not re.search(
        r"\d.*" + re.escape(sign[0]) + r".*\d", text
    ):
        currency = CURRENCIES[sign[0]]
        text = text.replace(sign[0], "", 1).strip()
    if negative := re.fullmatch(r"\((.*)\)|(.*\d)-", text):
        text = "-" + (negative[1] or negative[2] or "").strip()
    percent = text.endswith("%")
    text = re.sub(r"^([+-]) +", r"\1", text.removesuffix("%").strip())
    return Numeral(
        _value(text, _WITH_POINT, ","), _value(text, _WITH_COMMA, "."), percent, currency
    )


def parse_plain(texts: list[str]) -> tuple[list[float], set[str]] | None:
    """Return a whole column and the decimal marks that it proves, if it holds only bare numbers
    with no doubt about their points. That is most columns, and many times quicker.

    >>> parse_plain(["1.200", "0.5"]), parse_plain(["1.200", "5"])
    (([1.2, 0.5], {'.'}), None)
    """
    joined = "|".join(texts)
    pointed = "." in joined
    if re.search(r"[^0-9.e+|-]", joined) or (
        pointed and not re.search(r"\.(?!\d{3}(?!\d))", joined)
    ):
        return None
    try:
        return [float(text or "nan") for text in texts], {"."} if pointed else set()
    except ValueError:
        return None


def _value(text: str, pattern: re.Pattern[str], group: str) -> float | None:
    if not pattern.fullmatch(text):
        return None
    return float(re.sub(_GROUPING, "", text).replace(group, "").replace(",", "."))


class Quantity(NamedTuple):
    """A cell's text, taken apart."""

    numeral: Numeral
    unit: Unit | None = None
    two_part_clock: bool = False
    """If true, 1:30 was counted as 90 minutes, but may mean 90 seconds."""


_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([^\W\d]+\.?)?")
# As pandas writes a Timedelta.
_DAYS_AND_CLOCK = re.compile(r"(\d+) days?,? (\d+)(:[0-5]\d:[0-5]\d(?:\.\d+)?)")
_HOURS_AND_MINUTES = re.compile(
    r"(?i)(\d+) ?(?:h|hrs?|hours?|std) ?([0-5]?\d) ?(?:m|mins?|minutes)?"
)
_NUMBER_AND_UNIT = re.compile(r"(\D{0,4}\d(?:[\d.,'’\s]*\d)?(?:\s*(?:%|[$€£]))?)\s*([^\d\s.,].*)")
NO_NUMBER = Quantity(Numeral(None, None))


@lru_cache(maxsize=4096)
def parse_quantity(text: str) -> Quantity:
    """
    >>> [(q.numeral.value("."), str(q.unit)) for q in map(parse_quantity, ("1.5 h", "0:45"))]
    [(1.5, 'hours'), (45.0, 'minutes')]
    """
    numeral = parse_numeral(text)
    if numeral.is_number:
        marks = Unit(percent=numeral.percent, currency=numeral.currency)
        return Quantity(numeral, None if marks == NO_UNIT else marks)
    if found := _DAYS_AND_CLOCK.fullmatch(text):
        text = f"{24 * int(found[1]) + int(found[2])}{found[3]}"
    if clock := _CLOCK.fullmatch(text) or _HOURS_AND_MINUTES.fullmatch(text):
        minutes = 60.0 * int(clock[1]) + int(clock[2])
        if clock.re is _HOURS_AND_MINUTES:
            return Quantity(Numeral(minutes, minutes), Unit("minute"))
        first = parse_unit(clock[4]).time if clock[4] else None
        if clock[4] and first not in ("hour", "minute"):
            return NO_NUMBER
        minutes += float(clock[3] or 0) / 60
        unit = Unit("second" if first == "minute" and not clock[3] else "minute")
        return Quantity(Numeral(minutes, minutes), unit, not (clock[3] or first))
    if found := _NUMBER_AND_UNIT.fullmatch(text):
        number, unit = parse_quantity(found[1]), parse_unit(found[2])
        # "3-5" and "2 x 45" are no quantities.
        worded = re.match(r"[^\W\d]|/", found[2]) and unit.understood and unit != NO_UNIT
        if number.numeral.is_number and worded:
            return Quantity(number.numeral, (number.unit or NO_UNIT).overlaid(unit))
    return NO_NUMBER


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        if _PLAIN.fullmatch(cell):
            return True
        return any(map(str.isdigit, cell[:6])) and parse_quantity(cell).numeral.is_number
    return not isinstance(cell, Unreadable)


def unit_of_cell(cell: Cell) -> Unit | None:
    if isinstance(cell, timedelta):
        return Unit("minute")
    if isinstance(cell, Formatted):
        unit = parse_unit(cell.unit)
        return unit if unit.understood and unit != NO_UNIT else None
    return parse_quantity(cell).unit if isinstance(cell, str) else None
