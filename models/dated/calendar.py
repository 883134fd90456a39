"""A schedule's days: when each line works, and on which days demand falls."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    Shift,
    counted_shifts,
    usual_shifts,
    weekdays_of,
)

DAYS_IN_A_YEAR = 365
_EVERY_HOUR = {
    "hours_per_day": 24,
    "days_per_year": DAYS_IN_A_YEAR,
    "days_per_week": DAYS_IN_A_WEEK,
}
# In days: what converting units may add to a whole number.
_NEARLY = 1e-9


def shifts_by_line(plant: Plant, tables: DatedTables, notes: list[str]) -> list[list[Shift]]:
    """Return each line's weekly shifts. Where they are assumed, a note is added."""
    if not tables.shifts:
        calendar = plant.table.calendar
        days, hours = calendar.whole_days_a_week, calendar.hours_per_day or 0
        notes.append(
            f"With no Shifts, each line works {days} days a week from Monday, "
            f"{calendar.hours_per_day:g} hours a day. The day starts at 06:00 where that fits."
        )
        return [usual_shifts(days, hours * line_of(each).hours) for each in plant.lines]
    shifts = [[s for s in tables.shifts if s.line in (None, name)] for name in plant.line_names]
    for line, own in zip(plant.lines, shifts, strict=True):
        if all(shift.is_break for shift in own):
            place = line_of(line).place or plant.name
            raise InputError(
                f"{place}: line '{line_of(line).name}' has no shifts. Add a row for it to Shifts."
            )
    return shifts


def calendar_days(table: Instance, column: str) -> Floats:
    """Return a column of times. Its 10 days are 10 on the calendar, and not two working weeks."""
    unit = table.header_units.get(column, str(table.time_unit))
    as_given = table.values(column) / table.calendar.length(unit, str(table.time_unit))
    return np.asarray(as_given * replace(table.calendar, **_EVERY_HOUR).length(unit, "day"))


def rounded_up(days: ArrayLike) -> Floats:
    return np.asarray(np.ceil(np.asarray(days) - _NEARLY).clip(0))


def whole_days(table: Instance, column: str) -> Floats:
    return rounded_up(calendar_days(table, column))


def usual_weekdays(
    shifts: Sequence[Sequence[Shift]], has_crew: bool, first: date = date.min, last: date = date.max
) -> set[int]:
    """Return the weekdays on which demand falls between these days.

    An optional shift moves none. Nor does one that a what-if adds, or that holds only for a while.
    """
    counted = set(counted_shifts([e for line in shifts for e in line if not e.is_extra], has_crew))
    own = [[each for each in line if each in counted] for line in shifts]
    valid = [[e for e in line if e.valid_from <= last and first <= e.valid_to] for line in own]
    return set().union(*map(weekdays_of, valid)) or set().union(*map(weekdays_of, own))


class Days:
    """The days of a problem, counted from its first."""

    def __init__(self, first_day: date, count: int, weekdays: set[int]) -> None:
        self.first_day, self.count, self.weekdays = first_day, count, weekdays

    def are_working(self, days: np.ndarray) -> Bools:
        """Mark the working days. A holiday counts, since customers still order."""
        return np.isin((self.first_day.weekday() + days) % DAYS_IN_A_WEEK, list(self.weekdays))

    def quantities(self, table: Instance, dues: Iterable[Due]) -> Floats:
        """Return them by product and day.

        A single date before the first day counts on the first. Of a week or a month, the part that
        is past is over.
        """
        row_of = {name: row for row, name in enumerate(table.products)}
        quantities, spread = np.zeros((len(table), self.count)), dict[tuple[date, date], Floats]()
        for due in dues:
            first, last = ((day - self.first_day).days for day in (due.first, due.last))
            if first == last and first < self.count:
                quantities[row_of[due.product], max(first, 0)] += due.quantity
            elif first < last:
                if (due.first, due.last) not in spread:
                    spread[due.first, due.last] = self._shares(first, last)
                quantities[row_of[due.product]] += due.quantity * spread[due.first, due.last]
        return quantities

    def _shares(self, first: int, last: int) -> Floats:
        own = np.arange(first, last + 1)
        own = own[self.are_working(own)] if self.are_working(own).any() else own
        return np.asarray(np.isin(np.arange(self.count), own) / len(own))
