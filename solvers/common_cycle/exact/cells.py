"""The frequencies cut into cells, each priced once, for many searches near one best plan."""

from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.solvers.bounds.modes import Modes
from lotwheel.solvers.common_cycle.exact.bound import TangentRelaxation
from lotwheel.solvers.common_cycle.exact.branching import width_error
from lotwheel.solvers.common_cycle.exact.pricing import Bounded, Pricing
from lotwheel.solvers.common_cycle.exact.search import frequency_range
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem

_THINNEST = 1.002
# In slacks above the best cost: where a cell's prices need no more work.
_OUT_OF_REACH = 30


def priced_cells(
    modes: Modes, seeds: Floats, best: float, highest: float, slack: float, precision: float
) -> list[Bounded]:
    """They hold every plan that costs less than `highest`, and are thin only where one may come
    within a few `slack` of the `best` cost."""
    pricing = Pricing(best)
    waiting, cells = [frequency_range(modes, highest, 1e-3 * precision)], []
    while waiting:
        slow, fast = waiting.pop()
        if not modes.alive_from(slow).any(axis=0).all():
            continue
        part = Subproblem.whole(modes, slow, fast)
        cell = pricing.bound(part, seeds, best + _OUT_OF_REACH * slack, precision)
        tolerated = max(0.5 * (cell.bound - best), 0.1 * slack)
        if fast > _THINNEST * slow and _lost_by_width(cell) > tolerated:
            waiting += [(slow, part.middle), (part.middle, fast)]
        else:
            cells.append(cell)
    return cells


def _lost_by_width(cell: Bounded) -> float:
    if cell.rounds:
        return width_error(cell)
    part = cell.part
    points = (TangentRelaxation(part, at) for at in (part.slow, part.middle, part.fast))
    return min(float(point.priced(cell.prices[None]).bounds[0]) for point in points) - cell.bound


def mode_costs(cells: list[Bounded], modes: Modes) -> Floats:
    """Return these modes' costs at each cell's prices, shaped (cell, end, mode, product)."""
    relaxations = (TangentRelaxation(replace(cell.part, modes=modes)) for cell in cells)
    pairs = zip(relaxations, cells, strict=True)
    return np.concatenate([each.priced(cell.prices[None]).costs for each, cell in pairs])
