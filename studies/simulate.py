"""`simulate`: a plan under random defect rates, and the slack that keeps overruns rare."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.errors import InfeasibleError
from lotwheel.models.limits import Limits
from lotwheel.models.plan import Plan
from lotwheel.studies.cases import Case
from lotwheel.studies.replay import play, replay

MAX_CYCLES = 5_000_000
_USUAL_CYCLES, _FEWEST_CYCLES, _USUAL_DRAWS = 100_000, 1_000, 10_000_000
_ROUNDING = 1e-8
_NORMAL_95 = 1.959964
_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Simulation:
    """Costs are per time unit. Shares are of the simulated cycles."""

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
    """For each product, whether its defect rate is drawn, and its own share of shortages."""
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


def simulate(plan: Plan, cycles: int | None = None, seed: int = 0) -> Simulation:
    """Independent cycles, each with its own defect rates, uniform from 0 to defect_rate_max.

    A run goes on until its planned good output is reached. A product runs short when its run
    starts late, or when its stock runs out before the rework ends. Shortages carry no cost.

    >>> import lotwheel as lw
    >>> plan = lw.solve(lw.read("chiu2019"))
    >>> round(simulate(plan, 1000).replayed_cost) == round(plan.total_cost)
    True
    """
    plant = plan.instance
    if cycles is None:
        cycles = max(_FEWEST_CYCLES, min(_USUAL_CYCLES, _USUAL_DRAWS // len(plant)))
    if not 2 <= cycles <= MAX_CYCLES:
        raise InputError(f"--cycles is {cycles}. Give 2 to {MAX_CYCLES:,}.")
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give 0 or more.")
    drawn = plant.given.get("defect_rate_max", np.zeros(len(plant))) > 0
    random = np.random.default_rng(seed)

    def defects(row: int) -> Any:
        # Drawn even for a bought product, so that two plans meet the same luck.
        mean = plant.defect_rate[row]
        return random.uniform(0, min(2 * mean, 1), cycles) if drawn[row] else mean

    costs, loads = np.zeros((2, cycles))
    any_short, shares = np.zeros(cycles, dtype=bool), []
    for ledger in play(plan, defects):
        costs += ledger.cost / plan.cycle_time
        loads += ledger.busy / plan.cycle_time
        short = np.zeros(cycles, dtype=bool)
        for event in ledger.events:
            short |= event.stock_after < -_ROUNDING * ledger.demand * plan.cycle_time
        any_short |= short
        shares.append(float(short.mean()))
    mean, margin = float(costs.mean()), _NORMAL_95 * float(costs.std(ddof=1)) / math.sqrt(cycles)
    notes = []
    if names := plant.named(~drawn & (plant.defect_rate > 0) & (plan.ratios < 1)):
        notes.append(
            f"Only a mean defect rate is given for {names}, so it does not vary. "
            "Give defect_rate_max to draw it."
        )
    return Simulation(
        plan,
        cycles,
        seed,
        replay(plan).attrs["cost"],
        mean,
        (mean - margin, mean + margin),
        float((loads > 1 + _ROUNDING).mean()),
        float(any_short.mean()),
        pd.DataFrame({"product": plant.products, "drawn": drawn, "shortage_share": shares}),
        loads,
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
    seed: int = 0,
    **options: Any,
) -> tuple[Simulation, SafePlan | None]:
    """The simulation of the best plan, and a plan that overruns in at most `risk` of its cycles.

    The second is found by lowering the utilization limit, to three decimals, and is None if no
    such plan turns up. `options` go to `solve`.
    """
    if not 0 < risk < 1:
        raise InputError(f"--risk is {risk:g}. Give a share between 0 and 1, such as 0.05.")
    case = Case.of(instance, limits, options)
    first = simulate(case.solve(), cycles, seed)
    if first.overrun_share <= risk:
        return first, SafePlan(case.limits.max_utilization, first)
    # In thousandths. The first trial leaves just the room that the first plan lacked.
    low, high, safe = -1, math.ceil(case.limits.max_utilization * _STEPS), None
    excess = float(np.quantile(first.loads, 1 - risk)) - 1
    trial = max(0, min(high - 1, math.floor((first.plan.utilization - excess) * _STEPS)))
    reach = 1
    while high - low > 1:
        try:
            plan = case.with_limits(max_utilization=trial / _STEPS).solve(diagnose=False)
        except InfeasibleError:
            low = trial
        else:
            outcome = simulate(plan, cycles, seed)
            if outcome.overrun_share <= risk:
                low, safe = trial, SafePlan(trial / _STEPS, outcome)
            else:
                high = trial
        middle = (low + high) // 2
        trial = min(low + reach, middle) if low == trial else max(high - reach, middle)
        reach *= 2
    return first, safe
