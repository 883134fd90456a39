"""A product's cost per time unit, once the plant-wide limits have prices."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.safety import Roots
from lotwheel.solvers.tools.tolerances import TINY


class PricedCosts(NamedTuple):
    """Its arrays are shaped (mode, product). At a share u and an interval T, the cost is

    base + slope·u + fixed/T + (curve·(u − centre)² + floor + storage·u)·T + safety·√(T + lead).
    """

    base: Floats
    slope: Floats
    fixed: Floats
    curve: Floats
    centre: Floats
    floor: Floats
    storage: Floats
    safety: Floats
    lead: Floats

    def holding(self, share: Floats) -> Floats:
        """Return what the interval is multiplied by."""
        return self.curve * (share - self.centre) ** 2 + self.floor + self.storage * share

    def safety_cost(self, interval: Floats) -> Floats | float:
        return self.safety * np.sqrt(interval + self.lead) if self.safety.any() else 0.0

    def best_interval(self, holding: Floats) -> Floats:
        """Return the cheapest interval with this holding cost, whatever its limits."""
        if self.safety.any():
            safety = Roots(self.safety[..., None], self.lead[..., None])
            return safety.best_time(self.fixed, holding)
        return np.sqrt(divide(self.fixed, holding, np.inf))

    def at_best_share(
        self, interval: Floats, frequency: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """Return the least cost over the shares from `low` to `high`, and that share.

        `frequency` is 1/interval, or a tangent below it.
        """
        pull = self.slope / interval + self.storage
        share = np.clip(self.centre - pull / np.maximum(2 * self.curve, TINY), low, high)
        cost = self.base + self.slope * share + self.fixed * frequency
        return cost + self.holding(share) * interval + self.safety_cost(interval), share

    def least_terms(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the least flow cost and the least holding cost, each at a share of its own."""
        flow = self.base + np.minimum(self.slope * low, self.slope * high)
        vertex = self.centre - self.storage / np.maximum(2 * self.curve, TINY)
        return flow, np.maximum(self.holding(np.clip(vertex, low, high)), 0.0)
