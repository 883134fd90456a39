"""Units as headers, cells and number formats spell them.

A number in a unit scales it only in these forms. Any other is a label, or is asked about.

    per 100     what a price or a time is for
    1000 pcs    what a quantity counts; also '000, x1000 and k€
    /24 h       the span of a rate
    last 12 months    a window, which the header makes a span if it is a total's
"""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.values.measures import NO_AMOUNT, PIECE, Amount
from lotwheel.instances.reading.vocabulary import fold, meanings, words

TIME_WORDS = meanings("times")
PER_TIME_WORDS = meanings("per_time")
AVERAGE_WORDS = words("average")
_MEASURES, _EVENTS, _NOUNS = meanings("measures"), meanings("events"), meanings("nouns")
_SCALES = {word: float(size) for word, size in meanings("scales").items()}
_PER, _PERCENT, _QUALIFIERS = words("per"), words("percent"), words("qualifiers")
_FILLER = words("filler") | words("working")
_CODES = "usd eur gbp chf jpy cny rmb inr cad aud nzd sek nok dkk pln czk huf brl mxn twd krw zar"
CURRENCIES = {
    **{code: code for code in (*_CODES.split(), *"¥₹₩₽₺₪₫฿", "kr", "zł", "kč", "r$")},
    **dict.fromkeys(("$", "us$", "usd", "dollar", "dollars"), "$"),
    **dict.fromkeys(("€", "eur", "euro", "euros"), "€"),
    **dict.fromkeys(("£", "gbp"), "£"),
    **dict.fromkeys(("¢", "cent", "cents", "ct"), "cents"),
}
_CURRENCY_WORDS = {fold(word): sign for word, sign in CURRENCIES.items()}
_UNSUPPORTED = re.compile(r"mn|ppm|ms|‰|fortnights?")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bp\. ?a\b", "pa"),
        (r"\b[up]ph\b", "pcs per h"),
        (r"\bupm\b", "pcs per min"),
        (r"\bbph\b", "bottles per h"),
        (r"\bbpm\b", "bottles per min"),
        (r"\b[kt](pcs|units|stk|eur|usd|gbp|chf)\b|\bt(€)", r"1000 \1\2"),
        (r"\bm(?=[€$£])|(?<=[€$£])m\b", " million "),
        (r"\b0\s*(-|to|\.\.)\s*1\b", ""),
        (r"\bd['’]", "de "),
        (r"(?<=\d)[,.' ](?=000(?:'?s)?\b)", ""),
        (r"(?<!\d)000(['’]?s)?\b", "1000"),
        (r"\b(10+)['’]?s\b", r"\1"),
        (r"×|(?<=[^\W\d])(?=100)", " "),
        (r"^\s*1\s*/|/", " per "),
        (r"\ba (?=\w)", "per "),
    )
]
YEAR_LABEL = re.compile(r"\b(fy ?)?20[1-9]\d([/-](20)?\d\d)?\b|\bfy ?\d\d\b")
_WINDOW_WORDS = rf"(?:(?:{'|'.join(words('window'))}) )*"
_WINDOW = re.compile(
    rf"(?P<per>(?:/|\b(?:{'|'.join(_PER)})\b) ?)?\b{_WINDOW_WORDS}"
    rf"(?:(?P<count>(?!\d*00s)\d+(?:[.,]\d\d?)?)[ -]?{_WINDOW_WORDS}(?P<working>work(?:ing)? )?"
    rf"(?P<unit>{'|'.join(sorted(TIME_WORDS.keys() - {'a'}))})"
    rf"|[lrn]?(?P<months>3|6|12|18|24)m|[lt]tm)\b(?: {_WINDOW_WORDS}glissants)?"
)
_CLOCK = re.compile(r"\[?\b(?:(h{1,2})\]?:mm?(?::ss)?|mm?:ss)\b")
_TOKEN = re.compile(r"[^\W\d_]+\d*|\d+(?:[.,]\d+)?(?: ?%)?|[^\w\s.,;:'’·*()\[\]-]")
_POWER_OF_TEN = re.compile("100+")
# As cs, btl and ctn are.
_LONGEST_ABBREVIATION = 4


