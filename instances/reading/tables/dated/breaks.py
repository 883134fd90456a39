"""The breaks of Shifts: in rows of their own, or in a shift's row by their times or length."""

import re
from collections.abc import Iterator

from lotwheel.instances.reading.grid import Row, text_of
from lotwheel.instances.reading.tables.dated.clocks import (
    Hours,
    hours_in,
    hours_of_range,
    is_range,
    overnight,
)
from lotwheel.instances.reading.tables.dated.listing import Listing
from lotwheel.instances.reading.tables.dated.rows import says
from lotwheel.instances.reading.values.moments import BadMomentError, hours_of_clock
from lotwheel.instances.working_time import HOURS_IN_A_DAY, Shift

# A break with no unit is in minutes from this size on.
_FEWEST_MINUTES = 5
# What may stand around the word, as in "Tea break" and "Break 2".
_AROUND = re.compile(r"(?i)^\w+ (?=break$)|\s*\d+$")


def rows_of_breaks(table: Listing) -> list[bool]:
    """Return whether each row calls itself a break."""
    is_break = [False] * len(table.rows)
    for at in table.free():
        own = [says(_AROUND.sub("", text), "break") for text in table.texts(at)]
        if any(own):
            table.used[at] = "break"
            is_break = [a or b for a, b in zip(is_break, own, strict=True)]
    return is_break


class BreakColumns:
    def __init__(self, table: Listing) -> None:
        self.table = table
        self._times = list(zip(table.having("break_from"), table.having("break_to"), strict=False))
        stated = table.named("break") or table.having("break")
        table.used |= dict.fromkeys([*stated, *(at for e in self._times for at in e)], "break")
        self._ranges = [at for at in stated if table.holds(at, is_range)]
        self._lengths = dict.fromkeys((row.number for row in table.rows), 0.0)
        # Beside its times, a break's length says nothing new.
        for at in [at for at in stated if at not in self._ranges and not self._times]:
            for row, hours in zip(table.rows, hours_in(table, at, _FEWEST_MINUTES), strict=True):
                self._lengths[row.number] += hours or 0.0
        if any(self._lengths.values()):
            table.assume("a break of a given length is taken in the middle of its shift.")

    def within(self, shift: Shift, row: Row) -> Iterator[Shift]:
        """Yield the breaks that a shift's own row gives."""
        if length := self._lengths[row.number]:
            middle = (shift.start + shift.end) / 2
            yield shift._replace(start=middle - length / 2, end=middle + length / 2, is_break=True)
        for start, end in self._stated(row):
            # Exports write "no break" as from 00:00 to 00:00.
            if end - start < HOURS_IN_A_DAY:
                next_day = HOURS_IN_A_DAY * (start < shift.start)
                yield shift._replace(start=start + next_day, end=end + next_day, is_break=True)

    def _stated(self, row: Row) -> Iterator[Hours]:
        for first, last in (*self._times, *((at, at) for at in self._ranges)):
            if not text_of(row.at(first)):
                continue
            try:
                if first == last:
                    yield hours_of_range(row.at(first))
                else:
                    yield overnight(hours_of_clock(row.at(first)), hours_of_clock(row.at(last)))
            except BadMomentError as error:
                self.table.refuse(row, first, error.args[0])
