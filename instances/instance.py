"""The validated, immutable product table."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lotwheel.instances.arrays import Bools, Floats, Ints, divide
from lotwheel.instances.changeovers import Changeovers, Setups
from lotwheel.instances.columns import (
    ALTERNATIVES,
    LOSSES,
    MAX_PRODUCTS,
    NUMERIC,
    OTHER_WAY_OF,
    SERVICE_TARGETS,
    resource_of,
    ways_to_give,
)
from lotwheel.instances.dated import DatedTables
from lotwheel.instances.defaults import frozen, with_defaults
from lotwheel.instances.errors import Finding, InputError, listing, merge_alike, refuse, suggestion
from lotwheel.instances.line import Line
from lotwheel.instances.receipt import Receipt, Setting
from lotwheel.instances.time_units import TIME_UNITS, Calendar
from lotwheel.instances.validation import find_faults, has_costs, missing_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """The products of one machine.

    `given` holds the columns as the user gave them, with NaN for an empty cell. Each column is
    also an attribute with its defaults filled in, such as `instance.holding_cost`. `run_rate` is
    the production rate after its efficiency, and `cost_per_setup` includes the setup's time.

    >>> Instance(("A",), {"demand_rate": [20], "production_rate": [80]}).load.tolist()
    [0.25]
    """

    products: tuple[str, ...]
    given: Mapping[str, Floats]
    name: str = "table"
    time_unit: str | None = None
    calendar: Calendar = field(default_factory=Calendar)
    header_factors: Mapping[str, float | Floats] = field(default_factory=dict)
    """What each column was multiplied by, from its header's unit to `time_unit`."""
    path: Path | None = None
    """The file that it was read from, which no report may overwrite."""
    receipt: Receipt | None = None
    """How the table was understood, if it came from `read`."""
    settings: Mapping[str, Setting] = field(default_factory=dict)
    """The limits and solve options of the workbook's Settings sheet."""
    families: tuple[str, ...] = ()
    """Each product's family, or "" if it has none. Empty without that column."""
    changeovers: Changeovers | None = None
    safety_faults: tuple[str, ...] = ()
    """Why the file's columns for safety stock were left out. They count once it is asked for."""
    descriptions: tuple[str, ...] = ()
    """Each product's description, or "" if it has none. Empty without that column."""
    column_faults: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Why each optional column was left out. They count once something needs the column."""
    places: Sequence[str] = ()
    """Where each product stands in its file, such as "row 7"."""
    line: Line | None = None
    """Where the table names its line, or is one line of a plant."""
    other_paths: tuple[Path, ...] = ()
    """The further files that it was read from."""
    measure: str | None = None
    """What its quantities count, such as "kg"."""
    header_units: Mapping[str, str] = field(default_factory=dict)
    """The time unit that each column was given in."""
    dated: DatedTables | None = None
    fitted_factors: Floats | None = None
    """What takes the place of z·σ, once the safety stocks are fitted to a plan."""
    shelf_life_share: float = 1.0
    """The share of a shelf life that may pass in stock."""
    spelling: Mapping[str, Any] = field(default_factory=dict)
    """What the user said about dates, decimals and the encoding, for files that are read later."""

    def __post_init__(self) -> None:
        if not 0 < len(self) <= MAX_PRODUCTS:
            raise InputError(f"{self.name} has {len(self):,} products. Give 1 to {MAX_PRODUCTS:,}.")
        if self.time_unit not in (None, *TIME_UNITS):
            raise InputError(f"Unknown time unit. {suggestion(str(self.time_unit), TIME_UNITS)}")
        given = {name: self._column(name, values) for name, values in self.given.items()}
        problems = [f"{self.name} needs a column {ways}." for ways in missing_columns(given)]
        findings = []
        for row, column, text in find_faults(self.products, given):
            value = "the name" if column == "product" else f"{given[column][row]:g}"
            product = f"product {self.located(row)}"
            place = f"{self.name}, {product}, column {column}"
            findings.append(Finding(place, f"{value} {text}", product, column))
        problems += merge_alike(findings)
        if self.changeovers and len(self.changeovers.time) != len(self):
            problems.append(f"{self.name}: the changeover table needs a row for each product.")
        refuse(problems)
        object.__setattr__(self, "given", given)
        self.__dict__.update(with_defaults(given, len(self)))

    def _column(self, name: str, values: ArrayLike) -> Floats:
        _check_column(name)
        try:
            return frozen(np.array(np.broadcast_to(values, len(self)), dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"{name} takes one number, or {len(self)}: one a product.") from None

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> Floats: ...

    def __reduce__(self) -> tuple[object, ...]:
        # Rebuilt rather than copied, so that the arrays stay read-only in other processes.
        return Instance, tuple(getattr(self, each.name) for each in fields(self))

    def __len__(self) -> int:
        return len(self.products)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self):,} products>"

    def with_notes(self, **notes: Any) -> "Instance":
        """Return a copy with other fields that no number depends on, such as `receipt`.

        It is not validated again, which takes long for a large table.
        """
        copy = object.__new__(Instance)
        vars(copy).update(vars(self), **notes)
        return copy

    def values(self, column: str) -> Floats:
        """Return a column with its defaults filled in, converted if it was given the other way."""
        _check_column(column)
        if pair := OTHER_WAY_OF.get(column):
            return pair.to_other(getattr(self, pair.main), self.__dict__)
        return np.asarray(self.__dict__.get(column, np.zeros(len(self))))

    def rows(self, products: Iterable[str]) -> Bools:
        """Return a mask of the named products."""
        wanted = {str(product) for product in products}
        for unknown in sorted(wanted - set(self.products)):
            hint = suggestion(unknown, self.products)
            raise InputError(f"{self.name} has no product '{unknown}'. {hint}")
        return np.array([product in wanted for product in self.products])

    def named(self, rows: Bools) -> str:
        """Return the products of a mask, quoted, for a sentence. Empty if there are none."""
        return listing(f"'{self.products[row]}'" for row in np.flatnonzero(rows))

    def located(self, row: int) -> str:
        """Return a product, quoted, with its place in the file, for an error."""
        place = f" ({self.places[row]})" if len(self.places) == len(self) else ""
        return f"'{self.products[row]}'{place}"

    def all_located(self, rows: Bools) -> str:
        return listing(map(self.located, np.flatnonzero(rows).tolist()))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Return each product's code with its description beside it."""
        if not self.descriptions:
            return self.products
        pairs = zip(self.products, self.descriptions, strict=True)
        return tuple(f"{code} {description}".strip() for code, description in pairs)

    def require(self, *columns: str) -> None:
        """Raise the faults that one of these columns was left out for."""
        faults = [text for name in columns for text in self.column_faults.get(name, ())]
        refuse(dict.fromkeys(faults))

    def replace(self, **columns: ArrayLike | Mapping[str, float]) -> "Instance":
        """Return a copy with new values: one for all, one for each, or some by product name.

        >>> import lotwheel as lw
        >>> lw.read("chiu2019").replace(setup_cost={"2": 500}).setup_cost[:3].tolist()
        [10000.0, 500.0, 12000.0]
        """
        given = dict(self.given)
        for name, values in columns.items():
            rows = np.ones(len(self), dtype=bool)
            if isinstance(values, Mapping):
                by_name = {str(product): value for product, value in values.items()}
                rows = self.rows(by_name)
                values = [by_name.get(product, np.nan) for product in self.products]
            given[name] = np.where(rows, self._column(name, values), given.get(name, np.nan))
            self._clear_other_ways(given, name, rows, columns)
        # A value given both ways would contradict itself once its base moves.
        for pair in ALTERNATIVES:
            moved = pair.base in columns or (
                pair.base == "cost_per_setup" and any(name.startswith("setup_") for name in columns)
            )
            if moved and pair.main in given and pair.other in given:
                given[pair.other] = np.where(np.isnan(given[pair.main]), given[pair.other], np.nan)
        return replace(self, given=given, fitted_factors=None)

    def _clear_other_ways(
        self, given: dict[str, Floats], name: str, rows: Bools, kept: Collection[str]
    ) -> None:
        """Empty the cells that would contradict new values of `name` in these rows."""
        stale = ways_to_give(name)
        if name in LOSSES:
            stale.append("scrap_fraction")
        elif "defect_rate" in stale or name in ("scrap_fraction", "rework_failure_fraction"):
            # A loss stands for a defect rate and a scrap fraction, and only one of them moves.
            stale += LOSSES
            for loss in set(LOSSES) & set(given) - set(kept):
                for part in {"defect_rate", "scrap_fraction"} - set(kept):
                    cells = given.get(part, np.full(len(self), np.nan))
                    given[part] = np.where(rows & ~np.isnan(given[loss]), self.values(part), cells)
        for other in set(stale) & set(given) - set(kept):
            given[other] = np.where(rows, np.nan, given[other])

    @cached_property
    def between(self) -> Setups:
        """Return the changeover of each pair, from the product in the row to that in the column."""
        assert self.changeovers
        own = Setups(self.setup_time, self.setup_cost)
        return self.changeovers.filled(own, self.setup_cost_rate)

    def setups(self, runs: Ints) -> Setups:
        """Return the setup before each run of a repeating sequence of products."""
        if not self.changeovers:
            return Setups(self.setup_time[runs], self.cost_per_setup[runs])
        return Setups(*(table[np.roll(runs, 1), runs] for table in self.between))

    def with_setups(self, time: ArrayLike, cost: ArrayLike) -> "Instance":
        """Return a copy whose setups are these, whatever the order."""
        given = {**self.given, "setup_time": np.asarray(time)}
        if self.has_costs:
            given.update(setup_cost=np.asarray(cost), supplier_setup_cost=self.supplier_setup_cost)
        for name in ("setup_cost_rate", "supplier_setup_markup"):
            given.pop(name, None)
        return replace(self, given=given, changeovers=None)

    def in_sequence(self, runs: Ints) -> "Instance":
        """Return a copy whose setups are each product's mean allowed one in this sequence."""
        if not self.changeovers:
            return self
        allowed = Setups(*(np.nan_to_num(part, posinf=0.0) for part in self.setups(runs)))
        return self.with_setups(*allowed.means(runs, len(self)))

    def take(self, rows: Ints) -> "Instance":
        """Return a copy with only these products, in this order."""

        def own(texts: Sequence[str]) -> tuple[str, ...]:
            return tuple(texts[row] for row in rows.tolist()) if len(texts) == len(self) else ()

        factors = self.header_factors.items()
        return replace(
            self,
            products=own(self.products),
            given={name: values[rows] for name, values in self.given.items()},
            header_factors={n: f[rows] if isinstance(f, np.ndarray) else f for n, f in factors},
            families=own(self.families),
            descriptions=own(self.descriptions),
            places=own(self.places),
            changeovers=self.changeovers and self.changeovers.take(rows),
            fitted_factors=None if self.fitted_factors is None else self.fitted_factors[rows],
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return the given columns, all in the instance's time unit."""
        import pandas as pd

        return pd.DataFrame({**self.name_columns, **self.given})

    def describe_rows(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Return a frame that starts with `product`, with the descriptions put beside that."""
        if self.descriptions:
            described = dict(zip(self.products, self.descriptions, strict=True))
            frame.insert(1, "description", frame["product"].map(described))
        return frame

    @property
    def name_columns(self) -> dict[str, tuple[str, ...]]:
        """Return the products, and their descriptions and families if the table has them."""
        names = {
            "product": self.products,
            "description": self.descriptions,
            "family": self.families,
        }
        return {column: texts for column, texts in names.items() if texts}

    @property
    def resources(self) -> list[str]:
        """Return those that a cap can limit."""
        return list(dict.fromkeys(filter(None, map(resource_of, self.given))))

    @property
    def has_costs(self) -> bool:
        return has_costs(self.given)

    @cached_property
    def has_target(self) -> Bools:
        """Return the products with a service level or a fill rate."""
        return ~(np.isnan(self.service_level) & np.isnan(self.fill_rate))

    @cached_property
    def has_service_level(self) -> bool:
        """Return whether any product has a target of either kind."""
        return bool(self.has_target.any())

    @cached_property
    def has_fill_rate(self) -> bool:
        return not np.isnan(self.fill_rate).all()

    @cached_property
    def defects_vary(self) -> Bools:
        return np.asarray(self.given.get("defect_rate_max", np.zeros(len(self))) > 0)

    @cached_property
    def safety_factor(self) -> Floats:
        """Return z·σ. The safety stock is this times the root of the time that it has to cover."""
        if self.fitted_factors is not None:
            return self.fitted_factors
        return self.service_level_factor

    @cached_property
    def service_level_factor(self) -> Floats:
        """Return z·σ for each product's service level, or 0."""
        if not self.has_service_level:
            return np.zeros(len(self))
        levels, which = np.unique(np.nan_to_num(self.service_level, nan=0.5), return_inverse=True)
        z = np.array([NormalDist().inv_cdf(level) for level in levels.tolist()])
        return np.asarray(z[which] * self.demand_sd * (self.demand_rate > 0))

    def with_service_level(self, level: float | None, fill_rate: float | None = None) -> "Instance":
        """Return a copy in which the products that have no target of their own get these."""
        targets = {
            name: np.nan_to_num(self.values(name), nan=value)
            for name, value in zip(SERVICE_TARGETS, (level, fill_rate), strict=True)
            if value is not None
        }
        return self.replace(**targets) if targets else self

    def with_shelf_life_share(self, share: float | None) -> "Instance":
        """Return a copy in which no interval is longer than this share of its shelf life."""
        if share is None:
            return self
        self.require("shelf_life")
        if np.isinf(self.shelf_life).all():
            raise InputError(
                f"{self.name} has no shelf life for --shelf-life-share to take a share of. Add a "
                'column, pass --set "shelf_life [weeks]=26", or leave the option out.'
            )
        limited = self.replace(max_interval=np.minimum(self.max_interval, share * self.shelf_life))
        return replace(limited, shelf_life_share=min(share, self.shelf_life_share))

    @cached_property
    def has_supplier(self) -> Bools:
        return ~np.isnan(self.supplier_unit_cost)

    @cached_property
    def price(self) -> Floats:
        """Return the supplier's unit cost, with 0 where there is no supplier."""
        return np.where(self.has_supplier, self.supplier_unit_cost, 0.0)

    @cached_property
    def can_buy(self) -> Bools:
        """Return a mask of the products whose outsourcing ratio is a decision."""
        return self.has_supplier & (self.demand_rate > 0)

    @cached_property
    def scrapped_share(self) -> Floats:
        """Return φx, the share of the units started that ends as scrap (Eq. 10)."""
        return self.values("scrap_rate")

    @cached_property
    def started_per_good(self) -> Floats:
        """Return 1 / (1 − φx); 1 for a product with no good output, which is never made."""
        return divide(1.0, 1 - self.scrapped_share, 1.0)

    @cached_property
    def reworked_share(self) -> Floats:
        """Return x(1 − θ1), the share of the units started that is reworked."""
        return self.defect_rate * (1 - self.scrap_fraction)

    @cached_property
    def load(self) -> Floats:
        """Return ρ, the share of the machine's time that making all of a product takes (Eq. 16)."""
        time_per_unit = 1 / self.run_rate + self.reworked_share / self.rework_rate
        return self.demand_rate * self.started_per_good * time_per_unit

    @cached_property
    def outruns_demand(self) -> Bools:
        return self.run_rate * (1 - self.defect_rate) > self.demand_rate

    @cached_property
    def has_route(self) -> Bools:
        """Return the products that the line is equipped for."""
        if not (self.line and self.line.cannot_make):
            return np.ones(len(self), dtype=bool)
        return np.array([name not in self.line.cannot_make for name in self.products])

    @cached_property
    def can_make(self) -> Bools:
        """Return a mask of the products whose stock grows in a run and outlasts rework (H1, H2)."""
        fits = self.has_route & self.outruns_demand & (self.load <= 1)
        return np.asarray(fits | (self.demand_rate == 0))

    def why_not_made(self, row: int) -> str:
        """Return why a product fails `can_make`."""
        if not self.has_route[row]:
            return "no line makes it"
        if not self.outruns_demand[row]:
            good = self.run_rate[row] * (1 - self.defect_rate[row])
            return (
                f"its good output ({good:,.6g}) does not exceed its demand "
                f"({self.demand_rate[row]:,.6g})"
            )
        return f"its stock would run out during rework (its own load is {self.load[row]:.1%})"


def _check_column(name: str) -> None:
    if name not in NUMERIC:
        raise InputError(f"'{name}' is not a numeric column. {suggestion(name, NUMERIC)}")
