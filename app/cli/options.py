"""The options that several commands share, declared once."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from lotwheel.instances.options import OPTIONS, Option, Topic
from lotwheel.models.limits import PLANT_KINDS

Group = list[inspect.Parameter]
_METAVARS = {"share": "U", "time": "T", "money": "B", "amount": "V", "count": "N"}


def number(text: str | float) -> float:
    """Parse a number, which may be written as 60% or 3/5 as well as 0.6."""
    text = str(text).strip()
    above, _, below = text.partition("/")
    try:
        return float(f"{text[:-1]}e-2") if text.endswith("%") else float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        raise typer.BadParameter(
            f"{text!r} is not a number. Write it like 1200.5, with no thousands separator."
        ) from None


def number_or_time(text: str | float) -> Any:
    """Parse a number. A time that names its unit stays text until the table is read."""
    return text if str(text).strip()[-1:].isalpha() and text != "inf" else number(text)


def _option(
    name: str, kind: Any, text: str, default: Any = None, flag: str = "", **settings: Any
) -> inspect.Parameter:
    option = typer.Option(flag or f"--{name.replace('_', '-')}", help=text, **settings)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_TYPES: dict[str, Any] = {"count": int | None, "pair": list[str] | None}
_TYPES |= dict.fromkeys(("word", "text", "clock"), str | None)


def _parameter(option: Option) -> inspect.Parameter:
    if option.kind == "flag":
        return _option(option.name, bool, option.meaning, False)
    if option.kind in _TYPES:
        return _option(option.name, _TYPES[option.kind], option.meaning, metavar=option.metavar)
    return _number(option.name, option.metavar, option.meaning, option.kind != "number")


def _number(name: str, metavar: str, text: str, is_time: bool) -> inspect.Parameter:
    parser = number_or_time if is_time else number
    return _option(name, float | None, text, parser=parser, metavar=metavar)


def _group(topic: Topic) -> Group:
    return [_parameter(option) for option in OPTIONS.values() if option.topic == topic]


LIMITS = [
    _number(name, _METAVARS[kind.measure], f"{kind.meaning}.", kind.measure == "time")
    for name, kind in PLANT_KINDS.items()
]
LIMITS.append(
    _option(
        "cap",
        list[str] | None,
        "Most of a resource per time unit, as the columns NAME_per_unit, NAME_per_unit_bought and "
        "NAME_per_setup take it. Repeatable.",
        metavar="NAME=VALUE",
    )
)
WHEEL, SERVICE, FREEDOM = _group("wheel"), _group("service"), _group("freedom")
SOLVING, READING = _group("solving"), _group("reading") + _group("dated tables")
SCHEDULE = _group("schedule")
CREW = [each for each in SCHEDULE if each.name == "crew"]
# fmt: off
PARALLEL = [_option("jobs", int, "Processes to solve in.", 1, metavar="N")]
AS_SCHEDULES = [
    _option("schedule", bool, "Work with dated schedules, and not with wheels.", False),
    *SCHEDULE,
]
OUTPUT = [
    _option("json", bool, "Print one JSON document and nothing else.", False),
    _option("output", list[Path] | None, "Write .csv, .json, .xlsx or .html, or the plots as "
            ".png, .svg or .pdf. Repeatable.", metavar="FILE"),
    _option("everything", bool, "Print every row of long tables.", False, "--all"),
]
RUN_LIST = [_option("run_list", Path | None, "Write the runs as .csv.", metavar="FILE")]
DEBUG = [_option("debug", bool, "Show a traceback on errors.", False)]
# fmt: on
PLANNING = [*WHEEL, *SERVICE, *LIMITS, *FREEDOM, *SOLVING, *READING, *OUTPUT]


def with_options(
    function: Callable[..., None], shared: Iterable[inspect.Parameter]
) -> inspect.Signature:
    """Return a command's signature: its own parameters after the first, then the shared ones."""
    own = list(inspect.signature(function).parameters.values())[1:]
    return inspect.Signature([*own, *shared])
