"""Generated plants with limits that bind."""

import numpy as np

import lotwheel as lw


def capacity_only(
    products: int, seed: int, family: str = "typical"
) -> tuple[lw.Instance, lw.Limits]:
    return lw.generate(products, 1.5, seed, family), lw.Limits()


def all_limits(products: int, seed: int) -> tuple[lw.Instance, lw.Limits]:
    """Per-product minimums, with capacity, budget, storage and count in force together.

    The limits are what a plan uses that was chosen as if purchases, stock and suppliers were all
    dearer. So each of them holds the true optimum back.
    """
    plant, random = lw.generate(products, 1.5, seed), np.random.default_rng(seed)
    plant = plant.replace(
        min_order_quantity=plant.demand_rate * random.uniform(0.02, 0.15, products),
        min_batch_size=plant.demand_rate * random.uniform(0.02, 0.15, products),
    )
    wary = plant.replace(
        supplier_unit_cost=plant.supplier_unit_cost * 1.5,
        supplier_setup_cost=plant.supplier_setup_cost * 1.5 + 30_000,
        holding_cost=plant.holding_cost + 40,
    )
    plan = lw.solve(wary, gap=1e-4)
    table = plan.products
    paid = table.bought @ plant.supplier_unit_cost + (table.bought > 0) @ plant.supplier_setup_cost
    return plant, lw.Limits(
        budget=1.002 * paid / plan.cycle_time,
        storage=1.002 * table.peak_stock.sum(),
        max_outsourced=int((table.bought > 0).sum()),
    )
