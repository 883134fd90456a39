"""Shifts and Downtime."""

import re
from datetime import time, timedelta
from typing import NamedTuple

from lotwheel.instances.reading.grid import Cell, Grid, text_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.values.moments import WEEKDAYS, BadMomentError, hours_of_clock
from lotwheel.instances.reading.vocabulary import fold, words
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY, Shift, Stop

_RANGE = re.compile(rf"\s*(?:[-–—]|\s(?:{'|'.join(words('to'))}|a)\s)\s*")


class Placed(NamedTuple):
    """A line's name as a row writes it."""

    line: str
    place: str


def read_shifts(grid: Grid, options: ReadOptions) -> tuple[list[Shift], list[Placed]]:
    table = Listing(grid, ["day", "from", "to"], ["line"], options)
    days = table.each("day", _weekdays)
    starts, ends = (table.each(column, hours_of_clock) for column in ("from", "to"))
    table.check()
    shifts = [
        Shift(weekday, start, end + HOURS_IN_A_DAY * (end <= start), line)
        for own, start, end, line in zip(days, starts, ends, table.lines(), strict=True)
        if own and start is not None and end is not None
        for weekday in own
    ]
    return shifts, _lines_named(table)


def _weekdays(cell: Cell) -> list[int]:
    """
    >>> _weekdays("Mon-Wed, Sat"), _weekdays("Sun to Tue")
    ([0, 1, 2, 5], [6, 0, 1])
    """
    days: list[int] = []
    for part in re.split(r"\s*[,;/+&]\s*", fold(text_of(cell)).replace(".", "")):
        ends = [WEEKDAYS.get(name) for name in _RANGE.split(part)]
        if None in ends or len(ends) > 2:
            raise BadMomentError("is no day of the week. Write it like Mon, or Mon-Fri.")
        first, last = int(str(ends[0])), int(str(ends[-1]))
        days += [(first + at) % DAYS_IN_A_WEEK for at in range((last - first) % DAYS_IN_A_WEEK + 1)]
    return days


def read_downtime(grid: Grid, options: ReadOptions) -> tuple[list[Stop], list[Placed]]:
    """A date with no time stands for its whole day, and a row with no end for its start's."""
    table = Listing(grid, ["from"], ["to", "line"], options)
    starts, whole = table.spans("from", beside=["to"]), table.rows
    table.rows = [row for row in whole if table.cell(row, "to") != ""]
    ends = dict(zip((row.number for row in table.rows), table.spans("to", ["from"]), strict=True))
    table.rows, stops = whole, []
    for row, start, line in zip(whole, starts, table.lines(), strict=True):
        if start and (end := ends.get(row.number, start)):
            # An export, or a DataFrame, writes a date as its midnight.
            is_a_day = end.end == start.start and end.end.time() == time()
            until = end.end + timedelta(days=is_a_day)
            if until <= start.start:
                at = table.positions.get("to", table.positions["from"])
                table.refuse(row, at, "gives no end after the start. Give one.")
            stops.append(Stop(start.start, until, line))
    table.check()
    return stops, _lines_named(table)


def _lines_named(table: Listing) -> list[Placed]:
    pairs = zip(table.lines(), table.rows, strict=True)
    return [Placed(line, table.place(row)) for line, row in pairs if line]
