"""Results as tables. pandas is loaded only when one is asked for, since that is slow."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def frame_of(*arguments: Any, **options: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(*arguments, **options)


def as_records(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
