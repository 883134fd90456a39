"""From a plant and the options to a DatedProblem."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.columns import FOR_SCHEDULES, IN_DAYS
from lotwheel.instances.dated import FAR_DAYS, DatedTables
from lotwheel.instances.errors import InputError, InputWarning, listing, refuse
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Message, add_costs, joined
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import Shift, WorkingTime, always_worked, hours_within, without
from lotwheel.models.dated.calendar import (
    DAYS_IN_A_YEAR,
    Days,
    calendar_days,
    rounded_up,
    shifts_by_line,
    usual_weekdays,
)
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.demand import daily_demand
from lotwheel.models.dated.expiry import released_lots, write_offs
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedLine, DatedProblem, Decisions, Run
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.changeovers import RoomForChangeovers
from lotwheel.models.dated.rules.cover import Cover
from lotwheel.models.dated.rules.fixed_runs import FixedRuns
from lotwheel.models.dated.rules.last_day import LastDay
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.purchases import Purchases
from lotwheel.models.dated.rules.release_time import ReleaseTime
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.rule import DatedRule
from lotwheel.models.dated.rules.run_in_progress import RunInProgress
from lotwheel.models.dated.rules.safety_time import SafetyTime
from lotwheel.models.dated.rules.shelf_life import ShelfLife
from lotwheel.models.dated.rules.staffing import Staffing, optional_shifts
from lotwheel.models.dated.rules.storage import Storage
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.fill_rates import Lots, stock_by_formula
from lotwheel.models.limits import Limits
from lotwheel.models.phrases import number

MOST_PRODUCTS, MOST_LINES = 2_000, 40
# A unit below the floor costs this many times its holding cost, unless the table says otherwise.
_BELOW_SAFETY = 100
# The closing stock comes from planning on for about two of the longer cycles, within these days.
_FEWEST_EXTRA_DAYS, _MOST_EXTRA_DAYS = 14, 56
_NOT_APPLYING = (
    *("min_ratio", "max_ratio", "outsourcing_ratio", "supplier_capacity"),
    *("max_interval", "rework_holding_cost"),
)


def _rules(plant: Plant, limits: Limits, options: ScheduleOptions) -> tuple[DatedRule, ...]:
    return (
        RoomForChangeovers(),
        Restarts(options.restart_hours, options.clean_restart),
        # A wash lengthens whatever changeover a restart has left, so it comes after that.
        Washes.of(plant),
        RunInProgress.of(plant),
        Timing(options.timing),
        LastStart(options.last_start_hours),
        LastDay(),
        Batches.of(plant.lines),
        Purchases(),
        FixedRuns(),
        Storage(math.inf if limits.storage is None else float(limits.storage)),
        SafetyTime.of(plant.table, options.safety_hours),
        ReleaseTime.of(plant.table),
        Cover.of(plant.table),
        ShelfLife.of(plant.table),
    )


def with_fixed(problem: DatedProblem, fixed: tuple[Run, ...]) -> DatedProblem:
    """Return the problem with these fixed runs, behind what remains of each run in progress.

    Its rules allow for the stock that they leave.
    """
    problem = problem.rule(RunInProgress).before(problem, fixed)
    return allowing(Ledger(problem, Decisions(problem.fixed), problem.days))


def with_shifts(problem: DatedProblem, worked: Iterable[int]) -> DatedProblem:
    """Return the problem with these optional shifts worked, and its fixed runs settled anew."""
    staffed = problem.rule(Staffing).staffed(problem, worked)
    return with_fixed(staffed, staffed.fixed)


def with_options(problem: DatedProblem, options: ScheduleOptions) -> DatedProblem:
    """Return the problem with the timing, the last start and the safety time of these options."""
    safety_time = SafetyTime.of(problem.table, options.safety_hours)
    for rule in (Timing(options.timing), LastStart(options.last_start_hours), safety_time):
        problem = problem.with_rule(rule)
    for rule in problem.rules:
        rule.check(problem)
    return with_fixed(problem, problem.fixed)


def allowing(ledger: Ledger) -> DatedProblem:
    """Return the ledger's problem, with rules that are eased just enough for its stock."""
    rules = tuple(rule.allowing(ledger) for rule in ledger.problem.rules)
    return replace(ledger.problem, rules=rules)


