"""Plots of a plant of several lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lotwheel.models.plant_plan import PlantPlan
from lotwheel.plots import style

_JOBS = {"run": style.BLUE, "rework": style.SKY, "setup": style.ORANGE}


def line_loads(plan: PlantPlan, ax: Axes | None = None) -> Axes:
    """Draw what each line's time is spent on, and its limit."""
    ax, names = style.axes(ax, "share of the line's time"), list(plan.lines)
    left, handles = np.zeros(len(names)), dict[str, object]()
    for job, colour in _JOBS.items():
        shares = [
            own.machine_time[job] / own.cycle_time if own else 0 for own in plan.lines.values()
        ]
        if any(shares):
            handles[job] = ax.barh(range(len(names)), shares, 0.6, left, color=colour)
        left = left + shares
    limits = [use for use in plan.limit_uses if use.name == "max-utilization"]
    rows = np.array([names.index(str(use.line)) for use in limits])
    handles["limit"] = ax.vlines([use.limit for use in limits], rows - 0.4, rows + 0.4, style.DARK)
    ax.set_xlim(0, 1.01)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.named_rows(ax, names)
    style.legend(ax, handles.values(), handles)
    return ax
