"""The pipeline for a plant: bound all assignments, choose one, and plan each of its lines."""

import math
import os
from concurrent.futures import Executor
from dataclasses import replace
from typing import NoReturn

from lotwheel.instances.errors import listing
from lotwheel.instances.plant import line_of
from lotwheel.models.bounds import checked_bound
from lotwheel.models.errors import InfeasibleError, NoWheelError
from lotwheel.models.plant_plan import PlantPlan, TodaysLines
from lotwheel.models.rules import TOLERANCE
from lotwheel.solvers.assignment import obstacles
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.line_plans import LinePlans
from lotwheel.solvers.assignment.problem import Assignment, PlantProblem
from lotwheel.solvers.assignment.proof import AssignmentProof, is_small
from lotwheel.solvers.assignment.quotas import Allocation, Allocator
from lotwheel.solvers.assignment.search import AssignmentSearch
from lotwheel.solvers.plans import stop_notes
from lotwheel.solvers.tools.clock import Clock

# Of the time that is left: for today's lines, and for the common cycles that wheels start from.
_TODAYS_SHARE, _COMMON_CYCLES_SHARE = 0.3, 0.2
# Of the time: for choosing an assignment, when its free wheels are still to come.
_BEFORE_FREE_WHEELS = 0.5
# How finely the best assignment's shared limits are shared out. A wheel's solves take longer.
_HALVINGS = {"common": 6, "regular": 1, "free": 1}


def plan_plant(
    problem: PlantProblem, clock: Clock, executor: Executor | None, jobs: int
) -> PlantPlan:
    """Plan several lines. Raise InfeasibleError with a proof, and NoWheelError without one."""
    workers = jobs if jobs > 1 or not executor else os.cpu_count() or 1
    return PlantPipeline(problem, clock, LinePlans(problem, executor, workers)).run()


