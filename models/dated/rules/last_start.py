"""No run starts just before a long break, unless it ends before it. Its changeover may be done."""

from collections.abc import Iterator
from dataclasses import dataclass

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem, Run
from lotwheel.models.dated.rules.rule import DatedRule, Rows, Times
from lotwheel.models.phrases import hours_text

LONG_BREAK = 4.0
"""A night lasts at least this many hours, and a meal does not."""
# In hours: what the arithmetic may leave.
_TINY = 1e-7


@dataclass(frozen=True)
class LastStart(DatedRule):
    hours: float = 0.0
    """The working hours before such a break."""

    name, takes_time = "--last-start", True

    def nights(self, line: DatedLine) -> Floats:
        """Return the working hours at which the line has a long break."""
        return line.time.breaks(LONG_BREAK)

    def _night_in(self, problem: DatedProblem, run: Run, slack: float) -> float | None:
        """Return the break that a run starts too soon before, if there is one."""
        if not self.hours or run.is_under_way:
            return None
        nights = self.nights(problem.lines[run.line])
        latest = min(run.start + self.hours, problem.end_of(run)) - slack
        inside = nights[(run.start + slack < nights) & (nights < latest)]
        return float(inside[0]) if len(inside) else None

    def put_off(self, problem: DatedProblem, run: Run, slack: float = _TINY) -> Run:
        """Return the run at its own start, or after the break if that is too near."""
        while (night := self._night_in(problem, run, slack)) is not None:
            run = run._replace(start=night)
        return run

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        for run in (entry.run for entry in ledger.entries if not entry.run.is_fixed):
            if self._night_in(ledger.problem, run, SLACK) is not None:
                yield Fault(f"starts less than {hours_text(self.hours)} before a break", run)

    def time_rows(self, ledger: Ledger, times: Times) -> Rows:
        """Keep each run on its side of the breaks before and after its start."""
        for entry in (each for each in ledger.entries if self.hours and not each.run.is_fixed):
            nights = self.nights(ledger.problem.lines[entry.run.line])
            (start, end), own = times[entry.run], entry.run.start + SLACK
            yield start >= float(nights[nights <= own].max(initial=0.0))
            for night in nights[nights > own][:1].tolist():
                is_early = entry.run.start <= night - self.hours + SLACK
                yield start <= night - self.hours if is_early else end <= night

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        return problem.with_rule(LastStart()) if self.hours else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return f"No run may start in the last {hours_text(self.hours)} before a break."
