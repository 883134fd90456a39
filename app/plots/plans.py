"""Plots of one plan."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lotwheel.instances.errors import InputError
from lotwheel.models.phrases import number, per_time, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.models.rules import TOLERANCE
from lotwheel.plots import style
from lotwheel.plots.wheels import turns
from lotwheel.sizes import MOST_LANES
from lotwheel.solvers.common_cycle.closed_form import cycle_range
from lotwheel.studies.simulation.replay import replay
from lotwheel.studies.simulation.stock import stock_curve

_JOBS = {"setup": style.DARK, "run": style.BLUE, "rework": style.ORANGE}


def _time_axis(plan: Plan) -> tuple[str, float]:
    unit, length = spoken_unit(plan.instance, plan.cycle_time)
    return f"{unit}s", length


def timeline(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the machine over one cycle, and each product's part in it if they are few."""
    if plan.sequence and len(plan.sequence.product):
        return turns(plan, ax)
    (unit, length), events = _time_axis(plan), replay(plan)
    ax = style.axes(ax, f"{unit} into the cycle")
    few = len(plan.instance) <= MOST_LANES
    products = [events[events["product"] == name] for name in plan.instance.products * few]
    ax.broken_barh([(0, plan.cycle_time / length)], (-0.35, 0.7), color=style.GREY, linewidth=0)
    for lane, own in enumerate([events, *products]):
        for job, colour in _JOBS.items():
            spans = own.loc[own.event == job, ["start", "end"]].to_numpy() / length
            bars = [(start, end - start) for start, end in spans]
            ax.broken_barh(bars, (lane - 0.35, 0.7), color=colour, linewidth=0)
        if lane or not few:
            arrivals = own.start[own.event == "delivery"] / length
            rows = np.full(len(arrivals), lane or 1)
            ax.plot(arrivals, rows, "v", color=style.GREEN, markersize=9 if few else 5)
    style.named_rows(ax, ["machine", *(plan.instance.labels if few else ["deliveries"])])
    ax.set_xlim(-0.02 * plan.cycle_time / length, 1.02 * plan.cycle_time / length)
    colours = {**_JOBS, "idle": style.GREY}
    delivery = Line2D([], [], marker="v", linestyle="", color=style.GREEN)
    handles = [*(Patch(color=colour) for colour in colours.values()), delivery]
    style.legend(ax, handles, [*colours, "delivery"])
    return ax


def stock(plan: Plan, ax: Axes | None = None, products: Sequence[str] | None = None) -> Axes:
    """Draw the good stock over a few lots, by default for the six largest stocks."""
    unit, length = _time_axis(plan)
    ax = style.axes(ax, unit, "units in stock")
    rows = np.sort(np.argsort(plan.product_columns["peak_stock"])[-len(style.PALETTE) :])
    if products is not None:
        rows = np.flatnonzero(plan.instance.rows(products))
    names, lines = [plan.instance.labels[row] for row in rows], []
    typical = float(np.median(plan.schedule.intervals[rows]))
    shown = (
        2 * typical if plan.wheel == "common" else min(max(plan.cycle_time, typical), 8 * typical)
    )
    for row, colour in zip(rows.tolist(), cycle(style.PALETTE)):
        times, levels = stock_curve(plan, row, shown)
        lines += ax.plot(times / length, levels, color=colour, linewidth=1.2)
    ax.set_xlim(0, shown / length)
    ax.set_ylim(bottom=0)
    style.plain_numbers(ax.yaxis)
    style.legend(ax, lines, names)
    return ax


def cost_parts(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw a bar for each part of the cost per time unit."""
    ax = style.axes(ax, f"cost {per_time(plan.instance)}")
    parts = {part.replace("_", " "): cost for part, cost in plan.costs.items() if cost}
    bars = ax.barh(range(len(parts)), list(parts.values()), color=style.BLUE)
    ax.bar_label(bars, [number(cost) for cost in parts.values()], padding=3)
    style.named_rows(ax, list(parts))
    ax.set_xticks([])
    ax.margins(x=0.15)
    return ax


def cost_curve(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the cost against the cycle time, and shade the cycles that break a limit."""
    if plan.wheel != "common":
        raise InputError("The cost curve is of a common cycle. For a wheel, sweep its turn.")
    unit, length = _time_axis(plan)
    ax = style.axes(ax, f"cycle time in {unit}", f"cost {per_time(plan.instance)}")
    flow, fixed, holding = (term.sum() for term in plan.cycle.terms)
    times = plan.cycle_time * np.linspace(0.4, 2.2, 181)
    costs = flow + plan.custom_cost + fixed / times + holding * times
    if safety := plan.cycle.safety_cost:
        costs = costs + safety.at(times)
    handles = {
        "cost at these ratios": ax.plot(times / length, costs, color=style.BLUE)[0],
        "this plan": ax.plot(plan.cycle_time / length, plan.total_cost, "o", color=style.RED)[0],
    }
    allowed = cycle_range(
        plan.problem.on(plan.cycle.instance), plan.cycle.share, plan.cycle.sources, TOLERANCE
    )
    shaded = [(times[0], float(allowed[0])), (float(allowed[1]), times[-1])]
    spans = [
        ax.axvspan(a / length, b / length, color=style.GREY, zorder=0)
        for a, b in shaded
        if a < b < np.inf
    ]
    ax.set_xlim(times[0] / length, times[-1] / length)
    style.plain_numbers(ax.yaxis)
    style.legend(ax, [*handles.values(), *spans[:1]], [*handles, *["breaks a limit"] * bool(spans)])
    return ax
