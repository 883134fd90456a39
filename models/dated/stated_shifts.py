"""Which optional shifts a schedule works that is handed in: those it lists, or its runs touch."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from lotwheel.instances.dated import StatedRun, StatedShift
from lotwheel.instances.errors import InputError
from lotwheel.instances.working_time import (
    HOURS_IN_A_DAY,
    Span,
    Stop,
    WorkingTime,
    always_worked,
    hours_after,
    hours_within,
    moment_after,
    without,
)
from lotwheel.models.dated.problem import SLACK, DatedProblem, Run
from lotwheel.models.dated.rules.staffing import OptionalShift, Staffing, optional_shifts
from lotwheel.models.dated.stated import LONGEST_RUN, on_their_lines


def with_stated_shifts(
    problem: DatedProblem, runs: Sequence[StatedRun], listed: Sequence[Stop] = ()
) -> DatedProblem:
    """Return the problem with the shifts that are listed, and those that these runs need.

    Shifts before the start count too, since they show how far a run has come.
    """
    rule = problem.rule(Staffing)
    if not rule.shifts:
        return problem
    placed = list(on_their_lines(problem, runs))
    position = {(each.line, each.start): at for at, each in enumerate(rule.shifts)}
    usual, worked = list(rule.usual), set[int]()
    for index, line in enumerate(rule.usual):
        own = [
            (run, product) for run, at, product in placed if at == index and line.can_make[product]
        ]
        starts = [each.start for each in listed if each.line in (None, line.name)]
        chosen = _LineShifts(problem, index, own).needed(starts)
        worked |= {position[e.line, e.start] for e in chosen if (e.line, e.start) in position}
        if past := [each for each in chosen if each.end <= problem.first_hour]:
            time = line.time.plus([], max((b for e in past for _, b in e.spans), default=-math.inf))
            usual[index] = line.working(time, [*line.shifts, *(each.dated for each in past)])
    return replace(rule, usual=tuple(usual)).staffed(problem, worked, every_line=True)


class _LineShifts:
    """One line's shifts from its first stated run on, in calendar hours of the problem."""

    def __init__(
        self, problem: DatedProblem, index: int, runs: list[tuple[StatedRun, int]]
    ) -> None:
        self.problem, self.line, self.runs = problem, problem.lines[index], runs
        since = min([problem.first_day, *(run.start.date() for run, _ in runs)])
        days_back = min((problem.first_day - since).days, LONGEST_RUN) + 1
        origin, days = problem.first_day - timedelta(days=days_back), problem.days + days_back
        shifts, stops = problem.rule(Staffing).table[index], problem.stops_of(self.line)

        def moved(spans: Sequence[Span]) -> tuple[Span, ...]:
            return tuple(
                (a - HOURS_IN_A_DAY * days_back, b - HOURS_IN_A_DAY * days_back) for a, b in spans
            )

        self.spans = list(moved(WorkingTime.of(origin, days, always_worked(shifts), stops).spans))
        by_date = {e.dated: e for e in problem.rule(Staffing).shifts if e.line == index}
        self.closed = []
        for each in optional_shifts(index, shifts, stops, origin, days):
            ((start, end),) = moved([(each.start, each.end)])
            past = each._replace(start=start, end=end, spans=moved(each.spans))
            self.closed.append(by_date.get(each.dated, past))
        self.opened = list[OptionalShift]()

    def needed(self, listed: Sequence[datetime]) -> list[OptionalShift]:
        """Return the shifts that start at the listed moments, and those that the runs need."""
        for hour in map(self._hour, listed):
            self._open(each for each in self.closed if abs(each.start - hour) < SLACK)
        for run, _ in self.runs:
            self._open_at(self._hour(run.start) + SLACK)
        next_starts = [*(self._hour(run.start) for run, _ in self.runs[1:]), math.inf]
        for (run, product), next_start in zip(self.runs, next_starts, strict=False):
            start, hours = self._hour(run.start), float(run.made * self.line.hours_a_unit[product])
            if run.setup_start and run.setup_start < run.start:
                self._open_at(self._hour(run.setup_start) + SLACK)
            if run.end and self._lacks(start, self._hour(run.end), hours):
                self._open_at(self._hour(run.end) - SLACK)
                self._fit(start, self._hour(run.end), hours)
            self._fit(start, next_start, hours)
        return self.opened

    def _hour(self, moment: datetime) -> float:
        return hours_after(self.problem.first_day, moment)

    def _open(self, shifts: Iterator[OptionalShift]) -> bool:
        """Open the first of these, and return whether there was one."""
        if shift := next(shifts, None):
            self.closed.remove(shift)
            self.opened.append(shift)
            self.spans += without(shift.spans, self.spans)
        return bool(shift)

    def _open_at(self, hour: float) -> None:
        if not any(start <= hour < end for start, end in self.spans):
            self._open(e for e in self.closed if any(a <= hour < b for a, b in e.spans))

    def _lacks(self, start: float, end: float, hours: float) -> bool:
        return hours_within(self.spans, start, end) < hours - SLACK

    def _fit(self, start: float, end: float, hours: float) -> None:
        """Open the earliest shifts between two moments, until there are so many hours."""
        while self._lacks(start, end, hours):
            if not self._open(e for e in self.closed if hours_within(e.spans, start, end) > 0):
                return


def chosen_shifts(problem: DatedProblem, stated: Sequence[StatedShift]) -> dict[int, bool]:
    """Return whether each shift that the planner has opened or closed is worked, by position."""
    chosen = {(each.line, each.start): each.is_worked for each in stated}
    keys = (
        (problem.lines[each.line].name, moment_after(problem.first_day, each.start))
        for each in (problem.rule(Staffing).shifts if chosen else ())
    )
    return {at: chosen[key] for at, key in enumerate(keys) if key in chosen}


def with_pinned_shifts(
    problem: DatedProblem, fixed: Sequence[Run], frozen_until: float, chosen: Container[int] = ()
) -> DatedProblem:
    """Settle the shifts of fixed runs, those of the frozen time, and the `chosen` ones."""
    rule = problem.rule(Staffing)
    # Nothing may come before a run that is under way, so no shift is opened before it either.
    spans = [
        (
            run.line,
            -math.inf if run.is_under_way else time.moment(run.start, False),
            time.moment(problem.end_of(run), True),
        )
        for run in fixed
        if (time := problem.lines[run.line].time)
    ]
    pinned = {
        at: at in rule.worked
        for at, own in enumerate(rule.shifts)
        if own.start < frozen_until
        or at in chosen
        or any(e == own.line and a + SLACK < own.end and own.start < b - SLACK for e, a, b in spans)
    }
    rule = replace(rule, pinned=pinned)
    for text in rule.lack_of_people(problem, rule.settled, problem.days):
        raise InputError(
            f"Fixed or frozen runs need too many people. {text}. Move some runs, or raise --crew."
        )
    return problem.with_rule(rule)
