"""The quantities that a study varies, as Python or the command line gives them."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from itertools import islice

from lotwheel.instances.errors import InputError
from lotwheel.studies.running.cases import Case, Change, apply_all, target_named

MAX_POINTS = 10_000
_DEFAULT_STEPS = 20

Values = str | Iterable[float]
"""These are numbers, or text such as "0.3:0.7:0.05" or "0.5,1,2"."""


@dataclass(frozen=True)
class Axis:
    label: str
    change: Change
    values: tuple[float, ...]


def too_many_points(points: str) -> InputError:
    return InputError(
        f"This study has {points} points, and the most is {MAX_POINTS:,}. "
        "Take a larger step or a shorter range."
    )


def parse_decimal(text: str) -> Decimal:
    above, _, below = text.strip().removesuffix("%").partition("/")
    try:
        number = Decimal(above) / Decimal(below) if below else Decimal(above)
    except DecimalException:
        number = Decimal("nan")
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise InputError(f"'{text}' is not a number. Write FROM:TO:STEP, or a list: 0.5,1,2.")
    return number / 100 if text.strip().endswith("%") else number


def parse_values(text: str) -> list[float]:
    """Return a list's or a range's values, in decimal arithmetic that keeps them as typed.

    >>> parse_values("0.3:0.4:0.05"), parse_values("50%,1"), len(parse_values("0:1"))
    ([0.3, 0.35, 0.4], [0.5, 1.0], 21)
    """
    if ":" not in text:
        return [float(parse_decimal(part)) for part in text.split(",")]
    first, last, *steps = map(parse_decimal, text.split(":"))
    step = abs(steps[0] if steps else (last - first) / _DEFAULT_STEPS)
    if not step or steps[1:]:
        raise InputError(f"'{text}' is not a range. Write FROM:TO:STEP, with a step above 0.")
    count = int(abs(last - first) / step) + 1
    if count > MAX_POINTS:
        raise too_many_points(f"{count:,}" if count < 10**15 else "countless")
    return [float(first + step.copy_sign(last - first) * index) for index in range(count)]


def _in_time_unit(case: Case, change: Change, values: Values) -> Values:
    """Convert values that name units, as in "1 week,2 weeks" or "1 week:4 weeks:1 week"."""
    if isinstance(values, str) and not re.search(r"[^\W\deE]", values):
        return values
    if isinstance(values, str) and ":" in values:
        ends = [change.time_as_number(case.table, end) for end in values.split(":")]
        first, size = ends[0], ends[2] if ends[2:] and ends[2] else 1.0
        # Counted in steps, so that rounding in the conversion does not lose the last value.
        steps = ":".join(f"{(end - first) / size:.12g}" for end in ends[:2]) + ":1" * len(ends[2:])
        return [first + size * step for step in parse_values(steps)]
    times = values.split(",") if isinstance(values, str) else islice(values, MAX_POINTS + 1)
    return [change.time_as_number(case.table, time) for time in times]


def _axis(case: Case, name: str, values: Values, scales: bool) -> Axis:
    column, at, named = re.sub(r"^(caps?)@", r"\1.", name).partition("@")
    products = None
    if at:
        whole = named in (*case.table.products, *case.plant.line_names)
        products = (named,) if whole else tuple(part.strip() for part in named.split(","))
    change = Change(target_named(column, case.table), products, scales)
    try:
        if change.is_time:
            values = _in_time_unit(case, change, values)
        listed = parse_values(values) if isinstance(values, str) else islice(values, MAX_POINTS + 1)
        numbers = tuple(dict.fromkeys(map(float, listed)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        numbers = ()
    if not numbers or not all(map(math.isfinite, numbers)):
        raise InputError(f"{name} needs a list of finite numbers.")
    # The results have a column cycle_time of their own.
    label = "cycle-time" if change.target == "cycle_time" else name
    return Axis(f"{label} factor" if scales else label, change, numbers)


def make_axes(
    case: Case, vary: Mapping[str, Values] | None, scale: Mapping[str, Values] | None
) -> list[Axis]:
    """Return the axes, checked now so that a wrong name does not surface an hour later."""
    axes = [
        _axis(case, name, values, scales)
        for scales, given in ((False, vary), (True, scale))
        for name, values in (given or {}).items()
    ]
    if (points := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise too_many_points(f"{points:,}")
    if len({axis.change for axis in axes}) < len(axes):
        raise InputError(f"{axes[0].label} is varied twice. Leave one out.")
    for axis in axes:
        counts = axis.change.counts
        for value in axis.values if counts else (min(axis.values), max(axis.values)):
            _check_point(case, axis, value, [other for other in axes if other is not axis])
    return axes


def _check_point(case: Case, axis: Axis, value: float, others: list[Axis]) -> None:
    """Check a value, which may be valid only beside another axis's, as min_ratio is."""
    try:
        axis.change.apply(case, value).checked()
    except InputError:
        for other in others:
            for end in (min(other.values), max(other.values)):
                with suppress(InputError):
                    apply_all(case, [(axis.change, value), (other.change, end)]).checked()
                    return
        raise
