"""A plan played out event by event, from the rates alone.

It takes only the plan's decisions, and shares no formula with the model that it checks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import divide
from lotwheel.models.plan import Plan

PerCycle = Any
"""A number, or an array with one entry for each simulated cycle."""


class Event(NamedTuple):
    event: str
    start: PerCycle
    end: PerCycle
    stock_before: PerCycle
    stock_after: PerCycle


@dataclass
class LotAccount:
    """One product's clock, stock and costs through one lot."""

    demand: float
    holding_cost: float
    time: PerCycle
    stock: PerCycle = 0.0
    cost: PerCycle = 0.0
    busy: PerCycle = 0.0
    events: list[Event] = field(default_factory=list)

    def elapse(self, event: str, duration: PerCycle, good_rate: PerCycle = 0.0) -> None:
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


class DueLot(NamedTuple):
    """One supply of a product: a run with its purchase, or a purchase alone."""

    row: int
    due: float
    """When its setup is to begin."""
    covers: float
    setup_time: float
    setup_cost: float
    turn: int | None
    """It counts from 0, and is None for a purchase alone."""


def jobs_of(plan: Plan) -> list[DueLot]:
    """Return the runs in order of time, and one order of each product that has no run."""
    schedule = plan.schedule
    runs = map(
        DueLot,
        schedule.product.tolist(),
        (schedule.start - schedule.setup_time).tolist(),
        schedule.covers.tolist(),
        schedule.setup_time.tolist(),
        plan.instance.setups(schedule.product).cost.tolist(),
        schedule.turn_of.tolist(),
    )
    orders = (
        DueLot(row, float(schedule.first_delivery[row]), float(schedule.intervals[row]), 0, 0, None)
        for row in np.flatnonzero(schedule.lots == 0).tolist()
    )
    in_table_order = plan.sequence is None
    return sorted([*runs, *orders]) if in_table_order else [*runs, *orders]


def _play_job(
    plan: Plan, job: DueLot, defects: PerCycle, machine_free: PerCycle
) -> tuple[LotAccount, PerCycle]:
    """Play one lot until the product's next, and return when it frees the machine too."""
    p, row, due, setup_time = plan.instance, job.row, job.due, job.setup_time
    ratio, demand = float(plan.ratios[row]), p.demand_rate[row]
    scrap, failure = p.scrap_fraction[row], p.rework_failure_fraction[row]

    def good_share(rate: PerCycle) -> PerCycle:
        return 1 - rate + rate * (1 - scrap) * (1 - failure)

    batch = demand * job.covers / (ratio + (1 - ratio) * good_share(p.defect_rate[row]))
    bought, good = ratio * batch, (1 - ratio) * batch * good_share(p.defect_rate[row])
    # The stock is down to the safety stock just as the run is due to start.
    ledger = LotAccount(demand, p.holding_cost[row], due + setup_time, plan.cycle.safety_stock[row])
    if job.turn is not None:
        start = np.maximum(due, machine_free)
        ledger.elapse("wait", (start - due) * (good > 0))
        left = ledger.stock
        ledger.events.append(
            Event("setup", start, start + setup_time, left + demand * setup_time, left)
        )
        ledger.cost, ledger.busy, machine_free = job.setup_cost, setup_time, start + setup_time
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
    ledger.elapse("depletion", np.maximum(due + setup_time + job.covers - ledger.time, 0))
    # From here on the cost is per time unit.
    ledger.cost = ledger.cost / (job.covers if job.turn is None else plan.cycle_time)
    return ledger, machine_free


def play(plan: Plan, defects: Callable[[int], PerCycle]) -> Iterator[tuple[DueLot, LotAccount]]:
    """Yield each supply with its account, with `defects(row)` as its defect rate.

    A job starts when it is due, or later if the machine is still busy. Each turn starts on time.
    """
    machine_free, turn = 0.0, 0
    for job in jobs_of(plan):
        if job.turn not in (None, turn):
            machine_free, turn = 0.0, job.turn or 0
        ledger, machine_free = _play_job(plan, job, defects(job.row), machine_free)
        yield job, ledger


def replay(plan: Plan) -> pd.DataFrame:
    """Return a row for each event of one cycle, at mean defect rates.

    A product that is only bought has the events of one order.

    >>> import lotwheel as lw
    >>> events = replay(lw.solve(lw.read("chiu2019"), ratios="given"))
    >>> events.event[:4].tolist(), round(events.attrs["cost"])
    (['run', 'rework', 'delivery', 'depletion'], 2222848)
    """
    plant, rows, cost = plan.instance, [], 0.0
    for job, ledger in play(plan, lambda row: plant.defect_rate[row]):
        cost += float(ledger.cost)
        rows += [
            (plant.products[job.row], name, *map(float, numbers))
            for name, *numbers in ledger.events
            if name == "delivery" or (name != "wait" and numbers[1] > numbers[0])
        ]
    events = pd.DataFrame(rows, columns=["product", *Event._fields])
    events.attrs["cost"] = cost
    return events
