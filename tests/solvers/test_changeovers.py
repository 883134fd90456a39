import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from changeovers import with_pairs
from plants import ragged
from pytest import approx
from reference import optimum_for, random_case
from reference_runs import best_free, check_runs, tiny

import lotwheel as lw
from lotwheel.solvers.common_cycle.sequencing import sources as set_search

CASES = Path(__file__).parents[1] / "cases" / "changeovers"
EXPECTED = json.loads((CASES / "expected-changeovers.json").read_text())
RELEASED = json.loads((CASES.parent / "wheels" / "released-costs.json").read_text())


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
        assert plan.total_cost <= RELEASED[f"{case['file'][:-4]}:free"]
        assert plan.wheel_gap < 0.05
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


@pytest.mark.parametrize("seed", [167, 226])
def test_minimum_batches_leave_few_sets_to_solve(seed, monkeypatch):
    # Storage asks for a cycle that is too short for some batches, which rules out most sets.
    plant, limits = ragged(15, seed)
    solved, solve_set = [], set_search.solved_for
    monkeypatch.setattr(
        set_search, "solved_for", lambda *given: solved.append(1) or solve_set(*given)
    )
    assert lw.solve(with_pairs(plant, seed), limits).status == "optimal"
    assert len(solved) < 100


@pytest.mark.parametrize("seed", range(20))
def test_given_sources_weigh_time_against_cost(seed):
    plant = lw.generate(8, 0.5 + seed / 45, seed).replace(
        supplier_unit_cost=np.nan, supplier_setup_cost=0
    )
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


def line(size, **columns):
    columns = {"demand_rate": 10, "production_rate": 20 * size, "setup_cost": 0, **columns}
    names = tuple(f"P{n + 1}" for n in range(size))
    return lw.Instance(names, {"holding_cost": 1, "setup_time": 1, **columns})


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_cut_finds_the_shortest_tour(seed):
    """Against Held and Karp's recursion, written out here."""
    random, size = np.random.default_rng(seed), 12
    points = random.uniform(0, 100, (size, 2))[random.integers(0, 10, size)]
    time = np.round(np.hypot(*(points[:, None] - points).T) + random.integers(0, 3, size))
    paths = {(1, 0): 0.0}
    for _ in range(size - 1):
        grown = {}
        for (seen, last), length in paths.items():
            for to in (to for to in range(size) if not seen >> to & 1):
                key = seen | 1 << to, to
                grown[key] = min(grown.get(key, np.inf), length + time[last, to])
        paths = grown
    shortest = min(length + time[last, 0] for (_, last), length in paths.items())
    plan = lw.solve(with_table(line(size), time))
    assert (plan.status, plan.cycle_time) == ("optimal", approx(2 * shortest))


def test_the_order_is_shown_with_its_saving():
    time = np.array([[0, 9, 1], [1, 0, 9], [9, 1, 0]])
    plan = lw.solve(with_table(line(3), time))
    assert (plan.order, plan.runs.setup_time.tolist()) == (["P1", "P3", "P2"], [1, 1, 1])
    assert plan.table_order_cost == approx(9 * plan.total_cost)
    assert "P1 → P3 → P2. Against table order it saves 600 (88.9%)" in plan.summary()
    assert lw.replay(plan).attrs["cost"] == approx(plan.total_cost)
    rows = lw.sweep(plan.instance, scale={"changeovers": [0.5, 1]})
    assert rows.total_cost.tolist() == approx([plan.total_cost / 2, plan.total_cost])


def test_forbidden_pairs_name_who_is_cut_off():
    time = np.ones((4, 4))
    time[:, 2] = np.inf
    for wheel in ("common", "regular", "free"):
        with pytest.raises(lw.InfeasibleError, match="cut off 'P3': no changeovers lead to 'P3'"):
            lw.solve(with_table(line(4), time), wheel=wheel)
    supplied = line(4, unit_cost=1, supplier_unit_cost=[np.nan, np.nan, 50, np.nan])
    assert lw.solve(with_table(supplied, time)).sources["P3"] == "buy"


def test_a_free_wheel_may_pass_through_a_product_twice():
    time = np.array([[0, 1, 1], [1, 0, np.inf], [1, np.inf, 0]])
    plant = with_table(line(3), time)
    with pytest.raises(lw.InfeasibleError, match="'P2' and 'P3': they can only follow 'P1'"):
        lw.solve(plant)
    plan = lw.solve(plant, wheel="free")
    check_runs(plan, plant, lw.Limits(), plant.between)


def test_a_mending_value_holds_with_the_real_changeovers():
    plant = lw.read(CASES / "order-1.csv", changeovers=CASES / "order-1-changeovers.csv")
    limits = lw.Limits(0.9, max_cycle=0.05, max_outsourced=1)
    with pytest.raises(lw.InfeasibleError) as caught:
        lw.solve(plant, limits)
    needed = {c.name.replace("-", "_"): c.needed for c in caught.value.conflicts if c.needed}
    assert needed
    for name, value in needed.items():
        assert lw.solve(plant, limits.replace(**{name: value})).status == "optimal"


@pytest.mark.parametrize("size", [18, 30])
def test_larger_plants_get_a_plan_with_a_true_bound(size):
    plant = lw.generate(size, 1.1, 1)
    table = random_table(plant, 1)
    if size == 18:
        plant = plant.replace(supplier_unit_cost=dict.fromkeys(plant.products[4:], np.nan))
    plan = lw.solve(with_table(plant, *table), time_limit=300)
    check_runs(plan, plant, lw.Limits(), table)
    given = plant.replace(outsourcing_ratio=plan.ratios)
    best = lw.solve(with_table(given, *table), ratios="given")
    assert plan.lower_bound <= best.total_cost * (1 + 1e-9)
    assert plan.total_cost == approx(best.total_cost, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_wheels_follow_the_table_and_their_bound_holds(seed):
    plant = tiny(seed)
    table = random_table(plant, seed, 0)
    ordered = with_table(plant, *table)
    common, regular, free = (lw.solve(ordered, wheel=w) for w in ("common", "regular", "free"))
    assert free.total_cost <= regular.total_cost <= common.total_cost * (1 + 1e-9)
    assert free.wheel_bound <= min(best_free(plant, 5, table), free.total_cost)
    for plan in (regular, free):
        check_runs(plan, plant, lw.Limits(), table)
        assert lw.replay(plan).attrs["cost"] == approx(plan.total_cost)
    for _, runs in regular.runs.groupby("turn"):
        due = runs["product"].tolist()
        assert due == [name for name in regular.order if name in due]


def test_the_model_keeps_the_order():
    plant = lw.read(CASES / "order-2.csv", changeovers=CASES / "order-2-changeovers.csv")
    model = lw.build_model(plant, lw.Limits(0.9))
    model.cycle_time.setlb(0.8)
    plan = lw.solve_model(model)
    check_runs(plan, plant, lw.Limits(0.9), plant.between)
    assert (plan.order, plan.cycle_time) == (["P1", "P5", "P3", "P6"], approx(0.8))
