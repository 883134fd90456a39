"""Seeded synthetic plants of any size and load."""

import math

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance

FAMILIES = ("typical", "identical", "near-identical", "setup-heavy", "close-prices", "wide-costs")
_MONEY = (
    "setup_cost",
    "unit_cost",
    "holding_cost",
    "rework_cost",
    "rework_holding_cost",
    "disposal_cost",
    "supplier_setup_cost",
    "supplier_unit_cost",
)


def generate(products: int, load: float = 1.5, seed: int = 0, family: str = "typical") -> Instance:
    """A plant, in years, whose runs and rework would take `load` of the machine's time.

    The families other than "typical" are the ones that make a proof hard.

    >>> round(float(generate(30, load=1.2, seed=1).load.sum()), 9)
    1.2
    """
    if family not in FAMILIES:
        raise InputError(f"'{family}' is not a family of plants. {suggestion(family, FAMILIES)}")
    if not (0 < products <= MAX_PRODUCTS and 0 < load < math.inf and seed >= 0):
        raise InputError(
            f"A generated plant needs 1 to {MAX_PRODUCTS:,} products, a load above 0 "
            "and a seed of 0 or more."
        )
    random = np.random.default_rng(seed)

    def draw(low: float, high: float) -> Floats:
        if family not in ("identical", "near-identical"):
            return random.uniform(low, high, products)
        spread = 0.0 if family == "identical" else 1e-3
        return random.uniform(low, high) * (1 + random.uniform(-spread, spread, products))

    demand, unit_cost, setup_cost = draw(1000, 6000), draw(40, 160), draw(3000, 20000)
    holding_cost = unit_cost * draw(0.1, 0.3)
    production_rate = demand * draw(8, 30)
    price = draw(1.05, 1.5)
    columns = {
        "demand_rate": demand,
        "production_rate": production_rate,
        "setup_cost": setup_cost,
        "setup_time": draw(0.02, 0.14) / products * (25 if family == "setup-heavy" else 1),
        "unit_cost": unit_cost,
        "holding_cost": holding_cost,
        "defect_rate_max": draw(0.02, 0.25),
        "scrap_fraction": draw(0, 0.3),
        "rework_failure_fraction": draw(0, 0.3),
        "rework_rate": production_rate * draw(0.1, 0.5),
        "rework_cost": unit_cost * draw(0.3, 0.7),
        "rework_holding_cost": holding_cost * draw(1, 2),
        "disposal_cost": unit_cost * draw(0.1, 0.4),
        "supplier_setup_cost": setup_cost * draw(0.2, 0.6),
        "supplier_unit_cost": unit_cost * price,
    }
    if family == "wide-costs":
        magnitude = 10 ** draw(-3, 3)
        columns.update({name: columns[name] * magnitude for name in _MONEY})
    names = tuple(f"P{number + 1}" for number in range(products))
    plant = Instance(names, columns, f"{family}-{products}-{seed}", "year")
    if family == "close-prices":
        # Close to what a good unit costs in-house, with its rework and scrap.
        losses = (
            plant.rework_cost * plant.reworked_share + plant.disposal_cost * plant.scrapped_share
        )
        plant = plant.replace(
            supplier_unit_cost=(unit_cost + losses) * plant.started_per_good * draw(0.99, 1.01),
            supplier_setup_cost=setup_cost * draw(1, 1.3),
        )
    speed = plant.load.sum() / load
    return plant.replace(
        production_rate=plant.production_rate * speed, rework_rate=plant.rework_rate * speed
    )
