"""Which of a grid's columns are ours, and why the others are not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from lotwheel.instances.columns import COLUMNS, Column, resource_of, ways_to_give
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.reading.grid import Cell, Grid, Row, letters, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.header_rows import find_header, side_header
from lotwheel.instances.reading.structure.headers import (
    HOURLY_RATE,
    IGNORE,
    Header,
    Rank,
    bracketed,
    column_named,
    in_unit,
    is_spelt_right,
    likely_meant,
    read_header,
    rename_key,
    unit_fault,
)
from lotwheel.instances.reading.structure.periods import period_headers
from lotwheel.instances.reading.values.numerals import is_number, unit_of_cell
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.receipt import ColumnLeftOut, Receipt, RowLeftOut
from lotwheel.instances.validation import missing_columns

_SAMPLE_ROWS = 50
_SET_EXAMPLES = {"holding_cost": "holding_rate [% per year]=20", "setup_cost": "setup_cost=300"}


@dataclass(eq=False)
class Field:
    """A column of the file that is read, or one value from --set."""

    header: Header
    position: int | None
    constant: Cell = ""
    is_period: bool = False
    stands_in: str | None = None
    """For a value from the Settings sheet."""

    @property
    def name(self) -> str:
        return str(self.header.column)

    @property
    def column(self) -> Column:
        return column_named(self.name)

    def cell(self, row: Row) -> Cell:
        return self.constant if self.position is None else row.at(self.position)

    def cells(self, rows: list[Row]) -> list[Cell]:
        if (at := self.position) is None:
            return [self.constant] * len(rows)
        return [cells[at] if at < len(cells) else "" for _, cells in rows]


@dataclass
class Layout:
    grid: Grid
    receipt: Receipt
    header_rows: list[Row]
    texts: list[str]
    body: list[Row]
    fields: list[Field] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def giving(self, *columns: str) -> list[Field]:
        return [each for each in self.fields if each.name in columns]

    def place(self, of: Field | Header | None = None, row: Row | None = None) -> str:
        """The file, row and column, as the user knows them."""
        if isinstance(of, Field) and of.position is None:
            return of.stands_in or f'--set "{of.header.text}={text_of(of.constant)}"'
        place = self.grid.place((row or self.header_rows[0]).number)
        if of is None:
            return place
        header = of.header if isinstance(of, Field) else of
        return f"{place}, {'row' if self.grid.transposed else 'column'} '{header.text}'"

    def warn(self, message: str) -> None:
        self.receipt.warnings.append(message)

    def leave_out_column(self, header: str, reason: str) -> None:
        self.receipt.columns_left_out.append(ColumnLeftOut(header, reason))

    def leave_out_row(self, row: Row, reason: str) -> None:
        self.receipt.rows_left_out.append(RowLeftOut(row.number, self.label(row), reason))

    def label(self, row: Row) -> str:
        """A row's product, or else its first text."""
        cells = [*(each.cell(row) for each in self.giving("product")), *row.cells]
        return next(filter(None, map(text_of, cells)), "")


def find_layout(grid: Grid, options: ReadOptions, receipt: Receipt) -> Layout:
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. `lotwheel template` writes a table to start from.")
    if side_header(grid.rows, options.renames):
        grid = grid.turned()
        receipt.notes.append("The products stand in columns, and the headers down the side.")
    header = find_header(grid.rows, options.renames)
    if not header.columns:
        raise InputError(
            f"{grid.name} has no header row that lotwheel knows. It needs the columns "
            f'{listing(missing_columns(["unit_cost"]))}. Map yours with --column "THEIRS=ours", '
            "or start from `lotwheel template`."
        )
    rows = grid.rows
    layout = Layout(
        grid, receipt, rows[header.first : header.body], header.texts, rows[header.body :]
    )
    receipt.notes.append(
        f"The header is {listing(grid.line(r.number) for r in layout.header_rows)}."
    )
    for row in rows[: header.first]:
        layout.leave_out_row(row, "above the header")
    misspelt = _assign_columns(layout, options.renames, options.unread)
    _add_set_values(layout, options)
    _settle_hourly_rate(layout)
    _ask_for_missing(layout, misspelt)
    _check_resources(layout)
    return layout


def _sample(layout: Layout, position: int) -> list[Cell]:
    cells = (row.at(position) for row in layout.body[:_SAMPLE_ROWS])
    return [cell for cell in cells if cell != ""]


def _header_at(layout: Layout, position: int, renames: Mapping[str, str]) -> Header:
    """The cells may tell what a header does not: "Carrying cost" over 20%, "Setup" over 45 min."""
    header = read_header(layout.texts[position], renames)
    units = [unit_of_cell(cell) for cell in _sample(layout, position) if is_number(cell)]
    if not units or not all(units) or header.column == IGNORE:
        return header
    if header.column is None:
        hinted = read_header(f"{header.text} [{units[0]}]", {})
        return replace(header, column=hinted.column, rank=hinted.rank)
    assert units[0]
    told = in_unit(header, header.unit.overlaid(units[0]))
    return header if told.column == header.column else in_unit(told, header.unit)


