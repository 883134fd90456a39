"""Regular wheels on long-tailed plants, beside HiGHS on a plain MILP."""

import argparse
import time

import highspy
import numpy as np

import lotwheel as lw

LIMITS = lw.Limits(max_utilization=0.95)
TURNS = 16


def plant_of(products, seed):
    return lw.generate(products, 0.8, seed, "long-tailed")


def plain_milp(plant, turn, seconds):
    """One binary for each product, multiple and first turn. The turn has to be given."""
    terms = lw.solve(plant.replace(setup_time=0)).cycle.terms
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", 1e-6 * terms.flow.sum() / terms.holding.sum() / turn)
    loads, mean_load = [[] for _ in range(TURNS)], []
    for i in range(len(plant)):
        ways = []
        for multiple in (1, 2, 4, 8, 16):
            cost = terms.fixed[i] / (multiple * turn) + terms.holding[i] * multiple * turn
            busy = plant.load[i] * multiple + plant.setup_time[i] / turn
            for first in range(multiple):
                ways.append(way := highs.addBinary(float(cost)))
                mean_load.append(float(busy / multiple) * way)
                for at in range(first, TURNS, multiple):
                    loads[at].append(float(busy) * way)
        highs.addConstr(highs.qsum(ways) == 1)
    for load in loads:
        highs.addConstr(highs.qsum(load) <= 1)
    highs.addConstr(highs.qsum(mean_load) <= LIMITS.max_utilization)
    started = time.perf_counter()
    highs.run()
    cost = terms.flow.sum() + highs.getObjectiveValue()
    return cost if highs.getSolution().value_valid else np.inf, time.perf_counter() - started


def beside_highs(seeds, seconds):
    print("| products | seed | s | HiGHS s | HiGHS's setup and stock cost is higher by |")
    print("|---|---|---|---|---|")
    for products in (100, 1000):
        for seed in range(seeds):
            plant = plant_of(products, seed)
            plan = lw.solve(plant, LIMITS, wheel="regular")
            cost, taken = plain_milp(plant, plan.turn, seconds)
            more = (cost - plan.total_cost) / plan.movable_cost
            print(
                f"| {products:,} | {seed} | {plan.solve_seconds:.2g} | {taken:.2g} | {more:.3%} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    lw.solve(plant_of(5, 0), wheel="regular")
    beside_highs(given.seeds, given.seconds)
