"""The linear program of a schedule's sizes and times.

Each run keeps its place in its line's sequence, and the days on which it starts and ends. What it
makes on each day is then linear in its start and its end.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.models.dated.ledger import Entry, Ledger
from lotwheel.models.dated.problem import SLACK, Decisions
from lotwheel.models.dated.rules.batches import Batches
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.stock_model import add_stock

# A run keeps at least this share of its units, so that its changeovers stay what they are.
_LEAST_SHARE = 1e-3


class TimingModel:
    def __init__(self, ledger: Ledger, hard_price: float, leaning: float) -> None:
        """Build the model. A start or an end at midnight belongs to the day after if `leaning` is
        1, and to the day before if it is -1."""
        self.ledger, self.problem, self.leaning = ledger, ledger.problem, leaning
        self.model = model = pyo.ConcreteModel()
        model.rows, model.unknowns = pyo.ConstraintList(), pyo.VarList()
        self._supply = defaultdict[tuple[int, int], list[Any]](list)
        self._held = defaultdict[tuple[int, int], list[Any]](list)
        self._times: list[tuple[Any, Any]] = []
        cost = sum(self._add_run(at, entry) for at, entry in enumerate(ledger.entries))
        self._bought = []
        problem = self.problem
        times = {each.run: own for each, own in zip(ledger.entries, self._times, strict=True)}
        self._add(row for rule in problem.rules for row in rule.time_rows(ledger, times))
        for purchase in ledger.decisions.purchases:
            self._bought.append(bought := self._variable(0.0, np.inf))
            self._add(r for e in problem.rules for r in e.purchase_rows(problem, purchase, bought))
            self._supply[purchase.product, purchase.day].append(bought)
            cost += float((problem.table.price - problem.cheapest)[purchase.product]) * bought
        days = list(range(ledger.days))
        stock, on_hand = add_stock(
            model,
            problem,
            days,
            lambda p, t: sum(self._supply[p, t]),
            hard_price,
            lambda p, t: sum(self._held[p, t]),
        )
        self._add(row for rule in problem.rules for row in rule.polish_rows(ledger, on_hand))
        model.cost = pyo.Objective(expr=cost + stock)

    def _add(self, rows: Iterable[Any]) -> None:
        for row in rows:
            self.model.rows.add(row)

    def _variable(self, low: float, high: float) -> Any:
        variable = self.model.unknowns.add()
        variable.bounds = float(low), float(max(high, low)) if high < np.inf else None
        return variable

    def _add_run(self, index: int, entry: Entry) -> Any:
        problem, run, rows = self.problem, entry.run, self.model.rows
        line, p = problem.lines[run.line], run.product
        midnights, pace = line.time.midnights, float(line.hours_a_unit[p])
        edges = problem.edges[run.line]
        stretch = int(np.clip(edges.searchsorted((run.start + entry.end) / 2), 1, len(edges) - 1))
        opens, closes = edges[stretch - 1 : stretch + 1]
        first, last = (
            int(np.clip(midnights.searchsorted(at + self.leaning * SLACK) - 1, 0, problem.days - 1))
            for at in (run.start, entry.end)
        )
        if run.is_fixed:
            start, end = self._variable(run.start, run.start), self._variable(entry.end, entry.end)
        else:
            restarts = problem.rule(Restarts).on(line)
            restart = restarts[restarts <= opens].max(initial=0.0)
            earliest = max(midnights[first], opens, restart + entry.setup_hours)
            start = self._variable(earliest, midnights[first + 1])
            end = self._variable(midnights[last], min(midnights[last + 1], closes))
            made = (end - start) / pace
            rows.add(made >= _LEAST_SHARE * run.made)
            self._add(row for rule in problem.rules for row in rule.run_rows(problem, run, made))
        if index and self.ledger.entries[index - 1].run.line == run.line:
            # Fixed times are rounded, and may leave a second too little.
            room = min(entry.setup_hours, run.start - self.ledger.entries[index - 1].end)
            rows.add(start - self._times[-1][1] >= (room if run.is_fixed else entry.setup_hours))
        self._times.append((start, end))
        for day in range(first, last + 1):
            hours = (end if day == last else float(midnights[day + 1])) - (
                start if day == first else float(midnights[day])
            )
            good, release = float(line.good_share[p]) / pace * hours, day + problem.release_days[p]
            self._supply[p, release].append(good)
            for waiting in range(day, release):
                self._held[p, waiting].append(good)
        return float(problem.premium(line)[p]) / pace * (end - start)

    def decisions(self) -> Decisions:
        """Return the decisions of the solution that the model holds."""
        runs, batches = [], self.problem.rule(Batches)
        for entry, (start, end) in zip(self.ledger.entries, self._times, strict=True):
            run, line = entry.run, self.problem.lines[entry.run.line]
            made = (end.value - start.value) / line.hours_a_unit[run.product]
            made = batches.rounded_up(run.line, run.product, made)
            runs.append(run if run.is_fixed else run._replace(start=start.value, made=made))
        pairs = zip(self.ledger.decisions.purchases, self._bought, strict=True)
        return Decisions(
            runs, [each._replace(quantity=own.value) for each, own in pairs if own.value > 0]
        )
