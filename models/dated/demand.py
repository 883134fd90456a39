"""The demand of each day: the forecast, less what customers have ordered of it, and all orders."""

import warnings

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.dated import DatedTables, without_strays
from lotwheel.instances.errors import InputWarning
from lotwheel.instances.instance import Instance
from lotwheel.instances.working_time import DAYS_IN_A_WEEK
from lotwheel.models.dated.calendar import Days

# In days. An order after the last day still uses up the forecast of a quarter that began before.
_LONGEST_PERIOD = 92


def daily_demand(
    table: Instance, tables: DatedTables, calendar: Days, shown: int, notes: list[str]
) -> Floats:
    """Return it by product and day. What a planner should know is added to `notes`."""
    _warn_of_backlog(tables, calendar)
    longer = Days(calendar.first_day, calendar.count + _LONGEST_PERIOD, calendar.weekdays)
    demand = _forecast(table, tables, longer, shown, notes)
    if tables.customer_orders:
        coming = [due for due in tables.customer_orders if due.last >= calendar.first_day]
        periods = _periods(table, tables, longer)
        forecast, ordered = (
            np.bincount(periods.ravel(), each.ravel())
            for each in (demand, longer.quantities(table, coming))
        )
        demand *= (1 - divide(ordered, forecast, 1.0)).clip(0)[periods]
    orders = calendar.quantities(table, [*tables.customer_orders, *tables.rush_orders])
    return np.asarray(demand[:, : calendar.count] + orders)


def _warn_of_backlog(tables: DatedTables, calendar: Days) -> None:
    dues = (*(tables.demand or ()), *tables.customer_orders)
    if late := [e for e in dues if e.first == e.last < calendar.first_day and e.quantity]:
        warnings.warn(
            f"{late[0].place}: {len(late):,} of the orders are due before {calendar.first_day}, "
            "and count as a backlog. If they are delivered, delete them.",
            InputWarning,
            stacklevel=2,
        )


def _forecast(
    table: Instance, tables: DatedTables, calendar: Days, shown: int, notes: list[str]
) -> Floats:
    """Return Demand by product and day. After it and the days shown, `demand_rate` goes on."""
    weekly = table.demand_rate * table.calendar.length("week", str(table.time_unit))
    steady = np.outer(
        weekly / len(calendar.weekdays), calendar.are_working(np.arange(calendar.count))
    )
    if tables.demand is None:
        return steady.astype(float)
    demand = calendar.quantities(table, tables.demand)
    listed = np.isin(
        table.products, list({e.product for e in (*tables.demand, *tables.customer_orders)})
    )
    if names := table.named(~listed & (weekly > 0)):
        notes.append(f"Demand has nothing for {names}, so none is planned within the days shown.")
    ends = (due.last for due in without_strays(tables.demand))
    known = max(((end - calendar.first_day).days + 1 for end in ends), default=0)
    if known + DAYS_IN_A_WEEK <= shown:
        notes.append(f"Demand ends {shown - known} days before the schedule does.")
    after = max(known, shown)
    demand[:, after:] += steady[:, after:]
    return demand


def _periods(table: Instance, tables: DatedTables, calendar: Days) -> Ints:
    """Return, by product and day, a number for the forecast's period, or else the calendar week."""
    weeks = (np.arange(calendar.count) + calendar.first_day.weekday()) // DAYS_IN_A_WEEK
    periods = weeks + (weeks[-1] + 1) * np.arange(len(table))[:, None]
    row_of = {name: row for row, name in enumerate(table.products)}
    spread = (due for due in tables.demand or () if due.first < due.last)
    for number, due in enumerate(spread, int(periods.max()) + 1):
        first, last = ((day - calendar.first_day).days for day in (due.first, due.last))
        periods[row_of[due.product], max(first, 0) : max(last + 1, 0)] = number
    return np.asarray(periods)
