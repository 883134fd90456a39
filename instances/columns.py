"""The one description of each column. It drives reading, validation, the template and the docs."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from lotwheel.instances.arrays import Floats, divide

MAX_PRODUCTS = 100_000
SERVICE_TARGETS = ("service_level", "fill_rate")
USUAL_VARIATION = "demand_cv [% per week]", "25"
"""A header for --set that says how much demand varies, with an example of its value."""

Kind = Literal[
    "name",
    "rate",
    "deviation",
    "variation",
    "time",
    "money",
    "money_rate",
    "interest",
    "share",
    "factor",
    "markup",
    "amount",
]
# Demand's deviation grows with the root of the time, and so falls with it as a share of demand.
_TIME_POWER = {
    **dict.fromkeys(("rate", "money_rate", "interest"), -1),
    **{"deviation": -0.5, "variation": 0.5, "time": 1},
}
_WHEN_EMPTY = {
    "units_per_pack": "an error, where it is needed",
    "safety_stock": "that of the service level",
    "fill_rate": "--fill-rate, else no such target",
    "batch_multiple": "any quantity",
    "shortage_cost": "shortages are avoided before any cost",
    "below_safety_cost": "100 times the holding cost",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    symbols: str = ""
    """The paper's symbol first, then its spellings in plain letters."""
    default: float | str | None = 0.0
    """What an empty cell means: a number, another column's name, or None if it is required."""
    positive: bool = False
    needs_supplier: bool = False
    quantity_power: int = 0
    """It is 1 if the column counts the product, and -1 if it is per unit of the product."""

    @property
    def time_power(self) -> float:
        """Return the power of a time unit's length that converts the column: 1 for a duration."""
        return _TIME_POWER.get(self.kind, 0)

    @property
    def is_per_time(self) -> bool:
        return bool(self.time_power) and self.kind != "time"

    @property
    def is_money(self) -> bool:
        return self.kind in ("money", "money_rate")

    @property
    def is_price(self) -> bool:
        return self.is_money and self.quantity_power < 0

    @property
    def is_the_same_on_every_line(self) -> bool:
        own = self.name.startswith("demand_") or self.name in (*SERVICE_TARGETS, "shelf_life")
        own |= self.name in ("stock_on_hand", "safety_stock", *DAILY_COSTS, *IN_DAYS)
        return own or self.needs_supplier

    @property
    def takes_percent(self) -> bool:
        return self.kind in ("share", "factor", "markup", "interest", "variation")

    @property
    def when_empty(self) -> str:
        if self.name in OTHER_WAY_OF:
            return f"{OTHER_WAY_OF[self.name].main} is used"
        if self.name in _WHEN_EMPTY:
            return _WHEN_EMPTY[self.name]
        if self.kind == "name":
            return str(self.default)
        if isinstance(self.default, str):
            last = self.default.replace("run_rate", "production_rate × efficiency")
        elif self.default is None:
            last = "an error"
        elif math.isnan(self.default):
            last = "no supplier" if self.needs_supplier else "--service-level, else no safety stock"
        else:
            last = "no limit" if math.isinf(self.default) else f"{self.default:g}"
        others = " or ".join(ways_to_give(self.name)[1:])
        return f"{others}, else {last}" if others else last


