"""Ways to anneal a whole schedule. Which is best differs from plant to plant.

The annealing merges lots easily, but it hardly ever splits a long run: the lots around it have been
sized to last through it. So most styles first solve a changed plant, which favours small lots.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import divide
from lotwheel.solvers.schedule.evaluator import Draft
from lotwheel.solvers.schedule.kernel.data import FIXED, SearchData

# Times the mean length of the runs in a first schedule.
_LONGEST_RUN = 1.5
# Times the holding cost. Lots then come out about two thirds as large.
_DEARER_STOCK = 2.5


class Style(NamedTuple):
    """Temperatures are a first and a last one, in typical rises."""

    changed_plant: Callable[[SearchData, Draft], SearchData]
    prelude_share: float
    """The share of the effort for annealing the changed plant."""
    prelude_temperatures: tuple[float, float]
    temperatures: tuple[float, float]


def _with_short_runs(data: SearchData, first: Draft) -> SearchData:
    runs = first.lots[(first.lots["line"] < len(data.lines)) & (first.lots["hold"] < FIXED)]
    if not len(runs):
        return data
    mean_hours = np.mean(runs["made"] * data.routes["hours"][runs["product"], runs["line"]])
    routes = data.routes.copy()
    on_lines = routes[:, :-1]
    units = divide(_LONGEST_RUN * mean_hours, on_lines["hours"], 0.0)
    multiple = on_lines["multiple"]
    largest = np.where(multiple > 0, np.ceil(divide(units, multiple, 0.0)) * multiple, units)
    on_lines["most"] = np.minimum(on_lines["most"], np.maximum(largest, on_lines["least"]))
    return data._replace(routes=routes)


def _with_dear_stock(data: SearchData, _: Draft) -> SearchData:
    products = data.products.copy()
    products["holding"] *= _DEARER_STOCK
    return data._replace(products=products)


SHORT_RUNS = Style(_with_short_runs, 0.1, (0.25, 0.11), (0.16, 0.008))
DEAR_STOCK = Style(_with_dear_stock, 0.4, (0.18, 0.05), (0.07, 0.012))
"""It ends cool, so that the small lots do not merge again. That suits a full line."""
MELTED = Style(lambda data, _: data, 0.15, (6.0, 0.015), (0.35, 0.007))
"""Which line makes what is settled far above the usual temperatures."""
