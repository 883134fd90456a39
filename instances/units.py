"""Time units, the working calendar, and units as headers spell them."""

import math
import re
from dataclasses import dataclass

from lotwheel.instances.errors import InputError

# A unit's length within its family. Only the working calendar links one family to the next.
_CLOCK = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0}
_YEARLY = {"week": 1 / 52, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
_FAMILY = {**dict.fromkeys(_CLOCK, 0), "day": 1, **dict.fromkeys(_YEARLY, 2)}
_LENGTH = {**_CLOCK, "day": 1.0, **_YEARLY}
TIME_UNITS = tuple(_LENGTH)

_SHORT = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d workday workdays",
    "week": "wk wks",
    "month": "mo mth mon",
    "quarter": "qtr",
    "year": "y yr yrs a annum",
}
TIME_WORDS = {
    word: unit for unit, short in _SHORT.items() for word in (unit, f"{unit}s", *short.split())
}
PER_WORDS = {
    "hourly": "hour",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
    "annual": "year",
    "pa": "year",
}
_CODES = "usd eur gbp chf jpy cny rmb inr cad aud nzd sek nok dkk pln czk huf brl mxn twd krw zar"
CURRENCIES = {
    **{code: code for code in (*_CODES.split(), *"¥₹₩₽₺₪₫฿", "kr", "zł", "kč", "r$")},
    **dict.fromkeys(("$", "us$", "usd", "dollar", "dollars"), "$"),
    **dict.fromkeys(("€", "eur", "euro", "euros"), "€"),
    **dict.fromkeys(("£", "gbp"), "£"),
    **dict.fromkeys(("¢", "cent", "cents", "ct"), "cents"),
}
_PLAIN_WORDS = re.compile(
    r"per|of|in|and|each|ea|working|work|machine|mean|avg|average|share|fraction|value|qty|stk|"
    r"pcs?|(unit|piece|item|part|setup|changeover|order|lot|run|cost|cycle)s?|batch(es)?"
)
_UNSUPPORTED = re.compile(
    r"\d+|k|m|mn|mio|ppm|ms|keur|kusd|teur|‰|(thousand|million|hundred|dozen|shift|fortnight)s?"
)


@dataclass(frozen=True)
class Calendar:
    """How long the machine works. What is None is not known, and is never guessed."""

    hours_per_day: float | None = None
    days_per_year: float | None = None

    def __post_init__(self) -> None:
        for flag, value, most in (
            ("--hours-per-day", self.hours_per_day, 24),
            ("--days-per-year", self.days_per_year, 366),
        ):
            if value is not None and not 0 < value <= most:
                raise InputError(f"{flag} is {value:g}. Give a number above 0 and up to {most}.")

    def _links(self, one: str, other: str) -> list[tuple[str, float | None]]:
        links = [("--hours-per-day", self.hours_per_day), ("--days-per-year", self.days_per_year)]
        first, last = sorted((_FAMILY[one], _FAMILY[other]))
        return links[first:last]

    def missing(self, one: str, other: str) -> list[str]:
        """The options still needed to convert between two units."""
        return [flag for flag, value in self._links(one, other) if value is None]

    def length(self, unit: str, measured_in: str) -> float:
        """One `unit` in `measured_in`s.

        >>> Calendar(8, 250).length("year", "hour")
        2000.0
        """
        if missing := self.missing(unit, measured_in):
            raise InputError(f"Converting {unit}s to {measured_in}s needs {' and '.join(missing)}.")
        link = math.prod(value or 1.0 for _, value in self._links(unit, measured_in))
        ratio = _LENGTH[unit] / _LENGTH[measured_in]
        return ratio * link if _FAMILY[unit] > _FAMILY[measured_in] else ratio / link


@dataclass(frozen=True)
class Unit:
    """What a header says about its numbers."""

    time: str | None = None
    per_time: bool = False
    percent: bool = False
    currency: str | None = None
    other_words: tuple[str, ...] = ()
    """Such as kg or pallet."""
    unsupported: str | None = None


def parse_unit(text: str) -> Unit:
    """Read the likes of "pcs/h", "min" or "% per year".

    >>> unit = parse_unit("€/unit/yr")
    >>> unit.time, unit.per_time, unit.currency
    ('year', True, '€')
    """
    text = re.sub(r"^\s*1\s*/|/", " per ", text.casefold().replace("p.a", "pa"))
    text = re.sub(r"\ba (?=\w)", "per ", re.sub(r"\b0\s*(-|to|\.\.)\s*1\b", "", text))
    time = currency = unsupported = None
    per_time = percent = after_per = False
    others = []
    for word in re.findall(r"[^\W\d_]+[23²³]?|\d+|[^\w\s.,·*()\[\]-]", text):
        if word in TIME_WORDS or word in PER_WORDS:
            named = TIME_WORDS.get(word) or PER_WORDS[word]
            unsupported = word if time not in (None, named) else unsupported
            time, per_time = named, per_time or after_per or word in PER_WORDS
        elif word in ("%", "percent", "pct"):
            percent = True
        elif word in CURRENCIES:
            currency = CURRENCIES[word]
        elif _UNSUPPORTED.fullmatch(word):
            unsupported = word
        elif not _PLAIN_WORDS.fullmatch(word):
            others.append(word)
        after_per = after_per or word == "per"
    return Unit(time, per_time, percent, currency, tuple(others), unsupported)
