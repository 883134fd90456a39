"""Where the product table lies in a grid: its header, its columns and its rows."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from lotwheel.instances.columns import COLUMNS, MAX_PRODUCTS
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.grid import Cell, Grid, Row, find_header, text_of, too_many_products
from lotwheel.instances.reading.headers import (
    IGNORE,
    Header,
    likely_meant,
    read_header,
    rename_key,
    squeeze,
)
from lotwheel.instances.reading.numerals import parse_numeral
from lotwheel.instances.reading.units import Unit, parse_unit
from lotwheel.instances.validation import missing_columns

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal|σ|all)\b.*")
_REMARK = re.compile(
    r"(?i)[#*(-]|//|(notes?|source|generated|exported|printed|page|end of|report)\b|\d+ r"
)


@dataclass
class Layout:
    grid: Grid
    header_row: int
    headers: dict[str, Header] = field(default_factory=dict)
    """By our column name, as are the positions."""
    positions: dict[str, int] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def cell(self, row: Row, column: str) -> Cell:
        position = self.positions.get(column, len(row.cells))
        return row.cells[position] if position < len(row.cells) else ""

    def place(self, column: str, row: Row | None = None) -> str:
        """The file, row and column, as the user knows them."""
        number = self.header_row if row is None else row.number
        header = self.headers[column].text if column in self.headers else column
        return f"{self.grid.name}{f', row {number}' if number else ''}, column '{header}'"


def find_layout(grid: Grid, renames: Mapping[str, str]) -> Layout:
    start, named = find_header(grid.rows, renames)
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. `lotwheel template` writes a table to start from.")
    if not named:
        raise InputError(
            f"{grid.name} has no header row that lotwheel knows. It needs the columns "
            f'{listing(missing_columns(()))}. Map yours with --column "THEIRS=ours", '
            "or start from `lotwheel template`."
        )
    header, *body = grid.rows[start:]
    texts = [text_of(cell) for cell in header.cells]
    if body and _holds_units(body[0]):
        for position, unit in enumerate(body.pop(0).cells[: len(texts)]):
            texts[position] += f" [{text_of(unit).strip('[]()')}]" if unit else ""
    layout = Layout(grid, header.number)
    _assign_columns(layout, texts, renames)
    _collect_rows(layout, header, body)
    if len(layout.rows) > MAX_PRODUCTS:
        raise too_many_products(grid.name)
    if not layout.rows:
        layout.problems.append(f"{grid.name} has no products under its header. Add a row for each.")
    return layout


def _holds_units(row: Row) -> bool:
    texts = [text_of(cell) for cell in row.cells if cell != ""]
    units = [parse_unit(text) for text in texts]
    return not any(map(_readings, row.cells)) and 2 * sum(
        unit != Unit() and not unit.other_words and not unit.unsupported for unit in units
    ) >= len(texts)


def _assign_columns(layout: Layout, texts: list[str], renames: Mapping[str, str]) -> None:
    name = layout.grid.name
    at = f"{name}, row {layout.header_row}" if layout.header_row else name
    headers = [(position, read_header(text, renames)) for position, text in enumerate(texts)]
    unknown, misspelt = [], []

    def precedence(entry: tuple[int, Header]) -> tuple[bool, bool, bool]:
        text = entry[1].text
        vague = squeeze(text) in ("id", "i", "name", "material")
        return rename_key(text, renames) is None, squeeze(text) != "product", vague

    for position, header in sorted(headers, key=precedence):
        column = header.column
        if not header.text or column == IGNORE:
            continue
        skip = f'--column "{header.text}={IGNORE}"'
        if column is None and (meant := likely_meant(header.text)):
            if meant == "product" and any(other.column == meant for _, other in headers):
                unknown.append(header.text)
                continue
            misspelt.append(meant)
            layout.problems.append(
                f"{at}, column '{header.text}': did you mean {meant}? Correct the header, or pass "
                f'--column "{header.text}={meant}", or {skip} to leave it out.'
            )
        elif column is None or (column == "product" and column in layout.headers):
            unknown.append(header.text)
        elif column in layout.headers:
            layout.problems.append(
                f"{at}: columns '{layout.headers[column].text}' and '{header.text}' both give "
                f"{column}. Remove one, or pass {skip}."
            )
        else:
            layout.headers[column], layout.positions[column] = header, position
    if unknown:
        layout.grid.warnings.append(
            f"{name}: left out the column{'s' * (len(unknown) > 1)} "
            f"{listing((repr(text) for text in unknown), 50)}. "
            'To use one, pass --column "THEIRS=ours".'
        )
    for key in sorted(set(renames) - {rename_key(header.text, renames) for _, header in headers}):
        layout.problems.append(
            f"{at}: --column names '{key}', but no header reads so. "
            f"The headers are {listing(filter(None, texts), 30)}."
        )
    for ways in missing_columns([*layout.headers, *misspelt]):
        first = ways.split()[0]
        layout.problems.append(
            f"{at}: no column gives {ways} ({COLUMNS[first].meaning.lower()}). "
            f'Add it, or name yours with --column "THEIRS={first}".'
        )


def _collect_rows(layout: Layout, header: Row, body: list[Row]) -> None:
    grid = layout.grid
    previous = header.number
    after_gap = False
    stray: set[int] = set()
    for row in body:
        after_gap = after_gap or (row.number > previous + 1 and bool(layout.rows))
        previous = row.number
        filled = [position for position, cell in enumerate(row.cells) if cell != ""]
        first = text_of(row.cells[filled[0]])
        if row.cells[: len(header.cells)] == header.cells or re.fullmatch(r"[-=:+ `]{3,}", first):
            continue
        if _is_total(layout, row, first):
            grid.warnings.append(f"{grid.name}, row {row.number}: left out as a totals row.")
            after_gap = True
        elif _is_remark(layout, row, first, len(filled), after_gap):
            grid.warnings.append(f"{grid.name}, row {row.number}: left out as a note: '{first}'.")
        elif grid.delimiter and filled[-1] >= len(header.cells):
            layout.problems.append(
                f"{grid.name}, row {row.number}: {filled[-1] + 1} cells under "
                f"{len(header.cells)} headers. Put quotes around any value that holds "
                f"{grid.delimiter!r}, or add the missing header."
            )
        else:
            stray.update(at for at in filled if at >= len(header.cells) or header.cells[at] == "")
            layout.rows.append(row)
            after_gap = False
    if stray:
        numbers = listing(str(position + 1) for position in sorted(stray))
        grid.warnings.append(f"{grid.name}: left out column {numbers}, which has no header.")


def _readings(cell: Cell) -> list[float]:
    return [value for value in parse_numeral(text_of(cell))[:2] if isinstance(value, float)]


def _is_remark(layout: Layout, row: Row, first: str, filled: int, after_gap: bool) -> bool:
    """A lone name straight under the products is a product with its data missing, not a note."""
    if filled > 3 or any(
        _readings(layout.cell(row, column)) for column in layout.headers if column != "product"
    ):
        return False
    return bool(_REMARK.match(first)) or (after_gap and " " in first)


def _is_total(layout: Layout, row: Row, first: str) -> bool:
    """A product may be called Total, so the numbers have to look like totals too."""
    product = text_of(layout.cell(row, "product"))
    labelled = bool(_TOTAL.fullmatch(product or first))
    unnamed = not product and "product" in layout.headers and len(layout.rows) > 1
    if not layout.rows or not (labelled or unnamed):
        return False
    given = [column for column in layout.headers if _readings(layout.cell(row, column))]
    if labelled and len((product or first).split()) <= 2 and any(missing_columns(given)):
        return True
    if unnamed and not any(missing_columns(given)) and row is not layout.grid.rows[-1]:
        return False
    above = [_readings(layout.cell(other, "demand_rate")) or [0.0] for other in layout.rows]
    return any(
        math.isclose(total, sum(readings[pick] for readings in above), rel_tol=1e-4)
        for total in _readings(layout.cell(row, "demand_rate"))
        for pick in (0, -1)
    )
