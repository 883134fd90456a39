"""The linear program of a schedule's sizes and times.

Each run keeps its place in its line's sequence, and the days on which it starts and ends. What it
makes on each day is then linear in its start and its end.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Entry, Ledger
from lotwheel.models.dated.problem import SLACK, Decisions
from lotwheel.models.dated.stock_model import add_stock

# A run keeps at least this share of its units, so that its changeovers stay what they are.
_LEAST_SHARE = 1e-3


class TimingModel:
    def __init__(
        self, ledger: Ledger, allowed_space: Floats, hard_price: float, leaning: float
    ) -> None:
        """A start or an end at midnight belongs to the day after if `leaning` is 1, and to the day
        before if it is -1."""
        self.ledger, self.problem, self.leaning = ledger, ledger.problem, leaning
        self.model = model = pyo.ConcreteModel()
        model.rows, model.unknowns = pyo.ConstraintList(), pyo.VarList()
        self._supply = defaultdict[tuple[int, int], list[Any]](list)
        self._times: list[tuple[Any, Any]] = []
        cost = sum(self._add_run(at, entry) for at, entry in enumerate(ledger.entries))
        self._bought = []
        for product, day, _ in ledger.decisions.purchases:
            table = self.problem.table
            self._bought.append(bought := self._variable(table.min_order_quantity[product], np.inf))
            self._supply[product, day].append(bought)
            cost += float(table.price[product] - self.problem.cheapest[product]) * bought
        days = list(range(ledger.days))
        stock = add_stock(
            model,
            self.problem,
            days,
            lambda p, t: sum(self._supply[p, t]),
            allowed_space,
            hard_price,
        )
        model.cost = pyo.Objective(expr=cost + stock)

    def _variable(self, low: float, high: float) -> Any:
        variable = self.model.unknowns.add()
        variable.bounds = float(low), float(max(high, low)) if high < np.inf else None
        return variable

    def _add_run(self, index: int, entry: Entry) -> Any:
        problem, run, rows = self.problem, entry.run, self.model.rows
        line, p = problem.lines[run.line], run.product
        midnights, pace = np.r_[0.0, line.time.day_ends], float(line.hours_a_unit[p])
        edges = np.unique([0.0, *line.restarts, *midnights[[problem.shown_days, -1]]])
        stretch = int(np.clip(edges.searchsorted((run.start + entry.end) / 2), 1, len(edges) - 1))
        opens, closes = edges[stretch - 1 : stretch + 1]
        first, last = (
            int(np.clip(midnights.searchsorted(at + self.leaning * SLACK) - 1, 0, problem.days - 1))
            for at in (run.start, entry.end)
        )
        if run.is_fixed:
            start, end = self._variable(run.start, run.start), self._variable(entry.end, entry.end)
        else:
            is_restarted = opens in (0.0, *line.restarts)
            earliest = opens + entry.setup_hours * is_restarted
            start = self._variable(max(midnights[first], earliest), midnights[first + 1])
            end = self._variable(midnights[last], min(midnights[last + 1], closes))
            least = max(line.instance.min_batch_size[p], _LEAST_SHARE * run.made)
            sizes = (
                (run.made,) * 2
                if line.instance.batch_multiple[p]
                else (least, line.largest_batch[p])
            )
            rows.add(
                pyo.inequality(
                    pace * float(sizes[0]), end - start, min(pace * float(sizes[1]), closes)
                )
            )
        if index and self.ledger.entries[index - 1].run.line == run.line:
            # Fixed times are rounded, and may leave a second too little.
            room = min(entry.setup_hours, run.start - self.ledger.entries[index - 1].end)
            rows.add(start - self._times[-1][1] >= (room if run.is_fixed else entry.setup_hours))
        self._times.append((start, end))
        for day in range(first, last + 1):
            hours = (end if day == last else float(midnights[day + 1])) - (
                start if day == first else float(midnights[day])
            )
            self._supply[p, day].append(float(line.good_share[p]) / pace * hours)
        return float(problem.premium(line)[p]) / pace * (end - start)

    def decisions(self) -> Decisions:
        """Of the solution that the model holds."""
        runs = []
        for entry, (start, end) in zip(self.ledger.entries, self._times, strict=True):
            run, line = entry.run, self.problem.lines[entry.run.line]
            made = (end.value - start.value) / line.hours_a_unit[run.product]
            made = np.clip(
                made, line.instance.min_batch_size[run.product], line.largest_batch[run.product]
            )
            made = run.made if line.instance.batch_multiple[run.product] else float(made)
            runs.append(run if run.is_fixed else run._replace(start=start.value, made=made))
        pairs = zip(self.ledger.decisions.purchases, self._bought, strict=True)
        return Decisions(
            runs, [each._replace(quantity=own.value) for each, own in pairs if own.value > 0]
        )
