"""Changeovers: TSPLIB beside CP-SAT, and generated plants with free sources."""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from plants import ragged

import lotwheel as lw
from lotwheel.instances.changeovers import Changeovers


def with_pairs(plant, seed):
    """Each pair has a time and a cost of its own, which disagree. A tenth are forbidden."""
    random, shape = np.random.default_rng(seed), (len(plant),) * 2
    times = random.uniform(0.3, 3, shape) * plant.setup_time.mean()
    cost = random.uniform(0.3, 3, shape) * plant.setup_cost.mean()
    return replace(
        plant, changeovers=Changeovers(np.where(random.random(shape) < 0.1, np.inf, times), cost)
    )


def with_families(plant, seed, families):
    """Short within a family and long between, paid for by the hour."""
    random, family = np.random.default_rng(seed), np.arange(len(plant)) % families
    table = random.uniform(3, 10, (families, families)) * (1 - np.eye(families)) + 0.5 * np.eye(
        families
    )
    times = table[np.ix_(family, family)] * plant.setup_time.mean()
    rate = plant.setup_cost.mean() / plant.setup_time.mean()
    plant = plant.replace(setup_cost=0.1 * plant.setup_cost, setup_cost_rate=0.9 * rate)
    return replace(
        plant,
        families=tuple(f"F{number + 1}" for number in family),
        changeovers=Changeovers(times, np.full(times.shape, np.nan)),
    )


def tsplib(folder, peer):
    print("| instance | products | tour | status | s | CP-SAT s |\n|---|---|---|---|---|---|")
    for case in json.loads((folder / "expected.json").read_text()):
        table = folder / case["changeovers"]
        plan = lw.solve(lw.read(folder / case["file"], changeovers=table))
        tour = plan.machine_time["setup"]
        assert round(tour) == case["tour"]
        theirs = "not run"
        if peer:
            script = Path(__file__).with_name("cp_sat_peer.py")
            theirs = subprocess.check_output([peer, script, table], text=True).strip()
        row = (table.stem.split("-")[0], len(plan.instance), f"{tour:,.0f}", plan.status)
        print(f"| {' | '.join(map(str, row))} | {plan.solve_seconds:.2g} | {theirs} |", flush=True)


def report(name, plans):
    seconds = [plan.solve_seconds for plan in plans]
    proven = sum(plan.status == "optimal" for plan in plans)
    gap = max((plan.total_cost - plan.lower_bound) / plan.movable_cost for plan in plans)
    print(
        f"| {name} | {len(plans[0].instance):,} | {proven} of {len(plans)} "
        f"| {np.median(seconds):.2g} | {max(seconds):.2g} | {gap:.1%} |",
        flush=True,
    )


def generated(seeds):
    print(
        "| table | products | proven | median s | worst s | worst gap |\n|---|---|---|---|---|---|"
    )
    for products in (15, 30, 100, 1000):
        chosen = range(seeds if products == 15 else min(seeds, 2))
        plants = [lw.generate(products, 1.3, seed) for seed in chosen]
        report("pairs", [lw.solve(with_pairs(plants[seed], seed)) for seed in chosen])
        families = min(10, products // 4)
        report("families", [lw.solve(with_families(plants[s], s, families)) for s in chosen])


def ragged_plants(count):
    """Fifteen products with free sources, random limits and minimums, and a table of pairs."""
    seconds, settled = [], 0
    for seed in range(count):
        plant, limits = ragged(15, seed)
        began = time.perf_counter()
        try:
            settled += lw.solve(with_pairs(plant, seed), limits, diagnose=False).status == "optimal"
        except lw.InfeasibleError:
            settled += 1
        seconds.append(time.perf_counter() - began)
    print(
        f"{settled} of {count} proven optimal or infeasible; median {np.median(seconds):.2g} s, "
        f"{sum(each > 10 for each in seconds)} over 10 s, worst {max(seconds):.2g} s."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["tsplib", "sources", "ragged"])
    parser.add_argument("folder", nargs="?", type=Path, help="with expected.json and the tables")
    parser.add_argument(
        "--peer", help="a Python with ortools, which cannot share highspy's process"
    )
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    if given.part == "tsplib":
        tsplib(given.folder or sys.exit("Give the folder of the TSPLIB tables."), given.peer)
    elif given.part == "ragged":
        ragged_plants(given.seeds)
    else:
        generated(given.seeds)
