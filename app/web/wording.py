"""A message as the app words it, with buttons and fields where the terminal has flags."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lotwheel.instances.columns import COLUMNS
from lotwheel.instances.line import LINE_NUMBERS
from lotwheel.instances.messages import Message, Remedy
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.saved.settings import PAIRS
from lotwheel.instances.tables import TABLES
from lotwheel.models.limits import PLANT_KINDS
from lotwheel.web.fields import FIELD_NAMES, field_for, label_of

_SPOKEN = {"dmy": "day first", "mdy": "month first", ".": "point", ",": "comma"}
_LEAVING_OUT = {
    ("visible_rows", "yes"): "Leave out the hidden rows",
    ("unknown_products", "ignore"): "Leave out unknown products",
}
_A_MENU = "the menu over its column"
# Our own names, as the pages have them. A user's text stands in quotes, and is left alone.
_WORDS = {
    **{name: name.replace("_", " ") for name in (*COLUMNS, *LINE_NUMBERS, "last_product")},
    **{f"--{name.replace('_', '-')}": f"“{label_of(name)}”" for name in (*OPTIONS, *PLANT_KINDS)},
    **{
        kind.label: f"“{label_of(name)}”" for name, kind in PLANT_KINDS.items() if "-" in kind.label
    },
    **{name: label_of(name).lower() for name in PLANT_KINDS if "_" in name},
    **{OPTIONS[name].flag: "“This sheet holds”" for name in ("sheet", *TABLES)},
    **{"--column": _A_MENU, "--where": "a choice of rows", "--set": "a usual value"},
    **{"Ctrl-C": "you"},
}
_PUNCTUATION = ".,:;()"
_VERBS = {"pass": "use", "Pass": "Use"}


class Button(NamedTuple):
    label: str
    settings: Mapping[str, str]

    @property
    def value(self) -> str:
        return json.dumps(self.settings)


def button_for(remedy: Remedy) -> Button | None:
    """Return None where the user has to choose the value."""
    option, subject, value = remedy.option, remedy.subject, "\n".join(remedy.values)
    header = subject.removesuffix("!").rpartition("!")[2]
    if not value:
        return None
    if option == "column":
        ours = value.replace("_", " ")
        label = f"Leave out '{header}'" if value == "ignore" else f"Read '{header}' as {ours}"
        return Button(label, {f"column {subject}": value})
    if option == "where":
        verb, values = "Leave out" if subject.endswith("!") else "Count", " or ".join(remedy.values)
        return Button(f"{verb} the rows with {header} {values}", {f"where {subject}": value})
    if option in TABLES or option == "sheet":
        table = label_of(option if option in TABLES else "products")
        return Button(
            f"Leave out {table}" if value == "none" else f"Use '{value}' as {table}",
            {option: value},
        )
    if (option, value) in _LEAVING_OUT:
        return Button(_LEAVING_OUT[option, value], {option: value})
    return Button(f"{label_of(option)}: {_SPOKEN.get(value, value)}", {option: value})


def setting_in_words(name: str, value: str) -> str:
    """Return a choice that was made, as the button that would make it."""
    option, _, subject = name.partition(" ")
    is_a_pair = option in PAIRS
    remedy = Remedy(
        "", option if is_a_pair else name, tuple(value.splitlines()), subject * is_a_pair
    )
    button = button_for(remedy)
    return button.label if button else f"{label_of(name)}: none"


def _remedies(text: str) -> tuple[Remedy, ...]:
    return text.remedies if isinstance(text, Message) else ()


def buttons_in(text: str) -> list[Button]:
    return list(filter(None, map(button_for, _remedies(text))))


def asked_for_by(texts: Iterable[str]) -> list[str]:
    """Return the fields that would answer these messages."""
    names = (field_for(each) for text in texts for each in _remedies(text) if not each.values)
    return list(dict.fromkeys(filter(None, names)))


def in_plain_words(text: str, figures: Mapping[str, str] = {}) -> str:
    """Reword a message for the app. `figures` has other words for some of its numbers."""
    worded = str.__str__(text)
    for remedy in sorted(_remedies(text), key=len, reverse=True):
        button, field = button_for(remedy), field_for(remedy)
        words, verb = (f"“{label_of(field)}”", "fill in") if field else (_A_MENU, "use")
        if button:
            words, verb = f"“{button.label}”", "choose"
        elif remedy.option == "column":
            worded = worded.replace(f", as in {remedy}", " in the box over its column")
            worded = worded.replace(f" as in {remedy}", " in the box over its column")
        worded = worded.replace(f"pass {remedy}", f"{verb} {words}")
        worded = worded.replace(f"Pass {remedy}", f"{verb.capitalize()} {words}")
        worded = worded.replace(remedy, words)
    for place in text.places if isinstance(text, Message) else ():
        if place.setting and (place.setting in FIELD_NAMES or not place.row):
            worded = worded.replace(place, f"“{label_of(place.setting)}”")
    words_of, parts = {**_WORDS, **figures}, worded.split(" ")
    for at, part in enumerate(parts):
        if (bare := part.strip(_PUNCTUATION)) in words_of:
            parts[at] = part.replace(bare, words_of[bare])
            if at and bare.startswith("--"):
                parts[at - 1] = _VERBS.get(parts[at - 1], parts[at - 1])
    return " ".join(parts)
