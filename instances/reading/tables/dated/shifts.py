"""Shifts: the spans that are worked each week, with their breaks and their validity."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from lotwheel.instances.reading.grid import Cell, Row, text_of
from lotwheel.instances.reading.tables.dated.clocks import (
    flagged_off,
    hours_in,
    is_date,
    take_line,
)
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.rows import (
    apply_where,
    drop_notes,
    is_text,
    is_tick,
    mentions,
    says,
)
from lotwheel.instances.reading.values.moments import (
    WEEKDAYS,
    BadMomentError,
    hours_of_clock,
    is_clock,
)
from lotwheel.instances.reading.vocabulary import fold, words
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY, Shift

_RANGE = re.compile(rf"\s*(?:[-–—]|\s(?:{'|'.join(words('to'))}|a|bis)\s)\s*")
_WORKDAYS = 5
# In hours: a column of hours that differs by less than this from the times says the same.
_SAME_LENGTH = 0.05
# A break with no unit is in minutes from this size on.
_FEWEST_MINUTES = 5

Hours = tuple[float, float]
"""A start and an end. The end may be past midnight, and so above 24."""


def read_shifts(table: Listing) -> list[tuple[Shift, Row]]:
    """Return each shift and break with its row. Its line is still spelt as in the table."""
    ticks = {
        at: int(WEEKDAYS[key])
        for at in table.free()
        if (key := _day_key(table.text(at))) in WEEKDAYS
    }
    table.used |= dict.fromkeys(ticks, "day")
    start, end = (_take_clock(table, name) for name in ("from", "to"))
    single = table.take("date", "date", fits=is_date)
    day = None if ticks else table.take("day", "weekday", fits=None if single is None else is_text)
    length = table.take("hours", "hours", fits=lambda cell: not _is_range(cell))
    span = (
        _take_range(table)
        if start is None and not any(table.holds(e, _is_range) for e in ticks)
        else None
    )
    if not ticks and day is None and single is None:
        raise table.missing("day")
    if start is None and span is None and not any(table.holds(at, _is_range) for at in ticks):
        raise table.missing("from")
    if start is not None and end is None and length is None:
        raise table.missing("to")
    take_line(table)
    drop_notes(
        table,
        [at for at in (single if day is None else day, start, span) if at is not None]
        or list(ticks),
    )
    apply_where(table)
    is_closed = _closed_rows(table, length, [at for at in (start, end, span) if at is not None])
    validity = _validity(table, single)
    days = _days(table, day, ticks, validity)
    hours = _hours(table, start, end, length, span, is_closed)
    kinds = _break_columns(table)
    shifts = []
    for index, (row, line) in enumerate(zip(table.rows, table.lines(), strict=True)):
        is_break = is_closed[index] or any(mentions(text_of(row.at(at)), "break") for at in kinds)
        # A weekday that is closed has no shift. A date that is closed overrides the usual ones.
        if is_closed[index] and validity[index] == (date.min, date.max):
            continue
        for weekday, own in days[index]:
            if times := own or hours[index]:
                shifts.append(
                    (Shift(weekday, *times, line, False, *validity[index], is_break), row)
                )
    shifts += _breaks_within(table, shifts)
    _warn_of_other_dates(table)
    table.check()
    return shifts


def _day_key(text: str) -> str:
    return fold(text).strip(". ")


def _take_clock(table: Listing, name: str) -> int | None:
    """Of "Start date" and "Start time", it is the one with times under it."""
    if (at := table.take(name, name, fits=is_clock)) is not None:
        return at
    is_plain = any(not table.holds(at, is_date) and table.sample(at) for at in table.having(name))
    return (
        table.take(name, name, fits=lambda cell: not is_date(cell))
        if is_plain
        else table.take(name, name)
        if not table.rows
        else None
    )


def _take_range(table: Listing) -> int | None:
    for at in table.free():
        if table.holds(at, _is_range):
            table.used[at] = "from"
            return at
    return None


def _is_range(cell: Cell) -> bool:
    ends = _RANGE.split(text_of(cell))
    return len(ends) == 2 and all(map(is_clock, ends))


def _range(cell: Cell) -> Hours:
    if not _is_range(cell):
        raise BadMomentError("is no span of time. Write it like 06:00-14:00.")
    start, end = map(hours_of_clock, _RANGE.split(text_of(cell)))
    return _overnight(start, end)


def _overnight(start: float, end: float) -> Hours:
    return start, end + HOURS_IN_A_DAY * (end <= start)


def _weekdays(cell: Cell) -> list[int]:
    """Return the days that a cell names, with 0 for Monday.

    >>> _weekdays("Mon-Wed, Sat"), _weekdays("Sun to Tue")
    ([0, 1, 2, 5], [6, 0, 1])
    """
    if says(cell, "every_day") or says(cell, "workdays"):
        return list(range(DAYS_IN_A_WEEK if says(cell, "every_day") else _WORKDAYS))
    days: list[int] = []
    for part in re.split(r"\s*[,;/+&]\s*", fold(text_of(cell)).replace(".", "")):
        ends = [WEEKDAYS.get(name) for name in _RANGE.split(part)]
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
    table: Listing, day: int | None, ticks: dict[int, int], validity: Sequence[tuple[date, date]]
) -> list[list[tuple[int, Hours | None]]]:
    """Return each row's weekdays, with their own hours where the cells give some."""

    def of_tick(cell: Cell) -> Hours | bool:
        if cell == "" or is_tick(cell) or says(cell, "closed_day"):
            return says(cell, "yes")
        if not _is_range(cell):
            raise BadMomentError("does not say whether the day is worked. Write yes or no.")
        return _range(cell)

    if ticks:
        columns = [(weekday, table.each(at, of_tick)) for at, weekday in ticks.items()]
        return [
            [(weekday, None if own is True else own) for weekday, e in columns if (own := e[index])]
            for index in range(len(table.rows))
        ]
    # A row with a date needs no weekday.
    cells = [
        f"{first:%a}" if first == last and cell == "" else cell
        for cell, (first, last) in zip(table.cells(day), validity, strict=True)
    ]
    return [[(weekday, None) for weekday in own or ()] for own in table.each(day, _weekdays, cells)]


