"""Units as headers spell them."""

import re
from dataclasses import dataclass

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
