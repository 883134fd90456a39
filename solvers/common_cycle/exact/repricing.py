"""The supplier price at which a wholly made or wholly bought product changes its source.

Each plan's cost is a line in the price. The best plan with the opposite source is the same at every
price, and its line crosses the present plan's. What is left to prove is that no split is cheaper
there. All products share one pricing of the frequencies, which leaves each search little to do.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import BUY, MAKE, SPLIT, Modes, build_modes
from lotwheel.solvers.common_cycle.closed_form import Candidate, at_best_cycle
from lotwheel.solvers.common_cycle.exact.cells import mode_costs, priced_cells
from lotwheel.solvers.common_cycle.exact.pricing import Pricing
from lotwheel.solvers.common_cycle.exact.search import frequency_range
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.common_cycle.exact.tree import Tree
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED

_MOST_STEPS = 12
# In slacks above its bound: the ceilings under which a plan is looked for, one after another.
_CEILINGS = 2.0 ** np.arange(15)
_SMALL_SHARE, _ROUNDING = 1e-3, 1e-14


class Crossing(NamedTuple):
    price: float | None
    """It is None if the source stays over the whole range."""
    share: float
    """The share of the product that is then made."""


class _PriceQuestion(NamedTuple):
    """The best plan that has one product in one of some modes, at another price."""

    row: int
    allowed: Bools
    surcharge: float = 0.0


class _UnsettledError(Exception):
    pass


class _PriceSearch(Tree):
    """The answer to a question, if it costs less than a ceiling."""

    def __init__(self, base: "Repricing", question: _PriceQuestion, ceiling: float, clock: Clock):
        self.best: Candidate | None = None
        self.base, self.question, self.ceiling = base, question, ceiling
        super().__init__(base.problem, None, clock, ceiling)

    @property
    def cutoff(self) -> float:
        return self.best.cost - GAP_USED * self.precision if self.best else self.ceiling

    @property
    def precision(self) -> float:
        return self.base.precision

    def take(self, candidate: Candidate) -> None:
        cost = _cost_with(candidate, self.question.row, self.question.surcharge)
        if cost < (self.best.cost if self.best else self.ceiling):
            self.best = replace(candidate, cost=cost)


def _cost_with(plan: Candidate, row: int, surcharge: float) -> float:
    return plan.cost + surcharge * (1 - float(plan.share[row]))


def _with_surcharges(modes: Modes, surcharges: Floats) -> Modes:
    return replace(modes, base=modes.base + surcharges, slope=modes.slope - surcharges)


class Repricing:
    """It finds break-even prices, provided that no limit depends on the suppliers' prices.

    Prices are handled as surcharges: what buying all of a product costs more than it does now.
    """

    def __init__(self, problem: Problem, best: Candidate, gap: float, time_limit: float) -> None:
        self.problem, self.best, self.time_limit = problem, best, time_limit
        self.modes, self.precision = build_modes(problem), gap * best.cost
        unmerged = build_modes(problem, merged=False)
        self.possible = unmerged.alive

        point = Subproblem.whole(unmerged, 1 / best.time, 1 / best.time)
        unpriced = np.zeros((1, len(unmerged.room)))
        at_best = Pricing(best.cost).bound(
            point, unpriced, best.cost + self.precision, self.precision
        )
        self.seeds = at_best.prices[None]
        # Another plan tends to lie about as far above its bound as the best one does.
        self.slack = max(2 * (best.cost - at_best.bound), 100 * self.precision)
        costs = at_best.relaxation.priced(self.seeds).costs[0, 0]
        with np.errstate(invalid="ignore"):
            regret = np.nan_to_num(np.abs(costs[MAKE] - costs[BUY]), posinf=0.0)
        self.guesses = regret * np.where(best.share == 1, -1, 1)
        self.highest = best.cost + regret.max() + self.slack * _CEILINGS[-1]

        cells = priced_cells(
            self.modes, self.seeds, best.cost, self.highest, self.slack, self.precision
        )
        # By cell and end; then by mode and product.
        self.ends = np.array([cell.relaxation.ends for cell in cells])
        self.totals = np.concatenate([c.relaxation.priced(c.prices[None]).totals for c in cells])
        now = mode_costs(cells, unmerged)
        least = now.min(axis=2, keepdims=True)
        self.regrets = now - least
        self.regrets_at_guesses = (
            mode_costs(cells, _with_surcharges(unmerged, self.guesses)) - least
        )

    def crossing(self, row: int, end: float) -> Crossing | None:
        """Return the first change on the way to price `end`, or None if this method fails."""
        if self.best.share[row] not in (0, 1):
            return None
        plant = self.problem.instance
        now, demand = float(plant.price[row]), float(plant.demand_rate[row])
        try:
            surcharge, other = self._first_change(row, (end - now) * demand)
        except _UnsettledError:
            return None
        if other is None:
            return Crossing(None, float(self.best.share[row]))
        return Crossing(now + surcharge / demand, float(other.share[row]))

    def _first_change(self, row: int, farthest: float) -> tuple[float, Candidate | None]:
        """Return the surcharge at which another plan takes over, and that plan."""
        share, clock = float(self.best.share[row]), Clock(self.time_limit)
        surcharge, other = farthest, self._best_opposite(row, abs(farthest), clock)
        if other:
            surcharge = float(np.copysign(max(other.cost - self.best.cost, 0.0), farthest))
        whole_plans = [self.best, other] if other else [self.best]
        splits = self.possible[:, row] & (np.arange(len(self.possible)) >= SPLIT)
        # Without an order or a setup to pay for, a split can start from nothing.
        gradual = not self.modes.alive[MAKE if share else BUY, row]
        for step in range(_MOST_STEPS):
            kept = _cost_with(self.best, row, surcharge)
            split = self._answer(
                _PriceQuestion(row, splits, surcharge), kept - GAP_USED * self.precision, clock
            )
            if split is None or split.share[row] == share:
                if not step and any(self._splitting_pays(p, row, surcharge) for p in whole_plans):
                    break
                return surcharge, other
            if gradual:
                break
            surcharge -= (split.cost - kept) / (share - float(split.share[row]))
            other = split
        raise _UnsettledError

    def _best_opposite(self, row: int, most_extra: float, clock: Clock) -> Candidate | None:
        opposite = BUY if self.best.share[row] == 1 else MAKE
        allowed = self.possible[:, row] & (np.arange(len(self.possible)) == opposite)
        question, last = _PriceQuestion(row, allowed), self.best.cost + most_extra
        ceilings = self._bounds(question).min() + self.slack * _CEILINGS
        for ceiling in (*ceilings[ceilings < last].tolist(), last):
            if found := self._answer(question, ceiling, clock):
                return found
        return None

    def _splitting_pays(self, plan: Candidate, row: int, surcharge: float) -> bool:
        """Return whether a split is cheaper, which the gap can hide for a very small product."""
        share = plan.share.copy()
        share[row] = abs(share[row] - _SMALL_SHARE)
        if not (split := at_best_cycle(self.problem, share)):
            return False
        return _cost_with(split, row, surcharge) < _cost_with(plan, row, surcharge) * (
            1 - _ROUNDING
        )

    def _answer(self, question: _PriceQuestion, ceiling: float, clock: Clock) -> Candidate | None:
        if not (part := self._open_part(question, ceiling)):
            return None
        search = _PriceSearch(self, question, ceiling, clock)
        search.add(part, self.seeds)
        while search.is_open and not clock.expired:
            search.step()
        if search.is_open:
            raise SolverError("a solve was not proven in time; raise --time-limit")
        if search.bound < search.cutoff:
            raise _UnsettledError
        return search.best

    def _bounds(self, question: _PriceQuestion) -> Floats:
        """Return bounds by cell and end. A mode's least cost is concave in the surcharge, so up to
        the guess it lies above the chord. Beyond, it falls no faster than if all were bought."""
        row, allowed, surcharge = question
        guess = float(self.guesses[row])
        now = self.regrets[:, :, allowed, row]
        at_guess = self.regrets_at_guesses[:, :, allowed, row]
        if not surcharge:
            regrets = now
        elif abs(surcharge) < abs(guess):
            regrets = (1 - surcharge / guess) * now + surcharge / guess * at_guess
        else:
            regrets = at_guess + min(surcharge - guess, 0.0)
        return np.asarray(self.totals + regrets.min(axis=2, initial=np.inf))

    def _open_part(self, question: _PriceQuestion, ceiling: float) -> Subproblem | None:
        """Return a subproblem with every plan that may cost less than the ceiling, or None."""
        row, allowed, surcharge = question
        if not allowed.any():
            return None
        alive = self.modes.alive.copy()
        without_surcharge = ceiling - min(surcharge, 0.0)
        if without_surcharge > self.highest:
            slow, fast = frequency_range(self.modes, without_surcharge, 1e-3 * self.precision)
        else:
            bounds = self._bounds(question)
            cells = bounds.min(axis=1) < ceiling
            forced = bounds[cells, :, None, None] + self.regrets[cells]
            alive &= forced.min(axis=(0, 1), initial=np.inf) < ceiling
            slow, fast = self.ends[cells].min(initial=np.inf), self.ends[cells].max(initial=0.0)
        if not 0 < slow <= fast:
            return None
        alive[:, row] = allowed
        surcharges = surcharge * (np.arange(alive.shape[1]) == row)
        modes = _with_surcharges(replace(self.modes, alive=alive), surcharges)
        return Subproblem.whole(modes, slow, fast)
