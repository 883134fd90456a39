"""A dated schedule lived in: it is planned again each week, while demand misses the forecast."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import DAYS_IN_A_WEEK
from lotwheel.models.dated.expiry import released_lots
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem, Decisions, Purchase, Run
from lotwheel.models.dated.result import DatedSchedule, plain
from lotwheel.models.limits import Limits
from lotwheel.solvers.dated.solve import check
from lotwheel.studies.records import records_of
from lotwheel.studies.running.cases import Case

# In days: how far each week's schedule looks ahead, before its closing stock.
_LOOK_AHEAD = 21


@dataclass(frozen=True, eq=False)
class Replanning:
    """One history. Its ledger prices what was carried out, against the demand that came."""

    ledger: Ledger
    seed: int
    notes: tuple[str, ...] = ()

    @property
    def total_cost(self) -> float:
        return self.ledger.total_cost

    @property
    def weeks(self) -> int:
        return -(-self.ledger.days // DAYS_IN_A_WEEK)

    @cached_property
    def products(self) -> pd.DataFrame:
        """`service_level` is the share of weeks with no shortage."""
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
        """The mean over the products that have demand."""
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
            "notes": list(self.notes),
        }


def simulate_schedule(
    plant: Instance | Plant,
    limits: Limits | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Replanning:
    """Carry out a week, take the stock that is left, and schedule again.

    `options` are those of `schedule`. Each day's demand has the forecast as its mean, and varies
    as `demand_sd` says. `seed` draws it.
    """
    case = Case.of(plant, limits, {**options, "schedule": True})
    if case.options.get("today") is not None:
        raise InputError("--today has no part in a simulation. Give your own runs as --fixed.")
    question = check(case.instance, case.limits, **case.options)
    forecast, seed = question.problem, int(question.options.seed)
    real = replace(forecast, demand=_drawn_demand(forecast, seed))
    done, planned = Decisions(), None
    for day in (mondays := range(0, forecast.shown_days, DAYS_IN_A_WEEK)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            planned = _case_on(day, case, real, done, planned).schedule(gives_advice=False)
        done = _with_the_first_week(done, planned, real, day)
        if progress:
            progress(day // DAYS_IN_A_WEEK + 1, len(mondays))
    arrived = [each for each in done.purchases if each.day < real.shown_days]
    return Replanning(Ledger(real, Decisions(done.runs, arrived)), seed, forecast.notes)


def _drawn_demand(forecast: DatedProblem, seed: int) -> Floats:
    """It is gamma distributed, so never below 0. Its variance is in proportion to its mean."""
    table = forecast.table
    if table.safety_faults:
        raise InputError(*table.safety_faults)
    if not table.demand_sd.any():
        raise InputError(
            f"{table.name} does not say how far demand misses the forecast. Add a column "
            'demand_sd, or pass --set "demand_cv [per week]=20%".'
        )
    scales, demand = divide(table.demand_sd**2, table.demand_rate, 0.0), forecast.demand.copy()
    # In order of their names, so that the order of the rows cannot matter.
    random = np.random.default_rng([seed, 4])
    for row in sorted(np.flatnonzero(scales).tolist(), key=table.products.__getitem__):
        demand[row] = random.gamma(demand[row] / scales[row], scales[row])
    return demand


def _case_on(
    day: int, case: Case, real: DatedProblem, done: Decisions, planned: DatedSchedule | None
) -> Case:
    """What the planner knows on that day: the stock, the open orders and the forecast."""
    first, last = real.date_of(day), min(day + _LOOK_AHEAD, real.shown_days) - 1
    case = case.with_options(start=first, until=real.date_of(last), weeks=None)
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
            line=replace(line_of(line), last_product=None) if line.line in used else line.line,
        )
    )
    begun = DatedSchedule(so_far, "feasible", 0.0).run_records
    to_come = [run for run in planned.run_records if run["start"].date() >= first]
    document = {"runs": plain([*begun, *to_come]), "until": str(planned.days[-1])}
    return case.with_options(previous=document)


def _releases(real: DatedProblem, made: Ledger) -> Iterator[Due]:
    """Yield what is still held at the ledger's end, on the days on which it is released."""
    by_day = np.diff(made.supplied + made.held, prepend=0.0)
    for row, day in np.argwhere(by_day * real.release_days[:, None] > 0).tolist():
        release = real.date_of(day + real.release_days[row])
        yield Due(real.table.products[row], release, release, float(by_day[row, day]))


def _from(first: date, dues: Iterable[Due]) -> tuple[Due, ...]:
    return tuple(due for due in dues if due.last >= first)


def _with_the_first_week(
    done: Decisions, planned: DatedSchedule, real: DatedProblem, day: int
) -> Decisions:
    """The runs that start and the orders that are placed in it, on the clock of the whole."""
    problem, runs = planned.problem, list(done.runs)
    offsets = [float(line.time.day_ends[day - 1]) if day else 0.0 for line in real.lines]
    free = {each.run.line: each.end for each in Ledger(real, done).entries}
    for run in planned.ledger.decisions.runs:
        start = run.start + offsets[run.line]
        is_new = start >= free.get(run.line, 0.0) - SLACK
        if is_new and problem.starts_within(run, min(DAYS_IN_A_WEEK, problem.shown_days)):
            # A changeover that began in the week before is still to be booked.
            is_set_up = run.is_under_way and not day
            runs.append(Run(run.line, run.product, start, run.made, run.is_fixed, is_set_up))
    placed = (
        Purchase(product, day + arrives, quantity)
        for product, arrives, quantity in planned.ledger.decisions.purchases
        if arrives - problem.first_arrival[product] < DAYS_IN_A_WEEK
    )
    return Decisions(runs, [*done.purchases, *placed])
