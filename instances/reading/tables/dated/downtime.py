"""Downtime: stops with their start and end, and lists of holidays."""

from datetime import datetime, time, timedelta

from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.structure.headers import IGNORE
from lotwheel.instances.reading.structure.list_headers import is_word
from lotwheel.instances.reading.tables.dated.clocks import (
    RANGE,
    at_their_times,
    flagged_off,
    hours_in,
    is_date,
    is_range,
    take_line,
    take_moment,
)
from lotwheel.instances.reading.tables.dated.listing import Listing, first_of
from lotwheel.instances.reading.tables.dated.rows import (
    apply_states,
    apply_where,
    drop_notes,
    is_tick,
    says,
)
from lotwheel.instances.reading.values.moments import Span, is_clock, is_moment, span_of
from lotwheel.instances.reading.values.numerals import is_number
from lotwheel.instances.working_time import HOURS_IN_A_DAY, Stop

_FOR_EVER = "9999-12-31"
# In hours: a stop of a working day or more that gives no time takes its whole day.
_WORKING_DAY = 7


def read_downtime(table: Listing) -> list[tuple[Stop, Row]]:
    """Return each stop with its row. Its line is still spelt as in the table.

    A date with no time stands for its whole day, and a row with no end for its start's day.
    """
    start, start_time = take_moment(table, "from", "from", "date")
    if start is None:
        start = first_of(
            [at for at in table.free() if _has_dates(table, at)] or table.having("date")
        )
    if start is None:
        raise table.missing("from")
    table.used[start] = "from"
    end, end_time = take_moment(table, "to", "to")
    if start_time is None and end is None and end_time is None:
        start_time, end_time = _with_ranges_parted(table)
    length = table.take("hours", "hours", "days", fits=is_number)
    take_line(table)
    drop_notes(table, [start])
    apply_where(table)
    _leave_out_worked_days(table)
    apply_states(table)
    _ask_about_other_columns(table, start)
    table.rows = [_with_open_end(row, end) for row in table.rows]
    days, last_days = table.spans(start), table.spans(end, may_be_blank=True)
    starts = at_their_times(table, days, start_time)
    ends = at_their_times(table, [b or a for a, b in zip(days, last_days, strict=True)], end_time)
    stops, reason = [], _take_reason(table)
    for row, first, last, last_day, hours, line in zip(
        table.rows, starts, ends, last_days, hours_in(table, length), table.lines(), strict=True
    ):
        if first is None or last is None:
            continue
        has_end = last_day is not None or (end_time is not None and row.at(end_time) != "")
        until = (
            _stated_end(first, last, last_day) if has_end or hours is None else _after(first, hours)
        )
        if until is None:
            table.refuse(
                row, length or 0, "gives no time at which the stop begins. Add a column Start time."
            )
        elif until <= first.start:
            table.refuse(
                row, start if end is None else end, "gives no end after the start. Give one."
            )
        else:
            why = "" if reason is None else text_of(row.at(reason))
            stops.append((Stop(first.start, until, line, why), row))
    if table.grid.midnights_as_days and end is not None:
        table.assume(
            "a column of midnights holds whole days. To end a stop at midnight, give text."
        )
    table.check()
    return stops


def _has_dates(table: Listing, at: int) -> bool:
    return "created" not in table.headers[at].ranks and table.holds(at, is_date)


def _with_ranges_parted(table: Listing) -> tuple[int | None, int | None]:
    """Return the columns of the start and of the end, if one column holds both as "10:00-12:00"."""
    if (at := first_of([at for at in table.free() if table.holds(at, is_range)])) is None:
        return None, None
    table.used[at], width = "from_time", len(table.headers)
    table.headers.append(table.headers[at])
    table.used[width] = "to_time"
    for index, row in enumerate(table.rows):
        cells = [row.at(each) for each in range(width)]
        cells[at], end = RANGE.split(text_of(cells[at])) if is_range(cells[at]) else (cells[at], "")
        table.rows[index] = Row(row.number, [*cells, end])
    return at, width


def _with_open_end(row: Row, end: int | None) -> Row:
    if end is None or not says(row.at(end), "for_ever"):
        return row
    return row.with_cell(end, _FOR_EVER)


def _stated_end(first: Span, last: Span, last_day: Span | None) -> datetime:
    """Return a stop's end. A time alone may be the next morning's, and a day counts in full."""
    is_a_day = last.end == first.start and first.start.time() == time()
    is_overnight = last_day is None and not last.days and last.end < first.start
    return last.end + timedelta(days=is_a_day or is_overnight)


def _after(first: Span, hours: float) -> datetime | None:
    if first.days and hours < _WORKING_DAY:
        return None
    return first.start + timedelta(hours=max(hours, HOURS_IN_A_DAY * first.days))


def _leave_out_worked_days(table: Listing) -> None:
    """Leave out the days that a calendar of holidays lists as worked, or as overtime."""
    is_closed = flagged_off(table, "working", "not_working")
    if "status" in table.used.values() and not all(is_closed):
        table.keep(is_closed)
        table.assume(f"{is_closed.count(False):,} of the rows are working days, and no stops.")
    for at in table.having("active", is_tick):
        table.used[at] = "status"
        table.leave_out(at, lambda text: says(text, "no"))
    for at in table.free():
        if any(says(cell, "worked") for cell in table.sample(at)):
            table.used[at] = "status"
            remark = " Such a day is worked only if Shifts has it."
            table.leave_out(at, lambda text: says(text, "worked"), remark)


def _could_end(table: Listing, start: int, at: int) -> bool:
    """Return whether a column holds dates, of which none is before its row's start."""
    day_first = table.day_first() is not False
    pairs = zip(table.cells(start), table.cells(at), strict=True)
    return _has_dates(table, at) and not any(
        span_of(other, day_first).last_day < span_of(own, day_first).start.date()
        for own, other in pairs
        if is_moment(own) and is_moment(other)
    )


def _ask_about_other_columns(table: Listing, start: int) -> None:
    for at in table.having("recurs"):
        for row in (row for row in table.rows if row.at(at) != "" and not says(row.at(at), "no")):
            remedy = "Give each stop its own row, and pass ", table.flag(at, IGNORE), "."
            table.refuse(row, at, "makes the stop recur. ", *remedy)
    taken = set(table.used.values())
    for at in table.free():
        is_a_time = table.holds(at, lambda cell: is_clock(cell) and ":" in text_of(cell))
        is_a_time &= "created" not in table.headers[at].ranks
        kinds = ["to"] * _could_end(table, start, at) + ["from_time", "to_time"] * is_a_time
        if lacking := [name for name in kinds if name not in taken]:
            flags = table.flag(at, lacking[0]), ", or else ", table.flag(at, IGNORE)
            table.refuse(table.header, at, "may say when a stop begins or ends. Pass ", *flags, ".")


def _take_reason(table: Listing) -> int | None:
    """Use the column that says why the line stops, for the operators' paper."""
    own = (at for at in table.free() if is_word(table.text(at), "why"))
    if (at := first_of([*table.named("reason"), *own])) is not None:
        table.used[at] = "reason"
    return at
