"""The prices on the plant-wide limits that give the best Lagrangian bound, by cutting planes.

At any prices of 0 or more, the least priced cost is a lower bound. Each cheapest choice also gives
a cut, above which no bound can lie. HiGHS finds the prices that the cuts leave most room for. It
only proposes prices, so no bound rests on its tolerances.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.errors import SolverError

if TYPE_CHECKING:
    from lotwheel.solvers.tools.backends.highs import Program

_MOST_ROUNDS = 80
# HiGHS's tolerances are absolute, so the cost is scaled to this size.
_COST_SIZE = 1e3
# For exceeding a limit by all of it. Larger prices gain little but rounding.
_HIGHEST_PRICE = 1e7 * _COST_SIZE
# A cut from an endless interval is scaled down to this slope, which HiGHS can still take.
_STEEPEST_CUT = 1e4
# The prices start in a box of this many times the seeds. It widens where they press against it.
_FIRST_BOX, _WIDENING = 4, 30
# The rounds end when all that is left to gain is this share of the distance to the cutoff.
_HOPELESS = 0.02
# A cut with less weight than this is rounding.
_LEAST_WEIGHT = 1e-12


class Responses(NamedTuple):
    """The cheapest choices at some prices. The first axis runs over the choices."""

    prices: Floats
    frequency: Floats
    """One for a common cycle, and one for each product in a wheel."""
    mode: Ints
    share: Floats
    cost: Floats
    """The cost without the prices."""
    excess: Floats
    """The use of each limit beyond its room."""


Relax = Callable[[Floats], tuple[Floats, Callable[[], Responses]]]
"""It takes a row for each set of prices, and returns their bounds and their responses."""


@dataclass(eq=False)
class Dual:
    """A bound, its prices, and the mixture of responses that is cheapest within the limits."""

    bound: float
    prices: Floats
    rounds: list[Responses] = field(default_factory=list)
    """It is empty if the bound has passed the cutoff."""
    weights: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def was_cut_short(self) -> bool:
        return len(self.rounds) == _MOST_ROUNDS

    @cached_property
    def tried(self) -> Responses:
        return Responses._make(map(np.concatenate, zip(*self.rounds, strict=True)))

    @cached_property
    def mixture(self) -> Responses:
        return Responses._make(values[self.weights > 0] for values in self.tried)

    @cached_property
    def portions(self) -> Floats:
        """Return the weights of the mixture's responses, which add up to 1."""
        return np.asarray(self.weights[self.weights > 0] / self.weights.sum())

    @cached_property
    def disputed(self) -> Bools:
        """Return the products to which the mixture's responses give different modes."""
        return np.asarray((self.mixture.mode != self.mixture.mode[0]).any(axis=0))

    @property
    def blend(self) -> Floats:
        """Return the mixture's shares, in which a disputed product is split."""
        shares = self.mixture.share
        return np.asarray(np.clip(self.portions @ shares, shares.min(axis=0), shares.max(axis=0)))


