"""The prices that give a subproblem its best bound, found by cutting planes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.models.errors import SolverError
from lotwheel.solvers.backends.highs import Program, Status
from lotwheel.solvers.exact.bound import Relaxation, Responses
from lotwheel.solvers.exact.subproblem import Subproblem

_MOST_ROUNDS = 80
# In units of the cost, for exceeding a limit by all of it. Larger prices gain little but rounding.
_HIGHEST_PRICE = 1e7
# HiGHS's tolerances are absolute, so the cost is scaled to this size.
_COST_SIZE = 1e3
# Each round tries these steps from the best prices so far to those that the cuts propose.
_STEPS = np.array([[1.0], [0.4], [0.1]])
_FEW_PRODUCTS = 400
# The program always has an optimum, so the other answers come from rounding at extreme prices.
_ANSWERS = (Status.kOptimal, Status.kUnknown, Status.kUnbounded, Status.kInfeasible)


@dataclass(eq=False)
class Bounded:
    """A subproblem with its bound, and the mixture of responses that is cheapest within limits."""

    relaxation: Relaxation
    bound: float
    prices: Floats
    rounds: list[Responses] = field(default_factory=list)
    """Empty if the bound has passed the cutoff."""
    weights: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def tried(self) -> Responses:
        return Responses._make(map(np.concatenate, zip(*self.rounds, strict=True)))

    @property
    def part(self) -> Subproblem:
        return self.relaxation.part

    @cached_property
    def mixture(self) -> Responses:
        return Responses._make(values[self.weights > 0] for values in self.tried)

    @cached_property
    def portions(self) -> Floats:
        return np.asarray(self.weights[self.weights > 0] / self.weights.sum())

    @property
    def frequency(self) -> float:
        return float(self.portions @ self.mixture.frequency)

    @cached_property
    def disputed(self) -> Bools:
        return np.asarray((self.mixture.mode != self.mixture.mode[0]).any(axis=0))

    @property
    def blend(self) -> Floats:
        """The mixture's shares, in which a product that the responses disagree on is split."""
        shares = self.mixture.share
        return np.asarray(np.clip(self.portions @ shares, shares.min(axis=0), shares.max(axis=0)))

    def dealt_modes(self) -> Ints:
        """The disputed products, dealt out to the responses in proportion to their weights."""
        place = (np.cumsum(self.disputed) - 0.5) / max(self.disputed.sum(), 1)
        dealt = np.searchsorted(np.cumsum(self.portions)[:-1], place)
        return np.asarray(self.mixture.mode[dealt, np.arange(len(place))])

    @cached_property
    def seeds(self) -> Floats:
        """Prices to start from in its parts."""
        rows = {row.tobytes(): row for row in (self.prices, *self.mixture.prices)}
        return np.array(list(rows.values()))


class Pricing:
    def __init__(self, cost: float | None) -> None:
        """`cost` is the size of the cost. Without one the prices add up to 1, and a bound above 0
        proves that the limits cannot be met."""
        self.cost = cost
        self.unit = (cost or 1.0) / _COST_SIZE
        self.program = Program(
            presolve="off",
            dual_feasibility_tolerance=1e-10,
            primal_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )

    def admissible(self, part: Subproblem, prices: Floats) -> Floats:
        """Without costs, prices are scaled to add up to 1. Counts are left out of that sum, since
        a count that is just met would hide how much room the other limits have."""
        if self.cost:
            return prices
        summed = _summed(part)
        prices = np.where((prices @ summed > 0)[:, None], prices, prices + summed)
        return np.asarray(prices / np.maximum(prices @ summed, 1e-300)[:, None])

    def bound(
        self,
        part: Subproblem,
        seeds: Floats,
        cutoff: float,
        precision: float,
        at: float | None = None,
    ) -> Bounded:
        """Raise the bound until it passes `cutoff`, or little more can be gained."""
        relaxation, trials = Relaxation(part, at), self.admissible(part, seeds)
        best, best_prices = -np.inf, trials[0]
        rounds: list[Responses] = []
        weights: Floats = np.zeros(0)
        for _ in range(_MOST_ROUNDS):
            priced = relaxation.priced(trials)
            bounds = priced.bounds
            if bounds.max() > best:
                best, best_prices = float(bounds.max()), trials[bounds.argmax()]
            if best >= cutoff:
                return Bounded(relaxation, best, best_prices)
            if not rounds:
                self._reset(part, trials.max(axis=0))
            rounds.append(relaxation.responses(trials, priced))
            highest, proposed, weights = self._next_prices(rounds[-1], cutoff)
            if not self._widen(proposed) and highest - best <= max(
                precision, 0.02 * (cutoff - highest)
            ):
                break
            steps = (
                _STEPS[:1] if len(part.products) > _FEW_PRODUCTS and len(proposed) < 2 else _STEPS
            )
            trials = best_prices + steps * (proposed - best_prices)
        return Bounded(relaxation, best, best_prices, rounds, weights)

    def _reset(self, part: Subproblem, known: Floats) -> None:
        """The prices start in a box. Without one, the first cuts would send them to extremes."""
        limits, largest = len(known), _HIGHEST_PRICE * _COST_SIZE
        self.ceilings = np.clip(4 * known / self.unit, 2 * _COST_SIZE, largest)
        self.program.highs.clearModel()
        cost, low, high = np.zeros((3, limits + 1))
        cost[0], low[0], high[0], high[1:] = -1.0, -np.inf, np.inf, self.ceilings
        self.columns = self.program.add_columns(cost, low, high)
        self.extra_rows = int(not self.cost and limits > 0)
        if self.extra_rows:
            self.program.add_rows(self.columns[1:], _summed(part), _COST_SIZE, _COST_SIZE)

    def _widen(self, proposed: Floats) -> bool:
        """Make room where prices press against the box, and say whether any did."""
        largest = _HIGHEST_PRICE * _COST_SIZE
        pressed = (proposed >= 0.999 * self.unit * self.ceilings) & (self.ceilings < largest)
        if not pressed.any():
            return False
        self.ceilings[pressed] = np.minimum(30 * self.ceilings[pressed], largest)
        self.program.set_bounds(self.columns[1:], 0.0, self.ceilings)
        return True

    def _next_prices(self, cuts: Responses, cutoff: float) -> tuple[float, Floats, Floats]:
        """The best bound that the cuts still allow, its prices, and the cuts' weights."""
        rows = np.ones((len(cuts.cost), len(self.columns)))
        rows[:, 1:] = -cuts.excess
        self.program.add_dense_rows(rows, high=(cuts.cost - cutoff) / self.unit)
        highs = self.program.highs
        if self.program.run() != Status.kOptimal:
            highs.clearSolver()
            if (status := self.program.run()) not in _ANSWERS:
                raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}.")
        solution = highs.getSolution()
        weights = np.abs(solution.row_dual[self.extra_rows :])
        if not (solution.value_valid and solution.dual_valid and 0.5 < weights.sum() < 2):
            # Giving up on the prices weakens the bound, but leaves it true.
            count = highs.getNumRow() - self.extra_rows
            return -np.inf, cuts.prices[0], np.eye(1, count, count - 1)[0]
        values = np.array(solution.col_value) * self.unit
        return cutoff + values[0], np.maximum(values[1:], 0.0), weights * (weights > 1e-12)


def _summed(part: Subproblem) -> Floats:
    counts = part.modes.is_count
    return np.ones(len(counts)) if counts.all() else np.where(counts, 0.0, 1.0)