def _assign_columns(
    layout: Layout, renames: Mapping[str, str], unread: tuple[str, ...]
) -> list[str]:
    """Returns the columns that only a misspelt header gives."""
    headers = {at: _header_at(layout, at, renames) for at, text in enumerate(layout.texts) if text}
    _add_periods(layout, headers, renames)
    unknown = []

    def precedence(position: int) -> tuple[bool, bool, Rank, bool]:
        header = headers[position]
        key = squeeze(header.text)
        vague = key in ("id", "i", "name", "material", "machinerate")
        return header.rank > Rank.RENAMED, key != "product", header.rank, vague

    for position in sorted(headers, key=precedence):
        header = headers[position]
        if header.column == IGNORE:
            layout.leave_out_column(header.text, "ignored on request")
        elif unread and (header.column or likely_meant(header.text)) in unread:
            _pass_over(layout, header, "it cannot be read, which matters only for safety stock")
        elif header.column is None:
            unknown.append(position)
        else:
            _claim(layout, header, position)
    if layout.grid.transposed and not layout.giving("product"):
        _name_by_first_texts(layout, unknown)
    layout.fields.sort(key=lambda each: each.position or 0)
    for key in sorted(set(renames) - {rename_key(text, renames) for text in layout.texts}):
        layout.problems.append(
            f"{layout.place()}: --column names '{key}', but no header reads so. "
            f"The headers are {listing(filter(None, layout.texts), 30)}."
        )
    return _account_for_unknown(layout, {at: headers[at] for at in sorted(unknown)})


def _add_periods(layout: Layout, headers: dict[int, Header], renames: Mapping[str, str]) -> None:
    periods = period_headers([t * (rename_key(t, renames) is None) for t in layout.texts])
    for position in periods:
        del headers[position]
    stated = [h for h in headers.values() if h.column == "demand_rate" and h.rank < Rank.VAGUE]
    for position, header in periods.items():
        if stated:
            layout.leave_out_column(header.text, f"'{stated[0].text}' gives the demand")
        elif all(row.at(position) == "" for row in layout.body):
            layout.leave_out_column(header.text, "a period with no figures")
        else:
            layout.fields.append(Field(header, position, is_period=True))


def _claim(layout: Layout, header: Header, position: int) -> None:
    """Headers come in their order of precedence."""
    assert header.column
    column = column_named(header.column)
    rivals = layout.giving(header.column)
    if header.rank == Rank.VAGUE:
        rivals = layout.giving(*ways_to_give(header.column))
    machine_rate = squeeze(header.text).startswith("machinerate") and header.rank > Rank.RENAMED
    if machine_rate and header.column == "production_rate" and not header.unit.counts.measure:
        _claim_machine_rate(layout, header, position)
    elif header.rank >= Rank.KNOWN and (reason := _doubt(layout, header, position)):
        _pass_over(layout, header, reason)
    elif not rivals or header.column == "line":
        layout.fields.append(Field(header, position))
    elif column.kind == "name" or rivals[0].header.rank < header.rank > Rank.PREFERRED:
        _pass_over(layout, header, f"'{rivals[0].header.text}' gives {rivals[0].name}")
    else:
        layout.problems.append(
            f"{layout.place()}: columns '{rivals[0].header.text}' and '{header.text}' both give "
            f'{header.column}. Remove one, or pass --column "{header.text}={IGNORE}".'
        )


def _doubt(layout: Layout, header: Header, position: int) -> str | None:
    """Why a loosely matched header is some other column, such as "Scrap (kg)"."""
    column, cells = column_named(str(header.column)), _sample(layout, position)
    if column.kind != "name" and cells and not any(map(is_number, cells)):
        return "it holds no numbers"
    if resource_of(column.name) and not all(map(is_number, cells)):
        return "not all of its cells are numbers"
    required = ways_to_give(column.name)[0] in ("demand_rate", "production_rate", "setup_time")
    return None if required and header.rank < Rank.VAGUE else unit_fault(column, header.unit)


def _claim_machine_rate(layout: Layout, header: Header, position: int) -> None:
    """To an engineer a machine rate is a speed, and to an accountant the cost of an hour."""
    others = (read_header(text, {}) for at, text in enumerate(layout.texts) if at != position)
    has_speed = any(other.column in ways_to_give("production_rate") for other in others)
    taken, other = (
        (HOURLY_RATE, "production_rate") if has_speed else ("production_rate", HOURLY_RATE)
    )
    layout.fields.append(Field(in_unit(replace(header, column=taken), header.unit), position))
    layout.warn(
        f"{layout.place(header)}: took it as {'money' if has_speed else 'units made'} per time. "
        f'If it is {"a speed" if has_speed else "a cost"}, pass --column "{header.text}={other}".'
    )


def _pass_over(layout: Layout, header: Header, reason: str) -> None:
    layout.leave_out_column(header.text, reason)
    layout.warn(f"{layout.place(header)}: left out, since {reason}.")


