"""The best wheel found, or why there is none."""

from typing import NamedTuple

from lotwheel.models.errors import InfeasibleError, NoWheelError
from lotwheel.models.problem import Problem
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.closed_form import Candidate
from lotwheel.solvers.sequencing.least_setups import least_setups
from lotwheel.solvers.sequencing.obstacles import cut_off
from lotwheel.solvers.wheel.finish import Found
from lotwheel.solvers.wheel.menu import Menu
from lotwheel.solvers.wheel.obstacles import obstacle
from lotwheel.solvers.wheel.ordered.stages import OrderedSolver
from lotwheel.solvers.wheel.stages import WheelSolver


class WheelResult(NamedTuple):
    best: Found
    bound: float
    """On wheels of the kind asked for."""
    wheel_bound: float
    common: Candidate | None


def find_wheel(problem: Problem, clock: Clock, gap: float) -> WheelResult:
    """Raises InfeasibleError only with a proof, and SolverError if no wheel was found."""
    floor, ordered = problem, bool(problem.instance.changeovers)
    if ordered:
        if reason := cut_off(problem):
            raise InfeasibleError(f"No wheel exists. {reason}")
        floor = problem.on(least_setups(problem, once=False))
    if not Menu(floor).alive.any(axis=0).all() and (proof := obstacle(floor)):
        raise proof
    solver = (
        OrderedSolver(problem, floor, clock, gap) if ordered else WheelSolver(problem, clock, gap)
    )
    common = solver.common_cycle()
    start = solver.as_wheel(common)
    if start is None and (proof := obstacle(floor)):
        raise proof
    best, bound = solver.regular(start)
    if problem.wheel == "free":
        best, bound = solver.free(best), solver.wheel_bound
    if best is None:
        if clock.expired:
            clock.check()
        other = " A free wheel is easier to fit: try --wheel free." * (problem.wheel == "regular")
        raise NoWheelError(
            f"No wheel found, though it is not proven that there is none.{other} "
            "Otherwise ease a limit, or raise --max-lots."
        )
    return WheelResult(best, bound, solver.wheel_bound, common)