class CuttingPlanes:
    """One linear program, which is reused for many bounds."""

    def __init__(self, cost: float | None) -> None:
        """Start for a `cost` of this size. Without one the prices add up to 1, and a bound above 0
        proves that the limits cannot be met."""
        self.cost = cost
        self.unit = (cost or 1.0) / _COST_SIZE

    @cached_property
    def _program(self) -> "Program":
        # Imported here, since a closed form whose limits do not bind never loads HiGHS.
        from lotwheel.solvers.tools.backends.highs import Program

        return Program(
            presolve="off",
            dual_feasibility_tolerance=1e-10,
            primal_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )

    def admissible(self, prices: Floats, is_count: Bools) -> Floats:
        """Return the prices as allowed. Without costs, each row is scaled to add up to 1."""
        if self.cost:
            return prices
        summed = _summed(is_count)
        prices = np.where((prices @ summed > 0)[:, None], prices, prices + summed)
        return np.asarray(prices / np.maximum(prices @ summed, np.finfo(float).tiny)[:, None])

    def maximise(
        self,
        relax: Relax,
        seeds: Floats,
        is_count: Bools,
        cutoff: float,
        precision: float,
        steps: Sequence[float] = (1.0, 0.4, 0.1),
    ) -> Dual:
        """Raise the bound until it passes `cutoff`, or less than `precision` can be gained.

        `seeds` has a row for each set of prices to start from. Each round tries `steps` of the way
        from the best prices so far to those that the cuts propose, which damps their swings.
        """
        trials = self.admissible(seeds, is_count)
        best = Dual(-np.inf, trials[0])
        for _ in range(_MOST_ROUNDS):
            bounds, respond = relax(trials)
            if bounds.max() > best.bound:
                best.bound, best.prices = float(bounds.max()), trials[bounds.argmax()]
            if best.bound >= cutoff:
                return Dual(best.bound, best.prices)
            best.rounds.append(cuts := respond())
            if len(best.rounds) == 1:
                cheapest = int(cuts.cost.argmin())
                if not trials.any() and (cuts.excess[cheapest] <= 0).all():
                    best.weights = np.eye(1, len(cuts.cost), cheapest)[0]
                    break
                self._reset(trials.max(axis=0), is_count, cutoff, best.bound)
            highest, proposed, best.weights = self._propose(cuts)
            not_worth = max(precision, _HOPELESS * (cutoff - highest) if cutoff < np.inf else 0.0)
            if not self._widen(proposed) and highest - best.bound <= not_worth:
                break
            trials = best.prices + np.outer(steps, proposed - best.prices)
        return best

    def _reset(self, seeds: Floats, is_count: Bools, cutoff: float, bound: float) -> None:
        """Start the prices in a box, or else the first cuts would send them to extremes."""
        self._origin = cutoff if cutoff < np.inf else bound
        self._ceilings = np.clip(_FIRST_BOX * seeds / self.unit, 2 * _COST_SIZE, _HIGHEST_PRICE)
        self._cut_scales: Floats = np.zeros(0)
        self._program.highs.clearModel()
        cost, low, high = np.zeros((3, len(seeds) + 1))
        cost[0], low[0], high[0], high[1:] = -1.0, -np.inf, np.inf, self._ceilings
        self._price_columns = self._program.add_columns(cost, low, high)[1:]
        if not self.cost and len(seeds):
            self._program.add_rows(self._price_columns, _summed(is_count), _COST_SIZE, _COST_SIZE)

    def _widen(self, proposed: Floats) -> bool:
        """Make room where prices press against the box, and say whether any did."""
        ceilings = self._ceilings
        pressed = (proposed >= 0.999 * self.unit * ceilings) & (ceilings < _HIGHEST_PRICE)
        if not pressed.any():
            return False
        ceilings[pressed] = np.minimum(_WIDENING * ceilings[pressed], _HIGHEST_PRICE)
        self._program.set_bounds(self._price_columns, 0.0, ceilings)
        return True

    def _propose(self, cuts: Responses) -> tuple[float, Floats, Floats]:
        """Add the cuts. Returns the best bound that all cuts allow, its prices, and the weights."""
        from lotwheel.solvers.tools.backends.highs import Status

        program, highs = self._program, self._program.highs
        scales = np.maximum(np.abs(cuts.excess).max(axis=1, initial=0.0) / _STEEPEST_CUT, 1.0)
        self._cut_scales = np.concatenate([self._cut_scales, scales])
        rows = np.ones((len(scales), len(self._price_columns) + 1))
        rows[:, 1:] = -cuts.excess
        heights = (cuts.cost - self._origin) / self.unit
        program.add_dense_rows(rows / scales[:, None], high=heights / scales)
        if program.run() != Status.kOptimal:
            highs.clearSolver()
            # The program always has an optimum, so these come from rounding at extreme prices.
            harmless = (Status.kOptimal, Status.kUnknown, Status.kUnbounded, Status.kInfeasible)
            if (status := program.run()) not in (*harmless, Status.kNotset):
                raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
        solution, count = highs.getSolution(), len(self._cut_scales)
        if solution.value_valid and solution.dual_valid:
            weights = np.abs(solution.row_dual[-count:]) / self._cut_scales
            if 0.5 < weights.sum() < 2:
                gain, *prices = np.array(solution.col_value) * self.unit
                weights[weights <= _LEAST_WEIGHT] = 0.0
                return self._origin + gain, np.maximum(prices, 0.0), weights
        # Giving up on the prices weakens the bound, but leaves it true.
        return -np.inf, cuts.prices[0], np.eye(1, count, count - 1)[0]


def _summed(is_count: Bools) -> Floats:
    """Return the weights of the prices' sum. A count would hide the other limits' room."""
    return np.ones(len(is_count)) if is_count.all() else np.where(is_count, 0.0, 1.0)
