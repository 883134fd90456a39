"""The options of a solve, and the values that they take."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, get_args

from lotwheel.instances.errors import InputError, suggestion

Ratios = Literal["free", "shared", "given"]
SetupCharges = Literal["used", "always"]
Method = Literal["exact", "ipopt", "closed-form"]
Wheel = Literal["common", "regular", "free"]
Source = Literal["make", "buy", "split"]

DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT = 60.0
SMALLEST_GAP = 1e-9
DEFAULT_MAX_LOTS, MOST_LOTS = 16, 1024
_WORDS = {"ratios": Ratios, "method": Method, "setup_charges": SetupCharges, "wheel": Wheel}


def check_choice(flag: str, value: object, choices: object) -> None:
    if value not in (names := get_args(choices)):
        raise InputError(f"{flag} is {value!r}. {suggestion(str(value), names)}")


def check_option(name: str, value: Any) -> None:
    flag = f"--{name.replace('_', '-')}"
    if name in _WORDS:
        check_choice(flag, value, _WORDS[name])
    elif name == "ratio" and not 0 <= value <= 1:
        raise InputError(f"{flag} is {value:g}. Give a share from 0 to 1: for 40%, write 0.4.")
    elif name == "gap" and not SMALLEST_GAP <= value < 1:
        raise InputError(f"{flag} is {value:g}. Give a share from {SMALLEST_GAP:g} to below 1.")
    elif name == "service_level" and not (isinstance(value, Real) and 0.5 <= float(value) < 1):
        from lotwheel.instances.validation import SERVICE_RANGE

        raise InputError(f"{flag} is {value!r}. {SERVICE_RANGE}")
    elif name == "time_limit" and not value > 0:
        raise InputError(f"{flag} is {value:g}. Give a number of seconds above 0.")
    elif name == "max_lots" and not (isinstance(value, Real) and value in range(1, MOST_LOTS + 1)):
        raise InputError(f"{flag} is {value!r}. Give a whole number from 1 to {MOST_LOTS}.")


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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                check_option(name, value)
