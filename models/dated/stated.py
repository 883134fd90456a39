"""Runs and purchases that a table states by date, as those of a DatedProblem."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from lotwheel.instances.dated import DatedTables, StatedRun, StatedSchedule
from lotwheel.instances.errors import Finding, InputError, InputWarning, listing, merge_alike
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    WorkingTime,
    hours_after,
)
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem, Purchase, Run
from lotwheel.models.dated.rules.restarts import Restarts

# In days. A run that began longer ago is over.
_LONGEST_RUN = 100


class Placed(NamedTuple):
    run: Run
    place: str
    """Where it is stated."""
    start: datetime
    """As stated, even if the line no longer works then. The rest of a run starts with the line."""
    hour: float
    """The same, in calendar hours."""


def as_runs(problem: DatedProblem, stated: Sequence[StatedRun]) -> list[Placed]:
    """Return those that start on the problem's days, and what is left of earlier ones, by time."""
    placed, findings, has_a_run = [], [], set[int]()
    for each, index, product in _on_their_lines(problem, stated):
        if index is None or not problem.lines[index].can_make[product]:
            fault = (
                f"{each.line} cannot make '{each.product}'. Correct the line, or add it to Rates."
            )
            findings.append(
                Finding(each.place, fault if each.line else "name its line.", each.place)
            )
        elif run := _as_run(problem, each, index, product, is_first=index not in has_a_run):
            has_a_run.add(index)
            start = problem.moment_of(index, 0.0) if _has_begun(problem, each) else each.start
            placed.append(Placed(run, each.place, start, hours_after(problem.first_day, start)))
    if findings:
        raise InputError(*merge_alike(findings))
    return placed


def _as_run(
    problem: DatedProblem, stated: StatedRun, index: int, product: int, is_first: bool
) -> Run | None:
    line, hour = problem.lines[index], hours_after(problem.first_day, stated.start)
    run = Run(index, product, float(line.time.worked(max(hour, 0.0))), stated.made)
    if hour < 0:
        left = stated.made - _hours_since(problem, line, stated.start) / line.hours_a_unit[product]
        if left * line.hours_a_unit[product] <= SLACK or not line.time.total:
            return None
        run = run._replace(made=float(left))
    elif hour >= HOURS_IN_A_DAY * problem.days:
        return None
    elif not (is_first and _is_set_up(problem, stated, line, product)):
        return run
    if len(line.last_products) > 1 or 0 in problem.rule(Restarts).on(line):
        # The line's state is in doubt, or a break has ended the run. So it is set up anew.
        hours = problem.changeover(None, run).hours
        return run._replace(start=max(run.start, hours if math.isfinite(hours) else 0.0))
    return run._replace(start=max(run.start, _setup_left(problem, stated, line)), is_under_way=True)


def _has_begun(problem: DatedProblem, stated: StatedRun) -> bool:
    return stated.start.date() < problem.first_day


def _is_set_up(problem: DatedProblem, stated: StatedRun, line: DatedLine, product: int) -> bool:
    """Return whether a line's first run has a changeover that began before the first day.

    A schedule shows such a run with no changeover, even where a product has a setup after itself.
    """
    if stated.setup_start is None:
        return False
    if stated.setup_start.date() < problem.first_day:
        return True
    return stated.setup_start == stated.start and bool(
        line.setups.time[:, line.members.searchsorted(product)].min() > SLACK
    )


def _setup_left(problem: DatedProblem, stated: StatedRun, line: DatedLine) -> float:
    """Return the hours still to do of a changeover that began before the first day."""
    if _has_begun(problem, stated) or stated.setup_start in (None, stated.start):
        return 0.0
    # Downtime that is new may have taken some of the hours that were planned for it.
    planned = WorkingTime.of(problem.first_day, problem.days, line.shifts, ())
    longest = line.setups.time[:, line.members.searchsorted(_row_of(problem, stated))]
    assert stated.setup_start
    left = longest[longest < math.inf].max() - _hours_since(problem, line, stated.setup_start)
    return min(float(planned.worked(hours_after(problem.first_day, stated.start))), float(left))


def _row_of(problem: DatedProblem, stated: StatedRun) -> int:
    return problem.table.products.index(stated.product)


def _on_their_lines(
    problem: DatedProblem, stated: Sequence[StatedRun]
) -> Iterator[tuple[StatedRun, int | None, int]]:
    """Yield each by time, with its line and its product.

    A run need not name its line where only one makes its product.
    """
    row_of = {name: row for row, name in enumerate(problem.table.products)}
    for run in sorted(stated, key=lambda each: each.start):
        product, lines = row_of[run.product], enumerate(problem.lines)
        found = [at for at, e in lines if (e.name == run.line if run.line else e.can_make[product])]
        yield run, 0 if len(problem.lines) == 1 else found[0] if len(found) == 1 else None, product


