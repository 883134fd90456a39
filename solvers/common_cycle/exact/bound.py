"""Lower bounds from prices on the plant-wide limits.

At any prices, a mode's least cost is convex in the frequency, so it lies above its tangent. With
tangents, each plan's priced cost is linear in f. The least over all plans is then concave, and is
lowest at an end of the interval. That holds for any prices of 0 or more, so a bound rests on this
file's arithmetic alone. HiGHS only proposes the prices.
"""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.bounds.cutting_planes import Responses
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.tools.tolerances import BOUND_ROUNDING, TINY


class Priced(NamedTuple):
    """The first axis runs over sets of prices."""

    costs: Floats
    """Its further axes are end, mode and product. A mode that is ruled out is infinite."""
    least: Floats
    """Its further axes are end and product."""
    totals: Floats
    """The Lagrangian, with a further axis for the end."""
    share: Floats
    """The shares at the tangent's frequency, with further axes for mode and product."""
    drift: Floats | None
    """How the share moves with the frequency, where it rests on a minimum. None without any."""

    @property
    def bounds(self) -> Floats:
        return np.asarray(self.totals.min(axis=1))

    @property
    def regrets(self) -> Floats:
        """Return what forcing each mode adds to the totals."""
        return self.costs - self.least[:, :, None]


class TangentRelaxation:
    """A subproblem with its costs replaced by their tangents at one frequency."""

    def __init__(self, part: Subproblem, at: float | None = None) -> None:
        """Relax a part. With `at`, both ends are that frequency, and the costs are exact."""
        modes, settled = part.modes, part.settled
        self.part = part
        self.ends = np.array([at, at] if at else [part.slow, part.fast])
        middle = at or part.middle
        alive = modes.alive_from(self.ends[0])
        self.touch = touch = np.where(alive, np.minimum(middle, modes.top_frequency), middle)
        self.offsets = self.ends[:, None, None] - touch
        self.closed = np.where(alive, 0.0, np.inf)
        self.low, self.high = modes.span(touch)
        self.drifts = bool(modes.batch.any() or modes.order.any())
        if self.drifts:
            self.low_drift = np.where(modes.batch * touch > modes.low, modes.batch, 0.0)
            self.high_drift = np.where(1 - modes.order * touch < modes.high, -modes.order, 0.0)
        self.least_holding = modes.floor / touch
        self.reach = touch / np.maximum(2 * modes.curve, TINY)
        tangent = (2 * middle - self.ends) / middle**2
        self.rest = settled.flow + settled.fixed * self.ends + settled.holding * tangent
        self.room = modes.room + np.outer(self.ends, modes.room_f)
        if modes.has_safety:
            self._add_safety(middle)

    def _add_safety(self, middle: float) -> None:
        """Add the safety stock. Its cost is convex in f, and gets a tangent. Its storage is
        concave, which keeps the least over all plans concave, so it is taken at the ends."""
        modes, settled, ends = self.part.modes, self.part.settled, self.ends[:, None, None]
        root = np.sqrt(1 / self.touch + modes.lead)
        self.safety = modes.safety * (root - self.offsets / (2 * root * self.touch**2))
        self.safety_room = modes.safety_room * np.sqrt(ends + modes.lead * ends**2)
        if settled.safety and settled.safety_room:
            fall = settled.safety.slope(1 / middle) * (self.ends - middle) / middle**2
            self.rest = self.rest + settled.safety.at(1 / middle) - fall
            self.room -= np.outer(self.ends * settled.safety_room.at(1 / self.ends), modes.grows)

    def priced(self, prices: Floats) -> Priced:
        """Return the costs at each row of `prices`."""
        modes = self.part.modes
        shape = (len(prices), 3, *modes.alive.shape)
        # Arrays are reused, since making new ones takes most of the time in a large plant.
        linear = prices @ modes.linear_uses
        linear += modes.linear_costs
        base, slope, fixed = linear.reshape(shape).swapaxes(0, 1)
        free = modes.centre - slope * self.reach
        share = np.maximum(free, self.low)
        np.minimum(share, self.high, out=share)
        off_centre = share - modes.centre
        bend = modes.curve * off_centre
        bend /= self.touch
        holding = bend * off_centre
        holding += self.least_holding
        value = base + slope * share
        value += fixed * self.touch
        value += holding
        value += self.closed
        rise = fixed - holding / self.touch
        drift = None
        if self.drifts:
            drift = np.where(free < self.low, self.low_drift, self.high_drift * (free > self.high))
            rise += (slope + 2 * bend) * drift
        costs = rise[:, None] * self.offsets
        costs += value[:, None]
        if modes.has_safety:
            costs += self.safety + (prices @ modes.grows)[:, None, None, None] * self.safety_room
        least = costs.min(axis=2)
        credit = prices @ self.room.T
        totals = least.sum(axis=2) + self.rest - credit
        margin = BOUND_ROUNDING * (np.abs(credit) + np.abs(self.rest) + prices.sum(axis=1)[:, None])
        return Priced(costs, least, totals - margin, share, drift)

    def responses(self, prices: Floats, priced: Priced) -> Responses:
        """Return the products' responses, two for each set of prices."""
        modes, size = self.part.modes, len(self.part.products)
        mode = priced.costs.argmin(axis=2)
        cell = mode * size + np.arange(size)
        own = cell + np.arange(len(prices))[:, None, None] * modes.alive.size
        frequency = self.ends[:, None]
        share = priced.share.take(own)
        if priced.drift is not None:
            share += priced.drift.take(own) * (frequency - self.touch.take(cell))
        uses = modes.linear_uses.reshape(len(modes.room), 3, modes.alive.size).take(cell, axis=2)
        used = (uses[:, 0] + uses[:, 1] * share + uses[:, 2] * frequency).sum(axis=-1)
        excess = used.transpose(1, 2, 0) - self.room
        if modes.has_safety:
            taken = self.safety_room[np.arange(2)[:, None], mode, np.arange(size)].sum(axis=-1)
            excess += taken[..., None] * modes.grows
        # Its own cost, at the tangents, is what the prices have not added.
        cost = priced.totals - (excess * prices[:, None]).sum(axis=2)
        count = 2 * len(prices)
        return Responses(
            prices=prices.repeat(2, axis=0),
            frequency=np.tile(self.ends, len(prices)),
            mode=mode.reshape(count, size),
            share=share.reshape(count, size),
            cost=cost.ravel(),
            excess=excess.reshape(count, len(modes.room)),
        )
