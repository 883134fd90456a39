"""Shifts: the spans that are worked each week, with their breaks and their validity."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from lotwheel.instances.reading.grid import Cell, Row, text_of
from lotwheel.instances.reading.structure.headers import Header
from lotwheel.instances.reading.structure.list_headers import is_word
from lotwheel.instances.reading.tables.cells import CellReader
from lotwheel.instances.reading.tables.dated.breaks import BreakColumns, rows_of_breaks
from lotwheel.instances.reading.tables.dated.clocks import (
    RANGE,
    Hours,
    flagged_off,
    hours_in,
    hours_of_range,
    is_date,
    is_range,
    overnight,
    take_line,
)
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.rows import (
    apply_where,
    drop_notes,
    is_text,
    is_tick,
    says,
)
from lotwheel.instances.reading.tables.fields import Field
from lotwheel.instances.reading.values.moments import (
    WEEKDAYS,
    BadMomentError,
    hours_of_clock,
    is_clock,
)
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.reading.vocabulary import fold
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, Shift

_WORKDAYS = 5
# In hours: a column of hours that differs by less than this from the times says the same.
_SAME_LENGTH = 0.05
_ALWAYS = date.min, date.max


class _Columns(NamedTuple):
    ticks: dict[int, int]
    """The weekday of each column that is headed by one."""
    day: int | None
    single_date: int | None
    start: int | None
    end: int | None
    length: int | None
    span: int | None
    """The position of cells such as "06:00-14:00"."""

    @property
    def times(self) -> list[int]:
        return [at for at in (self.start, self.end, self.span) if at is not None]


def read_shifts(table: Listing) -> list[tuple[Shift, Row]]:
    """Return each shift and break with its row. Its line is still spelt as in the table."""
    columns = _take_columns(table)
    when = columns.single_date if columns.day is None else columns.day
    drop_notes(table, [*([] if when is None else [when]), *columns.times[:1]] or [*columns.ticks])
    apply_where(table)
    are_closed, validities = _closed_rows(table, columns), _validity(table, columns.single_date)
    days, hours = _days(table, columns, validities), _hours(table, columns, are_closed)
    breaks, are_breaks = BreakColumns(table), rows_of_breaks(table)
    costs = _optional_costs(table)
    worked, closed = list[tuple[Shift, Row]](), list[tuple[Shift, Row]]()
    for at, (row, line) in enumerate(zip(table.rows, table.lines(), strict=True)):
        for weekday, own in days[at]:
            if times := own or hours[at]:
                shift = Shift(
                    weekday, *times, line, False, *validities[at], are_breaks[at], costs[at]
                )
                if not are_closed[at]:
                    worked += [(each, row) for each in (shift, *breaks.within(shift, row))]
                elif validities[at] != _ALWAYS:
                    closed.append((shift._replace(is_break=True), row))
    _warn_of_other_columns(table)
    table.check()
    # A date that is closed overrules the usual shifts. A weekday with none needs no break.
    weekdays = {shift.weekday for shift, _ in worked}
    return worked + [(shift, row) for shift, row in closed if shift.weekday in weekdays]


def _take_columns(table: Listing) -> _Columns:
    keys = {at: fold(table.text(at)).strip(". ") for at in table.free()}
    ticks = {at: int(WEEKDAYS[key]) for at, key in keys.items() if key in WEEKDAYS}
    table.used |= dict.fromkeys(ticks, "day")
    start, end = _take_clock(table, "from"), _take_clock(table, "to")
    single = table.take("date", "date", fits=is_date)
    day = None if ticks else table.take("day", "weekday", fits=None if single is None else is_text)
    length = table.take("hours", "hours", fits=lambda cell: not is_range(cell))
    span = None
    if not ticks and day is None and single is None:
        raise table.missing("day")
    if start is None and not any(table.holds(at, is_range) for at in ticks):
        if (span := first_of([at for at in table.free() if table.holds(at, is_range)])) is None:
            raise table.missing("from")
        table.used[span] = "from"
    if start is not None and end is None and length is None:
        raise table.missing("to")
    take_line(table)
    return _Columns(ticks, day, single, start, end, length, span)


def _take_clock(table: Listing, name: str) -> int | None:
    """Take the column of times. Of "Start date" and "Start time", it is the one with times."""
    if (at := table.take(name, name, fits=is_clock)) is not None:
        return at
    return table.take(name, name, fits=(lambda cell: not is_date(cell)) if table.rows else None)


def _weekdays(cell: Cell) -> list[int]:
    """Return the days that a cell names, with 0 for Monday.

    >>> _weekdays("Mon-Wed, Sat"), _weekdays("Sun to Tue")
    ([0, 1, 2, 5], [6, 0, 1])
    """
    if says(cell, "every_day") or says(cell, "workdays"):
        return list(range(DAYS_IN_A_WEEK if says(cell, "every_day") else _WORKDAYS))
    days: list[int] = []
    for part in re.split(r"\s*[,;/+&]\s*", fold(text_of(cell)).replace(".", "")):
        ends = [WEEKDAYS.get(name) for name in RANGE.split(part)]
        if None in ends or len(ends) > 2:
            raise BadMomentError("is no day of the week. Write it like Mon, or Mon-Fri.")
        first, last = int(str(ends[0])), int(str(ends[-1]))
        days += [(first + at) % DAYS_IN_A_WEEK for at in range((last - first) % DAYS_IN_A_WEEK + 1)]
    return days


def _validity(table: Listing, single: int | None) -> list[tuple[date, date]]:
    """Return the first and the last day that each row holds for."""
    columns = [table.take(f"valid_{end}", end, fits=is_date) for end in ("from", "to")]
    firsts, lasts, days = (table.spans(at, may_be_blank=True) for at in (*columns, single))
    validity = []
    for row, first, last, day in zip(table.rows, firsts, lasts, days, strict=True):
        first, last = day or first, day or last
        validity.append(
            (first.start.date() if first else date.min, last.last_day if last else date.max)
        )
        if validity[-1][0] > validity[-1][1]:
            table.refuse(row, columns[1] or 0, "is before the shift is valid. Correct it.")
    return validity


def _days(
    table: Listing, columns: _Columns, validity: Sequence[tuple[date, date]]
) -> list[list[tuple[int, Hours | None]]]:
    """Return each row's weekdays, with their own hours where the cells give some."""

    def of_tick(cell: Cell) -> Hours | bool:
        if cell == "" or is_tick(cell) or says(cell, "closed_day"):
            return says(cell, "yes")
        if not is_range(cell):
            raise BadMomentError("does not say whether the day is worked. Write yes or no.")
        return hours_of_range(cell)

    if columns.ticks:
        ticks = [(weekday, table.each(at, of_tick)) for at, weekday in columns.ticks.items()]
        return [
            [(weekday, None if own is True else own) for weekday, e in ticks if (own := e[index])]
            for index in range(len(table.rows))
        ]
    # A row with a date needs no weekday.
    cells = [
        f"{first:%a}" if first == last and cell == "" else cell
        for cell, (first, last) in zip(table.cells(columns.day), validity, strict=True)
    ]
    named = table.each(columns.day, _weekdays, cells)
    return [[(weekday, None) for weekday in own or ()] for own in named]


