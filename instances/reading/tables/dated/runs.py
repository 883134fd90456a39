"""A list of runs: Fixed, or a schedule that lotwheel wrote and a planner may have edited."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

from lotwheel.instances.dated import StatedRun
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.formats.text import read_bytes
from lotwheel.instances.reading.grid import Grid, Row
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.sources import is_titled
from lotwheel.instances.reading.values.measures import Amount

_COLUMNS = ("line", "product", "start", "made")


def read_runs(grid: Grid, options: ReadOptions, measure: str | None = None) -> list[StatedRun]:
    """Its products and lines are still spelt as in the table."""
    table = Listing(grid, _COLUMNS[1:], _COLUMNS[:1], options)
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
            runs.append(StatedRun(*names, start.start, units * size, table.place(row)))
    table.check()
    return runs


def _unquoted(name: str) -> str:
    """Our CSV files put an apostrophe before what a spreadsheet would take for a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)


def grid_of_runs(source: Any, flag: str, encoding: str | None = None) -> Grid:
    """From a file in any format that a schedule is written in, or a DataFrame."""
    if hasattr(source, "itertuples"):
        return frame_grid(source, f"{flag[2:]} DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{flag} cannot read a {type(source).__name__}. Give a path or a DataFrame."
        )
    path, name = Path(source), os.fspath(source)
    if not os.path.lexists(path):
        raise InputError(f"{flag}: there is no file {name}. Check the path.")
    if path.suffix.lower() == ".json":
        return _json_grid(path, name)
    sheets = open_sheets(path, name, {}, encoding)
    titled = [sheet for sheet in sheets if is_titled(sheet, "run_list")]
    # A workbook that the app saved has both, and its fixed runs are in the run list too.
    return min(titled or sheets, key=lambda sheet: is_titled(sheet, "fixed")).load()


def _json_grid(path: Path, name: str) -> Grid:
    try:
        runs = json.loads(read_bytes(path))["runs"]
        rows = [[str(run[key] or "") for key in _COLUMNS] for run in runs]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{name} holds no runs. Give a file that `lotwheel schedule` wrote."
        ) from None
    return Grid(name, [Row(at, row) for at, row in enumerate([list(_COLUMNS), *rows])], True)
