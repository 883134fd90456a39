"""A wheel as the searches hand it over."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.checks import faults_of
from lotwheel.models.limit_uses import Prices
from lotwheel.models.problem import Problem
from lotwheel.models.run_sequence import RunSequence


class WheelCandidate(NamedTuple):
    """A search's result, which may still break a limit by a little."""

    share: Floats
    schedule: RunSequence
    estimated_cost: float
    """The search's own figure, with its penalties."""


@dataclass(frozen=True, eq=False)
class WheelSolution:
    """A wheel that has been checked, and can be run."""

    share: Floats
    schedule: RunSequence
    cost: float
    prices: Prices = field(default_factory=dict)

    def as_candidate(self) -> WheelCandidate:
        return WheelCandidate(self.share, self.schedule, self.cost)

    def as_free(self) -> "WheelSolution":
        """Return it as a free wheel, without the shadow prices, which no longer hold."""
        return WheelSolution(self.share, self.schedule.as_free(), self.cost)


def check_wheel(problem: Problem, share: Floats, schedule: RunSequence) -> WheelSolution | None:
    """Return the wheel with its true cost, or None if it breaks a rule."""
    cycle = problem.lots(share, schedule)
    if faults_of(problem, cycle, schedule):
        return None
    return WheelSolution(share, schedule, cycle.total_cost)


def cheapest(*wheels: WheelSolution | None) -> WheelSolution | None:
    return min(filter(None, wheels), key=lambda wheel: wheel.cost, default=None)


def multiples_and_offsets(schedule: RunSequence) -> tuple[Ints, Ints]:
    """Return each product's turns from one run to the next, and its first turn."""
    offset = np.zeros(len(schedule.lots), dtype=int)
    offset[schedule.product[::-1]] = schedule.turn_of[::-1]
    return schedule.turns // np.maximum(schedule.lots, 1), offset


def equal_lot_schedule(
    problem: Problem, share: Floats, multiple: Ints, offset: Ints, turn: float, orders: Floats
) -> RunSequence:
    """Return a regular wheel without changeovers. `orders` has the intervals of purchases.

    The most frequent products run first in each turn, which makes every product's lots equal.
    Those that are equally frequent run in the order of their names.
    """
    plant = problem.instance
    rows = np.flatnonzero(problem.sources(share).makes).tolist()
    rows.sort(key=lambda row: (multiple[row], _natural_key(plant.products[row])))
    made = np.array(rows, dtype=int)
    turns = int(multiple[made].max(initial=1))
    runs_in = np.arange(turns)[:, None] % multiple[made] == offset[made]
    busy = (plant.load * share * multiple * turn)[made]
    ends = np.cumsum(runs_in * (busy + plant.setup_time[made]), axis=1)
    # Idle time is shared out as a buffer, alike in every turn so that the lots stay equal.
    stretch = max(1.0, turn / (ends.max(initial=0.0) or turn))
    begins = (ends - busy - plant.setup_time[made]) * stretch + turn * np.arange(turns)[:, None]
    product = np.broadcast_to(made, runs_in.shape)[runs_in]
    setups = plant.setup_time[product]
    start = begins[runs_in] + setups
    return RunSequence("regular", turns * turn, turn, product, start, setups, orders)


def _natural_key(name: str) -> str:
    """Return a sort key that puts P2 before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
