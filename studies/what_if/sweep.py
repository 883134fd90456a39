"""`sweep`: the best plan over a range of one or two quantities."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant
from lotwheel.models.limits import Limits
from lotwheel.studies.running.axes import Values, make_axes
from lotwheel.studies.running.cases import Case, Change, apply_all
from lotwheel.studies.running.rows import Row, changes_between, columns_of, solved_row, within_gap
from lotwheel.studies.running.runner import Runner, TaskProgress


def sweep(
    instance: Instance | Plant,
    limits: Limits | None = None,
    *,
    vary: Mapping[str, Values] | None = None,
    scale: Mapping[str, Values] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: TaskProgress | None = None,
    on_point: Callable[[Row], None] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return a row for each point. `vary` sets and `scale` multiplies; `options` go to `solve`.

    A name is a limit, "ratio", "cycle_time", "turn", "max_lots", a column, or
    "column@product,product". A line takes "speed@line", "hours@line" and "max_utilization@line".
    `changes` lists the sources that differ from the previous plan along
    the last quantity, and `within_gap` says that the two costs are too close to rank.
    `on_point` is called with each row as it arrives.

    >>> import lotwheel as lw
    >>> rows = sweep(lw.read("chiu2019"), vary={"max_utilization": [0.7, 0.5]})
    >>> rows.total_cost.round().tolist(), rows.changes.tolist()
    ([2058657.0, 2070243.0], [[], ['5: make → buy']])
    """
    case = Case.of(instance, limits, options)
    axes = make_axes(case, vary, scale)
    if len(axes) not in (1, 2):
        raise InputError(
            "A sweep takes one or two of --vary and --scale, "
            "such as --vary max-utilization=0.3:0.7:0.05."
        )
    labels = [axis.label for axis in axes]
    points = list(product(*(axis.values for axis in axes)))
    runner = Runner(executor, jobs, progress)

    def tell(position: int, row: Row) -> None:
        if on_point:
            on_point({**dict(zip(labels, points[position], strict=True)), **row})

    results = runner.map(partial(_point, case, [axis.change for axis in axes]), points, tell)
    rows, latest = [], dict[tuple[float, ...], Row]()
    for position, row in results.items():
        point = points[position]
        if "sources" in row:
            before = latest.get(point[:-1], row)
            row["changes"] = changes_between(before, row)
            row["within_gap"] = before is not row and within_gap(before, row)
            latest[point[:-1]] = row
        rows.append({**dict(zip(labels, point, strict=True)), **row})
    return runner.frame(rows, columns_of(rows, labels), axes=labels, time_unit=instance.time_unit)


def _point(case: Case, changes: Sequence[Change], values: Sequence[float]) -> Row:
    return solved_row(lambda: apply_all(case, list(zip(changes, values, strict=True))))
