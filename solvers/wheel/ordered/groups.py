"""A master order of all products, and its stretches between long changeovers."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.instances.instance import Instance
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.sequencing.circuit import best_tour
from lotwheel.solvers.sequencing.goals import Weighted
from lotwheel.solvers.sequencing.least_setups import may_run
from lotwheel.solvers.sequencing.local import LocalSearch

_NODES, _MOST_TO_BRANCH = 30, 120
# A changeover parts two groups if it is this many times the short ones.
_LONG = 2.0


class Groups(NamedTuple):
    order: Ints
    """Every product, with those that never run last."""
    of: Ints
    within: Floats
    """Cost and time by product: its least changeover from another."""
    entry: Floats
    """Cost and time by group: what coming from another adds."""

    def typical(self, plant: Instance) -> Instance:
        """With each entry shared among the group."""
        cost, time = self.within + (self.entry / np.bincount(self.of))[:, self.of]
        return plant.with_setups(time, cost)


def penalised(plant: Instance) -> Floats:
    """Cost and time by pair. A forbidden pair is only very dear, so a search can leave it."""
    tables = np.array([plant.between.cost, plant.between.time])
    largest = np.nan_to_num(tables, posinf=0.0).max(axis=(1, 2))
    dear = 100 * (largest[0] + (plant.holding_cost @ plant.demand_rate) * largest[1] ** 2 + 1)
    return np.where(np.isinf(tables), np.array([dear, largest[1]])[:, None, None], tables)


def groups_of(plant: Instance, time_price: float, clock: Clock) -> Groups:
    rows, weights, tables = may_run(plant), np.array([1.0, time_price]), penalised(plant)
    nodes = _NODES * (len(rows) <= _MOST_TO_BRANCH)
    tour = best_tour(plant.between, rows, Weighted(weights), clock, 1e-4, nodes).order
    if tour is None:
        own = np.tensordot(weights, tables, 1)[np.ix_(rows, rows)]
        tour = rows[LocalSearch(own).improved(np.arange(len(rows)))]
    others = np.where(np.eye(len(plant), dtype=bool) & (len(rows) > 1), np.inf, tables)
    within = np.nan_to_num(others[:, rows].min(axis=1, initial=np.inf), posinf=0.0)
    arcs = tables[:, np.roll(tour, 1), tour]
    lengths = weights @ arcs
    opens = lengths > _LONG * np.quantile(lengths, 0.25) if len(tour) else np.zeros(0, dtype=bool)
    if plant.families and len(set(plant.families)) > 1:
        family = np.array(plant.families, dtype=object)
        opens = (family[tour] != family[np.roll(tour, 1)]) | (family[tour] == "")
    if opens.sum() < 2:
        opens[:] = True
    first = int(opens.argmax()) if len(tour) else 0
    tour, opens, arcs = np.roll(tour, -first), np.roll(opens, -first), np.roll(arcs, -first, axis=1)
    order = np.r_[tour, np.setdiff1d(np.arange(len(plant)), tour)]
    of = np.empty(len(plant), dtype=int)
    of[order] = np.cumsum(np.r_[opens, np.ones(len(order) - len(tour), dtype=bool)]) - 1
    entry = np.zeros((2, of.max() + 1))
    allowed = np.isfinite(plant.between.time[np.roll(tour, 1), tour])
    entry[:, : opens.sum()] = ((arcs - within[:, tour]).clip(0) * allowed)[:, opens]
    return Groups(order, of, within, entry)
