"""A bound on any wheel that charges each family for its entries.

While the other families run, none of a family's products can be made. With few entries those
stretches are long, and some lots have to cover them. docs/wheels.md has the formula.
"""

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.solvers.exact.modes import BUY
from lotwheel.solvers.sequencing.least_setups import family_numbers, least_setups, may_run, reduced
from lotwheel.solvers.wheel.bound import Dual, wheel_dual
from lotwheel.solvers.wheel.menu import Menu

# Rates of entry, as multiples of the usual frequency.
_RATES = np.geomspace(1e-2, 1e3, 2400)
_GOLDEN, _PRICE_STEPS = 0.381966, 14


class FamilyBound:
    def __init__(self, problem: Problem, menu: Menu, group: Ints) -> None:
        """`menu` is that of the least setups. Any grouping gives a valid bound."""
        plant, rows = problem.instance, may_run(problem.instance)
        self.menu, self.group = menu, group
        self.entry = np.zeros((2, group.max() + 1))
        for entry, table in zip(self.entry, (plant.between.cost, plant.between.time), strict=True):
            between = np.full((len(entry),) * 2, np.inf)
            np.minimum.at(
                between, np.ix_(group[rows], group[rows]), reduced(table[np.ix_(rows, rows)])[1]
            )
            np.fill_diagonal(between, np.inf)
            entry[:] = reduced(between)[0]
        sure = plant.load * np.where(menu.alive, menu.modes.low, 1.0).min(axis=0)
        outside = (sure.sum() - np.bincount(group, sure))[group].clip(0)
        self.away = np.minimum(outside / np.maximum(1 - plant.load * menu.modes.low, 1e-9), 1.0)
        """By mode: the share of time that its long lots have to cover."""
        step = max(1, len(plant) // 150)
        self.rates = _RATES[::step] / menu.problem.usual_cycle

    def at(self, prices: Floats) -> float:
        menu, tariff = self.menu, self.menu.tariff(prices)
        own = menu.own_intervals(tariff)[0]
        flow, lightest = menu.lightest(tariff)
        costs = np.tile(own[BUY], (len(self.rates), 1))
        roots = np.sqrt(self.rates)[:, None]
        for mode in (m for m in range(len(own)) if m != BUY and menu.alive[m].any()):
            setup, holding = np.sqrt(tariff.fixed[mode]), np.sqrt(lightest[mode])
            excess = (self.away[mode] * holding / roots - setup * roots).clip(0) ** 2
            excess += tariff.safety[mode] * np.sqrt(self.away[mode] / roots**2 + tariff.lead[mode])
            costs = np.minimum(
                costs, np.maximum(own[mode], flow[mode] + 2 * setup * holding + excess)
            )
        by_group = np.zeros((self.entry.shape[1], len(self.rates) + 1))
        np.add.at(by_group, self.group, np.vstack([costs, own.min(axis=0)]).T)
        # Each step of the rate has the entries of its lower end and the stock of its upper.
        entry = self.entry[0] + prices @ menu.per_time * self.entry[1]
        least = (by_group + np.outer(entry, np.r_[0.0, self.rates])).min(axis=1)
        return float(least.sum() - prices @ menu.room * (1 + 1e-13))

    def best(self, dual: Dual) -> float:
        """With a golden-section search on the price of the machine's time."""
        timed, start = self.menu.per_time > 0, self.at(dual.prices)
        size = max(start - dual.bound, 0.0)
        if not (timed.any() and np.isfinite(start) and size):
            return start

        def value(step: float) -> float:
            return self.at(dual.prices + timed * size * np.expm1(step))

        if value(1e-2) <= start:
            return start
        low, middle, high, best = 0.0, 2.5, 7.0, value(2.5)
        for _ in range(_PRICE_STEPS):
            far = high if high - middle > middle - low else low
            trial = middle + _GOLDEN * (far - middle)
            if (found := value(trial)) > best:
                low, high = sorted((middle, far))
                middle, best = trial, found
            else:
                low, high = sorted((trial, low + high - far))
        return max(start, best)


def bound_with_changeovers(problem: Problem, *groupings: Ints) -> float:
    menu = Menu(problem.on(least_setups(problem, once=False)))
    dual, plant = wheel_dual(menu), problem.instance
    groups = {g.tobytes(): g for g in (family_numbers(plant), np.arange(len(plant)), *groupings)}
    return max(dual.bound, *(FamilyBound(problem, menu, g).best(dual) for g in groups.values()))
