"""The shifts that a schedule works, beside the usual ones and those of the previous schedule."""

from datetime import datetime
from typing import Literal, NamedTuple

from lotwheel.instances.working_time import moment_after
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.staffing import Calendar, Staffing


class NamedShift(NamedTuple):
    line: str
    start: datetime
    end: datetime
    cost: float

    @property
    def record(self) -> dict[str, object]:
        return {"line": self.line, "from": self.start, "to": self.end, "cost": self.cost}


def named_shifts(problem: DatedProblem, shifts: Calendar, days: int) -> list[NamedShift]:
    """Return those of these optional shifts that start on so many first days, in order of time."""
    staffing = problem.rule(Staffing)
    own = (staffing.shifts[at] for at in staffing.within(days) if at in shifts)
    return [
        NamedShift(
            problem.lines[each.line].name,
            moment_after(problem.first_day, each.start),
            moment_after(problem.first_day, each.end),
            each.cost,
        )
        for each in sorted(own, key=lambda each: each.start)
    ]


class Baseline(NamedTuple):
    """The schedule that makes no choice of shifts, on the days shown."""

    shifts: Literal["usual", "all"]
    total_cost: float
    unit_days_short: float
    people: float
    """The most that it needs at once in the optional shifts."""

    @classmethod
    def of(cls, shown: Ledger) -> "Baseline":
        staffing = shown.problem.rule(Staffing)
        people = staffing.people_needed(staffing.worked.intersection(staffing.within(shown.days)))
        kind: Literal["usual", "all"] = "usual" if staffing.has_usual_shifts else "all"
        return cls(kind, shown.total_cost, float(shown.short.sum()), float(people.max(initial=0)))
