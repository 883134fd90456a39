"""Random changes to a free wheel. The local search then repairs what they disturb.

A move gives each run a wanted start, and the runs are sorted by those. The timing makes them fit.
"""

from collections.abc import Callable
from random import Random

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.free.evaluator import FreeDraft, FreeSolution

Move = Callable[[FreeSolution, Random], FreeDraft | None]

# A run or a campaign is moved past this many others, in either direction.
_STEPS = (-4, -3, -2, -2, -1, -1, -1, 1, 1, 1, 2, 2, 3, 4)
# A wheel is repeated only up to this many runs. A longer one has enough freedom as it is.
_MOST_REPEATED = 40
# As a share of the wheel: a run that starts this much before another sorts just before it.
_JUST_BEFORE = 1e-9
# After a move, an estimate has to beat this share of the best one that came to nothing before.
_FALSE_HOPE_SHARE = 0.2
# The mean rank, among the cheapest changes in the number of lots, of the one that is tried.
_MEAN_RANK = 4
# A long wheel has many promising changes, so they get the weight 1 for this many products.
_PRODUCTS_A_WEIGHT = 4


class FreeMoves:
    def __init__(self, data: WheelData, group: Ints, time_price: float) -> None:
        """Take each product's `group`, whose runs form campaigns, and the price of setup time."""
        self.data, self.group, self.is_made = data, group, data.options["is_made"]
        self._changeover = data.setup_cost + time_price * data.setup_time
        self._least_cost = data.setup_cost.min(axis=0)
        self._least_time = data.setup_time.min(axis=0)
        self._holding = np.maximum.reduceat(data.options["holding"], data.first_option[:-1])
        self._with_choice = np.flatnonzero(np.diff(data.first_option) > 1).tolist()

    def weights(self) -> dict[Move, float]:
        """Return how often each move is drawn."""
        moves: dict[Move, float] = {
            self.make_promising_change: len(self.group) / _PRODUCTS_A_WEIGHT,
            self.respace_product: 3,
            self.change_lots: 2,
            self.move_run: 2,
            self.swap_runs: 1,
            self.add_run: 0.5,
            self.drop_run: 0.5,
            self.cut_stretch: 0.3,
            self.repeat_stretch: 0.3,
            self.repeat_wheel: 0.02,
        }
        if self._with_choice:
            moves[self.change_source] = 2
        if self.group.max() + 1 < len(self.group):
            moves |= {self.move_campaign: 2, self.bracket_campaign: 1}
        return moves

    def _draft(
        self,
        now: FreeSolution,
        product: Ints,
        start: Floats,
        length: float | None = None,
        option: Ints | None = None,
    ) -> FreeDraft | None:
        """Return the runs in order of these starts, or None if a product's count is off."""
        option, length = now.option if option is None else option, length or now.length
        lots = np.bincount(product, minlength=len(option))
        if lots.max() > self.data.max_lots or ((lots > 0) != self.is_made[option]).any():
            return None
        start = start % length
        order = start.argsort(kind="stable")
        return FreeDraft(
            option, product[order], start[order], length, now.best_estimate * _FALSE_HOPE_SHARE
        )

    def _in_cheap_gaps(
        self, product: int, wanted: Floats, others: Ints, starts: Floats, length: float
    ) -> Floats:
        """Return, for each wanted start, that of a gap which is near and cheap to change in."""
        if not (self.data.has_changeovers and len(others)):
            return wanted
        before, table = np.concatenate([others[-1:], others[:-1]]), self._changeover
        detour = table[before, product] + table[product, others] - table[before, others]
        away = (starts - wanted[:, None] + length / 2) % length - length / 2
        gaps = (detour + 2 * self._holding[product] * away**2).argmin(axis=1)
        return np.asarray(starts[gaps] - _JUST_BEFORE * length)

    def _with_lots(
        self, now: FreeSolution, product: int, lots: int, random: Random
    ) -> tuple[Ints, Floats]:
        """Return the runs, with those of one product replaced by this many at equal steps."""
        kept = now.runs["product"] != product
        others, starts = now.runs["product"][kept], now.runs["start"][kept]
        wanted = (np.arange(lots) + random.random()) * (now.length / max(lots, 1))
        wanted = self._in_cheap_gaps(product, wanted, others, starts, now.length)
        return np.concatenate([others, np.full(lots, product)]), np.concatenate([starts, wanted])

    def make_promising_change(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Make a change that the local search passed over, since estimates can be wrong."""
        if not len(now.ranking):
            return None
        rank = int(len(now.ranking) * random.random() ** 3)
        return now.with_changes(now.ranking[rank:], 1)[0]._replace(false_hope=-np.inf)

    def respace_product(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Space one product's runs afresh, perhaps with one more or one fewer."""
        products, product = now.runs["product"], random.randrange(len(now.option))
        if len(products) and random.random() < 0.5:
            product = int(random.choice(products))
        if not (lots := int(np.count_nonzero(products == product))):
            return None
        lots = min(max(lots + random.choice((-1, 0, 0, 1)), 1), self.data.max_lots)
        return self._draft(now, *self._with_lots(now, product, lots, random))

    def change_lots(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Give a product a lot more or fewer, mostly where that would cost little."""
        runs, size = now.runs, len(now.option)
        if not len(runs):
            return None
        lots, options = np.bincount(runs["product"], minlength=size), self.data.options
        setups = self._least_cost + runs["pressure"].mean() * self._least_time
        new = np.clip(lots + np.array([[-1], [1]]), 1, self.data.max_lots)
        rise = (setups + options["order_cost"][now.option]) * (new - lots) / now.length
        rise += options["holding"][now.option] * now.length * (1 / new - 1 / np.maximum(lots, 1))
        if not len(possible := np.flatnonzero((new != lots) & (lots > 0))):
            return None
        ranking = possible[rise.take(possible).argsort(kind="stable")]
        chosen = ranking[min(int(random.expovariate(1 / _MEAN_RANK)), len(ranking) - 1)]
        return self._draft(now, *self._with_lots(now, chosen % size, new.take(chosen), random))

    def move_run(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Move one run past a few others."""
        if (count := len(now.runs)) < 3:
            return None
        start, run, steps = now.runs["start"].copy(), random.randrange(count), random.choice(_STEPS)
        start[run] = start[(run + steps + (steps > 0)) % count] - _JUST_BEFORE * now.length
        return self._draft(now, now.runs["product"], start)

    def swap_runs(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Swap two runs that are near each other."""
        if (count := len(now.runs)) < 3:
            return None
        product, run = now.runs["product"].copy(), random.randrange(count)
        other = (run + abs(random.choice(_STEPS)) + 1) % count
        product[run], product[other] = product[other], product[run]
        return self._draft(now, product, now.runs["start"])

    def add_run(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Split one lot in two."""
        if not len(now.runs):
            return None
        run, product, start = random.choice(now.runs), now.runs["product"], now.runs["start"]
        wanted = np.array([run["start"] + run["cover"] * random.uniform(0.2, 0.8)])
        wanted = self._in_cheap_gaps(run["product"], wanted, product, start, now.length)
        return self._draft(now, np.append(product, run["product"]), np.concatenate([start, wanted]))

    def drop_run(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Merge one lot with the one before."""
        if not len(now.runs):
            return None
        kept = np.arange(len(now.runs)) != random.randrange(len(now.runs))
        return self._draft(now, now.runs["product"][kept], now.runs["start"][kept])

    def repeat_wheel(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Run the wheel twice, so that later moves can make its two halves differ."""
        if len(now.runs) > _MOST_REPEATED:
            return None
        product, start = np.tile(now.runs["product"], 2), now.runs["start"]
        return self._draft(now, product, np.r_[start, start + now.length], 2 * now.length)

    def _draw_stretch(self, now: FreeSolution, random: Random) -> tuple[Floats, float]:
        """Return the starts counted from one run, and the time to its product's next run."""
        run = random.choice(now.runs)
        start = (now.runs["start"] - run["start"]) % now.length
        return start, float(run["cover"] - _JUST_BEFORE * now.length)

    def cut_stretch(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Cut out one run's cover. A product that runs only there moves to just before."""
        if len(now.runs) < 3:
            return None
        (start, span), product = self._draw_stretch(now, random), now.runs["product"]
        if not (kept := start > span).any():
            return None
        kept |= np.bincount(product[kept], minlength=len(now.option))[product] == 0
        return self._draft(now, product[kept], start[kept] - span, now.length - span)

    def repeat_stretch(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Lengthen the wheel by one run's cover, in which the frequent products run again."""
        if len(now.runs) < 3:
            return None
        (start, span), product = self._draw_stretch(now, random), now.runs["product"]
        again = (start < span) & (now.runs["cover"] < span * random.uniform(1.2, 2.5))
        product, start = np.r_[product[again], product], np.r_[start[again], start + span]
        return self._draft(now, product, start, now.length + span)

    def change_source(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Give a product another option. If it was bought, it gets as many runs as another."""
        product, option = random.choice(self._with_choice), now.option.copy()
        low, high = self.data.first_option[product : product + 2]
        near = min(max(option[product] + random.choice((-1, 1)), low), high - 1)
        option[product] = random.choice((low, low + 1, near, near, random.randrange(low, high)))
        products, start = now.runs["product"], now.runs["start"]
        if (is_made := self.is_made[option[product]]) != self.is_made[now.option[product]]:
            lots = np.count_nonzero(products == random.choice(products)) if len(products) else 1
            products, start = self._with_lots(now, product, int(lots) if is_made else 0, random)
        return self._draft(now, products, start, option=option)

    def _campaigns(self, now: FreeSolution) -> Ints:
        """Return the first run of each campaign."""
        group = self.group[now.runs["product"]]
        return np.flatnonzero(group != np.concatenate([group[-1:], group[:-1]]))

    def move_campaign(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Swap one campaign with the few before or after it."""
        firsts, steps = self._campaigns(now), random.choice(_STEPS)
        if abs(steps) + 1 >= len(firsts):
            return None
        number = random.randrange(len(firsts)) + np.array([0, max(-steps, 1), abs(steps) + 1])
        first, middle, end = firsts[number % len(firsts)]
        start = (now.runs["start"] - now.runs["start"][first]) % now.length
        shift = np.where(start < start[middle], start[end] - start[middle], -start[middle])
        return self._draft(now, now.runs["product"], start + shift * (start < start[end]))

    def bracket_campaign(self, now: FreeSolution, random: Random) -> FreeDraft | None:
        """Let one product open and close a campaign, which shortens its wait for the next."""
        if len(firsts := self._campaigns(now)) < 2:
            return None
        products, count, number = now.runs["product"], len(now.runs), random.randrange(len(firsts))
        ends = firsts[[number - 1, number]]
        if len(own := np.arange(ends[0], ends[0] + (ends[1] - ends[0]) % count) % count) < 2:
            return None
        product = max(products[random.sample(own.tolist(), 2)], key=lambda row: self._holding[row])
        kept = np.ones(count, dtype=bool)
        kept[own] = products[own] != product
        start = np.r_[now.runs["start"][kept], now.runs["start"][ends] - _JUST_BEFORE * now.length]
        return self._draft(now, np.r_[products[kept], product, product], start)
