"""The runs of a plan in order of time. A common cycle is the wheel with one run a product."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.options import Wheel
from lotwheel.models.cycle import Cycle, Spread

# How far, as a share of the wheel's length, rounding may carry a run into the next.
_ROUNDING = 1e-9


def successors(product: Ints) -> Ints:
    """Return, for each run, the position of its product's next run round the wheel.

    >>> successors(np.array([0, 1, 0, 2])).tolist()
    [2, 1, 0, 3]
    """
    order = np.argsort(product, kind="stable")
    following = np.roll(order, -1)
    firsts = np.flatnonzero(np.diff(product[order], prepend=-1))
    following[np.roll(firsts, -1) - 1] = order[firsts]
    result = np.empty_like(order)
    result[order] = following
    return result


def spaced_out(busy: Floats, length: float) -> Floats:
    """Return when jobs are due, if idle time follows each in proportion to its length."""
    slots = busy if busy.any() else np.ones(len(busy))
    due = (np.cumsum(slots) - slots) * length / slots.sum()
    # What is listed after the last job is due as the cycle starts, which is the same moment.
    due[np.flatnonzero(slots)[-1] + 1 :] = 0.0
    return np.asarray(due)


@dataclass(frozen=True, eq=False)
class RunSequence:
    """Each run starts as its product's stock ends, so its lot follows from the starts."""

    wheel: Wheel
    length: float
    turn: float | None
    product: Ints
    start: Floats
    """The start of each run's production. Its setup lies just before that."""
    setup_time: Floats
    order_interval: Floats
    """Each product's time between orders. It counts for those that have no run."""
    master_order: Ints | None = None
    """The order that every turn follows, in a regular wheel with changeovers."""

    @classmethod
    def common(cls, cycle: Cycle, order: Ints | None = None) -> "RunSequence":
        """Return the runs of a common cycle, in table order unless another is given."""
        length = float(cycle.time)
        rows = np.flatnonzero(cycle.sources.setups) if order is None else order
        setups, busy = cycle.setup_time[rows], (cycle.run_time + cycle.rework_time)[rows]
        start = spaced_out(setups + busy, length) + setups if len(rows) else setups
        return cls("common", length, length, rows, start, setups, np.full(len(cycle.share), length))

    @property
    def order(self) -> Ints | None:
        """Return the products in the order that every turn follows. A free wheel has none."""
        if self.wheel == "free" or self.master_order is not None:
            return self.master_order
        made, first_run = np.unique(self.product, return_index=True)
        by_frequency = made[np.lexsort((first_run, -self.lots[made]))]
        return self.product if self.wheel == "common" else by_frequency

    @cached_property
    def covers(self) -> Floats:
        following = successors(self.product)
        wraps = following <= np.arange(len(following))
        return np.asarray(self.start[following] - self.start + self.length * wraps)

    @cached_property
    def lots(self) -> Ints:
        return np.bincount(self.product, minlength=len(self.order_interval))

    @cached_property
    def intervals(self) -> Floats:
        return np.where(self.lots > 0, divide(self.length, self.lots, 0.0), self.order_interval)

    @cached_property
    def first_delivery(self) -> Floats:
        """Return when each product with no run is first delivered: as the next one is due."""
        due = np.zeros(len(self.order_interval))
        if self.wheel == "common" and (np.diff(self.product) > 0).all():
            later = np.searchsorted(self.product, np.arange(len(due)))
            due = np.r_[self.start - self.setup_time, 0.0][later]
        return due

    @property
    def spread(self) -> Spread:
        shortest, longest = self.intervals.copy(), self.intervals.copy()
        np.minimum.at(shortest, self.product, self.covers)
        np.maximum.at(longest, self.product, self.covers)
        squares = np.bincount(self.product, self.covers**2, len(self.lots))
        unevenness = np.where(self.lots > 0, squares * self.lots / self.length**2, 1.0)
        return Spread(shortest, longest, unevenness)

    @property
    def turns(self) -> int:
        return round(self.length / self.turn) if self.turn else 1

    @cached_property
    def turn_of(self) -> Ints:
        """Return each run's turn, counted from 0. A free wheel is one turn."""
        begins = (self.start - self.setup_time) / (self.turn or self.length)
        return np.asarray(
            np.floor(begins + _ROUNDING * self.turns).clip(0, self.turns - 1), dtype=int
        )

    def per_run(self, means: Floats) -> Floats:
        """Return a value for each run from its product's mean, in proportion to its lot."""
        return np.asarray(means[self.product] * self.covers / self.intervals[self.product])

    def as_free(self) -> "RunSequence":
        """Return the same runs without their turns."""
        start = self.start - self.start[:1] + self.setup_time[:1]
        return replace(self, wheel="free", turn=None, start=start, master_order=None)

    def ends(self, cycle: Cycle) -> Floats:
        """Return when each run and its rework leave the machine."""
        return self.start + self.per_run(cycle.run_time + cycle.rework_time)

    def levels(self, cycle: Cycle) -> Floats:
        """Return the stock on hand and on order that each run is sized up to."""
        rows = self.product
        lasting = cycle.instance.demand_rate[rows] * (self.covers + cycle.lead_time[rows])
        return np.asarray(lasting + cycle.safety_stock[rows])

    def turn_loads(self, cycle: Cycle) -> Floats:
        busy = self.ends(cycle) - self.start + self.setup_time
        return np.bincount(self.turn_of, busy, self.turns) / (self.turn or self.length)

    def faults(self, cycle: Cycle) -> Iterator[str]:
        """Return what keeps it from being run."""
        if ((self.lots > 0) != cycle.sources.setups).any():
            yield "the rule that what is made has a run"
        if not len(self.product):
            return
        slack, ends, begins = (
            _ROUNDING * self.length,
            self.ends(cycle),
            self.start - self.setup_time,
        )
        if not (ends <= np.r_[begins[1:], begins[0] + self.length] + slack).all():
            yield "the rule that runs do not overlap"
        if self.turn and not (ends <= (self.turn_of + 1) * self.turn + slack).all():
            yield "the ends of the turns"
        lowest = np.minimum(cycle.stock_after_run, cycle.stock_after_rework)
        if (self.covers <= 0).any() or (lowest < -slack * cycle.instance.demand_rate).any():
            yield "the rule that no stock runs out"
