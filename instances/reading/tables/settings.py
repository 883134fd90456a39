"""A workbook's Settings sheet: options by name and value."""

import difflib
import re
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from lotwheel.instances.columns import resource_name
from lotwheel.instances.errors import InputError, listing, refuse
from lotwheel.instances.messages import Place, joined
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.grid import Cell, Formatted, Grid, Row, Unreadable, text_of
from lotwheel.instances.reading.structure.column_names import Rank, column_named
from lotwheel.instances.reading.structure.headers import bracketed, read_header
from lotwheel.instances.reading.values.durations import hours_on_the_clock, number_in
from lotwheel.instances.reading.values.numerals import is_number, parse_quantity, unit_of_cell
from lotwheel.instances.reading.values.units import NO_UNIT, Unit, parse_unit
from lotwheel.instances.reading.vocabulary import fold, squeeze, words
from lotwheel.instances.receipt import Receipt, Setting
from lotwheel.instances.time_units import Calendar

TITLES = frozenset(map(squeeze, words("settings")))
_LIMITS = {
    **dict.fromkeys(("max_utilization", "storage", "max_outsourced"), "number"),
    **{"min_cycle": "time", "max_cycle": "time", "budget": "rate"},
}
_READING = ("reading", "dated tables")
_KINDS = {**_LIMITS, **{name: each.kind for name, each in OPTIONS.items() if each.in_settings}}
PLANNING = [name for name in _KINDS if name in _LIMITS or OPTIONS[name].topic not in _READING]
_BY_KEY = {squeeze(name): name for name in _KINDS}
_TIME_POWER = {"time": 1, "rate": -1}
_VALUE_HEADERS = ("value", "wert", "valeur", "valor")
_FLAGS = {
    **dict.fromkeys(("yes", "true", "1", "x"), True),
    **dict.fromkeys(("no", "false", "0"), False),
}
_MISSPELLING = 0.8
# Everyday words such as "Speed" and "Rate" are this close to short names without meaning them.
_TO_MISSPELL = [
    key
    for key, name in _BY_KEY.items()
    if name not in ("seed", "rates", "lines", "rule_times", "changeover_rules")
    and name not in ("fill_rate", "safety_stock")
    and (name in _LIMITS or OPTIONS[name].topic not in ("dated tables", "schedule"))
]


class _ForeignValueError(InputError):
    """The value is of another kind than the option takes, as in "Method: FIFO"."""


@dataclass
class Settings:
    reading: dict[str, Any] = field(default_factory=dict)
    planning: dict[str, tuple[Setting, Unit]] = field(default_factory=dict)

    def in_time_unit(self, time_unit: str | None, calendar: Calendar) -> dict[str, Setting]:
        """Return the limits and solve options, converted as the table's columns are."""
        converted = {}
        for name, (setting, unit) in self.planning.items():
            value = setting.value
            if unit.time and (power := _TIME_POWER.get(_KINDS.get(name, ""))):
                if time_unit is None:
                    raise InputError(
                        f"{setting.place}: it is in {unit.time}s, but demand names no time unit. "
                        "Add one to demand's header, or give a plain number here."
                    )
                try:
                    value *= (unit.span * calendar.length(unit.time, time_unit)) ** power
                except InputError as error:
                    raise InputError(joined(setting.place, ": ", error.message)) from None
            converted[name] = Setting(name, value, setting.place)
        return converted


def first_column(grid: Grid) -> int:
    """Return the position of the names."""
    return min((at for row in grid.rows for at, c in enumerate(row.cells) if c != ""), default=0)


