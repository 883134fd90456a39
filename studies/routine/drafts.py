"""A saved plant's schedules: planning one, saving it, and bringing it back onto the board."""

import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

import msgspec

from lotwheel.instances.dated import DatedTables, StatedRun, StatedSchedule
from lotwheel.instances.errors import InputError, InputWarning, listing, without_warnings
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.saved.past import as_stated, known_part, moved_on
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.saved.parts import (
    Hold,
    Inputs,
    Part,
    SavedLine,
    SavedPurchase,
    SavedRun,
    SavedSchedule,
    SavedShift,
)
from lotwheel.instances.working_time import hours_after, moment_after
from lotwheel.models.bounds import NO_BOUND
from lotwheel.models.dated.building import with_fixed, with_shifts
from lotwheel.models.dated.carry_over import in_state
from lotwheel.models.dated.delays import FragilityTrial
from lotwheel.models.dated.differences import Difference, Previous, with_numbers
from lotwheel.models.dated.figures import Afresh
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Decisions, Purchase, Run
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.shortages import Advice
from lotwheel.models.dated.staffing_plan import Baseline
from lotwheel.solvers.schedule.question import check
from lotwheel.solvers.schedule.solve import answer
from lotwheel.solvers.tools.clock import Progress
from lotwheel.studies.routine.board import Board


class _Findings(Part, frozen=True):
    """The fields of a DatedSchedule that only its search knows."""

    status: Literal["optimal", "feasible"] = "feasible"
    lower_bound: float = NO_BOUND
    solve_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    changes: tuple[Difference, ...] | None = None
    cost_without_wheel: float | None = None
    advice: Advice | None = None
    afresh: Afresh | None = None
    cost_if_cheapest: float | None = None
    remedy: FragilityTrial | None = None
    baseline: Baseline | None = None
    changed_shifts: frozenset[int] = frozenset()


def _after(plant: Plant, previous: StatedSchedule) -> Plant:
    known, _ = known_part(previous, plant)
    tables = replace(plant.table.dated or DatedTables(), previous=known)
    return plant.with_dated(tables)


def planned(
    opened: OpenPlant, plant: Plant, afresh: bool, progress: Progress | None = None
) -> SavedSchedule:
    """Return the next schedule. It keeps to the draft, or `afresh` only to what is fixed."""
    earlier = moved_on(opened) if opened.plant.draft else None
    stated = as_stated(earlier) if earlier else StatedSchedule()
    stated = stated.only_settled() if afresh or not earlier else stated
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", InputWarning)
        question = check(_after(plant, stated) if earlier else plant)
    found = answer(question, progress)
    notes = [str(each.message) for each in told if each.category is InputWarning]
    if gone := known_part(stated, plant)[1]:
        notes.append(f"Runs that can no longer be made there were dropped: {listing(gone)}.")
    found = replace(found, notes=(*dict.fromkeys(notes), *found.notes))
    kept = {question.problem.key_of(e.run): e.planned.stated for e in question.slid if e.run}
    holds = {
        run.number: _hold_of(run, kept.get(found.problem.key_of(run)))
        for run in (entry.run for entry in found.ledger.entries if entry.run.is_fixed)
    }
    chosen = {(each.line, each.start) for each in stated.fixed_shifts}
    board = Board(
        found,
        holds,
        max([stated.last_number, *(entry.run.number for entry in found.ledger.entries)]),
        found.total_cost,
        frozenset(at for key, at in _shift_positions(found.problem).items() if key in chosen),
    )
    findings = _Findings(**{name: getattr(found, name) for name in _Findings.__struct_fields__})
    return saved(board, opened.inputs).replace(
        findings=msgspec.json.decode(findings.encoded()),
        previous=earlier and opened.file.keep(earlier),
        was_planned_afresh=afresh,
    )


def _hold_of(run: Run, planned: StatedRun | None) -> Hold:
    """Return why a run is fixed. `planned` is the same run in the previous schedule."""
    if run.is_rest or planned is None:
        return "rest" if run.is_rest else "table"
    return "running" if run.is_under_way else "fixed" if planned.is_fixed else "frozen"


def _shift_positions(problem: DatedProblem) -> dict[tuple[str, datetime], int]:
    return {
        (problem.lines[each.line].name, moment_after(problem.first_day, each.start)): at
        for at, each in enumerate(problem.rule(Staffing).shifts)
    }


def saved(board: Board, inputs: Inputs) -> SavedSchedule:
    problem, ledger = board.problem, board.found.ledger
    products, staffing = problem.table.products, problem.rule(Staffing)
    runs = (
        SavedRun(
            run.number,
            problem.lines[run.line].name,
            products[run.product],
            problem.moment_of(run.line, run.start),
            problem.moment_of(run.line, entry.end, is_end=True),
            run.made,
            board.holds.get(run.number, "proposed"),
            run.is_washed,
            entry.hours_since_wash,
            run.is_off_wheel,
        )
        for entry, run in zip(ledger.entries, board.runs, strict=True)
    )
    purchases = (
        SavedPurchase(products[row], problem.date_of(day), quantity)
        for row, day, quantity in ledger.decisions.purchases
    )
    shifts = (
        SavedShift(
            line,
            start,
            moment_after(problem.first_day, staffing.shifts[at].end),
            at in staffing.worked,
            at in board.fixed_shifts,
        )
        for (line, start), at in _shift_positions(problem).items()
        if at in staffing.worked or at in board.fixed_shifts
    )
    lines = {
        line.name: SavedLine(tuple(products[e] for e in line.last_products), line.hours_since_wash)
        for line in problem.lines
    }
    return SavedSchedule(
        inputs,
        problem.start,
        board.found.days[-1],
        tuple(runs),
        tuple(purchases),
        tuple(shifts),
        lines,
        board.last_number,
        planned_cost=board.planned_cost,
    )


