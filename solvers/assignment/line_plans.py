"""The real plans of single lines, each solved once, here or on an Executor."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import LotwheelError
from lotwheel.instances.options import Method
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError, SolverError, UndeterminedCycleError
from lotwheel.models.plan import Plan
from lotwheel.models.problem import Problem
from lotwheel.solvers.assignment.problem import Assignment, PlantProblem
from lotwheel.solvers.one_line import solve_on_clock
from lotwheel.solvers.tools.clock import Clock

# Of the time that is left, for one batch of lines. The rest is for what comes after it.
_BATCH_SHARE = 0.8


class Load(NamedTuple):
    """A line with its portions."""

    line: int
    portions: tuple[int, ...]


class LineRequest(NamedTuple):
    load: Load
    quotas: tuple[float, ...]
    """What the line may use of each shared limit."""
    is_final: bool = False
    """Until it is final, a regular wheel stands in for a free one, which takes far longer."""


@dataclass(frozen=True, eq=False)
class LinePlan:
    """The answer to a request. An idle line has neither a plan nor an error."""

    plan: Plan | None
    cost: float
    bound: float
    uses: Floats
    """What it uses of each shared limit."""
    error: LotwheelError | None = None

    def as_free(self) -> "LinePlan":
        """Return a regular wheel as a free one, with the bound that holds for free wheels."""
        plan = self.plan
        assert plan and plan.sequence
        problem, sequence = replace(plan.problem, wheel="free"), plan.sequence.as_free()
        plan = replace(plan, problem=problem, sequence=sequence, prices={})
        return replace(self, plan=replace(plan, status="feasible", lower_bound=plan.wheel_bound))


class _LineSolve(NamedTuple):
    problem: Problem
    method: Method
    options: Options
    clock: Clock
    is_final: bool


def loads_of(assignment: Assignment, lines: int) -> list[Load]:
    return [Load(at, tuple(np.flatnonzero(assignment == at).tolist())) for at in range(lines)]


class LinePlans:
    def __init__(self, problem: PlantProblem, executor: Executor | None, workers: int) -> None:
        self.problem, self.executor, self.workers = problem, executor, workers
        self._answers: dict[LineRequest, LinePlan] = {}
        self.found = defaultdict[Load, list[LinePlan]](list)
        """Every plan found so far for each load, whatever its quotas."""

    @property
    def solves(self) -> int:
        return len(self._answers)

    def alone(self, loads: Sequence[Load], clock: Clock) -> list[LinePlan]:
        """Plan each line as if it had the shared limits to itself."""
        quotas = tuple(self.problem.shared_limits.tolist())
        return self.solve([LineRequest(load, quotas) for load in loads], clock)

    def solve(self, requests: Sequence[LineRequest], clock: Clock) -> list[LinePlan]:
        new = [r for r in dict.fromkeys(requests) if r.load.portions and r not in self._answers]
        run = self.executor.map if self.executor else map
        for request, outcome in zip(new, run(_solve_line, self._jobs(new, clock)), strict=True):
            self._answers[request] = answer = self._answer(outcome)
            self.found[request.load] += [answer] * bool(answer.plan)
        idle = LinePlan(None, 0.0, 0.0, np.zeros(len(self.problem.shared_limits)))
        return [self._answers.get(request, idle) for request in requests]

    def explain(self, load: Load, clock: Clock) -> LotwheelError | None:
        """Return why a line has no plan even with the shared limits to itself."""
        (job,) = self._jobs([LineRequest(load, tuple(self.problem.shared_limits), True)], clock)
        outcome = _solve_line(job, diagnose=True)
        return None if isinstance(outcome, Plan) else outcome

    def _jobs(self, requests: Sequence[LineRequest], clock: Clock) -> Iterator[_LineSolve]:
        """Yield the solves. Without an executor, each gets the time that those before left."""
        problem = self.problem
        for done, (load, quotas, is_final) in enumerate(requests):
            rows = np.sort(problem.product[list(load.portions)])
            posed = problem.pose(load.line, rows, np.array(quotas), problem.options)
            waiting = (
                math.ceil(len(requests) / self.workers) if self.executor else len(requests) - done
            )
            yield _LineSolve(
                *posed, problem.options, clock.share_or_grace(_BATCH_SHARE / waiting), is_final
            )

    def _answer(self, outcome: Plan | LotwheelError) -> LinePlan:
        if isinstance(outcome, Plan):
            rules = [rule for rule in outcome.problem.rules if rule.kind.is_shared]
            uses = np.array([rule.used_by(outcome.cycle)[0] for rule in rules])
            is_stand_in = outcome.wheel != self.problem.options.wheel
            bound = outcome.wheel_bound if is_stand_in else outcome.lower_bound
            return LinePlan(outcome, outcome.total_cost, bound or 0.0, uses)
        bound = math.inf if isinstance(outcome, InfeasibleError) else 0.0
        bound = outcome.least_cost if isinstance(outcome, UndeterminedCycleError) else bound
        return LinePlan(None, math.inf, bound, np.zeros(len(self.problem.shared_limits)), outcome)


def _solve_line(job: _LineSolve, diagnose: bool = False) -> Plan | LotwheelError:
    problem, clock = job.problem, job.clock
    if problem.wheel == "free" and not job.is_final:
        stand_in = job._replace(problem=replace(problem, wheel="regular"))
        if isinstance(plan := _solve_line(stand_in), Plan):
            return plan
    try:
        return solve_on_clock(problem, job.method, job.options, clock, diagnose)
    except (InfeasibleError, SolverError, UndeterminedCycleError) as error:
        return error
