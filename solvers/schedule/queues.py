"""Runs that are put on a line one behind another, around its fixed runs."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.washes import OVERRUN, Washes

# In hours: what a time that was rounded down to the second may lack, and a little more.
ROUNDED = 1.2 / 3600


class Window(NamedTuple):
    """The working hours from a run's earliest start to its latest end."""

    start: float
    end: float
    setup_cost: float
    is_washed: bool
    is_clean: bool
    """Whether the line counts as washed as the run starts, or never needs a wash."""
    most_hours: float
    """The longest run that needs no further wash."""


class LineQueue:
    def __init__(self, problem: DatedProblem, line: int, has_new_runs: bool = False) -> None:
        self._has_new_runs = has_new_runs
        self.problem, self.line, self._washes = problem, line, problem.rule(Washes)
        self.last: Run | None = None
        self._unwashed = problem.lines[line].hours_since_wash
        self._fixed = sorted((r for r in problem.fixed if r.line == line), key=lambda r: r.start)

    def append(self, run: Run) -> None:
        passed = [each for each in self._fixed if each.start <= run.start]
        self._fixed = self._fixed[len(passed) :]
        for each in (*passed, run):
            self._unwashed = self._washes.behind(self.problem, self.last, self._unwashed, each)[1]
            self.last = each

    def lengthen(self, made: float) -> Run:
        """Add units to the last run, and return it."""
        assert self.last
        self._unwashed += self.problem.hours_of(self.last._replace(made=made))
        self.last = self.last._replace(made=self.last.made + made)
        return self.last

    @property
    def hours_to_the_wash(self) -> float:
        return self._washes.by_line[self.line].after + OVERRUN - self._unwashed

    def has_room_to_go_on(self, run: Run, next_start: float) -> bool:
        """Return whether a run that is under way can end before anything stops it."""
        following = self._fixed[0] if self._fixed else None
        line, end = self.problem.lines[self.line], self.problem.end_of(run)
        restarts = self.problem.rule(Restarts).on(line)
        is_cut = ((run.start + ROUNDED < restarts) & (restarts < end - ROUNDED)).any()
        is_cut |= end - run.start > self.hours_to_the_wash
        latest = self._latest_end(run.product, end, following, next_start)
        return self.last is None and end <= latest + ROUNDED and not is_cut

    def windows(
        self, product: int, not_before: float = 0.0, next_start: float = math.inf
    ) -> Iterator[Window]:
        """Yield, in order of time, where a next run of this product could stand.

        On a line with washes, each place comes without a wash and then with one. `next_start` is
        that of the run that is planned behind it, if there is one.
        """
        problem, edges, unwashed = self.problem, self.problem.edges[self.line], self._unwashed
        wash_after = self._washes.by_line[self.line].after + OVERRUN
        for previous, following in pairwise([self.last, *self._fixed, None]):
            free = max(problem.end_of(previous) if previous else 0.0, not_before)
            first = max(int(edges.searchsorted(free, side="right")) - 1, 0)
            for opens, closes in pairwise(edges[first:].tolist()):
                if following and opens >= following.start:
                    break
                end = min(closes, self._latest_end(product, closes, following, next_start))
                for is_washed in (False, True)[: 1 + math.isfinite(wash_after)]:
                    run = Run(self.line, product, max(free, opens), math.inf, is_washed=is_washed)
                    changeover = problem.changeover(previous, run)
                    start = max(run.start, changeover.earliest + changeover.hours)
                    most = wash_after - unwashed * (not changeover.is_clean)
                    if start < end and most > ROUNDED:
                        is_clean = changeover.is_clean or math.isinf(most)
                        yield Window(start, end, changeover.cost, is_washed, is_clean, most)
                    if changeover.is_clean:
                        break
            if following:
                unwashed = self._washes.behind(problem, previous, unwashed, following)[1]

    def _latest_end(
        self, product: int, closes: float, following: Run | None, next_start: float
    ) -> float:
        """Return the end that leaves a fixed run the time for its changeover.

        A new run leaves it the time for a wash too, which it may then need.
        """
        if following is None:
            return math.inf
        if following.is_under_way or following.is_rest:
            return -math.inf
        if next_start < following.start:
            return following.start
        ended = Run(self.line, product, min(closes, following.start), 0.0)
        if self._has_new_runs and math.isfinite(self.hours_to_the_wash):
            following = following._replace(is_washed=True)
        return following.start - self.problem.changeover(ended, following).hours
