"""A plain MILP of a dated schedule, for HiGHS: each line has a path through its products each day.

A changeover lies within one day. A run may stop and go on later with no new setup, so its largest
batch is not held. Fixed runs and closing stock are left out.
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from lotwheel.models.dated.problem import NO_PRODUCT, SLACK
from lotwheel.models.dated.rules.restarts import Restarts
from lotwheel.models.dated.stock_model import add_stock
from lotwheel.solvers.tools.backends.linear import solve_linear
from lotwheel.solvers.tools.clock import Clock

# For a unit and day, in costs of the dearest changeover.
SHORTAGE_PRICE = 100


class PlainModel:
    def __init__(self, problem):
        self.problem, self.model = problem, pyo.ConcreteModel()
        model, self.supply, self.costs = self.model, defaultdict(list), []
        model.rows, model.switches = pyo.ConstraintList(), pyo.VarList(domain=pyo.Binary)
        model.amounts = pyo.VarList(bounds=(0, None))
        model.batches = pyo.VarList(domain=pyo.NonNegativeIntegers)
        self.most = ((problem.need + problem.floor).max(axis=1)).clip(0)
        for line in problem.lines:
            self.add_line(line)
        self.add_supplier()
        setups = np.concatenate([line.setups.cost.ravel() for line in problem.lines])
        self.price = SHORTAGE_PRICE * max(setups[np.isfinite(setups)].max(), 1.0)
        days = list(range(problem.days))
        stock, _ = add_stock(model, problem, days, lambda p, t: sum(self.supply[p, t]), self.price)
        model.cost = pyo.Objective(expr=sum(self.costs) + stock)

    def add_line(self, line):
        state = {(*line.last_products, NO_PRODUCT)[0]: 1}
        ends, restarts = line.time.midnights, self.problem.rule(Restarts).on(line)
        for day, room in enumerate(np.diff(ends).tolist()):
            if room > 0:
                is_restarted = day == 0 or (np.abs(restarts - ends[day]) <= SLACK).any()
                state = self.add_day(line, day, room, state, is_restarted)

    def add_day(self, line, day, room, state, is_restarted):
        """`state` says which product the line is set up for. Returns that of the day's end."""
        model, products = self.model, np.flatnonzero(line.can_make).tolist()
        has_pairs = len(line.setups.time) > 1
        enters, leaves, hours = defaultdict(list), defaultdict(list), []
        nodes = sorted({*products, *state})
        place = {p: model.amounts.add() for p in nodes}
        for before in nodes if has_pairs else [NO_PRODUCT]:
            for after in products:
                time, cost = line.setup(before, after)
                if not np.isfinite(time + cost) or (before == after and not is_restarted):
                    continue
                enters[after].append(arc := model.switches.add())
                hours.append(time * arc)
                self.costs.append(cost * arc)
                if has_pairs:
                    leaves[before].append(arc)
                    is_first = state.get(after, 0)
                    step = place[after] - place[before]
                    model.rows.add(step >= 1 - (len(nodes) + 1) * (1 - arc + is_first))
        following = {p: model.switches.add() for p in nodes}
        model.rows.add(sum(following.values()) == 1)
        for p in nodes:
            comes = state.get(p, 0) + sum(enters[p])
            if has_pairs:
                model.rows.add(following[p] + sum(leaves[p]) == comes)
                model.rows.add(following[p] <= 1 if not enters[p] else sum(enters[p]) <= 1)
            else:
                model.rows.add(following[p] <= comes)
        for p in products:
            may_run = sum(enters[p]) + (0 if is_restarted else state.get(p, 0))
            hours.append(self.add_lot(line, p, day, room, may_run, sum(enters[p])))
        model.rows.add(sum(hours) <= room)
        return following

    def add_lot(self, line, product, day, room, may_run, starts):
        model, pace = self.model, float(line.hours_a_unit[product])
        multiple = float(line.instance.batch_multiple[product])
        made = multiple * model.batches.add() if multiple else model.amounts.add()
        least, good = float(line.instance.min_batch_size[product]), float(line.good_share[product])
        most = min(room / pace, self.most[product] / good + least + multiple)
        model.rows.add(made <= most * may_run)
        model.rows.add(made >= min(least, room / pace / 2) * starts)
        self.supply[product, day].append(good * made)
        self.costs.append(float(self.problem.premium(line)[product]) * made)
        return pace * made

    def add_supplier(self):
        problem, model, table = self.problem, self.model, self.problem.table
        for p in np.flatnonzero(problem.can_buy).tolist():
            least = float(table.min_order_quantity[p])
            for day in range(problem.first_arrival[p], problem.days):
                bought, orders = model.amounts.add(), model.switches.add()
                model.rows.add(bought <= max(float(self.most[p]), least) * orders)
                model.rows.add(bought >= least * orders)
                self.supply[p, day].append(bought)
                self.costs.append(float(table.price[p] - problem.cheapest[p]) * bought)
                self.costs.append(float(table.supplier_setup_cost[p]) * orders)


def solve_with_highs(problem, seconds):
    """The cost, or None if HiGHS finds nothing without a shortage that has to be avoided."""
    model = PlainModel(problem).model
    if not solve_linear(model, Clock(seconds), mip_rel_gap=1e-6).has_solution:
        return None
    is_hard = np.isnan(problem.shortage_cost)
    is_short = any(is_hard[p] and short.value > 1e-4 for (p, _), short in model.short.items())
    return None if is_short else pyo.value(model.cost)
