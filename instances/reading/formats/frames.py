"""The cells of a DataFrame."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.reading.grid import (
    MAX_ROWS,
    Cell,
    Grid,
    Row,
    filled_rows,
    too_many_products,
    too_many_rows,
)
from lotwheel.instances.reading.structure.headers import read_header

if TYPE_CHECKING:
    import pandas as pd

_MIDNIGHT = " 00:00:00"


def is_frame(source: object) -> bool:
    """Return whether it is a DataFrame or a Series, without loading pandas."""
    return hasattr(source, "itertuples") or hasattr(source, "to_frame")


def frame_grid(frame: "pd.DataFrame", name: str = "DataFrame") -> Grid:
    """Return a DataFrame as a grid. A named or textual index supplies missing product names."""
    if len(frame) > MAX_PRODUCTS:
        raise too_many_products(name)
    headers = list(map(_heading, frame.columns))
    unnamed = all(read_header(header, {}).column != "product" for header in headers)
    index = unnamed and (frame.index.name is not None or frame.index.inferred_type == "string")
    records = frame.itertuples(index=index, name=None)
    return _grid(name, ["product"] * index + headers, (list(map(_cell, row)) for row in records))


def list_grid(table: Any, name: str) -> Grid:
    """Return the cells of a dated table, which may be grouped or pivoted, or be a Series."""
    if len(table) > MAX_ROWS:
        raise too_many_rows(name)
    frame = table if hasattr(table, "itertuples") else table.to_frame(table.name or "quantity")
    for level in reversed(range(frame.columns.nlevels)):
        if frame.columns.nlevels > 1 and frame.columns.get_level_values(level).nunique() == 1:
            frame = frame.droplevel(level, axis=1)
    index, labels = map(_with_periods, (frame.index, frame.columns))
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    levels = [each for each in levels if each.name is not None or each.inferred_type != "integer"]
    headers = [*(_heading(each.name or "") for each in levels), *map(_heading, labels)]
    columns, has_days = [], False
    for values in (*levels, *(own for _, own in frame.items())):
        numbers, distinct = values.factorize(use_na_sentinel=False)
        cells = list(map(_cell, distinct))
        moments = [
            at for at, each in enumerate(distinct) if cells[at] and isinstance(each, datetime)
        ]
        if moments and all(str(cells[at]).endswith(_MIDNIGHT) for at in moments):
            has_days = True
            for at in moments:
                cells[at] = str(cells[at]).removesuffix(_MIDNIGHT)
        columns.append([cells[number] for number in numbers.tolist()])
    grid = _grid(name, headers, zip(*columns, strict=True))
    return replace(grid, midnights_as_days=has_days)


def _with_periods(axis: Any) -> Any:
    """Return a weekly axis as periods, since resampling labels each week with its last day."""
    is_weekly = hasattr(axis, "to_period") and (axis.freqstr or "").startswith("W")
    return axis.to_period() if is_weekly and axis.freqstr.endswith("SUN") else axis


def _grid(name: str, headers: list[str], records: Iterable[Sequence[Cell]]) -> Grid:
    rows = [Row(0, headers), *(Row(number, cells) for number, cells in enumerate(records, 1))]
    return Grid(name, filled_rows(name, rows), point_is_decimal=True, from_file=False)


def _cell(value: object) -> Cell:
    if value is None or type(value).__name__ == "NAType" or value != value:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return float(value)
    return value if isinstance(value, timedelta) else str(value).strip()


def _heading(label: object) -> str:
    parts = map(str, label if isinstance(label, tuple) else [label])
    words = (part for part in dict.fromkeys(parts) if not part.startswith("Unnamed: "))
    return " ".join(words).removesuffix(_MIDNIGHT)
