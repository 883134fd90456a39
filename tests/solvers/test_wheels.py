import json
import signal
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from reference import random_case
from reference_runs import best_free, best_regular, check_runs, plain, tiny

import lotwheel as lw
from lotwheel.models.errors import NoWheelError

CASES = Path(__file__).parents[1] / "cases" / "wheels"
EXPECTED = json.loads((CASES / "expected-wheels.json").read_text())
PRINTED = 5e-5
# What release 0.2.0 found. No later search may find a dearer wheel.
RELEASED = json.loads((CASES / "released-costs.json").read_text())


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
@pytest.mark.parametrize("wheel", ["regular", "free"])
def test_costs_to_beat(case, wheel):
    plant = lw.read(CASES / case["file"])
    limits = lw.Limits(case["options"].get("max-utilization", 1))
    plan = lw.solve(plant, limits, wheel=wheel, time_limit=600)
    check_runs(plan, plant, limits)
    assert plan.total_cost <= case[wheel] + PRINTED
    assert plan.total_cost <= RELEASED[f"{case['file'][:-4]}:{wheel}"] * (1 + 1e-9)
    assert plan.total_cost <= plan.common_cost
    assert plan.wheel_bound == approx(case["wheel_bound"], rel=2e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_regular_wheel_equals_enumeration(seed):
    plant = tiny(seed, 3 + seed % 2)
    plan, best = lw.solve(plant, wheel="regular", max_lots=4), best_regular(plant, 4)
    assert plan.total_cost == approx(best, rel=1e-6)
    assert plan.lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_free_wheel_is_no_worse_than_any_short_sequence(seed):
    plant = tiny(seed)
    plan, best = lw.solve(plant, wheel="free"), best_free(plant, 6)
    assert plan.wheel_bound <= plan.total_cost <= best * (1 + 1e-6)


# The plants without a plan, by seed: the error of each kind of wheel that has none.
NO_PLAN = {
    5: dict.fromkeys(("common", "regular", "free"), lw.InfeasibleError),
    7: {"common": lw.InfeasibleError, "regular": NoWheelError, "free": NoWheelError},
    10: {"common": lw.InfeasibleError},
    11: dict.fromkeys(("common", "regular", "free"), lw.InfeasibleError),
}


@pytest.mark.parametrize("seed", range(16))
def test_each_freedom_helps_under_any_limits(seed):
    plant, limits, _ = random_case(seed, 4)
    costs = []
    for wheel in ("common", "regular", "free"):
        if error := NO_PLAN.get(seed, {}).get(wheel):
            with pytest.raises(error):
                lw.solve(plant, limits, wheel=wheel, diagnose=False)
            continue
        plan = lw.solve(plant, limits, wheel=wheel, diagnose=False)
        check_runs(plan, plant, limits)
        costs.append(plan.total_cost * (1 - 1e-9 * len(costs)))
        assert plan.wheel_bound <= min(costs) * (1 + 1e-8)
    assert costs == sorted(costs, reverse=True)


def test_the_same_input_and_seed_give_the_same_wheel():
    plans = (lw.solve(tiny(3, 5), wheel="free", seed=seed) for seed in (None, 0, 1))
    first, second, other = (plan.to_dict()["runs"] for plan in plans)
    assert first == second != other


def test_a_fixed_turn_is_kept_and_spoken_of_as_planners_do():
    plant = plain(
        demand_rate=[400, 100, 25], production_rate=2000, setup_cost=100, holding_cost=0.6
    )
    plan = lw.solve(plant, wheel="regular", turn="1 week")
    assert (plan.turn, plan.cycle_time, plan.status) == (1, 4, "optimal")
    assert plan.summary().startswith(
        "A one-week turn: 1 product every week, 1 every second week, 1 every fourth."
    )
    assert "A product wheel could save at most" in lw.solve(plant).summary()


def test_a_wheel_exists_where_no_common_cycle_does():
    plant = tiny(1).replace(max_interval={"A": 1}, setup_time=0.001)
    plant = plant.replace(min_batch_size={"B": 2.5 * plant.demand_rate[1]}, production_rate=1e5)
    with pytest.raises(lw.InfeasibleError, match="max_interval"):
        lw.solve(plant)
    for wheel in ("regular", "free"):
        plan = lw.solve(plant, wheel=wheel)
        check_runs(plan, plant, lw.Limits())
        assert "No common cycle" in plan.summary()


def test_infeasible_is_said_only_with_a_proof():
    plant = lw.read("bomberger")
    with pytest.raises(lw.InfeasibleError, match=r"take at least 88\.2%"):
        lw.solve(plant, lw.Limits(0.85), wheel="free")
    with pytest.raises(lw.InfeasibleError, match="fits into one turn"):
        lw.solve(plant, wheel="regular", turn=0.9)
    # B's shortest run is longer than A may wait, which the bound cannot see.
    clash = plain(demand_rate=[10, 10], production_rate=100, setup_cost=5, holding_cost=1)
    clash = clash.replace(max_interval={"A": 1}, min_batch_size={"B": 150})
    with pytest.raises(lw.SolverError, match="No wheel found"):
        lw.solve(clash, wheel="regular")


@pytest.mark.parametrize("wheel", ["regular", "free"])
def test_a_stopped_search_returns_its_best_wheel(wheel):
    plant, limits = lw.read(CASES / "tail-100-4.csv"), lw.Limits(0.95)
    presses = [signal.SIGINT]

    def press(*_):
        if presses:
            signal.raise_signal(presses.pop())

    for cause, stop in (("Ctrl-C", {"progress": press}), ("time limit", {"time_limit": 1e-3})):
        plan = lw.solve(plant, limits, wheel=wheel, **stop)
        check_runs(plan, plant, limits)
        assert plan.status == "feasible"
        assert cause in plan.notes[-1]


def test_a_shadow_price_is_the_slope_for_the_sequence():
    plant, limits = lw.read("bomberger"), lw.Limits(0.93)
    plan = lw.solve(plant, limits, wheel="regular")
    model = lw.build_model(plan)
    model.max_utilization.set_value(model.max_utilization_used <= 0.93 + 1e-5)
    saving = plan.total_cost - lw.solve_model(model).total_cost
    assert plan.limits.shadow_price[0] == approx(saving / 1e-5, rel=1e-2)


@pytest.mark.parametrize("wheel", ["regular", "free"])
def test_the_model_of_a_sequence_can_be_extended(chiu, wheel):
    limits = lw.Limits(0.7)
    model = lw.build_model(chiu, limits, wheel=wheel, max_lots=2, sources={"3": "split"})
    before = lw.solve_model(model).total_cost
    model.contract = pyo.Constraint(expr=model.ratio["3"] >= 0.25)
    plan = lw.solve_model(model)
    check_runs(plan, chiu, limits)
    assert (plan.wheel, plan.ratios[2]) == (wheel, approx(0.25))
    assert plan.total_cost > before
    assert lw.plan_from(model).total_cost == approx(plan.total_cost)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"turn": 5}, "Add --wheel regular"),
        ({"wheel": "free", "turn": 5}, "Add --wheel regular"),
        ({"max_lots": 4}, "Add --wheel"),
        ({"wheel": "free", "max_lots": 0}, "whole number"),
        ({"wheel": "free", "ratios": "shared"}, "for a common cycle"),
        ({"wheel": "free", "method": "ipopt"}, "for a common cycle"),
        ({"wheel": "free", "setup_charges": "always"}, "for a common cycle"),
        ({"wheel": "regular", "turn": "soon"}, "1 week"),
        ({"wheel": "free", "seed": -1}, "0 or more"),
        ({"wheel": "reguler"}, "regular"),
    ],
)
def test_options_that_do_not_go_together(chiu, options, remedy):
    with pytest.raises(lw.InputError, match=remedy):
        lw.solve(chiu, **options)


def test_the_bound_holds_tight_where_setups_cost_only_time():
    plant = lw.read("bomberger").replace(setup_cost=0)
    holding = plant.holding_cost * plant.demand_rate * (1 - plant.load) / 2
    least = np.sqrt(holding * plant.setup_time).sum() ** 2 / (1 - plant.load.sum())
    assert lw.solve(plant).wheel_bound == approx(least)
