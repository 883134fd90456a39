"""The Rates table: a list of products on lines, or a matrix, which is turned into such a list."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, text_of
from lotwheel.instances.reading.structure.captions import captions_in
from lotwheel.instances.reading.structure.column_names import BRACKETS
from lotwheel.instances.reading.structure.header_rows import find_header, texts_of
from lotwheel.instances.reading.structure.headers import (
    IGNORE,
    bracketed,
    read_header,
    rename_key,
    spellings_of,
)
from lotwheel.instances.reading.tables.cells import DASHES
from lotwheel.instances.reading.tables.fields import with_unit
from lotwheel.instances.reading.tables.lines import heads_lines
from lotwheel.instances.reading.tables.products.captions import apply_captions
from lotwheel.instances.reading.tables.products.columns import SHARE_HEADERS, assign_columns
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.reading.values.numerals import is_number, parse_quantity
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import Receipt

_RATE_HEADERS = frozenset(map(squeeze, words("rate")))
_CANNOT = words("forbidden") | words("none")
_CAN, _SUMMARY = words("yes"), words("summary")
_RATE_IN_TEXT = re.compile(r"(?i)(?:[^\W\d]+ ?(?:/ ?|per )|per )[^\W\d]+")
_MACHINE_NAME = re.compile(r"\D+\d{1,2}|.+ [A-Z]")

IsProduct = Callable[[str], bool]


class Rates(NamedTuple):
    layout: Layout
    """The layout of the rates as a list, with a receipt of its own."""
    was_matrix: bool


def renames_for(grid: Grid, renames: Mapping[str, str]) -> dict[str, str]:
    """Return the pairs of --column that name one of this table's headers."""
    texts = find_header(grid.rows, renames).texts
    return {key: renames[key] for text in texts if (key := rename_key(text, renames)) is not None}


def read_rates(
    table: SideTable, is_product: IsProduct, renames: Mapping[str, str], is_needed: bool
) -> Rates | None:
    """Read Rates, or return None for a sheet that only has the title, such as exchange rates.

    `is_needed` says that the products have no rates of their own, or that Lines lists machines.
    """
    grid = table.grid
    renames = {
        key: ours
        for key, ours in renames_for(grid, renames).items()
        if ours != IGNORE or not heads_lines(key)
    }
    if layout := _list_layout(grid, renames):
        names = {text for each in layout.giving("product") for text in each.texts(layout.body)}
        fits = table.asked_for or any(map(is_product, names))
        return Rates(layout, False) if fits else None
    for matrix in (grid, grid.turned()) if grid.rows else ():
        if (listed := _as_list(matrix, is_product)) and (layout := _list_layout(listed, {})):
            is_sure = table.asked_for or is_needed or _is_surely_of_lines(layout)
            return Rates(layout, True) if is_sure else None
    if table.asked_for:
        raise InputError(
            f"{grid.name} is no table of rates. Give it the columns product, line and "
            "production_rate, or a row for each product and a column for each line."
        )
    return None


def _is_surely_of_lines(layout: Layout) -> bool:
    """Return whether the rates name a speed or a machine, unlike "Freight" and "Duty"."""
    lines = set(layout.giving("line")[0].texts(layout.body))
    speeds = [each for each in layout.fields if each.column.kind != "name"]
    has_unit = any(each.header.unit.time and not each.header.unit.currency for each in speeds)
    return has_unit or not speeds or all(map(_MACHINE_NAME.fullmatch, lines))


def _list_layout(grid: Grid, renames: Mapping[str, str]) -> Layout | None:
    header = find_header(grid.rows, renames)
    renames = dict(renames)
    has_lines = "line" in renames.values() or any(map(heads_lines, header.texts))
    if "product" not in header.columns or not has_lines:
        return None
    receipt, rows = Receipt(grid.name, warnings=list(grid.warnings)), grid.rows
    titles, header_rows = rows[: header.first], rows[header.first : header.body]
    body = [row for row in rows[header.body :] if row.cells != header_rows[0].cells]
    layout = Layout(grid, receipt, header_rows, header.texts, body, captions_in(grid, titles))
    for at, text in enumerate(header.texts):
        stem = spellings_of(text)[1]
        if stem in SHARE_HEADERS:
            layout.share_position = at
        elif stem in _RATE_HEADERS and not read_header(text, renames).column:
            # Here a bare "Rate" can be nothing else.
            renames[squeeze(text)] = "production_rate"
    assign_columns(layout, header.headings, renames)
    apply_captions(layout)
    for each in list(layout.fields):
        if each.column.is_the_same_on_every_line:
            layout.fields.remove(each)
            layout.pass_over(
                each.header, "it is the same on every line", "Move it to the products."
            )
    return layout


