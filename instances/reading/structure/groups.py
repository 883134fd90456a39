"""A name that is written once for a group of rows, as pivot tables and people do."""

from collections.abc import Sequence
from itertools import pairwise


def is_written_once(names: Sequence[str]) -> bool:
    """Return whether the blanks stand for the name above them.

    They do if no name is repeated and at least two groups go on with blanks. Otherwise a blank may
    as well mean "none" or "any".

    >>> is_written_once(["Nut", "", "Plain", ""]), is_written_once(["Nut", "", "", ""])
    (True, False)
    """
    written = [name for name in names if name]
    continued = sum(bool(name) and not below for name, below in pairwise(names))
    return continued > 1 and bool(names[0]) and len(set(written)) == len(written)


def filled_down(names: Sequence[str]) -> list[str]:
    filled = [""]
    for name in names:
        filled.append(name or filled[-1])
    return filled[1:]
