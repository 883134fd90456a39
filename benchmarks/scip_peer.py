"""The same problem for SCIP, in the paper's variables ("plain") or in convex form.

It is written from Eqs. (1)-(11), and takes only the data from lotwheel.
"""

import time
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

# SCIP needs bounds for its products of variables. These are wide for plants in years.
SHORTEST, LONGEST = 0.01, 50.0
COST_SIZE = 1e4


class Answer(NamedTuple):
    status: str
    cost: float
    gap: float
    seconds: float


def _products(plant):
    """Per unit started: good yield, machine time and the stock H1; and the holding factor."""
    columns = [name for name, values in vars(plant).items() if isinstance(values, np.ndarray)]
    for row in range(len(plant)):
        p = SimpleNamespace(**{name: float(getattr(plant, name)[row]) for name in columns})
        x, reworked = p.defect_rate, p.defect_rate * (1 - p.scrap_fraction)
        p.good = 1 - x + reworked * (1 - p.rework_failure_fraction)
        t1, t2 = 1 / p.production_rate, reworked / p.rework_rate
        p.busy, p.h1 = t1 + t2, 1 - x - p.demand_rate * t1
        h2 = p.good - p.demand_rate * p.busy
        p.held = p.holding_cost * ((p.h1 + x) * t1 + (p.h1 + h2) * t2) / 2
        p.held += p.rework_holding_cost * reworked * t2 / 2
        p.unit = p.unit_cost + p.rework_cost * reworked + p.disposal_cost * (1 - p.good)
        yield p


def _switched(model, on, frequency, slowest, fastest):
    """on · frequency, exactly, for a binary `on`."""
    product = model.addVar(ub=fastest)
    model.addCons(product >= frequency - fastest * (1 - on))
    model.addCons(product >= on * slowest)
    return product


def solve_with_scip(plant, limits, form="convex", gap=1e-6, time_limit=60.0, tolerance=1e-8):
    """For several lines it is the joint model, with a binary for each product on each line."""
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": time_limit, "numerics/feastol": tolerance})
    lines = getattr(plant, "lines", [plant])
    scale = COST_SIZE / float(lines[0].unit_cost @ lines[0].demand_rate)
    assigned = [[1] * len(plant)]
    if lines[1:]:
        assigned = [[model.addVar(vtype="B", ub=ok) for ok in line.has_route] for line in lines]
        for choices in zip(*assigned, strict=True):
            model.addCons(quicksum(choices) == 1)
    costs, shared = [], []
    for line, own in zip(lines, assigned, strict=True):
        most = line.line.max_utilization if line.line else limits.max_utilization
        own_costs, uses = _add_line(
            model, line, own, limits.replace(max_utilization=most), form, scale
        )
        costs += own_costs
        shared.append(uses)
    for name in ("budget", "storage", "max_outsourced"):
        if (limit := getattr(limits, name)) is not None:
            size = 1 if name == "max_outsourced" else limit or 1
            model.addCons(quicksum(uses[name] for uses in shared) / size <= limit / size)
    if form == "plain":
        total = model.addVar()
        model.addCons(total >= quicksum(costs))
    model.setObjective(total if form == "plain" else quicksum(costs))
    began = time.perf_counter()
    model.optimize()
    seconds, status = time.perf_counter() - began, model.getStatus()
    if not model.getNSols():
        return Answer(status, np.inf, np.inf, seconds)
    status = "optimal" if status == "gaplimit" else status
    return Answer(status, model.getObjVal() / scale, model.getGap(), seconds)


def _add_line(model, plant, assigned, limits, form, scale):
    """Returns each product's cost, and the line's use of the limits that lines share."""
    shortest, longest = limits.min_cycle or SHORTEST, limits.max_cycle or LONGEST
    if form == "plain":
        cycle = model.addVar(lb=shortest, ub=longest)
        frequency = 1 / cycle
    else:
        frequency = model.addVar(lb=1 / longest, ub=1 / shortest)
    costs, loads, paid, stocks, buying = [], [], [], [], []
    for p, here in zip(_products(plant), assigned, strict=True):
        makes, buys = (
            model.addVar(vtype="B", ub=plant.can_make[len(costs)]),
            model.addVar(vtype="B", ub=plant.can_buy[len(costs)]),
        )
        u, demand = model.addVar(ub=1), p.demand_rate
        started, bought = demand * u / p.good, demand * (here - u)
        model.addCons(u <= makes)
        model.addCons(u <= here)
        model.addCons(here - u <= buys)
        idle = here - p.busy * started
        holding = scale * (p.held * started**2 + p.holding_cost * demand * idle**2 / 2)
        held = model.addVar()
        if form == "plain":
            ratio = model.addVar(ub=1)
            model.addCons(u * (1 - (1 - p.good) * (1 - ratio)) == (1 - ratio) * p.good)
            setups, orders = makes * frequency, buys * frequency
            model.addCons(held >= holding * cycle)
        else:
            setups, orders = (
                _switched(model, on, frequency, 1 / longest, 1 / shortest) for on in (makes, buys)
            )
            # Kept as squares of single variables, so that SCIP sees a second-order cone.
            rest = model.addVar(lb=None)
            model.addCons(rest == idle)
            own, drawn = p.held * (demand / p.good) ** 2, p.holding_cost * demand / 2
            model.addCons(scale * (own * u * u + drawn * rest * rest) <= held * frequency)
        if p.min_ratio > 0:
            model.addCons(bought >= p.min_ratio * (bought + started))
        if p.max_ratio < 1:
            model.addCons(bought <= p.max_ratio * (bought + started))
        if p.supplier_capacity < np.inf:
            model.addCons(bought <= p.supplier_capacity)
        if p.min_order_quantity:
            model.addCons(here - u >= p.min_order_quantity / demand * orders)
        if p.min_batch_size:
            model.addCons(u / p.good >= p.min_batch_size / demand * setups)
        if limits.storage is not None:
            peak = model.addVar()
            model.addCons(peak >= p.h1 * u / p.good)
            model.addCons(peak >= idle)
            stocks.append(p.space_per_unit * demand * peak)
        paid.append(np.nan_to_num(p.supplier_unit_cost) * bought + p.supplier_setup_cost * orders)
        costs.append(scale * (p.unit * started + p.setup_cost * setups + paid[-1]) + held)
        loads.append(p.busy * started + p.setup_time * setups)
        buying.append(buys)
    model.addCons(quicksum(loads) <= limits.max_utilization)
    space = limits.storage
    if space is not None:
        part = model.addVar(ub=1) if plant.line else 1
        model.addCons(quicksum(stocks) / space <= part * frequency)
        space = part * space
    return costs, {"budget": quicksum(paid), "storage": space, "max_outsourced": quicksum(buying)}
