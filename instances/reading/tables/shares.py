"""A column of shares in a table beside the products, such as a line's max_utilization."""

import math

from lotwheel.instances.errors import Finding, merge_alike, refuse
from lotwheel.instances.reading.grid import Grid, Row, text_of
from lotwheel.instances.reading.structure.headers import Header, bracketed
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.values.units import parse_unit

# Cells are read by the kind of their column, and this one is a share that may be empty.
_ANY_SHARE = "defect_rate"
_OUT_OF_RANGE = "is not a share from 0 to 1. For 85%, write 85% or 0.85."


def read_shares(
    grid: Grid, header: str, position: int, rows: list[Row], decimal: str | None
) -> list[float | None]:
    """Return each row's share, or None for an empty cell."""
    column = Field(Header(header, _ANY_SHARE), position)
    (numbers,) = CellReader(grid, [column], rows, decimal).read()
    plain = numbers.values[numbers.unit_index == 0]
    # Under a header in percent, 0.85 is no 0.85%.
    in_percent = ("%" in header or parse_unit(bracketed(header)).percent) and (plain > 1).any()
    shares: list[float | None] = []
    findings = []
    for at, (row, value) in enumerate(zip(rows, numbers.values.tolist(), strict=True)):
        share = (
            value / 100 if in_percent or numbers.units[numbers.unit_index[at]].percent else value
        )
        shares.append(None if math.isnan(share) else share)
        if fault := numbers.faults.get(at) or (_OUT_OF_RANGE if share < 0 or share > 1 else None):
            place = grid.place(row.number).column(header)
            text = f"'{text_of(row.at(position))}' {fault}"
            findings.append(Finding(place, text, grid.line(row.number)))
    refuse(merge_alike(findings))
    return shares