def read_settings(grid: Grid, receipt: Receipt) -> Settings:
    """Read Settings. Raise an InputError with every fault, unless it is another tool's."""
    settings, unknown = Settings(), []
    faults: list[tuple[str, Place, InputError]] = []
    first = first_column(grid)
    for row in grid.rows:
        text, cell = text_of(row.at(first)), row.at(first + 1)
        if not text or cell == "" or squeeze(text_of(cell)) in _VALUE_HEADERS:
            continue
        place = grid.place(row.number)
        name = option_named(text, cell) or text
        place = Place(f"{place}, '{text}'", place.source, row.number, setting=name)
        try:
            if _take(settings, text, Row(row.number, row.cells[first:]), place):
                receipt.settings.append(Setting(text, text_of(cell), grid.place(row.number)))
            else:
                _refuse_misspelt(text, cell)
                unknown.append(repr(text))
        except InputError as error:
            faults.append((text, place, error))
    problems = []
    for text, place, fault in faults:
        typed_as_ours = text.lstrip("-").replace("-", "_") in _KINDS
        is_ours = typed_as_ours or (receipt.settings and not isinstance(fault, _ForeignValueError))
        option = OPTIONS.get(option_named(text, "") or "")
        # A saved plant's own settings stand in no row, and are surely meant.
        if not place.row or (is_ours and not (option and option.is_only_tried)):
            problems.append(joined(place, ": ", fault.message))
        else:
            left_out = "Left out a setting that does not fit. "
            receipt.warnings.append(joined(left_out, place, ": ", fault.message))
    refuse(problems)
    if unknown:
        receipt.warnings.append(f"{grid.name}: left out {listing(unknown)}: no such option.")
    return settings


def _refuse_misspelt(text: str, cell: Cell) -> None:
    if close := difflib.get_close_matches(squeeze(text), _TO_MISSPELL, 1, _MISSPELLING):
        meant = _BY_KEY[close[0]]
        is_foreign = _KINDS[meant] in ("text", "pair") or is_number(cell) == (
            _KINDS[meant] == "word"
        )
        error = _ForeignValueError if is_foreign else InputError
        raise error(
            f"did you mean {meant.replace('_', '-')}? Correct the name, or clear its value."
        )


def option_named(text: str, cell: Cell) -> str | None:
    """Return the option or limit that a row with this name and value sets."""
    key = squeeze(re.sub(r"[\[(].*", "", text).replace("/", " per ")).replace("isation", "ization")
    key = key.replace("working", "").replace("maximum", "max").replace("minimum", "min")
    if key == "fillrate" and text.lstrip("-") not in ("fill-rate", "fill_rate"):
        return None  # As in a column, the plain words usually report the past.
    if key == "safetystock" and not _is_near_a_choice("safety_stock", text_of(cell)):
        return None  # With a quantity, it is the column of that name.
    if key == "periods" and not _is_near_a_choice("periods", text_of(cell)):
        return None
    if key == "safetytime" and is_number(cell) and not unit_of_cell(cell):
        return None  # The column of that name takes a plain number as days.
    # With a number, "Changeover costs" is a column for every product rather than a sheet's name.
    option = OPTIONS.get(_BY_KEY.get(key, ""))
    names_a_table = key.startswith("changeover") or (option and option.metavar == "FILE|SHEET")
    return None if names_a_table and is_number(cell) else _BY_KEY.get(key)


def _is_near_a_choice(name: str, text: str) -> bool:
    return bool(difflib.get_close_matches(fold(text), OPTIONS[name].choices, 1))


def _take(settings: Settings, text: str, row: Row, place: str) -> bool:
    """Take in a row, and return whether it names anything of ours."""
    cell, beside = row.at(1), parse_unit(text_of(row.at(2)))
    unit_text = text_of(row.at(2)) if beside.understood and beside != NO_UNIT else ""
    name = option_named(text, cell)
    if name is None:
        return _take_cap(settings, text, cell, place) or _take_column(
            settings, text + f" [{unit_text}]" * bool(unit_text), cell, place
        )
    if name in settings.planning or (name in settings.reading and _KINDS[name] != "pair"):
        raise InputError("it is given twice. Delete one of the rows.")
    if _KINDS[name] == "pair":
        _take_pair(settings.reading.setdefault(name, {}), name, text_of(cell))
        return True
    value, unit = _value(name, cell, parse_unit(f"{bracketed(text)} {unit_text}"))
    if name in OPTIONS:
        OPTIONS[name].check(value)
    if name in PLANNING:
        settings.planning[name] = Setting(name, value, place), unit
    else:
        settings.reading[name] = value
    return True


