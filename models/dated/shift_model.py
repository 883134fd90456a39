"""The optional shifts and the crew, as the Pyomo models of a schedule state them."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.instances.working_time import HOURS_IN_A_DAY, hours_within, without
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.staffing import Staffing


def add_shifts(model: Any, staffing: Staffing, days: int) -> Any:
    """Add `model.worked`, a binary for each shift of these days. Return what the shifts cost."""
    shifts = staffing.within(days)
    ends = {at: (int(is_worked),) * 2 for at, is_worked in staffing.pinned.items()}
    model.worked = pyo.Var(shifts, domain=pyo.Binary, bounds=lambda _, at: ends.get(at, (0, 1)))
    model.crew_rows, model.manned = pyo.ConstraintList(), pyo.VarList(bounds=(0, 1))
    for is_on in staffing.is_on[shifts].T if staffing.has_crew else ():
        by_line = dict[int, list[int]]()
        for at in np.array(shifts)[is_on].tolist():
            by_line.setdefault(staffing.shifts[at].line, []).append(at)
        if staffing.people[list(by_line)].sum() > staffing.crew:
            people = (
                float(staffing.people[e]) * _is_manned(model, own) for e, own in by_line.items()
            )
            model.crew_rows.add(sum(people) <= staffing.crew)
    return sum(staffing.shifts[at].cost * model.worked[at] for at in shifts)


def _is_manned(model: Any, shifts: list[int]) -> Any:
    """Return what is 1 if a line works any of these shifts, which overlap."""
    if len(shifts) == 1:
        return model.worked[shifts[0]]
    manned = model.manned.add()
    for at in shifts:
        model.crew_rows.add(manned >= model.worked[at])
    return manned


def hours_of_days(model: Any, problem: DatedProblem, line: int, first: int, last: int) -> Any:
    """Return a line's working hours from the first to the last of some days.

    Optional shifts that overlap each other are counted in full.
    """
    staffing = problem.rule(Staffing)
    usual = staffing.usual[line].time
    start, end = max(HOURS_IN_A_DAY * first, problem.first_hour), HOURS_IN_A_DAY * (last + 1)
    hours = float(usual.midnights[last + 1] - usual.midnights[first])
    return hours + sum(
        hours_within(without(own.spans, usual.spans), start, end) * model.worked[at]
        for at, own in enumerate(staffing.shifts)
        if own.line == line and own.start < end and own.end > start
    )
