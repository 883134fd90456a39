"""What a plant knows by date: stock, demand, orders, shifts, downtime and settled runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from lotwheel.instances.working_time import Shift, Stop

# A mistyped year puts a date at least about this many days from the others.
FAR_DAYS = 300


class Due(NamedTuple):
    """A quantity on one day, or spread over the working days from the first to the last."""

    product: str
    first: date
    last: date
    quantity: float
    place: str = ""


def without_strays(dues: Sequence[Due]) -> list[Due]:
    """Return the largest group of dues in which no date is far from the one before.

    Of two groups of one size, it is the earlier.
    """
    groups, reach = list[list[Due]](), date.min
    for due in sorted(dues, key=lambda each: each.first):
        if not groups or (due.first - reach).days >= FAR_DAYS:
            groups.append([])
        groups[-1].append(due)
        reach = max(reach, due.last)
    return max(groups, key=len, default=[])


class StockLot(NamedTuple):
    product: str
    quantity: float
    available_from: date | None = None
    expires: date | None = None
    """The last day on which it can be used."""


class StatedRun(NamedTuple):
    """A run that the planner has settled, or that an earlier schedule holds."""

    line: str | None
    product: str
    start: datetime
    made: float
    place: str = ""
    setup_start: datetime | None = None
    number: int = 0
    """What the shop floor calls it, or 0."""
    is_washed: bool | None = None
    """Whether a wash was added before it. None where its list does not say."""
    hours_since_wash: float | None = None
    """The line's running hours as it starts."""
    end: datetime | None = None
    is_fixed: bool = False
    """Whether the planner has fixed it. It then only slides, where its line is not ready."""
    is_done: bool = False
    """Whether it is over by the start, whatever its time would be."""


class StatedShift(NamedTuple):
    """An optional shift that the planner has opened or closed."""

    line: str
    start: datetime
    is_worked: bool


class LineState(NamedTuple):
    last_products: Sequence[str]
    hours_since_wash: float


class StatedSchedule(NamedTuple):
    """An earlier schedule, or the planner's own, as its file has it."""

    runs: Sequence[StatedRun] = ()
    purchases: Sequence[Due] | None = None
    """Each is due when it arrives. None where the file's format has no place for them."""
    last_day: date | None = None
    worked_shifts: Sequence[Stop] = ()
    """The line, start and end of each optional shift that it says is worked."""
    fixed_shifts: Sequence[StatedShift] = ()
    line_states: Mapping[str, LineState] = {}
    """Each line's state at the start. It counts unless Lines or a run that has begun says more."""
    last_number: int = 0
    """The highest number that a run has had, even if that run is gone."""
    start: datetime = datetime.min

    @property
    def is_only_settled(self) -> bool:
        return self.last_day == date.min

    def only_settled(self) -> "StatedSchedule":
        """Return what a fresh plan has to keep of it: the runs that have begun or are fixed."""
        runs = [e for e in self.runs if e.is_fixed or (e.setup_start or e.start) < self.start]
        return self._replace(runs=runs, purchases=None, last_day=date.min)


class PastDue(NamedTuple):
    """What one of the tables had due for a product on a day before the first."""

    table: str
    product: str
    day: date
    quantity: float
    is_done: bool


@dataclass(frozen=True, eq=False, repr=False)
class DatedTables:
    """Products and lines are spelt as the plant has them."""

    demand: tuple[Due, ...] | None = None
    """It is None without that table, and `demand_rate` is then spread over the working days."""
    deliveries: tuple[Due, ...] = ()
    shifts: tuple[Shift, ...] = ()
    downtime: tuple[Stop, ...] = ()
    fixed: tuple[StatedRun, ...] = ()
    faults: tuple[str, ...] = ()
    """Why a sheet could not be read. A wheel does without it, and a schedule does not."""
    rush_orders: tuple[Due, ...] = ()
    """They come on top of the demand, whichever way that is given."""
    customer_orders: tuple[Due, ...] = ()
    """They use up the demand of their week or month."""
    stock: tuple[StockLot, ...] = ()
    """The lots that are available at once are in the products' `stock_on_hand` too."""
    unused: tuple[str, ...] = ()
    """A sentence on each sheet that looks like stock or orders, and is not used."""
    previous: StatedSchedule | None = None
    """A saved plant's own schedule."""
    planned_from: StatedSchedule | None = None
    """What that was planned from, if nothing has changed since. The same question then gives it."""
    past: tuple[PastDue, ...] = ()
    """A saved plant's overdue orders and deliveries. Those that are done are in no table above."""

    def stops_of(self, line: str) -> list[Stop]:
        return [stop for stop in self.downtime if stop.line in (None, line)]
