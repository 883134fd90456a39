"""What is known about a line itself, apart from the columns of its products."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lotwheel.instances.errors import InputError


@dataclass(frozen=True)
class Line:
    name: str
    max_utilization: float | None = None
    """Its own limit, which wins over the plant's."""
    last_product: str | None = None
    """What it is set up for today."""
    cannot_make: frozenset[str] = frozenset()
    shares: Mapping[str, float] = field(default_factory=dict, hash=False)
    """By product: the share of its demand that is pinned to this line."""
    place: str = ""
    """Where it is first named, for an error."""
    hours: float = 1.0
    """Its working time, as a multiple of the calendar's. Its rates and times allow for that."""

    def __post_init__(self) -> None:
        if self.max_utilization is not None and not 0 <= self.max_utilization <= 1:
            raise InputError(
                f"The max_utilization of line '{self.name}' is {self.max_utilization:g}. Give a "
                "share from 0 to 1: for 60%, write 0.6."
            )
