"""A part of the search: some modes, over an interval of frequencies."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.safety import Roots
from lotwheel.solvers.bounds.modes import Modes
from lotwheel.solvers.tools.tolerances import LENIENCE


class Settled(NamedTuple):
    """The products that have one mode and one share left. They cost flow + fixed·f + holding/f."""

    share: Floats
    """It has an entry for every product of the plant. That of an open one has no meaning."""
    flow: float = 0.0
    fixed: float = 0.0
    holding: float = 0.0
    safety: Roots | None = None
    safety_room: Roots | None = None


@dataclass(frozen=True, eq=False)
class Subproblem:
    modes: Modes
    """The modes of the open products only, with the room that the settled ones leave."""
    products: Ints
    settled: Settled
    slow: float
    fast: float

    @classmethod
    def whole(cls, modes: Modes, slow: float, fast: float) -> "Subproblem":
        size = modes.alive.shape[1]
        return cls(modes, np.arange(size), Settled(np.zeros(size)), slow, fast)

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.slow * self.fast))

    @cached_property
    def undecided(self) -> Bools:
        return np.asarray(self.modes.alive.sum(axis=0) > 1)

    def with_fixed(self, cost: float) -> "Subproblem":
        """Return the subproblem with a cost per cycle that belongs to no product."""
        return replace(self, settled=self.settled._replace(fixed=self.settled.fixed + cost))

    def full_share(self, share: Floats) -> Floats:
        full = self.settled.share.copy()
        full[self.products] = share
        return full

    def restricted(self, alive: Bools | None = None) -> "Subproblem | None":
        """Return it with only these modes, or None if no plan is then left.

        Products that this settles leave the arrays, which keeps deep nodes cheap.
        """
        modes = self.modes
        alive = (modes.alive if alive is None else alive) & modes.alive_from(self.slow)
        count = alive.sum(axis=0)
        if not count.all():
            return None
        reach = np.where(alive, modes.top_frequency, 0.0).max(axis=0).min(initial=self.fast)
        fast = max(self.slow, float(reach))
        done = (count == 1) & ~(alive & (modes.low < modes.high)).any(axis=0)
        if not done.any() and np.array_equal(alive, modes.alive):
            return replace(self, fast=fast)
        if not done.any():
            return replace(self, modes=replace(modes, alive=alive), fast=fast)
        mode, column = np.nonzero(alive & done)
        gone = modes.picked(mode, column)
        share = self.settled.share.copy()
        share[self.products[column]] = gone.low
        settled = Settled(
            share,
            flow=self.settled.flow + float(gone.base.sum() + gone.slope @ gone.low),
            fixed=self.settled.fixed + float(gone.fixed.sum()),
            holding=self.settled.holding + float(gone.holding(gone.low).sum()),
        )
        if modes.has_safety:
            settled = settled._replace(
                safety=Roots(gone.safety, gone.lead).plus(self.settled.safety),
                safety_room=Roots(gone.safety_room, gone.lead).plus(self.settled.safety_room),
            )
        kept = replace(
            modes.picked(slice(None), np.flatnonzero(~done)),
            alive=alive[:, ~done],
            room=modes.room - gone.use.sum(axis=1) - gone.use_slope @ gone.low,
            room_f=modes.room_f - gone.use_fixed.sum(axis=1),
        )
        return Subproblem(kept, self.products[~done], settled, self.slow, fast)

    def with_choices(self, columns: Ints, chosen: Ints) -> "Subproblem | None":
        alive = self.modes.alive.copy()
        alive[:, columns] = False
        alive[chosen, columns] = True
        return self.restricted(alive)

    def halves(self, cut: float, gap: bool = False) -> list["Subproblem"]:
        """Cut it in two. With `gap`, the faster half starts just above the cut."""
        start = min(self.fast, cut * (1 + 2 * LENIENCE)) if gap else cut
        parts = (replace(self, fast=cut).restricted(), replace(self, slow=start).restricted())
        return list(filter(None, parts))
