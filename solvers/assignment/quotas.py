"""Sharing out the plant-wide limits among the lines of one assignment.

Each line is solved with several quotas, and HiGHS picks the cheapest plan for each that fit
together. The next quotas lie a step either side of that pick, and the step is halved when that
gains nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.rules import BINDING, TOLERANCE
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.line_plans import LinePlan, LinePlans, LineRequest, Load, loads_of
from lotwheel.solvers.assignment.problem import Assignment
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.tolerances import LENIENCE

# Exceeding a limit by all of it weighs this many times the range of the plans' costs.
_EXCESS_WEIGHT = 1e6
# Rounds that gain something keep their step, so their number needs a limit of its own.
_ROUNDS_A_HALVING = 2


@dataclass(frozen=True, eq=False)
class Allocation:
    """An assignment with a plan for each line."""

    assignment: Assignment
    plans: list[LinePlan]
    excess: float
    """The excess over the shared limits, as the sum of the shares of each."""
    is_shared_out: bool = False
    """Whether the lines' own best plans would exceed a shared limit."""

    @property
    def failures(self) -> int:
        return sum(plan.error is not None for plan in self.plans)

    @property
    def cost(self) -> float:
        return math.inf if self.excess else sum(plan.cost for plan in self.plans)

    @property
    def rank(self) -> tuple[float, ...]:
        """Return a sort key: the nearest to a plan comes first, and then the cheapest."""
        return self.failures, self.excess, self.cost

    @property
    def uses(self) -> Floats:
        """Return the uses by line and shared limit."""
        return np.array([plan.uses for plan in self.plans])


