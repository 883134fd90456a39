import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import lotwheel as lw


@pytest.fixture(scope="module")
def busy(chiu):
    return chiu.replace(demand_rate=chiu.demand_rate * 1.8, setup_time=0.004)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 8))
def test_the_replay_confirms_the_plan(seed, size):
    plant, limits, always = reference.random_case(seed, size)
    try:
        plan = lw.solve(
            plant, limits, setup_charges="always" if always else "used", gap=1e-2, diagnose=False
        )
    except lw.LotwheelError:
        assume(False)
    events, rounding = lw.replay(plan), 1e-8 * plan.cycle_time
    assert events.attrs["cost"] == approx(plan.total_cost, rel=1e-9)
    assert events.stock_after.min() >= -rounding * plant.demand_rate.max()
    ends = events.groupby("product").stock_after.last()
    assert ends.abs().max() <= rounding * plant.demand_rate.max()
    jobs = events[events.event.isin(["setup", "run", "rework"])].sort_values("start")
    assert (jobs.start.to_numpy()[1:] >= jobs.end.to_numpy()[:-1] - rounding).all()
    assert (jobs.end <= plan.cycle_time + rounding).all()


def test_the_mean_cost_of_one_product_matches_an_integral(chiu):
    plant = lw.Instance(("5",), {name: values[4:] for name, values in chiu.given.items()})
    plan = lw.solve(plant, ratio=0)
    rates = (np.arange(400) + 0.5) / 400 * 0.25
    costs = [
        reference.evaluate(plant.replace(defect_rate=x), plan.cycle_time, np.zeros(1)).cost
        for x in rates
    ]
    low, high = lw.simulate(plan).confidence_interval
    assert low < np.mean(costs) < high
    assert high - low < 1e-3 * high
    assert not low < plan.total_cost < high


def test_a_full_machine_overruns_about_half_the_time(busy):
    plan = lw.solve(busy.replace(max_ratio=0.5))
    outcome = lw.simulate(plan, 20_000)
    assert plan.utilization == approx(1)
    assert 0.45 < outcome.overrun_share < 0.56
    assert outcome.shortage_share > 0.45
    assert outcome.mean_cost == lw.simulate(plan, 20_000).mean_cost
    assert outcome.mean_cost != lw.simulate(plan, 20_000, seed=1).mean_cost


def test_the_advised_utilization_meets_the_risk(busy):
    plant = busy.replace(max_ratio=0.5)
    first, safe = lw.assess_risk(plant, risk=0.05, cycles=20_000)

    def overruns(most):
        return lw.simulate(lw.solve(plant, lw.Limits(most)), 20_000).overrun_share

    assert overruns(safe.max_utilization) <= 0.05 < overruns(safe.max_utilization + 0.001)
    assert safe.simulation.plan.total_cost > first.plan.total_cost


def test_no_advice_where_no_plan_has_room(chiu):
    plant = chiu.replace(demand_rate=chiu.demand_rate * 1.5)
    assert lw.assess_risk(plant, ratio=0, cycles=2000)[1] is None


def test_a_mean_alone_does_not_vary_and_is_noted(busy):
    plan = lw.solve(busy.replace(defect_rate=busy.defect_rate, max_ratio=0.5))
    outcome = lw.simulate(plan, 100)
    assert (outcome.overrun_share, outcome.shortage_share) == (0, 0)
    assert outcome.mean_cost == approx(plan.total_cost, rel=1e-9)
    assert "Only a mean defect rate" in outcome.notes[0]
