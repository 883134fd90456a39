"""Plots of a plan's runs, coloured by family, or else by product."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Patch, Wedge

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.models.phrases import duration, spoken_unit
from lotwheel.models.plan import Plan
from lotwheel.plots import style
from lotwheel.sizes import MOST_RINGS, timeline_rows

# The lighter of each pair first, so that a name in black can be read on it.
_COLOURS = np.array(colormaps["tab20"](np.r_[1:14:2, 17, 19, 2, 4, 12, 16, 18]))
_OTHERS = (0.8, 0.8, 0.8, 1.0)
_HUB = 0.34
_MOST_IN_LEGEND = 14
# About how many letters fit across a plot, and round the wheel.
_LETTERS_ACROSS, _LABELS_AROUND = 125, 80
# A name round the wheel has so many letters, and stands at most so many places from its run.
_LETTERS_OUTSIDE, _FARTHEST_LABEL = 20, 8
_LEADER: Any = {
    "color": "black",
    "linewidth": 0.35,
    "marker": ".",
    "markersize": 3,
    "markevery": [0],
}


def _colours(plan: Plan, ax: Axes) -> Floats:
    """Return each run's colour, and add a legend of the groups that take the most time."""
    schedule, plant = plan.schedule, plan.instance
    labels = [
        family or product
        for family, product in zip(plant.families or plant.labels, plant.labels, strict=True)
    ]
    names, group = np.unique(np.array(labels)[schedule.product], return_inverse=True)
    busy = np.bincount(group, schedule.ends(plan.cycle) - schedule.start, len(names))
    largest = np.argsort(-busy, kind="stable")
    rank = np.argsort(largest)
    colours = np.where(rank[:, None] < _MOST_IN_LEGEND, _COLOURS[rank % len(_COLOURS)], _OTHERS)
    listed = largest[:_MOST_IN_LEGEND]
    handles = [Patch(color=style.DARK), *(Patch(color=tuple(colours[at])) for at in listed)]
    entries = ["changeover", *names[listed].tolist()]
    if more := len(names) - len(listed):
        handles, entries = [*handles, Patch(color=_OTHERS)], [*entries, f"{more:,} others"]
    style.legend(ax, handles, entries, fontsize=8)
    return np.asarray(colours[group])


