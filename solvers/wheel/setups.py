"""The setups as the searches see them, whether or not they depend on the product before."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.changeovers import Setups
from lotwheel.instances.instance import Instance
from lotwheel.solvers.bounds.independent import IndependentProducts
from lotwheel.solvers.bounds.least_setups import family_numbers, may_run
from lotwheel.solvers.common_cycle.sequencing.local import LocalSearch, joined

# Without a family column, a changeover parts two groups if it is this many times the short ones.
_LONG_CHANGEOVER = 2.0
# A forbidden pair costs this many times the whole plan. It is finite, so a search can leave it.
_FORBIDDEN = 100.0
# Where machine time has no price yet, it weighs this much beside cost, which only breaks ties.
_TIE_BREAK = 1e-3
# Kicks of the tour search, for each product and at most. The wheel's own moves refine the order.
_KICKS_A_PRODUCT, _MOST_KICKS = 3, 150


class SetupData(NamedTuple):
    table: Setups
    """It is shaped (product before, product after). Without changeovers it has one row."""
    order: Ints
    """A good master order. Products that never run are last."""
    group: Ints
    """Each product's stretch of that order between two long changeovers, such as its family."""
    within: Setups
    """Each product's least changeover from another."""
    entry: Setups
    """What coming from another group adds to that, for each group."""

    @property
    def has_changeovers(self) -> bool:
        return len(self.table.time) > 1

    @property
    def has_groups(self) -> bool:
        """Return whether any group has several products."""
        return len(self.entry.time) < len(self.group)

    def campaigns(self, lots: Ints) -> Ints:
        """Return the lots of each group's most frequent product."""
        campaigns = np.zeros(len(self.entry.time), dtype=int)
        np.maximum.at(campaigns, self.group, lots)
        return campaigns

    def typical(self) -> Setups:
        """Return each product's setup, with its group's entry shared equally."""
        sizes = np.bincount(self.group)
        pairs = zip(self.within, self.entry, strict=True)
        return Setups(*(own + (entry / sizes)[self.group] for own, entry in pairs))


def setup_data(plant: Instance, floor: IndependentProducts) -> SetupData:
    """Return the setups' data. `floor` gives the size of the costs, and the price of time."""
    size, rows = len(plant), may_run(plant)
    if not plant.changeovers or size == 1:
        own, products = Setups(plant.setup_time, plant.cost_per_setup), np.arange(size)
        table = Setups(*(np.array([part]) for part in own))
        no_entries = Setups(*np.zeros((2, size)))
        return SetupData(table, products, products, own, no_entries)
    table = _with_dear_forbidden_pairs(plant, floor)
    weights = table.cost + _time_price(plant, floor) * table.time
    tour = _short_tour(weights, rows)
    opens = _opens_a_group(plant, weights, tour)
    first = int(opens.argmax()) if len(tour) else 0
    tour, opens = np.roll(tour, -first), np.roll(opens, -first)
    order = np.r_[tour, np.setdiff1d(np.arange(size), tour)]
    group = np.empty(size, dtype=int)
    group[order] = np.cumsum(np.r_[opens, np.ones(size - len(tour), dtype=bool)]) - 1
    # A product that can only follow itself has no changeover from another.
    to_others = np.where(np.eye(size, dtype=bool), np.inf, 0.0)
    least = ((part + to_others)[rows].min(axis=0, initial=np.inf) for part in plant.between)
    within = Setups(*(np.nan_to_num(part, posinf=0.0) for part in least))
    entry = Setups(*np.zeros((2, group.max() + 1)))
    for extra, arcs, usual in zip(entry, plant.setups(tour), within, strict=True):
        extra[: opens.sum()] = np.nan_to_num(arcs - usual[tour], posinf=0.0).clip(0)[opens]
    return SetupData(table, order, group, within, entry)


def _with_dear_forbidden_pairs(plant: Instance, floor: IndependentProducts) -> Setups:
    time, cost = plant.between
    allowed = np.isfinite(time)
    plan_cost = max(abs(floor.dual.bound), floor.cost_scale) * floor.problem.usual_cycle
    dear = _FORBIDDEN * (plan_cost + cost[allowed].max())
    return Setups(np.where(allowed, time, time[allowed].max()), np.where(allowed, cost, dear))


def _time_price(plant: Instance, floor: IndependentProducts) -> float:
    time, cost = (float(np.nan_to_num(part, posinf=0.0).sum()) for part in plant.between)
    tie_break = _TIE_BREAK * cost / time if cost and time else 1.0
    return max(float(floor.dual.prices @ floor.time_use), tie_break)


def _short_tour(weights: Floats, rows: Ints) -> Ints:
    if len(rows) < 2:
        return rows
    own = weights[np.ix_(rows, rows)]
    nearest_neighbour = joined(own, [[index] for index in range(len(rows))])
    kicks = min(_KICKS_A_PRODUCT * len(rows), _MOST_KICKS)
    return np.asarray(rows[LocalSearch(own).improved(nearest_neighbour, kicks)])


def _opens_a_group(plant: Instance, weights: Floats, tour: Ints) -> np.ndarray:
    """Mark the places in the tour where a family starts, or else a long changeover is."""
    before = np.roll(tour, 1)
    if len(set(plant.families)) > 1:
        family = family_numbers(plant)
        opens = family[tour] != family[before]
    else:
        arcs = weights[before, tour]
        opens = arcs > _LONG_CHANGEOVER * (np.quantile(arcs, 0.25) if len(tour) else 0.0)
    return np.asarray(opens) if opens.sum() >= 2 else np.ones(len(tour), dtype=bool)
