"""A small convex function over linear inequalities, by Mehrotra's interior-point method.

For a few dozen variables it takes a tenth of Ipopt's time, most of which goes on sparse matrices.
Searches use it to rank candidates; what they return is solved by Ipopt and checked.
"""

from collections.abc import Callable

import numpy as np

from lotwheel.instances.arrays import Floats

_MOST_STEPS = 30
_FEASIBLE, _OPTIMAL = 1e-10, 1e-5
_TO_BOUNDARY = 0.995


def minimise(
    gradient: Callable[[Floats], Floats],
    hessian: Callable[[Floats], Floats],
    rows: Floats,
    low: Floats,
    x: Floats,
    price: float,
) -> tuple[Floats, Floats] | None:
    """The point with rows·x ≥ low, and the rows' multipliers. None if it does not converge.

    A row that the start meets with room to spare stays met throughout. `price` is the size that
    the multipliers are expected to have.
    """
    room = rows @ x - low
    slack, dual = np.where(room > 1e-3, room, 0.1), np.full(len(low), price)
    for _ in range(_MOST_STEPS):
        slope, unmet = gradient(x), rows @ x - low - slack
        mean = slack @ dual / len(low)
        stationary = np.abs(slope - dual @ rows).max() < 100 * _OPTIMAL * max(1.0, price)
        if (
            mean < _OPTIMAL * max(1.0, 0.1 * price)
            and stationary
            and np.abs(unmet).max() < _FEASIBLE
        ):
            return x, dual
        weights = dual / slack
        try:
            inverse = np.linalg.inv(hessian(x) + (rows.T * weights) @ rows)
        except np.linalg.LinAlgError:
            return None
        target = np.zeros(len(low))
        for predicting in (True, False):
            step = inverse @ ((target / slack - weights * unmet) @ rows - slope)
            slack_step = rows @ step + unmet
            dual_step = target / slack - dual - weights * slack_step
            steepest = max((-slack_step / slack).max(), (-dual_step / dual).max())
            length = _TO_BOUNDARY / max(steepest, _TO_BOUNDARY)
            if predicting:
                reached = (slack + length * slack_step) @ (dual + length * dual_step) / len(low)
                aim = max((reached / mean) ** 3 * mean, 0.1 * _OPTIMAL)
                target = aim - length * slack_step * dual_step
        if not mean < 1e8:
            return None
        x, slack, dual = x + length * step, slack + length * slack_step, dual + length * dual_step
    return None
