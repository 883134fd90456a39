"""Which sheets of a workbook hold changeovers, and for which line."""

import re
from itertools import pairwise

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Grid, Sheet, sheet_name, text_of
from lotwheel.instances.reading.structure.captions import captions_in
from lotwheel.instances.reading.tables.changeovers.entries import COST, TIME
from lotwheel.instances.reading.tables.changeovers.lists import find_list
from lotwheel.instances.reading.tables.changeovers.matrices import find_matrix
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.quantities import quantity_of
from lotwheel.instances.reading.tables.changeovers.units import unit_said
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import squeeze, words, words_in

_TITLES = {
    TIME: frozenset(map(squeeze, words("changeovers"))),
    COST: frozenset(map(squeeze, words("changeover_costs"))),
}
_CHANGEOVER, _NOT_IN_FORCE, _PLAIN = map(words, ("changeover", "not_in_force", "plain_sheet"))
_COST = words("cost") | {"rustkosten", "ruestkosten", "couts", "costes", "costos"}


def held_by_title(sheet: Sheet) -> str | None:
    title = squeeze(re.sub(r"[\[(].*", "", sheet.title))
    return next((column for column, titles in _TITLES.items() if title in titles), None)


def _names_line(title: str, line: str) -> bool:
    """Return whether a title names a line, as "CO Line 2" and "L2" both name "Line 2"."""
    in_title, in_line = (re.findall(r"\d+|[^\W\d_]+", " ".join(words_in(t))) for t in (title, line))
    if f" {' '.join(in_line)} " in f" {' '.join(in_title)} ":
        return True
    numbers = [[int(word) for word in each if word.isdecimal()] for each in (in_title, in_line)]
    initials = {word[0] for word in in_line if word.isalpha()}
    before_number = {a[0] for a, b in pairwise(in_title) if b.isdecimal()}
    return numbers[0] == numbers[1] != [] and bool(initials & before_number)


def named_for_this_line(sheets: list[Sheet], table: ProductTable) -> list[Sheet]:
    return [s for s in sheets if any(_names_line(s.title, line) for line in table.lines)]


def of_this_line(sheets: list[Sheet], table: ProductTable) -> list[Sheet]:
    """Return the sheets without those of other lines."""
    named = named_for_this_line(sheets, table)
    others = table.other_lines - table.lines
    return [s for s in sheets if s in named or not any(_names_line(s.title, o) for o in others)]


def recognise(
    sheet: Sheet, names: Names, table: ProductTable, taken_for: str | None = None
) -> str | None:
    """Return what a sheet holds by pair of these products, if it calls itself changeovers.

    A matrix of products may as well hold distances or substitutes. `taken_for` is what the user has
    said that the file holds, so that no such words are needed.
    """
    grid, title = Grid(sheet_name("", sheet.title), sheet.preview()), words_in(sheet.title)
    if _NOT_IN_FORCE.intersection(title):
        return None
    try:
        evidence = _evidence(grid, names)
    except InputError:
        return None
    if evidence is None:
        return None
    texts, holds, has_directions = evidence
    said = {word for text in texts for word in words_in(re.sub(r"(?i)\b(c)/(o)\b", r"\1\2", text))}
    said |= {"setup"} if {"set", "up"} <= said else set()
    title = [word.rstrip("0123456789") for word in title if not word.isdecimal()]
    is_plain = set(title) <= _PLAIN or any(_names_line(sheet.title, line) for line in table.lines)
    if holds == TIME or taken_for or said & _CHANGEOVER or (has_directions and is_plain):
        return holds or (COST if said & _COST else taken_for or TIME)
    return None


def _evidence(grid: Grid, names: Names) -> tuple[list[str], str | None, bool] | None:
    """Return a table's labels, what its units say it holds, and whether it says from and to."""
    if pairs := find_list(grid, names):
        if pairs.is_log or pairs.share_of_known_names(names) <= 1 / 2:
            return None
        headers = [text_of(cell) for cell in pairs.header.cells]
        found = [quantity for text in headers if (quantity := quantity_of(text))]
        timed = any(each.column == TIME and each.is_plain for each in found)
        holds = TIME if timed else COST if [each.column for each in found] == [COST] else None
        return [*headers, *(each.text for each in pairs.titles)], holds, True
    matrix = find_matrix(grid, names)
    planned = names.products.keys() | names.families.keys()
    if not matrix or len(matrix.names_on_both_sides(names) & planned) < 2:
        return None
    notes = captions_in(grid, (row for row in matrix.body if not any(map(is_number, row.cells))))
    unit = unit_said(TIME, matrix.titles, notes)
    holds = COST if unit.currency else TIME if unit.time in ("second", "minute", "hour") else None
    return [each.text for each in matrix.titles], holds, bool(matrix.clues(names, notes))
