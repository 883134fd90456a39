"""A plan: recomputed from the cycle's arithmetic and checked before anyone sees it."""

from collections.abc import Callable, Mapping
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
from lotwheel.models.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Prices = Mapping[str, Floats]
"""By the limit's name, shaped like the rule's limit. NaN stands for a price that is unknown."""
_MOVABLE = ("setup", "orders", "holding", "rework_holding", "safety_stock")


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
        used = rule.used_by(cycle)
        if (rule.applies(cycle.sources) & ~(rule.room(used) >= -TOLERANCE)).any():
            broken.append(rule)
    return broken


def faults_of(problem: Problem, cycle: Cycle, schedule: Schedule | None) -> list[str]:
    share, plant = cycle.share, problem.instance
    if not (np.all(cycle.time > 0) and np.isfinite(cycle.total_cost)):
        return ["the range of floating-point numbers"]
    faults = [rule.kind.label for rule in broken_rules(problem, cycle)]
    if not ((share >= np.where(plant.can_buy, 0, 1)) & (share <= plant.can_make)).all():
        faults.append("the sources that products have")
    if schedule:
        faults += schedule.faults(cycle)
        stated = problem.stated.instance.setups(schedule.product)
        if not np.allclose(stated.time, schedule.setup_time, rtol=1e-12, atol=0):
            faults.append("the changeover table")
        faults += ["max-lots"] * bool(schedule.lots.max() > problem.max_lots)
    return faults


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The result of a solve. Costs are per time unit; quantities and times are per lot."""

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
    sequence: Schedule | None = None
    """The runs, unless they are a common cycle in table order."""
    bound_on_wheels: Callable[[], float] | float | None = None
    """A common cycle works it out only when asked."""
    common_cost: float | None = None
    """For a wheel: the best common cycle's cost, if there is one."""
    table_order_cost: float | None = None
    """For a common cycle with changeovers: the same sources in table order, if that can run."""

    def __post_init__(self) -> None:
        if faults := faults_of(self.problem, self.cycle, self.sequence):
            raise SolverError(f"The solver's plan breaks {', '.join(faults)}, so it is withheld.")

    def __repr__(self) -> str:
        return f"<Plan {self.status}: cost {self.total_cost:,.7g}, cycle {self.cycle_time:.4g}>"

    @property
    def instance(self) -> Instance:
        return self.problem.instance

    @property
    def cycle_time(self) -> float:
        """The time after which everything repeats."""
        return float(self.sequence.length if self.sequence else self.cycle.time)

    @cached_property
    def schedule(self) -> Schedule:
        return self.sequence or Schedule.common(self.cycle)

    @property
    def wheel(self) -> str:
        return self.sequence.wheel if self.sequence else "common"

    @property
    def turn(self) -> float | None:
        return self.schedule.turn

    @property
    def order(self) -> list[str] | None:
        """The products that are made, in the order that every cycle or turn follows."""
        rows = self.schedule.order
        return None if rows is None else [self.instance.products[row] for row in rows.tolist()]

    @cached_property
    def wheel_bound(self) -> float | None:
        """No wheel of any kind costs less."""
        bound = self.bound_on_wheels
        return (
            None if bound is None else min(bound() if callable(bound) else bound, self.total_cost)
        )

    @property
    def movable_cost(self) -> float:
        """The parts of the cost that a wheel can move."""
        return sum(self.costs.get(part, 0.0) for part in _MOVABLE)

    @property
    def wheel_gap(self) -> float | None:
        if self.wheel_bound is None:
            return None
        return (
            (self.total_cost - self.wheel_bound) / self.movable_cost if self.movable_cost else 0.0
        )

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
        lots = self.cycle_time / cycle.time
        times = {job: float((time * lots).sum()) for job, time in busy.items()}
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
            "peak_stock": cycle.peak_stock,
            "safety_stock": cycle.safety_stock,
            "order_up_to": cycle.order_up_to,
            "cost": np.sum(list(cycle.costs.values()), axis=0),
            "lots": self.schedule.lots,
            "interval": self.schedule.intervals,
        }
        return {
            **{name: list(texts) for name, texts in self.instance.name_columns.items()},
            "source": list(self.sources.values()),
            **{name: values.tolist() for name, values in numbers.items()},
        }

    @cached_property
    def run_columns(self) -> dict[str, list[Any]]:
        schedule, names = self.schedule, self.instance.name_columns
        turns = (schedule.turn_of + 1).tolist()
        return {
            **{
                column: [names[column][row] for row in schedule.product.tolist()]
                for column in ("product", "description")
                if column in names
            },
            "turn": turns if schedule.turn else [None] * len(turns),
            "start": schedule.start.tolist(),
            "end": schedule.ends(self.cycle).tolist(),
            "setup_time": schedule.setup_time.tolist(),
            "setup_cost": self.instance.setups(schedule.product).cost.tolist(),
            "made": schedule.per_run(self.cycle.made).tolist(),
            "bought": schedule.per_run(self.cycle.bought).tolist(),
            "covers": schedule.covers.tolist(),
        }

    @property
    def runs(self) -> "pd.DataFrame":
        """One row a run, in order of time."""
        import pandas as pd

        return pd.DataFrame(self.run_columns)

    @cached_property
    def limit_uses(self) -> tuple[LimitUse, ...]:
        cycle, uses = self.cycle, []
        for rule in self.problem.rules:
            kind = rule.kind
            used = rule.used_by(cycle)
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
        return {
            "status": self.status,
            "method": self.method,
            "instance": self.instance.name,
            "time_unit": self.instance.time_unit,
            "setup_charges": "always" if self.problem.always else "used",
            "cycle_time": self.cycle_time,
            "wheel": self.wheel,
            "turn": self.turn,
            "order": self.order,
            "min_cycle_time": self.min_cycle_time,
            "total_cost": self.total_cost,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "wheel_bound": self.wheel_bound,
            "wheel_gap": self.wheel_gap,
            "common_cycle_cost": self.common_cost,
            "table_order_cost": self.table_order_cost,
            "utilization": self.utilization,
            "solve_seconds": self.solve_seconds,
            "costs": self.costs,
            "today": asdict(self.today) if self.today else None,
            "saving": self.saving,
            "limits": [asdict(use) for use in self.limit_uses],
            "products": _records(self.product_columns),
            "runs": _records(self.run_columns),
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        """The decision, its cost and the saving, in a few sentences."""
        return wording.summary(self)


def _records(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
