"""The wheel: its fields, its result, and the cost over a range of one limit."""

from collections.abc import Hashable
from typing import NamedTuple

from starlette.responses import Response

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.messages import Message
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.plant import line_of
from lotwheel.instances.reading.saved.views import setting_for
from lotwheel.instances.reading.values.durations import time_in
from lotwheel.instances.saved.parts import Inputs
from lotwheel.reports.formats.page import sections_of
from lotwheel.studies.routine.reading import Reading
from lotwheel.web import tasks
from lotwheel.web.fields import MORE_OF_A_WHEEL, SWEPT, WHEEL, label_of
from lotwheel.web.no_wheel import NoWheel
from lotwheel.web.pages.frame import Visit
from lotwheel.web.session import ReportedJob
from lotwheel.web.wording import Button
from lotwheel.web.workers import Job

_OF_A_SCHEDULE = {name for name, each in OPTIONS.items() if each.topic == "schedule"} - {"crew"}


class Curve(NamedTuple):
    job: Job
    form: dict[str, str]
    axis: str


def key_for(visit: Visit, kind: str) -> Hashable:
    """Return all that a wheel depends on."""
    inputs = visit.plant.inputs
    settings = {name: v for name, v in inputs.settings.items() if name not in _OF_A_SCHEDULE}
    sources = tuple(
        e.replace(as_of=None, edits=tuple(c.replace(as_of=None) for c in e.edits))
        for e in inputs.sources
    )
    shifts = tuple(row.replace(as_of=None) for row in inputs.dated_rows if row.table == "shifts")
    return kind, visit.key, visit.step.name, Inputs(sources, settings, shifts).encoded()


def result_of(visit: Visit) -> ReportedJob | None:
    return visit.session.results.get(key_for(visit, "wheel"))


def wheel(visit: Visit) -> Response:
    reading, result, proposed = visit.reading, result_of(visit), {}
    table = reading.plant and reading.plant.table
    # A plant that has today's ratios, as the paper's does, is asked about its common cycle.
    if table and table.has_costs and "outsourcing_ratio" not in table.given and not result:
        is_first = not {"wheel", "turn"} & visit.plant.inputs.settings.keys()
        has_weeks = table.time_unit and reading.settings.get("wheel", "regular") == "regular"
        proposed = {"wheel": "regular", "turn": "1 week" if has_weeks else ""} if is_first else {}
    is_running = result and result.job.is_running
    failure = result.value if result and isinstance(result.value, NoWheel) else None
    has_a_plan = bool(result and result.value and not failure)
    sections = list(enumerate(sections_of(result.document))) if result and has_a_plan else []
    # Which limit is worth relaxing comes first.
    sections.sort(key=lambda each: not each[1].title.startswith("Limits"))
    return visit.show(
        "wheel",
        reading=reading,
        fields=visit.fields(WHEEL, proposed),
        more_fields=visit.fields(MORE_OF_A_WHEEL),
        result=result,
        is_running=is_running,
        failure=failure,
        has_a_plan=has_a_plan,
        sections=sections,
        unapplied=[
            e
            for e in reading.remarks
            if isinstance(e, Message) and any(p.setting for p in e.places)
        ],
        own_limits=_own_limits(reading),
        curve=visit.session.results.get(key_for(visit, "curve")),
        swept={name: label_of(name) for name in SWEPT},
    )


def _own_limits(reading: Reading) -> tuple[str, Button] | None:
    """Return why the highest load does not hold for every line, and the button that makes it."""
    lines = map(line_of, reading.plant.lines) if reading.plant else ()
    names, view = [e.name for e in lines if e.max_utilization is not None], reading.holding("lines")
    if not (names and view and (load := reading.settings.get("max_utilization"))):
        return None
    headers = (view.meanings[at].header for at in view.positions("max_utilization"))
    sentence = (
        f"The highest load of {load} is not applied to {listing(names)}, where Lines has its own."
    )
    ignored = {setting_for("lines", header): "ignore" for header in headers}
    return sentence, Button(f"Use {load} on every line", ignored)


def plan(visit: Visit) -> Response:
    settings, kind = visit.settings, visit.form.get("wheel")
    if kind is not None and "remedy" not in visit.form:
        unused = ["turn"] * (kind != "regular") + ["max_lots"] * (kind in ("", "common"))
        if typed := [name for name in unused if settings.get(name)]:
            raise InputError(f"“{label_of(typed[0])}” is not for that kind of wheel. Empty it.")
        settings |= {name: "" for name in unused if visit.reading.settings.get(name)}
        settings.setdefault("wheel", kind)
    visit.change_settings("Change the wheel's limits", settings)
    job = visit.session.start(tasks.wheel, visit.opened())
    visit.session.results.put(key_for(visit, "wheel"), ReportedJob(job))
    return visit.go_to("wheel")


def sweep(visit: Visit) -> Response:
    name = visit.text("name") if visit.text("name") in SWEPT else SWEPT[0]
    form = {end: visit.text(end) for end in ("from", "to", "step")}
    unit, size = _unit_of(visit, name, form["to"])
    if unit and unit != "%":
        # "4" to "20 weeks" is all in weeks.
        form = {
            end: f"{text} {unit}" if text[-1:].isdigit() else text for end, text in form.items()
        }
    values = ":".join(filter(None, form.values()))
    job = visit.session.start(tasks.sweep, visit.opened(), name.replace("_", "-"), values, size)
    axis = label_of(name) + f" ({unit})" * bool(unit)
    visit.session.results.put(key_for(visit, "curve"), Curve(job, form | {"name": name}, axis))
    return visit.go_to("wheel")


def _unit_of(visit: Visit, name: str, last: str) -> tuple[str, float]:
    """Return the unit that a curve's last value is typed in, and its size in the model's own."""
    plant, unit = visit.reading.plant, last.lstrip("0123456789., ")
    if name in ("max_utilization", "service_level", "fill_rate"):
        return "%", 0.01
    if plant and name in ("turn", "max_cycle"):
        if not unit and plant.time_unit:
            raise InputError("Give “To” its unit, as in 20 weeks.")
        return unit, time_in(plant.table, f"1 {unit}", "“To”") if unit else 1.0
    return "", 1.0
