"""`schedule`: what to run when, from the stock on hand, the orders and the shifts."""

from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from lotwheel.instances.dated import DatedTables, StatedSchedule
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import ClosingStock
from lotwheel.instances.plant import Plant, as_plant, table_of
from lotwheel.instances.reading.tables.dated.schedules import read_schedule
from lotwheel.models.bounds import checked_bound
from lotwheel.models.choices import Options
from lotwheel.models.dated.building import dated_problem, with_fixed
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.differences import Previous
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Decisions, Run
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.shortages import Advice
from lotwheel.models.dated.stated import (
    after_earlier_runs,
    as_purchases,
    as_runs,
    check_fixed,
    unplaced_orders,
)
from lotwheel.models.errors import SolverError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.models.settings import with_settings
from lotwheel.solvers.clock import Clock, Progress
from lotwheel.solvers.dated.sliding import Slid, slide
from lotwheel.solvers.one_line import with_service
from lotwheel.solvers.plans import stop_notes
from lotwheel.solvers.solve import solve

SCHEDULE_OPTIONS = [each.name for each in fields(ScheduleOptions)]
# Of the time: for the wheel, and then for the schedule that need not follow it.
_WHEEL_SHARE, _WITHOUT_WHEEL_SHARE = 0.3, 0.5
# Of the time: for the fresh plan that a replanned one is set beside.
_FRESH_SHARE = 0.6
# Of a search time: what the cures may take on top of it.
_CURES_SHARE = 0.25
_USUAL_TURN = "1 week"
_FLOORS_BY_FORMULA = (
    "--safety-stock simulated is for a wheel. A schedule's floors come from the formula, and "
    "simulate --schedule tests them."
)
_NO_PURCHASES = (
    "Your own runs come with no purchases, so none are counted. The workbook and the JSON of a "
    "schedule hold them."
)


class Question(NamedTuple):
    problem: DatedProblem
    limits: Limits
    options: Options
    own: ScheduleOptions
    places: dict[Run, str]
    """Where each fixed or frozen run is stated."""
    previous: Previous | None
    slid: list[Slid]
    today: Ledger | None
    today_has_purchases: bool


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
    return answer(check(plant, limits, **stated, **options), progress)


def check(plant: Instance | Plant, limits: Limits | None = None, **stated: Any) -> Question:
    """Raise what `schedule` would about the tables and the options."""
    plant, limits, chosen = with_settings(plant, limits, stated, for_schedule=True)
    if stated.get("until") is not None and stated.get("weeks") is not None:
        raise InputError("--until and --weeks both give the last day. Leave one out.")
    if stated.get("until") is not None:
        chosen.pop("weeks", None)
    own = ScheduleOptions(**{name: chosen.pop(name) for name in SCHEDULE_OPTIONS if name in chosen})
    _check_companions(stated, own)
    options = Options(**{**chosen, "safety_stock": "formula"})
    lines = as_plant(plant).with_each_line(lambda line: with_service(line, options))
    problem = dated_problem(lines, limits, own)
    if chosen.get("safety_stock") == "simulated":
        problem = replace(problem, notes=(*problem.notes, _FLOORS_BY_FORMULA))
    fixed = (table_of(plant).dated or DatedTables()).fixed
    earlier, own_runs = _read(plant, own.previous, "--previous"), _read(plant, own.today, "--today")
    problem = after_earlier_runs(problem, [*fixed, *earlier.runs])
    today = None if own.today is None else _ledger_of(problem, own_runs)
    placed = as_runs(problem, fixed)
    check_fixed(problem, fixed, placed)
    places = {each.run._replace(is_fixed=True): each.place for each in placed}
    previous, slid = None, []
    if own.previous is not None:
        previous = Previous.of(problem, earlier)
        slid = slide(replace(problem, fixed=tuple(places)), previous.runs, own.frozen_hours)
        places |= {each.run: each.planned.place for each in slid if each.run and each.run.is_fixed}
        problem = replace(problem, notes=(*problem.notes, *unplaced_orders(problem, earlier)))
    problem = with_fixed(problem, tuple(places))
    has_purchases = own_runs.purchases is not None
    return Question(problem, limits, options, own, places, previous, slid, today, has_purchases)


def _check_companions(stated: dict[str, Any], own: ScheduleOptions) -> None:
    """Refuse an option that would do nothing. One from the Settings sheet may wait for its turn."""
    if stated.get("freeze") is not None and own.previous is None:
        raise InputError("--freeze keeps the runs of an earlier schedule. Name it with --previous.")
    if stated.get("clean_restart") and own.restart_after is None:
        raise InputError(
            "--clean-restart needs to know which breaks are long enough. Add --restart-after, as "
            'in --restart-after "8 h".'
        )


