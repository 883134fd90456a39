"""The one description of each limit.

It drives the closed form, the NLP, the MILP, the check of a plan, the options and the reports.
"""

# This module is on the path of --help, so it loads no numpy.
from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Literal

from lotwheel.instances.errors import InputError

if TYPE_CHECKING:
    from lotwheel.instances.arrays import Floats
    from lotwheel.instances.instance import Instance
    from lotwheel.models.cycle import Sources

    Amounts = Floats | float


@dataclass(frozen=True)
class Usage:
    """What each product takes of a limit, with u its share made in-house:

    max over the pieces of (a + b · u), plus (per_setup + per_order) / T, plus per_supplier.
    """

    pieces: tuple[tuple[Amounts, Amounts], ...] = ((0.0, 0.0),)
    per_setup: Amounts = 0.0
    per_order: Amounts = 0.0
    per_supplier: float = 0.0

    def per_cycle(self, sources: Sources) -> Floats:
        return sources.setups * self.per_setup + sources.orders * self.per_order


@dataclass(frozen=True)
class Kind:
    name: str
    meaning: str
    noun: str
    """As in "<noun> of at least 5 is needed"."""
    step: str
    """As in "<step> saves 100 a year"."""
    usage: Callable[[Instance], Usage]
    measure: Literal["share", "time", "money", "amount", "count"]
    of: Literal["plant", "cycle", "product", "ratio"] = "plant"
    """What is limited: the sum over products, T itself, each product's usage, or each π."""
    at_least: bool = False
    grows_with_cycle: bool = False
    """Whether the usage is multiplied by T, as stock is."""
    only_if: Literal["makes", "buys"] | None = None

    @property
    def per_product(self) -> bool:
        return self.of in ("product", "ratio")

    @property
    def label(self) -> str:
        """The name that users type: an option without its dashes, or a column."""
        return self.name if self.per_product else self.name.replace("_", "-")


def _machine_time(plant: Instance) -> Usage:
    return Usage(((0.0, plant.load),), per_setup=plant.setup_time)


def _spending(plant: Instance) -> Usage:
    spend = plant.price * plant.demand_rate
    return Usage(((spend, -spend),), per_order=plant.supplier_setup_cost)


def _peak_stock(plant: Instance) -> Usage:
    from lotwheel.models.cycle import probe

    whole = probe(plant, 1.0)
    space, demand = plant.space_per_unit, plant.demand_rate
    after_delivery = (space * demand, space * (whole.stock_after_delivery - demand))
    return Usage((after_delivery, (0.0, space * whole.stock_after_run)))


def _units_bought(plant: Instance) -> Usage:
    return Usage(((plant.demand_rate, -plant.demand_rate),))


def _units_started(plant: Instance) -> Usage:
    return Usage(((0.0, plant.demand_rate * plant.started_per_good),))


def _one_each(_: Instance) -> Usage:
    return Usage(per_supplier=1.0)


def _nothing(_: Instance) -> Usage:
    return Usage()


# fmt: off
_KINDS = (
    Kind("max_utilization", "Most of the cycle that setups, runs and rework may take (default 1)",
         "a utilization", "one more point of utilization", _machine_time, "share"),
    Kind("min_cycle", "Shortest cycle allowed, in the table's time unit",
         "a shortest cycle", "a cycle 1% shorter", _nothing, "time", "cycle",
         at_least=True, grows_with_cycle=True),
    Kind("max_cycle", "Longest cycle allowed, in the table's time unit",
         "a longest cycle", "a cycle 1% longer", _nothing, "time", "cycle", grows_with_cycle=True),
    Kind("budget", "Most money paid to suppliers per time unit, order costs included",
         "a budget", "one more unit of budget", _spending, "money"),
    Kind("storage", "Most space for good stock, with each product at its peak",
         "storage", "one more unit of space", _peak_stock, "amount", grows_with_cycle=True),
    Kind("max_outsourced", "Most products that are bought at all",
         "a count", "one more outsourced product", _one_each, "count"),
    Kind("min_ratio", "Least share to buy", "a min_ratio", "one point less",
         _nothing, "share", "ratio", at_least=True),
    Kind("max_ratio", "Greatest share to buy", "a max_ratio", "one point more",
         _nothing, "share", "ratio"),
    Kind("supplier_capacity", "Most units bought per time unit", "a supplier_capacity",
         "one more unit of capacity", _units_bought, "amount", "product"),
    Kind("min_order_quantity", "Fewest units in an order", "a min_order_quantity",
         "one unit fewer", _units_bought, "amount", "product",
         at_least=True, grows_with_cycle=True, only_if="buys"),
    Kind("min_batch_size", "Fewest units in a run", "a min_batch_size",
         "one unit fewer", _units_started, "amount", "product",
         at_least=True, grows_with_cycle=True, only_if="makes"),
)
# fmt: on
KINDS = {kind.name: kind for kind in _KINDS}
PLANT_KINDS = {name: kind for name, kind in KINDS.items() if not kind.per_product}


class _Unstated(float):
    """A default, which a workbook's Settings sheet may replace. The same number, typed, wins."""


@dataclass(frozen=True)
class Limits:
    """Plant-wide limits; None is no limit. Limits on single products are columns of the table.

    >>> Limits(max_utilization=0.6).replace(budget=5e5).budget
    500000.0
    """

    max_utilization: float = _Unstated(1)
    min_cycle: float | None = None
    max_cycle: float | None = None
    budget: float | None = None
    storage: float | None = None
    max_outsourced: int | None = None

    def __post_init__(self) -> None:
        problems = [
            f"--{KINDS[name].label} is {value!r}. {remedy}"
            for name, value in asdict(self).items()
            if (remedy := _remedy(KINDS[name], value))
        ]
        if problems:
            raise InputError(*problems)

    def states(self, name: str) -> bool:
        return not isinstance(getattr(self, name), _Unstated | None)

    def replace(self, **changes: float | None) -> Limits:
        return replace(self, **changes)  # type: ignore[arg-type]


def _remedy(kind: Kind, value: object) -> str | None:
    if value is None and kind.measure != "share":
        return None
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return "Give a number."
    number = float(value)
    if not (math.isfinite(number) and number >= 0):
        return "Give a finite number, 0 or more."
    if kind.measure == "share" and number > 1:
        return "Give a share from 0 to 1: for 60%, write 0.6."
    if kind.measure == "count" and not number.is_integer():
        return "Give a whole number."
    if kind.of == "cycle" and not kind.at_least and number == 0:
        return "Give a time above 0."
    return None
