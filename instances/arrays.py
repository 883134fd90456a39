"""Array types and the few array helpers that several layers need."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: float) -> Floats:
    """Return top / bottom, with `otherwise` wherever bottom is not positive."""
    denominator = np.asarray(bottom, dtype=float)
    result = np.full(np.broadcast(top, denominator).shape, otherwise)
    with np.errstate(over="ignore"):
        np.divide(top, denominator, out=result, where=denominator > 0)
    return result


def flags_at(rows: ArrayLike, size: int) -> Bools:
    return np.isin(np.arange(size), rows)


def true_spans(flags: Bools) -> Ints:
    """Return a row for each span of true flags: its first position, and the one after its last."""
    return np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)


def any_given(columns: Mapping[str, Floats], names: Iterable[str], size: int) -> Bools:
    """Return the rows that have a value in at least one of these columns."""
    empty = np.full(size, np.nan)
    return np.asarray(~np.isnan([columns.get(name, empty) for name in names]).all(axis=0))
