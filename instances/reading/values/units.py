"""Units as headers, cells and number formats spell them."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.vocabulary import fold, meanings, words

TIME_WORDS = meanings("times")
PER_TIME_WORDS = meanings("per_time")
_MEASURES = meanings("measures")
_SCALES = {word: float(size) for word, size in meanings("scales").items()}
_PER, _PERCENT, _FILLER = words("per"), words("percent"), words("filler")
PIECE = "piece"
SIZES = {
    "mass": {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125},
    "volume": {"ml": 1e-3, "cl": 1e-2, "l": 1.0, "hl": 1e2, "m3": 1e3},
    "length": {"m": 1.0, "km": 1e3, "ft": 0.3048},
}
_CODES = "usd eur gbp chf jpy cny rmb inr cad aud nzd sek nok dkk pln czk huf brl mxn twd krw zar"
CURRENCIES = {
    **{code: code for code in (*_CODES.split(), *"¥₹₩₽₺₪₫฿", "kr", "zł", "kč", "r$")},
    **dict.fromkeys(("$", "us$", "usd", "dollar", "dollars"), "$"),
    **dict.fromkeys(("€", "eur", "euro", "euros"), "€"),
    **dict.fromkeys(("£", "gbp"), "£"),
    **dict.fromkeys(("¢", "cent", "cents", "ct"), "cents"),
}
_CURRENCY_WORDS = {fold(word): sign for word, sign in CURRENCIES.items()}
_UNSUPPORTED = re.compile(r"mn|ppm|ms|keur|kusd|teur|‰|fortnights?")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bp\. ?a\b", "pa"),
        (r"\b[up]ph\b", "pcs per h"),
        (r"\bupm\b", "pcs per min"),
        (r"\bk(pcs|units)\b", "1000 pcs"),
        (r"\b0\s*(-|to|\.\.)\s*1\b", ""),
        # Years are labels, and so are FY26 and 2026/27.
        (r"\b(fy ?)?20[1-9]\d([/-](20)?\d\d)?\b|\bfy ?\d\d\b", ""),
        (r"(?<=\d)[,.' ](?=000\b)", ""),
        (r"(?<!\d)000'?s?\b", "1000"),
        (r"\b(10+)'?s\b", r"\1"),
        (r"^\s*1\s*/|/", " per "),
        (r"\ba (?=\w)", "per "),
    )
]
_CLOCK = re.compile(r"\[?\b(?:(h{1,2})\]?:mm?(?::ss)?|mm?:ss)\b")
_TOKEN = re.compile(r"[^\W\d_]+[23]?|\d+(?:[.,]\d+)?|[^\w\s.,;:'’·*()\[\]-]")


class Amount(NamedTuple):
    """So many of a measure: "1000 pcs", "kg", or a plain "100"."""

    measure: str | None = None
    scale: float = 1.0

    def __str__(self) -> str:
        name = "pcs" if self.measure == PIECE else self.measure or ""
        return name if self.scale == 1 else f"{self.scale:,g} {name}".strip()


NO_AMOUNT = Amount()


def size_in(measure: str, other: str) -> float | None:
    """One `measure` in `other`s, or None if the two cannot be converted."""
    for sizes in SIZES.values():
        if measure in sizes and other in sizes:
            return sizes[measure] / sizes[other]
    return 1.0 if measure.removesuffix("s") == other.removesuffix("s") else None


@dataclass(frozen=True)
class Unit:
    """What is said about a number."""

    time: str | None = None
    per_time: bool = False
    percent: bool = False
    currency: str | None = None
    counts: Amount = NO_AMOUNT
    """What stands above the line, as kg does in kg/h."""
    per: Amount | None = None
    """What stands below it, as 100 pcs does in €/100 pcs."""
    clock: str | None = None
    """The unit before the first colon, where a header says hh:mm or mm:ss."""
    other_words: tuple[str, ...] = ()
    unsupported: str | None = None

    @property
    def understood(self) -> bool:
        return not self.other_words and not self.unsupported

    def overlaid(self, own: "Unit") -> "Unit":
        """This unit, with whatever a cell says for itself in its place."""
        timed = own if own.time else self
        return replace(
            self,
            time=timed.time,
            per_time=timed.per_time,
            percent=self.percent or own.percent,
            currency=own.currency or self.currency,
            counts=self.counts if own.counts == Amount() else own.counts,
            per=own.per or self.per,
        )

    def __str__(self) -> str:
        parts = ["%" * self.percent, self.currency or "", str(self.counts)]
        if self.time and not self.per_time:
            parts.append(f"{self.time}s")
        if self.per:
            parts.append(f"per {PIECE if self.per == Amount(PIECE) else str(self.per) or 'unit'}")
        if self.time and self.per_time:
            parts.append(f"per {self.time}")
        return " ".join(filter(None, parts))


NO_UNIT = Unit()


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """Read the likes of "pcs/h", "min" or "% per year".

    >>> str(parse_unit("€/100 kg/yr")), str(parse_unit("UPH")), str(parse_unit("'000 Stk p.a."))
    ('€ per 100 kg per year', 'pcs per hour', '1,000 pcs per year')
    """
    text, unit = fold(text), NO_UNIT
    if clock := _CLOCK.search(text):
        first = "hour" if clock[1] else "minute"
        text, unit = _CLOCK.sub("", text), Unit(first, clock=first)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    tokens = ["per" if token in _PER else token for token in _TOKEN.findall(text)]
    for at, word in enumerate(tokens):
        unit = _with_word(unit, word, tokens[:at], tokens[at + 1 :])
    return unit


def _with_word(unit: Unit, word: str, before: list[str], after: list[str]) -> Unit:
    below = "per" in before
    if word in TIME_WORDS or word in PER_TIME_WORDS:
        time = TIME_WORDS.get(word) or PER_TIME_WORDS[word]
        counted = before and before[-1][0].isdigit() and before[-1] != "1" and below
        if unit.time not in (None, time) or counted:
            return replace(unit, unsupported=f"{before[-1]} {word}" if counted else word)
        return replace(unit, time=time, per_time=unit.per_time or below or word in PER_TIME_WORDS)
    if word == "%" or word in _PERCENT:
        return replace(unit, percent=True)
    if word in _CURRENCY_WORDS:
        return replace(unit, currency=_CURRENCY_WORDS[word])
    if word == "per" or word in _FILLER or (word == "each" and unit.currency):
        return unit
    if _UNSUPPORTED.fullmatch(word):
        return replace(unit, unsupported=word)
    amount = (unit.per or Amount()) if below else unit.counts
    if word in _SCALES or (word.isdecimal() and int(word) > 0):
        amount = amount._replace(scale=amount.scale * (_SCALES.get(word) or float(word)))
    elif word[0].isdigit() or (word in _MEASURES and amount.measure not in (None, _MEASURES[word])):
        return replace(unit, unsupported=word)
    elif word in _MEASURES:
        # A price per "unit" is per whatever the table counts.
        generic = below and _MEASURES[word] == PIECE and word.startswith(("u", "einheit", "item"))
        amount = amount._replace(measure=None if generic else _MEASURES[word])
    else:
        unit = replace(unit, other_words=(*unit.other_words, word))
        counted = word.endswith("s") and word not in ("sales", "gross") and after[:1] == ["per"]
        if amount.measure or not (counted or before[-1:] == ["per"]):
            return unit
        amount = amount._replace(measure=word)
    return replace(unit, per=amount) if below else replace(unit, counts=amount)