def dated_problem(plant: Plant, limits: Limits, options: ScheduleOptions) -> DatedProblem:
    """Return it without its fixed runs. The service level is in the plant's columns."""
    table, tables = plant.table, plant.table.dated or DatedTables()
    _check(plant, tables)
    notes = list(_not_applying(plant, limits))
    shifts = shifts_by_line(plant, tables, notes)
    if has_crew := options.crew is not None:
        shifts = [[e._replace(optional_cost=e.optional_cost or 0.0) for e in own] for own in shifts]
    first_day, shown = options.horizon(tables, usual_weekdays(shifts, has_crew, date.today()))
    weekdays = usual_weekdays(shifts, has_crew, first_day, first_day + timedelta(days=shown - 1))
    cycles = _cycle_days(table)
    extra = np.clip(2 * np.quantile(cycles, 0.75), _FEWEST_EXTRA_DAYS, _MOST_EXTRA_DAYS)
    days = shown + round(float(extra)) * (options.closing_stock == "wheel")
    lines = tuple(
        _dated_line(line, always_worked(own), tables, first_day, days, options.first_hour)
        for line, own in zip(plant.lines, shifts, strict=True)
    )
    staffing = _staffing(lines, shifts, tables, first_day, options)
    may_work = {lines[staffing.shifts[at].line].name for at in staffing.within(shown)}
    if idle := [e.name for e in lines if not (e.time.day_ends[shown - 1] or e.name in may_work)]:
        notes.append(f"There is no working time on {listing(idle)} on these days.")
    calendar = Days(first_day, days, weekdays)
    _warn_of_far_dates(tables, calendar)
    demand = daily_demand(table, tables, calendar, shown, notes)
    holding = table.holding_cost * _in_a_year(table) / DAYS_IN_A_YEAR
    may_buy = table.has_supplier & (table.max_ratio > 0)
    lead_days = np.where(may_buy, calendar_days(table, "supplier_lead_time"), np.inf)
    problem = DatedProblem(
        plant,
        lines,
        first_day,
        shown,
        demand=demand,
        deliveries=calendar.quantities(table, [*tables.deliveries, *released_lots(tables)]),
        write_offs=write_offs(table, tables.stock, first_day, demand),
        safety_stock=_safety_stock(table, cycles),
        holding=holding,
        below_cost=np.where(
            np.isnan(table.below_safety_cost), _BELOW_SAFETY * holding, table.below_safety_cost
        ),
        shortage_cost=table.shortage_cost,
        first_arrival=rounded_up(lead_days).clip(max=days).astype(int),
        lead_days=lead_days,
        rules=(*_rules(plant, limits, options), staffing),
        notes=tuple(notes),
        first_hour=options.first_hour,
    )
    for rule in problem.rules:
        rule.check(problem)
    return problem


def _check(plant: Plant, tables: DatedTables) -> None:
    table = plant.table
    refuse(tables.faults)
    # A column of days that does not fit is left out with a warning, as it once was ignored.
    table.require(*(name for name in FOR_SCHEDULES if name not in IN_DAYS))
    if len(plant) > MOST_PRODUCTS or len(plant.lines) > MOST_LINES:
        raise InputError(
            f"{plant.name} has {len(plant):,} products on {len(plant.lines)} lines. A schedule "
            f"takes {MOST_PRODUCTS:,} on {MOST_LINES}. Choose some with --where."
        )
    if table.time_unit is None:
        raise InputError(
            f"{table.name} names no time unit, so it cannot be put on a calendar. Add units to its "
            "headers, as in 'production_rate [per hour]'."
        )
    missing = [
        *table.calendar.missing(table.time_unit, "hour"),
        *table.calendar.missing("hour", "year"),
    ]
    if missing:
        text = (
            f"A schedule needs the working hours of {plant.name}. Add a sheet Shifts with the "
            f"columns day, from and to, or pass {' and '.join(dict.fromkeys(missing))}."
        )
        raise InputError(Message(text, *missing))
    if not table.has_costs:
        raise InputError(
            joined(
                f"{table.name} has no costs, and a schedule weighs setups against stock. ",
                add_costs("year", "100"),
                ".",
            )
        )


