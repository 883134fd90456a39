"""The plan of a plant: a plan for each line, checked against what holds for all of them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from lotwheel.instances.plant import Plant, as_plant, hours_of, line_of
from lotwheel.models import wording
from lotwheel.models.errors import SolverError
from lotwheel.models.frames import as_records, frame_of
from lotwheel.models.limit_uses import LimitUse
from lotwheel.models.limits import Limits
from lotwheel.models.phrases import counted, number, per_time
from lotwheel.models.plan import Plan
from lotwheel.models.rules import BINDING, TOLERANCE

if TYPE_CHECKING:
    import pandas as pd


class TodaysLines(NamedTuple):
    """The best plan found with each product on the line that it has today."""

    total_cost: float


class Move(NamedTuple):
    product: str
    origin: str
    target: str


@dataclass(frozen=True)
class PlantLimitUse(LimitUse):
    line: str | None = None
    """It is None for a limit that the lines share."""

    @property
    def title(self) -> str:
        return super().title + (f" on {self.line}" if self.line else "")


@dataclass(frozen=True, eq=False, repr=False)
class PlantPlan:
    """The result of solving a Plant. Both bounds hold over all assignments.

    >>> import lotwheel as lw
    >>> list(lw.solve(lw.generate_plant(6, lines=2, load=0.5)).lines)
    ['L1', 'L2']
    """

    plant: Plant
    lines: Mapping[str, Plan | None]
    """An idle line has None. A line's own status and bounds are for its products."""
    stated_limits: Limits
    status: Literal["optimal", "feasible"]
    lower_bound: float
    wheel_bound: float
    """No wheels of any kind cost less."""
    today: TodaysLines | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    solve_seconds: float = 0.0

    def __post_init__(self) -> None:
        if not self.only_plan and (faults := self._faults()):
            raise SolverError(f"The solver's plan breaks {', '.join(faults)}, so it is withheld.")

    def _faults(self) -> list[str]:
        """Return what the lines break together. Each has checked its own limits."""
        plant, supplied = self.plant, np.zeros(len(self.plant))
        faults = [use.name for use in self._shared_uses if use.used > use.limit * (1 + TOLERANCE)]
        row_of = {name: row for row, name in enumerate(plant.products)}
        for name, plan in self.working.items():
            rows = [row_of[product] for product in plan.instance.products]
            supplied[rows] += plan.instance.demand_rate
            if (plan.cycle.share[~plant[name].has_route[rows]] > 0).any():
                faults.append(f"what {name} can make")
            own = line_of(plant[name]).max_utilization
            limit = self.stated_limits.max_utilization if own is None else own
            if plan.utilization > limit + TOLERANCE:
                faults.append(f"the max-utilization of {name}")
        is_met = np.allclose(supplied, plant.table.demand_rate, rtol=TOLERANCE, atol=0)
        return faults + ["the demand"] * (not is_met)

    def __repr__(self) -> str:
        return f"<PlantPlan {self.status}: cost {self.total_cost:,.7g}, {len(self.lines)} lines>"

    @property
    def only_plan(self) -> Plan | None:
        """Return the line's plan if the plant has one line, and otherwise None."""
        return None if self.plant.has_several_lines else self.lines[self.plant.line_names[0]]

    @cached_property
    def working(self) -> dict[str, Plan]:
        """Return the lines that have products."""
        return {name: plan for name, plan in self.lines.items() if plan}

    @property
    def wheel(self) -> str:
        return next(iter(self.working.values())).wheel

    @cached_property
    def costs(self) -> dict[str, float]:
        """Return the cost per time unit in parts, which add up to `total_cost`."""
        costs = [plan.costs for plan in self.working.values()]
        parts = dict.fromkeys(part for own in costs for part in own)
        return {part: sum(own.get(part, 0.0) for own in costs) for part in parts}

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def movable_cost(self) -> float:
        return sum(plan.movable_cost for plan in self.working.values())

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    @property
    def wheel_gap(self) -> float:
        above = self.total_cost - self.wheel_bound
        return above / self.movable_cost if self.movable_cost else 0.0

    @property
    def utilization(self) -> float:
        """Return the load of the busiest line."""
        return max(plan.utilization for plan in self.working.values())

    @property
    def saving(self) -> float | None:
        """Return the saving against today's lines, if the table gives them."""
        return self.today.total_cost - self.total_cost if self.today else None

    @cached_property
    def product_records(self) -> list[dict[str, Any]]:
        """Return a record for each product and line that it is on, in input order."""
        plant, records = self.plant, dict[str, list[dict[str, Any]]]()
        for name, plan in self.working.items():
            shares = line_of(plan.instance).shares
            for record in as_records(plan.product_columns):
                product = record["product"]
                own = {"product": product, "line": name, "share": shares.get(product, 1.0)}
                records.setdefault(product, []).append(own | record)
        blank = dict.fromkeys(next(iter(records.values()))[0], 0.0) | {"source": "make", "lots": 0}
        for row in np.flatnonzero(plant.table.demand_rate == 0).tolist():
            names = {column: texts[row] for column, texts in plant.table.name_columns.items()}
            line = plant.today.get(names["product"], plant.line_names[plant.routes[row].argmax()])
            records[names["product"]] = [blank | names | {"line": line, "share": 1.0}]
        return [record for product in plant.products for record in records[product]]

    @cached_property
    def assignment(self) -> dict[str, str]:
        """Return each product's line, or its lines as in "L1 + L2"."""
        lines: dict[str, list[str]] = {}
        for record in self.product_records:
            lines.setdefault(record["product"], []).append(record["line"])
        return {product: " + ".join(names) for product, names in lines.items()}

    @cached_property
    def bought_shares(self) -> dict[str, float]:
        """Return each product's outsourcing ratio, as a mean over its lines."""
        ratios = dict.fromkeys(self.plant.products, 0.0)
        for plan in self.working.values():
            shares = line_of(plan.instance).shares if self.plant.has_several_lines else {}
            for product, ratio in zip(plan.instance.products, plan.ratios.tolist(), strict=True):
                ratios[product] += shares.get(product, 1.0) * ratio
        return ratios

    @cached_property
    def sources(self) -> dict[str, str]:
        """Return each product's source: "make", "buy" or "split"."""
        sources: dict[str, str] = {}
        for plan in self.working.values():
            for product, source in plan.sources.items():
                sources[product] = source if sources.get(product, source) == source else "split"
        return {product: sources.get(product, "make") for product in self.plant.products}

    @property
    def moves(self) -> list[Move]:
        """Return the products that are made on another line than today."""
        return [
            Move(product, line, self.assignment[product])
            for product, line in self.plant.today.items()
            if line != self.assignment[product] and self.sources[product] != "buy"
        ]

    @cached_property
    def _shared_uses(self) -> list[PlantLimitUse]:
        uses = []
        for kind, limit in self.stated_limits.by_kind():
            if kind.is_shared and limit is not None:
                plans = self.working.values()
                own = [use for plan in plans for use in plan.limit_uses if use.name == kind.label]
                used = sum(use.used for use in own)
                binding = limit - used <= BINDING * (limit or 1.0)
                # One more unit would go to the line that gains most from it.
                prices = [use.shadow_price for use in own if use.shadow_price is not None]
                price = max(prices, default=None) if binding else 0.0
                uses.append(PlantLimitUse(kind.label, None, float(limit), used, binding, price))
        return uses

    @cached_property
    def limit_uses(self) -> tuple[PlantLimitUse, ...]:
        """Return the shared limits, and then each line's own."""
        shared = {use.name for use in self._shared_uses}
        own = (
            PlantLimitUse(**asdict(use), line=None if self.only_plan else name)
            for name, plan in self.working.items()
            for use in plan.limit_uses
            if use.name not in shared
        )
        return (*self._shared_uses, *own)

    def utilization_price(self, line: str) -> float | None:
        """Return the shadow price of a line's max_utilization, while the assignment stays."""
        uses = (u for u in self.limit_uses if (u.name, u.line) == ("max-utilization", line))
        return next((use.shadow_price for use in uses), 0.0)

    def hour_price(self, line: str) -> float | None:
        """Return what one more hour of a line saves. None without the working calendar."""
        price, hours = self.utilization_price(line), hours_of(self.plant[line])
        return price / hours if price is not None and hours else None

    @property
    def products(self) -> "pd.DataFrame":
        """Return a row for each product and line, in input order."""
        return frame_of(self.product_records)

    @property
    def runs(self) -> "pd.DataFrame":
        """Return a row for each run, by line and time."""
        runs = ((name, as_records(plan.run_columns)) for name, plan in self.working.items())
        return frame_of([{"line": name, **run} for name, own in runs for run in own])

    @property
    def limits(self) -> "pd.DataFrame":
        """Return a row for each limit, with its use and its shadow price."""
        return frame_of([asdict(use) for use in self.limit_uses])

    def _line_document(self, name: str) -> dict[str, Any]:
        prices = {
            "hour_price": self.hour_price(name),
            "utilization_price": self.utilization_price(name),
        }
        if plan := self.lines[name]:
            return {"line": name, **plan.to_dict(), **prices}
        idle = {"status": "optimal", "total_cost": 0.0, "utilization": 0.0, "cycle_time": None}
        empty: dict[str, Any] = {"costs": {}, "limits": [], "products": [], "runs": [], "notes": []}
        return {"line": name, "wheel": self.wheel, **idle, **empty, **prices}

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `lotwheel solve --json` prints."""
        return {
            "status": self.status,
            "instance": self.plant.name,
            "time_unit": self.plant.time_unit,
            "wheel": self.wheel,
            "total_cost": self.total_cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "wheel_bound": self.wheel_bound,
            "wheel_gap": self.wheel_gap,
            "solve_seconds": self.solve_seconds,
            "costs": self.costs,
            "today": self.today._asdict() if self.today else None,
            "saving": self.saving,
            "moves": [{"product": m.product, "from": m.origin, "to": m.target} for m in self.moves],
            "limits": [asdict(use) for use in self.limit_uses],
            "products": self.product_records,
            "lines": list(map(self._line_document, self.lines)),
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        """Return the decision, its cost and the saving, in a few sentences."""
        table, idle = self.plant.table, len(self.lines) - len(self.working)
        kind = "common cycle" if self.wheel == "common" else f"{self.wheel} wheel"
        lines = f"{counted(len(self.working), 'line')}, {'each ' * (len(self.working) > 1)}with a"
        sentences = [
            f"{wording.actions(Counter(self.sources.values()))}, on {lines} {kind}."
            + f" {counted(idle, 'line')} {'stands' if idle == 1 else 'stand'} idle." * bool(idle)
        ]
        proof = "proven optimal over all assignments"
        if self.status != "optimal":
            proof = (
                f"not proven optimal (the best may cost up to {number(100 * self.gap, 2)}% less)"
            )
        if table.has_costs:
            sentences.append(f"Cost {number(self.total_cost, 6)} {per_time(table)}, {proof}.")
        sentences += filter(None, [wording.safety(list(self.working.values()))])
        if self.today and self.saving is not None:
            verdict = wording.verdict(self.today.total_cost, self.saving, self.movable_cost)
            cost = f"Today's lines cost {number(self.today.total_cost, 6)}"
            moved = f"{cost}: moving {counted(len(self.moves), 'product')} {verdict}."
            stay = f"{cost}: this plan moves no run, and {verdict}."
            sentences.append(moved if self.moves else stay)
        return "\n".join(sentences)


def as_plant_plan(plan: Plan | PlantPlan) -> PlantPlan:
    """Return a line's plan as that of a plant of one line, whose bounds are in `only_plan`."""
    if isinstance(plan, PlantPlan):
        return plan
    plant = as_plant(plan.instance)
    lines, bound = {plant.line_names[0]: plan}, plan.lower_bound or 0.0
    return PlantPlan(plant, lines, Limits(), plan.status, bound, 0.0, interrupted=plan.interrupted)
