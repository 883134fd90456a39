"""The search for a regular wheel: starts at the turns that the bound points to, then moves."""

from collections.abc import Sequence
from random import Random

import numpy as np

from lotwheel.instances.arrays import Floats, Ints
from lotwheel.solvers.bounds.turn_lengths import Branch, RegularWheelBound, ladders
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.wheel.campaigns import campaign_data
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.parameters import regular_parameters
from lotwheel.solvers.wheel.regular.construction import (
    campaigns_of,
    fill_campaigns,
    layout_of,
    round_intervals,
)
from lotwheel.solvers.wheel.regular.evaluator import RegularSolution, RegularWheelEvaluator
from lotwheel.solvers.wheel.regular.layout import NO_RUN
from lotwheel.solvers.wheel.regular.moves import RegularMoves
from lotwheel.solvers.wheel.solution import WheelCandidate, check_wheel

# A range of turns this narrow has much the same best multiples throughout.
_NARROW = 1.1
# The most ranges that are halved, and that a start is made from.
MOST_BRANCHINGS, _MOST_BRANCH_STARTS = 120, 24
# The bound knows nothing of levelling and of groups, which favour other turns than its own.
_OTHER_TURNS = np.geomspace(0.5, 4, 16)
# Up to this many products, starts with fewer multiples are tried too. They are easier to level.
_FEW_PRODUCTS = 60
# With a fixed turn, this many of the most promising ladders get a start.
_MOST_LADDERS = 3
# Where products form groups, this share of the effort goes into a wheel of campaigns.
_CAMPAIGN_SHARE = 0.55


class RegularWheelSearch:
    def __init__(self, wheel: WheelProblem, gap: float, random: Random, clock: Clock) -> None:
        self.wheel, self.random, self.clock = wheel, random, clock
        self.guide = RegularWheelBound(wheel.estimate, gap)
        """Without changeovers, the guide is also the bound."""
        self._has_constructed = False

    @property
    def bound(self) -> float:
        """Return a cost that no regular wheel can beat."""
        return self.guide.value if self.wheel.estimate is self.wheel.floor else -np.inf

    @property
    def proving_cost(self) -> float:
        return self.bound / (1 - self.guide.gap)

    def run(
        self, data: WheelData, known: Sequence[WheelCandidate], effort: float, good_enough: float
    ) -> list[WheelCandidate]:
        """Return the best wheels from the `known` ones, and new starts until one is valid."""
        wheel, evaluator = self.wheel, RegularWheelEvaluator(data, self.wheel.setups.group)
        drafts = (layout_of(wheel, data, *each[:2], ladders(wheel.problem)) for each in known)
        starts = [evaluator.improve(draft, np.inf, self.random) for draft in drafts]
        if not (self._has_constructed and check_wheel(wheel.problem, *known[0][:2])):
            self._has_constructed = True
            starts += self._construct(evaluator, good_enough)
            if wheel.setups.has_groups and starts:
                starts += self._search_campaigns(evaluator, starts, _CAMPAIGN_SHARE * effort)
                effort *= 1 - _CAMPAIGN_SHARE
        moves = RegularMoves(data, wheel.setups.group, wheel.time_price).weights()
        search = IteratedSearch(
            evaluator, moves, regular_parameters(data, effort), self.random, self.clock
        )
        best = search.run(starts, max(good_enough, self.proving_cost))
        return [evaluator.candidate(wheel.problem, solution) for solution in best]

    def _search_campaigns(
        self, evaluator: RegularWheelEvaluator, starts: list[RegularSolution], effort: float
    ) -> list[RegularSolution]:
        """Return more starts, from a search of the groups as products."""
        wheel, data = self.wheel, evaluator.data
        layout, turn, *_ = min(starts, key=lambda start: start.cost)
        lots = layout.ladder.turns // layout.multiple * (layout.offset != NO_RUN)
        coarse = campaign_data(wheel, data, layout.option, lots, layout.ladder.turns * turn)
        each_group = np.arange(len(coarse.options))
        groups = RegularWheelEvaluator(coarse, each_group)
        layouts = ((campaigns_of(wheel, start.layout), start.turn) for start in starts)
        is_made = coarse.options["is_made"]
        field = [
            groups.evaluate(*each)
            for each in layouts
            if (is_made == (each[0].offset != NO_RUN)).all()
        ]
        moves = RegularMoves(coarse, each_group, 0.0).weights()
        search = IteratedSearch(
            groups, moves, regular_parameters(coarse, effort), self.random, self.clock
        )
        drafts = (
            fill_campaigns(wheel, data, layout.option, best.layout, best.turn)
            for best in search.run(field, -np.inf)
        )
        return [evaluator.improve(draft, np.inf, self.random) for draft in drafts]

    def _construct(
        self, evaluator: RegularWheelEvaluator, good_enough: float
    ) -> list[RegularSolution]:
        guide, problem, starts = self.guide, self.wheel.problem, list[RegularSolution]()
        is_bound = not self.wheel.setups.has_changeovers
        for _ in range(MOST_BRANCHINGS):
            if not (lowest := guide.lowest) or (starts and self.clock.expired):
                break
            if lowest.turns.width < _NARROW and len(starts) < _MOST_BRANCH_STARTS:
                starts.append(self._start_in(lowest, evaluator))
                if not is_bound or starts[-1].cost <= good_enough:
                    break
                guide.incumbent_cost = min(guide.incumbent_cost, starts[-1].cost)
            if not guide.branch():
                break
        if starts and min(start.cost for start in starts) <= max(good_enough, self.proving_cost):
            return starts
        if problem.turn:
            starts += [
                self._start_in(each, evaluator) for each in guide.open_branches(_MOST_LADDERS)
            ]
        multiples, prices = ladders(problem)[0], self.wheel.estimate.dual.prices
        best = min(starts, key=lambda start: start.cost, default=None)
        centre = self.wheel.estimate.problem.usual_cycle / 2
        if guide.lowest and guide.lowest.turns.width < 2:
            centre, prices = guide.lowest.turns.middle, guide.lowest.prices
        if best and (best.layout.offset >= 0).any():
            # Where nothing runs in every turn, a longer turn has the same intervals and more room.
            centre *= float(best.layout.multiple[best.layout.offset >= 0].min())
        tops = multiples[::-1] if len(problem.instance) <= _FEW_PRODUCTS else multiples[-1:]
        for turn in [problem.turn] if problem.turn else (centre * _OTHER_TURNS).tolist():
            for top in tops.tolist():
                if not (starts and self.clock.expired):
                    starts.append(self._start(evaluator, turn, multiples, prices, top))
        return starts

    def _start_in(self, branch: Branch, evaluator: RegularWheelEvaluator) -> RegularSolution:
        turn, multiples = self.wheel.problem.turn or branch.turns.middle, branch.turns.multiples
        return self._start(evaluator, turn, multiples, branch.prices, int(multiples[-1]))

    def _start(
        self,
        evaluator: RegularWheelEvaluator,
        turn: float,
        multiples: Ints,
        prices: Floats,
        top: int,
    ) -> RegularSolution:
        draft = round_intervals(self.wheel, evaluator.data, turn, multiples, prices, top)
        return evaluator.improve(draft, np.inf, self.random)
