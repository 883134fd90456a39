"""The run list of a wheel or a dated schedule, in the one form that the shop floor gets."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from lotwheel.instances.instance import Instance
from lotwheel.instances.reading.values.measures import Amount
from lotwheel.reports.document import Series, Style, column

Rows = Sequence[Mapping[str, Any]]
ORDER_UP_TO = (
    "The quantities are for mean demand. In practice, make the order-up-to level less what is in "
    "stock and on order."
)


def measure_of(table: Instance) -> str:
    """Return the measure for a header, as in "Make (cases)"."""
    return f" ({Amount(table.measure)})" if table.measure else ""


def page_starts(periods: Sequence[Hashable]) -> list[int]:
    """Return the rows at which another week or turn begins."""
    return [at for at, (before, own) in enumerate(pairwise(periods), 1) if before != own]


def run_columns(rows: Rows, unit: str, time_unit: str | None = None) -> list[Series]:
    """Return the columns that some row has. `time_unit` is for times that are plain numbers."""
    is_clock = time_unit is None
    style: Style = "moment" if is_clock else "number"
    times = time_unit or ""
    columns = [
        column(rows, "product", "Product", "text"),
        column(rows, "setup_start", f"Set up at{times}", style, in_terminal=False),
        column(rows, "start", f"Start{times}", style),
        column(rows, "end", f"End{times}", style),
        column(rows, "made", f"Make{unit}"),
        column(rows, "good", f"Good{unit}", in_terminal=False),
    ]
    optional: list[tuple[str, str, Style, bool]] = [
        ("bought", f"Buy{unit}", "number", True),
        ("order_up_to", f"Order-up-to level{unit}", "number", False),
        ("setup_minutes", "Changeover (minutes)", "whole", False),
        ("setup_time", f"Changeover{times}", "number", False),
        ("setup_reason", "Why", "text", False),
        ("idle_minutes", "Idle after (minutes)", "whole", False),
        ("idle_time", f"Idle after{times}", "number", False),
        ("remark", "Note", "text", True),
    ]
    for key, header, own_style, in_terminal in optional:
        if any(values := [row.get(key) for row in rows]):
            columns.append(Series(header, values, own_style, in_terminal))
    return columns
