"""Setups that no order can beat, whatever the sources. They turn any method into a bound."""

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.instances.instance import Instance
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import product_bounds


def may_run(plant: Instance) -> Ints:
    return np.flatnonzero(plant.can_make & (plant.demand_rate > 0))


def must_run(problem: Problem) -> Bools:
    least = product_bounds(problem).low
    if problem.fixed_ratios is not None:
        least = problem.share_at(problem.fixed_ratios)
    return (least > 0) & (problem.instance.demand_rate > 0)


def family_numbers(plant: Instance) -> Ints:
    """Return each product's family as a number. One with no family is its own."""
    names = [family or f"\0{row}" for row, family in enumerate(plant.families or [""] * len(plant))]
    return np.asarray(np.unique(np.array(names, dtype=object), return_inverse=True)[1])


def entries(table: Floats, group: Ints) -> Floats:
    """Return the least changeover into each group from another, or 0 if there is none."""
    into = np.where(group[:, None] != group, table, np.inf).min(axis=0, initial=np.inf)
    least = np.full(group.max(initial=0) + 1, np.inf)
    np.minimum.at(least, group, into)
    return np.nan_to_num(least, posinf=0.0)


def reduced(table: Floats) -> tuple[Floats, Floats]:
    """Return what each run is sure to take, coming and going, and the rest of each pair."""
    coming = np.nan_to_num(table.min(axis=0, initial=np.inf), posinf=0.0)
    going = np.nan_to_num((table - coming).min(axis=1, initial=np.inf), posinf=0.0)
    return coming + going, table - coming - going[:, None]


def least_setups(problem: Problem, once: bool, several: bool = False) -> Instance:
    """Return the line with its least setups. `once` says that it runs a common cycle.

    With `several`, only for plans in which more than one family runs.
    """
    plant = problem.instance
    rows = may_run(plant)
    sure, group = must_run(problem)[rows], family_numbers(plant)[rows]
    # In a wheel any product may follow itself, and in a common cycle one that runs alone.
    alone = sure.sum() - sure == 0 if once else np.ones(len(rows), dtype=bool)
    alone &= not several
    least = np.zeros((2, len(plant)))
    for each, table in zip(least, plant.between, strict=True):
        own = table[np.ix_(rows, rows)]
        each[rows], left = reduced(np.where(np.diag(~alone), np.inf, own))
        if once and len(rows):
            each[rows] += _shared_entries(entries(left, group), group, sure, several)
    return plant.with_setups(*least)


def _shared_entries(entry: Floats, group: Ints, sure: Bools, several: bool) -> Floats:
    """Share a family's entry among its products that must run, or else among all."""
    certain = np.bincount(group, sure)
    payers = np.where(certain[group] > 0, sure, True)
    others_run = (sure.sum() > certain) | several
    return np.asarray(payers * (entry * others_run)[group] / np.bincount(group, payers)[group])


def cost_of_one_family(problem: Problem) -> float:
    """Return a bound on the plans that make only one family, or none."""
    plant, curve, family = problem.instance, problem.curve, family_numbers(problem.instance)
    sure = must_run(problem)
    savings = np.bincount(
        family, np.minimum(curve.slope, 0.0) + np.maximum(curve.slope, 0) * ~plant.can_buy
    )
    possible = np.bincount(family, sure) == sure.sum()
    return float(curve.base.sum() + savings[possible].min(initial=np.inf))
