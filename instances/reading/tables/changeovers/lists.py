"""A list of changeovers: a row for each pair, with its names in two columns or in one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, text_of
from lotwheel.instances.reading.options import Condition
from lotwheel.instances.reading.structure.captions import captions_in
from lotwheel.instances.reading.structure.groups import filled_down, is_written_once
from lotwheel.instances.reading.structure.headers import read_header, spellings_of
from lotwheel.instances.reading.tables.changeovers.directions import end_named
from lotwheel.instances.reading.tables.changeovers.entries import (
    FORBIDDEN,
    WASHES,
    Entries,
    HeadedGrid,
    leave_out_row,
)
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.quantities import quantity_fields, quantity_of
from lotwheel.instances.reading.tables.changeovers.units import unit_said
from lotwheel.instances.reading.tables.changeovers.washes import is_yes, wash_position
from lotwheel.instances.reading.tables.lines import heads_lines, line_key
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold, loosely, squeeze, words
from lotwheel.instances.receipt import ColumnLeftOut, Receipt

_SUMMARY, _ALL_LINES = words("summary"), words("any") | {""}
_LOG_HEADERS = frozenset(map(squeeze, words("log")))
_BOTH_WAYS, _BACKWARDS = ("<->", "<=>", "↔", "⇄", "<>"), ("<-", "←")
_ARROW = r"<[-=]?>|[↔⇄←→⇒➔]|<-|[-=]*>+"
_SEPARATOR = re.compile(rf"(?i){_ARROW}|\s(?:{'|'.join(words('to'))}|à)\s|[-–—/|_,;]")
_LEADING_FROM = re.compile(rf"(?i)^(?:{'|'.join(words('from'))})\s+")


@dataclass(frozen=True)
class PairList(HeadedGrid):
    ends: tuple[int, int]
    """The positions of the names changed from and to. They are equal if one cell holds both."""

    @property
    def is_log(self) -> bool:
        """Return whether each row has the date on which it happened."""
        return any(squeeze(text_of(cell)) in _LOG_HEADERS for cell in self.header.cells)

    def lines_named(self) -> list[tuple[str, str]]:
        """Return each line that a row is for, with its place."""
        columns = [at for at, cell in enumerate(self.header.cells) if heads_lines(text_of(cell))]
        texts = ((text_of(row.at(at)), row) for at in columns for row in self.body)
        return [
            (text, self.grid.place(row.number))
            for text, row in texts
            if fold(text) not in _ALL_LINES and list(row.cells) != list(self.header.cells)
            if len(set(row.cells) - {""}) > 1
        ]

    def share_of_known_names(self, names: Names) -> float:
        pairs = [
            pair for row in self.body[:HEADER_SEARCH_ROWS] for pair in _pairs(self, row, names)
        ]
        texts = [text for pair in pairs for text in pair if not names.is_any(text)]
        return sum(bool(names.spelt(text)) for text in texts) / max(len(texts), 1)


class _Pair(NamedTuple):
    origin: str
    target: str
    row: Row


def find_list(grid: Grid, names: Names) -> PairList | None:
    rows = grid.rows[:HEADER_SEARCH_ROWS]
    for index, row in enumerate(rows):
        texts = [text_of(cell) for cell in row.cells[:HEADER_SEARCH_ROWS]]
        if sum(bool(names.spelt(text)) for text in texts) > 1:
            return None
        ends = _ends(texts, rows[index + 1 :], names) or _joint_column(rows[index:], names)
        if ends:
            others = [text for at, text in enumerate(texts) if text and at not in ends]
            # Above a matrix, "From" and "To" may label its sides.
            is_alone = len(others) == 1 and not end_named(others[0])
            if any(map(quantity_of, others)) or (
                is_alone and not _tops_a_matrix(rows, index, names)
            ):
                return PairList(grid, index, ends)
    return None


def _tops_a_matrix(rows: Sequence[Row], index: int, names: Names) -> bool:
    below = rows[index + 1].cells if index + 1 < len(rows) else ()
    return sum(bool(names.spelt(text_of(cell))) for cell in below) > 2 and not any(
        map(is_number, below)
    )


def _ends(texts: list[str], below: Sequence[Row], names: Names) -> tuple[int, int] | None:
    """Return the columns from and to. Unlike "Valid from", they have names under them."""

    def names_under(at: int) -> int:
        return sum(bool(names.spelt(text_of(row.at(at)))) for row in below)

    origins, targets = (
        [at for at, text in enumerate(texts) if end_named(text) == end] for end in ("from", "to")
    )
    if origins and targets:
        return max(origins, key=names_under), max(targets, key=names_under)
    return None


def _joint_column(rows: Sequence[Row], names: Names) -> tuple[int, int] | None:
    """Return the column whose first cell names a pair, as "Plain -> Lemon" does."""
    header, first = rows[0], rows[1] if rows[1:] else Row(0, [])
    for at, cell in enumerate(first.cells[:HEADER_SEARCH_ROWS]):
        text = text_of(cell)
        if header.at(at) != "" and not names.spelt(text) and _split(text, names, surely=True):
            return None if _split(text_of(header.at(at)), names, surely=True) else (at, at)
    return None


def _split(text: str, names: Names, surely: bool = False) -> list[tuple[str, str]]:
    """Cut a pair in two. Names may hold hyphens, so the cut that gives known names is taken."""
    text, cuts = _LEADING_FROM.sub("", text), []
    for mark in _SEPARATOR.finditer(text):
        halves = text[: mark.start()].strip(), text[mark.end() :].strip()
        known = sum(bool(names.spelt(half)) for half in halves)
        wild = sum(bool(half) and names.is_any(half) for half in halves)
        if not surely or (known and known + wild == 2):
            cuts.append((known + wild, bool(re.fullmatch(_ARROW, mark[0])), mark[0], halves))
    if not cuts:
        return []
    *_, sign, (first, second) = max(cuts)
    if sign in _BOTH_WAYS:
        return [(first, second), (second, first)]
    return [(second, first) if sign in _BACKWARDS else (first, second)]


def _pairs(found: PairList, row: Row, names: Names) -> list[tuple[str, str]]:
    origin, target = (text_of(row.at(at)) for at in found.ends)
    if found.ends[0] != found.ends[1]:
        return [(origin, target)]
    return _split(origin, names) or [(origin, origin)]


def read_list(
    found: PairList, default: str, names: Names, where: Sequence[Condition], receipt: Receipt
) -> Iterator[Entries]:
    """Yield the entries of each column. `default` is what one holds whose header does not say."""
    grid, header = found.grid, found.header
    texts = {
        at: text_of(c) for at, c in enumerate(header.cells) if c != "" and at not in found.ends
    }
    rows = _rows_where(found, texts, where)
    washes = wash_position(texts, rows)
    texts = {at: text for at, text in texts.items() if at != washes}
    fields = quantity_fields(grid, header, texts, rows, default)
    used = {at for each in fields for at in (each.position, each.unit_position)}
    if unused := [text for at, text in texts.items() if at not in used]:
        receipt.columns_left_out += [ColumnLeftOut(t, f"not used in {grid.name}") for t in unused]
        receipt.warnings.append(f"{grid.name}: left out {listing(map(repr, unused))}.")
    pairs, notes = [], []
    for row in rows:
        ends, cells = _pairs(found, row, names), [each.cell(row) for each in fields]
        has_value = any(is_number(cell) or fold(text_of(cell)) in FORBIDDEN for cell in cells)
        label = "".join(dict.fromkeys(ends[0]))
        is_total = fold(label) in _SUMMARY and not names.spelt(label) and not names.is_any(label)
        is_named = all(ends[0]) and len(set(row.cells) - {""}) > 1
        if (has_value or is_named) and not is_total and list(row.cells) != list(header.cells):
            pairs += [_Pair(*pair, row) for pair in ends]
        else:
            leave_out_row(grid, row, receipt)
            notes.append(row)
    pairs = _with_blanks_settled(grid, pairs, receipt)
    for each in fields:
        said = each.header.unit
        if not said.time:
            said = unit_said(each.name, found.titles, captions_in(grid, notes)).overlaid(said)
        entries = Entries(grid, each.name, each.header.text, said)
        entries.origin = entries.numbers_of((p.origin, p.row, found.ends[0]) for p in pairs)
        entries.target = entries.numbers_of((p.target, p.row, found.ends[1]) for p in pairs)
        entries.cells = each.cells([pair.row for pair in pairs])
        entries.row_numbers = np.array([pair.row.number for pair in pairs], dtype=int)
        if any(cell != "" for cell in entries.cells):
            yield entries
    if washes is not None and pairs:
        marks: list[Cell] = [float(is_yes(pair.row.at(washes))) for pair in pairs]
        yield replace(entries, column=WASHES, header=text_of(header.at(washes)), cells=marks)


def _rows_where(found: PairList, texts: dict[int, str], where: Sequence[Condition]) -> list[Row]:
    """Return the rows that --where keeps. An empty cell fits, unless its pair has a closer row.

    The columns that are used are taken from `texts`.
    """

    def pair(row: Row) -> tuple[str, ...]:
        return tuple(loosely(text_of(row.at(at))) for at in found.ends)

    rows, used = found.body, set()
    for condition in where:
        key, column = squeeze(condition.header), read_header(condition.header, {}).column
        for at, text in texts.items():
            if key in spellings_of(text) or column == read_header(text, {}).column == "line":
                fits = [_fits(condition, text_of(row.at(at)), column == "line") for row in rows]
                own = {pair(row) for row, fit in zip(rows, fits, strict=True) if fit}
                rows = [
                    row
                    for row, fit in zip(rows, fits, strict=True)
                    if fit or (fit is None and not (pair(row) in own and all(pair(row))))
                ]
                used.add(at)
    for at in used:
        del texts[at]
    return rows


def _fits(condition: Condition, text: str, is_line: bool) -> bool | None:
    """Return whether a cell meets a condition, or None for a row that holds for all."""
    if not is_line:
        return condition.holds(text) if text else None
    if fold(text) in _ALL_LINES:
        return None
    return (line_key(text) in map(line_key, condition.values)) != condition.excludes


def _with_blanks_settled(grid: Grid, pairs: list[_Pair], receipt: Receipt) -> list[_Pair]:
    """Return the pairs with each blank name as any product, or as the name above it in a group."""
    for end, other in ((0, 1), (1, 0)):
        grouped = [at for at, pair in enumerate(pairs) if pair[other]]
        texts = [str(pairs[at][end]) for at in grouped]
        word = ("from", "to")[end]
        if is_written_once(texts):
            for at, text in zip(grouped, filled_down(texts), strict=True):
                pairs[at] = pairs[at]._replace(**{_Pair._fields[end]: text})  # type: ignore[arg-type]
            receipt.assumptions.append(f"In {grid.name}, an empty '{word}' is the one above it.")
        elif any(not pair[end] for pair in pairs):
            receipt.assumptions.append(f"In {grid.name}, an empty '{word}' is any product.")
    return pairs


def no_pairs(grid: Grid) -> InputError:
    return InputError(f"{grid.name} has no pairs under its header. Add a row for each.")
