"""The state in which earlier runs leave each line: its product, and its hours since a wash."""

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotwheel.instances.dated import LineState, StatedRun
from lotwheel.instances.errors import InputWarning
from lotwheel.instances.plant import line_of
from lotwheel.models.dated.problem import DatedLine, DatedProblem
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.washes import OVERRUN, Washes
from lotwheel.models.dated.stated import (
    has_begun,
    hours_since,
    is_set_up,
    on_their_lines,
    time_since,
)
from lotwheel.models.phrases import hours_text

# In hours: a smaller difference to the previous schedule is a matter of rounding.
_WORTH_A_NOTE = 0.5


class _Earlier(NamedTuple):
    run: StatedRun
    product: int


def after_earlier_runs(
    problem: DatedProblem,
    stated: Sequence[StatedRun],
    states: Mapping[str, LineState] = {},
    lines_may_be_old: bool = False,
) -> DatedProblem:
    """Return the problem with each line as the runs that began before it have left it."""
    earlier, is_settled = defaultdict[int, list[_Earlier]](list), set[int]()
    for run, index, product in on_their_lines(problem, stated):
        if index is None or index in is_settled or not problem.lines[index].can_make[product]:
            continue
        if not has_begun(problem, run):
            is_settled.add(index)
        is_listed_twice = earlier[index] and earlier[index][-1].run[1:4] == run[1:4]
        if has_begun(problem, run) or is_set_up(problem, run, problem.lines[index], product):
            earlier[index] += [] if is_listed_twice else [_Earlier(run, product)]
    lines = [
        _as_left(line, states[line.name]) if line.name in states and not earlier[at] else line
        for at, line in enumerate(problem.lines)
    ]
    notes = list(problem.notes)
    for index, runs in ((index, runs) for index, runs in earlier.items() if runs):
        line = replace(lines[index], last_products=_last_products(problem, lines[index], runs))
        if math.isfinite(problem.rule(Washes).by_line[index].after):
            hours = _hours_since_wash(problem, index, runs)
            is_outdated = lines_may_be_old and hours > line.hours_since_wash
            if line_of(line.instance).hours_since_wash is None or is_outdated:
                line = replace(line, hours_since_wash=hours)
            elif abs(hours - line.hours_since_wash) > _WORTH_A_NOTE:
                notes.append(
                    f"Lines says that {line.name} has run for {hours_text(line.hours_since_wash)} "
                    f"since its wash, and that counts. The earlier runs give {hours_text(hours)}."
                )
        lines[index] = line
    return replace(problem, lines=tuple(lines), notes=tuple(notes))


def in_state(line: DatedLine, state: LineState | None) -> DatedLine:
    """Return a line in the state that a saved schedule has for it."""
    if state is None:
        return line
    products = line.instance.products
    last = tuple(products.index(name) for name in state.last_products if name in products)
    return replace(line, last_products=last, hours_since_wash=state.hours_since_wash)


def _as_left(line: DatedLine, state: LineState | None) -> DatedLine:
    """Return a line in that state, as far as Lines does not say otherwise."""
    saved = in_state(line, state)
    if not set(line.last_products) <= set(saved.last_products):
        saved = replace(saved, last_products=line.last_products)
    is_stated = line_of(line.instance).hours_since_wash is not None
    return replace(saved, hours_since_wash=line.hours_since_wash) if is_stated else saved


def _last_products(problem: DatedProblem, line: DatedLine, runs: list[_Earlier]) -> tuple[int, ...]:
    """Return what the line is set up for.

    Where Lines names another product, a warning says so, and the line may hold either. If Lines
    also gives what remains of its run, Lines is right.
    """
    if line.last_products and line_of(line.instance).remaining is not None:
        return line.last_products
    run, product = runs[-1]
    # In the middle of a changeover, Lines may name the product on either side of it.
    agreeing = {each.product for each in runs[-1 if has_begun(problem, run) else -2 :]}
    if other := tuple(set(line.last_products) - agreeing):
        warnings.warn(
            f"Lines says that {line.name} is set up for '{problem.table.products[other[0]]}', but "
            f"{run.place} has '{run.product}' on it since. Its first run gets the longer of the "
            "two changeovers. Correct last_product, or empty it.",
            InputWarning,
            stacklevel=2,
        )
    return product, *other


def _hours_since_wash(problem: DatedProblem, index: int, runs: list[_Earlier]) -> float:
    """Return the running hours at the start.

    They are counted again from the list's washes, since a planner may have changed its runs. Where
    a list does not show its washes, only a marked changeover is taken for one.
    """
    line, most = problem.lines[index], problem.rule(Washes).by_line[index].after
    unwashed, before, left = runs[0].run.hours_since_wash or 0.0, None, 0.0
    for run, product in runs:
        is_marked = before is not None and line.is_wash(before, product)
        if run.is_washed or run.hours_since_wash == 0 or is_marked:
            unwashed = 0.0
        hours = float(run.made * line.hours_a_unit[product])
        unwashed, before = unwashed + hours, product
        if run is runs[-1].run:
            left = hours - (hours_since(problem, line, run.start) if has_begun(problem, run) else 0)
            left = min(left, 0.0) if run.is_done else left
    if left < 0 and _has_had_a_clean_restart(problem, line, runs[-1].run, hours):
        return 0.0
    return min(unwashed - max(left, 0.0), most + OVERRUN)


def _has_had_a_clean_restart(
    problem: DatedProblem, line: DatedLine, last: StatedRun, hours: float
) -> bool:
    """Return whether one lies between the end of its last run, of these hours, and the start."""
    restarts = problem.rule(Restarts)
    if not restarts.are_clean or math.isinf(hours_since(problem, line, last.start)):
        return False
    breaks = time_since(problem, line, last.start).breaks(restarts.shortest_break)
    return bool((breaks >= hours - OVERRUN).any())
