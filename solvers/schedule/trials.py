"""Further solves that show what the timing costs, and what would make a schedule less fragile."""

from contextlib import suppress
from dataclasses import replace

from lotwheel.instances.errors import InputError
from lotwheel.instances.working_time import HOURS_IN_A_DAY
from lotwheel.models.dated.building import with_options
from lotwheel.models.dated.calendar import rounded_up
from lotwheel.models.dated.delays import FragilityTrial, falls
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.phrases import counted
from lotwheel.solvers.schedule.pipeline import SchedulePipeline
from lotwheel.solvers.schedule.question import Question
from lotwheel.solvers.tools.clock import Clock

# Of the usual effort. Every fragile schedule pays for this trial, so it is short.
_TRIAL_SHARE = 0.02


def cost_if_cheapest(question: Question, problem: DatedProblem, clock: Clock) -> float | None:
    """Return the cost of a fresh plan with `cheapest` timing, or None if it runs short."""
    if question.own.timing == "cheapest" or question.own.follow_wheel or clock.expired:
        return None
    problem = with_options(problem, replace(question.own, timing="cheapest"))
    shown = SchedulePipeline(problem, int(question.options.seed), clock).run(None, False).shown()
    return None if clock.interrupted or shown.faults or shown.unit_days_short else shown.total_cost


def remedy(
    question: Question, fresh: Ledger, found: DatedSchedule, clock: Clock
) -> FragilityTrial | None:
    """Try a prompt timing with one more day of safety time, if the schedule is fragile.

    The trial adapts the `fresh` plan, which counts all days. It is None if the time runs out.
    """
    if not found.falls or clock.expired:
        return None
    days = int(rounded_up(question.own.safety_hours / HOURS_IN_A_DAY)) + 1
    timing = {"timing": "week"} if question.own.timing == "cheapest" else {}
    for options in filter(None, [timing | {"safety_time": counted(days, "day")}, timing]):
        # A max_cover may have no room for the safety time.
        with suppress(InputError):
            problem = with_options(fresh.problem, replace(question.own, **options))  # type: ignore[arg-type]
            pipeline = SchedulePipeline(problem, int(question.options.seed), clock.share(1.0))
            trial = pipeline.adapted(fresh, _TRIAL_SHARE).shown()
            if clock.expired or trial.faults:
                return None
            return FragilityTrial(options, falls(trial, found.ledger))
    return None
