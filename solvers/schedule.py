"""`schedule`: what to run when, from the stock on hand, the orders and the shifts."""

from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from lotwheel.instances.dated import DatedTables, StatedRun
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import ClosingStock
from lotwheel.instances.plant import Plant, as_plant, table_of
from lotwheel.instances.reading.options import ReadOptions
from lotwheel.instances.reading.tables.dated.runs import grid_of_runs, read_runs
from lotwheel.instances.reading.tables.dated.tables import PlantNames
from lotwheel.models.choices import Options
from lotwheel.models.dated.building import dated_problem
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.differences import differences
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Decisions, Run
from lotwheel.models.dated.schedule import DatedSchedule
from lotwheel.models.dated.stated import Placed, after_earlier_runs, as_runs, check_fixed
from lotwheel.models.errors import SolverError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.models.settings import with_settings
from lotwheel.solvers.clock import Clock, Progress
from lotwheel.solvers.one_line import with_service
from lotwheel.solvers.plans import stop_notes
from lotwheel.solvers.solve import solve

SCHEDULE_OPTIONS = [each.name for each in fields(ScheduleOptions)]
# In usual setups: what a run costs that the previous schedule or the wheel does not have.
_CHANGE_PRICE, _OFF_WHEEL_PRICE = 0.5, 10.0
# Of the time: for the wheel, and then for the schedule that need not follow it.
_WHEEL_SHARE, _WITHOUT_WHEEL_SHARE = 0.3, 0.5
_USUAL_TURN = "1 week"
_FLOORS_BY_FORMULA = (
    "--safety-stock simulated is for a wheel. A schedule's floors come from the formula, and "
    "simulate --schedule tests them."
)


class Question(NamedTuple):
    problem: DatedProblem
    limits: Limits
    options: Options
    own: ScheduleOptions
    fixed: Placed
    previous: list[Run] | None
    today: Ledger | None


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
    previous: Any = None,
    freeze: timedelta | str | None = None,
    today: Any = None,
    search_time: float | str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> DatedSchedule:
    """Runs and purchases by date, with the least shortage and then the least cost.

    The options are those of `lotwheel schedule`. `previous` and `today` are a file, a DataFrame or
    a schedule. `options` are those of `solve`, such as `seed` and `service_level`. At the time
    limit or Ctrl-C the best schedule so far is returned.

    >>> import lotwheel as lw
    >>> found = schedule(lw.read("drinks"), weeks=1, closing_stock="none")
    >>> found.shortages, str(found.days[0])
    ([], '2027-01-04')
    """
    stated = {name: value for name, value in locals().items() if name in SCHEDULE_OPTIONS}
    question = check(plant, limits, **stated, **options)
    # Loaded before the clock starts.
    from lotwheel.solvers.dated import solve as _  # noqa: F401

    clock = Clock(question.own.search_time or question.options.time_limit, progress)
    with clock.catching_interrupt():
        return _answer(question, clock)


def check(plant: Instance | Plant, limits: Limits | None = None, **stated: Any) -> Question:
    """Raises what `schedule` would about the tables and the options."""
    plant, limits, chosen = with_settings(plant, limits, stated, for_schedule=True)
    if stated.get("until") is not None and stated.get("weeks") is not None:
        raise InputError("--until and --weeks both give the last day. Leave one out.")
    if stated.get("until") is not None:
        chosen.pop("weeks", None)
    own = ScheduleOptions(**{name: chosen.pop(name) for name in SCHEDULE_OPTIONS if name in chosen})
    if stated.get("freeze") is not None and own.previous is None:
        raise InputError("--freeze keeps the runs of an earlier schedule. Name it with --previous.")
    options = Options(**{**chosen, "safety_stock": "formula"})
    lines = as_plant(plant).with_each_line(lambda line: with_service(line, options))
    problem = dated_problem(lines, limits, own)
    if chosen.get("safety_stock") == "simulated":
        problem = replace(problem, notes=(*problem.notes, _FLOORS_BY_FORMULA))
    fixed = (table_of(plant).dated or DatedTables()).fixed
    earlier = _stated_runs(plant, own.previous, "--previous")
    problem = after_earlier_runs(problem, [*fixed, *earlier])
    placed = as_runs(problem, fixed)
    check_fixed(problem, fixed, placed)
    previous = as_runs(problem, earlier)
    placed = _frozen(problem, previous, placed, own.frozen_hours) | placed
    placed = {run._replace(is_fixed=True): place for run, place in placed.items()}
    today = None
    if own.today is not None:
        runs = as_runs(problem, _stated_runs(plant, own.today, "--today"))
        shown = [run for run in runs if problem.starts_within(run, problem.shown_days)]
        today = Ledger(problem, Decisions(shown))
    problem = replace(problem, fixed=tuple(placed))
    known = None if own.previous is None else list(previous)
    return Question(problem, limits, options, own, placed, known, today)


