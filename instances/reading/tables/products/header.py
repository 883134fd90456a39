"""From a grid to a layout whose fields are known: the file's columns, then those of --set."""

from lotwheel.instances.columns import COLUMNS, resource_of
from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.messages import Remedy, joined
from lotwheel.instances.reading.grid import Grid
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.structure.captions import captions_in
from lotwheel.instances.reading.structure.column_names import HOURLY_RATE, Rank, column_named
from lotwheel.instances.reading.structure.header_rows import find_header, side_header
from lotwheel.instances.reading.structure.headers import bracketed, in_unit, read_header
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.tables.products.columns import assign_columns
from lotwheel.instances.reading.tables.products.layout import Layout
from lotwheel.instances.reading.values.numerals import is_number, unit_of_cell
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.validation import has_costs, missing_columns

FROM_CHANGEOVERS = "the changeover table"
"""The place of the setup cost of 0 that products get where a table of pairs has the costs."""


def find_layout(grid: Grid, options: ReadOptions, receipt: Receipt) -> tuple[Layout, list[str]]:
    """Return the layout, and the columns that a misspelt header gives."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. `lotwheel template` writes a table to start from.")
    captions = []
    if side_header(grid.rows, options.renames):
        lone = (row for row in grid.rows if not any(map(is_number, row.cells)))
        captions = captions_in(grid, (row for row in lone if len(set(row.cells) - {""}) == 1))
        grid = grid.turned()
        receipt.notes.append("The products stand in columns, and the headers down the side.")
    header, rows = find_header(grid.rows, options.renames), grid.rows
    if not header.columns:
        raise InputError(
            joined(
                f"{grid.name} has no header row that lotwheel knows. It needs the columns "
                f"{listing(missing_columns(['unit_cost']))}. Map yours with ",
                Remedy.some_column(),
                ", or start from `lotwheel template`.",
            )
        )
    titles, header_rows = rows[: header.first], rows[header.first : header.body]
    captions += captions_in(grid, titles)
    layout = Layout(grid, receipt, header_rows, header.texts, rows[header.body :], captions)
    receipt.notes.append(f"The header is {listing(grid.line(r.number) for r in header_rows)}.")
    for row in titles:
        layout.leave_out_row(row, "above the header")
    layout.attributes = options.attributes
    misspelt = assign_columns(layout, header.headings, options.renames)
    _add_set_values(layout, options)
    _settle_hourly_rate(layout)
    _check_resources(layout)
    return layout, misspelt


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
        layout.fields.append(Field(header, None, cell, options.set_in.get(text)))


def _settle_hourly_rate(layout: Layout) -> None:
    """Let a general hourly rate price the setups only where the sheet has no cost for them."""
    for rate in layout.giving(HOURLY_RATE):
        costs = layout.giving("setup_cost", "setup_cost_rate")
        products = [row for row in layout.body if is_number(rate.cell(row))]
        if costs and all(any(each.cell(row) != "" for each in costs) for row in products):
            layout.fields.remove(rate)
            layout.pass_over(
                rate.header,
                f"'{costs[0].header.text}' prices the setups",
                "To add it to them, pass ",
                Remedy.column(rate.header.text, "setup_cost_rate"),
                ".",
            )


def ask_for_missing(layout: Layout, elsewhere: list[str], may_have_changeover_costs: bool) -> None:
    """Ask for the needed columns, apart from those `elsewhere`: in Rates, or already reported."""
    present = [column_named(name).name for name in (*(f.name for f in layout.fields), *elsewhere)]
    lacks_setup_cost = has_costs(present) and not {"setup_cost", "setup_cost_rate"} & set(present)
    if may_have_changeover_costs and lacks_setup_cost:
        layout.fields.append(Field(read_header("setup_cost", {}), None, 0.0, FROM_CHANGEOVERS))
        present.append("setup_cost")
    layout.problems += [missing_column(layout, ways) for ways in missing_columns(present)]


def missing_column(layout: Layout, ways: str) -> str:
    first = ways.split()[0]
    per_year = " per year" * any(each.header.unit.time for each in layout.fields)
    examples = {
        "setup_cost": ("setup_cost", "300"),
        "holding_cost": (f"holding_rate [%{per_year}]", "20"),
    }
    if not layout.giving("unit_cost"):
        examples["holding_cost"] = f"holding_cost{' [per year]' * bool(per_year)}", "1"
    supply = (", or pass ", Remedy.usual_value(*examples[first])) if first in examples else ()
    return joined(
        layout.place(),
        f": no column gives {ways} ({COLUMNS[first].meaning.lower()}). Add it, or name yours with ",
        Remedy.some_column(first),
        *supply,
        ".",
    )


def _check_resources(layout: Layout) -> None:
    first: dict[str, Field] = {}
    for each in list(layout.fields):
        if not (resource := resource_of(each.name)):
            continue
        if each.header.rank == Rank.KNOWN and resource not in first:
            layout.warn(
                f"{layout.place(each)}: it has no effect unless --cap {resource}=... is set."
            )
        other = first.setdefault(resource, each)
        units = {str(parse_unit(bracketed(field.header.text))) for field in (each, other)} - {""}
        if len(units) > 1:
            reason = f"its unit differs from that of '{other.header.text}'"
            remedy = f"Give all of {resource} in the unit of its cap."
            layout.fields.remove(each)
            layout.pass_over(each.header, reason, remedy)
            layout.column_faults[each.name] = (f"{layout.place(each)}: {reason}. {remedy}",)
