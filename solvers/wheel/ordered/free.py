"""The search for a free wheel with changeovers, in campaigns of one group."""

from copy import copy
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.schedule import successors
from lotwheel.solvers.wheel import moves
from lotwheel.solvers.wheel.free import FreeSearch
from lotwheel.solvers.wheel.moves import Move
from lotwheel.solvers.wheel.ordered.groups import Groups, penalised
from lotwheel.solvers.wheel.timing import Timed

_LENGTHS = 60
_MOST_CELLS = 2_000_000


class CampaignSearch(FreeSearch):
    def __init__(self, groups: Groups, *search: Any) -> None:
        super().__init__(*search)
        self.groups, self.tables = groups, penalised(self.supply.plant)

    def _goal(self, counts: list[tuple[float, Ints]], bound: float, gap: float) -> float:
        return bound * (1 + gap)

    def _time_price(self, timed: Timed) -> float:
        """What a unit of changeover time costs, by how much longer it makes the wheel."""
        supply = self.supply.for_runs(timed.product)
        holding = supply.holding[timed.product] @ timed.cover**2 * timed.length
        fixed = supply.fixed[timed.product].sum() / timed.length
        setups = supply.setup_time[timed.product].sum() / timed.length
        return float(max((holding - fixed) / setups if setups else 0.0, timed.pressure.mean(), 0.0))

    def _campaign_counts(self, price: float) -> list[tuple[Ints, Ints]]:
        """Campaigns by group and lots by product, for many lengths. The cheapest come first."""
        supply, groups, made = self.supply, self.groups, self.supply.made
        numbers = np.arange(1, min(self.max_lots, 64) + 1)[:, None]
        own, entry = (cost + price * time for cost, time in (groups.within, groups.entry))
        orders = supply.fixed - supply.plant_setups.cost
        found = {}
        for length in supply.usual * np.geomspace(0.7, max(2, self.max_lots / 1.5), _LENGTHS):
            intervals = length / numbers
            costs = ((own + orders) / intervals + supply.priced_holding * intervals) * made
            costs *= 1 + 10 * ((intervals < supply.shortest) | (intervals > supply.longest))
            by_group = np.array(
                [np.bincount(groups.of, row) for row in np.minimum.accumulate(costs)]
            )
            by_group += entry / intervals
            campaigns = (by_group.argmin(axis=0) + 1) * (np.bincount(groups.of, made) > 0)
            lots = (
                np.where(numbers <= campaigns[groups.of], costs, np.inf).argmin(axis=0) + 1
            ) * made
            campaigns = np.zeros_like(campaigns)
            np.maximum.at(campaigns, groups.of, lots)
            found[lots.tobytes()] = by_group.min(axis=0).sum(), campaigns, lots
        return [each[1:] for each in sorted(found.values(), key=lambda each: each[0])]

    def _spaced(self, campaigns: Ints, lots: Ints) -> Ints:
        """Campaigns at even steps, and each product in as evenly spread ones as it can be."""
        groups, supply = self.groups, copy(self.supply)
        supply.holding = np.bincount(groups.of, supply.holding * supply.made).astype(float)
        supply.load = np.bincount(groups.of, supply.load * supply.made).astype(float)
        supply.setup_time = groups.entry[1]
        length = self.supply.if_even(lots)[1]
        sequence = moves.evenly_spaced(supply, campaigns, length, self.random)
        product = np.repeat(np.arange(len(lots)), lots)
        place = np.arange(len(product)) - np.repeat(np.cumsum(lots) - lots, lots)
        own = campaigns[groups.of[product]]
        which = ((place + self.random.random(len(lots))[product]) / lots[product] * own).astype(int)
        campaign = np.argsort(sequence, kind="stable")[
            (np.cumsum(campaigns) - campaigns)[groups.of[product]] + which
        ]
        return np.asarray(product[np.lexsort((np.argsort(groups.order)[product], campaign))])

    def _first_sequences(self, counts: list[tuple[float, Ints]]) -> list[Timed]:
        options = self._campaign_counts(self._time_price(self.best) if self.best else 0.0)
        found: list[Timed] = []
        while self._within(0.25):
            campaigns, lots = options[int(len(options) * self.random.random() ** 2.5)]
            self.effort += 1.5 * np.count_nonzero(campaigns) + 5
            found += filter(None, [self._timed(self._spaced(campaigns, lots))])
        return found

    def _moves(self, timed: Timed) -> list[Move]:
        weights = (self.tables[0] + self._time_price(timed) * self.tables[1]) / timed.length
        count = len(timed.product)
        listed = moves.promising_moves(self.supply, timed, count, weights)
        listed += [*self._drops(timed, weights), *self._additions(timed, weights)]
        self.effort += count / 10
        return sorted(listed)[:count]

    def _drops(self, timed: Timed, weights: Floats) -> list[Move]:
        product, following = timed.product, successors(timed.product)
        before, after = np.roll(product, 1), np.roll(product, -1)
        saved = weights[before, product] + weights[product, after] - weights[before, after]
        saved += (self.supply.fixed - self.supply.plant_setups.cost)[product] / timed.length
        stock = (
            2
            * self.supply.holding[product]
            * timed.length
            * timed.cover
            * timed.cover[np.argsort(following)]
        )
        # The product's other runs spread out afterwards, which wins back a part of the stock.
        change = 0.8 * stock - saved
        runs = np.flatnonzero((following != np.arange(len(product))) & (change < 0.3 * saved))
        return [Move(float(change[run]), run, 0, int(product[run]), -1) for run in runs.tolist()]

    def _additions(self, timed: Timed, weights: Floats) -> list[Move]:
        """For each run, the best place within its cover for another."""
        product, count, supply = timed.product, len(timed.product), self.supply
        runs = np.flatnonzero(np.bincount(product)[product] < self.max_lots)
        runs = self.random.permutation(runs)[: _MOST_CELLS // count]
        own, cover, after = product[runs, None], timed.cover[runs, None], np.roll(product, -1)
        since = (np.roll(timed.phase, -1) - timed.phase[runs, None]) % 1
        gain = 2 * supply.holding[own] * timed.length * (since * (cover - since)).clip(0)
        detour = weights[product, own] + weights[own, after] - weights[product, after]
        detour += (supply.fixed - supply.plant_setups.cost)[own] / timed.length
        change = np.where(gain > 0, detour - gain, np.inf)
        best = change.argmin(axis=1)
        figures = zip(
            change.min(axis=1).tolist(), best.tolist(), product[runs].tolist(), strict=True
        )
        return [Move(value, place, 0, row, 1) for value, place, row in figures if value < np.inf]

    def _shaken(self, timed: Timed) -> Ints:
        """One campaign moved, dropped or repeated; or one product spaced afresh."""
        random, product = self.random, timed.product
        opens = np.flatnonzero(self.groups.of[product] != self.groups.of[np.roll(product, 1)])
        kind = random.random()
        if len(opens) < 3 or kind < 0.15:
            return super()._shaken(timed)
        campaigns = np.split(np.roll(product, -opens[0]), opens[1:] - opens[0])
        at = int(random.integers(len(campaigns)))
        chosen = campaigns[at] if kind > 0.85 else campaigns.pop(at)
        if kind > 0.3:
            step = int(random.choice([-3, -2, -1, -1, 1, 1, 2, 3]))
            campaigns.insert((at + step) % (len(campaigns) + 1), chosen)
        shaken = np.concatenate(campaigns)
        lots = np.bincount(shaken, minlength=len(self.supply.made))
        return (
            shaken
            if ((lots > 0) == self.supply.made).all() and lots.max() <= self.max_lots
            else product
        )


def covering_walk(allowed: Bools, made: Bools) -> Ints | None:
    """A ring through every product that is made, with repeats where no other way leads on."""
    allowed, left = allowed & np.outer(made, made), made.copy()
    walk = [int(made.argmax())]
    left[walk[0]] = False
    while left.any() or walk[-1] != walk[0]:
        targets = left if left.any() else np.arange(len(made)) == walk[0]
        came_from, front = np.full(len(made), -1), [walk[-1]]
        for row in front:
            new = np.flatnonzero(allowed[row] & (came_from < 0))
            came_from[new] = row
            front += new.tolist()
            if targets[new].any():
                break
        else:
            return None
        path = [int(new[targets[new]][0])]
        while came_from[path[-1]] != walk[-1]:
            path.append(int(came_from[path[-1]]))
        walk += path[::-1]
        left[path] = False
    return np.array(walk[:-1] or walk)
