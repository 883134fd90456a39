"""Where an instance's changeover tables come from: files, sheets or DataFrames."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import any_given
from lotwheel.instances.changeovers import MOST_WITH_CHANGEOVERS
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Grid, Sheet, TooLargeError
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.changeovers import shapes
from lotwheel.instances.reading.tables.changeovers.names import Names
from lotwheel.instances.reading.tables.changeovers.pairs import PairTable, combined
from lotwheel.instances.reading.tables.changeovers.shapes import COST, TIME, Entries
from lotwheel.instances.reading.tables.products.table import Table
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import squeeze, words
from lotwheel.instances.receipt import Receipt

_TITLES = {
    TIME: frozenset(map(squeeze, words("changeovers"))),
    COST: frozenset(map(squeeze, words("changeover_costs"))),
}
_FLAGS = {TIME: "--changeovers", COST: "--changeover-costs"}


class Found(NamedTuple):
    grid: Grid
    column: str
    """What it holds, unless it is a list whose headers say otherwise."""
    path: Path | None = None
    asked_for: bool = True

    @property
    def has_costs(self) -> bool:
        listed = shapes.list_header(self.grid)
        return self.column == COST or bool(listed and COST in listed[1])


def held_by(sheet: Sheet) -> str | None:
    title = squeeze(re.sub(r"[\[(].*", "", sheet.title))
    return next((column for column, titles in _TITLES.items() if title in titles), None)


def find_tables(
    sheets: list[Sheet], times: Any, costs: Any, encoding: str | None
) -> Iterator[Found]:
    """What is given outright wins over the workbook's own sheets, and "none" leaves them out."""
    if isinstance(times, str) and times.casefold() == "none":
        sheets, times = [], None
    for column, source in ((TIME, times), (COST, costs)):
        own = [sheet for sheet in sheets if held_by(sheet) == column]
        try:
            if isinstance(source, str | os.PathLike):
                yield _from_file(os.fspath(source), column, sheets, encoding)
            elif source is not None:
                yield Found(_frame_cells(source, f"{_FLAGS[column][2:]} DataFrame"), column)
            elif own:
                yield Found(own[0].load(), column, asked_for=False)
        except TooLargeError as error:
            raise shapes.too_large(error.name) from None


def _from_file(name: str, column: str, own: list[Sheet], encoding: str | None) -> Found:
    path = Path(name)
    if not os.path.lexists(path):
        for sheet in own:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return Found(sheet.load(), column)
        raise InputError(f"{_FLAGS[column]}: there is no file {name}. Check the path.")
    _refuse_wide_text(path, name)
    sheets = open_sheets(path, name, {}, encoding)
    titled = [sheet for sheet in sheets if held_by(sheet) == column]
    with_numbers = (
        s for s in sheets if any(is_number(c) for row in s.preview() for c in row.cells)
    )
    return Found(
        (titled[0] if titled else next(with_numbers, sheets[0])).load(), column, path.absolute()
    )


def _refuse_wide_text(path: Path, name: str) -> None:
    """Before millions of cells are parsed."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt") and path.is_file():
        with path.open("rb") as file:
            first = re.split(rb"[\r\n]", file.read(2**20))[0]
        if max(map(re.sub(rb'".*?"', b"", first).count, b",;\t")) > 1.1 * MOST_WITH_CHANGEOVERS:
            raise TooLargeError(name)


def _frame_cells(frame: Any, name: str) -> Grid:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"Cannot read a {type(frame).__name__}. Give a path or a DataFrame.")
    if frame.shape[1] > 1.1 * MOST_WITH_CHANGEOVERS:
        raise TooLargeError(name)
    numbered = type(frame.index).__name__ == "RangeIndex" and frame.index.start == 0
    listed = shapes.list_header(frame_grid(frame.head(0).reset_index(drop=True), name))
    return frame_grid(frame.reset_index(drop=numbered or bool(listed), allow_duplicates=True), name)


def with_changeovers(
    table: Table, found: list[Found], options: ReadOptions, own_costs: bool, receipt: Receipt
) -> Instance:
    plant = table.plant
    names, tables = Names(plant, table.others), dict[str, PairTable]()
    for each in found:
        for entries in _entries(each, names, options, receipt):
            if len(plant) > MOST_WITH_CHANGEOVERS:
                raise shapes.too_large(plant.name)
            if entries.column in tables:
                raise InputError(
                    f"{tables[entries.column].name} and {each.grid.name} both give "
                    f"{entries.column}. Leave one out."
                )
            tables[entries.column] = PairTable(entries, plant, names, options.decimal, receipt)
    if not tables:
        return plant

    has_own = {
        TIME: any_given(plant.given, [TIME], len(plant)),
        COST: any_given(plant.given, [COST, "setup_cost_rate"], len(plant)) & own_costs,
    }
    paths = tuple(each.path for each in found if each.path)
    changeovers = replace(combined(plant, tables, has_own), paths=paths)
    plant = replace(plant, changeovers=changeovers)
    _note_pairs(plant, tables, receipt)
    return plant


def _entries(found: Found, names: Names, options: ReadOptions, receipt: Receipt) -> list[Entries]:
    grid = found.grid
    receipt.warnings += grid.warnings
    if shapes.list_header(grid):
        listed = list(shapes.read_list(grid, found.column, options.where, receipt))
        listed = [each for each in listed if any(cell != "" for cell in each.cells)]
        if found.asked_for and not listed:
            raise InputError(f"{grid.name} has no pairs under its header. Add a row for each.")
        return listed
    if found.asked_for or shapes.matrix_header(grid, names) is not None:
        return [shapes.read_matrix(grid, found.column, names, receipt)]
    receipt.warnings.append(
        f"{grid.name}: left out, since it is no from/to list, and no matrix of these products or "
        "their families."
    )
    return []


def _note_pairs(plant: Instance, tables: dict[str, PairTable], receipt: Receipt) -> None:
    others = ~np.eye(len(plant), dtype=bool)
    for column, table in tables.items():
        values = table.values[others]
        receipt.notes.append(
            f"{table.name} gives the {column} of {np.isfinite(values).sum():,} pairs of products, "
            f"and forbids {np.isinf(values).sum():,}; {np.isnan(values).sum():,} fall back on the "
            f"product's own {column}."
        )