def _name_by_first_texts(layout: Layout, unknown: list[int]) -> None:
    """Above products in columns, the corner may say "Parameter", or nothing."""
    first = min(each.position or 0 for each in layout.fields)
    for position in reversed(range(first)):
        if len(set(cells := _sample(layout, position))) == len(cells) > 0:
            layout.texts[position] = layout.texts[position] or "(corner)"
            layout.fields.append(Field(Header(layout.texts[position], "product"), position))
            unknown[:] = [other for other in unknown if other != position]
            return


def _account_for_unknown(layout: Layout, unknown: Mapping[int, Header]) -> list[str]:
    misspelt, left_out = [], []
    for position, header in unknown.items():
        meant, cells = likely_meant(header.text), _sample(layout, position)
        if meant and (layout.giving(meant) or meant == "line"):
            meant = None
        if meant and meant != "product" and cells and not any(map(is_number, cells)):
            meant = None
        if meant and not is_spelt_right(header.text):
            misspelt.append(meant)
            layout.problems.append(
                f"{layout.place(header)}: did you mean {meant}? Correct the header, or pass "
                f'--column "{header.text}={meant}", or --column "{header.text}={IGNORE}" to leave '
                "it out."
            )
        else:
            near = f" (it is close to {meant})" if meant else ""
            layout.leave_out_column(header.text, f"not a column that lotwheel knows{near}")
            left_out.append(f"{header.text!r}{near}")
    if left_out:
        layout.warn(
            f"{layout.grid.name}: left out the column{'s' * (len(left_out) > 1)} "
            f'{listing(left_out, 50)}. To use one, pass --column "THEIRS=ours".'
        )
    return misspelt


def note_stray_cells(layout: Layout, rows: list[Row]) -> None:
    """Cells under no header: a misplaced delimiter, or a column to leave out."""
    width, grid, stray = len(layout.texts), layout.grid, set[int]()
    unheaded = [at for at, text in enumerate(layout.texts) if not text]
    for row in rows:
        beyond = [at for at in range(width, len(row.cells)) if row.cells[at] != ""]
        if beyond and grid.delimiter:
            layout.problems.append(
                f"{grid.place(row.number)}: {beyond[-1] + 1} cells under {width} headers. Put "
                f"quotes around any value that holds {grid.delimiter!r}, or add the missing header."
            )
        else:
            stray.update(beyond, (at for at in unheaded if row.at(at) != ""))
    names = ["a row" if grid.transposed else f"column {letters(at + 1)}" for at in sorted(stray)]
    for name in names:
        layout.leave_out_column(f"({name})", "it has no header")
    if names:
        layout.warn(f"{grid.name}: left out {listing(names)}, which has no header.")


def _add_set_values(layout: Layout, options: ReadOptions) -> None:
    for text, value in options.set.items():
        cell = value.strip() if isinstance(value, str) else float(value)
        header = read_header(text, {})
        if header.column is None or column_named(header.column).kind == "name":
            numeric = [name for name, column in COLUMNS.items() if column.kind != "name"]
            raise InputError(
                f'--set "{text}={value}": that is not a numeric column. {suggestion(text, numeric)}'
            )
        if own := unit_of_cell(cell):
            header = in_unit(in_unit(header, header.unit.overlaid(own)), header.unit)
        layout.fields.append(Field(header, None, cell, stands_in=options.set_in.get(text)))


def _settle_hourly_rate(layout: Layout) -> None:
    """A general hourly rate prices the setups only where the sheet has no cost for them."""
    for rate in layout.giving(HOURLY_RATE):
        costs = layout.giving("setup_cost", "setup_cost_rate")
        products = [row for row in layout.body if is_number(rate.cell(row))]
        if costs and all(any(each.cell(row) != "" for each in costs) for row in products):
            layout.fields.remove(rate)
            layout.leave_out_column(rate.header.text, f"'{costs[0].header.text}' prices the setups")
            layout.warn(
                f"{layout.place(rate)}: left out, since '{costs[0].header.text}' prices the "
                f'setups. To add it to them, pass --column "{rate.header.text}=setup_cost_rate".'
            )


def _ask_for_missing(layout: Layout, misspelt: list[str]) -> None:
    present = [column_named(name).name for name in (*(f.name for f in layout.fields), *misspelt)]
    for ways in missing_columns(present):
        first = ways.split()[0]
        supply = f', or pass --set "{_SET_EXAMPLES[first]}"' if first in _SET_EXAMPLES else ""
        layout.problems.append(
            f"{layout.place()}: no column gives {ways} ({COLUMNS[first].meaning.lower()}). "
            f'Add it, or name yours with --column "THEIRS={first}"{supply}.'
        )


def _check_resources(layout: Layout) -> None:
    first: dict[str, Field] = {}
    for each in layout.fields:
        if not (resource := resource_of(each.name)):
            continue
        if each.header.rank == Rank.KNOWN and resource not in first:
            layout.warn(
                f"{layout.place(each)}: it has no effect unless --cap {resource}=... is set."
            )
        other = first.setdefault(resource, each)
        units = {str(parse_unit(bracketed(field.header.text))) for field in (each, other)} - {""}
        if len(units) > 1:
            layout.problems.append(
                f"{layout.place(each)}: its unit differs from that of '{other.header.text}'. "
                f"Give all of {resource} in the unit of its cap."
            )
