"""Numbers as people type them: 1,200.5 or 1.200,5 or € 12 or 5%."""

import re
import unicodedata
from typing import NamedTuple

from lotwheel.instances.reading.units import CURRENCIES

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
    return re.compile(rf"[+-]?(?=.?\d)({whole})({decimal}\d*)?(e[+-]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(r"\.", ","), _pattern(",", r"\.")


class Numeral(NamedTuple):
    """A cell's value under each decimal mark; None where that mark cannot apply."""

    with_point: float | None
    with_comma: float | None
    percent: bool = False
    currency: str | None = None

    @property
    def clue(self) -> str | None:
        """The decimal mark that this cell proves."""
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
    """A whole column at once, and the decimal marks that it proves, if it holds nothing but bare
    numbers with no doubt about their points. That is most columns, and many times quicker.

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
