"""A fixed run keeps its line, its start and its size."""

from collections.abc import Iterator
from dataclasses import replace

from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.rule import DatedRule


class FixedRuns(DatedRule):
    """The problem's `fixed` runs have to stay as they are."""

    name = "the fixed runs"

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        problem, kept = ledger.problem, {run.identity for run in ledger.decisions.runs}
        for run in problem.fixed:
            is_due = problem.starts_within(run, ledger.days) and not run.is_rest
            if is_due and run.identity not in kept:
                yield Fault("is fixed, and is gone", run)

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        begun = tuple(run for run in problem.fixed if run.is_under_way or run.is_rest)
        return None if begun == problem.fixed else replace(problem, fixed=begun)

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        return "Fixed or frozen runs take the time that it needs."