class NamedPeriod(NamedTuple):
    """A stretch of time that a text names, as "last 12 months" does."""

    length: float
    unit: str
    working: bool = False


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
    span: float = 1.0
    """How many of `time` a rate is for."""
    window: NamedPeriod | None = None
    nouns: frozenset[str] = field(default=frozenset(), compare=False)
    """What else its words speak of: money, quantity, share, cycle, event or average."""

    @property
    def understood(self) -> bool:
        return not self.other_words and not self.unsupported

    def overlaid(self, own: "Unit") -> "Unit":
        """Return this unit, with whatever a cell says for itself in its place."""
        timed = own if own.time else self
        return replace(
            self,
            time=timed.time,
            per_time=timed.per_time,
            span=timed.span,
            percent=self.percent or own.percent,
            currency=own.currency or self.currency,
            counts=self.counts if own.counts == NO_AMOUNT else own.counts,
            per=own.per or self.per,
        )

    def joined(self, part: "Unit") -> "Unit":
        """Return it with another part of its header. In "per year (kg)", kg is what is counted."""
        clash = part.time if part.time and self.time not in (None, part.time) else None
        counts = Amount(
            part.counts.measure or self.counts.measure, part.counts.scale * self.counts.scale
        )
        return replace(
            self.overlaid(part),
            per_time=self.per_time or part.per_time,
            counts=counts,
            clock=self.clock or part.clock,
            other_words=self.other_words + part.other_words,
            unsupported=self.unsupported or part.unsupported or clash,
            window=self.window or part.window,
            nouns=self.nouns | part.nouns,
        )

    def __str__(self) -> str:
        parts = ["%" * self.percent, self.currency or "", str(self.counts)]
        if self.time and not self.per_time:
            parts.append(f"{self.time}s")
        if self.per:
            parts.append(f"per {PIECE if self.per == Amount(PIECE) else str(self.per) or 'unit'}")
        if self.time and self.per_time:
            parts.append(
                f"per {self.time}" if self.span == 1 else f"per {self.span:g} {self.time}s"
            )
        return " ".join(filter(None, parts))


NO_UNIT = Unit()


def split_window(text: str) -> tuple[str, str]:
    """Return a folded text without its window, and the window. "per 24 h" is a span, and stays.

    >>> split_window("usage last 12 months"), split_window("t per 24 h")
    (('usage  ', 'last 12 months'), ('t per 24 h', ''))
    """
    found = _WINDOW.search(text) if re.search(r"\d|tm\b", text) else None
    if not found or found["per"]:
        return text, ""
    return f"{text[: found.start()]} {text[found.end() :]}", found[0]


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """Read the likes of "pcs/h", "min" or "% per year".

    >>> str(parse_unit("€/100 kg/yr")), str(parse_unit("UPH")), str(parse_unit("'000 Stk p.a."))
    ('€ per 100 kg per year', 'pcs per hour', '1,000 pcs per year')
    >>> str(parse_unit("t/24 h")), parse_unit("plant 1000").other_words
    ('t per 24 hours', ('plant', '1000'))
    """
    text, unit = YEAR_LABEL.sub("", fold(text)), NO_UNIT
    if clock := _CLOCK.search(text):
        first = "hour" if clock[1] else "minute"
        text, unit = _CLOCK.sub("", text), Unit(first, clock=first)
    if (found := _WINDOW.search(text)) and (found["unit"] or not found["per"]):
        text, unit = _take_window(text, found, unit)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    tokens = ["per" if token in _PER else token for token in _TOKEN.findall(text)]
    for at, word in enumerate(tokens):
        unit = _with_word(unit, word, tokens[:at], "".join(tokens[at + 1 : at + 2]))
    return unit


def _take_window(text: str, found: re.Match[str], unit: Unit) -> tuple[str, Unit]:
    count = float((found["count"] or found["months"] or "12").replace(",", "."))
    time = TIME_WORDS[found["unit"]] if found["unit"] else "month"
    before, after = text[: found.start()], text[found.end() :]
    if not found["per"] or not count:
        working = bool(found["working"]) or (found["unit"] or "").startswith(("work", "arbeit"))
        return f"{before} {after}", replace(unit, window=NamedPeriod(count, time, working))
    # In "per 8 h shift" the hours say it all.
    after = re.sub(r"^[ -]*(\w+)", lambda word: word[0] * (word[1] not in TIME_WORDS), after)
    return f"{before} per {after}", replace(unit, time=time, per_time=True, span=count)


