"""Solving a plant of several lines."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scip_peer import solve_with_scip
from small_plants import assignments, best_assignment, ragged_plant, with_changeovers, with_limit

import lotwheel as lw
from lotwheel.instances.plant import with_line
from lotwheel.solvers.assignment import proof

CASES = Path(__file__).parents[2] / "cases" / "lines"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.fixture(scope="module")
def busy():
    """Six products on two lines, which have to buy some."""
    return lw.generate_plant(6, 2, 1.0, 3, "typical")


def without_suppliers(plant):
    return plant.replace(supplier_unit_cost=np.nan, outsourcing_ratio=np.nan)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["folder"])
def test_known_answers(case):
    plan = lw.solve(lw.read(CASES / case["folder"]), time_limit=600, **case["options"])
    if "total_cost" in case:
        assert (plan.status, plan.total_cost) == ("optimal", approx(case["total_cost"], rel=1e-6))
    else:
        assert case["wheel_bound"] <= plan.wheel_bound <= plan.total_cost <= case["reached"]
        assert plan.wheel_gap < 0.02


# Seed 133 sends the prices to where HiGHS gives up.
@pytest.mark.parametrize("seed", [*range(16), 133])
def test_the_proof_agrees_with_trying_every_assignment(seed):
    plant = ragged_plant(seed, 5 + seed % 2, 2 + seed % 3 // 2)
    limits = [None, lw.Limits(max_cycle=0.2), lw.Limits(min_cycle=0.3), None][seed % 4]
    if (best := best_assignment(plant, limits)) == math.inf:
        with pytest.raises(lw.InfeasibleError):
            lw.solve(plant, limits)
    else:
        plan = lw.solve(plant, limits)
        assert (plan.status, plan.total_cost) == ("optimal", approx(best, rel=2e-6))
        assert plan.wheel_bound <= best


@pytest.mark.parametrize("changeovers", [False, True])
def test_the_search_finds_the_optimum_too_but_does_not_claim_it(busy, changeovers, monkeypatch):
    plant = with_changeovers(busy, 1) if changeovers else busy
    best = lw.solve(plant).total_cost
    monkeypatch.setattr(proof, "_MOST_ASSIGNMENTS", 1)
    plan = lw.solve(plant)
    assert (plan.status, plan.total_cost) == ("feasible", approx(best, rel=1e-6))
    assert plan.lower_bound < best


def uses_of(plan):
    products = plan.products
    return {
        "budget": plan.costs["purchases"] + plan.costs["orders"],
        "storage": products.peak_stock.sum(),
        "max_outsourced": int((products.bought > 0).sum()),
    }


@pytest.mark.parametrize(("name", "share"), [("budget", 0.93), ("storage", 0.8)])
def test_a_shared_limit_is_shared_out_as_scip_does(busy, name, share):
    limits = lw.Limits(**{name: share * uses_of(lw.solve(busy))[name]})
    plan, scip = lw.solve(busy, limits), solve_with_scip(busy, limits)
    assert scip.status == "optimal" and plan.total_cost == approx(scip.cost, rel=2e-6)
    assert plan.lower_bound <= scip.cost * (1 + 1e-7)
    assert uses_of(plan)[name] <= getattr(limits, name) * (1 + 1e-9)
    (use,) = (use for use in plan.limit_uses if use.name == name)
    assert use.used == approx(uses_of(plan)[name]) and use.line is None


def cost_buying_only(plant, products):
    others = dict.fromkeys(set(plant.products) - set(products), 0)
    try:
        return lw.solve(plant.replace(max_ratio=others)).total_cost
    except lw.InfeasibleError:
        return math.inf


def test_a_count_over_all_lines_is_proven(busy):
    cheap = busy.replace(supplier_unit_cost=1.02 * busy.table.unit_cost)
    assert uses_of(lw.solve(cheap))["max_outsourced"] > 3
    plan = lw.solve(cheap, lw.Limits(max_outsourced=3))
    assert (plan.status, uses_of(plan)["max_outsourced"]) == ("optimal", 3)
    assert plan.total_cost == approx(
        min(cost_buying_only(cheap, names) for names in combinations(cheap.products, 3)), rel=2e-6
    )


def test_a_cap_holds_for_the_plant_and_not_for_each_line(busy):
    plant = busy.replace(crew_per_setup=1.0)
    used = lw.solve(plant, lw.Limits(caps={"crew": 1e9})).limit_uses[0].used
    plan = lw.solve(plant, lw.Limits(caps={"crew": 0.7 * used}))
    setups = sum((own.cycle.share > 0).sum() / own.cycle_time for own in plan.working.values())
    assert setups == approx(0.7 * used, rel=1e-3) and setups <= 0.7 * used * (1 + 1e-9)


def test_each_kind_of_wheel_is_no_dearer_than_the_one_before():
    plant = lw.generate_plant(5, 2, 0.5, 2).replace(demand_cv=0.05, service_level=0.9)
    plans = [lw.solve(plant, wheel=wheel) for wheel in ("common", "regular", "free")]
    assert plans[0].total_cost > plans[1].total_cost >= plans[2].total_cost >= plans[2].wheel_bound
    assert [{own.wheel for own in plan.working.values()} for plan in plans[1:]] == [
        {"regular"},
        {"free"},
    ]
    assert plans[1].costs["safety_stock"] > 0


def test_wheels_keep_within_shared_storage():
    plant = lw.generate_plant(6, 2, 0.4, 1)
    storage = 0.8 * uses_of(lw.solve(plant, wheel="regular"))["storage"]
    plan = lw.solve(plant, lw.Limits(storage=storage), wheel="regular")
    assert 0.95 * storage < uses_of(plan)["storage"] <= storage * (1 + 1e-9)
    assert plan.wheel_gap < 0.05


def test_the_order_of_rows_and_lines_changes_nothing():
    plant = lw.generate_plant(14, 3, 0.5, 5)
    rows = np.random.default_rng(0).permutation(len(plant))
    mixed = lw.Plant(tuple(line.take(rows) for line in plant.lines[::-1]))
    one, other = (lw.solve(each, wheel="regular") for each in (plant, mixed))
    assert one.assignment == other.assignment and one.total_cost == approx(other.total_cost)


def test_lines_are_solved_on_any_executor_with_the_same_result(busy):
    class Counting(ThreadPoolExecutor):
        calls = 0

        def submit(self, *job):
            self.calls += 1
            return super().submit(*job)

    with Counting(2) as pool:
        plans = [lw.solve(busy), lw.solve(busy, executor=pool), lw.solve(busy, jobs=2)]
    assert pool.calls >= 2 and len({plan.total_cost for plan in plans}) == 1


def test_an_hour_is_worth_what_more_of_it_saves(busy):
    plant = busy.with_each_line(lambda e: replace(e, calendar=replace(e.calendar, **_CALENDAR)))
    plan = lw.solve(plant := plant.replace(supplier_unit_cost=3 * plant.table.unit_cost))
    line = max(plan.working, key=plan.hour_price)
    hour = 1 / 4000
    longer = plant.with_each_line(lambda e: with_line(e, max_utilization=0.9 + hour), [line])
    saving = plan.total_cost - lw.solve(longer).total_cost
    assert saving > 0 and plan.hour_price(line) == approx(saving, rel=0.01)


_CALENDAR = {"hours_per_day": 16, "days_per_year": 250}


def test_moves_and_their_saving_against_todays_lines(busy):
    worst = next(assignments(busy))
    today = {busy.products[row]: f"L{at + 1}" for at, rows in enumerate(worst) for row in rows}
    plan = lw.solve(replace(busy, today=today))
    lines = (
        line.take(np.array(rows)) for line, rows in zip(busy.lines, worst, strict=True) if rows
    )
    assert plan.today.total_cost == approx(sum(lw.solve(line).total_cost for line in lines))
    assert plan.saving > 0 and plan.moves
    assert all(today[product] == origin != target for product, origin, target in plan.moves)
    assert not lw.solve(replace(busy, today=plan.assignment)).moves


def test_a_product_too_large_for_any_line_is_named_and_a_share_cures_it():
    plant = without_suppliers(lw.generate_plant(4, 2, 0.2, 0, "typical"))
    plant = plant.with_each_line(lambda line: with_line(line, cannot_make=frozenset()))
    plant = plant.replace(production_rate={"P1": plant.table.demand_rate[0]})
    with pytest.raises(
        lw.InfeasibleError, match=r"'P1': it is too large for any one line.*`share`"
    ):
        lw.solve(plant)
    plan = lw.solve(plant.with_each_line(lambda line: with_line(line, shares={"P1": 0.5})))
    halves = [own.instance.demand_rate[0] for own in plan.working.values()]
    assert halves == approx([plant.table.demand_rate[0] / 2] * 2)
    assert (plan.status, plan.assignment["P1"]) == ("optimal", "L1 + L2")


@pytest.mark.parametrize(("products", "wheel"), [(6, "common"), (30, "regular")])
def test_an_overloaded_plant_says_which_lines_are_short_of_how_many_hours(products, wheel):
    plant = without_suppliers(lw.generate_plant(products, 2, 1.2, 1, "typical"))
    plant = plant.with_each_line(lambda e: replace(e, calendar=replace(e.calendar, **_CALENDAR)))
    with pytest.raises(lw.InfeasibleError, match=r"L\d is short by [\d,]+ hours a year") as caught:
        lw.solve(plant, wheel=wheel)
    if products == 6:
        loads = (
            [e.load[list(r)].sum() for e, r in zip(plant.lines, a, strict=True)]
            for a in assignments(plant)
        )
        least = min(sum(max(0, load - 0.9) for load in each) for each in loads) * 4000
        said = [
            part.split()[0].replace(",", "") for part in str(caught.value).split("short by ")[1:]
        ]
        assert sum(map(float, said)) == approx(least, rel=0.02)


def test_limits_that_cannot_hold_together_are_named(busy):
    with pytest.raises(lw.InfeasibleError, match="within --budget"):
        lw.solve(with_limit(busy, 0.5), lw.Limits(budget=10))
    with pytest.raises(lw.InfeasibleError, match="--storage 1"):
        lw.solve(without_suppliers(lw.generate_plant(20, 2, 0.5)), lw.Limits(storage=1))


def test_a_line_that_fails_for_its_own_reason_is_named():
    plant = with_changeovers(without_suppliers(lw.generate_plant(5, 2, 0.3, 1, "typical")), 0, 1.0)
    with pytest.raises(lw.InfeasibleError, match=r"On L\d: "):
        lw.solve(plant)


def test_a_plan_that_breaks_a_shared_limit_or_loses_a_product_is_withheld(busy):
    plan = lw.solve(busy, lw.Limits(storage=1e9))
    with pytest.raises(lw.SolverError, match="breaks storage"):
        replace(plan, stated_limits=lw.Limits(storage=1))
    with pytest.raises(lw.SolverError, match="breaks the demand"):
        replace(plan, lines={**plan.lines, "L1": None})


def test_a_short_time_limit_still_gives_a_checked_plan():
    plan = lw.solve(lw.generate_plant(60, 3, 0.6), wheel="regular", time_limit=0.5)
    assert plan.status == "feasible" and plan.lower_bound < plan.total_cost


def test_what_takes_one_line_says_so(busy):
    for call in (lw.build_model, lw.benchmark):
        with pytest.raises(lw.InputError, match='--where "line=L1"'):
            call(busy)
    with pytest.raises(lw.InputError, match="--ratios shared is for one line"):
        lw.solve(busy, ratios="shared")
