"""What a header of a dated table may mean.

As in the product table, a header matches only if all of its words are accounted for:

    header = [group /] word... [unit] [(unit | group | remark)]

Each role has forms, the most exact first. A form names kinds of words from `[list_words]`, in any
order. One with a ? may be missing, and a filler may stand anywhere. So "Open qty", "Quantity, open"
and "Offene Menge" are all "open quantity?", and "Open value" is nothing.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import permutations
from typing import NamedTuple

from lotwheel.instances.reading.structure.column_names import BRACKETS
from lotwheel.instances.reading.structure.headers import bracketed, read_header, spellings_of
from lotwheel.instances.reading.values.measures import NO_AMOUNT
from lotwheel.instances.reading.values.units import NO_UNIT, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import entries, squeeze

_FORMS = {
    "product": ("material code?", "material? item code?", "code", "material? item? name"),
    "due": (
        "confirmed date? due? shipping? order?",
        "shipping date? planned? requested? order?",
        "due date? planned? order?",
        "requested date? due? order?",
        "planned date order?",
    ),
    "arrival": ("confirmed date? due?", "due date? planned? requested? order?", "planned date"),
    "date": ("date event? time? forecast?",),
    "period": ("period from? to? date? forecast?",),
    "week": ("week from? to? date? code? due? forecast? year?",),
    "month": ("month from? to? date? code? due? forecast? year?",),
    "year": ("year",),
    "created": ("created date? time?", "order date"),
    "open": ("open base quantity? order?", "open quantity? order? due? shipping?", "next quantity"),
    "quantity": (
        "quantity base order? ordered?",
        "quantity item? material? due?",
        "forecast quantity? planned?",
        "order quantity planned?",
        "ordered quantity?",
        "confirmed quantity",
        "requested quantity?",
        "planned quantity",
    ),
    "delivered": ("delivered quantity? base?",),
    "cancelled": ("cancelled quantity?",),
    "past_due": ("past_due quantity? forecast? order?",),
    "made": ("made quantity?",),
    "free": ("free stock? quantity?",),
    "stock": ("stock quantity? base?",),
    "blocked": ("blocked stock? quantity?",),
    "reserved": ("reserved stock? quantity?",),
    "available_from": ("free from date?", "free date", "release date? from?"),
    "expires": ("expires date?",),
    "place": ("place code? name? stock?",),
    "unit": ("unit code? order? quantity? name?", "unit base stock? code?", "unit stock code?"),
    "status": ("status code? order? due? document? item? stock? shipping? event? overall?",),
    "closing": ("cancelled flag? reason?", "closed flag? due? order?", "delivered flag? overall?"),
    "opening": ("open flag?", "active flag? date?"),
    "type": ("type document? order? forecast? event? stock? item?", "date period"),
    "key_figure": ("key_figure name? type? forecast?",),
    "bystander": (
        "bystander code? name? order?",
        "order code? document?",
        "document code?",
        "name",
    ),
    "weekday": ("weekday name?",),
    "from": ("from valid? date? time? event? planned? period?", "valid date"),
    "to": ("to valid? date? time? event? planned? period?", "expires date? valid?"),
    "setup_start": ("setup from time? date?", "setup"),
    "time": ("time event?",),
    "hours": ("hours event? time? planned? free?",),
    "break": ("break hours? time? event?",),
    "break_from": ("break from time?",),
    "break_to": ("break to time?",),
    "working": ("working flag? date?", "free flag?", "open flag?"),
    "active": ("active flag?",),
    "days": ("days event?",),
    "not_working": ("not_working flag? date?", "closed flag?"),
    "optional_cost": ("optional cost event?",),
    "recurs": ("recurs type? flag?",),
}
_WORDS = defaultdict[str, set[str]](set)
for _, _kind, _spelling in entries("list_words"):
    _WORDS[_kind].add(squeeze(_spelling))
_RELEASED = {squeeze(spelling) for _, _, spelling in entries("released_list_headers")}
# Longer texts are sentences, and would take long to cut into words.
_LONGEST_HEADER, _MOST_UNIT_WORDS = 60, 3


class ListHeader(NamedTuple):
    text: str
    ranks: Mapping[str, int]
    """For each role that it may have, this says how exactly it names it. 0 is best."""
    unit: Unit = NO_UNIT
    is_of_a_line: bool = False
    """Whether it is of an order's line, as "Date (Items)" is, and not of the whole order."""

    @property
    def is_released(self) -> bool:
        """Return whether the first release knew it, so that it wins over a newer word."""
        return spellings_of(self.text)[1] in _RELEASED

    def has_word(self, kind: str) -> bool:
        return bool(re.search(_any_of(kind), squeeze(self.text)))


def is_word(text: str, kind: str) -> bool:
    """Return whether the whole text is a word of this kind."""
    return squeeze(text) in _WORDS[kind]


@cache
def _any_of(*kinds: str) -> str:
    found = sorted({word for kind in kinds for word in _WORDS[kind]}, key=len, reverse=True)
    return f"(?:{'|'.join(found)})"


@cache
def _patterns(form: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Return a quick test for one of its words, and the pattern of the whole header."""
    needed = [kind for kind in form.split() if not kind.endswith("?")]
    gap = _any_of("filler", *form.replace("?", "").split()) + "*"
    orders = (gap.join(map(_any_of, order)) for order in permutations(needed))
    return re.compile(_any_of(needed[0])), re.compile(f"{gap}(?:{'|'.join(orders)}){gap}")


def _ranks(text: str) -> dict[str, int]:
    key, ranks = squeeze(text), dict[str, int]()
    for role, forms in _FORMS.items():
        for rank, (quick, whole) in enumerate(map(_patterns, forms)):
            if quick.search(key) and whole.fullmatch(key):
                ranks.setdefault(role, rank)
    return ranks


@lru_cache(maxsize=4096)
def read_list_header(text: str) -> ListHeader:
    """Return its roles and its unit.

    >>> [list(read_list_header(text).ranks) for text in ("Offene Menge", "Open value", "ETA")]
    [['open'], [], ['due', 'arrival']]
    """
    # pandas numbers a header that stands twice.
    group, _, rest = (plain := re.sub(r"(?<=[^\W\d])\.\d$", "", text)).partition("/")
    is_of_a_line = bool(rest and is_word(group, "group"))
    own = rest if is_of_a_line else plain
    if is_word(bracketed(own), "group"):
        own, is_of_a_line = BRACKETS.sub("", own), True
    unit, stem = parse_unit(bracketed(own)), BRACKETS.sub(" ", own).replace("_", " ").split()
    if "optional_cost" in _ranks("".join(stem)[:_LONGEST_HEADER]):
        return ListHeader(text, {"optional_cost": 0}, unit)
    if len(own) > _LONGEST_HEADER or unit.currency or unit.percent or "money" in unit.nouns:
        return ListHeader(text, {})
    ranks = _ranks(own) or _ranks("".join(stem))
    for cut in range(len(stem) - 1, max(len(stem) - 1 - _MOST_UNIT_WORDS, 0), -1):
        trailing = parse_unit(" ".join(stem[cut:]))
        is_duration = trailing.time and not trailing.per_time
        if not ranks and trailing.understood and (trailing.counts != NO_AMOUNT or is_duration):
            ranks, unit = _ranks("".join(stem[:cut])), unit.joined(trailing)
    if (column := read_header(own, {}).column) in ("product", "description"):
        ranks.setdefault("product", len(_FORMS["product"]) - (column == "product"))
    return ListHeader(text, ranks, unit, is_of_a_line)
