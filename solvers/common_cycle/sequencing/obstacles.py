"""Why the forbidden pairs leave no order."""

import numpy as np

from lotwheel.instances.arrays import Bools, flags_at
from lotwheel.models.problem import Problem
from lotwheel.solvers.bounds.least_setups import may_run, must_run

_REMEDY = "Allow one of those pairs, or give a supplier."


def _reached(allowed: Bools, start: int) -> Bools:
    seen = np.arange(len(allowed)) == start
    new = seen
    while new.any():
        new = allowed[new].any(axis=0) & ~seen
        seen = seen | new
    return np.asarray(seen)


def allowed_pairs(problem: Problem) -> Bools:
    plant = problem.instance
    runs = flags_at(may_run(plant), len(plant))
    if problem.fixed_ratios is not None:
        runs &= must_run(problem)
    return np.isfinite(plant.between.time) & np.outer(runs, runs) & ~np.eye(len(plant), dtype=bool)


def cut_off(problem: Problem) -> str | None:
    """Return an explanation if no sequence leads through every product that must be made."""
    allowed, sure = allowed_pairs(problem), must_run(problem) & problem.instance.can_make
    parts, left = [], sure.copy()
    while left.any():
        start = int(left.argmax())
        parts.append(_reached(allowed, start) & _reached(allowed.T, start) & sure)
        left &= ~parts[-1]
    if len(parts) < 2:
        return None
    main = max(parts, key=np.count_nonzero)
    start, stranded = int(main.argmax()), sure & ~main
    no_way_in = stranded & ~_reached(allowed, start)
    ways = (("to", no_way_in), ("back from", stranded & ~no_way_in))
    named = (f"{way} {problem.instance.named(rows)}" for way, rows in ways if rows.any())
    return (
        f"The forbidden pairs cut off {problem.instance.named(stranded)}: no changeovers lead "
        f"{', or '.join(named)}. {_REMEDY}"
    )


def no_order(problem: Problem) -> str:
    """Explain why a problem that is proven to have no order has none."""
    if reason := cut_off(problem):
        return reason
    plant, allowed, sure = problem.instance, allowed_pairs(problem), must_run(problem)
    for way, table in (("follow", allowed.T), ("be followed by", allowed)):
        if (crowd := _crowded(table, sure)) is not None:
            return (
                f"The forbidden pairs cut off one of {plant.named(crowd)}: they can only {way} "
                f"{plant.named(crowd @ table)}, and each product runs once. {_REMEDY} "
                "--wheel free may run a product twice."
            )
    options = np.minimum(allowed.sum(axis=0), allowed.sum(axis=1))
    return (
        "The forbidden pairs leave no order that has each product once. The fewest ways in or out "
        f"are those of {plant.named(sure & (options == options[sure].min()))}. {_REMEDY}"
    )


def _crowded(allowed: Bools, sure: Bools) -> Bools | None:
    """Mark products with fewer partners between them than their number, if there are any."""
    owner = np.full(len(allowed), -1)
    partner = np.full(len(allowed), -1)
    for start in np.flatnonzero(sure).tolist():
        reached_from, crowd, free = np.full(len(allowed), -1), [start], -1
        for row in crowd:
            new = np.flatnonzero(allowed[row] & (reached_from < 0))
            reached_from[new] = row
            if len(unowned := new[owner[new] < 0]):
                free = int(unowned[0])
                break
            crowd += owner[new].tolist()
        if free < 0:
            return flags_at(crowd, len(allowed))
        while free >= 0:
            row = int(reached_from[free])
            owner[free], partner[row], free = row, free, int(partner[row])
    return None
