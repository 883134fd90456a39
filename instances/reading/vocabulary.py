"""The words that sheets use. They are data: one file a language, in languages/."""

import re
import sys
import unicodedata
from collections.abc import Iterator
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
    """Text without case or accents."""
    if text.isascii():
        return text.lower()
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())


def squeeze(text: str) -> str:
    """Text without case, accents, spacing or punctuation."""
    return re.sub(r"[\W_]", "", fold(text))


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """Each language, meaning and folded spelling, also as typed without an umlaut key."""
    for code, language in LANGUAGES.items():
        for meaning, spellings in language.get(section, {}).items():
            for spelling in spellings:
                yield code, meaning, fold(spelling)
                yield code, meaning, fold(spelling.translate(_UMLAUTS))


def meanings(section: str) -> dict[str, str]:
    return {spelling: meaning for _, meaning, spelling in entries(section)}


def words(kind: str) -> frozenset[str]:
    return frozenset(spelling for _, meaning, spelling in entries("words") if meaning == kind)


def english_headers(column: str) -> list[str]:
    """The headers to show in a guide."""
    english = LANGUAGES["en"]
    return list(english["preferred_headers"].get(column) or english["headers"].get(column, []))
