"""A dated schedule lived in: it is planned again each week, while demand misses the forecast.

Runs take more or less time than planned, too.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError, refuse, without_warnings
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY
from lotwheel.models.dated.delays import carried_out
from lotwheel.models.dated.differences import with_numbers
from lotwheel.models.dated.expiry import released_lots
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem, Decisions, Purchase, Run
from lotwheel.models.dated.result import DatedSchedule, plain
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.staffing_plan import named_shifts
from lotwheel.models.limits import Limits
from lotwheel.solvers.schedule.question import check
from lotwheel.studies.records import records_of
from lotwheel.studies.running.cases import Case

# In days: how far each week's schedule looks ahead, before its closing stock.
_LOOK_AHEAD = 21
USUAL_HISTORIES, _MOST_HISTORIES = 5, 1000
USUAL_RUN_TIME_CV = 0.1
_UNKNOWN_STATE: dict[str, Any] = dict.fromkeys(["last_product", "remaining", "hours_since_wash"])
FIGURES = ("total_cost", "fill_rate", "service_level")


@dataclass(frozen=True, eq=False)
class Replanning:
    """One history. Its ledger prices what was carried out, against the demand that came.

    In the one that `simulate_schedule` returns, every run takes its planned time.
    """

    ledger: Ledger
    seed: int
    notes: tuple[str, ...] = ()
    histories: tuple["Replanning", ...] = ()
    """In these, run times vary too. The first has the same demand as this one."""
    run_time_cv: float = 0.0

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return the range of cost, fill rate and service level in the `histories`."""
        values = {name: [getattr(e, name) for e in self.histories or [self]] for name in FIGURES}
        return {name: (min(own), max(own)) for name, own in values.items()}

    @property
    def total_cost(self) -> float:
        return self.ledger.total_cost

    @property
    def weeks(self) -> int:
        return -(-self.ledger.days // DAYS_IN_A_WEEK)

    @cached_property
    def products(self) -> pd.DataFrame:
        """Return a row for each product. `service_level` is the share of weeks not short."""
        ledger, table = self.ledger, self.ledger.problem.table
        demand, mondays = ledger.problem.demand[:, : ledger.days], range(0, ledger.days, 7)
        unfilled = np.minimum(demand, ledger.short).sum(axis=1)
        columns = {
            "product": table.products,
            "demand": demand.sum(axis=1),
            "unfilled": unfilled,
            "fill_rate": 1 - divide(unfilled, demand.sum(axis=1), 0.0),
            "service_level": (np.add.reduceat(ledger.short, mondays, axis=1) == 0).mean(axis=1),
            "safety_stock": ledger.problem.safety_stock,
            "mean_stock": ledger.stock.clip(0).mean(axis=1),
        }
        return table.describe_rows(pd.DataFrame(columns))

    @property
    def fill_rate(self) -> float:
        return 1 - float(divide(self.products.unfilled.sum(), self.products.demand.sum(), 0.0))

    @property
    def service_level(self) -> float:
        """Return the mean over the products that have demand."""
        levels = self.products.service_level[self.products.demand > 0]
        return float(levels.mean()) if len(levels) else 1.0

    @cached_property
    def carried_out(self) -> DatedSchedule:
        return DatedSchedule(self.ledger, "feasible", 0.0)

    def to_dict(self) -> dict[str, Any]:
        figures = ("seed", "weeks", "total_cost", "fill_rate", "service_level")
        return {
            **{name: getattr(self, name) for name in figures},
            "costs": self.ledger.costs,
            "products": records_of(self.products),
            "runs": plain(self.carried_out.run_records),
            "purchases": plain(self.carried_out.purchase_records),
            "worked_shifts": plain([each.record for each in self.carried_out.worked_shifts]),
            "run_time_cv": self.run_time_cv,
            "histories": [{name: getattr(e, name) for name in FIGURES} for e in self.histories],
            "range": {name: list(ends) for name, ends in self.ranges.items()},
            "notes": list(self.notes),
        }


def simulate_schedule(
    plant: Instance | Plant,
    limits: Limits | None = None,
    *,
    histories: int = USUAL_HISTORIES,
    run_time_cv: float = USUAL_RUN_TIME_CV,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Replanning:
    """Carry out a week, take the stock that is left, and schedule again.

    `options` are those of `schedule`. Each day's demand has the forecast as its mean, and varies
    as `demand_sd` says. In each of the `histories`, each run's time varies too, with `run_time_cv`
    of it as its standard deviation. `seed` draws both.

    >>> import lotwheel as lw
    >>> plant = lw.read("drinks", set={"demand_cv [per week]": "20%"})
    >>> simulate_schedule(plant, weeks=1, histories=0).fill_rate > 0.9
    True
    """
    if histories not in range(_MOST_HISTORIES + 1):
        raise InputError(
            f"--histories is {histories}. Give a whole number up to {_MOST_HISTORIES:,}."
        )
    if not 0 <= run_time_cv <= 1:
        raise InputError(
            f"--run-time-cv is {run_time_cv:g}. Give a share from 0 to 1, such as 10%."
        )
    case = Case.of(plant, limits, {**options, "schedule": True})
    if case.options.get("today") is not None:
        raise InputError("--today has no part in a simulation. Give your own runs as --fixed.")
    question = check(case.plant, case.limits, **case.options)
    forecast, seed = question.problem, int(question.options.seed)
    draws = [(0, 0.0), *((number, run_time_cv) for number in range(int(histories)))]
    reals = {
        number: replace(forecast, demand=_drawn_demand(forecast, seed, number))
        for number, _ in draws
    }
    mondays = range(0, forecast.shown_days, DAYS_IN_A_WEEK)
    with without_warnings(), ThreadPoolExecutor(os.cpu_count()) as pool:
        first = _case_on(0, case, forecast, Decisions(), None).schedule(gives_advice=False)
        lives = [
            _WeeklyHistory(case, reals[number], first, cv, np.random.default_rng([seed, 5, number]))
            for number, cv in draws
        ]
        for week, day in enumerate(mondays):
            # The compiled search lets other threads run.
            list(pool.map(partial(_WeeklyHistory.live_through, day=day), lives))
            if progress:
                progress(week + 1, len(mondays))
    on_time, *others = (Replanning(e.ledger, seed, forecast.notes) for e in lives)
    return replace(on_time, histories=tuple(others), run_time_cv=run_time_cv)


@dataclass
class _WeeklyHistory:
    case: Case
    real: DatedProblem
    """It has the demand that comes, and the shifts that were worked or are planned."""
    planned: DatedSchedule
    """The latest schedule, with its runs as they went."""
    run_time_cv: float
    random: np.random.Generator
    done: Decisions = field(default_factory=Decisions)

    @property
    def ledger(self) -> Ledger:
        arrived = [each for each in self.done.purchases if each.day < self.real.shown_days]
        return Ledger(self.real, Decisions(with_numbers(self.real, self.done.runs, 0), arrived))

    def live_through(self, day: int) -> None:
        """Schedule on this day, and carry out the week that follows."""
        if day:
            case = _case_on(day, self.case, self.real, self.done, self.planned)
            self.planned = case.schedule(gives_advice=False)
            self.done = _until(self.done, self.real, day)
        self.real = _with_planned_shifts(self.real, self.planned.problem, day)
        ledger = self.planned.ledger
        runs = carried_out(ledger, (self._slowness(entry.run) for entry in ledger.entries))
        self.planned = replace(self.planned, ledger=ledger.with_runs(runs))
        self.done = _with_the_first_week(self.done, self.planned, self.real, day)

    def _slowness(self, run: Run) -> float:
        """Draw it, with a mean of 1. A run that goes on keeps its pace, and later weeks wait."""
        earlier = [each for each in self.done.runs if each.line == run.line]
        if run.is_under_way and earlier and earlier[-1].product == run.product:
            return earlier[-1].slowness
        if not (self.run_time_cv and _is_in_the_first_week(self.planned.problem, run)):
            return 1.0
        return float(self.random.gamma(self.run_time_cv**-2, self.run_time_cv**2))


def _with_planned_shifts(real: DatedProblem, planned: DatedProblem, day: int) -> DatedProblem:
    """Return it with the optional shifts of a schedule that starts on this day."""
    staffing, own, hour = real.rule(Staffing), planned.rule(Staffing), HOURS_IN_A_DAY * day
    if not staffing.shifts:
        return real
    chosen = {(own.shifts[at].line, own.shifts[at].dated) for at in own.worked}
    worked = [
        at
        for at, each in enumerate(staffing.shifts)
        if (each.line, each.dated) in chosen or (each.start < hour and at in staffing.worked)
    ]
    return staffing.staffed(real, worked)


def _drawn_demand(forecast: DatedProblem, seed: int, history: int) -> Floats:
    """It is gamma distributed, so never below 0. Its variance is in proportion to its mean."""
    table = forecast.table
    refuse(table.safety_faults)
    if not table.demand_sd.any():
        raise InputError(
            f"{table.name} does not say how far demand misses the forecast. Add a column "
            'demand_sd, or pass --set "demand_cv [per week]=20%".'
        )
    scales, demand = divide(table.demand_sd**2, table.demand_rate, 0.0), forecast.demand.copy()
    # In order of their names, so that the order of the rows cannot matter.
    random = np.random.default_rng([seed, 4, history] if history else [seed, 4])
    for row in sorted(np.flatnonzero(scales).tolist(), key=table.products.__getitem__):
        demand[row] = random.gamma(demand[row] / scales[row], scales[row])
    return demand


def _case_on(
    day: int, case: Case, real: DatedProblem, done: Decisions, planned: DatedSchedule | None
) -> Case:
    """Return what the planner knows on a day: the stock, the open orders and the forecast."""
    first, last = real.date_of(day), min(day + _LOOK_AHEAD, real.shown_days) - 1
    case = case.with_options(
        start=first if day else real.start, until=real.date_of(last), weeks=None
    )
    if last < real.shown_days - 1:
        case = case.with_options(closing_stock="wheel")
    if planned is None:
        return case
    so_far, tables = Ledger(real, done, day), case.table.dated or DatedTables()
    ordered = (
        Due(real.table.products[product], real.date_of(due), real.date_of(due), quantity)
        for product, due, quantity in done.purchases
    )
    held = _releases(real, Ledger(real, Decisions(done.runs), day))
    expiring = (
        Due(
            real.table.products[row],
            real.date_of(gone),
            real.date_of(gone),
            real.write_offs[row, gone],
        )
        for row, gone in np.argwhere(real.write_offs).tolist()
    )
    tables = replace(
        tables,
        demand=None if tables.demand is None else _from(first, tables.demand),
        customer_orders=_from(first, tables.customer_orders),
        rush_orders=_from(first, [*tables.rush_orders, *expiring]),
        deliveries=_from(first, [*tables.deliveries, *released_lots(tables), *ordered, *held]),
        stock=(),
    )
    used = [real.lines[entry.run.line].instance.line for entry in so_far.entries]
    case = case.with_each_line(
        lambda line: line.replace(stock_on_hand=so_far.stock[:, -1]).with_notes(
            # The runs that were carried out say what each line is set up for.
            dated=tables,
            line=replace(line_of(line), **_UNKNOWN_STATE) if line.line in used else line.line,
        )
    )
    begun = DatedSchedule(so_far, "feasible", 0.0).run_records
    for record, entry in zip(begun, so_far.entries, strict=True):
        # A run list has no pace. With this size it gives the true running hours, and what is left.
        record["made"] += _made_by(real, entry.run, day) * (entry.run.slowness - 1)
    to_come = [run for run in planned.run_records if run["start"].date() >= first]
    shifts = named_shifts(
        real, real.rule(Staffing).worked, (planned.days[-1] - real.first_day).days + 1
    )
    document = {
        "runs": [*begun, *to_come],
        "worked_shifts": [each.record for each in shifts],
        "until": planned.days[-1],
    }
    return case.with_options(previous=plain(document))


def _releases(real: DatedProblem, made: Ledger) -> Iterator[Due]:
    """Yield what is still held at the ledger's end, on the days on which it is released."""
    by_day = np.diff(made.supplied + made.held, prepend=0.0)
    for row, day in np.argwhere(by_day * real.release_days[:, None] > 0).tolist():
        release = real.date_of(day + real.release_days[row])
        yield Due(real.table.products[row], release, release, float(by_day[row, day]))


def _from(first: date, dues: Iterable[Due]) -> tuple[Due, ...]:
    return tuple(due for due in dues if due.last >= first)


def _made_by(real: DatedProblem, run: Run, day: int) -> float:
    """Return the units of a run that are started before this day."""
    return float(real.made_by_day(run)[day - 1] / real.lines[run.line].good_share[run.product])


def _until(done: Decisions, real: DatedProblem, day: int) -> Decisions:
    """Return it without what is left of its runs on this day. The new schedule has that."""
    is_cut = [real.end_of(e) > real.lines[e.line].time.midnights[day] + SLACK for e in done.runs]
    runs = zip(done.runs, is_cut, strict=True)
    return done._replace(
        runs=[e._replace(made=_made_by(real, e, day)) if cut else e for e, cut in runs]
    )


def _is_in_the_first_week(problem: DatedProblem, run: Run) -> bool:
    return problem.starts_within(run, min(DAYS_IN_A_WEEK, problem.shown_days))


def _with_the_first_week(
    done: Decisions, planned: DatedSchedule, real: DatedProblem, day: int
) -> Decisions:
    """Add the week's runs and orders to those done, on the clock of the whole history."""
    problem, runs = planned.problem, list(done.runs)
    last = {run.line: at for at, run in enumerate(runs)}
    for run in (e for e in planned.ledger.decisions.runs if _is_in_the_first_week(problem, e)):
        start = run.start + float(real.lines[run.line].time.midnights[day])
        before = runs[last[run.line]] if run.is_under_way and run.line in last else None
        if before and before.product == run.product and start - real.end_of(before) < SLACK:
            runs[last[run.line]] = before._replace(made=before.made + run.made)
        else:
            # A changeover that began in the week before is still to be booked.
            is_set_up = run.is_under_way and not day
            own = run._replace(start=start, is_under_way=is_set_up, number=0)
            runs.append(own._replace(is_washed=own.is_washed or _is_in_a_wash(planned, run, day)))
    placed = (
        Purchase(product, day + arrives, quantity)
        for product, arrives, quantity in planned.ledger.decisions.purchases
        if arrives - problem.first_arrival[product] < DAYS_IN_A_WEEK
    )
    return Decisions(runs, [*done.purchases, *placed])


def _is_in_a_wash(planned: DatedSchedule, run: Run, day: int) -> bool:
    """Return whether a wash before this run began in the week before."""
    line = planned.problem.lines[run.line]
    is_washed = bool(line_of(line.instance).wash_after) and not line.hours_since_wash
    return bool(day) and run.is_under_way and is_washed
