"""The timing, the estimates and each move of the free search, against full evaluations."""

from random import Random

import numpy as np
import pytest
from pytest import approx
from reference_runs import sequence_cost, tiny
from wheel_plants import KINDS, plant_of, prepared, with_supplier_and_safety_stock

import lotwheel as lw
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.free.changes import ADD, DROP, RELOCATE
from lotwheel.solvers.wheel.free.construction import lot_patterns, spaced_evenly
from lotwheel.solvers.wheel.free.evaluator import FreeDraft, FreeWheelEvaluator
from lotwheel.solvers.wheel.free.moves import FreeMoves
from lotwheel.solvers.wheel.nlp_timing import optimise_timing
from lotwheel.solvers.wheel.solution import check_wheel

# The changes in the number of runs that each may make. None is any.
MOVES = {
    "make_promising_change": {-1, 0, 1},
    "respace_product": {-1, 0, 1},
    "change_lots": {-1, 1},
    "move_run": {0},
    "swap_runs": {0},
    "add_run": {1},
    "drop_run": {-1},
    "cut_stretch": set(range(-40, 1)),
    "repeat_stretch": set(range(1, 41)),
    "repeat_wheel": None,
    "change_source": None,
    "move_campaign": {0},
    "bracket_campaign": {-1, 0, 1},
}


def spaced(plant, limits=None, seed=0, most_runs=40):
    wheel, data = prepared(plant, "free", limits)
    option = data.sourcing.nearest(np.ones(len(plant)), np.ones(len(plant)))
    pattern = next(p for p in lot_patterns(wheel, data, option) if p.lots.sum() <= most_runs)
    evaluator = FreeWheelEvaluator(data)
    draft = spaced_evenly(data, option, pattern, np.random.default_rng(seed))
    return wheel, evaluator, evaluator.evaluate(draft)


@pytest.mark.parametrize("seed", range(4))
def test_the_timing_equals_slsqp(seed):
    plant, order = tiny(seed), np.array([0, 1, 0, 2, 1, 0, 2][: 4 + seed])
    wheel, data = prepared(plant, "free")
    evaluator = FreeWheelEvaluator(data)
    solution = evaluator.evaluate(FreeDraft(np.arange(3), order, np.arange(len(order)) / 8, 1.0))
    share, schedule, _ = evaluator.candidate(wheel.problem, solution)
    cost = check_wheel(wheel.problem, share, schedule).cost
    assert cost == approx(sequence_cost(plant, order, None), rel=1e-6)


@pytest.mark.parametrize(("load", "most"), [(0.6, 1), (0.8, 0.85), (0.98, 1)])
@pytest.mark.parametrize("kind", ["plain", "families"])
def test_the_timing_comes_near_ipopts(kind, load, most):
    plant = with_supplier_and_safety_stock(plant_of(kind, load=load))
    wheel, evaluator, solution = spaced(plant, lw.Limits(most))
    share, schedule, _ = evaluator.candidate(wheel.problem, solution)
    own = check_wheel(wheel.problem, share, schedule)
    best = optimise_timing(wheel.problem, share, schedule, Clock(60))
    stock = wheel.problem.lots(share, schedule).costs["holding"].sum()
    assert (own.cost, solution.cost) == (approx(best.cost, abs=1e-3 * stock),) * 2


def test_each_kind_of_estimate_predicts_the_full_evaluation():
    pairs = {RELOCATE: [], DROP: [], ADD: []}
    for seed in range(6):
        _, evaluator, even = spaced(plant_of("families", seed, products=15), most_runs=80)
        # With runs swapped, missing and added, so that there is much to gain.
        random, moves = Random(seed), FreeMoves(evaluator.data, np.arange(15), 0.0)
        now = even
        for move in (moves.drop_run, moves.swap_runs, moves.drop_run, moves.add_run) * 4:
            now = evaluator.evaluate(draft) if (draft := move(now, random)) else now
        for run in now.ranking:
            draft, count = now.with_changes(np.array([run]), 1)
            change = now.changes[run]
            actual = evaluator.evaluate(draft).cost - now.cost
            assert count == 1
            pairs[change["kind"]].append(
                np.array([change["estimate"], actual]) / now.data.cost_scale
            )
    for kind, found in pairs.items():
        estimate, actual = np.array(found).T
        assert np.corrcoef(estimate, actual)[0, 1] > 0.75, kind
        assert np.polyfit(estimate, actual, 1)[0] == approx(1, abs=0.35), kind


@pytest.mark.parametrize("kind", KINDS)
def test_the_local_search_only_gains(kind):
    _, evaluator, now = spaced(plant_of(kind))
    product = np.random.default_rng(0).permutation(now.runs["product"])
    draft = FreeDraft(now.option, product, now.runs["start"].copy(), now.length)
    assert evaluator.improve(draft, np.inf, Random(0)).cost < evaluator.evaluate(draft).cost


@pytest.mark.parametrize(("name", "counts"), MOVES.items())
def test_a_move_gives_another_wheel_that_can_be_run(name, counts):
    wheel, evaluator, now = spaced(with_supplier_and_safety_stock(plant_of("families")))
    now = evaluator.improve(
        FreeDraft(now.option, now.runs["product"].copy(), now.runs["start"].copy(), now.length),
        np.inf,
        Random(0),
    )
    moves = FreeMoves(evaluator.data, wheel.setups.group, wheel.time_price)
    assert {move.__name__ for move in moves.weights()} == {*MOVES}
    drafts = list(filter(None, (getattr(moves, name)(now, Random(seed)) for seed in range(15))))
    solutions = [evaluator.evaluate(draft) for draft in drafts]
    assert any(not np.array_equal(each.runs["product"], now.runs["product"]) for each in solutions)
    for solution in solutions:
        assert counts is None or len(solution.runs) - len(now.runs) in counts
        share, schedule, estimate = evaluator.candidate(wheel.problem, solution)
        cost = check_wheel(wheel.problem, share, schedule).cost
        assert cost == approx(estimate, abs=1e-5 * wheel.cost_scale)
