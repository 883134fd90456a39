"""The shifts that a line could be given beyond its own, and the rows of Shifts that add them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    Shift,
    Span,
    moment_after,
    without,
)
from lotwheel.models.dated.problem import SLACK, DatedProblem
from lotwheel.models.dated.rules.staffing import OptionalShift, Staffing, optional_shifts

# In hours. A longer span in Shifts stands for several shifts of about the usual length.
_LONGEST_SHIFT, _USUAL_SHIFT = 12, 8


class ExtraShift(NamedTuple):
    shift: OptionalShift
    has_usual_times: bool
    """Whether its line works at those times on other days."""


def extra_shifts(problem: DatedProblem, index: int, days: int) -> list[ExtraShift]:
    """Return the shifts that would keep a line at work around the clock, in order of time.

    One that is partly worked already is cut down to the rest.
    """
    staffing, line = problem.rule(Staffing), problem.lines[index]
    table, first_day = staffing.table[index], problem.first_day
    usual, others = _times_of_day(table)
    weekly = [
        Shift(weekday, *times, line.name, is_extra=True, optional_cost=0.0)
        for weekday in range(DAYS_IN_A_WEEK)
        for times in (*usual, *others)
    ]
    weekly += [each for each in table if each.is_break]
    taken = [(-math.inf, problem.first_hour), *line.time.spans]
    # With a crew every row is optional, so a second row for the same time would add nothing.
    taken += [(e.start, e.end) for e in staffing.shifts if staffing.has_crew and e.line == index]
    found = []
    for whole in optional_shifts(index, weekly, problem.stops_of(line), first_day, days):
        near = [(a, b) for a, b in taken if a < whole.end and b > whole.start]
        if spans := [(a, b) for a, b in without(whole.spans, near) if b - a > SLACK]:
            start, end = spans[0][0], spans[-1][1]
            day = moment_after(first_day, start).date()
            hour = start % HOURS_IN_A_DAY
            dated = Shift(day.weekday(), hour, hour + end - start, line.name, True, day, day)
            shift = OptionalShift(index, start, end, 0.0, tuple(spans), dated)
            found.append(ExtraShift(shift, (whole.dated.start, whole.dated.end) in usual))
    return found


def _times_of_day(table: Sequence[Shift]) -> tuple[list[Span], list[Span]]:
    """Return a line's most common shift times, and those that fill the rest of the day.

    >>> _times_of_day([Shift(0, 6, 22), Shift(1, 6, 22), Shift(4, 7, 12)])
    ([(6.0, 14.0), (14.0, 22.0)], [(22.0, 30.0)])
    """
    common = Counter((each.start, each.end) for each in table if not each.is_break).most_common()
    origin, usual = common[0][0][0], list[Span]()
    free = [(origin, origin + HOURS_IN_A_DAY)]
    for (start, end), _ in common:
        later = HOURS_IN_A_DAY * (start < origin)
        if not without([span := (start + later, end + later)], free):
            usual.append(span)
            free = without(free, [span])
    return list(_as_shifts(usual)), list(_as_shifts(free))


def _as_shifts(spans: Iterable[Span]) -> Iterator[Span]:
    """Cut long spans at whole hours, and yield each part with its start between two midnights."""
    for start, end in spans:
        parts = 1 if end - start <= _LONGEST_SHIFT else round((end - start) / _USUAL_SHIFT)
        cuts = [start, *(start + np.linspace(0, end - start, parts + 1)[1:-1].round()), end]
        for a, b in pairwise(cuts):
            yield float(a % HOURS_IN_A_DAY), float(a % HOURS_IN_A_DAY + b - a)


def rows_to_add(
    problem: DatedProblem, shifts: Iterable[tuple[str, datetime, datetime]]
) -> list[dict[str, str]]:
    """Return the rows of Shifts for these lines, starts and ends.

    A plant without that table gets its usual shifts first, since a table replaces them.
    """
    rows = [
        {"line": line, "date": str(start.date()), "from": f"{start:%H:%M}", "to": f"{end:%H:%M}"}
        for line, start, end in shifts
    ]
    if not rows or (problem.table.dated and problem.table.dated.shifts):
        return rows
    usual = []
    for line, own in zip(problem.lines, problem.rule(Staffing).table, strict=True):
        monday = datetime.min + timedelta(weeks=1)
        first, last = (monday + timedelta(days=each.weekday) for each in (own[0], own[-1]))
        start, end = (monday + timedelta(hours=hour) for hour in (own[0].start, own[0].end))
        days = f"{first:%a}-{last:%a}"
        usual.append(
            {"line": line.name, "day": days, "from": f"{start:%H:%M}", "to": f"{end:%H:%M}"}
        )
    return usual + rows
