"""A plant: one or more lines that share out the same products.

Inside the library everything is a plant. The public functions also take and give a lone line as an
`Instance`, which `as_plant` and `only_line` convert.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.columns import ways_to_give
from lotwheel.instances.dated import DatedTables
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import Line
from lotwheel.instances.receipt import Receipt, Setting

MOST_LINES = 100
ONLY_LINE = "main"
"""The name of the line of a table that names none."""
# Thirds that are typed as 0.333 or 33.3% still add up.
SHARES_ADD_UP = 2e-3


@dataclass(frozen=True, eq=False, repr=False)
class Plant:
    """A plant has an Instance for each line, with all products at that line's rates and costs.

    Its `line` says which of them it cannot make. A route is a product on a line that can make it.

    >>> import lotwheel as lw
    >>> lw.read("drinks").line_names
    ['PET 1', 'PET 2', 'Small']
    """

    lines: tuple[Instance, ...]
    today: Mapping[str, str] = field(default_factory=dict)
    """Each product's line in today's plan, where that is known."""
    receipt: Receipt | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)
    source: str = ""
    """The workbook or folder that it was read from."""

    def __post_init__(self) -> None:
        if not 0 < len(self.lines) <= MOST_LINES:
            raise InputError(f"A plant has 1 to {MOST_LINES} lines, and not {len(self.lines)}.")
        if not self.has_several_lines:
            return
        if any(each.products != self.products for each in self.lines):
            raise InputError("Each line of a plant needs the same products.")
        if len(set(self.line_names)) < len(self.lines):
            raise InputError(f"{self.name} has two lines of one name. Rename one.")
        totals = self.shares.sum(axis=1)
        if names := self.table.named((totals > 0) & (np.abs(totals - 1) > SHARES_ADD_UP)):
            raise InputError(f"{self.name}: the shares of {names} do not add up to 1.")

    def __len__(self) -> int:
        return len(self.products)

    def __repr__(self) -> str:
        return f"<Plant {self.name!r}: {len(self):,} products on {len(self.lines)} lines>"

    def __getitem__(self, name: str) -> Instance:
        return self.lines[self.position_of(name)]

    @property
    def table(self) -> Instance:
        """Return a line, for what all lines share: names, demand, suppliers and units."""
        return self.lines[0]

    @property
    def has_several_lines(self) -> bool:
        return len(self.lines) > 1

    @property
    def name(self) -> str:
        return self.source or self.table.name

    @property
    def products(self) -> tuple[str, ...]:
        return self.table.products

    @property
    def time_unit(self) -> str | None:
        return self.table.time_unit

    @property
    def line_names(self) -> list[str]:
        return [line_of(each).name for each in self.lines]

    @cached_property
    def routes(self) -> Bools:
        """Return, for each product and line, whether the line can make the product."""
        return np.column_stack([each.has_route for each in self.lines])

    @cached_property
    def shares(self) -> Floats:
        """Return, for each product and line, the share that is pinned there, or 0."""
        pinned = [line_of(each).shares for each in self.lines]
        return np.array([[own.get(name, 0.0) for own in pinned] for name in self.products])

    @property
    def paths(self) -> set[Path]:
        """Return every file that the plant was read from."""
        changeovers = (line.changeovers.paths for line in self.lines if line.changeovers)
        return set(filter(None, [self.table.path, *self.table.other_paths])).union(*changeovers)

    def position_of(self, name: str) -> int:
        if name not in self.line_names:
            hint = suggestion(name, self.line_names)
            raise InputError(f"{self.name} has no line '{name}'. {hint}")
        return self.line_names.index(name)

    def with_notes(self, **notes: Any) -> "Plant":
        return replace(self, **notes)

    def with_each_line(
        self, change: Callable[[Instance], Instance], only: Iterable[str] | None = None
    ) -> "Plant":
        chosen = range(len(self.lines)) if only is None else set(map(self.position_of, only))
        lines = (change(each) if at in chosen else each for at, each in enumerate(self.lines))
        return replace(self, lines=tuple(lines))

    def with_dated(self, tables: DatedTables) -> "Plant":
        return self.with_each_line(lambda line: line.with_notes(dated=tables))

    def replace(self, **columns: ArrayLike | Mapping[str, float]) -> "Plant":
        """Return a copy with new values on every line, as `Instance.replace` takes them."""
        return self.with_each_line(lambda each: each.replace(**columns))


def line_of(instance: Instance) -> Line:
    return instance.line or Line(ONLY_LINE)


def with_line(instance: Instance, **changes: Any) -> Instance:
    """Return a copy with other values in the fields of its `line`."""
    return replace(instance, line=replace(line_of(instance), **changes))


def with_speed(line: Instance, factor: float) -> Instance:
    """Return a line whose runs and rework are this many times as fast. Setups stay."""
    given = dict(line.given)
    for rate, time in map(ways_to_give, ("production_rate", "rework_rate")):
        for name, power in ((rate, 1), (time, -1)):
            if name in given:
                given[name] = given[name] * factor**power
    return replace(line, given=given)


def with_hours(line: Instance, factor: float) -> Instance:
    """Return a line with this many times the hours, so that each job takes less calendar time."""
    given = dict(with_speed(line, factor).given)
    for name, power in (("setup_time", -1), ("setup_cost_rate", 1)):
        if name in given:
            given[name] = given[name] * factor**power
    changeovers = line.changeovers and line.changeovers.scaled(time=1 / factor)
    line = replace(line, given=given, changeovers=changeovers)
    return with_line(line, hours=line_of(line).hours * factor)


def as_plant(given: Instance | Plant) -> Plant:
    """Return what a public function was given as a plant. An Instance becomes its only line."""
    if isinstance(given, Plant):
        return given
    if not isinstance(given, Instance):
        raise InputError(f"Expected an Instance, not a {type(given).__name__}. Use lw.read().")
    return Plant((given.with_notes(settings={}),), receipt=given.receipt, settings=given.settings)


def only_line(plant: Plant) -> Instance:
    """Return a plant's line, with the plant's settings. Raise an error if it has several."""
    if plant.has_several_lines:
        raise InputError(
            f"{plant.name} has {len(plant.lines)} lines, and this takes one. Choose it, as with "
            f'--where "line={plant.line_names[0]}".'
        )
    return plant.table.with_notes(settings=plant.settings, receipt=plant.receipt)


def hours_of(line: Instance) -> float | None:
    """Return a line's working hours in one time unit, if the calendar gives them."""
    if line.time_unit is None or line.calendar.missing(line.time_unit, "hour"):
        return None
    return line.calendar.length(line.time_unit, "hour") * line_of(line).hours
