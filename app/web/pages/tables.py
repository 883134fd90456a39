"""The plant's tables: how each is read, and every cell and row to edit."""

from collections.abc import Mapping
from dataclasses import replace

from starlette.responses import Response

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.errors import InputError
from lotwheel.instances.line import LINE_NUMBERS
from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.saved.edits import EditedSheet
from lotwheel.instances.reading.saved.views import SheetView, setting_for
from lotwheel.instances.reading.structure.header_rows import texts_of
from lotwheel.instances.saved.parts import DatedRow, Inputs, Source, digest_of
from lotwheel.instances.tables import DATED_TABLES, TABLES
from lotwheel.reports.content.receipts import overview
from lotwheel.studies.routine import tables
from lotwheel.studies.routine.reading import Reading
from lotwheel.web.fields import CALENDAR, OF_EXPORTS, USUAL_VALUES
from lotwheel.web.pages.frame import Visit

# So many rows and columns are shown at a time. Of a forecast by day, nobody reads more.
_ROWS_A_PAGE, _MOST_COLUMNS = 100, 80
# Rows of these would take the place of a column of Products, and so need a whole table.
_ONLY_BESIDE_AN_EXPORT = ("stock", "demand")
_MORE_COLUMNS = {
    "shifts": ("date", "optional_cost"),
    "downtime": ("reason",),
    "stock": ("available_from",),
}


def _menu_of(table: str) -> dict[str, str]:
    """Return the meanings that a column of this table can be given, each with its explanation."""
    if table in ("products", "rates"):
        return {name: column.meaning for name, column in COLUMNS.items()}
    if table in ("changeovers", "changeover_rules"):
        own = ("attribute",) if table == "changeover_rules" else ()
        return dict.fromkeys((*own, "from", "to", "setup_time", "setup_cost", "line", "washes"), "")
    if table == "lines":
        return dict.fromkeys(("line", "max_utilization", "last_product", *LINE_NUMBERS), "")
    return dict.fromkeys(TABLES[table].all_columns if table in TABLES else (), "")


def columns_to_add(table: str) -> list[str]:
    """Return the columns of a row that is added to a dated table."""
    return [*DATED_TABLES[table].columns, *_MORE_COLUMNS.get(table, ())]


def _version_of(source: Source) -> str:
    """Return what changes whenever a row's number or a column's position may."""
    layout = Source("", content=source.content, added_rows=({},) * len(source.added_rows))
    return digest_of(layout.replace(added_columns=source.added_columns).encoded())[:12]


def workbook(visit: Visit) -> Response:
    reading, form = visit.reading, visit.form
    by_need = sorted(reading.sheets, key=lambda each: (not each.faults, each.table != "products"))
    table = form.get("table", "") if form.get("table") in DATED_TABLES else ""
    named = (e for e in by_need if e.title == form.get("sheet") or (table and e.table == table))
    view = next(named, None if table else next(iter(by_need), None))
    table = view.table if view else table
    first = int(form["from"]) if form.get("from", "").isdecimal() else 0
    rows = _rows_with(view, visit.text("find")) if view else []
    faulty = {number for number, _ in view.faults} if view else set()
    faulty |= {row.number for row in view.sheet.added} if view else set()
    later = [row for row in rows[first + _ROWS_A_PAGE :] if row.number in faulty]
    held = {each.table for each in reading.sheets}
    has_shifts = "shifts" in held and not reading.settings.get("hours_per_day")
    return visit.show(
        "workbook",
        reading=reading,
        overview=overview(reading.receipt) if reading.plant and reading.receipt else [],
        fields=visit.fields(
            [*(CALENDAR[3:] if has_shifts else CALENDAR), *USUAL_VALUES, *OF_EXPORTS]
        ),
        view=view,
        table=table,
        sheet_version=view and _version_of(view.source),
        meanings=view.meanings[:_MOST_COLUMNS] if view else [],
        rows=[*rows[first : first + _ROWS_A_PAGE], *later[:_ROWS_A_PAGE]],
        pages=(first, _ROWS_A_PAGE, len(rows)),
        titles=[row for row in view.sheet.rows if row.number < view.sheet.header.number][:3]
        if view
        else [],
        find=visit.text("find"),
        text_of=text_of,
        texts_of=texts_of,
        menu=_menu_of(table),
        tables=["products", *TABLES],
        without_a_sheet=[
            e for e in DATED_TABLES if e not in held and e not in _ONLY_BESIDE_AN_EXPORT
        ],
        blank_tables=[name for name in tables.BLANK_TABLES if name not in held],
        columns_to_add=columns_to_add,
    )


def _rows_with(view: SheetView, text: str) -> list[Row]:
    """Return the rows under the header that hold this text."""
    rows = [row for row in view.sheet.shown if row.number > view.sheet.header.number]
    wanted = text.casefold()
    return (
        [e for e in rows if any(wanted in text_of(c).casefold() for c in e.cells)] if text else rows
    )


