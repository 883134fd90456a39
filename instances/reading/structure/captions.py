"""What a title or a footnote says about a table's numbers, as in "Demand in thousands"."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lotwheel.instances.reading.grid import Grid, Row, text_of
from lotwheel.instances.reading.values.units import NO_UNIT, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import fold, words

_LONGEST_CAPTION = 400
_CLAUSE_END = re.compile(r"[;|\n]|[,.:]\s+(?=[^\W\d])|\s[-–—]\s|(?<=[)\]])")
_UNIT_START = re.compile(r"\b(?:in|en|per|pro|je|par|por)\b|[(\[]|['’]000|\b000s|\bx ?1[,.' ]?000")
_SUBJECT_END = re.compile(r"\b(?:and|und|et|y)\b|[&/]")
_EMPTY_WORDS = re.compile(rf"\b({'|'.join(words('all_figures'))})\b|[\d)]+(?=\D)|[*†‡:]")
# These look like a scale, but are a plant's number or a distance.
_NO_SCALE = re.compile(r"[(\[]\d+[)\]]|in miles")


class Caption(NamedTuple):
    place: str
    text: str


class StatedUnit(NamedTuple):
    """A caption's word on the unit of some columns."""

    caption: Caption
    subjects: list[str]
    """What it speaks of, folded. Empty if it speaks of everything."""
    unit: Unit


def title_of(grid: Grid) -> list[Caption]:
    return [Caption(grid.name, title) for title in re.findall(r", sheet '(.*)'$", grid.name)]


def captions_in(grid: Grid, rows: Iterable[Row]) -> list[Caption]:
    return [
        Caption(grid.place(row.number), text[:_LONGEST_CAPTION])
        for row in rows
        for text in dict.fromkeys(text_of(cell) for cell in row.cells if isinstance(cell, str))
        if text
    ]


def clauses_of(text: str) -> list[str]:
    return [clause.strip() for clause in _CLAUSE_END.split(fold(text)) if clause.strip()]


def statements_in(captions: Iterable[Caption]) -> Iterator[StatedUnit]:
    """Yield the clauses that end in a unit: "<subjects> in <unit>" or "<subjects> (<unit>)".

    >>> note = Caption("", "Note: all setup times are in hours. Add 2 hours for a wash.")
    >>> [(each.subjects, str(each.unit)) for each in statements_in([note])]
    [(['setup times'], 'hours')]
    """
    for caption in captions:
        for clause in clauses_of(caption.text):
            for start in _UNIT_START.finditer(clause):
                ending = clause[start.start() :].strip(" .!")
                unit = parse_unit(ending)
                is_unit = unit.understood and unit != NO_UNIT and not unit.window
                if is_unit and not _NO_SCALE.fullmatch(ending):
                    parts = _SUBJECT_END.split(_EMPTY_WORDS.sub(" ", clause[: start.start()]))
                    subjects = [" ".join(part.split()) for part in parts if part.strip()]
                    yield StatedUnit(caption, subjects, unit)
                    break
