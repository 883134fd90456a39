"""A schedule that is given back: its runs, and its purchases where the format holds them."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from lotwheel.instances.dated import StatedSchedule
from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import list_grid
from lotwheel.instances.reading.formats.text import read_bytes
from lotwheel.instances.reading.grid import Grid, Row
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.downtime import read_downtime
from lotwheel.instances.reading.tables.dated.dues import read_dues
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.names import PlantNames
from lotwheel.instances.reading.tables.dated.runs import read_runs
from lotwheel.instances.reading.tables.sources import SideTable, is_titled
from lotwheel.instances.tables import TABLES

_OF_A_RUN = ("setup_start", "end", "number", "wash", "hours_since_wash")


class _Tables(NamedTuple):
    runs: Grid
    purchases: Grid | None = None
    last_day: date | None = None
    worked_shifts: Grid | None = None


def read_schedule(source: Any, flag: str, plant: Plant) -> StatedSchedule:
    """Read a file in any format that a schedule is written in, its JSON document or a DataFrame.

    What the user said about the plant's dates, decimals and encoding counts only where the file
    cannot be read without it. lotwheel's own files do not follow the plant's habits.
    """
    said = {name: value for name, value in plant.table.spelling.items() if value is not None}
    attempts = [{}, *({name: value} for name, value in said.items())] if said else []
    for spelling in attempts:
        with suppress(InputError):
            return _read(source, flag, plant, ReadOptions(**spelling))
    return _read(source, flag, plant, ReadOptions(**said))


def read_run_list(grid: Grid, plant: Plant) -> StatedSchedule:
    """Read one sheet that lotwheel has written its runs to."""
    return _stated(_Tables(grid), plant, ReadOptions())


def _read(source: Any, flag: str, plant: Plant, options: ReadOptions) -> StatedSchedule:
    return _stated(_tables_of(source, flag, options.encoding), plant, options)


def _stated(tables: _Tables, plant: Plant, options: ReadOptions) -> StatedSchedule:
    names = PlantNames(plant)

    def listed(grid: Grid, table: str) -> Listing:
        return Listing(SideTable(grid), TABLES[table], options, names.spelt)

    runs = names.runs(read_runs(listed(tables.runs, "fixed"), names.table.measure, True))
    orders = tables.purchases
    purchases = read_dues(listed(orders, "deliveries")).tied(names) if orders else None
    # A shift that is worked has a line, a start and an end, as a stop has.
    spans = read_downtime(listed(tables.worked_shifts, "downtime")) if tables.worked_shifts else []
    worked = [span._replace(line=names.line(span.line)) for span, _ in spans]
    return StatedSchedule(runs, purchases, tables.last_day, worked)


def _tables_of(source: Any, flag: str, encoding: str | None) -> _Tables:
    if hasattr(source, "itertuples"):
        return _Tables(list_grid(source, f"{flag[2:]} DataFrame"))
    if isinstance(source, Mapping):
        return _of_document(source, f"{flag[2:]} schedule")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{flag} cannot read a {type(source).__name__}. Give a path or a DataFrame."
        )
    path, name = Path(source), os.fspath(source)
    if not os.path.lexists(path):
        raise InputError(f"{flag}: there is no file {name}. Check the path.")
    if path.suffix.lower() == ".json":
        try:
            document = json.loads(read_bytes(path))
        except ValueError:
            document = {}
        return _of_document(document, name)
    sheets = open_sheets(path, name, {}, encoding)
    titled = [sheet for sheet in sheets if is_titled(sheet, "run_list")]
    # A workbook that the app saved has both, and its fixed runs are in the run list too.
    runs = min(titled or sheets, key=lambda sheet: is_titled(sheet, "fixed")).load()
    orders, shifts = (
        next((sheet.load() for sheet in sheets if is_titled(sheet, table)), None)
        for table in ("purchases", "worked_shifts")
    )
    return _Tables(runs, orders, worked_shifts=shifts)


def _of_document(document: Any, name: str) -> _Tables:
    def grid(key: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Grid:
        optional = [own for own in optional if any(own in each for each in document[key])]
        rows = [
            [*(each[own] for own in needed), *map(each.get, optional)] for each in document[key]
        ]
        cells = [
            [*needed, *optional],
            *(["" if e is None else str(e) for e in row] for row in rows),
        ]
        return Grid(name, [Row(at, row) for at, row in enumerate(cells)], True)

    try:
        return _Tables(
            grid("runs", ("line", "product", "start", "made"), _OF_A_RUN),
            grid("purchases", ("product", "quantity", "arrives"))
            if "purchases" in document
            else None,
            date.fromisoformat(document["until"]) if "until" in document else None,
            grid("worked_shifts", ("line", "from", "to"))
            if document.get("worked_shifts")
            else None,
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{name} holds no runs. Give a file that `lotwheel schedule` wrote."
        ) from None
