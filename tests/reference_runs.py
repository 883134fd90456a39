"""An independent check of a plan from its JSON runs alone, and tiny wheels by enumeration."""

import itertools
from statistics import NormalDist

import numpy as np
from pytest import approx
from reference import scrap
from scipy.optimize import minimize

import lotwheel as lw


def changeover(p, before, after, table):
    """`table` is a pair of matrices, of times and of costs."""
    if table is None or before == after:
        return p.setup_time[after], (p.setup_cost + p.setup_cost_rate * p.setup_time)[after]
    return table[0][before, after], table[1][before, after]


def lot(p, i, made, bought, covers):
    """The cost without its setup, the machine time and the peak stock, from the stock's corners."""
    x, demand = p.defect_rate[i], p.demand_rate[i]
    reworked = made * x * (1 - p.scrap_fraction[i])
    run, rework = made / p.production_rate[i], reworked / p.rework_rate[i]
    after_run = made * (1 - x) - demand * run
    after_rework = after_run + reworked * (1 - p.rework_failure_fraction[i]) - demand * rework
    assert min(after_run, after_rework) >= -1e-8 * demand * covers
    delivered, rest = after_rework + bought, covers - run - rework
    assert delivered == approx(demand * rest, abs=1e-8 * demand * covers)
    held = (after_run + made * x) * run + (after_run + after_rework) * rework + delivered * rest
    paid = p.supplier_setup_cost[i] + p.supplier_unit_cost[i] * bought if bought else 0
    cost = (
        (p.unit_cost[i] + p.disposal_cost[i] * scrap(p)[i]) * made
        + (p.rework_cost[i] + p.rework_holding_cost[i] * rework / 2) * reworked
        + p.holding_cost[i] * held / 2
    )
    return cost + paid, paid, run + rework, max(after_run, delivered)


def check_runs(plan, p, limits, table=None, max_lots=16):
    data, n = plan.to_dict(), len(p)
    runs, length, turn = data["runs"], data["cycle_time"], data["turn"]
    rows, slack = [p.products.index(run["product"]) for run in runs], 1e-8 * length
    lots, busy = [[] for _ in range(n)], 0.0
    cost = 0.0
    for at, (run, i) in enumerate(zip(runs, rows, strict=True)):
        setup_time, setup_cost = changeover(p, rows[at - 1], i, table)
        assert run["setup_time"] == approx(setup_time)
        starts = [r["start"] for r in runs if r["product"] == run["product"]]
        later = [start for start in starts if start > run["start"]] or [starts[0] + length]
        assert run["covers"] == approx(later[0] - run["start"])
        work = lot(p, i, run["made"], run["bought"], run["covers"])[2]
        following = runs[(at + 1) % len(runs)]
        next_setup = following["start"] - following["setup_time"] + length * (at + 1 == len(runs))
        assert run["start"] + work <= next_setup + slack
        if turn:
            assert run["start"] - setup_time >= (run["turn"] - 1) * turn - slack
            assert run["start"] + work <= run["turn"] * turn + slack
        lots[i].append((run["made"], run["bought"], run["covers"], length))
        cost, busy = cost + setup_cost / length, busy + (setup_time + work) / length
    used = dict.fromkeys(["budget", "storage", "max_outsourced", *limits.caps], 0.0)
    for i, product in enumerate(data["products"]):
        assert len(lots[i]) == product["lots"] <= max_lots
        if not p.demand_rate[i]:
            continue
        interval = product["interval"]
        own = lots[i] or [(0, p.demand_rate[i] * interval, interval, interval)]
        peak = 0.0
        for made, bought, covers, period in own:
            money, paid, _, highest = lot(p, i, made, bought, covers)
            cost, peak = cost + money / period, max(peak, highest)
            used["budget"] += paid / period
            for name in limits.caps:
                takes = (p.values(f"{name}_per_{w}")[i] for w in ("unit", "unit_bought", "setup"))
                used[name] += np.dot(list(takes), [made, bought, bool(lots[i])]) / period
            longest = min(limits.max_cycle or np.inf, p.max_interval[i])
            assert (limits.min_cycle or 0) * (1 - 1e-8) <= covers <= longest * (1 + 1e-8)
            assert p.min_ratio[i] - 1e-8 <= bought / (made + bought) <= p.max_ratio[i] + 1e-8
            assert bought <= p.supplier_capacity[i] * covers * (1 + 1e-8)
            assert not made or made >= p.min_batch_size[i] * (1 - 1e-8)
            assert not bought or bought >= p.min_order_quantity[i] * (1 - 1e-8)
        safety = safety_stock(
            plan.instance, i, bool(lots[i]), own[0][1] > 0, max(o[2] for o in own)
        )
        assert product.get("safety_stock", 0) == approx(safety)
        cost += p.holding_cost[i] * safety
        used["storage"] += p.space_per_unit[i] * (peak + safety)
        used["max_outsourced"] += own[0][1] > 0
    assert cost == approx(data["total_cost"], rel=1e-9)
    assert busy == approx(data["utilization"], abs=1e-9)
    assert busy <= limits.max_utilization + 1e-8
    for name, amount in used.items():
        limit = limits.caps.get(name, getattr(limits, name, None))
        assert limit is None or amount <= limit * (1 + 1e-8), name
    if data["wheel"] == "regular":
        check_rhythm(runs, round(length / turn))
    assert data["wheel_bound"] is None or data["wheel_bound"] <= cost * (1 + 1e-9)


