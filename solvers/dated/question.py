"""What `schedule` is asked: the problem, its options, and the schedules that were handed in."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

from lotwheel.instances.dated import DatedTables, StatedSchedule
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, as_plant, table_of
from lotwheel.instances.reading.tables.dated.schedules import read_schedule
from lotwheel.models.choices import Options
from lotwheel.models.dated.building import dated_problem, with_fixed
from lotwheel.models.dated.carry_over import after_earlier_runs
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.differences import Previous
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Decisions, Identity
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.dated.stated import (
    as_purchases,
    as_runs,
    check_fixed,
    unplaced_orders,
)
from lotwheel.models.limits import Limits
from lotwheel.models.settings import with_settings
from lotwheel.solvers.dated.sliding import Slid, slide
from lotwheel.solvers.one_line import with_service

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
    places: dict[Identity, str]
    """Where each fixed or frozen run is stated."""
    previous: Previous | None
    slid: list[Slid]
    today: Ledger | None
    today_has_purchases: bool


def check(plant: Instance | Plant, limits: Limits | None = None, **stated: Any) -> Question:
    """Raise what `schedule` would about the tables and the options."""
    plant, limits, chosen = with_settings(plant, limits, stated, for_schedule=True)
    if stated.get("until") is not None and stated.get("weeks") is not None:
        raise InputError("--until and --weeks both give the last day. Leave one out.")
    if stated.get("until") is not None:
        chosen.pop("weeks", None)
    own = ScheduleOptions(**{name: chosen.pop(name) for name in SCHEDULE_OPTIONS if name in chosen})
    _check_companions(stated, own)
    options = Options(**{**chosen, "safety_stock": "formula"})
    lines = as_plant(plant).with_each_line(lambda line: with_service(line, options))
    problem = dated_problem(lines, limits, own)
    if chosen.get("safety_stock") == "simulated":
        problem = replace(problem, notes=(*problem.notes, _FLOORS_BY_FORMULA))
    fixed = (table_of(plant).dated or DatedTables()).fixed
    earlier, own_runs = _read(plant, own.previous, "--previous"), _read(plant, own.today, "--today")
    problem = after_earlier_runs(problem, [*fixed, *earlier.runs])
    placed = [each for each in as_runs(problem, fixed) if not each.run.is_rest]
    check_fixed(problem, fixed, placed)
    places = {each.run._replace(is_fixed=True): each.place for each in placed}
    settled = with_fixed(problem, tuple(places))
    today = None if own.today is None else _ledger_of(settled, own_runs)
    previous, slid = None, []
    if own.previous is not None:
        previous = Previous.of(problem, earlier)
        slid = slide(settled, previous.runs, own.frozen_hours)
        places |= {each.run: each.planned.place for each in slid if each.run and each.run.is_fixed}
        problem = replace(problem, notes=(*problem.notes, *unplaced_orders(problem, earlier)))
    problem = with_fixed(problem, tuple(places))
    stated_in = {run.identity: place for run, place in places.items()}
    has_purchases = own_runs.purchases is not None
    return Question(problem, limits, options, own, stated_in, previous, slid, today, has_purchases)


def _check_companions(stated: dict[str, Any], own: ScheduleOptions) -> None:
    """Refuse an option that would do nothing. One from the Settings sheet may wait for its turn."""
    if stated.get("freeze") is not None and own.previous is None:
        raise InputError("--freeze keeps the runs of an earlier schedule. Name it with --previous.")
    if stated.get("clean_restart") and own.restart_after is None:
        raise InputError(
            "--clean-restart needs to know which breaks are long enough. Add --restart-after, as "
            'in --restart-after "8 h".'
        )


def _read(plant: Instance | Plant, source: Any, flag: str) -> StatedSchedule:
    if source is None:
        return StatedSchedule()
    return read_schedule(
        source.to_dict() if isinstance(source, DatedSchedule) else source, flag, plant
    )


def _ledger_of(problem: DatedProblem, stated: StatedSchedule) -> Ledger:
    days = problem.shown_days
    placed = [e for e in as_runs(problem, stated.runs) if problem.starts_within(e.run, days)]
    fixed = {run.identity for run in problem.fixed}
    runs = [each.run._replace(is_fixed=each.run.identity in fixed) for each in placed]
    # Where a list does not say, the line is washed when it has to be.
    settled = {run for run, e in zip(runs, placed, strict=True) if e.stated.is_washed is not None}
    runs = problem.rule(Washes).added_to(problem, runs, settled)
    purchases = [each for each in as_purchases(problem, stated) if each.day < days]
    return Ledger(replace(problem, fixed=()), Decisions(runs, purchases))
