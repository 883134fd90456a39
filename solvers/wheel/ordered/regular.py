"""The search for a regular wheel with changeovers, in which a group shares its turns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.problem import Problem
from lotwheel.models.schedule import Schedule
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.wheel.bound import Turns
from lotwheel.solvers.wheel.levelling import Variants
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.ordered.groups import Groups, penalised
from lotwheel.solvers.wheel.ordered.turns import Layout, OrderedTurns, Rated
from lotwheel.solvers.wheel.regular import windows

# Effort is counted in ratings, so that the same input gives the same wheel.
_EFFORT, _STARTS, _REORDERED = 5_000, 4, 12
_WANDERING = 1.5e-3
_TURNS = np.geomspace(1 / 8, 2.5, 14)
_SETTLING_STEPS = 80


class OrderedSearch:
    def __init__(
        self,
        problem: Problem,
        menu: Menu,
        groups: Groups,
        prices: Floats,
        typical: float,
        clock: Clock,
    ) -> None:
        """`menu` has the groups' own setups, without their entries."""
        self.problem, self.menu, self.groups, self.clock = problem, menu, groups, clock
        self.prices, self.typical = prices, typical
        self.time_price = float(prices @ menu.per_time)
        self.extra = penalised(problem.instance) - groups.within[:, None, :]
        self.forbidden = np.isinf(problem.instance.between.time)
        self.random = np.random.default_rng(0)
        self.found: list[tuple[Rated, OrderedTurns]] = []

    def run(
        self, usual_cycle: float, effort: float, margin: float
    ) -> Iterator[tuple[Floats, Schedule]]:
        """The best wheels first. Each turn keeps a share `margin` free, for lots that differ."""
        turn, budget = (
            self.problem.turn,
            _EFFORT * effort * max(len(self.groups.of) / 10, 0.3) ** 0.5,
        )
        ways = [
            (t, w)
            for t in ([turn] if turn else usual_cycle * _TURNS)
            for w in windows(self.problem)
        ]
        starts: list[tuple[Rated, OrderedTurns]] = []
        for length, multiples in ways:
            variants = Variants(
                Turns(self.menu, length, length, multiples), self.prices, bool(turn), self.typical
            )
            # With a fixed turn, a wheel of many turns is tried only for products that need one.
            if starts and turn and multiples[0] * turn > 4 * usual_cycle and starts[0][0].fits:
                break
            variants.room[variants.limits :] -= margin
            turns = OrderedTurns(variants, self.extra, self.forbidden)
            starts.append((turns.rated(self._first_layout(variants)), turns))
            starts.sort(key=lambda pair: pair[0].merit)
        self.found = [
            (self._descend(*start, 0.07 * budget), start[1]) for start in starts[: 2 * _STARTS]
        ]
        for kept, share in ((_STARTS, 0.1), (1, 0.45)):
            self.found.sort(key=lambda pair: pair[0].merit)
            for best, turns in self.found[:kept]:
                self._wander(best, turns, turns.effort + share * budget)
        distinct = {
            round(best.merit / self.typical, 9): (best, turns) for best, turns in self.found
        }
        for _, (best, turns) in sorted(distinct.items()):
            if best.fits and (laid_out := self._laid_out(best, turns)):
                yield laid_out

    def _first_layout(self, variants: Variants) -> Layout:
        """Each group takes its best multiple, and its products that one or a higher."""
        groups, multiple = self.groups, variants.multiple
        priced = np.where(variants.alive, np.minimum(variants.priced, 1e200), np.inf)
        entry = (groups.entry[0] + self.time_price * groups.entry[1]) / variants.turn
        bases = np.r_[np.unique(multiple), np.inf]
        allowed = [np.where((multiple >= base) | variants.bought, priced, np.inf) for base in bases]
        costs = [
            np.bincount(groups.of, own.min(axis=1)) + entry / base
            for own, base in zip(allowed, bases, strict=True)
        ]
        chosen = np.argmin(costs, axis=0)[groups.of]
        variant = np.array(allowed)[chosen, variants.products].argmin(axis=1)
        return Layout(variant, self._offsets(variants, variant), groups.order)

    def _offsets(self, variants: Variants, variant: Ints) -> Ints:
        """Groups go where the load is least, and then their products among the group's turns."""
        group, cell = self.groups.of, (variants.products, variant)
        multiple = np.where(variants.runs[cell], variants.multiple[variant], variants.count)
        lengths = variants.busy[cell] + variants.setup[cell] / variants.turn
        base = np.full(group.max() + 1, variants.count)
        np.minimum.at(base, group, multiple)
        sizes = np.bincount(group, lengths / multiple) * base
        loads, offset = np.zeros(variants.count), np.zeros(len(variant), dtype=int)

        def emptiest(every: int, first: int, step: int) -> int:
            table = loads.reshape(-1, every)[:, first::step]
            return first + step * int((table.max(axis=0) + 1e-3 * table.sum(axis=0)).argmin())

        for number in np.argsort(-sizes, kind="stable").tolist():
            members = np.flatnonzero((group == number) & variants.runs[cell])
            first = emptiest(base[number], 0, 1)
            loads[first :: base[number]] += (
                self.groups.entry[1, number] / variants.turn * bool(len(members))
            )
            for product in members[np.argsort(-lengths[members], kind="stable")].tolist():
                offset[product] = emptiest(multiple[product], first, base[number])
                loads[offset[product] :: multiple[product]] += lengths[product]
        return offset

    def _descend(self, now: Rated, turns: OrderedTurns, until: float) -> Rated:
        while turns.effort < until and not self.clock.expired:
            before = now
            for product, chosen, first in turns.changes(now, self.time_price, self.random):
                variant, offset = now.layout.variant.copy(), now.layout.offset.copy()
                variant[product], offset[product] = chosen, first
                now = _better(now, turns.rated(Layout(variant, offset, now.layout.order), now))
            if now is before:
                for product in self.random.permutation(len(now.layout.order))[:_REORDERED].tolist():
                    if (
                        order := turns.best_place(now.layout, product, self.time_price)
                    ) is not None:
                        now = _better(now, turns.rated(now.layout._replace(order=order), now))
            if now is before:
                break
        return now

    def _wander(self, best: Rated, turns: OrderedTurns, until: float) -> None:
        current = best
        while turns.effort < until and not self.clock.expired:
            # Of a few shakes, only the most promising is followed up.
            shakes = (turns.rated(self._shaken(current, turns.variants), current) for _ in range(4))
            changed = [each for each in shakes if each.merit != current.merit]
            trial = self._descend(
                min(changed or [current], key=lambda each: each.merit), turns, until
            )
            if _better(best, trial) is trial:
                # Rated afresh, so that no rounding piles up.
                best = trial = turns.rated(trial.layout)
                self.found.append((best, turns))
            if trial.merit < best.merit + _WANDERING * self.typical:
                current = trial

    def _shaken(self, now: Rated, variants: Variants) -> Layout:
        """One group moved to other turns, to another multiple or source, or along the order."""
        random, group = self.random, self.groups.of
        variant, offset, order = (each.copy() for each in now.layout)
        members = np.flatnonzero(group == group[random.integers(len(group))])
        multiple, kind = variants.multiple[variant[members]], random.random()
        if kind < 0.25:
            others = order[~np.isin(order, members)]
            places = np.flatnonzero(np.diff(group[others], prepend=-1, append=-1))
            place = int(random.choice(places)) if len(places) else 0
            return Layout(variant, offset, np.insert(others, place, order[np.isin(order, members)]))
        running = variants.runs[members, variant[members]]
        base = multiple[running].min(initial=variants.count)
        wanted, bought = multiple, variants.bought[variant[members]]
        if kind < 0.7:
            touched = (multiple == base) | (random.random() < 0.3)
            wanted = np.where(touched, multiple * random.choice([0.5, 2]), multiple)
        elif kind < 0.76:
            bought, wanted = (
                np.full(len(members), running.any()),
                np.full(len(members), random.choice(variants.multiple)),
            )
        distance = np.abs(np.log2(variants.multiple / wanted[:, None])) * ~variants.bought
        distance += 100 * (variants.bought != bought[:, None])
        distance += 0.1 * np.abs(
            variants.share[members] - variants.share[members, variant[members], None]
        )
        variant[members] = np.where(variants.alive[members], distance, np.inf).argmin(axis=1)
        multiple = variants.multiple[variant[members]]
        running = variants.runs[members, variant[members]]
        new_base = multiple[running].min(initial=variants.count)
        # Its products stay within the group's turns, which start anywhere.
        places = offset[members] // base * new_base + int(random.integers(variants.count))
        offset[members] = places % multiple
        return Layout(variant, offset, order)

    def _laid_out(self, best: Rated, turns: OrderedTurns) -> tuple[Floats, Schedule] | None:
        variants, (variant, _, order) = turns.variants, best.layout
        plant, due = self.problem.instance, turns.due(best.layout)
        share = np.where(plant.demand_rate > 0, variants.share[variants.products, variant], 1.0)
        order = order[due.sum(axis=0)[order] > 0]
        count = int(variants.multiple[variant[order]].max(initial=1))
        turn_of, place = np.nonzero(due[:count, order])
        setups = plant.setups(order[place]).time
        if np.isinf(setups).any():
            return None
        rough = Schedule(
            "regular",
            count * best.turn,
            best.turn,
            order[place],
            turn_of * best.turn,
            setups,
            variants.order_interval,
            order,
        )
        return share, settled_in_turns(self.problem, share, rough, turn_of)


