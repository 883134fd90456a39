"""The pipeline for a schedule with optional shifts: starts, and a contest of walks from them."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random

import numpy as np

from lotwheel.models.dated.building import with_shifts
from lotwheel.models.dated.ledger import Ledger
from lotwheel.models.dated.problem import DatedProblem
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.models.dated.rules.storage import Storage
from lotwheel.solvers.schedule import starts
from lotwheel.solvers.schedule.evaluator import ScheduleEvaluator, rows_of
from lotwheel.solvers.schedule.kernel.data import SearchData
from lotwheel.solvers.schedule.pipeline import SchedulePipeline
from lotwheel.solvers.schedule.search import ScheduleSearch
from lotwheel.solvers.schedule.search_data import as_late_as_can_be
from lotwheel.solvers.schedule.staffing.covering import covering_calendar
from lotwheel.solvers.schedule.staffing.evaluator import CalendarDraft, CalendarEvaluator, Staffed
from lotwheel.solvers.schedule.staffing.search import (
    LEAST_SHIFT_PRICE,
    shift_prices,
    walk,
    without_empty_shifts,
)
from lotwheel.solvers.tools.clock import Clock
from lotwheel.solvers.tools.workers import awaited, in_parallel

# Of the time: for the starts, and then for the walks.
_STARTS_SHARE, _WALKS_SHARE = 0.55, 0.7
# Of the usual effort: for the schedule whose hours are covered, for fitting it to the calendar, and
# for the last reheat.
_OPEN_SHARE, _FITTING_SHARE, _LAST_SHARE = 0.2, 0.3, 0.15
# In typical rises: the temperatures for fitting, and for the last reheat.
_FITTING_HEAT, _LAST_HEAT = (0.16, 0.008), (0.05, 0.008)
# In lots timed: for all starts together. A small plant has time for several, and needs them.
_STARTS_EFFORT, _MOST_STARTS = 4e7, 6
# In lots timed: for all walks together, by optional shift and at most.
_EFFORT_A_SHIFT, _MOST_EFFORT = 1e7, 1.6e8
# In lots timed: for trying optional shifts one by one, where the usual ones leave nothing short.
_TRIAL_EFFORT = 1.5e7
# Each round of walks has the same effort. It takes so many of the best, at these temperatures.
_ROUNDS = (6, (0.2, 0.1)), (4, (0.15, 0.05)), (2, (0.05, 0.01))
# Times the cost of the best schedule.
_FAR_BEHIND = 1.25
# Of the time: for the model that gives a first calendar.
_COVERING_SHARE = 0.3


class StaffingPipeline:
    """Its ledgers count all days, and each has a problem with its own calendar."""

    def __init__(self, problem: DatedProblem, seed: int, clock: Clock) -> None:
        self.staffing = staffing = problem.rule(Staffing)
        self.open = with_shifts(problem, [*staffing.settled, *staffing.free])
        self.seed, self.clock = seed, clock
        self.whole = whole = SchedulePipeline(self.open, seed, clock)
        # Only a search that times its lots late can let them wait for the storage.
        self.data = (
            as_late_as_can_be(whole.data) if problem.rule(Storage).is_limited else whole.data
        )
        self.price_of = shift_prices(staffing, whole.usual_setup)
        self.baseline: Ledger | None = None
        """The schedule with only the usual shifts, or with all if there are no usual ones."""
        self._rise = whole.usual_setup

    def lower_bound(self, shown: Ledger) -> float:
        return self.whole.lower_bound(shown)

    def run(self, gap: float | None, is_timed: bool) -> Ledger:
        """Plan for all the time if `is_timed`, and with no bound if there is no `gap`."""
        staffing, stage = self.staffing, self.clock.share(_STARTS_SHARE, reporting=True)
        effort = min(_EFFORT_A_SHIFT * len(staffing.free), _MOST_EFFORT)
        with ThreadPoolExecutor(max(os.cpu_count() or 1, 2)) as pool:
            planning = pool.submit(self._baseline, stage.share(1.0, reporting=True))
            bounding = pool.submit(self.whole.find_bound, gap) if gap else None
            if staffing.has_usual_shifts and not is_timed:
                self.baseline = awaited(planning)
                if self._needs_no_more(self.baseline):
                    if bounding:
                        awaited(bounding)
                    return self.baseline
                stage = self.clock.share(_STARTS_SHARE)
            field = [self._covered(stage, 0)]
            self.baseline = baseline = awaited(planning)
            field.append(self._drafted(baseline))
            a_start = (_OPEN_SHARE + _FITTING_SHARE) * self.whole.effort
            count = min(int(min(_STARTS_EFFORT, effort) / a_start), _MOST_STARTS)
            field += in_parallel(pool, partial(self._covered, stage), range(1, count))
            best = self._walked(pool, field, effort, is_timed)
            finished = in_parallel(pool, partial(self._finished, best), range(2))
            if bounding:
                awaited(bounding)
        found = self.whole.best(*finished, *[baseline] * self._is_allowed(baseline))
        shown = found.shown()
        if (
            (shown.faults or shown.unit_days_short)
            and found is not baseline
            and not self.clock.expired
        ):
            # This tries the plain schedule too, which may help where the annealing is stuck.
            afresh = SchedulePipeline(found.problem, self.seed, self.clock).least_short(_LAST_SHARE)
            found = self.whole.best(found, afresh)
        return without_empty_shifts(found)

    def _needs_no_more(self, baseline: Ledger) -> bool:
        """Return whether the usual shifts leave nothing short, and no one more shift pays."""
        if not self.staffing.free:
            return True
        if baseline.short.any() or baseline.faults:
            return False
        start, evaluator = self._drafted(baseline), self._evaluator("trial", self.clock)
        random, free = evaluator.search.random, self.staffing.free
        for shift in random.sample(free, len(free)):
            if evaluator.effort.spent > _TRIAL_EFFORT or self.clock.expired:
                return False
            proposal = CalendarDraft(start, start.worked | {shift}, may_reheat=True)
            if evaluator.improve(proposal, math.inf, random).cost < start.cost:
                return False
        return True

    def _is_allowed(self, ledger: Ledger) -> bool:
        return self.staffing.has_people_for(ledger.problem.rule(Staffing).worked)

    def _baseline(self, clock: Clock) -> Ledger:
        problem = self.open
        if self.staffing.has_usual_shifts:
            problem = with_shifts(problem, self.staffing.settled)
        return SchedulePipeline(problem, self.seed, clock).run(None, False)

    def _evaluator(
        self, name: object, clock: Clock, data: SearchData | None = None
    ) -> CalendarEvaluator:
        evaluator = ScheduleEvaluator(data or self.data, clock)
        search = ScheduleSearch(evaluator, self._rise, Random(f"{self.seed} shifts {name}"))
        return CalendarEvaluator(search, self.price_of)

    def _covered(self, clock: Clock, number: int) -> Staffed:
        """Plan with every shift open and its hours priced, and then choose the shifts for that."""
        effort, first = self.whole.effort, clock.share(_OPEN_SHARE)
        search = self._evaluator(("open", number), first, self._with_priced_hours()).search
        start = search.descend(search.evaluator.start_from(starts.fixed_lots(self.open)))
        draft = search.anneal(start, _OPEN_SHARE * effort)
        self._rise = self._rise if number else search.rise
        least = LEAST_SHIFT_PRICE * self.whole.usual_setup
        worked = covering_calendar(self.open, draft, least, clock.share_or_grace(_COVERING_SHARE))
        evaluator = self._evaluator(("covered", number), clock)
        found = evaluator.carried(self.open, draft.rows(), worked)
        if not (self.staffing.has_usual_shifts and worked == self.staffing.settled):
            draft = evaluator.search.reheat(found.draft, _FITTING_HEAT, _FITTING_SHARE * effort)
            found = evaluator.priced(found.problem, draft)
        return found

    def _with_priced_hours(self) -> SearchData:
        """Return the data in which each hour costs what the line's optional shifts do.

        On a line with usual shifts it is half of that, since only some of its hours are extra.
        """
        data, staffing = self.data, self.staffing
        routes, setups = data.routes.copy(), data.setups.copy()
        ends = [*data.lines["setups_at"][1:].tolist(), len(setups)]
        for index, (first, end) in enumerate(
            zip(data.lines["setups_at"].tolist(), ends, strict=True)
        ):
            hourly = [each.cost / each.hours for each in staffing.shifts if each.line == index]
            price = float(np.mean(hourly or [0.0])) / (2 if staffing.usual[index].time.total else 1)
            routes["premium"][:, index] += price * routes["hours"][:, index]
            setups[first:end, 1] += price * np.nan_to_num(setups[first:end, 0], posinf=0.0)
        return data._replace(routes=routes, setups=setups)

    def _drafted(self, ledger: Ledger) -> Staffed:
        """Return a schedule as a draft, on as much of its calendar as there are people for."""
        problem = ledger.problem
        lots = starts.free_lots(problem, ledger.decisions)
        worked = self.staffing.within_the_crew(problem.rule(Staffing).worked)
        return self._evaluator("baseline", self.clock).carried(problem, rows_of(lots), worked)

    def _walked(
        self, pool: ThreadPoolExecutor, field: list[Staffed], effort: float, is_timed: bool
    ) -> Staffed:
        """Return the winner of the walks. It is the same on any number of cores."""
        stage = self.clock.share(_WALKS_SHARE)
        for turn, (places, heat) in enumerate(_ROUNDS):
            least = min(field, key=_cost)
            # One that is far behind would spend its walk on catching up.
            field = sorted((e for e in field if e.cost <= _FAR_BEHIND * least.cost), key=_cost)
            field = field[:places] if field[1:] else [least] * 2
            end = stage.share(1 / (len(_ROUNDS) - turn))
            waves = -(-len(field) // (os.cpu_count() or 1))
            each = math.inf if is_timed else effort / len(_ROUNDS) / len(field)
            own = each, (heat[0] * self._rise, heat[1] * self._rise)

            jobs = [
                pool.submit(self._walk, (turn, number), start, *own, end, end.time_limit / waves)
                for number, start in enumerate(field)
            ]
            field = list(map(awaited, jobs))
            self.clock.report(min(map(_cost, field)), 0.0)
        return min(field, key=_cost)

    def _walk(
        self,
        name: object,
        start: Staffed,
        effort: float,
        heat: tuple[float, float],
        clock: Clock,
        seconds: float,
    ) -> Staffed:
        evaluator = self._evaluator(
            name, clock.share(min(seconds / (clock.remaining or math.inf), 1.0))
        )
        return walk(evaluator, start, effort, heat, evaluator.search.random)

    def _finished(self, best: Staffed, number: int) -> Ledger:
        search = self._evaluator(("last", number), self.clock).use(best.problem)
        draft = search.reheat(best.draft, _LAST_HEAT, _LAST_SHARE * self.whole.effort)
        problem = with_shifts(best.problem, best.worked)
        return SchedulePipeline(problem, self.seed, self.clock).polished(draft)


def _cost(staffed: Staffed) -> float:
    return staffed.cost
