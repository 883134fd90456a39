"""Time units and the working calendar."""

import math
from dataclasses import dataclass

from lotwheel.instances.errors import InputError

# A unit's length within its family. Only the working calendar links one family to the next.
_CLOCK = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "shift": 1.0}
_YEARLY = {"week": 1 / 52, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
_FAMILY = {**dict.fromkeys(_CLOCK, 0), "day": 1, **dict.fromkeys(_YEARLY, 2)}
_LENGTH = {**_CLOCK, "day": 1.0, **_YEARLY}
TIME_UNITS = tuple(_LENGTH)


@dataclass(frozen=True)
class Calendar:
    """How long the machine works. What is None is not known, and is never guessed."""

    hours_per_day: float | None = None
    days_per_year: float | None = None
    hours_per_shift: float | None = None

    def __post_init__(self) -> None:
        for flag, value, most in (
            ("--hours-per-day", self.hours_per_day, 24),
            ("--days-per-year", self.days_per_year, 366),
            ("--hours-per-shift", self.hours_per_shift, 24),
        ):
            if value is not None and not 0 < value <= most:
                raise InputError(f"{flag} is {value:g}. Give a number above 0 and up to {most}.")

    def _links(self, one: str, other: str) -> list[tuple[str, float | None]]:
        links = [("--hours-per-day", self.hours_per_day), ("--days-per-year", self.days_per_year)]
        first, last = sorted((_FAMILY[one], _FAMILY[other]))
        return links[first:last]

    def missing(self, one: str, other: str) -> list[str]:
        """The options still needed to convert between two units."""
        flags = [flag for flag, value in self._links(one, other) if value is None]
        if (one == "shift") != (other == "shift") and self.hours_per_shift is None:
            flags.insert(0, "--hours-per-shift")
        return flags

    def length(self, unit: str, measured_in: str) -> float:
        """One `unit` in `measured_in`s.

        >>> Calendar(8, 250).length("year", "hour")
        2000.0
        """
        if missing := self.missing(unit, measured_in):
            raise InputError(f"Converting {unit}s to {measured_in}s needs {' and '.join(missing)}.")
        link = math.prod(value or 1.0 for _, value in self._links(unit, measured_in))
        lengths = {**_LENGTH, "shift": self.hours_per_shift or 1.0}
        ratio = lengths[unit] / lengths[measured_in]
        return ratio * link if _FAMILY[unit] > _FAMILY[measured_in] else ratio / link


# For telling the absurd from the plausible. It never converts anything that is reported.
ROUGH_CALENDAR = Calendar(16, 250, 8)
