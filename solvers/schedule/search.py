"""The search for a schedule: annealings of the whole, and then of one region after another."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from random import Random

import numpy as np

from lotwheel.instances.arrays import Bools, Ints
from lotwheel.solvers.schedule.evaluator import Draft, Reheating, ScheduleEvaluator
from lotwheel.solvers.schedule.kernel.annealing import Cooling, Region
from lotwheel.solvers.schedule.kernel.data import FIXED, FREE, SearchData
from lotwheel.solvers.schedule.styles import SHORT_RUNS, Style
from lotwheel.solvers.tools.search.acceptance import SimulatedAnnealing
from lotwheel.solvers.tools.search.loop import IteratedSearch
from lotwheel.solvers.tools.search.parameters import SearchParameters
from lotwheel.solvers.tools.search.stopping import Stopping

# In lots timed, for each product and day: the descent that builds a first schedule.
_FIRST_WORK = 400
# The typical rise is this quantile of what the moves that fail add to the cost.
_RISE_QUANTILE, _SAMPLE_SIZE = 0.3, 4000
# In typical rises: a temperature at which a schedule hardly gets worse.
_COLD = 0.015
# In lots timed, for each lot of a first schedule: a longer annealing gains less than another one.
_ENOUGH_EFFORT, _FEWEST_LOTS = 1_500_000, 20
# The share of the effort for annealing the whole.
_WHOLE_SHARE = 0.8
# A region's lots, and its work for each of them.
REGION_SIZES, _WORK_A_LOT = (12, 30, 70), 15_000
# In typical rises: a region is heated to a temperature between these.
_COOLEST, _HOTTEST = 0.035, 0.3
# In typical rises: how much worse a region may come out and still be kept.
_OUTER_TEMPERATURES = 0.1, 0.01


class ScheduleSearch:
    def __init__(self, evaluator: ScheduleEvaluator, usual_setup: float, random: Random) -> None:
        self.evaluator, self.random = evaluator, random
        self.rise = usual_setup
        """The scale of the temperatures, until the moves have shown their own."""
        self.most_heat = math.inf
        """No region is heated above this temperature."""

    @property
    def data(self) -> SearchData:
        return self.evaluator.data

    def descend(self, start: Draft) -> Draft:
        """Return what `built` does, and learn the typical rise from it."""
        found, cold = self.built(start), _COLD * self.rise
        rises = np.zeros(_SAMPLE_SIZE)
        # The first steps of a long cooling, in which shortages still have their mild price.
        sampling = Reheating(
            found, self.evaluator.everything, Cooling(cold, cold, 100 * _SAMPLE_SIZE)
        )
        self.evaluator.improve(sampling, math.inf, self.random, rises)
        rises = rises[(rises > 1e-6 * self.rise) & (rises < self.data.prices.overrun)]
        self.rise = float(np.quantile(rises, _RISE_QUANTILE)) if len(rises) else self.rise
        return found

    def anneal(self, start: Draft, effort: float, style: Style = SHORT_RUNS) -> Draft:
        """Anneal the whole schedule from hot to cold, with no prelude if runs are to be kept."""
        has_plans = ((start.lots["hold"] > FREE) & (start.lots["hold"] < FIXED)).any()
        share = 0.0 if has_plans else style.prelude_share
        first = self._prelude(start, share * effort, style) if share else start
        cooling = self._cooling(style.temperatures, (1 - share) * effort)
        return min(start, self._anneal_all(first, cooling), key=_cost)

    def reheat(self, start: Draft, temperatures: tuple[float, float], effort: float) -> Draft:
        """Anneal the whole schedule once more, between temperatures that are in typical rises."""
        return min(start, self._anneal_all(start, self._cooling(temperatures, effort)), key=_cost)

    def run(self, start: Draft, effort: float) -> Draft:
        start = self.anneal(start, _WHOLE_SHARE * effort)
        return self.reheat_regions(start, (1 - _WHOLE_SHARE) * effort)

    def race(self, start: Draft, effort: float, styles: Sequence[Style]) -> Draft:
        """Anneal as often as is worthwhile: once in each style, and then more in the best."""
        count = max(1, int(effort / (_ENOUGH_EFFORT * max(len(start.lots), _FEWEST_LOTS))))
        best, winner = start, styles[0]
        for turn in range(count):
            style = styles[turn] if turn < len(styles) else winner
            if (found := self.anneal(start, effort / count, style)).cost < best.cost:
                best, winner = found, style
            if self.evaluator.clock.expired:
                break
        return best

    def reheat_regions(self, start: Draft, effort: float) -> Draft:
        evaluator = self.evaluator
        moves: dict[Callable[[Draft, Random], Reheating | None], float] = {
            partial(self.some_region, size): 1 / size for size in REGION_SIZES
        }
        parameters = SearchParameters(effort, *_OUTER_TEMPERATURES, resolution=0.0, elite_size=1)
        search = IteratedSearch[Draft, Reheating](
            evaluator, moves, parameters, self.random, evaluator.clock
        )
        acceptance = SimulatedAnnealing(*(self.rise * each for each in _OUTER_TEMPERATURES))
        return search.iterate(
            start, acceptance, Stopping(evaluator.effort, effort, evaluator.clock)
        )

    def _prelude(self, start: Draft, effort: float, style: Style) -> Draft:
        """Return a schedule for the style's changed plant, built around the fixed runs."""
        changed = style.changed_plant(self.data, start)
        evaluator = ScheduleEvaluator(changed, self.evaluator.clock)
        search = ScheduleSearch(evaluator, self.rise, self.random)
        fixed = evaluator.start_from(lot for lot in start.starting_lots() if lot.hold >= FIXED)
        cooling = self._cooling(style.prelude_temperatures, effort)
        found = search._anneal_all(search.built(fixed), cooling)
        return self.evaluator.start_from(found.starting_lots())

    def _cooling(self, temperatures: tuple[float, float], effort: float) -> Cooling:
        return Cooling(temperatures[0] * self.rise, temperatures[1] * self.rise, int(effort))

    def built(self, start: Draft) -> Draft:
        """Build or mend a schedule without heat."""
        work, cold = _FIRST_WORK * self.data.need.size, _COLD * self.rise
        return min(start, self._anneal_all(start, Cooling(cold, cold / 10, work)), key=_cost)

    def _anneal_all(self, start: Draft, cooling: Cooling) -> Draft:
        draft = Reheating(start, self.evaluator.everything, cooling)
        return self.evaluator.improve(draft, math.inf, self.random)

    def some_region(self, size: int, current: Draft, random: Random) -> Reheating:
        """Draw about `size` lots in a row, on a few lines that share products."""
        lines = self._sharing_lines([random.randrange(len(self.data.lines))], random)
        days = np.sort(current.lots["day"][lines[current.lots["line"]]])
        first = random.randrange(-size // 2, max(len(days) - size // 2, 1))
        inside = days[max(first, 0) : max(first + size, 1)]
        return self._reheating(current, lines, inside, _WORK_A_LOT, random)

    def region_around(
        self, current: Draft, own_lines: Iterable[int], day: int, size: int, work_a_lot: int
    ) -> Reheating:
        """Return about `size` lots near a day, on these lines and a few that share products."""
        lines = self._sharing_lines(own_lines, self.random)
        days = current.lots["day"][lines[current.lots["line"]]]
        inside = np.sort(np.r_[days[np.abs(days - day).argsort(kind="stable")[:size]], day])
        return self._reheating(current, lines, inside, work_a_lot, self.random)

    def _sharing_lines(self, own: Iterable[int], random: Random) -> Bools:
        """Return these lines, the supplier, and up to two more that make the same products."""
        has_route = self.data.routes["hours"] > 0
        lines = np.zeros(has_route.shape[1], bool)
        lines[[*own, -1]] = True
        for _ in range(random.randrange(3)):
            shared = has_route[has_route[:, lines][:, :-1].any(axis=1)].sum(axis=0) + 1e-9
            lines[random.choices(range(len(lines)), shared.tolist())] = True
        return lines

    def _reheating(
        self, current: Draft, lines: Bools, days: Ints, work_a_lot: int, random: Random
    ) -> Reheating:
        """Return the reheating of a region whose lots have these `days`, in order."""
        has_route = (self.data.routes["hours"] > 0)[:, lines]
        products = np.flatnonzero(has_route.any(axis=1) | (not has_route.any()))
        span = (int(days[0]), int(days[-1])) if len(days) else (0, self.data.need.shape[1])
        heat = _COOLEST * (_HOTTEST / _COOLEST) ** random.random()
        hottest = min(heat * self.rise, self.most_heat)
        cooling = Cooling(
            hottest, min(_COLD * self.rise / 3, hottest), work_a_lot * max(len(days), 1)
        )
        return Reheating(current, Region(span[0], span[1], lines, products), cooling)


def _cost(draft: Draft) -> float:
    return draft.cost
