"""Times of the common cycle and of the commands. Prints Markdown tables.

python benchmarks/speed.py tasks
python benchmarks/speed.py families --time-limit 20
python benchmarks/speed.py ragged
python benchmarks/speed.py breakeven
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import count, islice

from plants import all_limits, capacity_only, ragged

import lotwheel as lw
from lotwheel.instances.generator import FAMILIES

SEEDS = range(10)


def solve_times(cases, status="optimal", **options):
    plans = (lw.solve(*case, **options) for case in cases)
    return [plan.solve_seconds if plan.status == status else float("inf") for plan in plans]


def process_times(command):
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "lotwheel", *command.split()], check=True, capture_output=True
        )
        times.append(time.perf_counter() - began)
    return times


def reading_times(ending):
    frame, times = lw.generate(10_000).to_frame(), []
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/plant{ending}"
        (frame.to_csv if ending == ".csv" else frame.to_excel)(path, index=False)
        for _ in range(5):
            began = time.perf_counter()
            lw.read(path)
            times.append(time.perf_counter() - began)
    return times


def tasks(_):
    def row(name, times):
        print(f"| {name} | {statistics.median(times):.2g} | {max(times):.2g} |", flush=True)

    def plants(size):
        return (capacity_only(size, seed) for seed in SEEDS)

    lw.solve(*capacity_only(5, 0))
    print("| task | median s | worst s |\n|---|---|---|")
    for size in (5, 30, 100, 1000, 10_000):
        row(f"exact, {size:,} products", solve_times(plants(size)))
    # Linux counts in kilobytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    crowded = islice(filter(all_matter, (all_limits(100, seed) for seed in count())), len(SEEDS))
    row("exact, 100 products, all limits", solve_times(crowded))
    row("Ipopt, 1,000 products", solve_times(plants(1000), "feasible", method="ipopt"))
    row("closed form, 100,000 products", solve_times(plants(100_000), ratio=0.5))
    row("`breakeven`, 300 products", breakeven_times(plants(300)))
    for ending in (".csv", ".xlsx"):
        row(f"reading 10,000 rows of {ending}", reading_times(ending))
    for command in (
        "solve chiu2019",
        "--help",
        "sweep chiu2019 --vary max-utilization=0.01:1:0.01",
        "simulate chiu2019 --cycles 100000",
    ):
        row(f"`lotwheel {command}`", process_times(command))
    print(f"\nPeak memory up to 10,000 products: {peak:.0f} MB.")


def all_matter(case):
    """Whether easing any one of the four limits lowers the cost."""
    plant, limits = case
    looser = [
        (plant, limits.replace(**{name: None})) for name in ("budget", "storage", "max_outsourced")
    ]
    # Utilization cannot pass 1, so the setups are shortened instead.
    looser.append((plant.replace(setup_time=plant.setup_time * 0.8), limits))
    bound = lw.solve(plant, limits).total_cost * (1 - 1e-6)
    return all(lw.solve(*other).total_cost < bound for other in looser)


def families(options):
    print("| family | products | proven | median s | worst s | worst gap |\n" + "|---" * 6 + "|")
    for family in FAMILIES[1:6]:
        for size in (30, 100, 1000):
            cases = (capacity_only(size, seed, family) for seed in SEEDS)
            plans = [lw.solve(*case, time_limit=options.time_limit) for case in cases]
            times = [plan.solve_seconds for plan in plans]
            print(
                f"| {family} | {size:,} | {sum(plan.status == 'optimal' for plan in plans)} "
                f"| {statistics.median(times):.2g} | {max(times):.2g} "
                f"| {max(plan.gap for plan in plans):.0e} |",
                flush=True,
            )


def ragged_plants(options):
    def row(name, cases):
        times, proven = [], 0
        for case in cases:
            began = time.perf_counter()
            proven += lw.solve(*case, time_limit=options.time_limit).status == "optimal"
            times.append(time.perf_counter() - began)
        median, worst = statistics.median(times), max(times)
        print(
            f"| {name} | {proven} of {len(times)} | {median:.2g} | {worst:.2g} |",
            flush=True,
        )

    lw.solve(*capacity_only(5, 0))
    print("| plants | proven | median s | worst s |\n" + "|---" * 4 + "|")
    for size, wanted in ((40, 100), (100, 100), (300, 100), (1000, 30)):
        cases = filter(has_a_plan, (ragged(size, seed) for seed in count()))
        row(f"ragged, {size:,} products", islice(cases, wanted))
    crowded = (all_limits(400, seed, "near-identical") for seed in SEEDS)
    row("near-identical, 400 products, all limits", crowded)


def has_a_plan(case):
    try:
        return bool(lw.solve(*case, gap=0.5, diagnose=False))
    except (lw.InfeasibleError, lw.InputError):
        return False


def breakeven_times(cases):
    times = []
    for case in cases:
        began = time.perf_counter()
        lw.breakeven(*case)
        times.append(time.perf_counter() - began)
    return times


def breakevens(_):
    plants = {
        "no order costs": lambda seed: lw.generate(300, seed=seed).replace(supplier_setup_cost=0),
        "ragged": lambda seed: lw.generate(300, seed=seed, family="ragged"),
    }
    print("| 300 products | median s | worst s |\n|---|---|---|")
    for name, plant in plants.items():
        times = breakeven_times((plant(seed), lw.Limits()) for seed in range(3))
        print(f"| {name} | {statistics.median(times):.2g} | {max(times):.2g} |", flush=True)


if __name__ == "__main__":
    tables = {
        "tasks": tasks,
        "families": families,
        "ragged": ragged_plants,
        "breakeven": breakevens,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--time-limit", type=float, default=20.0)
    arguments = parser.parse_args()
    tables[arguments.table](arguments)
