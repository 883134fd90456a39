"""The part of a scenario that adds rows to the dated tables: shifts, downtime and demand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lotwheel.instances.dated import DatedTables
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import line_of, with_hours
from lotwheel.instances.reading.grid import Grid, Row
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.names import PlantNames
from lotwheel.instances.reading.tables.dated.tables import read_entries
from lotwheel.instances.reading.tables.sources import SideTable
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.instances.working_time import Shift, counted_shifts, weekly_hours
from lotwheel.studies.running.cases import Case


def adds_rows(key: str, value: Any) -> bool:
    """Return whether a key adds rows to a table, unlike `scale.demand` and `demand = 1.2`."""
    is_row = isinstance(value, Mapping) and key != "demand"
    return key in DATED_TABLES and key != "stock" and (is_row or isinstance(value, list | tuple))


def with_added_rows(case: Case, table: str, value: Any) -> Case:
    rows = [value] if isinstance(value, Mapping) else value
    if not (case.makes_a_schedule or table == "shifts"):
        raise InputError("that changes a dated schedule. Pass --schedule.")
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            'it takes rows, as in shifts = [{ day = "Sat", from = "6:00", to = "14:00" }].'
        )
    tables = case.table.dated or DatedTables()
    if (table == "shifts" and not tables.shifts) or getattr(tables, table) is None:
        raise InputError(
            f"it adds to {table.title()}, which {case.plant.name} lacks. Add that table first."
        )
    headers = list(dict.fromkeys(key for row in rows for key in row))
    cells = [headers, *([str(row.get(key, "")) for key in headers] for row in rows)]
    grid = Grid(
        table, [Row(number, own) for number, own in enumerate(cells)], point_is_decimal=True
    )
    names = PlantNames(case.plant, own_lines=filter(None, (each.line for each in tables.shifts)))
    added = read_entries(
        Listing(SideTable(grid), DATED_TABLES[table], ReadOptions(), names.spelt), names
    )
    if table == "shifts" and not case.makes_a_schedule:
        return case.with_each_line(lambda line: _with_more_hours(line, tables.shifts, added))
    if table == "shifts":
        added = tuple(shift._replace(is_extra=True) for shift in added)
    more: dict[str, Any] = {table: (*getattr(tables, table), *added)}
    tables = replace(tables, **more)
    return case.with_dated(tables)


def _with_more_hours(line: Instance, shifts: Sequence[Shift], added: Sequence[Shift]) -> Instance:
    """Return a wheel's line with the hours that these shifts add to its week."""
    name = line_of(line).name
    own, more = ([e for e in each if e.line in (None, name)] for each in (shifts, added))
    if counted_shifts([*own, *more], False) == counted_shifts(own, False) and more:
        raise InputError("a wheel counts only the shifts that are worked every week.")
    before, after = (weekly_hours(counted_shifts(each, False)) for each in (own, [*own, *more]))
    return with_hours(line, after / before) if before and after != before else line
