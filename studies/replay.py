"""A plan played out event by event, from the rates alone.

It takes only the plan's decisions, and shares no formula with the model that it checks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.plan import Plan

Amount = Any
"""A number, or an array with one entry for each simulated cycle."""


class Event(NamedTuple):
    event: str
    start: Amount
    end: Amount
    stock_before: Amount
    stock_after: Amount


@dataclass
class Ledger:
    """One product's clock, stock and costs through a cycle. Its good stock starts at 0."""

    demand: float
    holding_cost: float
    time: Amount
    stock: Amount = 0.0
    cost: Amount = 0.0
    busy: Amount = 0.0
    events: list[Event] = field(default_factory=list)

    def elapse(self, event: str, duration: Amount, good_rate: Amount = 0.0) -> None:
        before, after = self.stock, self.stock + (good_rate - self.demand) * duration
        low, high = np.minimum(before, after), np.maximum(before, after)
        # Only stock above 0 is held; below it, demand waits.
        above = np.where(low >= 0, 1.0, divide(np.maximum(high, 0), high - low, 0.0))
        held = (np.maximum(low, 0) + np.maximum(high, 0)) / 2 * above * duration
        self.cost = self.cost + self.holding_cost * held
        self.events.append(Event(event, self.time, self.time + duration, before, after))
        self.time, self.stock = self.time + duration, after

    def deliver(self, units: float) -> None:
        self.events.append(Event("delivery", self.time, self.time, self.stock, self.stock + units))
        self.stock = self.stock + units


def _job(
    plan: Plan, row: int, defects: Amount, due: Amount, machine_free: Amount
) -> tuple[Ledger, Amount]:
    """One product's cycle, whose setup is due at `due`, and the time that it frees the machine."""
    p, cycle_time, ratio = plan.instance, plan.cycle_time, float(plan.ratios[row])
    demand, scrap, failure = (
        p.demand_rate[row],
        p.scrap_fraction[row],
        p.rework_failure_fraction[row],
    )

    def good_share(rate: Amount) -> Amount:
        return 1 - rate + rate * (1 - scrap) * (1 - failure)

    batch = demand * cycle_time / (ratio + (1 - ratio) * good_share(p.defect_rate[row]))
    bought, good = ratio * batch, (1 - ratio) * batch * good_share(p.defect_rate[row])
    sets_up = bool(plan.cycle.sources.setups[row])
    setup_time = p.setup_time[row] * sets_up
    # The stock runs out just as the run is due to start.
    ledger = Ledger(demand, p.holding_cost[row], due + setup_time)
    if sets_up:
        start = np.maximum(due, machine_free)
        ledger.elapse("wait", (start - due) * (good > 0))
        left = ledger.stock
        ledger.events.append(
            Event("setup", start, start + setup_time, left + demand * setup_time, left)
        )
        ledger.cost, ledger.busy, machine_free = (
            p.cost_per_setup[row],
            setup_time,
            start + setup_time,
        )
    if good > 0:
        started = good / good_share(defects)
        defective = started * defects
        reworked = defective * (1 - scrap)
        run, rework = started / p.run_rate[row], reworked / p.rework_rate[row]
        ledger.elapse("run", run, p.run_rate[row] * (1 - defects))
        ledger.elapse("rework", rework, p.rework_rate[row] * (1 - failure))
        ledger.cost = ledger.cost + (
            p.unit_cost[row] * started
            + p.holding_cost[row] * defective / 2 * run
            + p.rework_cost[row] * reworked
            + p.rework_holding_cost[row] * reworked / 2 * rework
            + p.disposal_cost[row] * (started - good)
        )
        ledger.busy, machine_free = ledger.busy + run + rework, ledger.time
    if plan.cycle.sources.orders[row]:
        ledger.deliver(bought)
        ledger.cost = ledger.cost + p.supplier_setup_cost[row] + p.supplier_unit_cost[row] * bought
    ledger.elapse("depletion", np.maximum(due + setup_time + cycle_time - ledger.time, 0))
    return ledger, machine_free


def play(plan: Plan, defects: Callable[[int], Amount]) -> Iterator[Ledger]:
    """Each product's ledger, in table order, with `defects(row)` as its defect rate.

    Idle time follows each job in proportion to its length, as a buffer. A job starts when it is
    due, or later if the machine is still busy.
    """
    plant = plan.instance
    rows = range(len(plant))
    planned: Floats = np.array(
        [_job(plan, r, plant.defect_rate[r], 0.0, 0.0)[0].busy for r in rows]
    )
    slots = planned if planned.any() else np.ones(len(plant))
    due = (np.cumsum(slots) - slots) * plan.cycle_time / slots.sum()
    # Purchases listed after the last job arrive as the cycle starts, which is the same moment.
    due[np.flatnonzero(slots)[-1] + 1 :] = 0.0
    machine_free = 0.0
    for row in rows:
        ledger, machine_free = _job(plan, row, defects(row), due[row], machine_free)
        yield ledger


def replay(plan: Plan) -> pd.DataFrame:
    """One cycle at mean defect rates, one row an event. `attrs["cost"]` is its cost per time unit.

    >>> import lotwheel as lw
    >>> events = replay(lw.solve(lw.read("chiu2019"), ratios="given"))
    >>> events.event[:4].tolist(), round(events.attrs["cost"])
    (['run', 'rework', 'delivery', 'depletion'], 2222848)
    """
    plant, rows, cost = plan.instance, [], 0.0
    ledgers = play(plan, lambda row: plant.defect_rate[row])
    for product, ledger in zip(plant.products, ledgers, strict=True):
        cost += float(ledger.cost)
        rows += [
            (product, name, *map(float, numbers))
            for name, *numbers in ledger.events
            if name == "delivery" or (name != "wait" and numbers[1] > numbers[0])
        ]
    events = pd.DataFrame(rows, columns=["product", *Event._fields])
    events.attrs["cost"] = cost / plan.cycle_time
    return events
