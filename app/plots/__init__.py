"""Each plot draws a result on `ax`, or on a new figure, and returns the axes.

>>> import lotwheel as lw
>>> plant = lw.read("chiu2019")
>>> plan = lw.solve(plant)
>>> _ = [draw(plan) for draw in (timeline, turns, wheel, stock, cost_parts, cost_curve)]
>>> _ = [draw(lw.simulate(plan, 1000)) for draw in (simulation, service)]
>>> _ = sweep(lw.sweep(plant, vary={"max_utilization": [0.5, 0.6]}))
>>> _ = compare(lw.compare(plant, {"Half time": lw.Limits(0.5)}))
>>> _ = breakeven(lw.breakeven(plant)), benchmark(lw.benchmark(plant)), paper_figure(4)
>>> _ = line_loads(lw.solve(lw.generate_plant(6, lines=2, load=0.5)))
>>> found = lw.schedule(lw.read("drinks"), weeks=1, closing_stock="none")
>>> _ = [draw(found) for draw in (gantt, dated_stock, weekly_loads)]
"""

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
