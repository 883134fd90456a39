"""What is known about a line itself, apart from the columns of its products."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lotwheel.instances.errors import InputError

LINE_HOURS = ("wash_after", "wash_time", "hours_since_wash")
LINE_NUMBERS = ("remaining", *LINE_HOURS, "wash_cost", "crew")
"""The columns of Lines that only a schedule uses."""


@dataclass(frozen=True)
class Line:
    """A line has a name, a limit on its load, and a state from which a schedule starts.

    >>> Line("PET 1", max_utilization=0.85, wash_after=24).hours
    1.0
    """

    name: str
    max_utilization: float | None = None
    """The line's own limit, which wins over the plant's."""
    last_product: str | None = None
    """What it is set up for today."""
    cannot_make: frozenset[str] = frozenset()
    shares: Mapping[str, float] = field(default_factory=dict, hash=False)
    """For each product, this is the share of its demand that is pinned to this line."""
    place: str = ""
    """Where it is first named, for an error."""
    hours: float = 1.0
    """The working time, as a multiple of the calendar's. The rates and times allow for that."""
    remaining: float | None = None
    """The units still to start of the run of `last_product`. None where that is not known."""
    wash_after: float | None = None
    """The most running hours between two washes."""
    wash_time: float = 0.0
    """The least hours of a changeover with a wash in it."""
    wash_cost: float = 0.0
    hours_since_wash: float | None = None
    """The running hours at the start of a schedule. None where they are not known."""
    crew: float = 1.0
    """The people that it needs for the whole of a shift that it works."""
    crew_fault: str = ""
    """Why the column `crew` could not be read. Only --crew minds that."""

    def __post_init__(self) -> None:
        if self.max_utilization is not None and not 0 <= self.max_utilization <= 1:
            raise InputError(
                f"The max_utilization of line '{self.name}' is {self.max_utilization:g}. Give a "
                "share from 0 to 1: for 60%, write 0.6."
            )
        for name in LINE_NUMBERS:
            if not 0 <= (value := getattr(self, name) or 0.0) < math.inf:
                raise InputError(f"The {name} of line '{self.name}' is {value:g}. Give 0 or more.")
