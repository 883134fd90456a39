"""The cells of a changeover table, whether it is a matrix or a from/to list."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, letters, text_of
from lotwheel.instances.reading.options import Wanted
from lotwheel.instances.reading.structure.headers import bracketed, read_header, spellings_of
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.values.units import NO_UNIT, TIME_WORDS, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import ColumnLeftOut, Receipt, RowLeftOut

TIME, COST = "setup_time", "setup_cost"
_FROM, _TO, _SUMMARY = words("from"), words("to"), words("summary")
_WORDS_FOR = {TIME: words("duration"), COST: words("cost")}
FORBIDDEN = words("forbidden")
_LABEL_COLUMNS = 4


@dataclass
class Entries:
    """One quantity's cells. Each has the number of the name changed from, and changed to."""

    grid: Grid
    column: str
    header: str
    unit: Unit
    names: dict[str, int] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """Where each name first stands."""
    cells: list[Cell] = field(default_factory=list)
    origin: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    target: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    row_numbers: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))

    def number_of(self, name: str, row: Row, position: int) -> int:
        if name not in self.names:
            self.places[name] = f"{self.grid.place(row.number)}, column {letters(position + 1)}"
        return self.names.setdefault(name, len(self.names))

    def place(self, entry: int) -> str:
        names = list(self.names)
        pair = f"from '{names[self.origin[entry]]}' to '{names[self.target[entry]]}'"
        column = self.header or names[self.target[entry]]
        return f"{self.grid.place(int(self.row_numbers[entry]))}, column '{column}' ({pair})"


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is too large. Changeovers are read for up to {MOST_WITH_CHANGEOVERS:,} products, "
        "and a list may have 100,000 rows. Keep only one line's products, or use families or a "
        "matrix."
    )


def _words(cell: Cell) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(cell))))


def _ends(row: Row) -> tuple[int, int] | None:
    """The columns `from` and `to`, if the row is the header of a list."""
    found: list[list[int]] = [[], []]
    for at, cell in enumerate(row.cells[:HEADER_SEARCH_ROWS]):
        own = _words(cell)
        sides = [bool(side.intersection([*own[:1], *own[-1:]])) for side in (_FROM, _TO)]
        if sum(sides) == 1 and len(own) <= 3:
            found[sides.index(True)].append(at)
    return (found[0][0], found[1][0]) if all(found) else None


def _quantity(text: str) -> tuple[str | None, Unit]:
    header = read_header(text, {})
    if header.column in (TIME, COST):
        return header.column, header.unit
    own = set(_words(text))
    rest = parse_unit(
        " ".join([*(own - _WORDS_FOR[TIME] - _WORDS_FOR[COST]), *set(text) & set("$€£")])
    )
    if own & _WORDS_FOR[COST] or rest.currency:
        return COST, parse_unit(bracketed(text))
    if own & _WORDS_FOR[TIME] or (rest.time and not rest.per_time) or own & words("changeovers"):
        return TIME, header.unit.overlaid(Unit(rest.time))
    return None, NO_UNIT


def list_header(grid: Grid) -> tuple[int, dict[str, int]] | None:
    """For a from/to list: its header's index, and the position of each column."""
    for index, row in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        if ends := _ends(row):
            others = (at for at in reversed(range(len(row.cells))) if at not in ends)
            columns = {_quantity(text_of(row.cells[at]))[0] or "": at for at in others}
            columns.pop("", None)
            # Above a matrix, "From" and "To" may label its sides.
            if columns or sum(cell != "" for cell in row.cells) == 3 == len(set(row.cells) - {""}):
                return index, {"from": ends[0], "to": ends[1], **columns}
    return None


