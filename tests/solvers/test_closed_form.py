import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import lotwheel as lw

seeds = st.integers(0, 10**6)


def with_ratios(seed, setups=1.0):
    plant = lw.generate(6, 0.9, seed)
    ratios = np.random.default_rng(seed).uniform(-0.3, 1.3, 6).clip(0, 1)
    return plant.replace(outsourcing_ratio=ratios, setup_time=plant.setup_time * setups)


@given(seeds, st.sampled_from(["used", "always"]))
def test_every_quantity_matches_the_independent_formulas(seed, charges):
    plant = with_ratios(seed)
    plan = lw.solve(plant, ratios="given", setup_charges=charges)
    state = reference.evaluate(plant, plan.cycle_time, plan.ratios, charges == "always")
    table = plan.products
    assert plan.total_cost == approx(state.cost, rel=1e-12)
    assert plan.utilization == approx(state.max_utilization, rel=1e-12)
    assert table.cost.sum() == approx(sum(plan.costs.values()), rel=1e-12)
    for ours, theirs in (
        (table.made, state.made),
        (table.bought, state.bought),
        (table.stock_after_run, state.h1),
        (table.stock_after_rework, state.h2),
        (table.stock_after_delivery, state.h),
    ):
        assert ours.to_numpy() == approx(theirs, rel=1e-10)


@given(seeds, st.sampled_from([0.0, 1.0, 30.0]), st.sampled_from(["used", "always"]))
def test_ipopt_agrees_on_fixed_ratios(seed, setups, charges):
    plant = with_ratios(seed, setups)
    closed = lw.solve(plant, ratios="given", setup_charges=charges)
    ipopt = lw.solve(plant, ratios="given", setup_charges=charges, method="ipopt")
    assert (ipopt.method, ipopt.status) == ("ipopt", "optimal")
    assert ipopt.total_cost == approx(closed.total_cost, rel=1e-7)
    assert ipopt.cycle_time == approx(closed.cycle_time, rel=1e-5)


@pytest.mark.parametrize("method", ["closed-form", "ipopt"])
@pytest.mark.parametrize(
    ("limits", "columns", "name"),
    [
        ({"min_cycle": 0.9}, {}, "min-cycle"),
        ({"max_cycle": 0.5}, {}, "max-cycle"),
        ({"storage": 7000}, {}, "storage"),
        ({"budget": 920_000}, {}, "budget"),
        ({"max_utilization": 0.45}, {"setup_time": 0.01}, "max-utilization"),
        ({}, {"min_order_quantity": {"2": 1100}}, "min_order_quantity"),
        ({}, {"min_batch_size": {"2": 1600}}, "min_batch_size"),
    ],
)
def test_each_limit_moves_the_cycle_to_its_edge(chiu, method, limits, columns, name):
    plant, limits = chiu.replace(**columns), lw.Limits(**limits)
    plan = lw.solve(plant, limits, ratios="given", method=method)
    assert [use.name for use in plan.limit_uses if use.binding] == [name]
    assert not reference.violations(plant, limits, plan.cycle_time, plan.ratios)
    cheaper = plan.cycle_time + 1e-5 * np.sign(0.6973 - plan.cycle_time)
    assert reference.violations(plant, limits, cheaper, plan.ratios) == [name.replace("-", "_")]


def test_intervals_that_do_not_meet_are_infeasible(chiu):
    with pytest.raises(lw.InfeasibleError) as caught:
        lw.solve(chiu, lw.Limits(min_cycle=0.9, storage=7000, max_cycle=2), ratios="given")
    assert {conflict.name for conflict in caught.value.conflicts} == {"min-cycle", "storage"}
