"""The options that several commands share, declared once."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from lotwheel.models.choices import (
    DEFAULT_GAP,
    DEFAULT_MAX_LOTS,
    DEFAULT_TIME_LIMIT,
    Method,
    Ratios,
    SetupCharges,
    Wheel,
)
from lotwheel.models.limits import PLANT_KINDS

Group = list[inspect.Parameter]
_METAVARS = {"share": "U", "time": "T", "money": "B", "amount": "V", "count": "N"}


def number(text: str | float) -> float:
    """Takes 60% as well as 0.6."""
    text = str(text).strip()
    try:
        return float(f"{text[:-1]}e-2") if text.endswith("%") else float(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a number. Write it like 1200.5, with no thousands separator."
        ) from None


def _option(
    name: str, kind: Any, text: str, default: Any = None, flag: str = "", **settings: Any
) -> inspect.Parameter:
    option = typer.Option(flag or f"--{name.replace('_', '-')}", help=text, **settings)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _number(name: str, metavar: str, text: str, default: float | None = None) -> inspect.Parameter:
    return _option(name, float | None, text, default, parser=number, metavar=metavar)


def _word(name: str, choices: Any, text: str, default: str | None = None) -> inspect.Parameter:
    return _option(name, str | None, text, default, metavar="|".join(get_args(choices)))


LIMITS = [
    _number(name, _METAVARS[kind.measure], f"{kind.meaning}.") for name, kind in PLANT_KINDS.items()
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
# fmt: off
WHEEL = [
    _word("wheel", Wheel, "common (the default): every product once a cycle. regular: in every "
          "turn, or every 2nd, 4th, 8th... free: any repeating sequence."),
    _option("turn", str | None, 'Fix a regular wheel\'s turn, as in "1 week".', metavar="T"),
    _option("max_lots", int | None, "Most runs of one product before the wheel repeats. "
            f"Default: {DEFAULT_MAX_LOTS}.", metavar="N"),
]
SERVICE = [
    _number("service_level", "P", "Hold safety stock, so that a lot lasts until the next with this "
            "chance. A product's own service_level wins."),
]
FREEDOM = [
    _word("ratios", Ratios, "One ratio per product (the default), one for all that have a "
          "supplier, or the outsourcing_ratio column."),
    _number("ratio", "R", "Fix every product that has a supplier at this ratio."),
    _word("method", Method, "Default: closed-form for fixed ratios, else exact."),
]
SOLVING = [
    _word("setup_charges", SetupCharges, "Charge setups only for the sources used, or always, "
          "as the paper's Eq. (14) does. Default: used."),
    _number("gap", "G", f"Relative gap that counts as a proof. Default: {DEFAULT_GAP:g}."),
    _number("time_limit", "S", f"Seconds for each solve. Default: {DEFAULT_TIME_LIMIT:g}."),
]
READING = [
    _option("changeovers", str | None, "Changeover times by pair: a matrix, or a from/to list. "
            "Default: the sheet Changeovers; 'none' leaves it out.", metavar="FILE"),
    _option("changeover_costs", str | None, "A matrix of changeover costs.", metavar="FILE"),
    _option("sheet", str | None, "The workbook's sheet, by name or number.", metavar="NAME"),
    _option("column", list[str] | None, "Read a header as one of ours, or as 'ignore'. Repeatable.",
            metavar="THEIRS=ours"),
    _option("set", list[str] | None, "A value for every product that has none. Repeatable.",
            metavar='"COLUMN [unit]=VALUE"'),
    _option("where", list[str] | None, "Only the rows with this value. Repeatable.",
            metavar="HEADER=VALUE"),
    _option("visible_rows", bool, "Leave out a workbook's hidden and filtered rows.", False),
    _number("hours_per_shift", "H", "Hours in a shift, for rates per shift."),
    _number("hours_per_day", "H", "Working hours in a day, to convert units."),
    _number("days_per_year", "D", "Working days in a year, to convert units."),
    _option("decimal", str | None, "The file's decimal mark, where it is unclear.", metavar=".|,"),
    _option("encoding", str | None, "The file's code page, such as cp1250.", metavar="NAME"),
]
PARALLEL = [_option("jobs", int, "Processes to solve in.", 1, metavar="N")]
OUTPUT = [
    _option("json", bool, "Print one JSON document and nothing else.", False),
    _option("output", list[Path] | None, "Write .csv, .json, .xlsx or .html, or the plots as "
            ".png, .svg or .pdf. Repeatable.", metavar="FILE"),
    _option("everything", bool, "Print every row of long tables.", False, "--all"),
]
DEBUG = [_option("debug", bool, "Show a traceback on errors.", False)]
# fmt: on
PLANNING = [*WHEEL, *SERVICE, *LIMITS, *FREEDOM, *SOLVING, *READING, *OUTPUT]


def with_options(
    function: Callable[..., None], shared: Iterable[inspect.Parameter]
) -> inspect.Signature:
    """The signature of a command: its own parameters after the first, then the shared ones."""
    own = list(inspect.signature(function).parameters.values())[1:]
    return inspect.Signature([*own, *shared])
