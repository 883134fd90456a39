"""Why there is no wheel, in the user's own units, and the changes that were found to give one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import lotwheel as lw
from lotwheel.instances.errors import LotwheelError, listing, without_warnings
from lotwheel.instances.reading.saved.sheets import OpenPlant
from lotwheel.instances.reading.saved.views import setting_for
from lotwheel.models.errors import Conflict, InfeasibleError
from lotwheel.models.limits import PLANT_KINDS, kind_labelled
from lotwheel.models.phrases import spoken_unit
from lotwheel.solvers.diagnosis.conflicts import exactly
from lotwheel.studies.routine.reading import Reading, reading_of
from lotwheel.studies.routine.tables import with_settings
from lotwheel.web.fields import label_of
from lotwheel.web.wording import Button

# A limit that has to move is rounded outwards to so many digits, past the solvers' rounding.
_DIGITS, _MARGIN = 3, 1e-6
# A trial only has to find some plan, which a search does at its start.
_SECONDS_A_TRIAL, _MOST_BUTTONS = 2.0, 3


class NoWheel(NamedTuple):
    sentences: list[str]
    buttons: list[Button]
    """A wheel has been found with each."""
    figures: dict[str, str]
    """It maps each number in the sentences from the model's own unit to the user's."""


def no_wheel(opened: OpenPlant, error: LotwheelError) -> NoWheel:
    reading, buttons = reading_of(opened), list[Button]()
    conflicts = (*error.conflicts, *error.together) if isinstance(error, InfeasibleError) else ()
    *smaller, drastic = _candidates(error, reading)
    for button in (*smaller, drastic):
        is_new = all(button.settings != each.settings for each in buttons)
        is_new &= button is not drastic or not buttons
        if len(buttons) < _MOST_BUTTONS and is_new and _gives_a_wheel(opened, button):
            buttons.append(button)
    figures = {
        exactly(value): _in_users_unit(each, value, reading, value is each.needed)
        for each in conflicts
        for value in (each.limit, each.needed)
        if value is not None and _name_of(each) in ("max_utilization", "min_cycle", "max_cycle")
    }
    return NoWheel(str(error).splitlines(), buttons, figures)


def _gives_a_wheel(opened: OpenPlant, button: Button) -> bool:
    with suppress(LotwheelError), without_warnings():
        plant = lw.read(opened.with_inputs(with_settings(opened.inputs, button.settings)))
        return lw.solve(plant, time_limit=_SECONDS_A_TRIAL) is not None
    return False


def _name_of(conflict: Conflict) -> str:
    return kind_labelled(conflict.name.partition(" of ")[0]).name


def _candidates(error: LotwheelError, reading: Reading) -> Iterator[Button]:
    """Yield the smallest changes first. The last one is for when no other works."""
    conflicts = error.conflicts if isinstance(error, InfeasibleError) else ()
    yield from filter(None, (_eased([each], reading) for each in conflicts))
    if isinstance(error, InfeasibleError) and (both := _eased(error.together, reading)):
        yield both
    if reading.settings.get("turn"):
        yield Button("Let lotwheel choose the turn", {"turn": ""})
    stated = [name for name in PLANT_KINDS if reading.settings.get(name)]
    in_conflict = list(dict.fromkeys(map(_name_of, conflicts)))
    removals = [
        _removal(name, reading)
        for name in dict.fromkeys([*in_conflict, *stated, "max_utilization"])
    ]
    yield from (each for each in removals if each.settings)
    if reading.settings.get("wheel") == "regular":
        yield Button("Try a free wheel", {"wheel": "free", "turn": ""})
    everything = {name: value for each in removals for name, value in each.settings.items()}
    yield Button("Remove every limit", everything | {"turn": ""})


def _removal(name: str, reading: Reading) -> Button:
    """Return the button that takes a limit away, from the settings and from the tables."""
    columns = {
        setting_for(view.table, view.meanings[at].header): "ignore"
        for view in reading.sheets
        for at in view.positions(name)
    }
    settings = {name: ""} if reading.settings.get(name) else {}
    where = " from the tables" * bool(columns)
    return Button(f"Remove “{label_of(name)}”{where}", settings | columns)


def _eased(conflicts: "tuple[Conflict, ...] | list[Conflict]", reading: Reading) -> Button | None:
    """Return the button that sets these limits to what they need, if each is on the form."""
    values = {
        _name_of(each): _in_users_unit(each, each.needed, reading, is_outwards=True)
        for each in conflicts
        if each.needed is not None and math.isfinite(each.needed) and each.product is None
        if _name_of(each) in PLANT_KINDS
    }
    if not values or len(values) < len(conflicts):
        return None
    label = listing(f"“{label_of(name)}” to {text}" for name, text in values.items())
    return Button(f"Set {label}", values)


def _in_users_unit(conflict: Conflict, value: float, reading: Reading, is_outwards: bool) -> str:
    kind, unit, size = kind_labelled(conflict.name.partition(" of ")[0]), "", 1.0
    table = reading.plant and reading.plant.table
    if kind.name == "max_utilization":
        unit, size = "%", 0.01
    elif kind.measure == "time" and table and table.time_unit:
        name, size = spoken_unit(table, value)
        unit = f" {name}s"
    if is_outwards:
        return _rounded_outwards(value / size, kind.at_least, kind.measure == "count") + unit
    return f"{value / size:.6g}{unit}"


def _rounded_outwards(value: float, is_down: bool, is_whole: bool) -> str:
    """
    >>> _rounded_outwards(0.38121, False, False), _rounded_outwards(12_345, True, False)
    ('0.382', '12300')
    """
    if is_whole or value in (0, 100):
        return f"{value:.0f}"
    step = 10.0 ** (math.floor(math.log10(value)) - _DIGITS + 1)
    steps = math.floor(value / step - _MARGIN) if is_down else math.ceil(value / step + _MARGIN)
    return f"{steps * step:.12g}"
