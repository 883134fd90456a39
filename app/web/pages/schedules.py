"""The schedule: planning it, and the board on which it is changed by hand and issued."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import msgspec
from starlette.responses import HTMLResponse, Response

from lotwheel.instances.errors import InputError
from lotwheel.instances.messages import Place
from lotwheel.instances.saved.parts import Inputs, Issue, SavedPlant
from lotwheel.models.phrases import number
from lotwheel.reports.content import schedules as parts
from lotwheel.reports.content.floor_paper import buyers_list
from lotwheel.reports.content.staffing import shift_changes, shifts_to_add, staffing_grid
from lotwheel.studies.routine import tables
from lotwheel.studies.routine.board import Board
from lotwheel.studies.routine.drafts import saved
from lotwheel.studies.routine.news import old_stock
from lotwheel.studies.routine.reading import Reading
from lotwheel.studies.routine.update import with_first_day
from lotwheel.web import tasks
from lotwheel.web.fields import MORE_OF_A_SCHEDULE, REPLANNING, SCHEDULE, label_of
from lotwheel.web.pages import boards
from lotwheel.web.pages.boards import Shown
from lotwheel.web.pages.frame import Visit
from lotwheel.web.pages.tables import columns_to_add, with_dated_rows
from lotwheel.web.wording import Button

_USUAL_WEEKS = "4"
# The forms that the first release of the app sent for a row of a dated table.
_ROWS = {"downtime": "downtime", "order": "rush_orders"}


def schedule(visit: Visit) -> Response:
    job, asked = visit.session.planning.get(visit.key, (None, b""))
    is_running = job and job.is_running
    reading, shown = visit.reading, boards.on_the_board(visit)
    if job and not is_running and not (job.error and asked == visit.plant.inputs.encoded()):
        job = None
    coming = (date.today() + timedelta(days=ahead) for ahead in (1, 2, 3))
    proposed = {"start": str(next(day for day in coming if day.weekday() < 5))}
    if not shown:
        proposed |= {"timing": "week"} | (
            {} if reading.settings.get("until") else {"weeks": _USUAL_WEEKS}
        )
    values = dict[str, Any](shown=None)
    if shown and not is_running:
        values = _status(visit, shown) | {
            "chart": boards.chart_of(shown.board, reading.settings.get("freeze", "")),
            "details": _details(visit, shown),
        }
    return visit.show(
        "schedule",
        reading=reading,
        job=job,
        is_running=is_running,
        has_draft=bool(shown),
        fields=visit.fields(SCHEDULE, proposed),
        more_fields=visit.fields(MORE_OF_A_SCHEDULE),
        replanning_fields=visit.fields(REPLANNING),
        columns_to_add=columns_to_add,
        **values,
    )


def _status(visit: Visit, shown: Shown) -> dict[str, Any]:
    """Return what stands over the chart. It has to be quick, since every edit shows it anew."""
    board, found = shown.board, shown.board.found
    headline = [_cost_by_hand(board)] if found.is_edited else found.summary().splitlines()
    trial, buttons = found.remedy, []
    if trial and len(trial.falls) < len(found.falls):
        label = " and ".join(f"“{label_of(name)}” {text}" for name, text in trial.options.items())
        buttons.append(Button(f"Plan afresh with {label}", trial.options))
    return {
        "shown": shown,
        "headline": headline,
        "buttons": buttons,
        "notes": [*board.notices, *old_stock(visit.reading), *found.notes],
        "breaks": [
            (fault.run and fault.run.number, found.ledger.describe(fault))
            for fault in (found.ledger.faults if found.is_edited else ())
        ],
        "shortages": parts.shortages_table(found),
        "cure": shifts_to_add(found),
        "is_issued": boards.is_issued(visit, shown),
    }


def _cost_by_hand(board: Board) -> str:
    cost, ledger = board.found.total_cost, board.found.ledger
    more, sentence = cost - board.planned_cost, f"Cost {number(cost, 5)}, with your changes."
    if abs(more) > 1e-6 * cost:
        sentence += (
            f" That is {number(abs(more), 3)} {'more' if more > 0 else 'less'} than planned."
        )
    if ledger.unit_days_short:
        sentence += f" On top of that, {number(ledger.unit_days_short, 3)} unit-days are short."
    return sentence + " Nothing runs short." * (not ledger.short.any())


def _details(visit: Visit, shown: Shown) -> list[Any]:
    found = boards.with_changes_for_the_floor(visit, shown)
    tables = (
        replace(shifts_to_add(found), note=""),
        parts.changes_table(found),
        shift_changes(found),
        buyers_list(found)[0],
        staffing_grid(found),
    )
    return [each for each in (*tables, parts.cost_table(found)) if len(each)]


def details(visit: Visit) -> Response:
    """Return the tables under the board, which its script asks for after an edit."""
    shown = boards.on_the_board(visit)
    return HTMLResponse(
        visit.render("details", "schedule", details=_details(visit, shown) if shown else [])
    )


def start_planning(visit: Visit, afresh: bool, asked: str | None = None) -> Response:
    """Start a search. `asked` is the step that the request found, before it changed options."""
    before = asked or visit.step.digest
    if (running := visit.session.planning.get(visit.key)) and running[0].is_running:
        raise InputError("A schedule is being planned. Wait for it, or stop it.")
    if not visit.reading.start:
        visit.change_settings(
            "Change the first day", {"start": str(date.today() + timedelta(days=1))}
        )
    inputs = tables.planned_from(visit.plant.inputs, visit.reading.start)
    amends = visit.step.digest if visit.step.digest != before else None
    visit.step = visit.file.change(
        "Plan the schedule", lambda plant: plant.replace(inputs=inputs), amends
    )
    amends = visit.step.digest if visit.step.digest != before else None
    job = visit.session.start(
        tasks.schedule, visit.opened(), afresh or not visit.plant.draft, amends
    )
    visit.session.planning[visit.key] = job, inputs.encoded()
    return visit.go_to("schedule")


def _with_the_forms_settings(visit: Visit) -> bool:
    """Save them. Return whether the first day has moved past runs or orders of the schedule."""
    settings, start = visit.settings, visit.reading.start
    # The one of these that was typed last holds.
    if settings.get("until"):
        settings["weeks"] = ""
    elif settings.get("weeks"):
        settings["until"] = ""

    def changed(inputs: Inputs, reading: Reading) -> Inputs:
        if day := settings.get("start"):
            inputs, _ = with_first_day(visit.opened().with_inputs(inputs), reading, day)
        return tables.with_settings(inputs, settings)

    visit.change_inputs("Change the options", changed)
    return bool(visit.plant.draft and start and (visit.reading.start or start) > start)


def plan(visit: Visit) -> Response:
    before = visit.step.digest
    if _with_the_forms_settings(visit):
        return visit.go_to("monday")
    return start_planning(visit, afresh=True, asked=before)


def replan(visit: Visit) -> Response:
    """Replan with few changes, and keep fixed runs. With `cure`, add its shifts first."""
    before, shown = visit.step.digest, boards.on_the_board(visit)
    if "cure" in visit.form and shown:
        rows = shown.board.found.shifts_to_add
        visit.change_inputs("Add shifts", lambda inputs, _: _with_shifts(inputs, rows))
    elif _with_the_forms_settings(visit):
        return visit.go_to("monday")
    is_as_planned = shown and not (shown.board.found.is_edited or shown.why_stale)
    if is_as_planned and visit.step.digest == before:
        raise InputError(
            "Nothing has changed since it was planned, so the schedule stays as it is."
        )
    return start_planning(visit, afresh=False, asked=before)


def _with_shifts(inputs: Inputs, rows: list[dict[str, str]]) -> Inputs:
    for row in rows:
        inputs = tables.with_dated_row(inputs, "shifts", row)
    return inputs


def issue(visit: Visit) -> Response:
    def issued(plant: SavedPlant) -> SavedPlant:
        shown = _editable(visit, plant)
        board, draft = shown.board, plant.draft
        if shown.is_carried or not draft:
            draft = visit.file.keep(saved(board, plant.inputs))
        if plant.issues and plant.issues[-1].schedule == draft:
            return plant
        when, days = datetime.now().replace(microsecond=0), board.found.days
        own = Issue(when, draft, board.problem.start, days[-1], float(board.found.total_cost))
        return plant.replace(draft=draft, issues=(*plant.issues, own))

    visit.change("Issue the schedule", issued)
    return visit.go_to("save")


def _editable(visit: Visit, plant: SavedPlant) -> Shown:
    if not (shown := boards.on_the_board(visit, plant)):
        raise InputError("There is no schedule yet. Plan one first.")
    if shown.why_stale:
        raise InputError(f"This schedule is out of date. {shown.why_stale} Replan it first.")
    return shown


def edit(visit: Visit) -> Response:
    """Change the board, and answer its script with what it has to draw anew."""
    if (
        table := _ROWS.get(visit.text("action"))
        or visit.text("add to")
        or visit.text("remove added")
    ):
        form = {f"new {name}": text for name, text in visit.form.items()} | {"add to": table}
        visit.change_inputs(
            "Change a row", lambda inputs, _: with_dated_rows(inputs, form | dict(visit.form))
        )
        return visit.go_to("schedule")
    seen, boards_seen = visit.step.number, list[Board]()

    def changed(plant: SavedPlant) -> SavedPlant:
        before = _editable(visit, plant).board
        board = _action(visit, before)()
        inputs = _without_fixed_rows(visit, plant.inputs, before, board)
        boards.remember(visit, draft := visit.file.keep(saved(board, inputs)), inputs, Shown(board))
        boards_seen[:] = before, board
        return plant.replace(inputs=inputs, draft=draft)

    visit.change(f"{visit.text('action').capitalize()} on the board", changed)
    if not visit.is_by_script or visit.text("step") != str(seen) or visit.step.number > seen + 1:
        return visit.go_to("schedule")
    before, board = boards_seen
    answer = boards.changes_to_draw(board, before) | {
        "status": visit.render("status", "schedule", **_status(visit, Shown(board))),
        "undo": visit.render("undo", "schedule"),
        "added": board.last_number if board.last_number > before.last_number else None,
    }
    return Response(msgspec.json.encode(answer, enc_hook=float), media_type="application/json")


def _action(visit: Visit, board: Board) -> Callable[[], Board]:
    def run() -> int:
        if visit.text("number"):
            return int(visit.number("number", "Run"))
        # Without a number, a run is named by its place among all.
        if not 0 <= (at := int(visit.number("run", "Run"))) < len(board.runs):
            raise InputError("Choose a run first.")
        return board.runs[at].number

    def start() -> datetime:
        try:
            return datetime.fromisoformat(visit.text("start")).replace(tzinfo=None)
        except ValueError:
            raise InputError("Fill in “Start” with a day and a time.") from None

    line, first = visit.form.get("line", ""), visit.text("first")
    actions: dict[str, Callable[[], Board]] = {
        "add": lambda: board.add(
            visit.form.get("product", ""), line, start(), visit.number("made", "Make")
        ),
        "move": lambda: board.move(run(), line, start(), visit.number("made", "Make")),
        "swap": lambda: board.swap(run(), int(visit.number("other", "With run"))),
        "split": lambda: board.split(run(), visit.number("first", "First part") if first else None),
        "fix": lambda: board.fix(run()),
        "free": lambda: board.fix(run(), is_fixed=False),
        "delete": lambda: board.delete(run()),
        "open": lambda: board.work(line, start(), is_worked=True),
        "close": lambda: board.work(line, start(), is_worked=False),
    }
    if visit.text("action") not in actions:
        raise InputError("Choose what to do with the run.")
    return actions[visit.text("action")]


def _without_fixed_rows(visit: Visit, inputs: Inputs, before: Board, after: Board) -> Inputs:
    """Return them without the rows of Fixed whose runs have been changed. Those would come back."""
    kept = {run.number for run in after.runs if after.holds.get(run.number) == "table"}
    for run in (
        e for e in before.runs if before.holds.get(e.number) == "table" and e.number not in kept
    ):
        reading, problem = visit.read(inputs), before.problem
        dated = reading.plant and reading.plant.table.dated
        start, product = problem.moment_of(run.line, run.start), problem.table.products[run.product]
        rows = [
            e for e in (dated.fixed if dated else ()) if e.product == product and e.start <= start
        ]
        place, view = max(rows, key=lambda each: each.start).place, reading.holding("fixed")
        assert isinstance(place, Place)
        if view and place.source == view.sheet.export.name:
            inputs = tables.with_row_removed(inputs, view, place.row)
        else:
            inputs = tables.without_dated_row(inputs, inputs.dated_rows[place.row - 1])
    return inputs
