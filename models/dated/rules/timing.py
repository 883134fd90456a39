"""Under `week` or `day`, a line starts at its period's first working hour and works without gaps.

Only a fixed run, a restart, a limit on stock or the last start makes it wait.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.options import Timing as Period
from lotwheel.instances.working_time import DAYS_IN_A_WEEK
from lotwheel.models.dated.ledger import Fault, Ledger, delayed
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem, Run
from lotwheel.models.dated.rules.ceiling import lowest_ceiling
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.rule import DatedRule, Rows, Times
from lotwheel.models.dated.rules.storage import Storage

# In hours: a shorter wait is no gap.
_A_MINUTE = 1 / 60
_TINY = 1e-7


@dataclass(frozen=True)
class Timing(DatedRule):
    """It only ever starts a run sooner, so it causes no shortage."""

    period: Period = "cheapest"

    name = "the timing"

    @property
    def is_prompt(self) -> bool:
        return self.period != "cheapest"

    def period_starts(self, problem: DatedProblem, line: DatedLine) -> Floats:
        """Return the working hours at which a week begins, or a day. The first is 0."""
        days = np.arange(problem.days)
        is_monday = (problem.first_day.weekday() + days) % DAYS_IN_A_WEEK == 0
        return np.unique(line.time.midnights[:-1][is_monday | (days == 0) | (self.period == "day")])

    def prompt(
        self, problem: DatedProblem, previous: Run | None, run: Run, ready: float = 0.0
    ) -> Run:
        """Return the run as early in its period as it can start, and no later than it does.

        `ready` is the start before which the stock has no room for it.
        """
        line, restarts = problem.lines[run.line], problem.rule(Restarts)
        own = problem.changeover(previous, run)
        periods = self.period_starts(problem, line)
        begins = periods[periods <= run.start - own.hours + _A_MINUTE].max(initial=0.0)
        begins = max(begins, problem.end_of(previous) if previous else 0.0)
        # It may count on the wash of a clean restart, so it stays behind that.
        begins = max(begins, own.earliest) if restarts.are_clean else begins
        for opens, closes in pairwise(problem.edges[run.line].tolist()):
            if closes > begins + _TINY and opens <= run.start + SLACK:
                sooner = run._replace(start=max(begins, opens))
                changeover = problem.changeover(previous, sooner)
                start = max(opens, ready, max(begins, changeover.earliest) + changeover.hours)
                sooner = problem.rule(LastStart).put_off(problem, run._replace(start=start))
                if sooner.start < run.start and problem.end_of(sooner) <= closes + _TINY:
                    return sooner
        return run

    def pulled_forward(
        self, ledger: Ledger, planned: Iterable[Run] = (), lines: Container[int] | None = None
    ) -> Ledger:
        """Return the schedule with the gaps closed that the timing does not allow.

        Under `cheapest`, those are the gaps within a day, whose closing costs nothing. A run that
        still stands as it was `planned` then keeps its time. `lines` limits it to those.
        """
        problem, room = ledger.problem, _StockRoom(ledger)
        runs, last, kept = list[Run](), dict[int, Run](), {run.identity for run in planned}

        def hour(run: Run) -> float:
            return problem.lines[run.line].time.moment(run.start, is_end=False)

        own = [e.run for e in ledger.entries if lines is None or e.run.line in lines]
        runs += [e.run for e in ledger.entries if lines is not None and e.run.line not in lines]
        for run in sorted(own, key=hour):
            sooner, previous = run, last.get(run.line)
            if self.is_prompt and not run.is_fixed:
                sooner = self.prompt(problem, previous, run, room.ready(run))
            elif not (run.is_fixed or run.identity in kept):
                sooner = _early_in_its_day(problem, previous, run)
            if sooner.start < run.start - SLACK:
                room.move(run, sooner)
                run = sooner
            runs.append(run)
            last[run.line] = run
        return (
            ledger
            if lines is not None and set(runs) == set(ledger.decisions.runs)
            else ledger.with_runs(runs)
        )

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        if not self.is_prompt:
            return
        room, problem = _StockRoom(ledger), ledger.problem
        periods = [self.period_starts(problem, line) for line in problem.lines]
        for before, entry in ledger.behind_each_other():
            run = entry.run
            previous = before and before.run
            begins = entry.run.start - entry.setup_hours
            if _has_waited(begins - entry.earliest) and not run.is_fixed:
                if np.abs(periods[run.line] - begins).min() < SLACK:
                    continue  # It opens its period.
                sooner = self.prompt(ledger.problem, previous, run, room.ready(run))
                if _has_waited(run.start - sooner.start):
                    yield Fault(f"follows idle time, though the timing is {self.period}", run)

    def waits_for_stock(self, ledger: Ledger) -> bool:
        """Return whether any run starts later than it would without the limits on stock."""
        return self.is_prompt and any(
            _has_waited(
                own.run.start - self.prompt(ledger.problem, before and before.run, own.run).start
            )
            for before, own in ledger.behind_each_other()
            if not own.run.is_fixed
        )

    def time_rows(self, ledger: Ledger, times: Times) -> Rows:
        """Keep a run that follows another at once doing so. Any other keeps its start."""
        for before, entry in ledger.behind_each_other():
            if self.is_prompt and not entry.run.is_fixed:
                follows = before and entry.run.start - entry.setup_hours < before.end + SLACK
                start = times[before.run][1] + entry.setup_hours if before and follows else None
                yield times[entry.run][0] == (entry.run.start if start is None else start)


def _has_waited(hours: float) -> bool:
    return hours > _A_MINUTE


def _early_in_its_day(problem: DatedProblem, previous: Run | None, run: Run) -> Run:
    """Return a run that lies within one day as early in that day as it can start."""
    midnights, edges = problem.lines[run.line].time.midnights, problem.edges[run.line]
    opens = max(each[each <= run.start + _TINY].max() for each in (midnights, edges))
    if ((opens < midnights) & (midnights < problem.end_of(run) - _TINY)).any():
        return run
    changeover = problem.changeover(previous, run)
    sooner = run._replace(start=float(max(opens, changeover.earliest + changeover.hours)))
    return problem.rule(LastStart).put_off(problem, sooner)


class _StockRoom:
    """When the storage, the shelf life and max_cover have room for a run."""

    def __init__(self, ledger: Ledger) -> None:
        self.problem = problem = ledger.problem
        self.days, self.stock, self.held = ledger.days, ledger.stock.copy(), ledger.held.copy()
        self.storage = problem.rule(Storage)
        self.ceiling = lowest_ceiling(problem)[:, : self.days]
        self.is_limited = self.storage.is_limited or bool(np.isfinite(self.ceiling).any())

    def ready(self, run: Run) -> float:
        """Return the earliest start that adds no stock where there is no room for it."""
        if not self.is_limited:
            return 0.0
        line, row = self.problem.lines[run.line], run.product
        room = self.ceiling[row] - self.stock[row] - self.held[row]
        if self.storage.is_limited and (space := self.problem.table.space_per_unit)[row]:
            used = space @ (self.stock.clip(0) + self.held)
            free = (self.storage.allowed(self.problem)[: self.days] - used) / space[row]
            # Units that demand waits for take no space, unless they are held first.
            shipped = (-self.stock[row]).clip(0) * (not self.problem.release_days[row])
            room = np.minimum(room, free.clip(0) + shipped)
        most = (self.problem.made_by_day(run)[: self.days] + room.clip(0)) / line.good_share[row]
        starts = line.time.day_ends[: self.days] - most * line.hours_a_unit[row]
        return float(starts[most < run.made - _TINY].max(initial=0.0))

    def move(self, run: Run, sooner: Run) -> None:
        if self.is_limited:
            more = (self.problem.made_by_day(sooner) - self.problem.made_by_day(run))[: self.days]
            released = delayed(more, int(self.problem.release_days[run.product]))
            self.stock[run.product] += released
            self.held[run.product] += more - released
