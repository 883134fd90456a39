"""The arithmetic of one cycle, Eqs. (1)-(11) of Chiu et al. (2019). The only cost formula."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, divide
from lotwheel.instances.instance import Instance
from lotwheel.models.safety import Roots, lead_of


def share_of(ratio: Any, started_per_good: Any) -> Any:
    """Return u, the share of demand met in-house, from the outsourcing ratio π.

    Takes numbers, arrays or Pyomo expressions.

    >>> share_of(0.5, 1.0), share_of(1.0, 1.25)
    (0.5, 0.0)
    """
    return (1 - ratio) / (1 - ratio + ratio * started_per_good)


def ratio_of(share: Floats, started_per_good: Floats) -> Floats:
    """Return the inverse of `share_of`, which has the same form."""
    return np.asarray(share_of(share, started_per_good))


class Sources(NamedTuple):
    """It says which of each product's sources are switched on, and which are charged for."""

    makes: Bools
    buys: Bools
    setups: Bools
    orders: Bools


class Terms(NamedTuple):
    """Each product's cost per time unit is flow + fixed / T + holding · T."""

    flow: Floats
    fixed: Floats
    holding: Floats


class Spread(NamedTuple):
    """How each product's lots differ, by the time that they cover."""

    shortest: Floats
    longest: Floats
    unevenness: Floats
    """The mean of the squares over the square of the mean, which multiplies the holding cost."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """It has each product's quantities, times, stock levels and costs, for one cycle time.

    In a wheel each product has a mean time of its own, and its figures are means per lot.
    """

    instance: Instance
    time: float | Floats
    share: Floats
    sources: Sources
    spread: Spread | None = None

    def cover(self, shortest: bool = False) -> Floats:
        """Return the longest or shortest time between two supplies of each product."""
        if self.spread:
            return self.spread.shortest if shortest else self.spread.longest
        return np.broadcast_to(self.time, self.share.shape)

    @property
    def peak_stock(self) -> Floats:
        mean: Floats = np.maximum(self.stock_after_run, self.stock_after_delivery)
        return mean * (self.cover() / self.time)

    @cached_property
    def lead_time(self) -> Floats:
        return lead_of(self.instance, self.sources.makes, self.sources.buys)

    @cached_property
    def safety_stock(self) -> Floats:
        return self.instance.safety_factor * np.sqrt(self.cover() + self.lead_time)

    @property
    def order_up_to(self) -> Floats:
        """Return the stock on hand and on order that the longest lot is sized up to."""
        return self.instance.demand_rate * (self.cover() + self.lead_time) + self.safety_stock

    @cached_property
    def safety_cost(self) -> Roots | None:
        """Return its cost as a function of a common cycle's time. `terms` leaves it out."""
        plant = self.instance
        if not plant.has_service_level:
            return None
        return Roots.of(plant.holding_cost * plant.safety_factor, self.lead_time)

    @cached_property
    def made(self) -> Floats:
        """Return (1 − π)Q, the units started."""
        return self.instance.demand_rate * self.instance.started_per_good * self.share * self.time

    @cached_property
    def bought(self) -> Floats:
        """Return πQ, the units bought."""
        return self.instance.demand_rate * (1 - self.share) * self.time

    @cached_property
    def setup_time(self) -> Floats:
        return self.instance.setup_time * self.sources.setups

    @cached_property
    def run_time(self) -> Floats:
        """Return t1, the time of the run."""
        return self.made / self.instance.run_rate

    @cached_property
    def reworked(self) -> Floats:
        return self.made * self.instance.reworked_share

    @cached_property
    def scrapped(self) -> Floats:
        return self.made * self.instance.scrapped_share

    @cached_property
    def rework_time(self) -> Floats:
        """Return t2, the time of the rework."""
        return self.reworked / self.instance.rework_rate

    @cached_property
    def depletion_time(self) -> Floats:
        """Return t3, the time in which the stock runs down."""
        return self.time - self.run_time - self.rework_time

    @cached_property
    def stock_after_run(self) -> Floats:
        """Return H1, the good stock at the end of the run."""
        plant = self.instance
        return self.made * (1 - plant.defect_rate) - plant.demand_rate * self.run_time

    @cached_property
    def stock_after_rework(self) -> Floats:
        """Return H2, the good stock at the end of the rework."""
        mended = self.reworked * (1 - self.instance.rework_failure_fraction)
        return self.stock_after_run + mended - self.instance.demand_rate * self.rework_time

    @cached_property
    def stock_after_delivery(self) -> Floats:
        """Return H, the good stock once the purchase has arrived."""
        return self.stock_after_rework + self.bought

    @cached_property
    def costs(self) -> dict[str, Floats]:
        """Return the parts of Eq. (11), each divided by the cycle time."""
        plant = self.instance
        twice_stock_time = (
            (self.stock_after_run + self.made * plant.defect_rate) * self.run_time
            + (self.stock_after_run + self.stock_after_rework) * self.rework_time
            + self.stock_after_delivery * self.depletion_time
        )
        per_cycle = {
            "setup": plant.cost_per_setup * self.sources.setups,
            "production": plant.unit_cost * self.made,
            "rework": plant.rework_cost * self.reworked,
            "disposal": plant.disposal_cost * self.scrapped,
            "orders": plant.supplier_setup_cost * self.sources.orders,
            "purchases": plant.price * self.bought,
            "holding": plant.holding_cost * twice_stock_time / 2,
            "rework_holding": plant.rework_holding_cost * self.reworked * self.rework_time / 2,
        }
        if self.spread:
            for part in ("holding", "rework_holding"):
                per_cycle[part] = per_cycle[part] * self.spread.unevenness
        parts = {part: cost / self.time for part, cost in per_cycle.items()}
        if plant.has_service_level:
            parts["safety_stock"] = plant.holding_cost * self.safety_stock
        return parts

    @property
    def total_cost(self) -> float:
        return sum(float(part.sum()) for part in self.costs.values())

    @cached_property
    def terms(self) -> Terms:
        parts = self.costs
        return Terms(
            parts["production"] + parts["rework"] + parts["disposal"] + parts["purchases"],
            (parts["setup"] + parts["orders"]) * self.time,
            (parts["holding"] + parts["rework_holding"]) / self.time,
        )


def unit_cycle(instance: Instance, share: float) -> Cycle:
    """Return a cycle of length 1 without setups, in which every product has this share."""
    off = np.zeros(len(instance), dtype=bool)
    return Cycle(instance, 1.0, np.full(len(instance), share), Sources(off, off, off, off))


class CostCurve(NamedTuple):
    """Each product's cost per time unit without its setups, as a function of u and T:

    base + slope · u + T · (curve · (u − centre)² + floor)
    """

    base: Floats
    slope: Floats
    curve: Floats
    centre: Floats
    floor: Floats


def cost_curve(instance: Instance) -> CostCurve:
    """Return the cost in u, which is quadratic and so follows from three unit cycles."""
    none, half, whole = (unit_cycle(instance, share).terms for share in (0.0, 0.5, 1.0))
    curve = 2 * (none.holding - 2 * half.holding + whole.holding)
    # Below this the difference is rounding, and would put the centre anywhere.
    curve = np.where(instance.can_make & (curve > 1e-13 * none.holding), curve, 0.0)
    centre = divide(none.holding + curve - whole.holding, 2 * curve, 0.0)
    floor = np.maximum(none.holding - curve * centre**2, 0.0)
    return CostCurve(none.flow, whole.flow - none.flow, curve, centre, floor)