def change(visit: Visit) -> Response:
    """Apply all that the page's one form holds, as one step."""
    form = visit.form

    def changed(inputs: Inputs, reading: Reading) -> Inputs:
        inputs = tables.with_settings(inputs, visit.settings)
        if name := form.get("forget"):
            inputs = tables.without_setting(inputs, name)
        if form.get("blank") in tables.BLANK_TABLES:
            inputs = tables.with_blank_table(inputs, form["blank"])
        inputs = with_dated_rows(inputs, form)
        if not form.get("sheet"):
            return inputs
        view = reading.sheet(form["sheet"])
        if form.get("version", _version_of(view.source)) != _version_of(view.source):
            raise InputError(
                f"{view.title} has changed meanwhile. Reload the page, and look again."
            )
        return _with_how_it_is_read(_with_edits(inputs, view, form), view, reading, form)

    visit.change_inputs("Change the tables", changed)
    shown = {name: form[name] for name in ("sheet", "table", "from", "find") if form.get(name)}
    shown.pop("table", None) if "sheet" in shown else None
    if "blank" in form:
        shown = {"sheet": visit.plant.inputs.settings.get(form["blank"], "")}
    return visit.go_to("workbook", **shown)


def with_dated_rows(inputs: Inputs, form: Mapping[str, str]) -> Inputs:
    """Return them with the dated row that the form adds, or without the one that it removes."""
    if row := form.get("remove added"):
        inputs = tables.without_dated_row(inputs, DatedRow.decoded(row))
    table = form.get("add to", "")
    if table not in DATED_TABLES:
        return inputs
    cells = {name: form.get(f"new {name}", "").strip() for name in columns_to_add(table)}
    if not any(cells.values()):
        if "add" in form:
            raise InputError("Fill in the row that you want to add.")
        return inputs
    # A browser writes a moment with a T.
    moments = {k: v.replace("T", " ") for k, v in cells.items() if k in ("from", "to", "start")}
    return tables.with_dated_row(inputs, table, cells | moments)


def _numbered(form: Mapping[str, str], kind: str) -> dict[tuple[int, ...], str]:
    """Return the fields that are named like "cell 7 2", by their numbers."""
    names = (name.split() for name in form if name.startswith(f"{kind} "))
    own = (words for words in names if all(map(str.isdecimal, words[1:])))
    return {tuple(map(int, words[1:])): form[" ".join(words)].strip() for words in own}


def _with_edits(inputs: Inputs, view: SheetView, form: Mapping[str, str]) -> Inputs:
    def edited() -> SheetView:
        source = inputs.source(view.title)
        assert source
        located = source if source.headers else view.source
        return replace(view, sheet=EditedSheet(view.sheet.export, located))

    cells = {(row, at): text for (row, at), text in _numbered(form, "cell").items()}
    for row, at in _numbered(form, "restore"):
        if edit := view.sheet.edits.get((row, at)):
            cells[row, at] = edit.was
    if cells:
        inputs = tables.with_cells(inputs, view, cells)
    if any((new := _numbered(form, "new")).values()):
        inputs = tables.with_added_row(inputs, edited(), {at: text for (at,), text in new.items()})
    for (row,) in _numbered(form, "remove"):
        inputs = tables.with_row_removed(inputs, edited(), row)
    if header := form.get("column", "").strip():
        inputs = tables.with_added_column(inputs, edited(), header)
    if (row_text := form.get("header", "")) != form.get("was header", row_text):
        inputs = tables.with_header_row(inputs, edited(), int(row_text))
    return inputs


def _with_how_it_is_read(
    inputs: Inputs, view: SheetView, reading: Reading, form: Mapping[str, str]
) -> Inputs:
    differs = {name for name, value in form.items() if value != form.get(f"was {name}", value)}
    table, settings = view.table, {}
    if "drop sheet" in form:
        return tables.without_source(inputs, view)
    if "table" in differs and form["table"] in ("", "products", *TABLES):
        table = form["table"]
        inputs = tables.with_table(inputs, view, table, reading.holding(table) if table else None)
    for at, meaning in enumerate(view.meanings):
        if differs & {f"meaning {at}", f"unit {at}"}:
            ours, unit = form[f"meaning {at}"], form.get(f"unit {at}", "").strip()
            is_own_unit = f"unit {at}" in differs or not meaning.column
            ours += f" [{unit}]" * bool(ours and unit and is_own_unit)
            settings[setting_for(table, meaning.header)] = ours or "ignore"
    # One column has a meaning, so the one that had it before gives way.
    for name, ours in inputs.settings.items():
        is_of_the_sheet = any(name == setting_for(table, each.header) for each in view.meanings)
        if (
            is_of_the_sheet
            and ours != "ignore"
            and ours in settings.values()
            and name not in settings
        ):
            settings[name] = "ignore"
    return tables.with_settings(inputs, settings)
