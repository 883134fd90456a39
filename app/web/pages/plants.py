"""The start page: the plants, to open, make, rename, copy or delete. Also undo and redo."""

import secrets
from pathlib import PurePath

from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.reader import BUNDLED
from lotwheel.instances.saved import ENDING
from lotwheel.studies.routine.exports import Export, exports_at
from lotwheel.web import tasks, uploads
from lotwheel.web.home import LONGEST_NAME, key_of
from lotwheel.web.pages.frame import Visit
from lotwheel.web.session import Session

_BUNDLED = {
    "drinks": "Three lines, with orders, shifts and a holiday",
    "sauces": "One line, with changeovers and safety stock",
    "chiu2019": "The paper's five products",
    "bomberger": "A classic test of ten products",
}
_PAGES = ("monday", "workbook", "wheel", "schedule", "scenarios", "save")


def start(visit: Visit) -> Response:
    return visit.show("start", bundled=_BUNDLED, plants=visit.session.home.plants())


def first_page(visit: Visit) -> Response:
    return visit.go_to("schedule" if visit.plant.draft else "workbook")


async def upload(request: Request) -> Response:
    session: Session = request.app.state.session
    name, size = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
    try:
        received = await uploads.receive(name, size, request.stream())
    except InputError as error:
        return PlainTextResponse(str(error), 413)
    session.uploads.put(key := secrets.token_hex(6), received)
    return JSONResponse(key)


def uploaded(visit: Visit) -> list[Export]:
    """Return the files that the form names. They are then forgotten."""
    files = [visit.session.uploads.pop(key) for key in visit.text("uploads").split()]
    if not files or not all(files):
        raise InputError(f"Choose 1 to {uploads.MOST_FILES} files.")
    return list(filter(None, files))


def new_plant(session: Session, exports: list[Export], name: str = "") -> str:
    """Make a plant of these files, and return its key."""
    name = name or (PurePath(exports[0].name).stem if len(exports) == 1 else "Plant")
    name = session.home.free_name(name.removesuffix("-lotwheel"))
    return key_of(session.wait_for(tasks.create, session.home.new_path(), name, exports))


def begin(visit: Visit) -> Response:
    bundled = BUNDLED.get(visit.text("plant"))
    exports = exports_at(bundled) if bundled else uploaded(visit)
    if not any(each.name.lower().endswith(ENDING) for each in exports):
        return visit.go_to("workbook", new_plant(visit.session, exports))
    if exports[1:]:
        raise InputError("Open a plant's file by itself. Then drop the exports on that plant.")
    return visit.go_to("open", visit.session.home.add(exports[0].content))


def rename(visit: Visit) -> Response:
    if not 0 < len(name := " ".join(visit.text("name").split())) <= LONGEST_NAME:
        raise InputError(f"Give the plant a name of up to {LONGEST_NAME} letters.")
    visit.file.rename(name)
    return visit.go_to("")


def copy(visit: Visit) -> Response:
    visit.session.home.add(visit.file.exported())
    return visit.go_to("")


def delete(visit: Visit) -> Response:
    path, home = visit.file.path, visit.session.home
    if path.parent != home.folder:
        # It is the user's own file, which only leaves the list.
        home.elsewhere.remove(path)
    else:
        path.unlink()
    return visit.go_to("")


def undo(visit: Visit) -> Response:
    """Go one step back, or with `redo` one step on."""
    seen = int(visit.number("step", "step"))
    visit.file.go_to(seen + (1 if "redo" in visit.form else -1), seen)
    page, view = visit.text("page"), {k: v for k in ("sheet", "table") if (v := visit.text(k))}
    return visit.go_to(page if page in _PAGES else "open", **view)
