"""The shifts that a schedule works, beside the usual ones and those of the previous schedule."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from lotwheel.instances.working_time import HOURS_IN_A_DAY, dated_shifts, hours_within, moment_after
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


class RosterShift(NamedTuple):
    """One line's shift on one date, be it usual or optional."""

    line: str
    start: datetime
    end: datetime
    people: float
    is_optional: bool
    is_worked: bool


def roster(problem: DatedProblem, days: int) -> list[RosterShift]:
    """Return every shift that has working time on so many first days, in order of time."""
    staffing, shifts = problem.rule(Staffing), []
    for index, (line, usual) in enumerate(zip(problem.lines, staffing.usual, strict=True)):
        times = {
            (each.start, each.end): (False, True)
            for each in dated_shifts(problem.first_day, days, usual.shifts)
            if not each.shift.is_break
            if hours_within(line.time.spans, each.start, min(each.end, HOURS_IN_A_DAY * days)) > 0
        }
        for at in (at for at in staffing.within(days) if staffing.shifts[at].line == index):
            times[staffing.shifts[at].start, staffing.shifts[at].end] = True, at in staffing.worked
        for hours, states in times.items():
            start, end = (moment_after(problem.first_day, hour) for hour in hours)
            shifts.append(RosterShift(line.name, start, end, staffing.people[index], *states))
    return sorted(shifts, key=lambda each: each.start)


def most_people(shifts: Sequence[RosterShift], start: datetime, end: datetime) -> float:
    """Return the most that these shifts need at any moment between two others."""
    worked = [each for each in shifts if each.is_worked and each.start < end and each.end > start]
    moments = {max(each.start, start) for each in worked}
    by_line = (
        {e.line: e.people for e in worked if e.start <= moment < e.end} for moment in moments
    )
    return max((sum(people.values()) for people in by_line), default=0.0)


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
