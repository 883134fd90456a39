"""The cells of a DataFrame."""

import numbers
from datetime import timedelta
from typing import TYPE_CHECKING

from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.reading.grid import Cell, Grid, Row, filled_rows, too_many_products
from lotwheel.instances.reading.structure.headers import read_header

if TYPE_CHECKING:
    import pandas as pd


def frame_grid(frame: "pd.DataFrame", name: str = "DataFrame") -> Grid:
    """A named or textual index supplies missing product names."""
    import pandas as pd

    def cell(value: object) -> Cell:
        if value is None or value is pd.NA or value is pd.NaT or value != value:
            return ""
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            return float(value)
        return value if isinstance(value, timedelta) else str(value).strip()

    def heading(label: object) -> str:
        parts = map(str, label if isinstance(label, tuple) else [label])
        words = (part for part in dict.fromkeys(parts) if not part.startswith("Unnamed: "))
        return " ".join(words).removesuffix(" 00:00:00")

    if len(frame) > MAX_PRODUCTS:
        raise too_many_products(name)
    headers = list(map(heading, frame.columns))
    unnamed = all(read_header(header, {}).column != "product" for header in headers)
    index = unnamed and (frame.index.name is not None or frame.index.inferred_type == "string")
    records = frame.itertuples(index=index, name=None)
    rows = [Row(0, ["product"] * index + headers)]
    rows += [Row(number, list(map(cell, row))) for number, row in enumerate(records, 1)]
    return Grid(name, filled_rows(name, rows), point_is_decimal=True, from_file=False)
