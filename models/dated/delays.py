"""What happens to a schedule when its runs are late: how fragile it is, and each run's slack."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import repeat
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Bools, Floats
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.safety_time import SafetyTime
from lotwheel.models.dated.rules.timing import Timing

STRESS = 1.1
"""In the test of fragility, every run takes this many times as long."""


class Fall(NamedTuple):
    """The first day on which a product is worse off than planned, once runs take longer."""

    product: str
    day: date
    runs_short: bool
    """If false, the product only falls below its safety stock."""


class FragilityTrial(NamedTuple):
    """It holds the options that were tried against a schedule's fragility."""

    options: Mapping[str, str]
    falls: list[Fall]
    """The falls that were left in the trial."""


def carried_out(ledger: Ledger, slowness: Iterable[float]) -> list[Run]:
    """Return the runs as they go if each takes so many times as long, in the order of `entries`.

    None starts before its time, and each waits for the one before it and for its changeover.
    """
    runs, free = list[Run](), 0.0
    for (before, entry), factor in zip(ledger.behind_each_other(), slowness, strict=False):
        late = free - before.end if before else 0.0
        gap = max(entry.run.start - entry.setup_hours - before.end, 0.0) if before else 0.0
        runs.append(
            entry.run._replace(start=entry.run.start + max(late - gap, 0.0), slowness=factor)
        )
        free = ledger.problem.end_of(runs[-1])
    return runs


def guarded_products(problem: DatedProblem) -> Bools:
    """Return those whose safety stock the search keeps clear of slow runs.

    A safety time is there for that. But it is in calendar days, and before a holiday or a stop, a
    run that is an hour late comes days late. Under `cheapest`, nothing but the cost counts.
    """
    return np.asarray((problem.rule(SafetyTime).days > 0) & problem.rule(Timing).is_prompt)


def falls(ledger: Ledger, planned: Ledger | None = None) -> list[Fall]:
    """Return the products that suffer if runs take a tenth longer, the earliest first.

    A day on which a product is low in the `planned` schedule too does not count.
    """
    problem, planned = ledger.problem, planned or ledger
    stock = ledger.with_runs(carried_out(ledger, repeat(STRESS))).stock
    short, below = (
        (stock < level - ledger.rounding) & (planned.stock >= level - planned.rounding)
        for level in (0.0, problem.safety_stock[:, None])
    )
    found = []
    for row in np.flatnonzero((short | below).any(axis=1)).tolist():
        runs_short = bool(short[row].any())
        day = problem.date_of((short if runs_short else below)[row].argmax())
        found.append(Fall(problem.table.products[row], day, runs_short))
    return sorted(found, key=lambda each: (each.day, each.product))


def slack_hours(shown: Ledger) -> list[float]:
    """Return by how many working hours each of the `entries` may start late.

    No product then loses any of its safety stock, though the runs behind it are pushed on.
    """
    problem = shown.problem
    ledger = shown if shown.days == problem.days else Ledger(problem, shown.decisions, problem.days)
    spare = (ledger.stock - problem.safety_stock[:, None]).clip(0)
    slacks, latest_end = list[float](), np.inf
    # By line and product: what its later runs make. A run that ends a day late pushes them all.
    pushed = defaultdict[tuple[int, int], Floats](lambda: np.zeros(problem.days))
    for before, entry in reversed(list(ledger.behind_each_other())):
        run, line = entry.run, problem.lines[entry.run.line]
        made, wait = problem.made_by_day(run), int(problem.release_days[run.product])
        may_lose = np.r_[spare[run.product, wait:], np.full(wait, np.inf)][: problem.days]
        needed = made - (may_lose - pushed[run.line, run.product]).clip(0)
        hours = needed / line.good_share[run.product] * line.hours_a_unit[run.product]
        latest = (line.time.day_ends - hours)[needed > ledger.rounding[run.product]].min(
            initial=min(latest_end, line.time.total) - (entry.end - run.start)
        )
        slacks.append(max(float(latest) - run.start, 0.0))
        pushed[run.line, run.product] += made
        latest_end = run.start + slacks[-1] - entry.setup_hours if before else np.inf
    return slacks[::-1]
