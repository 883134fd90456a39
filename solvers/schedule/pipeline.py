"""The pipeline for a dated schedule: bound, search, polish, and choose the best."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np

from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.lot_sizing import LotSizingModel
from lotwheel.models.dated.problem import DatedProblem, Run
from lotwheel.models.dated.rules.storage import Storage
from lotwheel.models.dated.rules.timing import Timing
from lotwheel.models.dated.rules.washes import Washes
from lotwheel.solvers.schedule import programs, starts
from lotwheel.solvers.schedule.contest import contest
from lotwheel.solvers.schedule.due_dates import plain_schedules
from lotwheel.solvers.schedule.evaluator import Draft, ScheduleEvaluator, StartingLot
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.schedule.search_data import (
    as_late_as_can_be,
    runs_at_least,
    search_data,
    usual_setup_cost,
)
from lotwheel.solvers.schedule.styles import DEAR_STOCK, MELTED, SHORT_RUNS
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.workers import awaited

# In lots timed: for each product and day, and in all. Twenty million take about a second.
_EFFORT_A_DAY, _LEAST_EFFORT, _MOST_EFFORT = 45_000, 10_000_000, 800_000_000
# Times the root of the products and days. A large plant averages out bad luck, and needs less.
_EFFORT_IF_LARGE = 2_500_000
# One short search of so many lots may end 5% from the next, where the lines are full.
_MANY_LOTS, _SMALL_EFFORT = 45, 20_000_000
# Of the time: for HiGHS where it only gives the bound, and where its solution is a schedule.
_BOUND_SHARE, _MODEL_SHARE = 0.15, 0.8
# Of a given time: the rounds of the search, after each of which all cores go on from the best.
_FIRST_ROUND, _LATER_ROUNDS = 0.68, (0.1, 0.08, 0.06, 0.04)
# The cores take these in turn. A large plant has time for only the first style of each.
_STYLES = (SHORT_RUNS, DEAR_STOCK, MELTED), (MELTED, DEAR_STOCK, SHORT_RUNS)
# Of the usual effort: the search that shows how fast this machine is.
_TRIAL_SHARE = 0.04
# Of the time: for the plain schedules. Of the usual effort: for the search that starts from one.
_PLAIN_SHARE, _FROM_PLAIN_SHARE = 0.2, 0.5
# In usual setups: what a run costs that the wheel does not have.
_OFF_WHEEL_PRICE = 10.0
# In usual setups: the first and the last temperature for adapting a schedule to other rules.
_ADAPTING_HEAT = 0.05, 0.008


def usual_effort(problem: DatedProblem) -> float:
    """Return the lots that a search times, unless it is given a time."""
    size = problem.need.size + runs_at_least(problem)
    effort = min(_EFFORT_A_DAY * size, _EFFORT_IF_LARGE * math.sqrt(size))
    return min(max(effort, _LEAST_EFFORT), _MOST_EFFORT)


def is_crowded(problem: DatedProblem, lots: int) -> bool:
    """Return whether a schedule has so many lots on so few days that a contest pays."""
    return lots >= _MANY_LOTS and usual_effort(problem) <= _SMALL_EFFORT


def tidied(ledger: Ledger, planned: Sequence[Run]) -> Ledger:
    """Return a search's schedule without spare washes and gaps, unless they were planned."""
    problem = ledger.problem
    return problem.rule(Timing).pulled_forward(
        problem.rule(Washes).without_spare(ledger, planned), planned
    )


def _rounding_of_shortage(ledger: Ledger) -> float:
    """Return the unit-days of shortage that rounding a start down may hide."""
    return float((ledger.rounding * (ledger.unpriced_short > 0)).sum())


