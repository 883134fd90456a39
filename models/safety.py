"""Safety stock, which grows with the root of the time that it has to cover."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.columns import USUAL_VARIATION
from lotwheel.instances.errors import InputError, refuse
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import Message, Remedy

_MOST_STEPS, _SETTLED = 60, 1e-14


def check_service_level(plant: Instance, is_simulated: bool = False) -> None:
    if not plant.has_service_level:
        if is_simulated:
            raise InputError(
                "--safety-stock simulated needs a target. Add --service-level or --fill-rate."
            )
        return
    refuse(plant.safety_faults)
    varies = (plant.demand_sd > 0) | (plant.defects_vary & is_simulated)
    if not varies[plant.has_target].any():
        target = "fill rate" if np.isnan(plant.service_level).all() else "service level"
        defects = " For stock against varying defects, add --safety-stock simulated."
        text = (
            f"{plant.name}: a {target} is asked for, but demand does not vary. Add a column "
            f"demand_sd, or give demand as a column a month or week; or leave the {target} "
            f"out.{defects * ('defect_rate_max' in plant.given)}"
        )
        raise InputError(Message(text, Remedy.usual_value(*USUAL_VARIATION)))


def lead_of(plant: Instance, makes: Bools, buys: Bools) -> Floats:
    """Return each product's lead time. A split product takes the longer of its two."""
    return np.maximum(plant.lead_time * makes, plant.supplier_lead_time * buys)


class Roots(NamedTuple):
    """The sum of weight·√(T + lead) over the last axis. Leading axes go with those of T."""

    weight: Floats
    lead: Floats

    @classmethod
    def of(cls, weight: Floats, lead: Floats) -> "Roots | None":
        """Return the sum without the terms that are 0, or None if all are."""
        kept = weight > 0
        return cls(weight[kept], lead[kept]) if kept.any() else None

    def plus(self, other: "Roots | None") -> "Roots":
        return (
            self
            if other is None
            else Roots._make(map(np.concatenate, zip(self, other, strict=True)))
        )

    def _root(self, time: Floats | float) -> Floats:
        return np.asarray(np.sqrt(np.asarray(time)[..., None] + self.lead))

    def at(self, time: Floats | float) -> Floats:
        return np.asarray((self.weight * self._root(time)).sum(axis=-1))

    def slope(self, time: Floats | float) -> Floats:
        return np.asarray((self.weight / self._root(time)).sum(axis=-1) / 2)

    def best_time(self, fixed: Floats, holding: Floats) -> Floats:
        """Return the T at which fixed/T + holding·T + these roots is least. It uses Newton's method
        on log T, in which the log of T² times the slope is nearly a line."""
        plain = np.sqrt(divide(fixed, holding, np.inf))
        solvable = (fixed > 0) & (np.isfinite(plain) | (self.weight.sum(axis=-1) > 0))
        time = np.where(solvable & np.isfinite(plain), plain, 1.0)
        for _ in range(_MOST_STEPS):
            root = self._root(time)
            rise = np.where(solvable, holding + (self.weight / root).sum(axis=-1) / 2, 1.0)
            power = 2 - time * (self.weight / root**3).sum(axis=-1) / (4 * rise)
            step = np.log(np.where(solvable, fixed / (rise * time**2), 1.0)) / power
            time = time * np.exp(step)
            if np.abs(step).max(initial=0.0) < _SETTLED**0.5:
                break
        return np.where(solvable, time, np.where(self.weight.sum(axis=-1) > 0, 0.0, plain))

    def time_within(self, steady: Floats, limit: Floats) -> Floats:
        """Return the longest T with steady·T + these roots ≤ limit, or 0. That is convex in √T, so
        Newton's method comes down to it from above."""
        possible = self.at(0.0) < limit
        root = np.minimum(np.sqrt(divide(limit, steady, np.inf)), limit / self.weight.sum(axis=-1))
        for _ in range(_MOST_STEPS * bool(possible.any())):
            over = steady * root**2 + self.at(root**2) - limit
            step = np.where(possible, over / (2 * root * (steady + self.slope(root**2))), 0.0)
            root = root - step
            if (np.abs(step) <= _SETTLED * root).all():
                break
        return np.where(possible, root**2, 0.0)
