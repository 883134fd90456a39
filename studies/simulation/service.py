"""The service that each product reaches over long histories, beside its targets."""

import math

import numpy as np
import pandas as pd

from lotwheel.instances.arrays import Floats
from lotwheel.models.plan import Plan
from lotwheel.solvers.safety_stock.histories import (
    HISTORIES,
    Outcome,
    Sample,
    rounding_of,
    simulate_histories,
    stock_needed,
)

# Student's t for a 95% interval from so many histories.
_T_95 = 2.093
_MOST_LOTS = 5_000_000


def _with_interval(values: list[float], lots: int) -> tuple[float, list[float]]:
    mean = float(np.mean(values))
    # Where no history ever fell short, the rule of three gives the width.
    margin = max(
        _T_95 * float(np.std(values, ddof=1)) / math.sqrt(HISTORIES), 3 / lots * (mean in (0, 1))
    )
    return mean, [max(0.0, mean - margin), min(1.0, mean + margin)]


def service_reached(
    plan: Plan, cycles: int, seed: int, levels: Floats, safety: Floats
) -> pd.DataFrame:
    """Return a row for each product. `levels` are the service levels aimed at, or NaN."""
    plant, schedule = plan.instance, plan.schedule
    wheels = min(
        cycles / schedule.turns,
        _MOST_LOTS / max(len(schedule.product), len(plant) * schedule.turns),
    )
    random, rounding, rows = np.random.default_rng([seed, 1]), rounding_of(plan), []
    for row, own in enumerate(simulate_histories(plan, safety, Sample(wheels, lambda *_: random))):
        whole = Outcome.joined(own)
        lasted = [each.service_level(rounding[row]) for each in own]
        service, service_interval = _with_interval(lasted, len(whole.lowest))
        fill, fill_interval = _with_interval([each.fill_rate() for each in own], len(whole.lowest))
        needed = safety[row] + stock_needed(whole, levels[row], plant.fill_rate[row])
        rows.append(
            {
                "service_target": float(levels[row]),
                "service_level": service,
                "service_level_interval": service_interval,
                **({"fill_rate_target": plant.fill_rate[row]} if plant.has_fill_rate else {}),
                "fill_rate": fill,
                "fill_rate_interval": fill_interval,
                "safety_stock": float(safety[row]),
                "safety_stock_needed": float(needed) if needed > rounding[row] else 0.0,
            }
        )
    return pd.DataFrame(rows)
