"""Where buying everything starts or stops being the cheapest plan."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant
from lotwheel.models.errors import InfeasibleError, NoWheelError, UndeterminedCycleError
from lotwheel.models.limits import Limits
from lotwheel.studies.running.axes import Values, make_axes
from lotwheel.studies.running.cases import Case, Change
from lotwheel.studies.running.rows import Row
from lotwheel.studies.running.runner import Runner, TaskProgress

_PRECISION, _FOR_SEARCHES = 1e-7, 3e-3


def buy_all_breakeven(
    instance: Instance | Plant,
    limits: Limits | None = None,
    *,
    vary: Mapping[str, Values] | None = None,
    scale: Mapping[str, Values] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: TaskProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the values of one quantity at which buying everything starts or stops winning.

    The quantity is named as in `sweep`, and is by default one ratio for all. Its values are
    scanned and each change is bisected. `wins` is "above" or "below" the value; or, with no
    value, "always" or "never". `unopposed` says that it wins there because the other plan is
    infeasible.

    >>> import lotwheel as lw
    >>> row = buy_all_breakeven(lw.read("chiu2019")).iloc[0]
    >>> round(float(row.value), 4), row.wins
    (0.6703, 'above')
    """
    case = Case.of(instance, limits, options)
    axes = make_axes(case, vary or (None if scale else {"ratio": "0:1"}), scale)
    if len(axes) != 1 or len(axes[0].values) < 2:
        raise InputError("A break-even takes one --vary or --scale with a range, such as 0:1.")
    values, contest = sorted(axes[0].values), partial(_contest, case, axes[0].change)
    counts = axes[0].change.counts
    is_exact = case.options.get("wheel", "common") == "common" and not case.plant.has_several_lines
    precision = _PRECISION if is_exact else _FOR_SEARCHES
    runner = Runner(executor, jobs, progress)
    scanned = list(runner.map(contest, values).values())
    rows: list[Row] = []
    for low, high in () if runner.interrupted else pairwise(scanned):
        if low.wins != high.wins:
            while high.value - low.value > (1 if counts else precision * (values[-1] - values[0])):
                middle = contest(
                    (low.value + high.value) // 2 if counts else (low.value + high.value) / 2
                )
                low, high = (middle, high) if middle.wins == low.wins else (low, middle)
            won, side = (high, "above") if high.wins else (low, "below")
            rows.append({"value": won.value, "wins": side, "unopposed": won.unopposed})
    if not rows and not runner.interrupted:
        unopposed = all(point.wins and point.unopposed for point in scanned)
        rows.append({"wins": "always" if scanned[0].wins else "never", "unopposed": unopposed})
    span = {"quantity": axes[0].label, "from": values[0], "to": values[-1]}
    return runner.frame([{**span, **row} for row in rows], [*span, "value", "wins", "unopposed"])


class _Contest(NamedTuple):
    value: float
    wins: bool
    unopposed: bool


def _contest(case: Case, change: Change, value: float) -> _Contest:
    """Compare buying everything with the case's own plan, at one value."""

    def cost(case: Case) -> float:
        try:
            return case.solve(diagnose=False).total_cost
        except (InfeasibleError, NoWheelError):
            return math.inf
        except UndeterminedCycleError as error:
            return error.least_cost

    case = change.apply(case, value)
    bought, own = cost(case.with_options(ratio=1.0, ratios=None, method=None)), cost(case)
    return _Contest(value, bought < math.inf and bought <= own * (1 + 1e-12), math.isinf(own))
