"""`solve`: the plan of one line, or of a plant of several."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import OPTIONS, Method, Ratios, SafetyStock, SetupCharges, Wheel
from lotwheel.instances.plant import Plant, as_plant
from lotwheel.models.choices import Options
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.models.plant_plan import PlantPlan, as_plant_plan
from lotwheel.models.problem import Problem
from lotwheel.models.settings import with_settings
from lotwheel.solvers.one_line import prepare, solve_problem
from lotwheel.solvers.plans import unused_notes
from lotwheel.solvers.tools.clock import Clock, Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from lotwheel.solvers.assignment.problem import PlantProblem


@overload
def solve(instance: Instance, limits: Limits | None = None, **options: Any) -> Plan: ...
@overload
def solve(instance: Plant, limits: Limits | None = None, **options: Any) -> Plan | PlantPlan: ...
def solve(  # type: ignore[misc]
    instance: Instance | Plant,
    limits: Limits | None = None,
    *,
    ratios: Ratios | None = None,
    ratio: float | None = None,
    method: Method | None = None,
    setup_charges: SetupCharges | None = None,
    gap: float | None = None,
    time_limit: float | str | None = None,
    wheel: Wheel | None = None,
    max_lots: int | None = None,
    turn: float | str | None = None,
    service_level: float | None = None,
    fill_rate: float | None = None,
    safety_stock: SafetyStock | None = None,
    shelf_life_share: float | str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    diagnose: bool = True,
    executor: "Executor | None" = None,
    jobs: int = 1,
) -> Plan | PlantPlan:
    """Return the cheapest cycle time and outsourcing ratios within the limits.

    For a Plant it chooses each product's line too. The lines are then solved side by side in `jobs`
    processes, or on any `executor`.

    The options are those of `lotwheel solve`. A limit or option that is not given is that of the
    workbook's Settings sheet, or else the default. At the time limit or Ctrl-C the best plan so
    far is returned as "feasible". `progress` is called with the best cost and the lower bound.
    With `diagnose=False` an InfeasibleError comes at once, without its conflicts.

    >>> import lotwheel as lw
    >>> plan = solve(lw.read("chiu2019"), lw.Limits(max_utilization=0.3898))
    >>> plan.status, round(plan.total_cost), plan.ratios.round(4).tolist()
    ('optimal', 2105956, [0.0, 0.0, 0.0, 0.5032, 1.0])
    """
    stated = {name: value for name, value in locals().items() if name in OPTIONS}
    running: dict[str, Any] = {
        "progress": progress,
        "diagnose": diagnose,
        "executor": executor,
        "jobs": jobs,
    }
    plan = best_plan(as_plant(instance), limits, **running, **stated)
    return plan.only_plan or plan


def best_plan(
    plant: Plant,
    limits: Limits | None = None,
    *,
    progress: Progress | None = None,
    diagnose: bool = True,
    executor: "Executor | None" = None,
    jobs: int = 1,
    **stated: Any,
) -> PlantPlan:
    """Solve as `solve` does, but return the plan of a single line as a plant's too."""
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more.")
    problem, unused = check(plant, limits, **stated), unused_notes(plant)
    if isinstance(problem, tuple):
        plan = _plan_line(*problem, progress, diagnose)
        return as_plant_plan(replace(plan, notes=(*plan.notes, *unused)) if unused else plan)
    whole = _plan_lines(problem, progress, executor, jobs)
    return replace(whole, notes=(*whole.notes, *unused))


def _plan_line(
    problem: Problem, method: Method, options: Options, progress: Progress | None, diagnose: bool
) -> Plan:
    if problem.instance.has_service_level:
        from lotwheel.solvers.safety_stock.solve import solve_line_for_service

        return solve_line_for_service(problem, method, options, progress, diagnose)
    return solve_problem(problem, method, options, progress, diagnose)


def _plan_lines(
    problem: "PlantProblem", progress: Progress | None, executor: "Executor | None", jobs: int
) -> PlantPlan:
    from lotwheel.solvers.assignment.solve import plan_plant
    from lotwheel.solvers.safety_stock.plants import plan_plant_for_service
    from lotwheel.solvers.tools.workers import processes

    with nullcontext(executor) if executor or jobs == 1 else processes(jobs) as pool:
        clock = Clock(problem.options.time_limit, progress)
        with clock.catching_interrupt():
            if problem.lines[0].has_service_level:
                return plan_plant_for_service(
                    problem, clock, partial(plan_plant, executor=pool, jobs=jobs)
                )
            return plan_plant(problem, clock, pool, jobs)


def check(
    plant: Plant, limits: Limits | None = None, **stated: Any
) -> "tuple[Problem, Method, Options] | PlantProblem":
    """Return the problem to solve, or raise what `solve` would about the limits and options."""
    if not plant.has_several_lines:
        return prepare(plant, limits, **stated)
    from lotwheel.solvers.assignment.problem import PlantProblem

    plant, limits, chosen = with_settings(plant, limits, stated)
    return PlantProblem(plant, limits, Options(**chosen))
