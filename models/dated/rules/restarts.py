"""A long break ends every run. The next one needs its changeover, and at least its own setup."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import (
    NO_PRODUCT,
    SLACK,
    Changeover,
    DatedLine,
    DatedProblem,
    Run,
)
from lotwheel.models.dated.rules.rule import DatedRule


@dataclass(frozen=True)
class Restarts(DatedRule):
    shortest_break: float = math.inf
    """It is in calendar hours."""
    are_clean: bool = False
    """Whether the line is washed in such a break, so that the product before it does not count."""

    name = "the restarts"

    def on(self, line: DatedLine) -> Floats:
        """Return the working hours of its restarts. A break before the first day gives one at 0."""
        return line.time.breaks(self.shortest_break)

    def cuts(self, problem: DatedProblem, line: int) -> Floats:
        return self.on(problem.lines[line])

    def changeover(self, problem: DatedProblem, run: Run, usual: Changeover) -> Changeover:
        if math.isinf(self.shortest_break):
            return usual
        line = problem.lines[run.line]
        hours = self.on(line)
        latest = min(run.start + SLACK, problem.end_of(run) - SLACK)
        last = int(hours.searchsorted(latest, side="right")) - 1
        if last < 0 or hours[last] < usual.earliest - SLACK:
            return usual
        earliest = max(usual.earliest, float(hours[last]))
        own_hours, own_cost = line.setup(NO_PRODUCT, run.product)
        if self.are_clean:
            return Changeover(NO_PRODUCT, own_hours, own_cost, earliest, is_clean=True)
        hours_needed, cost = max(usual.hours, own_hours), max(usual.cost, own_cost)
        return usual._replace(hours=hours_needed, cost=cost, earliest=earliest)

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        by_line = list(map(self.on, ledger.problem.lines))
        for entry in ledger.entries:
            hours = by_line[entry.run.line]
            if ((hours > entry.run.start + SLACK) & (hours < entry.end - SLACK)).any():
                yield Fault("goes on over a break that ends every run", entry.run)

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        has_any = any(len(self.on(line)) for line in problem.lines)
        return problem.with_rule(Restarts()) if has_any else None

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return "Its runs do not fit between the breaks that end every run."
