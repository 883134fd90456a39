"""A plan: recomputed from the cycle's arithmetic and checked before anyone sees it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.models import wording
from lotwheel.models.cycle import Cycle, ratio_of
from lotwheel.models.errors import SolverError
from lotwheel.models.problem import Problem
from lotwheel.models.rules import BINDING, TOLERANCE, Rule

if TYPE_CHECKING:
    import pandas as pd

Prices = Mapping[str, Floats]
"""By the limit's name, shaped like the rule's limit. NaN stands for a price that is unknown."""


@dataclass(frozen=True)
class LimitUse:
    name: str
    product: str | None
    limit: float
    used: float
    binding: bool
    shadow_price: float | None
    """Cost saved per unit of relaxation, while the make-or-buy choices stay."""

    @property
    def title(self) -> str:
        return self.name if self.product is None else f"{self.name} of {self.product}"

    def worth(self, instance: Instance) -> str:
        return wording.worth(self, instance)


@dataclass(frozen=True)
class Today:
    """The table's own outsourcing ratios at their best cycle."""

    total_cost: float
    cycle_time: float
    utilization: float
    breaks: tuple[str, ...]
    """The limits that these ratios cannot meet."""


def broken_rules(problem: Problem, cycle: Cycle) -> list[Rule]:
    broken = []
    for rule in problem.rules:
        used = rule.used(rule.use(cycle.share, cycle.sources), cycle.time)
        if (rule.applies(cycle.sources) & ~(rule.room(used) >= -TOLERANCE)).any():
            broken.append(rule)
    return broken


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The result of a solve. Costs are per time unit; quantities and times are per cycle."""

    problem: Problem
    cycle: Cycle
    status: Literal["optimal", "feasible"]
    method: str
    lower_bound: float | None
    """No plan costs less. None where an extended model leaves no valid bound."""
    solve_seconds: float = 0.0
    prices: Prices = field(default_factory=dict)
    today: Today | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    custom_cost: float = 0.0
    """What the user's own terms add to the cost."""
    objective: float | None = None
    """The value of an extended model's objective, which may be other than the cost."""
    own_limits: tuple[LimitUse, ...] = ()
    """The user's constraints in an extended model."""

    def __post_init__(self) -> None:
        share, plant = self.cycle.share, self.instance
        faults = [rule.kind.label for rule in broken_rules(self.problem, self.cycle)]
        if not ((share >= np.where(plant.can_buy, 0, 1)) & (share <= plant.can_make)).all():
            faults.append("the sources that products have")
        if not (self.cycle_time > 0 and np.isfinite(self.total_cost)):
            faults.append("the range of floating-point numbers")
        if faults:
            raise SolverError(f"The solver's plan breaks {', '.join(faults)}, so it is withheld.")

    def __repr__(self) -> str:
        return f"<Plan {self.status}: cost {self.total_cost:,.7g}, cycle {self.cycle_time:.4g}>"

    @property
    def instance(self) -> Instance:
        return self.problem.instance

    @property
    def cycle_time(self) -> float:
        return float(self.cycle.time)

    @cached_property
    def costs(self) -> dict[str, float]:
        """Parts that add up to `total_cost`."""
        parts = {part: float(cost.sum()) for part, cost in self.cycle.costs.items()}
        return {**parts, "custom": self.custom_cost} if self.custom_cost else parts

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.total_cost) if self.total_cost else 0.0

    @cached_property
    def machine_time(self) -> dict[str, float]:
        """How the machine spends one cycle."""
        cycle = self.cycle
        busy = {"setup": cycle.setup_time, "run": cycle.run_time, "rework": cycle.rework_time}
        times = {job: float(time.sum()) for job, time in busy.items()}
        return {**times, "idle": max(0.0, self.cycle_time - sum(times.values()))}

    @property
    def utilization(self) -> float:
        times = self.machine_time
        return (times["setup"] + times["run"] + times["rework"]) / self.cycle_time

    @property
    def min_cycle_time(self) -> float:
        """The shortest cycle that leaves the machine time for its setups (Eq. 23)."""
        times = self.machine_time
        spare = 1 - (times["run"] + times["rework"]) / self.cycle_time
        return times["setup"] / max(spare, times["setup"] / self.cycle_time, 1e-300)

    @property
    def saving(self) -> float | None:
        """Against today's plan, if the table gives one."""
        return self.today.total_cost - self.total_cost if self.today else None

    @cached_property
    def ratios(self) -> Floats:
        if self.problem.fixed_ratios is not None:
            return self.problem.fixed_ratios
        return ratio_of(self.cycle.share, self.instance.started_per_good)

    @cached_property
    def sources(self) -> dict[str, str]:
        """By product: "make", "buy" or "split"."""
        share = self.cycle.share
        words = np.select([share == 1, share == 0], ["make", "buy"], "split").tolist()
        return dict(zip(self.instance.products, words, strict=True))

    @cached_property
    def product_columns(self) -> dict[str, list[Any]]:
        cycle = self.cycle
        numbers = {
            "outsourcing_ratio": self.ratios,
            "batch_size": cycle.made + cycle.bought,
            "made": cycle.made,
            "bought": cycle.bought,
            "reworked": cycle.reworked,
            "scrapped": cycle.scrapped,
            "setup_time": cycle.setup_time,
            "run_time": cycle.run_time,
            "rework_time": cycle.rework_time,
            "depletion_time": cycle.depletion_time,
            "stock_after_run": cycle.stock_after_run,
            "stock_after_rework": cycle.stock_after_rework,
            "stock_after_delivery": cycle.stock_after_delivery,
            "peak_stock": np.maximum(cycle.stock_after_run, cycle.stock_after_delivery),
            "cost": np.sum(list(cycle.costs.values()), axis=0),
        }
        return {
            "product": list(self.sources),
            "source": list(self.sources.values()),
            **{name: values.tolist() for name, values in numbers.items()},
        }

    @cached_property
    def limit_uses(self) -> tuple[LimitUse, ...]:
        cycle, uses = self.cycle, []
        for rule in self.problem.rules:
            kind = rule.kind
            used = rule.used(rule.use(cycle.share, cycle.sources), cycle.time)
            binding = rule.room(used) <= BINDING
            prices = np.where(binding, self.prices.get(kind.name, 0.0), 0.0)
            uses += [
                LimitUse(
                    kind.label,
                    self.instance.products[row] if kind.per_product else None,
                    float(rule.limit[row]),
                    float(used[row]),
                    bool(binding[row]),
                    None if np.isnan(prices[row]) else max(0.0, float(prices[row])),
                )
                for row in np.flatnonzero(rule.applies(cycle.sources))
            ]
        return (*uses, *self.own_limits)

    @property
    def products(self) -> "pd.DataFrame":
        """One row a product, in input order."""
        import pandas as pd

        return pd.DataFrame(self.product_columns)

    @property
    def limits(self) -> "pd.DataFrame":
        """One row a limit, with its use and its shadow price."""
        import pandas as pd

        return pd.DataFrame([asdict(use) for use in self.limit_uses])

    def to_dict(self) -> dict[str, Any]:
        """The document that `lotwheel solve --json` prints."""
        columns = self.product_columns
        return {
            "status": self.status,
            "method": self.method,
            "instance": self.instance.name,
            "time_unit": self.instance.time_unit,
            "setup_charges": "always" if self.problem.always else "used",
            "cycle_time": self.cycle_time,
            "min_cycle_time": self.min_cycle_time,
            "total_cost": self.total_cost,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "utilization": self.utilization,
            "solve_seconds": self.solve_seconds,
            "costs": self.costs,
            "today": asdict(self.today) if self.today else None,
            "saving": self.saving,
            "limits": [asdict(use) for use in self.limit_uses],
            "products": [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ],
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        """The decision, its cost and the saving, in a few sentences."""
        return wording.summary(self)
