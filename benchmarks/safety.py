"""Safety stock: the speed of the proof and of the simulation, and where the formula breaks."""

import argparse
import time

import numpy as np
import plants

import lotwheel as lw


def uncertain(plant, seed, spread=0.04):
    random, size = np.random.default_rng(seed), len(plant)
    return plant.replace(
        demand_sd=plant.demand_rate * spread * random.uniform(0.5, 1.5, size),
        lead_time=random.uniform(0, 0.02, size),
        supplier_lead_time=random.uniform(0.02, 0.2, size),
        service_level=0.95,
    )


def speed():
    print("| task | median s | worst s |\n|---|---|---|")

    def row(task, seconds):
        print(f"| {task} | {np.median(seconds):.2g} | {max(seconds):.2g} |", flush=True)

    free = [lw.solve(uncertain(plants.capacity_only(1000, s)[0], s)) for s in range(10)]
    stock = [(plan.products.peak_stock + plan.products.safety_stock).sum() for plan in free]
    tight = [
        lw.solve(p.instance, lw.Limits(storage=0.7 * v)) for p, v in zip(free, stock, strict=True)
    ]
    assert all(plan.status == "optimal" for plan in free + tight)
    row("proof, 1,000 products", [plan.solve_seconds for plan in free])
    row("the same in 70% of the storage", [plan.solve_seconds for plan in tight])
    for wheel in ("common", "regular"):
        seconds = []
        for seed in range(3):
            plant = lw.generate(100, 0.7, seed, "long-tailed")
            plan = lw.solve(uncertain(plant.replace(defect_rate_max=0.06), seed), wheel=wheel)
            started = time.perf_counter()
            lw.simulate(plan, 10_000)
            seconds.append(time.perf_counter() - started)
        row(f"simulation, 100 products, 10,000 turns, {wheel}", seconds)


def load():
    print(
        "| machine load | mean service level | lowest | safety stock needed, over the formula's |"
    )
    print("|---|---|---|---|")
    for share in (0.05, 0.5, 0.75, 0.85, 0.9, 0.95):
        plan = lw.solve(uncertain(lw.generate(10, share, 0, "long-tailed"), 0))
        rows = lw.simulate(plan).products
        more = rows.safety_stock_needed.sum() / rows.safety_stock.sum()
        levels = rows.service_level
        print(f"| {plan.utilization:.0%} | {levels.mean():.1%} | {levels.min():.1%} | {more:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "load"])
    speed() if parser.parse_args().part == "speed" else load()
