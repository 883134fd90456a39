"""A list of runs: Fixed, or a schedule that lotwheel wrote and a planner may have edited."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta

from lotwheel.instances.dated import StatedRun
from lotwheel.instances.reading.grid import Cell, Grid
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.instances.reading.values.moments import BadMomentError, span_of

_COLUMNS = ("line", "product", "start", "made")
# A changeover may pause over a weekend and a holiday.
_LONGEST_SETUP = timedelta(days=5)


def read_runs(
    grid: Grid, options: ReadOptions, measure: str | None = None, with_setups: bool = False
) -> list[StatedRun]:
    """Its products and lines are still spelt as in the table."""
    table = Listing(grid, _COLUMNS[1:], ["line", *["setup_start"] * with_setups], options)
    at = table.positions["made"]
    (made,) = table.quantities([at], Amount(table.measure(at).measure or measure))
    size = table.size_of_header(at, Amount(measure))
    runs = []
    for row, line, product, start, units in zip(
        table.rows, table.lines(), table.names("product"), table.spans("start"), made, strict=True
    ):
        if math.isnan(units) or not units:
            table.refuse(row, at, "needs a number above 0. Fill it in, or delete the row.")
        elif start:
            names = line and _unquoted(line), _unquoted(product)
            setup = _setup_start(table.cell(row, "setup_start"), start.start)
            runs.append(StatedRun(*names, start.start, units * size, table.place(row), setup))
    table.check()
    return runs


def _setup_start(cell: Cell, start: datetime) -> datetime | None:
    """Return the reading that lies nearest before the run. A cell that has none says nothing."""
    readings = []
    for day_first in (True, False):
        with suppress(BadMomentError):
            readings.append(span_of(cell, day_first).start)
    # A planner who moves a run may leave this cell as it was.
    return max((each for each in readings if start - _LONGEST_SETUP <= each <= start), default=None)


def _unquoted(name: str) -> str:
    """Our CSV files put an apostrophe before what a spreadsheet would take for a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)
