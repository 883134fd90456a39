"""`read`: from a file, a bundled name or a DataFrame to an Instance."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotwheel.instances.errors import InputError, InputWarning, listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Grid, Sheet, loaded_sheet
from lotwheel.instances.reading.options import ReadOptions, Wanted
from lotwheel.instances.reading.structure.header_rows import find_header, side_header
from lotwheel.instances.reading.structure.headers import HOURLY_RATE, check_renames, read_header
from lotwheel.instances.reading.structure.sheets import product_sheet, sheet_named, sheet_titled
from lotwheel.instances.reading.tables.changeovers.sources import find_tables, with_changeovers
from lotwheel.instances.reading.tables.products.table import read_table
from lotwheel.instances.reading.tables.settings import CALENDAR, TITLES, Settings, read_settings
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.time_units import Calendar

if TYPE_CHECKING:
    import pandas as pd

    Source = str | os.PathLike[str] | pd.DataFrame

_DATA = Path(__file__).parents[1] / "data"
BUNDLED = {path.stem: path for path in sorted([*_DATA.glob("*.csv"), *_DATA.glob("*.xlsx")])}


def read(
    source: "Source",
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    hours_per_day: float | None = None,
    days_per_year: float | None = None,
    hours_per_shift: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, str | float] | None = None,
    where: Mapping[str, Wanted] | None = None,
    visible_rows: bool | None = None,
    changeovers: "Source | None" = None,
    changeover_costs: "Source | None" = None,
) -> Instance:
    """Read a product table from a file, a bundled name or a DataFrame.

    `columns` maps the table's headers to lotwheel's, or to "ignore". `set` supplies a value for
    the products that have none, and `where` keeps the rows with a value. `sheet` is a name, or a
    number from 1. `changeovers` and `changeover_costs` are tables by pair of products or families.
    Each argument wins over the workbook's own sheets.

    Raises one InputError with every fault found. What is left out or assumed is told in an
    InputWarning, and `instance.receipt` has the whole account.

    >>> plant = read("chiu2019")
    >>> plant, round(plant.receipt.load, 3)
    (<Instance 'chiu2019': 5 products>, 0.658)
    """
    given: dict[str, Any] = {
        "sheet": sheet,
        "column": columns,
        "hours_per_day": hours_per_day,
        "days_per_year": days_per_year,
        "hours_per_shift": hours_per_shift,
        "decimal": decimal,
        "set": set,
        "where": where,
        "visible_rows": visible_rows,
        "changeovers": changeovers,
        "changeover_costs": changeover_costs,
    }
    receipt = Receipt(os.fspath(source) if isinstance(source, str | os.PathLike) else "DataFrame")
    try:
        return _read(source, given, encoding, receipt)
    except InputError as error:
        error.receipt = receipt
        raise
    finally:
        for message in receipt.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)


def _read(
    source: "Source", given: dict[str, Any], encoding: str | None, receipt: Receipt
) -> Instance:
    file, options = receipt.source, _options(given, {})
    sheets, path = _open(source, options.renames, encoding)
    settings = Settings()
    if found := sheet_titled(sheets, TITLES):
        wanted = options.sheet and sheet_named(sheets, file, options.sheet)
        if found is not wanted:
            settings = read_settings(found.load(), receipt)
            options = _options(given, settings.reading)
    if options.sheet is None:
        others = [sheet for sheet in sheets if sheet is not found]
        products = product_sheet(others, file, options.renames)
    else:
        products = sheet_named(sheets, file, options.sheet)
    grid, others = products.load(), [sheet for sheet in sheets if sheet is not products]
    receipt.source = grid.name
    receipt.warnings += grid.warnings
    tables = list(find_tables(others, given["changeovers"], given["changeover_costs"], encoding))
    own_costs = not any(each.has_costs for each in tables) or _prices_setups(grid, options)
    options = replace(options, with_changeovers=bool(tables))
    if not own_costs:
        options = replace(options, set={**options.set, "setup_cost": 0.0})
    plant = with_changeovers(
        read_table(grid, options, receipt), tables, options, own_costs, receipt
    )
    return replace(
        plant, path=path, settings=settings.in_time_unit(plant.time_unit, plant.calendar)
    )


def _prices_setups(grid: Grid, options: ReadOptions) -> bool:
    """With a table of changeover costs, the products need no setup cost of their own."""
    rows, renames = grid.rows, options.renames
    named = (side_header(rows, renames) or find_header(rows, renames).columns) if rows else ()
    return bool(
        {*named, *map(_column_of, options.set)} & {"setup_cost", "setup_cost_rate", HOURLY_RATE}
    )


def _options(given: Mapping[str, Any], from_sheet: Mapping[str, Any]) -> ReadOptions:
    chosen = {**from_sheet, **{name: value for name, value in given.items() if value is not None}}
    for name, key_of in (("column", squeeze), ("where", squeeze), ("set", _column_of)):
        own = given[name] or {}
        if not isinstance(own, Mapping):
            raise InputError(f"{name} is {own!r}. Give a mapping, as in {{'NAME': 'VALUE'}}.")
        taken = [key_of(key) for key in own]
        kept = {k: v for k, v in from_sheet.get(name, {}).items() if key_of(k) not in taken}
        chosen[name] = {**own, **kept}
    decimal = {"point": ".", "dot": ".", "comma": ","}.get(chosen.get("decimal", ""))
    if (decimal := decimal or chosen.get("decimal")) not in (None, ".", ","):
        raise InputError(f'--decimal is {decimal!r}. Give "." or ",".')
    return ReadOptions(
        sheet=str(chosen["sheet"]) if "sheet" in chosen else None,
        renames=check_renames(chosen["column"]),
        calendar=Calendar(**{name: chosen.get(name) for name in CALENDAR}),
        decimal=decimal,
        set=chosen["set"],
        set_in={k: v for k, v in chosen.get("set_in", {}).items() if k not in (given["set"] or {})},
        where=chosen["where"],
        visible_rows=bool(chosen.get("visible_rows")),
    )


def _column_of(header: str) -> str:
    return read_header(header, {}).column or header


def _open(
    source: "Source", renames: Mapping[str, str], encoding: str | None
) -> tuple[list[Sheet], Path | None]:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "itertuples"):
            raise InputError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
        return [loaded_sheet("", frame_grid(source))], None
    name, path = os.fspath(source), Path(source)
    if name in BUNDLED and not path.is_file():
        path = BUNDLED[name]
    if not os.path.lexists(path):
        raise InputError(
            f"There is no file {name}. Check the path, or use a bundled instance: "
            f"{listing(BUNDLED)}."
        )
    return open_sheets(path, name, renames, encoding), path.absolute()