def _stated_runs(plant: Instance | Plant, source: Any, flag: str) -> list[StatedRun]:
    if source is None:
        return []
    source = source.runs if isinstance(source, DatedSchedule) else source
    runs = read_runs(grid_of_runs(source, flag), ReadOptions(), table_of(plant).measure)
    return PlantNames(plant).runs(runs)


def _frozen(problem: DatedProblem, previous: Placed, fixed: Placed, hours: float) -> Placed:
    """The previous runs that stay, unless a fixed one takes their time.

    A run stays too if it is under way, or if its changeover began before the first day.
    """
    end = problem.end_of
    frozen, free = {}, dict[int, float]()
    for run, place in previous.items():
        line = problem.lines[run.line]
        if (
            run.line not in free
            and run.start < line.setup(line.last_product, run.product)[0] - 1e-3
        ):
            run = run._replace(is_under_way=True)
        is_taken = any(
            o.line == run.line and o.start < end(run) and run.start < end(o) for o in fixed
        )
        is_early = run.is_under_way or run.start < float(line.time.worked(hours))
        if is_early and not is_taken and run.start >= free.get(run.line, 0.0) - 1e-3:
            frozen[run] = place
        free[run.line] = end(run) if run in frozen else free.get(run.line, 0.0)
    return frozen


def _answer(question: Question, clock: Clock) -> DatedSchedule:
    from lotwheel.solvers.dated import starts
    from lotwheel.solvers.dated.solve import Holding, SchedulePipeline

    problem, _, options, own, fixed, previous, today = question
    seed, is_timed, holding, free_cost = int(options.seed), bool(own.search_time), Holding(), None
    if own.follow_wheel:
        plans = _wheels(question, clock.share_or_grace(_WHEEL_SHARE))
        stage = clock.share(_WITHOUT_WHEEL_SHARE)
        free_cost = SchedulePipeline(problem, holding, seed, stage).run(None, is_timed).total_cost
        holding = Holding(
            lambda data: starts.wheel_lots(problem, data, plans), _OFF_WHEEL_PRICE, True
        )
    elif previous:
        taken = {run[:4] for run in fixed}
        lots = list(starts.preferred_lots(problem, (r for r in previous if r[:4] not in taken)))
        holding = Holding(lambda data: starts.whole_batches(data, lots), _CHANGE_PRICE)
    pipeline = SchedulePipeline(problem, holding, seed, clock)
    ledger = pipeline.run(options.gap, is_timed)
    _check_result(ledger, fixed, pipeline.space)
    bound = pipeline.lower_bound(ledger)
    is_proven = (
        ledger.total_cost - bound <= options.gap * ledger.total_cost and not ledger.unit_days_short
    )
    notes = [
        *problem.notes,
        *(stop_notes(clock) if clock.interrupted or not (is_timed or is_proven) else []),
    ]
    if (over := pipeline.space[: problem.shown_days] > problem.storage).any():
        notes.append(
            f"Stock on hand, deliveries and fixed runs exceed the storage on {over.sum()} days. "
            "Nothing is added to that."
        )
    return DatedSchedule(
        ledger,
        "optimal" if is_proven else "feasible",
        bound,
        clock.elapsed,
        tuple(notes),
        clock.interrupted,
        today,
        None if previous is None else tuple(differences(problem, previous, ledger.decisions.runs)),
        free_cost,
    )


def _wheels(question: Question, clock: Clock) -> dict[str, Plan]:
    """Each line's regular wheel. A calendar wants a turn of a week, unless another is given."""
    plant, options = question.problem.plant, question.options
    chosen = {
        "turn": options.turn or _USUAL_TURN,
        "max_lots": options.max_lots,
        "seed": options.seed,
    }
    plan = solve(plant, question.limits, wheel="regular", time_limit=clock.remaining, **chosen)
    return {plant.line_names[0]: plan} if isinstance(plan, Plan) else plan.working


def _check_result(ledger: Ledger, fixed: Placed, space: Any) -> None:
    """No search can mend a fixed run that has no time for its changeover, and that is bad input."""
    own = [f for f in ledger.faults if f.run in fixed]
    if own:
        remedy = "Move it, or leave it out."
        raise InputError(*(f"{fixed[f.run]}: {ledger.describe(f)} {remedy}" for f in own if f.run))
    if breaks := ledger.breaks(space):
        raise SolverError(f"The search's schedule is withheld. {breaks[0]}")
