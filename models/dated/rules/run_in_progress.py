"""The run that is on a line goes on at once, with no changeover and no batch rule.

A restart or a wash splits what remains of it. The parts are fixed runs of the problem.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from lotwheel.instances.errors import InputError
from lotwheel.instances.plant import Plant, line_of
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem, Run
from lotwheel.models.dated.rules.last_start import LastStart
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.rule import ROUNDING, DatedRule
from lotwheel.models.dated.rules.washes import OVERRUN, Washes
from lotwheel.models.phrases import number

# In hours: with less room than this, the line is washed or restarted first.
_SHORTEST_PART = 1 / 60


@dataclass(frozen=True)
class RunInProgress(DatedRule):
    remaining: tuple[float | None, ...]
    """The units of each line's last product that are still to start. None if Lines does not say."""

    name, takes_time = "the run in progress", True

    @classmethod
    def of(cls, plant: Plant) -> "RunInProgress":
        return cls(tuple(line_of(each).remaining for each in plant.lines))

    def check(self, problem: DatedProblem) -> None:
        for line, units in zip(problem.lines, self.remaining, strict=True):
            if units and not line.can_make[list(line.last_products)].any():
                own = line_of(line.instance)
                raise InputError(
                    f"{own.place or problem.plant.name}: {number(units)} remain of the run on "
                    f"{own.name}, which cannot make its last_product '{own.last_product or ''}'. "
                    "Correct one of them."
                )

    def parts(self, problem: DatedProblem) -> Iterator[Run]:
        """Yield the runs in which each line makes what remains."""
        for line, units in enumerate(self.remaining):
            previous, left = None, units or 0.0
            unwashed = problem.lines[line].hours_since_wash
            while left > ROUNDING and (part := _next_part(problem, line, previous, unwashed, left)):
                yield part
                unwashed = problem.rule(Washes).behind(problem, previous, unwashed, part)[1]
                previous, left = part, left - part.made

    def before(self, problem: DatedProblem, fixed: Iterable[Run]) -> DatedProblem:
        """Return the problem whose fixed runs are the parts, and then the others of these."""
        return replace(problem, fixed=(*self.parts(problem), *(e for e in fixed if not e.is_rest)))

    def hours_lacking(self, problem: DatedProblem) -> list[float]:
        """Return, by line, the hours of what remains that the days shown have no time for."""
        lacking = [units or 0.0 for units in self.remaining]
        for part in (run for run in problem.fixed if run.is_rest):
            line = problem.lines[part.line]
            done = problem.made_by_day(part)[problem.shown_days - 1] / line.good_share[part.product]
            lacking[part.line] -= done
        return [
            units * float(line.hours_a_unit[line.last_products[0]]) if units > ROUNDING else 0.0
            for units, line in zip(lacking, problem.lines, strict=True)
        ]

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        problem, due = ledger.problem, [0.0] * len(self.remaining)
        for part in self.parts(problem):
            due[part.line] += part.made * problem.starts_within(part, ledger.days)
        for at, line in enumerate(problem.lines):
            runs = (entry.run for entry in ledger.entries if entry.run.line == at and due[at])
            made = sum(run.made for run in takewhile(lambda run: run.is_rest, runs))
            if made < due[at] - ledger.rounding[list(line.last_products)].sum():
                yield Fault(f"{line.name} does not first finish the run that is on it")

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        done = RunInProgress((0.0,) * len(problem.lines))
        return problem.with_rule(done) if any(self.remaining) else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return "The run in progress has to be finished first."


def _next_part(
    problem: DatedProblem, index: int, previous: Run | None, unwashed: float, left: float
) -> Run | None:
    """Return as much of it as fits before the next restart or wash. None if the days are over."""
    line = problem.lines[index]
    product, restarts = line.last_products[0], problem.rule(Restarts).on(line)
    pace, most = float(line.hours_a_unit[product]), problem.rule(Washes).by_line[index].after
    free = problem.end_of(previous) if previous else 0.0
    for opens in [free, *restarts[restarts > free].tolist()]:
        goes_on = previous is None and opens == 0 and 0 not in restarts
        run = Run(index, product, opens, left, True, goes_on, is_rest=True)
        room = most - unwashed * (not problem.changeover(previous, run).is_clean)
        # A part that is set up anew is washed first, unless it is the last and needs no wash.
        if (
            room
            < (min(_SHORTEST_PART, left * pace) if goes_on else min(left * pace, most)) - OVERRUN
        ):
            run, room = run._replace(is_under_way=False, is_washed=True), most
        changeover = problem.changeover(previous, run)
        run = run._replace(start=max(opens, changeover.earliest + changeover.hours))
        closes = restarts[restarts > opens + SLACK].min(initial=float("inf"))
        run = run._replace(made=min(left, min(room, closes - run.start) / pace))
        run = problem.rule(LastStart).put_off(problem, run)
        is_worth_it = run.made == left or run.made * pace >= _SHORTEST_PART
        if is_worth_it and problem.end_of(run) <= closes + SLACK and run.start < line.time.total:
            return problem.to_the_second(run)
    return None
