"""`read`: from a file, a bundled name or a DataFrame to an Instance."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwheel.instances.errors import InputError, InputWarning, listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Sheet, loaded_sheet
from lotwheel.instances.reading.options import ReadOptions, Wanted, conditions_of
from lotwheel.instances.reading.structure.headers import check_renames, read_header
from lotwheel.instances.reading.structure.sheets import (
    notes_in,
    product_sheet,
    sheet_named,
    sheet_titled,
    tell_unused,
)
from lotwheel.instances.reading.tables.changeovers.sources import ChangeoverSources
from lotwheel.instances.reading.tables.changeovers.table import with_changeovers
from lotwheel.instances.reading.tables.products.table import read_products
from lotwheel.instances.reading.tables.settings import TITLES, Settings, read_settings
from lotwheel.instances.reading.values.durations import number_in
from lotwheel.instances.reading.vocabulary import squeeze
from lotwheel.instances.receipt import SHELF_LIFE_UNUSED, Receipt, Setting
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
    days_per_week: float | None = None,
    hours_per_shift: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, str | float] | None = None,
    where: Mapping[str, Wanted] | None = None,
    visible_rows: bool | None = None,
    changeovers: "Source | None" = None,
    changeover_costs: "Source | None" = None,
    shelf_life_share: float | str | None = None,
) -> Instance:
    """Read a product table from a file, a bundled name or a DataFrame.

    `columns` maps the table's headers to lotwheel's, or to "ignore". `set` supplies a value for
    the products that have none. `where` keeps the rows with a value, or with "Status!" as the key
    leaves them out. `sheet` is a name, or a number from 1. `changeovers` and `changeover_costs`
    are tables by pair of products or families. Each argument wins over the workbook's own sheets.

    Raises one InputError with every fault found. What is left out is told in an InputWarning, and
    `instance.receipt` has the whole account, with what was assumed.

    >>> plant = read("chiu2019")
    >>> plant, round(plant.receipt.load, 3)
    (<Instance 'chiu2019': 5 products>, 0.658)
    """
    given = {**locals(), "column": columns}
    receipt = Receipt(os.fspath(source) if isinstance(source, str | os.PathLike) else "DataFrame")
    try:
        return _with_shelf_life(_read(source, given, receipt), shelf_life_share, receipt)
    except InputError as error:
        error.receipt = receipt
        raise
    finally:
        for message in receipt.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)


def _read(source: "Source", given: dict[str, Any], receipt: Receipt) -> Instance:
    file, options = receipt.source, _options(given, {})
    sheets, path = _open(source, options)
    settings, others = Settings(), sheets
    found = sheet_titled(sheets, TITLES)
    if found and found is not (options.sheet and sheet_named(sheets, file, options.sheet)):
        settings = read_settings(found.load(), receipt)
        options, others = _options(given, settings.reading), [s for s in sheets if s is not found]
    if options.sheet is None:
        products = product_sheet(others, file, options.renames)
    else:
        products = sheet_named(sheets, file, options.sheet)
    grid, others = products.load(), [sheet for sheet in others if sheet is not products]
    receipt.source = grid.name
    receipt.warnings += grid.warnings
    sources = ChangeoverSources(others, given, settings.reading, options.encoding)
    options = replace(options, may_have_changeover_costs=sources.may_have_costs)
    table = read_products(grid, options, notes_in(file, others), receipt)
    plant = with_changeovers(table, sources, options, receipt)
    tell_unused([sheet for sheet in others if sheet.title not in sources.accounted_for], receipt)
    planning = settings.in_time_unit(plant.time_unit, plant.calendar)
    return plant.with_notes(path=path, settings=_without_idle_service(plant, planning, receipt))


def _without_idle_service(
    plant: Instance, settings: dict[str, Setting], receipt: Receipt
) -> dict[str, Setting]:
    """Many a workbook notes a service level that no column of its table could serve."""
    if "service_level" in settings and not plant.demand_sd.any() and not plant.safety_faults:
        receipt.warnings.append(
            f"{settings.pop('service_level').place}: left out, since no column such as demand_sd "
            "says how much demand varies. No safety stock is planned."
        )
    return settings


def _with_shelf_life(plant: Instance, share: float | str | None, receipt: Receipt) -> Instance:
    if share is not None:
        share = number_in(share, "--shelf-life-share") if isinstance(share, str) else share
        OPTIONS["shelf_life_share"].check(share)
        settings = {k: v for k, v in plant.settings.items() if k != "shelf_life_share"}
        return plant.with_shelf_life_share(share).with_notes(settings=settings)
    if np.isfinite(plant.shelf_life).any() and "shelf_life_share" not in plant.settings:
        receipt.assumptions.append(SHELF_LIFE_UNUSED)
    return plant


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
        calendar=Calendar(**{each.name: chosen.get(each.name) for each in fields(Calendar)}),
        decimal=decimal,
        encoding=given["encoding"],
        set=chosen["set"],
        set_in={k: v for k, v in chosen.get("set_in", {}).items() if k not in (given["set"] or {})},
        where=list(conditions_of(chosen["where"])),
        visible_rows=bool(chosen.get("visible_rows")),
    )


def _column_of(header: str) -> str:
    return read_header(header, {}).column or header


def _open(source: "Source", options: ReadOptions) -> tuple[list[Sheet], Path | None]:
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
    return open_sheets(path, name, options.renames, options.encoding), path.absolute()
