"""The bounds, estimates and moves behind the choice of lines, each against a full evaluation."""

from random import Random

import numpy as np
import pytest
from pytest import approx
from small_plants import with_changeovers

import lotwheel as lw
from lotwheel.solvers.assignment.bound import PlantBound
from lotwheel.solvers.assignment.estimates import LineEstimate
from lotwheel.solvers.assignment.evaluator import AssignmentEvaluator
from lotwheel.solvers.assignment.moves import Moves
from lotwheel.solvers.assignment.subset_bounds import SubsetBounds
from lotwheel.solvers.solve import check

NO_PRICES = np.zeros(0)


def real_cost(problem, members, **options):
    try:
        line = problem.whole_lines[0].instance.take(np.array(members))
        return lw.solve(line, diagnose=False, **options).total_cost
    except lw.InfeasibleError:
        return np.inf


@pytest.mark.parametrize("changeovers", [False, True])
def test_no_subset_costs_less_than_its_bound_and_few_much_more(changeovers):
    plant = lw.generate_plant(6, 2, 0.9, 0, "typical")
    problem = check(with_changeovers(plant, 0) if changeovers else plant)
    line = SubsetBounds(problem.whole_lines[0], LineEstimate(PlantBound(problem), 0))
    bounds, size = line.of_all(NO_PRICES), len(problem.candidates[0])
    subsets = [[at for at in range(size) if subset >> at & 1] for subset in range(1, 2**size)]
    costs = np.array([real_cost(problem, members) for members in subsets])
    assert size >= 4 and (bounds[1:] <= costs * (1 + 1e-9)).all()
    assert np.median(bounds[1:] / costs) > (0.999 if changeovers else 0.9999)
    assert bounds[3] <= line.of_one(np.array([0, 1]), NO_PRICES) <= costs[2] * (1 + 1e-9)


@pytest.mark.parametrize("options", [{}, {"wheel": "regular"}, {"wheel": "regular", "turn": 0.03}])
def test_an_estimate_is_near_the_real_cost(options):
    problem = check(lw.generate_plant(16, 2, 0.4, 1), **options)
    members = np.arange(6)
    plan = lw.solve(problem.whole_lines[0].instance.take(members), **options)
    estimate = LineEstimate(PlantBound(problem), 0).cost(members)
    assert estimate == approx(plan.total_cost, abs=0.01 * plan.movable_cost)


def test_each_move_keeps_to_the_routes_and_is_priced_in_full():
    problem = check(with_changeovers(lw.generate_plant(15, 3, 0.5), 0, 0), wheel="regular")
    evaluator, random = AssignmentEvaluator(PlantBound(problem)), Random(0)
    current = evaluator.evaluate(
        np.array([random.choice(np.flatnonzero(own)) for own in problem.allowed])
    )
    moves = Moves(evaluator, 100.0).weights
    assert len(moves) == 5
    for move in moves:
        drafts = list(filter(None, (move(current, random) for _ in range(200))))
        assert drafts
        for found in (evaluator.improve(draft, np.inf, random) for draft in drafts):
            assert (found.assignment != current.assignment).any()
            assert problem.allowed[np.arange(15), found.assignment].all()
            assert found.cost == approx(evaluator.evaluate(found.assignment).cost, rel=1e-12)
