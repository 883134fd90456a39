"""`compare`: named scenarios beside the base plan."""

from concurrent.futures import Executor
from typing import Any

import pandas as pd

from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant
from lotwheel.models.limits import Limits
from lotwheel.studies.running.cases import Case
from lotwheel.studies.running.rows import Row, changes_between, columns_of, solved_row, within_gap
from lotwheel.studies.running.runner import Runner, TaskProgress
from lotwheel.studies.what_if.scenarios import BASE, Scenarios, read_scenarios


def compare(
    instance: Instance | Plant,
    scenarios: Scenarios,
    limits: Limits | None = None,
    *,
    executor: Executor | None = None,
    jobs: int = 1,
    progress: TaskProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return a row for the base and for each scenario, with the changes in cost and sources.

    `scenarios` is a TOML file, a mapping of the same shape, or a saved plant. In a mapping, a
    scenario may be `Limits`, which change only the limits that they state. `options` go to `solve`.

    >>> import lotwheel as lw
    >>> rows = compare(lw.read("chiu2019"), {"Half time": lw.Limits(0.5)})
    >>> rows.cost_change.round().tolist(), rows.changes[1]
    ([0.0, 11586.0], ['5: make → buy'])
    """
    base = Case.of(instance, limits, options).checked()
    cases = {BASE: base, **read_scenarios(scenarios, base)}
    names, runner = list(cases), Runner(executor, jobs, progress)
    results = runner.map(_scenario, list(cases.values()))
    reference = results.get(0, {})
    for position, row in results.items():
        row["scenario"] = names[position]
        if "sources" in row and "sources" in reference:
            row["cost_change"] = row["total_cost"] - reference["total_cost"]
            row["changes"] = changes_between(reference, row)
            row["within_gap"] = row is not reference and within_gap(reference, row)
    columns = columns_of(results.values(), ["scenario"], "cost_change")
    return runner.frame(list(results.values()), columns, time_unit=instance.time_unit)


def _scenario(case: Case) -> Row:
    return solved_row(lambda: case)
