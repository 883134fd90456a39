"""One question put to the scheduler, in hours, days and units."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.changeovers import Setups
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant, hours_of, line_of
from lotwheel.instances.working_time import (
    Shift,
    Span,
    Stop,
    WorkingTime,
    hours_after,
    moment_after,
)

NO_PRODUCT = -1
# In hours. Times are rounded to the second, so two of them may be this far apart and still meet.
SLACK = 2 / 3600
# In seconds: a start that rounding left this far short of a whole one counts as that one.
_NEARLY = 1e-3
# A shortage after the last day shown counts this much. It is a guess, and a later plan can mend it.
_CLOSING_URGENCY = 0.01

AnyRule = TypeVar("AnyRule")
Identity = tuple[int, int, float, float]
"""A run's line, product, start and size."""
RunKey = tuple[int, int, datetime]
"""A run's line, product and start by the clock, which no other calendar changes."""


class Run(NamedTuple):
    line: int
    product: int
    start: float
    """It is in its line's working hours. The setup lies just before it."""
    made: float
    """The units started."""
    is_fixed: bool = False
    is_under_way: bool = False
    """Whether it was set up before the schedule starts."""
    is_off_wheel: bool = False
    is_washed: bool = False
    """Whether a wash is added to its changeover."""
    is_rest: bool = False
    """Whether it is part of what Lines says remains of the run on the line."""
    number: int = 0
    """What the shop floor calls it. The search's runs have none yet."""
    slowness: float = 1.0
    """The run's time as a multiple of the usual, in a stress test or a simulation."""

    @property
    def identity(self) -> Identity:
        return self.line, self.product, self.start, self.made


class Purchase(NamedTuple):
    product: int
    day: int
    """The day on which it arrives."""
    quantity: float


class Decisions(NamedTuple):
    runs: Sequence[Run] = ()
    purchases: Sequence[Purchase] = ()


class Changeover(NamedTuple):
    before: int
    """The product that it is from, if any."""
    hours: float
    cost: float
    """Both are infinite for a forbidden pair."""
    earliest: float
    """The working hour from which it may begin."""
    is_clean: bool = False
    """Whether the line counts as washed after it."""


@dataclass(frozen=True, eq=False)
class DatedLine:
    """Its arrays run over all of the plant's products."""

    instance: Instance
    shifts: Sequence[Shift]
    """The shifts that it works, with their breaks. Optional ones have their dates."""
    time: WorkingTime
    last_products: tuple[int, ...] = ()
    """What it is set up for at the start. There are two where the tables disagree."""
    allows_any_pair: bool = False
    """Whether a forbidden changeover takes a product's own setup instead."""
    hours_since_wash: float = 0.0
    """The line's running hours at the start."""

    @property
    def name(self) -> str:
        return line_of(self.instance).name

    def working(self, time: WorkingTime, shifts: Sequence[Shift] | None = None) -> "DatedLine":
        """Return a copy that works at other times. It keeps the arrays that were worked out."""
        other = copy.copy(self)
        vars(other).update(time=time, shifts=self.shifts if shifts is None else shifts)
        return other

    @cached_property
    def _hours(self) -> float:
        """Return the working hours in one of the instance's time units."""
        return hours_of(self.instance) or 1.0

    @cached_property
    def can_make(self) -> Bools:
        """Mark the products that it can make. One with no demand may lack a rate."""
        line = self.instance
        stated = [
            line.given[name] for name in ("production_rate", "unit_run_time") if name in line.given
        ]
        return np.asarray(line.has_route & ~np.isnan(stated).all(axis=0) & (self.good_share > 0))

    @cached_property
    def hours_a_unit(self) -> Floats:
        """Return each product's hours for one unit started, with its rework."""
        line = self.instance
        return self._hours * (1 / line.run_rate + line.reworked_share / line.rework_rate)

    @cached_property
    def good_share(self) -> Floats:
        return 1 - self.instance.scrapped_share

    @cached_property
    def cost_a_unit(self) -> Floats:
        """Return each product's cost for one unit started, with its rework and its scrap."""
        line = self.instance
        losses = line.reworked_share * line.rework_cost + line.scrapped_share * line.disposal_cost
        return line.unit_cost + losses

    @cached_property
    def members(self) -> Ints:
        """Return the products that can stand before a run: those that it makes, and its last."""
        return np.union1d(np.flatnonzero(self.can_make), self.last_products).astype(int)

    @cached_property
    def setups(self) -> Setups:
        """Return hours and costs, by member before and member after. The last row has each one's
        own setup, and is the only row without changeovers."""
        line, members = self.instance, self.members
        time, cost = line.setup_time[None, members], line.cost_per_setup[None, members]
        if line.changeovers and len(members):
            between = line.take(members).between
            time, cost = np.vstack([between.time, time]), np.vstack([between.cost, cost])
        if self.allows_any_pair:
            time, cost = (np.where(np.isinf(time), part[-1], part) for part in (time, cost))
        return Setups(time * self._hours, cost)

    @cached_property
    def washes(self) -> Bools:
        """Return whether each changeover of `setups` is marked as a wash."""
        table, marks = self.instance.changeovers, np.zeros(self.setups.time.shape, bool)
        if table and table.washes is not None:
            marks[:-1] = table.washes[np.ix_(self.members, self.members)]
        return marks

    @cached_property
    def has_washes(self) -> bool:
        return bool(self.washes.any())

    def set_up_before(self, product: int) -> int:
        """Return what a first run changes over from. In doubt, that is the longer changeover."""
        return max(
            self.last_products, key=lambda last: self.setup(last, product), default=NO_PRODUCT
        )

    def setup(self, before: int, product: int) -> tuple[float, float]:
        """Return a setup's hours and cost, which are infinite for a forbidden pair."""
        cell = self._cell(before, product)
        return float(self.setups.time[cell]), float(self.setups.cost[cell])

    def is_wash(self, before: int | None, product: int) -> bool:
        """Return whether a changeover is marked as a wash. With None it is the line's first."""
        origins = (self.last_products or [NO_PRODUCT]) if before is None else [before]
        return all(self.washes[self._cell(each, product)] for each in origins)

    def _cell(self, before: int, product: int) -> tuple[int, int]:
        has_pairs = len(self.setups.time) > 1 and before != NO_PRODUCT
        return self._member_of[before] if has_pairs else -1, self._member_of[product]

    @cached_property
    def _member_of(self) -> list[int]:
        return list(self.members.searchsorted(np.arange(len(self.instance))).tolist())

    def setup_cost_an_hour(self) -> Floats:
        return np.asarray(self.instance.setup_cost_rate / self._hours)