# fmt: off
_COLUMNS = (
    Column("product", "name", "The product's name or code", "i", default="the row's number"),
    Column("description", "name", "Shown beside the product's code", default="none"),
    Column("line", "name", "The line that makes it. Beside Rates, its line today",
           default="one machine"),
    Column("family", "name", "A group that a changeover table may name", default="no family"),
    Column("demand_rate", "rate", "Good units needed per time unit", "λ lambda",
           default=None, quantity_power=1),
    Column("production_rate", "rate", "Units per time unit while the machine runs", "P1",
           default=None, positive=True, quantity_power=1),
    Column("unit_run_time", "time", "Run time per piece", positive=True, quantity_power=-1),
    Column("cavities", "amount", "Pieces made in one machine cycle. It divides a cycle time",
           default=1.0, positive=True),
    Column("units_per_pack", "amount", "Links two measures, as in 'Units per case'",
           default=1.0, positive=True),
    Column("efficiency", "factor", "OEE: it multiplies the production rate",
           default=1.0, positive=True),
    Column("setup_cost", "money", "Cost of one changeover to this product", "K", default=None),
    Column("setup_time", "time", "Machine time of one changeover", "S"),
    Column("setup_cost_rate", "money_rate",
           "Cost of one time unit of changeover, on top of setup_cost"),
    Column("price_unit", "amount", "The row's prices are for this many units",
           default=1.0, positive=True),
    Column("unit_cost", "money", "Cost of one unit started in-house", "C", quantity_power=-1),
    Column("holding_cost", "money_rate", "Cost of keeping one unit for one time unit", "h",
           default=None, quantity_power=-1),
    Column("holding_rate", "interest", "Holding cost as a share of unit_cost"),
    Column("defect_rate", "share", "Mean share of a run that is defective", "E[x]"),
    Column("defect_rate_max", "share", "Top of a uniform range of defect rates from 0", "x"),
    Column("scrap_rate", "share", "Share of a run that is lost: defects that are all scrapped"),
    Column("yield_rate", "share", "Share of a run that is good; the rest is lost", positive=True),
    Column("scrap_fraction", "share", "Share of the defects scrapped at once", "θ1 theta1"),
    Column("rework_failure_fraction", "share", "Share of reworked units that fail", "θ2 theta2"),
    Column("rework_rate", "rate", "Units reworked per time unit", "P2",
           default="run_rate", positive=True, quantity_power=1),
    Column("unit_rework_time", "time", "Rework time per piece", positive=True, quantity_power=-1),
    Column("rework_cost", "money", "Cost of reworking one unit", "CR", quantity_power=-1),
    Column("disposal_cost", "money", "Cost of scrapping one unit", "CS", quantity_power=-1),
    Column("rework_holding_cost", "money_rate", "Holding cost of a unit waiting for rework", "h1",
           default="holding_cost", quantity_power=-1),
    Column("supplier_unit_cost", "money", "The supplier's price for one unit", "Cπ Cpi",
           default=math.nan, needs_supplier=True, quantity_power=-1),
    Column("supplier_unit_markup", "markup", "The supplier's price over unit_cost: 0.2 is 20% more",
           "β2 beta2", needs_supplier=True),
    Column("supplier_setup_cost", "money", "Cost of one order from the supplier", "Kπ Kpi",
           needs_supplier=True),
    Column("supplier_setup_markup", "markup", "Order cost over a setup's: -0.6 is 60% less",
           "β1 beta1", needs_supplier=True),
    Column("outsourcing_ratio", "share", "Share of the batch bought in today's plan", "π pi",
           needs_supplier=True),
    Column("min_ratio", "share", "Least share of the batch to buy", needs_supplier=True),
    Column("max_ratio", "share", "Greatest share of the batch to buy",
           default=1.0, needs_supplier=True),
    Column("supplier_capacity", "rate", "Most units the supplier delivers per time unit",
           default=math.inf, needs_supplier=True, quantity_power=1),
    Column("min_order_quantity", "amount", "Fewest units in an order, if any are bought",
           needs_supplier=True, quantity_power=1),
    Column("min_batch_size", "amount", "Fewest units started in a run, if any are made",
           quantity_power=1),
    Column("max_interval", "time", "Longest time between two supplies of the product",
           default=math.inf, positive=True),
    Column("shelf_life", "time", "How long the product keeps. It limits a schedule's stock",
           default=math.inf, positive=True),
    Column("space_per_unit", "amount", "Storage space that one unit takes",
           default=1.0, quantity_power=-1),
    Column("service_level", "share", "Chance that a lot lasts until the next one",
           default=math.nan),
    Column("fill_rate", "share", "Share of demand that is to be met from stock", default=math.nan),
    Column("demand_sd", "deviation", "Standard deviation of the demand in one time unit",
           quantity_power=1),
    Column("demand_cv", "variation", "demand_sd as a share of demand. A MAPE is taken times 1.25"),
    Column("lead_time", "time", "From fixing a lot's size to its start"),
    Column("supplier_lead_time", "time", "From fixing an order's size to its arrival",
           needs_supplier=True),
    Column("stock_on_hand", "amount", "At the start of a schedule. Below 0 it is a backlog",
           quantity_power=1),
    Column("safety_stock", "amount", "The floor of a schedule's stock",
           default=math.nan, quantity_power=1),
    Column("safety_time", "time", "A schedule's floor also holds the demand of so many days",
           default=math.nan),
    Column("release_time", "time", "Days until what a schedule makes can be shipped"),
    Column("max_cover", "time", "Most days of demand in a schedule's stock", default=math.inf),
    Column("batch_multiple", "amount", "A schedule's runs start whole multiples of this",
           quantity_power=1),
    Column("max_batch_size", "amount", "Most units started in one run of a schedule",
           default=math.inf, quantity_power=1),
    Column("shortage_cost", "money", "Cost of a unit that is a day late",
           default=math.nan, quantity_power=-1),
    Column("below_safety_cost", "money", "Cost of a unit and day below safety_stock",
           default=math.nan, quantity_power=-1),
)
# fmt: on

