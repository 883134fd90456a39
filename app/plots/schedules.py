"""Plots of a dated schedule."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lotwheel.instances.working_time import HOURS_IN_A_DAY, hours_after
from lotwheel.models.dated.result import DatedSchedule
from lotwheel.models.dated.rules.ceiling import lowest_ceiling
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.plots import style

# The lighter of each pair, so that a name in black can be read on it.
_COLOURS = colormaps["tab20"](np.r_[1:14:2, 17, 19])
_WASH = "#00A0E9"
_DOWNTIME: dict[str, Any] = {"facecolor": style.GREY, "edgecolor": "#888", "hatch": "xxx", "lw": 0}
_UNWORKED: dict[str, Any] = {"facecolor": "#FFF6D6", "edgecolor": "#D9B650", "hatch": "..", "lw": 0}
_WORKED = "#D98E00"
# About how many names fit across a plot, if they stand upright.
_NAMES_ACROSS, _MOST_TICKS = 75, 14


def _day_ticks(ax: Axes, found: DatedSchedule, first: int, days: int) -> None:
    step = 1 if days <= _MOST_TICKS else 7 * -(-days // (7 * _MOST_TICKS))
    ticks = range(first, first + days, step)
    labels = [
        f"{day:%a}\n{day.day}" + (f"\n{day:%b}" if at == first or day.day <= step else "")
        for at, day in zip(ticks, map(found.problem.date_of, ticks), strict=True)
    ]
    ax.set_xticks(ticks, labels, fontsize=8)
    ax.set_xlim(first, first + days)


def gantt(
    found: DatedSchedule, ax: Axes | None = None, first: int = 0, days: int | None = None
) -> Axes:
    """Draw each line's runs, changeovers and breaks, for `days` from day `first` on."""
    ax, problem, days = style.axes(ax), found.problem, days or len(found.days) - first
    table, names = problem.table, [line.name for line in problem.lines]
    staffing = problem.rule(Staffing)
    groups = [
        family or name
        for family, name in zip(table.families or table.products, table.products, strict=True)
    ]
    colour = {
        name: _COLOURS[sorted(set(groups)).index(group) % len(_COLOURS)]
        for name, group in zip(table.products, groups, strict=True)
    }

    def day_of(moment: datetime) -> float:
        return hours_after(problem.first_day, moment) / HOURS_IN_A_DAY

    for row, line in enumerate(problem.lines):
        spans = np.array([line.time.starts, line.time.ends]) / HOURS_IN_A_DAY
        ax.broken_barh([(first, days)], (row - 0.4, 0.8), color=style.GREY)
        unworked, worked = (
            [
                (a / HOURS_IN_A_DAY, (b - a) / HOURS_IN_A_DAY)
                for a, b in staffing.spans_of(row, each)
            ]
            for each in (False, True)
        )
        ax.broken_barh(unworked, (row - 0.4, 0.8), **_UNWORKED)
        ax.broken_barh([(a, b - a) for a, b in spans.T], (row - 0.4, 0.8), color="white")
        ax.broken_barh(worked, (row + 0.41, 0.08), color=_WORKED, linewidth=0)
        for start, end in np.reshape(problem.downtime_of(line), (-1, 2)) / HOURS_IN_A_DAY:
            down = [(start, min(end, first + days) - start)] * bool(start < first + days)
            ax.broken_barh(down, (row - 0.4, 0.8), **_DOWNTIME)
        for entry, run in zip(found.ledger.entries, found.run_records, strict=True):
            setup, start, end = (day_of(run[key]) for key in ("setup_start", "start", "end"))
            if entry.run.line != row or end < first or setup > first + days:
                continue
            for begin, finish, shade in (
                (setup, start, _WASH if entry.has_wash else style.DARK),
                (start, end, colour[run["product"]]),
            ):
                pieces = [(a, b - a) for a, b in spans.clip(begin, finish).T if b > a]
                ax.broken_barh(pieces, (row - 0.4, 0.8), color=shade, linewidth=0)
            left, width = max(
                ((a, w) for a, w in pieces if first <= a < first + days),
                key=lambda p: p[1],
                default=(0, 0),
            )
            if width > days / _NAMES_ACROSS:
                label = style.label(run["product"], 9)
                ax.text(
                    left + width / 2,
                    row,
                    label,
                    rotation=90,
                    ha="center",
                    va="center",
                    fontsize=6,
                    clip_on=True,
                )
    style.named_rows(ax, names)
    _day_ticks(ax, found, first, days)
    shades = {"run": _COLOURS[0], "changeover": style.DARK, "break": style.GREY, "idle": "white"}
    shades |= {"wash": _WASH} if any(entry.has_wash for entry in found.ledger.entries) else {}
    keys = {name: Patch(facecolor=each, edgecolor=style.DARK) for name, each in shades.items()}
    keys |= {"downtime": Patch(**_DOWNTIME)} if any(map(problem.stops_of, problem.lines)) else {}
    if staffing.shifts:
        keys |= {"optional, worked": Patch(color=_WORKED), "not worked": Patch(**_UNWORKED)}
    style.legend(ax, keys.values(), keys, fontsize=8)
    return ax


