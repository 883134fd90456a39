"""The options of a schedule. Each is described in `instances.options`."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from lotwheel.instances.dated import DatedTables, without_strays
from lotwheel.instances.errors import InputError
from lotwheel.instances.options import OPTIONS, ClosingStock, Timing
from lotwheel.instances.reading.values.durations import hours_on_the_clock, number_in
from lotwheel.instances.reading.values.moments import BadMomentError, Span, span_of
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, hours_after

MOST_DAYS = 400
_USUAL_WEEKS = 8
# In hours: crews do not start a run in the last hour before the night.
_USUAL_LAST_START = 1.0


@dataclass(frozen=True)
class ScheduleOptions:
    start: date | str | None = None
    until: date | str | None = None
    weeks: float | str | None = None
    closing_stock: ClosingStock = "wheel"
    follow_wheel: bool = False
    restart_after: timedelta | str | None = None
    previous: Any = None
    freeze: timedelta | str | None = None
    today: Any = None
    search_time: float | None = None
    clean_restart: bool = False
    change_cost: float | None = None
    safety_time: timedelta | str | None = None
    timing: Timing = "cheapest"
    last_start: timedelta | str | None = None
    crew: float | None = None

    def __post_init__(self) -> None:
        OPTIONS["closing_stock"].check(self.closing_stock)
        OPTIONS["timing"].check(self.timing)
        for name in ("search_time", "change_cost", "crew"):
            if (value := getattr(self, name)) is not None:
                OPTIONS[name].check(value)

    @property
    def restart_hours(self) -> float:
        return _hours(self.restart_after, "--restart-after", math.inf)

    @property
    def safety_hours(self) -> float:
        return _hours(self.safety_time, "--safety-time", 0.0)

    @property
    def frozen_hours(self) -> float:
        return _hours(self.freeze, "--freeze", 0.0)

    @property
    def last_start_hours(self) -> float:
        usual = 0.0 if self.timing == "cheapest" else _USUAL_LAST_START
        return _hours(self.last_start, "--last-start", usual)

    @property
    def first_hour(self) -> float:
        """Return the time of day at which the schedule starts, in hours."""
        start = _span(self.start, "--start").start if self.start else datetime.min
        return hours_after(start.date(), start)

    def horizon(self, tables: DatedTables, working_days: set[int]) -> tuple[date, int]:
        """Return the first day, and the number of days."""
        if self.start is None:
            coming = (date.today() + timedelta(days=ahead + 1) for ahead in range(DAYS_IN_A_WEEK))
            first = next(day for day in coming if day.weekday() in working_days)
        else:
            first = _span(self.start, "--start").start.date()
        if self.weeks is not None:
            weeks = number_in(str(self.weeks).removesuffix(" week"), "--weeks")
            days, cause = round(DAYS_IN_A_WEEK * weeks), f"--weeks is {self.weeks}"
        elif self.until is not None:
            days = (_span(self.until, "--until").last_day - first).days + 1
            cause = f"--until is {self.until}"
        elif tables.demand:
            last = max(each.last for each in without_strays(tables.demand))
            days, cause = (last - first).days + 1, f"Demand ends on {last}"
        else:
            days, cause = DAYS_IN_A_WEEK * _USUAL_WEEKS, ""
        if not 0 < days <= MOST_DAYS:
            raise InputError(
                f"{cause}, and the schedule starts on {first}. It takes 1 to {MOST_DAYS} days: "
                "pass --start, --until or --weeks."
            )
        return first, days


def _span(value: date | str, flag: str) -> Span:
    try:
        return span_of(
            f"{value:%Y-%m-%d %H:%M:%S}" if isinstance(value, datetime) else str(value), None
        )
    except BadMomentError as error:
        remedy = "could be read two ways. Write it like 2027-01-04."
        raise InputError(f"{flag} '{value}' {remedy if 'dates' in str(error) else error}") from None


def _hours(time: timedelta | str | None, flag: str, otherwise: float) -> float:
    return otherwise if time is None else hours_on_the_clock(time, flag)
