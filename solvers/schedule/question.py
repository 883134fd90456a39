"""What `schedule` is asked: the problem, its options, and the schedules that were handed in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from lotwheel.instances.dated import DatedTables, StatedRun, StatedSchedule
from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import Plant
from lotwheel.instances.reading.tables.dated.run_lists import read_schedule
from lotwheel.instances.reading.tables.sources import is_none
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.choices import Options
from lotwheel.models.dated.building import dated_problem, with_fixed
from lotwheel.models.dated.carry_over import after_earlier_runs
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.differences import Previous
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Decisions, RunKey
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.dated.stated import as_purchases, as_runs, check_fixed, unplaced_orders
from lotwheel.models.dated.stated_shifts import (
    chosen_shifts,
    with_pinned_shifts,
    with_stated_shifts,
)
from lotwheel.models.limits import Limits
from lotwheel.models.settings import with_settings
from lotwheel.solvers.one_line import with_service
from lotwheel.solvers.schedule.sliding import Slid, fixed_that_gave_way, slide

SCHEDULE_OPTIONS = [each.name for each in fields(ScheduleOptions)]
_FLOORS_BY_FORMULA = (
    "--safety-stock simulated is for a wheel. A schedule's floors come from the formula, and "
    "simulate --schedule tests them."
)


class Question(NamedTuple):
    problem: DatedProblem
    limits: Limits
    options: Options
    own: ScheduleOptions
    places: dict[RunKey, str]
    """Where each fixed or frozen run is stated."""
    previous: Previous | None
    slid: list[Slid]
    today: Ledger | None
    today_has_purchases: bool
    keeps_previous: bool
    """If false, a fresh plan is wanted, and the previous schedule has only what is settled."""


def check(plant: Plant, limits: Limits | None = None, **stated: Any) -> Question:
    """Raise what `schedule` would about the tables and the options."""
    is_as_saved = limits in (None, Limits()) and all(each is None for each in stated.values())
    plant, limits, chosen = with_settings(plant, limits, stated, for_schedule=True)
    if stated.get("until") is not None and stated.get("weeks") is not None:
        raise InputError("--until and --weeks both give the last day. Leave one out.")
    if stated.get("until") is not None:
        chosen.pop("weeks", None)
    own = ScheduleOptions(**{name: chosen.pop(name) for name in SCHEDULE_OPTIONS if name in chosen})
    tables = plant.table.dated or DatedTables()
    has_previous = own.previous is not None or tables.previous is not None
    _check_companions(stated, own, has_previous)
    options = Options(**{**chosen, "safety_stock": "formula"})
    lines = plant.with_each_line(lambda line: with_service(line, options))
    problem = dated_problem(lines, limits, own)
    if chosen.get("safety_stock") == "simulated":
        problem = replace(problem, notes=(*problem.notes, _FLOORS_BY_FORMULA))
    saved = (is_as_saved and tables.planned_from) or tables.previous
    fixed, earlier = tables.fixed, _earlier(plant, own.previous, saved)
    own_runs = _read(plant, own.today, "--today")
    problem = with_stated_shifts(problem, [*fixed, *earlier.runs], earlier.worked_shifts)
    # A saved schedule knows more of the lines than a run of Fixed that is over.
    telling = [e.stated for e in as_runs(problem, fixed)] if earlier.line_states else fixed
    # A saved plant's Lines tell of its own first day, and --start may be later.
    is_later = bool(earlier.line_states) and problem.start > earlier.start
    problem = after_earlier_runs(problem, [*telling, *earlier.runs], earlier.line_states, is_later)
    previous = Previous.of(problem, earlier) if has_previous else None
    shifts = chosen_shifts(problem, earlier.fixed_shifts)
    if problem.rule(Staffing).shifts:
        standing = [*fixed, *(earlier.runs if earlier.is_only_settled else ())]
        problem = _with_undecided_shifts(
            problem, standing, previous.days if previous else 0, shifts
        )
        previous = previous and previous._replace(runs=as_runs(problem, earlier.runs))
    placed = [each for each in as_runs(problem, fixed) if not each.run.is_rest]
    check_fixed(problem, fixed, placed)
    places = {each.run._replace(is_fixed=True): each.place for each in placed}
    settled, slid = with_fixed(problem, tuple(places)), []
    today = None if own.today is None else _ledger_of(settled, own_runs)
    if previous:
        slid = slide(settled, previous.runs, own.frozen_hours)
        places |= {each.run: each.planned.place for each in slid if each.run and each.run.is_fixed}
        notes = *unplaced_orders(problem, earlier), *fixed_that_gave_way(problem, slid)
        problem = replace(problem, notes=(*problem.notes, *notes))
    frozen_until = -math.inf
    if previous:
        # With no frozen time, that still holds a shift that has begun.
        frozen_until = min(problem.first_hour + own.frozen_hours, HOURS_IN_A_DAY * previous.days)
    problem = with_pinned_shifts(problem, list(places), frozen_until, shifts)
    problem = with_fixed(problem, tuple(places))
    stated_in = {problem.key_of(run): place for run, place in places.items()}
    flags = own_runs.purchases is not None, has_previous and not earlier.is_only_settled
    return Question(problem, limits, options, own, stated_in, previous, slid, today, *flags)


def _earlier(plant: Plant, source: Any, saved: StatedSchedule | None) -> StatedSchedule:
    """Return the previous schedule. A saved plant has its own, of which "none" keeps the least."""
    if saved is None or not (source is None or is_none(source)):
        return _read(plant, source, "--previous")
    return saved if source is None else saved.only_settled()


def _with_undecided_shifts(
    problem: DatedProblem, fixed: Sequence[StatedRun], days: int, chosen: Mapping[int, bool]
) -> DatedProblem:
    """Return the problem with every shift after these days worked, unless a fixed run pauses in it.

    Runs can then slide into those days. The search decides on their shifts later. The planner has
    decided on the `chosen` ones.
    """
    runs = [each.run for each in as_runs(problem, fixed)]
    rule = with_pinned_shifts(problem, runs, -math.inf).rule(Staffing)
    undecided = {at for at in rule.free if rule.shifts[at].start >= HOURS_IN_A_DAY * days}
    worked = (at for at in rule.worked | undecided | chosen.keys() if chosen.get(at, True))
    return rule.staffed(problem, worked)


def _check_companions(stated: dict[str, Any], own: ScheduleOptions, has_previous: bool) -> None:
    """Refuse an option that would do nothing. One from the Settings sheet may wait for its turn."""
    if stated.get("freeze") is not None and not has_previous:
        raise InputError("--freeze keeps the runs of an earlier schedule. Name it with --previous.")
    if stated.get("clean_restart") and own.restart_after is None:
        raise InputError(
            "--clean-restart needs to know which breaks are long enough. Add --restart-after, as "
            'in --restart-after "8 h".'
        )


def _read(plant: Plant, source: Any, flag: str) -> StatedSchedule:
    if source is None:
        return StatedSchedule()
    return read_schedule(
        source.to_dict() if isinstance(source, DatedSchedule) else source, flag, plant
    )


def _ledger_of(problem: DatedProblem, stated: StatedSchedule) -> Ledger:
    """Return the ledger of the planner's own runs, with the optional shifts that they touch."""
    problem, days = (
        with_stated_shifts(problem, stated.runs, stated.worked_shifts),
        problem.shown_days,
    )
    placed = [e for e in as_runs(problem, stated.runs) if problem.starts_within(e.run, days)]
    fixed = {run.identity for run in problem.fixed}
    runs = [each.run._replace(is_fixed=each.run.identity in fixed) for each in placed]
    # Where a list does not say, the line is washed when it has to be.
    settled = {run for run, e in zip(runs, placed, strict=True) if e.stated.is_washed is not None}
    runs = problem.rule(Washes).added_to(problem, runs, settled)
    purchases = [each for each in as_purchases(problem, stated) if each.day < days]
    ledger = Ledger(replace(problem, fixed=()), Decisions(runs, purchases))
    staffing = problem.rule(Staffing)
    if not (empty := staffing.empty(ledger)):
        return ledger
    fewer = staffing.staffed(ledger.problem, staffing.worked.difference(empty))
    return Ledger(fewer, Decisions([problem.carried_to(fewer, run) for run in runs], purchases))
