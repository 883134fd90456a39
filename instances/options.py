"""The one description of each option.

It gives the keyword, the flag, the name on the Settings sheet and the key of a scenario. Limits
are options too, and are described with their mathematics in `models.limits`.
"""

# This module is on the path of --help, so it loads no numpy.
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, get_args

from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.tables import TABLES

Ratios = Literal["free", "shared", "given"]
SetupCharges = Literal["used", "always"]
Method = Literal["exact", "ipopt", "closed-form"]
Wheel = Literal["common", "regular", "free"]
RuleTimes = Literal["longest", "sum"]
ClosingStock = Literal["wheel", "none"]
Timing = Literal["cheapest", "week", "day"]
Dates = Literal["dmy", "mdy"]
Periods = Literal["day", "week", "week-ending", "month"]
UnknownProducts = Literal["refuse", "ignore"]
SafetyStock = Literal["formula", "simulated"]

Kind = Literal["number", "count", "time", "clock", "seconds", "word", "text", "flag", "pair"]
"""A time is in the table's time unit unless it names another. A clock time always names its unit.

A pair is NAME=VALUE, and can be repeated.
"""
Topic = Literal["wheel", "service", "freedom", "solving", "reading", "dated tables", "schedule"]

DEFAULT_GAP, SMALLEST_GAP = 1e-6, 1e-9
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_MAX_LOTS, MOST_LOTS = 16, 1024
SERVICE_RANGE = (
    "Give a service level from 0.5 to below 1: for 95%, write 95% or 0.95. Less would need a "
    "negative safety stock, and 1 an endless one."
)
FILL_RATE_RANGE = "Give a fill rate from 0.5 to below 1: for 98%, write 98% or 0.98."


@dataclass(frozen=True)
class Option:
    name: str
    topic: Topic
    kind: Kind
    metavar: str
    meaning: str
    choices: tuple[str, ...] = ()
    fits: Callable[[float], bool] | None = None
    remedy: str = ""
    """What to give instead of a number that does not fit."""
    in_settings: bool = True
    in_scenarios: bool = False
    """Whether a scenario can set it, and a sweep vary it if it is a number."""
    unused_by: tuple[Wheel, ...] = ()
    """The wheels that pass over it where it comes from the Settings sheet or a base scenario."""
    is_only_tried: bool = False
    """Whether a Settings row that does not fit is left out, as that row was once ignored."""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    def check(self, value: Any) -> None:
        if self.choices and value not in self.choices:
            raise InputError(f"{self.flag} is {value!r}. {suggestion(str(value), self.choices)}")
        if self.fits and not (isinstance(value, Real) and self.fits(float(value))):
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise InputError(f"{self.flag} is {shown}. {self.remedy}")


def _word(name: str, topic: Topic, words: Any, meaning: str, **more: Any) -> Option:
    return Option(name, topic, "word", "|".join(get_args(words)), meaning, get_args(words), **more)


def _calendar(name: str, metavar: str, meaning: str, most: int) -> Option:
    remedy = f"Give a number above 0 and up to {most}."
    return Option(name, "reading", "number", metavar, meaning, (), lambda v: 0 < v <= most, remedy)


