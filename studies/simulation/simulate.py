"""`simulate`: a plan under random defect rates, and the slack that keeps overruns rare."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import Options
from lotwheel.models.errors import InfeasibleError, NoWheelError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.studies.running.cases import Case, Change, apply_all
from lotwheel.studies.simulation.replay import play, replay
from lotwheel.studies.simulation.service import service_reached

MAX_CYCLES = 5_000_000
_USUAL_CYCLES, _FEWEST_CYCLES, _USUAL_DRAWS = 100_000, 1_000, 10_000_000
_ROUNDING = 1e-8
_USUAL_TARGET, _FULL = 0.95, 0.995
_NORMAL_95 = 1.959964
_STEPS, _WHEEL_STEPS = 1000, 100


@dataclass(frozen=True, eq=False)
class Simulation:
    """Costs are per time unit. Shares are of the simulated cycles, or a regular wheel's turns."""

    plan: Plan
    cycles: int
    seed: int
    replayed_cost: float
    """At mean defect rates, which is the paper's cost."""
    mean_cost: float
    confidence_interval: tuple[float, float]
    """95%, of the mean cost."""
    overrun_share: float
    shortage_share: float
    products: pd.DataFrame
    """For each product, whether its defect rate is drawn, its shortages, and its service."""
    loads: Floats
    """Each cycle's work as a share of the cycle time."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        bulky = ("plan", "products", "loads")
        return {
            **{f.name: getattr(self, f.name) for f in fields(self) if f.name not in bulky},
            "total_cost": self.plan.total_cost,
            "cycle_time": self.plan.cycle_time,
            "utilization": self.plan.utilization,
            "products": self.products.to_dict("records"),
        }


def simulate(
    plan: Plan,
    cycles: int | None = None,
    seed: int = 0,
    *,
    service_level: ArrayLike | None = None,
    safety_stock: ArrayLike | None = None,
) -> Simulation:
    """The plan under chance, in two ways.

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
    return _with_service(_independent_cycles(plan, cycles, seed), service_level, safety_stock)


def _with_service(
    outcome: Simulation, level: ArrayLike | None, safety: ArrayLike | None = None
) -> Simulation:
    plan, plant = outcome.plan, outcome.plan.instance
    # The table's own checks word any fault.
    asked = plant.replace(service_level=_USUAL_TARGET if level is None else level).service_level
    targets = np.where(np.isnan(plant.service_level), asked, plant.service_level)
    stocks = plan.cycle.safety_stock if safety is None else np.asarray(safety, dtype=float)
    if stocks.shape not in ((), (len(plant),)) or not (np.isfinite(stocks) & (stocks >= 0)).all():
        raise InputError(
            f"safety_stock takes one number of 0 or more, or {len(plant)}: one a product."
        )
    drawn, targets = outcome.products.drawn.to_numpy(), np.nan_to_num(targets, nan=_USUAL_TARGET)
    service = service_reached(
        plan, outcome.cycles, outcome.seed, drawn, targets, stocks + np.zeros(len(plant))
    )
    notes = outcome.notes
    if outcome.loads.mean() > _FULL and (drawn.any() or plant.demand_sd.any()):
        notes += (
            "The machine has no idle time to catch up in, so delays pile up and no safety stock is "
            "enough for long. Lower --max-utilization first.",
        )
    return replace(outcome, products=outcome.products.join(service), notes=notes)


