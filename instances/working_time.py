"""When a line works, and the way between its working hours and the calendar's."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Floats

HOURS_IN_A_DAY, DAYS_IN_A_WEEK = 24, 7
# Without Shifts, a working day starts at this hour if it then ends by midnight.
_FIRST_HOUR = 6
# In days: how long a shift counts as valid if only its last day is given.
_A_YEAR = 365


class Shift(NamedTuple):
    """A span that is worked every week. Its end may be past midnight, and so above 24."""

    weekday: int
    """Monday is 0."""
    start: float
    end: float
    line: str | None = None
    """None stands for every line, as in a Stop."""
    is_extra: bool = False
    """Whether a what-if added it."""
    valid_from: date = date.min
    valid_to: date = date.max
    """The first and the last day on which it may start."""
    is_break: bool = False
    """Whether it is a pause within the other shifts."""
    optional_cost: float | None = None
    """What it costs on each line and date, if it is worked only where that pays."""

    def falls_on(self, day: date) -> bool:
        return day.weekday() == self.weekday and self.valid_from <= day <= self.valid_to

    @property
    def days_valid(self) -> float:
        if self.valid_to.year == date.max.year:
            return math.inf
        return (
            _A_YEAR if self.valid_from == date.min else (self.valid_to - self.valid_from).days + 1
        )


Span = tuple[float, float]
"""A start and an end, in calendar hours from the midnight before the first day."""


class DatedShift(NamedTuple):
    """One day's shift, in calendar hours."""

    start: float
    end: float
    shift: Shift

    def on_its_date(self, first_day: date) -> Shift:
        """Return it as a shift that is worked on this one date."""
        day = first_day + timedelta(hours=round(self.start - self.shift.start))
        return self.shift._replace(valid_from=day, valid_to=day, optional_cost=None)


class Stop(NamedTuple):
    start: datetime
    end: datetime
    line: str | None = None
    reason: str = ""


def hours_after(first_day: date, moment: datetime) -> float:
    """Return the hours since the first day began. Times are local, and every day has 24 hours."""
    return (moment - datetime.combine(first_day, datetime.min.time())) / timedelta(hours=1)


def moment_after(first_day: date, hours: float) -> datetime:
    """Return the moment so many hours after the first day began, to the second."""
    return datetime.combine(first_day, datetime.min.time()) + timedelta(seconds=round(3600 * hours))


def dated_shifts(first_day: date, days: int, shifts: Iterable[Shift]) -> list[DatedShift]:
    """Return the shifts and breaks of these days and of the week before, in order of time."""
    midnights = {
        HOURS_IN_A_DAY * day: first_day + timedelta(days=day)
        for day in range(-DAYS_IN_A_WEEK, days)
    }
    dated = [
        DatedShift(hour + shift.start, hour + shift.end, shift)
        for shift in shifts
        for hour, day in midnights.items()
        if shift.falls_on(day)
    ]
    return sorted(dated, key=lambda each: (each.start, -each.end))


def hours_within(spans: Iterable[Span], start: float, end: float) -> float:
    """Return the hours of spans that do not overlap each other, between two moments."""
    return sum(max(min(b, end) - max(a, start), 0.0) for a, b in spans)


def without(spans: Iterable[Span], gaps: Iterable[Span]) -> list[Span]:
    """Return what the gaps leave of the spans.

    >>> without([(6, 22)], [(12, 13), (20, 24)])
    [(6, 12), (13, 20)]
    """
    left = list(spans)
    for begin, end in gaps:
        pieces = (piece for a, b in left for piece in ((a, min(b, begin)), (max(a, end), b)))
        left = [(a, b) for a, b in pieces if a < b]
    return left


def usual_shifts(days: int, hours: float) -> list[Shift]:
    """Return the shifts of a plant that states none: so many days from Monday, of so many hours."""
    hours = min(hours, HOURS_IN_A_DAY)
    start = min(_FIRST_HOUR, HOURS_IN_A_DAY - hours)
    return [Shift(day, start, start + hours) for day in range(days)]


def always_worked(shifts: Sequence[Shift]) -> list[Shift]:
    """Return the shifts that are not optional, with all breaks."""
    return [each for each in shifts if each.is_break or each.optional_cost is None]


def counted_shifts(shifts: Sequence[Shift], has_crew: bool) -> list[Shift]:
    """Return those that give a wheel its hours, and a forecast its days.

    They are the ones that are always worked. With a crew, or if there are none, all count.
    """
    always = always_worked(shifts)
    return list(shifts) if has_crew or all(each.is_break for each in always) else always


def usual_week(shifts: Sequence[Shift]) -> list[Shift]:
    """Return the shifts and breaks of a usual week, without those that hold only for a while."""
    longest = max((each.days_valid for each in shifts if not each.is_break), default=0)
    return [
        each._replace(valid_from=date.min, valid_to=date.max)
        for each in shifts
        if each.days_valid >= longest / 2
    ]


def weekdays_of(shifts: Sequence[Shift]) -> set[int]:
    """Return the days of a usual week on which a shift starts."""
    return {each.weekday for each in usual_week(shifts) if not each.is_break}


