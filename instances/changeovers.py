"""Changeovers that depend on the product before."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.changeover_rules import ChangeoverRules
from lotwheel.instances.defaults import frozen
from lotwheel.instances.errors import InputError

MOST_WITH_CHANGEOVERS = 2_000


class Setups(NamedTuple):
    time: Floats
    cost: Floats

    def among(self, rows: Ints) -> Floats:
        """Return the costs and the times between these products. The setups have to be by pair."""
        return np.array([table[np.ix_(rows, rows)] for table in (self.cost, self.time)])

    def means(self, runs: Ints, size: int) -> "Setups":
        """Return each product's mean setup, or 0 if it has no run. The setups have to be by run."""
        lots = np.maximum(np.bincount(runs, minlength=size), 1)
        return Setups(*(np.bincount(runs, part, size) / lots for part in self))


@dataclass(frozen=True, eq=False)
class Changeovers:
    """Rows are the product changed from, and columns that changed to. Times are the instance's.

    NaN falls back on the columns of the product changed to. Infinity forbids the pair.
    """

    time: Floats
    cost: Floats
    paths: tuple[Path, ...] = ()
    """The files that they were read from, which no report may overwrite."""
    rules: ChangeoverRules | None = None
    """The rules that gave some of the values. They say why a changeover takes what it does."""
    washes: Bools | None = None
    """Whether each changeover counts as a wash. None where none is marked as one."""

    def __post_init__(self) -> None:
        for name in ("time", "cost"):
            values = np.array(getattr(self, name), dtype=float)
            if values.shape != (len(self.time),) * 2 or (values < 0).any():
                raise InputError(f"A changeover {name} table is square, with nothing below 0.")
            object.__setattr__(self, name, frozen(values))

    def scaled(self, time: float = 1.0, cost: float = 1.0) -> "Changeovers":
        """Return a copy with scaled times and costs. A forbidden pair stays forbidden."""
        if not min(time, cost) >= 0:
            raise InputError("A changeover table is scaled by a number of 0 or more.")
        with np.errstate(invalid="ignore"):
            times = np.where(np.isinf(self.time), np.inf, self.time * time)
            costs = np.where(np.isinf(self.cost), np.inf, self.cost * cost)
        return replace(self, time=times, cost=costs)

    def take(self, rows: Ints) -> "Changeovers":
        """Return the changeovers among only these products, in this order."""
        pairs = np.ix_(rows, rows)
        rules = self.rules and self.rules.take(rows)
        washes = None if self.washes is None else self.washes[pairs]
        time, cost = self.time[pairs], self.cost[pairs]
        return replace(self, time=time, cost=cost, rules=rules, washes=washes)

    def equals(self, other: "Changeovers") -> bool:
        pairs = (self.time, other.time), (self.cost, other.cost)
        is_same = all(np.array_equal(one, two, equal_nan=True) for one, two in pairs)
        return is_same and bool(np.all(self.washes == other.washes))

    def filled(self, own: Setups, cost_rate: Floats) -> Setups:
        """Return each pair's time and cost. A product that follows itself takes its own setup."""
        itself = np.eye(len(self.time), dtype=bool)
        forbidden = (np.isinf(self.time) | np.isinf(self.cost)) & ~itself
        time = np.where(np.isfinite(self.time) & ~itself, self.time, own.time)
        cost = np.where(np.isfinite(self.cost) & ~itself, self.cost, own.cost) + cost_rate * time
        return Setups(*(frozen(np.where(forbidden, np.inf, each)) for each in (time, cost)))
