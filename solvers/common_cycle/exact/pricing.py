"""A subproblem with the prices that give its best bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.bounds.cutting_planes import CuttingPlanes, Dual, Responses
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem

# With more products than this and one limit, a damped step costs more time than it saves.
_FEW_PRODUCTS = 400


@dataclass(eq=False, kw_only=True)
class Bounded(Dual):
    relaxation: TangentRelaxation

    @property
    def part(self) -> Subproblem:
        return self.relaxation.part

    @property
    def frequency(self) -> float:
        return float(self.portions @ self.mixture.frequency)

    def dealt_modes(self) -> Ints:
        """Deal the disputed products out to the responses, in proportion to their weights."""
        place = (np.cumsum(self.disputed) - 0.5) / max(self.disputed.sum(), 1)
        dealt = np.searchsorted(np.cumsum(self.portions)[:-1], place)
        return np.asarray(self.mixture.mode[dealt, np.arange(len(place))])

    @cached_property
    def seeds(self) -> Floats:
        """Return the prices to start from in its parts."""
        rows = {row.tobytes(): row for row in (self.prices, *self.mixture.prices)}
        return np.array(list(rows.values()))


class Pricing(CuttingPlanes):
    def bound(
        self,
        part: Subproblem,
        seeds: Floats,
        cutoff: float,
        precision: float,
        at: float | None = None,
    ) -> Bounded:
        """Return the subproblem's bound, or with `at` that of one frequency."""
        relaxation, is_count = TangentRelaxation(part, at), part.modes.is_count

        def relax(prices: Floats) -> tuple[Floats, Callable[[], Responses]]:
            priced = relaxation.priced(prices)
            return priced.bounds, partial(relaxation.responses, prices, priced)

        undamped = (
            {"steps": [1.0]} if len(part.products) > _FEW_PRODUCTS and len(is_count) < 2 else {}
        )
        dual = self.maximise(relax, seeds, is_count, cutoff, precision, **undamped)
        return Bounded(dual.bound, dual.prices, dual.rounds, dual.weights, relaxation=relaxation)
