"""Any plan that meets the rules, or the proof that none does."""

import numpy as np

from lotwheel.models.errors import TooCloseError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.bounds.modes import Modes, build_modes, product_bounds
from lotwheel.solvers.common_cycle.closed_form import (
    Candidate,
    at_best_cycle,
    at_fixed_ratios,
    cheapest,
)
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.common_cycle.exact.tree import Tree
from lotwheel.solvers.common_cycle.shared_ratio import search_shared
from lotwheel.solvers.tools.clock import Clock


def find_plan(problem: Problem, clock: Clock, most_nodes: float = np.inf) -> Candidate | None:
    """Return any plan, or None as a proof of none. Running out of time is a SolverError."""
    if problem.fixed_ratios is not None:
        return at_fixed_ratios(problem)
    if problem.shared:
        found = search_shared(problem, clock, gap=1.0)
        return found and found.best
    bounds = product_bounds(problem)
    if (bounds.low > bounds.high).any():
        return None
    if extreme := cheapest(at_best_cycle(problem, bounds.low), at_best_cycle(problem, bounds.high)):
        return extreme
    search = _AnyPlan(problem, build_modes(problem), clock)
    while search.is_open and not search.found:
        clock.check()
        if search.nodes >= most_nodes:
            raise TooCloseError
        search.step()
    if not search.found and search.stuck <= 0:
        raise TooCloseError
    return search.found


class _AnyPlan(Tree):
    """It searches without costs, so a bound is the least by which some limit is exceeded."""

    def __init__(self, problem: Problem, modes: Modes, clock: Clock) -> None:
        self.found: Candidate | None = None
        slow, fast = useful_frequencies(modes)
        root = Subproblem.whole(modes.without_costs(), slow, fast) if slow <= fast else None
        super().__init__(problem, root, clock, None)

    @property
    def cutoff(self) -> float:
        return -np.inf if self.found else TOLERANCE

    @property
    def precision(self) -> float:
        return 10 * TOLERANCE

    def take(self, candidate: Candidate) -> None:
        self.found = candidate


def useful_frequencies(modes: Modes) -> tuple[float, float]:
    """Return a range that holds a plan if any frequency does.

    A lower frequency eases every limit but stock, so the range can end where stock always fits.
    """
    slow = max(
        modes.slowest,
        min(modes.idle_frequency(np.inf), modes.roomy_frequency or 1.0, modes.fastest),
    )
    return slow, min(max(modes.roomy_frequency, slow), modes.fastest)
