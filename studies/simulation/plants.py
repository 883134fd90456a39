"""The simulation of a plant, whose lines meet their chances independently."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lotwheel.models.plant_plan import PlantPlan
from lotwheel.studies.records import records_of
from lotwheel.studies.simulation.cycles import Simulation


@dataclass(frozen=True, eq=False)
class PlantSimulation:
    plan: PlantPlan
    lines: Mapping[str, Simulation]
    """Only the lines that have products are simulated."""

    @property
    def only_line(self) -> Simulation | None:
        """Return the line's simulation if the plant has one line, and otherwise None."""
        return next(iter(self.lines.values())) if self.plan.only_plan else None

    @property
    def replayed_cost(self) -> float:
        return sum(each.replayed_cost for each in self.lines.values())

    @property
    def mean_cost(self) -> float:
        return sum(each.mean_cost for each in self.lines.values())

    @property
    def confidence_interval(self) -> tuple[float, float]:
        """Return the 95% interval of the mean cost."""
        margins = (each.confidence_interval[1] - each.mean_cost for each in self.lines.values())
        margin = math.hypot(*margins)
        return self.mean_cost - margin, self.mean_cost + margin

    @property
    def overrun_share(self) -> float:
        """Return the share of the line that overruns most often."""
        return max(each.overrun_share for each in self.lines.values())

    @property
    def products(self) -> pd.DataFrame:
        frames = {name: each.products for name, each in self.lines.items()}
        return pd.concat(frames, names=["line"]).reset_index("line").reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        figures = ("replayed_cost", "mean_cost", "confidence_interval", "overrun_share")
        return {
            "total_cost": self.plan.total_cost,
            **{name: getattr(self, name) for name in figures},
            "products": records_of(self.products),
            "lines": [{"line": name, **each.to_dict()} for name, each in self.lines.items()],
        }
