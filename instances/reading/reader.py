"""`read`: from a file, a folder, a bundled name or DataFrames to an Instance or a Plant."""

import gc
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from lotwheel.instances.columns import SERVICE_TARGETS, USUAL_VARIATION
from lotwheel.instances.errors import InputError, InputWarning, listing, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.options import OPTIONS, Dates, Periods, RuleTimes, UnknownProducts
from lotwheel.instances.plant import Plant, only_line
from lotwheel.instances.reading.formats.detection import open_sheets
from lotwheel.instances.reading.formats.folder import files_in, folder_sheets, title_of_file
from lotwheel.instances.reading.formats.frames import frame_grid
from lotwheel.instances.reading.grid import Grid, Sheet, loaded_sheet
from lotwheel.instances.reading.options import ReadOptions, Wanted, conditions_of
from lotwheel.instances.reading.structure.header_rows import find_header
from lotwheel.instances.reading.structure.headers import check_renames, read_header
from lotwheel.instances.reading.structure.sheets import (
    is_product_table,
    notes_in,
    product_sheet,
    sheet_named,
    sheet_titled,
    tell_unused,
)
from lotwheel.instances.reading.tables.addressing import Addressing
from lotwheel.instances.reading.tables.changeovers.recognition import held_by_title
from lotwheel.instances.reading.tables.changeovers.rules import read_rules
from lotwheel.instances.reading.tables.changeovers.sources import may_have_costs, with_family_column
from lotwheel.instances.reading.tables.changeovers.table import with_changeovers
from lotwheel.instances.reading.tables.dated.names import PlantNames, names_in
from lotwheel.instances.reading.tables.dated.tables import DatedReader
from lotwheel.instances.reading.tables.lines import read_lines
from lotwheel.instances.reading.tables.plant import assemble
from lotwheel.instances.reading.tables.products.table import ProductTable, read_products
from lotwheel.instances.reading.tables.settings import TITLES, Settings, read_settings
from lotwheel.instances.reading.tables.sources import TableFinder, is_titled
from lotwheel.instances.reading.values.durations import number_in
from lotwheel.instances.reading.values.units import NO_UNIT
from lotwheel.instances.reading.vocabulary import squeeze, words_in
from lotwheel.instances.receipt import SHELF_LIFE_UNUSED, Receipt, Setting
from lotwheel.instances.saved import ENDING
from lotwheel.instances.tables import DATED_TABLES, TABLES
from lotwheel.instances.time_units import Calendar

if TYPE_CHECKING:
    import pandas as pd

    from lotwheel.instances.reading.saved.sheets import OpenPlant

    Source = str | os.PathLike[str] | pd.DataFrame | OpenPlant

_DATA = Path(__file__).parents[1] / "data"
BUNDLED = {path.stem: path for path in sorted([*_DATA.glob("*.csv"), *_DATA.glob("*.xlsx")])}
_SIDE_TABLES = ("rates", "lines", "changeover_rules")


def read(
    source: "Source | Mapping[str, Source]",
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
    rates: "Source | None" = None,
    lines: "Source | None" = None,
    changeover_rules: "Source | None" = None,
    rule_times: RuleTimes | None = None,
    demand: "Source | None" = None,
    deliveries: "Source | None" = None,
    shifts: "Source | None" = None,
    downtime: "Source | None" = None,
    fixed: "Source | None" = None,
    rush_orders: "Source | None" = None,
    dates: Dates | None = None,
    stock: "Source | None" = None,
    customer_orders: "Source | None" = None,
    periods: Periods | None = None,
    unknown_products: UnknownProducts | None = None,
    crew: float | None = None,
) -> Instance | Plant:
    """Read a file, a folder, a saved plant, a bundled name or a DataFrame.

    Several lines give a Plant.

    A mapping such as {"products": ..., "rates": ...} stands for a workbook.

    `columns` maps the table's headers to lotwheel's, or to "ignore". `set` supplies a value for
    the products that have none. `where` keeps the rows with a value, or with "Status!" as the key
    leaves them out. A key of either may name its table, as "Demand!Status" does.

    `sheet` is a name, or a number from 1. `changeovers` and `changeover_costs` are tables
    by pair of products or families. Each argument wins over the workbook's own sheets.
    `crew` is kept for a schedule, and gives a wheel the hours of every shift.

    Raises one InputError with every fault found. What is left out is told in an InputWarning, and
    `instance.receipt` has the whole account, with what was assumed.

    >>> plant = read("chiu2019")
    >>> plant, round(plant.receipt.load, 3)
    (<Instance 'chiu2019': 5 products>, 0.658)
    """
    plant = read_plant(**locals())
    return plant if plant.has_several_lines else only_line(plant)


