"""The supplier price at which a wholly made or wholly bought product changes its source.

While that source stays, the best plan's cost is a line in the price. So is the cost of the best
plan with another source, and the break-even is where they cross. The frequencies are cut into cells
and priced once for all products, which leaves each product's own search very little to do.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import GAP_USED, Candidate
from lotwheel.solvers.exact.bound import Relaxation
from lotwheel.solvers.exact.branching import width_error
from lotwheel.solvers.exact.modes import BUY, MAKE, Modes, build_modes
from lotwheel.solvers.exact.pricing import Pricing
from lotwheel.solvers.exact.search import frequency_range
from lotwheel.solvers.exact.subproblem import Subproblem
from lotwheel.solvers.exact.tree import Tree

_MOST_STEPS, _MOST_WIDENINGS = 12, 8
_THINNEST_CELL = 1.002


class Crossing(NamedTuple):
    price: float | None
    """None if the source stays over the whole range."""
    share: float
    """Of the product that is then made."""


class _UnsettledError(Exception):
    pass


class _OtherSource(Tree):
    """The best plan that costs less than a ceiling, with one product at another price."""

    def __init__(
        self, base: "Repricing", row: int, surcharge: float, ceiling: float, clock: Clock
    ) -> None:
        self.best: Candidate | None = None
        self.base, self.row, self.surcharge, self.ceiling = base, row, surcharge, ceiling
        super().__init__(base.problem, None, clock, ceiling)

    @property
    def cutoff(self) -> float:
        return self.best.cost - GAP_USED * self.base.precision if self.best else self.ceiling

    @property
    def precision(self) -> float:
        return self.base.precision

    def take(self, candidate: Candidate) -> None:
        share = float(candidate.share[self.row])
        cost = candidate.cost + self.surcharge * (1 - share)
        if share != self.base.best.share[self.row] and cost < (
            self.best.cost if self.best else self.ceiling
        ):
            self.best = replace(candidate, cost=cost)


class Repricing:
    """For a problem in which no limit depends on the suppliers' prices.

    Prices are handled as surcharges: what buying all of a product costs more than it does now.
    """

    def __init__(self, problem: Problem, best: Candidate, gap: float, time_limit: float) -> None:
        self.problem, self.best, self.time_limit = problem, best, time_limit
        self.modes, self.precision = build_modes(problem), gap * best.cost
        self.pricing = Pricing(best.cost)
        point = Subproblem.whole(self.modes, 1 / best.time, 1 / best.time)
        unpriced = np.zeros((1, len(self.modes.room)))
        at_best = self.pricing.bound(point, unpriced, best.cost + self.precision, self.precision)
        self.seeds = at_best.prices[None]
        costs = at_best.relaxation.priced(at_best.prices[None]).costs[0, 0]
        lead = max(best.cost - at_best.bound, 0.0)
        # Another plan tends to lie about as far above its bound as the best one does.
        self.slack = max(2 * lead, 100 * self.precision)
        # At these the bound on the other source just reaches the best plan's cost.
        with np.errstate(invalid="ignore"):
            regret = np.nan_to_num(np.abs(costs[MAKE] - costs[BUY]), posinf=0.0)
        self.trials = np.maximum(regret - lead, 0.0) * np.where(best.share == 1, -1, 1)
        self._price_cells(best.cost + np.abs(self.trials).max() + self.slack * 4**_MOST_WIDENINGS)

    def _price_cells(self, highest: float) -> None:
        """Cells are thin only where a plan may cost about as little as the best."""
        waiting, cells = [frequency_range(self.modes, highest, 1e-3 * self.precision)], []
        out_of_reach = self.best.cost + 30 * self.slack
        while waiting:
            slow, fast = waiting.pop()
            if not self.modes.alive_from(slow).any(axis=0).all():
                continue
            part = Subproblem.whole(self.modes, slow, fast)
            node = self.pricing.bound(part, self.seeds, out_of_reach, self.precision)
            tolerated = max(0.5 * (node.bound - self.best.cost), 0.1 * self.slack)
            coarse = bool(node.rounds) and width_error(node) > tolerated
            if coarse and fast > _THINNEST_CELL * slow:
                waiting += [(slow, node.part.middle), (node.part.middle, fast)]
            else:
                cells.append(node)
        tried = self._with_surcharges(self.trials)
        now = [cell.relaxation.priced(cell.prices[None]) for cell in cells]
        then = [Relaxation(replace(c.part, modes=tried)).priced(c.prices[None]) for c in cells]
        self.ends = np.array([cell.relaxation.ends for cell in cells])
        # By cell and end; then by mode and product.
        self.totals = np.concatenate([each.totals for each in now])
        self.regrets = np.concatenate([each.regrets for each in now])
        self.trial_regrets = np.concatenate(
            [new.costs - old.least[:, :, None] for old, new in zip(now, then, strict=True)]
        )

    def _with_surcharges(self, surcharges: Floats) -> Modes:
        modes = self.modes
        return replace(modes, base=modes.base + surcharges, slope=modes.slope - surcharges)

    def crossing(self, row: int, end: float) -> Crossing | None:
        """Between the product's price and `end`. None if it cannot be found this way."""
        try:
            return self._crossing(row, end)
        except _UnsettledError:
            return None

    def _crossing(self, row: int, end: float) -> Crossing | None:
        plant, share = self.problem.instance, float(self.best.share[row])
        if share not in (0, 1) or not self.modes.alive[[MAKE, BUY], row].all():
            return None
        now, demand = float(plant.price[row]), float(plant.demand_rate[row])
        farthest, surcharge = (end - now) * demand, float(self.trials[row])
        for _ in range(_MOST_STEPS):
            at_end = abs(surcharge) >= abs(farthest)
            surcharge = farthest if at_end else surcharge
            kept_cost = self.best.cost + surcharge * (1 - share)
            ceilings = kept_cost + self.slack * 4.0 ** np.arange(_MOST_WIDENINGS) * (not at_end)
            other = self._best_other(row, surcharge, np.unique(ceilings).tolist())
            if other is None:
                return Crossing(None, share) if at_end else None
            moved, lead = share - float(other.share[row]), other.cost - kept_cost
            if abs(moved) < 1e-6:
                return None
            surcharge -= lead / moved
            # No plan gains faster from the price than one that changes the whole source.
            if abs(lead) <= self.precision or (lead > 0 and abs(moved) == 1):
                price = now + surcharge / demand if abs(surcharge) <= abs(farthest) else None
                return Crossing(price, float(other.share[row]))
        return None

    def _best_other(self, row: int, surcharge: float, ceilings: list[float]) -> Candidate | None:
        surcharges = np.zeros(len(self.best.share))
        surcharges[row] = surcharge
        modes, clock = self._with_surcharges(surcharges), Clock(self.time_limit)
        for ceiling in ceilings:
            search = _OtherSource(self, row, surcharge, ceiling, clock)
            if part := self._open_part(modes, row, surcharge, ceiling):
                search.add(part, self.seeds)
            while search.is_open and not clock.expired:
                search.step()
            if search.is_open:
                raise SolverError("a solve was not proven in time; raise --time-limit")
            if search.bound < search.cutoff:
                # Such as a split that shrinks to nothing, which is the present source again.
                raise _UnsettledError
            if search.best:
                return search.best
        return None

    def _open_part(
        self, modes: Modes, row: int, surcharge: float, ceiling: float
    ) -> Subproblem | None:
        """What the cells leave of the plans below the ceiling that use another source."""
        others = modes.alive[:, row].copy()
        others[MAKE if self.best.share[row] == 1 else BUY] = False
        alive = modes.alive.copy()
        if surcharge == self.trials[row]:
            totals = self.totals + self.trial_regrets[:, :, others, row].min(axis=2)
            cells = totals.min(axis=1) < ceiling
            forced = totals[cells, :, None, None] + self.regrets[cells]
            alive &= forced.min(axis=(0, 1), initial=np.inf) < ceiling
            slow, fast = self.ends[cells].min(initial=np.inf), self.ends[cells].max(initial=0.0)
        else:
            slow, fast = frequency_range(modes, ceiling, 1e-3 * self.precision)
        alive[:, row] = others
        if not 0 < slow <= fast:
            return None
        return Subproblem.whole(replace(modes, alive=alive), slow, fast)
