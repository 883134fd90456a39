"""Monday morning: fresh exports, what they change, and what has become of last week."""

import json
import math
from collections import Counter
from datetime import date
from typing import NamedTuple

from starlette.responses import Response

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.saved.past import outcome_of, posted
from lotwheel.instances.saved.parts import DueOutcome, RunOutcome, SavedPlant, SavedRun
from lotwheel.instances.working_time import hours_after
from lotwheel.reports.content.news import figures_table
from lotwheel.studies.routine.news import news_of, old_stock
from lotwheel.studies.routine.update import with_first_day
from lotwheel.web import tasks
from lotwheel.web.pages import boards
from lotwheel.web.pages.frame import Visit
from lotwheel.web.pages.plants import uploaded
from lotwheel.web.pages.schedules import start_planning


class PastRun(NamedTuple):
    run: SavedRun
    state: str
    remaining: float
    """What the planner has said is left of it, or else what should be by the plan."""


def monday(visit: Visit) -> Response:
    reading, plant = visit.reading, visit.plant
    news = news_of(visit.read(plant.update.before), reading, plant) if plant.update else None
    start = reading.start
    return visit.show(
        "monday",
        reading=reading,
        news=news,
        figures=news and figures_table(news),
        notes=news.notes if news else old_stock(reading),
        first_day=max(start.date(), date.today()) if start else "",
        runs=_past_runs(visit),
        dues=sorted(reading.past, key=lambda each: (each.is_done, each.day)),
        name_of=lambda due: f"due {json.dumps([due.table, due.product, str(due.day)])}",
    )


def _past_runs(visit: Visit) -> list[PastRun]:
    """Return the runs that were to begin before the first day, until the new days are planned."""
    start, opened = visit.reading.start, visit.opened()
    draft = visit.file.schedule(visit.plant.draft) if visit.plant.draft else None
    if not (draft and start and draft.start < start):
        return []
    schedule, runs = posted(opened, draft), []
    board = boards.as_it_was(visit, schedule)
    for entry, run in zip(board.found.ledger.entries, boards.saved_runs(board), strict=True):
        if run.start < start:
            time = board.problem.lines[entry.run.line].time
            left = entry.end - float(time.worked(hours_after(board.problem.first_day, start)))
            outcome = outcome_of(run, start, visit.plant.run_outcomes)
            by_plan = math.ceil(run.made * max(left, 0.0) / (entry.end - entry.run.start))
            runs.append(PastRun(run, outcome.state, outcome.remaining or by_plan))
    return runs


def take_exports(visit: Visit) -> Response:
    visit.session.wait_for(tasks.take_exports, visit.opened(), uploaded(visit), visit.text("start"))
    return visit.go_to("monday")


def take_as(visit: Visit) -> Response:
    """Put a sheet that matched no table in place of one."""
    visit.session.wait_for(tasks.take_as, visit.opened(), visit.text("sheet"), visit.text("other"))
    return visit.go_to("monday")


def answer(visit: Visit) -> Response:
    """Save the first day, a remedy, or what is done. With `replan`, plan the new days as well."""
    is_behind = visit.reading.start and visit.reading.start.date() < date.today()
    if day := visit.text("start") or str(date.today()) * bool(
        is_behind and "only the day" in visit.form
    ):
        visit.change_inputs(
            "Change the first day",
            lambda inputs, reading: with_first_day(
                visit.opened().with_inputs(inputs), reading, day
            )[0],
        )
    visit.change_settings("Answer a question", visit.settings)
    runs = _run_outcomes(visit)
    visit.change("Say what is done", lambda plant: _with_outcomes(visit, plant, runs))
    return start_planning(visit, afresh=False) if "replan" in visit.form else visit.go_to("monday")


def _run_outcomes(visit: Visit) -> dict[int, RunOutcome]:
    outcomes, running = {}, Counter[str]()
    for run, _, _ in (e for e in _past_runs(visit) if f"run {e.run.number}" in visit.form):
        state = visit.text(f"run {run.number}")
        if state == "running":
            left = visit.number(f"left {run.number}", f"Still to make of run {run.number}")
            if not 0 < left < math.inf:
                raise InputError(f"Run {run.number} is running. Say how much is still to make.")
            outcomes[run.number] = RunOutcome("running", left)
            running[run.line] += 1
        else:
            outcomes[run.number] = RunOutcome("done" if state == "done" else "not made")
    for line in (line for line, count in running.items() if count > 1):
        raise InputError(f"Two runs are running on {line}. Mark one as done, or as not made.")
    return outcomes


def _with_outcomes(visit: Visit, plant: SavedPlant, runs: dict[int, RunOutcome]) -> SavedPlant:
    said = {(e.table, e.product, e.day): e for e in plant.inputs.outcomes}
    for due in visit.read(plant.inputs).past:
        state = visit.form.get(f"due {json.dumps([due.table, due.product, str(due.day)])}")
        if state and (state == "done") != due.is_done:
            said[due[:3]] = DueOutcome(*due[:3], state == "done")
    inputs = plant.inputs.replace(outcomes=tuple(said.values()))
    return plant.replace(inputs=inputs, run_outcomes=plant.run_outcomes | runs)
