"""Which of the sheets that the finder offers hold a line's changeovers, told by their contents."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Cell, Grid, Sheet, TooLargeError, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.header_rows import find_header
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.changeovers.directions import end_named
from lotwheel.instances.reading.tables.changeovers.entries import COST, TIME, too_large
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.recognition import (
    held_by_title,
    named_for_this_line,
    of_this_line,
    recognise,
)
from lotwheel.instances.reading.tables.products.table import ProductTable
from lotwheel.instances.reading.tables.sources import TableFinder, is_none
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold, loosely, squeeze, words

OPTION_FOR = {TIME: "changeovers", COST: "changeover_costs"}
FLAG_FOR = {column: f"--{name.replace('_', '-')}" for column, name in OPTION_FOR.items()}
_COST = re.compile("|".join([*words("cost"), "[$€£]"]))
# Room for labels and totals beside the products.
_WIDEST = 1.1 * MOST_WITH_CHANGEOVERS


class Certainty(IntEnum):
    RECOGNISED = 0
    """The sheet was recognised by what it holds."""
    TITLED = 1
    ASKED_FOR = 2


class Found(NamedTuple):
    grid: Grid
    column: str
    """What it holds, unless it is a list whose headers say otherwise."""
    certainty: Certainty = Certainty.ASKED_FOR
    path: Path | None = None


def _own_sheets(finder: TableFinder) -> list[Sheet]:
    return [] if is_none(finder.stated(OPTION_FOR[TIME])) else finder.unused


def may_have_changeovers(finder: TableFinder) -> bool:
    stated = (finder.stated(table) for table in OPTION_FOR.values())
    return bool(_own_sheets(finder)) or any(source is not None for source in stated)


def may_have_costs(finder: TableFinder) -> bool:
    stated = (finder.stated(table) for table in OPTION_FOR.values())
    return any(source is not None and not is_none(source) for source in stated) or any(
        _COST.search(fold(text))
        for sheet in _own_sheets(finder)
        for text in (sheet.title, *(text_of(c) for row in sheet.preview() for c in row.cells))
    )


def with_family_column(finder: TableFinder, products: Grid, options: ReadOptions) -> ReadOptions:
    """Return the options with the column that holds the names of a sheet of changeovers as family.

    That is needed where the sheet names neither the products nor their known families.
    """
    stated = finder.stated(OPTION_FOR[TIME])
    titles = [loosely(stated)] if isinstance(stated, str) else []
    sheets = [s for s in _own_sheets(finder) if held_by_title(s) or loosely(s.title) in titles]
    named = {loosely(c) for s in sheets for row in s.preview() for c in row.cells if _is_name(c)}
    if not named or "family" in options.renames.values():
        return options
    header, fitting = find_header(products.rows, options.renames), []
    for at, text in enumerate(header.texts):
        own = {loosely(text_of(row.at(at))) for row in products.rows[header.body :]} - {""}
        column = read_header(text, options.renames).column
        if column in ("product", "description", "family") and own & named:
            return options
        fitting += [text] * (column is None and len(own) > 1 and own <= named)
    if len(fitting) != 1:
        return options
    return replace(options, renames={**options.renames, squeeze(fitting[0]): "family"})


def _is_name(cell: Cell) -> TypeGuard[str]:
    return isinstance(cell, str) and cell != "" and not is_number(cell)


def find_changeovers(finder: TableFinder, table: ProductTable, names: Names) -> Iterator[Found]:
    try:
        for column, option in OPTION_FOR.items():
            source = finder.stated(option)
            if source is None:
                yield from _from_own_sheets(finder, column, table, names)
            elif not isinstance(source, str | os.PathLike):
                grid = _frame_cells(source, f"{FLAG_FOR[column][2:]} DataFrame")
                yield Found(finder.found(option, grid).grid, column)
            elif not is_none(source):
                yield _from_name(finder, column, table, names)
    except TooLargeError as error:
        raise too_large(error.name) from None


def _grid(finder: TableFinder, column: str, sheet: Sheet) -> Grid:
    return finder.found(OPTION_FOR[column], sheet.load(), title=sheet.title).grid


def _from_own_sheets(
    finder: TableFinder, column: str, table: ProductTable, names: Names
) -> Iterator[Found]:
    sheets = of_this_line(_own_sheets(finder), table)
    titled = [sheet for sheet in sheets if held_by_title(sheet) == column]
    titled = (named_for_this_line(titled, table) or titled)[:1]
    # Beside a table that was asked for, no other is looked for.
    sought = column == TIME or finder.stated(OPTION_FOR[TIME]) is None
    sought &= len(table.plant) <= MOST_WITH_CHANGEOVERS
    others = [sheet for sheet in sheets if sought and sheet.visible and not held_by_title(sheet)]
    holding = [sheet for sheet in others if recognise(sheet, names, table) == column]
    holding = named_for_this_line(holding, table) or titled or holding
    finder.accounted_for.update(sheet.title for sheet in holding)
    if len(holding) == 1:
        certainty = Certainty.TITLED if holding == titled else Certainty.RECOGNISED
        yield Found(_grid(finder, column, holding[0]), column, certainty)
    elif holding:
        table.layout.warn(
            f"Left out the sheets {listing(repr(sheet.title) for sheet in holding)}, which all "
            f'hold changeovers. Choose one, as with {FLAG_FOR[column]} "{holding[0].title}".'
        )


def _from_name(finder: TableFinder, column: str, table: ProductTable, names: Names) -> Found:
    name = os.fspath(finder.stated(option := OPTION_FOR[column]))
    if finder.given.get(option) is not None:
        _refuse_wide_text(Path(name), name)
    sheets, path = finder.named(option)
    if path is None:
        finder.accounted_for.add(sheets[0].title)
    chosen = _likely_sheets(list(sheets), column, table, names)
    if len(chosen) > 1:
        raise InputError(
            f"{name} has changeovers on the sheets {listing(repr(s.title) for s in chosen)}. "
            f'Choose one, as with {FLAG_FOR[column]} "{name}#{chosen[0].title}".'
        )
    return Found(_grid(finder, column, chosen[0]), column, path=path)


def _likely_sheets(
    sheets: list[Sheet], column: str, table: ProductTable, names: Names
) -> list[Sheet]:
    """Return the sheets to try, of a file that was given as the changeovers."""
    if len(sheets) == 1:
        return sheets
    ours = of_this_line(sheets, table) or sheets
    titled = [sheet for sheet in ours if held_by_title(sheet) == column]
    holding = [s for s in ours if recognise(s, names, table, taken_for=column) == column]
    holding = [sheet for sheet in holding if sheet.visible] or holding
    figures = [s for s in ours if any(is_number(c) for row in s.preview() for c in row.cells)]
    named = named_for_this_line([*titled, *(s for s in holding if s not in titled)], table)
    return named or titled or holding or figures[:1] or ours[:1]


def _refuse_wide_text(path: Path, name: str) -> None:
    """Refuse a text file that is too wide, before millions of cells are parsed."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt") and path.is_file():
        with path.open("rb") as file:
            first = re.split(rb"[\r\n]", file.read(2**20))[0]
        if max(map(re.sub(rb'".*?"', b"", first).count, b",;\t")) > _WIDEST:
            raise TooLargeError(name)


def _frame_cells(frame: Any, name: str) -> Grid:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"Cannot read a {type(frame).__name__}. Give a path or a DataFrame.")
    if frame.shape[1] > _WIDEST:
        raise TooLargeError(name)
    numbered = type(frame.index).__name__ == "RangeIndex" and frame.index.start == 0
    is_list = {"from", "to"} <= {end_named(str(label)) for label in frame.columns}
    grid = frame_grid(frame.reset_index(drop=numbered or is_list, allow_duplicates=True), name)
    if not (numbered or is_list) and frame.columns.name:
        corner = f"{frame.index.name or 'rows'} / {frame.columns.name}"
        turned = end_named(str(frame.columns.name)) == "from"
        grid.rows[0] = grid.rows[0]._replace(
            cells=["to/from" if turned else corner, *grid.rows[0].cells[1:]]
        )
    return grid
