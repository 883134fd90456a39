"""Plots of the studies' tables."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lotwheel.models.phrases import number
from lotwheel.plots import style
from lotwheel.sizes import MOST_BARS

if TYPE_CHECKING:
    from lotwheel.studies.simulation.cycles import Simulation
    from lotwheel.studies.validation.benchmark import Benchmark

_MOST_TICKS = 12


def sweep(rows: pd.DataFrame, ax: Axes | None = None, value: str = "total_cost") -> Axes:
    """Draw a line for one quantity, with a ring where a source changes, or a map for two."""
    quantities = list(rows.columns[: list(rows.columns).index("status")])
    rows = rows.astype({value: float})
    if len(quantities) == 2:
        grid = rows.pivot(index=quantities[0], columns=quantities[1], values=value)
        return heat_map(grid, ax, value.replace("_", " "))
    ax = style.axes(ax, quantities[0], value.replace("_", " "))
    rows = rows.sort_values(quantities[0])
    x, y = rows[quantities[0]], rows[value]
    handles = {"best plan": ax.plot(x, y, ".-", color=style.BLUE)[0]}
    changed = np.array(
        [isinstance(changes, list) and bool(changes) for changes in rows.changes], dtype=bool
    )
    if changed.any():
        rings = ax.plot(
            x[changed], y[changed], "o", color=style.RED, fillstyle="none", markersize=10
        )
        handles["a source changes"] = rings[0]
    if (missing := y.isna()).any():
        floor = np.full(missing.sum(), 0.03)
        marks = ax.plot(
            x[missing], floor, "x", color=style.DARK, transform=ax.get_xaxis_transform()
        )
        handles["no plan"] = marks[0]
    style.plain_numbers(ax.xaxis)
    style.plain_numbers(ax.yaxis)
    style.legend(ax, handles.values(), handles)
    return ax


def heat_map(grid: pd.DataFrame, ax: Axes | None, meaning: str) -> Axes:
    """Draw a heat map, with the index across and the columns up. An empty cell is grey."""
    ax = style.axes(ax, str(grid.index.name), str(grid.columns.name))
    ax.set_facecolor(style.GREY)
    image = ax.imshow(
        grid.to_numpy(float).T, origin="lower", aspect="auto", interpolation="nearest"
    )
    for axis, values in ((ax.xaxis, grid.index), (ax.yaxis, grid.columns)):
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [number(float(values[tick])) for tick in ticks])
    gaps = " (grey: no plan)" * bool(grid.isna().any(axis=None))
    style.plain_numbers(ax.figure.colorbar(image, ax=ax, label=meaning + gaps).ax.yaxis)
    return ax


def _bars(ax: Axes, names: list[str], values: "pd.Series[float]", texts: list[str]) -> Axes:
    colours = np.where(values > 0, style.RED, style.GREEN).tolist()
    ax.bar_label(ax.barh(range(len(names)), values.fillna(0), color=colours), texts, padding=3)
    ax.axvline(0, color=style.DARK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    style.named_rows(ax, names)
    return ax


def compare(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each scenario's change in cost, or its cost where the base has no plan."""
    value = "cost_change" if rows.cost_change.notna().any() else "total_cost"
    shown = rows.iloc[1 : MOST_BARS + 1]
    values = shown[value].astype(float)
    texts = [s if np.isnan(v) else number(v) for v, s in zip(values, shown.status, strict=True)]
    ax = style.axes(ax, value.replace("_", " "))
    style.plain_numbers(ax.xaxis)
    return _bars(ax, list(shown.scenario), values, texts)


def breakeven(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw how far each supplier's price has to move, for the products nearest a change."""
    priced = rows[rows.breakeven_price.notna() & (rows.supplier_unit_cost > 0)]
    moves = (priced.breakeven_price / priced.supplier_unit_cost - 1).astype(float)
    nearest = moves.abs().nsmallest(MOST_BARS).index
    shown = priced.loc[nearest]
    texts = [
        f"{move:+.1%}: {new}" for move, new in zip(moves[nearest], shown.new_source, strict=True)
    ]
    ax = style.axes(ax, "change in the supplier's price")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    _bars(ax, _labels(shown), moves[nearest], texts).margins(x=0.35)
    return ax


def simulation(outcome: "Simulation", ax: Axes | None = None) -> Axes:
    """Draw how the cycles' work spreads around the plan's."""
    ax = style.axes(ax, "work as a share of the cycle", "cycles")
    loads = outcome.loads
    ax.hist(
        loads, np.linspace(loads.min() - 1e-3, loads.max() + 1e-3, 60).tolist(), color=style.SKY
    )
    lines = [
        ax.axvline(outcome.plan.utilization, color=style.BLUE),
        ax.axvline(1, color=style.RED, linestyle="--"),
    ]
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, lines, ["planned", "end of the cycle"])
    return ax


def _labels(rows: "pd.DataFrame") -> list[str]:
    """Return each product's code, with its description if the rows have one."""
    texts = rows.get("description", [""] * len(rows))
    return [f"{code} {text}".strip() for code, text in zip(rows["product"], texts, strict=True)]


def service(outcome: "Simulation", ax: Axes | None = None) -> Axes:
    """Draw the service reached beside its target, for the products that miss it most."""
    rows, key, target = outcome.products, "service_level", "service_target"
    if outcome.plan.instance.has_fill_rate:
        key, target = "fill_rate", "fill_rate_target"
    rows = rows.loc[(rows[key] - rows[target]).nsmallest(MOST_BARS).index]
    ax, places = style.axes(ax, key.replace("_", " ")), np.arange(len(rows))
    low, high = np.array(rows[f"{key}_interval"].tolist()).T
    ax.hlines(places, low, high, color=style.BLUE)
    reached = ax.plot(rows[key], places, "o", color=style.BLUE)
    targets = ax.plot(rows[target], places, "|", color=style.RED, markersize=12)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.named_rows(ax, _labels(rows))
    style.legend(ax, [*reached, *targets], ["reached", "target"])
    return ax


def benchmark(result: "Benchmark", ax: Axes | None = None, part: str = "freedoms") -> Axes:
    """Draw what each freedom is worth; or, with part="fixed_ratios", each method's time."""
    if part == "freedoms":
        rows = result.freedoms[result.freedoms.plan != "exact optimum"].astype(
            {"above_optimum": float}
        )
        grid = rows.pivot_table("above_optimum", "instance", "plan", sort=False)
        ax = style.axes(ax, y="cost above the optimum")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        grid = result.fixed_ratios.pivot_table("seconds", "instance", "method", sort=False)
        ax = style.axes(ax, y="seconds")
        ax.set_yscale("log")
    width, places = 0.8 / max(1, grid.shape[1]), np.arange(len(grid))
    bars = [
        ax.bar(places - 0.4 + (at + 0.5) * width, grid[name], width, color=style.PALETTE[at])
        for at, name in enumerate(grid.columns)
    ]
    ax.set_xticks(places, [style.label(name) for name in grid.index])
    style.legend(ax, bars, grid.columns)
    return ax
