"""The search for the cheapest plan."""

import math

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.modes import Modes, build_modes
from lotwheel.solvers.common_cycle.closed_form import Candidate, CycleResult
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.common_cycle.exact.tree import Tree
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import GAP_USED


def frequency_range(modes: Modes, cost: float, precision: float) -> tuple[float, float]:
    """Return the frequencies of all plans that cost less than `cost`.

    Where no setup keeps the cycle from shrinking, the range ends once holding is below
    `precision`: a plan beyond it saves less than that on the same plan at the end. Where no holding
    keeps it from growing, it ends in the same way once the setups take next to nothing.
    """

    def each(values: Floats, pick: np.ufunc, neutral: float) -> Floats:
        return np.asarray(pick.reduce(np.where(modes.alive, values, neutral), axis=-2))

    ends = (modes.low, modes.high)
    flow = each(np.minimum(*(modes.base + modes.slope * u for u in ends)), np.minimum, np.inf)
    held = each(modes.holding(np.clip(modes.centre, *ends)), np.minimum, np.inf).sum()
    fixed = each(modes.fixed, np.minimum, np.inf).sum()
    # fixed·f + held/f has to stay below what the least flow leaves of the cost.
    spare = cost - flow.sum()
    if spare <= 0:
        return math.inf, 0.0
    root = spare + math.sqrt(max(0.0, spare**2 - 4 * fixed * held))
    slow, fast = 2 * held / root, float(divide(root, 2 * fixed, np.inf))

    # Each mode caps f by its setup money, its setup time or its minimums.
    caps = np.minimum(divide(spare, modes.fixed, np.inf), modes.top_frequency)
    by_limits = divide(modes.room[:, None, None], modes.use_fixed, np.inf)
    caps = np.minimum(caps, by_limits.min(axis=0, initial=np.inf))
    fast = min(fast, modes.fastest, float(each(caps, np.maximum, 0.0).min()))
    if math.isinf(fast):
        most = each(np.maximum(*map(modes.holding, ends)), np.maximum, 0.0).sum()
        capped = caps[modes.alive & np.isfinite(caps)].max(initial=0.0)
        safety = modes.safety.max(axis=0).sum()
        fast = (
            max(capped, most / precision, (safety / precision) ** 2, modes.roomy_frequency, slow)
            or 1.0
        )
    slow = max(float(slow), modes.slowest) or min(fast, modes.idle_frequency(precision))
    return slow, float(fast)


class ExactSearch(Tree):
    def __init__(
        self,
        problem: Problem,
        start: Candidate,
        clock: Clock,
        gap: float,
        ceiling: float = math.inf,
    ) -> None:
        """Prepare a search for plans that cost less than the `ceiling`."""
        self.best, self.gap, self.ceiling = start, gap, ceiling
        modes = build_modes(problem)
        slow, fast = frequency_range(modes, start.cost, 1e-3 * self.precision)
        root = Subproblem.whole(modes, slow, fast) if 0 < slow <= fast else None
        super().__init__(problem, root, clock, start.cost or 1.0)

    @property
    def precision(self) -> float:
        return self.gap * self.best.cost

    @property
    def cutoff(self) -> float:
        return min(self.best.cost - GAP_USED * self.precision, self.ceiling)

    def take(self, candidate: Candidate) -> None:
        if candidate.cost < self.best.cost:
            self.best = candidate

    def run(self, only_frequencies: bool = False) -> CycleResult:
        """Search. With `only_frequencies`, only bound the start, and leave the modes alone."""
        while self.is_open and not self.clock.expired:
            self.step(only_frequencies)
            self.clock.report(self.best.cost, max(self.bound, 0.0))
        return CycleResult(self.best, max(self.bound, 0.0))