def _not_applying(plant: Plant, limits: Limits) -> Iterator[str]:
    table = plant.table
    names = [
        kind.flag.strip(" =")
        for kind, value in limits.by_kind()
        if value is not None and kind.name not in ("storage", "max_utilization")
    ]
    loads = {line_of(each).max_utilization or limits.max_utilization for each in plant.lines} - {1}
    if loads:
        shares = listing(f"{number(100 * load)}%" for load in sorted(loads))
        yield f"A schedule does not use the load limit{'s' * (len(loads) > 1)} of {shares}."
    names += ["share"] * bool(plant.shares.any())
    names += [name for name in _NOT_APPLYING if name in table.given]
    if (table.max_interval == table.shelf_life_share * table.shelf_life).all():
        # --shelf-life-share has set it, and that does apply.
        names = [name for name in names if name != "max_interval"]
    if names:
        yield f"A schedule does not use {listing(names, len(names))}. Only a wheel does."


def _dated_line(
    line: Instance,
    shifts: list[Shift],
    tables: DatedTables,
    first_day: date,
    days: int,
    first_hour: float,
) -> DatedLine:
    own = line_of(line)
    time = WorkingTime.of(first_day, days, shifts, tables.stops_of(own.name), first_hour)
    last = tuple(at for at, name in enumerate(line.products) if name == own.last_product)
    return DatedLine(
        replace(line, receipt=None),
        shifts,
        time,
        last,
        hours_since_wash=own.hours_since_wash or 0.0,
    )


def _staffing(
    lines: tuple[DatedLine, ...],
    shifts: list[list[Shift]],
    tables: DatedTables,
    first_day: date,
    options: ScheduleOptions,
) -> Staffing:
    """Return it with no optional shift worked."""
    useful = [
        each
        for index, (line, own) in enumerate(zip(lines, shifts, strict=True))
        for each in optional_shifts(
            index, own, tables.stops_of(line.name), first_day, line.time.days
        )
        if hours_within(without(each.spans, line.time.spans), options.first_hour, math.inf) > 0
    ]
    return Staffing(tuple(useful), lines, options.crew or math.inf, table=tuple(shifts))


def _warn_of_far_dates(tables: DatedTables, calendar: Days) -> None:
    """Warn of dates far from the schedule, in tables too short to check by themselves."""
    dates = [(due.place, due.first) for due in (*tables.deliveries, *tables.rush_orders)]
    dates += [(run.place, run.start.date()) for run in tables.fixed]
    for place, day in dates:
        if not -FAR_DAYS < (day - calendar.first_day).days < calendar.count + FAR_DAYS:
            message = f"{place}: {day} is far from the days of the schedule. Check its year."
            warnings.warn(message, InputWarning, stacklevel=2)
            break


def _in_a_year(table: Instance) -> float:
    """Return how many of the table's time units a year has."""
    return table.calendar.length("year", str(table.time_unit))


def _cycle_days(table: Instance) -> Floats:
    """Return the days between each product's runs, if it were alone and had its usual setup."""
    setup = table.cost_per_setup
    if table.changeovers:
        setup = np.median(np.nan_to_num(table.between.cost, posinf=0.0), axis=0)
    cycle = np.sqrt(divide(2 * setup, table.holding_cost * table.demand_rate, 0.0))
    return np.asarray((cycle / _in_a_year(table) * DAYS_IN_A_YEAR).clip(1, DAYS_IN_A_YEAR))


def _safety_stock(table: Instance, cycle_days: Floats) -> Floats:
    cycle = cycle_days / DAYS_IN_A_YEAR * _in_a_year(table)
    lots = Lots(np.arange(len(table)), cycle, table.lead_time, np.zeros(len(table)))
    of_service = stock_by_formula(table, lots)
    return np.where(np.isnan(table.safety_stock), of_service, table.safety_stock)
