"""Runs that a table states by date, as runs of a DatedProblem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lotwheel.instances.dated import DatedTables, StatedRun
from lotwheel.instances.errors import Finding, InputError, merge_alike
from lotwheel.instances.working_time import HOURS_IN_A_DAY, WorkingTime, hours_after
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem, Run

Placed = dict[Run, str]
"""Each run with the place where it is stated."""


def as_runs(problem: DatedProblem, stated: Sequence[StatedRun]) -> Placed:
    """Of a run that began before the first day, what is left. None from after the last day."""
    runs, findings = {}, []
    row_of = {name: row for row, name in enumerate(problem.table.products)}
    for each in sorted(stated, key=lambda each: each.start):
        product = row_of[each.product]
        index = _line_of(problem, each, product)
        if index is None or not problem.lines[index].can_make[product]:
            fault = (
                f"{each.line} cannot make '{each.product}'. Correct the line, or add it to Rates."
            )
            findings.append(
                Finding(each.place, fault if each.line else "name its line.", each.place)
            )
            continue
        line, hour = problem.lines[index], hours_after(problem.first_day, each.start)
        left = each.made - _hours_since(problem, line, each) / line.hours_a_unit[product]
        if hour < 0 and left * line.hours_a_unit[product] > SLACK:
            runs[Run(index, product, 0.0, float(left), is_under_way=True)] = each.place
        elif 0 <= hour < HOURS_IN_A_DAY * problem.days:
            run = Run(index, product, float(line.time.worked(hour)), each.made)
            runs[run] = f"{runs[run]}\n{each.place}" if run in runs else each.place
    if findings:
        raise InputError(*merge_alike(findings))
    return runs


def _line_of(problem: DatedProblem, run: StatedRun, product: int) -> int | None:
    """A run need not name its line where only one makes its product."""
    if len(problem.lines) == 1:
        return 0
    lines = enumerate(problem.lines)
    found = [at for at, e in lines if (e.name == run.line if run.line else e.can_make[product])]
    return found[0] if len(found) == 1 else None


def _hours_since(problem: DatedProblem, line: DatedLine, run: StatedRun) -> float:
    """The working hours from a run's start to the first day."""
    days = (problem.first_day - run.start.date()).days
    if days <= 0:
        return 0.0
    if days > _LONGEST_RUN:
        return np.inf
    stops = (problem.table.dated or DatedTables()).downtime
    own = [stop for stop in stops if stop.line in (None, line.name)]
    time = WorkingTime.of(run.start.date(), days, line.shifts, own)
    return time.total - float(time.worked(hours_after(run.start.date(), run.start)))


# In days. A run that began longer ago is over.
_LONGEST_RUN = 100


def after_earlier_runs(problem: DatedProblem, stated: Sequence[StatedRun]) -> DatedProblem:
    """Each line is set up for the last of these runs that began before the first day."""
    lines, products = list(problem.lines), problem.table.products
    for each in sorted(stated, key=lambda each: each.start):
        index = _line_of(problem, each, product := products.index(each.product))
        if index is not None and each.start.date() < problem.first_day:
            lines[index] = replace(lines[index], last_product=product)
    return replace(problem, lines=tuple(lines))


def check_fixed(problem: DatedProblem, stated: Sequence[StatedRun], runs: Placed) -> None:
    """Raises one InputError for those that start in a break, or that overlap."""
    findings = [*_starts_in_breaks(problem, stated), *_overlaps(problem, runs)]
    if findings:
        raise InputError(*merge_alike(findings))


def _starts_in_breaks(problem: DatedProblem, stated: Sequence[StatedRun]) -> Iterator[Finding]:
    for each in stated:
        index = _line_of(problem, each, problem.table.products.index(each.product))
        line, hour = problem.lines[index or 0], hours_after(problem.first_day, each.start)
        is_working = ((line.time.starts - SLACK <= hour) & (hour < line.time.ends)).any()
        if 0 <= hour < HOURS_IN_A_DAY * problem.days and not is_working:
            fault = (
                f"the run of '{each.product}' starts at {each.start:%Y-%m-%d %H:%M}, in downtime "
                f"or outside the shifts of {line.name}. Move it into working time."
            )
            yield Finding(each.place, fault, each.place)


def _overlaps(problem: DatedProblem, runs: Placed) -> Iterator[Finding]:
    for places in (text.split("\n") for text in runs.values()):
        for place in places[1:]:
            yield Finding(place, f"the run overlaps that of {places[0]}. Delete one.", place)
    for first, second in pairwise(sorted(runs, key=lambda run: (run.line, run.start))):
        end = problem.end_of(first)
        if first.line == second.line and second.start < end - SLACK:
            fault = f"the run overlaps that of {runs[first]} by {end - second.start:.3g} hours."
            yield Finding(runs[second], f"{fault} Move or shorten one of them.", runs[second])
