"""A plan lived in for a long time: stock is carried over, and a late run delays the next."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.plan import Plan

# Independent histories, whose spread gives confidence intervals.
HISTORIES = 20
# The share of a history that is left out, since it starts with no run late.
_WARM_UP = 0.1
_FEWEST_LOTS = 5
# They bring a stock to within a millionth of its range.
_HALVINGS = 20
_ROUNDING = 1e-8


class LotHistory(NamedTuple):
    """One product's lots in one history."""

    size: Floats
    stock: Floats
    """The stock as each lot is due. Below 0, demand is waiting."""


class Outcome(NamedTuple):
    """One product's stock through its lots. Below 0, demand is waiting."""

    lowest: Floats
    """The stock at the end of each lot."""
    refilled: Floats
    """The stock at the beginning of each lot, with the whole lot."""
    demand: float
    """The demand over these lots, times the share of a run that can serve what waits."""

    @classmethod
    def joined(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        lowest, refilled, demands = zip(*outcomes, strict=True)
        return cls(np.concatenate(lowest), np.concatenate(refilled), sum(demands))

    def service_level(self, more_stock: float = 0.0) -> float:
        return float(np.mean(self.lowest >= -more_stock))

    def fill_rate(self, more_stock: float = 0.0) -> float:
        short = self.lowest < -more_stock
        waiting = np.minimum(self.refilled[short], -more_stock) - self.lowest[short]
        return max(0.0, 1 - float(waiting.clip(0).sum()) / self.demand)


def delays_of(due: Floats, busy: Floats) -> Floats:
    """Return the delays, if a job begins when due or when all before it are done."""
    lead = due.ravel() - (np.cumsum(busy) - busy.ravel())
    return np.asarray((np.maximum.accumulate(lead) - lead).reshape(due.shape))


class _WheelHistory:
    def __init__(
        self, plan: Plan, safety: Floats, repeats: int, random: Sequence[np.random.Generator]
    ) -> None:
        self.plan, self.safety, self.repeats, self.random = plan, safety, repeats, random

    def _demand(self, row: int, durations: Floats) -> Floats:
        plant = self.plan.instance
        mean = plant.demand_rate[row] * durations
        if not plant.demand_sd[row]:
            return np.asarray(mean)
        noise = self.random[row].standard_normal(len(durations))
        return np.asarray(mean + plant.demand_sd[row] * np.sqrt(durations) * noise)

    def _lots(self, row: int, starts: Floats, covers: Floats) -> LotHistory:
        """Return a product's lots, each sized a lead time ahead up to its level."""
        rate, lead = self.plan.instance.demand_rate[row], self.plan.cycle.lead_time[row]
        moments = np.r_[starts - lead, starts]
        order = np.argsort(moments, kind="stable")
        demanded = np.empty(len(moments))
        demanded[order] = np.cumsum(self._demand(row, np.diff(moments[order], prepend=moments[0])))
        when_sized, when_due = demanded.reshape(2, -1)
        supplied = np.maximum.accumulate(when_sized + rate * (covers + lead) + self.safety[row])
        size = np.diff(supplied, prepend=supplied[0] - rate * covers[0])
        return LotHistory(size, supplied - size - when_due)

    def _machine_time(self, row: int, good: Floats) -> Floats:
        """Return the runs' times. A run goes on until its good output is reached."""
        p = self.plan.instance
        defects = p.defect_rate[row]
        if p.defects_vary[row]:
            defects = self.random[row].uniform(0, min(2 * defects, 1), len(good))
        reworked = defects * (1 - p.scrap_fraction[row])
        started = good / (1 - defects + reworked * (1 - p.rework_failure_fraction[row]))
        return np.asarray(started * (1 / p.run_rate[row] + reworked / p.rework_rate[row]))

    def outcomes(self) -> dict[int, Outcome]:
        schedule, share = self.plan.schedule, self.plan.cycle.share
        starts = schedule.start + schedule.length * np.arange(self.repeats)[:, None]
        work, lots = np.zeros(starts.shape), {}
        columns = {
            row: np.flatnonzero(schedule.product == row)
            for row in np.flatnonzero(schedule.lots).tolist()
        }
        for row, own in columns.items():
            lots[row] = self._lots(
                row, starts[:, own].ravel(), np.tile(schedule.covers[own], self.repeats)
            )
            work[:, own] = self._machine_time(row, share[row] * lots[row].size).reshape(
                self.repeats, -1
            )
        delays = delays_of(starts - schedule.setup_time, work + schedule.setup_time)
        found = {
            row: self._outcome(row, lots[row], delays[:, own].ravel(), work[:, own].ravel())
            for row, own in columns.items()
        }
        for row in np.flatnonzero(
            (schedule.lots == 0) & (self.plan.instance.demand_rate > 0)
        ).tolist():
            interval, none = schedule.intervals[row], np.zeros(self.repeats * schedule.turns)
            orders = self._lots(row, interval * np.arange(len(none)), none + interval)
            found[row] = self._outcome(row, orders, none, none)
        return found

    def _outcome(self, row: int, lots: LotHistory, delays: Floats, work: Floats) -> Outcome:
        plant, share = self.plan.instance, self.plan.cycle.share[row]
        before = lots.stock - self._demand(row, delays)
        # A bad run may not even keep up with demand until its rework ends.
        lowest = before + np.minimum(0.0, share * lots.size - plant.demand_rate[row] * work)
        first = int(_WARM_UP * (len(lowest) - 1))
        lowest, refilled = lowest[1 + first :], (before + lots.size)[first:-1]
        demand = plant.demand_rate[row] * self.plan.schedule.intervals[row] * len(lowest)
        # Demand also waits while a run catches up with it.
        return Outcome(lowest, refilled, demand * max(1 - plant.load[row] * share, 1e-9))


class Sample(NamedTuple):
    """How long to simulate, and with which random numbers."""

    wheels: float
    """The number of wheels in all histories together."""
    random: Callable[[int, int], np.random.Generator]
    """It gives the random numbers of a history and a product."""
    histories: int = HISTORIES


def simulate_histories(plan: Plan, safety: Floats, sample: Sample) -> list[list[Outcome]]:
    """Return the outcomes by product and history. One with no demand never runs short."""
    repeats = max(_FEWEST_LOTS, math.ceil(sample.wheels / sample.histories / (1 - _WARM_UP)) + 1)
    rows, never = range(len(plan.instance)), Outcome(np.zeros(repeats), np.zeros(repeats), 1.0)
    histories = [
        _WheelHistory(plan, safety, repeats, [sample.random(at, row) for row in rows]).outcomes()
        for at in range(sample.histories)
    ]
    return [[history.get(row, never) for history in histories] for row in rows]


def stock_needed(outcome: Outcome, level: float, fill_rate: float) -> float:
    """Return the further safety stock that would have met both targets. NaN is no target.

    More safety stock lifts every level alike, and leaves the lots as they are.
    """
    needed = -math.inf
    if not math.isnan(level):
        needed = -float(np.quantile(outcome.lowest, 1 - level, method="lower"))
    if not math.isnan(fill_rate):
        most = -float(outcome.lowest.min())
        least = -float(outcome.refilled.max())
        for _ in range(_HALVINGS):
            middle = (least + most) / 2
            least, most = (
                (middle, most) if outcome.fill_rate(middle) < fill_rate else (least, middle)
            )
        needed = max(needed, most)
    return needed


def rounding_of(plan: Plan) -> Floats:
    """Return how far below 0 each product's stock may be without being short."""
    return _ROUNDING * plan.instance.demand_rate * plan.cycle_time
