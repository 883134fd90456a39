"""One line's plan under random defect rates and demand."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Floats
from lotwheel.instances.errors import InputError
from lotwheel.models.plan import Plan
from lotwheel.studies.records import records_of
from lotwheel.studies.simulation.replay import play, replay
from lotwheel.studies.simulation.service import service_reached

MAX_CYCLES = 5_000_000
_USUAL_CYCLES, _FEWEST_CYCLES, _USUAL_DRAWS = 100_000, 1_000, 10_000_000
_ROUNDING = 1e-8
_USUAL_TARGET, _FULL = 0.95, 0.995
_NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Simulation:
    """Costs are per time unit. Shares are of the simulated cycles, or a regular wheel's turns."""

    plan: Plan
    cycles: int
    seed: int
    replayed_cost: float
    """The cost at mean defect rates, which is the paper's cost."""
    mean_cost: float
    confidence_interval: tuple[float, float]
    """The 95% interval of the mean cost."""
    overrun_share: float
    shortage_share: float
    products: pd.DataFrame
    """A row for each product says whether its defects are drawn, and how well it is served."""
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
            "products": records_of(self.products),
        }


def with_service(
    outcome: Simulation, level: ArrayLike | None, safety: ArrayLike | None = None
) -> Simulation:
    plan, plant = outcome.plan, outcome.plan.instance
    # The table's own checks word any fault.
    asked = plant.replace(service_level=_USUAL_TARGET if level is None else level).service_level
    targets = np.where(np.isnan(plant.service_level), asked, plant.service_level)
    own = plant.service_level if level is None else targets
    stocks = plan.cycle.safety_stock if safety is None else np.asarray(safety, dtype=float)
    if stocks.shape not in ((), (len(plant),)) or not (np.isfinite(stocks) & (stocks >= 0)).all():
        raise InputError(
            f"safety_stock takes one number of 0 or more, or {len(plant)}: one a product."
        )
    # A product that has only a fill rate is not held to the usual service level as well.
    targets = np.where(np.isnan(plant.fill_rate), np.nan_to_num(targets, nan=_USUAL_TARGET), own)
    stocks, drawn = stocks + np.zeros(len(plant)), plant.defects_vary
    service = service_reached(plan, outcome.cycles, outcome.seed, targets, stocks)
    notes = outcome.notes
    is_full = outcome.loads.mean() > _FULL and plan.safety_method == "formula"
    if is_full and (drawn.any() or plant.demand_sd.any()):
        notes += (
            "The machine has no idle time to catch up in, so delays pile up and no safety stock is "
            "enough for long. --safety-stock simulated keeps some.",
        )
    return replace(outcome, products=outcome.products.join(service), notes=notes)


def independent_cycles(plan: Plan, cycles: int | None, seed: int) -> Simulation:
    plant, schedule = plan.instance, plan.schedule
    if cycles is None:
        draws = max(len(plant), len(schedule.product)) // schedule.turns or 1
        cycles = max(_FEWEST_CYCLES, min(_USUAL_CYCLES, _USUAL_DRAWS // draws))
    if not 2 <= cycles <= MAX_CYCLES:
        raise InputError(f"--cycles is {cycles}. Give 2 to {MAX_CYCLES:,}.")
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give 0 or more.")
    drawn = plant.defects_vary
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
