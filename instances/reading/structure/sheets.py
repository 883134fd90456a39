"""Which of a file's sheets holds what."""

from collections.abc import Collection, Mapping

from lotwheel.instances.errors import InputError, listing, suggestion
from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.reading.grid import Grid, Sheet, sheet_name
from lotwheel.instances.reading.structure.captions import Caption, captions_in
from lotwheel.instances.reading.structure.header_rows import find_header, side_header
from lotwheel.instances.reading.vocabulary import squeeze, words
from lotwheel.instances.receipt import Receipt
from lotwheel.instances.tables import TABLES

_HEADERS_OF_A_TABLE = 4
_NOTES = frozenset(map(squeeze, words("notes_sheet")))
# Those that lotwheel writes itself, in a template or from the app.
_OUR_OWN = ("Columns", "Run list", *(f"{table.title} example" for table in TABLES.values()))


def sheet_titled(sheets: list[Sheet], titles: Collection[str]) -> Sheet | None:
    """Return the sheet with one of these titles. A workbook's only sheet is its product table."""
    return next((s for s in sheets if len(sheets) > 1 and squeeze(s.title) in titles), None)


def sheet_named(sheets: list[Sheet], file: str, wanted: str) -> Sheet:
    if not sheets[0].title:
        raise InputError(f"{file} is not a workbook, so it has no sheets. Leave out --sheet.")
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    if wanted.isdecimal() and 0 < int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    hint = suggestion(wanted, [sheet.title for sheet in sheets])
    if wanted.lstrip("-").isdecimal():
        hint = f"Sheets are counted from 1, and it has {len(sheets)}. {hint}"
    raise InputError(f"--sheet is '{wanted}', but {file} has no such sheet. {hint}")


def is_product_table(columns: frozenset[str]) -> bool:
    """Return whether a sheet with these columns could be planned by itself."""
    has_speed = bool(columns & {"production_rate", "unit_run_time"})
    return len(columns) >= _HEADERS_OF_A_TABLE and "demand_rate" in columns and has_speed


def product_sheet(sheets: list[Sheet], file: str, renames: Mapping[str, str]) -> Sheet:
    """Return the one sheet that holds a product table."""
    if len(sheets) == 1:
        return sheets[0]
    previews = [sheet.preview() for sheet in sheets]
    named = [side_header(rows, renames) or find_header(rows, renames).columns for rows in previews]
    tables = [sheet for sheet, own in zip(sheets, named, strict=True) if is_product_table(own)]
    tables = [sheet for sheet in tables if sheet.visible] or tables
    if len(tables) > 1:
        found = listing(f"'{sheet.title}'" for sheet in tables)
        text = f"{file} has product tables on sheets {found}. Choose one with --sheet."
        raise InputError(Message(text, *(Remedy.of("sheet", sheet.title) for sheet in tables)))
    return tables[0] if tables else sheets[named.index(max(named, key=len))]


def notes_in(file: str, sheets: list[Sheet]) -> list[Caption]:
    """Return the lines of a sheet such as "Notes", which may speak of the product table."""
    notes = [sheet for sheet in sheets if squeeze(sheet.title) in _NOTES]
    grids = [Grid(sheet_name(file, sheet.title), sheet.preview()) for sheet in notes]
    return [caption for grid in grids for caption in captions_in(grid, grid.rows)]


def is_our_own(sheet: Sheet) -> bool:
    return sheet.title in _OUR_OWN


def tell_unused(sheets: list[Sheet], receipt: Receipt) -> None:
    receipt.sheets_left_out += [sheet.title for sheet in sheets]
    titles = [
        f"'{sheet.title}'"
        for sheet in sheets
        if not is_our_own(sheet) and squeeze(sheet.title) not in _NOTES
        if len(sheet.preview()) > 1
    ]
    if titles:
        are = "s {} are" if titles[1:] else " {} is"
        receipt.assumptions.append(
            f"The sheet{are.format(listing(titles))} not used. For changeovers, name the sheet "
            "with --changeovers."
        )
