"""Plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from lotwheel.plots.paper import paper_figure
from lotwheel.plots.plans import cost_curve, cost_parts, stock, timeline
from lotwheel.plots.plants import line_loads
from lotwheel.plots.schedules import dated_stock, gantt, weekly_loads
from lotwheel.plots.studies import benchmark, breakeven, compare, service, simulation, sweep
from lotwheel.plots.wheels import turns, wheel

__all__ = [
    "benchmark",
    "breakeven",
    "compare",
    "cost_curve",
    "cost_parts",
    "dated_stock",
    "gantt",
    "line_loads",
    "paper_figure",
    "service",
    "simulation",
    "stock",
    "sweep",
    "timeline",
    "turns",
    "weekly_loads",
    "wheel",
]
