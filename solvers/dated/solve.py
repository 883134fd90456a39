"""The pipeline for a dated schedule: bound, search, polish, and cut it to the days asked for."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import NamedTuple

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.lot_sizing import LotSizingModel
from lotwheel.models.dated.problem import SLACK, DatedProblem, Decisions, Run
from lotwheel.solvers.clock import Clock
from lotwheel.solvers.dated import programs, starts
from lotwheel.solvers.dated.data import SearchData, search_data, usual_setup_cost
from lotwheel.solvers.dated.evaluator import Draft, ScheduleEvaluator, StartingLot
from lotwheel.solvers.dated.search import ScheduleSearch
from lotwheel.solvers.dated.styles import DEAR_STOCK, MELTED, SHORT_RUNS

# In lots timed: for each product and day, and in all. Twenty million take about a second.
_EFFORT_A_DAY, _LEAST_EFFORT, _MOST_EFFORT = 45_000, 10_000_000, 800_000_000
# Times the root of the products and days. A large plant averages out bad luck, and needs less.
_EFFORT_IF_LARGE = 2_500_000
# Of the time: for HiGHS where it only gives the bound, and where its solution is a schedule.
_BOUND_SHARE, _MODEL_SHARE = 0.15, 0.8
# Of a given time: the rounds of the search, after each of which all cores go on from the best.
_FIRST_ROUND, _LATER_ROUNDS = 0.68, (0.1, 0.08, 0.06, 0.04)
# The cores take these in turn. A large plant has time for only the first style of each.
_STYLES = (SHORT_RUNS, DEAR_STOCK, MELTED), (MELTED, DEAR_STOCK, SHORT_RUNS)
# Of the usual effort: the search that shows how fast this machine is.
_TRIAL_SHARE = 0.04
# In seconds: a start that rounding left this far short of a whole one counts as that one.
_NEARLY = 1e-3


class Holding(NamedTuple):
    """Lots that the search should keep to, and what leaving them costs in usual setups."""

    lots: Callable[[SearchData], Sequence[StartingLot]] | None = None
    price: float = 0.0
    is_a_wheel: bool = False


def unavoidable_space(problem: DatedProblem) -> Floats:
    """By day: the storage limit, or more if opening stock, deliveries and fixed runs take it."""
    stock = Ledger(problem, Decisions(problem.fixed), problem.days).stock
    return np.asarray(np.maximum(problem.storage, problem.table.space_per_unit @ stock.clip(0)))


class SchedulePipeline:
    def __init__(self, problem: DatedProblem, holding: Holding, seed: int, clock: Clock) -> None:
        self.problem, self.holding, self.seed, self.clock = problem, holding, seed, clock
        self.usual_setup, self.space = usual_setup_cost(problem), unavoidable_space(problem)
        self.data = search_data(problem, self.space, holding.price * self.usual_setup)
        size = problem.need.size
        effort = min(_EFFORT_A_DAY * size, _EFFORT_IF_LARGE * math.sqrt(size))
        self.effort = min(max(effort, _LEAST_EFFORT), _MOST_EFFORT)
        self._relaxation, self._best_cost = programs.Relaxation(-math.inf), math.inf

    def run(self, gap: float | None, is_timed: bool) -> Ledger:
        """With `is_timed` it takes all cores and all the time. Without a `gap` it has no bound."""
        search = self._search(0)
        start = search.descend(self._start(search))
        model = LotSizingModel(self.problem, self.space, self.data.hard_price) if gap else None
        if is_timed:
            found = self._on_all_cores(search, start, model, gap or 0.0)
        else:
            if model and gap:
                self._relax(model, gap, is_timed=False)
            start = self._with_the_models_lots(search, start)
            found = [start if self._is_proven(start, gap) else search.run(start, self.effort)]
        ledgers = (self._polished(each) for each in found)
        return self._shown(
            min(ledgers, key=lambda each: programs.priced(each, self.data.hard_price))
        )

    def lower_bound(self, ledger: Ledger) -> float:
        """On schedules that have no more shortage than this one."""
        bound = self._relaxation.bound - self.data.hard_price * ledger.unit_days_short
        return min(max(bound, 0.0), ledger.total_cost)

    def _search(self, number: int) -> ScheduleSearch:
        evaluator = ScheduleEvaluator(self.data, self.clock, self._report)
        return ScheduleSearch(evaluator, self.usual_setup, Random(f"{self.seed} {number}"))

    def _report(self, draft: Draft) -> None:
        if draft.cost < self._best_cost:
            self._best_cost = draft.cost
            self.clock.report(draft.cost, max(self._relaxation.bound, 0.0))

    def _start(self, search: ScheduleSearch) -> Draft:
        """Lots to be kept that no longer fit are left out."""
        fixed, lots = starts.fixed_lots(self.problem), self.holding.lots
        alone, kept = search.evaluator.start_from(fixed), list(lots(self.data)) if lots else []
        while kept:
            draft = search.evaluator.start_from([*fixed, *kept])
            if draft.fault_cost(self.data) <= alone.fault_cost(self.data):
                return draft
            kept = draft.without_faulty(self.data, kept)
        return alone

    def _relax(self, model: LotSizingModel, gap: float, is_timed: bool) -> None:
        share = _MODEL_SHARE if is_timed and model.is_a_schedule else _BOUND_SHARE
        self._relaxation = programs.relax(model, self.clock.share(share), gap, is_timed)

    def _with_the_models_lots(self, search: ScheduleSearch, best: Draft) -> Draft:
        if self._relaxation.runs is None or self.holding.lots:
            return best
        lots = starts.whole_batches(
            self.data, starts.lots_by_day(self.problem, self._relaxation.runs)
        )
        start = search.evaluator.start_from([*starts.fixed_lots(self.problem), *lots])
        return min(best, search.descend(start), key=lambda each: each.cost)

    def _is_proven(self, draft: Draft, gap: float | None) -> bool:
        return not self.holding.lots and draft.cost * (1 - (gap or 0.0)) <= self._relaxation.bound

    def _on_all_cores(
        self, first: ScheduleSearch, start: Draft, model: LotSizingModel | None, gap: float
    ) -> list[Draft]:
        """One core gives HiGHS its time first. The compiled search lets other threads run."""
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
                found = [job.result() for job in jobs]
                best = min(best, *found, key=lambda each: each.cost)
                best = self._with_the_models_lots(first, best) if turn == 0 else best
                if self._is_proven(best, gap):
                    break
        return [best]

    def _trial(self, search: ScheduleSearch, start: Draft) -> tuple[Draft, float]:
        """A short search, and the effort that it spent in a second."""
        effort, began = search.evaluator.effort, self.clock.elapsed
        spent_before = effort.spent
        found = search.reheat_regions(start, _TRIAL_SHARE * self.effort)
        return found, (effort.spent - spent_before) / (self.clock.elapsed - began or math.inf)

    def _polished(self, draft: Draft) -> Ledger:
        problem = self.problem
        ledger = Ledger(
            problem, draft.decisions(len(problem.lines), self.holding.is_a_wheel), problem.days
        )
        if self.holding.lots or not programs.is_worth_polishing(problem):
            return ledger
        return programs.polish(ledger, self.space, self.data.hard_price, self.clock.with_grace())

    def _shown(self, ledger: Ledger) -> Ledger:
        """The days asked for, with each start as it is printed."""
        problem, (runs, purchases) = self.problem, ledger.decisions

        def to_the_second(run: Run) -> Run:
            time = problem.lines[run.line].time
            # Down, or a run that fills its shift would end on the next morning.
            hour = math.floor(3600 * time.moment(run.start, is_end=False) + _NEARLY) / 3600
            return run if run.is_fixed else run._replace(start=float(time.worked(hour)))

        ends = [line.time.day_ends[problem.shown_days - 1] for line in problem.lines]
        shown = [
            to_the_second(r) for r in runs if r.start < ends[r.line] - SLACK * (not r.is_fixed)
        ]
        return Ledger(
            problem, Decisions(shown, [p for p in purchases if p.day < problem.shown_days])
        )
