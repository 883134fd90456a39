"""The search for a free wheel: any repeating sequence of runs, whose lots may differ."""

from collections.abc import Callable

import numpy as np

from lotwheel.instances.arrays import Ints, divide
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.wheel import moves
from lotwheel.solvers.wheel.supply import Supply
from lotwheel.solvers.wheel.timing import Timed, time_sequence, timing_effort

_LENGTHS, _NEARLY_EVEN = 300, 0.01
_MOST_RUNS, _MOST_REPEATS = 20_000, 5


def lot_counts(supply: Supply, max_lots: int) -> list[tuple[float, Ints]]:
    """Whole numbers of lots near each product's best interval, for many lengths of the wheel, with
    what they would cost if evenly spaced. The cheapest come first."""
    made = supply.made
    ideal = np.sqrt(divide(supply.priced_fixed, supply.priced_holding, np.inf))
    ideal = np.clip(ideal, supply.shortest, supply.longest)
    sane = ideal[made].clip(supply.usual / 1e3, supply.usual * 1e3)
    found = {}
    for length in np.geomspace(
        sane.min(), max(np.median(sane), sane.min() * 2) * max_lots, _LENGTHS
    ):
        # n lots beat n + 1 up to the geometric mean of the two.
        lots = np.floor(0.5 + np.sqrt(0.25 + (length / ideal) ** 2))
        lots = np.maximum(
            np.minimum(lots, np.floor(length / supply.shortest)), np.ceil(length / supply.longest)
        )
        lots = (lots.clip(1, max_lots) * made).astype(int)
        lots //= np.gcd.reduce(lots)
        if lots.sum() <= max(_MOST_RUNS, made.sum()):
            found[lots.tobytes()] = lots
    costed = [(supply.if_even(lots)[0], lots) for lots in found.values()]
    return sorted((pair for pair in costed if pair[0] < np.inf), key=lambda pair: pair[0])


def _as_a_ring(product: Ints) -> bytes:
    """The same from whichever run it is read."""
    lots = np.bincount(product)
    firsts = np.flatnonzero(product == np.where(lots > 0, lots, np.inf).argmin())
    return min(np.roll(product, -first).astype(np.int32).tobytes() for first in firsts)


