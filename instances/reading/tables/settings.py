"""A workbook's Settings sheet: options by name and value."""

import difflib
import re
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from lotwheel.instances.columns import resource_name
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.grid import Cell, Formatted, Grid, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.headers import Rank, column_named, read_header
from lotwheel.instances.reading.values.numerals import parse_quantity, unit_of_cell
from lotwheel.instances.reading.values.units import NO_UNIT, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import Receipt, Setting
from lotwheel.instances.time_units import Calendar

TITLES = frozenset(map(squeeze, words("settings")))
CALENDAR = ("hours_per_day", "days_per_year", "hours_per_shift")
_READING = {
    **dict.fromkeys(CALENDAR, "number"),
    **{"sheet": "text", "decimal": "text", "visible_rows": "flag"},
    **{"set": "pair", "where": "pair", "column": "pair"},
}
PLANNING = {
    "max_utilization": "number",
    "min_cycle": "time",
    "max_cycle": "time",
    "budget": "rate",
    "storage": "number",
    "max_outsourced": "number",
    "ratios": "word",
    "ratio": "number",
    "method": "word",
    "setup_charges": "word",
    "gap": "number",
    "time_limit": "number",
    "wheel": "word",
    "max_lots": "number",
    "turn": "time",
    "service_level": "number",
}
_KINDS = {**_READING, **PLANNING}
_BY_KEY = {squeeze(name): name for name in _KINDS}
_TIME_POWER = {"time": 1, "rate": -1}
_FLAGS = {
    **dict.fromkeys(("yes", "true", "1", "x"), True),
    **dict.fromkeys(("no", "false", "0"), False),
}


@dataclass
class Settings:
    reading: dict[str, Any] = field(default_factory=dict)
    planning: dict[str, tuple[Setting, Unit]] = field(default_factory=dict)

    def in_time_unit(self, time_unit: str | None, calendar: Calendar) -> dict[str, Setting]:
        """The limits and solve options, converted as the table's columns are."""
        converted = {}
        for name, (setting, unit) in self.planning.items():
            value = setting.value
            if unit.time and (power := _TIME_POWER.get(_KINDS[name])):
                if time_unit is None:
                    raise InputError(
                        f"{setting.place}: it is in {unit.time}s, but demand names no time unit. "
                        "Add one to demand's header, or give a plain number here."
                    )
                try:
                    value *= calendar.length(unit.time, time_unit) ** power
                except InputError as error:
                    raise InputError(f"{setting.place}: {error}") from None
            converted[name] = Setting(name, value, setting.place)
        return converted


def _option_named(text: str) -> str | None:
    key = squeeze(re.sub(r"[\[(].*", "", text).replace("/", " per ")).replace("isation", "ization")
    key = key.replace("working", "").replace("maximum", "max").replace("minimum", "min")
    return _BY_KEY.get(key)


def read_settings(grid: Grid, receipt: Receipt) -> Settings:
    """Raises one InputError with every fault."""
    settings, problems, unknown = Settings(), [], []
    first = min((at for row in grid.rows for at, c in enumerate(row.cells) if c != ""), default=0)
    for row in grid.rows:
        text, cell = text_of(row.at(first)), row.at(first + 1)
        if not text or cell == "" or squeeze(text_of(cell)) in ("value", "wert", "valeur", "valor"):
            continue
        place = f"{grid.place(row.number)}, '{text}'"
        try:
            known = _take(settings, text, Row(row.number, row.cells[first:]), place)
        except InputError as error:
            problems.append(f"{place}: {error}")
            continue
        if known:
            receipt.settings.append(Setting(text, text_of(cell), grid.place(row.number)))
        elif close := difflib.get_close_matches(squeeze(text), _BY_KEY, 1, 0.8):
            meant = _BY_KEY[close[0]].replace("_", "-")
            problems.append(f"{place}: did you mean {meant}? Correct the name, or clear its value.")
        else:
            unknown.append(repr(text))
    if problems:
        raise InputError(*problems)
    if unknown:
        receipt.warnings.append(f"{grid.name}: left out {listing(unknown)}: no such option.")
    return settings


def _take(settings: Settings, text: str, row: Row, place: str) -> bool:
    name, cell = _option_named(text), row.at(1)
    if isinstance(cell, Unreadable):
        raise InputError(f"the cell {cell.reason}")
    beside = parse_unit(text_of(row.at(2)))
    unit_text = text_of(row.at(2)) if beside.understood and beside != NO_UNIT else ""
    if name is None and (cap := re.fullmatch(r"(?i)-*cap[ .:_-]+(.+)|(.+?)[ _-]cap", text)):
        key = f"cap.{resource_name(cap[1] or cap[2])}"
        settings.planning[key] = Setting(key, _number(cell, NO_UNIT)[0], place), NO_UNIT
        return True
    if name is None and squeeze(text) == "cap" and "=" in text_of(cell):
        resource, _, most = text_of(cell).partition("=")
        return _take(settings, f"cap {resource}", Row(row.number, ["", most.strip()]), place)
    if name is None:
        header = read_header(text, {})
        if (
            not header.column
            or header.rank == Rank.VAGUE
            or column_named(header.column).kind == "name"
        ):
            return False
        value = cell if isinstance(cell, float) else text_of(cell)
        key = text + f" [{unit_text}]" * bool(unit_text)
        settings.reading.setdefault("set", {})[key] = value
        settings.reading.setdefault("set_in", {})[key] = place
        return True
    kind, unit = _KINDS[name], NO_UNIT
    if name in settings.planning or (name in settings.reading and kind != "pair"):
        raise InputError("it is given twice. Delete one of the rows.")
    if kind == "pair":
        key, _, wanted = (part.strip() for part in text_of(cell).strip('"').rpartition("="))
        if not key or not wanted:
            raise InputError(f"'{text_of(cell)}' needs the form NAME=VALUE.")
        settings.reading.setdefault(name, {})[key] = wanted
        return True
    parsed: Any = text_of(cell)
    if kind == "flag":
        if (parsed := _FLAGS.get(fold(parsed))) is None:
            raise InputError(f"'{text_of(cell)}' is not yes or no. Write one of them.")
    elif kind == "word":
        parsed = fold(parsed)
    elif kind != "text":
        unit = parse_unit(" ".join([*re.findall(r"[\[(](.*)[\])]", text), unit_text]))
        parsed, unit = _number(cell, unit)
        if isinstance(cell, timedelta) and name.startswith("hours"):
            parsed /= 60
    if name in PLANNING:
        settings.planning[name] = Setting(name, parsed, place), unit
        return True
    if name in CALENDAR:
        Calendar(**{name: parsed})
    settings.reading[name] = parsed
    return True


def _number(cell: Cell, unit: Unit) -> tuple[float, Unit]:
    if isinstance(cell, str):
        numeral = parse_quantity(cell).numeral
        readings = {
            value for value in (numeral.with_point, numeral.with_comma) if value is not None
        }
        if len(readings) != 1:
            raise InputError(f"'{cell}' is not a clear number. Type it as a number, like 1200.5.")
        value = readings.pop()
    elif isinstance(cell, timedelta):
        value = cell.total_seconds() / 60
    else:
        value = cell.value if isinstance(cell, Formatted) else float(text_of(cell))
    unit = unit.overlaid(unit_of_cell(cell) or NO_UNIT)
    return value * unit.counts.scale / (100 if unit.percent else 1), unit