def _as_list(grid: Grid, is_product: IsProduct) -> Grid | None:
    """Turn a matrix with a row for each product into a list, whose rows keep their numbers."""
    rows = grid.rows
    found = (
        (index, at)
        for index, row in enumerate(rows[1:HEADER_SEARCH_ROWS], 1)
        for at, text in enumerate(texts_of(row)[:HEADER_SEARCH_ROWS])
        if _holds_products(rows[index:], at, is_product) and text
    )
    if (corner := next((each for each in found if _is_header(rows, *each)), None)) is None:
        return None
    index, position = corner
    header, body = rows[index - 1], rows[index:]
    texts = {at: text for at, text in enumerate(texts_of(header)) if text and at != position}
    lines = {
        at: text
        for at, text in texts.items()
        # Before the products there mostly stands a row's number, or a code.
        if at > position or max(texts) < position or _MACHINE_NAME.fullmatch(text)
        if _heads_a_line(text, [row.at(at) for row in body])
    }
    unused = listing(repr(text) for at, text in texts.items() if at not in lines)
    warnings = [*grid.warnings, *[f"{grid.name}: left out {unused}, as no line."] * bool(unused)]
    cells = [row.at(at) for row in body for at in lines]
    only_marks = {text_of(cell) for cell in cells if is_number(cell)} <= {"0", "1"}
    units = {at: _rate_unit(text) for at, text in lines.items()}
    labels = [
        *texts_of(header)[: position + 1],
        *(t for r in rows[: index - 1] for t in texts_of(r)),
    ]
    unit = next(filter(None, map(_rate_unit, [*labels, *units.values(), grid.name])), "")
    rate = f"production_rate [{unit}]" if unit else "production_rate"
    listed = [Row(header.number, ["product", "line", *[rate] * (not only_marks)])]
    listed += [
        Row(row.number, [row.at(position), _line_name(line), with_unit(row.at(at), units[at])])
        for row in body
        for at, line in lines.items()
        if _can_make(row.at(at), only_marks)
    ]
    return replace(grid, rows=listed, delimiter=None, warnings=warnings) if listed[1:] else None


def _holds_products(rows: list[Row], position: int, is_product: IsProduct) -> bool:
    texts = [text for row in rows[:HEADER_SEARCH_ROWS] if (text := text_of(row.at(position)))]
    return 2 * sum(map(is_product, texts)) > len(texts)


def _is_header(rows: list[Row], index: int, position: int) -> bool:
    """Return whether the row before `index` names lines, and the next is no header itself."""
    is_label = read_header(text_of(rows[index].at(position)), {}).column == "product"
    has_figures = any(map(is_number, rows[index].cells))
    names = [text for at, text in enumerate(texts_of(rows[index - 1])) if text and at != position]
    return bool(names) and (has_figures or not is_label) and len(set(rows[index - 1].cells)) > 1


def _heads_a_line(text: str, cells: list[Cell]) -> bool:
    header = read_header(text, {})
    # A line may be called A or P1, which are symbols of columns too.
    is_column = header.column not in (None, "line") and len(header.stem) > len("P1")
    has_entries = any(is_number(cell) or fold(text_of(cell)) in _CAN for cell in cells)
    return bool(text) and has_entries and not is_column and fold(text) not in _SUMMARY


def _rate_unit(text: str) -> str:
    for found in (bracketed(text), *_RATE_IN_TEXT.findall(text)):
        if parse_unit(found).time and parse_unit(found).understood:
            return str(found)
    return ""


def _line_name(header: str) -> str:
    return BRACKETS.sub("", header).strip() if _rate_unit(bracketed(header)) else header


def _can_make(cell: Cell, only_marks: bool) -> bool:
    """Return whether a cell allows the route. An x forbids among rates, and is a tick elsewhere."""
    text = fold(text_of(cell))
    if only_marks:
        return text in _CAN
    numeral = parse_quantity(text).numeral
    is_zero = 0 in (numeral.with_point, numeral.with_comma)
    is_dash = isinstance(cell, str) and not text.strip(DASHES)
    return not (is_zero or is_dash or text in _CANNOT)