def read_plant(source: "Source | Mapping[str, Source]", **options: Any) -> Plant:
    """Read as `read` does, but return a single line as a plant too."""
    given = {**_NOTHING_GIVEN, **options, "column": options.get("columns")}
    if isinstance(source, Mapping):
        source = _unpack(source, given)
    receipt = Receipt(os.fspath(source) if isinstance(source, str | os.PathLike) else "DataFrame")
    reader = _read_saved if _is_saved(source) else _read
    try:
        with _without_garbage_collection():
            return _with_shelf_life(
                reader(source, given, receipt), given["shelf_life_share"], receipt
            )
    except InputError as error:
        error.receipt = receipt
        raise
    finally:
        for message in receipt.warnings:
            warnings.warn(message, InputWarning, stacklevel=3)


_NOTHING_GIVEN = read.__kwdefaults__ or {}


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would search a large export's millions of objects many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _unpack(tables: Mapping[str, "Source"], given: dict[str, Any]) -> "Source":
    """Put a mapping's other tables among the arguments, and return its products."""
    known = ["products", "settings", *TABLES]
    for title, table in tables.items():
        if (name := "_".join(words_in(str(title)))) not in known:
            raise InputError(f"A plant has no table '{title}'. {suggestion(name, known)}")
        given[name] = table if given.get(name) is None else given[name]
    if "products" not in given:
        raise InputError("A plant needs the table 'products'. Add it to the mapping.")
    return cast("Source", given["products"])


def _is_saved(source: "Source") -> bool:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source).lower().endswith(ENDING)
    return hasattr(type(source), "inputs")


def _read_saved(source: "Source", given: dict[str, Any], receipt: Receipt) -> Plant:
    from lotwheel.instances.reading.saved import past
    from lotwheel.instances.reading.saved.sheets import OpenPlant
    from lotwheel.instances.saved.file import PlantFile

    opened = source if isinstance(source, OpenPlant) else OpenPlant.of(PlantFile(str(source)))
    opened = replace(opened, encoding=given["encoding"]) if given["encoding"] else opened
    receipt.source = opened.name
    plant = _read_sheets(opened.sheets, opened.file.path.absolute(), given, receipt, is_saved=True)
    if not plant.has_several_lines:
        plant = plant.with_each_line(lambda line: replace(line, name=opened.name))
    plant = past.without_what_is_done(opened, plant, receipt)
    is_as_saved = all(e is None or (isinstance(e, dict) and not e) for e in given.values())
    return past.with_previous(opened, plant, receipt, is_as_saved)


def _read(source: "Source", given: dict[str, Any], receipt: Receipt) -> Plant:
    return _read_sheets(*_open(source, _options(given, {})), given, receipt)


def _read_sheets(
    sheets: list[Sheet],
    path: Path | None,
    given: dict[str, Any],
    receipt: Receipt,
    is_saved: bool = False,
) -> Plant:
    file, options = receipt.source, _options(given, {})
    settings, others = Settings(), sheets
    found = sheet_titled(sheets, TITLES)
    if "settings" in given:
        found = _open(given["settings"], options)[0][0]
    if found and found is not (options.sheet and sheet_named(sheets, file, options.sheet)):
        settings = read_settings(found.load(), receipt)
        options, others = _options(given, settings.reading), [s for s in sheets if s is not found]
    if given["crew"] is not None:
        OPTIONS["crew"].check(given["crew"])
        settings.planning["crew"] = Setting("crew", given["crew"], "--crew"), NO_UNIT
    options = replace(options, has_crew="crew" in settings.planning, is_saved=is_saved)
    if options.sheet is not None:
        products = sheet_named(sheets, file, options.sheet)
    else:
        products = product_sheet(_may_hold_products(others, path), file, options.renames)
    others = [sheet._replace(load=cache(sheet.load)) for sheet in others if sheet is not products]
    addressing = Addressing(options.columns, options.where, grid := products.load())
    side = TableFinder(others, given, settings.reading, options.encoding, addressing)
    plant = _read_tables(grid, products.title, side, options, receipt)
    paths = [*side.paths, *_files_read(path, side, [products, *filter(None, [found])])]
    spelling = {name: getattr(options, name) for name in ("day_first", "decimal", "encoding")}
    notes = {"path": path, "other_paths": (*paths,), "spelling": spelling}
    plant = plant.with_each_line(lambda line: line.with_notes(**notes))
    plant = replace(plant, source=file) if plant.has_several_lines else plant
    table = plant.table
    planning = settings.in_time_unit(table.time_unit, table.calendar)
    return plant.with_notes(settings=_without_idle_service(table, planning, receipt))


def _may_hold_products(sheets: list[Sheet], path: Path | None) -> list[Sheet]:
    """Return the sheets that may hold the products, even if speeds or demand stand elsewhere."""
    titled = [sheet for sheet in sheets if is_titled(sheet, "products")]
    if titled and path and path.is_dir():
        return titled[:1]
    added = {kind.added_title for kind in DATED_TABLES.values()}
    sheets = [sheet for sheet in sheets if sheet.title not in added] or sheets
    if not any(is_titled(sheet, table) for sheet in sheets for table in ("rates", "demand")):
        return sheets
    # A sheet called Stock may well hold the products.
    tables = [*_SIDE_TABLES, *(name for name, e in DATED_TABLES.items() if not e.is_only_tried)]
    return [
        sheet
        for sheet in sheets
        if not any(is_titled(sheet, table) for table in tables)
        or is_product_table(find_header(sheet.preview(), {}).columns)
    ] or sheets