class FreeSearch:
    """Its effort is counted, not timed, so that the same input gives the same wheel."""

    rounds: tuple[tuple[int, int, float], ...] = ((12, 1, 0.55), (5, 3, 0.7), (2, 6, 0.8))
    """How many wheels go on, how many moves may fail, and the share of the effort that ends it."""

    def __init__(
        self,
        supply: Supply,
        max_lots: int,
        effort: float,
        clock: Clock,
        report: Callable[[float], None],
    ) -> None:
        self.supply, self.max_lots, self.clock, self.report = supply, max_lots, clock, report
        self.budget, self.effort = effort, 0.0
        self.random = np.random.default_rng(0)
        self.best: Timed | None = None
        self.seen: set[bytes] = set()
        self.timed: list[Timed] = []
        self.enough = -np.inf

    def _within(self, share: float) -> bool:
        good_enough = self.best is not None and self.best.cost <= self.enough
        return self.effort < share * self.budget and not self.clock.expired and not good_enough

    def _timed(self, product: Ints) -> Timed | None:
        self.effort += 2
        if (key := _as_a_ring(product)) in self.seen:
            self.effort += 4
            return None
        self.seen.add(key)
        self.effort += timing_effort(len(product))
        timed = time_sequence(self.supply, product, self.clock)
        self.timed += filter(None, [timed])
        if timed and (self.best is None or timed.cost < self.best.cost):
            self.best = timed
            self.report(timed.cost)
        return timed

    def _goal(self, counts: list[tuple[float, Ints]], bound: float, gap: float) -> float:
        """The search ends early within the `gap` of the bound, or very near even lots' cost."""
        even = counts[0][0] if counts else bound
        return max(bound * (1 + gap), even + _NEARLY_EVEN * (even - bound))

    def _follow_up(self, shaken: Timed, before: Timed) -> Timed:
        return self._descend(shaken, 1, 1.0)

    def _moves(self, timed: Timed) -> list[moves.Move]:
        return moves.promising_moves(self.supply, timed, len(timed.product))

    def run(self, starts: list[Ints], bound: float, gap: float) -> Timed | None:
        counts = lot_counts(self.supply, self.max_lots)
        self.enough = self._goal(counts, bound, gap)
        found = list(filter(None, map(self._timed, starts)))
        found += self._first_sequences(counts)
        found.sort(key=lambda timed: timed.cost)
        # The best of each size goes first, so that no one choice of lots takes all the effort.
        firsts = {len(timed.product): timed for timed in reversed(found)}
        found.sort(key=lambda timed: firsts[len(timed.product)] is not timed)
        for kept, patience, share in self.rounds:
            found = sorted(
                (self._descend(t, patience, share) for t in found[:kept]), key=lambda t: t.cost
            )
        self._polish()
        return self.best

    def _polish(self) -> None:
        if self.best:
            self._wander(self.best, 1.0)

    def _wander(self, current: Timed, share: float, leeway: float = 0.0) -> None:
        """Shake and follow up. A result that is worse by about `leeway` may still stay."""
        repeats = 0
        while self._within(share):
            tried = len(self.seen)
            if timed := self._timed(self._shaken(current)):
                timed = self._follow_up(timed, current)
            repeats = repeats + 1 if len(self.seen) == tried else 0
            # Where a wheel's neighbours have all been seen, the search walks on from another.
            if repeats > _MOST_REPEATS:
                short = self.random.random() < 0.5
                self.timed.sort(key=lambda each: (len(each.product) * short, each.cost))
                current = self.timed[int(min(len(self.timed), 40) * self.random.random() ** 2)]
            elif timed and timed.cost < current.cost + (leeway and self.random.exponential(leeway)):
                current = timed

    def _first_sequences(self, counts: list[tuple[float, Ints]]) -> list[Timed]:
        """For a spread of lot counts, since the cheapest if even may be the hardest to keep so."""
        found: list[tuple[Timed, int]] = []
        step = 0
        # Those with fewer runs than any cheaper one. A short wheel is easier to keep even.
        fewest = np.minimum.accumulate([lots.sum() for _, lots in counts] or [0])
        shorter = np.flatnonzero(np.diff(fewest, prepend=np.inf))
        while counts and self._within(0.35 if found else 0.9):
            hopeful = sum(cost < self.best.cost for cost, _ in counts) if self.best else len(counts)
            if step % 3 == 2 and found:
                leaders = sorted(found, key=lambda pair: pair[0].cost)[:4]
                at = leaders[self.random.integers(len(leaders))][1]
            elif step % 3 == 1:
                choices = shorter[shorter < max(hopeful, 1)]
                at = int(choices[step // 3 % len(choices)])
            else:
                at = int(hopeful * self.random.random() ** 1.5) if step else 0
            step += 1
            lots = counts[min(at, len(counts) - 1)][1]
            self.effort += 1.5 * np.count_nonzero(lots)
            if timed := self._timed(
                moves.evenly_spaced(self.supply, lots, self.supply.if_even(lots)[1], self.random)
            ):
                found.append((timed, at))
        return [timed for timed, _ in found]

    def _descend(self, timed: Timed, patience: int, share: float) -> Timed:
        """Many moves at once while that pays, then single ones until `patience` of them fail."""
        at_once = len(timed.product)
        while self._within(share):
            listed, count = self._moves(timed), len(timed.product)
            gaining = moves.apart([move for move in listed if move.change < 0], count)[:at_once]
            trials = [gaining] if len(gaining) > 1 else [[move] for move in listed]
            left = patience
            for trial in trials:
                tried = len(self.seen)
                other = self._timed(moves.moved(timed.product, trial))
                if other and other.cost < timed.cost * (1 - 1e-10):
                    timed, at_once = other, max(2, 2 * len(trial))
                    break
                left -= len(self.seen) > tried
                if len(trial) > 1:
                    at_once = len(trial) // 3
                elif not left or not self._within(share):
                    return timed
            else:
                if len(gaining) <= 1:
                    return timed
        return timed

    def _shaken(self, timed: Timed) -> Ints:
        """One product spaced afresh, with a lot more or fewer where that costs little."""
        supply = self.supply
        lots = np.bincount(timed.product, minlength=len(supply.made))
        weights = np.sqrt(supply.load + 1e-3) * supply.made
        product = int(self.random.choice(len(lots), p=weights / weights.sum()))
        options = np.unique(np.clip(lots[product] + np.array([-1, 0, 1]), 1, self.max_lots))
        costs = np.array(
            [supply.if_even(np.where(np.arange(len(lots)) == product, n, lots))[0] for n in options]
        )
        daring = self.random.choice([0.5, 1.0])
        count = self.random.choice(
            options[costs <= costs.min() + daring * max(0.0, timed.cost - costs.min())]
        )
        return moves.respaced(supply, timed, product, int(count), self.random.random())