def read_list(
    grid: Grid, default: str, where: Mapping[str, Wanted], receipt: Receipt
) -> Iterator[Entries]:
    found = list_header(grid)
    assert found
    index, columns = found
    header, rows = grid.rows[index], grid.rows[index + 1 :]
    texts = dict(enumerate(map(text_of, header.cells)))
    unused = [at for at, text in texts.items() if text and at not in columns.values()]
    if len(columns) == 2:
        columns[default] = unused.pop()
    for key, wanted in where.items():
        for at in [at for at in unused if squeeze(key) in spellings_of(texts[at])]:
            choices = wanted if isinstance(wanted, list | tuple) else [wanted]
            allowed = {"", *(squeeze(str(choice)) for choice in choices)}
            rows = [row for row in rows if squeeze(text_of(row.at(at))) in allowed]
            unused.remove(at)
    for at in unused:
        twin = _quantity(texts[at])[0]
        if twin:
            raise InputError(
                f"{grid.place(header.number)}: columns '{texts[columns[twin]]}' and '{texts[at]}' "
                f"both give {twin}. Remove one."
            )
        receipt.columns_left_out.append(ColumnLeftOut(texts[at], f"not used in {grid.name}"))
    if unused:
        receipt.warnings.append(
            f"{grid.name}: left out {listing(repr(texts[at]) for at in unused)}."
        )
    rows = list(_pairs_only(grid, rows, header, columns, receipt))
    for column in (name for name in (TIME, COST) if name in columns):
        text = texts[columns[column]]
        unit = _quantity(text)[1]
        entries = Entries(grid, column, text, _said_above(grid, index, column).overlaid(unit))
        entries.origin, entries.target = (
            np.array([entries.number_of(text_of(row.at(at)), row, at) for row in rows], dtype=int)
            for at in (columns["from"], columns["to"])
        )
        entries.cells = [row.at(columns[column]) for row in rows]
        entries.row_numbers = np.array([row.number for row in rows], dtype=int)
        yield entries


def _pairs_only(
    grid: Grid, rows: list[Row], header: Row, columns: dict[str, int], receipt: Receipt
) -> Iterator[Row]:
    for row in rows:
        ends = [text_of(row.at(columns[end])) for end in ("from", "to")]
        figures = any(is_number(row.at(columns[name])) for name in (TIME, COST) if name in columns)
        if all(ends) and list(row.cells) != list(header.cells):
            yield row
        elif figures and fold("".join(ends)) not in _SUMMARY:
            raise InputError(f"{grid.place(row.number)}: it needs both from and to. Fill them in.")
        else:
            _leave_out(grid, row, receipt)


def _leave_out(grid: Grid, row: Row, receipt: Receipt) -> None:
    text = next(filter(None, map(text_of, row.cells)), "")
    receipt.rows_left_out.append(RowLeftOut(row.number, text, f"no changeover, in {grid.name}"))


def _said_above(grid: Grid, index: int, column: str, corner: str = "") -> Unit:
    """The unit in the corner, in a title above the header, or in the sheet's name."""
    above = (text_of(cell) for row in reversed(grid.rows[:index]) for cell in row.cells)
    sheet = re.findall(r", sheet '(.*)'$", grid.name)
    for text in [corner, *islice(filter(None, above), HEADER_SEARCH_ROWS), *sheet]:
        unit = parse_unit(bracketed(text))
        if unit.currency or (unit.time and column == TIME):
            return Unit(
                unit.time if column == TIME else None,
                currency=unit.currency,
                clock=unit.clock,
                counts=unit.counts,
            )
        # In running text only the clock's units are clear: "Week 12" is a label.
        spoken = {TIME_WORDS.get(word) for word in _words(text) if len(word) > 1}
        plural = {TIME_WORDS.get(word) for word in _words(text) if word.endswith("s") and word[1:]}
        found = (spoken & {"second", "minute", "hour"} | plural) - {None}
        if len(found) == 1 and column == TIME:
            return Unit(found.pop())
    return NO_UNIT


