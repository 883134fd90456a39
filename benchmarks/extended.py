"""Models with a few constraints of one's own, beside SCIP on the same Pyomo model.

python benchmarks/extended.py --products 30 100 --seeds 3 --time-limit 60
"""

import argparse
import time
from itertools import product

import numpy as np
import pyomo.environ as pyo

import lotwheel as lw


def contracts(products, seed):
    """Constraints that the plain optimum breaks: on ratios, on sources, and a fee."""
    plant, random = lw.generate(products, 1.5, seed), np.random.default_rng(seed)
    sources = lw.solve(plant).sources
    bought = random.permutation([name for name in sources if sources[name] != "make"]).tolist()
    made = random.permutation([name for name in sources if sources[name] == "make"]).tolist()
    model = lw.build_model(plant, sources="optimize")
    model.linked = pyo.Constraint(expr=model.ratio[made[0]] >= 0.5 * model.ratio[bought[0]])
    model.rivals = pyo.Constraint(expr=sum(model.buys[name] for name in bought[-3:]) <= 1)
    model.together = pyo.Constraint(expr=model.makes[made[-1]] <= model.makes[bought[-1]])
    model.second_supplier = pyo.Var(domain=pyo.Binary)
    model.needs_it = pyo.Constraint(bought[:2], rule=lambda m, p: m.buys[p] <= m.second_supplier)
    model.total_cost.expr += random.uniform(2e4, 2e5) * model.second_supplier
    return model


def linear_rows(products, seed):
    """Linear rows that the plain optimum breaks: a ceiling, a supplier's contract and a floor."""
    plant, random = lw.generate(products, 1.5, seed), np.random.default_rng(seed)
    names, plan = list(plant.products), lw.solve(plant)
    ratio = dict(zip(names, plan.ratios.tolist(), strict=True))
    demand = dict(zip(names, plant.demand_rate.tolist(), strict=True))
    supplied = random.permutation(names)[: products // 3 + 1].tolist()
    ordered = sum(demand[name] * (0.7 * ratio[name] + 0.3) for name in supplied)
    model = lw.build_model(plant, sources="optimize")
    model.ceiling = pyo.Constraint(expr=sum(model.ratio.values()) <= 0.9 * sum(ratio.values()))
    model.contract = pyo.Constraint(
        expr=sum(demand[name] * model.ratio[name] for name in supplied) >= ordered
    )
    model.floor = pyo.Constraint(expr=model.ratio[min(ratio, key=ratio.get)] >= 0.1)
    return model


def by_scip(model, time_limit):
    """The cost of SCIP's plan, once lotwheel has checked it."""
    if not time_limit:
        return np.nan
    model.cycle_time.bounds = (0.05, 5)
    solver = pyo.SolverFactory("scip_direct")
    results = solver.solve(model, timelimit=time_limit, load_solutions=False)
    if not len(results.solution):
        return np.inf
    model.solutions.load_from(results)
    return lw.plan_from(model).total_cost


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


MODELS = {"linear": linear_rows, "mixed": contracts}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[30, 100])
    parser.add_argument("--models", choices=MODELS, nargs="+", default=list(MODELS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60.0)
    options = parser.parse_args()
    print("| model | products | seed | status | gap | s | SCIP's s | SCIP's cost above ours |")
    print("|---" * 8 + "|")
    for kind, size, seed in product(options.models, options.products, range(options.seeds)):
        build = MODELS[kind]
        try:
            plan, seconds = timed(lw.solve_model, build(size, seed))
        except lw.InfeasibleError:
            plan, seconds = None, np.nan
        peer, its_seconds = timed(by_scip, build(size, seed), options.time_limit)
        if plan is None:
            print(f"| {kind} | {size} | {seed} | infeasible | | | {its_seconds:.2g} | {peer} |")
            continue
        gap = f"{1 - plan.lower_bound / plan.total_cost:.1e}" if plan.lower_bound else ""
        print(
            f"| {kind} | {size} | {seed} | {plan.status} | {gap} | {seconds:.2g} "
            f"| {its_seconds:.2g} | {peer / plan.total_cost - 1:.1e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
