"""The schedule: its fields, its Gantt chart, and the changes that the user makes by hand."""

import math
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from starlette.responses import Response

from lotwheel.instances.dated import Due, StatedRun
from lotwheel.instances.errors import InputError
from lotwheel.instances.working_time import Stop, hours_after
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.ceiling import lowest_ceiling
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.phrases import number
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.reports.document import Table
from lotwheel.studies.what_if import edits
from lotwheel.text import printable
from lotwheel.web import tasks
from lotwheel.web.choices import Choices, FixedRuns
from lotwheel.web.fields import REPLANNING, SCHEDULE, fields_of
from lotwheel.web.pages.frame import Visit
from lotwheel.web.pages.wheels import command_for
from lotwheel.web.steps import Result
from lotwheel.web.workers import Job

# The report's tables that stand over the chart, and under it. The runs are the chart itself.
_FIRST_TABLES = ("Shortages", "Shifts to add", "What the changes break")
_LAST_TABLES = (
    "Staffing plan",
    "Changes to the previous shifts",
    "Changes to the previous schedule",
    "Orders to place",
    "Cost of these days",
)
_USUAL_WEEKS = "4"


def schedule(visit: Visit, refusal: str = "") -> Response:
    step, reading = visit.step, visit.reading
    result, values = step.schedule, dict[str, Any]()
    coming = (date.today() + timedelta(days=ahead) for ahead in (1, 2, 3))
    proposed = {"start": str(next(day for day in coming if day.weekday() < 5))}
    proposed |= {} if result else {"timing": "week"}
    proposed |= {} if result or reading.settings.get("until") else {"weeks": _USUAL_WEEKS}
    if result and (found := result.value):
        tables = {each.title: each for each in result.document.tables}
        values = {
            "first_tables": _named(tables, _FIRST_TABLES),
            "last_tables": _named(tables, _LAST_TABLES),
            "chart": _chart_of(found),
            "difference": _against_the_plan(found, step.planned_cost),
        }
    return visit.show(
        "schedule",
        reading=reading,
        fields=fields_of(SCHEDULE, reading.settings, proposed),
        replanning_fields=fields_of(REPLANNING, reading.settings),
        result=result,
        is_stale=result and result.choices != step.choices,
        refusal=refusal,
        **values,
    )


def _named(tables: dict[str, Table], titles: tuple[str, ...]) -> list[Table]:
    return [tables[title] for title in titles if title in tables]


def _against_the_plan(found: DatedSchedule, planned_cost: float | None) -> str:
    if planned_cost is None:
        return ""
    if abs(more := found.total_cost - planned_cost) < 1e-6 * planned_cost:
        return "Your changes leave the cost as it was."
    verb = "add" if more > 0 else "save"
    return f"Your changes {verb} {number(abs(more), 3)}, before the cost of any shortage."


def _chart_of(found: DatedSchedule) -> dict[str, Any]:
    """For the page's script. Times are in hours from the first midnight."""
    problem, ledger, table = found.problem, found.ledger, found.problem.table
    faulty, groups = {fault.run for fault in ledger.faults}, table.families or table.products
    ceiling = lowest_ceiling(problem)[:, : ledger.days]
    colours = {group: at for at, group in enumerate(sorted(set(groups)))}
    return {
        "firstDay": str(problem.first_day),
        "days": ledger.days,
        "measure": measure_of(table).strip(" ()"),
        "lines": [
            {
                "name": line.name,
                "spans": line.time.spans,
                "downtime": problem.downtime_of(line),
                "worked": problem.rule(Staffing).spans_of(at, are_worked=True),
                "unworked": problem.rule(Staffing).spans_of(at, are_worked=False),
            }
            for at, line in enumerate(problem.lines)
        ],
        "products": [
            {
                "code": table.products[row],
                "name": printable(table.labels[row]),
                "colour": colours[groups[row]],
                "floor": problem.floor[row, : ledger.days].round(1).tolist(),
                "ceiling": [None if math.isinf(e) else round(e, 1) for e in ceiling[row].tolist()],
                "held": ledger.held[row].round(1).tolist(),
                "stock": ledger.stock[row].round(1).tolist(),
            }
            for row in range(len(table))
        ],
        "runs": [
            {
                "line": entry.run.line,
                "product": entry.run.product,
                **{
                    key: hours_after(problem.first_day, record[name])
                    for key, name in (("setup", "setup_start"), ("start", "start"), ("end", "end"))
                },
                "made": entry.run.made,
                "batch": float(
                    problem.lines[entry.run.line].instance.batch_multiple[entry.run.product]
                ),
                "number": entry.run.number,
                "slack": record["slack_hours"],
                "hasWash": entry.has_wash,
                "isFixed": entry.run.is_fixed,
                "isFaulty": entry.run in faulty,
            }
            for entry, record in zip(ledger.entries, found.run_records, strict=True)
        ],
    }


