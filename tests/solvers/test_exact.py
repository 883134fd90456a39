"""The exact method against enumeration and SCIP, and the steps of its proof."""

import os
import signal

import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scip_peer import solve_with_scip

import lotwheel as lw
from lotwheel.instances.generator import FAMILIES
from lotwheel.models.errors import UndeterminedCycleError
from lotwheel.models.problem import make_problem
from lotwheel.solvers.bounds.modes import BUY, MAKE, SPLIT, build_modes
from lotwheel.solvers.common_cycle.exact import branching, search, tree
from lotwheel.solvers.common_cycle.exact.enumeration import price_pool
from lotwheel.solvers.common_cycle.exact.pricing import Pricing
from lotwheel.solvers.common_cycle.exact.subproblem import Subproblem
from lotwheel.solvers.tools.backends.highs import Program

# The enumeration's own accuracy.
SLACK = 1e-8
seeds = st.integers(0, 10**6)


def cost_of(plant, limits, **options):
    try:
        plan = lw.solve(plant, limits, diagnose=False, **options)
    except lw.InfeasibleError:
        return None
    except UndeterminedCycleError as error:
        return error.least_cost
    always = options.get("setup_charges") == "always"
    assert plan.status == "optimal"
    assert not reference.violations(plant, limits, plan.cycle_time, plan.ratios, always)
    return plan.total_cost


@pytest.mark.parametrize("seed", range(60))
def test_against_enumeration(seed):
    plant, limits, always = reference.random_case(seed)
    limits = limits.replace(min_cycle=limits.min_cycle or 0.01)
    charges, least = "always" if always else "used", reference.least_cost(plant, limits, always)
    assert cost_of(plant, limits, setup_charges=charges) == (least and approx(least, rel=1e-6))
    for method in ("exact", "ipopt") if least else ():
        plan = lw.solve(plant, limits, setup_charges=charges, method=method)
        assert plan.lower_bound <= least * (1 + SLACK)
        assert plan.total_cost >= least * (1 - SLACK)


@pytest.mark.parametrize("seed", range(20))
def test_against_scip(seed):
    plant, limits, _ = reference.random_case(1000 + seed, products=6)
    limits = limits.replace(min_cycle=limits.min_cycle or 0.01, max_cycle=limits.max_cycle or 50)
    peer = solve_with_scip(plant, limits)
    assert peer.status in ("optimal", "infeasible")
    expected = approx(peer.cost, rel=2e-6) if peer.status == "optimal" else None
    assert cost_of(plant, limits) == expected


def enumerated(seed):
    plant, limits, always = reference.random_case(seed, products=2)
    optima = reference.all_optima(plant, limits, always)
    assume(optima)
    problem = make_problem(plant, limits, setup_charges="always" if always else "used")
    return problem, build_modes(problem), optima


@given(seeds, st.floats(0.01, 0.999), st.floats(1.001, 20))
def test_no_bound_exceeds_a_plan_and_no_fixing_removes_its_modes(seed, below, above):
    _, modes, optima = enumerated(seed)
    for sources, (cost, time, _) in optima.items():
        part = Subproblem.whole(modes, below / time, above / time)
        node = Pricing(cost).bound(part, np.zeros((1, len(modes.room))), 2 * cost, 1e-9 * cost)
        assert node.bound <= cost * (1 + SLACK)
        priced = node.relaxation.priced(price_pool(node, cost))
        forced = (priced.totals[:, :, None, None] + priced.regrets).min(axis=1)
        # The pool's highest prices magnify the enumeration's own error in the limits.
        forced = forced[price_pool(node, cost).sum(axis=1) <= 5 * cost].max(axis=0, initial=0)
        for product, source in enumerate(sources):
            pure = {"make": MAKE, "buy": BUY}.get(source)
            if pure is not None and modes.alive[pure, product]:
                assert forced[pure, product] <= cost * (1 + SLACK)
            elif source == "split" and 1e-6 < optima[sources][2][product] < 1 - 1e-6:
                assert forced[SPLIT:, product].min() <= cost * (1 + SLACK)


@given(seeds)
def test_the_derived_range_holds_every_plan_below_the_incumbent(seed):
    _, modes, optima = enumerated(seed)
    for cost, time, _ in optima.values():
        slow, fast = search.frequency_range(modes, cost * (1 + SLACK), 1e-9 * cost)
        assert slow * (1 - 1e-6) <= 1 / time <= fast * (1 + 1e-6)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_range_follows_the_data_however_far(chiu, factor):
    setups = {name: chiu.values(name) * factor for name in ("setup_cost", "supplier_setup_cost")}
    holding = {name: chiu.values(name) / factor for name in ("holding_cost", "rework_holding_cost")}
    plan = lw.solve(chiu.replace(**setups, **holding), lw.Limits(max_utilization=0.3898))
    assert plan.cycle_time / factor == approx(0.5580, abs=5e-5)
    assert round(plan.total_cost) == 2_105_956


