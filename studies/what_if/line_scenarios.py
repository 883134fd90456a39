"""The part of a scenario that changes lines: `lines.NAME.KEY = VALUE`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from lotwheel.instances.errors import InputError, refuse, suggestion
from lotwheel.instances.line import LINE_NUMBERS
from lotwheel.studies.running import lines
from lotwheel.studies.running.cases import Case, Change

# In the order in which they are applied: a line is copied as it was, and closed last.
_KEYS = (
    "copy_of",
    "allow",
    "forbid",
    "speed",
    "hours",
    "hours_per_day",
    "max_utilization",
    *LINE_NUMBERS,
    "closed",
)

Number = Callable[[Any], float | None]


def with_line_changes(case: Case, tables: Any, number: Number) -> Case:
    """Apply the lines' keys. An error's faults are worded to follow the scenario's name."""
    if not isinstance(tables, Mapping) or not all(isinstance(t, Mapping) for t in tables.values()):
        raise InputError(", key 'lines': it needs a line and a key, as in lines.L2.closed = true.")
    problems = []
    for name, key, value in sorted(_entries(tables), key=lambda entry: _turn(entry[1])):
        try:
            case = _apply(case, name, key.replace("-", "_").lower(), value, number)
        except InputError as error:
            problems += [f", key 'lines.{name}.{key}': {text}" for text in error.problems]
    refuse(problems)
    return case


def _entries(tables: Mapping[str, Mapping[str, Any]]) -> Iterator[tuple[str, str, Any]]:
    for name, table in tables.items():
        yield from ((str(name), key, value) for key, value in table.items())


def _turn(key: str) -> int:
    plain = key.replace("-", "_").lower()
    return _KEYS.index(plain) if plain in _KEYS else 0


def _apply(case: Case, name: str, key: str, value: Any, number: Number) -> Case:
    plant = case.plant
    if key not in _KEYS:
        raise InputError(f"a line has no such key. {suggestion(key, _KEYS)}")
    if key == "copy_of":
        return replace(case, plant=lines.with_copy(plant, name, str(value)))
    if key == "allow":
        rates = value if isinstance(value, Mapping) else dict.fromkeys(_products(value))
        numbers = {str(product): number(rate) for product, rate in rates.items()}
        return replace(case, plant=lines.allowing(plant, name, numbers))
    if key == "forbid":
        return replace(case, plant=lines.forbidding(plant, name, _products(value)))
    if key == "closed":
        if not isinstance(value, bool):
            raise InputError(f"{value!r} is not true or false. Write one of them.")
        return replace(case, plant=lines.without(plant, name)) if value else case
    change = Change(key, (name,))
    if change.is_time and isinstance(value, str) and value != "none":
        value = change.time_as_number(case.table, value)
    return change.apply(case, number(value))


def _products(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, list | tuple) else [value]))
