"""The one description of each limit.

It drives the closed form, the NLP, the bound, the check of a plan, the options and the reports.
"""

# This module is on the path of --help, so it loads no numpy.
from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from lotwheel.instances.errors import InputError, refuse

if TYPE_CHECKING:
    from lotwheel.instances.arrays import Floats
    from lotwheel.instances.instance import Instance
    from lotwheel.models.cycle import Sources

    Amounts = Floats | float


_CAP = "cap_"


class Piece(NamedTuple):
    """A line in u, the share made in-house."""

    constant: Amounts = 0.0
    per_share: Amounts = 0.0

    def at(self, share: Floats) -> Floats:
        return self.constant + self.per_share * share


@dataclass(frozen=True)
class Usage:
    """What each product takes of a limit:

    the largest of the pieces, plus (per_setup + per_order) / T, plus per_supplier if it is
    bought and per_maker if it is made, plus per_safety_unit for its safety stock.
    """

    pieces: tuple[Piece, ...] = (Piece(),)
    per_setup: Amounts = 0.0
    per_order: Amounts = 0.0
    per_supplier: Amounts = 0.0
    per_maker: Amounts = 0.0
    per_safety_unit: Amounts = 0.0

    def per_source(self, sources: Sources) -> Floats:
        return sources.buys * self.per_supplier + sources.makes * self.per_maker

    def per_cycle(self, sources: Sources) -> Floats:
        return sources.setups * self.per_setup + sources.orders * self.per_order


@dataclass(frozen=True)
class LimitKind:
    name: str
    meaning: str
    noun: str
    """It fits the sentence "<noun> of at least 5 is needed"."""
    easing: str
    """It fits the sentence "<easing> saves 100 a year"."""
    usage: Callable[[Instance], Usage]
    measure: Literal["share", "time", "money", "amount", "count"]
    scope: Literal["plant", "cycle", "product", "ratio"] = "plant"
    """What is limited: the sum over products, T itself, each product's usage, or each π."""
    at_least: bool = False
    grows_with_cycle: bool = False
    """Whether the usage is multiplied by T, as stock is."""
    only_if: Literal["makes", "buys"] | None = None

    @property
    def per_product(self) -> bool:
        return self.scope in ("product", "ratio")

    @property
    def is_shared(self) -> bool:
        """Return whether it holds for all lines of a plant together."""
        return self.scope == "plant" and self.name != "max_utilization"

    @property
    def bounds_the_interval(self) -> bool:
        return self.measure == "time"

    @property
    def label(self) -> str:
        """Return the name that users type: an option without its dashes, or a column."""
        if self.name.startswith(_CAP):
            return self.name.removeprefix(_CAP)
        return self.name if self.per_product else self.name.replace("_", "-")

    @property
    def flag(self) -> str:
        """Return what stands before its value on the command line."""
        return f"--cap {self.label}=" if self.name.startswith(_CAP) else f"--{self.label} "


def _machine_time(plant: Instance) -> Usage:
    return Usage((Piece(per_share=plant.load),), per_setup=plant.setup_time)


def _spending(plant: Instance) -> Usage:
    spend = plant.price * plant.demand_rate
    return Usage((Piece(constant=spend, per_share=-spend),), per_order=plant.supplier_setup_cost)


def _peak_stock(plant: Instance) -> Usage:
    from lotwheel.models.cycle import unit_cycle

    whole = unit_cycle(plant, 1.0)
    space, demand = plant.space_per_unit, plant.demand_rate
    after_delivery = Piece(
        constant=space * demand, per_share=space * (whole.stock_after_delivery - demand)
    )
    after_run = Piece(per_share=space * whole.stock_after_run)
    return Usage((after_delivery, after_run), per_safety_unit=space)


def _units_bought(plant: Instance) -> Usage:
    return Usage((Piece(constant=plant.demand_rate, per_share=-plant.demand_rate),))


def _units_started(plant: Instance) -> Usage:
    return Usage((Piece(per_share=plant.demand_rate * plant.started_per_good),))


def _one_each(_: Instance) -> Usage:
    return Usage(per_supplier=1.0)


def _the_interval(_: Instance) -> Usage:
    return Usage((Piece(constant=1.0),))


def _nothing(_: Instance) -> Usage:
    return Usage()


