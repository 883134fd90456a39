"""Remedies as buttons. A message that tells the command line what to pass names one."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lotwheel.instances.options import OPTIONS
from lotwheel.instances.plant import line_of
from lotwheel.models.errors import Conflict, InfeasibleError, SolverError
from lotwheel.models.limits import PLANT_KINDS, kind_labelled
from lotwheel.web.choices import CellPlace, Choices
from lotwheel.web.fields import label_of
from lotwheel.web.tasks import Reading

_WORDS = "|".join(word for option in OPTIONS.values() for word in option.choices)
_FLAG = re.compile(rf'([Pp]ass |with |try )?--([a-z][a-z-]+)(?: "([^"]*)"| ({_WORDS}|1/3)\b)?')
# A limit that has to move is rounded outwards to so many digits, past the solvers' rounding.
_DIGITS, _MARGIN = 3, 1e-6


class Remedy(NamedTuple):
    label: str
    settings: Mapping[str, str]
    cells: Mapping[CellPlace, str] = {}

    @property
    def encoded(self) -> str:
        """As a button's value."""
        return json.dumps([self.settings, list(self.cells.items())])


def with_remedy(choices: Choices, encoded: str) -> Choices:
    settings, cells = json.loads(encoded)
    texts = {CellPlace(*place): str(text) for place, text in cells}
    return choices.with_settings({str(k): str(v) for k, v in settings.items()}).with_cells(texts)


def _remedy_of(flag: re.Match[str]) -> Remedy | None:
    name, value = flag[2].replace("-", "_"), flag[3] or flag[4] or ""
    theirs, _, ours = value.rpartition("=")
    if name == "visible_rows":
        return Remedy("Leave out the hidden rows", {name: "yes"})
    if not value or name not in OPTIONS or not OPTIONS[name].in_settings or name == "set":
        return None
    if name == "column":
        header = theirs.partition("!")[2] or theirs
        label = f"Leave out '{header}'" if ours == "ignore" else f"Read '{header}' as {ours}"
        return None if header in ("THEIRS", "HEADER") else Remedy(label, {f"column {theirs}": ours})
    if name == "where":
        header = theirs.removesuffix("!").rpartition("!")[2]
        verb = "Leave out" if theirs.endswith("!") else "Plan only"
        if header == "HEADER":
            return None
        return Remedy(f"{verb} the rows with {header}={ours}", {f"where {theirs}": ours})
    spoken = {"dmy": "day first", "mdy": "month first", ".": "point", ",": "comma"}
    settings = {name: value} | ({"turn": ""} if name == "wheel" and value != "regular" else {})
    return Remedy(f"{label_of(name)}: {spoken.get(value, value)}", settings)


def remedies_in(message: str) -> list[Remedy]:
    return [remedy for flag in _FLAG.finditer(message) if (remedy := _remedy_of(flag))]


def in_plain_words(message: str, file: str) -> str:
    """With buttons and fields in place of flags, and without the name of the copy."""

    def plain(flag: re.Match[str]) -> str:
        name, lead = flag[2].replace("-", "_"), flag[1] or ""
        if name not in OPTIONS and name not in PLANT_KINDS:
            return flag[0]
        remedy, verb = _remedy_of(flag), "fill in"
        # The form asks for the days of a week, which give those of a year.
        words = f"“{label_of('days_per_week' if name == 'days_per_year' else name)}”"
        if remedy:
            words, verb = f"“{remedy.label}”", "choose"
        elif name in ("column", "sheet") or (name in OPTIONS and "SHEET" in OPTIONS[name].metavar):
            words, verb = "the menu over its " + ("column" if name == "column" else "sheet"), "use"
        elif name == "set":
            words = "the form"
        return {"pass ": f"{verb} ", "Pass ": f"{verb.capitalize()} "}.get(lead, lead) + words

    message = message.replace("Stopped by Ctrl-C", "Stopped")
    return _FLAG.sub(plain, message).replace(f"{file}, sheet ", "Sheet ")


def remedies_for(error: Exception | None, reading: Reading) -> Iterator[Remedy]:
    """When no wheel was found."""
    if not isinstance(error, InfeasibleError | SolverError):
        return
    conflicts = error.conflicts if isinstance(error, InfeasibleError) else ()
    for conflict in dict.fromkeys(conflicts):
        yield from _for_a_conflict(conflict, reading)
    if not conflicts:
        stated = (name for name in PLANT_KINDS if reading.settings.get(name))
        yield from (Remedy(f"Remove “{label_of(name)}”", {name: ""}) for name in stated)
    if reading.settings.get("turn"):
        yield Remedy("Let lotwheel choose the turn", {"turn": ""})
    if reading.settings.get("wheel") == "regular" and isinstance(error, SolverError):
        yield Remedy("Try a free wheel", {"wheel": "free", "turn": ""})


def _for_a_conflict(conflict: Conflict, reading: Reading) -> Iterator[Remedy]:
    kind, plant = kind_labelled(conflict.name), reading.plant
    if plant is None:
        return
    needed, label = conflict.needed, label_of(kind.name)
    if conflict.product is not None:
        label = f"{label} of {conflict.product}"
    places = [place for s in reading.sheets for place in s.cells_of(kind.name, conflict.product)]
    has_own = any(line_of(line).max_utilization is not None for line in plant.lines)
    if kind.per_product or (kind.name == "max_utilization" and has_own):
        # A cell may be in a unit of its own, so it is emptied and not given a number.
        if places:
            yield Remedy(f"Remove “{label}”", {}, dict.fromkeys(places, ""))
    elif needed is not None:
        text = _rounded_outwards(needed, is_down=kind.at_least, is_whole=kind.measure == "count")
        unit = f" {plant.time_unit}s" * (kind.measure == "time" and bool(plant.time_unit))
        name = kind.name if kind.name in PLANT_KINDS else f"cap {conflict.name}"
        yield Remedy(f"Set “{label}” to {text}{unit}", {name: text + unit})
    elif reading.settings.get(kind.name):
        yield Remedy(f"Remove “{label}”", {kind.name: ""})


def _rounded_outwards(value: float, is_down: bool, is_whole: bool) -> str:
    """
    >>> _rounded_outwards(0.38121, False, False), _rounded_outwards(12_345, True, False)
    ('0.382', '12300')
    """
    if is_whole or value in (0, 1):
        return f"{value:.0f}"
    step = 10.0 ** (math.floor(math.log10(value)) - _DIGITS + 1)
    steps = math.floor(value / step - _MARGIN) if is_down else math.ceil(value / step + _MARGIN)
    return f"{steps * step:.12g}"
