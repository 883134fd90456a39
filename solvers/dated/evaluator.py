"""A schedule in the search loop: a move chooses a region, and its local search anneals that."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.problem import Decisions, Purchase, Run
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.dated.annealing import Cooling, Region, anneal, load
from lotwheel.solvers.dated.costs import total_cost
from lotwheel.solvers.dated.data import (
    FIXED,
    FREE,
    NONE,
    UNDER_WAY,
    WORK,
    SearchData,
    State,
    empty_state,
    scratch_for,
)
from lotwheel.solvers.search.stopping import Effort

# In lots timed: a long annealing looks at the clock this often, about ten times a second.
_WORK_A_STEP = 3_000_000
_ROUNDING = 1e-6
NO_SAMPLE = np.zeros(0)


class StartingLot(NamedTuple):
    product: int
    line: int
    """One more than the last for a purchase, whose start is its day."""
    start: float
    made: float
    hold: int = FREE
    opens: float = 0.0
    closes: float = 0.0


@dataclass(frozen=True, eq=False)
class Draft:
    """A schedule with its cost at the search's prices."""

    state: State
    cost: float

    @property
    def signature(self) -> Hashable:
        return self.cost

    @property
    def lots(self) -> np.ndarray:
        lots = self.state.lots
        return np.asarray(lots[lots["line"] != NONE])

    def starting_lots(self) -> list[StartingLot]:
        return list(map(StartingLot._make, self.lots[list(StartingLot._fields)].tolist()))

    def fault_cost(self, data: SearchData) -> float:
        """What the lots that do not fit are charged, and any space beyond the storage."""
        costs = self.lots["own_cost"]
        over = (self.state.space[: len(data.storage)] - data.storage > _ROUNDING).sum()
        return float(costs[costs >= data.fault_price / 2].sum() + data.fault_price * over)

    def without_faulty(self, data: SearchData, kept: list[StartingLot]) -> list[StartingLot]:
        """Of the lots that it started from, all but those at or just before a fault."""
        lots, left_out = self.lots, set[StartingLot]()
        faulty = lots[lots["own_cost"] >= data.fault_price / 2]
        for line in np.unique(faulty["line"]).tolist():
            fault = faulty[faulty["line"] == line]["start"].min()
            own = [lot for lot in kept if lot.line == line]
            left_out.update(
                sorted(own, key=lambda lot: (lot.start > fault, abs(lot.start - fault)))[:1]
            )
        return (
            [lot for lot in kept if lot not in left_out] if left_out else kept[::2][: len(kept) - 1]
        )

    def decisions(self, lines: int, has_wheel: bool = False) -> Decisions:
        names = ["product", "line", "start", "made", "hold"]
        rows = sorted(self.lots[names].tolist(), key=lambda row: (row[1], row[2]))
        runs = [
            Run(
                line,
                product,
                start,
                made,
                hold >= FIXED,
                hold == UNDER_WAY,
                has_wheel and hold == FREE,
            )
            for product, line, start, made, hold in rows
            if line < lines
        ]
        bought = (Purchase(p, int(day), units) for p, line, day, units, _ in rows if line == lines)
        return Decisions(runs, list(bought))


class Reheating(NamedTuple):
    before: Draft
    region: Region
    cooling: Cooling


class ScheduleEvaluator:
    """Its effort is counted in lots timed."""

    def __init__(self, data: SearchData, clock: Clock, report: Callable[[Draft], None]) -> None:
        self.data, self.clock, self.report, self.effort = data, clock, report, Effort()
        self.scratch = scratch_for(data, empty_state(data, 0))
        products, days = data.need.shape
        self.everything = Region(0, days, np.ones(len(data.lines) + 1, bool), np.arange(products))

    def start_from(self, lots: Iterable[StartingLot]) -> Draft:
        state = empty_state(self.data, 0)
        rows = sorted(lots, key=lambda lot: (lot.line, lot.start))
        load(self.data, state, self.scratch, np.array(rows, dtype=float).reshape(-1, 7))
        return Draft(state, total_cost(self.data, state))

    def improve(
        self, draft: Reheating, threshold: float, random: Random, rises: Floats = NO_SAMPLE
    ) -> Draft:
        """When the time is up, the rest of the cooling is done in one short step."""
        state, cooling = State._make(part.copy() for part in draft.before.state), draft.cooling
        state.random[0], state.counts[WORK] = random.getrandbits(63) | 1, 0
        steps = -(-cooling.work // _WORK_A_STEP)
        for step in range(steps):
            is_hurried = step < steps - 1 and self.clock.expired
            part = cooling._replace(first_step=step / steps, last_step=(step + 1) / steps)
            if is_hurried:
                part = part._replace(work=_WORK_A_STEP, last_step=1.0)
            anneal(self.data, state, self.scratch, draft.region, part, rises)
            if is_hurried:
                break
        self.effort.spent += int(state.counts[WORK])
        found = Draft(state, total_cost(self.data, state))
        self.report(found)
        return found
