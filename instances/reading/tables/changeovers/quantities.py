"""Which columns of a changeover list hold its times and its costs."""

from collections.abc import Mapping
from typing import NamedTuple

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Grid, Row
from lotwheel.instances.reading.structure.headers import (
    Header,
    bracketed,
    has_max_beside,
    read_header,
)
from lotwheel.instances.reading.tables.changeovers.entries import COST, TIME
from lotwheel.instances.reading.tables.fields import Field, is_unit_column
from lotwheel.instances.reading.values.units import AVERAGE_WORDS, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import words, words_in

_WORDS_FOR = {TIME: words("duration") | words("changeovers"), COST: words("cost")}
_TYPICAL = AVERAGE_WORDS | words("typical")
_PLAIN = _WORDS_FOR[TIME] | _WORDS_FOR[COST] | _TYPICAL | words("changeover")
_STATISTICS = words("extremes") | words("other_quantity") | {"count", "n"}


class TimeOrCost(NamedTuple):
    column: str | None
    """It is None for "Avg", which is the average of whatever the table holds."""
    unit: Unit
    is_plain: bool
    """Whether all of its words are accounted for. "Cleaning time" yields to "Time"."""


def quantity_of(text: str) -> TimeOrCost | None:
    header, own = read_header(text, {}), words_in(text)
    if _STATISTICS.intersection(own) and not header.is_original:
        return None
    if header.column in (TIME, COST):
        return TimeOrCost(header.column, header.unit, not header.unit.other_words)
    # Beside an English word, "std" is standard or a deviation, and never the German hour.
    english = "std" in own and {"time", "avg", "changeover", "setup"}.intersection(own)
    left = [word for word in own if word not in _PLAIN and not (english and word == "std")]
    rest = parse_unit(" ".join([*left, *set(text) & set("$€£")]))
    is_plain = rest.understood and not english
    if _WORDS_FOR[COST].intersection(own) or rest.currency:
        return TimeOrCost(COST, parse_unit(bracketed(text)), is_plain)
    if _WORDS_FOR[TIME].intersection(own) or (rest.time and not rest.per_time):
        clock = header.unit.clock
        return TimeOrCost(TIME, Unit(rest.time or header.unit.time, clock=clock), is_plain)
    return TimeOrCost(None, rest, True) if own and set(own) <= _TYPICAL else None


def quantity_fields(
    grid: Grid, header: Row, texts: Mapping[int, str], rows: list[Row], default: str
) -> list[Field]:
    """Return the fields of times and costs, from the headers in `texts` by position."""
    units = [at for at in texts if is_unit_column(texts[at], [row.at(at) for row in rows])]
    candidates: dict[str, list[tuple[int, TimeOrCost]]] = {}
    others = {at: text for at, text in texts.items() if at not in units}
    has_average = any(_TYPICAL.intersection(words_in(text)) for text in others.values())
    for at, text in others.items():
        is_statistic = has_max_beside(text, list(texts.values()))
        is_statistic |= has_average and words_in(text) == ["std"]
        if not is_statistic and (quantity := quantity_of(text)):
            candidates.setdefault(quantity.column or default, []).append((at, quantity))
    if not candidates and len(others) == 1:
        candidates[default] = [(next(iter(others)), TimeOrCost(default, Unit(), True))]
    if not candidates:
        raise InputError(
            f"{grid.place(header.number)}: no column gives the usual {default}. Head the one to "
            f"plan with '{default}'."
        )
    fields = []
    for column, found in sorted(candidates.items(), reverse=True):
        (at, quantity), *rivals = [each for each in found if each[1].is_plain] or found
        if rivals:
            raise InputError(
                f"{grid.place(header.number)}: columns '{texts[at]}' and '{texts[rivals[0][0]]}' "
                f"both give {column}. Remove one."
            )
        unit_position = units[0] if units and column == TIME else None
        fields.append(Field(Header(texts[at], column, quantity.unit), at, "", None, unit_position))
    return fields