_KINDS = (
    LimitKind(
        name="max_utilization",
        meaning="Most of the cycle that setups, runs and rework may take (default 1)",
        noun="a utilization",
        easing="one more point of utilization",
        usage=_machine_time,
        measure="share",
    ),
    LimitKind(
        name="min_cycle",
        meaning='Shortest time between two supplies of a product, such as "2 days"',
        noun="a shortest cycle",
        easing="a cycle 1% shorter",
        usage=_nothing,
        measure="time",
        scope="cycle",
        at_least=True,
        grows_with_cycle=True,
    ),
    LimitKind(
        name="max_cycle",
        meaning='Longest time between two supplies of a product, such as "4 weeks"',
        noun="a longest cycle",
        easing="a cycle 1% longer",
        usage=_nothing,
        measure="time",
        scope="cycle",
        grows_with_cycle=True,
    ),
    LimitKind(
        name="budget",
        meaning="Most money paid to suppliers per time unit, order costs included",
        noun="a budget",
        easing="one more unit of budget",
        usage=_spending,
        measure="money",
    ),
    LimitKind(
        name="storage",
        meaning="Most space for good stock, with each product at its peak and its safety stock",
        noun="storage",
        easing="one more unit of space",
        usage=_peak_stock,
        measure="amount",
        grows_with_cycle=True,
    ),
    LimitKind(
        name="max_outsourced",
        meaning="Most products that are bought at all",
        noun="a count",
        easing="one more outsourced product",
        usage=_one_each,
        measure="count",
    ),
    LimitKind(
        name="min_ratio",
        meaning="Least share to buy",
        noun="a min_ratio",
        easing="one point less",
        usage=_nothing,
        measure="share",
        scope="ratio",
        at_least=True,
    ),
    LimitKind(
        name="max_ratio",
        meaning="Greatest share to buy",
        noun="a max_ratio",
        easing="one point more",
        usage=_nothing,
        measure="share",
        scope="ratio",
    ),
    LimitKind(
        name="supplier_capacity",
        meaning="Most units bought per time unit",
        noun="a supplier_capacity",
        easing="one more unit of capacity",
        usage=_units_bought,
        measure="amount",
        scope="product",
    ),
    LimitKind(
        name="min_order_quantity",
        meaning="Fewest units in an order",
        noun="a min_order_quantity",
        easing="one unit fewer",
        usage=_units_bought,
        measure="amount",
        scope="product",
        at_least=True,
        grows_with_cycle=True,
        only_if="buys",
    ),
    LimitKind(
        name="min_batch_size",
        meaning="Fewest units in a run",
        noun="a min_batch_size",
        easing="one unit fewer",
        usage=_units_started,
        measure="amount",
        scope="product",
        at_least=True,
        grows_with_cycle=True,
        only_if="makes",
    ),
    LimitKind(
        name="max_interval",
        meaning="Longest time between two supplies",
        noun="a max_interval",
        easing="an interval 1% longer",
        usage=_the_interval,
        measure="time",
        scope="product",
        grows_with_cycle=True,
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
PLANT_KINDS = {name: kind for name, kind in KINDS.items() if not kind.per_product}


def _resource_use(resource: str, plant: Instance) -> Usage:
    bought = plant.demand_rate * plant.values(f"{resource}_per_unit_bought")
    started = plant.demand_rate * plant.started_per_good * plant.values(f"{resource}_per_unit")
    per_setup = plant.values(f"{resource}_per_setup")
    return Usage((Piece(constant=bought, per_share=started - bought),), per_setup=per_setup)


@cache
def cap_kind(resource: str) -> LimitKind:
    return LimitKind(
        name=_CAP + resource,
        meaning=f"Most {resource} per time unit",
        noun="a cap",
        easing=f"one more unit of {resource}",
        usage=partial(_resource_use, resource),
        measure="amount",
    )


def kind_labelled(label: str) -> LimitKind:
    return KINDS.get(label.replace("-", "_")) or cap_kind(label)


class _Unstated(float):
    """A default, which a workbook's Settings sheet may replace. The same number, typed, wins."""


@dataclass(frozen=True)
class Limits:
    """These limits hold for the whole plant; None is no limit. Those on one product are columns.

    A time is in the table's time unit, or names its own, as in "4 weeks".

    >>> Limits(max_utilization=0.6).replace(budget=5e5).budget
    500000.0
    """

    max_utilization: float = _Unstated(1)
    min_cycle: float | str | None = None
    max_cycle: float | str | None = None
    budget: float | None = None
    storage: float | None = None
    max_outsourced: int | None = None
    caps: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The most of each resource per time unit. Its columns say what a unit or a setup takes."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "caps", _named_caps(self.caps))
        problems = [
            f"{kind.flag.rstrip(' =')} is {value!r}. {remedy}"
            for kind, value in self.by_kind()
            if (remedy := _remedy(kind, value))
        ]
        refuse(problems)

    def by_kind(self) -> list[tuple[LimitKind, Any]]:
        built_in = [(kind, getattr(self, name)) for name, kind in PLANT_KINDS.items()]
        return built_in + [(cap_kind(name), value) for name, value in self.caps.items()]

    def states(self, name: str) -> bool:
        return not isinstance(getattr(self, name), _Unstated | None)

    def replace(self, **changes: Any) -> Limits:
        """Return a copy with these limits changed."""
        return replace(self, **changes)

    def with_limit(self, kind: LimitKind, value: float) -> Limits:
        if kind.name.startswith(_CAP):
            return self.with_cap(kind.label, value)
        return self.replace(**{kind.name: value})

    def with_cap(self, resource: str, value: float | None) -> Limits:
        return self.replace(caps={**self.caps, resource: value})


def _named_caps(caps: Mapping[str, float | None] | None) -> dict[str, float]:
    if not caps:
        return {}
    from lotwheel.instances.columns import resource_name

    if not isinstance(caps, Mapping):
        raise InputError(f"caps is {caps!r}. Give a mapping, as in {{'labour': 6000}}.")
    named = {resource_name(str(name)): value for name, value in caps.items()}
    for name in named.keys() & KINDS.keys():
        raise InputError(f"--cap {name}: that is a limit of lotwheel's. Give it another name.")
    return {name: value for name, value in named.items() if value is not None}


def _remedy(kind: LimitKind, value: object) -> str | None:
    if value is None and kind.measure != "share":
        return None
    if isinstance(value, str) and kind.measure == "time":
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
    if kind.scope == "cycle" and not kind.at_least and number == 0:
        return "Give a time above 0."
    return None
