"""One question about a plant: its portions, the lines that each may go on, and the limits."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import add_costs, joined
from lotwheel.instances.options import Method
from lotwheel.instances.plant import Plant, line_of
from lotwheel.models.choices import Options
from lotwheel.models.limits import LimitKind, Limits
from lotwheel.models.problem import Problem
from lotwheel.solvers.one_line import pose, with_service

Assignment = Ints
"""An assignment has each portion's line."""

_SHARED_OUT = ("demand_rate", "demand_sd", "supplier_capacity")


class PlantProblem:
    """A portion is a product with demand, or the share of one that is pinned to a line.

    Lines and portions are sorted by name, so that no search depends on the order of the rows.
    """

    def __init__(self, plant: Plant, limits: Limits, options: Options) -> None:
        if options.ratios == "shared" and options.ratio is None:
            raise InputError("--ratios shared is for one line. Leave it out, or fix --ratio R.")
        self.plant, self.limits, self.options = plant, limits, options
        portions = _portions(plant)
        if not portions:
            raise InputError(f"{plant.name} has no product with demand. Fill in demand_rate.")
        used = {line for _, lines in portions for line in lines}
        order = sorted(used, key=plant.line_names.__getitem__)
        self.lines = [_with_pinned_demand(with_service(plant.lines[at], options)) for at in order]
        self.names = [plant.line_names[at] for at in order]
        self.product = np.array([row for row, _ in portions])
        """The row of each portion's product."""
        self.allowed = np.array([[at in lines for at in order] for _, lines in portions])
        """It marks the lines that each portion may go on."""
        own = (line_of(each).max_utilization for each in self.lines)
        self.max_utilization = np.array([limits.max_utilization if u is None else u for u in own])
        shared = [(k, value) for k, value in limits.by_kind() if k.is_shared and value is not None]
        self.shared_kinds: list[LimitKind] = [kind for kind, _ in shared]
        self.shared_limits = np.array([value for _, value in shared], dtype=float)
        self.is_count = np.array([k.measure == "count" for k in self.shared_kinds], dtype=bool)
        if not (plant.table.has_costs or self.is_fixed):
            raise InputError(
                joined(
                    f"{plant.name} has no costs, so nothing says which line is best. ",
                    add_costs(plant.time_unit),
                    ", or give each product one line.",
                )
            )

    @property
    def is_fixed(self) -> bool:
        """Return whether there is only one assignment."""
        return bool((self.allowed.sum(axis=1) == 1).all())

    @cached_property
    def candidates(self) -> list[Ints]:
        """Return, for each line, the portions that may go on it."""
        return [np.flatnonzero(column) for column in self.allowed.T]

    @cached_property
    def whole_lines(self) -> list[Problem]:
        """Return, for each line, the problem of all its candidates, in their order."""
        return [
            self.pose(line, self.product[portions], self.shared_limits, self.options)[0]
            for line, portions in enumerate(self.candidates)
        ]

    def pose(
        self, line: int, rows: Ints, quotas: Floats, options: Options
    ) -> tuple[Problem, Method]:
        """Return the problem of some products on a line, with `quotas` of shared limits."""
        limits = self.limits.replace(max_utilization=float(self.max_utilization[line]))
        for kind, quota in zip(self.shared_kinds, quotas.tolist(), strict=True):
            limits = limits.with_limit(kind, quota)
        return pose(self.lines[line].take(rows), limits, options)

    @cached_property
    def today(self) -> Assignment | None:
        """Return today's assignment, or None if a product with a choice has no line today."""
        assignment = self.allowed.argmax(axis=1)
        for portion in np.flatnonzero(self.allowed.sum(axis=1) > 1).tolist():
            row = self.product[portion]
            name = self.plant.today.get(self.plant.products[row])
            if name in self.names and self.allowed[portion, self.names.index(name)]:
                assignment[portion] = self.names.index(name)
            elif self.plant.routes[row].any():
                return None
        return assignment if self.plant.today and not self.is_fixed else None


def _portions(plant: Plant) -> list[tuple[int, list[int]]]:
    """Return each portion's row and lines. What no line makes may be ordered on any."""
    portions, lines = [], sorted(range(len(plant.lines)), key=plant.line_names.__getitem__)
    needed = np.flatnonzero(plant.table.demand_rate > 0).tolist()
    for row in sorted(needed, key=plant.products.__getitem__):
        if plant.shares[row].any():
            portions += [(row, [line]) for line in lines if plant.shares[row, line]]
        else:
            portions.append((row, [line for line in lines if plant.routes[row, line]] or lines))
    return portions


def _with_pinned_demand(line: Instance) -> Instance:
    """Return a line with only its share of each demand, and with no receipt to pickle."""
    pinned = line_of(line).shares
    shares = np.array([pinned.get(name, 1.0) for name in line.products])
    scaled = {name: line.given[name] * shares for name in _SHARED_OUT if name in line.given}
    return replace(line, given={**line.given, **scaled}, receipt=None)
