"""Where a grid's header is: one row, or two, or a column down the side."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Row, text_of
from lotwheel.instances.reading.structure.column_names import Rank
from lotwheel.instances.reading.structure.groups import filled_down
from lotwheel.instances.reading.structure.headers import IGNORE, read_header, spellings_of
from lotwheel.instances.reading.structure.periods import is_period, period_columns
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.values.units import NO_UNIT, parse_unit

_WIDEST_SEARCH = 400
_SIDE_COLUMNS = 4
_FEWEST_SIDE_HEADERS = 3
_FEWEST_COLUMN_NUMBERS = 4
_COLUMN_NUMBER = re.compile(r"[(\[]?(\d{1,3})[)\].]?( ?=.*)?")


class HeaderRows(NamedTuple):
    first: int
    body: int
    """The position of the first row after the header. `first` is that of the header's first."""
    texts: list[str]
    columns: frozenset[str]
    headings: list[str]
    """What stands over each column of periods, such as "Forecast"."""


def columns_named(texts: Sequence[str], renames: Mapping[str, str]) -> frozenset[str]:
    wordy = [text for text in texts[:_WIDEST_SEARCH] if text and not is_number(text)]
    headers = [read_header(text, renames) for text in wordy]
    found = {header.column for header in headers} - {None, IGNORE}
    if len(found) == 1 and all(header.rank == Rank.VAGUE for header in headers):
        return frozenset()
    if found and period_columns(texts[:_WIDEST_SEARCH], [], {}):
        found.add("demand_rate")
    return frozenset(filter(None, found))


def texts_of(row: Row) -> list[str]:
    return [text_of(cell) for cell in row.cells]


def find_header(rows: Sequence[Row], renames: Mapping[str, str]) -> HeaderRows:
    """Return the row, or pair of rows, that names the most columns."""
    rows = rows[:HEADER_SEARCH_ROWS]

    def candidate(first: int, body: int, texts: list[str]) -> HeaderRows:
        return HeaderRows(first, body, texts, columns_named(texts, renames), [])

    def merit(header: HeaderRows) -> tuple[int, int]:
        headers = [read_header(text, renames) for text in header.texts[:_WIDEST_SEARCH]]
        units = [each.unit for each in headers if each.column and each.unit.understood]
        return len(header.columns), sum(unit != NO_UNIT for unit in units)

    singles = [candidate(at, at + 1, texts_of(row)) for at, row in enumerate(rows)]
    if not singles:
        return HeaderRows(0, 0, [], frozenset(), [])
    best = max(singles, key=lambda header: len(header.columns))
    pairs = [
        candidate(at, at + 2, _stacked(singles[at].texts, singles[at + 1].texts, renames))
        for at in (best.first, best.first - 1)
        if 0 <= at < len(rows) - 1 and _can_stack(rows[at], rows[at + 1])
    ]
    best = max([best, *pairs], key=merit)
    headings = _headings_of_periods(rows, best)
    body, texts, has_units = best.body, best.texts, False
    for row, below in zip(rows[body : body + 2], [*rows[body + 1 :], None], strict=False):
        if not has_units and _holds_units(row, texts):
            texts, has_units = _stacked(texts, texts_of(row), renames, only_units=True), True
        elif not _numbers_the_columns(row, below):
            break
        body += 1
    return HeaderRows(best.first, body, texts, columns_named(texts, renames), headings)


def _headings_of_periods(rows: Sequence[Row], header: HeaderRows) -> list[str]:
    """Return the heading over each period. In text, a merged one is written only once."""
    for above, row in pairwise(rows[max(0, header.first - 1) : header.body]):
        periods = [at for at, text in enumerate(texts_of(row)) if is_period(text)]
        if len(periods) > 1 and not _is_heading(above) and row.number == above.number + 1:
            texts = [text_of(above.at(at)) * (at >= periods[0]) for at in range(len(row.cells))]
            return filled_down(texts)
    return []


