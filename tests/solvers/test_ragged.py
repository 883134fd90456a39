"""Proofs on plants whose numbers span many orders of magnitude."""

import itertools
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from proofs import disagreement
from pytest import approx
from reference import optimum_for

import lotwheel as lw

HARD = Path(__file__).parents[1] / "cases" / "hard"


def test_the_proof_holds_in_every_row_order():
    frame = lw.read(HARD / "false-proof.csv").to_frame()
    for order in itertools.islice(itertools.permutations(range(8)), 0, None, 2000):
        plan = lw.solve(lw.read(frame.iloc[list(order)]), lw.Limits(budget=276_300))
        assert plan.status == "optimal"
        assert plan.lower_bound <= 18_695_600.18
        assert plan.total_cost == approx(18_695_600.18, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "budget"), [("late-stop", None), ("stalled", 96_190_000), ("slow-40", 35_390_000)]
)
def test_plants_that_stalled_are_proven_in_few_steps(name, budget):
    steps = []
    plant, limits = lw.read(HARD / f"{name}.csv"), lw.Limits(budget=budget)
    assert lw.solve(plant, limits, progress=lambda *_: steps.append(1)).status == "optimal"
    assert len(steps) < 500


@settings(max_examples=40)
@example(3, 347)
@given(st.sampled_from([2, 3, 8, 20, 60]), st.integers(0, 10**6))
def test_no_bound_exceeds_any_plan_found(products, seed):
    assert disagreement(products, seed) is None


def conflicts(name, limits):
    with pytest.raises(lw.InfeasibleError) as caught:
        lw.solve(lw.read(HARD / f"{name}.csv"), limits)
    return caught.value


def test_every_mending_value_is_found_and_is_the_nearest():
    limits = lw.Limits(0.87, budget=465_600_000, storage=136_000, max_outsourced=58)
    plant, found = lw.read(HARD / "slow-diagnosis.csv"), conflicts("slow-diagnosis", limits)
    assert len(found.conflicts) == 3
    for conflict in found.conflicts:
        name = conflict.name.replace("-", "_")
        assert lw.solve(plant, limits.replace(**{name: conflict.needed}), gap=0.5)
        less = conflict.needed - 1 if name == "max_outsourced" else conflict.needed * 0.999
        with pytest.raises(lw.InfeasibleError):
            lw.solve(plant, limits.replace(**{name: less}), diagnose=False)


def test_a_diagnosis_does_not_contradict_itself():
    limits = lw.Limits(0.63, min_cycle=0.148, storage=142_200, max_outsourced=10)
    text = str(conflicts("unclear-diagnosis", limits))
    assert "no value is enough by itself" in text
    assert "Each value works" not in text
    assert "Easing --storage" in text


@pytest.mark.parametrize(("family", "load"), [("typical", 1.5), ("typical", 0.7), ("ragged", 1.1)])
def test_the_quick_break_evens_are_where_the_source_changes(family, load):
    plant = lw.generate(12, load, 4, family)
    rows = lw.breakeven(plant).dropna(subset="breakeven_price")
    total = lw.solve(plant).total_cost
    for row in rows.itertuples():
        # Wide enough for a product's own cost to tell within the gap.
        demand = plant.demand_rate[plant.products.index(row.product)]
        step = 1e-3 * row.breakeven_price + 1e-7 * total / demand
        step *= 1 if row.breakeven_price > row.supplier_unit_cost else -1
        before, after = (
            lw.solve(plant.replace(supplier_unit_cost={row.product: max(price, 0)}), gap=1e-9)
            for price in (row.breakeven_price - step, row.breakeven_price + step)
        )
        assert before.sources[row.product] == row.source != after.sources[row.product]
    assert len(rows) > 2


@pytest.mark.parametrize("seed", [1, 3, 6])
def test_equal_products_cost_what_the_best_numbers_of_each_source_do(seed):
    plant, costs = lw.generate(7, 1.5, seed, "identical"), []
    for made, split in ((m, s) for m in range(8) for s in range(8 - m)):
        sources = ["make"] * made + ["split"] * split + ["buy"] * (7 - made - split)
        costs += (optimum_for(plant, lw.Limits(), sources) or ())[:1]
    plan = lw.solve(plant)
    assert plan.lower_bound <= min(costs) * (1 + 1e-9)
    assert plan.total_cost == pytest.approx(min(costs), rel=1e-6)