@dataclass(frozen=True, eq=False)
class DatedProblem:
    """Arrays run over the products, and then over the days."""

    plant: Plant
    lines: tuple[DatedLine, ...]
    first_day: date
    shown_days: int
    """The days that were asked for. Any further days only give the closing stock."""
    demand: Floats
    deliveries: Floats
    write_offs: Floats
    """The opening stock that has expired, on the day on which it is gone."""
    safety_stock: Floats
    holding: Floats
    """This cost and the next two are for one unit and day."""
    below_cost: Floats
    shortage_cost: Floats
    """It is NaN where a shortage is avoided before any cost."""
    first_arrival: Ints
    """The first day on which a purchase can arrive. It is past the last where none can."""
    lead_days: Floats
    """It is infinite where a product cannot be bought."""
    rules: tuple[Any, ...]
    """One of each kind of `rules.rule.Rule`."""
    fixed: tuple[Run, ...] = ()
    notes: tuple[str, ...] = ()
    first_hour: float = 0.0
    """The hour of the first day before which no work is planned."""

    @property
    def start(self) -> datetime:
        return moment_after(self.first_day, self.first_hour)

    @property
    def table(self) -> Instance:
        return self.plant.table

    @property
    def days(self) -> int:
        return int(self.demand.shape[1])

    def stops_of(self, line: DatedLine) -> list[Stop]:
        return self.table.dated.stops_of(line.name) if self.table.dated else []

    def downtime_of(self, line: DatedLine) -> list[Span]:
        """Return its stops in calendar hours."""
        ends = ((stop.start, stop.end) for stop in self.stops_of(line))
        return [(hours_after(self.first_day, a), hours_after(self.first_day, b)) for a, b in ends]

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(days=int(day))

    def end_of(self, run: Run) -> float:
        """Return the end of a run, in its line's working hours."""
        return run.start + self.hours_of(run)

    def hours_of(self, run: Run) -> float:
        """Return its running time."""
        return float(run.made * run.slowness * self.lines[run.line].hours_a_unit[run.product])

    def made_by_day(self, run: Run) -> Floats:
        """Return its good units by each day's end."""
        line = self.lines[run.line]
        done = (line.time.day_ends - run.start) / (run.slowness * line.hours_a_unit[run.product])
        return np.asarray(line.good_share[run.product] * done.clip(0, run.made))

    def moment_of(self, line: int, worked: float, is_end: bool = False) -> datetime:
        """Return the date and time of a line's working hour."""
        return moment_after(self.first_day, self.lines[line].time.moment(worked, is_end))

    def key_of(self, run: Run) -> RunKey:
        return run.line, run.product, self.moment_of(run.line, run.start)

    def to_the_second(self, run: Run) -> Run:
        """Round its start down, or a run that fills its shift would end on the next morning."""
        time = self.lines[run.line].time
        hour = math.floor(3600 * time.moment(run.start, is_end=False) + _NEARLY) / 3600
        return run._replace(start=float(time.worked(hour)))

    def rule(self, kind: type[AnyRule]) -> AnyRule:
        return next(rule for rule in self.rules if isinstance(rule, kind))

    def with_rule(self, new: Any) -> "DatedProblem":
        """Return a copy with this rule in place of the one of its kind."""
        return replace(self, rules=tuple(new if type(r) is type(new) else r for r in self.rules))

    def with_lines(self, lines: Sequence[DatedLine]) -> "DatedProblem":
        changed = replace(self, lines=tuple(lines))
        return replace(changed, fixed=tuple(self.carried_to(changed, run) for run in self.fixed))

    def carried_to(self, other: "DatedProblem", run: Run) -> Run:
        """Return the run at the same time of day in a problem with other working hours."""
        hour = self.lines[run.line].time.moment(run.start, is_end=False)
        return run._replace(start=float(other.lines[run.line].time.worked(hour)))

    def changeover(self, previous: Run | None, run: Run) -> Changeover:
        """Return what a run needs behind another on its line, or as the line's first."""
        line, free = self.lines[run.line], self.end_of(previous) if previous else 0.0
        before = previous.product if previous else line.set_up_before(run.product)
        if run.is_under_way:
            return Changeover(before, 0.0, 0.0, free)
        is_clean = line.has_washes and line.is_wash(before if previous else None, run.product)
        changeover = Changeover(before, *line.setup(before, run.product), free, is_clean)
        for rule in self._changeover_rules:
            changeover = rule.changeover(self, run, changeover)
        return changeover

    @cached_property
    def _changeover_rules(self) -> list[Any]:
        """Return the rules that bear on a changeover, since asking all would be slow."""
        return [rule for rule in self.rules if "changeover" in vars(type(rule))]

    @cached_property
    def edges(self) -> list[Floats]:
        """Return, for each line, 0, the working hours that no run may span, and its last hour."""
        edges = []
        for index, line in enumerate(self.lines):
            cuts = np.unique([cut for rule in self.rules for cut in rule.cuts(self, index)])
            edges.append(np.r_[0.0, cuts[(cuts > 0) & (cuts < line.time.total)], line.time.total])
        return edges

    def starts_within(self, run: Run, days: int) -> bool:
        return bool(run.start < self.lines[run.line].time.day_ends[days - 1])

    @cached_property
    def need(self) -> Floats:
        """Return the supply that leaves a stock of 0, by product and day's end."""
        net = np.cumsum(self.demand + self.write_offs - self.deliveries, axis=1)
        return np.asarray(net - self.table.stock_on_hand[:, None])

    def coming_demand(self, days: Floats) -> Floats:
        """Return, by product and day, the demand of each product's so many further days."""
        total = self.demand.cumsum(axis=1)
        last = (np.arange(self.days) + days[:, None]).clip(max=self.days - 1).astype(int)
        return np.asarray(np.take_along_axis(total, last, axis=1) - total)

    @cached_property
    def floor(self) -> Floats:
        """Return, for each product and day, the stock below which a unit has its `below_cost`."""
        above = sum(rule.above_safety_stock(self) for rule in self.rules)
        return np.asarray(self.safety_stock[:, None] + above + np.zeros(self.demand.shape))

    @cached_property
    def release_days(self) -> Ints:
        """Return, for each product, the days until what is made can be shipped."""
        return np.zeros(len(self.table), int) + sum(rule.days_held() for rule in self.rules)

    @cached_property
    def target(self) -> Floats:
        """Return what must be supplied by each day's end to keep the floor. It never falls."""
        return np.asarray(np.maximum.accumulate(self.need + self.floor, axis=1).clip(0))

    @cached_property
    def urgency(self) -> Floats:
        """Return, for each day, the weight of a shortage that has no cost of its own."""
        return np.where(np.arange(self.days) < self.shown_days, 1.0, _CLOSING_URGENCY)

    @cached_property
    def can_buy(self) -> Bools:
        return np.asarray(self.first_arrival < self.days)

    @cached_property
    def cheapest(self) -> Floats:
        """Return the least cost of a good unit from any source."""
        costs = [np.where(self.table.has_supplier, self.table.price, np.inf)]
        for line in self.lines:
            good = np.where(line.can_make, line.good_share, 1.0)
            costs.append(np.where(line.can_make, line.cost_a_unit / good, np.inf))
        return np.asarray(np.nan_to_num(np.min(costs, axis=0), posinf=0.0))

    def premium(self, line: DatedLine) -> Floats:
        """Return what a unit started on this line costs above the cheapest source."""
        return np.asarray((line.cost_a_unit - line.good_share * self.cheapest).clip(0))
