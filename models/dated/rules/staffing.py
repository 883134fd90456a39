"""An optional shift is worked only where that pays, and only if there are people for it.

A problem's lines work one calendar. `staffed` gives the problem for another.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import line_of
from lotwheel.instances.working_time import (
    HOURS_IN_A_DAY,
    DatedShift,
    Shift,
    Span,
    Stop,
    dated_shifts,
    hours_after,
    hours_within,
    moment_after,
    without,
)
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem
from lotwheel.models.dated.rules.rule import ROUNDING, DatedRule
from lotwheel.models.phrases import moment_text, number, people_text

Calendar = frozenset[int]
"""The positions of the optional shifts that are worked."""


class OptionalShift(NamedTuple):
    """One line's shift on one date, in calendar hours."""

    line: int
    start: float
    end: float
    cost: float
    spans: tuple[Span, ...]
    """The shift's working time, without breaks and downtime."""
    dated: Shift
    """The same as a shift that is always worked."""

    @property
    def hours(self) -> float:
        return sum(end - start for start, end in self.spans)


def optional_shifts(
    line: int, shifts: Sequence[Shift], stops: Iterable[Stop], first_day: date, days: int
) -> Iterator[OptionalShift]:
    """Yield them in order of time, from a week before the first day."""
    dated = dated_shifts(first_day, days, shifts)
    gaps = [(each.start, each.end) for each in dated if each.shift.is_break]
    gaps += [(hours_after(first_day, e.start), hours_after(first_day, e.end)) for e in stops]
    by_start = dict[float, DatedShift]()
    for each in (e for e in dated if e.shift.optional_cost is not None and not e.shift.is_break):
        by_start.setdefault(each.start, each)
    for each in by_start.values():
        near = [(a, b) for a, b in gaps if a < each.end and b > each.start]
        spans = without([(each.start, min(each.end, HOURS_IN_A_DAY * days))], near)
        cost = each.shift.optional_cost or 0.0
        yield OptionalShift(
            line, each.start, each.end, cost, tuple(spans), each.on_its_date(first_day)
        )


