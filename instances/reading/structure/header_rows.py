"""Where a grid's header is: one row, or two, or a column down the side."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Row, text_of
from lotwheel.instances.reading.structure.headers import IGNORE, Rank, read_header, spellings_of
from lotwheel.instances.reading.structure.periods import period_headers, read_period
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.values.units import NO_UNIT, parse_unit

_WIDEST_SEARCH = 400
_SIDE_COLUMNS = 4
_FEWEST_SIDE_HEADERS = 3


class HeaderRows(NamedTuple):
    first: int
    body: int
    """Positions among the rows: the header's first, and the first after it."""
    texts: list[str]
    columns: frozenset[str]


def columns_named(texts: Sequence[str], renames: Mapping[str, str]) -> frozenset[str]:
    wordy = [text for text in texts[:_WIDEST_SEARCH] if text and not is_number(text)]
    headers = [read_header(text, renames) for text in wordy]
    found = {header.column for header in headers} - {None, IGNORE}
    if len(found) == 1 and all(header.rank == Rank.VAGUE for header in headers):
        return frozenset()
    if found and period_headers(texts[:_WIDEST_SEARCH]):
        found.add("demand_rate")
    return frozenset(filter(None, found))


def texts_of(row: Row) -> list[str]:
    return [text_of(cell) for cell in row.cells]


def find_header(rows: Sequence[Row], renames: Mapping[str, str]) -> HeaderRows:
    """The row, or pair of rows, that names the most columns."""
    rows = rows[:HEADER_SEARCH_ROWS]

    def candidate(first: int, body: int, texts: list[str]) -> HeaderRows:
        return HeaderRows(first, body, texts, columns_named(texts, renames))

    def merit(header: HeaderRows) -> tuple[int, int]:
        headers = [read_header(text, renames) for text in header.texts[:_WIDEST_SEARCH]]
        units = [each.unit for each in headers if each.column and each.unit.understood]
        return len(header.columns), sum(unit != NO_UNIT for unit in units)

    singles = [candidate(at, at + 1, texts_of(row)) for at, row in enumerate(rows)]
    if not singles:
        return HeaderRows(0, 0, [], frozenset())
    best = max(singles, key=lambda header: len(header.columns))
    pairs = [
        candidate(at, at + 2, _stacked(singles[at].texts, singles[at + 1].texts, renames))
        for at in (best.first, best.first - 1)
        if 0 <= at < len(rows) - 1 and _can_stack(rows[at], rows[at + 1])
    ]
    best = max([best, *pairs], key=merit)
    if best.body < len(rows) and _holds_units(rows[best.body], best.texts):
        texts = _stacked(best.texts, singles[best.body].texts, renames, only_units=True)
        return candidate(best.first, best.body + 1, texts)
    return best


def _is_data(cell: Cell) -> bool:
    return is_number(cell) and not read_period(text_of(cell))


def _can_stack(top: Row, bottom: Row) -> bool:
    """A title or a section heading is no half of a header."""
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
    """`alone` says that the upper cell heads no other column, and `own` that it is not blank."""
    if not upper or not lower or upper == lower:
        return upper or lower
    if read_period(lower):
        named = read_header(upper, renames).column not in (None, "demand_rate")
        return lower if named and not own else f"{upper} {lower}"
    with_unit = f"{upper} [{lower.strip('[]()')}]"
    forms = [with_unit] * (_is_unit(lower) and own) + [f"{upper} {lower}", f"{lower} {upper}"]
    forms += [f"{lower} [{upper}]"] * (_is_unit(upper) and own) + [lower] + [with_unit] * alone
    return next((form for form in forms if read_header(form, renames).column), f"{upper} {lower}")


def side_header(rows: Sequence[Row], renames: Mapping[str, str]) -> frozenset[str]:
    """The columns that are named down the side, if that is where the header is."""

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
