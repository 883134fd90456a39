"""Starts the app on this computer alone."""

import html
import logging
import platform
import secrets
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route

from lotwheel.instances.errors import InputError
from lotwheel.instances.saved import ENDING
from lotwheel.instances.saved.file import PlantFile
from lotwheel.reports.formats import page
from lotwheel.studies.routine.exports import exports_at
from lotwheel.web import tasks
from lotwheel.web.guard import Guard
from lotwheel.web.home import Home, key_of
from lotwheel.web.pages import monday, plants, results, scenarios, schedules, tables, wheels
from lotwheel.web.pages.frame import FOLDER, Visit, endpoint
from lotwheel.web.session import Session

# A browser has read the file that leads it to the app by then.
_SECONDS_TO_OPEN = 30
_LOOPBACK = "127.0.0.1"
_STATIC = {
    path.name: path
    for path in (*(FOLDER / "static").iterdir(), page.FOLDER / "page.css", page.FOLDER / "page.js")
}
# Named here, since Windows may have another type on record for .js.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
PAGES = {
    "/": plants.start,
    "/jobs/{job}": results.progress,
    "/{plant}/open": plants.first_page,
    "/{plant}/monday": monday.monday,
    "/{plant}/workbook": tables.workbook,
    "/{plant}/wheel": wheels.wheel,
    "/{plant}/schedule": schedules.schedule,
    "/{plant}/details": schedules.details,
    "/{plant}/scenarios": scenarios.scenarios,
    "/{plant}/save": results.save,
    "/{plant}/copy.xlsx": results.workbook_copy,
    "/{plant}/plant.lotwheel": results.plant_file,
    "/{plant}/{result}-{number:int}.svg": results.chart,
    "/{plant}/{result}.{ending}": results.report,
}
FORMS = {
    "/begin": plants.begin,
    "/jobs/{job}": results.stop,
    "/{plant}/rename": plants.rename,
    "/{plant}/copy": plants.copy,
    "/{plant}/delete": plants.delete,
    "/{plant}/undo": plants.undo,
    "/{plant}/update": monday.take_exports,
    "/{plant}/take-as": monday.take_as,
    "/{plant}/monday": monday.answer,
    "/{plant}/workbook": tables.change,
    "/{plant}/wheel": wheels.plan,
    "/{plant}/sweep": wheels.sweep,
    "/{plant}/keep": scenarios.keep,
    "/{plant}/go-back": scenarios.go_back,
    "/{plant}/scenarios": scenarios.change,
    "/{plant}/compare": scenarios.compare,
    "/{plant}/schedule": schedules.plan,
    "/{plant}/replan": schedules.replan,
    "/{plant}/edit": schedules.edit,
    "/{plant}/issue": schedules.issue,
}


def _static(visit: Visit) -> Response:
    if path := _STATIC.get(visit.path["name"]):
        return FileResponse(path, media_type=_TYPES[path.suffix])
    return Response(status_code=404)


def application(session: Session, port: int) -> Guard:
    routes = [
        Route("/static/{name}", endpoint(_static)),
        Route("/upload", plants.upload, methods=["PUT"]),
        *(Route(path, endpoint(view)) for path, view in PAGES.items()),
        *(Route(path, endpoint(view), methods=["POST"]) for path, view in FORMS.items()),
    ]
    app = Starlette(routes=[Mount(f"/{session.token}", routes=routes)])
    app.state.session = session
    return Guard(app, session.token, port)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"--port {port}: {error.strerror}. Give another, or leave it out."
        ) from None


def _open_in_browser(link: str) -> None:
    """Open a link. On Linux it goes in a private file, as other users can see arguments.

    That lies in the user's own folder, where a browser from a Snap can read it. A Windows browser
    under WSL can read none.
    """
    if sys.platform != "linux" or "microsoft" in platform.release().lower():
        webbrowser.open(link)
        return
    with tempfile.TemporaryDirectory(prefix="lotwheel-", dir=Path.home()) as folder:
        forward, target = Path(folder) / "open.html", html.escape(link)
        forward.write_text(
            f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={target}">'
            f'<a href="{target}">Open lotwheel</a>',
            "utf-8",
        )
        threading.Thread(target=webbrowser.open, args=(forward.as_uri(),), daemon=True).start()
        time.sleep(_SECONDS_TO_OPEN)


def _first_page(session: Session, source: str) -> str:
    """Return the link of a plant's file, or of the plant that has just this workbook."""
    if source.lower().endswith(ENDING):
        PlantFile(path := Path(source).absolute()).current()
        session.home.elsewhere.append(path)
        return f"{key_of(path)}/open"
    if key := session.home.made_of(exports := exports_at(source)):
        return f"{key}/open"
    return f"{plants.new_plant(session, exports, Path(source).resolve().stem)}/workbook"


def serve(plant: str | None, port: int, opens_browser: bool, home: Path | None = None) -> None:
    """Serve until Ctrl-C, or until the terminal is closed."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    if hasattr(signal, "SIGHUP"):
        # uvicorn ends in good order on SIGTERM, but swallows an exit that interrupts a request.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    session = Session(Home(home), secrets.token_urlsafe(24))
    with closing(session.workers), _listen(port) as listener, suppress(KeyboardInterrupt):
        port = listener.getsockname()[1]
        session.workers.start(tasks.compile_searches)
        link = f"http://{_LOOPBACK}:{port}/{session.token}/"
        link += _first_page(session, plant) if plant else ""
        print(f"lotwheel is at {link}\nKeep this link to yourself. Ctrl-C ends it.", flush=True)
        if opens_browser:
            threading.Thread(target=_open_in_browser, args=(link,), daemon=True).start()
        config = uvicorn.Config(
            application(session, port),
            lifespan="off",
            ws="none",
            proxy_headers=False,
            log_level=logging.ERROR,
            timeout_graceful_shutdown=1,
        )
        uvicorn.Server(config).run([listener])