class PlantPipeline:
    def __init__(self, problem: PlantProblem, clock: Clock, plans: LinePlans) -> None:
        self.problem, self.clock, self.wheel = problem, clock, problem.options.wheel
        self.bound = PlantBound(problem)
        self.allocator = Allocator(plans, self.bound)
        self.lower_bound = self.wheel_bound = 0.0

    def run(self) -> PlantPlan:
        problem, clock, allocator = self.problem, self.clock, self.allocator
        obstacles.check_every_product(self.bound)
        self.lower_bound = self.wheel_bound = max(self.bound.dual.bound, 0.0)
        best = self._choose(clock.share(_BEFORE_FREE_WHEELS if self.wheel == "free" else 1.0, True))
        today = None
        if problem.today is not None:
            stage = clock.share_or_grace(_TODAYS_SHARE)
            today = allocator.allocate(problem.today, _HALVINGS[self.wheel], stage)
            today = allocator.finish(today, stage) if today.cost < math.inf else today
        if best.cost < math.inf:
            best = allocator.finish(best, clock)
        if today and today.cost < math.inf and today.cost <= best.cost * (1 + TOLERANCE):
            best = today
        if problem.is_fixed and best.cost < math.inf:
            self._add_bounds_of_the_lines(best)
        if best.cost == math.inf:
            self._fail(best)
        return self._plan(best, today)

    def _choose(self, clock: Clock) -> Allocation:
        problem, allocator, halvings = self.problem, self.allocator, _HALVINGS[self.wheel]
        if is_small(problem) and (not problem.is_fixed or len(problem.shared_limits)):
            proof = AssignmentProof(allocator, clock)
            best = proof.run()
            self.lower_bound = max(self.lower_bound, float(proof.bounds.min()))
            return best
        if problem.is_fixed:
            return allocator.allocate(problem.allowed.argmax(axis=1), halvings, clock)
        search = AssignmentSearch(allocator, clock)
        starts = problem.today, self._best_for_common_cycles(clock)
        best = search.run([start for start in starts if start is not None])
        if best.cost == math.inf:
            best = search.recover(best, obstacles.least_overloaded(self.bound, clock))
        if best.is_shared_out:
            best = min(
                best, allocator.allocate(best.assignment, halvings, clock), key=lambda a: a.rank
            )
        return best

    def _best_for_common_cycles(self, clock: Clock) -> Assignment | None:
        """Return a small plant's best assignment for common cycles. Its wheels cost no more."""
        problem, plans = self.problem, self.allocator.plans
        options = replace(problem.options, wheel="common", turn=None, max_lots=None)
        common = PlantProblem(problem.plant, problem.limits, options)
        if problem.options.turn or len(problem.shared_limits) or not is_small(common):
            return None
        allocator = Allocator(LinePlans(common, plans.executor, plans.workers), PlantBound(common))
        best = AssignmentProof(allocator, clock.share(_COMMON_CYCLES_SHARE)).run()
        return best.assignment if best.cost < math.inf else None

    def _add_bounds_of_the_lines(self, best: Allocation) -> None:
        """Add the lines' own bounds, which hold for the plant if it has one assignment."""
        alone = self.allocator.alone(best.assignment, self.clock).plans
        if self.wheel == "common" and not self.clock.expired:
            own = self.allocator.bound_on(best.assignment, self.clock)
        else:
            own = sum(plan.bound for plan in alone)
        on_wheels = sum(each.plan.wheel_bound or 0.0 for each in alone if each.plan)
        self.wheel_bound = max(self.wheel_bound, on_wheels)
        self.lower_bound = max(self.lower_bound, self.wheel_bound, own)

    def _fail(self, best: Allocation) -> NoReturn:
        problem, clock = self.problem, self.clock
        if clock.interrupted:
            raise KeyboardInterrupt
        obstacles.least_overloaded(self.bound, clock)
        if problem.is_fixed:
            self.lower_bound = self.allocator.bound_on(best.assignment, clock)
        if self.lower_bound < math.inf and clock.expired:
            clock.check()
        loads = zip(self.allocator.loads(best.assignment), best.plans, strict=True)
        errors = {
            problem.names[load.line]: self.allocator.plans.explain(load, clock) or plan.error
            for load, plan in loads
            if plan.error
        }
        reasons = [f"On {name}: {error}" for name, error in errors.items()]
        if not reasons:
            shared = listing(kind.flag.strip(" =") for kind in problem.shared_kinds)
            reasons = [f"Each line has a plan, but together they exceed {shared}. Ease that."]
        nearest = " The nearest assignment fails as follows." * (not problem.is_fixed)
        if self.lower_bound == math.inf:
            conflicts = (c for error in errors.values() for c in getattr(error, "conflicts", ()))
            raise InfeasibleError("\n".join([f"No plan exists.{nearest}", *reasons]), (*conflicts,))
        if undetermined := [e for e in errors.values() if isinstance(e, ValueError)]:
            raise undetermined[0]
        opening = f"No plan found, though it is not proven that there is none.{nearest}"
        raise NoWheelError("\n".join([opening, *reasons]))

    def _plan(self, best: Allocation, today: Allocation | None) -> PlantPlan:
        problem, clock, plant = self.problem, self.clock, self.problem.plant
        plans = dict(zip(problem.names, (each.plan for each in best.plans), strict=True))
        lower_bound = checked_bound(self.lower_bound, best.cost)
        proven = best.cost - lower_bound <= problem.options.gap * best.cost
        notes = stop_notes(clock) * (not proven)
        if today and today.cost == math.inf:
            failed = [name for name, p in zip(problem.names, today.plans, strict=True) if p.error]
            cause = f"{listing(failed)} within its limits" if failed else "the shared limits"
            notes.append(
                f"With today's lines no plan was found for {cause}, so no saving is shown."
            )
        has_own = (line_of(each).max_utilization is not None for each in plant.lines)
        if problem.limits.states("max_utilization") and all(has_own):
            notes.append("max-utilization has no effect, since every line has its own.")
        return PlantPlan(
            plant,
            {name: plans.get(name) for name in plant.line_names},
            problem.limits,
            "optimal" if proven else "feasible",
            lower_bound,
            checked_bound(self.wheel_bound, best.cost),
            TodaysLines(today.cost) if today and today.cost < math.inf else None,
            tuple(notes),
            clock.interrupted,
            clock.elapsed,
        )
