"""Starts the app on this computer alone, and clears up after it."""

import html
import logging
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route

from lotwheel.instances.errors import InputError
from lotwheel.reports.formats import page
from lotwheel.web import tasks
from lotwheel.web.guard import Guard
from lotwheel.web.pages import opening, results, schedules, wheels
from lotwheel.web.pages.frame import FOLDER, Visit, endpoint
from lotwheel.web.steps import Session
from lotwheel.web.uploads import copies_of

_LOOPBACK = "127.0.0.1"
_STATIC = {
    path.name: path
    for path in (*(FOLDER / "static").iterdir(), page.FOLDER / "page.css", page.FOLDER / "page.js")
}
# Named here, since Windows may have another type on record for .js.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
PAGES = {
    "/": opening.start,
    "/jobs/{job}": results.progress,
    "/{step}/workbook": opening.workbook,
    "/{step}/wheel": wheels.wheel,
    "/{step}/schedule": schedules.schedule,
    "/{step}/save": results.save,
    "/{step}/copy.xlsx": results.workbook_copy,
    "/{step}/{result}-{number:int}.svg": results.chart,
    "/{step}/{result}.{ending}": results.report,
}
FORMS = {
    "/begin": opening.begin,
    "/jobs/{job}": results.stop,
    "/{step}/workbook": opening.change,
    "/{step}/wheel": wheels.plan,
    "/{step}/keep": wheels.keep,
    "/{step}/go-back": wheels.go_back,
    "/{step}/sweep": wheels.sweep,
    "/{step}/schedule": schedules.plan,
    "/{step}/replan": schedules.replan,
    "/{step}/edit": schedules.edit,
}


def _static(visit: Visit) -> Response:
    if path := _STATIC.get(visit.path["name"]):
        return FileResponse(path, media_type=_TYPES[path.suffix])
    return Response(status_code=404)


def application(session: Session, port: int) -> Guard:
    routes = [
        Route("/static/{name}", endpoint(_static)),
        Route("/upload", opening.upload, methods=["PUT"]),
        *(Route(path, endpoint(view)) for path, view in PAGES.items()),
        *(Route(path, endpoint(view), methods=["POST"]) for path, view in FORMS.items()),
    ]
    app = Starlette(routes=[Mount(f"/{session.token}", routes=routes)])
    app.state.session = session
    return Guard(app, session.token, port)


@contextmanager
def _session() -> Iterator[Session]:
    """Its folder can be read by this user alone."""
    with tempfile.TemporaryDirectory(prefix="lotwheel-", ignore_cleanup_errors=True) as folder:
        session = Session(Path(folder), secrets.token_urlsafe(24))
        try:
            yield session
        finally:
            session.workers.close()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"--port {port}: {error.strerror}. Give another, or leave it out."
        ) from None


def _open_in_browser(link: str, folder: Path) -> None:
    """By way of a private file, since other users can see a program's arguments."""
    forward = folder / "open.html"
    target = html.escape(link)
    forward.write_text(
        f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={target}">'
        f'<a href="{target}">Open lotwheel</a>',
        "utf-8",
    )
    threading.Thread(target=webbrowser.open, args=(forward.as_uri(),), daemon=True).start()


def serve(plant: str | None, port: int, opens_browser: bool) -> None:
    """Until Ctrl-C, or until its terminal is closed."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit())
    with _session() as session, _listen(port) as listener, suppress(KeyboardInterrupt):
        port = listener.getsockname()[1]
        session.workers.start(tasks.compile_searches)
        link = f"http://{_LOOPBACK}:{port}/{session.token}/"
        if plant:
            link += f"{session.first_step(copies_of(plant, session.folder)).key}/workbook"
        print(f"lotwheel is at {link}\nKeep this link to yourself. Ctrl-C ends it.", flush=True)
        if opens_browser:
            _open_in_browser(link, session.folder)
        config = uvicorn.Config(
            application(session, port),
            lifespan="off",
            ws="none",
            proxy_headers=False,
            log_level=logging.ERROR,
            timeout_graceful_shutdown=1,
        )
        uvicorn.Server(config).run([listener])