def matrix_header(grid: Grid, names: Names) -> int | None:
    """The first row that is mostly names, or the next if that one only groups them by family."""
    rows = grid.rows[:HEADER_SEARCH_ROWS]

    def known(row: Row) -> list[str]:
        return list(filter(None, (names.spelt(text_of(cell)) for cell in row.cells)))

    for index, row in enumerate(rows[:-1]):
        filled = sum(cell != "" for cell in row.cells)
        if (own := known(row)) and (len(own) > 1 or len(rows[index + 1].cells) == 2 >= filled):
            below = known(rows[index + 1])
            grouping = not set(own) & names.products.keys() and len(set(below)) > len(set(own))
            return index + grouping
    return None


def read_matrix(grid: Grid, column: str, names: Names, receipt: Receipt) -> Entries:
    index = matrix_header(grid, names)
    if index is None:
        wide = (at for at, row in enumerate(grid.rows[:-1]) if len(set(row.cells) - {""}) > 1)
        if (index := next(wide, None)) is None:
            raise InputError(
                f"{grid.name} holds no changeovers. Give a matrix with the names along the top and "
                "down the side, or the columns from, to and setup_time."
            )
    header, body = grid.rows[index], grid.rows[index + 1 :]
    if max(len(header.cells), len(body)) > MOST_WITH_CHANGEOVERS + HEADER_SEARCH_ROWS:
        raise too_large(grid.name)

    def names_in(at: int) -> tuple[int, bool]:
        found = {names.spelt(text_of(row.at(at))) for row in body} - {None}
        return len(found), any(row.at(at) != "" for row in body)

    side = max(range(_LABEL_COLUMNS), key=names_in)
    corner = " ".join(map(text_of, header.cells[: side + 1]))
    if set(_words(corner)[:1]) & _TO and set(_words(corner)) & _FROM:
        receipt.warnings.append(
            f"{grid.place(header.number)}: the corner says '{corner}', but each row was taken as "
            "the product changed from. If it is the other way round, transpose the matrix."
        )
    entries = Entries(grid, column, "", _said_above(grid, index, column, corner))

    def is_heading(cell: Cell) -> bool:
        text = text_of(cell)
        return bool(text) and (bool(names.spelt(text)) or fold(text) not in _SUMMARY)

    across = [at for at in range(side + 1, len(header.cells)) if is_heading(header.cells[at])]
    for at in [at for at in across if not names.spelt(text_of(header.cells[at]))]:
        if not any(is_number(row.at(at)) or fold(text_of(row.at(at))) in FORBIDDEN for row in body):
            across.remove(at)
            text = text_of(header.cells[at])
            receipt.columns_left_out.append(ColumnLeftOut(text, f"no changeovers, in {grid.name}"))
            receipt.warnings.append(f"{grid.name}: left out '{text}', which holds no numbers.")
    rows = []
    for row in body:
        filled = names.spelt(text_of(row.at(side))) or len(set(row.cells) - {""}) > 1
        if filled and is_heading(row.at(side)):
            rows.append(row)
        elif row.at(side) == "" and sum(map(is_number, row.cells)) > 1 and row is not body[-1]:
            raise InputError(f"{grid.place(row.number)}: the row has no name. Fill it in.")
        else:
            _leave_out(grid, row, receipt)
        if grid.delimiter and any(cell != "" for cell in row.cells[len(header.cells) :]):
            raise InputError(
                f"{grid.place(row.number)}: it has more cells than the header. Start the header "
                f"with a corner cell, and put quotes around values that hold {grid.delimiter!r}."
            )
    targets = [entries.number_of(text_of(header.cells[at]), header, at) for at in across]
    origins = [entries.number_of(text_of(row.at(side)), row, side) for row in rows]
    entries.origin = np.repeat(np.array(origins, dtype=int), len(targets))
    entries.target = np.tile(np.array(targets, dtype=int), len(origins))
    entries.row_numbers = np.repeat([row.number for row in rows], len(targets))
    for row in rows:
        cells = [*row.cells, *[""] * len(header.cells)]
        entries.cells += [cells[at] for at in across]
    return entries
