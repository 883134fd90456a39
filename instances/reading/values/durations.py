"""The value of an option that is a time, such as "4 weeks", or a share, such as "1/3"."""

import math
from datetime import timedelta
from fractions import Fraction
from numbers import Real

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.values.numerals import parse_quantity
from lotwheel.instances.time_units import ON_THE_CLOCK


def _amount_and_unit(time: object, flag: str, example: str) -> tuple[float, str | None]:
    value, unit = time, None
    if isinstance(time, str):
        text = time.strip()
        quantity = parse_quantity(text if text[:1] in "0123456789.-" else f"1 {text}")
        value, unit = quantity.numeral.value("."), quantity.unit
    is_time = unit is None or (unit.time and not unit.per_time)
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf and is_time):
        raise InputError(f'{flag} is {time!r}. Give a time above 0, such as "{example}".')
    return float(value), unit.time if unit else None


def time_in(plant: Instance, time: float | str, flag: str, may_be_zero: bool = False) -> float:
    """Return a time in the table's time unit, which a plain number is in already."""
    amount, unit = _amount_and_unit(time, flag, "1 week")
    if not (amount or may_be_zero):
        raise InputError(f'{flag} is {time!r}. Give a time above 0, such as "1 week".')
    if unit is None:
        return amount
    if plant.time_unit is None:
        raise InputError(
            f"{flag} is in {unit}s, but {plant.name} names no time unit. Add one to its "
            "headers, or give a plain number."
        )
    if missing := plant.calendar.missing(unit, plant.time_unit):
        raise InputError(
            f"{flag} is in {unit}s, and {plant.name} in {plant.time_unit}s. To convert them, "
            f"pass {' and '.join(missing)}."
        )
    return amount * plant.calendar.length(unit, plant.time_unit)


def seconds_in(time: str, flag: str) -> float:
    """
    >>> seconds_in("90", "--time-limit"), seconds_in("2 min", "--time-limit")
    (90.0, 120.0)
    """
    amount, unit = _amount_and_unit(time, flag, "5 min")
    return amount * ON_THE_CLOCK.length(unit or "second", "second")


def hours_on_the_clock(time: timedelta | str | float, flag: str) -> float:
    """Return a time that names its unit, in hours. A day has 24 of them.

    >>> hours_on_the_clock("2 days", "--freeze"), hours_on_the_clock(0, "--freeze")
    (48.0, 0.0)
    """
    if isinstance(time, timedelta):
        time = f"{time / timedelta(hours=1):f} h"
    amount, unit = _amount_and_unit(time, flag, "8 h")
    if amount and not unit:
        raise InputError(f'{flag} is {time!r}. Name its unit, as in "{time} h" or "{time} days".')
    return amount * ON_THE_CLOCK.length(unit or "hour", "hour")


def number_in(text: str, flag: str) -> float:
    """
    >>> number_in("1/4", "--ratio"), number_in("25%", "--ratio")
    (0.25, 0.25)
    """
    try:
        return float(Fraction(text.strip().removesuffix("%")) / (100 if "%" in text else 1))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{flag} is {text!r}. Give a number, such as 0.25, 25% or 1/4.") from None
