"""What a workbook's number format says about a number."""

import re
from functools import lru_cache
from typing import NamedTuple

from lotwheel.instances.reading.grid import Cell, Formatted

_LITERAL = r'"[^"]*"|\\.'
# Colours, locales, and the characters after _ and *, which only pad.
_DECORATION = re.compile(rf"({_LITERAL})|\[[^\]]*\]|[_*].")
_LONGEST_EXACT = 1e15


class _Format(NamedTuple):
    percent: bool
    zeros: int
    """The width of a code such as 007."""
    unit: str


@lru_cache(maxsize=1024)
def _parsed(code: str) -> _Format:
    code = _DECORATION.sub(lambda found: found[1] or "", code)
    # Only the first section concerns positive numbers.
    code = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code)[0]
    digits = re.sub(_LITERAL, "", code)
    unit = "".join(text.strip('"').lstrip("\\") for text in re.findall(_LITERAL, code)).strip()
    if re.search(r"[0#],+(?![0#?,])", digits):
        # Such a format shows thousands, but the cell holds the whole number.
        unit = ""
    return _Format("%" in digits, len(digits) if re.fullmatch("00+", digits) else 0, unit)


def number_cell(value: float, code: str | None) -> Cell:
    """
    >>> number_cell(0.05, "0%").shown, number_cell(1.5, '0.0 "h"').unit, number_cell(3, "0_%")
    ('5%', 'h', 3.0)
    """
    if code and code != "General":
        percent, zeros, unit = _parsed(code)
        if percent:
            shown = float(f"{100 * value:.15g}")
            return Formatted(shown, f"{shown:.12g}% {unit}".strip(), f"% {unit}")
        if zeros and value == int(value):
            return Formatted(float(value), f"{int(value):0{zeros}d}", unit)
        if re.search(r"[^\W\d]|%", unit):
            return Formatted(float(value), f"{value:.15g} {unit}", unit)
    return str(value) if isinstance(value, int) and abs(value) >= _LONGEST_EXACT else float(value)