def restored(schedule: SavedSchedule, plant: Plant, is_its_own: bool = True) -> Board:
    """Return a saved schedule on the board, priced for this plant.

    Unless the plant `is_its_own`, the one that it was saved with, its runs slide where they must.
    That raises an InputError if the plant has other days, or lacks a product or a line of it.
    """
    stated = as_stated(schedule)
    known, gone = known_part(stated, plant)
    with without_warnings():
        problem = check(
            _after(plant, known.only_settled()._replace(runs=(), fixed_shifts=()))
        ).problem
    if (problem.start, problem.date_of(problem.shown_days - 1)) != (
        schedule.start,
        schedule.last_day,
    ):
        raise InputError("It is for other days than the plant has now.")
    if gone:
        raise InputError(f"It has runs that can no longer be made there: {listing(gone)}.")
    if is_its_own:
        problem = problem.with_lines(
            [in_state(e, stated.line_states.get(e.name)) for e in problem.lines]
        )
    positions = _shift_positions(problem)
    shifts = {positions[key]: e for e in schedule.shifts if (key := (e.line, e.start)) in positions}
    worked = {at for at, each in shifts.items() if each.is_worked}
    problem = with_shifts(problem, worked | problem.rule(Staffing).settled)
    runs, holds = _runs_of(schedule, problem)
    rows = {name: row for row, name in enumerate(problem.table.products)}
    purchases = [
        Purchase(rows[each.product], (each.first - problem.first_day).days, each.quantity)
        for each in known.purchases or ()
        if problem.table.has_supplier[rows[each.product]]
    ]
    if is_its_own and schedule.findings is not None:
        # As in its search, the limits on stock give way to the runs that were fixed.
        problem = with_fixed(problem, tuple(run for run in runs if run.is_fixed))
    ledger = Ledger(replace(problem, fixed=()), Decisions(runs, purchases))
    board = Board(
        DatedSchedule(ledger, **_findings_of(schedule)),
        holds,
        max([schedule.last_number, *(run.number for run in runs)]),
        ledger.total_cost if schedule.planned_cost is None else schedule.planned_cost,
        frozenset(at for at, each in shifts.items() if each.is_fixed),
    )
    if is_its_own and schedule.findings is not None:
        return board
    starts = {run.number: run.start for run in schedule.runs}
    return board.as_it_stands() if is_its_own else board.with_runs_slid(starts)


def _findings_of(schedule: SavedSchedule) -> dict[str, Any]:
    """Return the saved findings. They are only advice, so unreadable ones are left out."""
    findings = _Findings()
    with suppress(msgspec.ValidationError):
        findings = msgspec.convert(schedule.findings or {}, _Findings, str_keys=True)
    return msgspec.structs.asdict(findings) | {"advice": findings.advice or Advice()}


def _runs_of(schedule: SavedSchedule, problem: DatedProblem) -> tuple[list[Run], dict[int, Hold]]:
    """Return its runs with their holds. Those that Fixed and Lines give are taken from there."""
    rows = {name: row for row, name in enumerate(problem.table.products)}
    lines = {line.name: at for at, line in enumerate(problem.lines)}
    of_tables = {
        problem.key_of(run): run
        for run in problem.fixed
        if problem.starts_within(run, problem.shown_days)
    }
    runs, holds = list[Run](), dict[int, Hold]()
    for each in schedule.runs:
        line, hold = lines.get(each.line, 0), each.hold
        start = float(problem.lines[line].time.worked(hours_after(problem.first_day, each.start)))
        run = Run(line, rows[each.product], start, each.made, hold != "proposed", hold == "running")
        if own := of_tables.pop(problem.key_of(run), None):
            run, hold = own, "rest" if own.is_rest else "table"
        elif hold in ("table", "rest"):
            continue
        flags = each.is_washed, each.is_off_wheel
        runs.append(run._replace(number=each.number, is_washed=flags[0], is_off_wheel=flags[1]))
        holds |= {} if hold == "proposed" else {each.number: hold}
    last = max([schedule.last_number, *(each.number for each in schedule.runs)])
    for run in with_numbers(problem, [e._replace(number=0) for e in of_tables.values()], last):
        runs.insert(0, run)
        holds[run.number] = "rest" if run.is_rest else "table"
    return runs, holds


def changed_since(found: DatedSchedule, earlier: SavedSchedule) -> DatedSchedule:
    """Return a schedule with its changes to one that was issued before. They keep their reasons."""
    problem, reasons = found.problem, {(e.product, e.start, e.made): e for e in found.changes or ()}
    stated, _ = known_part(as_stated(earlier), problem.plant)
    to_come = [run for run in stated.runs if run.start >= problem.start]
    on_the_line = {e.run.number for e in found.ledger.entries if e.run.is_under_way}
    differences = Previous.of(problem, stated._replace(runs=to_come)).differences(found.ledger)
    changes = (
        each._replace(reason=reasons.get((each.product, each.start, each.made), each).reason)
        for each in differences
        if each.number not in on_the_line
    )
    return replace(found, changes=tuple(changes))
