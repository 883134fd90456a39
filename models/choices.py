"""The options of a solve. Each is described in `instances.options`."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.options import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    OPTIONS,
    Method,
    Ratios,
    SafetyStock,
    SetupCharges,
    Wheel,
)
from lotwheel.instances.reading.values.durations import number_in, seconds_in

Source = Literal["make", "buy", "split"]


def check_choice(flag: str, value: object, choices: object) -> None:
    if value not in (names := get_args(choices)):
        raise InputError(f"{flag} is {value!r}. {suggestion(str(value), names)}")


def parse_option(name: str, value: Any) -> Any:
    """Return a number for a text such as "5 min" or "1/3". A turn stays text for now."""
    if isinstance(value, str) and (option := OPTIONS.get(name)):
        if option.kind == "seconds":
            return seconds_in(value, option.flag)
        if option.kind == "number":
            return number_in(value, option.flag)
    return value


@dataclass(frozen=True)
class Options:
    """What `solve` takes besides the limits."""

    ratios: Ratios | None = None
    ratio: float | None = None
    method: Method | None = None
    setup_charges: SetupCharges = "used"
    gap: float = DEFAULT_GAP
    time_limit: float = DEFAULT_TIME_LIMIT
    wheel: Wheel = "common"
    max_lots: int | None = None
    turn: float | str | None = None
    service_level: float | None = None
    shelf_life_share: float | None = None
    seed: int = 0
    fill_rate: float | None = None
    safety_stock: SafetyStock = "formula"

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if value is not None:
                object.__setattr__(self, name, parse_option(name, value))
                OPTIONS[name].check(getattr(self, name))
