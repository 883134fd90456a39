"""Models with a few constraints of one's own, beside SCIP on the same Pyomo model.

python benchmarks/extended.py --products 30 100 --seeds 3 --time-limit 60
"""

import argparse
import time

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


def by_scip(model, time_limit):
    """The cost of SCIP's plan, once lotwheel has checked it."""
    model.cycle_time.bounds = (0.05, 5)
    solver = pyo.SolverFactory("scip_direct")
    results = solver.solve(model, timelimit=time_limit, load_solutions=False)
    if not len(results.solution):
        return np.inf
    model.solutions.load_from(results)
    return lw.plan_from(model).total_cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[30, 100])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60.0)
    options = parser.parse_args()
    print("| products | seed | s | cost | SCIP's cost above it |\n" + "|---" * 5 + "|")
    for size in options.products:
        for seed in range(options.seeds):
            model, began = contracts(size, seed), time.perf_counter()
            cost = lw.solve_model(model).total_cost
            seconds = time.perf_counter() - began
            peer = (
                by_scip(contracts(size, seed), options.time_limit) if options.time_limit else cost
            )
            print(
                f"| {size} | {seed} | {seconds:.2g} | {cost:,.0f} | {peer / cost - 1:.1e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
