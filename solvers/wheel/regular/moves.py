"""Random changes to a regular wheel. The local search then repairs what they disturb."""

from collections.abc import Callable
from random import Random

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.solvers.wheel.data import WheelData
from lotwheel.solvers.wheel.regular.evaluator import RegularDraft, RegularSolution
from lotwheel.solvers.wheel.regular.layout import NO_RUN, TurnLayout

Move = Callable[[RegularSolution, Random], RegularDraft | None]

# The most products that one move puts back into the turns, and that it moves along the order.
_MOST_REPACKED, _MOST_REORDERED = 12, 3
# A stretch mostly goes behind one of this many of its cheapest predecessors, and else anywhere.
_PREDECESSORS, _CHANCE_OF_A_NEAR_PLACE = 5, 0.7


class RegularMoves:
    def __init__(self, data: WheelData, group: Ints, time_price: float) -> None:
        """Take each product's `group`, and the price of setup time."""
        self.data, self.group, self.products = data, group, range(len(group))
        self.members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
        self._changeover = data.setup_cost + time_price * data.setup_time
        self.load = data.options["load"]
        # Long runs decide whether the turns can be levelled, so they are drawn more often.
        load = np.maximum.reduceat(self.load, data.first_option[:-1])
        self._running_weights = np.cumsum(load + load.mean() + 1e-9).tolist()
        self._with_choice = np.flatnonzero(np.diff(data.first_option) > 1).tolist()

    def weights(self) -> dict[Move, float]:
        """Return how often each move is drawn."""
        moves: dict[Move, float] = {self.change_multiple: 3, self.change_offset: 1, self.repack: 2}
        if self._with_choice:
            moves[self.change_source] = 2
        if self.data.has_changeovers:
            moves[self.move_in_order] = 3
            moves[self.repack] = 0.5
        if len(self.members) < len(self.products):
            moves |= {
                self.change_group_multiple: 3,
                self.shift_group: 2,
                self.move_group: 2,
                self.sort_groups: 0.7,
            }
        return moves

    def _draw_product(self, random: Random) -> int:
        return random.choices(self.products, cum_weights=self._running_weights)[0]

    def _draw_running_group(self, layout: TurnLayout, random: Random) -> Ints:
        """Return the products of one group that have runs."""
        members = self.members[self.group[random.choice(self.products)]]
        return np.asarray(members[layout.offset[members] != NO_RUN])

    def _repacking(self, layout: TurnLayout, turn: float, products: Ints) -> RegularDraft:
        """Take these products out of their turns. They go back with the longest run first."""
        layout.offset[products] = NO_RUN
        lengths = self.load[layout.option[products]] * layout.multiple[products]
        return RegularDraft(layout, turn, products[np.argsort(-lengths, kind="stable")])

    def change_multiple(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Run one to three products twice or half as often."""
        layout, ladder = now.layout.copy(), now.layout.ladder
        moved = {self._draw_product(random) for _ in range(random.choice((1, 1, 2, 3)))}
        for product in moved:
            multiple = int(layout.multiple[product] * random.choice((0.5, 2)))
            layout.multiple[product] = min(max(multiple, ladder.lowest), ladder.turns)
        if random.random() < 0.5:
            moved.update(self._draw_product(random) for _ in range(_MOST_REPACKED))
        return self._repacking(layout, now.turn, np.array(sorted(moved)))

    def change_offset(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Run one product in other turns."""
        layout, product = now.layout.copy(), self._draw_product(random)
        if layout.offset[product] != NO_RUN:
            layout.offset[product] = random.randrange(layout.multiple[product])
        return RegularDraft(layout, now.turn, np.array([product]))

    def repack(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Put several products into the turns afresh, in a random order."""
        count = random.randint(2, _MOST_REPACKED)
        products = np.array(list(dict.fromkeys(self._draw_product(random) for _ in range(count))))
        return self._repacking(now.layout.copy(), now.turn, products)._replace(moved=products)

    def change_source(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Give one or two products another option, so that two can trade their places."""
        layout, first = now.layout.copy(), self.data.first_option
        moved = sorted({random.choice(self._with_choice) for _ in range(random.randint(1, 2))})
        for product in moved:
            low, high = first[product], first[product + 1]
            # Making and buying stand at the ends, and would be rare among the many splits.
            layout.option[product] = random.choice((low, low + 1, random.randrange(low, high)))
            layout.multiple[product] = max(layout.multiple[self._draw_product(random)], 1)
        return self._repacking(layout, now.turn, np.array(moved))

    def move_in_order(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Move a short stretch of the master order behind one of its cheap predecessors."""
        order = now.layout.order.tolist()
        place = random.randrange(len(order))
        stretch = order[place : place + random.randint(1, _MOST_REORDERED)]
        del order[place : place + len(stretch)]
        before = random.choice(
            self._changeover[:, stretch[0]].argsort(kind="stable")[:_PREDECESSORS].tolist()
        )
        is_near = before in order and random.random() < _CHANCE_OF_A_NEAR_PLACE
        place = order.index(before) + 1 if is_near else random.randint(0, len(order))
        order[place:place] = stretch
        return RegularDraft(
            now.layout.copy()._replace(order=np.array(order)), now.turn, np.array(stretch)
        )

    def move_group(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Move one group to another place between the groups of the master order."""
        order, group = now.layout.order, self.group[now.layout.order]
        is_moved = group == random.choice(group)
        others, moved = order[~is_moved], order[is_moved]
        place = random.choice([0, *(np.flatnonzero(np.diff(group[~is_moved], append=-1)) + 1)])
        order = np.concatenate([others[:place], moved, others[place:]])
        return RegularDraft(now.layout.copy()._replace(order=order), now.turn, moved)

    def sort_groups(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Put the frequent products first in one group or all. Their starts then vary less."""
        order, multiple = now.layout.order, now.layout.multiple
        stretch = np.cumsum(np.diff(self.group[order], prepend=-1) != 0)
        is_sorted = (stretch == random.choice(stretch)) | (random.random() < 0.5)
        order = order[np.lexsort((multiple[order] * is_sorted, stretch))]
        return RegularDraft(now.layout.copy()._replace(order=order), now.turn, order[:1])

    def shift_group(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Move all runs of one group on by the same number of turns."""
        layout = now.layout.copy()
        members = self._draw_running_group(layout, random)
        shift = random.randrange(layout.ladder.turns)
        layout.offset[members] = (layout.offset[members] + shift) % layout.multiple[members]
        return RegularDraft(layout, now.turn, members)

    def change_group_multiple(self, now: RegularSolution, random: Random) -> RegularDraft | None:
        """Enter one group twice or half as often, and keep its products within its turns."""
        layout, ladder = now.layout.copy(), now.layout.ladder
        if not len(members := self._draw_running_group(layout, random)):
            return None
        old = layout.multiple[members]
        is_changed = (old == old.min()) | (random.random() < 0.3)
        new = np.where(is_changed, old * random.choice((0.5, 2)), old)
        new = new.clip(ladder.lowest, ladder.turns).astype(int)
        offsets = layout.offset[members] // old.min() * new.min() + random.randrange(ladder.turns)
        layout.multiple[members], layout.offset[members] = new, offsets % new
        return RegularDraft(layout, now.turn, members)
