"""A saved plant's settings, laid over the rows of its own sheet Settings."""

import re
from collections.abc import Mapping

from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.grid import Grid, Row, text_of
from lotwheel.instances.reading.saved.edits import typed_cell
from lotwheel.instances.reading.structure.headers import read_header
from lotwheel.instances.reading.tables.settings import first_column, option_named
from lotwheel.instances.reading.vocabulary import squeeze

PAIRS = ("column", "where")
"""A setting for one of these has its header in its name, as "column Demand!Qty" has."""


def key_of(name: str, value: str = "") -> str:
    """Return a key that is the same for all rows that set one thing, however they spell it.

    >>> key_of("Max utilisation"), key_of("column", "Qty=quantity"), key_of("Holding rate [%]")
    ('max_utilization', 'column qty', 'set holding_cost')
    """
    kind, _, rest = name.partition(" ")
    if kind in PAIRS and rest:
        return f"{kind} {squeeze(rest)}" + "!" * rest.endswith("!")
    is_a_column = name == "safety_stock" and value[:1].isdigit()
    if name in OPTIONS and name not in PAIRS and not is_a_column:
        return name
    if (option := option_named(name, value)) in PAIRS:
        return key_of(f"{option} {value.rpartition('=')[0]}")
    column = read_header(name, {}).column
    return option or (f"set {ways_to_give(column)[0]}" if column else name)


def setting_rows(grid: Grid) -> list[tuple[str, str]]:
    """Return each row's key and value. A unit beside the value or in the name is joined to it."""
    first, rows = first_column(grid), []
    for row in grid.rows:
        name, value, beside = (text_of(row.at(first + at)) for at in range(3))
        unit = "".join(re.findall(r"[\[(](.*?)[\])]", name)) or beside * (len(beside.split()) == 1)
        shown = f"{value} {unit}".strip() if value[-1:].isdigit() else value
        rows.append((key_of(name, value), shown))
    return rows


def with_settings(sheet: Grid, settings: Mapping[str, str]) -> Grid:
    """Return the sheet with these settings in place of its own rows for the same things.

    Their rows have the number 0, as they stand in no file.
    """
    taken, indent = {key_of(*each) for each in settings.items()}, [""] * first_column(sheet)
    keys = (key for key, _ in setting_rows(sheet))
    rows = [row for row, key in zip(sheet.rows, keys, strict=True) if key not in taken]
    for name, value in sorted(settings.items()):
        kind, _, header = name.partition(" ")
        if kind in PAIRS:
            rows += [Row(0, [*indent, kind, f"{header}={each}"]) for each in value.splitlines()]
        elif value and name != "encoding":
            # Only a name that is typed as ours makes a value that does not fit an error.
            name = name.replace("_", "-") if key_of(name, value) == name else name
            rows.append(Row(0, [*indent, name, typed_cell(value)]))
    return Grid(sheet.name, rows, warnings=sheet.warnings)
