"""A limit applied to one instance, and the arithmetic of meeting it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.instances.columns import COLUMNS, RESOURCE_USES
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.models.cycle import Cycle, Sources, ratio_of
from lotwheel.models.limits import KINDS, LimitKind, Limits, Usage
from lotwheel.models.safety import Roots, lead_of

# How far, relative to the limit, rounding may carry a plan past it.
TOLERANCE = 1e-9
BINDING = 1e-6


class Use(NamedTuple):
    """A rule's use is steady + per_cycle / T, or steady · T if it grows with the cycle."""

    steady: Floats
    per_cycle: Floats


@dataclass(frozen=True, eq=False)
class Rule:
    kind: LimitKind
    instance: Instance
    limit: Floats
    """One entry for a plant-wide limit, else one a product, with NaN where it does not apply."""

    @cached_property
    def usage(self) -> Usage:
        return self.kind.usage(self.instance)

    @cached_property
    def safety_weight(self) -> Floats | None:
        """Return each product's weight: its safety stock takes this times the root of the cover."""
        weight = self.usage.per_safety_unit * self.instance.safety_factor
        return weight if weight.any() else None

    def safety_use(self, sources: Sources) -> Roots | None:
        """Return what the safety stock takes on top of `use`."""
        if self.safety_weight is None:
            return None
        return Roots.of(self.safety_weight, lead_of(self.instance, sources.makes, sources.buys))

    def applies(self, sources: Sources) -> Bools:
        switched_on = getattr(sources, self.kind.only_if) if self.kind.only_if else True
        return np.asarray(~np.isnan(self.limit) & switched_on)

    def use(self, share: Floats, sources: Sources, up_to: Floats | None = None) -> Use:
        """Return the use at `share`, or else the most favourable use between `share` and `up_to`.

        The last axis of `share` runs over the products, and that of the result over `limit`.
        """
        each = self._use_by_product(share, sources, up_to)
        if self.kind.scope != "plant":
            return each
        return Use(each.steady.sum(-1, keepdims=True), each.per_cycle.sum(-1, keepdims=True))

    def _use_by_product(self, share: Floats, sources: Sources, up_to: Floats | None = None) -> Use:
        kind, usage = self.kind, self.usage
        ends = [share] if up_to is None else [share, up_to]
        kindest = np.maximum if kind.at_least else np.minimum
        if kind.scope == "cycle":
            return Use(np.ones(1), np.zeros(1))
        if kind.scope == "ratio":
            ratios = [ratio_of(end, self.instance.started_per_good) for end in ends]
            return Use(reduce(kindest, ratios), np.zeros(1))
        pieces = [reduce(kindest, map(piece.at, ends)) for piece in usage.pieces]
        steady = reduce(np.maximum, pieces) + usage.per_source(sources)
        return Use(steady, usage.per_cycle(sources))

    def used_by(self, cycle: Cycle) -> Floats:
        """Return the mean use, or each product's worst lot's if the use grows with the lot."""
        if cycle.instance is not self.instance:
            return replace(self, instance=cycle.instance).used_by(cycle)
        kind, use = self.kind, self._use_by_product(cycle.share, cycle.sources)
        if not kind.grows_with_cycle:
            each = use.steady + use.per_cycle / cycle.time
        else:
            each = use.steady * cycle.cover(shortest=kind.at_least)
        if self.safety_weight is not None:
            each = each + self.usage.per_safety_unit * cycle.safety_stock
        if kind.scope == "cycle":
            needed = self.instance.demand_rate > 0
            each = each[needed] if needed.any() else each
            return np.array([each.min() if kind.at_least else each.max()])
        return each if kind.per_product else each.sum(keepdims=True)

    def room(self, used: Floats) -> Floats:
        """Return how far `used` is inside the limit, as a share of it; negative when outside."""
        room = used - self.limit if self.kind.at_least else self.limit - used
        return room / np.where(self.limit > 0, self.limit, 1.0)


def rules_for(instance: Instance, limits: Limits) -> Iterator[Rule]:
    instance.require(*(f"{resource}_{use}" for resource in limits.caps for use in RESOURCE_USES))
    for resource in limits.caps.keys() - instance.resources:
        hint = f" {suggestion(resource, instance.resources)}" if instance.resources else ""
        raise InputError(
            f"--cap {resource}: {instance.name} does not say what takes any. Add a column "
            f"{resource}_per_unit, {resource}_per_unit_bought or {resource}_per_setup.{hint}"
        )
    for kind, value in limits.by_kind():
        if value is not None:
            yield Rule(kind, instance, np.array([float(value)]))
    for name, kind in KINDS.items():
        if kind.per_product and name in instance.given:
            values, column = instance.values(name), COLUMNS[name]
            concerned = instance.can_buy if column.needs_supplier else instance.demand_rate > 0
            if (matters := concerned & (values != column.default)).any():
                yield Rule(kind, instance, np.where(matters, values, np.nan))
