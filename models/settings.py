"""A workbook's settings, applied wherever the caller has said nothing."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.instances.instance import Instance
from lotwheel.instances.messages import joined
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.plant import Plant, table_of
from lotwheel.instances.reading.values.durations import time_in
from lotwheel.models.choices import parse_option
from lotwheel.models.limits import PLANT_KINDS, Limits

# Whoever states one of these has decided how the ratios are chosen.
_FREEDOM = ("ratios", "ratio")
Planned = TypeVar("Planned", bound=Instance | Plant)


def with_settings(
    instance: Planned, limits: Limits | None, options: Mapping[str, Any], for_schedule: bool = False
) -> tuple[Planned, Limits, dict[str, Any]]:
    """The instance comes back without its settings, so that a what-if can lift one."""
    if not isinstance(instance, Instance | Plant):
        raise InputError(f"Expected an Instance, not a {type(instance).__name__}. Use lw.read().")
    if not isinstance(limits, Limits | None):
        raise InputError(f"Expected Limits, not a {type(limits).__name__}. Use lw.Limits().")
    limits = in_time_unit(limits or Limits(), table_of(instance))
    stated = {
        name: parse_option(name, value) for name, value in options.items() if value is not None
    }
    chosen = dict(stated)
    for name, setting in instance.settings.items():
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
    notes: dict[str, Any] = {"settings": {}} if instance.settings else {}
    if (
        isinstance(instance, Instance)
        and instance.line
        and instance.line.max_utilization is not None
    ):
        limits = _with_own_limit(limits, instance.line.name, instance.line.max_utilization)
        notes["line"] = replace(instance.line, max_utilization=None)
    return cast(Planned, instance.with_notes(**notes) if notes else instance), limits, chosen


def _with_own_limit(limits: Limits, line: str, own: float) -> Limits:
    if limits.states("max_utilization") and limits.max_utilization != own:
        message = f"max-utilization has no effect, since line '{line}' has its own, of {own:g}."
        warnings.warn(message, InputWarning, stacklevel=5)
    return limits.replace(max_utilization=own)


def in_time_unit(limits: Limits, instance: Instance) -> Limits:
    """With each time that names its unit, such as "4 weeks", in the table's own."""
    times = {
        kind.name: time_in(instance, value, kind.flag.strip(), may_be_zero=kind.at_least)
        for kind, value in limits.by_kind()
        if isinstance(value, str)
    }
    return limits.replace(**times) if times else limits
