"""A schedule on another calendar: its lots keep their times of day, and a reheat mends them."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.problem import SLACK, DatedProblem
from lotwheel.models.dated.rules.run_in_progress import RunInProgress
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.solvers.schedule import starts
from lotwheel.solvers.schedule.evaluator import (
    CLOSES,
    HOLD,
    LINE,
    OPENS,
    PLANNED_LINE,
    PLANNED_START,
    START,
    Draft,
)
from lotwheel.solvers.schedule.kernel.data import FIXED, SearchData
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.schedule.search_data import on_calendar

# In lots timed: about what it takes to set up another calendar, and more for each lot.
_WORK_A_CALENDAR, _WORK_A_LOT_CARRIED = 30_000, 50
# The numbers of lots that are reheated around the shifts that changed, and the work for each.
_LOTS_MENDED, _WORK_A_LOT = (8, 14, 28), 8_000


@dataclass(frozen=True, eq=False)
class Staffed:
    """A draft with its calendar, which is that of its problem."""

    problem: DatedProblem
    draft: Draft
    cost: float

    @property
    def worked(self) -> Calendar:
        return self.problem.rule(Staffing).worked

    @property
    def signature(self) -> Hashable:
        return self.worked


class CalendarDraft(NamedTuple):
    before: Staffed
    worked: Calendar
    may_reheat: bool
    """If false, the lots are only timed again, which takes a tenth as long."""


class CalendarEvaluator:
    """It hands its search the data of each calendar in turn."""

    def __init__(
        self,
        search: ScheduleSearch,
        price_of: Callable[[Calendar], float],
        adapt: Callable[[SearchData, DatedProblem], SearchData] = lambda data, _: data,
    ) -> None:
        """Wrap a search. `adapt` sets the rest of its data that depends on the calendar."""
        self.adapt = adapt
        self.search, self.price_of, self.effort = search, price_of, search.evaluator.effort

    def priced(self, problem: DatedProblem, draft: Draft) -> Staffed:
        # A line that closes before its run in progress is over has no room for that run.
        lacking = problem.rule(RunInProgress).hours_lacking(problem)
        overrun = sum(1 + hours for hours in lacking if hours > SLACK)
        price = self.price_of(problem.rule(Staffing).worked)
        return Staffed(
            problem, draft, draft.cost + price + overrun * self.search.data.prices.overrun
        )

    def use(self, problem: DatedProblem) -> ScheduleSearch:
        """Return the search, set to this problem's calendar."""
        self.search.evaluator.data = self.adapt(on_calendar(self.search.data, problem), problem)
        return self.search

    def carried(self, problem: DatedProblem, rows: Floats, worked: Calendar) -> Staffed:
        """Return lots of this problem, given as a draft's rows, on another calendar."""
        other = problem.rule(Staffing).staffed(problem, worked)
        other = other.rule(RunInProgress).before(other, other.fixed)
        rows = rows[rows[:, HOLD] < FIXED]
        for index, (old, new) in enumerate(zip(problem.lines, other.lines, strict=True)):
            if old.time is not new.time:
                for line, times in (
                    (LINE, [START]),
                    (PLANNED_LINE, [PLANNED_START, OPENS, CLOSES]),
                ):
                    for column in times:
                        own = (rows[:, line] == index) & np.isfinite(rows[:, column])
                        rows[own, column] = old.time.carried_to(new.time, rows[own, column])
        if other.fixed:
            rows = np.vstack([[lot.row for lot in starts.fixed_lots(other)], rows])
            rows = rows[np.lexsort((rows[:, START], rows[:, LINE]))]
        self.effort.spent += _WORK_A_CALENDAR + _WORK_A_LOT_CARRIED * len(rows)
        return self.priced(other, self.use(other).evaluator.start_from_rows(rows))

    def improve(self, draft: CalendarDraft, threshold: float, random: Random) -> Staffed:
        before = draft.before
        found = self.carried(before.problem, before.draft.rows(), draft.worked)
        if not draft.may_reheat:
            return found
        shifts = before.problem.rule(Staffing).shifts
        changed = [shifts[at] for at in sorted(before.worked ^ draft.worked)] or [
            random.choice(shifts)
        ]
        day = int(changed[0].start // HOURS_IN_A_DAY)
        trial = self.search.region_around(
            found.draft, {e.line for e in changed}, day, random.choice(_LOTS_MENDED), _WORK_A_LOT
        )
        mended = self.priced(found.problem, self.search.evaluator.improve(trial, math.inf, random))
        return min(found, mended, key=lambda each: each.cost)