class Allocator:
    def __init__(self, plans: LinePlans, bound: PlantBound) -> None:
        self.plans, self.bound, self.problem = plans, bound, plans.problem
        self.limits = self.problem.shared_limits
        self._size = np.where(self.limits > 0, self.limits, 1.0)

    def loads(self, assignment: Assignment) -> list[Load]:
        return loads_of(assignment, len(self.problem.lines))

    def _with(self, assignment: Assignment, plans: list[LinePlan], shared: bool) -> Allocation:
        over = (np.sum([plan.uses for plan in plans], axis=0) - self.limits) / self._size
        return Allocation(assignment, plans, float(over[over > TOLERANCE].sum()), shared)

    def alone(self, assignment: Assignment, clock: Clock) -> Allocation:
        """Return each line's best plan, as if it had the shared limits to itself."""
        return self._with(assignment, self.plans.alone(self.loads(assignment), clock), False)

    def allocate(self, assignment: Assignment, halvings: int, clock: Clock) -> Allocation:
        """Share out the shared limits. The more `halvings`, the more finely."""
        alone = self.alone(assignment, clock)
        if alone.failures or not alone.excess:
            return alone
        loads, wanted = self.loads(assignment), alone.uses
        self._try(loads, self._first_quotas(alone), clock)
        best = self._pick(assignment)
        step = np.maximum(wanted.sum(axis=0) - self.limits, 0.0) / len(loads)
        for _ in range(_ROUNDS_A_HALVING * (halvings + 1)):
            if halvings < 0 or (clock.expired and not best.excess):
                break
            self._try(loads, self._next_quotas(best, wanted, step), clock)
            if (found := self._pick(assignment)).rank < (
                0,
                best.excess,
                best.cost * (1 - LENIENCE),
            ):
                best = found
            else:
                step, halvings = step / 2, halvings - 1
        self._try(loads, [np.minimum(best.uses + self._slack(best), self.limits)], clock)
        return min(best, self._pick(assignment), key=lambda each: each.rank)

    def finish(self, best: Allocation, clock: Clock) -> Allocation:
        """Put free wheels in place of the regular ones that stood in for them."""
        if self.problem.options.wheel != "free":
            return best
        loads = self.loads(best.assignment)

        def with_quotas(quotas: Floats) -> list[LinePlan]:
            rows = zip(loads, quotas.tolist(), strict=True)
            return self.plans.solve([LineRequest(load, tuple(q), True) for load, q in rows], clock)

        if not best.is_shared_out:
            alone = with_quotas(np.tile(self.limits, (len(loads), 1)))
            if (found := self._with(best.assignment, alone, False)).cost <= best.cost:
                return found
        spare = self._whole(self._slack(best).clip(0) / len(loads))
        plans = [
            new if new.cost <= old.cost or not old.plan else old.as_free()
            for new, old in zip(with_quotas(best.uses + spare), best.plans, strict=True)
        ]
        return self._with(best.assignment, plans, best.is_shared_out)

    def bound_on(self, assignment: Assignment, clock: Clock) -> float:
        """Return a bound on all plans with this assignment. A count is shared out every way."""
        alone, is_count = self.alone(assignment, clock), self.problem.is_count
        wanted = alone.uses[:, is_count].ravel().astype(int).tolist()
        if alone.failures or sum(wanted) <= self.limits[is_count].sum():
            return sum(plan.bound for plan in alone.plans)
        # By the count that the lines so far use together.
        least = np.zeros(int(self.limits[is_count].sum()) + 1)
        for load, own, most in zip(self.loads(assignment), alone.plans, wanted, strict=True):
            quotas = (tuple(np.where(is_count, n, self.limits).tolist()) for n in range(most))
            plans = [*self.plans.solve([LineRequest(load, each) for each in quotas], clock), own]
            shifted = (np.r_[np.full(n, np.inf), least + p.bound] for n, p in enumerate(plans))
            least = np.min([each[: len(least)] for each in shifted], axis=0)
        return float(least[-1])

    def _slack(self, allocation: Allocation) -> Floats:
        return np.asarray(self.limits - allocation.uses.sum(axis=0))

    def _whole(self, quotas: Floats) -> Floats:
        return np.where(self.problem.is_count, np.floor(quotas + BINDING), quotas)

    def _first_quotas(self, alone: Allocation) -> Iterator[Floats]:
        """Yield quotas in proportion to what each line wants, and to what the bound gives it."""
        is_short = self._slack(alone) < 0
        for uses in (alone.uses, self.bound.shared_uses(alone.assignment)):
            if (uses.sum(axis=0)[is_short] > 0).all():
                shares = uses / np.where(is_short, uses.sum(axis=0), 1.0)
                yield np.where(is_short, shares * self.limits, self.limits)

    def _next_quotas(self, best: Allocation, wanted: Floats, step: Floats) -> Iterator[Floats]:
        """Yield quotas in which one line takes up the slack or excess, or moves by a step."""
        slack = self._slack(best)
        yield np.where((step > 0) | (slack < 0), best.uses + slack, self.limits)
        held = np.where((step > 0) | (slack < 0), best.uses + slack.clip(0), self.limits)
        for limit in np.flatnonzero(step).tolist():
            size = math.ceil(step[limit]) if self.problem.is_count[limit] else step[limit]
            for change in (size, -size):
                quotas = held.copy()
                quotas[:, limit] = np.minimum(best.uses[:, limit] + change, wanted[:, limit])
                yield quotas

    def _try(
        self, loads: list[Load], trials: Iterator[Floats] | list[Floats], clock: Clock
    ) -> None:
        """Solve each trial's quotas, except on a line whose own best plan fits them."""
        alone = self.plans.alone(loads, clock)
        requests = [
            LineRequest(load, tuple(quotas.tolist()))
            for trial in trials
            for load, own, quotas in zip(loads, alone, self._whole(trial.clip(0)), strict=True)
            if (own.uses > quotas).any()
        ]
        self.plans.solve(requests, clock)

    def _pick(self, assignment: Assignment) -> Allocation:
        """Pick a known plan for each line, for the least excess and then the least cost."""
        from lotwheel.solvers.tools.backends.highs import Program

        loads = self.loads(assignment)
        idle = LinePlan(None, 0.0, 0.0, np.zeros(len(self.limits)))
        choices = [self.plans.found[load] or [idle] for load in loads]
        added = [np.array([p.cost for p in own]) - min(p.cost for p in own) for own in choices]
        unit = sum(costs.max() for costs in added) or 1.0
        tight = {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
        program = Program(mip_rel_gap=0.0, mip_abs_gap=1e-10, presolve="off", **tight)
        picked = [program.add_columns(costs / unit, 0, 1, integer=True) for costs in added]
        for columns in picked:
            program.add_rows(columns, 1.0, 1, 1)
        excess = program.add_columns(np.full(len(self.limits), _EXCESS_WEIGHT), 0, np.inf)
        uses = np.array([plan.uses for own in choices for plan in own]) / self._size
        program.add_rows(
            np.r_[np.concatenate(picked), excess],
            np.c_[uses.T, -np.eye(len(excess))],
            high=self.limits / self._size + LENIENCE,
        )
        program.run()
        values = np.array(program.highs.getSolution().col_value)
        plans = [
            own[values[columns].argmax()] for own, columns in zip(choices, picked, strict=True)
        ]
        return self._with(assignment, plans, True)
