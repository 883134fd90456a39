"""Numbers and times as people say them."""

import math
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

from lotwheel.instances.time_units import TIME_UNITS

if TYPE_CHECKING:
    from lotwheel.instances.instance import Instance


def number(value: float, digits: int = 4) -> str:
    """Return at least `digits` significant digits, and every digit before the point.

    >>> number(2105955.9), number(41.16347), number(0.5), number(0)
    ('2,105,956', '41.16', '0.5', '0')
    """
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def per_time(instance: "Instance") -> str:
    """Return words such as "a year", or "per time unit" where the table names no unit."""
    unit = instance.time_unit
    return f"{'an' if unit == 'hour' else 'a'} {unit}" if unit else "per time unit"


def spoken_unit(instance: "Instance", time: float) -> tuple[str, float]:
    """Return the unit in which `time` reads best, and its length in the instance's own unit."""
    own, calendar = instance.time_unit, instance.calendar
    if own is None:
        return "time unit", 1.0
    known = [unit for unit in TIME_UNITS if not calendar.missing(unit, own)]
    known = [unit for unit in known if unit != "shift" or own == "shift"]
    # Planners count in working days where they can, and else in weeks or the table's own unit.
    longest = (
        "day" if "day" in known else "hour" if "hour" in known else own if time >= 2 else "week"
    )
    known = [unit for unit in known if TIME_UNITS.index(unit) <= TIME_UNITS.index(longest)]
    fitting = [unit for unit in known if time >= 2 * calendar.length(unit, own)]
    unit = fitting[-1] if fitting else known[0]
    working = unit == "day" and calendar.working_days not in (None, 364, 365, 366)
    return "working day" if working else unit, calendar.length(unit, own)


def duration(instance: "Instance", time: float) -> str:
    unit, length = spoken_unit(instance, time)
    amount = number(time / length, 3 if instance.time_unit else 4)
    return f"{amount} {unit}{'' if amount == '1' else 's'}"


def day_text(day: date) -> str:
    """
    >>> day_text(date(2027, 1, 4))
    'Mon 4 Jan'
    """
    return f"{day:%a} {day.day} {day:%b}"


def moment_text(moment: datetime) -> str:
    """
    >>> moment_text(datetime(2027, 1, 4, 7, 25, 46))
    'Mon 4 Jan 07:26'
    """
    nearest = moment + timedelta(seconds=30)
    return f"{day_text(nearest)} {nearest:%H:%M}"


def people_text(people: float) -> str:
    return f"{number(people)} {'person' if people == 1 else 'people'}"


def shift_text(start: datetime, end: datetime) -> str:
    """
    >>> shift_text(datetime(2027, 1, 16, 6), datetime(2027, 1, 16, 14))
    'Saturday 16 January, 06:00 to 14:00'
    """
    return f"{start:%A} {start.day} {start:%B}, {start:%H:%M} to {end:%H:%M}"


def hours_text(hours: float) -> str:
    """
    >>> hours_text(1), hours_text(0.5), hours_text(12.25)
    ('1 hour', '30 minutes', '12.2 hours')
    """
    if 0 < hours < 1:
        return counted(round(60 * hours), "minute")
    return f"{number(hours, 3)} {'hour' if hours == 1 else 'hours'}"
