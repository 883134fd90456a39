"""Named scenarios, from a TOML file or a mapping, as changes to a base case."""

import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lotwheel.instances.errors import InputError, refuse
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.formats.text import decode, read_bytes
from lotwheel.instances.saved import ENDING
from lotwheel.instances.tables import DATED_TABLES
from lotwheel.models.limits import PLANT_KINDS, Limits
from lotwheel.studies.running.axes import MAX_POINTS, parse_decimal, too_many_points
from lotwheel.studies.running.cases import TARGETS, Case, Change, apply_all, target_named
from lotwheel.studies.what_if.dated_scenarios import adds_rows, with_added_rows
from lotwheel.studies.what_if.line_scenarios import with_line_changes

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

BASE = "base"
Scenarios = str | os.PathLike[str] | Mapping[str, Mapping[str, Any] | Limits] | Limits
_WORD_OPTIONS = [name for name, each in OPTIONS.items() if each.in_scenarios and each.choices]
_GROUPS = ("scale", "set", "limits", "columns")


def read_scenarios(source: Scenarios, base: Case) -> dict[str, Case]:
    """Return each scenario's case, or raise one InputError with every fault."""
    if isinstance(source, Limits):
        source = {"other limits": source}
    name = "scenarios" if isinstance(source, Mapping) else os.fspath(source)
    tables = source if isinstance(source, Mapping) else _load(name)
    for wrapper in ("scenario", "scenarios"):
        inner = tables.get(wrapper)
        if len(tables) == 1 and isinstance(inner, Mapping) and not any(map(_is_key, inner)):
            tables = inner
    if not tables:
        raise InputError(f'{name} has no scenarios. Start each with its name: ["Half the budget"].')
    if len(tables) > MAX_POINTS:
        raise too_many_points(f"{len(tables):,}")
    cases, problems = {}, []
    for title, table in tables.items():
        at = f"{name}, scenario '{title}'"
        table = _stated(table) if isinstance(table, Limits) else table
        if title == BASE:
            problems.append(f"{at}: that is the name of the unchanged plan. Choose another.")
        elif not isinstance(table, Mapping):
            problems.append(f"{name}: '{title}' is in no scenario. Put [\"A name\"] above it.")
        else:
            try:
                cases[title] = _scenario(base, table)
            except InputError as error:
                problems += [f"{at}{text}" for text in error.problems]
    refuse(problems)
    return cases


def _stated(limits: Limits) -> dict[str, Any]:
    """Return the scenario that sets these limits, and leaves the others as the base has them."""
    stated = {name: getattr(limits, name) for name in PLANT_KINDS if limits.states(name)}
    return {**stated, "caps": limits.caps}


def _load(name: str) -> dict[str, Any]:
    if name.lower().endswith(ENDING):
        from lotwheel.instances.saved.file import PlantFile

        return dict(PlantFile(name).current().plant.scenarios)
    text = decode(read_bytes(Path(name)), name)[0]
    text = text.replace("\r\n", "\n").translate({ord("\r"): "\n", ord("\xa0"): " "})
    try:
        return dict(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{name} is not valid TOML: {error}. Write names in straight quotes, as in ["Less '
            'space"], and numbers with a point and no separators, as in storage = 1200.5.'
        ) from None


def _plain(key: str) -> str:
    return key.replace("-", "_").lower()


def _is_key(key: str) -> bool:
    return _plain(key) in (
        *TARGETS,
        *_WORD_OPTIONS,
        *_GROUPS,
        "cap",
        "caps",
        "lines",
        *DATED_TABLES,
    )


def _is_a_choice(target: str, value: Any) -> bool:
    """Return whether a key is an option. safety_stock is a column too, and its value tells."""
    return target in _WORD_OPTIONS or (target in OPTIONS and value in OPTIONS[target].choices)


def _entries(table: Mapping[str, Any]) -> Iterator[tuple[str, Any, bool]]:
    for key, value in table.items():
        if key in _GROUPS and isinstance(value, Mapping):
            yield from ((name, entry, key == "scale") for name, entry, _ in _entries(value))
        elif key in ("cap", "caps") and isinstance(value, Mapping):
            yield from ((f"cap.{name}", entry, False) for name, entry in value.items())
        elif key not in ("description", "lines"):
            yield key, value, False


def _scenario(base: Case, table: Mapping[str, Any]) -> Case:
    """Return a scenario's case. Each fault is worded to follow the scenario's name."""
    case, problems = base, list[str]()
    changes: dict[str, list[tuple[Change, float | None]]] = {}
    if "lines" in table:
        try:
            case = with_line_changes(case, table["lines"], _number)
        except InputError as error:
            problems += error.problems
    for key, value, scales in _entries(table):
        target = _plain(key)
        try:
            if adds_rows(target, value) and not scales:
                case = with_added_rows(case, target, value)
            elif target == "wheel" and not scales:
                case = case.with_wheel(value)
            elif target == "timing" and not case.makes_a_schedule:
                raise InputError("that changes a dated schedule. Pass --schedule.")
            elif _is_a_choice(target, value) and not scales:
                freed = {"ratio": None} if target == "ratios" else {}
                case = case.with_options(**{target: value}, **freed)
            else:
                changes.setdefault(key, []).extend(_changes(base.table, key, value, scales))
        except InputError as error:
            problems += [f", key '{key}': {text}" for text in error.problems]
    try:
        case = apply_all(case, [change for listed in changes.values() for change in listed])
    except InputError as error:
        problems += list(_blamed(case, changes, error))
    try:
        case.checked()
    except InputError as error:
        problems.append(f": {error}")
    refuse(problems)
    return case


def _blamed(
    case: Case, changes: Mapping[str, list[tuple[Change, float | None]]], together: InputError
) -> Iterator[str]:
    """Yield the keys that are wrong by themselves, or else what is wrong with them all."""
    blamed = False
    for key, listed in changes.items():
        try:
            apply_all(case, listed)
        except InputError as error:
            blamed = True
            yield from (f", key '{key}': {text}" for text in error.problems)
    if not blamed:
        yield from (f": {text}" for text in together.problems)


def _changes(
    plant: Instance, key: str, value: Any, scales: bool
) -> list[tuple[Change, float | None]]:
    target = _plain(key)
    if target in _GROUPS:
        raise InputError(f"it needs a column after it, as in {target}.setup_cost = 0.5.")
    target = target_named(key, plant, (*_WORD_OPTIONS, "scale", "description", "lines"))
    if not isinstance(value, Mapping):
        return [_with_value(plant, Change(target, None, scales), value)]
    return [_with_value(plant, Change(target, (str(n),), scales), v) for n, v in value.items()]


def _with_value(plant: Instance, change: Change, value: Any) -> tuple[Change, float | None]:
    names_unit = isinstance(value, str) and value != "none" and value.strip()[-1:].isalpha()
    if change.is_time and names_unit:
        return change, change.time_as_number(plant, value)
    return change, _number(value)


def _number(value: Any) -> float | None:
    if value is None or value == "none":
        return None
    with suppress(InputError):
        value = float(parse_decimal(value)) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
        raise InputError(f'{value!r} is not a number. Write one such as 0.5, or "none".')
    return value
