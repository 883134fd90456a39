"""What the user says about how to read a table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lotwheel.instances.reading.vocabulary import loosely
from lotwheel.instances.time_units import Calendar

Wanted = str | float | Sequence[str | float]


@dataclass(frozen=True)
class Condition:
    """One header of --where, with the values that a row must have, or must not."""

    header: str
    values: tuple[str, ...]
    excludes: bool = False

    @cached_property
    def _loose_values(self) -> set[str]:
        return set(map(loosely, self.values))

    def holds(self, value: str) -> bool:
        return (loosely(value) in self._loose_values) != self.excludes


def conditions_of(where: Mapping[str, Wanted]) -> Iterator[Condition]:
    """Yield the conditions. A header that ends in ! leaves its values out."""
    for key, wanted in where.items():
        listed = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Sequence) else wanted
        values = tuple(each if isinstance(each, str) else f"{each:.15g}" for each in listed)
        header = key.rstrip("= ")
        yield Condition(header.removesuffix("!").strip(), values, header.endswith("!"))


class MeanDemand(NamedTuple):
    """The Demand table's means stand in for products that have no column of demand."""

    weekly: Mapping[str, float]
    """The keys are the products' names, as `loosely` spells them."""
    measure: str | None
    table: str


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    renames: Mapping[str, str] = field(default_factory=dict)
    """The keys are as `check_renames` returns them."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The same, as they were typed."""
    calendar: Calendar = field(default_factory=Calendar)
    decimal: str | None = None
    encoding: str | None = None
    set: Mapping[str, str | float] = field(default_factory=dict)
    set_in: Mapping[str, str] = field(default_factory=dict)
    """Where each of those values stands, if in the Settings sheet."""
    where: Sequence[Condition] = ()
    has_crew: bool = False
    """Whether people are shared between the lines, so that every shift is optional."""
    visible_rows: bool = False
    is_saved: bool = False
    """Whether it is a saved plant. Its schedule is never planned without a table that failed."""
    may_have_changeover_costs: bool = False
    """Whether the products may do without a setup cost, until their changeovers are read."""
    rule_times: str = "longest"
    attributes: Sequence[str] = ()
    """The headers that changeover rules name."""
    day_first: bool | None = None
    periods: str | None = None
    ignores_unknown_products: bool = False
    mean_demand: MeanDemand | None = None
