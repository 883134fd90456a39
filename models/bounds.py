"""The one place where a lower bound is set beside the cost of the plan that it bounds."""

import warnings

NO_BOUND = 0.0
"""No cost is below 0, so this bound says nothing."""

# Of the cost: how far the solvers' own tolerances may put a bound above it.
_ROUNDING = 1e-6


class BoundWarning(RuntimeWarning):
    """A lower bound was above the cost of a plan. That is a fault in lotwheel, not in the input."""


def checked_bound(bound: float, cost: float, rounding: float = 0.0) -> float:
    """Return the bound, or the cost if only rounding puts the bound above it.

    A bound that is higher still is wrong. It is dropped with a warning, and the plan stands.
    `rounding` is any cost by which the plan's own figures are known to be off.

    >>> checked_bound(90.0, 100.0), checked_bound(100.00001, 100.0)
    (90.0, 100.0)
    """
    if bound <= cost + _ROUNDING * abs(cost) + rounding:
        return min(bound, cost)
    warnings.warn(
        f"The lower bound of {bound:,.9g} is above the plan's cost of {cost:,.9g}, so it is left "
        "out. The plan holds, but is not proven optimal. This is a fault in lotwheel.",
        BoundWarning,
        stacklevel=2,
    )
    return NO_BOUND
