"""Which limits a search is told of.

A search under a limit takes another path than one without it, and by chance may end on a dearer
wheel. So each limit is left out until a wheel breaks it. A limit that the wheel found without it
already meets then never gives a dearer wheel.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotwheel.models.checks import broken_rules
from lotwheel.models.errors import UndeterminedCycleError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.diagnosis.determined import check_wheel_determined
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.solution import WheelSolution, cheapest

LimitNames = frozenset[str]

# Broken limits are added in every order, which takes up to 2**n searches. More of them are added
# at once, and so are those of a larger plant.
_MOST_IN_EVERY_ORDER, _SMALL_PLANT = 3, 30
_MACHINE_TIME = "max_utilization"


def with_only(problem: Problem, active: LimitNames) -> Problem:
    """Return the problem with only these limits. No machine runs for more than all of its time."""
    rules = (
        rule if rule.kind.name in active else replace(rule, limit=np.ones(1))
        for rule in problem.rules
        if rule.kind.name in active or rule.kind.name == _MACHINE_TIME
    )
    return problem.with_rules(*rules)


def all_limits(problem: Problem) -> LimitNames:
    """Return the limits that can be left out."""
    return frozenset(
        rule.kind.name
        for rule in problem.rules
        if rule.kind.name != _MACHINE_TIME or rule.limit[0] < 1
    )


def _first_limits(problem: Problem) -> LimitNames:
    """Return no limits, unless one must keep the cycle from shrinking or growing for ever."""
    try:
        check_wheel_determined(with_only(problem, LimitNames()))
    except UndeterminedCycleError:
        return all_limits(problem)
    return LimitNames()


def is_decided_by_any_breach(problem: Problem, active: LimitNames) -> bool:
    """Return whether the next search is the same, whichever wheel of this one breaks a limit."""
    left_out = len(all_limits(problem) - active)
    return left_out == 1 or (left_out > 1 and len(problem.instance) > _SMALL_PLANT)


def best_within_limits(
    problem: Problem,
    search: Callable[[LimitNames, WheelSolution | None], WheelSolution | None],
    is_proven: Callable[[WheelSolution], bool],
    clock: Clock,
) -> WheelSolution | None:
    """Return the best wheel within all limits, from searches that are told of ever more.

    `search` also gets the wheel that broke the limits which were added last, to start from.
    """
    everything, best = all_limits(problem), None
    broke: dict[LimitNames, WheelSolution | None] = {_first_limits(problem): None}
    waiting = list(broke)
    while waiting and not (best and (is_proven(best) or clock.expired)):
        active = everything if clock.expired else waiting.pop(0)
        wheel = search(active, broke.get(active))
        broken = broken_rules(problem, problem.lots(wheel.share, wheel.schedule)) if wheel else []
        if wheel and not broken:
            best = cheapest(best, wheel)
        elif active != everything:
            for added in _next_steps(problem, broken) if wheel else [everything]:
                if active | added not in broke:
                    broke[active | added] = wheel
                    waiting.append(active | added)
        elif clock.expired:
            break
    return best


def _next_steps(problem: Problem, broken: list[Rule]) -> list[LimitNames]:
    """Return the sets of broken limits to add, each for a search of its own."""
    names = [rule.kind.name for rule in broken]
    # The table's columns go in together, or a ragged plant would take too many searches.
    if any(rule.kind.per_product for rule in broken):
        return [LimitNames(rule.kind.name for rule in problem.rules if rule.kind.per_product)]
    if len(names) > _MOST_IN_EVERY_ORDER or len(problem.instance) > _SMALL_PLANT:
        return [LimitNames(names)]
    return [LimitNames([name]) for name in names]
