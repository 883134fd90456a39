"""A first calendar: the cheapest shifts that give each line the hours that a schedule needs."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.models.dated.shift_model import add_shifts, hours_of_days
from lotwheel.solvers.schedule.evaluator import Draft
from lotwheel.solvers.schedule.programs import ONE_MODEL_AT_A_TIME
from lotwheel.solvers.tools.backends.linear import solve_linear
from lotwheel.solvers.tools.clock import Clock

# The search improves on this calendar, so HiGHS need not go far. A limit on nodes repeats.
_SOLVING: dict[str, Any] = {"mip_rel_gap": 0.01, "mip_max_nodes": 20}
# In days of holding: the least price of an hour's work that is a day late.
_LEAST_LATE_PRICE = 100


def covering_calendar(
    problem: DatedProblem, draft: Draft, least_cost: float, clock: Clock
) -> Calendar:
    """Return the shifts for a draft of this problem. None costs less than `least_cost`.

    Work may be done early, at its holding cost. It is late only where that saves a shift, and
    the search then makes up for it.
    """
    staffing, days = problem.rule(Staffing), range(problem.days)
    needed, holding = _hours_needed(problem, draft)
    with ONE_MODEL_AT_A_TIME:
        model = pyo.ConcreteModel()
        cost = add_shifts(model, staffing, problem.days) + least_cost * sum(model.worked.values())
        model.rows, model.hours = pyo.ConstraintList(), pyo.VarList(bounds=(0, None))
        for line in sorted({each.line for each in staffing.shifts}):
            hourly = max((e.cost + least_cost) / e.hours for e in staffing.shifts if e.line == line)
            late_price, lead = max(hourly, _LEAST_LATE_PRICE * holding[line]), 0.0
            for day in days:
                done, ahead, behind = (model.hours.add() for _ in range(3))
                model.rows.add(done <= hours_of_days(model, problem, line, day, day))
                model.rows.add(ahead - behind == lead + done - float(needed[line, day]))
                cost, lead = cost + holding[line] * ahead + late_price * behind, ahead - behind
            # What is never done is lacking for good.
            cost += late_price * behind * len(days)
        model.cost = pyo.Objective(expr=cost)
        if not solve_linear(model, clock, **_SOLVING).has_solution:
            return staffing.within_the_crew(staffing.free)
    return staffing.within_the_crew(at for at, own in model.worked.items() if own.value > 0.5)


def _hours_needed(problem: DatedProblem, draft: Draft) -> tuple[Floats, list[float]]:
    """Return the hours by line and day if each lot is as late as it may be.

    With them comes each line's cost of holding an hour's output for a day.
    """
    lots = draft.lots[draft.lots["line"] < len(problem.lines)]
    lots = lots[np.lexsort((lots["start"], lots["line"]))]
    entries = Ledger(problem, draft.decisions(problem), problem.days).entries
    needed, holding = np.zeros((len(problem.lines), problem.days)), np.zeros(len(problem.lines))
    for entry, latest in zip(entries, lots["latest"].tolist(), strict=True):
        run, ends = entry.run, problem.lines[entry.run.line].time.day_ends
        begins = max(latest, run.start) - entry.setup_hours
        needed[run.line] += (ends - begins).clip(0, entry.end - run.start + entry.setup_hours)
        holding[run.line] += problem.holding[run.product] * entry.good
    return np.diff(needed, prepend=0.0), (holding / needed[:, -1].clip(1)).tolist()
