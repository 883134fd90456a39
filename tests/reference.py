"""An independent statement of the model, and its optimum by enumeration.

It follows Eqs. (1)-(11) of Chiu et al. (2019) in the paper's own variables, and shares no
formula with lotwheel.
"""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import ndtri

import lotwheel as lw


def scrap(p):
    return (p.scrap_fraction + p.rework_failure_fraction * (1 - p.scrap_fraction)) * p.defect_rate


def evaluate(p, time, ratio, always=False, makes=None, buys=None):
    makes = (ratio < 1) & (p.demand_rate > 0) if makes is None else makes
    buys = ratio > 0 if buys is None else buys
    supplier = ~np.isnan(p.supplier_unit_cost)
    setups, orders = (True, supplier) if always else (makes, buys)
    x, demand = p.defect_rate, p.demand_rate
    batch = demand * time / (1 - scrap(p) * (1 - ratio))
    made, bought = (1 - ratio) * batch, ratio * batch
    t1 = made / p.production_rate
    t2 = x * (1 - p.scrap_fraction) * made / p.rework_rate
    h1 = (p.production_rate * (1 - x) - demand) * t1
    h2 = h1 + (p.rework_rate * (1 - p.rework_failure_fraction) - demand) * t2
    h = h2 + bought
    t3 = time - t1 - t2
    paid = p.supplier_setup_cost * orders + np.nan_to_num(p.supplier_unit_cost) * bought
    cost = (
        p.setup_cost * setups
        + p.unit_cost * made
        + p.rework_cost * x * (1 - p.scrap_fraction) * made
        + p.disposal_cost * scrap(p) * made
        + paid
        + p.rework_holding_cost * p.rework_rate * t2**2 / 2
        + p.holding_cost * ((h1 + x * p.production_rate * t1) * t1 + (h1 + h2) * t2 + h * t3) / 2
    )
    safety = 0.0
    if "service_level" in p.given:
        lead = np.maximum(p.lead_time * makes, p.supplier_lead_time * buys)
        safety = np.nan_to_num(ndtri(p.service_level)) * p.demand_sd * np.sqrt(time + lead)
    return SimpleNamespace(
        cost=cost.sum() / time + np.sum(p.holding_cost * safety),
        safety_room=np.sum(p.space_per_unit * safety),
        max_utilization=(p.setup_time * setups + t1 + t2).sum() / time,
        budget=paid.sum() / time,
        storage=(p.space_per_unit * (np.maximum(h1, h) + safety)).sum(),
        caps={
            name: (
                p.values(f"{name}_per_unit") * made
                + p.values(f"{name}_per_unit_bought") * bought
                + p.values(f"{name}_per_setup") * setups
            ).sum()
            / time
            for name in p.resources
        },
        made=made,
        bought=bought,
        h1=h1,
        h2=h2,
        h=h,
    )


def violations(p, limits, time, ratio, always=False, tolerance=1e-8):
    state = evaluate(p, time, ratio, always)
    needed = p.demand_rate > 0
    pairs = {
        "max_utilization": (state.max_utilization, limits.max_utilization),
        "budget": (state.budget, limits.budget),
        "storage": (state.storage, limits.storage),
        "max_outsourced": ((ratio > 0).sum(), limits.max_outsourced),
        "max_cycle": (time, limits.max_cycle),
        "min_cycle": (limits.min_cycle or 0, time),
        "min_ratio": (p.min_ratio * needed, ratio),
        "max_ratio": (ratio, p.max_ratio),
        "supplier_capacity": (state.bought / time, p.supplier_capacity),
        "min_order_quantity": (p.min_order_quantity * (ratio > 0), state.bought),
        "min_batch_size": (p.min_batch_size * (ratio < 1) * needed, state.made),
        **{name: (state.caps[name], cap) for name, cap in limits.caps.items()},
        "shortage": (-np.minimum(state.h1, state.h2), 1e-9 * p.demand_rate * time),
    }
    return [
        name
        for name, (low, high) in pairs.items()
        if high is not None and np.any(low > high * (1 + tolerance))
    ]


