"""Errors and warnings about input."""

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotwheel.instances.receipt import Receipt

MOST_PROBLEMS_SHOWN = 200


class LotwheelError(Exception):
    """The base of every error that lotwheel raises on purpose."""


class InputError(LotwheelError, ValueError):
    """The input or an option is wrong. `problems` holds one sentence for each fault."""

    receipt: "Receipt | None" = None
    """From `read`: how the table was understood, as far as the reading got."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems):,} problems:"]
        lines += [f"- {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"- and {len(self.problems) - MOST_PROBLEMS_SHOWN:,} more.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Part of the input was left out, or read under an assumption."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists some."""
    names = list(known)
    if close := difflib.get_close_matches(wrong, names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {listing(names, 12)}."


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names in running text, cut short after `most`.

    >>> listing("abc"), listing("abcd", 2)
    ('a, b and c', 'a, b and 2 more')
    """
    items = list(names)
    if len(items) > most:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
