"""What holds for every wheel: its cost on hard cases, under slack limits and in any row order."""

import json
from pathlib import Path

import numpy as np
import pytest
from changeovers import with_pairs
from pytest import approx
from reference_runs import best_free, check_runs, tiny
from wheel_plants import plant_of, with_supplier_and_safety_stock

import lotwheel as lw
from lotwheel.instances.changeovers import Changeovers

CASES = Path(__file__).parents[2] / "cases" / "search"
EXPECTED = json.loads((CASES / "expected-search.json").read_text())
PRINTED = 0.005


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_costs_that_earlier_searches_missed(case, cli):
    flags = [f"--{name}={value}" for name, value in case["options"].items()]
    flags += ["--changeovers", CASES / case["changeovers"]] if "changeovers" in case else []
    plan = cli("solve", CASES / case["file"], *flags, "--time-limit", 600, "--json").json
    assert plan["total_cost"] <= case["reached"] + PRINTED


def uses(plan):
    products = plan.products
    made = plan.runs.covers if len(plan.runs) else products.interval
    return {
        "max_utilization": min(plan.utilization, 1 / 1.005),
        "storage": float(
            (products.peak_stock + products.safety_stock) @ plan.instance.space_per_unit
        ),
        "max_cycle": max(made.max(), products.interval.max()),
    }


@pytest.mark.parametrize("seed", range(9))
def test_a_limit_that_the_wheel_meets_never_makes_it_dearer(seed):
    """Every third plant starts under a limit that binds, and gets the others on top."""
    plant = with_supplier_and_safety_stock(
        with_pairs(lw.generate(5, 0.6, seed, "long-tailed"), seed)
    )
    options, limits = {"wheel": ("regular", "free")[seed % 4 == 3], "time_limit": 600}, {}
    plan = lw.solve(plant, **options)
    if seed % 3 == 2:
        limits = {"storage": 0.8 * uses(plan)["storage"]}
        plan = lw.solve(plant, lw.Limits(**limits), **options)
    limits = lw.Limits(**{name: 1.005 * used for name, used in uses(plan).items()} | limits)
    again = lw.solve(plant, limits, **options)
    check_runs(again, plant, limits, plant.between)
    assert again.total_cost <= plan.total_cost * (1 + 1e-9)


@pytest.mark.parametrize(
    ("kind", "wheel", "products"),
    [
        ("plain", "free", 5),
        ("pairs", "regular", 7),
        ("families", "free", 6),
        ("families", "common", 24),
    ],
)
def test_row_order_changes_nothing(kind, wheel, products):
    plant = plant_of(kind, 1, products).replace(min_batch_size={"P2": 900})
    shuffled = plant.take(np.random.default_rng(0).permutation(products))
    first, second = (lw.solve(each, wheel=wheel, time_limit=600) for each in (plant, shuffled))
    assert second.total_cost == approx(first.total_cost, rel=1e-12)
    runs = [" ".join(plan.runs["product"]) for plan in (first, second)]
    # A common cycle is read from the table's first product.
    assert runs[0] in f"{runs[1]} {runs[1]}" if wheel == "common" else runs[0] == runs[1]
    by_product = [
        plan.limits.sort_values("product").shadow_price.tolist() for plan in (first, second)
    ]
    assert by_product[0] == approx(by_product[1])


@pytest.mark.parametrize("seed", range(6))
def test_the_family_bound_is_below_every_short_wheel_and_beats_the_plain_one(seed):
    plant, random = tiny(seed, 4), np.random.default_rng(seed)
    family = np.array([0, 0, 1, 1 + seed % 2])
    between = np.where(np.eye(3), 1, random.uniform(3, 12, (3, 3)))[np.ix_(family, family)]
    table = 0.005 * between, 20 * between
    plant = plant.replace(setup_time=0.005, setup_cost=20)
    ordered = plant.with_notes(changeovers=Changeovers(*table), families=tuple(map(str, family)))
    bound, best = lw.solve(ordered).wheel_bound, best_free(plant, 5, table)
    assert 1.1 * lw.solve(plant).wheel_bound < bound <= best