@dataclass(frozen=True, eq=False)
class Staffing(DatedRule):
    shifts: tuple[OptionalShift, ...] = ()
    """The optional shifts that would add working time to the problem's days."""
    usual: tuple[DatedLine, ...] = ()
    """Each line with none of them."""
    crew: float = math.inf
    """The people who are there at any time."""
    worked: Calendar = frozenset()
    pinned: Mapping[int, bool] = field(default_factory=dict)
    """Whether a shift is worked, where fixed runs or the frozen time have settled that."""
    table: tuple[Sequence[Shift], ...] = ()
    """Each line's weekly shifts and breaks, all of them."""

    name, takes_time = "the crew", True

    @property
    def has_crew(self) -> bool:
        return math.isfinite(self.crew)

    @cached_property
    def people(self) -> Floats:
        """Return the people that each line needs."""
        return np.array([line_of(line.instance).crew for line in self.usual])

    @cached_property
    def moments(self) -> Floats:
        """Return the hours at which a shift starts. Only then can more people be needed."""
        return np.unique([each.start for each in self.shifts])

    @cached_property
    def is_on(self) -> Bools:
        """Return, for each shift and moment, whether the shift takes its people then."""
        starts, ends = np.reshape([(e.start, e.end) for e in self.shifts], (-1, 2)).T[..., None]
        return np.asarray((starts <= self.moments) & (self.moments < ends))

    def people_needed(self, worked: Iterable[int]) -> Floats:
        """Return them by moment. A line with two shifts at once counts once."""
        is_manned = np.zeros((len(self.usual), len(self.moments)), bool)
        for at in worked:
            is_manned[self.shifts[at].line] |= self.is_on[at]
        return np.asarray(self.people @ is_manned)

    def has_people_for(self, worked: Iterable[int]) -> bool:
        return not self.has_crew or bool((self.people_needed(worked) <= self.crew + ROUNDING).all())

    def within(self, days: int) -> list[int]:
        """Return the positions of the shifts that start on so many first days."""
        return [at for at, each in enumerate(self.shifts) if each.start < HOURS_IN_A_DAY * days]

    @property
    def settled(self) -> Calendar:
        """Return the shifts that have to be worked."""
        return frozenset(at for at, is_worked in self.pinned.items() if is_worked)

    @property
    def free(self) -> list[int]:
        """Return the shifts that may be worked or not."""
        return [at for at in range(len(self.shifts)) if at not in self.pinned]

    @property
    def has_usual_shifts(self) -> bool:
        return any(line.time.total for line in self.usual)

    def within_the_crew(self, worked: Iterable[int]) -> Calendar:
        """Return the settled shifts, and of the others the earliest that there are people for."""
        kept = set(self.settled)
        for at in sorted(set(worked) - self.pinned.keys(), key=lambda at: self.shifts[at].start):
            kept |= {at} if self.has_people_for([*kept, at]) else set()
        return frozenset(kept)

    def spans_of(self, line: int, are_worked: bool) -> list[Span]:
        """Return the time in a line's optional shifts that are worked, or in the others."""
        own = (e for at, e in enumerate(self.shifts) if (at in self.worked) == are_worked)
        return [span for each in own if each.line == line for span in each.spans]

    def cost_of(self, worked: Iterable[int]) -> float:
        return float(sum(self.shifts[at].cost for at in sorted(worked)))

    def staffed(
        self, problem: DatedProblem, worked: Iterable[int], every_line: bool = False
    ) -> DatedProblem:
        """Return the problem with these shifts worked. Fixed runs keep their time of day.

        Only the lines whose shifts differ from this rule's are worked out anew, or `every_line`.
        """
        chosen, lines = frozenset(worked), list(problem.lines)
        changed = {self.shifts[at].line for at in chosen ^ self.worked}
        for index in range(len(lines)) if every_line else changed:
            own = [self.shifts[at] for at in sorted(chosen) if self.shifts[at].line == index]
            usual, start = self.usual[index], problem.first_hour
            before = (min(b, start) for each in own for a, b in each.spans if a < start)
            spans = ((max(a, start), b) for each in own for a, b in each.spans)
            time = usual.time.plus(spans, max(before, default=-math.inf))
            lines[index] = lines[index].working(time, [*usual.shifts, *(e.dated for e in own)])
        rule = replace(self, worked=chosen)
        vars(rule).update(people=self.people, moments=self.moments, is_on=self.is_on)
        return problem.with_lines(lines).with_rule(rule)

    def empty(self, ledger: Ledger) -> list[int]:
        """Return the shifts that are worked, and in which no run or changeover stands."""
        busy: list[list[Span]] = [[] for _ in self.usual]
        for entry in ledger.entries:
            begins = 0.0 if entry.run.is_under_way else entry.run.start - entry.setup_hours
            busy[entry.run.line].append((begins, entry.end))
        empty = []
        for at in sorted(self.worked.intersection(self.within(ledger.days))):
            own = self.shifts[at]
            opens, closes = ledger.problem.lines[own.line].time.worked([own.start, own.end])
            empty += [at] * bool(hours_within(busy[own.line], opens, closes) <= SLACK)
        return empty

    def check(self, problem: DatedProblem) -> None:
        for line in (line_of(each.instance) for each in problem.lines if self.has_crew):
            if line.crew_fault:
                raise InputError(line.crew_fault)
            if line.crew > self.crew:
                raise InputError(
                    f"{line.place or problem.plant.name}: line '{line.name}' needs "
                    f"{people_text(line.crew)}, and --crew is {number(self.crew)}. Raise --crew, "
                    "or lower the line's crew."
                )

    def costs(self, ledger: Ledger) -> dict[str, float]:
        return {"shifts": self.cost_of(self.worked.intersection(self.within(ledger.days)))}

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        yield from map(Fault, self.lack_of_people(ledger.problem, self.worked, ledger.days))

    def lack_of_people(self, problem: DatedProblem, worked: Calendar, days: int) -> Iterator[str]:
        """Yield a sentence on the first moment at which these shifts need too many, if any."""
        if self.has_crew:
            needed = self.people_needed(worked.intersection(self.within(days)))
            for at in np.flatnonzero(needed > self.crew + ROUNDING)[:1]:
                moment = moment_text(moment_after(problem.first_day, self.moments[at]))
                yield (
                    f"The lines need {people_text(needed[at])} on {moment}, and the crew is "
                    f"{number(self.crew)}"
                )

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        if self.has_people_for(everything := range(len(self.shifts))):
            return None
        own = replace(problem.rule(Staffing), crew=math.inf)
        return own.staffed(problem, everything)

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return f"A crew of {number(self.crew)} cannot work all of the lines that it would take."
