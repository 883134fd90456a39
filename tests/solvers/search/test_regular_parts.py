"""The evaluator and each move of the regular search, against the plan's own arithmetic."""

from random import Random

import numpy as np
import pytest
from pytest import approx
from wheel_plants import KINDS, plant_of, prepared, with_supplier_and_safety_stock

from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.wheel.nlp_timing import optimise_timing
from lotwheel.solvers.wheel.regular.construction import layout_of, round_intervals
from lotwheel.solvers.wheel.regular.equal_lots import equal_lot_cost
from lotwheel.solvers.wheel.regular.evaluator import RegularWheelEvaluator
from lotwheel.solvers.wheel.regular.layout import NO_RUN
from lotwheel.solvers.wheel.regular.local_search import reinsert
from lotwheel.solvers.wheel.regular.moves import RegularMoves
from lotwheel.solvers.wheel.solution import check_wheel

MULTIPLES = np.array([1, 2, 4, 8])
MOVES = {
    "change_multiple": "multiple",
    "change_offset": "offset",
    "repack": "offset",
    "change_source": "option",
    "move_in_order": "order",
    "move_group": "order",
    "sort_groups": "order",
    "shift_group": "offset",
    "change_group_multiple": "multiple",
}


def started(kind, seed=0):
    wheel, data = prepared(
        with_supplier_and_safety_stock(plant_of(kind, seed, load=0.5)), "regular"
    )
    turn, prices = wheel.estimate.problem.usual_cycle / 2, wheel.estimate.dual.prices
    evaluator = RegularWheelEvaluator(data, wheel.setups.group)
    draft = round_intervals(wheel, data, turn, MULTIPLES, prices, 8)
    return wheel, evaluator, evaluator.improve(draft, np.inf, Random(0))


@pytest.mark.parametrize("kind", KINDS)
def test_the_evaluator_agrees_with_the_plan_and_with_ipopt(kind):
    wheel, evaluator, solution = started(kind)
    share, schedule, estimate = evaluator.candidate(wheel.problem, solution)
    cost = check_wheel(wheel.problem, share, schedule).cost
    assert estimate == approx(cost, abs=2e-3 * wheel.cost_scale)
    best = optimise_timing(wheel.problem, share, schedule, Clock(60), np.zeros(len(share), bool))
    assert best.cost == approx(cost, abs=2e-4 * wheel.cost_scale)
    again = layout_of(wheel, evaluator.data, share, schedule, [MULTIPLES])
    assert evaluator.evaluate(again.layout, again.turn).cost == approx(estimate, rel=1e-6)


def follows_itself(layout, product):
    """Then two of its runs share one detour, and the local search only estimates their cost."""
    runs = np.array(
        [
            each
            for turn in range(layout.ladder.turns)
            for each in layout.order
            if turn % layout.multiple[each] == layout.offset[each]
        ]
    )
    return ((runs == product) & (np.roll(runs, 1) == product)).any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_each_change_of_the_local_search_lowers_the_full_cost(kind, seed):
    _, evaluator, solution = started(kind, seed)
    data, random, changes = evaluator.data, np.random.default_rng(seed), 0
    for product in np.flatnonzero(solution.layout.offset != NO_RUN):
        layout = solution.layout.copy()
        layout.multiple[product] = 2 if layout.multiple[product] != 2 else 4
        layout.offset[product] = random.integers(2)
        turn, before = equal_lot_cost(data, layout, solution.turn)
        if reinsert(data, layout, turn, np.array([product])) and not follows_itself(
            layout, product
        ):
            changes += 1
            # The search also rates level turns, by up to this share.
            assert equal_lot_cost(data, layout, turn)[1] < before + 1e-4 * data.cost_scale
    assert changes


def test_every_move_is_tested():
    wheel, evaluator, _ = started("families")
    assert {
        move.__name__ for move in RegularMoves(evaluator.data, wheel.setups.group, 0.0).weights()
    } == {*MOVES}


@pytest.mark.parametrize(("name", "field"), MOVES.items())
def test_a_move_changes_its_field_and_leaves_a_whole_wheel(name, field):
    wheel, evaluator, solution = started("families")
    move, kept = (
        getattr(RegularMoves(evaluator.data, wheel.setups.group, 0.0), name),
        solution.layout.copy(),
    )
    drafts = list(filter(None, (move(solution, Random(seed)) for seed in range(20))))
    assert any((getattr(draft.layout, field) != getattr(kept, field)).any() for draft in drafts)
    for draft in drafts:
        option, multiple, offset, order, _ = evaluator.improve(draft, np.inf, Random(0)).layout
        options = evaluator.data.options[option]
        assert options["product"].tolist() == sorted(order) == list(range(8))
        assert ((offset != NO_RUN) == options["is_made"]).all()
        assert np.isin(multiple, MULTIPLES).all() and (offset < multiple).all()
    assert all(np.array_equal(*pair) for pair in zip(solution.layout, kept, strict=True))
