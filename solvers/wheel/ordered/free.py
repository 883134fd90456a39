"""The search for a free wheel with changeovers, in campaigns of one group."""

from copy import copy
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints, divide
from lotwheel.models.schedule import successors
from lotwheel.solvers.wheel import moves
from lotwheel.solvers.wheel.free import FreeSearch
from lotwheel.solvers.wheel.moves import Move
from lotwheel.solvers.wheel.ordered.groups import Groups, penalised
from lotwheel.solvers.wheel.ordered.nearby import better_neighbours
from lotwheel.solvers.wheel.timing import Timed

_LENGTHS, _CLOSE, _LEEWAY = 60, 5e-3, 0.012
_SHORT = 70
_MOST_CELLS = 2_000_000


class CampaignSearch(FreeSearch):
    rounds = ((12, 1, 0.35),)

    def __init__(self, groups: Groups, *search: Any) -> None:
        super().__init__(*search)
        self.groups, self.tables = groups, penalised(self.supply.plant)

    def _descend(self, timed: Timed, patience: int, share: float) -> Timed:
        if not 3 <= len(timed.product) <= _SHORT:
            return super()._descend(timed, patience, share)
        while self._within(share):
            self.effort += 60
            price = self._time_price(timed)
            nearby = better_neighbours(
                self.supply, self.tables, price, timed, self.max_lots, self.random
            )
            # One that was timed before has already been followed up.
            trials = filter(None, map(self._timed, nearby[: patience + 2]))
            if (better := next((each for each in trials if each.cost < timed.cost), None)) is None:
                break
            timed = better
        return timed

    def _campaigns(self, timed: Timed) -> Ints:
        """By group."""
        group = self.groups.of[timed.product]
        return np.bincount(group[group != np.roll(group, 1)], minlength=self.groups.of.max() + 1)

    def _polish(self) -> None:
        """The best wheel of several patterns of campaigns each, since no small change leads from
        one to another; then the best of all, twice round."""
        patterns: dict[bytes, Timed] = {}
        if self.best is None:
            return
        leeway = _LEEWAY * (self.best.cost - self.supply.flow) / len(self.best.product)
        # A wheel of one round is the quickest to improve, so length counts against a start.
        for timed in sorted(
            self.timed, key=lambda each: each.cost + leeway * len(each.product) / 2
        ):
            counts = self._campaigns(timed)
            patterns.setdefault((counts // max(1, np.gcd.reduce(counts))).tobytes(), timed)
        for timed, share in zip(patterns.values(), (0.5, 0.6, 0.68), strict=False):
            self._wander(timed, share, leeway)
        if 2 * np.bincount(self.best.product).max() <= self.max_lots:
            self._wander(self._doubled(self.best), 0.88, leeway / 2)
        self._wander(self.best, 1.0, leeway / 4)

    def _follow_up(self, shaken: Timed, before: Timed) -> Timed:
        """Most shakes are small, and only those that come close are worth a descent."""
        close = shaken.cost < before.cost + _CLOSE * (before.cost - self.supply.flow)
        return self._descend(shaken, 1, 1.0) if close else shaken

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
        rank = np.argsort(groups.order)[product]
        ordered = np.lexsort((rank, campaign))
        parts = np.split(product[ordered], np.flatnonzero(np.diff(campaign[ordered])) + 1)
        eager = self._wanted(length) > self.random.uniform(1.3, 4, len(lots)) * lots
        return np.concatenate(
            [self._nested(part, eager & (2 * lots <= self.max_lots)) for part in parts]
        )

    def _wanted(self, length: float) -> Floats:
        """Each product's best number of lots, if it never had to be entered."""
        return length * np.sqrt(divide(self.supply.holding, self.groups.within[0], np.inf))

    def _nested(self, campaign: Ints, twice: Bools) -> Ints:
        """A product that wants more lots than it has campaigns opens and closes each."""
        outer = campaign[twice[campaign]]
        urgency = self.supply.holding[outer] * self.random.lognormal(0, 0.3, len(outer))
        outer, inner = outer[np.argsort(-urgency)], campaign[~twice[campaign]]
        return np.asarray(np.r_[outer, inner, outer[::-1][int(not len(inner)) :]])

    def _reworked(self, campaign: Ints, timed: Timed) -> Ints:
        """Nested afresh, or with one run moved, added or dropped within it."""
        random, kind = self.random, self.random.random()
        at, place = random.integers(len(campaign), size=2)
        if kind < 0.3:
            members = random.permutation(np.unique(campaign))
            lots = np.bincount(timed.product, minlength=len(self.supply.made))
            return self._nested(
                members, self._wanted(timed.length) > random.uniform(0.7, 2, len(lots)) * lots
            )
        if kind < 0.7:
            return np.insert(np.delete(campaign, at), place, campaign[at])
        return np.insert(campaign, place, campaign[at]) if kind < 0.85 else np.delete(campaign, at)

    def _first_sequences(self, counts: list[tuple[float, Ints]]) -> list[Timed]:
        options = self._campaign_counts(self._time_price(self.best) if self.best else 0.0)
        found: list[Timed] = []
        while self._within(0.12):
            campaigns, lots = options[int(len(options) * self.random.random() ** 2.5)]
            self.effort += 1.5 * np.count_nonzero(campaigns) + 5
            found += filter(None, [self._timed(self._spaced(campaigns, lots))])
        return found

    def _weights(self, timed: Timed) -> Floats:
        return np.asarray(
            (self.tables[0] + self._time_price(timed) * self.tables[1]) / timed.length
        )

    def _moves(self, timed: Timed) -> list[Move]:
        weights, count = self._weights(timed), len(timed.product)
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

    @staticmethod
    def _doubled(timed: Timed) -> Timed:
        return timed._replace(
            product=np.tile(timed.product, 2),
            length=2 * timed.length,
            phase=np.r_[timed.phase, 1 + timed.phase] / 2,
            cover=np.tile(timed.cover, 2) / 2,
            pressure=np.tile(timed.pressure, 2),
        )

    def _shaken(self, timed: Timed) -> Ints:
        """One campaign reworked, moved, dropped or repeated."""
        random, product = self.random, timed.product
        opens = np.flatnonzero(self.groups.of[product] != self.groups.of[np.roll(product, 1)])
        kind = random.random()
        if len(opens) < 2 or kind < 0.04:
            return super()._shaken(timed)
        campaigns = np.split(np.roll(product, -opens[0]), opens[1:] - opens[0])
        at = int(random.integers(len(campaigns)))
        if kind < 0.9 and len(campaigns[at]) > 1:
            campaigns[at] = self._reworked(campaigns[at], timed)
        else:
            kind = random.random()
            chosen = campaigns[at] if kind > 0.85 else campaigns.pop(at)
            if kind > 0.2:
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
