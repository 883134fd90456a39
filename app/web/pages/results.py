"""What leaves the app: downloads, charts, and the progress of a job."""

from pathlib import Path
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, PlainTextResponse, Response

from lotwheel.reports.document import Chart
from lotwheel.reports.files import rendered, run_list_bytes
from lotwheel.reports.formats.page import sections_of, svg_of
from lotwheel.web import tasks
from lotwheel.web.pages.frame import Visit
from lotwheel.web.steps import Result
from lotwheel.web.workers import Job

_ENDINGS = ("html", "xlsx", "csv", "json")
# A report has its script and pictures inside it. It gets no access to the app, or to anything else.
_FOR_A_REPORT = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


def save(visit: Visit) -> Response:
    step = visit.step
    current = {"wheel": step.choices.of_a_wheel(), "schedule": step.choices}
    results = {"wheel": step.wheel, "schedule": step.schedule}
    return visit.show(
        "save",
        results={name: each for name, each in results.items() if each and each.value},
        current=current,
        is_timed=bool(visit.reading.settings.get("search_time")),
    )


def _result(visit: Visit) -> Result:
    result = {"wheel": visit.step.wheel, "schedule": visit.step.schedule}.get(visit.path["result"])
    if not (result and result.value):
        raise HTTPException(404)
    return result


def _download(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(content, headers=headers, media_type="application/octet-stream")


def report(visit: Visit) -> Response:
    document, ending = _result(visit).document, visit.path["ending"]
    if ending not in _ENDINGS:
        raise HTTPException(404)
    name = visit.step.choices.file_name.replace("lotwheel.xlsx", f"{visit.path['result']}.{ending}")
    with visit.session.drawing:
        content = run_list_bytes(document) if ending == "csv" else rendered(document, Path(name))
    if ending == "html" and "show" in visit.form:
        headers = {"Content-Security-Policy": _FOR_A_REPORT}
        return Response(content, headers=headers, media_type="text/html")
    return _download(content, name)


def workbook_copy(visit: Visit) -> Response:
    job = visit.session.start(tasks.save, visit.step.choices)
    job.done.wait()
    if job.error:
        return PlainTextResponse(str(job.error), 409)
    return _download(job.result.read_bytes(), job.result.name)


def chart(visit: Visit) -> Response:
    sections = dict(enumerate(sections_of(_result(visit).document)))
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
    return JSONResponse({"isDone": is_done, "text": "".join(texts[-1:]), "points": points})


def stop(visit: Visit) -> Response:
    _job(visit).stop()
    return Response(status_code=204)