def _files_read(path: Path | None, side: TableFinder, sheets: list[Sheet]) -> list[Path]:
    """Return the files of a folder that were read. It may hold earlier results too."""
    titles = side.accounted_for | {sheet.title for sheet in sheets}
    files = files_in(path) if path and path.is_dir() else []
    return [file for file in files if title_of_file(file) in titles]


def _read_tables(
    grid: Grid, title: str, side: TableFinder, options: ReadOptions, receipt: Receipt
) -> Plant:
    notes = notes_in(receipt.source, side.sheets)
    receipt.source = grid.name
    receipt.warnings += grid.warnings
    dated = DatedReader(side, options, receipt, cache(lambda: names_in(grid, options.renames)))
    rates, listed, rules = map(side.find, _SIDE_TABLES)
    for sheet in side.unused if side.addressing.has_strays else ():
        # It may hold changeovers, which are looked for only once the products are known.
        side.addressing.for_table([], sheet.preview() * bool(held_by_title(sheet)), sheet.title)
    options = side.addressing.for_products(
        dated.product_options(), ["products", title or "products"]
    )
    lines_table = listed and read_lines(listed, options.decimal)
    rules_table = rules and read_rules(rules)
    for table, understood in ((listed, lines_table), (rules, rules_table)):
        if table and not understood:
            side.accounted_for.discard(table.title)
    if not rules_table:
        options = with_family_column(side, grid, options)
    has_costs = may_have_costs(side) or bool(rules_table and rules_table.has_costs)
    attributes = rules_table.attributes if rules_table else ()
    options = replace(options, may_have_changeover_costs=has_costs, attributes=attributes)
    taken = frozenset(side.accounted_for)

    def with_own_changeovers(line: ProductTable, receipt: Receipt) -> Instance:
        own = replace(side, accounted_for={*taken})
        instance = with_changeovers(line, own, rules_table or None, options, receipt)
        side.accounted_for |= own.accounted_for
        return instance

    try:
        products = read_products(grid, options, notes, receipt, rates, lines_table or None)
    except InputError as error:
        # The products may have counted on a sheet that could not be read.
        raise InputError(*dated.faults, *error.problems) from None
    if products.routes:
        plant = assemble(products, lines_table or None, with_own_changeovers)
        if lines_table:
            dated.faults += lines_table.numbers.faults
            dated.unused += lines_table.numbers.unused
    else:
        plant = Plant((with_own_changeovers(products, receipt),), receipt=receipt)
    receipt.warnings += side.warnings
    side.addressing.check()
    tell_unused(side.unused, receipt)
    other_lines = products.other_lines | set(products.routes.lines.names if products.routes else ())
    names = PlantNames(plant, products.other_names, other_lines, products.lines)
    return dated.attach(plant, names, products.has_mean_demand)


def _without_idle_service(
    plant: Instance, settings: dict[str, Setting], receipt: Receipt
) -> dict[str, Setting]:
    """Return the settings without a service level that no column of the table could serve."""
    for name in SERVICE_TARGETS:
        if name in settings and not plant.demand_sd.any() and not plant.safety_faults:
            place, remedy = settings.pop(name).place, Remedy.usual_value(*USUAL_VARIATION)
            text = (
                f"{place}: left out, since no column such as demand_sd says how much demand "
                "varies. No safety stock is planned."
            )
            receipt.warnings.append(Message(text, place, remedy))
    return settings


def _with_shelf_life(plant: Plant, share: float | str | None, receipt: Receipt) -> Plant:
    if share is not None:
        number = number_in(share, "--shelf-life-share") if isinstance(share, str) else share
        OPTIONS["shelf_life_share"].check(number)
        settings = {k: v for k, v in plant.settings.items() if k != "shelf_life_share"}
        plant = plant.with_each_line(lambda line: line.with_shelf_life_share(number))
        return plant.with_notes(settings=settings)
    if np.isfinite(plant.table.shelf_life).any() and "shelf_life_share" not in plant.settings:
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
    OPTIONS["rule_times"].check(rule_times := chosen.get("rule_times", "longest"))
    for name in ("dates", "periods", "unknown_products"):
        if name in chosen:
            OPTIONS[name].check(chosen[name])
    return ReadOptions(
        rule_times=rule_times,
        day_first=chosen["dates"] == "dmy" if "dates" in chosen else None,
        periods=chosen.get("periods"),
        ignores_unknown_products=chosen.get("unknown_products") == "ignore",
        columns=chosen["column"],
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
        return [loaded_sheet("", frame_grid(cast("pd.DataFrame", source)))], None
    name, path = os.fspath(source), Path(source)
    if name in BUNDLED and not path.is_file():
        path = BUNDLED[name]
    if not os.path.lexists(path):
        raise InputError(
            f"There is no file {name}. Check the path, or use a bundled plant: {listing(BUNDLED)}."
        )
    opener = folder_sheets if path.is_dir() else open_sheets
    return opener(path, name, options.renames, options.encoding), path.absolute()