def _take_cap(settings: Settings, text: str, cell: Cell, place: str) -> bool:
    if squeeze(text) == "cap" and "=" in text_of(cell):
        resource, _, most = text_of(cell).partition("=")
        text, cell = f"cap {resource}", most.strip()
    if not (cap := re.fullmatch(r"(?i)-*cap[ .:_-]+(.+)|(.+?)[ _-]cap", text)):
        return False
    key = f"cap.{resource_name(cap[1] or cap[2])}"
    settings.planning[key] = Setting(key, _number(cell, NO_UNIT)[0], place), NO_UNIT
    return True


def _take_column(settings: Settings, text: str, cell: Cell, place: str) -> bool:
    header = read_header(text, {})
    if header.column in (None, "fill_rate") or header.rank == Rank.VAGUE:
        return False
    if column_named(str(header.column)).kind == "name":
        return False
    if isinstance(cell, Unreadable):
        raise InputError(f"the cell {cell.reason}")
    settings.reading.setdefault("set", {})[text] = (
        cell if isinstance(cell, float) else text_of(cell)
    )
    settings.reading.setdefault("set_in", {})[text] = place
    return True


def _take_pair(pairs: dict[str, Any], name: str, text: str) -> None:
    key, _, value = (part.strip() for part in text.strip('"').rpartition("="))
    if not key or not value:
        raise _ForeignValueError(f"'{text}' needs the form NAME=VALUE.")
    pairs[key] = [*pairs.get(key, []), value] if name == "where" else value


def _value(name: str, cell: Cell, unit: Unit) -> tuple[Any, Unit]:
    kind, text = _KINDS[name], text_of(cell)
    if kind in ("text", "clock"):
        if name == "decimal" and fold(text) not in (".", ",", "point", "dot", "comma"):
            raise _ForeignValueError(f"'{text}' is no decimal mark. Write . or ,")
        is_bare = unit.time and is_number(cell) and not unit_of_cell(cell)
        text = f"{text} {unit.time}" if is_bare else text
        if kind == "clock":
            hours_on_the_clock(text, "it")
        return text, NO_UNIT
    if kind == "flag":
        if fold(text) not in _FLAGS:
            raise _ForeignValueError(f"'{text}' is not yes or no. Write one of them.")
        return _FLAGS[fold(text)], NO_UNIT
    if kind == "word":
        choices = OPTIONS[name].choices
        if not _is_near_a_choice(name, text):
            raise _ForeignValueError(f"'{text}' is none of {listing(choices)}. Write one of them.")
        return fold(text), NO_UNIT
    value, unit = _number(cell, unit)
    if unit.time and not unit.per_time and (kind == "seconds" or name.startswith("hours")):
        value *= Calendar(24, 365, 8).length(unit.time, "second" if kind == "seconds" else "hour")
    return value, unit


def _number(cell: Cell, unit: Unit) -> tuple[float, Unit]:
    if isinstance(cell, Unreadable):
        raise InputError(f"the cell {cell.reason}")
    if isinstance(cell, str) and re.fullmatch(r"\d+/[1-9]\d*", cell):
        value = number_in(cell, "it")
    elif isinstance(cell, str):
        numeral = parse_quantity(cell).numeral
        readings = {each for each in (numeral.with_point, numeral.with_comma) if each is not None}
        if len(readings) != 1:
            error = InputError if cell[0].isdigit() else _ForeignValueError
            raise error(f"'{cell}' is not a clear number. Type it as a number, like 1200.5.")
        value = readings.pop()
    elif isinstance(cell, timedelta):
        value = cell.total_seconds() / 60
    else:
        value = cell.value if isinstance(cell, Formatted) else cell
    unit = unit.overlaid(unit_of_cell(cell) or NO_UNIT)
    return value * unit.counts.scale / (100 if unit.percent else 1), unit
