"""The analyses of Figs. 1-11 of Chiu et al. (2019), drawn from our own computation."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from lotwheel.instances.errors import InputError
from lotwheel.plots import style
from lotwheel.plots.studies import heat_map
from lotwheel.studies.validation import paper_curves as curves
from lotwheel.studies.validation.reproduce import as_in_paper, paper_instance

_PRODUCT = 4
_ONE = "Product 5 at π = 0.4 and T*; the paper's figure is a sketch without numbers."
_SCRAP = "Every product has the same φ, with θ1 = θ2 as in the paper's data."
_DEFECTS = "The paper's average defect rate is read as the top of every product's uniform range."
_COST = "cost a year"


def _stock(kind: str, ax: Axes | None) -> Axes:
    cycle = as_in_paper(paper_instance(), curves.RATIO).cycle
    at, plant = _PRODUCT, cycle.instance
    run, done = cycle.run_time[at], cycle.run_time[at] + cycle.rework_time[at]
    defective = cycle.made[at] * plant.defect_rate[at]
    at_once = defective - cycle.reworked[at]
    good = (cycle.stock_after_run[at], cycle.stock_after_rework[at], cycle.stock_after_delivery[at])
    levels = {
        "good": [0, good[0], *good, 0],
        "defective": [0, defective, cycle.reworked[at], 0, 0, 0],
        "scrapped": [0, at_once, at_once, cycle.scrapped[at], 0, 0],
    }
    ax = style.axes(ax, "years into the cycle", f"{kind} units")
    ax.plot([0, run, run, done, done, float(cycle.time)], levels[kind], color=style.BLUE)
    spans = [
        ax.axvspan(0, run, color=style.SKY, alpha=0.3, linewidth=0),
        ax.axvspan(run, done, color=style.ORANGE, alpha=0.3, linewidth=0),
    ]
    style.legend(ax, spans, ["run, t1", "rework, t2"])
    return ax


def _lines(table: Callable[[], pd.DataFrame], meaning: str, ax: Axes | None) -> Axes:
    frame = table()
    ax = style.axes(ax, str(frame.index.name), meaning)
    lines = [
        ax.plot(frame.index, frame[name], color=colour)[0]
        for name, colour in zip(frame.columns, style.PALETTE, strict=False)
    ]
    style.plain_numbers(ax.yaxis)
    style.legend(ax, lines, frame.columns)
    return ax


def _map(table: Callable[[], pd.DataFrame], meaning: str, ax: Axes | None) -> Axes:
    return heat_map(table(), ax, meaning)


# fmt: off
FIGURES: dict[int, tuple[str, str, Callable[[Axes | None], Axes]]] = {
    1: ("Good stock over a cycle", _ONE, partial(_stock, "good")),
    2: ("Defective stock over a cycle", _ONE, partial(_stock, "defective")),
    3: ("Scrap over a cycle", f"{_ONE} Scrap is removed when the rework ends.",
        partial(_stock, "scrapped")),
    4: ("Cost parts against the cycle time", "At π = 0.4. The parts not shown do not depend on T.",
        partial(_lines, curves.cost_parts_by_cycle, _COST)),
    5: ("Cost against the defect rate", f"At π = 0.4. {_DEFECTS} {_SCRAP}",
        partial(_lines, curves.cost_by_defect_rate, _COST)),
    6: ("Each product's cost against the scrap share", f"At π = 0.4. {_SCRAP}",
        partial(_lines, curves.product_cost_by_scrap, _COST)),
    7: ("Make or buy against the scrap share",
        f"At a defect rate of 0.3. {_DEFECTS} {_SCRAP} The paper does not say how it spreads these "
        "rates, and this reading does not give its thresholds of 0.549 and 0.691.",
        partial(_lines, curves.make_or_buy_by_scrap, _COST)),
    8: ("Utilization against the ratio", "Every product has the same π.",
        partial(_lines, curves.utilization_by_ratio, "share of the cycle")),
    9: ("Cost over the ratio and the supplier's markup", "Every product has the same π and β2.",
        partial(_map, curves.cost_by_ratio_and_markup, _COST)),
    10: ("Cost against the ratio",
         "Buying everything wins where the rising line passes it. The paper costs that plan at a "
         "cycle chosen with the machine's setups charged, which puts the crossing too late.",
         partial(_lines, curves.cost_by_ratio, _COST)),
    11: ("T* over the ratio and the scrap share", _SCRAP,
         partial(_map, curves.cycle_by_ratio_and_scrap, "T* in years")),
}
"""Each figure has its title, our reading where the paper leaves one open, and its drawing."""
# fmt: on


def paper_figure(figure: int, ax: Axes | None = None) -> Axes:
    """Draw the paper's figure of this number, from our own results."""
    if figure not in FIGURES:
        raise InputError(f"The paper has no figure {figure}. Give 1 to {len(FIGURES)}.")
    return FIGURES[figure][2](ax)
