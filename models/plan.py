"""A plan as its users get it: its figures, and those as tables, as JSON and in words."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwheel.models import wording
from lotwheel.models.frames import as_records, frame_of
from lotwheel.models.plan_figures import PlanFigures

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanFigures):
    """The result of a solve. Costs are per time unit; quantities and times are per lot.

    >>> import lotwheel as lw
    >>> lw.solve(lw.read("chiu2019")).products.source.tolist()
    ['make', 'make', 'make', 'make', 'make']
    """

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
            **({"setup_reason": reasons} if (reasons := self._setup_reasons()) else {}),
            "made": schedule.per_run(self.cycle.made).tolist(),
            "bought": schedule.per_run(self.cycle.bought).tolist(),
            "covers": schedule.covers.tolist(),
        }

    def _setup_reasons(self) -> list[str]:
        """Return the reason for each run's setup, or nothing without changeover rules."""
        rules = self.instance.changeovers and self.instance.changeovers.rules
        runs = self.schedule.product.tolist()
        return list(map(rules.reason, runs[-1:] + runs[:-1], runs)) if rules else []

    @property
    def runs(self) -> "pd.DataFrame":
        """Return a row for each run, in order of time."""
        return frame_of(self.run_columns)

    @property
    def products(self) -> "pd.DataFrame":
        """Return a row for each product, in input order."""
        return frame_of(self.product_columns)

    @property
    def limits(self) -> "pd.DataFrame":
        """Return a row for each limit, with its use and its shadow price."""
        return frame_of([asdict(use) for use in self.limit_uses])

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `lotwheel solve --json` prints."""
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
            "safety_method": self.safety_method,
            "solve_seconds": self.solve_seconds,
            "costs": self.costs,
            "today": asdict(self.today) if self.today else None,
            "saving": self.saving,
            "limits": [asdict(use) for use in self.limit_uses],
            "products": as_records(self.product_columns),
            "runs": as_records(self.run_columns),
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        """Return the decision, its cost and the saving, in a few sentences."""
        return wording.summary(self)
