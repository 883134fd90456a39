"""The check that every plan passes before anyone sees it."""

import numpy as np

from lotwheel.models.cycle import Cycle
from lotwheel.models.problem import Problem
from lotwheel.models.rules import TOLERANCE, Rule
from lotwheel.models.run_sequence import RunSequence


def broken_rules(problem: Problem, cycle: Cycle) -> list[Rule]:
    broken = []
    for rule in problem.rules:
        used = rule.used_by(cycle)
        if (rule.applies(cycle.sources) & ~(rule.room(used) >= -TOLERANCE)).any():
            broken.append(rule)
    return broken


def faults_of(problem: Problem, cycle: Cycle, schedule: RunSequence | None) -> list[str]:
    share, plant = cycle.share, problem.instance
    if not (np.all(cycle.time > 0) and np.isfinite(cycle.total_cost)):
        return ["the range of floating-point numbers"]
    faults = [rule.kind.label for rule in broken_rules(problem, cycle)]
    if not ((share >= np.where(plant.can_buy, 0, 1)) & (share <= plant.can_make)).all():
        faults.append("the sources that products have")
    if schedule:
        faults += schedule.faults(cycle)
        stated = problem.stated.instance.setups(schedule.product)
        if not np.allclose(stated.time, schedule.setup_time, rtol=1e-12, atol=0):
            faults.append("the changeover table")
        faults += ["max-lots"] * bool(schedule.lots.max() > problem.max_lots)
    return faults
