"""A plan's runs and stock, as the page's timeline draws them."""

from typing import Any

from lotwheel.instances.arrays import Floats
from lotwheel.models.phrases import spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.text import printable

_MOST_ZOOMED_LANES = 2000


def lanes(plan: Plan) -> dict[str, Any]:
    """Return each product's runs and stock, for the page's script."""
    from lotwheel.studies.simulation.stock import stock_curve

    schedule, runs = plan.schedule, plan.run_columns
    unit, length = spoken_unit(plan.instance, plan.turn or plan.cycle_time)

    def rounded(values: Floats, digits: int = 7) -> list[float]:
        return [float(f"{value:.{digits}g}") for value in values.tolist()]

    rows = list(dict.fromkeys([*schedule.product.tolist(), *range(len(plan.instance))]))
    rows = rows[:_MOST_ZOOMED_LANES]
    lane_of = {row: lane for lane, row in enumerate(rows)}
    curves = (stock_curve(plan, row, plan.cycle_time) for row in rows)
    times = (schedule.start - schedule.setup_time, schedule.start, schedule.ends(plan.cycle))
    figures = (*(rounded(at / length) for at in times), runs["made"], runs["bought"], runs["turn"])
    keys = ("setup", "start", "end", "made", "bought", "turn")
    return {
        "unit": f"{unit}s",
        "length": plan.cycle_time / length,
        "turns": schedule.turns,
        "lanes": [
            {
                "name": printable(plan.instance.labels[row]),
                "times": rounded(at / length),
                "stock": rounded(levels, 4),
            }
            for row, (at, levels) in zip(rows, curves, strict=True)
        ],
        "runs": [
            {"lane": lane_of[row], **dict(zip(keys, values, strict=True))}
            for row, *values in zip(schedule.product.tolist(), *figures, strict=True)
            if row in lane_of
        ],
    }