def _with_word(unit: Unit, word: str, before: list[str], following: str) -> Unit:
    below = "per" in before
    if word in TIME_WORDS or word in PER_TIME_WORDS:
        time = TIME_WORDS.get(word) or PER_TIME_WORDS[word]
        if unit.time not in (None, time):
            return replace(unit, unsupported=word)
        return replace(unit, time=time, per_time=unit.per_time or below or word in PER_TIME_WORDS)
    if word == "%" or word in _PERCENT:
        return replace(unit, percent=True)
    if word in _CURRENCY_WORDS:
        return replace(unit, currency=_CURRENCY_WORDS[word])
    if word == "per" or word in _FILLER or (word == "each" and unit.currency):
        return unit
    if _UNSUPPORTED.fullmatch(word):
        return replace(unit, unsupported=word)
    if noun := _noun_of(word, below, following):
        return replace(unit, nouns=unit.nouns | {noun})
    if word[0].isdigit():
        return _with_number(unit, word, before, following)
    if word in _SCALES:
        return _with_amount(unit, below, scale=_SCALES[word])
    return _with_measure(unit, word, before, following)


def _noun_of(word: str, below: bool, following: str) -> str | None:
    if word in _EVENTS:
        # "Per run hour" is per hour.
        counted = (below or word.endswith(("s", "en"))) and following not in TIME_WORDS
        return None if counted else "event"
    return "average" if word in AVERAGE_WORDS else _NOUNS.get(word)


def _with_number(unit: Unit, number: str, before: list[str], following: str) -> Unit:
    previous = "".join(before[-1:])
    if previous == "per" and number.isdecimal() and int(number):
        return _with_amount(unit, below=True, scale=float(number))
    neighbours = [word for word in (previous, following) if word]
    if number.endswith("%") or not all(map(_is_unit_word, neighbours)):
        return replace(unit, other_words=(*unit.other_words, number))
    if _POWER_OF_TEN.fullmatch(number) and (neighbours or number != "100"):
        return _with_amount(unit, "per" in before, scale=float(number))
    # A small number by itself marks a footnote or a column. "25 kg" may or may not be the unit.
    is_label = not neighbours and number.isdecimal() and number != "100"
    if is_label or number == "1":
        return replace(unit, other_words=unit.other_words + (number,) * is_label)
    return replace(unit, unsupported=f"{number} {following}".strip())


def _is_unit_word(word: str) -> bool:
    known = (_MEASURES, _CURRENCY_WORDS, _FILLER, _SCALES, PER_TIME_WORDS)
    return word == "per" or any(word in each for each in known)


def _with_measure(unit: Unit, word: str, before: list[str], following: str) -> Unit:
    below = "per" in before
    named = ((unit.per or NO_AMOUNT) if below else unit.counts).measure
    if measure := _MEASURES.get(word) or _EVENTS.get(word):
        if named not in (None, measure):
            return unit if word in _EVENTS else replace(unit, unsupported=word)
        # A price per "unit" is per whatever the table counts.
        generic = below and measure == PIECE and word.startswith(("u", "einheit", "item"))
        return _with_amount(unit, below, None if generic else measure)
    unit = replace(unit, other_words=(*unit.other_words, word))
    # An unknown word beside "per" is a measure too, which then converts to no other.
    like_a_measure = word.endswith("s") or (word.isalpha() and len(word) <= _LONGEST_ABBREVIATION)
    counted = following == "per" and like_a_measure and word not in _QUALIFIERS
    if not named and (counted or before[-1:] == ["per"]):
        return _with_amount(unit, below, word)
    return unit


def _with_amount(unit: Unit, below: bool, measure: str | None = None, scale: float = 1.0) -> Unit:
    old = (unit.per or NO_AMOUNT) if below else unit.counts
    amount = Amount(measure or old.measure, old.scale * scale)
    return replace(unit, per=amount) if below else replace(unit, counts=amount)
