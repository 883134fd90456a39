"""The first two pages: take a workbook, and show how it is read."""

import json
import secrets

from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.instances.tables import DATED_TABLES, TABLES
from lotwheel.reports.content.receipts import overview
from lotwheel.web import uploads
from lotwheel.web.choices import CellPlace
from lotwheel.web.fields import CALENDAR, OF_EXPORTS, USUAL_VALUES, fields_of
from lotwheel.web.pages.frame import Visit
from lotwheel.web.sheets import SheetView
from lotwheel.web.steps import Session

_ROWS_A_PAGE = 100
_PLANTS = {
    "drinks": "Three lines, with orders, shifts and a holiday",
    "sauces": "One line, with changeovers and safety stock",
    "chiu2019": "The paper's five products",
    "bomberger": "A classic test of ten products",
}


def start(visit: Visit) -> Response:
    return visit.show("start", plants=_PLANTS, most_bytes=MAX_FILE_BYTES)


async def upload(request: Request) -> Response:
    session: Session = request.app.state.session
    name, size = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
    try:
        received = await uploads.receive(session.folder, name, size, request.stream())
    except InputError as error:
        return PlainTextResponse(str(error), 413)
    session.uploads[key := secrets.token_hex(6)] = received
    return JSONResponse(key)


def begin(visit: Visit) -> Response:
    session, plant = visit.session, visit.form.get("plant", "")
    if plant in BUNDLED:
        files = uploads.copies_of(str(BUNDLED[plant]), session.folder)
    else:
        keys = visit.form.get("uploads", "").split()
        files = tuple(session.uploads[key] for key in keys if key in session.uploads)
    if not 0 < len(files) <= uploads.MOST_FILES:
        return PlainTextResponse(f"Choose 1 to {uploads.MOST_FILES} files.", 400)
    return visit.go_to(session.first_step(files), "workbook")


def _menu_of(sheet: SheetView) -> dict[str, str]:
    """The meanings that a column of this sheet can be given, each with its explanation."""
    if sheet.table in ("products", "rates"):
        return {name: column.meaning for name, column in COLUMNS.items()}
    return dict.fromkeys(TABLES[sheet.table].all_columns if sheet.table in TABLES else (), "")


def workbook(visit: Visit) -> Response:
    reading, form = visit.reading, visit.form
    sheets = sorted(reading.sheets, key=lambda each: (not each.faults, each.table != "products"))
    sheet = next((s for s in sheets if s.title == form.get("sheet")), sheets[0] if sheets else None)
    first, rows = int(form["from"]) if form.get("from", "").isdecimal() else 0, []
    if sheet:
        faulty = {number for number, _ in sheet.faults}
        others = [row for row in sheet.grid.rows[first + _ROWS_A_PAGE :] if row.number in faulty]
        rows = [*sheet.grid.rows[first : first + _ROWS_A_PAGE], *others[:_ROWS_A_PAGE]]
    return visit.show(
        "workbook",
        reading=reading,
        overview=overview(reading.receipt) if reading.plant and reading.receipt else [],
        fields=fields_of([*CALENDAR, *USUAL_VALUES, *OF_EXPORTS], reading.settings),
        sheet=sheet,
        rows=rows,
        first=first,
        rows_a_page=_ROWS_A_PAGE,
        menu=_menu_of(sheet) if sheet else {},
        tables=["products", *TABLES],
        corrected={place for place, _ in visit.step.choices.cells},
        name_of=lambda place: f"cell {json.dumps(place)}",
    )


def change(visit: Visit) -> Response:
    form, choices = visit.form, visit.chosen
    differs = {name for name, value in form.items() if value != form.get(f"was {name}", value)}
    cells = {
        CellPlace(*json.loads(name.removeprefix("cell "))): form[name].strip()
        for name in differs
        if name.startswith("cell ")
    }
    settings: dict[str, str] = {}
    for sheet in (each for each in visit.reading.sheets if each.title == form.get("sheet")):
        if "table" in differs:
            settings |= {sheet.table: "none"} if sheet.table in TABLES else {}
            if table := form["table"]:
                settings["sheet" if table == "products" else table] = sheet.title
        for at, meaning in enumerate(sheet.meanings):
            if not differs & {f"meaning {at}", f"unit {at}"}:
                continue
            ours, unit = form[f"meaning {at}"], form.get(f"unit {at}", "").strip()
            ours += f" [{unit}]" * bool(ours and unit and f"unit {at}" in differs)
            table = f"{sheet.title}!" * (sheet.table in DATED_TABLES)
            settings[f"column {table}{' '.join(meaning.header.split())}"] = ours or "ignore"
    step = visit.session.after(
        visit.step, choices=choices.with_settings(settings).with_cells(cells)
    )
    return visit.go_to(step, "workbook", **({"sheet": form["sheet"]} if "sheet" in form else {}))