def _better(now: Rated, other: Rated) -> Rated:
    return other if other.merit < now.merit - 1e-12 * abs(now.merit) else now


def settled_in_turns(problem: Problem, share: Floats, rough: Schedule, turn_of: Ints) -> Schedule:
    """A run's length depends on its product's next start, so the starts are found by iteration.

    Idle time follows each run in proportion to its length. A free turn grows until all runs fit.
    """
    load, schedule, count = (problem.instance.load * share)[rough.product], rough, rough.turns
    setups = np.bincount(turn_of, rough.setup_time, count)
    first = np.searchsorted(turn_of, turn_of)
    for _ in range(_SETTLING_STEPS if len(load) else 0):
        assert schedule.turn
        work, turn = load * schedule.covers / schedule.turn, schedule.turn
        spare = 1 - np.bincount(turn_of, work, count)
        if not problem.turn and spare.min() > 1e-6:
            turn = max(rough.turn or 0.0, float((setups / spare).max()) * (1 + 1e-10))
        busy = work * turn + rough.setup_time
        before = np.cumsum(busy) - busy
        within = (before - before[first]) / np.bincount(turn_of, busy, count)[turn_of]
        start = (turn_of + within) * turn + rough.setup_time
        moved = np.abs(start - schedule.start).max()
        schedule = replace(rough, length=count * turn, turn=turn, start=start)
        if moved < 1e-13 * turn:
            break
    return schedule
