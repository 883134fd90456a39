"""A regular wheel in a master order: its cost with equal lots, and the changes that lower it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.wheel.levelling import Totals, Variants

_PRODUCTS_AT_ONCE = 150


class Layout(NamedTuple):
    variant: Ints
    offset: Ints
    order: Ints


class Rated(NamedTuple):
    merit: float
    turn: float
    fits: bool
    layout: Layout
    base: Totals
    """Without what the order adds."""
    totals: Totals


class OrderedTurns:
    def __init__(self, variants: Variants, extra: Floats, forbidden: Bools) -> None:
        """`extra` is each pair's cost and time beyond the setups that the variants count."""
        self.variants, self.extra, self.forbidden = variants, extra, forbidden
        self.turns = np.arange(variants.count)[:, None]
        self.effort = 0.0
        """In ratings of a small wheel."""

    def due(self, layout: Layout) -> Bools:
        """By turn and product."""
        variants = self.variants
        runs = variants.runs[variants.products, layout.variant]
        return np.asarray((self.turns % variants.multiple[layout.variant] == layout.offset) & runs)

    def _added(self, base: Totals, cost: Floats, time: Floats) -> Totals:
        """With these changeovers, whose last axis runs over the turns."""
        limits = time.mean(axis=-1)[..., None] * self.variants.per_time
        per_turn = base.per_turn + np.concatenate([limits, time], axis=-1)
        return base._replace(fixed=base.fixed + cost.mean(axis=-1), per_turn=per_turn)

    def rated(self, layout: Layout, near: Rated | None = None) -> Rated:
        """`near` is a wheel that differs little, which saves time."""
        variants, (variant, offset, order) = self.variants, layout
        if near is None:
            parts = variants.totals(variants.products, variant, offset)
            base = Totals._make(part.sum(axis=0) for part in parts)
        else:
            old, base = near.layout, near.base
            if len(rows := np.flatnonzero((old.variant != variant) | (old.offset != offset))):
                variant_pair = np.array([old.variant[rows], variant[rows]])
                both = variants.totals(
                    rows, variant_pair, np.array([old.offset[rows], offset[rows]])
                )
                base = Totals._make(
                    b + (d[1] - d[0]).sum(axis=0) for b, d in zip(base, both, strict=True)
                )
        turn, place = np.nonzero(self.due(layout)[:, order])
        pairs = order[np.roll(place, 1)], order[place]
        cost, time = (np.bincount(turn, table[pairs], variants.count) for table in self.extra)
        totals, cell = self._added(base, cost * 1.0, time * 1.0), (variants.products, variant)
        judged = variants.judge(totals, variants.shortest[cell].max(), variants.longest[cell].min())
        fits = judged.excess <= 1e-10 and not self.forbidden[pairs].any()
        self.effort += 1 + len(order) * variants.count / 8000
        return Rated(float(judged.merit), float(judged.turn), bool(fits), layout, base, totals)

    def _neighbours(self, due: Bools, order: Ints, places: Ints) -> tuple[Ints, Ints]:
        """By place and turn: the run before that place, and the run after it."""
        runs = np.flatnonzero(due[:, order])
        keys = places[:, None] + len(order) * self.turns.T
        sequence = order[runs % len(order)] if len(runs) else order[:1]
        before = sequence[np.searchsorted(runs, keys, "left") - 1]
        return before, sequence[np.searchsorted(runs, keys, "right") % len(sequence)]

    def _detours(self, before: Ints, product: Ints | int, after: Ints) -> Floats:
        extra = self.extra
        return np.asarray(
            extra[:, before, product] + extra[:, product, after] - extra[:, before, after]
        )

    def changes(
        self, now: Rated, price: float, random: np.random.Generator
    ) -> Iterator[tuple[int, int, int]]:
        """Products with a variant and an offset that promise a gain, the most first."""
        variants, (variant, offset, order) = self.variants, now.layout
        products = np.sort(random.permutation(len(order))[:_PRODUCTS_AT_ONCE])
        due = self.due(now.layout)
        before, after = self._neighbours(due, order, np.argsort(order)[products])
        detours = self._detours(before, products[:, None], after)
        own = variants.totals(products, variant[products], offset[products])
        own = self._added(own, *(detours * due.T[products]))
        others = Totals._make(whole - part for whole, part in zip(now.totals, own, strict=True))
        loads = (others.steady + others.per_turn / now.turn)[:, variants.limits :]
        dear = (detours[0] + price * detours[1]) / (now.turn * variants.count * variants.typical)
        # Two offsets are tried for each multiple: the cheapest to join, and the emptiest.
        offsets = np.empty((2, len(products), len(variants.multiple)), dtype=int)
        for every in np.unique(variants.multiple).tolist():
            fullest = loads.reshape(len(products), -1, every).max(axis=1)
            cost = dear.reshape(len(products), -1, every).sum(axis=1)
            best = np.argmin([cost + 1e-5 * fullest, fullest + 1e-2 * cost], axis=2)
            offsets[..., variants.multiple == every] = best[..., None]
        merits = []
        for tried in offsets:
            added = variants.totals(products[:, None], np.arange(tried.shape[1])[None], tried)
            runs_in = self.turns.T % variants.multiple[:, None] == tried[..., None]
            added = self._added(
                added, *(detours[:, :, None] * (runs_in & variants.runs[products, :, None]))
            )
            totals = Totals._make(a[:, None] + b for a, b in zip(others, added, strict=True))
            merits.append(variants.merits(totals, variant, products))
        self.effort += 5 + offsets.size * variants.count / 1600
        table = np.hstack(merits)
        for row in np.argsort(table.min(axis=1), kind="stable").tolist():
            if not table[row].min() < now.merit - 1e-9 * variants.typical:
                return
            way, chosen = divmod(int(table[row].argmin()), len(variants.multiple))
            yield int(products[row]), chosen, int(offsets[way, row, chosen])

    def best_place(self, layout: Layout, product: int, price: float) -> Ints | None:
        """The order with one product where its changeovers are least, if that is elsewhere."""
        due, now = self.due(layout), int(np.flatnonzero(layout.order == product)[0])
        own, others = due[:, product].copy(), np.delete(layout.order, now)
        if not own.any() or not len(others):
            return None
        due[:, product] = False
        # The product stands before each of the others in turn, and last.
        gaps = np.r_[np.column_stack([np.full(len(others), product), others]).ravel(), product]
        before, after = self._neighbours(due, gaps, np.arange(0, len(gaps), 2))
        detours = self._detours(before[:, own], product, after[:, own]).sum(axis=2)
        weights = detours[0] + price * detours[1]
        self.effort += 1 + before.size / 2000
        best = int(weights.argmin())
        return (
            np.insert(others, best, product)
            if weights[best] < weights[now] - 1e-12 * abs(weights[now])
            else None
        )
