"""The search for a free wheel: from the regular wheel and from evenly spaced lots, then moves."""

from collections.abc import Sequence
from random import Random

import numpy as np

from lotwheel.instances.arrays import Ints
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.tools.search.parameters import SearchParameters
from lotwheel.solvers.tools.search.stopping import Stopping
from lotwheel.solvers.wheel.campaigns import campaign_data
from lotwheel.solvers.wheel.data import WheelData, WheelProblem
from lotwheel.solvers.wheel.free.construction import (
    LotPattern,
    fill_campaigns,
    lot_patterns,
    spaced_evenly,
)
from lotwheel.solvers.wheel.free.evaluator import FreeDraft, FreeSolution, FreeWheelEvaluator
from lotwheel.solvers.wheel.free.moves import FreeMoves
from lotwheel.solvers.wheel.parameters import free_parameters
from lotwheel.solvers.wheel.solution import WheelCandidate

# Beside the effort of the moves: that for first wheels, and that for a wheel of campaigns.
_CONSTRUCTION_SHARE, _CAMPAIGN_SHARE = 0.4, 0.5
# The effort of spacing one product's lots.
_EFFORT_A_PRODUCT = 45.0
# A lot pattern is spaced at most this many times, with other random phases.
_MOST_TRIES = 4
# A pattern that has done well is drawn from this many of the best wheels so far.
_LEADERS = 4
# A random share to this power picks a pattern among those of its kind, so mostly a cheap one.
_PREFERENCE = 2.5
# With more groups than this, runs are so short that it does not matter how their numbers mesh.
_FEW_GROUPS = 50