def _folded(start: Floats, end: Floats, width: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Cut spans into rows of this width. Return each piece's span, row and ends in the row."""
    first = np.floor(start / width + 1e-9).astype(int)
    counts = np.maximum(np.ceil(end / width - 1e-9).astype(int) - first, 1)
    span = np.repeat(np.arange(len(start)), counts)
    row = first[span] + np.arange(len(span)) - np.repeat(np.cumsum(counts) - counts, counts)
    left, right = ((at[span] - row * width).clip(0, width) for at in (start, end))
    return span, row, left, right


class _Bar(NamedTuple):
    """A setup or a run, or its part in one row. The ends are shares of the row."""

    row: int
    left: float
    right: float
    colour: Any
    name: str


def _pieces(plan: Plan, ax: Axes, rows: int) -> list[_Bar]:
    schedule, colours = plan.schedule, _colours(plan, ax)
    width, names = plan.cycle_time / rows, [plan.instance.labels[row] for row in schedule.product]
    pieces = []
    for is_run, start, end in (
        (True, schedule.start, schedule.ends(plan.cycle)),
        (False, schedule.start - schedule.setup_time, schedule.start),
    ):
        for run, row, left, right in zip(*_folded(start, end, width), strict=True):
            colour, name = (colours[run], names[run]) if is_run else (style.DARK, "")
            pieces.append(_Bar(int(row) % rows, left / width, right / width, colour, name))
    return pieces


def turns(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the machine's timeline, with a row for each turn. A free wheel is folded."""
    schedule = plan.schedule
    rows = timeline_rows(schedule.turns, len(schedule.product))
    unit, length = spoken_unit(plan.instance, plan.cycle_time / rows)
    width, by_turn = plan.cycle_time / rows / length, bool(plan.turn) and rows == schedule.turns
    ax = style.axes(ax, f"{unit}s into the {'turn' if by_turn else 'row'}")
    pieces = _pieces(plan, ax, rows)
    for row in range(rows):
        own = [piece for piece in pieces if piece.row == row]
        bars = [(left * width, (right - left) * width) for _, left, right, *_ in own]
        ax.broken_barh([(0, width)], (row - 0.4, 0.8), color="#F2F2F2", linewidth=0)
        ax.broken_barh(
            bars, (row - 0.4, 0.8), facecolors=[piece.colour for piece in own], linewidth=0
        )
    for row, left, right, _, name in pieces:
        if name and (letters := int((right - left) * _LETTERS_ACROSS * 0.8)) >= min(len(name), 5):
            text = style.label(name, letters)
            ax.text((left + right) / 2 * width, row, text, ha="center", va="center", fontsize=7)
    starts = (f"from {duration(plan.instance, row * width * length)}" for row in range(1, rows))
    style.named_rows(ax, [f"turn {n + 1}" for n in range(rows)] if by_turn else ["start", *starts])
    ax.set_xlim(0, width)
    return ax


def wheel(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the wheel clockwise from the top. A long one has a ring for each turn or part."""
    ax = style.axes(ax)
    rings = timeline_rows(plan.schedule.turns, len(plan.schedule.product))
    rings = 1 if plan.wheel == "common" else min(rings, MOST_RINGS)
    noun = "turns" if rings == plan.schedule.turns else "rings"
    thickness, pieces = (1 - _HUB) / rings, _pieces(plan, ax, rings)

    def wedge(ring: int, left: float, right: float, colour: Any) -> Wedge:
        ends = 90 - 360 * right, 90 - 360 * left
        return Wedge((0, 0), 1 - ring * thickness, *ends, width=0.92 * thickness, facecolor=colour)

    wedges = [wedge(ring, 0, 1, "#F2F2F2") for ring in range(rings)]
    wedges += [wedge(*piece[:4]) for piece in pieces if piece.right > piece.left]
    for each in wedges:
        each.set_linewidth(0)
    ax.add_collection(PatchCollection(wedges, match_original=True))
    _name_products(ax, pieces, thickness)
    period = duration(plan.instance, plan.cycle_time / rings).replace(" ", "\n", 1)
    ax.text(
        0, 0, period + f"\n× {rings} {noun}" * (rings > 1), ha="center", va="center", fontsize=8
    )
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), aspect="equal")
    ax.set_axis_off()
    return ax


def _name_products(ax: Axes, pieces: list[_Bar], thickness: float) -> None:
    """Put each name in the free place round the rim that is nearest to one of its runs."""
    runs: dict[str, list[_Bar]] = {}
    for piece in sorted(pieces, key=lambda piece: (piece.row, piece.left - piece.right)):
        if piece.name:
            runs.setdefault(piece.name, []).append(piece)
    taken: set[int] = set()
    for name in sorted(runs, key=lambda name: -sum(p.right - p.left for p in runs[name])):
        places = [
            (abs(step), piece.row, at, slot % _LABELS_AROUND)
            for at, piece in enumerate(runs[name])
            for step in range(-_FARTHEST_LABEL, _FARTHEST_LABEL + 1)
            if (slot := int((piece.left + piece.right) / 2 * _LABELS_AROUND) + step)
            % _LABELS_AROUND
            not in taken
        ]
        if places:
            *_, at, slot = min(places)
            taken.add(slot)
            _name_outside(ax, runs[name][at], (slot + 0.5) / _LABELS_AROUND, thickness)


def _name_outside(ax: Axes, piece: _Bar, place: float, thickness: float) -> None:
    """Write a name at this share of the way round, with a line to its run."""

    def point(share: float, radius: float) -> tuple[float, float]:
        return radius * math.sin(math.tau * share), radius * math.cos(math.tau * share)

    run = point((piece.left + piece.right) / 2, 1 - (piece.row + 0.46) * thickness)
    ax.plot(*zip(run, point(place, 1.04), strict=True), **_LEADER)
    x, y = point(place, 1.06)
    look: Any = {"rotation": 90 - 360 * place + 180 * (x < 0), "ha": "right" if x < 0 else "left"}
    name = style.label(piece.name, _LETTERS_OUTSIDE)
    ax.text(x, y, name, va="center", rotation_mode="anchor", fontsize=6.5, **look)
