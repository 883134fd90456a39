"""Generated plants with limits that bind."""

import numpy as np

import lotwheel as lw


def capacity_only(
    products: int, seed: int, family: str = "typical"
) -> tuple[lw.Instance, lw.Limits]:
    return lw.generate(products, 1.5, seed, family), lw.Limits()


def all_limits(products: int, seed: int, family: str = "typical") -> tuple[lw.Instance, lw.Limits]:
    """Per-product minimums, with capacity, budget, storage and count in force together.

    The limits are what a plan uses that was chosen as if purchases, stock and suppliers were all
    dearer. So each of them holds the true optimum back.
    """
    plant, random = lw.generate(products, 1.5, seed, family), np.random.default_rng(seed)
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


def ragged(products: int, seed: int) -> tuple[lw.Instance, lw.Limits]:
    """A ragged plant with a random mix of minimums and limits. It may have no plan."""
    random = np.random.default_rng([products, seed])
    plant = lw.generate(products, random.uniform(0.5, 1.4), seed, "ragged")
    demand = plant.demand_rate

    def some(values):
        return np.where(random.random(products) < random.uniform(0.1, 0.7), values, np.nan)

    def quantities():
        fixed = random.choice([10, 100, 1000], products)
        return np.where(random.random(products) < 0.5, fixed, demand * random.uniform(0.01, 0.4))

    columns = {
        "min_order_quantity": some(quantities()),
        "min_batch_size": some(quantities()),
        "supplier_capacity": some(demand * random.uniform(0.2, 1.5, products)),
    }
    plant = plant.replace(**{k: v for k, v in columns.items() if random.random() < 0.4})
    limits = lw.Limits(random.choice([1, random.uniform(0.6, 1)]))
    try:
        free = lw.solve(plant, limits, gap=1e-2, diagnose=False)
    except lw.LotwheelError:
        return plant, limits
    table, time = free.products, free.cycle_time
    bought = table.bought > 0
    paid = table.bought @ plant.price + bought @ plant.supplier_setup_cost
    tighter = {
        "budget": paid / time * random.uniform(0.3, 1.05),
        "storage": table.peak_stock @ plant.space_per_unit * random.uniform(0.6, 1.05),
        "max_outsourced": int(np.ceil(bought.sum() * random.uniform(0.3, 1))),
        "min_cycle": time * random.uniform(0.5, 1.5),
        "max_cycle": time * random.uniform(0.8, 2),
    }
    chances = {"min_cycle": 0.15, "max_cycle": 0.15}
    return plant, limits.replace(
        **{k: v for k, v in tighter.items() if random.random() < chances.get(k, 0.5)}
    )
