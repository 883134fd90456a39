"""Changes to a saved plant's tables, and to how they are read. Each returns new inputs."""

import re
from collections.abc import Mapping
from datetime import datetime

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.saved.edits import header_names
from lotwheel.instances.reading.saved.settings import key_of
from lotwheel.instances.reading.saved.views import SheetView
from lotwheel.instances.saved.parts import CellEdit, DatedRow, Inputs, Source
from lotwheel.instances.tables import TABLES

# The headers of the tables that can be begun in the app, and are not dated.
BLANK_TABLES = {
    "lines": ("Line", "Last product", "Wash after [h]", "Wash time [min]", "Wash cost", "Crew"),
    "changeover_rules": ("Attribute", "From", "To", "Setup time [min]", "Setup cost", "Washes"),
}
# Excel refuses these, and a ! would part a table's name from its header in a setting.
_NOT_IN_A_TITLE, _LONGEST_TITLE = re.compile(r"[\[\]:*?/\\!]"), 31


def with_settings(inputs: Inputs, values: Mapping[str, str]) -> Inputs:
    """Return them with these settings, in place of any that set the same things."""
    keys = {key_of(*each) for each in values.items()}
    kept = {name: v for name, v in inputs.settings.items() if key_of(name, v) not in keys}
    return inputs.replace(settings=kept | dict(values))


def without_setting(inputs: Inputs, name: str) -> Inputs:
    return inputs.replace(settings={k: v for k, v in inputs.settings.items() if k != name})


def with_cells(inputs: Inputs, view: SheetView, texts: Mapping[tuple[int, int], str]) -> Inputs:
    """Return them with other texts in these cells, which are given by row number and position.

    The export's own text takes an edit back.
    """
    sheet, edits = view.sheet, dict(view.sheet.edits)
    exported = {row.number: row for row in sheet.body}
    added = {
        row.number: dict(e) for row, e in zip(sheet.added, view.source.added_rows, strict=True)
    }
    for (number, at), text in texts.items():
        if not 0 <= at < len(sheet.names) or not (number in exported or number in added):
            raise InputError("That cell is not under a header. Correct it in your own file.")
        if number in added:
            added[number][sheet.names[at]] = text
        elif text == (was := text_of(exported[number].at(at))):
            edits.pop((number, at), None)
        else:
            key = view.key_of(exported[number])
            edits[number, at] = CellEdit(key, sheet.names[at], was, text, at in view.counts)
    source = view.source.replace(edits=tuple(edits.values()), added_rows=tuple(added.values()))
    return inputs.with_source(source)


def with_added_row(inputs: Inputs, view: SheetView, texts: Mapping[int, str]) -> Inputs:
    """Return them with one more row under the sheet's own headers. `texts` are by position."""
    names = view.sheet.names
    row = {names[at]: text for at, text in texts.items() if text and 0 <= at < len(names)}
    return inputs.with_source(view.source.replace(added_rows=(*view.source.added_rows, row)))


def with_row_removed(inputs: Inputs, view: SheetView, number: int) -> Inputs:
    """Return them without a row. If it was removed before, it is put back."""
    sheet, source = view.sheet, view.source
    if number in (added := [row.number for row in sheet.added]):
        rows = (row for at, row in zip(added, source.added_rows, strict=True) if at != number)
        return inputs.with_source(source.replace(added_rows=tuple(rows)))
    removed = dict(sheet.removed)
    if removed.pop(number, None) is None:
        # An order with another quantity next week is news, and so comes back.
        removed[number] = view.key_of(_row(sheet.body, number), "quantity", "made")
    return inputs.with_source(source.replace(removed_rows=tuple(removed.values())))


def _row(rows: list[Row], number: int) -> Row:
    for row in (row for row in rows if row.number == number):
        return row
    raise InputError("The sheet has no such row. Look at it again.")


def with_added_column(inputs: Inputs, view: SheetView, header: str) -> Inputs:
    if view.sheet.position(header := " ".join(header.split())) is not None:
        raise InputError(f"The sheet has a column '{header}' already.")
    columns = (*view.source.added_columns, header)
    return inputs.with_source(view.source.replace(added_columns=columns))


def with_header_row(inputs: Inputs, view: SheetView, number: int) -> Inputs:
    headers = tuple(header_names(_row(view.sheet.rows, number)))
    return inputs.with_source(view.source.replace(headers=headers, has_chosen_header=True))


def with_table(inputs: Inputs, view: SheetView, table: str, other: SheetView | None) -> Inputs:
    """Return them with a sheet as this table, or as none. `other` has held that table so far."""
    settings = {view.table: "none"} if view.table in TABLES else {}
    if view.table == "products" and table != "products":
        settings["sheet"] = ""
    if table:
        settings["sheet" if table == "products" else table] = view.title
    # What was said about a table's columns and rows was said of the sheet that held it.
    gone = [TABLES[e.table].title for e in filter(None, [view, other]) if e.table in TABLES]
    prefixes = tuple(f"{kind} {title}!" for title in gone for kind in ("column", "where"))
    kept = {k: v for k, v in inputs.settings.items() if not k.startswith(prefixes)}
    return with_settings(inputs.replace(settings=kept), settings)


def with_blank_table(inputs: Inputs, table: str) -> Inputs:
    title = free_title(inputs, TABLES[table].title)
    inputs = inputs.with_source(Source(title, headers=BLANK_TABLES[table]))
    return with_settings(inputs, {table: title})


def free_title(inputs: Inputs, wanted: str) -> str:
    """Return a title that no source has, and that a workbook's sheet could have."""
    taken = {each.title.casefold() for each in inputs.sources}
    wanted = _NOT_IN_A_TITLE.sub(" ", wanted)[:_LONGEST_TITLE].strip()
    titles = (
        wanted,
        *(f"{wanted[: _LONGEST_TITLE - 3]} {number}" for number in range(2, len(taken) + 3)),
    )
    return next(title for title in titles if title and title.casefold() not in taken)


def without_source(inputs: Inputs, view: SheetView) -> Inputs:
    inputs = with_table(inputs, view, "", None)
    inputs = without_setting(inputs, view.table)
    return inputs.replace(sources=tuple(e for e in inputs.sources if e.title != view.title))


def with_dated_row(inputs: Inputs, table: str, cells: Mapping[str, str]) -> Inputs:
    row = DatedRow(table, {name: text for name, text in cells.items() if text})
    return inputs.replace(dated_rows=(*inputs.dated_rows, row))


def without_dated_row(inputs: Inputs, row: DatedRow) -> Inputs:
    rows = list(inputs.dated_rows)
    for each in [e for e in rows if (e.table, e.cells) == (row.table, row.cells)][:1]:
        rows.remove(each)
    return inputs.replace(dated_rows=tuple(rows))


def planned_from(inputs: Inputs, start: datetime | None) -> Inputs:
    """Return them with this start as the date of all that is planned with for the first time."""
    sources = (
        source.replace(
            as_of=source.as_of or start,
            edits=tuple(edit.replace(as_of=edit.as_of or start) for edit in source.edits),
        )
        for source in inputs.sources
    )
    rows = (row.replace(as_of=row.as_of or start) for row in inputs.dated_rows)
    return inputs.replace(sources=tuple(sources), dated_rows=tuple(rows))
