"""The one description of each column. It drives reading, validation, the template and the docs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from lotwheel.instances.arrays import Floats, divide

MAX_PRODUCTS = 100_000

Kind = Literal["name", "rate", "time", "money", "holding", "interest", "share", "markup", "amount"]
_TIME_POWER = {"rate": -1, "holding": -1, "interest": -1, "time": 1}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    symbols: str = ""
    """The paper's symbol first, then its spellings in plain letters."""
    everyday: str = ""
    """Other accepted headers, separated by commas."""
    default: float | str | None = 0.0
    """What an empty cell means: a number, another column's name, or None if it is required."""
    positive: bool = False
    needs_supplier: bool = False

    @property
    def time_power(self) -> int:
        """1 for a duration, -1 for anything per time unit, else 0."""
        return _TIME_POWER.get(self.kind, 0)

    @property
    def headers(self) -> list[str]:
        return [self.name, *filter(None, map(str.strip, self.everyday.split(",")))]

    @property
    def when_empty(self) -> str:
        if self.name in OTHER_WAY_OF:
            return f"{OTHER_WAY_OF[self.name].main} is used"
        if self.kind == "name":
            return "the row's number"
        other = f"{ALTERNATIVE_TO[self.name].other}, else " if self.name in ALTERNATIVE_TO else ""
        if self.default is None:
            return f"{other}an error"
        if isinstance(self.default, str):
            return other + self.default
        if math.isnan(self.default):
            return f"{other}no supplier"
        return other + ("no limit" if math.isinf(self.default) else f"{self.default:g}")


# fmt: off
_COLUMNS = (
    Column("product", "name", "The product's name or code", "i",
           "sku, item, part, article, material, name, code, id, product name, product code, "
           "product id, product no, product number, item code, item no, item number, item id, "
           "item name, part no, part number, article no, article number, material number"),
    Column("demand_rate", "rate", "Good units needed per time unit", "λ lambda",
           "demand, usage, forecast, sales, sales volume, demand quantity", None),
    Column("production_rate", "rate", "Units per time unit while the machine runs", "P1",
           "run rate, line rate, output rate, line speed, machine speed, machine rate, "
           "production speed, throughput, prod rate, production", None, positive=True),
    Column("unit_run_time", "time", "Run time per piece", "",
           "run time, run time per piece, run time per unit, time per piece, time per unit, "
           "piece time, processing time, cycle time", positive=True),
    Column("setup_cost", "money", "Cost of one changeover to this product", "K",
           "changeover cost, cost per setup, cost per changeover", None),
    Column("setup_time", "time", "Machine time of one changeover", "S", "changeover time"),
    Column("unit_cost", "money", "Cost of one unit started in-house", "C",
           "cost per unit, cost per piece, piece cost, standard cost, production cost, "
           "variable cost, make cost"),
    Column("holding_cost", "holding", "Cost of keeping one unit for one time unit", "h",
           "carrying cost, inventory cost, inventory holding cost, storage cost", None),
    Column("holding_rate", "interest", "Holding cost as a share of unit_cost", "",
           "carrying rate, interest rate, carrying charge"),
    Column("defect_rate", "share", "Mean share of a run that is defective", "E[x]",
           "defects, reject rate, mean defect rate, defective rate"),
    Column("defect_rate_max", "share", "Top of a uniform range of defect rates from 0", "x",
           "max defect rate, maximum defect rate"),
    Column("scrap_fraction", "share", "Share of the defects scrapped at once", "θ1 theta1",
           "scrap share, scrap portion"),
    Column("rework_failure_fraction", "share", "Share of reworked units that fail", "θ2 theta2",
           "rework failure rate, rework failure, rework failure share"),
    Column("rework_rate", "rate", "Units reworked per time unit", "P2", "rework speed",
           "production_rate", positive=True),
    Column("unit_rework_time", "time", "Rework time per piece", "",
           "rework time, rework time per piece, rework time per unit", positive=True),
    Column("rework_cost", "money", "Cost of reworking one unit", "CR", "repair cost"),
    Column("disposal_cost", "money", "Cost of scrapping one unit", "CS", "scrap cost"),
    Column("rework_holding_cost", "holding", "Holding cost of a unit waiting for rework", "h1",
           "rework carrying cost", "holding_cost"),
    Column("supplier_unit_cost", "money", "The supplier's price for one unit", "Cπ Cpi",
           "supplier price, supplier cost, supplier unit price, purchase price, buy price, "
           "vendor price, purchase cost, outsourcing cost", math.nan, needs_supplier=True),
    Column("supplier_unit_markup", "markup", "The supplier's price over unit_cost: 0.2 is 20% more",
           "β2 beta2", "supplier markup, price markup", needs_supplier=True),
    Column("supplier_setup_cost", "money", "Cost of one order from the supplier", "Kπ Kpi",
           "order cost, ordering cost, cost per order, supplier order cost, order fee",
           needs_supplier=True),
    Column("supplier_setup_markup", "markup", "Order cost over setup_cost: -0.6 is 60% less",
           "β1 beta1", "order markup", needs_supplier=True),
    Column("outsourcing_ratio", "share", "Share of the batch bought in today's plan", "π pi",
           "outsourced, outsourced share, share bought, current ratio", needs_supplier=True),
    Column("min_ratio", "share", "Least share of the batch to buy", "",
           "minimum ratio, min outsourcing ratio", needs_supplier=True),
    Column("max_ratio", "share", "Greatest share of the batch to buy", "",
           "maximum ratio, max outsourcing ratio", 1.0, needs_supplier=True),
    Column("supplier_capacity", "rate", "Most units the supplier delivers per time unit", "",
           "vendor capacity", math.inf, needs_supplier=True),
    Column("min_order_quantity", "amount", "Fewest units bought per cycle, if any are", "",
           "moq, min order, minimum order, minimum order quantity, min order qty",
           needs_supplier=True),
    Column("min_batch_size", "amount", "Fewest units started per cycle, if any are", "",
           "min batch, minimum batch, minimum batch size, min lot size, minimum lot size"),
    Column("space_per_unit", "amount", "Storage space that one unit takes", "",
           "space, unit volume, volume per unit, storage space", 1.0),
)
# fmt: on

COLUMNS = {column.name: column for column in _COLUMNS}
NUMERIC = {name: column for name, column in COLUMNS.items() if column.kind != "name"}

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
    _relative("holding_cost", "holding_rate", "unit_cost", 0.0),
    _relative("supplier_unit_cost", "supplier_unit_markup", "unit_cost", 1.0),
    _relative("supplier_setup_cost", "supplier_setup_markup", "setup_cost", 1.0),
)
ALTERNATIVE_TO = {pair.main: pair for pair in ALTERNATIVES}
OTHER_WAY_OF = {pair.other: pair for pair in ALTERNATIVES}
