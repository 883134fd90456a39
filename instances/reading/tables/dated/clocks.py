"""What Shifts, Downtime and Fixed share: moments, lengths of time, flags and lines."""

import re
from datetime import datetime, time, timedelta

from lotwheel.instances.reading.grid import Cell, text_of
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.rows import is_tick, says
from lotwheel.instances.reading.values.dates import find_period
from lotwheel.instances.reading.values.moments import (
    BadMomentError,
    Span,
    hours_of_clock,
    is_clock,
    is_moment,
)
from lotwheel.instances.reading.values.numerals import parse_quantity
from lotwheel.instances.reading.values.units import parse_unit
from lotwheel.instances.reading.vocabulary import words, words_in
from lotwheel.instances.time_units import ON_THE_CLOCK
from lotwheel.instances.working_time import HOURS_IN_A_DAY

RANGE = re.compile(rf"\s*(?:[-–—]|\s(?:{'|'.join(words('to'))}|a|bis)\s)\s*")

Hours = tuple[float, float]
"""A start and an end. The end may be past midnight, and so above 24."""


def overnight(start: float, end: float) -> Hours:
    return start, end + HOURS_IN_A_DAY * (end <= start)


def is_range(cell: Cell) -> bool:
    ends = RANGE.split(text_of(cell))
    return len(ends) == 2 and all(map(is_clock, ends))


def hours_of_range(cell: Cell) -> Hours:
    if not is_range(cell):
        raise BadMomentError("is no span of time. Write it like 06:00-14:00.")
    start, end = map(hours_of_clock, RANGE.split(text_of(cell)))
    return overnight(start, end)


def is_date(cell: Cell) -> bool:
    """Return whether it is a date, or is meant as one, as "Mar 3" is."""
    return not is_clock(cell) and (is_moment(cell) or find_period(text_of(cell)) is not None)


def take_line(table: Listing) -> None:
    if (at := first_of(table.named("line") or table.having("line"))) is not None:
        table.used[at] = "line"


def take_moment(table: Listing, name: str, *roles: str) -> tuple[int | None, int | None]:
    """Use the column of a date, and that of its time of day if it stands apart."""
    clock = table.take(f"{name}_time", roles[0], fits=is_clock)
    if (day := table.take(name, *roles, fits=is_date)) is None:
        # Its cells are empty, or are faulty and will be named.
        day = table.take(name, roles[0])
    if clock is None and day is not None and day + 1 in table.having("time", is_clock):
        clock = day + 1
        table.used[clock] = f"{name}_time"
    return day, clock


def at_their_times(table: Listing, days: list[Span | None], clock: int | None) -> list[Span | None]:
    """Return each day at the time in this column. A row with no time stays as it is."""
    times = table.each(clock, lambda cell: None if cell == "" else hours_of_clock(cell))
    return [
        day if day is None or hours is None else Span(_midnight(day) + timedelta(hours=hours), 0)
        for day, hours in zip(days, times, strict=True)
    ]


def _midnight(day: Span) -> datetime:
    return datetime.combine(day.start.date(), time())


def hours_in(table: Listing, at: int | None, fewest_minutes: float = 0) -> list[float | None]:
    """Return each row's length of time in hours, with None for an empty cell.

    A number with no unit is in hours. With `fewest_minutes`, one of that size is in minutes.
    """
    if at is None:
        return [None] * len(table.rows)
    said = [parse_unit(word).time for word in words_in(table.text(at)) if len(word) > 1]
    of_header = table.headers[at].unit.time or next((e for e in said if e and e != "shift"), None)

    def read(cell: Cell) -> float | None:
        if cell == "":
            return None
        if isinstance(cell, timedelta):
            return cell / timedelta(hours=1)
        numeral, unit, _ = parse_quantity(text_of(cell))
        if (value := numeral.value(numeral.clue or ".")) is None or value < 0:
            raise BadMomentError("is no length of time. Write it like 0:30 or 30 min.")
        plain = "minute" if 0 < fewest_minutes <= value else "hour"
        return value * ON_THE_CLOCK.length((unit and unit.time) or of_header or plain, "hour")

    return table.each(at, read)


def flagged_off(table: Listing, yes: str, no: str) -> list[bool]:
    """Return, by row, whether a flag of the role `yes` is off, or one of the role `no` is on."""
    is_off = [False] * len(table.rows)
    for role, word in ((yes, "no"), (no, "yes")):
        for at in table.having(role, is_tick):
            table.used[at] = "status"
            is_off = [off or says(c, word) for off, c in zip(is_off, table.cells(at), strict=True)]
    return is_off