# fmt: off
_OPTIONS = (
    _word("wheel", "wheel", Wheel, "common (the default): every product once a cycle. regular: in "
          "every turn, or every 2nd, 4th, 8th... free: any repeating sequence.", in_scenarios=True),
    Option("turn", "wheel", "time", "T", 'Fix a regular wheel\'s turn, as in "1 week".',
           in_scenarios=True, unused_by=("common", "free")),
    Option("max_lots", "wheel", "count", "N",
           f"Most runs of one product before the wheel repeats. Default: {DEFAULT_MAX_LOTS}.",
           fits=lambda lots: lots in range(1, MOST_LOTS + 1),
           remedy=f"Give a whole number from 1 to {MOST_LOTS}.",
           in_scenarios=True, unused_by=("common",)),
    Option("service_level", "service", "number", "P", "Hold safety stock, so that a lot lasts "
           "until the next with this chance. A product's own service_level wins.",
           fits=lambda level: 0.5 <= level < 1, remedy=SERVICE_RANGE),
    Option("fill_rate", "service", "number", "P", "Hold safety stock, so that this share of "
           "demand is met from stock. A product's own fill_rate wins.",
           fits=lambda share: 0.5 <= share < 1, remedy=FILL_RATE_RANGE),
    _word("safety_stock", "service", SafetyStock, "formula (the default) assumes that runs start "
          "on time. simulated chooses the stocks and the idle time that meet the target."),
    Option("shelf_life_share", "service", "number", "S", "The share of a product's shelf_life "
           "that may pass in stock, such as 1/3. It limits the time between two runs, and a "
           "schedule's stock.",
           fits=lambda share: 0 < share <= 1,
           remedy="Give a share above 0 and up to 1, such as 1/3.", in_scenarios=True),
    _word("ratios", "freedom", Ratios, "One ratio per product (the default), one for all that "
          "have a supplier, or the outsourcing_ratio column.", in_scenarios=True),
    Option("ratio", "freedom", "number", "R", "Fix every product that has a supplier at this "
           "ratio.", fits=lambda ratio: 0 <= ratio <= 1,
           remedy="Give a share from 0 to 1: for 40%, write 0.4.", in_scenarios=True),
    _word("method", "freedom", Method, "Default: closed-form for fixed ratios, else exact."),
    _word("setup_charges", "solving", SetupCharges, "Charge setups only for the sources used, or "
          "always, as the paper's Eq. (14) does. Default: used.", in_scenarios=True),
    Option("gap", "solving", "number", "G",
           f"Relative gap that counts as a proof. Default: {DEFAULT_GAP:g}.",
           fits=lambda gap: SMALLEST_GAP <= gap < 1,
           remedy=f"Give a share from {SMALLEST_GAP:g} to below 1."),
    Option("time_limit", "solving", "seconds", "S",
           f'Seconds for each solve, or a time such as "5 min". Default: {DEFAULT_TIME_LIMIT:g}.',
           fits=lambda seconds: 0 < seconds <= math.inf,
           remedy="Give a number of seconds above 0."),
    Option("seed", "solving", "count", "N", "Seed of a search's random choices, and of whatever "
           "else is drawn. Default: 0.", fits=lambda seed: seed >= 0 and seed.is_integer(),
           remedy="Give a whole number, 0 or more.", in_scenarios=True),
    *(Option(name, "dated tables" if table.columns else "reading", "text", "FILE|SHEET",
             table.meaning) for name, table in TABLES.items()),
    _word("rule_times", "reading", RuleTimes, "A changeover takes the longest of its rules' times "
          "(the default), or their sum."),
    _word("dates", "dated tables", Dates, "Whether the day or the month comes first in 04/01/2027, "
          "where no other cell shows it."),
    _word("periods", "dated tables", Periods, "What each date of Demand stands for, where its "
          "header, its title and the spacing do not show it."),
    _word("unknown_products", "dated tables", UnknownProducts, "What to do with a row whose "
          "product is not in Products, such as freight. Default: refuse."),
    Option("start", "schedule", "text", "DATE", 'The first day, or a moment such as '
           '"2027-01-13 14:00". Default: the next working day.'),
    Option("until", "schedule", "text", "DATE", "The last day. Default: the last of Demand."),
    Option("weeks", "schedule", "text", "N", "The weeks to schedule. Default: 8, without Demand."),
    _word("closing_stock", "schedule", ClosingStock, "wheel (the default): demand goes on after "
          "the last day, so end with the stock for that. none: end with no stock."),
    _word("timing", "schedule", Timing, "cheapest (the default): runs start when that costs least. "
          "week or day: each line starts at its first working hour and works without gaps.",
          in_scenarios=True, is_only_tried=True),
    Option("last_start", "schedule", "clock", "TIME", "No run starts this soon before a break of "
           "four hours or more, unless it ends before it. Default: 1 h, or 0 with cheapest timing.",
           in_scenarios=True, is_only_tried=True),
    Option("follow_wheel", "schedule", "flag", "",
           "Keep each product to its regular wheel's line, turns and place in the order."),
    Option("restart_after", "schedule", "text", "TIME", 'A break this long, such as "8 h", ends '
           "every run. By default runs pause over any break."),
    Option("clean_restart", "schedule", "flag", "", "With --restart-after: the line is washed in "
           "such a break, so any product may follow with only its own setup."),
    Option("safety_time", "schedule", "clock", "TIME", 'Keep the demand of this time, such as '
           '"1 day", on top of the safety stock. The column safety_time wins over it.',
           is_only_tried=True),
    Option("crew", "schedule", "number", "N", "The people who are there at any time. Each line "
           "needs its crew from Lines, and every shift is then optional.",
           fits=lambda people: 0 < people < math.inf, remedy="Give a number of people above 0.",
           in_scenarios=True, is_only_tried=True),
    Option("previous", "schedule", "text", "FILE", "An earlier schedule, to change little. A saved "
           "plant has its own, and 'none' plans it afresh.",
           in_settings=False),
    Option("freeze", "schedule", "text", "TIME",
           'With --previous: keep its runs that start within this time, such as "3 days".'),
    Option("change_cost", "schedule", "number", "C", "With --previous: what a change has to save, "
           "unless it mends a shortage or a broken rule. Default: a usual setup's cost.",
           fits=lambda cost: 0 <= cost < math.inf, remedy="Give a cost of 0 or more.",
           in_scenarios=True),
    Option("today", "schedule", "text", "FILE", "Your own runs, to be priced and set beside ours.",
           in_settings=False),
    Option("search_time", "schedule", "seconds", "S", "Search for this long on all cores. Without "
           "it the effort is counted, and the result repeats.",
           fits=lambda seconds: 0 < seconds < math.inf, remedy="Give a number of seconds above 0."),
    Option("sheet", "reading", "text", "NAME", "The workbook's sheet, by name or number."),
    Option("column", "reading", "pair", "THEIRS=ours",
           "Read a header as one of ours, or as 'ignore'. \"Demand!THEIRS=ours\" names a table. "
           "Repeatable."),
    Option("set", "reading", "pair", '"COLUMN [unit]=VALUE"',
           "A value for every product that has none. Repeatable."),
    Option("where", "reading", "pair", "HEADER=VALUE",
           "Only the rows with this value, or with != those without it. It is for Products, "
           'or for the table that it names, as in "Demand!Status=Open". Repeatable.'),
    Option("visible_rows", "reading", "flag", "",
           "Leave out a workbook's hidden and filtered rows."),
    _calendar("hours_per_shift", "H", "Hours in a shift, for rates per shift.", 24),
    _calendar("hours_per_day", "H", "Working hours in a day, to convert units.", 24),
    _calendar("days_per_week", "D", "Working days in a week. Default: a 52nd of the year's.", 7),
    _calendar("days_per_year", "D", "Working days in a year, to convert units.", 366),
    Option("decimal", "reading", "text", ".|,", "The file's decimal mark, where it is unclear."),
    Option("encoding", "reading", "text", "NAME", "The file's code page, such as cp1250.",
           in_settings=False),
)
# fmt: on
OPTIONS = {option.name: option for option in _OPTIONS}
