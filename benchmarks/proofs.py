"""Ragged plants in several row orders, the small ones against enumeration. Prints any fault.

python benchmarks/proofs.py --plants 5000 [--first 0]
"""

import argparse
import sys
from itertools import product
from pathlib import Path

import numpy as np
from plants import ragged

import lotwheel as lw
from lotwheel.models.errors import UndeterminedCycleError

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import reference

SIZES = (2, 3, 8, 12, 20, 40, 100, 3, 5, 60)
# The enumeration keeps within the limits only to 1e-9, which steep prices magnify.
ENUMERATION_ERROR = 1e-7


def outcome(plant, limits):
    """The cost, the bound, and what is wrong with the plan."""
    try:
        plan = lw.solve(plant, limits, diagnose=False)
    except lw.InfeasibleError:
        return np.inf, np.inf, None
    except UndeterminedCycleError as error:
        return error.least_cost, error.least_cost * (1 - 1e-6), None
    broken = reference.violations(plant, limits, plan.cycle_time, plan.ratios)
    fault = f"breaks {broken}" if broken else None if plan.status == "optimal" else "not proven"
    return plan.total_cost, plan.lower_bound, fault


def enumerated(plant, limits):
    """The least cost among the reference's plans that pass its own check."""
    makes, buys = plant.can_make, plant.has_supplier
    options = [
        [word for word, able in (("make", m), ("buy", b), ("split", m and b)) if able]
        for m, b in zip(makes, buys, strict=True)
    ]
    found = filter(None, (reference.optimum_for(plant, limits, s) for s in product(*options)))
    valid = (c for c, time, ratio in found if not reference.violations(plant, limits, time, ratio))
    return min(valid, default=np.inf)


def disagreement(products, seed):
    plant, limits = ragged(products, seed)
    random, outcomes = np.random.default_rng(seed), []
    for order in (np.arange(products), np.arange(products)[::-1], random.permutation(products)):
        names = tuple(plant.products[row] for row in order)
        shuffled = lw.Instance(names, {name: v[order] for name, v in plant.given.items()})
        outcomes.append(outcome(shuffled, limits))
    costs, bounds, faults = zip(*outcomes, strict=True)
    if max(bounds) > min(costs) * (1 + 1e-12):
        return f"a bound of {max(bounds)} beside a plan of {min(costs)}"
    if products <= 3 and max(bounds) > (least := enumerated(plant, limits)) * (
        1 + ENUMERATION_ERROR
    ):
        return f"a bound of {max(bounds)} beside an enumerated plan of {least}"
    return next(filter(None, faults), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0)
    options, faults = parser.parse_args(), 0
    for seed in range(options.first, options.first + options.plants):
        size = SIZES[seed % len(SIZES)]
        try:
            fault = disagreement(size, seed)
        except lw.SolverError as error:
            fault = str(error)
        if fault:
            faults += 1
            print(f"{size} products, seed {seed}: {fault}", flush=True)
    print(f"{faults} faults in {options.plants:,} plants.")


if __name__ == "__main__":
    main()
