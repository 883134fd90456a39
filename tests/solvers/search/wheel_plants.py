"""Small plants for the tests of the wheel searches."""

import numpy as np
from changeovers import with_families, with_pairs

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.solvers.one_line import prepare
from lotwheel.solvers.wheel.data import Penalties, WheelProblem

KINDS = ["plain", "pairs", "families"]


def plant_of(kind, seed=0, products=8, load=0.7):
    plant = lw.generate(products, load, seed, "long-tailed")
    if kind == "plain":
        return plant
    return with_pairs(plant, seed) if kind == "pairs" else with_families(plant, seed, 3)


def with_supplier_and_safety_stock(plant):
    price = np.where(np.arange(len(plant)) % 3 == 0, 1.001 * plant.unit_cost, np.nan)
    return plant.replace(
        supplier_unit_cost=price, demand_sd=0.02 * plant.demand_rate, service_level=0.9
    ).replace(supplier_setup_cost=np.where(np.isnan(price), np.nan, 40))


def prepared(plant, wheel, limits=None, **options):
    """The problem as the searches see it, and its arrays."""
    problem = WheelProblem(prepare(as_plant(plant), limits, wheel=wheel, **options)[0])
    return problem, problem.data(Penalties(10.0, 1.0), None)
