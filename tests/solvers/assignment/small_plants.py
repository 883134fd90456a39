"""Small plants of several lines, and their optimum over every assignment."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np

import lotwheel as lw
from lotwheel.instances.changeovers import Changeovers
from lotwheel.instances.plant import with_line


def with_changeovers(plant, seed, forbidden=0.1):
    random, shape = np.random.default_rng(seed), (len(plant),) * 2

    def own(line):
        time = line.setup_time * random.uniform(0.2, 2, shape)
        time[random.random(shape) < forbidden] = np.inf
        cost = line.setup_cost * random.uniform(0.2, 2, shape)
        return replace(line, changeovers=Changeovers(time, cost))

    return plant.with_each_line(own)


def ragged_plant(seed, products=5, lines=2):
    """With a random mix of suppliers, minimums, safety stock and changeovers."""
    random = np.random.default_rng([seed, 19])
    family = random.choice(["typical", "long-tailed", "ragged", "identical"])
    plant = lw.generate_plant(products, lines, random.uniform(0.3, 1.0), seed, family)
    demand = plant.table.demand_rate

    def some(values):
        return np.where(random.random(products) < 0.4, values, np.nan)

    if random.random() < 0.3:
        plant = plant.replace(min_batch_size=some(demand * random.uniform(0.05, 0.5, products)))
    if random.random() < 0.3:
        plant = plant.replace(max_interval=some(random.uniform(0.05, 0.5, products)))
    if random.random() < 0.3:
        plant = plant.replace(demand_sd=0.05 * demand, service_level=0.95, lead_time=0.01)
    return with_changeovers(plant, seed) if random.random() < 0.3 else plant


def best_assignment(plant, limits=None, **options):
    """Each line is solved alone, so a limit in `limits` holds for each."""

    @cache
    def cost(line, rows):
        if not rows:
            return 0.0
        try:
            own = plant.lines[line].take(np.array(rows))
            return lw.solve(own, limits, diagnose=False, **options).total_cost
        except lw.InfeasibleError:
            return math.inf

    return min(
        sum(cost(line, rows) for line, rows in enumerate(assignment))
        for assignment in assignments(plant)
    )


def assignments(plant):
    """Each as the rows of each line."""
    needed = np.flatnonzero(plant.table.demand_rate > 0).tolist()
    for lines in itertools.product(*(np.flatnonzero(plant.routes[row]) for row in needed)):
        yield [
            tuple(row for row, own in zip(needed, lines, strict=True) if own == line)
            for line in range(len(plant.lines))
        ]


def with_limit(plant, limit):
    return plant.with_each_line(lambda line: with_line(line, max_utilization=limit))
