"""Runs and purchases that a table states by date, as those of a DatedProblem."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise, takewhile
from typing import NamedTuple

from lotwheel.instances.dated import StatedRun, StatedSchedule
from lotwheel.instances.errors import Finding, listing, merge_alike, refuse
from lotwheel.instances.working_time import (
    DAYS_IN_A_WEEK,
    HOURS_IN_A_DAY,
    Stop,
    WorkingTime,
    hours_after,
)
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem, Purchase, Run
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.rule import ROUNDING
from lotwheel.models.dated.rules.run_in_progress import RunInProgress
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.models.phrases import hours_text, number

# In days. A run that began longer ago is over.
LONGEST_RUN = 100


class Placed(NamedTuple):
    run: Run
    stated: StatedRun
    start: datetime
    """The start as stated, even if the line is then closed. A run's rest starts with the line."""
    hour: float
    """The same, in calendar hours."""

    @property
    def place(self) -> str:
        return self.stated.place


def as_runs(problem: DatedProblem, stated: Sequence[StatedRun]) -> list[Placed]:
    """Return those that start on the problem's days, and what is left of earlier ones, by time."""
    placed, findings, has_a_run = [], [], set[int]()
    for each, index, product in on_their_lines(problem, stated):
        if index is None or not problem.lines[index].can_make[product]:
            fault = (
                f"{each.line} cannot make '{each.product}'. Correct the line, or add it to Rates."
            )
            findings.append(
                Finding(each.place, fault if each.line else "name its line.", each.place)
            )
        elif run := _as_run(problem, each, index, product, is_first=index not in has_a_run):
            has_a_run.add(index)
            start = problem.moment_of(index, 0.0) if has_begun(problem, each) else each.start
            placed.append(Placed(run, each, start, hours_after(problem.first_day, start)))
    refuse(merge_alike(findings))
    for line in range(len(problem.lines)):
        placed = _as_lines_say(problem, line, placed)
    return placed


def _as_lines_say(problem: DatedProblem, line: int, placed: list[Placed]) -> list[Placed]:
    """Return the runs as they stand if Lines gives what remains on this line, even 0.

    Those that it remains of are marked as its rest, and those that are over are left out.
    """
    units, on_line = problem.rule(RunInProgress).remaining[line], problem.lines[line].last_products
    if units is None or not (own := [each for each in placed if each.run.line == line]):
        return placed
    changed, has_started = dict[Placed, Run | None](), _is_on_its_line(problem, own[0])
    if has_started and own[0].run.product not in on_line:
        first = own.pop(0)
        # The line is ahead of the list if it has reached the next run, and otherwise behind it.
        has_started = bool(own) and own[0].run.product in on_line
        whole = first.run._replace(made=first.stated.made, is_under_way=False)
        changed[first], own = (None, own) if has_started else (whole, [])
    parts = [part for part in problem.rule(RunInProgress).parts(problem) if part.line == line]
    is_uninterrupted = bool(parts and parts[0].is_under_way)
    end = max(map(problem.end_of, parts), default=0.0)
    for each in takewhile(lambda each: each.run.product in on_line, own):
        is_part = (
            each.run.start < end - SLACK and each.run.made <= units * (1 + ROUNDING) + ROUNDING
        )
        if not (has_started or is_part):
            break
        goes_on = each is own[0] and each.run.start <= SLACK and is_uninterrupted
        changed[each] = each.run._replace(is_rest=True, is_under_way=goes_on) if units else None
        units, has_started = max(units - each.run.made, 0.0), False
    runs = (changed.get(each, each.run) for each in placed)
    return [each._replace(run=run) for each, run in zip(placed, runs, strict=True) if run]


def _is_on_its_line(problem: DatedProblem, placed: Placed) -> bool:
    return placed.run.is_under_way or has_begun(problem, placed.stated)


def _as_run(
    problem: DatedProblem, stated: StatedRun, index: int, product: int, is_first: bool
) -> Run | None:
    line, hour = problem.lines[index], hours_after(problem.first_day, stated.start)
    run = Run(index, product, float(line.time.worked(hour)), stated.made, number=stated.number)
    run = run._replace(is_washed=bool(stated.is_washed) and not has_begun(problem, stated))
    if stated.is_done:
        return None
    if has_begun(problem, stated):
        left = stated.made - hours_since(problem, line, stated.start) / line.hours_a_unit[product]
        if left * line.hours_a_unit[product] <= SLACK or not line.time.total:
            return None
        run = run._replace(made=float(left))
    elif hour >= HOURS_IN_A_DAY * problem.days:
        return None
    elif not (is_first and is_set_up(problem, stated, line, product)):
        return run
    if len(line.last_products) > 1 or 0 in problem.rule(Restarts).on(line):
        # The line's state is in doubt, or a break has ended the run. So it is set up anew.
        hours = problem.changeover(None, run).hours
        return run._replace(start=max(run.start, hours if math.isfinite(hours) else 0.0))
    start = max(run.start, _setup_left(problem, stated, line))
    return run._replace(start=start, is_under_way=True, is_washed=False)