def _closed_rows(table: Listing, length: int | None, times: Sequence[int]) -> list[bool]:
    """Return whether each row says that there is no work then."""
    is_off = flagged_off(table, "working", "not_working")
    for at in table.having("status") + table.having("type") + list(times):
        if any(own := [says(cell, "closed_day") for cell in table.cells(at)]):
            table.used.setdefault(at, "status")
            is_off = [a or b for a, b in zip(is_off, own, strict=True)]
    lengths = hours_in(table, length)
    is_off = [off or hours == 0 for off, hours in zip(is_off, lengths, strict=True)]
    if count := sum(is_off):
        table.assume(f"{count:,} of the rows are not worked.")
    return is_off


def _hours(
    table: Listing,
    start: int | None,
    end: int | None,
    length: int | None,
    span: int | None,
    is_closed: Sequence[bool],
) -> list[Hours | None]:
    """Return each row's start and end. A closed row that gives none is closed all day."""

    def read(at: int | None, whole_day: str) -> list[Cell]:
        cells = zip(table.cells(at), is_closed, strict=True)
        return [
            whole_day if closed and not (is_clock(c) or _is_range(c)) else c for c, closed in cells
        ]

    if start is None:
        return (
            [None] * len(table.rows)
            if span is None
            else table.each(span, _range, read(span, "0:00-0:00"))
        )
    starts, lengths = (
        table.each(start, hours_of_clock, read(start, "0:00")),
        hours_in(table, length),
    )
    if end is None:
        return [
            None if a is None else (a, a + (b or HOURS_IN_A_DAY))
            for a, b in zip(starts, lengths, strict=True)
        ]
    ends = table.each(end, hours_of_clock, read(end, "0:00"))
    hours = [
        None if a is None or b is None else _overnight(a, b)
        for a, b in zip(starts, ends, strict=True)
    ]
    differs = (
        own and stated and abs(own[1] - own[0] - stated) > _SAME_LENGTH
        for own, stated in zip(hours, lengths, strict=True)
    )
    if length is not None and not table.having("break") and any(differs):
        table.warn(length, "it differs from the times, which count. Give a break a row of its own.")
    return hours


def _break_columns(table: Listing) -> list[int]:
    """Use the columns in which a row may call itself a break."""
    found = [at for at in table.free() if "break" not in table.headers[at].ranks]
    found = [
        at
        for at in found
        if any(
            says(re.sub(r"(?i)^\w+ (?=break$)|\s*\d+$", "", e), "break") for e in table.texts(at)
        )
    ]
    table.used |= dict.fromkeys(found, "break")
    return found


def _breaks_within(table: Listing, shifts: Sequence[tuple[Shift, Row]]) -> list[tuple[Shift, Row]]:
    """Return the breaks that stand in the shifts' own rows, by their times or by their length."""
    times = list(zip(table.having("break_from"), table.having("break_to"), strict=False))
    table.used |= {at: "break" for pair in times for at in pair}
    stated = table.named("break") or table.having("break")
    table.used |= dict.fromkeys(stated, "break")
    ranges = [at for at in stated if table.holds(at, _is_range)]
    lengths = [0.0] * len(table.rows)
    for at in stated if not times else ():
        if at not in ranges:
            own = hours_in(table, at, _FEWEST_MINUTES)
            lengths = [a + (b or 0.0) for a, b in zip(lengths, own, strict=True)]
    if any(lengths):
        table.assume("a break of a given length is taken in the middle of its shift.")
    length_of = {row.number: length for row, length in zip(table.rows, lengths, strict=True)}
    return [
        (shift._replace(start=start, end=end, is_break=True), row)
        for shift, row in shifts
        for start, end in _pauses(table, shift, row, times, ranges, length_of[row.number])
    ]


def _pauses(
    table: Listing,
    shift: Shift,
    row: Row,
    times: Sequence[tuple[int, int]],
    ranges: Sequence[int],
    length: float,
) -> Iterator[Hours]:
    if length:
        middle = (shift.start + shift.end) / 2
        yield middle - length / 2, middle + length / 2
    for first, last in (*times, *zip(ranges, ranges, strict=True)):
        try:
            if row.at(first) != "":
                ends = (hours_of_clock(row.at(at)) for at in (first, last))
                start, end = _range(row.at(first)) if first == last else _overnight(*ends)
                after_midnight = HOURS_IN_A_DAY * (start < shift.start)
                yield from [(start + after_midnight, end + after_midnight)] * (
                    end - start < HOURS_IN_A_DAY
                )
        except BadMomentError as error:
            table.refuse(row, first, str(error))


def _warn_of_other_dates(table: Listing) -> None:
    for at in table.free():
        if "created" not in table.headers[at].ranks and table.holds(at, is_date):
            flags = f"{table.flag(at, 'valid_from')} or {table.flag(at, 'valid_to')}"
            table.warn(at, f"it is left out. If it limits the shifts, pass {flags}.")
