"""The words that sheets use. They are data: one file a language, in languages/."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ACCENTS = re.compile("[\u0300-\u036f]")
LANGUAGES = {
    code: tomllib.loads((Path(__file__).parent / "languages" / f"{code}.toml").read_text("utf-8"))
    for code in ("en", "de", "fr", "es")
}


def fold(text: str) -> str:
    """Return text without case or accents."""
    if text.isascii():
        return text.lower()
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())


def squeeze(text: str) -> str:
    """Return text without case, accents, spacing or punctuation."""
    return re.sub(r"[\W_]", "", fold(text))


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """Yield each language, meaning and folded spelling, also as typed without an umlaut key."""
    for code, language in LANGUAGES.items():
        for meaning, spellings in language.get(section, {}).items():
            for spelling in spellings:
                yield code, meaning, fold(spelling)
                yield code, meaning, fold(spelling.translate(_UMLAUTS))


def meanings(section: str) -> dict[str, str]:
    return {spelling: meaning for _, meaning, spelling in entries(section)}


def words(kind: str) -> frozenset[str]:
    return frozenset(spelling for _, meaning, spelling in entries("words") if meaning == kind)


def words_in(text: str) -> list[str]:
    """Return the folded words of a text. "FromSKU" is two."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def loosely(name: str) -> str:
    """Return a name as it is compared: without leading zeros, case or spare spaces."""
    plain = " ".join(fold(name.removeprefix("=").strip('"')).split())
    return plain.lstrip("0") or "0" if plain.isdecimal() else plain


def is_one_slip(typed: str, meant: str) -> bool:
    """Return whether a letter is too many, too few or wrong, or two are swapped."""
    same = sum(
        1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(typed, meant, strict=False))
    )
    typed, meant = typed[same:], meant[same:]
    swapped = typed[1:2] + typed[:1] + typed[2:]
    return meant in (typed[1:], swapped) or meant[1:] in (typed, typed[1:])


def english_headers(column: str) -> list[str]:
    """Return the headers to show in a guide."""
    english = LANGUAGES["en"]
    return list(english["preferred_headers"].get(column) or english["headers"].get(column, []))