_HELD = "#e6c86e"
# In times the highest stock: a ceiling is drawn up to here.
_HIGHEST_CEILING = 2


def dated_stock(
    found: DatedSchedule, rows: Sequence[int] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a band of stock for each product, scaled to its own highest stock."""
    ax, problem, stock = style.axes(ax), found.problem, found.ledger.stock
    rows, days = range(len(stock)) if rows is None else rows, np.arange(1, stock.shape[1] + 1)
    held, shown = found.ledger.held, stock.shape[1]
    ceiling = lowest_ceiling(problem)
    for band, row in enumerate(rows):
        on_site, most = found.ledger.on_site[row], ceiling[row, :shown]
        low, high = min(stock[row].min(), 0.0), max(on_site.max(), problem.floor[row, :shown].max())
        # A ceiling far above the stock would only flatten it.
        most = np.where(most <= _HIGHEST_CEILING * high, most, np.nan)
        high = np.nanmax([high, *most, 1e-9])
        curves = np.array([0 * on_site, problem.floor[row, :shown], stock[row], on_site, most])
        # The axis runs downwards.
        zero, floor, level, top, roof = band + 0.42 - 0.84 * (curves - low) / (high - low)
        if held[row].any():
            ax.fill_between(
                days, np.minimum(level, zero), top, color=_HELD, step="pre", linewidth=0
            )
        ax.fill_between(
            days, zero, np.minimum(level, zero), color=style.SKY, step="pre", linewidth=0
        )
        ax.fill_between(
            days,
            zero,
            np.maximum(level, zero),
            color=style.RED,
            step="pre",
            linewidth=0,
            hatch="////",
        )
        for curve, dashes in ((floor, "--"), (roof, ":")):
            steps = np.r_[0, days], np.r_[curve[0], curve]
            ax.step(*steps, color=style.DARK, linewidth=0.7, linestyle=dashes)
    style.named_rows(ax, [problem.table.labels[row] for row in rows])
    _day_ticks(ax, found, 0, len(days))
    keys: dict[str, Artist] = {
        "stock": Patch(color=style.SKY),
        "short": Patch(facecolor=style.RED, hatch="////"),
        "floor": ax.lines[0],
    }
    keys |= {"held": Patch(color=_HELD)} if held[list(rows)].any() else {}
    keys |= {"ceiling": ax.lines[1]} if np.isfinite(ceiling[list(rows), :shown]).any() else {}
    style.legend(ax, list(keys.values()), list(keys), fontsize=8)
    return ax


def weekly_loads(found: DatedSchedule, ax: Axes | None = None) -> Axes:
    """Draw the share of each line's hours that each week's runs and changeovers take."""
    ax, lines, weeks = style.axes(ax), found.problem.lines, found.week_records
    loads = np.reshape(
        [1 - w["idle"] / w["hours"] if w["hours"] else np.nan for w in weeks], (len(lines), -1)
    )
    ax.imshow(loads, "Blues", vmin=0, vmax=1.6, aspect="auto")
    for (row, week), load in np.ndenumerate(loads):
        if loads.shape[1] <= 2 * _MOST_TICKS and not np.isnan(load):
            ax.text(week, row, f"{load:.0%}", ha="center", va="center", fontsize=7)
    ticks = range(0, loads.shape[1], -(-loads.shape[1] // _MOST_TICKS))
    ax.set_xticks(
        ticks, [f"{weeks[at]['week'].day} {weeks[at]['week']:%b}" for at in ticks], fontsize=8
    )
    style.named_rows(ax, [line.name for line in lines])
    return ax