def safety_stock(p, i, makes, buys, longest):
    if "service_level" not in p.given or np.isnan(p.given["service_level"][i]):
        return 0.0
    lead = max(p.lead_time[i] * makes, p.supplier_lead_time[i] * buys)
    return NormalDist().inv_cdf(p.service_level[i]) * p.demand_sd[i] * np.sqrt(longest + lead)


def check_rhythm(runs, turns):
    for name in {run["product"] for run in runs}:
        own = [run["turn"] for run in runs if run["product"] == name]
        (step,) = set(np.diff([*own, own[0] + turns]).tolist())
        assert step.bit_count() == 1


def best_regular(p, most):
    """Every multiple and offset up to `most` turns, with equal lots. No defects or suppliers."""
    load = p.demand_rate / p.production_rate
    holding = p.holding_cost * p.demand_rate * (1 - load) / 2
    ways = [(2**k, first) for k in range(most.bit_length()) for first in range(2**k)]
    best = np.inf
    for choice in itertools.product(ways, repeat=len(p)):
        multiple, first = np.array(choice).T
        due = np.arange(most)[:, None] % multiple == first
        if (spare := 1 - due @ (load * multiple)).min() > 0:
            fixed, held = p.setup_cost @ (1 / multiple), holding @ multiple
            turn = max(np.sqrt(fixed / held), (due @ p.setup_time / spare).max())
            best = min(best, fixed / turn + held * turn)
    return best


def best_free(p, most_runs, table=None):
    """Every sequence of up to so many runs, each timed by SLSQP. No defects or suppliers."""
    best = np.inf
    for count in range(len(p), most_runs + 1):
        for rest in itertools.product(range(len(p)), repeat=count - 1):
            order = np.array([0, *rest])
            if len(set(order)) == len(p) and (order != np.roll(order, 1)).all():
                best = min(best, sequence_cost(p, order, table))
    return best


def sequence_cost(p, order, table):
    """The variables are the times from each start to the next."""
    count, load = len(order), (p.demand_rate / p.production_rate)[order]
    holding = (p.holding_cost * p.demand_rate)[order] * (1 - load) / 2
    setups = [changeover(p, order[k], order[(k + 1) % count], table) for k in range(count)]
    times, costs = np.array(setups).T
    spans = np.zeros((count, count))
    for k in range(count):
        steps = 1 + list(np.roll(order, -k - 1)).index(order[k])
        spans[k, (k + np.arange(steps)) % count] = 1

    def cost(gaps):
        return (costs.sum() + holding @ (spans @ gaps) ** 2) / gaps.sum()

    fits = {"type": "ineq", "fun": lambda gaps: gaps - load * (spans @ gaps) - times}
    start = np.full(count, np.sqrt(costs.sum() / holding.sum()) / 2)
    found = minimize(
        lambda gaps: np.log(cost(gaps)),
        start,
        method="SLSQP",
        bounds=[(1e-9, None)] * count,
        constraints=fits,
        options={"ftol": 1e-12},
    )
    return cost(found.x) if fits["fun"](found.x).min() > -1e-9 else np.inf


def plain(**columns):
    size = len(columns["demand_rate"])
    return lw.Instance(tuple("ABCDEFGH"[:size]), columns, time_unit="week")


def tiny(seed, products=3):
    random = np.random.default_rng(seed)
    demand = 10 ** random.uniform(1, 3, products)
    return plain(
        demand_rate=demand,
        production_rate=demand / random.dirichlet(np.ones(products)) / random.uniform(0.4, 0.9),
        setup_cost=random.uniform(20, 200, products),
        setup_time=random.uniform(0, 0.1, products),
        holding_cost=random.uniform(0.2, 2, products),
    )
