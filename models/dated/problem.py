"""One question put to the scheduler, in hours, days and units."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.changeovers import Setups
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, hours_of, line_of
from lotwheel.instances.working_time import Shift, WorkingTime

NO_PRODUCT = -1
# In hours. Times are rounded to the second, so two of them may be this far apart and still meet.
SLACK = 2 / 3600


class Run(NamedTuple):
    line: int
    product: int
    start: float
    """In its line's working hours. Its setup lies just before that."""
    made: float
    """The units started."""
    is_fixed: bool = False
    is_under_way: bool = False
    """Whether it was set up before the first day."""
    is_off_wheel: bool = False


class Purchase(NamedTuple):
    product: int
    day: int
    """On which it arrives."""
    quantity: float


class Decisions(NamedTuple):
    runs: Sequence[Run] = ()
    purchases: Sequence[Purchase] = ()


@dataclass(frozen=True, eq=False)
class DatedLine:
    """Its arrays run over all of the plant's products."""

    instance: Instance
    shifts: Sequence[Shift]
    time: WorkingTime
    restarts: Floats
    """The working hours at which a break ends every run."""
    last_product: int

    @property
    def name(self) -> str:
        return line_of(self.instance).name

    @cached_property
    def _hours(self) -> float:
        """In one of the instance's time units."""
        return hours_of(self.instance) or 1.0

    @cached_property
    def can_make(self) -> Bools:
        """A product with no demand need not state a rate, and is then never made."""
        line = self.instance
        stated = [
            line.given[name] for name in ("production_rate", "unit_run_time") if name in line.given
        ]
        return np.asarray(line.has_route & ~np.isnan(stated).all(axis=0) & (self.good_share > 0))

    @cached_property
    def hours_a_unit(self) -> Floats:
        """For each unit started, with its rework."""
        line = self.instance
        return self._hours * (1 / line.run_rate + line.reworked_share / line.rework_rate)

    @cached_property
    def good_share(self) -> Floats:
        return 1 - self.instance.scrapped_share

    @cached_property
    def cost_a_unit(self) -> Floats:
        """For each unit started, with its rework and its scrap."""
        line = self.instance
        losses = line.reworked_share * line.rework_cost + line.scrapped_share * line.disposal_cost
        return line.unit_cost + losses

    @cached_property
    def largest_batch(self) -> Floats:
        """ERP systems write 0 for no limit."""
        most = self.instance.max_batch_size
        return np.where(most > 0, most, np.inf)

    @cached_property
    def members(self) -> Ints:
        """The products that can stand before a run: those that it makes, and its last."""
        return np.flatnonzero(self.can_make | (np.arange(len(self.instance)) == self.last_product))

    @cached_property
    def setups(self) -> Setups:
        """In hours, by member before and member after. The last row has each one's own setup,
        and is the only one without changeovers."""
        line, members = self.instance, self.members
        time, cost = line.setup_time[None, members], line.cost_per_setup[None, members]
        if line.changeovers and len(members):
            between = line.take(members).between
            time, cost = np.vstack([between.time, time]), np.vstack([between.cost, cost])
        return Setups(time * self._hours, cost)

    def setup(self, before: int, product: int) -> tuple[float, float]:
        """Its hours and its cost, which are infinite for a forbidden pair."""
        has_pairs = len(self.setups.time) > 1 and before != NO_PRODUCT
        cell = (
            self.members.searchsorted(before) if has_pairs else -1,
            self.members.searchsorted(product),
        )
        return float(self.setups.time[cell]), float(self.setups.cost[cell])


@dataclass(frozen=True, eq=False)
class DatedProblem:
    """Arrays run over the products, and then over the days."""

    plant: Plant
    lines: tuple[DatedLine, ...]
    first_day: date
    shown_days: int
    """Those that were asked for. Any further days only give the closing stock."""
    demand: Floats
    deliveries: Floats
    floor: Floats
    """The safety stock."""
    holding: Floats
    """For a unit and day, as are the next two."""
    below_cost: Floats
    shortage_cost: Floats
    """NaN where a shortage is avoided before any cost."""
    first_arrival: Ints
    """The first day on which a purchase can arrive. It is past the last where none can."""
    lead_days: Floats
    storage: float
    fixed: tuple[Run, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> Instance:
        return self.plant.table

    @property
    def days(self) -> int:
        return int(self.demand.shape[1])

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(days=int(day))

    def end_of(self, run: Run) -> float:
        """In its line's working hours."""
        return float(run.start + run.made * self.lines[run.line].hours_a_unit[run.product])

    def starts_within(self, run: Run, days: int) -> bool:
        return bool(run.start < self.lines[run.line].time.day_ends[days - 1])

    @cached_property
    def need(self) -> Floats:
        """What runs and purchases must have supplied by each day's end, to leave a stock of 0."""
        net = np.cumsum(self.demand - self.deliveries, axis=1)
        return np.asarray(net - self.table.stock_on_hand[:, None])

    @cached_property
    def can_buy(self) -> Bools:
        return np.asarray(self.first_arrival < self.days)

    @cached_property
    def cheapest(self) -> Floats:
        """The least cost of a good unit from any source."""
        costs = [np.where(self.table.has_supplier, self.table.price, np.inf)]
        for line in self.lines:
            good = np.where(line.can_make, line.good_share, 1.0)
            costs.append(np.where(line.can_make, line.cost_a_unit / good, np.inf))
        return np.asarray(np.nan_to_num(np.min(costs, axis=0), posinf=0.0))

    def premium(self, line: DatedLine) -> Floats:
        """What a unit started on this line costs above the cheapest source."""
        return np.asarray((line.cost_a_unit - line.good_share * self.cheapest).clip(0))
