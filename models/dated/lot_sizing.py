"""A lot-sizing model by day or by several days, whose optimum no schedule can beat.

It leaves out the order of the runs, batch sizes, fixed runs, release times and max_cover, and
charges each product its least changeover. Each optional shift has a binary.

Where every day ends every run and no changeover depends on the order, it is the classic
capacitated lot-sizing problem, and its solution is a schedule.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwheel.models.dated.problem import SLACK, DatedLine, DatedProblem
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.shift_model import add_shifts, hours_of_days
from lotwheel.models.dated.stock_model import add_stock

# Routes times periods. Days are joined into longer periods to stay within it.
_LARGEST_SIZE = 1_500
# A cut covers the need of up to this many periods.
_LONGEST_CUT = 6


class LotSizingModel:
    def __init__(self, problem: DatedProblem, hard_price: float) -> None:
        self.staffing = staffing = problem.rule(Staffing)
        if staffing.shifts:
            # Any calendar has no more hours than this one, and at least its restarts.
            problem = staffing.staffed(problem, range(len(staffing.shifts)))
        self.problem, self.model = problem, pyo.ConcreteModel()
        routes = sum(int(line.can_make.sum()) for line in problem.lines) + problem.can_buy.sum()
        length = math.ceil(routes * problem.shown_days / _LARGEST_SIZE) or 1
        self.days = list(range(problem.shown_days - 1, -1, -length))[::-1]
        """The last of each period."""
        self.target = np.maximum.accumulate(
            (problem.need + problem.floor)[:, self.days], axis=1
        ).clip(0)
        self.is_a_schedule = length == 1 and problem.days == problem.shown_days
        self.is_a_schedule &= not (problem.release_days.any() or staffing.shifts)
        # By product and period: what comes, what starts then, and what goes on from before.
        self._supply, self._starts, self._going_on = (
            defaultdict[Any, list[Any]](list) for _ in range(3)
        )
        self.model.rows = pyo.ConstraintList()
        self.model.made = pyo.VarList(bounds=(0, None))
        self.model.switches = pyo.VarList(domain=pyo.Binary)
        self.runs: list[tuple[int, int, int, Any]] = []
        """Each line, product and day, with the variable of its units."""
        cost = (
            add_shifts(self.model, staffing, problem.shown_days)
            + sum(self._add_line(at, line) for at, line in enumerate(problem.lines))
            + self._add_supplier()
        )
        cost += add_stock(
            self.model, problem, self.days, lambda p, t: sum(self._supply[p, t]), hard_price
        )[0]
        self._add_cuts()
        self.model.cost = pyo.Objective(expr=cost + self._cost_of_other_days())

    def _add_line(self, index: int, line: DatedLine) -> Any:
        model, ends = self.model, np.r_[0.0, line.time.day_ends[self.days]]
        least_time, least_cost = (
            np.nan_to_num(part.min(axis=0), posinf=0.0) for part in line.setups
        )
        members = [(at, p) for at, p in enumerate(line.members.tolist()) if line.can_make[p]]
        premium, costs = self.problem.premium(line), []
        restarts = self.problem.rule(Restarts).on(line)
        # What may be running as a period begins.
        running = {r.product: 1 for r in self.problem.fixed if r.line == index and r.is_under_way}
        for t, room in enumerate(np.diff(ends).tolist()):
            is_restarted = t == 0 or bool((np.abs(restarts - ends[t]) <= SLACK).any())
            if room == 0 or not members:
                # A run may pause through this period, and go on after it.
                for p, is_running in running.items():
                    self._going_on[p, t] += [] if is_restarted and t else [is_running]
                continue
            is_restarted |= ends[t] == 0
            self.is_a_schedule &= is_restarted and len(line.setups.time) == 1
            running = {} if is_restarted and ends[t] > 0 else running
            hours, carried, next_running = [], [], {}
            for at, p in members:
                made, starts, goes_on = model.made.add(), model.switches.add(), 0
                if p in running:
                    carried.append(goes_on := model.switches.add())
                    model.rows.add(goes_on <= running[p])
                good, pace = float(line.good_share[p]), float(line.hours_a_unit[p])
                model.rows.add(
                    made <= min(room / pace, self.target[p, -1] / good) * (starts + goes_on)
                )
                hours.append(pace * made + float(least_time[at]) * starts)
                costs.append(float(premium[p]) * made + float(least_cost[at]) * starts)
                self._supply[p, t].append(good * made)
                self._starts[p, t].append(starts)
                self._going_on[p, t].append(goes_on)
                self.runs.append((index, p, self.days[t], made))
                next_running[p] = starts + goes_on
            # One setup may have been done in the period before.
            model.rows.add(
                sum(hours)
                <= self._hours(index, t, room) + (0.0 if is_restarted else float(least_time.max()))
            )
            if carried:
                model.rows.add(sum(carried) <= 1)
            running = next_running
        return sum(costs)

    def _hours(self, line: int, period: int, room: float) -> Any:
        """Return a line's working hours in a period. They are `room` if no shift is optional."""
        if not self.staffing.shifts:
            return room
        first = self.days[period - 1] + 1 if period else 0
        return hours_of_days(self.model, self.problem, line, first, self.days[period])

    def _add_supplier(self) -> Any:
        problem, model, costs = self.problem, self.model, []
        premium = problem.table.price - problem.cheapest
        for p in np.flatnonzero(problem.can_buy).tolist():
            for t in (t for t, day in enumerate(self.days) if day >= problem.first_arrival[p]):
                bought, orders = model.made.add(), model.switches.add()
                model.rows.add(bought <= float(self.target[p, -1]) * orders)
                costs.append(
                    float(premium[p]) * bought
                    + float(problem.table.supplier_setup_cost[p]) * orders
                )
                self._supply[p, t].append(bought)
                self._starts[p, t].append(orders)
                self.runs.append((len(problem.lines), p, self.days[t], bought))
        return sum(costs)

    def _add_cuts(self) -> None:
        """Add the cuts of Barany, Van Roy and Wolsey (1984): until something starts, the need comes
        from stock or is not met."""
        model = self.model
        for p, needs in enumerate(np.diff(self.target, prepend=0.0).tolist()):
            for first in range(len(needs)):
                covered, started, total = model.excess[p, first - 1] if first else 0, 0, 0.0
                started = sum(self._going_on[p, first])
                for t in range(first, min(first + _LONGEST_CUT, len(needs))):
                    started = started + sum(self._starts[p, t])
                    if needs[t] > 0:
                        covered = (
                            covered + needs[t] * started + model.below[p, t] + model.short[p, t]
                        )
                        total += needs[t]
                        model.rows.add(covered >= total)

    def _cost_of_other_days(self) -> float:
        """Return the least holding cost of the days within a period."""
        problem = self.problem
        floor = np.delete(problem.floor[:, : problem.shown_days], self.days, axis=1)
        left = -np.delete(problem.need[:, : problem.shown_days], self.days, axis=1)
        at_floor = np.minimum(problem.holding, problem.below_cost)[:, None] * floor
        return float(np.where(left > floor, problem.holding[:, None] * left, at_floor).sum())
