"""From a plant and the options to a DatedProblem."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.columns import FOR_SCHEDULES
from lotwheel.instances.dated import DatedTables, Due
from lotwheel.instances.errors import InputError, InputWarning, listing
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, line_of
from lotwheel.instances.working_time import DAYS_IN_A_WEEK, Shift, WorkingTime, usual_shifts
from lotwheel.models.dated.choices import ScheduleOptions
from lotwheel.models.dated.problem import NO_PRODUCT, DatedLine, DatedProblem
from lotwheel.models.fill_rates import Lots, stock_by_formula
from lotwheel.models.limits import Limits

MOST_PRODUCTS, MOST_LINES = 2_000, 40
_DAYS_IN_A_YEAR = 365
# A unit below the floor costs this many times its holding cost, unless the table says otherwise.
_BELOW_SAFETY = 100
# The closing stock comes from planning on for about two of the longer cycles, within these days.
_FEWEST_EXTRA_DAYS, _MOST_EXTRA_DAYS = 14, 56
_NOT_APPLYING = (
    *("min_ratio", "max_ratio", "outsourcing_ratio", "supplier_capacity"),
    *("max_interval", "shelf_life", "rework_holding_cost"),
)


def dated_problem(plant: Plant, limits: Limits, options: ScheduleOptions) -> DatedProblem:
    """Without its fixed runs. The service level is in the plant's columns."""
    table, tables = plant.table, plant.table.dated or DatedTables()
    _check(plant, tables)
    notes = list(_not_applying(plant, limits))
    shifts = _shifts_by_line(plant, tables, notes)
    weekdays = {shift.weekday for own in shifts for shift in own}
    first_day, shown = options.horizon(tables, weekdays)
    cycles = _cycle_days(table)
    extra = np.clip(2 * np.quantile(cycles, 0.75), _FEWEST_EXTRA_DAYS, _MOST_EXTRA_DAYS)
    days = shown + round(float(extra)) * (options.closing_stock == "wheel")
    lines = tuple(
        _dated_line(line, own, tables, first_day, days, options.restart_hours)
        for line, own in zip(plant.lines, shifts, strict=True)
    )
    calendar = _Days(first_day, days, weekdays)
    holding = table.holding_cost * _in_a_year(table) / _DAYS_IN_A_YEAR
    lead_days = _calendar_days(table, "supplier_lead_time")
    may_buy = table.has_supplier & (table.max_ratio > 0)
    return DatedProblem(
        plant,
        lines,
        first_day,
        shown,
        demand=_demand(table, tables, calendar, shown, notes)
        + calendar.by_day(table, tables.rush_orders),
        deliveries=calendar.by_day(table, tables.deliveries),
        floor=_floor(table, cycles),
        holding=holding,
        below_cost=np.where(
            np.isnan(table.below_safety_cost), _BELOW_SAFETY * holding, table.below_safety_cost
        ),
        shortage_cost=table.shortage_cost,
        first_arrival=np.where(may_buy, np.ceil(lead_days - 1e-9), days).clip(0, days).astype(int),
        lead_days=lead_days,
        storage=math.inf if limits.storage is None else float(limits.storage),
        notes=tuple(notes),
    )


def _check(plant: Plant, tables: DatedTables) -> None:
    table = plant.table
    if tables.faults:
        raise InputError(*tables.faults)
    table.require(*FOR_SCHEDULES)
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
        raise InputError(
            f"A schedule needs the working hours of {plant.name}. Add a sheet Shifts with the "
            f"columns day, from and to, or pass {' and '.join(dict.fromkeys(missing))}."
        )
    if not table.has_costs:
        raise InputError(
            f"{table.name} has no costs, and a schedule weighs setups against stock. Add them, as "
            'with --set "holding_cost [per year]=1" --set "setup_cost=100".'
        )
    for line in plant.lines:
        size = np.where(line.batch_multiple > 0, line.batch_multiple, 1e-9)
        least = np.ceil(np.maximum(line.min_batch_size, size) / size - 1e-9) * size
        if names := line.all_located(
            (least > line.max_batch_size * (1 + 1e-9)) & (line.max_batch_size > 0)
        ):
            raise InputError(
                f"{line.name}: no run of {names} meets min_batch_size, batch_multiple and "
                "max_batch_size together. Ease one of them."
            )


def _not_applying(plant: Plant, limits: Limits) -> Iterator[str]:
    table = plant.table
    names = [
        kind.flag.strip(" =")
        for kind, value in limits.by_kind()
        if value is not None and kind.name not in ("storage", "max_utilization")
    ]
    has_own = any(line_of(each).max_utilization is not None for each in plant.lines)
    names += ["max-utilization"] * (has_own or limits.states("max_utilization"))
    names += ["share"] * bool(plant.shares.any())
    names += [name for name in _NOT_APPLYING if name in table.given]
    if names:
        yield f"These shape a wheel, and do not apply to a schedule: {listing(names, len(names))}."


