"""A plan lived in for a long time: stock is carried over, and a late run delays the next."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.plan import Plan

# Independent histories, whose spread gives the confidence intervals, and Student's t for them.
_HISTORIES, _T_95 = 20, 2.093
_WARM_UP, _FEWEST_LOTS = 0.1, 5
_MOST_LOTS = 5_000_000
_ROUNDING = 1e-8


class Lots(NamedTuple):
    """One product's lots in one history."""

    size: Floats
    stock: Floats
    """As each is due. Below 0, demand is waiting."""


class Outcome(NamedTuple):
    lowest: Floats
    """The stock at the end of each lot."""
    fill_rate: float


class _History:
    def __init__(
        self, plan: Plan, safety: Floats, drawn: Bools, repeats: int, random: np.random.Generator
    ) -> None:
        self.plan, self.safety, self.drawn = plan, safety, drawn
        self.repeats, self.random = repeats, random

    def _demand(self, row: int, durations: Floats) -> Floats:
        plant = self.plan.instance
        mean = plant.demand_rate[row] * durations
        if not plant.demand_sd[row]:
            return np.asarray(mean)
        noise = self.random.standard_normal(len(durations))
        return np.asarray(mean + plant.demand_sd[row] * np.sqrt(durations) * noise)

    def _lots(self, row: int, starts: Floats, covers: Floats) -> Lots:
        """Each is sized a lead time ahead, up to its level. None can be below 0."""
        rate, lead = self.plan.instance.demand_rate[row], self.plan.cycle.lead_time[row]
        moments = np.r_[starts - lead, starts]
        order = np.argsort(moments, kind="stable")
        demanded = np.empty(len(moments))
        demanded[order] = np.cumsum(self._demand(row, np.diff(moments[order], prepend=moments[0])))
        when_sized, when_due = demanded.reshape(2, -1)
        supplied = np.maximum.accumulate(when_sized + rate * (covers + lead) + self.safety[row])
        size = np.diff(supplied, prepend=supplied[0] - rate * covers[0])
        return Lots(size, supplied - size - when_due)

    def _machine_time(self, row: int, good: Floats) -> Floats:
        """A run goes on until its good output is reached."""
        p = self.plan.instance
        defects = p.defect_rate[row]
        if self.drawn[row]:
            defects = self.random.uniform(0, min(2 * defects, 1), len(good))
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
        # A run begins when it is due, or when all before it are done.
        busy = (work + schedule.setup_time).ravel()
        lead = (starts - schedule.setup_time).ravel() - (np.cumsum(busy) - busy)
        delays = (np.maximum.accumulate(lead) - lead).reshape(starts.shape)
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

    def _outcome(self, row: int, lots: Lots, delays: Floats, work: Floats) -> Outcome:
        plant, share = self.plan.instance, self.plan.cycle.share[row]
        before = lots.stock - self._demand(row, delays)
        # A bad run may not even keep up with demand until its rework ends.
        lowest = before + np.minimum(0.0, share * lots.size - plant.demand_rate[row] * work)
        waiting = (-lowest[1:]).clip(0) - (-before - lots.size)[:-1].clip(0)
        first = int(_WARM_UP * len(waiting))
        # Demand also waits while a run catches up with it.
        unfilled = waiting[first:].clip(0).sum() / max(1 - plant.load[row] * share, 1e-9)
        demand = plant.demand_rate[row] * self.plan.schedule.intervals[row] * len(waiting[first:])
        return Outcome(lowest[1 + first :], max(0.0, float(1 - unfilled / demand)))


def _with_interval(values: list[float], lots: int) -> tuple[float, list[float]]:
    mean = float(np.mean(values))
    # Where no history ever fell short, the rule of three gives the width.
    margin = max(
        _T_95 * float(np.std(values, ddof=1)) / math.sqrt(len(values)), 3 / lots * (mean in (0, 1))
    )
    return mean, [max(0.0, mean - margin), min(1.0, mean + margin)]


def service_reached(
    plan: Plan, cycles: int, seed: int, drawn: Bools, targets: Floats, safety: Floats
) -> pd.DataFrame:
    """One row a product. `drawn` says whose defect rate varies."""
    plant, schedule = plan.instance, plan.schedule
    wheels = min(
        cycles / schedule.turns,
        _MOST_LOTS / max(len(schedule.product), len(plant) * schedule.turns),
    )
    repeats = max(_FEWEST_LOTS, math.ceil(wheels / _HISTORIES / (1 - _WARM_UP)) + 1)
    random = np.random.default_rng([seed, 1])
    histories = [
        _History(plan, safety, drawn, repeats, random).outcomes() for _ in range(_HISTORIES)
    ]
    rounding = _ROUNDING * plant.demand_rate * plan.cycle_time
    rows = []
    for row, target in enumerate(targets.tolist()):
        own = [history.get(row, Outcome(np.zeros(repeats), 1.0)) for history in histories]
        lowest = np.concatenate([each.lowest for each in own])
        lasted = [float(np.mean(each.lowest >= -rounding[row])) for each in own]
        service, service_interval = _with_interval(lasted, len(lowest))
        fill, fill_interval = _with_interval([each.fill_rate for each in own], len(lowest))
        # More safety stock lifts every level alike, and leaves the lots as they are.
        needed = safety[row] - float(np.quantile(lowest, 1 - target, method="lower"))
        rows.append(
            {
                "service_target": target,
                "service_level": service,
                "service_level_interval": service_interval,
                "fill_rate": fill,
                "fill_rate_interval": fill_interval,
                "safety_stock": float(safety[row]),
                "safety_stock_needed": float(needed) if needed > rounding[row] else 0.0,
            }
        )
    return pd.DataFrame(rows)
