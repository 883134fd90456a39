"""Many choices of modes at once, each bounded by a pool of prices.

Forcing a mode adds its regret to the bound at every set of prices, so a whole level of the search
tree is one addition of arrays.
"""

from dataclasses import dataclass

import numpy as np

from lotwheel.instances.arrays import Floats, Ints, divide
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.pricing import Bounded
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem

_FACTORS = np.array([0, 0.5, 0.8, 0.92, 0.97, 0.99, 1.01, 1.03, 1.08, 1.25, 2, 10, 1e4])
_RECENT_PRICES = 24


def price_pool(node: Bounded, size: float) -> Floats:
    """Return the best prices, those tried on the way, and each of them moved up and down.

    `size` is that of the cost, and stands in for the price of a limit that has none.
    """
    best = node.prices
    pool = [best[None], node.tried.prices[::2][-_RECENT_PRICES:]]
    for limit, price in enumerate(best):
        ladder = price * _FACTORS if price else size * np.array([1e-5, 1e-3, 1e-1, 1e2])
        moved = np.tile(best, (len(ladder), 1))
        moved[:, limit] = ladder
        pool.append(moved)
    if np.count_nonzero(best) > 1:
        pool.append(best * _FACTORS[1:, None])
    return np.vstack(pool)


@dataclass(eq=False)
class ModeChoices:
    """Each row is one way to decide some of a subproblem's products."""

    columns: Ints
    modes: Ints
    bounds: Floats

    def __len__(self) -> int:
        return len(self.bounds)

    def keep_below(self, cutoff: float) -> bool:
        """Drop the choices that reach the cutoff, and return whether any is left."""
        rows = self.bounds < cutoff
        self.modes, self.bounds = self.modes[rows], self.bounds[rows]
        return bool(rows.any())

    def pop(self) -> Ints:
        """Return the modes of the choice with the lowest bound."""
        row = self.bounds.argmin()
        modes: Ints = self.modes[row]
        self.modes, self.bounds = np.delete(self.modes, row, axis=0), np.delete(self.bounds, row)
        return modes

    def cost_whole_plans(self, part: Subproblem) -> None:
        """Price exactly the choices that leave no share open, by the closed form."""
        modes, settled = part.modes, part.settled
        if len(self.columns) < len(part.products) or not len(self):
            return
        cell = self.modes, self.columns

        def total(values: Floats) -> Floats:
            return np.asarray(values[..., self.modes, self.columns].sum(axis=-1))

        # By limit and choice, a plan needs per_cycle·f ≤ room.
        room = modes.room[:, None] + TOLERANCE - total(modes.use + modes.use_slope * modes.low)
        per_cycle = total(modes.use_fixed) - modes.room_f[:, None]
        slow = divide(-room, -per_cycle, 0.0).max(axis=0, initial=part.slow)
        fast = divide(room, per_cycle, np.inf).min(axis=0, initial=part.fast)
        fast = np.minimum(fast, modes.top_frequency[cell].min(axis=1) * (1 + TOLERANCE))
        possible = (slow <= fast) & ((room >= 0) | (per_cycle < 0)).all(axis=0)
        fixed = settled.fixed + total(modes.fixed)
        holding = settled.holding + total(modes.holding(modes.low))
        frequency = np.sqrt(divide(holding, fixed, np.inf)).clip(slow, np.maximum(slow, fast))
        flow = settled.flow + total(modes.base + modes.slope * modes.low)
        costs = np.where(possible, flow + fixed * frequency + holding / frequency, np.inf)
        whole = (modes.low == modes.high)[cell].all(axis=1)
        self.bounds = np.where(whole, np.maximum(self.bounds, costs), self.bounds)

    def raise_bounds(self, relaxation: TangentRelaxation, prices: Floats) -> None:
        """Bound all choices at prices that ruled out one, as they tend to rule out its like."""
        priced = relaxation.priced(prices[None])
        added = priced.regrets[0][:, self.modes, self.columns].sum(axis=2)
        self.bounds = np.maximum(self.bounds, (priced.totals[0, :, None] + added).min(axis=0))


def enumerate_choices(
    relaxation: TangentRelaxation,
    pool: Floats,
    columns: Ints,
    cutoff: float,
    widest: int,
    drop: bool = False,
) -> ModeChoices | None:
    """Return every way to decide `columns` that is not ruled out.

    None if a level has more than the `widest`; or with `drop`, only the best of them go on.
    """
    modes, priced = relaxation.part.modes, relaxation.priced(pool)
    # By product, mode, end and prices.
    regrets = (priced.costs[..., columns] - priced.least[:, :, None, columns]).transpose(3, 2, 1, 0)
    signatures = modes.signatures(columns)
    twins = np.r_[False, (signatures[1:] == signatures[:-1]).all(axis=1)]
    totals, bounds = priced.totals.T[None], np.array([priced.bounds.max()])
    chosen = np.zeros((1, len(columns)), dtype=np.int8)
    for level, column in enumerate(columns):
        options = np.flatnonzero(modes.alive[:, column])
        grown = totals[:, None] + regrets[level, options]
        grown_bounds = np.minimum(grown[:, :, 0], grown[:, :, 1]).max(axis=2)
        possible = grown_bounds < cutoff
        if twins[level]:
            # Interchangeable products take their modes in order.
            possible &= options >= chosen[:, level - 1, None]
        parents, picks = np.nonzero(possible)
        if len(parents) > widest:
            if not drop:
                return None
            best = np.argpartition(grown_bounds[parents, picks], widest)[:widest]
            parents, picks = parents[best], picks[best]
        totals, bounds = grown[parents, picks], grown_bounds[parents, picks]
        chosen = chosen[parents]
        chosen[:, level] = options[picks]
        if not len(bounds):
            break
    choices = ModeChoices(columns, chosen, bounds)
    choices.cost_whole_plans(relaxation.part)
    choices.keep_below(cutoff)
    return choices
