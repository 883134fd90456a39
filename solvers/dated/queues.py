"""Runs that are put on a line one behind another, around its fixed runs."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.restarts import Restarts

# In hours: what a time that was rounded down to the second may lack, and a little more.
ROUNDED = 1.2 / 3600


class Window(NamedTuple):
    """The working hours from a run's earliest start to its latest end."""

    start: float
    end: float
    setup_cost: float


class LineQueue:
    def __init__(self, problem: DatedProblem, line: int) -> None:
        self.problem, self.line = problem, line
        self.last: Run | None = None
        self._fixed = sorted((r for r in problem.fixed if r.line == line), key=lambda r: r.start)

    def append(self, run: Run) -> None:
        self.last = run
        self._fixed = [each for each in self._fixed if each.start > run.start]

    def has_room_to_go_on(self, run: Run, next_start: float) -> bool:
        """Return whether a run that is under way can end before any break or fixed run stops it."""
        following = self._fixed[0] if self._fixed else None
        line, end = self.problem.lines[self.line], self.problem.end_of(run)
        restarts = self.problem.rule(Restarts).on(line)
        is_cut = ((run.start + ROUNDED < restarts) & (restarts < end - ROUNDED)).any()
        latest = self._latest_end(run.product, end, following, next_start)
        return self.last is None and end <= latest + ROUNDED and not is_cut

    def windows(
        self, product: int, not_before: float = 0.0, next_start: float = math.inf
    ) -> Iterator[Window]:
        """Yield, in order of time, where a next run of this product could stand.

        `next_start` is that of the run that is planned behind it, if there is one.
        """
        problem, edges = self.problem, self.problem.edges[self.line]
        for previous, following in pairwise([self.last, *self._fixed, None]):
            free = max(problem.end_of(previous) if previous else 0.0, not_before)
            first = max(int(edges.searchsorted(free, side="right")) - 1, 0)
            for opens, closes in pairwise(edges[first:].tolist()):
                if following and opens >= following.start:
                    break
                run = Run(self.line, product, max(free, opens), math.inf)
                changeover = problem.changeover(previous, run)
                start = max(run.start, changeover.earliest + changeover.hours)
                end = min(closes, self._latest_end(product, closes, following, next_start))
                if start < end:
                    yield Window(start, end, changeover.cost)

    def _latest_end(
        self, product: int, closes: float, following: Run | None, next_start: float
    ) -> float:
        """Return the end that leaves a fixed run the time for its changeover."""
        if following is None:
            return math.inf
        if following.is_under_way:
            return -math.inf
        if next_start < following.start:
            return following.start
        ended = Run(self.line, product, min(closes, following.start), 0.0)
        return following.start - self.problem.changeover(ended, following).hours
