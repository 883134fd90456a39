"""What leaves the app: issued schedules, downloads, charts, and the progress of a job."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from lotwheel.instances.saved import ENDING
from lotwheel.reports.content.schedules import changes_table
from lotwheel.reports.document import Chart, Document
from lotwheel.reports.files import rendered, report_of, run_list_bytes
from lotwheel.reports.formats.page import sections_of, svg_of
from lotwheel.studies.routine.exports import plain_name
from lotwheel.web import tasks
from lotwheel.web.no_wheel import NoWheel
from lotwheel.web.pages import boards, scenarios, wheels
from lotwheel.web.pages.frame import Visit
from lotwheel.web.wording import in_plain_words
from lotwheel.web.workers import Job

_ENDINGS = ("html", "xlsx", "csv", "json")
# A report has its script and pictures inside it. It gets no access to the app, or to anything else.
_FOR_A_REPORT = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


def _issue(visit: Visit, name: str) -> int | None:
    """Return the position of the issued schedule that a field names by its number, from 1."""
    text = visit.text(name)
    return int(text) - 1 if text.isdecimal() and 0 < int(text) <= len(visit.plant.issues) else None


def save(visit: Visit) -> Response:
    shown, wheel, changes = boards.on_the_board(visit), wheels.result_of(visit), None
    one, other = _issue(visit, "one"), _issue(visit, "other")
    if one is not None and other is not None:
        changes = changes_table(boards.issued(visit, max(one, other), min(one, other)))
    return visit.show(
        "save",
        shown=shown,
        is_issued=shown and boards.is_issued(visit, shown),
        has_a_wheel=wheel and wheel.value and not isinstance(wheel.value, NoWheel),
        compared=sorted(each + 1 for each in (one, other) if each is not None),
        changes=changes,
        path=str(visit.file.path),
        is_timed=bool(visit.reading.settings.get("search_time")),
    )


def _document(visit: Visit) -> Document:
    kind, issue = visit.path["result"], _issue(visit, "issue")
    if kind == "schedule" and issue is not None:
        return report_of(boards.issued(visit, issue))
    if kind == "schedule" and "issue" not in visit.form and (shown := boards.on_the_board(visit)):
        return report_of(boards.with_changes_for_the_floor(visit, shown))
    result = {"wheel": wheels.result_of, "scenarios": scenarios.comparison}.get(
        kind, lambda _: None
    )(visit)
    if not (result and result.value) or isinstance(result.value, NoWheel):
        raise HTTPException(404, "That result is gone, since the plant has changed. Plan it again.")
    return result.document


def _download(visit: Visit, content: bytes, ending: str) -> Response:
    name = quote(plain_name(visit.step.name.replace("/", " ").replace("\\", " ")) + ending)
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(content, headers=headers, media_type="application/octet-stream")


def report(visit: Visit) -> Response:
    if (ending := visit.path["ending"]) not in _ENDINGS:
        raise HTTPException(404)
    document, name = _document(visit), f"-{visit.path['result']}.{ending}"
    if ending in ("html", "xlsx"):
        headline, notes = (
            list(map(in_plain_words, e)) for e in (document.headline, document.notes)
        )
        document = replace(document, headline=headline, notes=notes)
    is_a_run_list = ending == "csv" and visit.path["result"] != "scenarios"
    with visit.session.drawing:
        content = run_list_bytes(document) if is_a_run_list else rendered(document, Path(name))
    if ending == "html" and "show" in visit.form:
        headers = {"Content-Security-Policy": _FOR_A_REPORT}
        return Response(content, headers=headers, media_type="text/html")
    return _download(visit, content, name)


def workbook_copy(visit: Visit) -> Response:
    return _download(
        visit, visit.session.wait_for(tasks.workbook, visit.opened()), "-lotwheel.xlsx"
    )


def plant_file(visit: Visit) -> Response:
    return _download(visit, visit.file.exported(), ENDING)


def chart(visit: Visit) -> Response:
    sections = dict(enumerate(sections_of(_document(visit))))
    if not isinstance(section := sections.get(visit.path["number"]), Chart):
        raise HTTPException(404)
    with visit.session.drawing:
        return Response(svg_of(section), media_type="image/svg+xml")


def _job(visit: Visit) -> Job:
    if not (job := visit.session.jobs.get(visit.path["job"])):
        raise HTTPException(404)
    return job


def progress(visit: Visit) -> Response:
    job = _job(visit)
    is_done, messages = job.done.is_set(), list(job.progress)
    texts = [each["text"] for each in messages if "text" in each]
    points = [each["point"] for each in messages if "point" in each]
    points = [each | {"remark": in_plain_words(each["remark"])} for each in points]
    state = {"isDone": is_done, "hasFailed": bool(job.error), "text": "".join(texts[-1:])}
    return JSONResponse(state | {"points": points})


def stop(visit: Visit) -> Response:
    _job(visit).stop()
    return Response(status_code=204)
