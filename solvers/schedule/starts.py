"""The lots that a search starts from: fixed runs, an earlier schedule, a wheel, or a model's."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY
from lotwheel.models.dated.problem import DatedLine, DatedProblem, Decisions, Run
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.plan import Plan
from lotwheel.solvers.schedule.evaluator import StartingLot
from lotwheel.solvers.schedule.kernel.data import FIXED, FREE, KEPT, ON_WHEEL, UNDER_WAY

# In hours: what keeps the lots of one day or turn in their order until they are timed.
_STEP = 1e-3


def _lot(run: Run) -> StartingLot:
    hold = UNDER_WAY if run.is_under_way else FIXED if run.is_fixed else FREE
    return StartingLot(run.product, run.line, run.start, run.made, hold, run.is_washed)


def fixed_lots(problem: DatedProblem) -> list[StartingLot]:
    return list(map(_lot, problem.fixed))


def free_lots(problem: DatedProblem, decisions: Decisions) -> list[StartingLot]:
    """Return its purchases, and its runs that are not fixed."""
    lots, supplier = [_lot(run) for run in decisions.runs if not run.is_fixed], len(problem.lines)
    return lots + [StartingLot(p, supplier, day, units) for p, day, units in decisions.purchases]


def kept_lots(problem: DatedProblem, decisions: Decisions) -> list[StartingLot]:
    """Return the same lots, each of which keeps its time, and counts as kept on its day."""

    def kept(lot: StartingLot) -> StartingLot:
        if lot.line == len(problem.lines):
            return lot._replace(hold=KEPT, opens=lot.start, closes=lot.start)
        midnights = problem.lines[lot.line].time.midnights
        day = min(int(midnights.searchsorted(lot.start, side="right")), problem.days) - 1
        closes = max(midnights[day + 1] - _STEP, lot.start)
        return lot._replace(hold=KEPT, opens=midnights[day], closes=closes)

    return list(map(kept, free_lots(problem, decisions)))


def whole_batches(problem: DatedProblem, lots: Iterable[StartingLot]) -> list[StartingLot]:
    """Return each lot at the next size that is allowed."""
    sizes = problem.rule(Washes).sizes(problem)

    def size(lot: StartingLot) -> float:
        if lot.line == len(problem.lines):
            return float(max(lot.made, problem.table.min_order_quantity[lot.product]))
        return sizes.rounded_up(lot.line, lot.product, lot.made)

    return [lot._replace(made=size(lot)) for lot in lots]


def wheel_lots(problem: DatedProblem, plans: dict[str, Plan]) -> list[StartingLot]:
    """Return the wheel's runs as lots. Each lasts until the next, or is left out if stock does."""
    slots = sorted(
        slot for at, line in enumerate(problem.lines) for slot in _slots(problem, at, line, plans)
    )
    next_day, ends = dict[int, int](), []
    for _, day, lot in reversed(slots):
        ends.append(next_day.get(lot.product, problem.days - 1))
        next_day[lot.product] = day
    supplied, lots = np.zeros(len(problem.table)), []
    for run in problem.fixed:
        supplied[run.product] += run.made * problem.lines[run.line].good_share[run.product]
    for (_, _, lot), until in zip(slots, reversed(ends), strict=True):
        good = problem.lines[lot.line].good_share[lot.product]
        if (lacking := problem.target[lot.product, until] - supplied[lot.product]) > 0:
            lots += (sized := whole_batches(problem, [lot._replace(made=lacking / good)]))
            supplied[lot.product] += sum(each.made for each in sized) * good
    return lots


def _slots(
    problem: DatedProblem, index: int, line: DatedLine, plans: dict[str, Plan]
) -> Iterator[tuple[float, int, StartingLot]]:
    """Yield each run's hour, day and lot. Turns count from the same Monday every time."""
    if (plan := plans.get(line.name)) is None or not plan.turn:
        return
    table, schedule = problem.table, plan.schedule
    weeks = plan.turn / table.calendar.length("week", str(table.time_unit))
    length = weeks * DAYS_IN_A_WEEK * HOURS_IN_A_DAY
    since = HOURS_IN_A_DAY * (problem.first_day.toordinal() - 1)
    rows = [table.products.index(name) for name in plan.instance.products]
    first, last = (
        math.floor((since + h) / length + 1e-9) for h in (0, HOURS_IN_A_DAY * problem.days - 1)
    )
    for turn in range(first, last + 1):
        begins = turn * length - since
        opens, closes = line.time.worked([begins, begins + length]).tolist()
        for run in np.flatnonzero(schedule.turn_of == turn % schedule.turns).tolist():
            start = opens + (schedule.start[run] / plan.turn % 1) * (closes - opens)
            can_make = line.can_make[rows[schedule.product[run]]]
            if can_make and closes > opens and start < line.time.total:
                hour = line.time.moment(start, is_end=False)
                lot = StartingLot(rows[schedule.product[run]], index, start, 0.0, ON_WHEEL)
                lot = lot._replace(opens=opens, closes=closes - _STEP)
                yield hour, min(int(hour // HOURS_IN_A_DAY), problem.days - 1), lot


def lots_by_day(
    problem: DatedProblem, runs: Iterable[tuple[int, int, int, float]]
) -> Iterator[StartingLot]:
    """Yield a lot for each line, product, day and units, in any order within a day."""
    for order, (line, product, day, made) in enumerate(runs):
        if line < len(problem.lines):
            opens = problem.lines[line].time.day_ends[day - 1] if day else 0.0
            yield StartingLot(product, line, opens + _STEP * (1 + order * _STEP), made)
        else:
            yield StartingLot(product, line, day, made)