class SchedulePipeline:
    """Its ledgers count all days, those of the closing stock too."""

    def __init__(
        self,
        problem: DatedProblem,
        seed: int,
        clock: Clock,
        wheel: Sequence[StartingLot] | None = None,
        knows_timing: bool = True,
    ) -> None:
        """Prepare a search. Unless it `knows_timing`, runs are put late and then pulled."""
        self.problem, self.seed, self.clock, self.wheel = problem, seed, clock, wheel
        self.usual_setup, self.effort = usual_setup_cost(problem), usual_effort(problem)
        self.data = search_data(problem, self.usual_setup, len(wheel or ()))
        self.data = self.data if knows_timing else as_late_as_can_be(self.data)
        if wheel is not None:
            self.data = self.data._replace(
                prices=self.data.prices._replace(changes=_OFF_WHEEL_PRICE * self.usual_setup),
                free_from=np.r_[np.full(len(problem.lines), np.inf), -np.inf],
            )
        self._relaxation, self._best_cost = programs.LotSizingBound(-math.inf), math.inf

    def run(self, gap: float | None, is_timed: bool) -> Ledger:
        """Plan on all cores for all the time if `is_timed`, and with no bound if no `gap`."""
        if not (self.data.is_prompt and self.problem.rule(Storage).is_limited):
            return self._run(gap, is_timed)
        # A search that knows the timing never lets a run wait until others have left the storage.
        half = self.clock.share(0.5)
        late = SchedulePipeline(self.problem, self.seed, half, self.wheel, knows_timing=False)
        pulled = late._run(None, is_timed)
        return self.best(self._run(gap, is_timed), pulled)

    def _run(self, gap: float | None, is_timed: bool) -> Ledger:
        search = self._search(0)
        start = search.descend(self._start(search))
        with programs.ONE_MODEL_AT_A_TIME:
            model = LotSizingModel(self.problem, self.data.prices.shortage) if gap else None
        if is_timed:
            plain = self._plain(start)
            others = [plain, self._searched_from(plain)] if plain else []
            found = self.polished(self._on_all_cores(search, start, model, gap or 0.0))
        else:
            found = self.polished(draft := self._with_usual_effort(search, start, model, gap))
            plain, others = self._plain(draft), []
            if plain and (found.unit_days_short or self.best(found, plain) is plain):
                others = [plain, self._searched_from(plain)]
        return self.best(found, *others)

    def _with_usual_effort(
        self, search: ScheduleSearch, start: Draft, model: LotSizingModel | None, gap: float | None
    ) -> Draft:
        with ThreadPoolExecutor(1) as beside:
            bounding = beside.submit(self._relax, model, gap, False) if model and gap else None
            # The search waits for HiGHS only where that may give it a start, or a proof.
            if bounding and model and (model.is_a_schedule or programs.is_small(self.problem)):
                awaited(bounding)
                start = self._with_the_models_lots(search, start)
                found = start if self._is_proven(start, gap) else search.run(start, self.effort)
            else:
                found = search.run(start, self.effort)
            if bounding:
                awaited(bounding)
        is_settled = self._is_proven(found, gap) or self.wheel is not None or self.clock.expired
        if is_crowded(self.problem, len(found.lots)) and not is_settled:
            return contest(self._start(search), found, self._search)
        return found

    def least_short(self, effort_share: float) -> Ledger:
        """Take the first steps of `run` and a short search, until nothing shown is short."""
        search = self._search(0)
        start = search.descend(self._start(search))
        self.effort *= effort_share
        if (best := self._ledger(start)).shown().unit_days_short and (plain := self._plain(start)):
            best = self.best(best, plain)
            if best.shown().unit_days_short:
                best = self.best(best, self._searched_from(plain))
        if best.shown().unit_days_short:
            best = self.best(best, self.polished(search.run(start, self.effort)))
        return best

    def adapted(self, other: Ledger, effort_share: float) -> Ledger:
        """Return another problem's schedule on the same lines, after a short and cool search."""
        search, problem = self._search(0), self.problem
        lots = [*starts.fixed_lots(problem), *starts.free_lots(problem, other.decisions)]
        start = search.built(search.evaluator.start_from(lots))
        return self._ledger(search.reheat(start, _ADAPTING_HEAT, effort_share * self.effort))

    def lower_bound(self, shown: Ledger) -> float:
        """Return the bound on the schedules that have no more shortage than this one."""
        hidden = (-shown.stock).clip(0) - shown.short
        unpriced = np.isnan(self.problem.shortage_cost)
        short = shown.unit_days_short + _rounding_of_shortage(shown) + float(hidden[unpriced].sum())
        return max(self._relaxation.bound - self.data.prices.shortage * short, 0.0)

    def best(self, *ledgers: Ledger) -> Ledger:
        """Return the one that breaks no rule, has the least shortage shown, and costs least."""
        shown = {each: each.shown() for each in ledgers}
        valid = [each for each in ledgers if not shown[each].faults] or ledgers[:1]
        least = min((shown[each] for each in valid), key=lambda each: each.unit_days_short)
        most = least.unit_days_short + _rounding_of_shortage(least)
        return min(
            (each for each in valid if shown[each].unit_days_short <= most),
            key=lambda each: programs.priced(each, self.data.prices.shortage),
        )

    def find_bound(self, gap: float) -> None:
        """Solve for the bound alone, for a schedule that is searched for elsewhere."""
        with programs.ONE_MODEL_AT_A_TIME:
            model = LotSizingModel(self.problem, self.data.prices.shortage)
        self._relax(model, gap, is_timed=False)

    def _plain(self, rival: Draft) -> Ledger | None:
        """Return the best schedule by due dates, unless its rival is certain to beat it."""
        if self.wheel is not None:
            return None
        most = math.inf if rival.tally.shortage or rival.violations else rival.cost
        found = list(plain_schedules(self.problem, most, self.clock.share_or_grace(_PLAIN_SHARE)))
        return self.best(*found) if found else None

    def _searched_from(self, plain: Ledger) -> Ledger:
        """Search from the plain schedule, whose runs keep their times until a move frees them."""
        lots = [*starts.fixed_lots(self.problem), *starts.kept_lots(self.problem, plain.decisions)]
        data = search_data(self.problem, self.usual_setup, len(lots), keeps_lots=True)
        evaluator = ScheduleEvaluator(
            data if self.data.is_prompt else as_late_as_can_be(data), self.clock
        )
        search = ScheduleSearch(evaluator, self.usual_setup, Random(f"{self.seed} plain"))
        start = search.descend(evaluator.start_from(lots))
        return self.polished(search.run(start, _FROM_PLAIN_SHARE * self.effort))

    def _search(self, number: int) -> ScheduleSearch:
        evaluator = ScheduleEvaluator(self.data, self.clock, self._report)
        return ScheduleSearch(evaluator, self.usual_setup, Random(f"{self.seed} {number}"))

    def _report(self, draft: Draft) -> None:
        if draft.cost < self._best_cost:
            self._best_cost = draft.cost
            self.clock.report(draft.cost, max(self._relaxation.bound, 0.0))

    def _start(self, search: ScheduleSearch) -> Draft:
        """Return the fixed runs, with those of the wheel's that fit."""
        fixed, given = starts.fixed_lots(self.problem), list(self.wheel or ())
        alone = search.evaluator.start_from(fixed)
        while given:
            draft = search.evaluator.start_from([*fixed, *given])
            if draft.violations <= alone.violations:
                return draft
            given = draft.without_faulty(given)
        return alone

    def _relax(self, model: LotSizingModel, gap: float, is_timed: bool) -> None:
        share = _MODEL_SHARE if is_timed and model.is_a_schedule else _BOUND_SHARE
        self._relaxation = programs.relax(model, self.clock.share(share), gap, is_timed)

    def _with_the_models_lots(self, search: ScheduleSearch, best: Draft) -> Draft:
        if self._relaxation.runs is None or self.wheel is not None:
            return best
        lots = starts.whole_batches(
            self.problem, starts.lots_by_day(self.problem, self._relaxation.runs)
        )
        start = search.evaluator.start_from([*starts.fixed_lots(self.problem), *lots])
        return min(best, search.descend(start), key=lambda each: each.cost)

    def _is_proven(self, draft: Draft, gap: float | None) -> bool:
        return self.wheel is None and draft.cost * (1 - (gap or 0.0)) <= self._relaxation.bound

    def _on_all_cores(
        self, first: ScheduleSearch, start: Draft, model: LotSizingModel | None, gap: float
    ) -> Draft:
        """Search in threads on all cores. One of them gives HiGHS its time first."""
        clock, cores = self.clock, os.cpu_count() or 1
        searches = [first, *map(self._search, range(1, cores))]
        best, pace = self._trial(first, start)
        seconds = clock.remaining

        def search_until(search: ScheduleSearch, end: float, is_first: bool) -> Draft:
            if is_first and model and search is searches[-1]:
                self._relax(model, gap, is_timed=True)
            search.rise, effort = first.rise, pace * max(end - clock.elapsed, 0.0)
            if not effort or clock.expired:
                return best
            if is_first:
                return search.race(best, effort, _STYLES[searches.index(search) % len(_STYLES)])
            return search.reheat_regions(best, effort)

        ends = clock.elapsed + seconds * np.cumsum([_FIRST_ROUND, *_LATER_ROUNDS])
        with ThreadPoolExecutor(cores) as pool:
            for turn, end in enumerate(ends.tolist()):
                jobs = [pool.submit(search_until, each, end, turn == 0) for each in searches]
                found = list(map(awaited, jobs))
                best = min(best, *found, key=lambda each: each.cost)
                best = self._with_the_models_lots(first, best) if turn == 0 else best
                if self._is_proven(best, gap):
                    break
        return best

    def _trial(self, search: ScheduleSearch, start: Draft) -> tuple[Draft, float]:
        """Return a short search, and the effort that it spent in a second."""
        effort, began = search.evaluator.effort, self.clock.elapsed
        spent_before = effort.spent
        found = search.reheat_regions(start, _TRIAL_SHARE * self.effort)
        return found, (effort.spent - spent_before) / (self.clock.elapsed - began or math.inf)

    def _ledger(self, draft: Draft) -> Ledger:
        decisions = draft.decisions(self.problem, self.wheel is not None)
        return tidied(Ledger(self.problem, decisions, self.problem.days), self.problem.fixed)

    def polished(self, draft: Draft) -> Ledger:
        ledger = self._ledger(draft)
        if self.wheel is not None or not programs.is_worth_polishing(self.problem):
            return ledger
        return programs.polish(ledger, self.data.prices.shortage, self.clock.with_grace())
