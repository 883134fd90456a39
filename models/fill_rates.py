"""The safety stock that meets a fill rate, for normal demand and runs that start on time.

A lot is sized a lead time L ahead, and covers a time C. With demand D and deviation σ in a time
unit, and a safety stock S, the demand that newly waits during the lot is on average

    σ√(C + L) · G(S / σ√(C + L))  −  σ√L · G((S + D·C) / σ√L)

where G is the normal loss function. The second term is what already waited as the lot began. More
waits while the next run catches up: all of it is divided by 1 − ρ, for the product's own load ρ.
"""

import math
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.instances.instance import Instance

# In deviations: beyond this nothing is short. The halvings then leave a trillionth of it.
_WIDEST, _HALVINGS = 8.0, 43
_erfc = np.frompyfunc(math.erfc, 1, 1)


class Lots(NamedTuple):
    """The lots of all products, over a time after which each product's repeat."""

    product: Ints
    cover: Floats
    lead: Floats
    """This and `load` have a value for each product."""
    load: Floats


def normal_tail(z: Floats) -> Floats:
    """Return 1 − Φ(z)."""
    return np.asarray(_erfc(z / math.sqrt(2)) / 2, dtype=float)


def mean_shortage(stock: Floats, deviation: Floats) -> Floats:
    """Return by how much normal demand exceeds its mean plus this stock, on average.

    >>> round(float(mean_shortage(np.array([0.0]), np.array([1.0]))[0]), 4)
    0.3989
    """
    z = divide(stock, deviation, _WIDEST).clip(max=_WIDEST)
    return np.asarray(
        deviation * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * normal_tail(z))
    )


def unfilled_share(plant: Instance, lots: Lots, safety: Floats) -> Floats:
    """Return 1 less each product's fill rate."""
    rows = lots.product
    deviation, demand = plant.demand_sd[rows], plant.demand_rate[rows] * lots.cover
    at_the_end = mean_shortage(safety[rows], deviation * np.sqrt(lots.cover + lots.lead[rows]))
    at_the_start = mean_shortage(safety[rows] + demand, deviation * np.sqrt(lots.lead[rows]))
    waiting, demanded = (
        np.bincount(rows, each, len(plant)) for each in (at_the_end - at_the_start, demand)
    )
    return divide(waiting, demanded * (1 - lots.load).clip(1e-9), 0.0)


def stock_by_formula(plant: Instance, lots: Lots) -> Floats:
    """Return each product's least stock that meets both its service level and its fill rate."""
    longest = np.zeros(len(plant))
    np.maximum.at(longest, lots.product, lots.cover)
    root = np.sqrt(longest + lots.lead)
    least = plant.service_level_factor * root
    if not plant.has_fill_rate:
        return np.asarray(least)
    allowed = np.nan_to_num(1 - plant.fill_rate, nan=math.inf)
    is_met = unfilled_share(plant, lots, least) <= allowed
    most = np.where(is_met, least, _WIDEST * plant.demand_sd * root)
    for _ in range(_HALVINGS):
        middle = (least + most) / 2
        is_met = unfilled_share(plant, lots, middle) <= allowed
        least, most = np.where(is_met, least, middle), np.where(is_met, middle, most)
    return most
