"""What the user says about how to read a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lotwheel.instances.time_units import Calendar

Wanted = str | float | Sequence[str | float]


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    renames: Mapping[str, str] = field(default_factory=dict)
    """Keyed as `check_renames` returns them."""
    calendar: Calendar = field(default_factory=Calendar)
    decimal: str | None = None
    set: Mapping[str, str | float] = field(default_factory=dict)
    set_in: Mapping[str, str] = field(default_factory=dict)
    """Where each of those values stands, if in the Settings sheet."""
    where: Mapping[str, Wanted] = field(default_factory=dict)
    visible_rows: bool = False
    with_changeovers: bool = False
    unread: tuple[str, ...] = ()
    """Columns to pass over."""
