import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import optimum_for, random_case
from reference_runs import check_runs

import lotwheel as lw

CASES = Path(__file__).parents[1] / "cases" / "changeovers"
EXPECTED = json.loads((CASES / "expected-changeovers.json").read_text())


def with_table(plant, time, cost=None):
    def frame(values):
        return None if values is None else pd.DataFrame(values, plant.products, plant.products)

    read = lw.read(plant.to_frame(), changeovers=frame(time), changeover_costs=frame(cost))
    return replace(read, time_unit=plant.time_unit)


def random_table(plant, seed, forbidden=0.15):
    """Times and costs disagree, and the triangle inequality does not hold."""
    random, shape = np.random.default_rng(seed), (len(plant),) * 2
    time = random.uniform(0.1, 3, shape) ** 2 * plant.setup_time.mean()
    cost = random.uniform(0, 2, shape) * plant.setup_cost.mean()
    closed = random.random(shape) < forbidden
    return np.where(closed, np.inf, time), np.where(closed, np.inf, cost)


def front(plant, table, made):
    """The totals of the orders that no other beats in both time and cost."""
    if len(made) < 2:
        return [(plant.setup_time[made].sum(), plant.setup_cost[made].sum())]
    orders = np.array([(made[0], *rest) for rest in itertools.permutations(made[1:])])
    totals = (each[np.roll(orders, 1, axis=1), orders].sum(axis=1) for each in table)
    kept = []
    for time, cost in sorted(zip(*totals, strict=True)):
        if cost < (kept[-1][1] if kept else np.inf):
            kept.append((time, cost))
    return kept


def by_enumeration(plant, limits, table):
    options = [("make", "buy", "split") if has else ("make",) for has in plant.has_supplier]
    options = [o if able else ("buy",) for o, able in zip(options, plant.can_make, strict=True)]
    costs = []
    for sources in itertools.product(*options):
        made = [row for row, source in enumerate(sources) if source != "buy"]
        for time, cost in front(plant, table, made):
            share = np.isin(range(len(plant)), made[:1])
            paying = plant.replace(setup_time=time * share, setup_cost=cost * share)
            costs += (optimum_for(paying, limits, sources) or ())[:1]
    return min(costs, default=None)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_known_cases(case):
    plant = lw.read(CASES / case["file"], changeovers=CASES / case["changeovers"])
    limits = lw.Limits(case["options"].get("max-utilization", 1))
    plan = lw.solve(plant, limits, wheel=case["options"].get("wheel"), time_limit=600)
    check_runs(plan, plant, limits, plant.between)
    if "reached" in case:
        assert plan.total_cost < case["reached"]
    else:
        assert (plan.status, plan.order) == ("optimal", case["order"])
        assert plan.total_cost == approx(case["total_cost"], rel=5e-6)


@pytest.mark.parametrize("seed", range(14))
def test_order_and_sources_equal_enumeration(seed):
    plant, limits, _ = random_case(seed, 3 + seed % 2)
    table = random_table(plant, seed)
    least = by_enumeration(plant, limits, table)
    if least is None:
        with pytest.raises(lw.InfeasibleError):
            lw.solve(with_table(plant, *table), limits)
        return
    plan = lw.solve(with_table(plant, *table), limits)
    check_runs(plan, plant, limits, table)
    assert (plan.status, plan.total_cost) == ("optimal", approx(least, rel=2e-6))
    assert plan.lower_bound <= least * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_given_sources_weigh_time_against_cost(seed):
    plant = lw.generate(8, 0.5 + seed / 45, seed).replace(supplier_unit_cost=np.nan)
    table, limits = random_table(plant, seed, 0.25), lw.Limits(max_cycle=[None, 1.5][seed % 2])
    costs = []
    for time, cost in front(plant, table, list(range(8))):
        paying = plant.replace(setup_time=time / 8, setup_cost=cost / 8)
        costs += (optimum_for(paying, limits, ["make"] * 8) or ())[:1]
    if not costs:
        with pytest.raises(lw.InfeasibleError):
            lw.solve(with_table(plant, *table), limits)
        return
    plan = lw.solve(with_table(plant, *table), limits)
    check_runs(plan, plant, limits, table)
    assert (plan.status, plan.total_cost) == ("optimal", approx(min(costs), rel=2e-6))
