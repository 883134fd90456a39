"""`schedule`: what to run when, from the stock on hand, the orders and the shifts."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import ClosingStock, Timing
from lotwheel.instances.plant import Plant, as_plant
from lotwheel.models.bounds import checked_bound
from lotwheel.models.dated.building import with_shifts
from lotwheel.models.dated.differences import numbered
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, RunKey
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.staffing import Calendar, Staffing
from lotwheel.models.dated.staffing_plan import Baseline
from lotwheel.models.errors import SolverError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.solvers.plans import stop_notes
from lotwheel.solvers.schedule.question import SCHEDULE_OPTIONS, Question, check
from lotwheel.solvers.solve import best_plan
from lotwheel.solvers.tools.clock import Clock, Progress
from lotwheel.solvers.tools.workers import awaited

# Of the time: for the wheel, and then for the schedule that need not follow it.
_WHEEL_SHARE, _WITHOUT_WHEEL_SHARE = 0.3, 0.5
# Of the time: for the fresh plan that a replanned one is set beside.
_FRESH_SHARE = 0.6
# Of a search time: what the advice may take on top of it.
_ADVICE_SHARE = 0.25
_USUAL_TURN = "1 week"
_NO_PURCHASES = (
    "Your own runs come with no purchases, so none are counted. The workbook and the JSON of a "
    "schedule hold them."
)


def schedule(
    plant: Instance | Plant,
    limits: Limits | None = None,
    *,
    start: date | str | None = None,
    until: date | str | None = None,
    weeks: float | None = None,
    closing_stock: ClosingStock | None = None,
    follow_wheel: bool | None = None,
    restart_after: timedelta | str | None = None,
    clean_restart: bool | None = None,
    previous: Any = None,
    freeze: timedelta | str | None = None,
    change_cost: float | None = None,
    today: Any = None,
    search_time: float | str | None = None,
    safety_time: timedelta | str | None = None,
    timing: Timing | None = None,
    last_start: timedelta | str | None = None,
    crew: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DatedSchedule:
    """Return runs and purchases by date, with the least shortage and then the least cost.

    The options are those of `lotwheel schedule`. `previous` and `today` are a file, a DataFrame or
    a schedule. `options` are those of `solve`, such as `seed` and `service_level`. At the time
    limit or Ctrl-C the best schedule so far is returned.

    >>> import lotwheel as lw
    >>> found = schedule(lw.read("drinks"), weeks=1, closing_stock="none")
    >>> found.shortages, str(found.days[0])
    ([], '2027-01-04')
    """
    stated = {name: value for name, value in locals().items() if name in SCHEDULE_OPTIONS}
    return answer(check(as_plant(plant), limits, **stated, **options), progress)


def answer(
    question: Question, progress: Progress | None = None, gives_advice: bool = True
) -> DatedSchedule:
    """Return the schedule. A study can do without the further solves behind its advice."""
    # The search is loaded before the clock starts.
    from lotwheel.solvers.schedule import cures, trials

    own, seed = question.own, int(question.options.seed)
    clock = Clock(own.search_time or question.options.time_limit, progress)
    with clock.catching_interrupt(), ThreadPoolExecutor(1) as beside:
        # What the timing costs is worked out meanwhile, for the shifts that are the likeliest.
        likely, cheapest = _with_likely_shifts(question.problem), None
        if gives_advice and likely:
            cheapest = beside.submit(trials.cost_if_cheapest, question, likely, clock.share(1.0))
        found, whole = _searched(question, clock)
        for_advice = clock.restarted().share(_ADVICE_SHARE) if own.search_time else clock
        if gives_advice:
            if not likely or _shifts_shown(likely) != _shifts_shown(whole.problem):
                cheapest = beside.submit(
                    trials.cost_if_cheapest, question, whole.problem, for_advice.share(1.0)
                )
            found = replace(
                found,
                advice=cures.advise(found.ledger, seed, for_advice),
                remedy=trials.remedy(question, whole, found, for_advice),
                cost_if_cheapest=awaited(cheapest) if cheapest else None,
            )
    return replace(found, solve_seconds=clock.elapsed, interrupted=clock.interrupted)


def _with_likely_shifts(problem: DatedProblem) -> DatedProblem | None:
    """Return the problem with no more than the usual shifts, or None if it has none of those."""
    staffing = problem.rule(Staffing)
    if not staffing.shifts:
        return problem
    return with_shifts(problem, staffing.settled) if staffing.has_usual_shifts else None


def _shifts_shown(problem: DatedProblem) -> Calendar:
    staffing = problem.rule(Staffing)
    return staffing.worked.intersection(staffing.within(problem.shown_days))


class _Fresh(NamedTuple):
    """A plan that takes no notice of a previous one."""

    ledger: Ledger
    """It counts all days, with those of the closing stock."""
    lower_bound: Callable[[Ledger], float]
    cost_without_wheel: float | None = None
    baseline: Baseline | None = None


def _fresh(question: Question, clock: Clock) -> _Fresh:
    from lotwheel.solvers.schedule import starts
    from lotwheel.solvers.schedule.pipeline import SchedulePipeline
    from lotwheel.solvers.schedule.staffing.pipeline import StaffingPipeline
    from lotwheel.solvers.schedule.staffing.search import without_empty_shifts

    problem, own, gap = question.problem, question.own, question.options.gap
    seed, is_timed = int(question.options.seed), bool(own.search_time)
    wheels = _wheels(question, clock.share_or_grace(_WHEEL_SHARE)) if own.follow_wheel else None
    stage = clock if wheels is None else clock.share(_WITHOUT_WHEEL_SHARE)
    has_choice = bool(problem.rule(Staffing).shifts)
    pipeline = (StaffingPipeline if has_choice else SchedulePipeline)(problem, seed, stage)
    ledger, baseline = pipeline.run(gap, is_timed), None
    if isinstance(pipeline, StaffingPipeline) and pipeline.baseline:
        baseline = Baseline.of(pipeline.baseline.shown())
    if wheels is None:
        return _Fresh(ledger, pipeline.lower_bound, baseline=baseline)
    # The wheel is followed in the shifts that are best without it.
    lots = starts.wheel_lots(ledger.problem, wheels)
    following = SchedulePipeline(ledger.problem, seed, clock, lots).run(None, is_timed)
    return _Fresh(without_empty_shifts(following), pipeline.lower_bound, ledger.shown().total_cost)


def _searched(question: Question, clock: Clock) -> tuple[DatedSchedule, Ledger]:
    """Return the schedule, and a fresh plan for all days, with those of the closing stock."""
    from lotwheel.solvers.schedule import replanning

    problem, _, options, own, places, earlier, slid, today, *_ = question
    previous = earlier if question.keeps_previous else None
    is_timed = bool(own.search_time)
    # A search over shifts may use up the time limit too.
    leaves_time = previous and (is_timed or problem.rule(Staffing).shifts)
    fresh = _fresh(question, clock.share(_FRESH_SHARE, reporting=True) if leaves_time else clock)
    ledger = numbered(fresh.ledger.shown(), None if previous else earlier)
    changes, afresh, changed_shifts = None, None, Calendar()
    _check_result(ledger, places)
    if previous:
        ledger, changes, afresh, changed_shifts = replanning.replan(
            fresh.ledger, problem, previous, slid, own.change_cost, int(options.seed), clock
        )
    bound = checked_bound(fresh.lower_bound(ledger), ledger.total_cost, ledger.rounding_cost)
    is_proven = not ledger.unit_days_short and bound >= (1 - options.gap) * ledger.total_cost
    is_proven = is_proven and not ledger.problem.rule(Cover).excess(ledger).any()
    notes = [
        *problem.notes,
        *(note for rule in ledger.problem.rules for note in rule.notes(ledger.problem)),
        *(stop_notes(clock) if clock.interrupted or not (is_timed or is_proven) else []),
    ]
    if today and ledger.decisions.purchases and not question.today_has_purchases:
        notes.append(_NO_PURCHASES)
    found = DatedSchedule(
        ledger,
        "optimal" if is_proven else "feasible",
        bound,
        notes=tuple(notes),
        today=today,
        changes=None if changes is None else tuple(changes),
        cost_without_wheel=fresh.cost_without_wheel,
        baseline=fresh.baseline,
        changed_shifts=changed_shifts,
        afresh=afresh,
    )
    return found, fresh.ledger


def _wheels(question: Question, clock: Clock) -> dict[str, Plan]:
    """Return each line's regular wheel. Its turn is a week, unless another is given."""
    plant, options = question.problem.plant, question.options
    chosen: dict[str, Any] = {
        "turn": options.turn or _USUAL_TURN,
        "max_lots": options.max_lots,
        "seed": options.seed,
    }
    return best_plan(
        plant, question.limits, wheel="regular", time_limit=clock.remaining, **chosen
    ).working


def _check_result(ledger: Ledger, places: dict[RunKey, str]) -> None:
    """Raise an error for a faulty result. A fixed run with no room is bad input."""
    keys = ((fault, fault.run and ledger.problem.key_of(fault.run)) for fault in ledger.faults)
    if own := [f"{places[key]}: {ledger.describe(fault)}" for fault, key in keys if key in places]:
        raise InputError(*(f"{text} Move it, or leave it out." for text in own))
    if breaks := ledger.breaks():
        raise SolverError(f"The search's schedule is withheld. {breaks[0]}")
