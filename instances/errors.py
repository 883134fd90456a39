"""Errors and warnings about input."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from lotwheel.instances.messages import Message, Place, Remedy

if TYPE_CHECKING:
    from lotwheel.instances.receipt import Receipt

MOST_PROBLEMS_SHOWN = 200
# Up to this many faults of one kind read better one by one, each with its own value.
_MOST_SHOWN_SINGLY = 3
_MOST_PLACES_LISTED = 20
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|[\d.,]+")


class LotwheelError(Exception):
    """The base of every error that lotwheel raises on purpose."""

    @property
    def message(self) -> Message:
        """Return its text, with the places and the remedies that it names."""
        return Message(str(self), *(each for each in self.args if isinstance(each, str)))

    @property
    def places(self) -> tuple[Place, ...]:
        """Return the places that it names, with `source`, `row` and `header`, or with `setting`."""
        return self.message.places

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """Return the remedies that it names, with `option`, and perhaps `subject` and `values`."""
        return self.message.remedies


class InputError(LotwheelError, ValueError):
    """The input or an option is wrong. `problems` holds one sentence for each fault.

    >>> InputError("Row 2 has no demand.", "Row 3 has no rate.").problems[1]
    'Row 3 has no rate.'
    """

    receipt: "Receipt | None" = None
    """`read` sets it to how the table was understood, as far as the reading got."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str.__str__(self.problems[0])
        lines = [f"{len(self.problems):,} problems:"]
        lines += [f"- {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"- and {len(self.problems) - MOST_PROBLEMS_SHOWN:,} more.")
        return "\n".join(lines)


def refuse(problems: Iterable[str]) -> None:
    """Raise one InputError with all of these problems, if there are any."""
    if problems := list(problems):
        raise InputError(*problems)


class InputWarning(UserWarning):
    """Part of the input was left out, or read under an assumption."""


class Finding(NamedTuple):
    """A fault at one place."""

    place: str
    """The whole place, with which a message starts."""
    text: str
    short_place: str
    """The place as it stands in a list, such as "row 7"."""
    group: object = None
    """Only findings of one group, such as a column, can be one message."""


def merge_alike(findings: Iterable[Finding]) -> list[str]:
    """Return a message for each finding, or a single one for many that differ only in their values.

    >>> merge_alike(Finding(f"row {n}", f"'{-n}' is negative.", f"row {n}") for n in (2, 3, 4, 5))
    ["row 2: '-2' is negative. The same goes for row 3, row 4 and row 5."]
    """
    kinds: dict[object, list[tuple[int, Finding]]] = {}
    for order, finding in enumerate(dict.fromkeys(findings)):
        kind = finding.group, _PARTICULARS.sub("", finding.text)
        kinds.setdefault(kind, []).append((order, finding))
    messages: dict[int, str] = {}
    for alike in kinds.values():
        is_few = len(alike) <= _MOST_SHOWN_SINGLY
        for (order, first), *rest in [[each] for each in alike] if is_few else [alike]:
            others = listing((each.short_place for _, each in rest), _MOST_PLACES_LISTED)
            more = f" The same goes for {others}." * bool(rest)
            parts = first.place, first.text, *(each.place for _, each in rest)
            messages[order] = Message(f"{first.place}: {first.text}{more}", *parts)
    return [messages[order] for order in sorted(messages)]


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists some."""
    names = list(known)
    if close := difflib.get_close_matches(wrong, names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {listing(names, 12)}."


def listing(names: Iterable[str], most: int = 8) -> str:
    """Return names in running text, cut short after `most`.

    >>> listing("abc"), listing("abcd", 2)
    ('a, b and c', 'a, b and 2 more')
    """
    items = list(names)
    if len(items) > most:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


@contextmanager
def without_warnings() -> Iterator[None]:
    """Keep quiet about input whose warnings are shown elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield
