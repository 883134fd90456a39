"""What a study solves, and the changes that it makes to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lotwheel.instances.columns import NUMERIC
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.models.limits import PLANT_KINDS, Limits
from lotwheel.models.plan import Plan
from lotwheel.solvers.solve import prepare, solve

TARGETS = (*PLANT_KINDS, "ratio", "cycle_time", *NUMERIC)


@dataclass(frozen=True)
class Case:
    instance: Instance
    limits: Limits = field(default_factory=Limits)
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keyword arguments of `solve`."""

    def checked(self) -> "Case":
        """Raises now what `solve` would raise about the options."""
        prepare(self.instance, self.limits, **self.options)
        return self

    def solve(self, **options: Any) -> Plan:
        """A study stops at Ctrl-C, rather than going on from a half-solved plan."""
        plan = solve(self.instance, self.limits, **{**self.options, **options})
        if plan.interrupted:
            raise KeyboardInterrupt
        return plan

    def with_options(self, **options: Any) -> "Case":
        return replace(self, options={**self.options, **options})

    def with_limits(self, **limits: float | None) -> "Case":
        return replace(self, limits=self.limits.replace(**limits))


def target_named(name: str) -> str:
    target = name.strip().removeprefix("--").replace("-", "_").lower()
    if target not in TARGETS:
        spellings = [t if t in NUMERIC else t.replace("_", "-") for t in TARGETS]
        raise InputError(f"'{name}' is not a limit or a column. {suggestion(name, spellings)}")
    return target


@dataclass(frozen=True)
class Change:
    """A limit, the fixed ratio, the cycle time or a column, to be set or scaled."""

    target: str
    products: tuple[str, ...] | None = None
    scales: bool = False

    def apply(self, case: Case, value: float | None) -> Case:
        if self.target in NUMERIC:
            return replace(case, instance=self._column(case.instance, value))
        if self.products is not None:
            raise InputError(f"{self.target} concerns the whole plant, so name no product for it.")
        if self.scales:
            now = getattr(case.limits, self.target, case.options.get(self.target))
            if now is None or value is None:
                raise InputError(f"{self.target} has no value to scale. Give it one, or set it.")
            value *= now
        if self.target == "ratio":
            return case.with_options(ratio=value, ratios=None)
        if self.target == "cycle_time":
            return case.with_limits(min_cycle=value, max_cycle=value)
        return case.with_limits(**{self.target: value})

    def _column(self, plant: Instance, value: float | None) -> Instance:
        """A value is in the unit of the column's header. None empties the cells."""
        if self.products is not None:
            rows = plant.rows(self.products)
        elif NUMERIC[self.target].needs_supplier and plant.has_supplier.any():
            rows = plant.has_supplier
        else:
            rows = np.ones(len(plant), dtype=bool)
        number = np.nan if value is None else value
        with np.errstate(invalid="ignore"):
            factor = plant.header_factors.get(self.target, 1.0)
            values = number * (
                plant.values(self.target) if self.scales else np.full(len(rows), factor)
            )
        new = {plant.products[row]: float(values[row]) for row in np.flatnonzero(rows)}
        return plant.replace(**{self.target: new})
