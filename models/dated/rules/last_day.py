"""No run goes on past the last day shown. The changeover after it counts like any other."""

from collections.abc import Iterator

from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule


class LastDay(DatedRule):
    name = "the last day"

    def cuts(self, problem: DatedProblem, line: int) -> list[float]:
        end = float(problem.lines[line].time.day_ends[problem.shown_days - 1])
        own = (run for run in problem.fixed if run.line == line)
        return [] if any(run.start < end < problem.end_of(run) for run in own) else [end]

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        for entry in ledger.entries:
            end = ledger.problem.lines[entry.run.line].time.day_ends[ledger.days - 1]
            if entry.end > end + SLACK and not entry.run.is_fixed:
                yield Fault("ends after the last day", entry.run)
