"""The times of a wheel as a day and a clock time, where the working calendar is known."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from lotwheel.instances.dated import DatedTables
from lotwheel.instances.plant import hours_of, line_of
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    WorkingTime,
    usual_shifts,
    weekly_hours,
)
from lotwheel.models.plan import Plan

_A_MONDAY = date(2001, 1, 1)
# In hours: a turn this close to whole weeks keeps to its weekdays.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class WheelClock:
    """It runs from the start of a turn, and over working time only."""

    hours: float
    """The working hours in one of the table's time units."""
    week: WorkingTime
    """One week's shifts; or one day's, if the turn is no whole number of weeks."""
    weeks_a_turn: int
    """It is 0 if the turn is no whole number of weeks."""
    is_assumed: bool
    """Whether the hour at which a day starts is our own."""

    @classmethod
    def of(cls, plan: Plan) -> "WheelClock | None":
        line, calendar = plan.instance, plan.instance.calendar
        if not (hours := hours_of(line)) or not calendar.hours_per_day:
            return None
        name, a_day = line_of(line).name, calendar.hours_per_day * line_of(line).hours
        stated = [s for s in (line.dated or DatedTables()).shifts if s.line in (None, name)]
        shifts = stated or usual_shifts(calendar.whole_days_a_week, a_day)
        turn, a_week = hours * (plan.turn or plan.cycle_time), weekly_hours(shifts)
        weeks = round(turn / a_week) if abs(math.remainder(turn, a_week)) < _ROUNDING else 0
        if not weeks:
            first = min(shifts, key=lambda shift: (shift.weekday, shift.start))
            shifts = [first._replace(weekday=0, end=first.start + min(a_day, HOURS_IN_A_DAY))]
        # A night shift on Sunday reaches into the next week, where it comes first.
        return cls(hours, WorkingTime.of(_A_MONDAY, DAYS_IN_A_WEEK, shifts, ()), weeks, not stated)

    def text(self, time: float, is_end: bool = False) -> str:
        """Return a time such as "Tue 14:30", "Week 2, Tue 14:30" or "Day 3, 14:30"."""
        worked, length = time * self.hours, self.week.total
        periods = max(math.floor((worked + (-_ROUNDING if is_end else _ROUNDING)) / length), 0)
        minutes = round(60 * self.week.moment(worked - periods * length, is_end))
        day, minute = divmod(minutes, 60 * HOURS_IN_A_DAY)
        clock = f"{minute // 60:02}:{minute % 60:02}"
        if not self.weeks_a_turn:
            return f"Day {periods + day + 1}, {clock}"
        week = f"Week {periods + 1}, " * (self.weeks_a_turn > 1 or periods > 0)
        return f"{week}{_A_MONDAY + timedelta(days=day):%a} {clock}"

    @property
    def note(self) -> str:
        start = self.text(0.0)[-5:]
        days = "" if self.weeks_a_turn else "Days are working days. "
        return (
            days + f"With no Shifts, a day is taken to start at {start}." * self.is_assumed
        ).strip()
