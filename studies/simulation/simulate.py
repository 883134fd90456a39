"""`simulate`: a plan under random defect rates, and the slack that keeps overruns rare."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import MOST_LINES, Plant, as_plant, with_line
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError, NoWheelError
from lotwheel.models.limits import Limits, kind_labelled
from lotwheel.models.plan import Plan
from lotwheel.models.plant_plan import PlantPlan, as_plant_plan
from lotwheel.studies.running.cases import Case, Change, apply_all
from lotwheel.studies.simulation.cycles import Simulation, independent_cycles, with_service
from lotwheel.studies.simulation.plants import PlantSimulation

_STEPS, _WHEEL_STEPS = 1000, 100


def simulate(
    plan: Plan | PlantPlan,
    cycles: int | None = None,
    seed: int = 0,
    *,
    service_level: ArrayLike | None = None,
    safety_stock: ArrayLike | None = None,
) -> Simulation | PlantSimulation:
    """Simulate a plan under chance, in two ways.

    Costs, overruns and `shortage_share` come from independent cycles at mean demand, each with its
    own defect rates, uniform from 0 to defect_rate_max. Shortages carry no cost.

    Each product's `service_level`, `fill_rate` and `safety_stock_needed` come from long histories
    in which demand varies too, stock is carried over, and a late run delays the next. For these,
    `service_level` is the target where a product has none (95%), and `safety_stock` replaces the
    plan's, for all products or for each.

    >>> import lotwheel as lw
    >>> plan = lw.solve(lw.read("chiu2019"))
    >>> round(simulate(plan, 1000).replayed_cost) == round(plan.total_cost)
    True
    """
    found = _simulated(as_plant_plan(plan), cycles, seed, service_level, safety_stock)
    return found.only_line or found


def _simulated(
    plan: PlantPlan, cycles: int | None, seed: int, level: ArrayLike | None, stock: ArrayLike | None
) -> PlantSimulation:
    lines = {}
    for at, (name, own) in enumerate(plan.working.items()):
        # Each line has draws of its own. A seed below 0 is left to be refused.
        own_seed = seed if seed < 0 or plan.only_plan else seed * MOST_LINES + at
        targets = (_of_line(plan, own, each) for each in (level, stock))
        lines[name] = with_service(independent_cycles(own, cycles, own_seed), *targets)
    return PlantSimulation(plan, lines)


def _of_line(plan: PlantPlan, line: Plan, values: ArrayLike | None) -> ArrayLike | None:
    """Return a line's part of the values for all of a plant's products."""
    if values is None or np.ndim(values) == 0:
        return values
    if np.shape(values) != (len(plan.plant),):
        raise InputError(f"Give one number, or {len(plan.plant)}: one a product.")
    return np.asarray(values)[plan.plant.table.rows(line.instance.products)]


@dataclass(frozen=True)
class SafePlan:
    max_utilization: float
    simulation: Simulation


Risk = tuple[Simulation, SafePlan | None]
PlantRisk = tuple[PlantSimulation, dict[str, SafePlan | None]]


def assess_risk(
    instance: Instance | Plant,
    limits: Limits | None = None,
    *,
    risk: float = 0.05,
    cycles: int | None = None,
    **options: Any,
) -> Risk | PlantRisk:
    """Simulate the best plan, and find one that overruns in at most `risk` of its cycles.

    The second is found by lowering the utilization limit, to three decimals (two for a wheel), and
    is None if no such plan turns up. `options` go to `solve`, and `seed` to the draws too. For a
    plant there is a safe plan by line, which keeps its products.

    >>> import lotwheel as lw
    >>> _, safe = assess_risk(lw.read("chiu2019"), cycles=1000)
    >>> safe.simulation.overrun_share <= 0.05
    True
    """
    found, safe = risk_by_line(as_plant(instance), limits, risk, cycles, **options)
    return (found.only_line, next(iter(safe.values()))) if found.only_line else (found, safe)


def risk_by_line(
    plant: Plant, limits: Limits | None, risk: float, cycles: int | None, **options: Any
) -> PlantRisk:
    """Assess as `assess_risk` does, but return a single line's result by its name too."""
    if not 0 < risk < 1:
        raise InputError(f"--risk is {risk:g}. Give a share between 0 and 1, such as 0.05.")
    case = Case.of(plant, limits, options)
    targets, seed = None, int(Options(seed=case.options.get("seed", 0)).seed)
    table = case.table.with_service_level(
        Options(service_level=case.options.get("service_level")).service_level
    )
    only_defects_vary = table.defects_vary.any() and not table.demand_sd.any()
    is_simulated = case.options.get("safety_stock") == "simulated"
    if table.has_service_level and only_defects_vary and not is_simulated:
        # Where only defects vary, the level is a target for the simulation, and not for the plan.
        targets = table.service_level
        case = apply_all(case, [(Change("service_level"), None)])
    first, safe = _simulated(case.solve(), cycles, seed, targets, None), {}
    for name, own in first.lines.items():
        line = _case_of_line(case, first.plan, own.plan) if plant.has_several_lines else case
        safe[name] = _safe_plan(line, own, risk, cycles, _of_line(first.plan, own.plan, targets))
    return first, safe


def _case_of_line(case: Case, whole: PlantPlan, plan: Plan) -> Case:
    """Return the line alone, with what the other lines leave of the shared limits."""
    limits = case.limits
    spare = {use.name: use.limit - use.used for use in whole.limit_uses if use.line is None}
    for use in plan.limit_uses:
        if use.name in spare or use.name == "max-utilization":
            limit = use.used + max(spare[use.name], 0.0) if use.name in spare else use.limit
            limits = limits.with_limit(kind_labelled(use.name), limit)
    line = with_line(plan.instance, max_utilization=None)
    # These two are in the line's columns already.
    return Case(as_plant(line), limits, case.options).with_options(
        service_level=None, shelf_life_share=None
    )


def _safe_plan(
    case: Case, first: Simulation, risk: float, cycles: int | None, targets: ArrayLike | None
) -> SafePlan | None:
    if first.overrun_share <= risk:
        return SafePlan(case.limits.max_utilization, first)
    steps = _STEPS if first.plan.wheel == "common" else _WHEEL_STEPS
    # The first trial leaves just the room that the first plan lacked.
    low, high, safe = -1, math.ceil(case.limits.max_utilization * steps), None
    excess = float(np.quantile(first.loads, 1 - risk)) - 1
    trial = max(0, min(high - 1, math.floor((first.plan.utilization - excess) * steps)))
    reach = 1
    while high - low > 1:
        try:
            plan = case.with_limits(max_utilization=trial / steps).solve_line(diagnose=False)
        except (InfeasibleError, NoWheelError):
            low = trial
        else:
            outcome = independent_cycles(plan, cycles, first.seed)
            if outcome.overrun_share <= risk:
                low, safe = trial, SafePlan(trial / steps, outcome)
            else:
                high = trial
        middle = (low + high) // 2
        trial = min(low + reach, middle) if low == trial else max(high - reach, middle)
        reach *= 2
    return safe and replace(safe, simulation=with_service(safe.simulation, targets))
