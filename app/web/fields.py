"""The fields of the app's forms. What an option means, and which words it takes, is its own."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lotwheel.instances.messages import Remedy
from lotwheel.instances.options import OPTIONS
from lotwheel.instances.reading.saved.settings import key_of
from lotwheel.models.limits import PLANT_KINDS

# Each with its label, and an example.
_LABELS = {
    "hours_per_day": ("Working hours a day", "16"),
    "days_per_week": ("Working days a week", "5"),
    "days_per_year": ("Working days a year", "250"),
    "hours_per_shift": ("Hours in a shift", "8"),
    "holding_rate [% per year]": ("Cost of holding stock (% of its value a year)", "20"),
    "holding_cost [per year]": ("Cost of holding a unit for a year", "1.5"),
    "setup_cost": ("Cost of a changeover", "300"),
    "setup_time [min]": ("Time of a changeover (minutes)", "30"),
    "demand_cv [% per week]": ("Forecast error (% of a week's demand)", "25"),
    "dates": ("Order of day and month", ""),
    "periods": ("A forecast's date stands for", ""),
    "unknown_products": ("Rows of unknown products", ""),
    "decimal": ("Decimal mark", ","),
    "encoding": ("Code page of CSV files", "cp1250"),
    "wheel": ("Kind of wheel", ""),
    "turn": ("Turn", "1 week"),
    "service_level": ("Service level", "95%"),
    "fill_rate": ("Fill rate", "98%"),
    "safety_stock": ("Safety stock from", ""),
    "max_utilization": ("Highest load", "85%"),
    "min_cycle": ("Shortest time between runs", "2 days"),
    "max_cycle": ("Longest time between runs", "4 weeks"),
    "storage": ("Storage", ""),
    "budget": ("Budget for suppliers", ""),
    "max_outsourced": ("Most products bought", ""),
    "max_lots": ("Most runs of a product", "16"),
    "ratios": ("Shares bought", ""),
    "shelf_life_share": ("Share of the shelf life", "1/3"),
    "time_limit": ("Time limit (seconds)", "60"),
    "seed": ("Seed", "0"),
    "start": ("First day", "2027-01-04"),
    "weeks": ("Weeks", "4"),
    "until": ("Or the last day", ""),
    "closing_stock": ("Closing stock", ""),
    "follow_wheel": ("Follow the wheel", ""),
    "search_time": ("Search for (seconds)", "60"),
    "safety_time": ("Safety time", "1 day"),
    "timing": ("Timing", ""),
    "last_start": ("No start this soon before the night", "1 h"),
    "crew": ("People at any time", "9"),
    "restart_after": ("Break that ends every run", "8 h"),
    "clean_restart": ("Wash in such a break", ""),
    "change_cost": ("Least saving of a change", ""),
    "freeze": ("Frozen time", "3 days"),
}
CALENDAR = ("hours_per_day", "days_per_week", "days_per_year", "hours_per_shift")
OF_EXPORTS = ("dates", "periods", "unknown_products", "decimal", "encoding")
FIELD_NAMES = frozenset(_LABELS)
USUAL_VALUES = tuple(name for name in _LABELS if key_of(name).startswith("set "))
WHEEL = ("wheel", "turn", "service_level", "max_utilization", "storage", "max_cycle")
MORE_OF_A_WHEEL = (
    *("fill_rate", "safety_stock", "min_cycle", "budget", "max_outsourced", "max_lots"),
    *("ratios", "shelf_life_share", "time_limit", "seed"),
)
SCHEDULE = ("start", "weeks", "until", "timing", "safety_time", "crew")
MORE_OF_A_SCHEDULE = (
    *("last_start", "restart_after", "clean_restart", "closing_stock", "follow_wheel"),
    "search_time",
)
IN_SCENARIOS = (
    *("max_utilization", "storage", "budget", "max_cycle", "min_cycle", "max_outsourced"),
    *("service_level", "fill_rate", "wheel", "turn", "crew"),
)
REPLANNING = ("change_cost", "freeze")
SWEPT = ("max_utilization", "service_level", "fill_rate", "storage", "budget", "turn", "max_cycle")


class FormField(NamedTuple):
    name: str
    label: str
    hint: str
    meaning: str
    choices: tuple[str, ...]
    value: str
    was: str
    """What is in force. Only a field that differs from it is a choice."""


def label_of(name: str) -> str:
    return _LABELS.get(name, (name.replace("_", " ").capitalize(),))[0]


def field_for(remedy: Remedy) -> str | None:
    """Return the field in which a remedy's value is typed, if there is one."""
    if remedy.option == "set":
        name = remedy.subject.partition(" ")[0]
        return next((each for each in USUAL_VALUES if each.partition(" ")[0] == name), None)
    # The form asks for the days of a week, which give those of a year.
    name = "days_per_week" if remedy.option == "days_per_year" else remedy.option
    return name if name in _LABELS else None


def fields_of(
    names: Iterable[str],
    in_force: Mapping[str, str],
    own: Mapping[str, str],
    proposed: Mapping[str, str],
) -> list[FormField]:
    """Return a form's fields. `own` were typed in the app, and `proposed` fill empty ones."""
    fields = []
    for name in names:
        option, was = OPTIONS.get(name), own.get(name) or in_force.get(key_of(name), "")
        described = option or PLANT_KINDS.get(name)
        choices = ("no", "yes") if option and option.kind == "flag" else option and option.choices
        was, example = was.lower() if choices else was, _LABELS[name][1]
        meaning = described.meaning if described else "For the products that have none."
        hint = example and f"such as {example}"
        if name in USUAL_VALUES and was and not own.get(name):
            # What is in force was given in another way, and may be in another unit than the field.
            was, hint = "", f"now {was}" if key_of(name) not in map(key_of, own) else ""
        value = was or proposed.get(name, "")
        fields.append(FormField(name, label_of(name), hint, meaning, choices or (), value, was))
    return fields


def changed_in(form: Mapping[str, str]) -> dict[str, str]:
    """Return the settings that a form's fields change."""
    given = {name: form[name].strip() for name in _LABELS if name in form}
    return {name: value for name, value in given.items() if value != form.get(f"was {name}", "")}