COLUMNS = {column.name: column for column in _COLUMNS}
RESOURCE_USES = {
    "per_unit": "What a unit started takes of",
    "per_unit_bought": "What a unit bought takes of",
    "per_setup": "What a setup takes of",
}
_RESOURCE_COLUMN = re.compile(rf"([^\W_]\w*?)_({'|'.join(RESOURCE_USES)})")


def resource_of(name: str) -> str | None:
    """
    >>> resource_of("oven_hours_per_setup"), resource_of("space_per_unit")
    ('oven_hours', None)
    """
    found = None if name in COLUMNS else _RESOURCE_COLUMN.fullmatch(name)
    return found[1] if found else None


def resource_name(text: str) -> str:
    """Return a resource's name as it is spelt in the names of its columns."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


class _NumericColumns(dict[str, Column]):
    """This mapping lists the fixed columns, and also answers for those of any resource."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(resource_of(str(name)))

    def __missing__(self, name: str) -> Column:
        if not (resource := resource_of(name)):
            raise KeyError(name)
        return Column(name, "amount", f"{RESOURCE_USES[name[len(resource) + 1 :]]} {resource}")


# The reader works these into other columns, so an instance does not hold them.
FACTORS = ("price_unit", "cavities", "units_per_pack")
NUMERIC = _NumericColumns(
    (name, column)
    for name, column in COLUMNS.items()
    if column.kind != "name" and name not in FACTORS
)
SUPPLIER_PRICES = ("supplier_unit_cost", "supplier_unit_markup")
FOR_SAFETY_STOCK = ("demand_sd", "demand_cv", "lead_time", "supplier_lead_time")
DAILY_COSTS = ("shortage_cost", "below_safety_cost")
IN_DAYS = ("safety_time", "release_time", "max_cover")
"""They are in calendar days, unless their header or their cells name another unit."""
FOR_SCHEDULES = (
    *("stock_on_hand", "safety_stock", "batch_multiple", "max_batch_size"),
    *(*DAILY_COSTS, *IN_DAYS),
)
"""They change nothing in a wheel."""
LOSSES = ("scrap_rate", "yield_rate")

Conversion = Callable[[Floats, Mapping[str, Floats]], Floats]


@dataclass(frozen=True)
class Alternative:
    """A second way to give the column `main`, with the conversions between the two."""

    main: str
    other: str
    to_main: Conversion
    to_other: Conversion
    base: str | None = None
    """The column that `other` is relative to."""


def _reciprocal(values: Floats, _: Mapping[str, Floats]) -> Floats:
    return divide(1.0, values, math.nan)


def _lost(defect_rate: Floats, table: Mapping[str, Floats]) -> Floats:
    """Return φx, the share of the units started that ends as scrap (Eq. 10)."""
    failed = table["rework_failure_fraction"] * (1 - table["scrap_fraction"])
    return (table["scrap_fraction"] + failed) * defect_rate


def _relative(main: str, other: str, base: str, offset: float) -> Alternative:
    return Alternative(
        main,
        other,
        lambda values, table: (offset + values) * table[base],
        lambda values, table: divide(values, table[base], math.nan) - offset,
        base,
    )


ALTERNATIVES = (
    Alternative("production_rate", "unit_run_time", _reciprocal, _reciprocal),
    Alternative("rework_rate", "unit_rework_time", _reciprocal, _reciprocal),
    Alternative("defect_rate", "defect_rate_max", lambda top, _: top / 2, lambda mean, _: mean * 2),
    Alternative("defect_rate", "scrap_rate", lambda lost, _: lost, _lost),
    Alternative(
        "defect_rate", "yield_rate", lambda good, _: 1 - good, lambda x, t: 1 - _lost(x, t)
    ),
    _relative("holding_cost", "holding_rate", "unit_cost", 0.0),
    _relative("supplier_unit_cost", "supplier_unit_markup", "unit_cost", 1.0),
    _relative("supplier_setup_cost", "supplier_setup_markup", "cost_per_setup", 1.0),
    _relative("demand_sd", "demand_cv", "demand_rate", 0.0),
)
OTHER_WAY_OF = {pair.other: pair for pair in ALTERNATIVES}


def ways_to_give(name: str) -> list[str]:
    """Return the columns that state the same value as this one, the main one first."""
    main = OTHER_WAY_OF[name].main if name in OTHER_WAY_OF else name
    return [main, *(pair.other for pair in ALTERNATIVES if pair.main == main)]
