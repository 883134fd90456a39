"""The first step of replanning: the previous runs keep their order, and slide where they must."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.rule import ROUNDING
from lotwheel.models.dated.rules.washes import OVERRUN, Washes
from lotwheel.models.dated.stated import Placed
from lotwheel.models.phrases import moment_text
from lotwheel.solvers.schedule.queues import ROUNDED, LineQueue, Window

_A_MINUTE = timedelta(minutes=1)


class Slid(NamedTuple):
    """A run of the previous schedule, and what the news leaves of it."""

    planned: Placed
    run: Run | None
    """It is None if the run has no place any more."""
    reason: str
    """Why it differs, should it count as a change."""


def slide(problem: DatedProblem, planned: Sequence[Placed], frozen_hours: float) -> list[Slid]:
    """Put each run at its planned time, or as soon after it as its line allows.

    One that is under way or fixed, or was to start within the frozen time, comes back fixed.
    """
    queues = [LineQueue(problem, line) for line in range(len(problem.lines))]
    fixed, slid = {run.identity for run in problem.fixed}, []
    planned = [e for e in planned if not (e.run.identity in fixed or e.run.is_rest)]
    sizes = problem.rule(Washes).sizes(problem)
    for each, next_start in zip(planned, _next_starts(planned), strict=True):
        is_frozen = each.run.is_under_way or each.hour - problem.first_hour < frozen_hours
        is_frozen |= each.stated.is_fixed
        queue, run = queues[each.run.line], each.run._replace(is_fixed=is_frozen)
        slid.append(own := _slid(queue, sizes, each, run, next_start))
        if own.run:
            queue.append(own.run)
    return slid


def _next_starts(planned: Sequence[Placed]) -> list[float]:
    """Return the start of the run that follows each on its line, or infinity."""
    by_line, starts = dict[int, float](), []
    for each in reversed(planned):
        starts.append(by_line.get(each.run.line, math.inf))
        by_line[each.run.line] = each.run.start
    return starts[::-1]


def _slid(queue: LineQueue, sizes: Batches, planned: Placed, run: Run, next_start: float) -> Slid:
    problem = queue.problem
    line = problem.lines[run.line]
    if run.is_under_way:
        if queue.has_room_to_go_on(run, next_start):
            return Slid(planned, run, f"It waits for the working time of {line.name}.")
        run = run._replace(is_under_way=False, is_fixed=False)
    allowed = sizes.rounded_up(run.line, run.product, run.made)
    is_too_long = problem.hours_of(run) > problem.rule(Washes).by_line[run.line].after + OVERRUN
    is_resized = is_too_long or (not run.is_fixed and abs(allowed - run.made) > ROUNDING)
    run = run._replace(made=allowed) if is_resized else run
    for window in queue.windows(run.product, run.start, next_start):
        is_on_time = window.start <= run.start + ROUNDED
        placed = run if is_on_time else problem.to_the_second(run._replace(start=window.start))
        if not (is_on_time and run.is_fixed):
            placed = problem.rule(LastStart).put_off(problem, placed, ROUNDED)
        fits = problem.end_of(placed) <= window.end + ROUNDED * is_on_time
        # A planned wash stays, since the runs behind it count on that.
        keeps_its_wash = window.is_clean or not run.is_washed
        if fits and keeps_its_wash and problem.hours_of(placed) <= window.most_hours:
            reason = _why_later(problem, planned, window)
            if is_resized:
                reason = (
                    "It would outlast a wash." if is_too_long else "Its size broke a batch rule."
                )
            return Slid(planned, placed._replace(is_washed=window.is_washed), reason)
    if queue.last and math.isinf(line.setup(queue.last.product, run.product)[0]):
        return Slid(planned, None, "Its changeover is forbidden.")
    return Slid(planned, None, f"{line.name} has no place for it any more.")


def _why_later(problem: DatedProblem, planned: Placed, window: Window) -> str:
    line = problem.lines[planned.run.line]
    if line.time.moment(planned.run.start, is_end=False) > planned.hour + ROUNDED:
        return f"It slides, since {line.name} does not work then."
    if window.is_washed and not planned.run.is_washed:
        return f"It slides, since {line.name} needs a wash first."
    return f"It slides, since {line.name} is not ready for it in time."


def fixed_that_gave_way(problem: DatedProblem, slid: Sequence[Slid]) -> Iterator[str]:
    """Yield a sentence on each run that the planner has fixed, and that cannot stand there."""
    for planned, run, reason in (each for each in slid if each.planned.stated.is_fixed):
        if run is None:
            yield f"{planned.place} was fixed, and is dropped. {reason}"
        elif abs((start := problem.moment_of(run.line, run.start)) - planned.start) > _A_MINUTE:
            yield f"{planned.place} is fixed, and now starts on {moment_text(start)}. {reason}"
