"""A workbook's settings, applied wherever the caller has said nothing."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import joined
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.plant import Plant, line_of, with_line
from lotwheel.instances.reading.values.durations import time_in
from lotwheel.models.choices import parse_option
from lotwheel.models.limits import PLANT_KINDS, Limits

# Whoever states one of these has decided how the ratios are chosen.
_FREEDOM = ("ratios", "ratio")


def with_settings(
    plant: Plant, limits: Limits | None, options: Mapping[str, Any], for_schedule: bool = False
) -> tuple[Plant, Limits, dict[str, Any]]:
    """Return the plant without its settings, and the limits and options with them filled in."""
    if not isinstance(limits, Limits | None):
        raise InputError(f"Expected Limits, not a {type(limits).__name__}. Use lw.Limits().")
    limits = in_time_unit(limits or Limits(), plant.table)
    stated = {
        name: parse_option(name, value) for name, value in options.items() if value is not None
    }
    chosen = dict(stated)
    for name, setting in plant.settings.items():
        try:
            if name.startswith("cap."):
                resource = name.removeprefix("cap.")
                limits = limits.with_cap(resource, limits.caps.get(resource, setting.value))
            elif name in PLANT_KINDS:
                limits = limits if limits.states(name) else limits.replace(**{name: setting.value})
            elif stated.get("wheel") in OPTIONS[name].unused_by or (
                OPTIONS[name].topic == "schedule" and not for_schedule
            ):
                continue
            elif not stated.keys() & (_FREEDOM if name in _FREEDOM else [name]):
                OPTIONS[name].check(setting.value)
                chosen[name] = setting.value
        except InputError as error:
            raise InputError(joined(setting.place, ": ", error.message)) from None
    line = line_of(plant.table)
    if not plant.has_several_lines and line.max_utilization is not None:
        limits = _with_own_limit(limits, line.name, line.max_utilization)
        plant = plant.with_each_line(lambda only: with_line(only, max_utilization=None))
    return replace(plant, settings={}), limits, chosen


def _with_own_limit(limits: Limits, line: str, own: float) -> Limits:
    if limits.states("max_utilization") and limits.max_utilization != own:
        message = f"max-utilization has no effect, since line '{line}' has its own, of {own:g}."
        warnings.warn(message, InputWarning, stacklevel=5)
    return limits.replace(max_utilization=own)


def in_time_unit(limits: Limits, instance: Instance) -> Limits:
    """Return the limits with each time such as "4 weeks" in the table's own unit."""
    times = {
        kind.name: time_in(instance, value, kind.flag.strip(), may_be_zero=kind.at_least)
        for kind, value in limits.by_kind()
        if isinstance(value, str)
    }
    return limits.replace(**times) if times else limits
