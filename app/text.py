"""Users' text, made safe to show."""

import re

# Control characters drive terminals and break XML; direction overrides reorder a whole line.
_UNPRINTABLE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    r"""
    >>> print(printable("a\x1b[31m"))
    a\x1b[31m
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
