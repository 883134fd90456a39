"""The search loop and its parts, on a toy problem: a whole number in one of two valleys."""

import math
from random import Random
from typing import NamedTuple

from pytest import approx

from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.acceptance import SimulatedAnnealing
from lotwheel.solvers.tools.search.elite import Elite
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.tools.search.parameters import Heat, SearchParameters
from lotwheel.solvers.tools.search.stopping import Effort, Stopping


class Point(NamedTuple):
    cost: float
    signature: int


def point(x):
    return Point(min(abs(x) + 1, abs(x - 6)), x)


class Valleys:
    def __init__(self):
        self.effort = Effort()

    def improve(self, draft, threshold, random):
        self.effort.spent += 1
        return point(draft)


def step(now, random):
    return now.signature + random.choice((-1, 1))


def search(temperature, heats=SearchParameters.heats, moves=None):
    parameters = SearchParameters(3000, temperature, temperature / 10, 1e-9, heats, elite_size=3)
    return IteratedSearch(Valleys(), moves or {step: 1}, parameters, Random(0), Clock(60))


def test_only_a_warm_search_leaves_its_valley():
    assert search(0.01).run([point(0)], -math.inf)[0] == point(0)
    assert search(3).run([point(0)], -math.inf)[0] == point(6)


def test_a_race_finds_the_better_valley_from_a_worse_start():
    starts = [point(0), point(9)]
    assert search(0.01).run(starts, -math.inf)[0] == point(0)
    assert search(0.01, (Heat(2, 0.5), Heat(1, 0.5))).run(starts, -math.inf)[0] == point(6)


def test_it_stops_at_a_cost_that_is_good_enough():
    found = search(0.01)
    assert found.run([point(12)], good_enough=3)[0].cost == 3
    assert found.evaluator.effort.spent < 200


def test_it_ends_where_no_move_applies():
    assert search(1, moves={lambda now, random: None: 1}).run([point(2)], -math.inf) == [point(2)]


def test_annealing_accepts_a_rise_of_its_temperature_once_in_e_times():
    acceptance, random = SimulatedAnnealing(8, 2), Random(0)
    assert acceptance.temperature(0.5) == approx(4)
    accepted = sum(acceptance.threshold(10, 0.5, random) > 14 for _ in range(10_000))
    assert accepted / 10_000 == approx(1 / math.e, abs=0.015)


def test_stopping_counts_effort_from_its_start_and_ignores_tiny_gains():
    effort = Effort(spent=50)
    stopping = Stopping(effort, 10, Clock(60), patience=2, resolution=0.1)
    assert [stopping.is_reached(cost) for cost in (5, 4, 3.99, 3.98, 3.97)] == [False] * 4 + [True]
    effort.spent = 55
    assert (stopping.progress, stopping.is_reached(1)) == (0.5, False)
    effort.spent = 60
    assert stopping.is_reached(0)


def test_the_elite_keeps_the_best_of_each_signature():
    elite = Elite(2)
    for each in (Point(5, 1), Point(4, 2), Point(3, 1), Point(3.5, 1), Point(6, 3), Point(1, 4)):
        elite.offer(each)
    assert elite.solutions == [Point(1, 4), Point(3, 1)]
