"""Array types and the one array helper that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float) -> Floats:
    """top / bottom, with `otherwise` wherever bottom is not positive."""
    denominator = np.asarray(bottom, dtype=float)
    result = np.full(np.broadcast(top, denominator).shape, otherwise)
    with np.errstate(over="ignore"):
        np.divide(top, denominator, out=result, where=denominator > 0)
    return result