def has_begun(problem: DatedProblem, stated: StatedRun) -> bool:
    return stated.start < problem.start


def is_set_up(problem: DatedProblem, stated: StatedRun, line: DatedLine, product: int) -> bool:
    """Return whether a line's first run has a changeover that began before the start.

    A schedule shows such a run with no changeover, even where a product has a setup after itself.
    """
    if stated.setup_start is None:
        return False
    if stated.setup_start < problem.start:
        return True
    return stated.setup_start == stated.start and bool(
        line.setups.time[:, line.members.searchsorted(product)].min() > SLACK
    )


def _setup_left(problem: DatedProblem, stated: StatedRun, line: DatedLine) -> float:
    """Return the hours still to do of a changeover that began before the start."""
    if has_begun(problem, stated) or stated.setup_start in (None, stated.start):
        return 0.0
    # Downtime that is new may have taken some of the hours that were planned for it.
    planned = WorkingTime.of(problem.first_day, problem.days, line.shifts, (), problem.first_hour)
    longest = line.setups.time[:, line.members.searchsorted(_row_of(problem, stated))]
    assert stated.setup_start
    wash = problem.rule(Washes).by_line[problem.lines.index(line)].hours * bool(stated.is_washed)
    left = longest[longest < math.inf].max(initial=wash)
    left -= hours_since(problem, line, stated.setup_start)
    return min(float(planned.worked(hours_after(problem.first_day, stated.start))), float(left))


def _row_of(problem: DatedProblem, stated: StatedRun) -> int:
    return problem.table.products.index(stated.product)


def on_their_lines(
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


def time_since(problem: DatedProblem, line: DatedLine, moment: datetime) -> WorkingTime:
    """Return a line's working time from a past moment to the start, from that moment's day on."""
    days = (problem.first_day - moment.date()).days + 1
    stops = problem.stops_of(line)
    stops.append(Stop(problem.start, problem.start + timedelta(days=1)))
    return WorkingTime.of(
        moment.date(), days, line.shifts, stops, hours_after(moment.date(), moment)
    )


def hours_since(problem: DatedProblem, line: DatedLine, moment: datetime) -> float:
    """Return the working hours from a past moment to the start."""
    if (problem.first_day - moment.date()).days > LONGEST_RUN:
        return math.inf
    return time_since(problem, line, moment).total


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
    """Raise one InputError for those that start in a break, overlap or outlast a wash."""
    findings = [*_starts_in_breaks(problem, stated), *_overlaps(problem, runs)]
    findings += [*_too_long(problem, runs), *_in_the_way_of_the_rest(problem, runs)]
    refuse(merge_alike(findings))


def _starts_in_breaks(problem: DatedProblem, stated: Sequence[StatedRun]) -> Iterator[Finding]:
    for each, index, _ in on_their_lines(problem, stated):
        line, hour = problem.lines[index or 0], hours_after(problem.first_day, each.start)
        is_working = ((line.time.starts - SLACK <= hour) & (hour < line.time.ends)).any()
        if problem.first_hour <= hour < HOURS_IN_A_DAY * problem.days and not is_working:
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


def _too_long(problem: DatedProblem, runs: Sequence[Placed]) -> Iterator[Finding]:
    for each in runs:
        hours, most = problem.hours_of(each.run), problem.rule(Washes).by_line[each.run.line].after
        if hours > most + SLACK:
            fault = (
                f"the run takes {hours_text(hours)}, and the wash_after of "
                f"{problem.lines[each.run.line].name} is {hours_text(most)}. Split the run."
            )
            yield Finding(each.place, fault, each.place)


def _in_the_way_of_the_rest(problem: DatedProblem, runs: Sequence[Placed]) -> Iterator[Finding]:
    rule = problem.rule(RunInProgress)
    ends = {part.line: problem.end_of(part) for part in rule.parts(problem)}
    for each in (e for e in runs if e.run.start < ends.get(e.run.line, 0.0) - SLACK):
        line, units = each.run.line, number(rule.remaining[each.run.line] or 0)
        fault = (
            f"the run starts at {each.start:%Y-%m-%d %H:%M}, but the {units} "
            f"that remain on {problem.lines[line].name} take until "
            f"{problem.moment_of(line, ends[line], is_end=True):%Y-%m-%d %H:%M}. Move the run, or "
            "correct remaining in Lines."
        )
        yield Finding(each.place, fault, each.place)
