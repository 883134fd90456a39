"""What a plant knows by date: demand, open deliveries, shifts, downtime and settled runs."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from lotwheel.instances.working_time import Shift, Stop


class Due(NamedTuple):
    """A quantity on one day, or spread over the working days from the first to the last."""

    product: str
    first: date
    last: date
    quantity: float
    place: str = ""


class StatedRun(NamedTuple):
    """A run that the planner has settled, or that an earlier schedule holds."""

    line: str | None
    product: str
    start: datetime
    made: float
    place: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class DatedTables:
    """Products and lines are spelt as the plant has them."""

    demand: tuple[Due, ...] | None = None
    """None without that table. `demand_rate` is then spread over the working days."""
    deliveries: tuple[Due, ...] = ()
    shifts: tuple[Shift, ...] = ()
    downtime: tuple[Stop, ...] = ()
    fixed: tuple[StatedRun, ...] = ()
    faults: tuple[str, ...] = ()
    """Why a sheet could not be read. A wheel does without it, and a schedule does not."""
    rush_orders: tuple[Due, ...] = ()
    """On top of the demand, whichever way that is given."""
