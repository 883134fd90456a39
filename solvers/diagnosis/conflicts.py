"""A smallest set of limits that cannot all hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.common_cycle.sequencing.solve import find_plan
from lotwheel.solvers.tools.clock import Clock

# Up to this many single limits, every smaller set of them is tried.
_FEW = 10


class OneLimit(NamedTuple):
    """One limit: a rule, and the product that it concerns (0 if it is plant-wide)."""

    rule: Rule
    row: int

    @property
    def product(self) -> str | None:
        return self.rule.instance.products[self.row] if self.rule.kind.per_product else None

    @property
    def name(self) -> str:
        return self._prefix.rstrip(" =")

    @property
    def _prefix(self) -> str:
        kind = self.rule.kind
        return kind.flag if self.product is None else f"product '{self.product}', {kind.label} "

    def text(self, value: float | None = None) -> str:
        value = float(self.rule.limit[self.row]) if value is None else value
        return f"{self._prefix}{exactly(value)}"


def exactly(value: float) -> str:
    return np.format_float_positional(value, precision=12, fractional=False, trim="-")


def with_values(problem: Problem, values: Mapping[OneLimit, float], only: bool = False) -> Problem:
    """Return the problem with these limits moved, and with `only` without any other."""
    limits = {rule: np.where(only, np.nan, rule.limit) for rule in problem.rules}
    for (rule, row), value in values.items():
        limits[rule][row] = value
    return problem.with_rules(*(replace(rule, limit=limits[rule]) for rule in problem.rules))


def smallest_conflict(problem: Problem, clock: Clock) -> list[OneLimit]:
    """Return a conflict with the fewest kinds of limit, and no entry to spare."""

    def clashes(some: Sequence[OneLimit]) -> bool:
        clock.check()
        kept = {entry: entry.rule.limit[entry.row] for entry in some}
        return find_plan(with_values(problem, kept, only=True), clock) is None

    def first_clash(groups: list[list[OneLimit]]) -> list[OneLimit]:
        subsets = (s for size in range(1, len(groups)) for s in combinations(groups, size))
        flat = ([entry for group in subset for entry in group] for subset in subsets)
        return next(filter(clashes, flat), [entry for group in groups for entry in group])

    def shrink(kept: list[OneLimit], doubtful: list[OneLimit]) -> list[OneLimit]:
        """Return the part of `doubtful` that `kept` needs in order to clash, by halving."""
        if not doubtful or clashes(kept):
            return []
        if len(doubtful) == 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        second = shrink(kept + first, second)
        return shrink(kept + second, first) + second

    by_kind = [
        [OneLimit(rule, row) for row in np.flatnonzero(~np.isnan(rule.limit)).tolist()]
        for rule in problem.rules
    ]
    if sum(map(len, by_kind)) <= _FEW:
        return first_clash([[entry] for entries in by_kind for entry in entries])
    clash = first_clash(by_kind)
    plant_wide = [entry for entry in clash if entry.product is None]
    return plant_wide + shrink(plant_wide, [entry for entry in clash if entry.product is not None])