def _read(plant: Instance | Plant, source: Any, flag: str) -> StatedSchedule:
    if source is None:
        return StatedSchedule()
    return read_schedule(
        source.to_dict() if isinstance(source, DatedSchedule) else source, flag, plant
    )


def _ledger_of(problem: DatedProblem, stated: StatedSchedule) -> Ledger:
    days = problem.shown_days
    runs = [e.run for e in as_runs(problem, stated.runs) if problem.starts_within(e.run, days)]
    purchases = [each for each in as_purchases(problem, stated) if each.day < days]
    return Ledger(with_fixed(problem, ()), Decisions(runs, purchases))


def answer(
    question: Question, progress: Progress | None = None, gives_advice: bool = True
) -> DatedSchedule:
    """Return the schedule. A study that shows no cures can do without them."""
    # The search is loaded before the clock starts.
    from lotwheel.solvers.dated import cures

    own, options = question.own, question.options
    clock = Clock(own.search_time or options.time_limit, progress)
    with clock.catching_interrupt():
        found = _searched(question, clock)
        for_cures = clock.restarted().share(_CURES_SHARE) if own.search_time else clock
        advice = (
            cures.advise(found.ledger, int(options.seed), for_cures) if gives_advice else Advice()
        )
    return replace(found, advice=advice, solve_seconds=clock.elapsed, interrupted=clock.interrupted)


def _searched(question: Question, clock: Clock) -> DatedSchedule:
    from lotwheel.solvers.dated import replanning, starts
    from lotwheel.solvers.dated.pipeline import SchedulePipeline

    problem, _, options, own, places, previous, slid, today, _ = question
    seed, is_timed, wheel, free_cost = int(options.seed), bool(own.search_time), None, None
    if own.follow_wheel:
        wheel = starts.wheel_lots(problem, _wheels(question, clock.share_or_grace(_WHEEL_SHARE)))
        without = SchedulePipeline(problem, seed, clock.share(_WITHOUT_WHEEL_SHARE))
        free_cost = without.run(None, is_timed).shown().total_cost
    stage = clock.share(_FRESH_SHARE, reporting=True) if previous and is_timed else clock
    pipeline = SchedulePipeline(problem, seed, stage, wheel)
    fresh = pipeline.run(options.gap, is_timed)
    ledger, changes, afresh = fresh.shown(), None, None
    _check_result(ledger, places)
    if previous:
        ledger, changes, afresh = replanning.replan(
            fresh, previous, slid, own.change_cost, seed, clock
        )
    bound = checked_bound(pipeline.lower_bound(ledger), ledger.total_cost, ledger.rounding_cost)
    is_proven = not ledger.unit_days_short and bound >= (1 - options.gap) * ledger.total_cost
    is_proven = is_proven and not problem.rule(Cover).excess(ledger).any()
    notes = [
        *problem.notes,
        *(note for rule in problem.rules for note in rule.notes(problem)),
        *(stop_notes(clock) if clock.interrupted or not (is_timed or is_proven) else []),
    ]
    if today and ledger.decisions.purchases and not question.today_has_purchases:
        notes.append(_NO_PURCHASES)
    return DatedSchedule(
        ledger,
        "optimal" if is_proven else "feasible",
        bound,
        notes=tuple(notes),
        today=today,
        changes=None if changes is None else tuple(changes),
        cost_without_wheel=free_cost,
        afresh=afresh,
    )


def _wheels(question: Question, clock: Clock) -> dict[str, Plan]:
    """Return each line's regular wheel. Its turn is a week, unless another is given."""
    plant, options = question.problem.plant, question.options
    chosen = {
        "turn": options.turn or _USUAL_TURN,
        "max_lots": options.max_lots,
        "seed": options.seed,
    }
    plan = solve(plant, question.limits, wheel="regular", time_limit=clock.remaining, **chosen)
    return {plant.line_names[0]: plan} if isinstance(plan, Plan) else plan.working


def _check_result(ledger: Ledger, places: dict[Run, str]) -> None:
    """No search can mend a fixed run that has no time for its changeover, and that is bad input."""
    if own := [fault for fault in ledger.faults if fault.run in places]:
        remedy = "Move it, or leave it out."
        raise InputError(*(f"{places[f.run]}: {ledger.describe(f)} {remedy}" for f in own if f.run))
    if breaks := ledger.breaks():
        raise SolverError(f"The search's schedule is withheld. {breaks[0]}")