def weekly_hours(shifts: Sequence[Shift]) -> float:
    monday = date.min + timedelta(weeks=1)
    return WorkingTime.of(monday, DAYS_IN_A_WEEK, usual_week(shifts), ()).total


@dataclass(frozen=True, eq=False)
class WorkingTime:
    """The spans in which a line works, in calendar hours. They neither touch nor overlap."""

    starts: Floats
    ends: Floats
    days: int
    last_worked: float = 0.0
    """The hour at which it last worked before its start, or a week before the first day."""

    @classmethod
    def of(
        cls,
        first_day: date,
        days: int,
        shifts: Iterable[Shift],
        stops: Iterable[Stop],
        first_hour: float = 0.0,
    ) -> "WorkingTime":
        """Return the shifts without their breaks and the stops, from this hour of the first day."""
        first, last = -HOURS_IN_A_DAY * DAYS_IN_A_WEEK, HOURS_IN_A_DAY * days
        dated = dated_shifts(first_day, days, shifts)
        spans = [(e.start, min(e.end, last)) for e in dated if not e.shift.is_break]
        gaps = [(each.start, each.end) for each in dated if each.shift.is_break]
        gaps += [(hours_after(first_day, e.start), hours_after(first_day, e.end)) for e in stops]
        spans = without(spans, gaps)
        last_worked = max((min(b, first_hour) for a, b in spans if a < first_hour), default=first)
        # The night shift of the day before reaches into the first day.
        return cls(*_merged((max(a, first_hour), b) for a, b in spans), days, last_worked)

    @property
    def spans(self) -> list[Span]:
        return list(zip(self.starts.tolist(), self.ends.tolist(), strict=True))

    def plus(self, spans: Iterable[Span], last_worked: float = -math.inf) -> "WorkingTime":
        """Return a copy that works in these spans too, and has worked until at least that hour."""
        last_worked = max(self.last_worked, last_worked)
        return WorkingTime(*_merged([*self.spans, *spans]), self.days, last_worked)

    def carried_to(self, other: "WorkingTime", worked: Floats) -> Floats:
        """Return the other's working hours at the times of day of these starts."""
        if not len(self.starts):
            return np.zeros(len(worked))
        spans = (self._worked_before.searchsorted(worked + _ROUNDING) - 1).clip(
            0, len(self.starts) - 1
        )
        return other.worked(self.starts[spans] + worked - self._worked_before[spans])

    @cached_property
    def _worked_before(self) -> Floats:
        """Return the working hours before each span, and once more after the last."""
        return np.concatenate([[0.0], np.cumsum(self.ends - self.starts)])

    @property
    def total(self) -> float:
        return float(self._worked_before[-1])

    def worked(self, hours: ArrayLike) -> Floats:
        """Return the working hours up to these calendar hours."""
        return np.asarray(np.interp(np.asarray(hours, dtype=float), *self._corners))

    @cached_property
    def _corners(self) -> tuple[Floats, Floats]:
        """Return the hours at which work starts or stops, and the working hours up to each."""
        moments = np.r_[0.0, np.column_stack([self.starts, self.ends]).ravel()]
        return moments, self._worked_before.repeat(2)[:-1]

    @cached_property
    def day_ends(self) -> Floats:
        """Return, for each day, the working hours up to its end."""
        return self.worked(HOURS_IN_A_DAY * np.arange(1.0, self.days + 1))

    @cached_property
    def midnights(self) -> Floats:
        """Return the working hours up to the start of each day, and up to the end of the last."""
        return np.concatenate([[0.0], self.day_ends])

    def moment(self, worked: float, is_end: bool) -> float:
        """Return the calendar hour. At a break, an end lies before it and a start after it."""
        if not len(self.starts):
            return 0.0
        nudged = worked + (-_ROUNDING if is_end else _ROUNDING)
        span = min(max(int(self._worked_before.searchsorted(nudged)) - 1, 0), len(self.starts) - 1)
        hour = self.starts[span] + worked - self._worked_before[span]
        return float(min(max(hour, self.starts[span]), self.ends[span]))

    def breaks(self, shortest: float) -> Floats:
        """Return the working hours at which a break of so many hours ends. That may be at 0."""
        if shortest not in self._breaks:
            lengths = self.starts - np.r_[self.last_worked, self.ends][:-1]
            self._breaks[shortest] = self._worked_before[:-1][lengths >= shortest]
        return self._breaks[shortest]

    @cached_property
    def _breaks(self) -> dict[float, Floats]:
        return {}


def _merged(spans: Iterable[Span]) -> tuple[Floats, Floats]:
    """Return the starts and ends of spans that neither touch nor overlap."""
    merged: list[list[float]] = []
    for begin, end in sorted((a, b) for a, b in spans if a < b):
        if merged and begin <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([begin, end])
    starts, ends = np.array(merged, dtype=float).reshape(-1, 2).T
    return starts, ends


# In hours: less than a second, to which times are rounded.
_ROUNDING = 1e-4
