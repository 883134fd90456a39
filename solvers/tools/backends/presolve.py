"""Variables that a row pins by itself, which Ipopt would see as a lack of freedom."""

from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats, Ints
from lotwheel.solvers.tools.backends.derivatives import Evaluated, totals
from lotwheel.solvers.tools.backends.smooth import Smooth


class Box(NamedTuple):
    low: Floats
    high: Floats
    rows: Bools
    """It marks the rows in force that still have a free variable."""
    pins: list[tuple[Ints, Ints]]
    """Round by round: rows, and the variables that they pinned."""


def pinned_box(smooth: Smooth, low: Floats, high: Floats, start: Floats) -> Box:
    """Return the bounds with each variable pinned that a linear row leaves one value."""
    low, high, pins = low.copy(), high.copy(), list[tuple[Ints, Ints]]()
    in_force = smooth.in_force(np.clip(start, low, high))
    size, width = len(smooth.rows) + 1, len(low)
    while True:
        x, free = np.clip(start, low, high), low < high
        at = smooth.compiled.evaluate(x)
        row, column = at.first.positions
        keys, slots = np.unique((row * width + column)[free[column]], return_inverse=True)
        slope = totals(slots, at.first.values[free[column]])
        row, column = np.divmod(keys, width or 1)
        counts = np.bincount(row, minlength=size)
        curved_row, i, j = at.second.positions
        curved = np.bincount(curved_row[free[i] & free[j]], minlength=size) > 0
        alone = np.r_[False, in_force][row] & (counts[row] == 1) & ~curved[row] & (slope != 0)
        row, column, slope = row[alone], column[alone], slope[alone]
        limits = np.array([smooth.row_low[row - 1], smooth.row_high[row - 1]])
        least, most = np.sort(x[column] + (limits - at.values[row]) / slope, axis=0)
        least, most = np.maximum(least, low[column]), np.minimum(most, high[column])
        pinned = most - least <= 1e-13 * np.minimum(np.abs(most), 1e200) + 1e-15
        column, first = np.unique(column[pinned], return_index=True)
        if not len(column):
            return Box(low, high, in_force & (counts[1:] > 0), pins)
        value = np.clip(least[pinned][first], low[column], high[column])
        value = np.where(np.abs(value - high[column]) < 1e-14, high[column], value)
        low[column] = high[column] = np.where(
            np.abs(value - low[column]) < 1e-14, low[column], value
        )
        pins.append((row[pinned][first], column))


def with_pinned_multipliers(box: Box, at: Evaluated, multipliers: Floats) -> Floats:
    """Return the multipliers. A pinning row bears the rest of the Lagrangian's slope."""
    weights, (row, column) = np.r_[1.0, multipliers], at.first.positions
    with np.errstate(all="ignore"):
        for rows, columns in reversed(box.pins):
            left = totals(column, at.first.values * weights[row], len(box.low))
            pinned_by = np.full(len(box.low), -1)
            pinned_by[columns] = rows
            own = totals(column, at.first.values * (pinned_by[column] == row), len(box.low))
            weights[rows] = np.nan_to_num(-left[columns] / own[columns])
    return np.asarray(weights[1:])
