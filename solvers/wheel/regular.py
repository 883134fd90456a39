"""The search for a regular wheel, and its bound."""

import heapq
from itertools import count

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.models.schedule import Schedule
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import GAP_USED
from lotwheel.solvers.wheel.bound import Dual, Turns, maximise
from lotwheel.solvers.wheel.levelling import Arrangement, Outcome, Variants
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.packing import packed

MOST_TURNS = 1024
_MOST_CELLS = 120
# A range of turns this thin has much the same best multiples throughout.
_THIN = 1.1
# The search goes on from a wheel that is worse than the best by at most this share of its gap.
_WANDERING = 0.1
_WIDE_GAP = 0.1
_TINY_PLANT, _SMALL_PLANT, _PACKED_LEVELS = 5, 16, 5
_STARTS, _PRODUCTS_AT_ONCE = 6, 150
# Effort is counted, not timed, so that the same input gives the same wheel.
_STEP_OVERHEAD, _EFFORT = 6_000, 5_000_000


def windows(problem: Problem) -> list[Ints]:
    """The sets of multiples that keep within --max-lots. With a free turn the shortest is 1."""
    ladder = 2 ** np.arange(problem.max_lots.bit_length())
    firsts = 2 ** np.arange(MOST_TURNS.bit_length() if problem.turn else 1)
    return [(first * ladder)[first * ladder <= MOST_TURNS] for first in firsts]


def schedule_of(
    problem: Problem, share: Floats, multiple: Ints, offset: Ints, turn: float, orders: Floats
) -> Schedule:
    """The most frequent products first in each turn, and otherwise in table order."""
    plant = problem.instance
    made = np.flatnonzero(problem.sources(share).makes)
    made = made[np.argsort(multiple[made], kind="stable")]
    turns = int(multiple[made].max(initial=1))
    runs_in = np.arange(turns)[:, None] % multiple[made] == offset[made]
    busy = (plant.load * share * multiple * turn)[made]
    ends = np.cumsum(runs_in * (busy + plant.setup_time[made]), axis=1)
    # Idle time is shared out as a buffer, alike in every turn so that the lots stay equal.
    stretch = max(1.0, turn / (ends.max(initial=0.0) or turn))
    begins = (ends - busy - plant.setup_time[made]) * stretch + turn * np.arange(turns)[:, None]
    product = np.broadcast_to(made, runs_in.shape)[runs_in]
    setups = plant.setup_time[product]
    return Schedule(
        "regular", turns * turn, turn, product, begins[runs_in] + setups, setups, orders
    )


