"""Changeovers that follow from the products' attributes, such as the bottle or the allergen."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints


class Attribute(NamedTuple):
    name: str
    values: tuple[str, ...]
    value_of: Ints
    """For each product, this is the position of its value."""
    time: Floats
    """It is indexed by the values from and to. NaN means that no rule applies; infinity forbids."""
    cost: Floats
    washes: Floats
    """It is 1 where the rule counts as a wash."""

    def by_product(self, table: Floats) -> Floats:
        return np.asarray(table[np.ix_(self.value_of, self.value_of)])


@dataclass(frozen=True, eq=False)
class ChangeoverRules:
    attributes: tuple[Attribute, ...]
    times_add_up: bool = False
    """If false, the rules' jobs are done side by side, and the longest counts."""
    in_table: Bools | None = None
    """It is true for the pairs of products whose time comes from a changeover table instead."""

    def times(self) -> Floats:
        """Return the time of each pair of products, or NaN where no rule gives one."""
        tables = (each.by_product(each.time) for each in self.attributes)
        return reduce(_add if self.times_add_up else np.fmax, tables)

    def costs(self) -> Floats:
        return reduce(_add, (each.by_product(each.cost) for each in self.attributes))

    def washes(self) -> Bools:
        """Return, by pair of products, whether any of its rules counts as a wash."""
        return np.asarray(np.any([e.by_product(e.washes) == 1 for e in self.attributes], axis=0))

    def take(self, rows: Ints) -> "ChangeoverRules":
        attributes = tuple(each._replace(value_of=each.value_of[rows]) for each in self.attributes)
        in_table = None if self.in_table is None else self.in_table[np.ix_(rows, rows)]
        return replace(self, attributes=attributes, in_table=in_table)

    def reason(self, before: int, after: int) -> str:
        """Return why a changeover takes what it does, such as "Allergen: Nut to Plain"."""
        if before != after and self.in_table is not None and self.in_table[before, after]:
            return "Changeover table"
        changes = self._changes(before, after)
        changes.sort(key=lambda change: -np.nan_to_num(change[0], nan=-1.0))
        longest = changes[0][0]
        reasons = [
            text
            for time, cost, text in changes
            if time == longest or (self.times_add_up and time > 0) or cost > 0
        ]
        return "; ".join(reasons) or "Own setup"

    def jobs(self, before: int, after: int) -> list[str]:
        """Return all that the rules ask for between two products, such as "Bottle: 330 to 500"."""
        return [text for time, cost, text in self._changes(before, after) if time > 0 or cost > 0]

    def _changes(self, before: int, after: int) -> list[tuple[float, float, str]]:
        """Return each attribute's time, cost and words."""
        changes = []
        for each in self.attributes:
            pair = each.value_of[before], each.value_of[after]
            origin, target = (each.values[at] or "none" for at in pair)
            changes.append((each.time[pair], each.cost[pair], f"{each.name}: {origin} to {target}"))
        return changes


def _add(one: Floats, other: Floats) -> Floats:
    """Return the sum, which is NaN only where both are."""
    return np.where(np.isnan(one), other, np.where(np.isnan(other), one, one + other))
