"""A dated schedule changed by hand. The ledger prices each change and lists what it breaks."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

import numpy as np

from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError
from lotwheel.instances.working_time import Stop, WorkingTime, hours_after
from lotwheel.models.bounds import NO_BOUND
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.washes import Washes


def move_run(
    found: DatedSchedule, number: int, line: str, start: datetime, made: float
) -> DatedSchedule:
    """The run becomes fixed. `number` counts `found.runs` from 0. A start in a break waits."""
    problem, run = found.problem, _run(found, number)
    at, hour = problem.plant.position_of(line), hours_after(problem.first_day, start)
    if not problem.lines[at].can_make[run.product]:
        raise InputError(f"{line} cannot make '{problem.table.products[run.product]}'.")
    moved = Run(at, run.product, float(problem.lines[at].time.worked(hour)), made, is_fixed=True)
    moved = moved._replace(number=run.number)
    if hour < problem.first_hour or not problem.starts_within(moved, problem.shown_days):
        raise InputError(f"{line} has no working time left then. Choose a day of the schedule.")
    if not 0 < made < np.inf:
        raise InputError("A run needs a quantity above 0. To make none, delete it.")
    return _with_runs(found, problem, [*_others(found, number), moved])


def fix_run(found: DatedSchedule, number: int, is_fixed: bool = True) -> DatedSchedule:
    run = _run(found, number)._replace(is_fixed=is_fixed)
    return _with_runs(found, found.problem, [*_others(found, number), run])


def delete_run(found: DatedSchedule, number: int) -> DatedSchedule:
    _run(found, number)
    return _with_runs(found, found.problem, _others(found, number))


def add_downtime(found: DatedSchedule, stop: Stop) -> DatedSchedule:
    """Every run keeps its start, unless that lies in the stop."""
    problem = found.problem
    if stop.end <= stop.start:
        raise InputError("The downtime has to end after it starts.")
    if stop.line is not None:
        problem.plant.position_of(stop.line)
    tables = problem.table.dated or DatedTables()
    tables = replace(tables, downtime=(*tables.downtime, stop))
    times = [
        WorkingTime.of(
            problem.first_day,
            problem.days,
            line.shifts,
            tables.stops_of(line.name),
            problem.first_hour,
        )
        for line in problem.lines
    ]
    plant = problem.plant.with_each_line(lambda line: line.with_notes(dated=tables))
    changed = replace(problem.with_times(times), plant=plant)
    runs = (problem.carried_to(changed, run) for run in found.ledger.decisions.runs)
    return _with_runs(found, changed, runs)


def add_rush_order(found: DatedSchedule, order: Due) -> DatedSchedule:
    problem, day = found.problem, (order.first - found.problem.first_day).days
    if not 0 <= day < problem.shown_days:
        raise InputError("The order has to be due on a day of the schedule.")
    if not 0 < order.quantity < np.inf:
        raise InputError("The order needs a quantity above 0.")
    demand = problem.demand.copy()
    demand[problem.table.rows([order.product]), day] += order.quantity
    return _with_runs(found, replace(problem, demand=demand), found.ledger.decisions.runs)


def _run(found: DatedSchedule, number: int) -> Run:
    if not 0 <= number < len(found.ledger.entries):
        raise InputError("Choose a run first.")
    if (run := found.ledger.entries[number].run).is_rest:
        raise InputError("That run is on the line. Change what remains of it in the sheet Lines.")
    if run.is_under_way:
        raise InputError("That run began before the first day. Change it in the sheet Fixed.")
    return run


def _others(found: DatedSchedule, number: int) -> list[Run]:
    return [entry.run for at, entry in enumerate(found.ledger.entries) if at != number]


def _with_runs(found: DatedSchedule, problem: DatedProblem, runs: Iterable[Run]) -> DatedSchedule:
    decisions = found.ledger.decisions._replace(runs=problem.rule(Washes).added_to(problem, runs))
    ledger = Ledger(replace(problem, fixed=()), decisions)
    return DatedSchedule(ledger, "feasible", NO_BOUND, notes=problem.notes, is_edited=True)
