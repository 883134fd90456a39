"""What a stretch of time in a header means for its column."""

from dataclasses import replace

from lotwheel.instances.columns import Column
from lotwheel.instances.reading.values.units import NamedPeriod, Unit
from lotwheel.instances.time_units import CLOCK_UNITS

_WHOLE_UNITS = {
    **dict.fromkeys([(12, "month"), (52, "week"), (4, "quarter"), (365, "day")], "year"),
    **dict.fromkeys([(3, "month"), (13, "week")], "quarter"),
}
_DAYS_IN_A_WEEK = 7


def with_window_settled(column: Column, unit: Unit) -> Unit:
    """Return the unit with its window as the span of a total, as in "Demand (last 12 months)", or
    of a machine's output. Beside another time unit, a window is only a label."""
    if column.name == "demand_rate" and (unit.time, unit.span) == ("hour", 24):
        return replace(unit, time="day", span=1.0)
    if (window := unit.window) is None:
        return unit
    unit = replace(unit, window=None)
    if column.name in ("production_rate", "rework_rate"):
        hours_worked = window.unit in CLOCK_UNITS and unit.time in (None, "shift", "day")
        return _per(unit, window) if hours_worked else unit
    if unit.time or not column.time_power or column.kind in ("deviation", "variation"):
        return unit
    if column.kind == "time" and window.length == 1:
        return replace(unit, time=window.unit)
    if column.kind == "time" or "average" in unit.nouns or not window.length:
        # An average over four weeks does not say what it is per.
        return replace(unit, unsupported=f"{window.length:g} {window.unit}s")
    if not window.working and (whole := _WHOLE_UNITS.get((int(window.length), window.unit))):
        return _per(unit, NamedPeriod(1, whole))
    if window.unit == "day" and window.length >= _DAYS_IN_A_WEEK and not window.working:
        # "The last 90 days" are days of the calendar, and ours are working days.
        return _per(unit, NamedPeriod(window.length / _DAYS_IN_A_WEEK, "week"))
    return with_window_settled(column, _per(unit, window))


def _per(unit: Unit, window: NamedPeriod) -> Unit:
    return replace(unit, time=window.unit, span=window.length, per_time=True)
