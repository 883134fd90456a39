"""A schedule in the search loop: a move chooses a region, and its local search anneals that."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.problem import DatedProblem, Decisions, Purchase, Run
from lotwheel.solvers.schedule.kernel.annealing import Cooling, Region, anneal
from lotwheel.solvers.schedule.kernel.costs import tally
from lotwheel.solvers.schedule.kernel.data import (
    FIXED,
    FREE,
    NONE,
    UNDER_WAY,
    WORK,
    SearchData,
    State,
    Tally,
    empty_state,
    scratch_for,
)
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.stopping import Effort

# In lots timed: a long annealing looks at the clock this often, about ten times a second.
_WORK_A_STEP = 3_000_000
NO_SAMPLE, _NO_LOTS, _NO_COOLING = np.zeros(0), np.zeros((0, 0)), Cooling(1.0, 1.0, 0)


class StartingLot(NamedTuple):
    product: int
    line: int
    """One more than the last for a purchase, whose start is its day."""
    start: float
    made: float
    hold: int = FREE
    wants_wash: int = 0
    opens: float = 0.0
    closes: float = 0.0

    @property
    def row(self) -> tuple[float, ...]:
        """Return its fields, and its line, start and size again as those of its plan."""
        return *self, *self[1:4]


_ROW_LENGTH = len(StartingLot(0, 0, 0, 0).row)
LINE, START, HOLD, OPENS, CLOSES, PLANNED_LINE, PLANNED_START = 1, 2, 4, 6, 7, 8, 9
"""These are the positions in such a row."""


def rows_of(lots: Iterable[StartingLot]) -> Floats:
    """Return their rows, by line and time."""
    rows = [lot.row for lot in sorted(lots, key=lambda lot: (lot.line, lot.start))]
    return np.array(rows, float).reshape(-1, _ROW_LENGTH)


@dataclass(frozen=True, eq=False)
class Draft:
    """A schedule with its cost at the search's prices."""

    state: State
    tally: Tally
    cost: float

    @property
    def signature(self) -> Hashable:
        return self.cost

    @property
    def lots(self) -> np.ndarray:
        lots = self.state.lots
        return np.asarray(lots[lots["line"] != NONE])

    @property
    def violations(self) -> float:
        """Return the sum of all violations but shortage."""
        own = self.tally
        return own.forbidden + own.overrun + own.overflow + own.expiry

    def starting_lots(self) -> list[StartingLot]:
        """Return its lots without their plans."""
        return [StartingLot(*row) for row in self.lots[list(StartingLot._fields[:6])].tolist()]

    def rows(self) -> Floats:
        """Return its lots with their plans, as `start_from_rows` takes them."""
        is_used = self.state.lots["line"] != NONE
        lots, plans = self.state.lots[is_used], self.state.plans[is_used]
        columns = [lots[name] for name in StartingLot._fields[:6]]
        columns += [plans[name] for name in ("opens", "closes", "line", "start", "made")]
        return np.ascontiguousarray(
            np.column_stack(columns)[np.lexsort((lots["start"], lots["line"]))]
        )

    def without_faulty(self, given: list[StartingLot]) -> list[StartingLot]:
        """Return the lots that it started from, but for those at or just before a fault."""
        lots, left_out = self.lots, set[StartingLot]()
        faulty = lots[lots["forbidden"] + lots["overrun"] > 0]
        for line in np.unique(faulty["line"]).tolist():
            fault = faulty[faulty["line"] == line]["start"].min()
            own = [lot for lot in given if lot.line == line]
            left_out.update(
                sorted(own, key=lambda lot: (lot.start > fault, abs(lot.start - fault)))[:1]
            )
        if left_out:
            return [lot for lot in given if lot not in left_out]
        return given[::2][: len(given) - 1]

    def decisions(self, problem: DatedProblem, has_wheel: bool = False) -> Decisions:
        lines, rest = len(problem.lines), {run.identity for run in problem.fixed if run.is_rest}
        names = ["product", "line", "start", "made", "hold", "is_washed"]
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
                bool(is_washed),
                (line, product, start, made) in rest,
            )
            for product, line, start, made, hold, is_washed in rows
            if line < lines
        ]
        bought = (Purchase(p, int(day), units) for p, line, day, units, *_ in rows if line == lines)
        return Decisions(runs, list(bought))


class Reheating(NamedTuple):
    before: Draft
    region: Region
    cooling: Cooling


class ScheduleEvaluator:
    """Its effort is counted in lots timed."""

    def __init__(
        self, data: SearchData, clock: Clock, report: Callable[[Draft], None] = lambda _: None
    ) -> None:
        self.data, self.clock, self.report, self.effort = data, clock, report, Effort()
        self.scratch = scratch_for(data, empty_state(data))
        products, days = data.need.shape
        self.everything = Region(0, days, np.ones(len(data.lines) + 1, bool), np.arange(products))

    def start_from(self, lots: Iterable[StartingLot]) -> Draft:
        return self.start_from_rows(rows_of(lots))

    def start_from_rows(self, rows: Floats) -> Draft:
        """Return the draft of lots that come by line and time, each as a StartingLot's `row`."""
        state, given = empty_state(self.data), np.ascontiguousarray(rows[: self.data.capacity])
        anneal(self.data, state, self.scratch, self.everything, _NO_COOLING, NO_SAMPLE, given)
        return self.priced(state)

    def priced(self, state: State) -> Draft:
        counted = tally(self.data, state)
        return Draft(state, counted, float(np.dot(self.data.prices, counted)))

    def unease(self, draft: Draft) -> float:
        """Return the part of its cost that is for fragility and waiting, which nobody pays."""
        prices, own = self.data.prices, draft.tally
        return prices.fragility * own.fragility + prices.waiting * own.waiting

    def improve(
        self, draft: Reheating, threshold: float, random: Random, rises: Floats = NO_SAMPLE
    ) -> Draft:
        """Anneal a draft. When time is up, the rest of the cooling is one short step."""
        state, cooling = State._make(part.copy() for part in draft.before.state), draft.cooling
        state.random[0], state.counts[WORK] = random.getrandbits(63) | 1, 0
        steps = -(-cooling.work // _WORK_A_STEP)
        for step in range(steps):
            is_hurried = step < steps - 1 and self.clock.expired
            part = cooling._replace(first_step=step / steps, last_step=(step + 1) / steps)
            if is_hurried:
                part = part._replace(work=_WORK_A_STEP, last_step=1.0)
            anneal(self.data, state, self.scratch, draft.region, part, rises, _NO_LOTS)
            if is_hurried:
                break
        self.effort.spent += int(state.counts[WORK])
        found = self.priced(state)
        self.report(found)
        return found
