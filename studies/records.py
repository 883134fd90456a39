"""A table of results as the plain records that JSON and CSV hold."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def records_of(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return a frame's rows in plain Python, with None for what is missing."""
    return [
        {str(key): None if value != value else value for key, value in row.items()}
        for row in frame.to_dict("records")
    ]
