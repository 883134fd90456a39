"""A run is a whole number of batches, from min_batch_size to max_batch_size."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotwheel.instances.arrays import Floats, divide
from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.instance import Instance
from lotwheel.models.dated.ledger import Fault, Ledger
from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.rule import ROUNDING, DatedRule, Rows
from lotwheel.models.phrases import number

# A size this near to a whole number of batches is one.
_NEARLY = 1e-9


@dataclass(frozen=True, eq=False)
class Batches(DatedRule):
    """Its arrays run over the lines and then the products, in units started."""

    least: Floats
    most: Floats
    """Like `least`, it is a whole number of batches."""
    multiple: Floats
    """It is 0 where any size will do."""
    holds_for_fixed: bool = False
    """A planner may fix a run of any size, and is told of that while changing runs by hand."""

    name = "the batch rules"

    @classmethod
    def of(cls, lines: Sequence[Instance]) -> "Batches":
        multiple = np.array([line.batch_multiple for line in lines])
        least = np.array([line.min_batch_size for line in lines])
        # ERP systems write 0 for no limit.
        most = np.array([np.where(e.max_batch_size > 0, e.max_batch_size, np.inf) for e in lines])
        size = np.where(multiple > 0, multiple, 1.0)
        least = np.where(multiple > 0, np.ceil(least / size - _NEARLY).clip(1) * size, least)
        most = np.where(multiple > 0, np.floor(most / size + _NEARLY) * size, most)
        for line, is_impossible in zip(lines, least > most * (1 + _NEARLY), strict=True):
            if names := line.all_located(is_impossible):
                raise InputError(
                    f"{line.name}: no run of {names} meets min_batch_size, batch_multiple and "
                    "max_batch_size together. Ease one of them."
                )
        return cls(least, most, multiple)

    def rounded_up(self, line: int, product: int, made: float) -> float:
        """Return the next size that is allowed, or the largest."""
        if step := self.multiple[line, product]:
            made = math.ceil(made / step - ROUNDING) * step
        return float(min(max(made, self.least[line, product]), self.most[line, product]))

    def rounded_down(self, line: int, product: int, made: float) -> float:
        """Return the largest allowed size up to this one, or 0 if there is none."""
        made = min(made, self.most[line, product])
        if step := self.multiple[line, product]:
            made = math.floor(made / step + _NEARLY) * step
        return float(made) if made >= self.least[line, product] else 0.0

    def at_most(self, units: Floats) -> "Batches":
        """Return the rule with no run above these units, by line and product."""
        whole = np.floor(divide(units, self.multiple, 0.0) + _NEARLY) * self.multiple
        return replace(self, most=np.minimum(self.most, np.where(self.multiple > 0, whole, units)))

    def least_good(self, problem: DatedProblem) -> Floats:
        """Return each product's good units from its smallest run on any line."""
        sizes = [
            np.where(line.can_make, least * line.good_share, np.inf)
            for line, least in zip(problem.lines, self.least, strict=True)
        ]
        return np.asarray(np.nan_to_num(np.min(sizes, axis=0), posinf=0.0))

    def faults(self, ledger: Ledger) -> Iterator[Fault]:
        for run in (entry.run for entry in ledger.entries):
            if run.is_under_way or run.is_rest or (run.is_fixed and not self.holds_for_fixed):
                continue
            route = run.line, run.product
            batches = run.made / (self.multiple[route] or run.made or 1.0)
            if abs(batches - round(batches)) > ROUNDING:
                size = number(self.multiple[route])
                yield Fault(f"is no whole number of batches of {size}", run)
            is_a_real_least = self.least[route] > self.multiple[route]
            if run.made <= 0 or (is_a_real_least and run.made < self.least[route] - ROUNDING):
                yield Fault(f"is below min_batch_size, which is {number(self.least[route])}", run)
            elif run.made > self.most[route] + ROUNDING:
                yield Fault(f"is above max_batch_size, which is {number(self.most[route])}", run)

    def run_rows(self, problem: DatedProblem, run: Run, made: Any) -> Rows:
        """Return a run's bounds. A linear program cannot choose whole batches, so those stay."""
        route = run.line, run.product
        if self.multiple[route]:
            return [made == run.made]
        most = [made <= float(self.most[route])] if np.isfinite(self.most[route]) else []
        return [made >= float(self.least[route]), *most]

    def lifted(self, problem: DatedProblem) -> DatedProblem | None:
        if not (self.least.any() or np.isfinite(self.most).any()):
            return None
        none = np.zeros_like(self.least)
        return problem.with_rule(Batches(none, none + np.inf, none))

    def obstacle(self, problem: DatedProblem, product: int) -> str:
        columns = {
            "min_batch_size": self.least > self.multiple,
            "batch_multiple": self.multiple > 0,
            "max_batch_size": np.isfinite(self.most),
        }
        if own := [name for name, is_set in columns.items() if is_set[:, product].any()]:
            return f"It cannot be made in time with its {listing(own)}."
        return "The batch rules of other products leave no room for it."