def _shifts_by_line(plant: Plant, tables: DatedTables, notes: list[str]) -> list[list[Shift]]:
    if not tables.shifts:
        calendar = plant.table.calendar
        days, hours = calendar.whole_days_a_week, calendar.hours_per_day or 0
        notes.append(
            f"With no Shifts, each line works {days} days a week from Monday, "
            f"{calendar.hours_per_day:g} hours a day. The day starts at 06:00 where that fits."
        )
        return [usual_shifts(days, hours * line_of(each).hours) for each in plant.lines]
    shifts = [[s for s in tables.shifts if s.line in (None, name)] for name in plant.line_names]
    for line, own in zip(plant.lines, shifts, strict=True):
        if not own:
            place = line_of(line).place or plant.name
            raise InputError(
                f"{place}: line '{line_of(line).name}' has no shifts. Add a row for it to Shifts."
            )
    return shifts


def _dated_line(
    line: Instance,
    shifts: list[Shift],
    tables: DatedTables,
    first_day: date,
    days: int,
    restart: float,
) -> DatedLine:
    own = line_of(line)
    stops = [stop for stop in tables.downtime if stop.line in (None, own.name)]
    time = WorkingTime.of(first_day, days, shifts, stops)
    last = (
        line.products.index(own.last_product) if own.last_product in line.products else NO_PRODUCT
    )
    return DatedLine(replace(line, receipt=None), shifts, time, time.restarts(restart), last)


class _Days:
    def __init__(self, first_day: date, days: int, weekdays: set[int]) -> None:
        self.first_day, self.days, self.weekdays = first_day, days, weekdays

    def are_working(self, days: np.ndarray) -> Bools:
        """Days count from the first. A holiday is no shift, but customers still order."""
        return np.isin((self.first_day.weekday() + days) % DAYS_IN_A_WEEK, list(self.weekdays))

    def by_day(self, table: Instance, dues: Iterable[Due]) -> Floats:
        """A single date before the first day counts on the first. Of a week or a month, the part
        that is past is over."""
        row_of = {name: row for row, name in enumerate(table.products)}
        quantities, spread = np.zeros((len(table), self.days)), dict[tuple[date, date], Floats]()
        for due in dues:
            first, last = ((day - self.first_day).days for day in (due.first, due.last))
            if first == last and first < self.days:
                quantities[row_of[due.product], max(first, 0)] += due.quantity
            elif first < last:
                if (due.first, due.last) not in spread:
                    spread[due.first, due.last] = self._shares(first, last)
                quantities[row_of[due.product]] += due.quantity * spread[due.first, due.last]
        return quantities

    def _shares(self, first: int, last: int) -> Floats:
        own = np.arange(first, last + 1)
        own = own[self.are_working(own)] if self.are_working(own).any() else own
        return np.asarray(np.isin(np.arange(self.days), own) / len(own))


def _demand(
    table: Instance, tables: DatedTables, calendar: _Days, shown: int, notes: list[str]
) -> Floats:
    weekly = table.demand_rate * table.calendar.length("week", str(table.time_unit))
    steady = np.outer(
        weekly / len(calendar.weekdays), calendar.are_working(np.arange(calendar.days))
    )
    if tables.demand is None:
        return steady.astype(float)
    demand = calendar.by_day(table, tables.demand)
    if late := [
        due for due in tables.demand if due.first == due.last < calendar.first_day and due.quantity
    ]:
        warnings.warn(
            f"{late[0].place}: {len(late):,} of the orders are due before {calendar.first_day}, "
            "and count as a backlog. If they are delivered, delete them.",
            InputWarning,
            stacklevel=2,
        )
    listed = np.isin(table.products, [due.product for due in tables.demand])
    if names := table.named(~listed & (weekly > 0)):
        notes.append(f"Demand has nothing for {names}, so none is planned within the days shown.")
    known = max([(due.last - calendar.first_day).days + 1 for due in tables.demand], default=0)
    if known + DAYS_IN_A_WEEK <= shown:
        notes.append(f"Demand ends {shown - known} days before the schedule does.")
    after = max(known, shown)
    demand[:, after:] = steady[:, after:]
    return demand


def _in_a_year(table: Instance) -> float:
    """Of the table's time units."""
    return table.calendar.length("year", str(table.time_unit))


def _calendar_days(table: Instance, column: str) -> Floats:
    """A supplier's 10 days are 10 on the calendar, and not two working weeks."""
    unit = table.header_units.get(column, str(table.time_unit))
    as_given = table.values(column) / table.calendar.length(unit, str(table.time_unit))
    return np.asarray(as_given * replace(table.calendar, **_EVERY_HOUR).length(unit, "day"))


_EVERY_HOUR = {
    "hours_per_day": 24,
    "days_per_year": _DAYS_IN_A_YEAR,
    "days_per_week": DAYS_IN_A_WEEK,
}


def _cycle_days(table: Instance) -> Floats:
    """By product: the days between its runs, if it were alone and had its usual setup."""
    setup = table.cost_per_setup
    if table.changeovers:
        setup = np.median(np.nan_to_num(table.between.cost, posinf=0.0), axis=0)
    cycle = np.sqrt(divide(2 * setup, table.holding_cost * table.demand_rate, 0.0))
    return np.asarray((cycle / _in_a_year(table) * _DAYS_IN_A_YEAR).clip(1, _DAYS_IN_A_YEAR))


def _floor(table: Instance, cycle_days: Floats) -> Floats:
    cycle = cycle_days / _DAYS_IN_A_YEAR * _in_a_year(table)
    lots = Lots(np.arange(len(table)), cycle, table.lead_time, np.zeros(len(table)))
    of_service = stock_by_formula(table, lots)
    return np.where(np.isnan(table.safety_stock), of_service, table.safety_stock)