def optimum_for(p, limits, sources, always=False):
    """The least cost with these sources, as (cost, T, ratios), or None.

    In the shares u and the frequency f the limits are linear, so a linear program decides
    feasibility and SLSQP's local optimum is global.
    """
    n, sources = len(p), np.array(sources)
    makes, buys = sources != "buy", sources != "make"
    if limits.max_outsourced is not None and buys.sum() > limits.max_outsourced:
        return None
    good = 1 - scrap(p)

    def share(ratio):
        return (1 - ratio) * good / (1 - scrap(p) * (1 - ratio))

    def state(v):
        made = v[:n] / good
        return evaluate(p, 1 / v[n], (1 - v[:n]) / (made + 1 - v[:n]), always, makes, buys)

    def slack(v):
        s, f, peak = state(v), v[n], v[n + 1 :] * p.demand_rate
        rows = [
            [limits.max_utilization - s.max_utilization],
            [] if limits.budget is None else [(limits.budget - s.budget) / (limits.budget or 1)],
            [] if limits.storage is None else [f - p.space_per_unit @ peak / limits.storage],
            [1 - s.caps[name] / cap for name, cap in limits.caps.items()],
            (peak - s.h1 * f) / p.demand_rate,
            (peak - s.h * f) / p.demand_rate,
            ((s.bought - p.min_order_quantity) * f / p.demand_rate)[buys],
            ((s.made - p.min_batch_size) * f / p.demand_rate)[makes],
        ]
        return np.concatenate(rows)

    low = np.maximum.reduce([share(p.max_ratio), 1 - p.supplier_capacity / p.demand_rate, ~buys])
    high = np.minimum(share(p.min_ratio), makes)
    slow, fast = 1 / (limits.max_cycle or 1e4), 1 / (limits.min_cycle or 1e-4)
    if (low > high + 1e-12).any() or slow > fast:
        return None
    bounds = [*zip(np.minimum(low, high), high, strict=True), (slow, fast), *[(0, None)] * n]
    origin = np.r_[np.zeros(n), 1.0, np.zeros(n)]
    matrix = np.array([slack(origin + step) - slack(origin) for step in np.eye(2 * n + 1)]).T
    offset = slack(origin) - matrix @ origin
    best = linprog(np.zeros(2 * n + 1), -matrix, offset, bounds=bounds).x
    if best is None:
        return None
    for restart in range(8):
        size, guess = state(best).cost, best.copy()
        guess[n] = best[n] if restart % 2 else np.clip(2.0 / (1 + restart), slow, fast)
        result = minimize(
            lambda v, size=size: np.log(state(v).cost / size),
            guess,
            method="SLSQP",
            bounds=bounds,
            constraints={
                "type": "ineq",
                "fun": lambda v: matrix @ v + offset,
                "jac": lambda _: matrix,
            },
            options={"ftol": 1e-13, "maxiter": 300},
        )
        if slack(result.x).min() > -1e-9 and result.fun <= 1e-12:
            best = result.x
            if result.success and result.fun > -1e-10:
                break
    made = best[:n] / good
    return state(best).cost, 1 / best[n], (1 - best[:n]) / (made + 1 - best[:n])


def all_optima(p, limits, always=False):
    """The optimum of every make/buy/split choice that has one."""
    options = [("make", "buy", "split") if has else ("make",) for has in p.has_supplier]
    options = [each if able else ("buy",) for each, able in zip(options, p.can_make, strict=True)]
    found = {s: optimum_for(p, limits, s, always) for s in itertools.product(*options)}
    return {sources: optimum for sources, optimum in found.items() if optimum}


def least_cost(p, limits, always=False):
    return min((cost for cost, _, _ in all_optima(p, limits, always).values()), default=None)


def random_case(seed, products=3):
    """A plant with a random mix of every kind of limit, and whether setups are always charged."""
    random = np.random.default_rng(seed)
    family = random.choice(["typical", "typical", "close-prices", "identical", "setup-heavy"])
    p = lw.generate(products, random.uniform(0.5, 1.6), seed, str(family))

    def some(values, chance=0.25):
        return np.where(random.random(products) < chance, values, np.nan)

    def draw(low, high):
        return random.uniform(low, high, products)

    columns = {
        "min_ratio": some(draw(0, 0.4)),
        "max_ratio": some(draw(0.4, 1)),
        "supplier_capacity": some(p.demand_rate * draw(0.3, 1)),
        "min_order_quantity": some(p.demand_rate * draw(0.05, 0.5), 0.5),
        "min_batch_size": some(p.demand_rate * draw(0.05, 0.6), 0.5),
        "space_per_unit": draw(0.5, 2),
        "rework_rate": p.rework_rate * draw(0.2, 1),
        "supplier_setup_cost": p.supplier_setup_cost * (draw(0, 1) < 0.6),
    }
    p = p.replace(**{name: values for name, values in columns.items() if random.random() < 0.4})
    options = {
        "max_utilization": random.uniform(0.4, 1),
        "min_cycle": random.uniform(0.1, 0.9),
        "max_cycle": random.uniform(0.3, 1.2),
        "budget": p.supplier_unit_cost @ p.demand_rate * random.uniform(0.2, 0.9),
        "storage": p.space_per_unit @ p.demand_rate * random.uniform(0.15, 0.6),
        "max_outsourced": int(random.integers(1, products + 1)),
    }
    limits = lw.Limits(**{k: v for k, v in options.items() if random.random() < 0.4})
    return p, limits, bool(random.random() < 0.2)
