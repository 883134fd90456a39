"""A line runs for at most `wash_after` hours between two washes.

A wash is added to a changeover, which then takes at least `wash_time`. A clean restart counts as
one too, and so does a changeover that is marked as one.
"""

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lotwheel.instances.arrays import divide
from lotwheel.instances.errors import InputError
from lotwheel.instances.line import Line
from lotwheel.instances.plant import Plant, line_of
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, Changeover, DatedProblem, Run
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.rule import DatedRule, Rows, Times
from lotwheel.models.phrases import hours_text, number

OVERRUN = 1e-5
"""The arithmetic may add this many hours to the running time between two washes."""


class Wash(NamedTuple):
    after: float
    """The most running hours before it. Infinite on a line that is never washed."""
    hours: float
    cost: float

    @classmethod
    def of(cls, line: Line) -> "Wash":
        # ERP systems write 0 for no limit.
        return cls(line.wash_after or math.inf, line.wash_time, line.wash_cost)


@dataclass(frozen=True)
class Washes(DatedRule):
    by_line: tuple[Wash, ...]

    name, takes_time = "the washes", True

    @classmethod
    def of(cls, plant: Plant) -> "Washes":
        return cls(tuple(Wash.of(line_of(each)) for each in plant.lines))

    @property
    def is_used(self) -> bool:
        return any(math.isfinite(each.after) for each in self.by_line)

    def check(self, problem: DatedProblem) -> None:
        least = problem.rule(Batches).least
        for line, wash, units in zip(problem.lines, self.by_line, least, strict=True):
            hours = np.where(line.can_make, units * line.hours_a_unit, 0.0)
            for row in np.flatnonzero(hours > wash.after + OVERRUN)[:1].tolist():
                raise InputError(
                    f"{problem.table.name}: the least batch of {problem.table.located(row)} is "
                    f"{number(units[row])}, and takes {hours_text(hours[row])} on {line.name}. "
                    f"That is more than its wash_after of {hours_text(wash.after)}. Ease one of "
                    "them."
                )

    def sizes(self, problem: DatedProblem) -> Batches:
        """Return the batch rules, with no run longer than the time between two washes."""
        if not self.is_used:
            return problem.rule(Batches)
        lines = zip(problem.lines, self.by_line, strict=True)
        longest = [divide(wash.after, line.hours_a_unit, np.inf) for line, wash in lines]
        return problem.rule(Batches).at_most(np.array(longest))

    def changeover(self, problem: DatedProblem, run: Run, usual: Changeover) -> Changeover:
        if not run.is_washed or math.isinf(usual.hours):
            return usual
        wash, rates = self.by_line[run.line], problem.lines[run.line].setup_cost_an_hour()
        longer = max(wash.hours - usual.hours, 0.0)
        cost = usual.cost + wash.cost + longer * float(rates[run.product])
        return usual._replace(hours=usual.hours + longer, cost=cost, is_clean=True)

    def behind(
        self, problem: DatedProblem, previous: Run | None, unwashed: float, run: Run
    ) -> tuple[Run, float]:
        """Return a run with a wash if it cannot do without one, and the running hours at its end.

        `unwashed` are the running hours at the end of the previous run.
        """
        most, hours = self.by_line[run.line].after + OVERRUN, problem.hours_of(run)
        if math.isinf(most) or problem.changeover(previous, run).is_clean:
            return run, hours
        if unwashed + hours > most and not run.is_under_way:
            return run._replace(is_washed=True), hours
        return run, unwashed + hours

    def added_to(
        self, problem: DatedProblem, runs: Iterable[Run], settled: Container[Run] = ()
    ) -> list[Run]:
        """Return the runs by line and time, with a wash before each that cannot do without one.

        The `settled` ones stay as they are.
        """
        washed, unwashed = list[Run](), 0.0
        for run in sorted(runs, key=lambda each: (each.line, each.start)):
            previous = washed[-1] if washed and washed[-1].line == run.line else None
            unwashed = unwashed if previous else problem.lines[run.line].hours_since_wash
            own, unwashed = self.behind(problem, previous, unwashed, run)
            washed.append(run if run in settled else own)
        return washed

    def without_spare(self, ledger: Ledger, planned: Iterable[Run] = ()) -> Ledger:
        """Return the schedule without the washes that it can do without, unless they were planned.

        A search leaves one where it costs nothing.
        """
        if not self.is_used:
            return ledger
        kept = {(run.line, run.product, run.made) for run in planned if run.is_washed}
        runs, ahead = list[Run](), 0.0
        for before, entry in reversed(list(ledger.behind_each_other())):
            run, problem = entry.run, ledger.problem
            ahead += problem.hours_of(run)
            so_far = problem.lines[run.line].hours_since_wash
            so_far = before.hours_since_wash + problem.hours_of(before.run) if before else so_far
            is_spare = so_far + ahead <= self.by_line[run.line].after + OVERRUN
            if run.is_washed and is_spare and (run.line, run.product, run.made) not in kept:
                run = run._replace(is_washed=False)
            runs.append(run)
            ahead *= bool(before) and not problem.changeover(before and before.run, run).is_clean
        return ledger.with_runs(runs[::-1])

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        for entry in ledger.entries:
            most = self.by_line[entry.run.line].after
            if (hours := entry.hours_since_wash + entry.end - entry.run.start) > most + SLACK:
                text = (
                    f"ends {hours_text(hours)} after a wash, and wash_after is {hours_text(most)}"
                )
                yield Fault(text, entry.run)

    def time_rows(self, ledger: Ledger, times: Times) -> Rows:
        unwashed: Any = 0.0
        for before, entry in ledger.behind_each_other():
            (start, end), most = times[entry.run], self.by_line[entry.run.line].after
            goes_on = before and entry.hours_since_wash
            unwashed = (unwashed if goes_on else entry.hours_since_wash) + end - start
            if math.isfinite(most):
                yield unwashed <= most

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        never = tuple(each._replace(after=math.inf) for each in self.by_line)
        return problem.with_rule(Washes(never)) if self.is_used else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return "The washes take the time that it needs."