@pytest.mark.parametrize("family", FAMILIES[:6])
@pytest.mark.parametrize("seed", range(2))
def test_the_shortcuts_for_large_plants_lose_nothing(family, seed, monkeypatch):
    plant = lw.generate(7, 1.5, seed, family)
    peer = solve_with_scip(plant, lw.Limits())
    for module, name, value in (
        (branching, "_FEWEST_ALIKE", 2),
        (branching, "_MOST_CHILDREN", 3),
        (tree, "_CORE", 2),
        (tree, "_SMALL_PART", 0),
    ):
        monkeypatch.setattr(module, name, value)
    assert peer.status == "optimal"
    assert cost_of(plant, lw.Limits()) == approx(peer.cost, rel=2e-6)


@settings(max_examples=60)
@given(seeds)
def test_listing_and_branching_agree_on_what_is_feasible(seed):
    plant, limits, _ = reference.random_case(seed, products=8)
    verdicts = []
    for small in (100, 0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tree, "_SMALL_PART", small)
            verdicts.append(cost_of(plant, limits, gap=0.1) is None)
    assert verdicts[0] == verdicts[1]


@pytest.mark.parametrize("seed", range(25))
def test_a_shared_ratio_beats_a_fine_scan(seed):
    plant, limits, _ = reference.random_case(seed, products=4)
    scan = [cost_of(plant, limits, ratio=ratio) for ratio in np.linspace(0, 1, 101)]
    best, least = cost_of(plant, limits, ratios="shared"), min(filter(None, scan), default=np.inf)
    assert least == np.inf if best is None else best <= least * (1 + 1e-6)


def test_a_shared_ratio_is_one_ratio(chiu):
    plan = lw.solve(chiu, lw.Limits(max_utilization=0.3898), ratios="shared")
    assert plan.ratios == approx([0.4] * 5, abs=1e-4)
    assert np.ptp(plan.ratios) < 1e-12


def test_ipopt_alone_is_honest_about_missing_the_choice(chiu):
    limits = lw.Limits(max_utilization=0.5)
    plan = lw.solve(chiu, limits, method="ipopt")
    assert (plan.status, round(plan.total_cost)) == ("feasible", 2_088_365)
    assert plan.ratios == approx([0, 0, 0, 0, 0.839], abs=5e-4)
    convex = lw.solve(chiu, limits, method="ipopt", setup_charges="always")
    assert convex.status == "optimal"


def test_the_time_limit_leaves_the_best_plan_and_a_true_bound():
    plant = lw.generate(30, seed=1)
    stopped, best = lw.solve(plant, time_limit=1e-9), lw.solve(plant)
    assert stopped.status == "feasible"
    assert stopped.lower_bound <= best.total_cost < stopped.total_cost
    assert "time limit" in stopped.notes[0]
    assert "the best may cost up to 100% less" in stopped.summary()


@pytest.mark.parametrize("after", [1, 10])
def test_ctrl_c_leaves_the_best_plan_and_a_true_bound(after):
    plant, reports = lw.generate(30, seed=1), []

    def progress(cost, bound):
        reports.append((cost, bound))
        if len(reports) == after:
            os.kill(os.getpid(), signal.SIGINT)

    stopped = lw.solve(plant, progress=progress)
    assert (stopped.status, stopped.interrupted) == ("feasible", True)
    least = lw.solve(plant).total_cost
    assert all(bound <= least <= cost * (1 + 1e-6) for cost, bound in reports)
    assert stopped.lower_bound <= least


def test_a_row_that_highs_refuses_is_an_error():
    program = Program()
    with pytest.raises(lw.SolverError, match="orders of magnitude"):
        program.add_rows(program.add_columns(1.0, 0.0, 1.0), [1e18], high=1.0)


def test_a_plan_that_breaks_a_limit_is_withheld(chiu):
    problem = make_problem(chiu, lw.Limits(max_utilization=0.5))
    with pytest.raises(lw.SolverError, match="max-utilization"):
        lw.Plan(problem, problem.cycle(np.ones(5), 0.6), "optimal", "exact", None)