def _hours_since(problem: DatedProblem, line: DatedLine, moment: datetime) -> float:
    """Return the working hours from a moment to the first day."""
    if (days := (problem.first_day - moment.date()).days) > _LONGEST_RUN:
        return math.inf
    stops = (problem.table.dated or DatedTables()).stops_of(line.name)
    time = WorkingTime.of(moment.date(), days, line.shifts, stops)
    return time.total - float(time.worked(hours_after(moment.date(), moment)))


def after_earlier_runs(problem: DatedProblem, stated: Sequence[StatedRun]) -> DatedProblem:
    """Return the problem with each line set up for the last of these runs that began before it.

    Where Lines names another product, a warning says so, and the line may hold either.
    """
    last, is_settled = dict[int, tuple[StatedRun, int]](), set[int]()
    agreeing = dict[int, set[int]]()
    for each, index, product in _on_their_lines(problem, stated):
        if index is None or index in is_settled or not problem.lines[index].can_make[product]:
            continue
        if _has_begun(problem, each):
            last[index], agreeing[index] = (each, product), {product}
            continue
        is_settled.add(index)
        if _is_set_up(problem, each, problem.lines[index], product):
            # In the middle of a changeover, Lines may name the product on either side of it.
            last[index], agreeing[index] = (each, product), {product, *agreeing.get(index, ())}
    lines = list(problem.lines)
    for index, (run, product) in last.items():
        other = tuple(set(lines[index].last_products) - agreeing[index])
        lines[index] = replace(lines[index], last_products=(product, *other))
        if other:
            warnings.warn(
                f"Lines says that {lines[index].name} is set up for "
                f"'{problem.table.products[other[0]]}', but {run.place} has '{run.product}' on it "
                "since. Its first run gets the longer of the two changeovers. Correct "
                "last_product, or empty it.",
                InputWarning,
                stacklevel=2,
            )
    return replace(problem, lines=tuple(lines))


def as_purchases(problem: DatedProblem, stated: StatedSchedule) -> list[Purchase]:
    """Return those that arrive on the problem's days, of the products that can be bought."""
    row_of = {name: row for row, name in enumerate(problem.table.products)}
    purchases = (
        Purchase(row_of[due.product], (due.first - problem.first_day).days, due.quantity)
        for due in stated.purchases or ()
    )
    is_bought = problem.table.has_supplier
    return [e for e in purchases if 0 <= e.day < problem.days and is_bought[e.product]]


def unplaced_orders(problem: DatedProblem, stated: StatedSchedule) -> list[str]:
    """Return a note of the purchases that were to be ordered by now, and are not in Deliveries."""
    names = dict.fromkeys(
        problem.table.products[product]
        for product, day, _ in as_purchases(problem, stated)
        if day < problem.first_arrival[product]
        if not problem.deliveries[product, : day + DAYS_IN_A_WEEK].any()
    )
    note = (
        f"The previous schedule had {listing(names)} on order by now, and Deliveries does not. If "
        "it was ordered, add it there."
    )
    return [note] * bool(names)


def check_fixed(problem: DatedProblem, stated: Sequence[StatedRun], runs: Sequence[Placed]) -> None:
    """Raise one InputError for those that start in a break, or that overlap."""
    findings = [*_starts_in_breaks(problem, stated), *_overlaps(problem, runs)]
    if findings:
        raise InputError(*merge_alike(findings))


def _starts_in_breaks(problem: DatedProblem, stated: Sequence[StatedRun]) -> Iterator[Finding]:
    for each, index, _ in _on_their_lines(problem, stated):
        line, hour = problem.lines[index or 0], hours_after(problem.first_day, each.start)
        is_working = ((line.time.starts - SLACK <= hour) & (hour < line.time.ends)).any()
        if 0 <= hour < HOURS_IN_A_DAY * problem.days and not is_working:
            fault = (
                f"the run of '{each.product}' starts at {each.start:%Y-%m-%d %H:%M}, in downtime "
                f"or outside the shifts of {line.name}. Move it into working time."
            )
            yield Finding(each.place, fault, each.place)


def _overlaps(problem: DatedProblem, runs: Sequence[Placed]) -> Iterator[Finding]:
    for first, second in pairwise(sorted(runs, key=lambda each: (each.run.line, each.run.start))):
        hours = problem.end_of(first.run) - second.run.start
        if first.run == second.run:
            fault = f"the run overlaps that of {first.place}. Delete one."
            yield Finding(second.place, fault, second.place)
        elif first.run.line == second.run.line and hours > SLACK:
            fault = f"the run overlaps that of {first.place} by {hours:.3g} hours."
            yield Finding(second.place, f"{fault} Move or shorten one of them.", second.place)