def _numbers_the_columns(row: Row, below: Row | None) -> bool:
    """Return whether a row counts the columns, as forms do: 1, 2, 3, perhaps with gaps."""
    texts = {at: text for at, text in enumerate(texts_of(row)) if text}
    found = {at: _COLUMN_NUMBER.fullmatch(text) for at, text in texts.items()}
    numbers = {at: int(match[1]) for at, match in found.items() if match}
    if len(numbers) < max(_FEWEST_COLUMN_NUMBERS, len(texts) - 1) or below is None:
        return False
    steps = {b - a for a, b in pairwise(numbers.values())}
    consecutive = steps == {1} or len({number - at for at, number in numbers.items()}) == 1
    over_a_name = any(below.at(at) != "" and not is_number(below.at(at)) for at in numbers)
    return min(steps) > 0 and (consecutive or (over_a_name and len(numbers) == len(texts)))


def _is_data(cell: Cell) -> bool:
    return is_number(cell) and not is_period(text_of(cell))


def _can_stack(top: Row, bottom: Row) -> bool:
    """Return whether two rows can be one header. A title or a section heading is no half of one."""
    if bottom.number != top.number + 1 or _is_heading(top) or _is_heading(bottom):
        return False
    return not any(map(_is_data, bottom.cells))


def _is_heading(row: Row) -> bool:
    """It starts in the first column, and says only one thing."""
    return row.cells[0] != "" and len(set(texts_of(row)) - {""}) == 1


def _is_unit(text: str) -> bool:
    unit = parse_unit(text)
    return unit != NO_UNIT and unit.understood


def _holds_units(row: Row, above: list[str]) -> bool:
    # A header that is merged over both rows repeats itself in the lower one.
    texts = [text for at, text in enumerate(texts_of(row)) if text and above[at : at + 1] != [text]]
    if _is_heading(row) or any(map(is_number, row.cells)):
        return False
    return 2 * sum(map(_is_unit, texts)) >= len(texts)


def _stacked(
    top: list[str], bottom: list[str], renames: Mapping[str, str], only_units: bool = False
) -> list[str]:
    width = max(len(top), len(bottom))
    # A number over a header counts the columns, or is their total. It is never their unit.
    top = [text * (not is_number(text) or is_period(text)) for text in top]
    top, bottom = ([*texts, *[""] * (width - len(texts))] for texts in (top, bottom))
    groups = list(top)
    for at in range(1, width):
        # Saved as text, a merged cell keeps its words in the first column only.
        if not groups[at] and bottom[at] and bottom[at - 1] and not only_units:
            groups[at] = groups[at - 1]
    return [
        _combined(upper, lower, only_units or groups.count(upper) == 1, bool(own), renames)
        for upper, lower, own in zip(groups, bottom, top, strict=True)
    ]


def _combined(upper: str, lower: str, alone: bool, own: bool, renames: Mapping[str, str]) -> str:
    """Join two halves of a header. The upper is `alone` over its column, and `own` if not blank."""
    if not upper or not lower or upper == lower:
        return upper or lower
    if is_period(lower):
        return lower
    with_unit = f"{upper} [{lower.strip('[]()')}]"
    forms = [with_unit] * (_is_unit(lower) and own) + [f"{upper} {lower}", f"{lower} {upper}"]
    forms += [f"{lower} [{upper}]"] * (_is_unit(upper) and own) + [lower] + [with_unit] * alone
    return next((form for form in forms if read_header(form, renames).column), f"{upper} {lower}")


def side_header(rows: Sequence[Row], renames: Mapping[str, str]) -> frozenset[str]:
    """Return the columns that are named down the side, if that is where the header is."""

    def named(texts: Sequence[str]) -> frozenset[str]:
        # Products called A, C and D are not symbols.
        return columns_named([t for t in texts if len(spellings_of(t)[1]) > 1], renames)

    rows = rows[:HEADER_SEARCH_ROWS]
    numeric = [row for row in rows if any(map(is_number, row.cells[:_WIDEST_SEARCH]))]
    sides = [[text_of(row.at(at)) for row in numeric] for at in range(_SIDE_COLUMNS)]
    down = max((columns_named(side, renames) for side in sides), key=len)
    if len(down) < _FEWEST_SIDE_HEADERS:
        return frozenset()
    return down if len(down) > max(len(named(texts_of(row))) for row in rows) else frozenset()
