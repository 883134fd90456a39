"""A changeover's cost and time, reduced to what tells tours apart."""

import math

import numpy as np

from lotwheel.instances.arrays import Floats


class Criteria:
    """The tables less each column's least, which every tour pays. Where cost and time then rise
    together, they are one criterion."""

    def __init__(self, tables: Floats) -> None:
        size = tables.shape[1]
        others = np.where(np.eye(size, dtype=bool), np.inf, tables)
        least = np.nan_to_num(others.min(axis=1), posinf=0.0)
        self.floor = least.sum(axis=1)
        reduced = np.where(np.eye(size, dtype=bool), 0.0, others - least[:, None])
        cells = reduced[:, np.isfinite(reduced[0])]
        cells[cells <= 1e-13 * least.max(axis=1, keepdims=True)] = 0.0
        lead = int(cells[1].any())
        self.direction = cells.sum(axis=1) / (cells[lead].sum() or 1.0)
        along = np.outer(self.direction, cells[lead])
        self.single = bool(
            (np.abs(along - cells) <= 1e-11 * cells.max(axis=1, keepdims=True)).all()
        )
        self.tables = reduced[[lead]] if self.single else reduced
        self.grain = _grain(cells[lead]) if self.single else 0.0

    def totals(self, own: Floats) -> Floats:
        return np.asarray(self.floor + (self.direction * own if self.single else own))


def _grain(values: Floats) -> float:
    """Return a number that all values are whole multiples of, or 0."""
    values = np.unique(values[values > 0])
    if not 0 < len(values) <= 20_000:
        return 0.0
    grain, noise = float(values[0]), 1e-9 * values[-1]
    for value in values.tolist():
        while value > noise:
            grain, value = value, abs(math.remainder(grain, value))
        if grain < 1e4 * noise:
            return 0.0
        grain = values[0] / round(values[0] / grain)
    return grain if np.abs(np.round(values / grain) * grain - values).max() < 1e-3 * noise else 0.0
