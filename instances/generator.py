"""Seeded synthetic plants of any size and load."""

import math
from dataclasses import replace

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import MAX_PRODUCTS
from lotwheel.instances.errors import InputError, suggestion
from lotwheel.instances.instance import Instance
from lotwheel.instances.line import Line
from lotwheel.instances.plant import Plant

FAMILIES = (
    "typical",
    "identical",
    "near-identical",
    "setup-heavy",
    "close-prices",
    "wide-costs",
    "ragged",
    "long-tailed",
)
# Of one line, for a single product of a plant.
_LARGEST_LOAD = 0.6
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
    """Return a plant, in years, whose runs and rework would take `load` of the machine's time.

    The families other than "typical" are the ones that make a proof hard, and "long-tailed" is
    the one that needs a wheel.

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
    build = {"ragged": _ragged, "long-tailed": _long_tailed}.get(family)
    columns = build(products, random) if build else _even(products, random, family)
    names = tuple(f"P{number + 1}" for number in range(products))
    plant = Instance(names, columns, f"{family}-{products}-{seed}", "year")
    if family == "close-prices":
        plant = _with_close_prices(plant, random)
    speed = plant.load.sum() / load
    rates = [name for name in ("production_rate", "rework_rate") if name in plant.given]
    return plant.replace(**{name: plant.values(name) * speed for name in rates})


def generate_plant(
    products: int, lines: int, load: float = 0.75, seed: int = 0, family: str = "long-tailed"
) -> Plant:
    """Return a plant whose lines would each have about this `load`, with a limit of 90%.

    A product can run on about half of the lines, at speeds, setups and costs that differ.

    >>> generate_plant(30, 3)
    <Plant 'long-tailed-30-0': 30 products on 3 lines>
    """
    table, random = generate(products, load * lines, seed, family), np.random.default_rng([seed, 1])
    routes = random.random((products, lines)) < 1 / 2
    routes[np.arange(products), random.integers(lines, size=products)] = True

    def line(at: int) -> Instance:
        speed = random.uniform(0.8, 1.25) * random.uniform(0.85, 1.15, products)
        speed = np.maximum(speed, table.load / _LARGEST_LOAD)
        setups = random.uniform(0.7, 1.5) * random.uniform(0.9, 1.1, products)
        rates = [name for name in ("production_rate", "rework_rate") if name in table.given]
        own = table.replace(
            **{name: table.values(name) * speed for name in rates},
            **{name: table.values(name) * setups for name in ("setup_time", "setup_cost")},
            unit_cost=table.unit_cost * random.uniform(1, 1.01, products),
        )
        cannot_make = frozenset(np.array(table.products)[~routes[:, at]].tolist())
        return replace(own, line=Line(f"L{at + 1}", 0.9, cannot_make=cannot_make))

    return Plant(tuple(map(line, range(lines))))


def _even(products: int, random: np.random.Generator, family: str) -> dict[str, Floats]:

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
    return columns


def _with_close_prices(plant: Instance, random: np.random.Generator) -> Instance:
    """Close to what a good unit costs in-house, with its rework and scrap."""
    losses = plant.rework_cost * plant.reworked_share + plant.disposal_cost * plant.scrapped_share
    good_unit = (plant.unit_cost + losses) * plant.started_per_good
    return plant.replace(
        supplier_unit_cost=good_unit * random.uniform(0.99, 1.01, len(plant)),
        supplier_setup_cost=plant.setup_cost * random.uniform(1, 1.3, len(plant)),
    )


def _ragged(products: int, random: np.random.Generator) -> dict[str, Floats]:
    """Return volumes and prices over five orders of magnitude, with duplicates, zeros and gaps."""

    def draw(low: float, high: float) -> Floats:
        return random.uniform(low, high, products)

    def some(values: Floats, otherwise: float, *shares: float) -> Floats:
        """Return the values for a random share of the products, and `otherwise` for the rest."""
        return np.where(draw(0, 1) < random.choice(shares), values, otherwise)

    demand, unit_cost = 10 ** draw(1, 6), 10 ** draw(-1.5, 3.5)
    production_rate = np.sqrt(demand) * 10 ** draw(4, 5)
    price = some(unit_cost * draw(random.choice([0.7, 1.02]), 1.8), np.nan, 0.6, 0.9, 1)
    columns = {
        "demand_rate": demand,
        "production_rate": production_rate,
        "setup_cost": some(10 ** draw(1, 3.7), 0, 0.7, 1),
        "setup_time": some(10 ** draw(-2.7, -1.2) / products, 0, 0, 0.8, 1),
        "unit_cost": unit_cost,
        "holding_cost": unit_cost * draw(0.1, 0.3),
        "defect_rate": some(draw(0, 0.12), 0, 0, 1, 1),
        "scrap_fraction": random.choice([0.0, 0.3, 1.0], products),
        "rework_failure_fraction": some(draw(0, 0.3), 0, 0.5),
        "rework_rate": production_rate * draw(0.2, 0.9),
        "rework_cost": unit_cost * draw(0.1, 0.6),
        "disposal_cost": unit_cost * draw(0, 0.2),
        "supplier_unit_cost": price,
        "supplier_setup_cost": some(10 ** draw(1, 3), 0, 0.3, 0.7, 1),
        "space_per_unit": 10 ** draw(-3, 0),
    }
    copied = draw(0, 1) < random.choice([0, 0.15, 0.5])
    originals = np.where(
        copied, random.integers(0, max(1, products // 6), products), range(products)
    )
    return {name: values[originals] for name, values in columns.items()}


def _long_tailed(products: int, random: np.random.Generator) -> dict[str, Floats]:
    """Return a few fast movers and many slow ones, whose changeovers are paid by the hour."""
    demand = 2e6 / products * random.lognormal(-1.1, 1.5, products)
    unit_cost = random.lognormal(2, 0.7, products)
    setup_time = random.uniform(0.2, 1.8, products) * 4e-3 / max(products, 10)
    return {
        "demand_rate": demand,
        "production_rate": random.uniform(0.6, 1.6, products),
        "setup_cost": 30 + setup_time * 9e5 * random.uniform(0.7, 1.3, products),
        "setup_time": setup_time,
        "unit_cost": unit_cost,
        "holding_cost": 0.25 * unit_cost,
        "defect_rate": random.uniform(0, 0.06, products),
        "scrap_fraction": random.uniform(0.5, 1, products),
    }
