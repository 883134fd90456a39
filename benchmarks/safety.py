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


def _row(name, plant, wheel, **target):
    began = time.perf_counter()
    plan = lw.solve(plant, wheel=wheel, safety_stock="simulated", **target)
    seconds, (key, goal) = time.perf_counter() - began, *target.items()
    formula = lw.solve(plant, wheel=wheel, **target)
    reached, by_formula = (lw.simulate(each, seed=1).products[key] for each in (plan, formula))
    dearer = (plan.total_cost - formula.total_cost) / formula.movable_cost
    print(
        f"| {name} | {wheel} | {key.replace('_', ' ')} {goal:.0%} | {by_formula.min():.1%} | "
        f"{reached.min():.1%} to {reached.max():.1%} | {1 - plan.utilization:.1%} | "
        f"{dearer:+.0%} | {seconds:.0f} |",
        flush=True,
    )


def simulated():
    """30 products that are all made. The check draws other numbers than the search did."""
    print("| load of the runs | wheel | target | formula, lowest | simulated | idle | cost | s |")
    print("|---|---|---|---|---|---|---|---|")
    for share in (0.5, 0.75, 0.9, 0.97):
        plant = uncertain(lw.generate(30, share, 0, "long-tailed"), 0)
        plant = plant.replace(max_ratio=0.0, service_level=np.nan)
        for wheel in ("common", "regular", "free"):
            _row(f"{share:.0%}", plant, wheel, service_level=0.95)
        _row(f"{share:.0%}", plant, "regular", fill_rate=0.98)
    for share in (0.5, 0.9):
        lines = lw.generate_plant(30, 3, share)
        lines = lines.replace(demand_sd=0.04 * lines.table.demand_rate)
        _row(f"{share:.0%} of 3 lines", lines, "regular", service_level=0.95)


PARTS = {"speed": speed, "simulated": simulated}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    PARTS[parser.parse_args().part]()
