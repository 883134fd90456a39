"""The nearest value of one limit that gives a plan, on a grid of values that print exactly."""

import math

from lotwheel.models.errors import TooCloseError
from lotwheel.models.limits import LimitKind
from lotwheel.models.problem import Problem
from lotwheel.models.rules import Rule
from lotwheel.solvers.common_cycle.sequencing.solve import find_plan
from lotwheel.solvers.tools.clock import Clock

_DIGITS = 5
_SMALLEST: int = 10 ** (_DIGITS - 1)
_PER_DECADE = 9 * _SMALLEST
_DECADES = 12
# A value that needs more is so near the edge that the next one will do.
_MOST_NODES = 300


def loosest_value(kind: LimitKind) -> float:
    """Return a limit's loosest value, or NaN if it can be left out altogether."""
    return 0.0 if kind.at_least else 1.0 if kind.measure == "share" else math.nan


def _grid_value(kind: LimitKind, step: int) -> float:
    """Return a numbered point of the grid: counts, or five significant digits."""
    if kind.measure == "count":
        return float(step)
    decade, digits = divmod(step, _PER_DECADE)
    value = float(f"{digits + _SMALLEST}e{decade - _DIGITS + 1}")
    return min(value, 1.0) if kind.measure == "share" else value


def _grid_step(kind: LimitKind, value: float) -> int:
    if kind.measure == "count":
        return int(value)
    digits, decade = f"{value or 10.0**-_DECADES:.{_DIGITS - 1}e}".split("e")
    return int(decade) * _PER_DECADE + int(digits.replace(".", "")) - _SMALLEST


def nearest_value(problem: Problem, rule: Rule, row: int, clock: Clock) -> float | None:
    """Return the nearest value of a limit that was shown to give a plan, by bisection."""
    kind, loosest = rule.kind, loosest_value(rule.kind)

    def works(value: float) -> bool:
        try:
            return find_plan(problem.with_limit(rule, row, value), clock, _MOST_NODES) is not None
        except TooCloseError:
            # A value too close to call is passed over for the next.
            return False

    if find_plan(problem.with_limit(rule, row, loosest), clock) is None:
        return None
    direction = -1 if kind.at_least else 1
    fails = _grid_step(kind, float(rule.limit[row])) - direction
    reach = 1 if kind.measure == "count" else _PER_DECADE // 4
    while not works(_grid_value(kind, holds := fails + direction * reach)):
        if reach > 2 * _DECADES * _PER_DECADE:
            return None if math.isnan(loosest) else loosest
        fails, reach = holds, 2 * reach
    while abs(holds - fails) > 1:
        middle = (holds + fails) // 2
        holds, fails = (middle, fails) if works(_grid_value(kind, middle)) else (holds, middle)
    return _grid_value(kind, holds)
