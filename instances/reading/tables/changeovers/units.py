"""The unit of a changeover table's cells, as its corner, title, footnote or sheet name gives it."""

from collections.abc import Sequence
from itertools import pairwise

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.structure.captions import Caption, statements_in
from lotwheel.instances.reading.structure.headers import bracketed
from lotwheel.instances.reading.tables.changeovers.entries import TIME
from lotwheel.instances.reading.values.units import NO_UNIT, TIME_WORDS, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import words, words_in

_PER = words("per")


def unit_said(column: str, titles: Sequence[Caption], footnotes: Sequence[Caption]) -> Unit:
    """Return the unit in the nearest title, or in a footnote that plainly states one."""
    said = [(each, unit) for each in titles if (unit := _unit_in_title(each.text, column))][:1]
    for statement in statements_in(footnotes):
        unit = statement.unit
        if _is_duration(unit) if column == TIME else unit.currency or unit.counts.scale != 1:
            said.append((statement.caption, unit))
    for (first, one), (second, other) in pairwise(said):
        if one.time != other.time and one.time and other.time:
            raise InputError(
                f"{second.place}: '{second.text}' says {other.time}s, but '{first.text}' says "
                f"{one.time}s. Correct or delete one of them."
            )
    if not said:
        return NO_UNIT
    unit = said[0][1]
    time = unit.time if column == TIME else None
    return Unit(time, currency=unit.currency, clock=unit.clock, counts=unit.counts)


def _is_duration(unit: Unit) -> bool:
    return bool(unit.time) and not unit.per_time


def _unit_in_title(text: str, column: str) -> Unit | None:
    stated = [each.unit for each in statements_in([Caption("", text)])]
    for unit in (parse_unit(bracketed(text)), *stated):
        scaled = unit.counts.scale != 1 and column != TIME and unit.understood
        if unit.currency or scaled or (_is_duration(unit) and column == TIME):
            return unit
    # In running text only some words are units: "Week 12" is a label, and "24 hours" a figure.
    found = {
        TIME_WORDS[word]
        for before, word in pairwise(["", *words_in(text)])
        if word in TIME_WORDS and len(word) > 1 and before not in _PER
        if not before.isdecimal() or len(before) == len("2026")
        if TIME_WORDS[word] in ("second", "minute", "hour") or word.endswith("s")
    }
    return Unit(found.pop()) if len(found) == 1 and column == TIME else None
