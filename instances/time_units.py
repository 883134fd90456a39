"""Time units and the working calendar."""

import math
from dataclasses import dataclass

from lotwheel.instances.errors import InputError
from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.options import OPTIONS

# A unit's length within its family. Only the working calendar links one family to the next.
WEEKS_IN_A_YEAR = 52
_CLOCK = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "shift": 1.0}
_YEARLY = {"week": 1 / WEEKS_IN_A_YEAR, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
_FAMILY = {**dict.fromkeys(_CLOCK, 0), "day": 1, **dict.fromkeys(_YEARLY, 2)}
_LENGTH = {**_CLOCK, "day": 1.0, **_YEARLY}
TIME_UNITS = tuple(_LENGTH)
CLOCK_UNITS = tuple(_CLOCK)


@dataclass(frozen=True)
class Calendar:
    """How long the machine works. What is None is not known, and is never guessed."""

    hours_per_day: float | None = None
    days_per_year: float | None = None
    hours_per_shift: float | None = None
    days_per_week: float | None = None
    """Without it a week is a 52nd of a year."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                OPTIONS[name].check(value)

    @property
    def working_days(self) -> float | None:
        """Return the working days in a year."""
        return self.days_per_year or (self.days_per_week and self.days_per_week * WEEKS_IN_A_YEAR)

    @property
    def whole_days_a_week(self) -> int:
        days = self.days_per_week or (self.working_days or 0) / WEEKS_IN_A_YEAR
        return min(max(round(days), 1), 7)

    def _links(self, one: str, other: str) -> list[tuple[str, float | None]]:
        links = [("hours_per_day", self.hours_per_day), ("days_per_year", self.working_days)]
        first, last = sorted((_FAMILY[one], _FAMILY[other]))
        return links[first:last]

    def missing(self, one: str, other: str) -> list[Remedy]:
        """Return the options still needed to convert between two units."""
        flags = [Remedy.of(name) for name, value in self._links(one, other) if value is None]
        if (one == "shift") != (other == "shift") and self.hours_per_shift is None:
            flags.insert(0, Remedy.of("hours_per_shift"))
        return flags

    def length(self, unit: str, measured_in: str) -> float:
        """Return the length of one `unit`, in `measured_in`s.

        >>> Calendar(8, 250).length("year", "hour")
        2000.0
        >>> Calendar(8, 250, days_per_week=5).length("week", "hour")
        40.0
        """
        if missing := self.missing(unit, measured_in):
            text = f"Converting {unit}s to {measured_in}s needs {' and '.join(missing)}."
            raise InputError(Message(text, *missing))
        link = math.prod(value or 1.0 for _, value in self._links(unit, measured_in))
        lengths = {**_LENGTH, "shift": self.hours_per_shift or 1.0}
        if self.days_per_week and self.days_per_year:
            lengths["week"] = self.days_per_week / self.days_per_year
        ratio = lengths[unit] / lengths[measured_in]
        return ratio * link if _FAMILY[unit] > _FAMILY[measured_in] else ratio / link

    def elapsed(self, unit: str, measured_in: str) -> float:
        """Return `length` for time that also passes while the plant stands, as a shelf life does.

        >>> round(Calendar(16, 260).elapsed("day", "week"), 4), Calendar().elapsed("day", "day")
        (0.1429, 1.0)
        """
        if unit in _YEARLY or unit == "shift" or self.missing("week", measured_in):
            return self.length(unit, measured_in)
        days = _CLOCK[unit] / 24 if unit in _CLOCK else 1.0
        if measured_in in ("month", "quarter", "year"):
            return days / 365 * self.length("year", measured_in)
        return days / 7 * self.length("week", measured_in)


# For telling the absurd from the plausible. It never converts anything that is reported.
ROUGH_CALENDAR = Calendar(16, 250, 8)
# For times that pass whether the plant works or not.
ON_THE_CLOCK = Calendar(24, 365, 8, 7)
