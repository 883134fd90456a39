"""A plan's numbers, recomputed from the cycle's arithmetic and checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.instances.options import SafetyStock
from lotwheel.models.bounds import checked_bound
from lotwheel.models.checks import faults_of
from lotwheel.models.cycle import Cycle, ratio_of
from lotwheel.models.errors import SolverError
from lotwheel.models.limit_uses import LimitUse, Prices
from lotwheel.models.problem import Problem
from lotwheel.models.rules import BINDING
from lotwheel.models.run_sequence import RunSequence

_MOVABLE = ("setup", "orders", "holding", "rework_holding", "safety_stock")


@dataclass(frozen=True)
class Today:
    """The table's own outsourcing ratios at their best cycle."""

    total_cost: float
    cycle_time: float
    utilization: float
    breaks: tuple[str, ...]
    """The limits that these ratios cannot meet."""


@dataclass(frozen=True, eq=False, repr=False)
class PlanFigures:
    """Costs are per time unit; quantities and times are per lot."""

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
    sequence: RunSequence | None = None
    """The runs, unless they are a common cycle in table order."""
    bound_on_wheels: Callable[[], float] | float | None = None
    """A common cycle works it out only when asked."""
    common_cost: float | None = None
    """The best common cycle's cost, if this is a wheel and such a cycle exists."""
    table_order_cost: float | None = None
    """A common cycle's cost with its changeovers in table order, if that order can run."""
    safety_method: SafetyStock = "formula"
    may_miss_target: bool = False
    """Whether late runs are likely to keep the formula's safety stock from its target."""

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
        """Return the time after which everything repeats."""
        return float(self.sequence.length if self.sequence else self.cycle.time)

    @cached_property
    def schedule(self) -> RunSequence:
        return self.sequence or RunSequence.common(self.cycle)

    @property
    def wheel(self) -> str:
        return self.sequence.wheel if self.sequence else "common"

    @property
    def turn(self) -> float | None:
        return self.schedule.turn

    @property
    def order(self) -> list[str] | None:
        """Return the products that are made, in the order that every cycle or turn follows."""
        rows = self.schedule.order
        return None if rows is None else [self.instance.products[row] for row in rows.tolist()]

    @cached_property
    def wheel_bound(self) -> float | None:
        """Return a cost per time unit that no wheel of any kind can beat."""
        if (bound := self.bound_on_wheels) is None:
            return None
        return checked_bound(bound() if callable(bound) else bound, self.total_cost)

    @property
    def movable_cost(self) -> float:
        """Return the parts of the cost that a wheel can move."""
        return sum(self.costs.get(part, 0.0) for part in _MOVABLE)

    @property
    def wheel_gap(self) -> float | None:
        """Return what any wheel could save at most, as a share of `movable_cost`."""
        if self.wheel_bound is None:
            return None
        return (
            (self.total_cost - self.wheel_bound) / self.movable_cost if self.movable_cost else 0.0
        )

    @cached_property
    def costs(self) -> dict[str, float]:
        """Return the cost per time unit in parts, which add up to `total_cost`."""
        parts = {part: float(cost.sum()) for part, cost in self.cycle.costs.items()}
        return {**parts, "custom": self.custom_cost} if self.custom_cost else parts

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def gap(self) -> float | None:
        """Return what the best plan could save at most, as a share of `total_cost`."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    @cached_property
    def machine_time(self) -> dict[str, float]:
        """Return how the machine spends one cycle."""
        cycle = self.cycle
        busy = {"setup": cycle.setup_time, "run": cycle.run_time, "rework": cycle.rework_time}
        lots = self.cycle_time / cycle.time
        times = {job: float((time * lots).sum()) for job, time in busy.items()}
        return {**times, "idle": max(0.0, self.cycle_time - sum(times.values()))}

    @property
    def utilization(self) -> float:
        """Return the share of the machine's time that setups, runs and rework take."""
        times = self.machine_time
        return (times["setup"] + times["run"] + times["rework"]) / self.cycle_time

    @property
    def min_cycle_time(self) -> float:
        """Return the shortest cycle that leaves the machine time for its setups (Eq. 23)."""
        times = self.machine_time
        spare = 1 - (times["run"] + times["rework"]) / self.cycle_time
        return times["setup"] / max(spare, times["setup"] / self.cycle_time, 1e-300)

    @property
    def saving(self) -> float | None:
        """Return the saving against today's plan, if the table gives one."""
        return self.today.total_cost - self.total_cost if self.today else None

    @cached_property
    def ratios(self) -> Floats:
        """Return each product's outsourcing ratio π, the share of its batch that is bought."""
        if self.problem.fixed_ratios is not None:
            return self.problem.fixed_ratios
        return ratio_of(self.cycle.share, self.instance.started_per_good)

    @cached_property
    def sources(self) -> dict[str, str]:
        """Return each product's source: "make", "buy" or "split"."""
        share = self.cycle.share
        words = np.select([share == 1, share == 0], ["make", "buy"], "split").tolist()
        return dict(zip(self.instance.products, words, strict=True))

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
