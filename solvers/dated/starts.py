"""The lots that a search starts from: fixed runs, an earlier schedule, a wheel, or a model's."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lotwheel.instances.working_time import DAYS_IN_A_WEEK, HOURS_IN_A_DAY
from lotwheel.models.dated.problem import DatedLine, DatedProblem, Decisions, Run
from lotwheel.models.plan import Plan
from lotwheel.solvers.dated.data import FIXED, ON_WHEEL, PREFERRED, UNDER_WAY, SearchData
from lotwheel.solvers.dated.evaluator import StartingLot

# In hours: what keeps the lots of one day or turn in their order until they are timed.
_STEP = 1e-3


def fixed_lots(problem: DatedProblem) -> list[StartingLot]:
    return [
        StartingLot(
            r.product, r.line, r.start, r.made, UNDER_WAY if r.is_under_way else FIXED, r.start
        )
        for r in problem.fixed
    ]


def free_lots(decisions: Decisions, lines: int) -> list[StartingLot]:
    """Without the fixed runs."""
    lots = [
        StartingLot(r.product, r.line, r.start, r.made) for r in decisions.runs if not r.is_fixed
    ]
    return lots + [StartingLot(p, lines, day, units) for p, day, units in decisions.purchases]


def whole_batches(data: SearchData, lots: Iterable[StartingLot]) -> list[StartingLot]:
    """Each lot at the nearest size that its route allows."""

    def size(lot: StartingLot) -> float:
        route = data.routes[lot.product, lot.line]
        made = math.ceil(lot.made / step - 1e-6) * step if (step := route["multiple"]) else lot.made
        return float(np.clip(made, route["least"], route["most"]))

    return [
        lot._replace(made=size(lot)) for lot in lots if data.routes[lot.product, lot.line]["hours"]
    ]


def preferred_lots(problem: DatedProblem, runs: Iterable[Run]) -> Iterator[StartingLot]:
    """Each counts as kept while it starts on its day."""
    for run in runs:
        ends = problem.lines[run.line].time.day_ends
        closes = ends[min(int(ends.searchsorted(run.start + _STEP)), len(ends) - 1)] - _STEP
        yield StartingLot(run.product, run.line, run.start, run.made, PREFERRED, run.start, closes)


def wheel_lots(
    problem: DatedProblem, data: SearchData, plans: dict[str, Plan]
) -> list[StartingLot]:
    """Each of a wheel's runs lasts until the product's next, and is left out while stock does."""
    slots = sorted(
        slot for at, line in enumerate(problem.lines) for slot in _slots(problem, at, line, plans)
    )
    next_day, ends = dict[int, int](), []
    for _, day, lot in reversed(slots):
        ends.append(next_day.get(lot.product, problem.days - 1))
        next_day[lot.product] = day
    supplied, lots = np.zeros(len(problem.table)), []
    for run in problem.fixed:
        supplied[run.product] += run.made * data.routes[run.product, run.line]["good"]
    for (_, _, lot), until in zip(slots, reversed(ends), strict=True):
        good = data.routes[lot.product, lot.line]["good"]
        if (lacking := data.target[lot.product, until] - supplied[lot.product]) > 0:
            lots += (sized := whole_batches(data, [lot._replace(made=lacking / good)]))
            supplied[lot.product] += sum(each.made for each in sized) * good
    return lots


def _slots(
    problem: DatedProblem, index: int, line: DatedLine, plans: dict[str, Plan]
) -> Iterator[tuple[float, int, StartingLot]]:
    """Each run's hour, day and lot. Turns count from one Monday, so every schedule has the same."""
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
            if closes > opens and start < line.time.total:
                hour = line.time.moment(start, is_end=False)
                lot = StartingLot(
                    rows[schedule.product[run]], index, start, 0.0, ON_WHEEL, opens, closes - _STEP
                )
                yield hour, min(int(hour // HOURS_IN_A_DAY), problem.days - 1), lot


def lots_by_day(
    problem: DatedProblem, runs: Iterable[tuple[int, int, int, float]]
) -> Iterator[StartingLot]:
    """From each line, product, day and units. Within a day they stand in any order."""
    for order, (line, product, day, made) in enumerate(runs):
        if line < len(problem.lines):
            opens = problem.lines[line].time.day_ends[day - 1] if day else 0.0
            yield StartingLot(product, line, opens + _STEP * (1 + order * _STEP), made)
        else:
            yield StartingLot(product, line, day, made)