class FreeWheelSearch:
    def __init__(self, wheel: WheelProblem, gap: float, random: Random, clock: Clock) -> None:
        self.wheel, self.random, self.clock = wheel, random, clock
        self.proving_cost = wheel.floor.dual.bound / (1 - gap)
        self._phases = np.random.default_rng(random.getrandbits(32))
        self._tried_sources: set[bytes] = set()

    def run(
        self, data: WheelData, known: Sequence[WheelCandidate], effort: float, good_enough: float
    ) -> list[WheelCandidate]:
        """Return the best wheels found from the `known` ones and from new starts."""
        evaluator, parameters = FreeWheelEvaluator(data), free_parameters(data, effort)
        drafts = filter(None, (_draft_of(data, each) for each in known))
        starts = [evaluator.improve(draft, np.inf, self.random) for draft in drafts]
        sources = self._new_sources(data, starts[:1])
        for option in sources:
            starts += self._construct(evaluator, option, effort / len(sources))
        moves = FreeMoves(data, self.wheel.setups.group, self.wheel.time_price)
        search = IteratedSearch(evaluator, moves.weights(), parameters, self.random, self.clock)
        best = search.run(starts, max(good_enough, self.proving_cost))
        return [evaluator.candidate(self.wheel.problem, solution) for solution in best]

    def _new_sources(self, data: WheelData, starts: list[FreeSolution]) -> list[Ints]:
        """Return the options of the known wheel and of the independent solution.

        Those that make the same products as an earlier choice are left out.
        """
        dual, intervals = self.wheel.estimate.dual, self.wheel.estimate.solution.interval
        choices = [start.option for start in starts]
        choices += [
            data.sourcing.nearest(each, intervals) for each in (dual.blend, *dual.mixture.share)
        ]
        new = []
        for option in choices:
            if (made := data.options["is_made"][option].tobytes()) not in self._tried_sources:
                self._tried_sources.add(made)
                new.append(option)
        return new

    def _construct(
        self, evaluator: FreeWheelEvaluator, option: Ints, effort: float
    ) -> list[FreeSolution]:
        """Return first wheels for these options. Where there are groups, campaigns come first."""
        wheel, data = self.wheel, evaluator.data
        if not data.options["is_made"][option].any():
            no_runs = FreeDraft(
                option, np.zeros(0, dtype=int), np.zeros(0), wheel.problem.usual_cycle
            )
            return [evaluator.evaluate(no_runs)]
        patterns = lot_patterns(wheel, data, option)
        kinds = [patterns, _with_fewer_runs(patterns)]
        if len(wheel.setups.entry.time) <= _FEW_GROUPS:
            kinds.append(lot_patterns(wheel, data, option, only_harmonic=True))
        if not wheel.setups.has_groups:
            return self._space_evenly(evaluator, option, kinds, free_parameters(data, effort))
        groups = FreeWheelEvaluator(
            campaign_data(wheel, data, option, patterns[0].lots, patterns[0].length)
        )
        each_group = np.arange(len(groups.data.options))
        parameters = free_parameters(groups.data, _CAMPAIGN_SHARE * effort)
        kinds = [[each._replace(lots=each.campaigns) for each in kind] for kind in kinds]
        starts = self._space_evenly(groups, each_group, kinds, parameters)
        moves = FreeMoves(groups.data, each_group, 0.0).weights()
        wheels = []
        for best in IteratedSearch(groups, moves, parameters, self.random, self.clock).run(
            starts, -np.inf
        ):
            campaigns = _repeated(best, patterns[0].length)
            draft = fill_campaigns(wheel, data, option, campaigns, self._phases)
            wheels.append(evaluator.improve(draft, np.inf, self.random))
        return wheels

    def _space_evenly(
        self,
        evaluator: FreeWheelEvaluator,
        option: Ints,
        kinds: list[list[LotPattern]],
        parameters: SearchParameters,
    ) -> list[FreeSolution]:
        """Return wheels with evenly spaced lots, from each kind of pattern and the good ones."""
        stopping = Stopping(evaluator.effort, _CONSTRUCTION_SHARE * parameters.effort, self.clock)
        found: list[tuple[FreeSolution, LotPattern]] = []
        random = self.random
        for step in range(_MOST_TRIES * len(kinds[0])):
            if found and stopping.is_reached(found[0][0].cost):
                break
            round_number, kind = divmod(step, len(kinds) + 1)
            if kind == len(kinds):
                pattern = random.choice(found[:_LEADERS])[1]
            else:
                depth = random.random() ** _PREFERENCE if round_number else 0.0
                pattern = kinds[kind][int(depth * len(kinds[kind]))]
            draft = spaced_evenly(evaluator.data, option, pattern, self._phases)
            evaluator.effort.spent += _EFFORT_A_PRODUCT * (np.count_nonzero(pattern.lots) + 5)
            found.append((evaluator.improve(draft, np.inf, random), pattern))
            found.sort(key=lambda pair: pair[0].cost)
        return [solution for solution, _ in found]


def _repeated(campaigns: FreeSolution, length: float) -> FreeDraft:
    """Repeat a wheel to about this length, so that the slow products can skip rounds."""
    group, once = campaigns.runs["product"], campaigns.length
    times = max(1, min(round(length / once), campaigns.data.max_lots // np.bincount(group).max()))
    start = (campaigns.runs["start"] + once * np.arange(times)[:, None]).ravel()
    return FreeDraft(campaigns.option, np.tile(group, times), start, times * once)


def _with_fewer_runs(patterns: list[LotPattern]) -> list[LotPattern]:
    """Keep the patterns with fewer runs than any cheaper one, as those are easier to time."""
    fewest = np.minimum.accumulate([pattern.lots.sum() for pattern in patterns])
    return [patterns[index] for index in np.flatnonzero(np.diff(fewest, prepend=np.inf))]


def _draft_of(data: WheelData, known: WheelCandidate) -> FreeDraft | None:
    """Return a known wheel as a draft, unless this data has no options like its own."""
    share, schedule, _ = known
    option = data.sourcing.nearest(share, schedule.order_interval)
    if (data.options["is_made"][option] != (schedule.lots > 0)).any():
        return None
    return FreeDraft(option, schedule.product.astype(int), schedule.start.copy(), schedule.length)
