"""The plant's draft on the board: priced for the latest tables, and as the script draws it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.saved.past import same_for_a_schedule
from lotwheel.instances.saved.parts import Digest, Inputs, SavedPlant, SavedRun, SavedSchedule
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.ledger import Entry
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.ceiling import lowest_ceiling
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.reports.content.run_lists import measure_of
from lotwheel.studies.routine.board import Board
from lotwheel.studies.routine.drafts import changed_since, restored, saved
from lotwheel.text import printable
from lotwheel.web.pages.frame import Visit


class Shown(NamedTuple):
    board: Board
    is_carried: bool = False
    """Whether the tables have changed since it was saved, and it is priced for them."""
    why_stale: str = ""
    """If it cannot be priced for them, it stands as it was, and this says why."""


def as_it_was(visit: Visit, schedule: SavedSchedule) -> Board:
    """Return a schedule under the tables and the settings that it was saved with."""
    reading = visit.read(schedule.inputs)
    if not reading.plant:
        raise InputError(*reading.problems)
    return restored(schedule, reading.plant)


def remember(visit: Visit, draft: Digest, inputs: Inputs, shown: Shown) -> Shown:
    visit.session.results.put(("board", visit.step.name, draft, inputs.encoded()), shown)
    return shown


def on_the_board(visit: Visit, plant: SavedPlant | None = None) -> Shown | None:
    plant = plant or visit.plant
    if not plant.draft:
        return None
    key = "board", visit.step.name, plant.draft, plant.inputs.encoded()
    return visit.session.results.get(key) or remember(
        visit,
        plant.draft,
        plant.inputs,
        _shown(visit, visit.file.schedule(plant.draft), plant.inputs),
    )


def _shown(visit: Visit, draft: SavedSchedule, inputs: Inputs) -> Shown:
    if same_for_a_schedule(draft.inputs, inputs):
        return Shown(as_it_was(visit, draft))
    reading, why = visit.read(inputs), "The tables cannot be planned as they are now."
    if reading.plant and not reading.dated_problems:
        try:
            return Shown(restored(draft, reading.plant, is_its_own=False), is_carried=True)
        except InputError as error:
            why = error.problems[0]
    return Shown(as_it_was(visit, draft), why_stale=why)


def saved_runs(board: Board) -> tuple[SavedRun, ...]:
    return saved(board, Inputs()).runs


def issued(visit: Visit, index: int, beside: int | None = None) -> DatedSchedule:
    """Return an issued schedule, with its changes to the one before it, or to another."""
    issue, earlier = visit.plant.issues[index], index - 1 if beside is None else beside
    found = as_it_was(visit, visit.file.schedule(issue.schedule)).found
    if earlier >= 0:
        found = changed_since(found, visit.file.schedule(visit.plant.issues[earlier].schedule))
    return replace(found, issued=issue.issued.date())


def with_changes_for_the_floor(visit: Visit, shown: Shown) -> DatedSchedule:
    """Return the draft with its changes to the last issued schedule, which the shop floor has."""
    issues = visit.plant.issues
    if is_issued(visit, shown):
        return issued(visit, len(issues) - 1)
    if issues and issues[-1].last_day >= shown.board.problem.first_day:
        return changed_since(shown.board.found, visit.file.schedule(issues[-1].schedule))
    return shown.board.found


def is_issued(visit: Visit, shown: Shown) -> bool:
    return [e.schedule for e in visit.plant.issues[-1:]] == [
        visit.plant.draft
    ] and not shown.is_carried


def chart_of(board: Board, freeze: str) -> dict[str, Any]:
    """Return all that the script draws. Times are in hours from the first midnight."""
    problem, days, table = board.problem, board.found.ledger.days, board.problem.table
    groups, ceiling = table.families or table.products, lowest_ceiling(problem)[:, :days]
    colours = {group: at for at, group in enumerate(sorted(set(groups)))}
    try:
        frozen_hours = ScheduleOptions(freeze=freeze or None).frozen_hours
    except InputError:
        frozen_hours = 0.0
    slack = [record["slack_hours"] for record in board.found.run_records]
    return {
        "firstDay": str(problem.first_day),
        "days": days,
        "frozenUntil": problem.first_hour + frozen_hours if frozen_hours else 0,
        "measure": measure_of(table).strip(" ()"),
        "products": [
            {
                "code": table.products[row],
                "name": printable(table.labels[row]),
                "colour": colours[groups[row]],
                "lines": [at for at, line in enumerate(problem.lines) if line.can_make[row]],
                "floor": problem.floor[row, :days].round(1).tolist(),
                "ceiling": [None if math.isinf(e) else round(e, 1) for e in ceiling[row].tolist()],
            }
            for row in range(len(table))
        ],
        **changes_to_draw(board, None),
        "slack": dict(
            zip((run.number for run in board.runs), np.round(slack, 2).tolist(), strict=True)
        ),
    }


def changes_to_draw(board: Board, before: Board | None) -> dict[str, Any]:
    """Return the lines and the products that differ from those of the board before, or all."""
    ledger, old = board.found.ledger, before and before.found.ledger
    by_line, old_by_line = (_by_line(each.entries if each else ()) for each in (ledger, old))
    lines = [
        at
        for at, line in enumerate(board.problem.lines)
        if not old
        or by_line.get(at) != old_by_line.get(at)
        or line.time is not old.problem.lines[at].time
    ]
    differs = (
        (ledger.stock != old.stock) | (ledger.held != old.held)
        if old
        else np.ones_like(ledger.stock)
    )
    return {
        "lines": {at: _line(board, at, by_line.get(at, [])) for at in lines},
        "stock": {row: _stock(board, row) for row in np.flatnonzero(differs.any(axis=1)).tolist()},
        "faulty": [
            fault.run.number for fault in ledger.faults if fault.run and board.found.is_edited
        ],
        "slack": {},
    }


def _by_line(entries: Iterable[Entry]) -> dict[int, list[Entry]]:
    by_line = dict[int, list[Entry]]()
    for entry in entries:
        by_line.setdefault(entry.run.line, []).append(entry)
    return by_line


def _line(board: Board, index: int, entries: list[Entry]) -> dict[str, Any]:
    problem, line = board.problem, board.problem.lines[index]
    staffing, time = problem.rule(Staffing), line.time
    shifts = (at for at in staffing.within(problem.shown_days) if staffing.shifts[at].line == index)
    return {
        "name": line.name,
        "spans": time.spans,
        "downtime": problem.downtime_of(line),
        "shifts": [
            {
                **dict(zip(("start", "end", "cost"), staffing.shifts[at][1:4], strict=True)),
                "isWorked": at in staffing.worked,
            }
            for at in shifts
        ],
        "runs": [
            {
                "number": run.number,
                "line": index,
                "product": run.product,
                "setup": time.moment(run.start - entry.setup_hours, is_end=False),
                "start": time.moment(run.start, is_end=False),
                "end": time.moment(entry.end, is_end=True),
                "made": run.made,
                "batch": float(line.instance.batch_multiple[run.product]),
                "hasWash": bool(entry.has_wash),
                "isFixed": run.is_fixed,
            }
            for entry in entries
            for run in [entry.run]
        ],
    }


def _stock(board: Board, row: int) -> dict[str, Any]:
    """Return a product's stock at each day's end, and the further days whose demand that covers."""
    ledger, needed = board.found.ledger, board.problem.demand[row].cumsum()
    days = np.arange(ledger.days)
    enough = needed[days] + ledger.stock[row] + ledger.rounding[row]
    runs_out = needed.searchsorted(enough, side="right")
    return {
        "stock": (ledger.stock[row] * (np.abs(ledger.stock[row]) > ledger.rounding[row]))
        .round(1)
        .tolist(),
        "held": ledger.held[row].round(1).tolist(),
        # It is None where the stock outlasts all demand that is known.
        "cover": [
            None if end == len(needed) else max(end - day - 1, 0)
            for day, end in enumerate(runs_out.tolist())
        ],
    }