class RegularSearch:
    def __init__(self, menu: Menu, dual: Dual, typical: float, clock: Clock, gap: float) -> None:
        """`dual` is the bound on any wheel, and `typical` the size of the movable cost."""
        self.menu, self.dual, self.typical, self.clock, self.gap = menu, dual, typical, clock, gap
        self.outcomes: list[Outcome] = []
        self.cells: list[tuple[float, int, Turns, Floats]] = []
        self.arrivals, self.effort = count(), 0
        self.known = np.inf
        """The cost of the best wheel so far."""
        problem, usual = menu.problem, menu.problem.usual_cycle
        ends = (problem.turn,) * 2 if problem.turn else (usual * 1e-9, usual * 1e9)
        for multiples in windows(problem):
            self._add(Turns(menu, ends[0], ends[1], multiples), dual.bound, dual.prices)

    @property
    def bound(self) -> float:
        return min(self.cutoff, self.cells[0][0] if self.cells else np.inf)

    @property
    def cutoff(self) -> float:
        return self.known * (1 - GAP_USED * self.gap)

    @property
    def best(self) -> list[Outcome]:
        return sorted(self.outcomes, key=lambda outcome: outcome.merit)

    def _add(self, turns: Turns, bound: float, prices: Floats) -> None:
        # Prices gain little while the range is wide.
        cutoff = self.cutoff if turns.longest < 1.5 * turns.shortest else -np.inf
        precision = max(
            0.05 * self.gap,
            1e-3 * self.typical / self.dual.bound * (turns.longest / turns.shortest - 1),
        )
        found = maximise(turns.respond, prices, cutoff, precision)
        if (bound := max(bound, found.bound)) < self.cutoff:
            heapq.heappush(self.cells, (bound, next(self.arrivals), turns, found.prices))

    def _keep(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        if outcome.fits:
            self.known = min(self.known, outcome.cost)
            self.clock.report(self.known, self.bound)

    def _longest_alike(self, turns: Turns, prices: Floats) -> Turns:
        """Where nothing runs in every turn, a longer turn has the same intervals and more room."""
        pick = turns.respond(prices)[0].pick
        made = (pick.share > 0) & self.menu.needed
        if self.menu.problem.turn or not made.any():
            return turns
        factor = round(pick.interval[made].min() / turns.shortest)
        return Turns(self.menu, turns.shortest * factor, turns.longest * factor, turns.multiples)

    def start_from(self, turns: Turns, prices: Floats) -> None:
        variants = Variants(turns, prices, bool(self.menu.problem.turn), self.typical)
        cheapest = variants.cheapest()
        both = (variants.outcome(variants.placed(cheapest, first)) for first in (True, False))
        self._keep(min(both, key=lambda outcome: outcome.merit))

    def narrow(self, cells: int) -> None:
        """Halve the range of turns with the lowest bound, and make a wheel from each thin one."""
        for _ in range(cells):
            if self.bound >= self.cutoff or (self.clock.expired and self.outcomes):
                return
            bound, _, turns, prices = self.cells[0]
            width = turns.longest / turns.shortest
            if width == 1:
                for cell in heapq.nsmallest(3, self.cells):
                    self.start_from(*cell[2:])
                return
            if width < _THIN and (width > _THIN**0.5 or len(self.outcomes) < 4 * _STARTS):
                self.start_from(turns, prices)
            if (
                self.typical * (width - 1) ** 2 < 0.02 * (self.known - bound) < np.inf
                and width < 1.02
            ):
                return
            heapq.heappop(self.cells)
            for half in turns.halves():
                self._add(half, bound, prices)

    def run(self, effort: float = 1.0) -> None:
        self.narrow(int(_MOST_CELLS * effort**0.5))
        if self.bound >= self.cutoff:
            return
        _, _, turns, prices = self.cells[0]
        turns = self._longest_alike(turns, prices)
        self.start_from(turns, prices)
        # The bound knows nothing of levelling, which favours other turns and fewer setups.
        for factor in [1.0] if self.menu.problem.turn else np.geomspace(0.7, 3, 10).tolist():
            turn = turns.middle * factor
            for multiples in (turns.multiples, turns.multiples[:-1], turns.multiples[:1]):
                if len(multiples) and (
                    factor == 1
                    or len(self.menu.needed) <= _PRODUCTS_AT_ONCE
                    or len(multiples) == len(turns.multiples)
                ):
                    self.start_from(Turns(self.menu, turn, turn, multiples), prices)
        budget = effort * _EFFORT * max(1.0, len(self.menu.needed) / 120)
        random = np.random.default_rng(0)
        distinct = {round(outcome.merit / self.typical, 9): outcome for outcome in self.best}
        for at, outcome in enumerate(list(distinct.values())[:_STARTS], 1):
            self._keep(self._descend(outcome, random, budget * 0.4 * at / _STARTS))
        current = self.best[0]
        record = current.merit
        while self.effort < budget and self.bound < self.cutoff and not self.clock.expired:
            # Levelled first, or the descent would only undo the change.
            outcome = self._descend(self._shaken(current, random), random, budget, only_level=True)
            outcome = self._descend(outcome, random, budget)
            if outcome.merit < record:
                self._keep(outcome)
                record = outcome.merit
            if outcome.merit <= record + _WANDERING * (record - self.bound):
                current = outcome
        if len(self.menu.needed) <= _SMALL_PLANT and effort == 1:
            self._pack(turns, prices)
        self.narrow(0 if self.menu.problem.turn else _MOST_CELLS // 3)

    def _pack(self, turns: Turns, prices: Floats) -> None:
        """Nearly full turns are a puzzle that single changes do not solve."""
        best = self.best[0]
        tiny = len(self.menu.needed) <= _TINY_PLANT
        factors = np.geomspace(0.4, 1.2, 16) if tiny else np.array([0.62, 0.8, 0.97])
        lengths = [turns.middle, *(best.turn * factors).tolist()]
        for turn in lengths[:1] if self.menu.problem.turn else lengths:
            self._pack_at(turn, turns, prices)
        if tiny or self.menu.problem.turn:
            return
        # HiGHS can miss a packing in its few nodes, so a wide gap earns the lengths in between.
        for factor in (0.88, 0.7):
            if self.known - self.bound > _WIDE_GAP * self.typical:
                self._pack_at(best.turn * factor, turns, prices)

    def _pack_at(self, turn: float, turns: Turns, prices: Floats) -> None:
        if self.bound >= self.cutoff or self.clock.expired:
            return
        point = Turns(self.menu, turn, turn, turns.multiples[:_PACKED_LEVELS])
        if min(cut.value for cut in point.respond(prices)) < self.cutoff:
            variants = Variants(point, prices, bool(self.menu.problem.turn), self.typical)
            if arrangement := packed(variants, self.cutoff, self.clock):
                self._keep(variants.outcome(arrangement))

    def _descend(
        self, outcome: Outcome, random: np.random.Generator, until: float, only_level: bool = False
    ) -> Outcome:
        variants = outcome.variants
        size, misses = len(variants.products), 0
        while self.effort < until and not self.clock.expired and misses * _PRODUCTS_AT_ONCE < size:
            some = np.sort(random.permutation(size)[:_PRODUCTS_AT_ONCE])
            self.effort += (
                _STEP_OVERHEAD + (len(some) * len(variants.multiple) + size) * variants.count
            )
            better = variants.improved(outcome, some, only_level)
            outcome, misses = (better, 0) if better else (outcome, misses + 1)
        return outcome

    def _shaken(self, outcome: Outcome, random: np.random.Generator) -> Outcome:
        """With the next multiple up or down for a few products, and placed afresh."""
        variants, variant = outcome.variants, outcome.arrangement.variant.copy()
        lengths = variants.busy[variants.products, variant]
        weights = lengths + lengths.mean() + 1e-9
        count = min(int(random.integers(0, 5)), len(variant))
        for product in random.choice(len(variant), count, replace=False, p=weights / weights.sum()):
            steps = np.abs(np.log2(variants.multiple / variants.multiple[variant[product]]))
            nearby = np.flatnonzero(variants.alive[product] & (steps <= 1))
            if len(others := nearby[nearby != variant[product]]):
                variant[product] = random.choice(others)
        self.effort += _STEP_OVERHEAD + 150 * len(variant)
        noise = random.lognormal(0, 0.3, len(variant))
        return variants.outcome(variants.placed(variant, random.random() < 0.3, noise))


def parts_of(problem: Problem, outcome: Outcome) -> tuple[Floats, Schedule]:
    variants, (variant, offset) = outcome.variants, Arrangement(*outcome.arrangement)
    share = np.where(
        problem.instance.demand_rate > 0, variants.share[variants.products, variant], 1.0
    )
    multiple = variants.multiple[variant]
    return share, schedule_of(
        problem, share, multiple, offset, outcome.turn, variants.order_interval
    )
