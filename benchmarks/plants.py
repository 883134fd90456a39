"""Generated plants with limits that bind."""

import numpy as np

import lotwheel as lw


def capacity_only(
    products: int, seed: int, family: str = "typical"
) -> tuple[lw.Instance, lw.Limits]:
    return lw.generate(products, 1.5, seed, family), lw.Limits()


def all_limits(products: int, seed: int) -> tuple[lw.Instance, lw.Limits]:
    """Per-product minimums, and each limit set below what the optimum without it uses."""
    plant, random = lw.generate(products, 1.5, seed), np.random.default_rng(seed)
    plant = plant.replace(
        min_order_quantity=plant.demand_rate * random.uniform(0.02, 0.15, products),
        min_batch_size=plant.demand_rate * random.uniform(0.02, 0.15, products),
    )
    limits = lw.Limits(budget=1e30, storage=1e30, max_outsourced=products)
    for name, factor in (("storage", 0.85), ("budget", 0.93), ("max_outsourced", 0.9)):
        used = lw.solve(plant, limits, gap=1e-4).limits.groupby("name").used.first()
        tighter = factor * used[name.replace("_", "-")]
        limits = limits.replace(**{name: int(tighter)})
    return plant, limits
