"""A search in rounds, in which breaking a limit gets dearer until a valid wheel is best."""

from collections.abc import Sequence
from typing import Protocol

from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.data import Penalties, WheelData, WheelProblem
from lotwheel.solvers.wheel.nlp_timing import best_timed, has_free_split
from lotwheel.solvers.wheel.solution import WheelCandidate, WheelSolution, cheapest

# For each round: the penalties, and the share of the effort. A low penalty lets the search cross
# from one valid wheel to another. The squared one stays low, or the timing would converge slowly.
_ROUNDS = (
    (Penalties(10.0, 1.0), 1.0),
    (Penalties(300.0, 4.0), 0.5),
    (Penalties(3e4, 30.0), 0.5),
    (Penalties(1e7, 1e3), 0.3),
)
# A search's estimate is trusted if the valid wheel is within this share of the cost scale.
_TRUSTED = 2e-3


class WheelSearch(Protocol):
    @property
    def proving_cost(self) -> float:
        """Return the cost at or below which a wheel of its kind is proven optimal."""

    def run(
        self, data: WheelData, known: Sequence[WheelCandidate], effort: float, good_enough: float
    ) -> list[WheelCandidate]:
        """Return its best wheels, the cheapest first. It starts from the `known` ones too."""


def search_in_rounds(
    wheel: WheelProblem,
    search: WheelSearch,
    start: WheelSolution | None,
    near: WheelSolution | None,
    good_enough: float,
    clock: Clock,
) -> WheelSolution | None:
    """Return the best valid wheel. `start` is a valid one, and `near` breaks a limit.

    Each round has finer splits around those of the best wheel so far.
    """
    best, tolerance = start, _TRUSTED * wheel.cost_scale
    candidates = [near.as_candidate()] if near else []
    for number, (penalties, effort) in enumerate(_ROUNDS):
        if best and best.cost <= max(good_enough, search.proving_cost):
            break
        known = [best.as_candidate()] if best else []
        data = wheel.data(penalties, best.share if best else None)
        candidates = search.run(data, known + candidates, effort, good_enough)
        timed = best_timed(wheel.problem, candidates, wheel.cost_scale, clock)
        has_gained = not (best and number) or (timed and timed.cost < best.cost - tolerance)
        if (best := cheapest(timed, best)) and candidates:
            is_misled = candidates[0].estimated_cost < best.cost - tolerance
            if not (is_misled or (has_gained and has_free_split(wheel.problem, best))):
                break
        if clock.expired:
            break
    return best