def _stated(found: DatedSchedule, only_fixed: bool) -> tuple[StatedRun, ...]:
    return tuple(
        StatedRun(record["line"], record["product"], record["start"], record["made"])._replace(
            end=record["end"],
            number=record["number"],
            is_washed=record["wash"],
            hours_since_wash=record["hours_since_wash"],
        )
        for entry, record in zip(found.ledger.entries, found.run_records, strict=True)
        if not (entry.run.is_under_way or entry.run.is_rest)
        if entry.run.is_fixed or not only_fixed
    )


def _planned(visit: Visit, choices: Choices) -> Response:
    previous = [f'--previous "{choices.file_name}"'] * bool(choices.previous)
    job, command = (
        visit.session.start(tasks.schedule, choices),
        command_for("schedule", choices, *previous),
    )
    result = Result(job, choices, command)
    step = visit.session.after(visit.step, choices=choices, schedule=result, planned_cost=None)
    return visit.go_to(step, "schedule")


def plan(visit: Visit) -> Response:
    choices = replace(visit.chosen, previous=())
    if visit.form.get("until", "").strip():
        choices = choices.with_settings({"weeks": ""})
    return _planned(visit, choices)


def replan(visit: Visit) -> Response:
    """Fixed runs stay, and the others change little."""
    result = visit.step.schedule
    runs = _stated(result.value, only_fixed=False) if result and result.value else ()
    return _planned(visit, replace(visit.chosen, previous=runs))


def edit(visit: Visit) -> Response:
    step, result = visit.step, visit.step.schedule
    if not (result and result.value):
        return visit.go_to(step, "schedule")
    try:
        found, choices = _edited(result.value, step.choices, dict(visit.form))
    except InputError as error:
        return schedule(visit, str(error))
    except (ValueError, KeyError, OverflowError):
        return schedule(visit, "Fill in every field of that change.")
    fixed = FixedRuns(found.days[0], found.days[-1], _stated(found, only_fixed=True))
    choices, job = (
        replace(choices, fixed=fixed, measure=found.problem.table.measure),
        Job(result=found),
    )
    job.done.set()
    own = choices if result.choices == step.choices else result.choices
    cost = result.value.total_cost if step.planned_cost is None else step.planned_cost
    step = visit.session.after(
        step, choices=choices, schedule=Result(job, own, ""), planned_cost=cost
    )
    return visit.go_to(step, "schedule")


def _edited(
    found: DatedSchedule, choices: Choices, form: dict[str, str]
) -> tuple[DatedSchedule, Choices]:
    action = form["action"]
    if action == "downtime":
        start, end = (datetime.fromisoformat(form[key]) for key in ("from", "to"))
        stop = Stop(start, end, form["line"] or None)
        return edits.add_downtime(found, stop), replace(choices, downtime=(*choices.downtime, stop))
    if action == "order":
        day = date.fromisoformat(form["date"])
        order = Due(form["product"], day, day, float(form["quantity"]))
        orders = (*choices.rush_orders, order)
        return edits.add_rush_order(found, order), replace(choices, rush_orders=orders)
    run = int(form["run"] or -1)
    if action == "delete":
        return edits.delete_run(found, run), choices
    if action in ("fix", "free"):
        return edits.fix_run(found, run, is_fixed=action == "fix"), choices
    start, made = datetime.fromisoformat(form["start"]), float(form["made"])
    return edits.move_run(found, run, form["line"], start, made), choices