def _closed_rows(table: Listing, columns: _Columns) -> list[bool]:
    """Return whether each row says that there is no work then."""
    signs = [
        flagged_off(table, "working", "not_working"),
        flagged_off(table, "active", "not_working"),
        [hours == 0 for hours in hours_in(table, columns.length)],
    ]
    for at in table.having("status") + table.having("type") + columns.times:
        if any(own := [says(cell, "closed_day") for cell in table.cells(at)]):
            table.used.setdefault(at, "status")
            signs.append(own)
    is_closed = list(map(any, zip(*signs, strict=True)))
    if count := sum(is_closed):
        table.assume(f"{count:,} of the rows are not worked.")
    return is_closed


def _hours(table: Listing, columns: _Columns, is_closed: Sequence[bool]) -> list[Hours | None]:
    """Return each row's start and end. A closed row that gives none is closed all day."""

    def cells(at: int, whole_day: str) -> list[Cell]:
        own = zip(table.cells(at), is_closed, strict=True)
        return [whole_day if off and not (is_clock(c) or is_range(c)) else c for c, off in own]

    if columns.span is not None:
        return table.each(columns.span, hours_of_range, cells(columns.span, "0:00-0:00"))
    if columns.start is None:
        return [None] * len(table.rows)
    starts = table.each(columns.start, hours_of_clock, cells(columns.start, "0:00"))
    lengths = hours_in(table, columns.length)
    if columns.end is None:
        for row in (row for row in table.rows if row.at(columns.length or 0) == ""):
            table.refuse(row, columns.length or 0, "needs the shift's length. Fill it in.")
        ends = [(a or 0.0) + (b or 0.0) for a, b in zip(starts, lengths, strict=True)]
    else:
        ends = [
            e or 0.0 for e in table.each(columns.end, hours_of_clock, cells(columns.end, "0:00"))
        ]
    hours = [overnight(start or 0.0, end) for start, end in zip(starts, ends, strict=True)]
    gaps = (abs(b - a - own) for (a, b), own in zip(hours, lengths, strict=True) if own)
    if (
        columns.length is not None
        and not table.having("break")
        and max(gaps, default=0) > _SAME_LENGTH
    ):
        table.warn(
            columns.length, "it differs from the times, which count. Give a break its own row."
        )
    return list(hours)


def _optional_costs(table: Listing) -> list[float | None]:
    """Return what each row's shift costs, with None for one that is always worked."""
    none: list[float | None] = [None] * len(table.rows)
    if (at := first_of(table.named("optional_cost") or table.having("optional_cost"))) is None:
        return none
    unit = table.headers[at].unit
    own = Field(Header(table.text(at), "setup_cost", unit), at)
    (numbers,) = CellReader(table.grid, [own], table.rows, table.options.decimal).read()
    is_per_hour = any(each.time not in (None, "shift") for each in (unit, *numbers.units))
    if is_per_hour:
        table.refuse(table.header, at, "is not the cost of a whole shift. Give that.")
    elif numbers.faults and not (table.named("optional_cost") or table.share(at, is_number)):
        table.left_out[at] = "it holds no costs"
        table.warn(at, "it holds no costs and is left out, so every shift is always worked.")
        return none
    table.used[at], costs = "optional_cost", (numbers.values * unit.counts.scale).tolist()
    for index, (row, cost) in enumerate(zip(table.rows, costs, strict=True)):
        if index in numbers.faults or cost < 0:
            table.refuse(
                row, at, "is no cost. Give 0 or more, or empty it if the shift is always worked."
            )
    return [None if math.isnan(cost) else cost for cost in costs]


def _warn_of_other_columns(table: Listing) -> None:
    for at in table.free():
        if "created" not in table.headers[at].ranks and table.holds(at, is_date):
            flags = table.flag(at, "valid_from"), " or ", table.flag(at, "valid_to")
            table.warn(at, "it is left out. If it limits the shifts, pass ", *flags, ".")
        elif table.headers[at].has_word("break") and table.sample(at):
            table.warn(at, "it is left out. If it is a break, pass ", table.flag(at, "break"), ".")
        elif is_word(table.text(at), "optional") and table.sample(at):
            table.warn(at, "it is left out. To make a shift optional, give it an optional_cost.")