def _independent_cycles(plan: Plan, cycles: int | None, seed: int) -> Simulation:
    plant, schedule = plan.instance, plan.schedule
    if cycles is None:
        draws = max(len(plant), len(schedule.product)) // schedule.turns or 1
        cycles = max(_FEWEST_CYCLES, min(_USUAL_CYCLES, _USUAL_DRAWS // draws))
    if not 2 <= cycles <= MAX_CYCLES:
        raise InputError(f"--cycles is {cycles}. Give 2 to {MAX_CYCLES:,}.")
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give 0 or more.")
    drawn = plant.given.get("defect_rate_max", np.zeros(len(plant))) > 0
    random = np.random.default_rng(seed)
    wheels = max(2, math.ceil(cycles / schedule.turns))

    def defects(row: int) -> Any:
        # Drawn even for a bought product, so that two plans meet the same luck.
        mean = plant.defect_rate[row]
        return random.uniform(0, min(2 * mean, 1), wheels) if drawn[row] else mean

    costs, loads = np.zeros(wheels), np.zeros((schedule.turns, wheels))
    any_short, shares = np.zeros(loads.shape, dtype=bool), np.zeros(len(plant))
    for job, ledger in play(plan, defects):
        costs += ledger.cost
        loads[job.turn or 0] += ledger.busy / (plan.turn or plan.cycle_time)
        short = np.zeros(wheels, dtype=bool)
        for event in ledger.events:
            short |= event.stock_after < -_ROUNDING * ledger.demand * plan.cycle_time
        any_short[job.turn or 0] |= short
        shares[job.row] += short.mean() / max(1, schedule.lots[job.row])
    mean, margin = float(costs.mean()), _NORMAL_95 * float(costs.std(ddof=1)) / math.sqrt(wheels)
    notes = []
    if names := plant.named(~drawn & (plant.defect_rate > 0) & (plan.ratios < 1)):
        notes.append(
            f"Only a mean defect rate is given for {names}, so it does not vary. "
            "Give defect_rate_max to draw it."
        )
    return Simulation(
        plan,
        wheels * schedule.turns,
        seed,
        replay(plan).attrs["cost"],
        mean,
        (mean - margin, mean + margin),
        float((loads > 1 + _ROUNDING).mean()),
        float(any_short.mean()),
        plant.describe_rows(
            pd.DataFrame({"product": plant.products, "drawn": drawn, "shortage_share": shares})
        ),
        loads.ravel(),
        tuple(notes),
    )


@dataclass(frozen=True)
class SafePlan:
    max_utilization: float
    simulation: Simulation


def assess_risk(
    instance: Instance,
    limits: Limits | None = None,
    *,
    risk: float = 0.05,
    cycles: int | None = None,
    **options: Any,
) -> tuple[Simulation, SafePlan | None]:
    """The simulation of the best plan, and a plan that overruns in at most `risk` of its cycles.

    The second is found by lowering the utilization limit, to three decimals (two for a wheel), and
    is None if no such plan turns up. `options` go to `solve`, and `seed` to the draws too.
    """
    if not 0 < risk < 1:
        raise InputError(f"--risk is {risk:g}. Give a share between 0 and 1, such as 0.05.")
    case = Case.of(instance, limits, options)
    targets, seed = None, int(Options(seed=case.options.get("seed", 0)).seed)
    plant = case.instance.with_service_level(
        Options(service_level=case.options.get("service_level")).service_level
    )
    if plant.has_service_level and not plant.demand_sd.any() and "defect_rate_max" in plant.given:
        # Where only defects vary, the level is a target for the simulation, and not for the plan.
        targets = plant.service_level
        case = apply_all(case, [(Change("service_level"), None)])
    first = simulate(case.solve(), cycles, seed, service_level=targets)
    if first.overrun_share <= risk:
        return first, SafePlan(case.limits.max_utilization, first)
    steps = _STEPS if first.plan.wheel == "common" else _WHEEL_STEPS
    # The first trial leaves just the room that the first plan lacked.
    low, high, safe = -1, math.ceil(case.limits.max_utilization * steps), None
    excess = float(np.quantile(first.loads, 1 - risk)) - 1
    trial = max(0, min(high - 1, math.floor((first.plan.utilization - excess) * steps)))
    reach = 1
    while high - low > 1:
        try:
            plan = case.with_limits(max_utilization=trial / steps).solve(diagnose=False)
        except (InfeasibleError, NoWheelError):
            low = trial
        else:
            outcome = _independent_cycles(plan, cycles, seed)
            if outcome.overrun_share <= risk:
                low, safe = trial, SafePlan(trial / steps, outcome)
            else:
                high = trial
        middle = (low + high) // 2
        trial = min(low + reach, middle) if low == trial else max(high - reach, middle)
        reach *= 2
    return first, safe and replace(safe, simulation=_with_service(safe.simulation, targets))
