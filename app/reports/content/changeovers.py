"""The matrix that the changeover rules come to, as `check` shows it."""

from dataclasses import replace
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.instances.plant import Plant
from lotwheel.models.phrases import spoken_unit
from lotwheel.reports.document import Document, Series, Table, brief

# The products in a matrix, and those whose rows the terminal shows. Nobody reads more.
_MOST_SHOWN, _BRIEF = 200, 30


def with_matrices(document: Document, plant: Plant) -> Document:
    ruled = [line for line in plant.lines if line.changeovers and line.changeovers.rules]
    if not ruled:
        return document
    sections, data = list(document.sections), []
    for whole in ruled:
        rows = np.flatnonzero(whole.has_route)
        line, name = whole.take(rows[:_MOST_SHOWN]), whole.line.name if whole.line else None
        time, cost = (np.where(np.eye(len(line)), np.nan, part) for part in line.between)
        unit, length = spoken_unit(line, float(np.median([*time[np.isfinite(time)], 0.0])))
        if line.time_unit and not line.calendar.missing("minute", line.time_unit):
            unit, length = "minute", line.calendar.length("minute", line.time_unit)
        note = "From the product in the row to that in the column. x is forbidden."
        note += f" These are the first {len(line)} of {len(rows):,}." * (len(rows) > len(line))
        prefix = f"{name}: " * plant.has_several_lines
        sections.append(_matrix(f"{prefix}Changeover {unit}s", line, time / length, note))
        if line.has_costs:
            costs = _matrix(f"{prefix}Changeover costs", line, cost, note)
            sections.append(replace(costs, in_terminal=not plant.has_several_lines))
        cells = {"setup_time": _cells(time), "setup_cost": _cells(cost)}
        data.append({"line": name, "products": list(line.products), **cells})
    return replace(document, sections=sections, data={**document.data, "changeovers": data})


def _cells(values: Floats) -> list[list[Any]]:
    return [
        [
            None if np.isnan(cell) else "x" if np.isinf(cell) else float(f"{cell:.12g}")
            for cell in row
        ]
        for row in values.tolist()
    ]


def _matrix(title: str, line: Instance, values: Floats, note: str) -> Table:
    columns = [
        Series(name, cells, "exact", if_room=True)
        for name, cells in zip(line.products, _cells(values.T), strict=True)
    ]
    return Table(
        title, [Series("From / to", line.products, "text"), *columns], note, brief(line, _BRIEF)
    )
