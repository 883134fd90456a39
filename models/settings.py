"""A workbook's settings, applied wherever the caller has said nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lotwheel.instances.errors import InputError
from lotwheel.instances.instance import Instance
from lotwheel.models.choices import check_option
from lotwheel.models.limits import PLANT_KINDS, Limits

# Whoever states one of these has decided how the ratios are chosen.
_FREEDOM = ("ratios", "ratio")
# The wheels that have no use for a setting.
UNUSED_BY = {"turn": ("common", "free"), "max_lots": ("common",)}


def with_settings(
    instance: Instance, limits: Limits | None, options: Mapping[str, Any]
) -> tuple[Instance, Limits, dict[str, Any]]:
    """The instance comes back without its settings, so that a what-if can lift one."""
    if not isinstance(instance, Instance):
        raise InputError(f"Expected an Instance, not a {type(instance).__name__}. Use lw.read().")
    if not isinstance(limits, Limits | None):
        raise InputError(f"Expected Limits, not a {type(limits).__name__}. Use lw.Limits().")
    limits = limits or Limits()
    stated = {name: value for name, value in options.items() if value is not None}
    chosen = dict(stated)
    for name, setting in instance.settings.items():
        try:
            if name.startswith("cap."):
                resource = name.removeprefix("cap.")
                limits = limits.with_cap(resource, limits.caps.get(resource, setting.value))
            elif name in PLANT_KINDS:
                limits = limits if limits.states(name) else limits.replace(**{name: setting.value})
            elif name in ("turn", "max_lots") and stated.get("wheel") in UNUSED_BY[name]:
                continue
            elif not stated.keys() & (_FREEDOM if name in _FREEDOM else [name]):
                check_option(name, setting.value)
                chosen[name] = setting.value
        except InputError as error:
            raise InputError(f"{setting.place}: {error}") from None
    return replace(instance, settings={}) if instance.settings else instance, limits, chosen
